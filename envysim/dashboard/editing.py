"""The controls in the sidebar. Each only overrides keys of the scenario, as `--set` does."""

from typing import Any

import streamlit as st

from envysim.config import Scenario, load_scenario
from envysim.config.overrides import parse_settings
from envysim.config.section import dotted
from envysim.dashboard import page
from envysim.dashboard.sources import Source
from envysim.errors import InputError
from envysim.market.constraints import Resource
from envysim.pricing.registry import ALGORITHMS

__all__ = ["edit"]

_Overrides = dict[str, Any]

_LIMIT_KEYS = {"resources": "limit", "groups": "limit", "variety": "limit", "machines": "slots"}
_MOST_LIMITS = 30


def edit(source: Source) -> tuple[Scenario, str]:
    """The scenario as the user has set it, and a key that changes when controls start afresh."""
    key = f"{source.path} {source.version}"
    table = _table_options(key) if source.path.suffix.lower() != ".toml" else {}
    limits, playing = st.container(), st.container()
    typed = _typed_settings(key)
    loaded = load_scenario(source.path, parse_settings(typed) | table, files=source.files)
    loaded = loaded.with_overrides({"sweep": None})
    # The scenario of the last click has parsed its tables already.
    scenario = page.remembered("scenario", (key, page.identity(loaded)), lambda: loaded)
    key += f" {scenario.to_toml()}"
    # Every control is drawn before any is applied, so that a bad entry can be put right.
    with playing:
        st.subheader("Simulation", anchor=False)
        simulation = _simulation(scenario, key)
    with limits:
        st.subheader("Limits", anchor=False)
        seed = max(0, simulation.get("simulation.seed", scenario.simulation.seed))
        market = scenario.to_dict()["market"]
        market["resources"] = _generated(scenario, seed) | market.get("resources", {})
        supply = _limits(market, key) | _new_resource(market, key)
    return scenario.with_overrides(supply | simulation), key


def _table_options(key: str) -> _Overrides:
    with st.expander("How to read the table"):
        chosen = {
            "sheet": st.text_input("Sheet", key=f"{key} sheet"),
            "layout": st.selectbox("Layout", ["long", "wide"], None, key=f"{key} layout"),
            "decimal": st.selectbox("Decimal mark", [".", ","], None, key=f"{key} decimal"),
            "id": st.text_input("Column that names consumers", key=f"{key} id"),
            "ignore": _lines(st.text_area("Columns to ignore, one a line", key=f"{key} ignore")),
        }
    return {f"market.table.{option}": value for option, value in chosen.items() if value}


def _typed_settings(key: str) -> list[str]:
    with st.expander("Any other setting"):
        example = "dynamics.drift=0.02"
        return _lines(st.text_area("KEY=VALUE, one a line", placeholder=example, key=f"{key} set"))


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _generated(scenario: Scenario, seed: int) -> dict[str, Any]:
    """The limits of the resources that a generator draws, as a file would state them."""
    rules = scenario.build_market(seed).constraints if scenario.market.generator else ()
    return {rule.name: {"limit": rule.limit} for rule in rules if isinstance(rule, Resource)}


def _limits(written: dict[str, Any], key: str) -> _Overrides:
    entries = [
        (section, name, field, entry[field])
        for section, field in _LIMIT_KEYS.items()
        for name, entry in written.get(section, {}).items()
    ]
    overrides = {}
    for section, name, field, value in entries[:_MOST_LIMITS]:
        path = dotted(["market", section, name, field])
        label = page.literal(name) + (
            "" if section == "resources" else f" ({section.removesuffix('s')})"
        )
        chosen = _number(label, value, f"{key} {path} {value}", whole=section != "resources")
        if chosen != value:
            overrides[path] = chosen
    if len(entries) > _MOST_LIMITS:
        st.caption(f"Set the other {len(entries) - _MOST_LIMITS:,} under “Any other setting”.")
    if not isinstance(caps := written.get("caps"), dict):
        chosen = _number("Most copies of any one item", caps, f"{key} caps", whole=True)
        if chosen != caps:
            overrides["market.caps"] = chosen
    return overrides


def _number(label: str, value: float | None, key: str, *, whole: bool) -> float | None:
    kind = int if whole else float
    chosen = st.number_input(
        label,
        value=None if value is None else kind(value),
        step=kind(1),
        format=None if whole else "%.15g",
        key=key,
        placeholder="No limit",
    )
    return int(chosen) if isinstance(chosen, float) and chosen.is_integer() else chosen


def _new_resource(written: dict[str, Any], key: str) -> _Overrides:
    with st.expander("Add a resource"):
        name = st.text_input("Name", key=f"{key} new name", placeholder="shelf").strip()
        limit = _number("Limit", None, f"{key} new limit", whole=False)
        st.caption("Each copy uses 1 of it, until you edit that item by item.")
    if not name or limit is None:
        return {}
    if name in written["resources"]:
        raise InputError(f"There is a resource {name!r} already. Choose another name.")
    return {dotted(["market", "resources", name]): {"limit": limit, "use": 1}}


def _simulation(scenario: Scenario, key: str) -> _Overrides:
    written = scenario.to_dict().get("policies") or scenario.to_dict(resolved=True)["policies"]
    known = written | {name: {"algorithm": name} for name in ALGORITHMS if name not in written}
    names = st.multiselect(
        "Policies",
        list(known),
        list(written),
        key=f"{key} policies",
        placeholder="The scenario's own",
        help="The scenario's own, or any algorithm with perfect knowledge.",
    )
    overrides: _Overrides = {}
    if names and names != list(written):
        overrides["policies"] = {name: known[name] for name in names}
    for column, field in zip(st.columns(2), ("rounds", "seed"), strict=True):
        value = getattr(scenario.simulation, field)
        chosen = column.number_input(field.capitalize(), value=value, key=f"{key} {field}")
        if chosen != value:
            overrides[f"simulation.{field}"] = chosen
    return overrides
