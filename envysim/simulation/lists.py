"""A seller's price list in a simulation: as given, or fitted to the rules."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from envysim.demand.kinds import demand_of
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints, to_count, to_ticks
from envysim.market.plan import Plan, Sales
from envysim.market.rules import audit
from envysim.market.supply import UNLIMITED
from envysim.market.terms import per_item
from envysim.pricing.forecasting import Forecaster
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.posted import post_ticks
from envysim.pricing.valuation import value_list

__all__ = ["broken_rules", "listed_plan", "read_list", "within_rules"]


def read_list(
    market: Market, prices: Mapping[str, Any], quantities: Mapping[str, Any] | None
) -> tuple[Ints, Ints]:
    """Prices in ticks or NOT_OFFERED, and copies or UNLIMITED, by item number."""
    index = {item: number for number, item in enumerate(market.items)}
    return (
        per_item(prices, index, to_ticks, NOT_OFFERED, "price"),
        per_item(quantities, index, to_count, UNLIMITED, "quantity"),
    )


def listed_plan(market: Market, prices: Ints, most: Ints | None = None) -> Plan:
    """What a seller makes at given prices: the quantities, or what it believes would earn most."""
    if market.is_uncertain:
        # Untested, since the rounds will tell.
        return value_list(market, prices, most, forecaster=Forecaster(market, demand_of(market)))
    return post_ticks(market, prices, UNLIMITED if most is None else most).plan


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
