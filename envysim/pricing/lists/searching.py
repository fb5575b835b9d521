"""The search over price lists where values are known: its effort, temperatures and results."""

import math

import numpy as np

from envysim import clock
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.interruption import Incumbent
from envysim.pricing.lists.allocation import ChoiceSets, best_plan_at, choices_at, plan_of
from envysim.pricing.lists.annealing import Found, anneal, restarts
from envysim.pricing.lists.evaluator import KnownValues, roughness, typical_margin
from envysim.pricing.lists.interchange import best_line, is_short_line
from envysim.pricing.lists.moves import aim
from envysim.pricing.lists.polishing import raised
from envysim.pricing.lists.production import production_limits
from envysim.pricing.lists.ranges import most_offered
from envysim.pricing.lists.walk import keep, new_walk
from envysim.pricing.posted import post_ticks

__all__ = ["Search"]

# In units of work, of about 10 nanoseconds.
_WORK_PER_PAIR, _LEAST_WORK, _USUAL_MOST_WORK, _LEAST_WORK_PER_PAIR = 40_000, 300_000, 1.5e8, 100
_SLOWER_RULES = 20  # a move takes about so many times the work where it asks a user's rule
_WARM_SHARE, _LINE_SHARE = 1 / 16, 0.3
_LONGEST_RUN = 1 / 4  # of the usual work, unless that is cut short for the market's size
# In typical margins of one row, times the root of the rows for each item on offer.
_HOT, _COLD = 0.35, 0.015
_PRICE_ENTROPY = 3  # the log of how many prices are worth a try for one item
_WARM = 0.1  # of the highest temperature


class Search:
    """Anneals from a list that keeps to the price rules, and offers its plans to an incumbent."""

    def __init__(
        self, incumbent: Incumbent, rng: np.random.Generator, prices: Ints, workers: int = 1
    ) -> None:
        self._incumbent, self._prices, market = incumbent, prices, incumbent.market
        self._evaluators = [
            KnownValues(market, stream, prices, incumbent.envy_penalty)
            for stream in rng.spawn(workers)
        ]
        self._supply, self._rng = production_limits(market), rng
        pairs = market.net_valuations.n_pairs
        least = _LEAST_WORK * (_SLOWER_RULES if self._supply.unmodelled else 1)
        self._full = max(_WORK_PER_PAIR * pairs, least)
        self._usual = max(min(self._full, _USUAL_MOST_WORK), _LEAST_WORK_PER_PAIR * pairs)
        self._hot, self._cold = _temperatures(market)

    def near(self, effort: float) -> None:
        """One short run from the first list, at a temperature that keeps most of it."""
        work, hot = effort * self._usual * _WARM_SHARE, max(_WARM * self._hot, self._cold)
        evaluator = self._evaluators[0]
        try:
            anneal(evaluator, Found(-math.inf, self._prices), max(work, 1), hot, self._cold / 2)
        finally:
            self._report(evaluator.best)

    def aim_at(self, prices: Ints) -> None:
        """Make the first list as much like these prices as the rules allow, item by item."""
        market, space = self._incumbent.market, self._incumbent.market.price_space
        walk = new_walk(market, self._rng, self._prices)
        for item in np.argsort(prices, kind="stable").tolist():
            price, above = int(prices[item]), space.round_up(item, prices[item])
            if price != NOT_OFFERED and 0 <= above - price < price - space.round_down(item, price):
                price = above
            if aim(walk, item, price):
                keep(walk)
        self._prices = walk.prices

    def explore(self, effort: float, *, timed: bool = True) -> None:
        """Restarts. Unless `timed` is off, a time limit replaces the effort."""
        if self._incumbent.is_optimal:
            return
        work = math.inf if timed and clock.is_limited() else effort * self._usual
        market = self._incumbent.market
        swapping = _LINE_SHARE * is_short_line(market)
        with clock.share(1 - swapping):
            restarts(
                self._evaluators,
                self._start(),
                work,
                self._hot,
                self._cold,
                longest=_LONGEST_RUN * self._full,
                report=self._report,
            )
        if swapping and not self._incumbent.is_optimal:
            with clock.share(0.9):
                line = best_line(market, self._start().prices, self._rng, swapping * work)
            self.aim_at(line)
            self.near(effort)

    def break_ties(self) -> None:
        """Break the best list's ties as well as can be, and raise the prices if that allows."""
        incumbent = self._incumbent
        if incumbent.has_plan and not incumbent.is_optimal:
            plan = best_plan_at(
                incumbent.market, incumbent.plan.price_ticks, incumbent.envy_penalty
            )
            if plan is not None and incumbent.worth_of(plan) > incumbent.value:
                incumbent.offer(raised(plan))
            if incumbent.allows_envy:  # those who are turned away may take a second choice
                incumbent.offer(post_ticks(incumbent.market, incumbent.plan.price_ticks).plan)

    def _start(self) -> Found:
        incumbent = self._incumbent
        prices = incumbent.plan.price_ticks if incumbent.has_plan else self._prices
        return Found(incumbent.value, prices)

    def _report(self, found: Found) -> Found:
        """Work out a run's list exactly, and raise its prices."""
        incumbent, market = self._incumbent, self._incumbent.market
        if not math.isfinite(found.value):
            return found
        if abs(found.value - incumbent.value) < 1:
            return Found(incumbent.value, found.prices)
        table, needy = choices_at(market, found.prices)
        forced = ChoiceSets(table, needy & (not incumbent.allows_envy)).forced()
        plan = plan_of(market, found.prices, forced, found.state)
        if not self._supply.allows(plan.copies):  # the walk adds up in floats
            return found._replace(value=-math.inf)
        plan = raised(plan)
        incumbent.offer(plan)
        return Found(incumbent.worth_of(plan), plan.price_ticks)


def _temperatures(market: Market) -> tuple[float, float]:
    table, size = market.net_valuations, len(market.items)
    offered = most_offered(market)
    stake = typical_margin(market) * table.n_people / max(table.n_rows, 1)
    stake *= math.sqrt(max(table.n_rows / max(offered, 1), 1))
    hot = _HOT * stake * roughness(market)
    # The more candidates compete for each place in a line, the sooner a list melts.
    hot *= _PRICE_ENTROPY / (_PRICE_ENTROPY + math.log(size / max(offered, 1)))
    return hot, min(_COLD * stake, hot / 8)
