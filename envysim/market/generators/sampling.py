"""What the generators share: a draw of valuations, and sampling without replacement in bulk."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim.market.money import Ints

__all__ = ["Draw", "Floats", "blocks", "distinct_picks", "in_cents"]

Floats = NDArray[np.float64]

_BLOCK_CELLS = 2**22
_REDRAWS = 12


class Draw(NamedTuple):
    """Distinct consumer–item pairs with their values, in money."""

    row: Ints
    item: Ints
    value: Floats
    segments: list[str] | None = None
    costs: list[float] | None = None


def in_cents(amounts: Floats) -> Floats:
    """Amounts rounded to two decimals, and at least one cent."""
    return np.maximum(np.round(amounts, 2), 0.01)


def blocks(n_rows: int, width: int) -> Iterator[slice]:
    """Runs of rows, each short enough to hold as a dense array of this width."""
    step = max(1, _BLOCK_CELLS // width)
    return (slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step))


def distinct_picks(rng: np.random.Generator, sizes: Ints, weights: Floats) -> tuple[Ints, Ints]:
    """For each row, `sizes[row]` different options, drawn one after another by weight.

    Returns the rows and the options, sorted. Repeats are drawn again; the few rows that keep
    repeating, and those that take a large share of the options, rank all the options instead.
    """
    width = len(weights)
    shares = weights / weights.sum()
    missing = sizes.copy()
    finished, unfinished = [], np.zeros(0, dtype=np.int64)
    for _ in range(_REDRAWS):
        rows = np.repeat(np.arange(len(sizes)), np.where(4 * sizes > width, 0, missing))
        keys = np.concatenate((unfinished, rows * width + rng.choice(width, len(rows), p=shares)))
        keys.sort()
        keys = keys[np.diff(keys, prepend=-1) > 0]
        touched, held = np.unique(keys // width, return_counts=True)
        missing[touched] = sizes[touched] - held
        is_short = missing[keys // width] > 0
        finished.append(keys[~is_short])
        unfinished = keys[is_short]
    finished += _ranked_picks(rng, sizes, shares, np.flatnonzero(missing), unfinished)
    return np.divmod(np.sort(np.concatenate(finished)), width)


def _ranked_picks(
    rng: np.random.Generator, sizes: Ints, shares: Floats, rows: Ints, held: Ints
) -> Iterator[Ints]:
    """Complete `rows` by a race of exponential clocks, in which the `held` picks come first."""
    width = len(shares)
    held_row, held_option = np.divmod(held, width)
    for block in blocks(len(rows), width):
        some = rows[block]
        clock = rng.exponential(size=(len(some), width)) / shares
        inside = slice(*np.searchsorted(held_row, [some[0], some[-1] + 1]))
        clock[np.searchsorted(some, held_row[inside]), held_option[inside]] = -1
        keys = some[:, None] * width + np.argsort(clock, axis=1)
        yield keys[np.arange(width) < sizes[some, None]]
