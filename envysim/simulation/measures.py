"""The measures. Each is a function of one seller's trade with a group of shoppers."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from envysim.market.money import NOT_OFFERED, TICKS, Ints, from_ticks
from envysim.market.plan import Plan
from envysim.simulation.accounts import Accounts, Outcomes, Round

__all__ = ["MEASURES", "Trade", "gini"]


@dataclass(frozen=True, eq=False)
class Trade:
    """One seller's trade in a round, with all shoppers or those of a segment. Money is in ticks."""

    round: Round
    accounts: Accounts
    segment: str | None = None

    @cached_property
    def shoppers(self) -> Outcomes:
        """How each in the group fared, whomever they bought from."""
        everyone, today = self.round.outcomes, self.round.marketplace.today
        if self.segment is None:
            return everyone
        code = today.register.segments.index(self.segment)
        return everyone.among(today.segment[everyone.place] == code)

    @cached_property
    def sold(self) -> Ints:
        """The copies of each item that the group bought."""
        own = self.accounts
        return own.sold if self.segment is None else own.count(self.shoppers.bought)

    @cached_property
    def envied(self) -> Ints:
        """For each item, the envious in the group who liked it best."""
        return self.accounts.count(self.shoppers.missed)

    @cached_property
    def paid(self) -> int:
        """What the buyers paid, tax included."""
        return _total(*self.shoppers.takings(self.accounts, self.sold))

    @cached_property
    def revenue(self) -> int:
        """What the buyers paid, less tax."""
        return self.accounts.shop.revenue_ticks(*self.shoppers.takings(self.accounts, self.sold))

    @cached_property
    def cost(self) -> int:
        """The cost of all that was made; for a segment, the unit costs of what it bought."""
        shop = self.accounts.shop
        if self.segment is None:
            return shop.production_cost_ticks(self.accounts.made)
        return _total(shop.cost_ticks, self.sold)

    @cached_property
    def surplus(self) -> int:
        """The utility of this seller's buyers."""
        return self.shoppers.surplus(self.accounts)

    @property
    def profit(self) -> int:
        """Revenue less cost, and at the end of our season what the leftovers fetch."""
        is_ours = self.segment is None and self.accounts is self.round.accounts[0]
        return self.revenue - self.cost + self.round.season.salvage * is_ours

    @property
    def welfare(self) -> int:
        """The buyers' values less cost."""
        return self.paid + self.surplus - self.cost

    @cached_property
    def informed_profit(self) -> int:
        """What a fully informed seller expects from the group."""
        plan = self.round.informed
        assert plan is not None
        if self.segment is None:
            return plan.profit_ticks
        if plan.baskets is not None:
            costs = _total(plan.market.cost_ticks, _planned_sales(plan, self.segment))
            return _planned_part(plan, self.segment) - costs
        margins = plan.market.price_space.after_tax(plan.price_ticks) - plan.market.cost_ticks
        return _total(margins, _planned_sales(plan, self.segment))


def _total(amounts: Ints, copies: Ints) -> int:
    """Σ amount × copies, in integers that cannot overflow."""
    return int(amounts.astype(object) @ copies.astype(object))


def _planned_sales(plan: Plan, segment: str) -> Ints:
    row, item, units = plan.sales
    theirs = np.array(plan.market.segments or (), dtype=object)[row] == segment
    return np.bincount(item[theirs], units[theirs], len(plan.copies)).astype(np.int64)


def _planned_part(plan: Plan, segment: str) -> int:
    """The revenue that a plan has from a segment."""
    market, size = plan.market, len(plan.copies)
    if (baskets := plan.baskets) is None:
        return market.revenue_ticks(plan.price_ticks[:size], _planned_sales(plan, segment))
    theirs = np.array(market.segments or (), dtype=object)[baskets.row, None] == segment
    return market.revenue_ticks(baskets.total(size, baskets.paid * theirs), np.ones(size, int))


def _planned_revenue(trade: Trade) -> float:
    plan = trade.accounts.plan
    if trade.segment is None:
        return plan.revenue if plan.expected_revenue is None else plan.expected_revenue
    if plan.market.segments is None:
        return math.nan
    part = _planned_part(plan, trade.segment)
    if plan.expected_revenue is None or not plan.revenue_ticks:
        return from_ticks(part)
    return plan.expected_revenue * part / plan.revenue_ticks


def _market_welfare(trade: Trade) -> float:
    trades = (Trade(trade.round, accounts, trade.segment) for accounts in trade.round.accounts)
    if trade.segment is not None:
        return from_ticks(sum(each.welfare for each in trades))
    enjoyed = trade.shoppers.paid.sum() + trade.shoppers.utility.sum()
    return from_ticks(int(enjoyed) - sum(each.cost for each in trades))


def _prices(trade: Trade) -> dict[str, float]:
    listed = zip(trade.accounts.shop.items, trade.accounts.prices.tolist(), strict=True)
    if trade.accounts.shop.has_baskets:
        listed = zip(trade.accounts.shop.offers.names, trade.accounts.plan.price_ticks, strict=True)
    return {item: from_ticks(ticks) for item, ticks in listed if ticks != NOT_OFFERED}


def _mean_price(trade: Trade) -> float:
    prices = trade.accounts.prices[trade.accounts.prices != NOT_OFFERED]
    return round(float(prices.mean()) / TICKS, 6) if len(prices) else math.nan


def _share(trade: Trade) -> float:
    return trade.shoppers.buyers(trade.accounts) / max(1, len(trade.shoppers.item))


def gini(surplus: Ints) -> float:
    """The Gini coefficient: 0 if all have the same, near 1 if one has it all. A loss is 0."""
    gains = np.sort(surplus[surplus > 0]) / TICKS
    if not len(gains):
        return 0.0
    people = len(surplus)
    rank = np.arange(people - len(gains), people) + 1
    return float(((2 * rank - people - 1) * gains).sum() / (people * gains.sum()))


def _count(marked: np.ndarray) -> int:
    return int(np.count_nonzero(marked))


# `columns` says which tables hold each measure, and docs/measures.md what it means.
MEASURES: Mapping[str, Callable[[Trade], Any]] = {
    "seller": lambda t: t.accounts.seller,
    "segment": lambda t: t.segment,
    "revenue": lambda t: from_ticks(t.revenue),
    "tax": lambda t: from_ticks(t.paid - t.revenue),
    "cost": lambda t: from_ticks(t.cost),
    "profit": lambda t: from_ticks(t.profit),
    "welfare": lambda t: from_ticks(t.welfare),
    "consumer_surplus": lambda t: from_ticks(t.surplus),
    "planned_revenue": _planned_revenue,
    "price": _mean_price,
    "prices": lambda t: json.dumps(_prices(t), ensure_ascii=False),
    "produced": lambda t: int(t.accounts.made.sum()),
    "sold": lambda t: int(t.sold.sum()),
    "waste": lambda t: int(t.accounts.waste.sum()),
    "carried": lambda t: int(t.accounts.carried.sum()),
    "replanned": lambda t: int(t.accounts.replanned),
    "consumers": lambda t: len(t.shoppers.item),
    "share": _share,
    "market_share": _share,
    "market_welfare": _market_welfare,
    "envy_violations": lambda t: _count(t.shoppers.envy),
    "envy_share": lambda t: _count(t.shoppers.envy) / max(1, len(t.shoppers.item)),
    "envy_total": lambda t: from_ticks(t.shoppers.envy.sum()),
    "envy_max": lambda t: from_ticks(t.shoppers.envy.max(initial=0)),
    "envied_by": lambda t: int(t.envied.sum()),
    "stockouts": lambda t: _count((t.envied > 0) & (t.accounts.sold == t.accounts.stock)),
    "turned_away": lambda t: _count(t.shoppers.turned_away),
    "surplus_gini": lambda t: gini(t.shoppers.utility),
    "best_welfare": lambda t: (
        math.nan if t.round.best_welfare is None else from_ticks(t.round.best_welfare)
    ),
    "welfare_share": lambda t: (
        t.welfare / t.round.best_welfare if t.round.best_welfare else math.nan
    ),
    "salvage": lambda t: from_ticks(t.round.season.salvage),
    "waiting": lambda t: t.round.season.waiting,
    "waiting_cost": lambda t: from_ticks(t.round.season.waiting_cost),
    "informed_profit": lambda t: from_ticks(t.informed_profit),
    "regret": lambda t: from_ticks(t.informed_profit - t.profit),
}
