"""Demand and profit as one price varies, while the others stay."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.analysis.outcomes import Outcome, demand, nearby_outcome, outcome
from envysim.demand.baskets import dense
from envysim.demand.choices import Floats
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.pricing.forecasting import Forecaster
from envysim.pricing.lists.ranges import is_legal

__all__ = ["Point", "PriceLine", "thresholds"]

_SPAN = 0.4, 2.0  # the prices tried, as shares of the plan's
_STEPS_IN_A_PRICE = 100  # at least; so 3.00 moves by cents, and 300 by whole units
_BISECTIONS = 7
_TASTE_REACH = 3  # in logit scales


class Point(NamedTuple):
    """One price of an item.

    Attributes:
        demand: How many people want the item most, whatever the limits.
        profit: Of the whole list; NaN where people would go unserved and that was not worked out.
        allowed: Whether the list keeps to the price rules.
        envy_free: Whether the limits let everyone be served.
    """

    price: float
    demand: float
    profit: float
    allowed: bool
    envy_free: bool


@dataclass(frozen=True)
class PriceLine:
    """The lists that differ from one list in one item's price, and in those tied to it."""

    base: Outcome
    item: int
    forecaster: Forecaster | None = None  # in place of the market's own

    @property
    def market(self) -> Market:
        return self.base.market

    @property
    def price(self) -> int:
        return int(self.base.price_ticks[self.item])

    @cached_property
    def moved(self) -> Ints:
        """The item, and those on offer that must have the same price."""
        together = np.arange(len(self.base.price_ticks)) == self.item
        offered = self.base.price_ticks != NOT_OFFERED
        groups = self.market.price_space.same
        for group in groups * len(groups):  # groups may overlap in a chain
            if together[group].any():
                together[group] |= offered[group]
        return np.flatnonzero(together)

    @cached_property
    def span(self) -> tuple[int, int]:
        """The lowest and highest price worth a look."""
        top = int(thresholds(self.market, self.base.price_ticks, self.item)[1].max(initial=0))
        if self.market.scale is not None:  # tastes carry some people beyond their values
            top += round(_TASTE_REACH * TICKS * np.median(self.market.scale))
        if self.price > 0:
            return round(_SPAN[0] * self.price), round(
                min(_SPAN[1] * self.price, 1.1 * max(top, self.price))
            )
        space = self.market.price_space
        least = space.round_up(self.item, 0)
        return min(int(space.costs[self.item]), top), max(top, least, 1)

    @cached_property
    def step(self) -> int:
        """A round step that is small beside the price."""
        size = max(self.price, self.span[1] // 2, _STEPS_IN_A_PRICE)
        return 10 ** math.floor(math.log10(size / _STEPS_IN_A_PRICE))

    def at(self, price: int) -> Ints:
        """The list in which the item has this price."""
        prices = self.base.price_ticks.copy()
        prices[self.moved] = price
        return prices

    def postable(self, price: int) -> int:
        """The highest price up to this one that is on the item's grid, or else just round."""
        space, rounded = self.market.price_space, price // self.step * self.step
        if space.grids[self.item].period == 1 or price > space.high[self.item]:
            return rounded
        on_grid = space.round_down(self.item, price)
        return rounded if on_grid == NOT_OFFERED else on_grid

    def prices(self, count: int) -> list[int]:
        """About `count` prices, evenly spread; and as many at which somebody is indifferent."""
        (low, high), space = self.span, self.market.price_space
        found = {self.postable(int(p)) for p in np.linspace(low, high, count)}
        limits = space.round_up(self.item, min(found)), space.round_down(self.item, max(found))
        found |= {self.price, int(space.current[self.item]), *limits} - {NOT_OFFERED}
        if not self.market.is_uncertain:
            _, edges = thresholds(self.market, self.base.price_ticks, self.item)
            edges = np.unique(edges[(edges >= low) & (edges <= high)])
            peaks = edges[:: math.ceil(len(edges) / count) or 1].tolist()
            found |= {space.round_down(self.item, peak) for peak in peaks} - {NOT_OFFERED}
        return sorted(found)

    def point(self, price: int, *, rationed: bool = False) -> Point:
        """What one price gives. `rationed` also works out a list that leaves people unserved."""
        market, prices = self.market, self.at(price)
        found = (
            self.base if price == self.price else nearby_outcome(self.base, prices, self.forecaster)
        )
        is_fair = found is not None and (
            found.profit_range is not None or not found.envy_violations
        )
        if found is None and rationed and not clock.expired():
            found = outcome(market, prices, quick=True)
        wanted, profit = demand(market, prices)[self.item], found.profit if found else math.nan
        return Point(price / TICKS, float(wanted), profit, is_legal(market, prices), is_fair)

    def near_best(self, points: list[Point], least: float) -> tuple[float, float] | None:
        """The lowest and highest postable price that earns at least `least` without envy."""

        def is_good(point: Point) -> bool:
            return point.allowed and point.envy_free and point.profit >= least

        def edge(inside: int, beyond: int) -> float:
            good = round(points[inside].price * TICKS)
            bad = round(points[beyond].price * TICKS) if 0 <= beyond < len(points) else good
            for _ in range(_BISECTIONS):
                middle = self.postable((good + bad + self.step * (bad > good)) // 2)
                if clock.expired() or not min(good, bad) < middle < max(good, bad):
                    break
                good, bad = (middle, bad) if is_good(self.point(middle)) else (good, middle)
            return good / TICKS

        good = [place for place, point in enumerate(points) if is_good(point)]
        return (edge(good[0], good[0] - 1), edge(good[-1], good[-1] + 1)) if good else None

    def elasticities(self) -> Floats:
        """For each of our items, the percent by which its demand moves with 1% on this price."""
        # A table's demand moves in steps, which only a wide change evens out.
        change = 0.1 if self.market.scale is None else 0.001
        below, above = (round(self.price * (1 + sign * change)) for sign in (-1, 1))
        before, after = (demand(self.market, self.at(price)) for price in (below, above))
        with np.errstate(invalid="ignore"):
            return (after - before) / (after + before) / change


def thresholds(market: Market, prices: Ints, item: int) -> tuple[Ints, Ints]:
    """The rows that want an item, and the price above which each takes something else."""
    if market.has_baskets:  # other items and deals have a say, so this is only the most
        values = market.offers.dearest(dense(market.valuations, len(market.items)))[:, item]
        return np.flatnonzero(values), values[values > 0].astype(np.int64)
    table = market.net_valuations
    asked, own = prices[table.item], table.item == item
    others = np.zeros(table.n_rows, dtype=np.int64)
    np.maximum.at(others, table.row, np.where(own | (asked == NOT_OFFERED), 0, table.value - asked))
    return table.row[own], table.value[own] - others[table.row[own]]
