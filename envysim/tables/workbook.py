"""Excel workbooks. Calamine reads the cells, once their number is known to be safe."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from envysim.errors import InputError, unknown
from envysim.tables.columns import texts, trimmed
from envysim.tables.grid import Grid, refuse_shape
from envysim.tables.numbers import UNCALCULATED, currency_in, looks_numeric
from envysim.tables.options import Options
from envysim.tables.source import refuse_size
from envysim.tables.words import column_letters, counted, name_key, quoted

__all__ = ["read_workbook"]

_CELL = rb"<(?:\w+:)?c\s"
_FILLED = re.compile(_CELL + rb"""(?:[^>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_FORMULA = re.compile(
    _CELL + rb"([^>]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v>([^<]*)</(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?![^>]*\sr=)[\s>/]")
_ROW = re.compile(rb"<(?:\w+:)?row\b")
_ROW_NUMBER = re.compile(rb"""[^>]*\sr=["'](\d+)""")
_REFERENCE = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)""")
_BUILT_IN = {"9": "0%", "10": "0.00%"} | dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$0")
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].')
_BRACKETS = re.compile(r"\[(?:\$([^\]-]*))?[^\]]*\]")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\s([^>]*\bhidden=["'](?:1|true)["'][^>]*)>""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["'](\d+)["']""")
_SPARE_CELLS = 10**7  # empty cells that a sheet may span, beyond one for each byte
_HEAD_ROWS = 200
_PLAN_SHEETS = {"prices", "summary"}  # of a plan that envysim wrote
_USUAL_SHEETS = ("valuations", "items", "prices")


def read_workbook(data: bytes, where: str, options: Options, usual_sheet: str) -> Grid:
    """The cells of the chosen sheet, of the one named `usual_sheet`, or of the only table."""
    with _naming_damage(where):
        book = _Book(data, where)
        name, notes = _choose(book, options, usual_sheet)
        return book.grid(name, notes)


class _Book:
    def __init__(self, data: bytes, where: str) -> None:
        self.where = where
        self._archive = None if data.startswith(b"\xd0\xcf") else zipfile.ZipFile(io.BytesIO(data))
        if self._archive is not None:
            unpacked = sum(entry.file_size for entry in self._archive.infolist())
            refuse_size(unpacked, where, "bytes unpacked")
            if self._archive.testzip() is not None:  # an entry may be longer than it claims
                raise zipfile.BadZipFile
            self._entries = {n.casefold().replace("\\", "/"): n for n in self._archive.namelist()}
            self._paths = _sheet_paths(self._archive, self._entries, where)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
        self._rows: dict[str, list[list[Any]]] = {}
        self._merged: dict[str, list[Any]] = {}
        self._latest = ("", b"")

    def grid(self, name: str, notes: list[str]) -> Grid:
        """A sheet's cells as text, with what its formats show."""
        rows, where = self.rows(name), f"{self.where}, sheet {name!r}"
        if filled := _fill_merged(rows, self._merged[name]):
            notes = [*notes, f"Gave {counted(filled, 'merged cell')} of {where} the value shown."]
        columns = list(zip(*rows, strict=True))
        hidden_rows, hidden_columns = _hidden_lines(self._xml(name), len(columns))
        return Grid(
            where,
            [trimmed(texts(list(map(_text, column)))) for column in columns],
            stored=[
                np.array([type(cell) in (float, int) for cell in column]) for column in columns
            ],
            notes=notes,
            units=self._units(name, rows),
            hidden_rows=hidden_rows,
            hidden_columns=hidden_columns,
        )

    def _part(self, path: str) -> bytes:
        is_there = self._archive is not None and path in self._entries
        return self._archive.read(self._entries[path]) if self._archive and is_there else b""

    def _xml(self, name: str) -> bytes:
        if self._archive and self._latest[0] != name:
            self._latest = (name, self._archive.read(self._paths[name]))
        return self._latest[1]

    def _units(self, name: str, rows: list[list[Any]]) -> dict[int, NDArray[np.str_]]:
        styles, units = self._part("xl/styles.xml"), dict[int, NDArray[np.str_]]()
        by_style = _style_units(styles) if styles else {}
        for attributes, unit in _styled_cells(self._xml(name), by_style):
            for row, column in _position(attributes):
                is_inside = row < len(rows) and column < len(rows[0])
                if is_inside and type(rows[row][column]) in (float, int):
                    if column not in units:
                        units[column] = np.zeros(len(rows), dtype="U4")
                    units[column][row] = unit
        return units

    def rows(self, name: str) -> list[list[Any]]:
        """A sheet's cells from A1 on."""
        if name not in self._rows:
            xml = self._xml(name)
            _refuse_extent(xml, f"{self.where}, sheet {name!r}")
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=True)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
            self._merged[name] = sheet.merged_cell_ranges
            is_fresh = bool(_TO_CALCULATE.search(self._part("xl/workbook.xml")))
            for row, column in _uncalculated_cells(xml, is_fresh):
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = UNCALCULATED
            width = max(map(len, rows), default=0)
            self._rows[name] = [row + [""] * (width - len(row)) for row in rows]
        return self._rows[name]

    def holds_table(self, name: str) -> bool:
        """Whether a sheet has a row with a number below another row, as notes seldom do."""
        rows = [row for row in self.rows(name)[:_HEAD_ROWS] if any(cell != "" for cell in row)]
        return any(looks_numeric(_text(cell)) for row in rows[1:] for cell in row)


@contextmanager
def _naming_damage(where: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # a panic in Calamine is no Exception
        raise InputError(
            f"{where} cannot be opened as a workbook: it is damaged, cut short or protected by a "
            "password. Save it again as xlsx or CSV, without a password."
        ) from None


def _choose(book: _Book, options: Options, usual: str) -> tuple[str, list[str]]:
    by_key = {name_key(name): name for name in book.names}
    if (wanted := options.sheet) is not None:
        if name_key(str(wanted)) in by_key:
            return by_key[name_key(str(wanted))], []
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(book.names):
            return book.names[int(wanted) - 1], []
        raise unknown("sheet", str(wanted), book.names, book.where)
    names = book.visible or book.names
    usual = "prices" if by_key.keys() >= _PLAN_SHEETS and usual not in by_key else usual
    if by_key.get(usual) in names:
        tables = [by_key[usual]]
    else:
        names = [name for name in names if name_key(name) not in _USUAL_SHEETS] or names
        tables = names if len(names) == 1 else list(filter(book.holds_table, names)) or names
    if len(tables) > 1:
        raise InputError(
            f"{book.where} has several sheets: {quoted(tables)}. Choose one: "
            f"{options.to_set('sheet', tables[0])}."
        )
    others = [name for name in book.names if name != tables[0]]
    passed_over = f"Read sheet {tables[0]!r} of {book.where}, and not {quoted(others)}."
    return tables[0], [passed_over] if others else []


def _sheet_paths(archive: zipfile.ZipFile, entries: dict[str, str], where: str) -> dict[str, str]:
    if "xl/workbook.xml" not in entries:
        raise InputError(
            f"{where} is an archive or damaged, but no xlsx workbook. Save it as xlsx or CSV."
        )

    def elements(path: str, tag: str) -> list[dict[str, str]]:
        root = ElementTree.fromstring(archive.read(entries[path]))
        found = root.iterfind(f".//{{*}}{tag}")
        return [{key.rpartition("}")[2]: text for key, text in e.items()} for e in found]

    links = elements("xl/_rels/workbook.xml.rels", "Relationship")
    targets = {link["Id"]: posixpath.join("/xl", link["Target"]).casefold() for link in links}
    return {
        sheet["name"]: entries.get(posixpath.normpath(targets[sheet["id"]])[1:], "")
        for sheet in elements("xl/workbook.xml", "sheet")
    }


def _refuse_extent(xml: bytes, where: str) -> None:
    """Calamine fills the rectangle round all cells, so one stray cell could take all memory."""
    height, letters = 0, {b"A"}
    for column, row in map(re.Match.groups, _FILLED.finditer(xml)):
        letters.add(column)
        if (number := int(row)) > height:
            height = number
    width = max(map(_column_number, letters)) + 1
    if _UNPLACED.search(xml):  # a cell without a reference follows the one before it
        rows = _ROW.split(xml)[1:]
        numbers = [int(found[1]) for row in rows if (found := _ROW_NUMBER.match(row))]
        height = max([height, *numbers]) + len(rows) - len(numbers)
        width += max((len(_UNPLACED.findall(row)) for row in rows), default=0)
    refuse_shape(height, width, where)
    if height * width > len(xml) + _SPARE_CELLS:
        raise InputError(
            f"{where}: the cells reach to column {column_letters(width - 1)} and row {height:,}, "
            "but nearly all are empty. Delete stray cells, or use the long layout."
        )


def _uncalculated_cells(xml: bytes, is_fresh: bool) -> Iterator[tuple[int, int]]:
    """The formulas without a result, which Calamine gives as empty cells.

    A program that cannot calculate stores 0 for every formula, and marks the workbook as fresh.
    """
    formulas = _FORMULA.findall(xml) if b"f>" in xml else []
    is_blank = is_fresh and all(result in (b"", b"0") for _, result in formulas)
    for attributes, result in formulas:
        if is_blank if result else b'"str"' not in attributes:
            yield from _position(attributes)


def _position(attributes: bytes) -> Iterator[tuple[int, int]]:
    """A cell's row and column, if it states them."""
    if reference := _REFERENCE.search(attributes):
        yield int(reference[2]) - 1, _column_number(reference[1])


def _fill_merged(rows: list[list[Any]], ranges: list[Any]) -> int:
    """Repeat each merged value in the cells that it covers, and return how many those are.

    Text that spans columns is a title or a group's name, and stays in the first of them. A row
    that has nothing of its own only makes the row above it taller.
    """
    for (top, left), (bottom, right) in ranges:  # a merge may hide old values
        for at, row in enumerate(rows[top : bottom + 1]):
            row[left + (not at) : right + 1] = [""] * len(row[left + (not at) : right + 1])
    owned = [len(row) - row.count("") for row in rows] if ranges else []
    filled = 0
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]) or (value := rows[top][left]) == "":
            continue
        is_amount = type(value) in (float, int) and owned[top] > 1
        for at in range(top, min(bottom + 1, len(rows))):
            for column in range(left, min(right if is_amount else left, len(rows[at]) - 1) + 1):
                if owned[at] and rows[at][column] == "":
                    rows[at][column] = value
                    filled += 1
    return filled


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters.upper()[::-1])) - 1


def _text(cell: Any) -> str:
    if type(cell) is float:
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
    return cell.value if isinstance(cell, CellError) else str(cell)


def _style_units(styles: bytes) -> dict[int, str]:
    """The "%" or the currency of each cell style that has one, by the style's number."""
    root = ElementTree.fromstring(styles)
    own = root.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN | {found.get("numFmtId", ""): found.get("formatCode", "") for found in own}
    used = (codes.get(style.get("numFmtId", ""), "") for style in root.iterfind("{*}cellXfs/{*}xf"))
    units = {number: unit for number, code in enumerate(used) if (unit := _unit(code))}
    kinds = set(units.values()) - {"%"}
    return {n: unit for n, unit in units.items() if unit == "%" or len(kinds) > 1}


def _unit(code: str) -> str:
    if "%" in _LITERAL.sub("", code):
        return "%"
    shown = _BRACKETS.sub(lambda found: f" {found[1] or ''} ", re.sub(r"[_*].", " ", code))
    return currency_in(shown.replace("\\", ""))


def _styled_cells(xml: bytes, units: dict[int, str]) -> Iterator[tuple[bytes, str]]:
    """The attributes and the unit of each filled cell that has one of these styles."""
    numbers = "|".join(map(str, units)).encode()
    cells = re.compile(rb"""<(?:\w+:)?c\s([^>]*\bs=["'](%s)["'][^>]*)(?<!/)>""" % numbers)
    for cell in cells.finditer(xml) if units else ():
        yield cell[1], units[int(cell[2])]


def _hidden_lines(xml: bytes, width: int) -> tuple[list[int], list[int]]:
    """The positions of the hidden rows, and of the hidden columns."""
    rows: list[int] = []
    columns: set[int] = set()
    is_any = any(b"hidden=" + mark in xml for mark in (b'"1', b'"t', b"'1", b"'t"))
    for kind, attributes in _HIDDEN.findall(xml) if is_any else ():
        given = {key: int(number) for key, number in _ATTRIBUTE.findall(attributes)}
        if kind == b"col":
            columns.update(range(given.get(b"min", 1) - 1, min(given.get(b"max", 0), width)))
        elif given.get(b"r"):
            rows.append(given[b"r"] - 1)
    return rows, sorted(columns)
