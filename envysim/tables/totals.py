"""Rows that sum up other rows. Read as data, they would be one very rich consumer."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from envysim.errors import InputError
from envysim.tables.columns import may_match, to_arrow
from envysim.tables.roles import is_total
from envysim.tables.table import Table
from envysim.tables.words import counted, shown

__all__ = ["last_row_is_sum", "settle_labelled_totals", "settle_totals"]

_MAYBE_TOTAL = r"(?i)tota|sum|somme|avg|aver|mean|median|gesamt|итого|合|总"
_ENOUGH_ADDITIONS = 4  # with fewer, a row of small whole numbers is often a sum by chance


def settle_labelled_totals(
    table: Table, column: int, is_label: Callable[[str], bool] = is_total
) -> None:
    """Deal with the rows that have a word such as "Total" in a column."""
    if table.options.totals == "keep":
        return
    names, code = table.names(column)
    maybe = np.flatnonzero(may_match(names, _MAYBE_TOTAL))
    words = names.take(to_arrow(maybe)).to_pylist()
    if labels := {
        number: text for number, text in zip(maybe, words, strict=True) if is_label(text)
    }:
        rows = np.flatnonzero(np.isin(code, list(labels)))
        settle_totals(table, rows, f"{shown(labels[code[rows[0]]])} looks like a row of totals")


def last_row_is_sum(
    row: NDArray[np.integer], column: NDArray[np.integer], value: NDArray[np.float64], height: int
) -> bool:
    """Whether the last row holds each column's sum, beyond coincidence."""
    is_last, given = row == height - 1, value > 0
    if not (is_last & given).any():
        return False
    width = int(column.max()) + 1
    above = given & ~is_last
    sums = np.bincount(column[above], value[above], width)
    last = np.bincount(column[is_last & given], value[is_last & given], width)
    additions = np.count_nonzero(above) - np.count_nonzero(sums)
    return bool(additions >= _ENOUGH_ADDITIONS and np.allclose(last, sums, rtol=1e-4, atol=0))


def settle_totals(table: Table, rows: NDArray[np.int64], cause: str) -> None:
    """Drop rows of totals if the user said so, and otherwise ask."""
    options = table.options
    if options.totals != "skip":
        raise InputError(
            f"{table.place(rows[0])}: {cause}. Delete it, or {options.to_set('totals', 'skip')}. "
            f"If it is data, {options.to_set('totals', 'keep')}."
        )
    table.notes.append(f"Skipped {counted(len(rows), 'row')} of totals in {table.where}.")
    wanted = np.ones(len(table), dtype=bool)
    wanted[rows] = False
    table.keep(wanted)
