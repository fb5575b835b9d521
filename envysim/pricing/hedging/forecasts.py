"""What prices and quantities earn on versions of a market, with people arriving one by one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.compiling import lean_kernel
from envysim.market.forecast import Forecast
from envysim.market.market import Market
from envysim.market.money import TICKS, Ints
from envysim.market.plan import NOT_OFFERED, Plan, Sales
from envysim.pricing.hedging.versions import Floats, Uncertainty, Versions, draw_versions

__all__ = ["Forecast", "Shelf", "forecast", "plan_of", "play"]

_PAIRS_AT_ONCE = 1_000_000


class Shelf(NamedTuple):
    """Each item's price in ticks, and its copies. An item with no copy is not offered."""

    price: Ints
    copies: Ints

    @classmethod
    def of(cls, plan: Plan) -> "Shelf":
        """What a plan offers."""
        offered = plan.price_ticks != NOT_OFFERED
        return cls(plan.price_ticks * offered, plan.copies * offered)


def forecast(
    market: Market,
    shelves: Sequence[Shelf],
    doubt: Uncertainty,
    samples: int,
    rng: np.random.Generator,
) -> list[Forecast]:
    """A forecast for each shelf, all on the same versions."""
    table = market.valuations
    batch = max(1, _PAIRS_AT_ONCE // max(1, int(table.demand.sum()), table.n_people))
    lines: list[list[Floats]] = [[] for _ in shelves]
    for done in range(0, samples, batch):
        versions = draw_versions(table, doubt, min(batch, samples - done), rng)
        for shelf, found in zip(shelves, lines, strict=True):
            _, sold, envious = play(versions, shelf)
            unsold = (shelf.copies - sold).sum(axis=1)
            found.append(np.stack((sold @ (shelf.price / TICKS), envious, unsold)))
        if clock.expired():
            break
    forecasts = []
    for shelf, found in zip(shelves, lines, strict=True):
        revenue, envious, unsold = np.hstack(found)
        profit = revenue.mean() - shelf.copies @ (market.cost_ticks / TICKS)
        figures = (revenue.mean(), *np.quantile(revenue, [0.05, 0.95]), profit)
        figures += (envious.mean(), unsold.mean())
        forecasts.append(Forecast(*np.round(figures, 6).tolist()))
    return forecasts


def plan_of(market: Market, shelf: Shelf) -> Plan:
    """The plan of a shelf, with the sales of one day on which the believed values are right."""
    day = draw_versions(market.valuations, Uncertainty(), 1, np.random.default_rng(0))
    bought, size = play(day, shelf)[0], max(1, len(market.items))
    sales, units = np.unique((day.row * size + bought)[bought >= 0], return_counts=True)
    prices = np.where(shelf.copies > 0, shelf.price, NOT_OFFERED)
    return Plan(market, prices, shelf.copies.copy(), Sales(sales // size, sales % size, units))


def play(versions: Versions, shelf: Shelf) -> tuple[Ints, Ints, Ints]:
    """Each person's purchase or −1; and by version, each item's sales and the envious people.

    Someone who is exactly indifferent buys, and takes the dearer item.
    """
    price = np.where(shelf.copies > 0, shelf.price, np.inf)
    bought = np.full(len(versions.row), -1, dtype=np.int64)
    left = np.tile(shelf.copies, (versions.size, 1))
    envious = np.zeros(versions.size, dtype=np.int64)
    _play(versions.start, versions.item, versions.value, price, left, bought, envious)
    return bought, shelf.copies - left, envious


@lean_kernel
def _play(
    start: Ints, item: Ints, value: Floats, price: Floats, left: Ints, bought: Ints, envious: Ints
) -> None:
    people = len(bought) // len(envious)
    for person in range(len(bought)):
        version = person // people
        choice, got, best, paid = -1, 0.0, 0.0, -1.0
        for pair in range(start[person], start[person + 1]):
            asked = price[item[pair]]
            gain = value[pair] - asked
            best = max(best, gain)
            if (gain > got or (gain == got and asked > paid)) and left[version, item[pair]] > 0:
                choice, got, paid = item[pair], gain, asked
        if choice >= 0:
            left[version, choice] -= 1
            bought[person] = choice
        if best > got:
            envious[version] += 1
