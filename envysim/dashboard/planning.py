"""The plan for the market as it stands, and the files that reproduce the page."""

import streamlit as st

from envysim.config import Scenario
from envysim.dashboard import page
from envysim.market.export import plan_bytes
from envysim.market.plan import Plan
from envysim.pricing.dispatch import price
from envysim.pricing.registry import ALGORITHMS
from envysim.views.blocks import Paragraph
from envysim.views.bundle import bundle
from envysim.views.plans import Rows, plan_blocks
from envysim.views.wording import listed

__all__ = ["show_plan", "show_scenario"]

_FORMATS = {"Excel": ".xlsx", "CSV": ".csv", "JSON": ".json"}


def show_plan(scenario: Scenario) -> None:
    """What `envysim price` prints and writes."""
    seed = scenario.simulation.seed
    market = scenario.build_market(seed)
    page.draw(Paragraph(note, "aside") for note in market.notes)
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    names = sorted(ALGORITHMS, key=lambda name: name != "auto")
    algorithm = controls.selectbox("Algorithm", names, width=220)

    def solve() -> tuple[Plan, dict[str, bytes]]:
        plan = price(market, algorithm, seed)
        return plan, {suffix: plan_bytes(plan, suffix) for suffix in _FORMATS.values()}

    inputs = (repr(scenario.to_dict()["market"]), repr(scenario.input_hashes()), seed, algorithm)
    with st.spinner("Pricing. The very first time takes longer, to compile.", show_time=True):
        plan, files = page.remembered("plan", inputs, solve)
    for name, suffix in _FORMATS.items():
        controls.download_button(
            f"Plan as {name}", files[suffix], f"plan{suffix}", on_click="ignore"
        )
    page.draw(plan_blocks(plan, Rows(hint="The downloads have more.")))
    command = f"envysim price scenario.toml --algorithm {algorithm} --seed {seed}"
    page.draw([Paragraph("With the scenario file, this prints the same plan:", "aside")])
    page.draw([Paragraph(command, "command")])


def show_scenario(scenario: Scenario, title: str) -> None:
    """The scenario with the user's changes, to read and to download."""
    packed = page.remembered("bundle", page.identity(scenario), lambda: bundle(scenario))
    beside = (
        f" It reads {listed(packed.inputs)}, which the zip file holds." if packed.inputs else ""
    )
    page.draw([Paragraph(f"This file reproduces the page, with your changes.{beside}")])
    with st.container(horizontal=True):
        st.download_button("scenario.toml", packed.toml, "scenario.toml", on_click="ignore")
        if packed.inputs:
            name = "Scenario and its tables"
            st.download_button(name, packed.archive, f"{title}.zip", on_click="ignore")
    st.code(packed.toml, language="toml", wrap_lines=True, height=480)
