"""Finding the column that has each role, in any kind of table.

An option that names a column settles its role. Otherwise the header proposes and the cells confirm.
Two candidates, or none for a role that is needed, become a question with the option to set.
"""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from envysim.errors import InputError
from envysim.tables.columns import filled, filtered, matches
from envysim.tables.numbers import are_missing, rough_values
from envysim.tables.roles import Role, has_amounts, header_key, topics, truth_of
from envysim.tables.table import Table
from envysim.tables.words import quoted

__all__ = ["Columns"]

_SAMPLE = 1_000
_MOST_OFFERED = 3
_MOST_LEFT_OUT = 24
_METADATA_OF_AN_EXPORT = 3
_Test = Callable[[int], object] | None


class Columns:
    """Hands out a table's columns by role.

    Attributes:
        free: The columns that have no role yet, in the file's order.
    """

    def __init__(self, table: Table, roles: Iterable[Role] = ()) -> None:
        """`roles` are those of this kind of table. A column that an option names is not free."""
        self.table, self.options = table, table.options
        self._roles = tuple(roles)
        given = set(map(self.given, self._roles))
        self.free = [column for column in table.header if column not in given]
        self._keys = {c: header_key(name) * table.has_header for c, name in table.header.items()}

    def given(self, role: Role) -> int | None:
        """The column that the role's option names."""
        name = getattr(self.options, role.name, None)
        return self.table.named(name) if isinstance(name, str) else None

    def headed(self, *roles: Role, among: Iterable[int] | None = None) -> list[int]:
        """The columns whose headers name any of these roles, by default among the free ones."""
        columns = self.free if among is None else list(among)
        patterns = [role.pattern for role in roles]
        return sorted({c for rule in patterns for c in columns if rule.fullmatch(self._keys[c])})

    def suits(self, role: Role, column: int) -> bool:
        """Whether a column's cells are such as the role has."""
        return role.holds is None or role.holds(self.sample(column))

    def find(self, role: Role, test: _Test = None) -> int | None:
        """The column that has a role, if any does. `test` confirms what `Role.holds` cannot see."""
        if (given := self.given(role)) is not None:
            return given
        found = [c for c in self.headed(role) if self.suits(role, c) and (not test or test(c))]
        found = [c for c in found if self._keys.get(c) == role.name] or found
        if len(found) > 1:
            names = list(map(self.table.label, found))
            raise InputError(
                f"{self.table.where}: each of the columns {quoted(names)} could be the "
                f"{role.name}. Rename all but one{self._offer(role, found, len({*names}) > 1)}."
            )
        return found[0] if found else None

    def take(self, role: Role, test: _Test = None) -> int | None:
        """As `find`, and the column is no longer free."""
        self.use([column := self.find(role, test)])
        return column

    def need(self, role: Role, test: _Test = None, otherwise: str = "") -> int:
        """As `take`, for a column that must be there. The question offers those that suit."""
        column = self.take(role, test)
        if column is None and len(headed := self.headed(role)) == 1 and not test:
            self.use([column := headed[0]])  # reading its cells names the one at fault
        if column is None:
            table, can_tell = self.table, test or role.holds
            others = self.headed(*(other for other in self._roles if other.name != role.name))
            likely = [c for c in self.free if self.suits(role, c) and (not test or test(c))]
            likely = [column for column in likely if can_tell and column not in others]
            raise InputError(
                f"{table.where}: none of the columns {quoted(map(table.label, table.header))} "
                f"{role.purpose}. Call it {role.name}{self._offer(role, likely)}."
                f"{otherwise and ' '}{otherwise}"
            )
        return column

    def one_if_alike(self, columns: list[int]) -> list[int]:
        """The first, if the columns all group the rows alike, as an id and a name do; else all."""
        codes = [self.table.names(column)[1] for column in columns]
        return columns[:1] if all(np.array_equal(code, codes[0]) for code in codes) else columns

    def use(self, columns: Iterable[int | None]) -> None:
        """Record that some columns have a role."""
        used = set(columns)
        self.free = [column for column in self.free if column not in used]

    def leave_out(self, columns: Iterable[int], why: str, remedy: str = "") -> None:
        """Report columns that are not used. `why` completes "Left out column 'x', …"."""
        table = self.table
        self.use(columns := list(columns))
        for column in (nameless := [at for at in columns if not table.header[at]]):
            table.refuse_overflow(column, nameless)
        if columns:
            noun = "column" if len(columns) == 1 else "columns"
            names = quoted(map(table.label, columns), _MOST_LEFT_OUT)
            table.notes.append(f"Left out {noun} {names} of {table.where}, {why}. {remedy}".strip())

    @cached_property
    def topics(self) -> dict[int, frozenset[str]]:
        """What each column's header, or the question behind it, is about."""
        table = self.table
        found = {column: topics(name * table.has_header) for column, name in table.header.items()}
        return found | {
            c: found[c] | topics(table.questions[c]) for c in table.questions if c in found
        }

    def about(self, *wanted: str) -> list[int]:
        """The columns that touch any of these topics."""
        return [c for c, found in self.topics.items() if found and not found.isdisjoint(wanted)]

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

    def sample(self, column: int) -> pa.Array:
        """The first cells, without those that are missing."""
        cells = self.table.cells(column)[:_SAMPLE]
        return filtered(cells, ~are_missing(cells))

    def numbers(self, column: int) -> NDArray[np.float64]:
        """The numbers among the first cells, roughly."""
        return rough_values(self.sample(column))

    def has_names(self, column: int) -> bool:
        """Whether most cells are not numbers, or some are padded as 007 is."""
        cells = self.sample(column)
        return bool(matches(cells, r"^0\d+$").any()) or not has_amounts(cells)

    def has_repeats(self, column: int) -> bool:
        """Whether two filled cells are the same."""
        cells = filtered(self.table.cells(column), filled(self.table.cells(column)))
        return len(cells.unique()) < len(cells)

    def is_yes_no(self, column: int) -> bool:
        """Whether the cells are yes and no, in words or as 1 and 0, or as 1 and 2."""
        found = set(self.sample(column).unique().to_pylist())
        is_known = all(truth_of(text, worded=True) is not None for text in found)
        return bool(found) and (is_known or found == {"1", "2"})

    def _offer(self, role: Role, likely: list[int], can_name: bool = True) -> str:
        if not can_name or not hasattr(self.options, role.name):
            return ""
        names = list(map(self.table.label, likely)) if len(likely) <= _MOST_OFFERED else []
        return "".join(f", or {self.options.to_set(role.name, name)}" for name in names or ["NAME"])
