"""A plan: what to make, what to charge, who buys what, and what is proved about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from envysim.market.audit import Audit, audit
from envysim.market.competitors import NOBODY, US
from envysim.market.forecast import Forecast, Hedge
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints, from_ticks
from envysim.market.offers import NOTHING, Baskets, OfferUse
from envysim.market.reply import Reply
from envysim.notebook import Shown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["NOT_OFFERED", "LimitUse", "Plan", "Sales", "basket_shares", "item_columns"]


class Sales(NamedTuple):
    """Who buys what: `units[k]` people of row `row[k]` each buy one copy of `item[k]`."""

    row: Ints
    item: Ints
    units: Ints


@dataclass(frozen=True)
class LimitUse:
    """How much of one limit a plan uses.

    Attributes:
        binding: Whether the limit stands in the way of one more copy.
        worth: Roughly the profit that one more unit would bring; None if it was not estimated.
    """

    kind: str
    name: str
    used: float
    limit: float
    binding: bool
    worth: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Shown):
    """What to make and what to charge. Totals are worked out exactly from prices and sales.

    Where the market is a sample or people choose by logit, `revenue`, `cost`, `profit`, `gain`,
    `shares` and `envy_violations` are those of the `forecast`, and nothing is proved. `allocation`,
    `welfare` and the `audit` then describe one round in which the table's own rows come.

    Attributes:
        algorithm: The name of the algorithm that made it.
        guarantee: g with profit ≥ optimum / g; None if no factor is proved.
        guarantee_in_expectation: Whether g holds only for the mean over random draws.
        oracle: The oracles that were asked, by name.
        alpha: Their certified factor, the worst over all calls.
        expected_revenue: Where demand can exceed supply, the revenue if consumers come at random.
        current_profit: What today's list earns, if the market has one and its table is true.
        arrival_profit: If such a plan leaves some envious, its profit when they come at random,
            which is how today's list is measured too; else None.
        forecast: What to expect if the market is uncertain or the plan is hedged; else None.
        hedge: For a hedged plan, its settings and the forecast of the plan that it started from.
        is_played: Whether the `forecast` comes from rounds of the Mesa market, with a user's own
            consumers or with competitors who reply. The plan's totals are then the forecast's.
        reply: What the competitors do about the list, and what it earns `before` and `after` that.
        limits: The use of each limit.
        offers: What each deal and discount that is on offer brings.
        notes: What a user should know, such as why nothing sells.
        details: Further entries of `to_dict`, particular to an algorithm.
    """

    market: Market
    price_ticks: Ints  # for each of `market.offers`; NOT_OFFERED for one that is not made
    copies: Ints
    sales: Sales
    algorithm: str = "custom"
    bound_ticks: int | None = None
    guarantee: float | None = None
    guarantee_in_expectation: bool = False
    oracle: str | None = None
    alpha: float | None = None
    expected_revenue: float | None = None
    limits: tuple[LimitUse, ...] = ()
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    current_profit: float | None = None
    forecast: Forecast | None = None
    hedge: Hedge | None = None
    arrival_profit: float | None = None
    baskets: Baskets | None = None  # everybody's, if the market has baskets
    offers: tuple[OfferUse, ...] = ()
    is_played: bool = False
    reply: Reply | None = None

    @classmethod
    def empty(cls, market: Market) -> Plan:
        """The plan that makes nothing."""
        size, none = len(market.items), np.zeros(0, dtype=np.int64)
        prices = np.full(
            len(market.offers) if market.has_baskets else size, NOT_OFFERED, dtype=np.int64
        )
        return cls(market, prices, np.zeros(size, dtype=np.int64), Sales(none, none, none))

    @classmethod
    def of_baskets(
        cls, market: Market, prices: Ints, baskets: Baskets, copies: Ints | None = None
    ) -> Plan:
        """The plan in which whole people fill these baskets. By default it makes what sells."""
        baskets = baskets._replace(people=baskets.people.astype(np.int64))
        line, category = np.nonzero((baskets.item != NOTHING) & (baskets.item < len(market.items)))
        sales = Sales(baskets.row[line], baskets.item[line, category], baskets.people[line])
        made = baskets.total(len(market.items)) if copies is None else copies
        return cls(market, prices, made, sales, baskets=baskets)

    def replace(self, **changes: Any) -> Plan:
        """A copy with some fields changed."""
        return replace(self, **changes)

    @cached_property
    def sold(self) -> Ints:
        """The copies sold of each item, in item order."""
        sold = np.zeros(len(self.copies), dtype=np.int64)
        np.add.at(sold, self.sales.item, self.sales.units)
        return sold

    @cached_property
    def revenue_ticks(self) -> int:
        market, size = self.market, len(self.copies)
        if self.baskets is not None:
            return market.revenue_ticks(
                self.baskets.total(size, self.baskets.paid), np.ones(size, int)
            )
        return market.revenue_ticks(self.price_ticks[:size], self.sold)

    @cached_property
    def cost_ticks(self) -> int:
        market = self.market
        is_reserve = market.to_order & (not market.made_to_order)  # room that is kept for orders
        return market.production_cost_ticks(np.where(is_reserve, self.sold, self.copies))

    @property
    def profit_ticks(self) -> int:
        return self.revenue_ticks - self.cost_ticks

    @cached_property
    def welfare_ticks(self) -> int:
        row, item, units = self.sales
        return int(self.market.valuations.value_of(row, item) @ units) - self.cost_ticks

    @property
    def _expected(self) -> Forecast | None:
        return self.forecast if self.market.is_uncertain or self.is_played else None

    @property
    def revenue(self) -> float:
        """What the buyers pay, less any tax."""
        return self._expected.revenue if self._expected else from_ticks(self.revenue_ticks)

    @property
    def cost(self) -> float:
        """What the production costs, with its fixed costs."""
        return self._expected.cost if self._expected else from_ticks(self.cost_ticks)

    @property
    def profit(self) -> float:
        """Revenue less cost."""
        return self._expected.profit if self._expected else from_ticks(self.profit_ticks)

    @property
    def welfare(self) -> float:
        """The buyers' values less cost."""
        return from_ticks(self.welfare_ticks)

    @property
    def gain(self) -> float | None:
        """How much more this earns than today's list; None without one."""
        if self.forecast:
            return self.forecast.gain
        profit = self.profit if self.arrival_profit is None else self.arrival_profit
        return None if self.current_profit is None else round(profit - self.current_profit, 6)

    @property
    def upper_bound(self) -> float | None:
        """A proved bound on the best envy-free profit, or None."""
        return None if self.bound_ticks is None else from_ticks(self.bound_ticks)

    @property
    def optimal(self) -> bool:
        """Whether it is proved that no envy-free plan earns more."""
        is_bound = self.bound_ticks == self.profit_ticks
        return is_bound and self.audit.envy_free and not self.audit.broken_rules

    @property
    def prices(self) -> dict[str, float | None]:
        """The price of each item and deal, or None if it is not offered."""
        names = (*self.market.items, *self.market.deals)
        return {
            name: None if ticks == NOT_OFFERED else from_ticks(ticks)
            for name, ticks in zip(names, self.price_ticks[: len(names)].tolist(), strict=True)
        }

    @property
    def discounts(self) -> dict[str, float]:
        """The share off the bill for each segment that may have a discount."""
        shares = self.price_ticks[len(self.copies) + len(self.market.deals) :].clip(0)
        return dict(zip(self.market.rules.discounts, map(from_ticks, shares), strict=True))

    @property
    def replies(self) -> dict[str, dict[str, float | None]]:
        """Each competitor's new prices, if the plan was made with `rivals="reply"`."""
        theirs = self.reply.prices if self.reply and self.reply.is_foreseen else {}
        return {name: dict(prices) for name, prices in theirs.items()}

    @property
    def production(self) -> dict[str, int]:
        """The copies to make of each item."""
        return dict(zip(self.market.items, self.copies.tolist(), strict=True))

    @property
    def allocation(self) -> list[dict[str, Any]]:
        """Who buys what, buyers only."""
        consumers, items = self.market.consumers, self.market.items
        return [
            {"consumer": consumers[row], "item": items[item], "units": units}
            for row, item, units in zip(*(part.tolist() for part in self.sales), strict=True)
        ]

    @property
    def shares(self) -> dict[str, float]:
        """The share of all people who buy from "us", from each competitor, and from "none"."""
        if self._expected:
            return dict(self._expected.shares)
        if self.baskets is not None:
            return basket_shares(self.market, self.baskets)
        market, table = self.market, self.market.all_valuations
        others = market.counts
        np.subtract.at(others, self.sales.row, self.sales.units)
        asked = np.append(np.full(len(market.items), NOT_OFFERED), market.rival_price_ticks)
        gain = np.where(asked[table.item] == NOT_OFFERED, 0, table.value - asked[table.item])
        best = (gain > 0) & (gain == market.outside[table.row])
        row, seller = table.row[best], market.seller_of[table.item[best]]
        split = others[row] / np.bincount(row, minlength=table.n_rows)[row]
        people = np.bincount(seller, split, 1 + len(market.competitors)).tolist()
        people[0] = int(self.sales.units.sum())
        people.append(int(others[market.outside == 0].sum()))
        sellers = zip((US, *market.competitors, NOBODY), people, strict=True)
        return {name: count / max(market.population, 1) for name, count in sellers}

    @cached_property
    def audit(self) -> Audit:
        """The independent check of this plan against its own market."""
        return audit(self.market, self)

    @property
    def envy_violations(self) -> int:
        """How many people would rather have something else on offer."""
        expected = self._expected
        return round(expected.envy_violations) if expected else self.audit.envy_violations

    def to_frame(self) -> pd.DataFrame:
        """A row for each item: `price`, `unit_cost`, `make`, `sell`, `profit`, and any `current`.

        Under uncertain demand, sales and profit are the expected ones, and the items' profits add
        up to the forecast's.
        """
        import pandas as pd

        return pd.DataFrame(item_columns(self))

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data, which is what `envysim price --json` prints."""
        record = {key: getattr(self, key) for key in _RECORDED}
        if self.expected_revenue is not None:
            record["expected_revenue"] = self.expected_revenue
        if (current := self.market.current) is not None:
            record["current"] = {item: current.get(item) for item in self.prices}
            record |= {"current_profit": self.current_profit, "gain": self.gain}
        for key, part in (
            ("forecast", self.forecast),
            ("hedge", self.hedge),
            ("reply", self.reply),
        ):
            record |= {key: part.to_dict()} if part else {}
        if self.replies:
            record["replies"] = self.replies
        if self.market.has_baskets:
            record |= {"discounts": self.discounts, "offers": list(map(asdict, self.offers))}
        limits = [asdict(limit) for limit in self.limits]
        return record | {"limits": limits, "notes": list(self.notes)} | dict(self.details)

    def __repr__(self) -> str:
        return f"<Plan {self.algorithm}: profit {self.profit:,} from {self.copies.sum():,} copies>"


def basket_shares(market: Market, baskets: Baskets) -> dict[str, float]:
    """The share of people who buy anything from each seller, and nothing. One may buy from two."""
    seller, everybody = np.append(market.seller_of, NOTHING)[baskets.item], baskets.people.sum()
    marks = [(seller == number).any(axis=1) for number in range(1 + len(market.competitors))]
    marks.append((seller == NOTHING).all(axis=1))
    sellers = zip((US, *market.competitors, NOBODY), marks, strict=True)
    return {name: float(baskets.people @ mark / (everybody or 1)) for name, mark in sellers}


_RECORDED = (
    "algorithm",
    "revenue",
    "cost",
    "profit",
    "welfare",
    "envy_violations",
    "upper_bound",
    "optimal",
    "guarantee",
    "guarantee_in_expectation",
    "oracle",
    "alpha",
    "prices",
    "production",
    "shares",
    "allocation",
)


def item_columns(plan: Plan) -> dict[str, Any]:
    """The columns of `Plan.to_frame`, for a caller that need not load pandas."""
    market, expected = plan.market, plan._expected
    sold = np.array([expected.sales.get(i, 0) for i in market.items]) if expected else plan.sold
    made = np.where(market.to_order, sold, plan.copies)
    size = len(market.items)
    prices = np.maximum(plan.price_ticks[:size], 0).astype(float)
    if plan.baskets is not None:  # what a copy fetches, with deals and discounts
        np.divide(
            plan.baskets.total(size, plan.baskets.paid), plan.sold, prices, where=plan.sold > 0
        )
    revenue = sold * prices * market.price_space.kept[:size]
    cost = made * market.cost_ticks.astype(float) + market.fixed_cost_ticks * np.minimum(made, 1)
    if expected and revenue.any():
        # What is made to order and not sold loses its margin, and not its whole price.
        margin = np.maximum(revenue - sold * market.cost_ticks * market.to_order, 0)
        stake = margin if margin.any() else revenue
        revenue += (expected.profit * TICKS + cost.sum() - revenue.sum()) * stake / stake.sum()
    columns: dict[str, Any] = {"item": market.items}
    if (current := market.current) is not None:
        columns["current"] = np.array([current.get(item) for item in market.items], dtype=float)
    columns["price"] = np.array(list(plan.prices.values())[:size], dtype=float)
    columns |= {"unit_cost": market.cost_ticks / TICKS, "make": plan.copies, "sell": sold}
    return columns | {"profit": np.rint(revenue - cost) / TICKS}
