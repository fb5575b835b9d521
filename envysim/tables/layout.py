"""What each column of a valuations table is for."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from envysim.tables.table import Table

__all__ = ["Layout"]


@dataclass
class Layout:
    """Columns by position. A long table has an `item` column and one of `values`.

    Attributes:
        reasons: Why a column is left out, or doubted.
    """

    values: list[int] = field(default_factory=list)
    consumer: int | None = None
    item: int | None = None
    count: int | None = None
    segment: int | None = None
    attributes: list[int] = field(default_factory=list)
    left_out: list[int] = field(default_factory=list)
    reasons: dict[int, str] = field(default_factory=dict)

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

    def leave_out(self, table: Table, columns: Iterable[int], why: str, remedy: str = "") -> None:
        """Record that some columns are not used, and say so."""
        self.left_out += (columns := list(columns))
        self.reasons |= dict.fromkeys(columns, why)
        table.leave_out(columns, why and f", {why}", remedy)
