"""A seller's price list in a simulation: following another's, and keeping within the rules."""

from collections.abc import Iterator

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.plan import Plan, Sales
from envysim.market.rules import audit
from envysim.pricing.lists.fitting import nearest_list
from envysim.simulation.policy import Policy

__all__ = ["broken_rules", "followed_prices", "within_rules"]


def followed_prices(policy: Policy, shop: Market, last_prices: Ints) -> Ints:
    """A follower's prices within its rules. An item with no price to follow keeps its last one."""
    prices, space = last_prices.copy(), shop.price_space
    theirs = dict(zip(shop.all_items[len(prices) :], shop.rival_price_ticks.tolist(), strict=True))
    for own, followed in (policy.follow or {}).items():
        if (asked := theirs[followed]) != NOT_OFFERED:
            item = space.index[own]
            aim = max(asked - round(policy.undercut * TICKS) - round(asked * policy.margin), 0)
            below = space.round_down(item, aim)
            prices[item] = aim if below == NOT_OFFERED else below
    return nearest_list(shop, prices) if shop.rules else prices


def within_rules(plan: Plan, shop: Market) -> Plan:
    """The plan at the nearest prices that the shop's rules allow, with the same quantities."""
    prices = nearest_list(shop, plan.price_ticks)
    if np.array_equal(prices, plan.price_ticks):
        return plan
    offered = prices != NOT_OFFERED
    sales = Sales(*(part[offered[plan.sales.item]] for part in plan.sales))
    return Plan(plan.market, prices, plan.copies * offered, sales, plan.algorithm)


def broken_rules(plan: Plan, shop: Market) -> Iterator[str]:
    """A sentence for each of the shop's price rules that a plan breaks."""
    listed = zip(shop.items, plan.price_ticks.tolist(), strict=True)
    prices = {item: ticks for item, ticks in listed if ticks != NOT_OFFERED}
    costs = dict(zip(shop.items, shop.cost_ticks.tolist(), strict=True))
    return audit.broken_rules(shop.rules, prices, costs)
