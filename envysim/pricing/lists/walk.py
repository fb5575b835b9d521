"""A price list that changes move by move, with the rules that it must keep to, for kernels.

A move is open from its first `put` until `keep` or `undo`. Between moves, the list keeps to
every price rule, and to every limit on how many items are offered.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim.compiling import by_reference, inlined, lean_kernel
from envysim.kernels import random as chance
from envysim.kernels.records import records
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.valuations import Valuations
from envysim.pricing.lists.ranges import assortments, ends, features_of, highest_needed

__all__ = [
    "Walk",
    "accepts",
    "below",
    "keep",
    "n_changed",
    "new_walk",
    "put",
    "put_all",
    "round_down",
    "round_up",
    "set_prices",
    "undo",
    "uniform",
]

_SIMILAR, _MOST_COMPARED, _ROWS_COMPARED = 48, 2_500, 400


@by_reference
class Walk(NamedTuple):
    """The list, the open move and the rules. Prices are ticks, or NOT_OFFERED."""

    prices: Ints
    before: Ints  # the list before the open move
    changed: Ints  # the items of the open move come first
    offered: Ints  # all items, those on offer first
    items: np.ndarray
    residues: Ints  # the items' grids, end to end
    links: np.ndarray  # by item: its places in ladders and equal-price groups
    members: Ints  # the ladders and groups, end to end
    assortments_of: Ints  # by item: the limits on offered items that count it
    room: Ints  # how many more items each of those limits allows
    similar: Ints  # by item: those most like it, where few of many may be on offer
    pending: Ints  # a stack of the items whose links may be broken
    parameters: np.ndarray
    random: NDArray[np.uint64]


def new_walk(
    market: Market, rng: np.random.Generator, prices: Ints, reach: Ints | None = None
) -> Walk:
    """A walk from a list that keeps to the rules, such as one from `nearest_list`.

    Args:
        reach: For each item, a price from which on all higher ones are equally good. By default,
            just above its highest value.

    Returns:
        The walk, with no move open.
    """
    space, size = market.price_space, len(market.items)
    grids = list(dict.fromkeys(space.grids))
    firsts = np.cumsum([0, *(len(grid.residues) for grid in grids)])
    first_of = dict(zip(grids, firsts.tolist(), strict=False))
    groups = [(items, gap, 0) for items, gap in space.ladders] + [(s, 0, 1) for s in space.same]
    starts = np.cumsum([0, *(len(group[0]) for group in groups)]).tolist()
    places = [
        (item, first, place, first + len(items), gap, is_same)
        for (items, gap, is_same), first in zip(groups, starts, strict=False)
        for place, item in enumerate(items.tolist(), first)
    ]
    linked, first, place, end, gap, is_same = _by_item(places, 6)
    limits = assortments(market)
    counted, assortment = _by_item([(i, k) for k, a in enumerate(limits) for i in a.items], 2)
    table, each, low = market.net_valuations, np.arange(size), ends(space)[0]
    reach = table.top_value + 1 if reach is None else reach
    high = highest_needed(space, np.maximum(reach, prices))
    middle = table.by_item[table.item_start[:-1][table.demand > 0] + _halves(table.item_start)]
    usual = market.cost_ticks.copy()
    usual[table.demand > 0] = np.maximum(usual[table.demand > 0], table.value[middle])
    items = records(
        size,
        low=low,
        high=high,
        usual=np.clip(usual, low, high),
        middle=usual,  # of its values
        current=space.current,
        must_offer=space.must_offer,
        features=features_of(market),
        period=np.array([grid.period for grid in space.grids], dtype=np.int64),
        first_residue=np.array([first_of[grid] for grid in space.grids], dtype=np.int64),
        n_residues=np.array([len(grid.residues) for grid in space.grids], dtype=np.int64),
        first_link=np.searchsorted(linked, each),
        end_link=np.searchsorted(linked, each, "right"),
        first_assortment=np.searchsorted(counted, each),
        end_assortment=np.searchsorted(counted, each, "right"),
        place=each,  # in `offered`
        is_changed=0,
        is_pending=0,
    )
    parameters = records(
        1,
        temperature=0.0,
        reach=0.3,
        n_changed=0,
        n_offered=0,
        changes=np.count_nonzero(space.current != NOT_OFFERED),
        max_changes=size if space.max_changes is None else min(space.max_changes, size),
    )
    walk = Walk(
        np.full(size, NOT_OFFERED, dtype=np.int64),
        np.full(size, NOT_OFFERED, dtype=np.int64),
        np.zeros(size, dtype=np.int64),
        np.arange(size, dtype=np.int64),
        items,
        np.array([residue for grid in grids for residue in grid.residues], dtype=np.int64),
        records(len(first), first=first, place=place, end=end, gap=gap, is_same=is_same),
        np.array([item for group in groups for item in group[0]], dtype=np.int64),
        assortment,
        np.array([limit.most for limit in limits], dtype=np.int64),
        _similar(table) if limits else np.zeros((size, 0), dtype=np.int64),
        np.zeros(size, dtype=np.int64),
        parameters,
        rng.integers(2**63, size=1, dtype=np.uint64),
    )
    set_prices(walk, prices)
    return walk


def _similar(table: Valuations) -> Ints:
    """For each item, those whose values differ from its own by nearly a constant."""
    size = table.n_items
    if size > _MOST_COMPARED or not table.n_rows:
        return np.zeros((size, 0), dtype=np.int64)
    rows = np.arange(0, table.n_rows, 1 + table.n_rows // _ROWS_COMPARED)
    few = table.take(rows, table.counts[rows])
    values = np.zeros((size, len(rows)))
    values[few.item, few.row] = few.value
    values -= values.mean(axis=1, keepdims=True)
    distance = np.square(values).sum(axis=1) - 2 * values @ values.T
    np.fill_diagonal(distance, np.inf)
    return np.argsort(distance, kind="stable")[:, : min(_SIMILAR, size - 1)].astype(np.int64, "C")


def _by_item(entries: list[Any], width: int) -> Ints:
    return np.array(sorted(entries), dtype=np.int64).reshape(-1, width).T.copy()


def _halves(starts: Ints) -> Ints:
    sizes = np.diff(starts)
    return sizes[sizes > 0] // 2


def set_prices(walk: Walk, prices: Ints) -> None:
    """Take up a list that keeps to the rules."""
    put_all(walk, np.array(prices))
    keep(walk)


@lean_kernel
def put_all(walk: Walk, prices: Ints) -> None:
    """Open a move to a list that keeps to the rules."""
    for item in range(len(prices)):
        put(walk, item, prices[item])


@lean_kernel
def put(walk: Walk, number: int, price: int) -> None:
    """Change one price as part of the open move, whatever the rules say."""
    item, parameters, was = walk.items[number], walk.parameters[0], walk.prices[number]
    if not item.is_changed:
        item.is_changed = 1
        walk.changed[parameters.n_changed] = number
        parameters.n_changed += 1
    walk.prices[number] = price
    parameters.changes += int(price != item.current) - int(was != item.current)
    added = int(price != NOT_OFFERED) - int(was != NOT_OFFERED)
    if added:
        for entry in range(item.first_assortment, item.end_assortment):
            walk.room[walk.assortments_of[entry]] -= added
        border = parameters.n_offered - (added < 0)
        other = walk.offered[border]
        walk.offered[item.place], walk.items[other].place = other, item.place
        walk.offered[border], item.place = number, border
        parameters.n_offered += added


@lean_kernel
def keep(walk: Walk) -> None:
    """Close the open move, with its prices."""
    for step in range(walk.parameters[0].n_changed):
        item = walk.changed[step]
        walk.before[item], walk.items[item].is_changed = walk.prices[item], 0
    walk.parameters[0].n_changed = 0


@lean_kernel
def undo(walk: Walk) -> None:
    """Close the open move, with the prices from before it."""
    for step in range(walk.parameters[0].n_changed):
        put(walk, walk.changed[step], walk.before[walk.changed[step]])
    keep(walk)


@lean_kernel
def n_changed(walk: Walk) -> int:
    """How many items the open move has touched. Some may be back at their old price."""
    return int(walk.parameters[0].n_changed)


@lean_kernel
def accepts(walk: Walk, gain: float) -> bool:
    """The Metropolis test: take any gain, and a loss with a chance that falls as it grows."""
    return bool(gain >= 0 or gain > walk.parameters[0].temperature * math.log(uniform(walk)))


@inlined
def uniform(walk: Walk) -> float:
    """A random number strictly between 0 and 1."""
    return chance.uniform(walk.random)


@inlined
def below(walk: Walk, count: int) -> int:
    """A random whole number from 0 to `count` − 1."""
    return chance.below(walk.random, count)


@lean_kernel
def round_down(walk: Walk, number: int, price: int) -> int:
    """The item's highest allowed price that is at most `price`, or NOT_OFFERED."""
    item = walk.items[number]
    if item.low == NOT_OFFERED or price < item.low:
        return NOT_OFFERED
    turn, rest = divmod(min(price, item.high), item.period)
    place = _residues_below(walk, number, rest + 1) - 1
    if place < 0:
        turn, place = turn - 1, item.n_residues - 1
    return int(turn * item.period + walk.residues[item.first_residue + place])


@lean_kernel
def round_up(walk: Walk, number: int, price: int) -> int:
    """The item's lowest allowed price that is at least `price`, or NOT_OFFERED."""
    item = walk.items[number]
    if item.low == NOT_OFFERED or price > item.high:
        return NOT_OFFERED
    turn, rest = divmod(max(price, item.low), item.period)
    place = _residues_below(walk, number, rest)
    if place == item.n_residues:
        turn, place = turn + 1, 0
    return int(turn * item.period + walk.residues[item.first_residue + place])


@inlined
def _residues_below(walk: Walk, number: int, rest: int) -> int:
    first, low, high = walk.items[number].first_residue, 0, walk.items[number].n_residues
    while low < high:
        middle = (low + high) // 2
        if walk.residues[first + middle] < rest:
            low = middle + 1
        else:
            high = middle
    return low
