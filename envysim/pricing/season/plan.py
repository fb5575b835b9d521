"""`plan_season`, and the policy that it returns."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from envysim import clock
from envysim.checks import check_whole
from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints, to_count, to_ticks
from envysim.market.rules.audit import broken_rules
from envysim.market.terms import per_item
from envysim.notebook import Shown
from envysim.pricing.arguments import check_call
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.lists.ranges import is_legal
from envysim.pricing.season.bound import fluid_bound
from envysim.pricing.season.decomposition import Decomposition, decompose
from envysim.pricing.season.exact import Exact, held_profit, solve_exactly
from envysim.pricing.season.playing import Fixed, Played, play, seasons_within
from envysim.pricing.season.problem import History, Policy, Problem

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Posted", "SeasonPlan", "plan_season"]

Prices = Mapping[str, float | None]

_PLAYING_WORK = 1.2e8
_REMEMBERED = 4_096  # lists


def plan_season(
    market: Market,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    period: int = 1,
    left: Mapping[str, float] | None = None,
) -> SeasonPlan:
    """Decide what to charge in each period of a season, whatever stock is then left.

    With few states and lists the policy is the best there is, by dynamic programming. Otherwise
    each stock gets a programme of its own, and the profit is the mean of played seasons.

    Args:
        market: A market with a `season`.
        seed: Without a time limit, the same seed gives the same plan.
        time_limit: Seconds for the search. Valuing the policy takes a little longer.
        period, left: Plan again from the start of this period, with so much of each stock. Today's
            list then counts as the one now posted.

    Returns:
        The policy, with its expected profit, bound and schedule.

    >>> season = {"periods": 2, "stock": {"seat": 1}, "arrivals": 1, "process": "single"}
    >>> plan = plan_season(Market.from_array([[10], [6]], items=["seat"], season=season))
    >>> plan.prices(1), plan.prices(2), plan.profit
    ({'seat': 10.0}, {'seat': 6.0}, 8.0)
    """
    check_call("plan_season", market, seed, time_limit)
    if market.season is None:
        raise InputError(
            "The market has no season.",
            remedy="Add [market.season] with its periods and stock, or use price for one period.",
        )
    rest = market.season.rest(period, left)
    held = (
        market.price_space.current[: len(market.items)] if period > 1 and market.current else None
    )
    with clock.within(time_limit):
        return SeasonPlan(
            market if rest == market.season else market.replace(season=rest), seed, period, held
        )


class Posted(dict[str, float | None]):
    """A list that remembers the earlier ones, for `direction` and `max_changes`."""

    history: History | None = None


class SeasonPlan(Shown):
    """What to charge in each period, for any stock that is left. Make one with `plan_season`.

    Attributes:
        market: The market, with the part of its season that was planned.
        first_period: The period that the plan starts in.
        profit: The mean, with the salvage. `costs` are paid on each copy that sells.
        optimal: Whether it is proved that no policy earns more.
    """

    def __init__(self, market: Market, seed: int, first_period: int, held: Ints | None) -> None:
        self.market, self.first_period, self._seed = market, first_period, seed
        self._problem = problem = Problem(market)
        if held is not None and problem.terms.has_memory:
            problem.start = problem.start.after(self._allowed(held)[None])
        legal = nearest_list(problem.market, problem.space.current)
        problem.also = np.vstack((problem.also, legal, problem.start.held))
        self._solve()
        self._lists: dict[bytes, dict[str, float | None]] = {}
        self._stocks = dict(zip(problem.names, range(len(problem.names)), strict=True))
        self._most = [problem.terms.stock[name] for name in problem.names]
        self._steps = (TICKS / problem.step).tolist()

    def _solve(self) -> None:
        problem = self._problem
        with clock.share(0.5):
            exact = solve_exactly(problem)
        self._solved: Exact | Decomposition = exact or decompose(problem, self._seed)
        self._policy: Policy = self._solved
        work = 2 if isinstance(self._solved, Exact) else self._solved.work
        self._seasons = seasons_within(problem, _PLAYING_WORK, work)
        self.optimal = bool(exact and exact.is_complete and not problem.doubts)
        is_approximate = problem.has_substitutes or problem.terms.has_memory
        if not exact and is_approximate and self.gain_over_single < 0:
            self._policy = Fixed(self._single[0])
            del self._played, self.profit

    def prices(
        self,
        period: int,
        left: Mapping[str, float] | None = None,
        last: Prices | None = None,
        changes: Mapping[str, int] | None = None,
    ) -> dict[str, float | None]:
        """The list to post.

        Args:
            period: Counted from 1.
            left: What is left of each stock at its start. One that is not named is whole.
            last: The list now posted, for `direction` and `max_changes`. A list that this method
                returned also knows the earlier ones.
            changes: How often each item's price has changed, if `last` is a list of your own.

        Returns:
            Each item's price, or None if it is withdrawn or sold out.
        """
        problem, number = self._problem, self._number(period)
        steps, history = self._in_steps(left), problem.start
        if problem.terms.has_memory and last is not None:
            history = self._history(last, changes)
            if not self._knows(history.held[0]):
                return self._with_prices(history.held[0]).prices(period, left, last, changes)
        chosen = problem.posted(self._policy, number, steps, history)
        if (named := self._lists.get(key := chosen.tobytes())) is None:
            if len(self._lists) >= _REMEMBERED:
                self._lists.clear()
            named = self._lists[key] = self._named(chosen[0])
        if not problem.terms.has_memory:
            return named.copy()
        posted = Posted(named)
        posted.history = history.after(chosen)
        return posted

    def _number(self, period: int) -> int:
        first, last = self.first_period, self.first_period + self._problem.periods - 1
        if type(period) is not int or not first <= period <= last:
            check_whole("period", period, first, last)
        return int(period) - first

    def _in_steps(self, left: Mapping[str, float] | None) -> Ints:
        steps = self._problem.stock.tolist()
        if type(left) is not dict:
            left = self._problem.terms.left(left)
        for name, amount in left.items():
            stock = self._stocks.get(name)
            if stock is None or type(amount) is not int or not 0 <= amount <= self._most[stock]:
                self._problem.terms.left({name: amount})
            steps[stock] = int(amount * self._steps[stock] + 1e-7)
        return np.array([steps], dtype=np.int64)

    def _history(self, last: Prices, changes: Mapping[str, int] | None) -> History:
        known = getattr(last, "history", None)
        if known is not None and changes is None and last == self._named(known.posted[0]):
            return known
        index, counts = self._problem.space.index, np.zeros((1, self._problem.items), np.int64)
        ticks = self._ticks(last, "last")
        for item, count in (changes or {}).items():
            if item not in index:
                raise unknown("item", item, index, "changes")
            counts[0, index[item]] = to_count(count, f"changes of {item!r}")
        allowed = self._allowed(ticks)[None]
        return History(allowed, allowed, counts + (allowed != ticks))

    def _ticks(self, prices: Prices, where: str) -> Ints:
        if not isinstance(prices, Mapping):
            raise InputError(f"{where} must give each item's price by name, not {prices!r}.")
        return per_item(prices, self._problem.space.index, to_ticks, NOT_OFFERED, where)

    def _allowed(self, prices: Ints) -> Ints:
        """A list with each price moved, in the season's direction, to one that the rules allow."""
        space = self._problem.space
        ways = (space.round_down, space.round_up)[
            :: -1 if self._problem.terms.direction == "up" else 1
        ]
        moved = [
            next((q for way in ways if (q := way(item, price)) >= 0), -1) if price >= 0 else -1
            for item, price in enumerate(prices.tolist())
        ]
        return np.array(moved, dtype=np.int64)

    def _knows(self, held: Ints) -> bool:
        return bool((self._solved.options == held[:, None]).any(axis=1).all())

    def _with_prices(self, held: Ints) -> SeasonPlan:
        """The plan of a seller who has posted prices that this one never considered."""
        if (key := held.tobytes()) not in self._others:
            self._others[key] = SeasonPlan(self.market, self._seed, self.first_period, held)
        if not self._others[key]._knows(held):
            raise InputError(
                "last: that list breaks a price rule.", remedy="Give one that keeps to them."
            )
        return self._others[key]

    @cached_property
    def _others(self) -> dict[bytes, SeasonPlan]:
        return {}

    def _named(self, prices: Ints) -> dict[str, float | None]:
        amounts = [None if price < 0 else price / TICKS for price in prices.tolist()]
        return dict(zip(self.market.items, amounts, strict=True))

    @cached_property
    def _played(self) -> Played:
        """Seasons under this policy, which the schedule and the ranges come from."""
        return play(self._problem, self._policy, self._seasons, self._seed)

    @cached_property
    def profit(self) -> float:
        if isinstance(self._solved, Exact) and not self._problem.doubts:
            return round(self._solved.profit, 6)
        return round(min(float(self._played.profit.mean()), self.upper_bound), 6)

    @cached_property
    def upper_bound(self) -> float:
        """A proved bound on any policy's expected profit, if the demand is as it was estimated."""
        solved = self._solved
        if isinstance(solved, Exact) and solved.is_complete:
            return round(solved.profit, 6)
        return round(fluid_bound(self._problem, solved.worth), 6)

    def profit_of(self, prices: Prices) -> float:
        """The expected profit of one list that stands for the whole season."""
        return self._value(self._ticks(prices, "price"))

    def broken_by(self, prices: Prices) -> list[str]:
        """A sentence for each price rule that a list breaks."""
        market, ticks = self._problem.market, self._ticks(prices, "price").tolist()
        offered = {item: own for item, own in zip(market.items, ticks, strict=True) if own >= 0}
        costs = dict(zip(market.items, market.cost_ticks.tolist(), strict=True))
        return list(broken_rules(market.rules, offered, costs))

    def _value(self, prices: Ints) -> float:
        """Exact where the policy's profit is; else over the seasons that the policy played."""
        if isinstance(self._solved, Exact) and not self._problem.doubts:
            return round(held_profit(self._problem, prices), 6)
        fixed = play(self._problem, Fixed(prices), self._seasons, self._seed, is_brief=True)
        return round(self.profit + float((fixed.profit - self._played.profit).mean()), 6)

    @cached_property
    def _single(self) -> tuple[Ints, float]:
        solved, problem = self._solved, self._problem
        lists = [solved.best_single(), *problem.also]
        lists += [*solved.references] if isinstance(solved, Decomposition) else []
        legal = [
            p
            for p in np.unique(lists, axis=0)
            if is_legal(problem.market, p) and problem.may_follow(p)
        ]
        return max(
            ((prices, self._value(prices)) for prices in legal or lists[:1]),
            key=lambda pair: pair[1],
        )

    @property
    def single_list(self) -> dict[str, float | None]:
        """The best list found that stands for the whole season."""
        return self._named(self._single[0])

    @property
    def gain_over_single(self) -> float:
        """How much more the policy earns than `single_list`."""
        return round(self.profit - self._single[1], 6)

    @cached_property
    def gain(self) -> float | None:
        """How much more the policy earns than today's list held all season; None without one."""
        if self.market.current is None:
            return None
        return round(self.profit - self._value(self._problem.space.current), 6)

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """A row for each `period` and `item`, with means over the seasons that may come.

        `price` is the mean where the item is on offer, and eight seasons in ten lie from `low` to
        `high`. `offered` is the chance of that. `left` is the copies that the season's stocks
        allow at the period's end.
        """
        import pandas as pd

        problem, played = self._problem, self._played
        left = np.full(played.sales.shape, np.inf)
        for stock, use in enumerate(problem.use[: len(problem.names)]):
            copies = played.stock[:, [stock], 3] / use[use > 0]
            left[:, use > 0] = np.minimum(left[:, use > 0], copies)
        low, _, high, mean = played.prices.reshape(-1, 4).T / TICKS
        columns = {
            "period": self.first_period + np.arange(problem.periods).repeat(problem.items),
            "item": self.market.items * problem.periods,
            "price": mean,
            "low": low,
            "high": high,
            "offered": played.offered.ravel(),
            "sales": played.sales.ravel(),
            "left": np.where(np.isinf(left), np.nan, left).ravel(),
        }
        return pd.DataFrame(columns)

    @cached_property
    def stocks(self) -> pd.DataFrame:
        """A row for each `stock`: its `start`, the mean `left` at the end, the chance that it
        `sells_out`, and what one more unit would be `worth`."""
        import pandas as pd

        problem, size = self._problem, len(self._problem.names)
        left, step = self._played.left[:, :size], problem.step[:size] / TICKS
        least = np.where(problem.use > 0, problem.use, np.inf).min(axis=1)[:size]
        columns = {
            "stock": problem.names,
            "start": self._most,
            "left": self._most - (problem.stock[:size] - left.mean(axis=0)) * step,
            "sells_out": ((left < least) & np.isfinite(least)).mean(axis=0),
            "worth": self._solved.worth[:size] / step,
        }
        return pd.DataFrame(columns)

    @property
    def stock_path(self) -> pd.DataFrame:
        """A row for each `period` and `stock`: what is `left` at its end, `low` and `high`."""
        import pandas as pd

        problem, size = self._problem, len(self._problem.names)
        gone = (problem.stock[:, None] - self._played.stock) * (problem.step[:, None] / TICKS)
        low, _, high, mean = (np.array(self._most)[:, None] - gone[:, :size]).reshape(-1, 4).T
        periods = self.first_period + np.arange(problem.periods).repeat(size)
        columns = {"period": periods, "stock": problem.names * problem.periods}
        return pd.DataFrame(columns | {"left": mean, "low": low, "high": high})

    @property
    def likely(self) -> tuple[float, float]:
        """The ends of the range that holds nine seasons' profit in ten."""
        low, high = np.quantile(self._played.profit, (0.05, 0.95)).tolist()
        return low, high

    def to_frame(self) -> pd.DataFrame:
        """The `schedule`."""
        return self.schedule.copy()

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data, which is what `envysim price --json` prints."""
        keys = (
            "profit",
            "upper_bound",
            "optimal",
            "gain",
            "gain_over_single",
            "single_list",
            "likely",
        )
        record = {key: getattr(self, key) for key in ("first_period", *keys)}
        record["prices"] = dict(self.prices(self.first_period))
        for key, frame in (("stocks", self.stocks), ("schedule", self.schedule)):
            record[key] = frame.astype(object).where(frame.notna(), None).to_dict("records")
        return record

    def __repr__(self) -> str:
        return f"<SeasonPlan: profit {self.profit:,} over {self._problem.periods:,} periods>"
