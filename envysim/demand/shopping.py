"""What people buy at posted prices, one arrival after another. Every other module asks this one.

A person takes the item in stock with the highest value less price, from any seller. The tie rule:

1. Among equally good items, one that a seller suggests to this person is taken, even at no gain.
2. Without such a suggestion, an item that leaves no gain is not bought.
3. Any tie that is left, within a seller or between sellers, is split at random.

With `ties="random"` suggestions are ignored, and buying nothing is one more option in a tie.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array

from envysim.compiling import inlined, kernel, lean_kernel
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations

__all__ = ["NOTHING", "Purchases", "Queue", "Wants", "shop", "tastes"]

Floats = NDArray[np.float64]

NOTHING = -1


class Wants(NamedTuple):
    """Values in ticks, in compressed rows. A row never buys an item that it has no pair for.

    Attributes:
        row_start: A row's pairs are `row_start[row]:row_start[row + 1]`.
        item: Each pair's item, numbered across all sellers.
        value: Each pair's value.
        scale: Each row's logit scale in ticks, or None if people maximise plain utility.
    """

    row_start: Ints
    item: Ints
    value: Floats | Ints
    scale: Floats | None = None

    @classmethod
    def of(cls, table: Valuations, scale: Floats | None = None) -> Self:
        """The rows of a valuations table."""
        return cls(table.row_start, table.item, table.value.astype(float), scale)


class Queue(NamedTuple):
    """The arrivals of one or more rounds. Each entry is one person; many may share a row.

    Attributes:
        round_start: A round's entries are `round_start[round]:round_start[round + 1]`.
        row: Each entry's row of the `Wants`.
        luck: A number in [0, 1) for each entry. It splits ties and seeds the logit tastes, so
            price lists that meet the same queue meet the same luck.
        suggested: An item or NOTHING for each entry; or a column of those for each seller.
    """

    round_start: Ints
    row: Ints
    luck: Floats
    suggested: Ints | None = None

    @classmethod
    def shuffled(
        cls, row: Ints, rounds: int, rng: np.random.Generator, suggested: Ints | None = None
    ) -> Self:
        """The same people, given by their rows, in a new order in each round."""
        order = rng.permuted(np.tile(np.arange(len(row)), (rounds, 1)), axis=1).ravel()
        meant = None if suggested is None else suggested[order]
        return cls(np.arange(rounds + 1) * len(row), row[order], rng.random(len(order)), meant)


class Purchases(NamedTuple):
    """What a queue bought.

    Attributes:
        bought: Each entry's item, or NOTHING.
        sold: The copies sold, by round and item.
        envious: By round, the people who would rather have had an offered item that had run out.
    """

    bought: Ints
    sold: Ints
    envious: Ints


class _Limits(NamedTuple):
    """The linear limits of all who make to order, in compressed columns by item."""

    start: Ints
    row: Ints
    use: Ints
    setup: Ints
    limit: Ints


def shop(
    wants: Wants,
    queue: Queue,
    prices: Ints,
    stock: Ints,
    *,
    made_to_order: Sequence[tuple[int, Supply]] = (),
    ties: str = "seller",
    suggested_to_all: int = 0,
) -> Purchases:
    """Play every round of a queue against the sellers' price lists.

    Args:
        wants: The people's values.
        queue: Who arrives, in what order.
        prices: All sellers' prices in ticks, end to end; NOT_OFFERED for an item not on offer.
        stock: The most copies of each item that a round can sell. Each round starts afresh.
        made_to_order: For each seller who makes nothing ahead, the number of its first item and
            its supply. It serves an arrival if its sales, with that one, keep to every limit.
        ties: "seller" or "random".
        suggested_to_all: This many of the first items count as suggested to everybody.

    Returns:
        Each entry's purchase, and each round's sales and envy.
    """
    prices = _ints(prices)
    stock = np.where(prices == NOT_OFFERED, 0, _ints(stock))
    for first, supply in made_to_order:
        own = stock[first : first + len(supply.caps)]
        np.minimum(own, supply.caps, out=own)
    starts, entries = _ints(queue.round_start), len(queue.row)
    rounds = len(starts) - 1
    suggested = np.zeros((entries, 0)) if queue.suggested is None else queue.suggested
    suggested = _ints(suggested if suggested.ndim == 2 else suggested[:, None])
    scale = np.zeros(0) if wants.scale is None else wants.scale
    people = (
        Wants(_ints(wants.row_start), _ints(wants.item), _floats(wants.value), _floats(scale)),
        _ints(queue.row),
        _floats(queue.luck),
        suggested,
        suggested_to_all,
        ties == "seller",
    )
    limits = _linear_limits(made_to_order, len(prices))
    bought, is_envious = np.empty(entries, dtype=np.int64), np.empty(entries, dtype=np.bool_)
    sold = np.zeros((rounds, len(prices)), dtype=np.int64)
    filled = bought, is_envious, np.empty_like(prices), np.empty_like(limits.limit)
    _shop(starts, *people, prices, stock, limits, sold, *filled)

    # Machines, graphs and users' rules are tested in Python. Sales only grow and every limit is
    # closed downwards, so an item that is refused once stays closed for the rest of the round.
    tested = [(first, supply) for first, supply in made_to_order if supply.others]
    for round in range(rounds if tested else 0):
        begin, end, open_stock = int(starts[round]), int(starts[round + 1]), stock.copy()
        before = np.zeros_like(stock)
        while not _allowed(tested, sold[round]):
            begin, before = _first_refusal(tested, bought, begin, end, before)
            open_stock[bought[begin]] = before[bought[begin]]
            sold[round] = before
            rest, counted = np.array([begin, end]), sold[round : round + 1]
            _shop(rest, *people, prices, open_stock, limits, counted, *filled)
    envious = np.diff(np.searchsorted(np.flatnonzero(is_envious), starts))
    return Purchases(bought, sold, envious)


@kernel
def tastes(luck: Floats, item: Ints, scale: Floats) -> Ints:
    """What `shop` adds to each value under logit, for arrays with an element per pair.

    Args:
        luck: The luck of the pair's person.
        item: The pair's item.
        scale: The person's logit scale, in ticks.

    Returns:
        The item's Gumbel draw less that of buying nothing, times the scale, in ticks.
    """
    found = np.empty(len(item), dtype=np.int64)
    for pair in range(len(item)):
        draw = _gumbel(luck[pair], item[pair]) - _gumbel(luck[pair], NOTHING)
        found[pair] = np.rint(scale[pair] * draw)
    return found


def _ints(array: ArrayLike) -> Ints:
    # One type of array for each argument, so that the kernel is compiled once.
    return np.require(array, np.int64, ("C", "W"))


def _floats(array: ArrayLike) -> Floats:
    return np.require(array, np.float64, ("C", "W"))


def _linear_limits(sellers: Sequence[tuple[int, Supply]], n_items: int) -> _Limits:
    parts, limits, rows = [np.zeros((4, 0), dtype=np.int64)], [np.zeros(0, dtype=np.int64)], 0
    for first, supply in sellers:
        for matrix, is_setup in ((supply.use, False), (supply.setup, True)):
            terms = csc_array(matrix).tocoo()
            amounts = (terms.data * (not is_setup), terms.data * is_setup)
            parts.append(np.stack((terms.col + first, terms.row + rows, *amounts)))
        limits.append(supply.limit)
        rows += len(supply.limit)
    item, row, use, setup = np.hstack(parts)
    keys, term = np.unique(item * max(rows, 1) + row, return_inverse=True)
    merged = np.zeros((2, len(keys)), dtype=np.int64)
    np.add.at(merged[0], term, use)
    np.add.at(merged[1], term, setup)
    start = np.searchsorted(keys, np.arange(n_items + 1) * max(rows, 1))
    return _Limits(*map(_ints, (start, keys % max(rows, 1), *merged, np.concatenate(limits))))


def _allowed(sellers: Sequence[tuple[int, Supply]], sold: Ints) -> bool:
    return all(own.others_allow(sold[first : first + len(own.caps)]) for first, own in sellers)


def _first_refusal(
    sellers: Sequence[tuple[int, Supply]], bought: Ints, begin: int, end: int, sold: Ints
) -> tuple[int, Ints]:
    """By bisection, the first entry whose purchase breaks a limit, and the sales before it."""
    while end - begin > 1:
        middle = (begin + end) // 2
        trial = sold + np.bincount(bought[begin:middle] + 1, minlength=len(sold) + 1)[1:]
        if np.array_equal(trial, sold) or _allowed(sellers, trial):
            begin, sold = middle, trial
        else:
            end = middle
    return begin, sold


@inlined
def _gumbel(luck: float, item: int) -> float:
    """A standard Gumbel number that depends on the luck and the item alone (SplitMix64)."""
    bits = np.uint64(luck * 2.0**53) + np.uint64(item + 2) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return -np.log(-np.log((np.float64(bits >> np.uint64(12)) + 0.5) / 2.0**52))


@inlined
def _fits(limits: _Limits, room: Ints, item: int, is_first: bool) -> bool:
    for term in range(limits.start[item], limits.start[item + 1]):
        if limits.use[term] + is_first * limits.setup[term] > room[limits.row[term]]:
            return False
    return True


@lean_kernel
def _shop(
    round_start: Ints,
    wants: Wants,
    rows: Ints,
    luck: Floats,
    suggested: Ints,
    suggested_to_all: int,
    follow_seller: bool,
    prices: Ints,
    stock: Ints,
    limits: _Limits,
    sold_by_round: Ints,
    bought: Ints,
    is_envious: NDArray[np.bool_],
    tied: Ints,
    room: Ints,
) -> None:
    """Go on from the sales already in `sold_by_round`. `tied` and `room` are scratch space."""
    row_start, items, values, scales = wants
    assert scales is not None
    for round in range(len(round_start) - 1):
        sold = sold_by_round[round]
        for limit in range(len(room)):
            room[limit] = limits.limit[limit]
        for item in range(len(sold) if len(room) else 0):
            for term in range(limits.start[item], limits.start[item + 1] if sold[item] else 0):
                room[limits.row[term]] -= limits.use[term] * sold[item] + limits.setup[term]

        for entry in range(round_start[round], round_start[round + 1]):
            row = rows[entry]
            scale = scales[row] if len(scales) else 0.0
            staying_out = _gumbel(luck[entry], NOTHING) if scale else 0.0
            best, best_offered, n_tied = 0.0, 0.0, 0
            for pair in range(row_start[row], row_start[row + 1]):
                item = items[pair]
                if prices[item] == NOT_OFFERED:
                    continue
                gain = values[pair] - prices[item]
                if scale:
                    gain += np.rint(scale * (_gumbel(luck[entry], item) - staying_out))
                if gain < best:
                    continue
                best_offered = max(best_offered, gain)
                if sold[item] < stock[item] and _fits(limits, room, item, sold[item] == 0):
                    if gain > best:
                        best, n_tied = gain, 0
                    tied[n_tied] = item
                    n_tied += 1

            options = n_tied + (best == 0)
            if follow_seller:
                n_suggested = 0
                for number in range(n_tied):
                    is_suggested = tied[number] < suggested_to_all
                    for seller in range(suggested.shape[1]):
                        is_suggested |= suggested[entry, seller] == tied[number]
                    if is_suggested:
                        tied[n_suggested] = tied[number]
                        n_suggested += 1
                if n_suggested or best == 0:
                    options = n_tied = n_suggested
            pick = int(luck[entry] * options)
            item = tied[pick] if pick < n_tied else NOTHING
            bought[entry], is_envious[entry] = item, best_offered > best
            if item != NOTHING:
                for term in range(limits.start[item], limits.start[item + 1]):
                    setup = limits.setup[term] if sold[item] == 0 else 0
                    room[limits.row[term]] -= limits.use[term] + setup
                sold[item] += 1
