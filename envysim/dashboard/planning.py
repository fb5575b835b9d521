"""The plan for the market as it stands, and the files that reproduce the page."""

import shlex
from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

import streamlit as st

import envysim
from envysim.config import Scenario
from envysim.config.files import TableFile
from envysim.dashboard import page
from envysim.market.export import plan_bytes
from envysim.market.plan import Plan
from envysim.pricing.registry import ALGORITHMS
from envysim.views.blocks import Paragraph, Table
from envysim.views.bundle import bundle, flat_names
from envysim.views.charts.demand import demand
from envysim.views.charts.style import drawn
from envysim.views.plans import Rows, plan_blocks
from envysim.views.wording import amount, listed

__all__ = ["show_plan", "show_scenario"]

_FORMATS = {"Excel": ".xlsx", "CSV": ".csv", "JSON": ".json"}


class _Choice(NamedTuple):
    """An algorithm and how far it hedges, or else one of the scenario's price lists."""

    algorithm: str = ""
    sigma: float = 0.0
    prices: TableFile | None = None


def show_plan(scenario: Scenario, key: str) -> None:
    """What `envysim price` or `envysim check` prints and writes."""
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        choice = _choose(scenario)
    seed, tables = scenario.simulation.seed, repr(scenario.input_hashes())
    inputs = (repr(scenario.to_dict()["market"]), tables, seed, choice)
    with st.spinner("Pricing. The very first time takes longer, to compile.", show_time=True):
        plan = page.remembered("plan", inputs, partial(_solve, scenario, choice))
    with controls:
        for name, suffix in _FORMATS.items():
            data = page.remembered(f"plan{suffix}", inputs, partial(plan_bytes, plan, suffix))
            page.download(f"Plan as {name}", data, f"plan{suffix}")

    blocks = plan_blocks(plan, Rows(hint="The downloads have more."))
    first_table = next((n for n, each in enumerate(blocks) if isinstance(each, Table)), len(blocks))
    page.draw([blocks[0], *_change(plan, (key, choice), inputs), *blocks[1:first_table]])
    figures, picture = st.columns(2, gap="large")
    with figures:
        page.draw(blocks[first_table:])
    with picture:
        chart = page.remembered("demand", inputs, partial(drawn, demand, plan))
        page.picture(chart, "The prices, among what people would pay")
    command = Paragraph(shlex.join(_command(scenario, choice)), "command")
    page.draw([Paragraph("With the scenario file, this prints the same plan:", "aside"), command])


def _choose(scenario: Scenario) -> _Choice:
    choices = {name: _Choice(name) for name in ALGORITHMS}
    for name, policy in scenario.policies.items():
        if (named := policy.prices) is not None:
            file = TableFile.checked({"file": named}) if isinstance(named, str) else named
            choices[f"{name} (your list)"] = _Choice(prices=file)
    names = sorted(choices, key=lambda name: (name != "auto", choices[name].prices is None))
    choice = choices[st.selectbox("Prices from", names, width=200)]
    percent = st.number_input(
        "Hedge, %",
        min_value=0.0,
        step=1.0,
        format="%g",
        disabled=choice.prices is not None,
        help="Allow for values that are off by about this much.",
        width=150,
    )
    return choice._replace(sigma=0.0 if choice.prices else float(f"{percent / 100:g}"))


def _solve(scenario: Scenario, choice: _Choice) -> Plan:
    seed = scenario.simulation.seed
    market = scenario.build_market(seed)
    if choice.prices:
        posted = scenario.read_prices(choice.prices, market.items)
        return envysim.check(market, posted.prices, posted.quantities, seed=seed)
    if choice.sigma:
        return envysim.hedge(market, choice.sigma, algorithm=choice.algorithm, seed=seed)
    return envysim.price(market, choice.algorithm, seed)


def _command(scenario: Scenario, choice: _Choice) -> list[str]:
    flags = [("--algorithm", choice.algorithm), ("--hedge", choice.sigma)]
    if choice.prices:
        flags = [("--prices", flat_names(scenario)[choice.prices.file])]
        flags += [("--prices-option", f"{key}={to}") for key, to in choice.prices.options.items()]
    flags.append(("--seed", scenario.simulation.seed))
    words = [str(word) for flag in flags if flag[1] for word in flag]
    return ["envysim", "check" if choice.prices else "price", "scenario.toml", *words]


def _change(plan: Plan, series: Hashable, inputs: Hashable) -> list[Paragraph]:
    """What the last edit of the market did, while the source and the method stay the same."""
    history: list[tuple[Hashable, float]] = page.remembered("history", series, list)
    if not history or history[-1][0] != inputs:
        history[:] = [*history[-1:], (inputs, plan.profit)]
    if len(history) < 2:
        return []
    before = history[0][1]
    gain = f"{'+' * (plan.profit > before)}{amount(plan.profit - before)}"
    return [Paragraph(f"Your last change: {gain}, from {amount(before)}.")]


def show_scenario(scenario: Scenario, title: str) -> None:
    """The scenario with the user's changes, to read and to download."""
    packed = page.remembered("bundle", page.identity(scenario), partial(bundle, scenario))
    reads = (
        f" It reads {listed(packed.inputs)}, which the zip file holds too." if packed.inputs else ""
    )
    page.draw([Paragraph(f"This file reproduces the page, with your changes.{reads}")])
    with st.container(horizontal=True):
        page.download("scenario.toml", packed.toml.encode(), "scenario.toml")
        if packed.inputs:
            page.download("Scenario and its tables", packed.archive, f"{title}.zip")
    st.code(packed.toml, language="toml", wrap_lines=True, height=480)
