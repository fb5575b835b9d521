"""Finding the header among titles, export details and group names."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from envysim.errors import InputError
from envysim.tables.numbers import is_missing, looks_numeric
from envysim.tables.options import Options
from envysim.tables.words import role_of, shown

__all__ = ["find_header"]

_SAMPLED_CELLS = 200
_MOST_DETAILS = 4  # rows such as "Respondents,120" that an export may put above its table


class _Row(NamedTuple):
    """What a row is like. A header's first cell may be empty, so that one counts in `width`."""

    position: int
    width: int
    known_words: int
    has_figures: bool
    is_caption: bool


def find_header(rows: Mapping[int, Sequence[str]], where: str, options: Options) -> int:
    """The position of the header, given the first rows that are not empty, by position.

    It is the first row that no later row of words outdoes in width or in known column names.
    """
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
            "is a value. Add a row that names the columns. If these are their names, "
            f"{options.to_set('header', number)}."
        )
    return best.position


def _is_figure(cell: str) -> bool:
    return looks_numeric(cell) or is_missing(cell)


def _describe(position: int, row: Sequence[str], corner: int) -> _Row:
    cells = [cell for cell in row if cell]
    sample = cells[:_SAMPLED_CELLS]
    known = sum(role_of(cell) is not None for cell in sample)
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
