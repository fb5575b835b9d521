"""Controls that show keys of the document: one key, a table by item, or tables by name.

A control takes its label, kind and hint from the declaration of its key.
"""

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any

from envysim.commands.pricing import Method
from envysim.config.keys import SCENARIO, Declaration
from envysim.dashboard import kinds
from envysim.dashboard.document import METHOD, Key
from envysim.dashboard.kinds import Kind
from envysim.dashboard.parts import Control, Form, Part, Sheet, button
from envysim.dashboard.tasks.reading import names_file
from envysim.dashboard.work import Work
from envysim.errors import InputError, dotted
from envysim.tables.words import counted

__all__ = [
    "Column",
    "by_item",
    "by_name",
    "column",
    "declaration",
    "field",
    "item_cell",
    "page_of",
    "setting",
    "settings",
    "view_field",
]

_ROWS_A_PAGE = 40
_UNITS = {"share": ", %", "seconds": ", s"}
_METHOD = Declaration.of(Method)


@dataclass(frozen=True)
class Column:
    """A column of a sheet. In `by_name`, its key starts from each row's own."""

    heading: str
    key: Key
    kind: Kind
    hint: str = ""
    is_required: bool = False
    takes_one_for_all: bool = True
    help: str = ""


def declaration(key: Key) -> Declaration:
    """What is declared of a key of the scenario, or of the method."""
    return _METHOD.at(*key[len(METHOD) :]) if key[: len(METHOD)] == METHOD else SCENARIO.at(*key)


def column(key: Key, offered: Sequence[str] = (), under: Key = (), **others: Any) -> Column:
    """The column of a key, or of that key in each table `under` another. `others` override."""
    found = declaration((*under, "", *key) if under else key)
    kind = kinds.declared(found, offered)
    hint = found.hint or ("" if found.default in (None, ()) else kind.text(found.default))
    heading = found.label + _UNITS.get(found.unit, "") * (kind.control == "number")
    usual = Column(heading, key, kind, hint, found.field.is_required(), help=found.help)
    return replace(usual, **others)


def setting(work: Work, key: Key, keep: int = 1, **others: Any) -> Control:
    """The control of a declared key. `others` are as for `column`."""
    cell, entry = column(key, **others), declaration(key).entry
    by_name = entry and "kind" not in others and cell.kind.control in ("number", "long")
    kind = kinds.by_name(cell.kind) if by_name else cell.kind
    return replace(field(work, cell.heading, key, kind, cell.hint, keep), help=cell.help)


def settings(work: Work, key: Key, without: Collection[str] = ()) -> list[Control]:
    """A control for each key of a section that is no table of its own."""
    keys = declaration(key).keys
    plain = (name for name, each in keys.items() if not (each.entry or each).section)
    return [setting(work, (*key, name)) for name in plain if name not in without]


def field(work: Work, label: str, key: Key, kind: Kind, hint: str = "", keep: int = 1) -> Control:
    """The control of one key."""

    def act(text: str) -> None:
        work.set(key, kind.value(text), keep)

    return Control(label, kind, work.document.get(*key), act, key, hint, dotted(key))


def view_field(work: Work, label: str, name: str, kind: Kind, value: Any = None) -> Control:
    """A control that changes what is looked at, and not the document."""

    def act(text: str) -> None:
        work.view[name] = kind.value(text)

    return Control(label, kind, work.view.get(name) if value is None else value, act, place=name)


def page_of(work: Work, names: Sequence[str], what: str) -> tuple[list[str], list[Part]]:
    """The names to show of a long list, and the controls that reach the others."""
    if len(names) <= _ROWS_A_PAGE:
        return list(names), []
    wanted = str(work.view.get(f"find {what}") or "").casefold()
    found = [name for name in names if wanted in name.casefold()]
    starts = range(0, len(found) or 1, _ROWS_A_PAGE)
    pages = {f"{n + 1:,} to {min(n + _ROWS_A_PAGE, len(found)):,}": n for n in starts}
    start = work.view.get(f"{what} from") if work.view.get(f"{what} from") in starts else 0
    controls = [
        view_field(work, f"Find {what}", f"find {what}", kinds.TEXT),
        view_field(work, f"Of {len(found):,}, show", f"{what} from", kinds.choice(pages), start),
    ]
    return found[start:][:_ROWS_A_PAGE], [Form(controls)]


def by_item(
    work: Work, title: str, columns: Sequence[Column], note: str = "", more: Sequence[str] = ()
) -> list[Part]:
    """A row for each of our items, for `more`, and for any other name that a column holds."""
    stated = (work.in_force.table(*column.key) for column in columns)
    strays = [name for table in stated if not names_file(table) for name in table]
    items, pager = page_of(work, list(dict.fromkeys([*work.items, *more, *strays])), "items")
    everyone = [_cell_for_all(work, each) if each.takes_one_for_all else "" for each in columns]
    rows: list[list[Control | str]] = [["All items", *everyone]]
    rows += [[item, *(item_cell(work, column, item) for column in columns)] for item in items]
    return [Sheet(title, ["Item", *(column.heading for column in columns)], rows, note), *pager]


def item_cell(work: Work, column: Column, item: str) -> Control:
    """One item's cell. What it takes from all items, a file or a generator shows as its hint."""
    key, kind = column.key, column.kind

    def act(text: str) -> None:
        stated = work.by_item(key) if column.takes_one_for_all else work.prices_of(key)
        table = {
            name: n for name, n in (stated | {item: kind.value(text)}).items() if n is not None
        }
        work.set(key, table or None, keep=3 if key[1] in ("resources", "competitors") else 1)
        _adopt(work, key[:3] if key[1] == "resources" else ())

    stated = work.document.get(*key)
    table = work.document.table(*key) if column.takes_one_for_all else work.prices_of(key)
    for_all = None if isinstance(stated, dict) or not column.takes_one_for_all else stated
    inherited = work.facts.given.get(*key, item) if for_all is None else for_all
    hint = column.hint if inherited is None else kind.text(inherited)
    label = f"{column.heading}: {item}"
    return Control(label, kind, table.get(item), act, (*key, item), hint, dotted((*key, item)))


def _adopt(work: Work, key: Key) -> None:
    """What a generator or an item table states needs its required key, once the scenario has it."""
    for required in ((*key, "limit"), (*key, "items")):
        if work.document.get(*required) is None and work.facts.given.get(*required) is not None:
            work.set(required, work.facts.given.get(*required))


def _cell_for_all(work: Work, column: Column) -> Control:
    key, stated = column.key, work.document.get(*column.key)

    def act(text: str) -> None:
        if (typed := len(work.document.table(*key))) and column.kind.value(text) is None:
            return
        work.set(key, column.kind.value(text), keep=3 if key[1] == "resources" else 1)
        _adopt(work, key[:3] if key[1] == "resources" else ())
        if typed:
            entries = counted(typed, "entry", "entries")
            work.notices.append(f"This replaced {entries} by item. Undo brings them back.")

    value = None if isinstance(stated, dict) else stated
    return Control(
        f"{column.heading}: all items",
        column.kind,
        value,
        act,
        key,
        place=dotted(key),
        help=column.help,
    )


def by_name(
    work: Work,
    title: str,
    key: Key,
    noun: str,
    columns: Sequence[Column] | None = None,
    note: str = "",
    start: Any = None,
) -> Sheet:
    """A row for each table under `key`, and an empty one. Typing there adds a table, as `start`.

    A cell belongs to a row's place and not to its name, which the user may just have changed.
    """
    if columns is None:
        columns = [column((name,), work.items, key) for name in declaration((*key, "")).keys]
    drawn, names = work.given_under(key), partial(work.names_under, key)

    def add(name: str) -> str:
        if name in names():
            raise InputError(f"{name!r} is taken. Choose another name.")
        work.set((*key, name), {} if start is None else copy(start))
        return name

    def rename(row: int, text: str) -> None:
        if row >= len(names()) and text.strip():
            add(text.strip())
        elif row < len(names()):
            if not text.strip():
                raise InputError("the name is empty. Type one, or press Remove.")
            work.rename((*key, names()[row]), text.strip())

    def edit(row: int, column: Column, text: str) -> None:
        value, known = column.kind.value(text), names()
        if row >= len(known) and value is not None:
            known = [*known, add(next(n for k in count(1) if (n := f"{noun} {k}") not in known))]
            row = len(known) - 1
        if row < len(known):
            if value is None and not column.key:  # the row stays, to be filled in
                value = copy(start)
            work.set((*key, known[row], *column.key), value, keep=len(key) + 1)
            _adopt(work, (*key, known[row]))

    def cell(row: int, name: str | None, column: Column) -> Control:
        at = () if name is None else (*key, name, *column.key)
        inherited = work.facts.given.get(*at) if at else None
        return Control(
            f"{column.heading}: {f'new {noun}' if name is None else name}",
            column.kind,
            work.document.get(*at) if at else None,
            partial(edit, row, column),
            at,
            column.hint if inherited is None else column.kind.text(inherited),
            dotted((*key, row, *(column.key or ["value"]))),
            is_required=column.is_required and name is not None and name not in drawn,
            help=column.help,
        )

    rows: list[list[Control | str]] = []
    for row, name in enumerate([*names(), None]):
        naming = Control(f"New {noun}", kinds.TEXT, name, partial(rename, row), hint=f"New {noun}")
        naming = replace(naming, place=dotted((*key, row)))
        cells = [cell(row, name, column) for column in columns]
        if name is None:
            rows.append([replace(naming, key=key), *cells, ""])
        elif name in drawn:
            rows.append([name, *cells, ""])
        else:
            own = (*key, name) if all(column.key for column in columns) else ()  # or its one cell's
            naming = replace(naming, label=f"{noun.capitalize()} {name}", key=own)
            remove = partial(work.set, (*key, name), None)
            rows.append(
                [naming, *cells, button("Remove", remove, "quiet", f"Remove {noun} {name}")]
            )
    return Sheet(title, ["Name", *(column.heading for column in columns), ""], rows, note)
