"""Rows below the header that are not data: units, SKUs, the header again, footnotes."""

import re

import numpy as np
import pyarrow.compute as pc

from envysim.tables.columns import Flags, first_of, flags, texts
from envysim.tables.grid import Grid
from envysim.tables.numbers import is_missing, is_unit, looks_numeric
from envysim.tables.roles import ITEM, role_of
from envysim.tables.vocabulary import describes_items
from envysim.tables.words import shown

__all__ = ["drop_non_data", "is_rule"]

_RULE = re.compile(r":?[-=_]{3,}:?")
_REMARK = re.compile(r"[#*(©]|[\w ]+: ")
_MOST_FOOTNOTES = 10
_EDGE_ROWS = 4  # at the top and at the bottom, where facts about the items stand


def drop_non_data(grid: Grid, header: list[str], keep: Flags) -> list[str]:
    """Clear such rows in `keep`, and return notes about them."""
    used = first_of(keep, 2)
    if len(used) < 2:
        return []
    last = max((position for position, name in enumerate(header) if name), default=0)
    alike = np.flatnonzero(
        flags(pc.equal(grid.columns[last], texts(header[last : last + 1])[0])) & keep
    ).tolist()
    under = [
        "" if cell == name else cell for cell, name in zip(grid.row(used[0]), header, strict=True)
    ]
    found = {
        "units or a rule": [used[0]] if any(under) and _is_units(under, grid.row(used[1])) else [],
        "the header again": [row for row in alike if grid.row(row) == header],
        "a footnote": _footnotes(grid, keep) if len(header) > 1 else [],
    }
    first = next((at for at, cell in enumerate(under) if cell), 0)
    if role_of(header[first]) is not ITEM:
        edges = {*first_of(keep, _EDGE_ROWS), *(len(keep) - 1 - first_of(keep[::-1], _EDGE_ROWS))}
        for row in sorted(edges):
            if describes_items(label := grid.columns[first][row].as_py()):
                found[f"each item's {shown(label)}"] = [row]
    notes = []
    for what, rows in found.items():
        if rows:
            keep[rows] = False
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            notes.append(f"Skipped row {rows[0] + 1}{more} of {grid.where}, as {what}.")
    return notes


def is_rule(cell: str) -> bool:
    """Whether a cell is part of a line drawn under the header."""
    return bool(_RULE.fullmatch(cell))


def _is_units(row: list[str], below: list[str]) -> bool:
    """Dashes alone are someone who wants nothing, unless the row lacks a name that others have."""
    words = [cell for cell in row if not is_missing(cell)]
    if words:
        return all(is_unit(cell) or is_rule(cell) for cell in words)
    return not all(is_missing(cell) or looks_numeric(cell) for cell in below) and "" in row


def _footnotes(grid: Grid, keep: Flags) -> list[int]:
    """The last rows, if each is one remark: set off by an empty row, or marked as a remark."""
    remarks: list[int] = []
    footnotes: list[int] = []
    last_rows = len(keep) - 1 - first_of(keep[::-1], _MOST_FOOTNOTES + 1)
    for row in last_rows[:-1].tolist():
        text, *others = filter(None, grid.row(row))
        if others or " " not in text or looks_numeric(text):
            break
        remarks.insert(0, row)
        if not any(grid.row(row - 1)) or _REMARK.match(text):
            footnotes = list(remarks)
    return footnotes
