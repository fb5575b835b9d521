"""Whether a column of a wide table is an item.

Each sign against a column has a weight. A column whose signs come to `_SURE` is left out, and one
whose signs come to `_DOUBT` is priced with a notice. A weak sign alone says nothing.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from envysim.tables import roles
from envysim.tables.columns import filled, filtered, matches
from envysim.tables.layout import Layout
from envysim.tables.numbers import are_missing, are_numbers
from envysim.tables.vocabulary import describes_people, is_total

__all__ = ["Verdict", "asking", "judge"]

_WEAK, _DOUBT, _SURE = 1, 2, 4
_IN_SCALE, _OUT_OF_SCALE = 3, 10  # times the other columns' median
_HIGHEST_CODE = 10  # of a rating or a multiple choice
_COMPARED_COLUMNS = 20
_NUMBER_LIKE = r"(?i)^\W*\d|\s\W?\d|^#|^[-+]?inf(inity)?$"


class Verdict(NamedTuple):
    """A doubt about a column. `reason` completes "Left out column 'x', …"."""

    is_item: bool
    reason: str


def judge(layout: Layout) -> dict[int, Verdict]:
    """A verdict for each of the free columns that is not plainly an item."""
    signs, verdicts = _Signs(layout), {}
    for column in layout.free:
        found = list(signs.against(column))
        if (weight := sum(weight for weight, _ in found)) >= _DOUBT:
            verdicts[column] = Verdict(weight < _SURE, max(found, key=lambda sign: sign[0])[1])
    return verdicts


def asking(layout: Layout) -> list[int]:
    """The columns that ask what people would pay; in an export, or else those about money."""
    return layout.about("willingness to pay") or (layout.about("money") if layout.is_export else [])


class _Signs:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.table, self.columns = layout, layout.table, layout.free
        self.asked = set(asking(layout)).intersection(self.columns)
        self.posted = set(layout.headed(roles.SHOWN_PRICE))

    def against(self, column: int) -> Iterator[tuple[int, str]]:
        layout, topics = self.layout, self.layout.topics[column]
        if not topics.isdisjoint(("metadata", "fact")) and self._is_like_the_values(column):
            yield _DOUBT, "as describing consumers"  # a laptop may be called Latitude
        elif "metadata" in topics or (layout.is_export and "export" in topics):
            yield _SURE, "as the survey tool's own"
        elif reason := self._not_amounts(column):
            yield _SURE, reason
        elif column not in self.asked and (signs := list(self._in_header(column))):
            yield from signs
            yield from self._in_numbers(column)

    def _in_header(self, column: int) -> Iterator[tuple[int, str]]:
        layout, topics = self.layout, self.layout.topics[column]
        name = self.table.header[column] if self.table.has_header else ""
        if not topics.isdisjoint(("fact", "another question")):
            yield _SURE, "as describing consumers"
        elif "count" in topics:
            yield (
                _SURE if layout.headed(roles.SEGMENT, among=self.table.header) else _DOUBT,
                "as a number of people",
            )
        elif (
            not topics.isdisjoint(("measure", "remark"))
            or column in self.posted
            or is_total(name, loosely=True)
            or (describes_people(name) and layout.role(column) is not roles.VALUE)
        ):
            yield _DOUBT, "as describing consumers"
        elif "may be a measure" in topics:
            yield _WEAK, "as describing consumers"
        if self.asked and "follow-up" not in topics:
            is_other = layout.is_export and layout.is_question(column)
            yield _SURE if is_other else _DOUBT, "for not asking what people would pay"

    def _in_numbers(self, column: int) -> Iterator[tuple[int, str]]:
        """Signs that add to one in the header."""
        found = self.layout.numbers(column)
        if not len(found := found[found > 0]):
            is_spare = self.layout.is_export or "remark" in self.layout.topics[column]
            yield _DOUBT if is_spare else 0, ""
        elif np.median(found) >= _OUT_OF_SCALE * self._usual_value or (
            self.layout.is_export and found.max() <= _HIGHEST_CODE and not (found % 1).any()
        ):
            yield _DOUBT if self.asked else _WEAK, ""

    def _is_like_the_values(self, column: int) -> bool:
        """Whether a plain table's column holds amounts with cents, as large as the others'."""
        if self.layout.is_export or self.asked or self.layout.has_names(column):
            return False
        found = self.layout.numbers(column)
        if not (found % 1).any() or found.min() < 0 or not np.allclose(found, found.round(2), 0):
            return False
        return bool(1 / _IN_SCALE <= np.median(found[found > 0]) / self._usual_value <= _IN_SCALE)

    @cached_property
    def _usual_value(self) -> float:
        plain = sorted(self.asked) or [c for c in self.columns if not any(self._in_header(c))]
        found = np.concatenate([[], *map(self.layout.numbers, plain[:_COMPARED_COLUMNS])])
        return float(np.median(found[found > 0])) if (found > 0).any() else np.inf

    def _not_amounts(self, column: int) -> str | None:
        """Why the cells are plainly no amounts. Those of an item with typos may be."""
        layout, cells = self.layout, self.table.cells(column)
        if self.table.is_percent(column):
            return "for holding percentages (%)"
        is_free_text = layout.is_export and column not in self.asked
        if is_free_text and layout.has_names(column):
            return "for holding no numbers"
        if any(cell.replace(".", "", 1).isdecimal() for cell in cells[:5].to_pylist()):
            return None
        cells = filtered(cells, filled(cells))
        if not len(cells) or matches(cells[:1000], r"^\d+([.,]\d+)?$").any():
            return None
        cells = filtered(cells, ~are_missing(cells)).unique()
        if not len(cells) or are_numbers(cells).any() or matches(cells, "^#[A-Z]").any():
            return None
        if matches(cells, roles.DATE_CELL).all():
            return "for holding dates"
        if matches(cells, r"^[-+]?[\d.,]+\s?%$").all():
            return "for holding percentages (%)"
        name = self.table.header[column]
        is_expected = layout.topics[column] & {"fact", "remark", "another question"}
        if not name or is_expected or layout.is_export or describes_people(name):
            return "for holding no numbers"
        is_words = len(layout.sample(column)) > 2 and not matches(cells, _NUMBER_LIKE).any()
        return "for holding no numbers" if is_words else None
