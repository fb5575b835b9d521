"""What a worksheet shows that its values do not tell: units, and hidden rows and columns."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree

from envysim.tables.numbers import currency_in

__all__ = ["hidden_lines", "style_units", "styled_cells"]

_BUILT_IN = {"9": "0%", "10": "0.00%"} | dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$0")
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].')
_BRACKETS = re.compile(r"\[(?:\$([^\]-]*))?[^\]]*\]")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\s([^>]*\bhidden=["'](?:1|true)["'][^>]*)>""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["'](\d+)["']""")


def style_units(styles: bytes) -> dict[int, str]:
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


def styled_cells(xml: bytes, units: dict[int, str]) -> Iterator[tuple[bytes, str]]:
    """The attributes and the unit of each filled cell that has one of these styles."""
    numbers = "|".join(map(str, units)).encode()
    cells = re.compile(rb"""<(?:\w+:)?c\s([^>]*\bs=["'](%s)["'][^>]*)(?<!/)>""" % numbers)
    for cell in cells.finditer(xml) if units else ():
        yield cell[1], units[int(cell[2])]


def hidden_lines(xml: bytes, width: int) -> tuple[list[int], list[int]]:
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
