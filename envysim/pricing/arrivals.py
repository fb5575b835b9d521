"""What a plan earns when consumers arrive in random order and take the best item in stock."""

import math
from itertools import permutations

import numpy as np

from envysim import clock
from envysim.compiling import kernel
from envysim.market.money import TICKS, Ints
from envysim.market.plan import NOT_OFFERED, Plan

__all__ = ["expected_revenue"]

_ALL_ORDERS_UP_TO = 7  # people
_STEPS = 4_000_000  # pairs looked at, over all sampled orders
_FEWEST_ORDERS, _MOST_ORDERS = 8, 4000


def expected_revenue(plan: Plan, rng: np.random.Generator | None = None) -> float:
    """The mean revenue over orders of arrival: exact for a few people, and otherwise sampled.

    Consumers act as in the simulation with `ties = "seller"`. They take the item that the plan
    gives them if it is among their best in stock, and otherwise buy only at a positive utility.
    """
    if not plan.envy_violations:
        return plan.revenue  # everyone finds the item meant for them
    table = plan.market.valuations
    asked = plan.price_ticks[table.item]
    table = table.where(
        (plan.copies[table.item] > 0) & (asked != NOT_OFFERED) & (table.value >= asked)
    )
    utility = table.value - plan.price_ticks[table.item]
    best_first = np.lexsort((-utility, table.row))
    row, meant = _shoppers(plan, np.diff(table.row_start) > 0)
    shop = (table.row_start, table.item[best_first], utility[best_first], row, meant, plan.copies)
    if len(row) <= _ALL_ORDERS_UP_TO:
        orders = np.array(list(permutations(range(len(row)))), dtype=np.int64)
        sold, tried = _sell(orders, *shop), len(orders)
    else:
        rng = rng or np.random.default_rng(0)
        steps = int(np.diff(table.row_start)[row].sum())
        wanted = min(max(_STEPS // steps, _FEWEST_ORDERS), _MOST_ORDERS)
        batch = np.tile(
            np.arange(len(row), dtype=np.int64), (math.ceil(wanted / _FEWEST_ORDERS), 1)
        )
        sold, tried = np.zeros_like(plan.copies), 0
        while tried < wanted and not (tried and clock.expired()):
            sold += _sell(rng.permuted(batch, axis=1), *shop)
            tried += len(batch)
    return round(int(plan.price_ticks.astype(object) @ sold.astype(object)) / tried / TICKS, 6)


def _shoppers(plan: Plan, can_buy: np.ndarray) -> tuple[Ints, Ints]:
    """Each person's row and the item meant for them, or −1."""
    buyer, item, units = plan.sales
    others = plan.market.counts * can_buy
    np.subtract.at(others, buyer, units)
    rest = np.repeat(np.arange(len(others), dtype=np.int64), others)
    meant = np.concatenate((np.repeat(item, units), np.full(len(rest), -1, dtype=np.int64)))
    return np.concatenate((np.repeat(buyer, units), rest)), meant


@kernel
def _sell(
    orders: Ints, row_start: Ints, item: Ints, utility: Ints, row: Ints, meant: Ints, made: Ints
) -> Ints:
    """The copies sold over all the orders. Each row's pairs come best first."""
    sold = np.zeros_like(made)
    for order in orders:
        stock = made.copy()
        for person in order:
            taken, best = -1, -1
            for pair in range(row_start[row[person]], row_start[row[person] + 1]):
                if utility[pair] < best:
                    break
                if stock[item[pair]] > 0:
                    if item[pair] == meant[person] or (best < 0 and utility[pair] > 0):
                        taken = item[pair]
                    best = utility[pair]
            if taken >= 0:
                stock[taken] -= 1
                sold[taken] += 1
    return sold
