"""Rows below the header that are not data: a rule, units, the header again, footnotes."""

import re

import numpy as np
import pyarrow.compute as pc

from envysim.tables.columns import Flags, first_of, flags
from envysim.tables.grid import Grid
from envysim.tables.numbers import is_missing, is_unit, looks_numeric

__all__ = ["drop_dressing"]

_RULE = re.compile(r":?[-=_]{3,}:?")
_REMARK = re.compile(r"[#*(©]|[\w ]+: ")
_MOST_FOOTNOTES = 10


def drop_dressing(grid: Grid, header: list[str], keep: Flags) -> list[str]:
    """Clear such rows in `keep`, and return notes about them."""
    used = first_of(keep, 2)
    if len(used) < 2:
        return []
    last = max(position for position, name in enumerate(header) if name)
    alike = np.flatnonzero(flags(pc.equal(grid.columns[last], header[last])) & keep).tolist()
    found = {
        "units or a rule": [used[0]] if _is_units(grid.row(used[0]), grid.row(used[1])) else [],
        "the header again": [row for row in alike if grid.row(row) == header],
        "a footnote": _footnotes(grid, keep) if len(header) > 1 else [],
    }
    notes = []
    for what, rows in found.items():
        if rows:
            keep[rows] = False
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            notes.append(f"Skipped row {rows[0] + 1}{more} of {grid.where}, as {what}.")
    return notes


def _is_units(row: list[str], below: list[str]) -> bool:
    """Dashes alone are someone who wants nothing, unless the row lacks a name that others have."""
    words = [cell for cell in row if not is_missing(cell)]
    if words:
        return all(is_unit(cell) or _RULE.fullmatch(cell) for cell in words)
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
