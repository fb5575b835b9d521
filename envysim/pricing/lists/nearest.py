"""The list nearest to a given one that keeps to the price rules."""

import numpy as np

from envysim import clock
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.oracles.program import Floats, Program
from envysim.pricing.lists.price_columns import PriceColumns
from envysim.pricing.lists.ranges import highest_needed, is_legal

__all__ = ["nearest_or_none"]

_NODES = 50


def nearest_or_none(market: Market, prices: Ints) -> Ints | None:
    """As `nearest_list`, but None where the rules allow no list."""
    space, rounded = market.price_space, np.array(prices, dtype=np.int64)
    for item in np.flatnonzero((rounded != NOT_OFFERED) | space.must_offer).tolist():
        wanted = _wanted(market, prices, item)
        both = space.round_down(item, wanted), space.round_up(item, wanted)
        rounded[item] = min(both, key=lambda price: (price == NOT_OFFERED, abs(price - wanted)))
    if is_legal(market, rounded):
        return rounded
    with clock.lifted():  # a list is needed even when the time is up
        return _solve(market, prices)


def _wanted(market: Market, prices: Ints, item: int) -> int:
    """An item that was not to be offered comes closest to that at a price that nobody pays."""
    if prices[item] != NOT_OFFERED:
        return max(int(prices[item]), 0)
    return max(int(market.net_valuations.top_value[item]) + 1, int(market.cost_ticks[item]))


def _near_enough(program: Program) -> Floats | None:
    """The nearest list that a bounded effort finds; whether there is any has no such limit."""
    found = program.solve(absolute_gap=1e-7, nodes=_NODES)
    return (
        program.solve(gap=1).values if found.values is None and not found.finished else found.values
    )


def _solve(market: Market, prices: Ints) -> Ints | None:
    size, listed = len(prices), prices != NOT_OFFERED
    wanted = np.array([_wanted(market, prices, item) for item in range(size)], dtype=np.int64)
    high = highest_needed(market.price_space, wanted)
    program, each = Program(), np.arange(size)
    columns = PriceColumns(program, market, high, max(int(high.max()), int(wanted.max()), 1))
    # No distance exceeds 1, so adding or withdrawing an item outweighs all of them together.
    offers = program.add_columns(np.where(listed, size + 1, -size - 1), upper=1)
    program.add_rows(size, (each, offers, 1), (each, columns.offered, -1), lower=0, upper=0)
    distance = program.add_columns(np.where(listed, -1, -0.01))
    for sign in (1, -1):
        terms = (each, columns.price, sign), (each, distance, -1), (each, columns.offered, 1)
        program.add_rows(size, *terms, upper=1 + sign * wanted / columns.scale)
    while (values := _near_enough(program)) is not None:
        # The solver's prices are floats, which may fall just short of an allowed price.
        near = np.rint(values[columns.price] * columns.scale).astype(np.int64)
        for item, price in enumerate(near.tolist()):
            above = market.price_space.round_up(item, price)
            near[item] = above if 0 <= above - price <= 1e-5 * columns.scale else price
        if (found := columns.shape(values).near(market, near)) is not None:
            return found
        columns.forbid(values)
    return None
