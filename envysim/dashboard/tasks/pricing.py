"""The plan for a document, and the ways to show it and to save it."""

import pickle
from dataclasses import dataclass
from typing import Any

from pydantic import Field

import envysim
from envysim.config.section import Section
from envysim.dashboard import worker
from envysim.dashboard.document import CHOICES, Document, File, Key
from envysim.dashboard.parts import Group, Part, Picture, split_at_table
from envysim.dashboard.tasks.reading import WHERE, scenario_of
from envysim.errors import unknown
from envysim.market.export import plan_bytes
from envysim.pricing.interruption import Interrupted
from envysim.views.blocks import Paragraph
from envysim.views.charts.demand import demand
from envysim.views.charts.style import drawn
from envysim.views.plans import Rows, headline_figure, plan_blocks
from envysim.views.recommendation import recommendation_html

__all__ = ["METHOD", "ROWS", "Method", "Priced", "listed_policy", "price", "saved", "shown"]

METHOD = (*CHOICES, "method")
ROWS = Rows(hint="The workbook has them all.", envious=2_000)


class Method(Section):
    """How to price: the flags of `envysim price`, or a policy whose list `envysim check` takes."""

    algorithm: str = "auto"
    policy: str | None = None
    hedge: float = Field(0, ge=0)
    envy_penalty: float = Field(0, ge=0)
    time_limit: float | None = Field(None, gt=0)


@dataclass(frozen=True)
class Priced:
    """A plan, and the little that the page itself must know of it.

    Attributes:
        plan: The pickled plan. Every view and download is made from this one, even if it was
            stopped and so cannot be found again.
        measure, figure: What the headline states, and its value.
    """

    plan: File
    prices: dict[str, float]
    measure: str
    figure: float


def listed_policy(document: Document) -> list[Key]:
    """The key of the price list that is checked in place of a plan, if there is one."""
    name = document.get(*METHOD, "policy")
    return [("policies", name, "prices")] if isinstance(name, str) else []


def price(part: Document) -> Priced:
    """What `envysim price` or `envysim check` gives; after a stop, the best plan so far."""
    scenario, method = scenario_of(part), Method.checked(part.table(*METHOD), WHERE, *METHOD)
    seed = scenario.simulation.seed
    market = scenario.build_market(seed)
    settings: dict[str, Any] = {"seed": seed, "time_limit": method.time_limit}
    try:
        if method.policy is not None:
            if (named := scenario.policies.get(method.policy)) is None or named.prices is None:
                raise unknown("price list", method.policy, [], ".".join((*METHOD, "algorithm")))
            posted = scenario.read_prices(named.prices, market.items)
            plan = envysim.check(market, posted.prices, posted.quantities, **settings)
        elif method.hedge:
            settings |= {"algorithm": method.algorithm, "envy_penalty": method.envy_penalty}
            plan = envysim.hedge(market, method.hedge, progress=worker.report, **settings)
        else:
            settings |= {"envy_penalty": method.envy_penalty} if method.envy_penalty else {}
            plan = envysim.price(market, method.algorithm, progress=worker.report, **settings)
    except Interrupted as stop:
        if method.policy is not None or not stop.plan.copies.any():
            raise
        plan = stop.plan
    offered = {item: asked for item, asked in plan.prices.items() if asked is not None}
    return Priced(File(pickle.dumps(plan)), offered, *headline_figure(plan))


def shown(pickled: File) -> list[Part]:
    """The verdict, and under it the tables beside the chart."""
    plan = pickle.loads(pickled.content)
    opening, rest = split_at_table(plan_blocks(plan, ROWS))
    chart = Picture(drawn(demand, plan), "The prices, among what people would pay")
    # Data says how each file was read. Anything else about the input bears on the plan.
    notes = [Paragraph(note, "aside") for note in plan.market.notes if not note.startswith("Read ")]
    return [*opening, *notes, Group([Group(rest), Group([chart])], "columns")]


def saved(pickled: File, suffix: str, title: str) -> bytes:
    """The plan as a file; for ".html", the recommendation."""
    plan = pickle.loads(pickled.content)
    return (
        recommendation_html(plan, title).encode() if suffix == ".html" else plan_bytes(plan, suffix)
    )
