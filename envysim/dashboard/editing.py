"""The controls in the sidebar. Each only overrides keys of the scenario, as `--set` does."""

from typing import Any

import pandas as pd
import streamlit as st

from envysim.config import Scenario, load_scenario
from envysim.config.section import dotted
from envysim.dashboard import page
from envysim.dashboard.sources import Source
from envysim.market.constraints import Resource
from envysim.market.market import Market
from envysim.pricing.registry import ALGORITHMS

__all__ = ["edit"]

_Overrides = dict[str, Any]

_LIMIT_KEYS = {"resources": "limit", "groups": "limit", "variety": "limit", "machines": "slots"}
_MOST_LIMITS = 30


def edit(source: Source) -> Scenario:
    """The scenario as the user has set it. The controls start afresh for another source."""
    key = f"{source.path} {source.version}"
    limits, playing, reading = st.container(), st.container(), st.container()
    with reading:
        table = _table_options(key) if source.path.suffix.lower() != ".toml" else {}
        typed = _typed_settings(key)
    scenario = load_scenario(source.path, typed, files=source.files)
    scenario = scenario.with_overrides(table | {"sweep": None})
    key += f" {typed} {table}"
    # Every control is drawn before any is applied, so that a bad entry can be put right.
    with limits:
        st.subheader("Limits", anchor=False)
        supply = _limits(scenario, key) | _items(scenario, key)
    with playing:
        st.subheader("Simulation", anchor=False)
        simulation = _simulation(scenario, key)
    return scenario.with_overrides(supply | simulation)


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


def _limits(scenario: Scenario, key: str) -> _Overrides:
    written = scenario.to_dict()["market"]
    entries = [
        (section, name, field, entry[field])
        for section, field in _LIMIT_KEYS.items()
        if isinstance(written.get(section), dict)
        for name, entry in written[section].items()
        if isinstance(entry, dict) and field in entry
    ]
    overrides = {}
    for section, name, field, value in entries[:_MOST_LIMITS]:
        path = dotted(["market", section, name, field])
        label = page.literal(name) + ("" if section == "resources" else f" ({section})")
        chosen = _number(label, value, f"{key} {path}", whole=section != "resources")
        if chosen != value:
            overrides[path] = chosen
    if not isinstance(caps := written.get("caps"), dict):
        chosen = _number("Most copies of any one item", caps, f"{key} caps", whole=True)
        if chosen != caps:
            overrides["market.caps"] = chosen
    return overrides


def _number(label: str, value: float | None, key: str, *, whole: bool) -> float | None:
    if whole:
        start = None if value is None else int(value)
        return st.number_input(label, value=start, step=1, key=key, placeholder="No limit")
    chosen = st.number_input(label, value=float(value or 0), step=1.0, format="%.15g", key=key)
    return int(chosen) if chosen.is_integer() else chosen


def _items(scenario: Scenario, key: str) -> _Overrides:
    """Each item's cap, cost and use of resources, and one resource of the user's own."""
    market = scenario.build_market(scenario.simulation.seed)
    overrides: _Overrides = {}
    with st.expander("Add a resource"):
        name = st.text_input("Name", key=f"{key} new name", placeholder="oven").strip()
        limit = st.number_input("Limit", value=None, step=1.0, format="%.15g", key=f"{key} new")
        st.caption("A copy uses 1 of it, until you change that under Items.")
    uses = {rule.name: rule.use for rule in market.constraints if isinstance(rule, Resource)}
    if name and limit is not None:
        overrides[dotted(["market", "resources", name, "limit"])] = limit
        if name not in uses:
            uses[name] = dict.fromkeys(market.items, 1)
            overrides[dotted(["market", "resources", name, "use"])] = uses[name]
    with st.expander("Items"):
        return overrides | _item_table(market, uses, key)


def _item_table(market: Market, uses: dict[str, Any], key: str) -> _Overrides:
    columns = {"market.caps": ("Cap", market.caps), "market.costs": ("Cost", market.costs)}
    for name, use in uses.items():
        columns[dotted(["market", "resources", name, "use"])] = (name, use)
    values = {path: dict(amounts) for path, (_, amounts) in columns.items()}
    before = pd.DataFrame(values, index=pd.Index(market.items, name="Item"), dtype=float)
    headings = {path: st.column_config.NumberColumn(name) for path, (name, _) in columns.items()}
    after = st.data_editor(
        before, column_config=headings, disabled=["_index"], key=f"{key} items {list(columns)}"
    )
    return {
        path: {item: int(n) if n.is_integer() else n for item, n in after[path].dropna().items()}
        for path in columns
        if not after[path].equals(before[path])
    }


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
