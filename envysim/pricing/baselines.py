"""Common practice, for comparison: one price for everything, or each item priced by itself.

Both keep to the supply limits, and neither is envy-free once a limit binds. Their `revenue` is
what the seller earns by choosing whom to serve, and their `expected_revenue` what the same stock
earns when consumers arrive at random.
"""

import numpy as np

from envysim import clock
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.pricing.arrivals import expected_revenue
from envysim.pricing.lists.allocation import plan_of
from envysim.pricing.paper.production_vector import best_counts
from envysim.pricing.rationing import Rationing, serve

__all__ = ["monopoly", "single_price"]

_MOST_PRICES_TRIED = 60


def single_price(market: Market, rng: np.random.Generator | None = None) -> Plan:
    """The most profitable one price for every item, with the best production at that price.

    Some consumer's value is always a best price. They are searched by branch and bound, with one
    call to the welfare oracle for each price tried.

    Args:
        market: The values, costs and limits. Under price rules, the list is rounded to fit.
        rng: Draws the orders of arrival behind `expected_revenue`.

    Returns:
        The plan, which may leave people envious.

    >>> plan = single_price(Market.from_array([[9, 0], [0, 6], [2, 2]]))
    >>> plan.prices, plan.revenue
    ({'1': 6.0, '2': 6.0}, 12.0)
    """
    if not market.margins.n_pairs:
        return _finished(Plan.empty(market), rng)
    shop = market.replace(costs=None)
    candidates, buyers, ceiling = _candidates(market)
    dearest = float(market.cost_ticks[market.margins.item].max())
    best_profit, best = -1, None
    for _ in range(_MOST_PRICES_TRIED):
        alive = np.flatnonzero(ceiling > best_profit)
        if best is not None and (not len(alive) or clock.expired()):
            break
        tried = _most_telling(alive, ceiling)
        price = int(candidates[tried])
        gain = price - market.cost_ticks
        rationing = Rationing(shop, np.where(gain > 0, price, NOT_OFFERED), gain)
        copies = rationing.heaviest(gain[rationing.table.item]).copies
        profit = int(gain @ copies)
        if profit > best_profit:
            best_profit, best = profit, (rationing, copies)
        # Whatever sells at a higher price would sell at this one, for that much less a copy.
        higher = candidates[tried:].astype(float)
        reach = profit + (higher - price) * buyers[tried:]
        if price > dearest:
            reach = np.minimum(reach, profit * ((higher - dearest) / (price - dearest)))
        ceiling[tried:] = np.minimum(ceiling[tried:], reach)
        ceiling[tried] = -1

    assert best is not None
    rationing, copies = best
    # Of equally profitable productions, one of first choices leaves less envy.
    plans = [
        plan_of(market, rationing.prices, sales)
        for sales in (serve(rationing), rationing.hand_out(copies))
    ]
    return _finished(_most_profitable(plans), rng)


def monopoly(market: Market, rng: np.random.Generator | None = None) -> Plan:
    """Each item at the price that would be best if it had no substitutes.

    Where items share a limit there are two such lists: each item as if it had the limit to
    itself, and the limit shared out so that the items' separate profits add up to most. This
    takes the one that really earns more.

    Args:
        market: The values, costs and limits. Under price rules, the list is rounded to fit.
        rng: Draws the orders of arrival behind `expected_revenue`.

    Returns:
        The plan, which may leave people envious.

    >>> plan = monopoly(Market.from_array([[9, 8], [0, 5]]))
    >>> plan.prices, plan.revenue
    ({'1': None, '2': 5.0}, 10.0)
    """
    ladders = _ladders(market)
    profits = [ladder * np.arange(len(ladder)) for ladder in ladders]
    productions = [np.array([profit.argmax() for profit in profits], dtype=np.int64)]
    if not market.supply.allows(productions[0]):
        productions.append(best_counts(market, [profit[1:] for profit in profits]).copies)
    shop, plans = market.replace(costs=None), []
    for copies in productions:
        gain = np.array([rungs[n] for rungs, n in zip(ladders, copies, strict=True)], np.int64)
        prices = np.where(copies > 0, gain + market.cost_ticks, NOT_OFFERED)
        plans.append(plan_of(market, prices, serve(Rationing(shop, prices, gain))))
    return _finished(_most_profitable(plans), rng)


def _candidates(market: Market) -> tuple[Ints, np.ndarray, np.ndarray]:
    """The prices worth trying, rising; and at each, bounds on the buyers and on the profit."""
    table = market.margins
    values = table.value + market.cost_ticks[table.item]
    candidates = np.unique(values)
    highest = table.with_values(values).best_value
    order = np.argsort(highest, kind="stable")
    at_least = np.append(np.cumsum(table.counts[order][::-1])[::-1], 0)
    buyers = at_least[np.searchsorted(highest[order], candidates)]
    buyers = np.minimum(buyers, market.supply.most.sum()).astype(float)
    return candidates, buyers, buyers * (candidates - market.cost_ticks[table.item].min())


def _most_telling(alive: Ints, ceiling: np.ndarray) -> int:
    """The middle of the run of open candidates that holds the most promising one."""
    runs = np.split(alive, np.flatnonzero(np.diff(alive) > 1) + 1)
    run = max(runs, key=lambda run: ceiling[run].max())
    return int(run[(len(run) - 1) // 2])


def _ladders(market: Market) -> list[Ints]:
    """For each item, the margin at which 0, 1, 2, … copies find buyers."""
    table, ladders = market.margins, []
    for item, most in enumerate(market.supply.most.tolist()):
        pairs = table.by_item[table.item_start[item] : table.item_start[item + 1]][:most]
        margins = np.repeat(table.value[pairs], table.counts[table.row[pairs]])[:most]
        ladders.append(np.concatenate(([0], margins)).astype(np.int64))
    return ladders


def _most_profitable(plans: list[Plan]) -> Plan:
    withdrawn = [
        plan.replace(price_ticks=np.where(plan.copies > 0, plan.price_ticks, NOT_OFFERED))
        for plan in plans
    ]
    return max(withdrawn, key=lambda plan: (plan.profit_ticks, -plan.envy_violations))


def _finished(plan: Plan, rng: np.random.Generator | None) -> Plan:
    return plan.replace(expected_revenue=expected_revenue(plan, rng))
