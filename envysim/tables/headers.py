"""What stands round a table's data: titles, a header of one row or several, units and footnotes."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from envysim.errors import InputError
from envysim.tables.columns import Flags, first_of, flags, texts
from envysim.tables.grid import Grid
from envysim.tables.numbers import is_missing, is_unit, looks_numeric
from envysim.tables.options import Options
from envysim.tables.roles import CONSUMER, ITEM, ITEM_FACT, is_metadata, role_of, truth_of
from envysim.tables.words import shown, word_key

__all__ = ["Header", "drop_non_data", "find_header", "is_export_header", "joined_levels"]

_SAMPLED_CELLS = 200
_MOST_DETAILS = 4  # rows such as "Respondents,120" that an export may put above its table
_MOST_LEVELS = 4
_KINDS_OF_ANSWER = ("response", "open ended response")  # SurveyMonkey's second row
_Rows = Mapping[int, Sequence[str]]
_RULE = re.compile(r":?[-=_]{3,}:?")
_REMARK = re.compile(r"[#*(©]|[\w ]+: ")
_MOST_FOOTNOTES = 10
_EDGE_ROWS = 4  # at the top and at the bottom, where facts about the items stand


class Header(NamedTuple):
    """The columns' names, what further rows say of each, and the rows that hold all that."""

    names: list[str]
    questions: dict[int, str]
    first: int
    last: int


class _Row(NamedTuple):
    """What a row is like. A header's first cell may be empty, so that one counts in `width`."""

    position: int
    width: int
    known_words: int
    has_figures: bool
    is_caption: bool


def find_header(rows: _Rows, where: str, options: Options) -> Header:
    """The header, given the first rows that are not empty, by position."""
    is_given = options.header is not None
    first = last = min(rows) if is_given else _export_row(rows)
    if first < 0:
        first = last = _likeliest_row(rows, where, options)
    while first - 1 in rows and last - first < _MOST_LEVELS and _needs(rows, first, last):
        first -= 1
    positions = [at for at in rows if at >= first]
    names, questions, height = _from_levels([rows[at] for at in positions], last - first + 1)
    return Header(names, questions, first, positions[height - 1])


def _from_levels(rows: list[Sequence[str]], height: int) -> tuple[list[str], dict[int, str], int]:
    """The names, questions and height of a header that has at least the first `height` rows."""
    while height < min(len(rows), _MOST_LEVELS) and _continues(rows[:height], *rows[height:]):
        height += 1
    levels = [rows[0]] + [
        ["" if word_key(cell) in _KINDS_OF_ANSWER else cell for cell in row]
        for row in rows[1:height]
        if not _is_import_ids(row)
    ]
    if len(levels) < 2:
        return list(rows[0]), {}, height
    is_whole = not _is_incomplete(levels[0], _under(levels[1:]))
    names = list(levels[0]) if is_whole else joined_levels(levels)
    if height < len(rows) and _names_index(rows[:height], rows[height]):
        names = [own or name for own, name in zip(rows[height], names, strict=True)]
        height += 1
    others = zip(*(levels[1:] if is_whole else map(_spread, levels[:-1])), strict=True)
    said = (" ".join(filter(None, cells)) for cells in others)
    return names, {at: text for at, text in enumerate(said) if text and text != names[at]}, height


def joined_levels(levels: Sequence[Sequence[str]]) -> list[str]:
    """Each column's lowest name, led by its group's where that alone tells columns apart.

    >>> joined_levels([["id", "Coffee", "", "Tea", "Food"], ["", "small", "large", "small", "bun"]])
    ['id', 'Coffee small', 'Coffee large', 'Tea small', 'bun']
    """
    names = list(levels[-1])
    for level in levels[-2::-1]:
        groups, times = _spread(level), Counter(names)
        alike = {g for g, name in zip(groups, names, strict=True) if name and times[name] > 1}
        names = [
            f"{group} {name}".strip() if name and group in alike and group != name else name or own
            for own, group, name in zip(level, groups, names, strict=True)
        ]
    return names


def _spread(level: Sequence[str]) -> list[str]:
    """A group's name stands over its first column only."""
    return list(accumulate(level, _or_before))


def _or_before(before: str, cell: str) -> str:
    return cell or before


def _under(rows: Sequence[Sequence[str]]) -> list[str]:
    return ["".join(cells) for cells in zip(*rows, strict=True)]


def _is_import_ids(row: Sequence[str]) -> bool:
    return any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in row[:_SAMPLED_CELLS])


def _is_incomplete(names: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a name is repeated, or lacking over a filled column other than the first."""
    given = [name for name in names if name]
    over_cells = [name for name, cell in zip(names, below, strict=True) if name or cell]
    return len(set(given)) < len(given) or not all(over_cells[1:])


def is_export_header(row: Sequence[str]) -> bool:
    """Whether a row names several of the columns that survey tools add."""
    return sum(map(is_metadata, row[:_SAMPLED_CELLS])) >= 3


def _export_row(rows: _Rows) -> int:
    """The position of an export's header, or -1."""
    for at, row in list(rows.items())[:_MOST_LEVELS]:
        if is_export_header(row):
            return at
    return -1


def _needs(rows: _Rows, first: int, last: int) -> bool:
    """Whether the header lacks names that the row above it has."""
    above = [cell for cell in rows[first - 1] if cell]
    if len(above) < 2 or any(map(_is_figure, above)) or _describe(0, above, 0).is_caption:
        return False
    names = joined_levels([rows[at] for at in range(first, last + 1)])
    mended = joined_levels([rows[first - 1], names])
    data = _under([cells for at, cells in rows.items() if at >= first])
    changed = zip(names, mended, data, strict=True)
    pairs = [(old, new) for old, new, cells in changed if cells and old != new]
    return any(old or role_of(new) or is_metadata(new) for old, new in pairs) or len(pairs) > 1


def _continues(levels: list[Sequence[str]], row: Sequence[str], *later: Sequence[str]) -> bool:
    """Whether a row has words where the data have numbers, and is not a consumer who wrote some."""
    header = levels[0]
    if _is_import_ids(row) or any(map(_is_import_ids, later[:1])):
        return True
    if row[0] != header[0] and is_metadata(row[0]) and is_metadata(header[0]):
        return True
    data = [cells[:_SAMPLED_CELLS] for cells in later]
    columns = zip(header, *data, strict=False)
    corner = next((n for n, cells in enumerate(columns) if any(cells)), 0)
    label = row[corner]
    if ITEM_FACT.is_headed(label) and label != header[corner]:
        return False  # `drop_non_data` skips it, and says what it is
    lacks_names = _is_incomplete(joined_levels(levels), row)
    if any(map(looks_numeric, row[:_SAMPLED_CELLS])):  # such as sizes under each drink's name
        is_under_id = role_of(header[corner]) is CONSUMER and label in ("", header[corner])
        return is_under_id and lacks_names
    over = [
        cell
        for cell, *below in zip(row, *data, strict=False)
        if not (is_missing(cell) or is_unit(cell) or _is_rule(cell))
        and any(map(looks_numeric, below))
    ]
    is_label = label == header[corner] or is_metadata(label)
    is_label |= not label and (len(over) > 1 or role_of(header[corner]) is not None)
    return bool(over) and (is_label or role_of(label) is ITEM or lacks_names)


def _names_index(levels: list[Sequence[str]], row: Sequence[str]) -> bool:
    """Whether a row only names the first column, as pandas writes under a header of two levels."""
    if not row[0] or any(row[1:]) or any(role_of(level[0]) is CONSUMER for level in levels):
        return False
    return role_of(row[0]) is CONSUMER or bool(levels[-1][0])


def _likeliest_row(rows: _Rows, where: str, options: Options) -> int:
    """The first row that no later row of words outdoes in width or in known column names."""
    last_rows = list(rows.values())[-3:]
    corner = min(next(n for n, cell in enumerate(row) if cell) for row in last_rows)
    best, *later = described = [_describe(at, row, corner) for at, row in rows.items()]
    has_data = False
    for row in later:
        if _outdoes(row, best, has_data):
            best, has_data = row, False
        else:
            has_data |= row.has_figures
    number = best.position + 1
    above = [r for r in described[: described.index(best)] if r.has_figures and not r.is_caption]
    if len(above) > _MOST_DETAILS or any(row.width > 2 for row in above):
        raise InputError(
            f"{where}: row {number} looks like a header, but there are numbers above it, in row "
            f"{above[0].position + 1}. Keep one table to a sheet, or name the header's row: "
            f"{options.to_set('header', number)}."
        )
    cells = [cell for cell in rows[best.position] if cell]
    has_corner = best.known_words or best.width > len(cells)
    if not has_corner and all(map(_is_figure, cells[1:] or cells)):
        raise InputError(
            f"{where}, row {number}: the table seems to have no header, since {shown(cells[-1])} "
            f"is a value. Add a row that names the columns, or {options.to_set('header', 'none')} "
            "to call them A, B, C. If these are their names, "
            f"{options.to_set('header', number)}."
        )
    return best.position


def _is_figure(cell: str) -> bool:
    return looks_numeric(cell) or is_missing(cell)


def _describe(position: int, row: Sequence[str], corner: int) -> _Row:
    cells = [cell for cell in row if cell]
    sample = cells[:_SAMPLED_CELLS]
    known = sum(not cell[0].isdigit() and role_of(cell) is not None for cell in sample)
    if sum(truth_of(cell) is not None for cell in sample) > 1:  # "No" is an answer, not a number
        known -= sum(cell.lower() == "no" for cell in sample)
    is_caption = known < 2 and (cells[0].startswith(("# ", "//")) or cells[0].endswith(":"))
    is_open = not row[corner] and any(row[corner + 1 : corner + 2])
    return _Row(position, len(cells) + is_open, known, any(map(_is_figure, sample)), is_caption)


def _outdoes(row: _Row, best: _Row, has_data: bool) -> bool:
    """Whether `row` is a likelier header than `best`, which `has_data` if figures follow it."""
    if row.is_caption:
        return False
    if best.is_caption:
        return not row.has_figures or row.width > best.width or row.known_words > 0
    if best.width == 1 and row.width > 1 and not has_data:
        return True
    if row.has_figures:  # items may be named by numbers, but then a known word leads them
        return row.known_words > best.known_words and row.width > best.width
    if row.width > best.width:
        return not has_data or row.known_words >= min(best.known_words, 1)
    return row.width == best.width and row.known_words > best.known_words + has_data


def drop_non_data(grid: Grid, header: list[str], keep: Flags) -> list[str]:
    """Clear the rows of units, SKUs, footnotes or the header again in `keep`, and return notes."""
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
            if ITEM_FACT.is_headed(label := grid.columns[first][row].as_py()):
                found[f"each item's {shown(label)}"] = [row]
    notes = []
    for what, rows in found.items():
        if rows:
            keep[rows] = False
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            notes.append(f"Skipped row {rows[0] + 1}{more} of {grid.where}, as {what}.")
    return notes


def _is_rule(cell: str) -> bool:
    """Whether a cell is part of a line drawn under the header."""
    return bool(_RULE.fullmatch(cell))


def _is_units(row: list[str], below: list[str]) -> bool:
    """Dashes alone are someone who wants nothing, unless the row lacks a name that others have."""
    words = [cell for cell in row if not is_missing(cell)]
    if words:
        return all(is_unit(cell) or _is_rule(cell) for cell in words)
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
