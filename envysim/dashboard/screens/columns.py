"""The survey's columns, each with a role that the user can change."""

from functools import partial

from envysim.dashboard import kinds
from envysim.dashboard.document import Key
from envysim.dashboard.parts import Control, Form, Part, Sheet, button
from envysim.dashboard.screens.fields import page_of
from envysim.dashboard.tasks import reading
from envysim.dashboard.work import Work

__all__ = ["role_set_by", "sheet"]

_TABLE = ("market", "table")
_ROLES = {
    "item_columns": "item",
    "id": "consumer",
    "count": "count",
    "segment": "segment",
    "attributes": "attribute",
    "ignore": "left out",
    "item": "item name",
    "value": "value",
}
_NOTE = (
    "An item's column holds what each person would pay for it. A long table has one column of item "
    "names and one of values. A count says how many people a row stands for."
)


def role_set_by(key: Key) -> str | None:
    """The role that a key gives to the columns that it names."""
    return _ROLES.get(key[-1]) if key[:-1] == _TABLE else None


def sheet(work: Work) -> list[Part]:
    """A row for each column."""
    found = {column.column: column for column in work.facts.columns}
    names, pager = page_of(work, list(found), "columns")
    roles, rows = kinds.choice({role: role for role in _ROLES.values()}), []
    for name in names:
        role = Control(f"Role: {name}", roles, found[name].role, partial(_give, work, name))
        rows.append((name, role, found[name].reason))
    parts: list[Part] = [Sheet("Columns", ["Column", "Role", ""], rows, _NOTE)] if found else []
    forget = button(
        "Forget the roles and reading options that were set", partial(work.set, _TABLE, None)
    )
    return [*parts, *pager, *[Form([forget])] * bool(work.document.get(*_TABLE))]


def _give(work: Work, name: str, role: str) -> None:
    # Worked out anew, as the page may not yet show the last change of a role.
    for column in reading.columns_of(work.document):
        if column.column == name and role in column.changes:
            work.set(_TABLE, column.changes[role] or None)
