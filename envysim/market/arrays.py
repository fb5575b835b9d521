"""Valuations from a dense or sparse array, checked cell by cell."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array, issparse

from envysim import size_limits
from envysim.errors import InputError
from envysim.market.money import Ints, array_to_ticks, to_count, to_ticks
from envysim.market.valuations import Valuations

__all__ = ["distinct_names", "read_array", "rounding_notes"]


def read_array(
    values: ArrayLike | csr_array,
    consumers: Sequence[object] | None,
    items: Sequence[object] | None,
    counts: ArrayLike | None,
) -> tuple[Valuations, tuple[str, ...], tuple[str, ...], list[str]]:
    """The valuations, the consumers' names, the items' names, and notes on rounding."""
    cells = _cells(values)
    n_rows, n_items = cells.shape
    size_limits.refuse_above(n_rows, size_limits.CONSUMERS, "consumers", "Use a sample of them.")
    size_limits.refuse_above(n_items, size_limits.ITEMS, "items", "Split the market.")
    rows = distinct_names(consumers, n_rows, "consumer")
    columns = distinct_names(items, n_items, "item")
    amounts = np.where(np.isnan(cells.data), 0, cells.data)
    for cell in np.flatnonzero((amounts < 0) | (amounts > size_limits.AMOUNT))[:1]:
        where = f"consumer {rows[cells.row[cell]]!r}, item {columns[cells.col[cell]]!r}"
        to_ticks(amounts[cell], where)
    ticks, rounded = array_to_ticks(amounts)
    table = Valuations.from_pairs(cells.row, cells.col, ticks, _counts(counts, rows), n_items)
    return table, rows, columns, rounding_notes(rounded)


def rounding_notes(rounded: int) -> list[str]:
    """The notice that some values had more than six decimals."""
    plural = "" if rounded == 1 else "s"
    return [f"Rounded {rounded:,} value{plural} to six decimals."] if rounded else []


def distinct_names(names: Sequence[object] | None, size: int, what: str) -> tuple[str, ...]:
    """`size` different names as text: those given, or else "1", "2", …"""
    if names is not None and not isinstance(names, Iterable):
        raise InputError(f"The {what} names must be a list, not {names!r}.")
    texts = tuple(map(str, range(1, size + 1) if names is None else names))
    if len(texts) != size:
        raise InputError(f"Got {len(texts)} {what} names for {size} {what}s.")
    if names is not None and len(set(texts)) < size:
        repeated = Counter(texts).most_common(1)[0][0]
        raise InputError(f"The {what} name {repeated!r} is used twice. Give each its own name.")
    return texts


def _cells(values: ArrayLike | csr_array) -> coo_array:
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(np.ma.asarray(values, dtype=np.float64), 0)
        table = values if issparse(values) else np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The values must be a rectangular array of numbers: {error}") from None
    if np.ndim(table) != 2:
        raise InputError("The values need a row per consumer and a column per item.")
    cells = csr_array(table, dtype=np.float64, copy=True)
    cells.sum_duplicates()  # which is what entries in the same place mean to SciPy
    return cells.tocoo()


def _counts(counts: ArrayLike | None, rows: Sequence[str]) -> Ints:
    if counts is None:
        return np.ones(len(rows), dtype=np.int64)
    given = np.asarray(counts, dtype=object)
    if given.shape != (len(rows),):
        raise InputError(f"counts: got {given.size} for {len(rows)} consumers.")
    people = [
        to_count(count, f"count of consumer {row!r}")
        for row, count in zip(rows, given.tolist(), strict=True)
    ]
    if 0 in people:
        raise InputError(f"count of consumer {rows[people.index(0)]!r} is 0. Leave the row out.")
    return np.array(people, dtype=np.int64)
