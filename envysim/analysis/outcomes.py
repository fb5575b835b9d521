"""What one price list earns and who buys what, for the analyses that try many lists."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from envysim.demand.baskets import even_stream, fill_baskets, own_shoppers
from envysim.demand.choices import Floats, Rows, all_prices, chances
from envysim.demand.expectation import expect, shares_of
from envysim.demand.forecasts import Posting
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.plan import Plan, Sales
from envysim.pricing.current import on_arrival
from envysim.pricing.forecasting import Forecaster
from envysim.pricing.lists.allocation import plan_of
from envysim.pricing.lists.ranges import is_legal
from envysim.pricing.posted import post_ticks
from envysim.pricing.rationing import Rationing
from envysim.pricing.valuation import forecaster_of, value_list

__all__ = [
    "Outcome",
    "demand",
    "envy_free_outcome",
    "forecast_outcome",
    "list_outcome",
    "nearby_outcome",
    "outcome",
    "outcome_of",
]

_MOST_SIMULATED = 5_000  # pairs; beyond them, an even stream of arrivals is near enough


@dataclass(frozen=True, eq=False)
class Outcome:
    """What happens at one price list. Under uncertain demand, each figure is a mean.

    Attributes:
        market: The market that the list was posted in.
        price_ticks: Our prices in millionths, in item order; −1 for an item not on offer.
        revenue, profit: Ours, after tax.
        envy_violations: How many people would rather have had something that ran out.
        choices: How many people of each row buy each of `market.all_items`, and then nothing.
        profit_range: The 90% range, if the money is a forecast's; else None.
    """

    market: Market
    price_ticks: Ints
    revenue: float
    profit: float
    envy_violations: float
    choices: csr_array
    profit_range: tuple[float | None, float | None] | None = None
    _plan: Plan | None = field(default=None, repr=False)  # whose forecast the figures are
    _shares: dict[str, float] | None = field(default=None, repr=False)  # of those who fill baskets
    _item_profits: Floats | None = field(default=None, repr=False)  # likewise

    @property
    def prices(self) -> dict[str, float | None]:
        """The price of each of our items and deals, or None if it is not offered."""
        return Plan.empty(self.market).replace(price_ticks=self.price_ticks).prices

    @property
    def discounts(self) -> dict[str, float]:
        """The share off the bill for each segment that may have a discount."""
        return Plan.empty(self.market).replace(price_ticks=self.price_ticks).discounts

    @property
    def sold(self) -> Floats:
        """The sales of each of our items."""
        return self._sales[: len(self.market.items)]

    @property
    def shares(self) -> dict[str, float]:
        """The share of all people who buy from "us", from each competitor, and from "none"."""
        return self._shares or shares_of(self.market, self._sales)

    @cached_property
    def _posting(self) -> Posting:
        assert self._plan is not None
        return Posting.of(self._plan)

    @property
    def _sales(self) -> Floats:
        if self._plan and self._plan.forecast:
            return np.array([self._plan.forecast.sales[item] for item in self.market.all_items])
        return self.choices.sum(axis=0)[:-1]

    @property
    def is_postable(self) -> bool:
        """Whether the list keeps to the rules and, in a true table, leaves nobody envious."""
        is_fair = self.profit_range is not None or not self.envy_violations
        return is_fair and is_legal(self.market, self.price_ticks)

    @property
    def item_profits(self) -> Floats:
        """What each of our items earns, after its fixed cost."""
        market, sold = self.market, self.sold
        if self._plan and market.is_uncertain:
            return self._plan.to_frame()["profit"].to_numpy()
        if self._item_profits is not None:
            return self._item_profits
        margins = market.price_space.after_tax(self.price_ticks[: len(sold)]) - market.cost_ticks
        return (sold * margins - market.fixed_cost_ticks * (sold > 0)) / TICKS


def outcome(
    market: Market, prices: Ints, *, quick: bool = False, forecaster: Forecaster | None = None
) -> Outcome:
    """The outcome of a list, as `check` values it: people arrive in random order.

    Args:
        market, prices, forecaster: As for `value_list`.
        quick: Spares a large true table the drawing of arrivals, for callers that try many lists.
    """
    if forecaster or market.is_uncertain:
        forecaster = forecaster or forecaster_of(market).test()
        return forecast_outcome(value_list(market, prices, forecaster=forecaster))
    if found := envy_free_outcome(market, prices):
        return found
    plan = post_ticks(market, prices).plan
    if quick and market.valuations.n_pairs > _MOST_SIMULATED:
        return _expected(market, prices, None if market.made_to_order else plan.copies)
    return outcome_of(plan)


def list_outcome(plan: Plan, *, quick: bool = False) -> Outcome:
    """The outcome of a plan's prices, with the stock that any list compared with it would get."""
    if plan.market.is_uncertain or (
        plan.audit.envy_free and np.array_equal(plan.copies, plan.sold)
    ):
        return outcome_of(plan)
    return outcome(plan.market, plan.price_ticks, quick=quick)


def forecast_outcome(plan: Plan) -> Outcome:
    """The outcome of a plan that has a forecast. Who switches is read off the rows' own choices."""
    found = plan.forecast
    assert found is not None
    return replace(
        _expected(plan.market, plan.price_ticks),
        revenue=found.revenue,
        profit=found.profit,
        envy_violations=found.envy_violations,
        profit_range=(found.profit_low, found.profit_high),
        _plan=plan,
        _shares=dict(found.shares) if plan.market.has_baskets else None,
    )


def nearby_outcome(
    base: Outcome, prices: Ints, forecaster: Forecaster | None = None
) -> Outcome | None:
    """Quickly, the outcome of a list near another; None if a true table then has envy."""
    if base._plan is None:
        return envy_free_outcome(base.market, prices)
    change = (forecaster or forecaster_of(base.market).test()).difference(base._posting, prices)
    before = base.revenue, base.profit, base.envy_violations
    revenue, profit, envy = np.add(change, before).round(6).tolist()
    found = _expected(base.market, prices)
    return replace(
        found, revenue=revenue, profit=profit, envy_violations=envy, profit_range=(None, None)
    )


def envy_free_outcome(market: Market, prices: Ints) -> Outcome | None:
    """In a true table, the best outcome of a list in which nobody is envious, if there is one."""
    if market.has_baskets:
        fair = post_ticks(market, prices).envy_free_plan
        return _as_planned(fair) if fair else None
    sales, is_forced = _first_choices(market, prices)
    plan = plan_of(market, prices, sales)
    is_open = (market.fixed_cost_ticks > 0) & (plan.copies > 0)
    is_open[sales.item[is_forced]] = False  # only the indifferent buy these, so they may not pay
    if market.supply.allows(plan.copies) and not is_open.any():
        return _as_planned(plan)
    forced = np.bincount(sales.item, sales.units * is_forced, len(prices)).astype(np.int64)
    fair = post_ticks(market, prices).envy_free_plan if market.supply.allows(forced) else None
    return _as_planned(fair) if fair else None


def outcome_of(plan: Plan) -> Outcome:
    """The outcome of a plan. In a true table, that is with its own stock and choice among ties."""
    if plan.market.is_uncertain or plan.is_played:
        return forecast_outcome(plan) if plan.forecast else outcome(plan.market, plan.price_ticks)
    if not plan.envy_violations:
        return _as_planned(plan)
    revenue, profit = on_arrival(plan)
    stock = None if plan.market.made_to_order else plan.copies
    return replace(_expected(plan.market, plan.price_ticks, stock), revenue=revenue, profit=profit)


def demand(market: Market, prices: Ints) -> Floats:
    """How many people want each of our items, and deals, most, whatever the limits."""
    if market.has_baskets:
        people = (
            even_stream(market, Rows.of(market))[0] if market.is_uncertain else own_shoppers(market)
        )
        baskets, _ = fill_baskets(market, people, prices)
        takers = [baskets.people @ (baskets.deal == d).any(axis=1) for d in market.offers.deals]
        return np.append(baskets.total(len(market.items)), takers)
    if market.is_uncertain:  # no tie is the seller's to settle
        rows, asked = Rows.of(market), all_prices(market, prices)
        wanting = chances(rows, asked, len(prices)) * rows.people[rows.table.row]
        return np.bincount(rows.table.item, wanting, len(asked))[: len(prices)].astype(float)
    sales, _ = _first_choices(market, prices)
    return np.bincount(sales.item, sales.units, len(prices)).astype(float)


def _first_choices(market: Market, prices: Ints) -> tuple[Sales, NDArray[np.bool_]]:
    """Each row's best item, with ties to the seller's gain; and which sales have no alternative."""
    gain = market.price_space.after_tax(prices) - market.cost_ticks
    posted = Rationing(market.plain, prices, gain)
    table = posted.table
    pairs = np.flatnonzero(posted.first_choices)
    pairs = pairs[np.lexsort((-gain[table.item[pairs]], table.row[pairs]))]
    rows, first, ties = np.unique(table.row[pairs], return_index=True, return_counts=True)
    item, must_buy = table.item[pairs[first]], posted.best[rows] > 0
    buys = must_buy | (gain[item] > 0)
    return Sales(rows[buys], item[buys], table.counts[rows[buys]]), (must_buy & (ties == 1))[buys]


def _expected(market: Market, prices: Ints, stock: Ints | None = None) -> Outcome:
    found = expect(market, prices, stock)
    choices = _with_nothing(found.chances.multiply(found.people[:, None]), found.people)
    money = round(found.revenue, 6), round(found.profit, 6)
    shares = found.shares if market.has_baskets else None
    return Outcome(market, prices, *money, round(found.envy, 6), choices, _shares=shares)


def _as_planned(plan: Plan) -> Outcome:
    market, (row, item, units) = plan.market, plan.sales
    if plan.baskets is not None:
        bought = plan.baskets.by_row(market.valuations.n_rows, len(market.all_items))
        figures = plan.revenue, plan.profit, 0, _with_nothing(bought, market.counts)
        earned = plan.to_frame()["profit"].to_numpy()
        return Outcome(
            market, plan.price_ticks, *figures, _shares=plan.shares, _item_profits=earned
        )
    bought = csr_array((units, (row, item)), (market.valuations.n_rows, len(market.all_items)))
    if market.competitors:
        elsewhere = expect(market, np.full_like(plan.price_ticks, NOT_OFFERED)).chances
        bought = bought + elsewhere.multiply((market.counts - bought.sum(axis=1))[:, None])
    choices = _with_nothing(bought, market.counts)
    return Outcome(market, plan.price_ticks, plan.revenue, plan.profit, 0, choices)


def _with_nothing(bought: csr_array, people: Floats | Ints) -> csr_array:
    nothing = np.maximum(people - bought.sum(axis=1), 0)
    return csr_array(hstack((bought, csr_array(nothing[:, None]))), dtype=float)
