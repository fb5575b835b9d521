"""The plan that a given price list leads to."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from envysim.market.market import Market
from envysim.market.money import Ints, to_count, to_ticks
from envysim.market.plan import NOT_OFFERED, Plan, Sales
from envysim.market.supply import UNLIMITED
from envysim.market.terms import per_item
from envysim.pricing.clearing import clear
from envysim.pricing.serving import Counter, serve

__all__ = ["Posting", "plan_of_sales", "post", "posted_plan"]

_MOST_NAMED = 5


class Posting(NamedTuple):
    """The most profitable plan at a list's prices, and an envy-free one if there is any."""

    plan: Plan
    envy_free_possible: bool | None
    envy_free_plan: Plan | None


def posted_plan(
    market: Market, prices: Mapping[str, Any], quantities: Mapping[str, Any] | None = None
) -> Plan:
    """What a seller who posts this list makes, and whom it hopes to serve. See `post`."""
    return post(market, prices, quantities).plan


def post(
    market: Market, prices: Mapping[str, Any], quantities: Mapping[str, Any] | None = None
) -> Posting:
    """Work out a price list. An item without a price is not offered.

    If every offered item has a quantity and the limits allow them, exactly those are made,
    sold or not. Otherwise a quantity is the most to make, and only what sells is made.
    """
    index = {item: number for number, item in enumerate(market.items)}
    asked = per_item(prices, index, to_ticks, NOT_OFFERED, "price")
    offered = asked != NOT_OFFERED
    most = np.where(offered, per_item(quantities, index, to_count, UNLIMITED, "quantity"), 0)
    is_stock = bool(np.all(most < UNLIMITED)) and market.supply.allows(most)
    if is_stock:
        shop = market.replace(costs=None, caps=_caps(market, most), constraints=(), oracle=None)
        counter = Counter(shop, asked, asked)
    else:
        shop = market.replace(costs=None, caps=_caps(market, most))
        counter = Counter(shop, asked, asked - market.cost_ticks)
    notes = _notes(market, asked, most, is_stock)

    def plan_of(sales: Sales) -> Plan:
        plan = plan_of_sales(market, asked, sales).replace(algorithm="price-list", notes=notes)
        return plan.replace(copies=most) if is_stock else plan

    best = plan_of(serve(counter))
    if not best.envy_violations:
        return Posting(best, True, best)
    possible, copies = clear(counter)
    if copies is None:
        return Posting(best, possible, None)
    fair = plan_of(counter.hand_out(copies, counter.first_choices))
    return Posting(fair if fair.profit_ticks >= best.profit_ticks else best, True, fair)


def plan_of_sales(market: Market, prices: Ints, sales: Sales) -> Plan:
    """The plan that makes exactly what it sells."""
    copies = np.zeros(len(prices), dtype=np.int64)
    np.add.at(copies, sales.item, sales.units)
    return Plan(market, prices, copies, sales)


def _caps(market: Market, most: Ints) -> dict[str, int]:
    caps = np.minimum(market.cap_counts, most).tolist()
    return {item: cap for item, cap in zip(market.items, caps, strict=True) if cap < UNLIMITED}


def _notes(market: Market, asked: Ints, most: Ints, is_stock: bool) -> tuple[str, ...]:
    notes = []
    given = np.where(most < UNLIMITED, most, 0)
    if not market.supply.allows(given):
        empty = Plan.empty(market)
        broken = "; ".join(empty.replace(copies=given).audit.broken_limits[:_MOST_NAMED])
        notes.append(f"The listed quantities cannot all be made ({broken}), so fewer are.")
    losing = np.flatnonzero((asked != NOT_OFFERED) & (asked < market.cost_ticks))
    if len(losing):
        names = ", ".join(repr(market.items[item]) for item in losing[:_MOST_NAMED])
        more = f" and {len(losing) - _MOST_NAMED} more" if len(losing) > _MOST_NAMED else ""
        notes.append(f"Priced below cost{'' if is_stock else ', so not made'}: {names}{more}.")
    return tuple(notes)
