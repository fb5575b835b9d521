"""Tables as CSV text and as workbooks, in which every name stays text."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from envysim.errors import InputError
from envysim.tables.names import GUARDED, guarded

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["csv_text", "restore_text", "workbook_bytes"]

_SHEET_ROWS = 2**20 - 1  # below the header
_SHEET_COLUMNS, _CELL_CHARACTERS = 2**14, 2**15 - 1  # at which XlsxWriter cuts without a word
_WIDEST_COLUMN = 60
_CREATED = datetime(2000, 1, 1, tzinfo=UTC)  # fixed, so that the same plan gives the same bytes


def csv_text(table: pd.DataFrame, *, header: bool = True) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe first."""
    safe = table.copy(deep=False)
    quoting: int = csv.QUOTE_MINIMAL
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            cells = table.iloc[:, position].to_numpy(dtype=object)
            words = {cell for cell in cells if isinstance(cell, str)}
            if any(guarded(word) != word for word in words):
                safe.isetitem(position, [guarded(cell) for cell in cells])
            if any("\r" in word for word in words):  # which the csv module would leave bare
                quoting = csv.QUOTE_NONNUMERIC
    names = [guarded(name) for name in table.columns] if header else False
    return safe.to_csv(index=False, header=names, lineterminator="\n", quoting=quoting)


def restore_text(column: pd.Series | pd.Index) -> pd.Series | pd.Index:
    """A column of text, as it was before `csv_text` guarded it."""
    return column.str.replace(GUARDED, r"\1", regex=True)


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """An xlsx file. A table too long for one sheet goes on in the next."""
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, table in sheets.items():
            for part, start in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                _fill(sheet, table.iloc[start : start + _SHEET_ROWS], bold)
    return out.getvalue()


def _fill(sheet: Any, table: pd.DataFrame, bold: Any) -> None:
    remedy, where = "Write CSV instead.", f"sheet {sheet.name!r}"
    if len(table.columns) > _SHEET_COLUMNS:
        raise InputError(
            f"{where} needs {len(table.columns):,} columns, and Excel has {_SHEET_COLUMNS:,}. "
            f"{remedy}"
        )
    sheet.freeze_panes(1, 0)
    for column, (name, series) in enumerate(table.items()):
        cells = series.astype(object).where(series.notna(), None).tolist()
        if any(isinstance(cell, str) and len(cell) > _CELL_CHARACTERS for cell in (name, *cells)):
            raise InputError(
                f"{where} has a text of more than Excel's {_CELL_CHARACTERS:,} characters. {remedy}"
            )
        longest = max(len(str(cell)) for cell in (name, *cells[:1000]))
        sheet.set_column(column, column, min(longest + 2, _WIDEST_COLUMN))
        sheet.write_string(0, column, name, bold)
        for row, cell in enumerate(cells, 1):
            _write(sheet, row, column, cell)


def _write(sheet: Any, row: int, column: int, cell: Any) -> None:
    if isinstance(cell, Decimal):  # a cell's number keeps 15 digits; its text keeps all
        cell = float(cell) if len(cell.as_tuple().digits) <= 15 else str(cell)
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, str) and cell.startswith("<r>"):  # XlsxWriter takes this as its own XML
        sheet.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:])
    elif isinstance(cell, str):
        sheet.write_string(row, column, cell)
    elif isinstance(cell, float) and math.isinf(cell):  # which a cell cannot hold
        sheet.write_string(row, column, str(cell))
    elif cell is not None:
        sheet.write_number(row, column, cell)
