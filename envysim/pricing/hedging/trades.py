"""Sets of changes to a production that fit the limits together and promise a gain."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from envysim.compiling import lean_kernel
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.pricing.hedging.versions import Floats

__all__ = ["Menu", "Trader"]

_LONGEST_TRADE = 5
_ATTEMPTS = 300
_OTHER_DROPS = 12


class Menu(NamedTuple):
    """By item and option: other copies to make, the price for them, and the gain if made alone.

    Even options add copies and odd ones drop some. An option that is closed gains −infinity.
    """

    copies: Ints
    price: Floats
    gain: Floats


class _Limits(NamedTuple):
    """The linear limits in floats, by item and by row. They only propose; `Supply` decides."""

    item_start: Ints
    row: Ints
    use: Floats
    setup: Floats
    row_start: Ints
    item: Ints


class Trader:
    """Finds what to give up so that more of an item can be made."""

    def __init__(self, supply: Supply, rng: np.random.Generator) -> None:
        self._supply = supply
        self._rng = rng
        both = (supply.use + 1j * supply.setup).tocsc()  # one pattern for the two matrices
        by_row = both.tocsr()
        self._limits = _Limits(
            both.indptr.astype(np.int64),
            both.indices.astype(np.int64),
            both.data.real.copy(),
            both.data.imag.copy(),
            by_row.indptr.astype(np.int64),
            by_row.indices.astype(np.int64),
        )

    def trades(self, menu: Menu, copies: Ints, least: float) -> Iterator[tuple[Ints, Ints]]:
        """Feasible trades, as items and options, that promise more than `least`.

        `copies` and `menu` are read afresh for each, so the caller may act on one and close the
        options of its items.
        """
        width = menu.gain.shape[1]
        known, room = None, np.zeros(0)
        for first in np.argsort(-menu.gain, axis=None, kind="stable").tolist():
            if not menu.gain.flat[first] > 0:
                continue
            if known is None or not np.array_equal(known, copies):
                known = copies.copy()
                room = (self._supply.limit - self._supply.used(known)).astype(float)
            trial, best = np.full((2, _LONGEST_TRADE), first, dtype=np.int64)
            lots = self._rng.random((_ATTEMPTS if len(room) else 1, _LONGEST_TRADE, 2))
            length = _best_trade(self._limits, menu, known, room, lots, least, trial, best)
            if length and (chosen := self._allowed(menu, known, best[:length], least)) is not None:
                yield chosen // width, chosen % width

    def _allowed(self, menu: Menu, copies: Ints, chosen: Ints, least: float) -> Ints | None:
        """The trade, with one more drop if a constraint that is not linear needs one."""
        width = menu.gain.shape[1]

        def fits(options: Ints) -> bool:
            after = copies.copy()
            after[options // width] = menu.copies.flat[options]
            return self._supply.allows(after)

        if fits(chosen):
            return chosen
        gain = np.where(menu.copies < copies[:, None], menu.gain, -np.inf)
        gain[chosen // width] = -np.inf
        drops = np.flatnonzero(gain + menu.gain.flat[chosen].sum() > least)
        longer = (np.append(chosen, drop) for drop in self._rng.permutation(drops)[:_OTHER_DROPS])
        return next(filter(fits, longer), None)


@lean_kernel
def _best_trade(
    limits: _Limits,
    menu: Menu,
    copies: Ints,
    room: Floats,
    lots: Floats,
    least: float,
    trial: Ints,
    best: Ints,
) -> int:
    """From `trial[0]`, add random options: a drop while a limit is broken, and else an addition.

    Puts the best trade that fits into `best`, and returns its length or 0.
    """
    width, found = menu.gain.shape[1], 0
    for attempt in range(len(lots)):
        length, gain = 0, 0.0
        while True:
            item, option = trial[length] // width, trial[length] % width
            gain += menu.gain[item, option]
            _take_room(limits, room, item, copies[item], menu.copies[item, option])
            length += 1
            broken = -1
            for step in range(length):
                item = trial[step] // width
                for entry in range(limits.item_start[item], limits.item_start[item + 1]):
                    if room[limits.row[entry]] < 0:
                        broken = limits.row[entry]
            if broken < 0 and gain > least:
                least, found = gain, length
                for step in range(length):
                    best[step] = trial[step]
            if length == len(trial) or (broken < 0 and gain == least):
                break
            lot, item = lots[attempt, length, 0], int(lots[attempt, length, 0] * len(copies))
            if broken >= 0:
                first, end = limits.row_start[broken], limits.row_start[broken + 1]
                item = limits.item[first + int(lot * (end - first))]
            option = 2 * int(lots[attempt, length, 1] ** 2 * (width // 2)) + (broken >= 0)
            is_open = menu.gain[item, option] > -np.inf
            for step in range(length):
                is_open = is_open and trial[step] // width != item
            if not is_open:
                break
            trial[length] = item * width + option
        for step in range(length):
            item, option = trial[step] // width, trial[step] % width
            _take_room(limits, room, item, menu.copies[item, option], copies[item])
    return found


@lean_kernel
def _take_room(limits: _Limits, room: Floats, item: int, before: int, after: int) -> None:
    opened = min(after, 1) - min(before, 1)
    for entry in range(limits.item_start[item], limits.item_start[item + 1]):
        room[limits.row[entry]] -= limits.use[entry] * (after - before)
        room[limits.row[entry]] -= limits.setup[entry] * opened
