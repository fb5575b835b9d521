"""All versions' shops at once, kept up to date as one item's price and copies change.

Each item has a counter in each version, with a line of the people who want it, in their order
of arrival. The counter serves the line as far as `served_to`. The invariant:

- each person holds their best item among the counters that serve them, if it gains them anything;
- no counter sells more than its copies, and one that sells fewer serves its whole line.

One assignment alone satisfies this (ties aside), and it is the one that shopping in order leads
to. So a change needs no log: the reverse change undoes it.
"""

from typing import NamedTuple

import numpy as np

from envysim.compiling import inlined, lean_kernel
from envysim.market.money import Ints
from envysim.pricing.hedging.forecasts import Shelf
from envysim.pricing.hedging.versions import Floats, Versions

__all__ = ["Shops"]

_PAIR = np.dtype([("value", "f8"), ("item", "i4"), ("counter", "i4"), ("place", "i8")])
_PLACE = np.dtype([("value", "f8"), ("person", "i8")])
_PERSON = np.dtype(
    [("gain", "f8"), ("first", "i8"), ("end", "i8"), ("holds", "i4"), ("envious", "i4")]
)
_COUNTER = np.dtype(
    [("served_to", "i8"), ("end", "i8"), ("sold", "i4"), ("item", "i4"), ("is_due", "i8")]
)
_ITEM = np.dtype([("price", "f8"), ("cost", "f8"), ("copies", "i8"), ("first", "i8")])
_TALLY = np.dtype([("worth", "f8"), ("penalty", "f8"), ("versions", "i8"), ("due", "i8")])


class _State(NamedTuple):
    pairs: np.ndarray  # by person
    places: np.ndarray  # the same pairs by counter, which is item × versions + version
    people: np.ndarray
    counters: np.ndarray
    items: np.ndarray
    due: Ints  # a stack of the counters that may break the invariant
    tally: np.ndarray


class Shops:
    """The worth of a shelf: its mean profit in ticks, less `penalty` for each envious person."""

    def __init__(self, versions: Versions, costs: Ints, penalty: float) -> None:
        size, n_people = versions.size, len(versions.row)
        person = np.repeat(np.arange(n_people), np.diff(versions.start))
        counter = versions.item * size + person // max(1, n_people // size)
        # NumPy sorts 16-bit keys by radix, several times faster.
        keys = versions.item.astype(np.uint16) if len(costs) < 2**16 else versions.item
        order = np.argsort(keys, kind="stable")
        line = np.bincount(counter, minlength=len(costs) * size)
        first = np.cumsum(line) - line
        pairs = _records(_PAIR, value=versions.value, item=versions.item, counter=counter)
        pairs["place"][order] = np.arange(len(order))
        nobody = np.full(n_people, -1)
        self._state = _State(
            pairs,
            _records(_PLACE, value=versions.value[order], person=person[order]),
            _records(_PERSON, holds=nobody, first=versions.start[:-1], end=versions.start[1:]),
            _records(
                _COUNTER, served_to=first, end=first + line, item=np.arange(len(line)) // size
            ),
            _records(_ITEM, cost=costs, price=np.inf, first=first[::size]),
            np.zeros(len(line), dtype=np.int64),
            _records(_TALLY, penalty=[penalty], versions=size),
        )
        self.versions = size
        self.copies = self._state.items["copies"]
        self.price = self._state.items["price"]
        self._wanted = line.reshape(-1, size).sum(axis=1)

    @property
    def worth(self) -> float:
        return float(self._state.tally["worth"][0]) / self.versions

    @property
    def shelf(self) -> Shelf:
        return Shelf(np.where(self.copies > 0, self.price, 0).astype(np.int64), self.copies.copy())

    def stock(self, items: Ints, prices: Floats, copies: Ints) -> None:
        """Give each of these items a new price and number of copies."""
        for step, item in enumerate(items.tolist()):
            self.try_out(item, prices[step : step + 1], copies[step : step + 1])

    def try_out(self, item: int, prices: Floats, copies: Ints) -> Floats:
        """Give one item each price and number of copies in turn; return the gain of each."""
        gains = np.zeros(len(prices))
        _try_out(self._state, item, np.where(copies > 0, prices, np.inf), copies, gains)
        return gains / self.versions

    def limit_prices(self, item: int) -> Floats:
        """For all who want an item, the price below which they would take it, highest first."""
        limits = np.empty(self._wanted[item])
        _limit_prices(self._state, item, limits)
        return np.sort(limits)[::-1]


def _records(kind: np.dtype, **columns: object) -> np.ndarray:
    records = np.zeros(len(next(iter(columns.values()))), dtype=kind)  # type: ignore[arg-type]
    for name, column in columns.items():
        records[name] = column
    return records


@lean_kernel
def _try_out(state: _State, number: int, prices: Floats, copies: Ints, gains: Floats) -> None:
    tally, item = state.tally[0], state.items[number]
    first, first_price, first_copies = item.first, item.price, item.copies
    # One version goes through all the trials while its people are in the processor's cache.
    for version in range(tally.versions):
        counter = state.counters[number * tally.versions + version]
        item.price, item.copies, worth = first_price, first_copies, tally.worth
        for trial in range(len(prices)):
            lower, is_repriced = min(prices[trial], item.price), prices[trial] != item.price
            tally.worth -= (copies[trial] - item.copies) * item.cost
            tally.worth -= counter.sold * item.price if item.copies else 0.0
            item.price, item.copies = prices[trial], copies[trial]
            tally.worth += counter.sold * item.price if item.copies else 0.0
            for place in range(first, counter.end if is_repriced else first):
                wish = state.places[place]
                # An item that was and is worse than what someone holds is nothing to them.
                if wish.value > lower and wish.value - lower >= state.people[wish.person].gain:
                    _choose(state, wish.person)
            _mark(state, number * tally.versions + version)
            _settle(state)
            gains[trial] += tally.worth - worth
        first = counter.end


@lean_kernel
def _settle(state: _State) -> None:
    """Serve more or less of each due counter's line until the invariant holds."""
    tally = state.tally[0]
    while tally.due:
        tally.due -= 1
        number = state.due[tally.due]
        counter = state.counters[number]
        item = state.items[counter.item]
        while counter.sold > item.copies:
            counter.served_to -= 1
            person = state.places[counter.served_to].person
            if state.people[person].holds == number:
                _choose(state, person)
        while counter.sold < item.copies and counter.served_to < counter.end:
            wish = state.places[counter.served_to]
            counter.served_to += 1
            if wish.value - item.price > state.people[wish.person].gain:
                _choose(state, wish.person)
        counter.is_due = 0


@lean_kernel
def _choose(state: _State, number: int) -> None:
    person, tally = state.people[number], state.tally[0]
    choice, got, best = -1, 0.0, 0.0
    for index in range(person.first, person.end):
        pair = state.pairs[index]
        gain = pair.value - state.items[pair.item].price
        best = max(best, gain)
        if gain > got and pair.place < state.counters[pair.counter].served_to:
            choice, got = pair.counter, gain
    envious = 1 if best > got else 0
    tally.worth -= (envious - person.envious) * tally.penalty
    if choice != person.holds:
        for side in range(2):
            counter, step = (choice, 1) if side else (person.holds, -1)
            if counter >= 0:
                item = state.items[state.counters[counter].item]
                state.counters[counter].sold += step
                tally.worth += step * item.price if item.copies else 0.0
                _mark(state, counter)
    person.holds, person.gain, person.envious = choice, got, envious


@inlined
def _mark(state: _State, number: int) -> None:
    if not state.counters[number].is_due:
        state.counters[number].is_due = 1
        state.due[state.tally[0].due] = number
        state.tally[0].due += 1


@lean_kernel
def _limit_prices(state: _State, item: int, limits: Floats) -> None:
    for offset in range(len(limits)):
        wish = state.places[state.items[item].first + offset]
        person = state.people[wish.person]
        other = person.gain
        if person.holds >= 0 and state.counters[person.holds].item == item:
            other = 0.0
            for index in range(person.first, person.end):
                pair = state.pairs[index]
                if pair.item != item and pair.place < state.counters[pair.counter].served_to:
                    other = max(other, pair.value - state.items[pair.item].price)
        limits[offset] = wish.value - other
