"""Cross-validated optimism: how much of what a method gains on a sample is the sample's luck.

The method is run again without each fold of the evidence. What its list then earns less on that
fold than it expected is its *surprise*. The optimism belongs to the gain, not to one list, so every
list loses the same share of its gain, and a typed list stands on the same footing as the plan.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from envysim import clock
from envysim.demand.choices import Floats
from envysim.demand.forecasts import Posting, outcomes, surprise
from envysim.demand.protocol import Demand, Fold
from envysim.market.market import Market
from envysim.pricing.context import Context
from envysim.pricing.lists.choosing import search_for
from envysim.pricing.lists.settings import Settings

__all__ = ["PROFIT", "Method", "Optimism", "cross_validate"]

Method = Callable[[Demand, np.random.Generator], Posting]  # makes a list from some evidence

PROFIT = 1  # the place of profit among revenue, profit and envy
_EFFORT = 0.25  # of a forecast's rounds and of a search for stock, for each fold
_FEW_HELD_OUT = 20  # respondents: on fewer, lists that are equally good fare very differently
_MOST_ADDED = 0.25  # of a gain, where the folds did better than they expected
_MOST_TAKEN = 1.5  # times the optimism: a gain far beyond the folds' is more than luck
_RAMP = (2.5, 0.5)  # in optimisms below the folds' profit: where a list has none of it, and all


class Optimism(NamedTuple):
    """What the folds showed.

    Attributes:
        own, today: By fold, the surprise in revenue, profit and envy of the method's list, and of
            today's list, which is zero without one.
        expected: The mean profit that the method's lists expected.
        expected_gain: The same over today's list; None if that is no candidate.
    """

    own: Floats
    today: Floats
    expected: float
    expected_gain: float | None

    @property
    def amount(self) -> float:
        """The profit that the method's lists lost, beyond what today's did."""
        return -float((self.own - self.today)[:, PROFIT].mean())

    def weight(self, profit: float, today: float) -> float:
        """How much of the optimism a list bears, from its profit and today's on the whole sample.

        Without today's list to measure from, it is borne by the lists that are near the best.
        """
        size = abs(self.amount)
        if not size:
            return 0.0
        if self.expected_gain is None:
            none, whole = _RAMP
            return min(max(((profit - self.expected) / size + none) / (none - whole), 0), 1)
        share = min(size / max(self.expected_gain, 1e-9), 1 if self.amount > 0 else _MOST_ADDED)
        return min(share * max(profit - today, 0) / size, _MOST_TAKEN)

    def shift(self, weight: float) -> Floats:
        """What to add to the revenue, profit and envy of a list that bears so much."""
        return (self.today + weight * (self.own - self.today)).mean(axis=0)

    def errors(self, weight: float, rounds: int) -> Floats:
        """By figure and round, a draw of the error in that shift."""
        surprises, folds = self.today + weight * (self.own - self.today), len(self.own)
        lots = np.random.default_rng(0).standard_normal((folds, rounds))
        lots = (lots - lots.mean(axis=1, keepdims=True)) / math.sqrt(max(folds * (folds - 1), 1))
        return (surprises - surprises.mean(axis=0)).T @ lots

    def moved(self, factor: float, profit: float) -> Self:
        """The same for `factor` times the people, where the best list expects about `profit`."""
        gain = self.expected_gain and self.expected_gain * factor
        return type(self)(self.own * factor, self.today * factor, profit, gain)


def cross_validate(
    market: Market,
    demand: Demand,
    method: Method,
    context: Context,
    *,
    is_smoothed: bool,
    from_today: bool,
) -> Optimism | None:
    """Try a method on each fold. The result depends on no seed, nor on the number of workers.

    Args:
        market: The costs, limits and rivals, and today's list.
        demand: The evidence.
        method: What makes a list. A time limit hurries only this.
        context: Hears of each fold, and says how many run at once.
        is_smoothed: Whether the forecast draws new people, or takes the rows as they are.
        from_today: Whether today's list is one of the method's candidates.

    Returns:
        The optimism; None without folds, or if the time ran out. Some of the folds alone would
        mostly show the luck of who is in them.
    """
    folds, found = demand.folds(), list[Floats]()
    workers = min(context.workers, max(len(folds), 1))
    for first in range(0, len(folds), workers):
        if clock.expired():
            return None
        done = 0.4 + 0.5 * first / len(folds)
        context.tell("Trying the method on data that it has not seen", done)
        trials = [
            partial(_trial, market, fold, method, number, is_smoothed=is_smoothed)
            for number, fold in enumerate(folds[first : first + workers], first)
        ]
        with clock.share(0.6 * len(trials) / (len(folds) - first)):
            found += clock.in_parallel(trials)
    if not found:
        return None
    surprises, expected = np.array(found).swapaxes(0, 1)
    own, today = expected[:, :, PROFIT].mean(axis=0).tolist()
    return Optimism(surprises[:, 0], surprises[:, 1], own, own - today if from_today else None)


def _trial(market: Market, fold: Fold, method: Method, seed: int, *, is_smoothed: bool) -> Floats:
    """The surprise and the expectation, of the method's list and of today's, in three figures."""
    rng = np.random.default_rng(seed)
    is_small = fold.seen.respondents is not None and fold.held_out.n_respondents < _FEW_HELD_OUT
    tries = 2 if is_small and not clock.is_limited() else 1
    postings = [method(fold.seen, rng) for _ in range(tries)]
    rng = np.random.default_rng([seed, 1])  # a hurried method draws less, which must not matter
    if market.current is not None:
        with clock.lifted():  # today's stock must not have seen the fold either
            search = search_for(market, fold.seen, Settings(_EFFORT), rng)
            postings.append(search.stock_for(market.price_space.current))
    seen = fold.seen if is_smoothed else fold.seen.like(fold.seen.rows)
    found = np.zeros((2, tries + 1, 3))
    found[0, : len(postings)] = surprise(market, seen, fold.held_out, postings, rng, _EFFORT)
    found[1, : len(postings)] = [
        one.means for one in outcomes(market, seen, postings, rng, _EFFORT)
    ]
    return np.stack((found[:, :tries].mean(axis=1), found[:, tries]), axis=1)
