"""What a table's headers and first cells show about each column."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim.tables.columns import filled, matches
from envysim.tables.numbers import are_missing, are_numbers, rough_values
from envysim.tables.table import Table
from envysim.tables.vocabulary import topics
from envysim.tables.words import NO, YES, may_name_item, role_of

__all__ = ["Evidence"]

_SAMPLE = 1_000
_METADATA_OF_AN_EXPORT = 3


class Evidence:
    """Facts about columns. Cells are looked at only when asked for, and mostly the first few.

    Attributes:
        topics: What each column's header, or the question behind it, is about.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        headers = table.header if table.has_header else dict.fromkeys(table.header, "")
        self.topics = {column: topics(name) for column, name in headers.items()}
        self._roles = {column: role_of(name) for column, name in headers.items()}
        for column in table.questions.keys() & headers.keys():
            self.topics[column] |= topics(table.questions[column])

    def about(self, *wanted: str) -> list[int]:
        """The columns that touch any of these topics."""
        return [c for c, found in self.topics.items() if found and not found.isdisjoint(wanted)]

    def headed(self, *roles: str) -> list[int]:
        """The columns whose header names any of these roles."""
        return self.among(self._roles, *roles)

    def among(self, columns: Iterable[int], *roles: str) -> list[int]:
        """Those of some columns whose header names any of these roles."""
        return [c for c in columns if self._roles[c] in roles and self.role(c)]

    def role(self, column: int) -> str | None:
        """The role that a header names, unless the column could be an item of that name."""
        role = self._roles[column]
        if role is None or not may_name_item(self.table.header[column]) or self.has_names(column):
            return role
        is_first = column == min(self.table.header)
        return role if is_first and role != "item" and self.as_ids(column) is not None else None

    def is_question(self, column: int) -> bool:
        """Whether a column holds the answers to a question that the file spells out."""
        text = self.table.questions.get(column, "")
        return "?" in self.table.header[column] + text or text.count(" ") > 2

    @cached_property
    def is_export(self) -> bool:
        """Whether a survey tool wrote the table."""
        added = len(self.about("metadata"))
        asks = added and (
            self.about("willingness to pay") or any(map(self.is_question, self.topics))
        )
        return bool(asks) or added >= _METADATA_OF_AN_EXPORT

    @cached_property
    def asking(self) -> list[int]:
        """The columns that ask what people would pay; in an export, or else those about money."""
        return self.about("willingness to pay") or (self.about("money") if self.is_export else [])

    def sample(self, column: int) -> pa.Array:
        """The first cells, without those that are missing."""
        cells = self.table.cells(column)[:_SAMPLE]
        return cells.filter(~are_missing(cells))

    def numbers(self, column: int) -> NDArray[np.float64]:
        """The numbers among the first cells, roughly."""
        return rough_values(self.sample(column))

    def has_names(self, column: int) -> bool:
        """Whether most cells are not numbers, or some are padded as 007 is."""
        cells = self.sample(column)
        return bool(matches(cells, r"^0\d+$").any() or 2 * are_numbers(cells).sum() < len(cells))

    def has_repeats(self, column: int) -> bool:
        """Whether two filled cells are the same."""
        cells = self.table.cells(column)
        cells = cells.filter(filled(cells))
        return len(cells.unique()) < len(cells)

    def is_yes_no(self, column: int) -> bool:
        """Whether the cells are yes and no, in words or as 1 and 0, or as 1 and 2."""
        found = set(pc.utf8_lower(self.sample(column)).unique().to_pylist())
        return bool(found) and (found <= YES | NO or found == {"1", "2"})

    def as_ids(self, column: int) -> NDArray[np.float64] | None:
        """A column's whole numbers, if they all differ. A last row of totals may lack one."""
        cells = self.table.cells(column)
        cells = cells if cells[-1].as_py() else cells[:-1]
        if not pc.all(pc.match_substring_regex(cells, r"^\d{1,18}(\.0)?$")).as_py():
            return None
        ids = cells.cast("float64").to_numpy()
        return ids if len(np.unique(ids)) == len(ids) else None
