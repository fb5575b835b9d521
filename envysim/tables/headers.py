"""Finding the header among titles and export details, and joining one of several rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from envysim.errors import InputError
from envysim.tables.non_data import is_rule
from envysim.tables.numbers import is_missing, is_unit, looks_numeric
from envysim.tables.options import Options
from envysim.tables.roles import CONSUMER, ITEM, role_of, truth_of
from envysim.tables.vocabulary import describes_items, is_metadata
from envysim.tables.words import shown, word_key

__all__ = ["Header", "find_header", "is_export_header", "joined_levels"]

_SAMPLED_CELLS = 200
_MOST_DETAILS = 4  # rows such as "Respondents,120" that an export may put above its table
_MOST_LEVELS = 4
_KINDS_OF_ANSWER = ("response", "open ended response")  # SurveyMonkey's second row

_Rows = Mapping[int, Sequence[str]]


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
    if describes_items(label) and label != header[corner]:
        return False  # `drop_non_data` skips it, and says what it is
    lacks_names = _is_incomplete(joined_levels(levels), row)
    if any(map(looks_numeric, row[:_SAMPLED_CELLS])):  # such as sizes under each drink's name
        is_under_id = role_of(header[corner]) is CONSUMER and label in ("", header[corner])
        return is_under_id and lacks_names
    over = [
        cell
        for cell, *below in zip(row, *data, strict=False)
        if not (is_missing(cell) or is_unit(cell) or is_rule(cell))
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
