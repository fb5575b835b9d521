"""Finding the column that has each role, in any kind of table.

An option that names a column settles its role. Otherwise the header proposes and the cells confirm.
Two candidates, or none for a role that is needed, become a question with the option to set.
"""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from envysim.errors import InputError
from envysim.tables.columns import filtered
from envysim.tables.numbers import are_missing, rough_values
from envysim.tables.roles import Role
from envysim.tables.table import Table
from envysim.tables.words import quoted, word_key

__all__ = ["Columns"]

_SAMPLE = 1_000
_MOST_OFFERED = 3
_Test = Callable[[int], object] | None


class Columns:
    """Hands out a table's columns by role.

    Attributes:
        free: The columns that have no role yet, in the file's order.
    """

    def __init__(self, table: Table, roles: Iterable[Role] = ()) -> None:
        """`roles` are those of this kind of table. A column that an option names is not free."""
        self.table, self.options = table, table.options
        given = {self.given(role) for role in roles}
        self.free = [column for column in table.header if column not in given]

    def given(self, role: Role) -> int | None:
        """The column that the role's option names."""
        name = getattr(self.options, role.name, None)
        return self.table.named(name) if isinstance(name, str) else None

    def headed(self, *roles: Role) -> list[int]:
        """The free columns whose headers name any of these roles."""
        header = self.table.header
        return [c for c in self.free if any(role.is_headed(header[c]) for role in roles)]

    def suits(self, role: Role, column: int) -> bool:
        """Whether a column's cells are such as the role has."""
        return role.holds is None or role.holds(self.sample(column))

    def find(self, role: Role, test: _Test = None) -> int | None:
        """The column that has a role, if any does. `test` confirms what `Role.holds` cannot see."""
        if (given := self.given(role)) is not None:
            return given
        found = [c for c in self.headed(role) if self.suits(role, c) and (not test or test(c))]
        found = [c for c in found if word_key(self.table.header[c]) == role.name] or found
        if len(found) > 1:
            names = list(map(self.table.label, found))
            raise InputError(
                f"{self.table.where}: each of the columns {quoted(names)} could be the one that "
                f"{role.purpose}. Rename all but one{self._offer(role, found, len({*names}) > 1)}."
            )
        return found[0] if found else None

    def take(self, role: Role, test: _Test = None) -> int | None:
        """As `find`, and the column is no longer free."""
        self.use([column := self.find(role, test)])
        return column

    def need(self, role: Role, test: _Test = None) -> int:
        """As `take`, for a column that must be there. The question offers those that suit."""
        column = self.take(role, test)
        if column is None and len(headed := self.headed(role)) == 1 and not test:
            self.use([column := headed[0]])  # reading its cells names the one at fault
        if column is None:
            table, can_tell = self.table, test or role.holds
            likely = [c for c in self.free if self.suits(role, c) and (not test or test(c))]
            raise InputError(
                f"{table.where}: none of the columns {quoted(map(table.label, table.header))} "
                f"{role.purpose}. Call it {role.name}{self._offer(role, likely * bool(can_tell))}."
            )
        return column

    def use(self, columns: Iterable[int | None]) -> None:
        """Record that some columns have a role."""
        used = set(columns)
        self.free = [column for column in self.free if column not in used]

    def leave_out(self, columns: Iterable[int], why: str, remedy: str = "") -> None:
        """Report columns that are not used. `why` completes "Left out column 'x', …"."""
        self.use(columns := list(columns))
        self.table.leave_out(columns, why and f", {why}", remedy and f" {remedy}")

    def sample(self, column: int) -> pa.Array:
        """The first cells, without those that are missing."""
        cells = self.table.cells(column)[:_SAMPLE]
        return filtered(cells, ~are_missing(cells))

    def numbers(self, column: int) -> NDArray[np.float64]:
        """The numbers among the first cells, roughly."""
        return rough_values(self.sample(column))

    def _offer(self, role: Role, likely: list[int], can_name: bool = True) -> str:
        if not can_name or not hasattr(self.options, role.name):
            return ""
        names = list(map(self.table.label, likely)) if len(likely) <= _MOST_OFFERED else []
        return "".join(f", or {self.options.to_set(role.name, name)}" for name in names or ["NAME"])
