"""The relaxation's inner problem: each item alone picks its best price and its buyers."""

from typing import NamedTuple

import numpy as np

from envysim.compiling import inlined, kernel
from envysim.market.money import Ints
from envysim.oracles.program import Floats

__all__ = ["ItemColumns", "price_items", "sign_change"]


class ItemColumns(NamedTuple):
    """The pairs by item and then by falling value. Item j has `start[j]:start[j + 1]`."""

    start: Ints
    row: Ints
    value: Floats
    people: Floats


@kernel
def price_items(
    columns: ItemColumns, fee: Floats, envy: Floats, care: Floats, cost: Floats, setup: Floats
) -> tuple[float, Floats, Floats]:
    """The items' highest gains in sum, each pair's surplus at the prices, and who buys.

    At price p, a pair of value v ≥ p costs its item `envy[pair] · (v − p)`. If it buys, it also
    brings `p − fee[row] − cost[item] + care[row] · (v − p)`. Between two neighbouring values the
    item's gain is therefore convex in p, so the best price is one of the values, or 0.
    """
    surplus, buys = np.zeros(len(columns.row)), np.zeros(len(columns.row))
    longest = 0
    for item in range(len(cost)):
        longest = max(longest, columns.start[item + 1] - columns.start[item])
    # Changes to the gain's constant and slope in p, from one candidate price to the next.
    constant, slope = np.zeros(longest + 2), np.zeros(longest + 2)
    total = 0.0
    for item in range(len(cost)):
        first, size = columns.start[item], columns.start[item + 1] - columns.start[item]
        values = columns.value[first : first + size]
        constant[: size + 2], slope[: size + 2] = 0.0, 0.0
        for rank in range(size):
            row, people = columns.row[first + rank], columns.people[first + rank]
            constant[rank] -= people * envy[first + rank] * values[rank]
            slope[rank] += people * envy[first + rank]
            base, rate = care[row] * values[rank] - fee[row] - cost[item], 1 - care[row]
            begin, end = _where_positive(base, rate, values, rank)
            if begin < end:
                constant[begin] += people * base
                constant[end] -= people * base
                slope[begin] += people * rate
                slope[end] -= people * rate
        base, rate, best_gain, best_price = -setup[item], 0.0, 0.0, np.inf
        for rank in range(size + 1):
            base, rate = base + constant[rank], rate + slope[rank]
            price = values[rank] if rank < size else 0.0
            if base + rate * price > best_gain:
                best_gain, best_price = base + rate * price, price
        total += best_gain
        for pair in range(first, first + size):
            if columns.value[pair] < best_price:
                break
            row, surplus[pair] = columns.row[pair], columns.value[pair] - best_price
            buys[pair] = best_price + care[row] * surplus[pair] > fee[row] + cost[item]
    return total, surplus, buys


@inlined
def _where_positive(base: float, rate: float, values: Floats, rank: int) -> tuple[int, int]:
    """The range of candidates from `rank` on with base + rate · price > 0; the last price is 0."""
    at_first, at_last = base + rate * values[rank] > 0, base > 0
    if at_first == at_last:
        return rank, len(values) + 1 if at_first else rank
    turn = sign_change(base, rate, values, rank, len(values))
    return (rank, turn) if at_first else (turn, len(values) + 1)


@inlined
def sign_change(base: float, rate: float, prices: Floats, first: int, end: int) -> int:
    """Where in sorted `prices[first:end]` base + rate · price > 0 flips, or `end`."""
    at_first, like_first, unlike = base + rate * prices[first] > 0, first, end
    while unlike - like_first > 1:
        middle = (like_first + unlike) >> 1
        if (base + rate * prices[middle] > 0) == at_first:
            like_first = middle
        else:
            unlike = middle
    return unlike
