"""The simulation, a round at a time, with every policy in step."""

import pandas as pd
import streamlit as st

from envysim.config import Scenario
from envysim.config.models import build_model, check_scenario
from envysim.dashboard import page
from envysim.experiments.statistics import intervals
from envysim.market.audit import Envy
from envysim.views.blocks import Paragraph
from envysim.views.charts.curves import live_rounds
from envysim.views.charts.style import drawn
from envysim.views.measures import key_measures
from envysim.views.plans import Rows, envy_blocks
from envysim.views.results import policy_table, shelf_table

__all__ = ["show"]

_SECONDS_A_FRAME = 0.4
_ONE_REPLICATION = "This is the first replication. envysim run plays all, and gives intervals."


class _Live:
    """The first replication of every policy, and how far the user wants it to go."""

    def __init__(self, scenario: Scenario) -> None:
        check_scenario(scenario)
        self.scenario = scenario
        self.last = scenario.simulation.rounds
        self.reset()

    def reset(self) -> None:
        self.models: dict = {}
        self.round = self.wanted = 0
        self.playing = False

    def go_to(self, wanted: int) -> None:
        self.wanted, self.playing = min(wanted, self.last), False

    def toggle(self) -> None:
        self.playing = not self.playing

    def step(self) -> None:
        try:
            if not self.models:
                self.models = {p: build_model(self.scenario, p) for p in self.scenario.policies}
            for model in self.models.values():
                model.step()
        except Exception:
            self.reset()  # a model whose step failed cannot go on
            raise
        self.round += 1


def show(scenario: Scenario) -> None:
    """The buttons, and under them the state of the market."""
    live = page.remembered("simulation", page.identity(scenario), lambda: _Live(scenario))
    ended = max(live.round, live.wanted) >= live.last
    with st.container(horizontal=True):
        name = "Pause" if live.playing else "Play"
        st.button(name, "play", type="primary", on_click=live.toggle, disabled=ended, width=90)
        st.button("Step", on_click=lambda: live.go_to(live.round + 1), disabled=ended)
        st.button("Run to the end", on_click=live.go_to, args=(live.last,), disabled=ended)
        st.button("Reset", on_click=live.reset)
    with st.container(key="live"):  # the page's style keeps this from fading between frames
        st.fragment(_frame, run_every=_SECONDS_A_FRAME if live.playing else None)(live)


def _frame(live: _Live) -> None:
    with page.showing_errors():
        if live.playing:
            live.wanted = min(live.round + 1, live.last)
        bar = st.empty()
        while True:
            bar.progress(live.round / live.last, f"Round {live.round:,} of {live.last:,}")
            if live.round >= live.wanted:
                break
            live.step()
        if live.playing and live.round == live.last:
            live.playing = False
            st.rerun()
        if live.round:
            _show_state(live)
        else:
            page.draw([Paragraph("Press Play or Step. Every policy meets the same consumers.")])


def _show_state(live: _Live) -> None:
    records = {policy: model.records() for policy, model in live.models.items()}
    rounds = pd.concat([each.rounds for each in records.values()], ignore_index=True)
    objective = "profit" if rounds["cost"].any() else "revenue"
    page.picture(drawn(live_rounds, rounds, list(records), key_measures(objective), live.last))
    summary = intervals(rounds, ["policy"], ["revenue", "profit", "welfare", "envy_violations"])
    everyone, one = st.columns(2, gap="large")
    with one:
        policy = st.selectbox("Look closer at", list(records), width=320, key="closer")
        cases = live.models[policy].envy().astype(object)
        envy = [
            Envy(people=1, **row) for row in cases.where(cases.notna(), None).to_dict("records")
        ]
        nobody = [Paragraph(f"Nobody is envious in round {live.round:,}.")]
        items = records[policy].items
        shelf = shelf_table(items[items["round"] == live.round], live.round)
        page.draw([*(envy_blocks(envy, Rows()) if envy else nobody), shelf])
    with everyone:
        notes = dict.fromkeys(note for model in live.models.values() for note in model.notes)
        asides = [Paragraph(note, "aside") for note in (_ONE_REPLICATION, *notes)]
        page.draw([policy_table(summary, objective), *asides])
