"""The simulation, a round at a time, with every policy in step."""

import time

import pandas as pd
import streamlit as st

from envysim.config import Scenario
from envysim.config.models import build_model, check_scenario
from envysim.dashboard import page
from envysim.experiments.statistics import intervals
from envysim.experiments.summaries import objective_of
from envysim.market.audit import Envy
from envysim.simulation.model import MarketModel
from envysim.views.blocks import Block, Paragraph
from envysim.views.charts.curves import live_rounds
from envysim.views.charts.style import drawn
from envysim.views.measures import key_measures
from envysim.views.plans import Rows, envy_blocks
from envysim.views.results import policy_table, shelf_table

__all__ = ["show"]

_SECONDS_A_FRAME = 0.5
_INVITATION = "Press Play or Step. Every policy meets the same consumers and events."
_ONE_REPLICATION = "This is the first replication. envysim run plays all, and gives intervals."


class _Live:
    """The first replication of every policy, and how far the user wants it to go."""

    def __init__(self, scenario: Scenario) -> None:
        check_scenario(scenario)
        self.scenario = scenario
        self.last = scenario.simulation.rounds
        self.reset()

    def reset(self) -> None:
        self.models: dict[str, MarketModel] = {}
        self.round = self.wanted = 0
        self.watching = False
        self._summed_up: tuple[bytes, list[Block]] | None = None

    @property
    def progress(self) -> tuple[float, str]:
        return self.round / self.last, f"Round {self.round:,} of {self.last:,}"

    def go(self, rounds: int, watching: bool = False) -> None:
        """Ask for more rounds; if `watching`, each is drawn."""
        self.wanted, self.watching = min(self.round + rounds, self.last), watching

    def step(self) -> None:
        try:
            if not self.models:
                self.models = {p: build_model(self.scenario, p) for p in self.scenario.policies}
            for model in self.models.values():
                model.step()
        except Exception:
            self.reset()  # a model whose step failed cannot go on
            raise
        self.round, self._summed_up = self.round + 1, None

    def sum_up(self) -> tuple[bytes, list[Block]]:
        """The chart and the table of the rounds so far."""
        if self._summed_up is None:
            models = self.models.values()
            rounds = pd.concat([model.records().rounds for model in models], ignore_index=True)
            objective = objective_of(rounds)
            measures = key_measures(objective)
            means = intervals(rounds, ["policy"], list(dict.fromkeys(["revenue", *measures])))
            notes = dict.fromkeys([_ONE_REPLICATION, *(n for model in models for n in model.notes)])
            self._summed_up = (
                drawn(live_rounds, rounds, list(self.models), measures, self.last),
                [policy_table(means, objective), *(Paragraph(note, "aside") for note in notes)],
            )
        return self._summed_up


def show(scenario: Scenario) -> None:
    """The buttons, and under them the market. Any click breaks in between two rounds."""
    live = page.remembered("simulation", page.identity(scenario), lambda: _Live(scenario))
    is_moving = live.round < live.wanted
    _buttons(live)
    bar, chart = st.empty(), st.empty()
    left, right = st.columns(2, gap="large")
    policy = right.selectbox("Look closer at", list(scenario.policies), width=320)
    everyone, one = left.empty(), right.empty()
    # One run of the script draws every frame. Fragments on a timer can leave the page blank.
    while True:
        next_frame = time.monotonic() + _SECONDS_A_FRAME
        bar.progress(*live.progress)
        with everyone:
            page.draw(live.sum_up()[1] if live.round else [Paragraph(_INVITATION)])
        if live.round:
            with chart:
                page.picture(live.sum_up()[0], "Earnings, welfare and envy by round")
            with one:
                page.draw(_last_round(live.models[policy]))
        if live.round >= live.wanted:
            break
        live.step()
        while not live.watching and live.round < live.wanted:
            bar.progress(*live.progress)
            live.step()
        time.sleep(max(0, next_frame - time.monotonic()) * live.watching)
    if is_moving and live.round == live.last:
        st.rerun()  # to bring the buttons up to date


def _buttons(live: _Live) -> None:
    ended = live.round == live.last
    with st.container(horizontal=True):
        if live.wanted > live.round + 1 or (live.watching and live.wanted > live.round):
            st.button("Pause", type="primary", on_click=live.go, args=(0,), width=90)
        else:
            play = (live.last, True)
            st.button("Play", type="primary", on_click=live.go, args=play, disabled=ended, width=90)
        st.button("Step", on_click=live.go, args=(1,), disabled=ended)
        st.button("Run to the end", on_click=live.go, args=(live.last,), disabled=ended)
        st.button("Reset", on_click=live.reset)


def _last_round(model: MarketModel) -> list[Block]:
    cases, items = model.envy().astype(object), model.records().items
    envy = [Envy(people=1, **row) for row in cases.where(cases.notna(), None).to_dict("records")]
    nobody = [Paragraph(f"Nobody is envious in round {model.round:,}.")]
    shelf = shelf_table(items[items["round"] == model.round], model.round)
    return [*(envy_blocks(envy, Rows()) if envy else nobody), shelf]
