"""What the seller takes the market to be."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from envysim import size_limits
from envysim.checks import LARGEST_SIGMA, check_number, check_whole
from envysim.demand.hedge import Uncertainty
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.simulation.people import pair_keys
from envysim.simulation.receipts import Receipt
from envysim.simulation.streams import Streams
from envysim.simulation.values import scale_values
from envysim.simulation.world import Today

__all__ = ["Belief", "FromFunction", "Noisy", "Perfect", "Receipt", "Stale", "Survey", "View"]


@dataclass(frozen=True, eq=False, repr=False)
class View:
    """What a belief may look at in a round.

    Attributes:
        round: The round, from 1.
        shop: The seller's items, costs and limits today, and the other sellers' last prices, as a
            market with no consumers.
        value_range: The lowest and the highest value in the first market.
        rng: Random numbers for this round, the same under every policy.
    """

    round: int
    shop: Market
    value_range: tuple[float, float]
    rng: np.random.Generator
    _truth: tuple[Today, Streams] | None = field(default=None)

    @property
    def market(self) -> Market:
        """The true market of today's shoppers; or the table, if that is a sample.

        A blind belief's view does not hold it.
        """
        return self._open()[0].known_in(self.shop)

    def _open(self) -> tuple[Today, Streams]:
        if self._truth is None:
            raise InputError("A blind belief cannot see the market. Use view.shop and receipts.")
        return self._truth


class Belief(ABC):
    """Subclass it and write `form`. Each run gets an object of its own, so it may keep state.

    Attributes:
        blind: True keeps the true market out of this belief's views.
        sigma: How far off the values are thought to be, which a hedging seller allows for.
        age: How many rounds old they are, which a hedging seller allows for too.
        hedges: Whether the seller hedges when the policy does not say.
    """

    blind: ClassVar[bool] = False
    hedges: ClassVar[bool] = False
    sigma: float = 0.0
    age: int = 0

    @abstractmethod
    def form(self, view: View) -> Market:
        """The market to plan for. Called in each round in which the seller plans."""

    def notice(self, view: View) -> None:  # noqa: B027
        """Called at the start of every round."""

    def observe(self, receipt: Receipt) -> None:  # noqa: B027
        """Called at the end of every round."""

    def explore(self, plan: Plan, view: View) -> Plan:
        """A chance to change the plan in order to learn something."""
        return plan

    def _stock_up(self, plan: Plan, view: View) -> Plan:
        """A list without quantities, with stock for any buyers whom the belief does not know."""
        return plan

    def _uncertainty(self) -> Uncertainty:
        return Uncertainty(self.sigma)


class Perfect(Belief):
    """The seller knows who shops today, and all their values; of a sample, the whole table."""

    def form(self, view: View) -> Market:
        return view.market


class Noisy(Belief):
    """Each value is off by the factor exp(sigma · z), with z standard normal.

    The errors stay as they are, unless they are drawn anew every `redraw_every` rounds.
    """

    def __init__(self, sigma: float = 0.05, redraw_every: int | None = None) -> None:
        check_number("sigma", sigma, 0, LARGEST_SIGMA)
        if redraw_every is not None:
            check_whole("redraw_every", redraw_every, 1)
        self.sigma = sigma
        self.redraw_every = redraw_every
        self._last: tuple[Market, int, Market] | None = None

    def form(self, view: View) -> Market:
        draw = (view.round - 1) // self.redraw_every if self.redraw_every else 0
        if self._last is None or self._last[:2] != (view.market, draw):
            self._last = view.market, draw, self._measure(view, draw)
        return self._last[2]

    def _measure(self, view: View, draw: int) -> Market:
        (today, streams), table = view._open(), view.market.all_valuations
        keys = pair_keys(table, today.first_people(view.market))
        errors = streams.normal("belief errors", draw, keys)
        return view.market.replace(valuations=scale_values(table, np.exp(self.sigma * errors)))

    def _uncertainty(self) -> Uncertainty:
        return Uncertainty(self.sigma, measured=self.sigma)


class Survey(Noisy):
    """A sample of `size` shoppers, or of a `share` of them, stands for all.

    The same people are asked each time, unless `redraw_every` is set. `sigma` adds errors to
    their answers.
    """

    def __init__(
        self,
        size: int | None = None,
        share: float | None = None,
        sigma: float = 0.0,
        redraw_every: int | None = None,
    ) -> None:
        super().__init__(sigma, redraw_every)
        if size is not None and share is not None:
            raise InputError("size and share both say how many are asked. Give one of them.")
        if size is not None:
            check_whole("size", size, 1)
        self.size, self.share = size, 0.25 if share is None else share
        check_number("share", self.share, 0.000001, 1)
        self._asked_all = False

    def _measure(self, view: View, draw: int) -> Market:
        (today, streams), answers = view._open(), super()._measure(view, draw)
        everyone = answers.population
        size = self.size or max(1, round(self.share * everyone))
        self._asked_all = size >= everyone
        if self._asked_all:
            return answers
        row = answers.valuations.person_row
        person = today.first_people(answers)[row] + np.arange(everyone) - np.searchsorted(row, row)
        lots = streams.uniform("survey", draw, person)
        asked = np.argsort(lots, kind="stable")[:size]
        rows, first, times = np.unique(row[asked], return_index=True, return_counts=True)
        order = np.argsort(first)
        return _scaled_up(answers, rows[order], times[order])

    def _uncertainty(self) -> Uncertainty:
        return replace(super()._uncertainty(), sampled=not self._asked_all)


class Stale(Belief):
    """The shoppers and values of `lag` rounds ago, with today's costs, limits and rivals."""

    def __init__(self, lag: int = 4) -> None:
        check_whole("lag", lag, 0, size_limits.ROUNDS)
        self.age = lag
        self._views: deque[View] = deque(maxlen=lag + 1)

    def notice(self, view: View) -> None:
        self._views.append(view)

    def form(self, view: View) -> Market:
        return self._views[0]._open()[0].known_in(view.shop)


class FromFunction(Belief):
    """A user's function `f(true market, rng, **settings)` that returns the believed market."""

    def __init__(self, function: Callable[..., Market], settings: Mapping[str, Any]) -> None:
        self._function = function
        self._settings = settings

    def form(self, view: View) -> Market:
        return self._function(view.market, view.rng, **self._settings)


def _scaled_up(market: Market, rows: Ints, weights: Ints) -> Market:
    """The market in which these distinct rows stand for everybody, in proportion to `weights`.

    The people left over go to the largest remainders, and among equals to the rows given first.
    """
    counts, remainders = np.divmod(weights * market.population, weights.sum())
    counts[np.argsort(-remainders, kind="stable")[: market.population - counts.sum()]] += 1
    order = np.argsort(rows)
    return market.take(rows[order], counts[order])
