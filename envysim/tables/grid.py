"""A file's cells as text, before anything is known of their meaning."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from envysim import size_limits
from envysim.tables.columns import Flags

__all__ = ["Grid", "refuse_shape"]

_SPARE_COLUMNS = 1_000  # beside the items: names, counts, attributes
_CELLS_PER_PAIR = 5


@dataclass
class Grid:
    """Columns of trimmed text, whole or in chunks, all of one length; "" is an empty cell.

    Attributes:
        stored: For each column, the cells that the file holds as numbers. Their text has a
            decimal point, whatever the other cells use.
        header: The columns' names, where the format keeps them apart from the cells.
        expects_point: Whether the format makes 1.234 a decimal, unless other cells say otherwise.
        is_text: Whether it is CSV, where an apostrophe guards a name that looks like a formula.
        questions: What a column's label says of it, where the format has labels.
        units: For some columns, the "%" or the currency that each cell's format shows, or "".
        hidden_rows, hidden_columns: The positions that a spreadsheet does not show.
    """

    where: str
    columns: list[pa.Array]
    stored: list[Flags] | None = None
    header: list[str] | None = None
    expects_point: bool = False
    is_text: bool = False
    notes: list[str] = field(default_factory=list)
    questions: dict[int, str] = field(default_factory=dict)
    units: dict[int, NDArray[np.str_]] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)

    def row(self, position: int, most: int | None = None) -> list[str]:
        """One row's cells, or the first `most` of them."""
        return [column[position].as_py() for column in self.columns[:most]]


def refuse_shape(rows: int, columns: int, where: str) -> None:
    """Raise an `InputError` for a table that is too large to hold."""
    remedy = "Delete stray cells outside the table, or use a sample in the long layout."
    size_limits.refuse_above(columns, size_limits.ITEMS + _SPARE_COLUMNS, "columns", remedy, where)
    size_limits.refuse_above(rows, size_limits.PAIRS, "rows", remedy, where)
    size_limits.refuse_above(
        rows * columns, _CELLS_PER_PAIR * size_limits.PAIRS, "cells", remedy, where
    )
