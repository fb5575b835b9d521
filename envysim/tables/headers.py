"""Finding the header among titles, export details and group names."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from envysim.errors import InputError
from envysim.tables.numbers import is_missing, looks_numeric
from envysim.tables.options import Options
from envysim.tables.words import role_of, shown

__all__ = ["find_header"]

_SAMPLED_CELLS = 200


class _Row(NamedTuple):
    """What a row is like. An empty corner counts as filled, and as a known word."""

    position: int
    width: int
    known_words: int
    has_figures: bool
    is_caption: bool


def find_header(rows: Mapping[int, Sequence[str]], where: str, options: Options) -> int:
    """The position of the header, given the first rows that are not empty, by position.

    It is the first row that no later row of words outdoes in width or in known column names.
    """
    used = list(rows.items())
    corner = min(next(n for n, cell in enumerate(row) if cell) for _, row in used[-3:])
    described = [_describe(position, row, corner) for position, row in used]
    best = described[0]
    for row in described[1:]:
        if _outdoes(row, best):
            best = row
    for row in described[: described.index(best)]:
        if row.has_figures and row.width > 2 and not row.is_caption:
            raise InputError(
                f"{where}: row {best.position + 1} looks like a header, but there are numbers "
                f"above it, in row {row.position + 1}. Keep one table to a sheet, or name the "
                f"header's row: {options.to_set('header', best.position + 1)}."
            )
    cells = [cell for cell in rows[best.position] if cell]
    only_figures = all(looks_numeric(cell) or is_missing(cell) for cell in cells[1:] or cells)
    if only_figures and not best.known_words:
        raise InputError(
            f"{where}, row {best.position + 1}: the table seems to have no header, since "
            f"{shown(cells[-1])} is a value. Add a row that names the columns. If these are their "
            f"names, {options.to_set('header', best.position + 1)}."
        )
    return best.position


def _describe(position: int, row: Sequence[str], corner: int) -> _Row:
    cells = [cell for cell in row if cell]
    sample = cells[:_SAMPLED_CELLS]
    is_caption = cells[0].startswith(("# ", "//")) or cells[0].endswith(":")
    known = sum(role_of(cell) is not None for cell in sample)
    open_corner = not row[corner] and corner + 1 < len(row) and bool(row[corner + 1])
    return _Row(
        position,
        len(cells) + open_corner,
        0 if is_caption and known < 2 else 2 * known + open_corner,
        any(looks_numeric(cell) or is_missing(cell) for cell in sample),
        is_caption and known < 2,
    )


def _outdoes(row: _Row, best: _Row) -> bool:
    if row.is_caption:
        return False
    if best.is_caption or (best.width == 1 and row.width > 1 and not best.known_words):
        return True
    if row.has_figures:  # items may be named by numbers, but then a known word leads them
        return row.known_words > 1 and row.width > best.width and not best.known_words
    if row.width != best.width:
        return row.width > best.width and row.known_words >= min(best.known_words, 2)
    if row.known_words != best.known_words:
        return row.known_words > best.known_words and best.known_words < 2
    return False
