"""The purchases of many rounds at once, kept up to date as prices and stock change.

Each item has a line in each round: the people who want it, in their order of arrival. It is
served as far as `served_to`. The invariant, which `settle` restores:

- each person holds their best item among the lines that serve them, if it gains them anything;
- no line sells more than its item's copies, and one that sells fewer is served to its end.

Only one assignment satisfies this, and it is the one that `shopping.shop` arrives at. Changes are
logged from one `commit` or `roll_back` to the next.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim.compiling import by_reference, inlined, lean_kernel
from envysim.demand.choices import Floats
from envysim.demand.protocol import Rounds
from envysim.kernels.random import uniform
from envysim.kernels.records import NONE, Records, filled, record
from envysim.market.money import NOT_OFFERED, Ints

__all__ = ["Lines", "commit", "lines_of", "reprice", "restock", "roll_back", "settle"]

_PAIR = record("", "item line place", "value")
_PLACE = np.dtype([("value", "f8"), ("person", "i4")])
_PERSON = record("", "first end holds envious is_logged")
_LINE = record("", "served_to end sold item is_due logged_to")
_ITEM = record("copies sold first end logged_copies is_logged", "", "price logged_price")
_LOGGED = record("", "person holds envious", "gain")
_TALLY = record("rounds envious due people lines items")


@by_reference
class Lines(NamedTuple):
    """The state. `items` has each one's `price`, `copies` and `sold`, summed over the rounds."""

    items: Records
    lines: Records  # item × rounds + round
    tally: Records  # with the `envious` of all rounds, and the heights of the stacks below
    pairs: Records  # by person
    places: Records  # the same pairs by line
    people: Records
    gain: Floats  # what each person has now; apart, since a change of price reads many of these
    due: Ints  # the lines that may break the invariant
    logged_people: Records
    logged_lines: Ints
    logged_items: Ints


def lines_of(
    rounds: Rounds,
    rivals: Ints,
    near: Floats,
    offered: NDArray[np.bool_],
    depth: tuple[int, int],
    rng: np.random.Generator,
) -> Lines:
    """The lines of some rounds, with nothing on offer. Tastes and ties are drawn once, here.

    Args:
        rounds: The people.
        rivals: The competitors' prices, which are taken off the values as an outside option.
        near: For each of our items, the lowest price that is likely to be tried.
        offered: The items that are likely to be on offer.
        depth: How many of those each person considers, and how many of the others: the ones that
            they like best at the `near` prices.
        rng: The source of chance.

    Returns:
        The state.
    """
    wants, size, ours = rounds.wants, rounds.size, len(near)
    scale = np.zeros(0) if wants.scale is None else wants.scale
    random = rng.integers(2**63, size=1, dtype=np.uint64)
    table = wants.row_start, wants.item, np.asarray(wants.value, float), scale, rounds.queue.row
    room = len(rounds.queue.row) * sum(depth)
    entry, item, value = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    shape = 2, max(depth) + 1
    ranking = np.zeros(shape, np.int64), np.zeros(shape), np.zeros(2, np.int64)
    kept = _shortlists(*table, rivals, near, offered, *depth, random, ranking, (entry, item, value))
    entry, item, value = entry[:kept], item[:kept], value[:kept]
    is_first = np.diff(entry, prepend=NONE) > 0
    person, starts = np.cumsum(is_first) - 1, np.append(np.flatnonzero(is_first), len(entry))
    line = item * size + entry // max(len(rounds.queue.row) // size, 1)
    # NumPy sorts 16-bit keys by radix, several times faster.
    order = np.argsort(item.astype(np.uint16) if ours < 2**16 else item, kind="stable")
    ends = np.cumsum(np.bincount(line, minlength=ours * size))
    pairs = filled(_PAIR, len(item), value=value, item=item, line=line)
    pairs["place"][order] = np.arange(len(order))
    last, n_people = ends[size - 1 :: size], len(starts) - 1
    return Lines(
        filled(_ITEM, ours, price=np.inf, first=np.append(0, last[:-1]), end=last),
        filled(
            _LINE,
            len(ends),
            served_to=ends,
            end=ends,
            item=np.arange(len(ends)) // size,
            logged_to=NONE,
        ),
        filled(_TALLY, 1, rounds=size),
        pairs,
        filled(_PLACE, len(item), value=value[order], person=person[order]),
        filled(_PERSON, n_people, first=starts[:-1], end=starts[1:], holds=NONE),
        np.zeros(n_people),
        np.zeros(len(ends), dtype=np.int64),
        filled(_LOGGED, n_people),
        np.zeros(len(ends), dtype=np.int64),
        np.zeros(ours, dtype=np.int64),
    )


@lean_kernel
def reprice(state: Lines, number: int, ticks: int) -> None:
    """Change a price. Until `settle`, each line is served as far as before."""
    item, price = state.items[number], np.inf if ticks == NOT_OFFERED else float(ticks)
    _log_item(state, number)
    lower, item.price = min(price, item.price), price
    for place in range(item.first, item.end):
        wish = state.places[place]
        # An item that was and is worse than what someone holds is nothing to them.
        if wish.value - lower >= state.gain[wish.person]:
            _choose(state, wish.person)
    if ticks == NOT_OFFERED:
        item.copies = 0
        for line in range(number * state.tally[0].rounds, (number + 1) * state.tally[0].rounds):
            _log_line(state, line)
            state.lines[line].served_to = state.lines[line].end


@lean_kernel
def restock(state: Lines, number: int, copies: int) -> None:
    """Change an item's copies in every round. `settle` must follow."""
    _log_item(state, number)
    state.items[number].copies = copies
    for line in range(number * state.tally[0].rounds, (number + 1) * state.tally[0].rounds):
        _mark(state, line)


@lean_kernel
def settle(state: Lines) -> None:
    """Serve more or less of each line until the invariant holds."""
    tally = state.tally[0]
    while tally.due:
        tally.due -= 1
        number = state.due[tally.due]
        line = state.lines[number]
        item = state.items[line.item]
        if line.sold > item.copies or (line.sold < item.copies and line.served_to < line.end):
            _log_line(state, number)
        while line.sold > item.copies:
            line.served_to -= 1
            wish = state.places[line.served_to]
            if wish.value - item.price == state.gain[wish.person]:
                _choose(state, wish.person)
        while line.sold < item.copies and line.served_to < line.end:
            wish = state.places[line.served_to]
            line.served_to += 1
            if wish.value - item.price >= state.gain[wish.person]:
                _choose(state, wish.person)
        line.is_due = 0


@lean_kernel
def commit(state: Lines) -> None:
    """Keep the changes, and start a new log."""
    tally = state.tally[0]
    for step in range(tally.people):
        state.people[state.logged_people[step].person].is_logged = 0
    for step in range(tally.lines):
        state.lines[state.logged_lines[step]].logged_to = NONE
    for step in range(tally.items):
        state.items[state.logged_items[step]].is_logged = 0
    for step in range(tally.due):
        state.lines[state.due[step]].is_due = 0
    tally.people, tally.lines, tally.items, tally.due = 0, 0, 0, 0


@lean_kernel
def roll_back(state: Lines) -> None:
    """Undo the changes, and start a new log."""
    tally = state.tally[0]
    for step in range(tally.people):
        was = state.logged_people[step]
        _hold(state, was.person, was.holds, was.gain, was.envious)
    for step in range(tally.lines):
        line = state.lines[state.logged_lines[step]]
        line.served_to = line.logged_to
    for step in range(tally.items):
        item = state.items[state.logged_items[step]]
        item.price, item.copies = item.logged_price, item.logged_copies
    commit(state)


@inlined
def _choose(state: Lines, number: int) -> None:
    person, choice, got, best = state.people[number], NONE, 0.0, 0.0
    if not person.is_logged:
        person.is_logged, was = 1, state.logged_people[state.tally[0].people]
        was.person, was.holds, was.envious = number, person.holds, person.envious
        was.gain = state.gain[number]
        state.tally[0].people += 1
    for index in range(person.first, person.end):
        pair = state.pairs[index]
        gain = pair.value - state.items[pair.item].price
        best = max(best, gain)
        if gain > got and pair.place < state.lines[pair.line].served_to:
            choice, got = pair.line, gain
    _hold(state, number, choice, got, int(best > got + 0.5))  # less is a tie


@inlined
def _hold(state: Lines, number: int, choice: int, gain: float, envious: int) -> None:
    person = state.people[number]
    state.tally[0].envious += envious - person.envious
    if choice != person.holds:
        for side in range(2):
            line, step = (choice, 1) if side else (int(person.holds), -1)
            if line != NONE:
                state.lines[line].sold += step
                state.items[state.lines[line].item].sold += step
                _mark(state, line)
    person.holds, person.envious, state.gain[number] = choice, envious, gain


@inlined
def _mark(state: Lines, line: int) -> None:
    if not state.lines[line].is_due:
        state.lines[line].is_due = 1
        state.due[state.tally[0].due] = line
        state.tally[0].due += 1


@inlined
def _log_line(state: Lines, number: int) -> None:
    line = state.lines[number]
    if line.logged_to == NONE:
        line.logged_to = line.served_to
        state.logged_lines[state.tally[0].lines] = number
        state.tally[0].lines += 1


@inlined
def _log_item(state: Lines, number: int) -> None:
    item = state.items[number]
    if not item.is_logged:
        item.is_logged, item.logged_price, item.logged_copies = 1, item.price, item.copies
        state.logged_items[state.tally[0].items] = number
        state.tally[0].items += 1


@lean_kernel
def _shortlists(
    row_start: Ints,
    items: Ints,
    values: Floats,
    scales: Floats,
    rows: Ints,
    rivals: Ints,
    near: Floats,
    offered: NDArray[np.bool_],
    depth: int,
    other_depth: int,
    random: NDArray[np.uint64],
    ranking: tuple[Ints, Floats, Ints],
    kept: tuple[Ints, Ints, Floats],
) -> int:
    """Fill each kept pair's arrival, item and value, net of the best option that is not ours."""
    best_item, best_gain, held = ranking  # of one person, for the items on offer and the others
    (entry, item, value), size, ours = kept, 0, len(near)
    for arrival in range(len(rows)):
        row = rows[arrival]
        scale = scales[row] if len(scales) else 0.0
        outside = -scale * np.log(-np.log(uniform(random))) if scale else 0.0
        held[0], held[1] = 0, 0
        for pair in range(row_start[row + 1] - 1, row_start[row] - 1, -1):  # the rivals' first
            number = items[pair]
            worth = values[pair] - (scale * np.log(-np.log(uniform(random))) if scale else 0.0)
            if number >= ours:
                if rivals[number - ours] != NOT_OFFERED:
                    outside = max(outside, worth - rivals[number - ours])
                continue
            gain, side = worth - outside - near[number], 0 if offered[number] else 1
            if gain >= 0:
                place = held[side]
                while place and best_gain[side, place - 1] < gain:
                    best_gain[side, place] = best_gain[side, place - 1]
                    best_item[side, place] = best_item[side, place - 1]
                    place -= 1
                best_gain[side, place], best_item[side, place] = gain, number
                held[side] = min(held[side] + 1, other_depth if side else depth)
        for side in range(2):
            for place in range(held[side]):
                entry[size], item[size] = arrival, best_item[side, place]
                # Less than half a tick more settles ties: at random, and for buying.
                value[size] = (
                    best_gain[side, place] + near[item[size]] + 0.1 + 0.3 * uniform(random)
                )
                size += 1
    return size
