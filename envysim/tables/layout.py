"""What each column of a valuations table is for."""

from collections.abc import Iterable

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim.tables.columns import floats
from envysim.tables.finding import Columns
from envysim.tables.options import ValuationOptions
from envysim.tables.roles import CONSUMER, ITEM, Role, role_of
from envysim.tables.table import Table

__all__ = ["Layout"]

# These name a role, but could as well be an item: a "member" ticket, say.
_ALSO_ITEM = ITEM._replace(
    headers="good|offer|option|alternative|member|household|row|index", is_label=False
)


class Layout(Columns):
    """Columns by position. A long table has an `item` column and one of `values`.

    Attributes:
        reasons: Why a column is left out, or doubted.
    """

    options: ValuationOptions

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self.values: list[int] = []
        self.attributes: list[int] = []
        self.left_out: list[int] = []
        self.reasons: dict[int, str] = {}
        self.consumer: int | None = None
        self.item: int | None = None
        self.count: int | None = None
        self.segment: int | None = None

    @property
    def roles(self) -> dict[int, str]:
        """Each column's role, by name."""
        single = {"consumer": self.consumer, "item name": self.item}
        single |= {"count": self.count, "segment": self.segment}
        return (
            dict.fromkeys(self.left_out, "left out")
            | dict.fromkeys(self.attributes, "attribute")
            | dict.fromkeys(self.values, "item" if self.item is None else "value")
            | {column: role for role, column in single.items() if column is not None}
        )

    def given(self, role: Role) -> int | None:
        """On a command line, `id=False` is spelt as a word."""
        name = getattr(self.options, "id", None)
        is_none = str(name).lower() in ("false", "none") and name not in self.table.header.values()
        return None if role is CONSUMER and is_none else super().given(role)

    def leave_out(self, columns: Iterable[int], why: str, remedy: str = "") -> None:
        """The reason is also kept, for a front end."""
        self.left_out += (columns := list(columns))
        self.reasons |= dict.fromkeys(columns, why)
        super().leave_out(columns, why, remedy)

    def role(self, column: int) -> Role | None:
        """The role that a header names, unless the column could be an item of that name."""
        name = self.table.header[column] * self.table.has_header
        if (
            (role := role_of(name)) is None
            or not _ALSO_ITEM.is_headed(name)
            or self.has_names(column)
        ):
            return role
        is_first = column == min(self.table.header)
        return role if is_first and role is not ITEM and self.as_ids(column) is not None else None

    def having(self, *roles: Role, among: Iterable[int] | None = None) -> list[int]:
        """As `headed`, without the columns that could be items."""
        return [column for column in self.headed(*roles, among=among) if self.role(column) in roles]

    def as_ids(self, column: int) -> NDArray[np.float64] | None:
        """A column's whole numbers, if they all differ. A last row of totals may lack one."""
        cells = self.table.cells(column)
        cells = cells if cells[-1].as_py() else cells[:-1]
        if not pc.all(pc.match_substring_regex(cells, r"^\d{1,18}(\.0)?$")).as_py():
            return None
        ids = floats(cells)
        return ids if len(np.unique(ids)) == len(ids) else None
