"""The best prices for given sales. Envy-freeness is then a set of links, as ladders are."""

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan, Sales
from envysim.pricing.lists.allocation import plan_of
from envysim.pricing.lists.price_columns import ListShape
from envysim.pricing.lists.ranges import Links, highest_needed, is_legal, links_of, lowest_list

__all__ = ["highest_prices", "raised", "tidied"]


def highest_prices(market: Market, shape: ListShape, sales: Sales) -> Ints | None:
    """The highest legal list of a shape at which no buyer is envious; None if there is none."""
    table = market.net_valuations
    ceilings = highest_needed(market.price_space, table.top_value + 1)
    np.minimum.at(ceilings, sales.item, table.value_of(sales.row, sales.item))
    return shape.highest(market, ceilings, _envy_links(market, shape.offered, sales))


def raised(plan: Plan) -> Plan:
    """The same sales at the highest prices that keep them."""
    prices = highest_prices(plan.market, _shape(plan.market, plan.price_ticks), plan.sales)
    if prices is None or np.any((prices < plan.price_ticks) & (plan.copies > 0)):
        return plan
    return plan_of(plan.market, prices, plan.sales)


def tidied(plan: Plan) -> Plan:
    """The same sales, without needless changes, offers or absurd prices.

    An item that does not sell keeps today's price if it can. Otherwise it is withdrawn, or gets
    the lowest price at which it tempts nobody and loses nothing.
    """
    if np.any((plan.copies == 0) & (plan.price_ticks != NOT_OFFERED)):
        plan = plan.replace(price_ticks=raised(plan).price_ticks)
    market, prices = plan.market, plan.price_ticks.copy()
    space, table, unsold = market.price_space, market.net_valuations, plan.copies == 0
    utility = np.zeros(table.n_rows, dtype=np.int64)
    row, item, _ = plan.sales
    utility[row] = table.value_of(row, item) - prices[item]
    floors = np.zeros_like(prices)
    np.maximum.at(floors, table.item, table.value - utility[table.row] + 1)
    may_go = unsold & ~space.must_offer
    if space.max_changes is not None:
        may_go &= prices != space.current
    prices[may_go] = NOT_OFFERED
    for number in np.flatnonzero(unsold & (space.current >= floors)).tolist():
        was, prices[number] = prices[number], space.current[number]
        prices[number] = prices[number] if is_legal(market, prices) else was
    free = unsold & (prices != NOT_OFFERED) & (prices != space.current)
    # One tick above a value is no price for a menu.
    floors = np.maximum(-(-floors // table.unit) * table.unit, market.cost_ticks)
    wanted = np.where(free, np.minimum(floors, prices), prices)
    lowest = lowest_list(space, wanted, links_of(space, prices != NOT_OFFERED))
    return plan.replace(price_ticks=prices if lowest is None else lowest)


def _shape(market: Market, prices: Ints) -> ListShape:
    space, offered = market.price_space, prices != NOT_OFFERED
    return ListShape(offered, offered & (prices == space.current) & (space.max_changes is not None))


def _envy_links(market: Market, offered: np.ndarray, sales: Sales) -> Links:
    """For each two items, how much dearer one must be so that it tempts no buyer of the other."""
    table, size = market.net_valuations, len(offered)
    wants = table.where(offered[table.item]).take(sales.row, sales.units)
    gap = wants.value - table.value_of(sales.row, sales.item)[wants.row]
    keys, place = np.unique(sales.item[wants.row] * size + wants.item, return_inverse=True)
    widest = np.full(len(keys), np.iinfo(np.int64).min)
    np.maximum.at(widest, place, gap)
    return Links(keys // size, keys % size, widest)
