"""The independent check of a plan. It shares no logic with the algorithms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from envysim.errors import InputError, unknown
from envysim.market.basket_audit import broken_terms, check_baskets
from envysim.market.constraints import Exclusion, Variety
from envysim.market.market import Market, check_market
from envysim.market.money import NOT_OFFERED, Ints, from_ticks
from envysim.market.offers import Baskets
from envysim.market.rules.audit import broken_rules
from envysim.market.tiers import Tiers

if TYPE_CHECKING:
    from envysim.market.plan import Plan

__all__ = ["Audit", "Envy", "audit", "too_many_offered"]

_NOTHING = -1


@dataclass(frozen=True)
class Envy:
    """`people` of the row `consumer` hold `holds`, but would gain `amount` each from `envies`.

    None stands for buying nothing, and "coffee + cake" for a basket.
    """

    consumer: str
    people: int
    holds: str | None
    envies: str | None
    amount: float


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """Who envies what, which limits are broken, and where the plan contradicts itself.

    Attributes:
        broken_limits: A sentence for each cap or constraint that the production breaks.
        faults: A sentence for each impossibility, such as selling more than was made.
        broken_rules: A sentence for each price rule that the prices break.
    """

    broken_limits: tuple[str, ...]
    faults: tuple[str, ...]
    _market: Market
    _envious: Ints  # a line per envious group: row, people, item held, item envied, amount
    broken_rules: tuple[str, ...] = ()
    _baskets: tuple[str | None, ...] = ()  # the names that stand in for the items, if any

    @property
    def envy_violations(self) -> int:
        """How many people are envious."""
        return int(self._envious[:, 1].sum())

    @property
    def envy_free(self) -> bool:
        """Whether nobody is envious."""
        return not len(self._envious)

    @property
    def feasible(self) -> bool:
        """Whether the plan can be carried out within the limits."""
        return not self.broken_limits and not self.faults

    @property
    def ok(self) -> bool:
        """Whether the plan is feasible, envy-free and within the price rules."""
        return self.feasible and self.envy_free and not self.broken_rules

    @cached_property
    def envy(self) -> tuple[Envy, ...]:
        """The envious consumers, the most envious first."""
        consumers, items = self._market.consumers, self._baskets or (*self._market.all_items, None)
        order = np.lexsort((self._envious[:, 0], -self._envious[:, 4]))
        return tuple(
            Envy(consumers[row], people, items[held], items[envied], from_ticks(amount))
            for row, people, held, envied, amount in self._envious[order].tolist()
        )

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain data."""
        return {
            "envy_violations": self.envy_violations,
            "envy": [vars(case).copy() for case in self.envy],
            "broken_limits": list(self.broken_limits),
            "broken_rules": list(self.broken_rules),
            "faults": list(self.faults),
        }

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        findings = [f"{self.envy_violations:,} envious", *self.broken_limits, *self.faults]
        findings += self.broken_rules
        return f"<Audit: {'; '.join(findings)}>"


def audit(market: Market, plan: Plan) -> Audit:
    """Check a plan against a market, which need not be the one that it was made for.

    A person is envious if some offered item, sold out or not, or buying nothing, would leave
    them strictly better off than what the plan gives them. Whoever buys none of our items takes
    the best that a competitor offers.

    Args:
        market: The values, limits and rules to check against.
        plan: The prices, production and sales.

    Returns:
        The findings, which are true if there is nothing wrong.
    """
    check_market("audit", market)
    if not hasattr(plan, "sales"):
        raise InputError(
            f"audit needs a Plan, not a {type(plan).__name__}. Get one from envysim.max_weq for "
            "a production, or from envysim.check for a price list."
        )
    if market.has_baskets or plan.market.has_baskets:
        return _audit_baskets(market, plan)
    items = _positions(plan.market.items, market.items, np.arange(len(plan.copies)), "item")
    prices = np.full(len(market.items), NOT_OFFERED, dtype=np.int64)
    made = np.zeros(len(market.items), dtype=np.int64)
    prices[items], made[items] = plan.price_ticks, plan.copies
    buyer = _positions(plan.market.consumers, market.consumers, plan.sales.row, "consumer")
    bought, units = items[plan.sales.item], plan.sales.units

    unserved = market.counts
    np.subtract.at(unserved, buyer, units)
    sold = np.zeros_like(made)
    np.add.at(sold, bought, units)
    faults = tuple(_faults(market, prices, made, sold, unserved, units))

    left_out = np.flatnonzero(unserved > 0)
    row = np.concatenate((buyer, left_out))
    people = np.concatenate((units, unserved[left_out]))
    elsewhere, taken = _favourites(market, np.full_like(prices, NOT_OFFERED), left_out)
    held = np.concatenate((bought, taken))
    utility = np.append(market.valuations.value_of(buyer, bought) - prices[bought], elsewhere)
    best_utility, best_item = _favourites(market, prices, row)
    shortfall = best_utility - utility
    groups = np.column_stack((row, people, held, best_item, shortfall))
    envious = groups[(shortfall > 0) & (people > 0)]
    limits, rules = tuple(_broken_limits(market, made)), tuple(_broken_rules(market, prices))
    return Audit(limits, faults, market, envious, rules)


def _audit_baskets(market: Market, plan: Plan) -> Audit:
    own, prices, size = plan.market, plan.price_ticks, len(market.items)
    if len({(m.all_items, m.offers.names, m.offers.n_categories) for m in (own, market)}) > 1:
        raise InputError(
            "The plan is for other items, categories, deals or discounts than the market has.",
            remedy="Give its prices to envysim.check instead.",
        )
    nothing = np.full((market.valuations.n_rows, market.offers.n_categories), _NOTHING)
    everybody = Baskets(np.arange(len(nothing)), market.counts, nothing, nothing, 0 * nothing)
    held, unserved = everybody, market.counts
    if plan.baskets is not None:
        rows = _positions(own.consumers, market.consumers, plan.baskets.row, "consumer")
        held = plan.baskets._replace(row=rows)
    np.subtract.at(unserved, held.row, held.people)
    if unserved.max(initial=0) > 0:
        left_out = everybody._replace(people=unserved.clip(0))
        held = Baskets(*map(np.concatenate, zip(held, left_out, strict=True)))
    shortfall, best, faults = check_baskets(market, prices, held)
    faults += _faults(market, prices, plan.copies, held.total(size), unserved, held.people)
    if not np.array_equal(plan.sold, held.total(size)):
        faults.append("the sales are not what the baskets hold")
    lines = np.flatnonzero((shortfall > 0) & (held.people > 0))
    names = tuple(map(market.offers.describe, np.vstack((held.item[lines], best[lines])).tolist()))
    numbers = np.arange(len(names)).reshape(2, -1)
    envious = np.column_stack((held.row[lines], held.people[lines], *numbers, shortfall[lines]))
    limits, rules = _broken_limits(market, plan.copies), _broken_rules(market, prices)
    return Audit(tuple(limits), tuple(faults), market, envious, tuple(rules), names)


def _positions(names: Sequence[str], known: Sequence[str], chosen: Ints, kind: str) -> Ints:
    if names is known or names == known:
        return chosen
    position = {name: number for number, name in enumerate(known)}
    try:
        return np.array([position[names[number]] for number in chosen], dtype=np.int64)
    except KeyError as missing:
        raise unknown(kind, missing.args[0], known, "the plan") from None


def _favourites(market: Market, prices: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The most that these rows can gain from any seller, and from which item."""
    table, asked = market.all_valuations, np.append(prices, market.rival_price_ticks)
    if np.all(asked == NOT_OFFERED):
        return np.zeros_like(rows), np.full_like(rows, _NOTHING)
    posted = asked[table.item]
    gain = np.where(posted == NOT_OFFERED, 0, table.value - posted)
    best_utility = np.zeros(table.n_rows, dtype=np.int64)
    np.maximum.at(best_utility, table.row, gain)
    best = np.flatnonzero((gain > 0) & (gain == best_utility[table.row]))
    first = best[np.diff(table.row[best], prepend=-1) > 0]
    best_item = np.full(table.n_rows, _NOTHING, dtype=np.int64)
    best_item[table.row[first]] = table.item[first]
    return best_utility[rows], best_item[rows]


def _broken_rules(market: Market, prices: Ints) -> Iterator[str]:
    if not (market.has_rules or market.has_baskets):
        return
    names, rules, each = market.items, market.rules, market.cost_ticks
    if market.has_baskets:
        names, each = market.offers.names, market.offers.dearest(each)
        rules = replace(market.list_rules, rules=rules.rules)
        yield from broken_terms(market, prices)
    asked = dict(zip(names, prices.tolist(), strict=True))
    offered = {item: price for item, price in asked.items() if price != NOT_OFFERED}
    yield from broken_rules(rules, offered, dict(zip(names, each.tolist(), strict=True)))
    # A rule can put an item on the list that nobody buys, and it takes a place there too.
    yield from (f"too many items are on offer: {why}" for why in too_many_offered(market, prices))
    on_list = {item: int(item in offered) for item in market.items}
    lines = (rule for rule in market.constraints if isinstance(rule, Tiers))
    yield from filter(None, (line.unnested(on_list) for line in lines))


def too_many_offered(market: Market, prices: Ints) -> Iterator[str]:
    """The varieties and exclusions that a list breaks if all that it offers is made."""
    on_list = dict(zip(market.items, (prices != NOT_OFFERED).astype(int).tolist(), strict=False))
    for rule in market.constraints:
        if isinstance(rule, Variety | Exclusion) and (breach := rule.breach(on_list)):
            yield breach


def _broken_limits(market: Market, made: Ints) -> Iterator[str]:
    production = dict(zip(market.items, made.tolist(), strict=True))
    for item, cap in market.caps.items():
        if production[item] > cap:
            yield f"item {item!r} is over its cap: {production[item]} of {cap}"
    yield from filter(None, (rule.breach(production) for rule in market.constraints))


def _faults(
    market: Market, prices: Ints, made: Ints, sold: Ints, unserved: Ints, units: Ints
) -> Iterator[str]:
    if np.any(units < 0) or np.any(made < 0):
        yield "a quantity is negative"
    for item in np.flatnonzero(prices < NOT_OFFERED):
        yield f"item {market.offers.names[item]!r} has a negative price"
    for item in np.flatnonzero(sold > made):
        yield f"item {market.items[item]!r} sells {sold[item]} copies of {made[item]} made"
    for item in np.flatnonzero((sold > 0) & (prices[: len(sold)] == NOT_OFFERED)):
        yield f"item {market.items[item]!r} is sold without a price"
    for row in np.flatnonzero(unserved < 0):
        yield f"consumer {market.consumers[row]!r} buys more than one item a person"
