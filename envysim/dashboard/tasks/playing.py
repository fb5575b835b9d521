"""The first replication of every policy, played in step."""

import time
from dataclasses import dataclass
from functools import partial

import pandas as pd

from envysim.config.models import build_model, check_scenario
from envysim.dashboard.document import Document
from envysim.dashboard.jobs import PAGE
from envysim.dashboard.parts import Part, Picture
from envysim.dashboard.tasks.pricing import ROWS
from envysim.dashboard.tasks.reading import scenario_of
from envysim.experiments.statistics import intervals
from envysim.experiments.summaries import objective_of
from envysim.market.audit import Envy
from envysim.simulation.model import MarketModel
from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.charts.curves import live_rounds, sellers_by_round
from envysim.views.charts.style import Chart
from envysim.views.measures import key_measures
from envysim.views.plans import envy_blocks
from envysim.views.results import policy_table, seller_table, shelf_table
from envysim.wording import Wording

__all__ = ["Frame", "earlier_round", "play"]

_SECONDS_A_FRAME = 2.0
_ONE_REPLICATION = "This is the first replication. envysim run plays all, and gives intervals."

_live: dict[str, dict[str, MarketModel]] = {}


@dataclass(frozen=True)
class Frame:
    """The market after some rounds: all policies together, and each one's last round."""

    round: int
    chart: Picture
    rivalry: list[Part]
    tables: list[Block]
    closer: dict[str, list[Block]]


def play(part: Document, after: int, until: int) -> Frame:
    """Play on from round `after`, up to round `until` or until it is time to draw a frame."""
    scenario = scenario_of(part)
    # They are put back only after whole rounds. Models that are lost play the same rounds again.
    models = _live.pop(part.digest, {})
    _live.clear()
    if not models or not after:
        check_scenario(scenario)
        models = {name: build_model(scenario, name) for name in scenario.policies}
    first, due = next(iter(models.values())), time.monotonic() + _SECONDS_A_FRAME
    number, last = first.round, first.rounds
    while number <= after or (number < until and time.monotonic() < due):
        for name, model in models.items():
            PAGE.progress(f"Playing round {number + 1:,} of {last:,}: {name}", number / last)
            model.step()
        number += 1
    _live[part.digest] = models
    return _frame(models, number, last)


def earlier_round(part: Document, policy: str, number: int) -> list[Block]:
    """One policy's shelf and envy in a round that has passed. The same seed plays it again."""
    model = build_model(scenario_of(part), policy)
    while model.round < number:
        PAGE.progress(f"Going back to round {number:,}", model.round / number)
        model.step()
    return _last_round(model)


def _frame(models: dict[str, MarketModel], number: int, last: int) -> Frame:
    rounds = pd.concat([model.records().rounds for model in models.values()], ignore_index=True)
    objective = objective_of(rounds)
    measures = list(dict.fromkeys(["revenue", *key_measures(objective)]))
    live = partial(live_rounds, rounds, list(models), measures, last)

    say = Wording.of(next(iter(models.values())).market)

    def table(title: str, some: pd.DataFrame) -> Table:
        title += f", in {say.currency}" * bool(say.currency)
        return Table(title, policy_table(intervals(some, ["policy"], measures), objective).columns)

    tables = [table(f"Round {number:,}", rounds[rounds["round"] == number])]
    tables += [table(f"Mean per {say.period} so far", rounds)] * (number > 1)
    notes = dict.fromkeys(
        [_ONE_REPLICATION, *(n for model in models.values() for n in model.notes)]
    )
    prices: list[Part] = []
    sellers = pd.concat([model.records().sellers for model in models.values()], ignore_index=True)
    if len(sellers):
        draw = partial(sellers_by_round, sellers, "price")
        prices.append(Picture.of(Chart("prices", "Each seller's price", "", draw)))
        tables.append(seller_table(sellers))
    return Frame(
        number,
        Picture.of(Chart("rounds", "Earnings, welfare and envy by round", "", live)),
        prices,
        [*tables, *(Paragraph(note, "aside") for note in notes)],
        {name: _last_round(model) for name, model in models.items()},
    )


def _last_round(model: MarketModel) -> list[Block]:
    cases, items = model.envy().astype(object), model.records().items
    envy = [Envy(people=1, **row) for row in cases.where(cases.notna(), None).to_dict("records")]
    nobody = [Paragraph(f"Nobody is envious in round {model.round:,}.")]
    shelf = shelf_table(items[items["round"] == model.round], model.round)
    return [shelf, *(envy_blocks(envy, ROWS._replace(hint="")) if envy else nobody)]
