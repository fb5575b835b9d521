"""Days that differ: one price list, and for each day the stock that earns most at its prices."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from envysim import clock
from envysim.demand.choices import Floats
from envysim.demand.forecasts import Posting, can_run_out, free_items, summary
from envysim.demand.kinds import demand_of
from envysim.market import frames
from envysim.market.forecast import Day, Forecast
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan
from envysim.pricing.context import Context
from envysim.pricing.forecasting import Forecaster
from envysim.pricing.limits import limit_uses
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.postings import plan_of

__all__ = ["DaysForecaster", "best_for_days"]

_STEPS = (0.33, 0.67, 1.0)  # of the way from the mean day's list to another day's
_DAY_EFFORT = 0.5


def _day_markets(market: Market) -> dict[str, Market]:
    """A market for each day. Days of one size share theirs."""
    factor = market.population * len(market.days) / sum(market.days.values())
    sizes = {
        day: n if abs(factor - 1) * n < 1 else max(round(factor * n), 1)
        for day, n in market.days.items()
    }
    rows = frames.demand_of(market)
    by_size = {
        n: market.replace(**frames.rescaled(rows, n), days={"": n}) for n in set(sizes.values())
    }
    return {day: by_size[n] for day, n in sizes.items()}


class DaysForecaster(Forecaster):
    """The mean day's forecast, moved to the mean of the days' own figures.

    The optimism and the width of each range are those of the mean day.
    """

    @cached_property
    def _days(self) -> dict[str, Forecaster]:
        markets, effort = _day_markets(self.market), _DAY_EFFORT * self._effort
        own = {day: Forecaster(day, demand_of(day), effort) for day in set(markets.values())}
        return {name: own[day] for name, day in markets.items()}

    def stocked(self, prices: Ints) -> Posting:
        """A list with the mean of the days' stocks."""
        if self.market.made_to_order:
            return super().stocked(prices)
        mean = np.mean([day.stocked(prices).stock for day in self._days.values()], axis=0)
        return Posting(prices, self.market.supply.fit(np.rint(mean).astype(np.int64)))

    def stock_on(self, day: int, prices: Ints) -> Ints:
        """A list's best stock on a day, counted from 0 and round and round."""
        return [*self._days.values()][day % len(self._days)].stocked(prices).stock

    def means(self, prices: Ints) -> Floats:
        """A list's mean revenue, profit and envy over the days, before any optimism."""
        return np.mean(
            [day._played(day.stocked(prices)).means for day in self._days.values()], axis=0
        )

    def forecast(self, posting: Posting) -> Forecast:
        found, prices, before = super().forecast(posting), posting.prices, self._baseline or self
        revenue, profit, _ = self._played(posting).means - self.means(prices)
        found, gain = found.less(round(revenue, 6), round(profit, 6)), 0.0
        if isinstance(before, DaysForecaster) and (today := before.today):
            gain = (before._played(today).means - before.means(today.prices))[1]
        gains = {
            key: round(figure + gain, 6) * (not self._is_today(posting) or before is not self)
            for key in ("gain", "gain_low", "gain_high")
            if (figure := getattr(found, key)) is not None
        }
        lost = (self.means(prices)[1] - found.profit) / self.market.population
        days = {name: _figures(day, prices, lost) for name, day in self._days.items()}
        sales = np.mean(
            [day._played(day.stocked(prices)).sales.mean(axis=0) for day in self._days.values()],
            axis=0,
        )
        return replace(
            found,
            **gains,
            envy_violations=round(max(float(self.means(prices)[2]), 0), 6),
            waste=round(sum(day.waste for day in days.values()) / len(days), 6),
            sales=dict(zip(self.market.all_items, sales.round(6).tolist(), strict=True)),
            days=days,
        )

    def difference(self, near: Posting, prices: Ints) -> Floats:
        days = self._days.values()
        return np.mean([day.difference(day.stocked(near.prices), prices) for day in days], axis=0)


def _figures(day: Forecaster, prices: Ints, lost_a_person: float) -> Day:
    market, posting = day.market, day.stocked(prices)
    found = day._played(posting)
    sold = found.sales[:, : len(market.items)]
    is_ahead = posting.offered & ~market.to_order & ~free_items(market)
    ahead = np.flatnonzero(is_ahead).tolist()
    limits = limit_uses(plan_of(market, posting).replace(forecast=summary(market, posting, found)))
    return Day(
        market.population,
        round(float(found.profit.mean()) - lost_a_person * market.population, 6),
        round(float(np.maximum(posting.stock - sold.mean(axis=0), 0)[is_ahead].sum()), 6),
        {market.items[item]: int(posting.stock[item]) for item in ahead},
        {
            market.items[item]: float(np.mean(sold[:, item] > posting.stock[item] - 0.5))
            for item in ahead
        },
        tuple(limit.name for limit in limits if limit.binding),
    )


def best_for_days(
    solve: Callable[[Market, Context], Plan],
    forecaster_of: Callable[[Market], Forecaster],
    market: Market,
    context: Context,
) -> Plan:
    """The mean day's list or, where a limit binds, the best on the way to the busiest day's."""
    busiest = max(_day_markets(market).values(), key=lambda day: day.population)
    with clock.share(0.5):
        plan = solve(market, context)
    to_order = busiest.replace(made_to_order=True)
    if not can_run_out(to_order, Posting.of_plenty(to_order, plan.price_ticks)) or clock.expired():
        return plan
    start, end = plan.price_ticks, solve(busiest, context).price_ticks
    unit, lists = max(np.gcd.reduce(np.append(start, end).clip(0)), 1), [start]
    for step in _STEPS:
        between = np.rint((start + step * (end - start)) / unit).astype(np.int64) * unit
        is_both = (start != NOT_OFFERED) & (end != NOT_OFFERED)
        lists.append(nearest_list(market, np.where(is_both, between, end if step > 0.5 else start)))
    forecaster = forecaster_of(market)
    assert isinstance(forecaster, DaysForecaster)
    best = max(lists, key=lambda prices: forecaster.means(prices)[1])
    return plan_of(market, forecaster.stocked(best))
