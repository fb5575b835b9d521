"""What a plan earns when consumers arrive in random order and take the best item in stock."""

import math
from itertools import permutations

import numpy as np

from envysim import clock
from envysim.demand.shopping import NOTHING, Queue, Wants, shop
from envysim.market.money import TICKS, Ints
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.market.supply import UNLIMITED

__all__ = ["expected_revenue"]

_ALL_ORDERS_UP_TO = 7  # people
_STEPS = 4_000_000  # pairs looked at, over all sampled orders
_FEWEST_ORDERS, _MOST_ORDERS = 8, 4000


def expected_revenue(plan: Plan, rng: np.random.Generator | None = None) -> float:
    """The mean revenue over orders of arrival, with the plan's allocation as the suggestions.

    As in `price`, rivals hold their prices and never sell out, and a tie with one goes as a tie
    with buying nothing does.

    Args:
        plan: The prices and the stock. A seller who makes to order serves while its limits allow.
        rng: Draws the orders, unless there are few enough people to try them all, and the ties.

    Returns:
        The revenue of an average round, after tax.
    """
    if not plan.envy_violations:
        return plan.revenue  # everyone finds the item meant for them
    rng, market = rng or np.random.default_rng(0), plan.market
    if market.has_baskets:
        return _of_baskets(plan, rng)
    stock = np.full_like(plan.copies, UNLIMITED) if market.made_to_order else plan.copies
    table = market.net_valuations
    asked = plan.price_ticks[table.item]
    table = table.where((stock[table.item] > 0) & (asked != NOT_OFFERED) & (table.value >= asked))
    row, meant = _shoppers(plan, np.diff(table.row_start) > 0)
    wants, limits = Wants.of(table), [(0, market.supply)] if market.made_to_order else []

    def sold_to(queue: Queue) -> Ints:
        return shop(wants, queue, plan.price_ticks, stock, made_to_order=limits).sold

    if len(row) <= _ALL_ORDERS_UP_TO:
        sales = [sold_to(_every_order(row, meant, rng))]
    else:
        steps = int(np.diff(table.row_start)[row].sum())
        batch = math.ceil(min(max(_STEPS // steps, 1), _MOST_ORDERS) / _FEWEST_ORDERS)
        sales = []
        while len(sales) < _FEWEST_ORDERS and not (sales and clock.expired()):
            sales.append(sold_to(Queue.shuffled(row, batch, rng, meant)))
    sold = np.vstack(sales)
    return round(market.revenue_ticks(plan.price_ticks, sold.sum(axis=0)) / len(sold) / TICKS, 6)


def _of_baskets(plan: Plan, rng: np.random.Generator) -> float:
    from envysim.demand.forecasts import Posting, play
    from envysim.demand.kinds import demand_of

    market, items = plan.market, np.ones(len(plan.market.all_items), dtype=bool)
    demand = demand_of(market)
    rounds = demand.draw(
        max(min(_STEPS // int(demand.work(items)), 400), _FEWEST_ORDERS), rng, items
    )
    posting = Posting.of(plan) if market.made_to_order else Posting(plan.price_ticks, plan.copies)
    return round(float(play(market, rounds, posting).revenue.mean()), 6)


def _shoppers(plan: Plan, can_buy: np.ndarray) -> tuple[Ints, Ints]:
    """Each person's row, and the item meant for them or NOTHING."""
    buyer, item, units = plan.sales
    others = plan.market.counts * can_buy
    np.subtract.at(others, buyer, units)
    rest = np.repeat(np.arange(len(others), dtype=np.int64), others)
    meant = np.concatenate((np.repeat(item, units), np.full(len(rest), NOTHING, dtype=np.int64)))
    return np.concatenate((np.repeat(buyer, units), rest)), meant


def _every_order(row: Ints, meant: Ints, rng: np.random.Generator) -> Queue:
    """Each order equally often, with luck spread evenly over its repeats."""
    orders = np.array(list(permutations(range(len(row)))), dtype=np.int64)
    repeats = math.factorial(_ALL_ORDERS_UP_TO) // len(orders)
    strata = np.broadcast_to(np.arange(repeats)[:, None, None], (repeats, *orders.shape))
    luck = (rng.permuted(strata, axis=0) + rng.random(strata.shape)) / repeats
    person = np.tile(orders.ravel(), repeats)
    starts = np.arange(repeats * len(orders) + 1) * len(row)
    return Queue(starts, row[person], luck.ravel(), meant[person])
