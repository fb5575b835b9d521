"""A table: named columns of data rows, with the places that messages point to."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from envysim.errors import InputError, unknown
from envysim.tables import numbers
from envysim.tables.columns import LONG, Flags, filled, first_of, in_threads, joined
from envysim.tables.dressing import drop_dressing
from envysim.tables.grid import Grid
from envysim.tables.headers import find_header
from envysim.tables.names import encode, tidy
from envysim.tables.options import Options
from envysim.tables.words import column_letters, counted, name_key, quoted, role_of, shown, word_key

__all__ = ["Table"]

_HEAD_ROWS = 50


class Table:
    """The data below a grid's header. Columns are known by their position in the file.

    Attributes:
        header: The name of each column that has a name or a value, and is not ignored.
        rows: The number that a spreadsheet shows for each data row.
        notes: What was skipped, and how the cells were read.
    """

    def __init__(self, grid: Grid, options: Options, *, keep_empty: bool = False) -> None:
        """`keep_empty` keeps empty rows where the format has no use for them as spacing."""
        self.where, self.options, self.notes = grid.where, options, list(grid.notes)
        self._grid = grid
        self._columns, self._stored = list(grid.columns), list(grid.stored or ())
        height = len(grid.columns[0]) if grid.columns else 0
        self.rows = np.arange(1, height + 1, dtype=np.int32)
        self._names: dict[int, tuple[pa.Array, NDArray[np.int32]]] = {}
        keep = np.zeros(height, dtype=bool)
        for column in grid.columns:
            if not keep.all():
                keep |= filled(column)
        self._is_empty = ~keep
        for row in options.skip_rows:
            if row > height:
                raise InputError(f"{self.where} has no row {row} to skip. Correct skip_rows.")
            keep[row - 1] = False
        if grid.header is None:
            names = self._take_header(keep)
            self.notes += drop_dressing(grid, names, keep)
        else:
            names = grid.header
            keep |= self._is_empty & keep_empty
        self.keep(keep)
        self.header = {
            position: "" if re.fullmatch(r"Unnamed: \d+", name) else tidy(name, grid.is_text)
            for position, name in enumerate(names)
        }
        for position, name in list(self.header.items()):
            if not name and not filled(self._columns[position]).any():
                del self.header[position]
        ignored = [position for name in options.ignore for position in self._all_named(name)]
        self.header = {at: name for at, name in self.header.items() if at not in ignored}

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, wanted: Flags) -> None:
        """Drop the other rows."""
        start = int(wanted.argmax()) if len(wanted) else 0
        if len(wanted) and wanted[start:].all():
            self._columns = [column[start:] for column in self._columns]
            self.rows = self.rows[start:]
        else:
            mask = pa.array(wanted)
            self._columns = [column.filter(mask) for column in self._columns]
            self.rows = self.rows[wanted]
        self._stored = [stored[wanted] for stored in self._stored]
        self._names.clear()
        if not len(self):
            raise InputError(f"{self.where} has no rows of data. Add some below the header.")

    def drop_empty_rows(self) -> None:
        """Drop the rows that `keep_empty` kept."""
        if self._is_empty.any() and (empty := self._is_empty[self.rows - 1]).any():
            self.keep(~empty)

    @property
    def gaps(self) -> int:
        """How many empty rows were dropped between rows of data."""
        return 0 if self._grid.header else int(self._is_empty[self.rows[0] : self.rows[-1]].sum())

    def cells(self, column: int) -> pa.Array:
        """A column's text."""
        return self._columns[column]

    def names(self, column: int) -> tuple[pa.Array, NDArray[np.int32]]:
        """A column's different names, and each row's position among them."""
        if column not in self._names:
            self._names[column] = encode(self._columns[column], self._grid.is_text)
        return self._names[column]

    def prepare_names(self, columns: Sequence[int]) -> None:
        """Work out `names` for several long columns at once."""
        if len(self) > LONG:
            in_threads(self.names, columns)

    def label(self, column: int) -> str:
        """What messages and options call a column: its name, or else its letter."""
        return self.header.get(column) or column_letters(column)

    def place(self, row: int, column: int | None = None) -> str:
        """Where a row, or a cell, is in the file."""
        cell = "" if column is None else f", column {shown(self.label(column))}"
        return f"{self.where}, row {self.rows[row]}{cell}"

    def named(self, name: str) -> int:
        """The column that an option names."""
        found = self._all_named(name)
        if len(found) > 1:
            raise InputError(f"{self.where}: two columns are named {name!r}. Rename one.")
        return found[0]

    def with_role(
        self, role: str, chosen: str | None, among: Iterable[int], option: str | None
    ) -> int | None:
        """The column that is `chosen`, or else the one whose header names the role."""
        if chosen is not None:
            return self.named(chosen)
        found = [column for column in among if role_of(self.header[column]) == role]
        plainest = [column for column in found if word_key(self.header[column]) == role]
        if len(found := plainest or found) > 1:
            names = [self.header[column] for column in found]
            remedy = f", or {self.options.to_set(option, names[0])}" if option else ""
            raise InputError(
                f"{self.where}: each of the columns {quoted(names)} could be the {role}. Rename "
                f"all but one{remedy if len(set(names)) > 1 else ''}."
            )
        return found[0] if found else None

    def leave_out(self, columns: Iterable[int], why: str = "") -> None:
        """Note that some columns are not used. Stray numbers beyond the header are refused."""
        columns = list(columns)
        for column in columns:
            self.refuse_overflow(column)
        if columns:
            noun = "column" if len(columns) == 1 else "columns"
            names = quoted(map(self.label, columns))
            self.notes.append(f"Left out {noun} {names} of {self.where}{why}.")

    def refuse_overflow(self, column: int) -> None:
        """Raise an `InputError` if a column has no name, but numbers that slid into it."""
        if self.header[column] or column == min(self.header):
            return
        for row in np.flatnonzero(numbers.are_numbers(self._columns[column]))[:1]:
            slid = " Put quotes round any cell that holds a comma." if self._grid.is_text else ""
            raise InputError(
                f"{self.place(row, column)}: {shown(self._columns[column][row].as_py())} is in a "
                f"column without a name, so the row has more cells than the header.{slid} Name "
                f"the column, or {self.options.to_set('ignore', [self.label(column)])}."
            )

    def amounts(
        self,
        columns: Sequence[int],
        remedy: Callable[[int], str] | None = None,
        *,
        signed: bool = False,
    ) -> tuple[NDArray[np.int32], numbers.Numbers]:
        """The numbers in some columns, and each one's position as the columns follow each other.

        They are finite and not negative, unless `signed`. Empty cells are passed over.
        `remedy` says what to do about text in a given column.
        """
        parts = [self._columns[column] for column in columns]
        cells = joined(parts)
        given = filled(cells)
        at = np.arange(len(given), dtype=np.int32)
        at = at if given.all() else at[given]
        stored = np.concatenate([self._stored[c] for c in columns])[at] if self._stored else None

        def column_of(cell: int) -> int:
            return columns[at[cell] // len(self)]

        found = numbers.parse(
            cells if len(at) == len(cells) else cells.filter(given),
            stored,
            lambda cell: self.place(at[cell] % len(self), column_of(cell)),
            self.options,
            self._grid.expects_point,
            lambda cell: self._remedy(at[cell] % len(self), column_of(cell), columns, remedy),
        )
        for cell in [] if signed else numbers.out_of_range(found.values)[:1]:
            row, column = at[cell] % len(self), column_of(cell)
            cause = numbers.range_fault(self._columns[column][row].as_py(), found.values[cell])
            raise InputError(f"{self.place(row, column)}: {cause}")
        self.notes += found.notes
        return at, found

    def _remedy(
        self, row: int, column: int, columns: Sequence[int], remedy: Callable[[int], str] | None
    ) -> str:
        cells = [self._columns[each][row].as_py() for each in columns]
        below = self._columns[column][1:_HEAD_ROWS]
        if (
            row == 0
            and not any(char.isdigit() for cell in cells for char in cell)
            and numbers.are_numbers(below).any()
        ):
            number = int(self.rows[0])
            return (
                "Give a number. If the row holds units or a second header, "
                f"{self.options.to_set('skip_rows', [number])}; if it holds the columns' names, "
                f"{self.options.to_set('header', number)}."
            )
        return remedy(column) if remedy else "Give a number, or leave the cell empty."

    def _all_named(self, name: str) -> list[int]:
        for same in (str, lambda text: name_key(tidy(text))):
            if found := [at for at in self.header if same(self.label(at)) == same(name)]:
                return found
        raise unknown("column", name, map(self.label, self.header), self.where)

    def _take_header(self, keep: Flags) -> list[str]:
        used = first_of(keep, _HEAD_ROWS)
        if not len(used):
            raise InputError(f"{self.where} is empty. Give a header and rows of data.")
        if self.options.header is None:
            head = zip(
                *(column[: used[-1] + 1].take(used).to_pylist() for column in self._columns),
                strict=True,
            )
            row = find_header(dict(zip(used.tolist(), head, strict=True)), self.where, self.options)
        elif (row := self.options.header - 1) >= len(keep) or not keep[row]:
            raise InputError(f"{self.where}: row {row + 1} is empty, so it cannot be the header.")
        if above := int(keep[:row].sum()):
            self.notes.append(
                f"Took row {row + 1} of {self.where} as the header, and skipped "
                f"{counted(above, 'row')} above it."
            )
        keep[: row + 1] = False
        return self._grid.row(row)
