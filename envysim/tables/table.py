"""A table: named columns of data rows, with the places that messages point to."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim.errors import InputError, unknown
from envysim.tables import numbers
from envysim.tables.columns import (
    LONG,
    Flags,
    encoded,
    filled,
    filtered,
    first_of,
    first_repeat,
    in_threads,
    joined,
    to_arrow,
)
from envysim.tables.grid import Grid
from envysim.tables.headers import drop_non_data, find_header, is_export_header
from envysim.tables.names import encode, tidy
from envysim.tables.options import Options
from envysim.tables.words import column_letters, counted, name_key, quoted, shown
from envysim.wording import currency_notice

__all__ = ["Table"]

_UNNAMED = re.compile(r"Unnamed: \d+")  # pandas' name for a column without one
_HEAD_ROWS = 50
_Names = tuple[pa.Array, NDArray[np.int32]]


class Table:
    """The data below a grid's header. Columns are known by their position in the file.

    Attributes:
        header: The name of each column that has a name or a value, and is not ignored.
        ignored: The labels of the columns that are.
        questions: What a second header says of a column.
        has_header: Whether the names are the file's, and not the columns' letters.
        is_text, expects_point: As for the grid.
        rows: The number that a spreadsheet shows for each data row.
        notes: What was skipped, and how the cells were read.
    """

    def __init__(self, grid: Grid, options: Options, *, keep_empty: bool = False) -> None:
        """`keep_empty` keeps empty rows where the format has no use for them as spacing."""
        self.where, self.options, self.notes = grid.where, options, list(grid.notes)
        self._grid, self.is_text, self.expects_point = grid, grid.is_text, grid.expects_point
        self._columns, self._stored = list(grid.columns), list(grid.stored or ())
        height = len(grid.columns[0]) if grid.columns else 0
        self.rows = np.arange(1, height + 1, dtype=np.int32)
        self._names: dict[int, _Names] = {}
        keep = np.zeros(height, dtype=bool)
        for column in grid.columns:
            if not keep.all():
                keep |= filled(column)
        self._is_empty = ~keep
        for row in options.skip_rows:
            if row > height:
                raise InputError(f"{self.where} has no row {row} to skip. Correct skip_rows.")
            keep[row - 1] = False
        self.questions = dict(grid.questions)
        self.has_header = options.header != "none" or grid.header is not None
        hidden = [row for row in grid.hidden_rows if row < height and keep[row]]
        if options.hidden == "skip":
            keep[hidden] = False
        if grid.header is not None:
            names = ["" if _UNNAMED.fullmatch(name) else name for name in grid.header]
            if keep.any() and (
                is_export_header(names) or is_export_header(grid.row(0, _HEAD_ROWS))
            ):
                names = self._take_rest_of_header(names, keep)
            keep |= self._is_empty & keep_empty
        elif self.has_header:
            names = self._take_header(keep)
            self.notes += drop_non_data(grid, names, keep)
        else:
            names = [
                column_letters(at) * filled(c).any().item() for at, c in enumerate(grid.columns)
            ]
        self.keep(keep)
        self.header = {
            position: "" if _UNNAMED.fullmatch(name) else tidy(name, grid.is_text)
            for position, name in enumerate(names)
        }
        for position, name in list(self.header.items()):
            if not name and not filled(self._columns[position]).any():
                del self.header[position]
        ignored = [position for name in options.ignore for position in self.all_named(name)]
        ignored += [at for at in grid.hidden_columns if options.hidden == "skip"]
        self.ignored = {at: self.label(at) for at in ignored if at in self.header}
        self.header = {at: name for at, name in self.header.items() if at not in self.ignored}
        if not self.header:
            raise InputError(f"{self.where}: every column is ignored. Keep some.")
        if numbers.UNCALCULATED in self.header.values():
            raise InputError(f"{self.where}: in the header, {numbers.NO_RESULT}")
        self._note_hidden([row + 1 for row in hidden if keep[row]])

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, wanted: Flags) -> None:
        """Drop the other rows."""
        start = int(wanted.argmax()) if len(wanted) else 0
        if len(wanted) and wanted[start:].all():
            self._columns = [column[start:] for column in self._columns]
            self.rows = self.rows[start:]
        else:
            mask = to_arrow(wanted)
            self._columns = [column.filter(mask) for column in self._columns]
            self.rows = self.rows[wanted]
        self._stored = [stored[wanted] for stored in self._stored]
        self._names.clear()
        if not len(self):
            raise InputError(f"{self.where} has no rows of data. Add some below the header.")

    def take(self, rows: NDArray[np.integer]) -> None:
        """Make these the rows. One may come several times."""
        self._columns = [column.take(to_arrow(rows)) for column in self._columns]
        self._stored, self.rows = [stored[rows] for stored in self._stored], self.rows[rows]
        self._names.clear()

    def add(self, name: str, cells: pa.Array, sources: Sequence[int] = ()) -> None:
        """Add a column, in place of the `sources` that its cells come from."""
        self.header[len(self._columns)] = name
        self.header = {at: name for at, name in self.header.items() if at not in sources}
        self._columns.append(cells)
        if self._stored:
            is_stored = any(self._stored[source].any() for source in sources)
            self._stored.append(np.full(len(self), is_stored))

    def drop_empty_rows(self) -> None:
        """Drop the rows that `keep_empty` kept."""
        if self._is_empty.any() and (empty := self._is_empty[self.rows - 1]).any():
            self.keep(~empty)

    @property
    def gaps(self) -> int:
        """How many empty rows were dropped between rows of data."""
        return 0 if self._grid.header else int(self._is_empty[self.rows[0] : self.rows[-1]].sum())

    @property
    def is_workbook(self) -> bool:
        """Whether the cells come from a spreadsheet."""
        return self._grid.stored is not None and self._grid.header is None

    def cells(self, column: int) -> pa.Array:
        """A column's text."""
        return self._columns[column]

    def rewrite(self, column: int, cells: pa.Array) -> None:
        """Replace a column's text."""
        self._columns[column] = cells
        self._names.pop(column, None)

    def is_percent(self, column: int) -> bool:
        """Whether a workbook shows most of a column's cells as percentages."""
        if column not in self._grid.units:
            return False
        units = self._grid.units[column][self.rows - 1]
        return bool(2 * np.count_nonzero(units == "%") > filled(self._columns[column]).sum())

    def names(self, column: int) -> _Names:
        """A column's different names, and each row's position among them."""
        if column not in self._names:
            self._names[column] = encode(self._columns[column], self.is_text)
        return self._names[column]

    def distinct_names(self, column: int, what: str, similar: str | None) -> _Names:
        """As `names`, but refusing those that differ only in case, width or a final full stop.

        `similar` may say to "merge" them, or to "keep" them apart.
        """
        names, code = self.names(column)
        if similar == "keep":
            return names, code
        if pc.all(pc.string_is_ascii(names)).as_py():
            keys = pc.ascii_rtrim(pc.ascii_lower(names), ".")
        else:
            keys = pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(names, "NFKC")), ".")
        cases = (lambda same: same, pc.ascii_upper, pc.ascii_title)
        if any(case(keys[:1]).equals(names[:1]) and case(keys).equals(names) for case in cases):
            return names, code  # all written one way, so different names have different keys
        group = encoded(keys)[1]
        if group.max() + 1 == len(names):
            return names, code
        later, first = first_repeat(group)
        twins = f"{shown(names[first].as_py())} and {shown(names[later].as_py())}"
        if similar is None:
            merge, keep = (self.options.to_set("similar_names", way) for way in ("merge", "keep"))
            raise InputError(
                f"{self.place(int(np.argmax(code == later)), column)}: the {what}s {twins} are "
                f"spelt almost alike. If they are one, {merge}. If they are two, {keep}."
            )
        self.notes.append(f"Merged {what}s that are spelt almost alike, such as {twins}.")
        return names.take(np.unique(group, return_index=True)[1]), group[code]

    def require(self, column: int, what: str) -> None:
        """Raise an `InputError` if a row does not name its item, its consumer or the like."""
        names, code = self.names(column)
        for nameless in np.flatnonzero(~filled(names)):
            row = int(np.argmax(code == nameless))
            raise InputError(
                f"{self.place(row, column)}: the {what} has no name. Give one, or {self.skip(row)}."
            )

    def labels(self, column: int, needed: str = "") -> tuple[list[str], NDArray[np.int64]]:
        """`names` as a list. If the column is `needed` for something, no cell may be empty."""
        if needed:
            self.require(column, needed)
        names, code = self.names(column)
        return names.to_pylist(), code.astype(np.int64)

    def texts(self, column: int) -> list[str]:
        """Each row's name in a column."""
        names, code = self.labels(column)
        return [names[number] for number in code.tolist()]

    def passes(self, column: int, test: Callable[[str], object]) -> Flags:
        """Which cells pass a test, which sees each different text once."""
        texts, code = self.labels(column)
        return np.array([bool(test(text)) for text in texts])[code]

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

    def skip(self, row: int) -> str:
        """The words that tell a user how to leave out a row."""
        return self.options.to_set("skip_rows", [*self.options.skip_rows, int(self.rows[row])])

    def ignore(self, *columns: int) -> str:
        """The same for some columns."""
        return self.options.to_set("ignore", [*self.options.ignore, *map(self.label, columns)])

    def named(self, name: str) -> int:
        """The column that an option names."""
        found = self.all_named(name)
        if len(found) > 1:
            raise InputError(f"{self.where}: two columns are named {name!r}. Rename one.")
        return found[0]

    def refuse_overflow(self, column: int, nameless: Iterable[int]) -> None:
        """Raise an `InputError` if a column has no name, but numbers that slid into it."""
        if self.header[column] or column == min(self.header):
            return
        for row in np.flatnonzero(numbers.are_numbers(self._columns[column]))[:1]:
            slid = " Put quotes round any cell that holds a comma." if self.is_text else ""
            raise InputError(
                f"{self.place(row, column)}: {shown(self._columns[column][row].as_py())} is in a "
                f"column without a name, so the row has more cells than the header.{slid} Name "
                f"the column, or {self.ignore(*nameless)}."
            )

    def amounts(
        self,
        columns: Sequence[int],
        remedy: Callable[[int], str] | None = None,
        *,
        signed: bool = False,
        limited: bool = True,
        shares: Sequence[int] = (),
    ) -> tuple[NDArray[np.int32], numbers.Numbers]:
        """The numbers in some columns, and each one's position as the columns follow each other.

        If `limited`, they are valid amounts, and not negative unless `signed`. Empty cells are
        passed over. `remedy` says what to do about text in a given column. The columns in
        `shares` may hold percentages.
        """
        for column in shares:
            hundredths = pc.replace_substring_regex(self._columns[column], r"(\d)\s?%$", r"\1e-2")
            self.rewrite(column, hundredths)
        parts = [self._columns[column] for column in columns]
        cells = joined(parts)
        given = filled(cells)
        at = np.arange(len(given), dtype=np.int32)
        at = at if given.all() else at[given]
        stored = np.concatenate([self._stored[c] for c in columns])[at] if self._stored else None

        def column_of(cell: int) -> int:
            return columns[at[cell] // len(self)]

        found = numbers.parse(
            cells if len(at) == len(cells) else filtered(cells, given),
            stored,
            lambda cell: self.place(at[cell] % len(self), column_of(cell)),
            self.options,
            self.expects_point,
            lambda cell: self._remedy(at[cell] % len(self), column_of(cell), columns, remedy),
        )
        for cell in numbers.out_of_range(found.values, signed) if limited else ():
            row, column = at[cell] % len(self), column_of(cell)
            cause = numbers.range_fault(self._columns[column][row].as_py(), found.values[cell])
            raise InputError(f"{self.place(row, column)}: {cause}")
        self.notes += found.notes
        in_brackets = (re.findall(r"[(\[]([^)\]]*)", self.header[column]) for column in columns)
        signs = {numbers.currency_in(unit) for units in in_brackets for unit in units}
        self.notes += map(currency_notice, sorted(signs - {""}))
        self._check_units([c for c in columns if c in self._grid.units and c not in shares])
        return at, found

    def matrix(self, columns: Sequence[int], remedy: str = "", **how: Any) -> NDArray[np.float64]:
        """The signed amounts in some columns, with NaN for none. `how` is as for `amounts`."""
        values = np.full(len(columns) * len(self), np.nan)
        if len(columns):
            advice = (lambda _: remedy) if remedy else None
            at, found = self.amounts(columns, advice, signed=True, **how)
            values[at] = found.values
        return values.reshape(len(columns), len(self)).T

    def _check_units(self, columns: list[int]) -> None:
        """A cell's format may say that its number is not in the same money as the others."""
        first: dict[str, str] = {}
        for column in columns:
            units = self._grid.units[column][self.rows - 1]
            for unit, row in zip(*np.unique(units, return_index=True), strict=True):
                first.setdefault(str(unit), self.place(row, column))
        if "%" in first:
            self.notes.append(f"{first['%']} is shown as a percentage. 10% was read as 0.1.")
        if len(money := [unit for unit in first if unit not in ("", "%")]) > 1:
            self.notes.append(  # not refused: a format is often left over from another sheet
                f"{first[money[1]]}: the cells' formats show different currencies, "
                f"{' and '.join(map(str.upper, money))}, but all were read as one. If they do "
                "differ, the plan is wrong: convert them first."
            )
        elif money:
            self.notes.append(currency_notice(money[0]))

    def _note_hidden(self, rows: list[int]) -> None:
        columns = [self.label(at) for at in self._grid.hidden_columns if at in self.header]
        found = [f"{counted(len(rows), 'hidden row')}, from row {rows[0]}"] if rows else []
        if columns:
            found.append(f"{counted(len(columns), 'hidden column')}, {quoted(columns)}")
        if found and self.options.hidden is None:
            self.notes.append(
                f"{self.where} has {', and '.join(found)}. What is hidden was read too; to leave "
                f"it out, {self.options.to_set('hidden', 'skip')}."
            )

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

    def all_named(self, name: str) -> list[int]:
        """The columns that a name stands for. Failing any of that name, * matches any text."""
        for same in (str, lambda text: name_key(tidy(text))):
            if found := [at for at in self.header if same(self.label(at)) == same(name)]:
                return found
        pattern = name_key(name).replace("[", "[[]").replace("?", "[?]")
        if found := [at for at in self.header if fnmatchcase(name_key(self.label(at)), pattern)]:
            return found
        raise unknown("column", name, map(self.label, self.header), self.where)

    def _head(self, keep: Flags, start: int) -> dict[int, Sequence[str]]:
        """The first rows that are kept, by position."""
        used = start + first_of(keep[start:], _HEAD_ROWS)
        cells = (
            column[: used[-1] + 1].take(to_arrow(used)).to_pylist() for column in self._columns
        )
        return dict(zip(used.tolist(), zip(*cells, strict=True), strict=True))

    def _take_rest_of_header(self, names: list[str], keep: Flags) -> list[str]:
        """pandas takes an export's first row for the header, and the next ones for data."""
        head = {0: names} | {at + 1: row for at, row in self._head(keep, 0).items()}
        names, questions, _, last = find_header(head, self.where, self.options)
        if last:
            self.notes.append(f"Took {counted(last, 'row')} of {self.where} as part of the header.")
        self.questions |= questions
        keep[:last] = False
        return names

    def _take_header(self, keep: Flags) -> list[str]:
        if not keep.any():
            raise InputError(f"{self.where} is empty. Give a header and rows of data.")
        start = int(self.options.header or 1) - 1
        if self.options.header and (start >= len(keep) or not keep[start]):
            raise InputError(f"{self.where}: row {start + 1} is empty, so it cannot be the header.")
        head = self._head(keep, start)
        names, self.questions, first, last = find_header(head, self.where, self.options)
        above = int(keep[:first].sum())
        if above or last > first:
            rows = f"rows {first + 1} to {last + 1}" if last > first else f"row {first + 1}"
            skipped = f", and skipped {counted(above, 'row')} above it" if above else ""
            self.notes.append(f"Took {rows} of {self.where} as the header{skipped}.")
        keep[: last + 1] = False
        return names
