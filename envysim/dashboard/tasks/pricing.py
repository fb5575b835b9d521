"""The plan for a document, and the ways to show it and to save it."""

import pickle
from dataclasses import dataclass, replace
from typing import Any

from envysim.commands import pricing
from envysim.commands.answers import Answer
from envysim.commands.pricing import Method, PlanAnswer
from envysim.dashboard.document import METHOD, Document, File, Key
from envysim.dashboard.jobs import PAGE
from envysim.dashboard.parts import Group, Part, Picture, split_at_table
from envysim.dashboard.tasks.reading import WHERE, scenario_of
from envysim.errors import Caution, unknown
from envysim.market.rules import discount_name
from envysim.views.blocks import Paragraph
from envysim.views.plans import Rows
from envysim.wording import Wording

__all__ = ["ROWS", "Priced", "listed_policy", "method_of", "price", "saved", "shown"]

ROWS = Rows(hint="The workbook has them all.", envious=2_000)


@dataclass(frozen=True)
class Priced:
    """A plan, and the little that the page itself must know of it.

    Attributes:
        plan: The pickled answer. Every view and download is made from this one, even if it was
            stopped and so cannot be found again.
        prices: What is on offer: items and deals at their prices, and discounts at their shares.
        measure, figure: What the headline states, and its value.
        say: How the market's money is written.
        span: What the figure is for, such as " a day"; empty if the market names no period.
    """

    plan: File
    prices: dict[str, float]
    measure: str
    figure: float
    say: Wording
    span: str


def listed_policy(document: Document) -> list[Key]:
    """The key of the price list that is checked in place of a plan, if there is one."""
    name = document.get(*METHOD, "policy")
    return [("policies", name, "prices")] if isinstance(name, str) else []


def method_of(part: Document) -> Method:
    """How to price. A hedge or a cost of envy of 0 is none."""
    stated = {key: value for key, value in part.table(*METHOD).items() if key != "policy"}
    given = {k: v for k, v in stated.items() if v != 0 or k not in ("hedge", "envy_penalty")}
    return Method.checked(given, WHERE, *METHOD)


def price(part: Document) -> Priced:
    """What `envysim price` or `envysim check` gives; after a stop, the best plan so far."""
    scenario, method = scenario_of(part), method_of(part)
    answer: Answer[Any]
    if (policy := part.get(*METHOD, "policy")) is None:
        answer = pricing.price(scenario, method, PAGE)
    elif (named := scenario.policies.get(policy)) is None or named.prices is None:
        raise unknown("price list", policy, []).at(*METHOD, "algorithm")
    else:
        names = scenario.build_market(method.seed).offers.names
        posted = scenario.read_prices(named.prices, names)
        answer = pricing.check(scenario, posted, method, PAGE)
    pickled = File(pickle.dumps(answer))
    found, say = answer.result, Wording.of(answer.result.market)
    if isinstance(answer, PlanAnswer):
        shares = {discount_name(segment): share for segment, share in found.discounts.items()}
        prices, (measure, figure) = found.prices | shares, answer.headline()
        span = f" {say.per}" * (say.period != Wording.period)
    else:
        prices, measure, figure = found.prices(found.first_period), "Expected", found.profit
        span = f" over {say.periods(found.market.season.periods)}"
    offered = {item: asked for item, asked in prices.items() if asked is not None}
    return Priced(pickled, offered, measure, figure, say, span)


def shown(pickled: File) -> list[Part]:
    """The verdict, and under it the tables beside the charts."""
    answer = pickle.loads(pickled.content)
    opening, rest = split_at_table(answer.blocks(ROWS))
    charts = [Picture.of(chart) for chart in answer.charts()]
    market = answer.result.market
    warnings = [Paragraph(note, "warning") for note in market.notes if isinstance(note, Caution)]
    # Data says how each file was read. Anything else about the input bears on the plan.
    notes = [note for note in market.notes if not isinstance(note, Caution)]
    asides = [Paragraph(note, "aside") for note in notes if not note.startswith("Read ")]
    return [*warnings, *opening, *asides, Group([Group(rest), Group(charts)], "columns")]


def saved(pickled: File, suffix: str, title: str) -> bytes:
    """The plan as a file; for ".html", the recommendation."""
    return replace(pickle.loads(pickled.content), title=title).file(suffix)
