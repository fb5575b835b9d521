"""A seller's price list in a simulation: as given, or fitted to the rules."""

from collections.abc import Iterator

import numpy as np

from envysim.demand.kinds import demand_of
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan, Sales
from envysim.market.rules import audit
from envysim.market.supply import UNLIMITED
from envysim.pricing.forecasting import Forecaster
from envysim.pricing.lists.baskets import menu_of
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.lists.ranges import is_legal
from envysim.pricing.posted import post_ticks, read_list
from envysim.pricing.valuation import value_list

__all__ = ["broken_rules", "listed_plan", "read_list", "within_rules"]


def listed_plan(market: Market, prices: Ints, most: Ints | None = None) -> Plan:
    """What a seller makes at given prices: the quantities, or what it believes would earn most."""
    if market.is_uncertain:
        # Untested, since the rounds will tell.
        return value_list(market, prices, most, forecaster=Forecaster(market, demand_of(market)))
    return post_ticks(market, prices, UNLIMITED if most is None else most).plan


def within_rules(plan: Plan, shop: Market) -> Plan:
    """The plan at the nearest prices that the shop's rules allow, with the same quantities."""
    if shop.has_baskets:
        is_kept = is_legal(shop, plan.price_ticks)
        return (
            plan
            if is_kept
            else plan.replace(price_ticks=nearest_list(menu_of(shop), plan.price_ticks))
        )
    prices = nearest_list(shop, plan.price_ticks)
    if np.array_equal(prices, plan.price_ticks):
        return plan
    offered = prices != NOT_OFFERED
    sales = Sales(*(part[offered[plan.sales.item]] for part in plan.sales))
    return Plan(plan.market, prices, plan.copies * offered, sales, plan.algorithm)


def broken_rules(plan: Plan, shop: Market) -> Iterator[str]:
    """A sentence for each of the shop's price rules that a plan breaks."""
    listed = zip(shop.offers.names, plan.price_ticks.tolist(), strict=True)
    prices = {item: ticks for item, ticks in listed if ticks != NOT_OFFERED}
    costs = dict(zip(shop.offers.names, shop.price_space.costs.tolist(), strict=True))
    return audit.broken_rules(shop.list_rules, prices, costs)
