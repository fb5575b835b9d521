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
from envysim.pricing.lists.allocation import plan_of
from envysim.pricing.rationing import Rationing, serve

__all__ = ["Allocations", "post", "post_ticks", "read_list"]

_MOST_NAMED = 5


class Allocations(NamedTuple):
    """The most profitable plan at a list's prices, and an envy-free one if there is any.

    `is_best` says that no other envy-free plan at these prices earns more.
    """

    plan: Plan
    envy_free_possible: bool | None
    envy_free_plan: Plan | None
    is_best: bool = False


def post(
    market: Market, prices: Mapping[str, Any], quantities: Mapping[str, Any] | None = None
) -> Allocations:
    """Work out a price list. An item without a price is not offered.

    If every offered item has a quantity and the limits allow them, exactly those are made,
    sold or not. Otherwise a quantity is the most to make, and only what sells is made.
    """
    return post_ticks(market, *read_list(market, prices, quantities))


def read_list(
    market: Market, prices: Mapping[str, Any], quantities: Mapping[str, Any] | None
) -> tuple[Ints, Ints]:
    """By offer, prices in ticks or NOT_OFFERED; and by item, copies or UNLIMITED."""
    index = {item: number for number, item in enumerate(market.items)}
    if not market.has_baskets:
        asked = per_item(prices, index, to_ticks, NOT_OFFERED, "price")
    else:
        from envysim.pricing.baskets import read_offers

        asked = read_offers(market, prices)
    return asked, per_item(quantities, index, to_count, UNLIMITED, "quantity")


def post_ticks(market: Market, asked: Ints, most: Ints | int = UNLIMITED) -> Allocations:
    """`post`, for prices and quantities as arrays."""
    most = np.where(asked[: len(market.items)] != NOT_OFFERED, most, 0)
    is_stock = bool(np.all(most < UNLIMITED)) and market.supply.allows(most)
    if market.has_baskets:
        from envysim.pricing.baskets import served

        plan = served(market, asked, most, is_stock=is_stock and not market.made_to_order)
        plan = plan.replace(algorithm="price-list", notes=_notes(plan, most))
        return (
            Allocations(plan, None, None) if plan.envy_violations else Allocations(plan, True, plan)
        )
    shop = market.plain.replace(costs=None, caps=_caps(market, most))
    kept = market.price_space.after_tax(asked)
    if is_stock and not market.made_to_order:
        rationing = Rationing(shop.replace(constraints=(), oracle=None), asked, kept)
    else:
        is_stock = False
        rationing = Rationing(shop, asked, kept - market.cost_ticks, market.fixed_cost_ticks)

    def listed(sales: Sales) -> Plan:
        plan = plan_of(market, asked, sales)
        plan = plan.replace(copies=most) if is_stock else plan
        return plan.replace(algorithm="price-list", notes=_notes(plan, most))

    best = listed(serve(rationing))
    is_best = rationing.first_served.alpha == 1 and not np.any(rationing.fixed_costs)
    if not best.envy_violations and is_best:
        return Allocations(best, True, best, True)
    possible, copies, is_best = clear(rationing)
    found = [] if best.envy_violations else [best]
    if copies is not None:
        found.append(listed(rationing.hand_out(copies, rationing.first_choices)))
    if not found:
        return Allocations(best, possible, None)
    fair = max(found, key=lambda plan: plan.profit_ticks)
    # A business with rules stands by its list, also where a price is below cost.
    stands_by = market.has_rules or market.current is not None
    chosen = fair if stands_by or fair.profit_ticks >= best.profit_ticks else best
    return Allocations(chosen, True, fair, is_best)


def _caps(market: Market, most: Ints) -> dict[str, int]:
    caps = np.minimum(market.cap_counts, most).tolist()
    return {item: cap for item, cap in zip(market.items, caps, strict=True) if cap < UNLIMITED}


def _notes(plan: Plan, most: Ints) -> tuple[str, ...]:
    market, asked, notes = plan.market, plan.price_ticks[: len(most)], []
    given = np.where(most < UNLIMITED, most, 0)
    if not market.supply.allows(given):
        empty = Plan.empty(market)
        broken = "; ".join(empty.replace(copies=given).audit.broken_limits[:_MOST_NAMED])
        notes.append(f"The listed quantities cannot all be made ({broken}), so fewer are.")
    losing = np.flatnonzero(
        (asked != NOT_OFFERED) & (market.price_space.after_tax(asked) < market.cost_ticks)
    )
    if len(losing):
        names = ", ".join(repr(market.items[item]) for item in losing[:_MOST_NAMED])
        more = f" and {len(losing) - _MOST_NAMED} more" if len(losing) > _MOST_NAMED else ""
        outcome = "" if plan.copies[losing].any() else ", so not made"
        notes.append(f"Priced below cost{outcome}: {names}{more}.")
    return tuple(notes)
