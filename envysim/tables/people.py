"""What a valuations table says about each consumer: its count, segment and attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim.errors import InputError
from envysim.tables.columns import filled, matches, texts
from envysim.tables.numbers import are_missing, are_numbers
from envysim.tables.table import Table
from envysim.tables.words import shown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["attributes_of", "segments_of", "stating_rows"]

_NO_SEGMENT = "(none)"
_Rows = NDArray[np.integer]


def stating_rows(
    table: Table, column: int, consumer: _Rows, same: NDArray[np.generic] | None = None
) -> NDArray[np.int64]:
    """For each consumer, the row that states a column. Its other rows are empty there, or agree.

    `same` is equal for rows that agree; by default, those with the same text.
    """
    cells = table.cells(column)
    given = np.flatnonzero(filled(cells))
    stating = np.empty(int(consumer.max()) + 1, dtype=np.int64)
    stating[consumer] = np.arange(len(consumer))
    stating[consumer[given[::-1]]] = given[::-1]
    same = table.names(column)[1] if same is None else same
    for row in given[same[given] != same[stating[consumer[given]]]][:1]:
        first = stating[consumer[row]]
        raise InputError(
            f"{table.place(row, column)}: {shown(cells[row].as_py())} differs from the "
            f"{shown(cells[first].as_py())} of the same consumer in row {table.rows[first]}. Give "
            f"a consumer one value here, or {table.ignore(column)}."
        )
    return stating


def segments_of(table: Table, column: int, consumer: _Rows, similar: str | None) -> list[str]:
    """Each consumer's segment."""
    names, code = table.distinct_names(column, "segment", similar)
    labels = np.array([name or _NO_SEGMENT for name in names.to_pylist()], dtype=object)
    return labels[code[stating_rows(table, column, consumer, code)]].tolist()


def attributes_of(table: Table, columns: list[int], consumer: _Rows) -> pd.DataFrame:
    """A row for each consumer. A column is numeric if every cell is a number and none is padded."""
    import pandas as pd

    return pd.DataFrame({table.label(c): _attribute(table, c, consumer) for c in columns})


def _attribute(table: Table, column: int, consumer: _Rows) -> NDArray[np.generic]:
    rows = stating_rows(table, column, consumer)
    cells = table.cells(column)
    given = cells.filter(~are_missing(cells)).unique()
    truth = pc.index_in(pc.utf8_lower(cells.take(rows)), texts(["false", "true"]))
    if not truth.null_count:
        return truth.to_numpy() == 1
    is_code = matches(given, r"^(0\d|\d{16})").any()
    if is_code or not len(given) or not are_numbers(given).all():
        text = cells.take(rows).to_pylist()
        return np.array([cell or None for cell in text], dtype=object)
    values = table.matrix([column], limited=False, shares=[column])[rows, 0]
    return values.astype(np.int64) if np.all((values % 1 == 0) & (abs(values) < 2**53)) else values
