"""A short line from many candidates: iterated search over all swaps of one item.

Annealing favours lines with many near-equals, and can miss a better one that stands alone. One pass
over the table weighs every swap (Whitaker's fast interchange). It knows each item's own prices and
costs, but no limits or links, so its line is a hint.
"""

import math
from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.compiling import kernel
from envysim.kernels.records import NONE
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.oracles.program import Floats
from envysim.pricing.lists.ranges import ends, most_offered, neighbours

__all__ = ["best_line", "is_short_line"]


_LEVELS = 16  # the most prices tried for an item
_FEWEST_CANDIDATES, _MOST_SWAPS = 4, 5_000_000  # for each place in the line, and in one pass
_KICK = (2, 5)  # how many places are drawn anew after a descent, the last excluded
_TOLERANCE = 0.002  # the usual loss, as a share of the profit, at which a worse line is taken up
_PATIENCE = 400  # passes for each place, without a better line
_PASS_WORK = 2_000


class _Demand(NamedTuple):
    row_start: Ints
    items: Ints
    values: Ints
    people: Ints


class _Terms(NamedTuple):
    levels: Ints
    counts: Ints  # of each item's levels
    margins: Floats
    fixed_costs: Floats
    n_kept: int  # the first places hold items that must be offered


def is_short_line(market: Market) -> bool:
    """Whether few of many items may be offered, and a pass over all swaps is affordable."""
    size, places = len(market.items), most_offered(market)
    return 0 < _FEWEST_CANDIDATES * places <= size and places * size * _LEVELS <= _MOST_SWAPS


def best_line(market: Market, start: Ints, rng: np.random.Generator, work: float) -> Ints:
    """The best list found.

    Args:
        start: A list that keeps to the rules.
        work: In units of about 10 nanoseconds. It may be infinite under a time limit.
    """
    size, table, (levels, counts) = len(market.items), market.net_valuations, _levels(market)
    kept, candidates = market.price_space.must_offer, np.flatnonzero(counts)
    places, n_kept = min(most_offered(market), len(candidates)), int(kept.sum())
    if not places:
        return start
    margins = levels * market.price_space.kept[:, None] - market.cost_ticks[:, None]
    demand = _Demand(table.row_start, table.item, table.value, table.counts)
    terms = _Terms(levels, counts, margins, market.fixed_cost_ticks.astype(float), n_kept)
    items = np.lexsort((rng.random(size), start == NOT_OFFERED, ~kept, counts == 0))[:places]
    nearest = np.abs(levels[items] - start[items, None]).argmin(axis=1)
    line = np.stack([items, np.minimum(nearest, counts[items] - 1)])
    best = held = (-math.inf, line.copy())
    stale = 0
    while work > 0 and stale < _PATIENCE * places and not clock.expired():
        profit, place, item, level, spent = _best_swap(demand, terms, line[0], line[1])
        work, stale = work - spent - _PASS_WORK, stale + 1
        if profit > best[0] + 1:
            best, stale = (profit, line.copy()), 0
        if place != NONE:
            line[:, place] = item, level
            continue
        if profit > held[0] - _TOLERANCE * abs(profit) * rng.exponential():
            held = profit, line
        line = held[1].copy()
        for place in rng.integers(places, size=rng.integers(*_KICK)).tolist():
            if place >= n_kept and (item := rng.choice(candidates)) not in line[0]:
                line[0, place] = item
            line[1, place] = rng.integers(counts[line[0, place]])
    prices, (items, chosen) = np.full(size, NOT_OFFERED, dtype=np.int64), best[1]
    prices[items] = levels[items, chosen]
    return prices


def _levels(market: Market) -> tuple[Ints, Ints]:
    """By item, some rising allowed prices from its cost to its highest value, and their number."""
    space, top = market.price_space, market.net_valuations.top_value
    levels, counts = np.zeros((len(top), _LEVELS), dtype=np.int64), np.zeros_like(top)
    for item, (low, high) in enumerate(zip(*ends(space), strict=True)):
        if low != NOT_OFFERED:
            first, last = np.clip(sorted((market.cost_ticks[item], top[item])), low, high)
            spread = np.linspace(first, last, _LEVELS).astype(np.int64)
            own = np.unique(np.clip(neighbours(space, item, spread)[:_LEVELS], low, high))
            levels[item, : len(own)], counts[item] = own, len(own)
    return levels, counts


@kernel
def _best_swap(
    demand: _Demand, terms: _Terms, line: Ints, chosen: Ints
) -> tuple[float, int, int, int, int]:
    """The line's profit; the place, item and level of its best swap, or NONE; and the work done."""
    row_start, items, values, people = demand
    levels, counts, margins, fixed_costs, n_kept = terms
    size, places = len(levels), len(line)
    place_of, profit, steps = np.full(size, NONE), 0.0, 2 * len(items)
    for place in range(places):
        place_of[line[place]] = place
        profit -= fixed_costs[line[place]]
    # What a newcomer gains beside the whole line, and how much more in each member's place.
    beside, instead = np.zeros(levels.shape), np.zeros((places + 1, size, levels.shape[1]))
    lost = np.zeros(places + 1)  # the last place is that of buying nothing
    for row in range(len(people)):
        first, second, held = (0, 0.0), (0, 0.0), places  # utility and margin
        for pair in range(row_start[row], row_start[row + 1]):
            item = items[pair]
            if place_of[item] != NONE:
                level = chosen[place_of[item]]
                option = values[pair] - levels[item, level], margins[item, level]
                if option > first:
                    first, second, held = option, first, place_of[item]
                elif option > second:
                    second = option
        profit += people[row] * first[1]
        lost[held] += people[row] * (first[1] - second[1])
        for pair in range(row_start[row], row_start[row + 1]):
            item = items[pair]
            for level in range(counts[item]):
                option = values[pair] - levels[item, level], margins[item, level]
                if option[0] < second[0]:
                    break
                steps += 2
                if option > first:
                    beside[item, level] += people[row] * (option[1] - first[1])
                    instead[held, item, level] += people[row] * (first[1] - second[1])
                elif option > second:
                    instead[held, item, level] += people[row] * (option[1] - second[1])
    most, swap = 1 + 1e-12 * abs(profit), (NONE, 0, 0)
    for place in range(places):
        for item in range(size):
            if place_of[item] == place or (place_of[item] == NONE and place >= n_kept):
                rest = fixed_costs[line[place]] - fixed_costs[item] - lost[place]
                for level in range(counts[item]):
                    gain = beside[item, level] + instead[place, item, level] + rest
                    if gain > most:
                        most, swap = gain, (place, item, level)
    return profit, swap[0], swap[1], swap[2], (steps + instead.size) // 8
