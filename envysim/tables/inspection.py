"""What a file holds, for a front end that shows it before it is read."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from envysim.errors import InputError
from envysim.tables.formats import read_grid
from envysim.tables.kinds import Kind, kind_of
from envysim.tables.layout import Layout
from envysim.tables.options import ValuationOptions
from envysim.tables.table import Table
from envysim.tables.valuations import lay_out

__all__ = ["ColumnRole", "column_roles", "table_kind"]

_ONE_COLUMN = {"consumer": "id", "count": "count", "segment": "segment"}
_LONG = {"item name": "item", "value": "value"}


class ColumnRole(NamedTuple):
    """What a column of a valuations table is taken for.

    Attributes:
        column: Its name, as options spell it.
        role: "item", "consumer", "count", "segment", "attribute" or "left out"; in a long table
            "item name" and "value"; "undecided" if the table is refused before that is known.
        reason: Why it is left out or doubted; otherwise empty.
        changes: For each other role, all the options of `[market.table]` that would give it.
    """

    column: str
    role: str
    reason: str
    changes: dict[str, dict[str, Any]]


def table_kind(data: bytes, name: str, **options: Any) -> Kind:
    """The kind of table in a file.

    Args:
        data: The file's content.
        name: What messages call it.
        options: Those of `[market.table]`, such as `sheet`.

    Returns:
        "valuations", "prices", "items", "partworths", "choices", "purchases", "offers" or "sales".

    >>> table_kind(b"item,price\\nloaf,3", "menu.csv")
    'prices'
    """
    return kind_of(Layout(_table(data, name, ValuationOptions.checked(options))))


def column_roles(data: bytes, name: str, **options: Any) -> list[ColumnRole]:
    """The role of each column of a valuations table, in the file's order.

    Args:
        data, name, options: As for `table_kind`.

    Returns:
        A `ColumnRole` for each column, ignored ones too.

    >>> [found.role for found in column_roles(b"id,age,loaf\\nAnn,31,3", "survey.csv")]
    ['consumer', 'left out', 'item']
    """
    chosen = ValuationOptions.checked(options)
    layout = Layout(table := _table(data, name, replace(chosen, totals=chosen.totals or "skip")))
    with suppress(InputError):  # reading the table gives the message
        lay_out(layout)
    roles = dict.fromkeys(table.ignored, "left out") | layout.roles
    labels = dict(sorted((table.ignored | {c: table.label(c) for c in table.header}).items()))
    items = [labels[column] for column, role in roles.items() if role == "item"]
    given = {key: value for key, value in options.items() if value is not None}
    return [
        ColumnRole(
            label,
            role := roles.get(column, "undecided"),
            layout.reasons.get(column, ""),
            _changes(label, role, items, given, chosen),
        )
        for column, label in labels.items()
    ]


def _table(data: bytes, name: str, options: ValuationOptions) -> Table:
    return Table(read_grid(data, name, options, "valuations"), options)


def _changes(
    label: str, role: str, items: list[str], given: dict[str, Any], chosen: ValuationOptions
) -> dict[str, dict[str, Any]]:
    lists = {
        key: [name for name in getattr(chosen, key) if name != label]
        for key in ("ignore", "attributes")
    }
    others = [name for name in items if name != label]
    lists["item_columns"] = others if chosen.item_columns else []
    rest = {key: value for key, value in given.items() if key not in lists and value != label}
    rest |= {key: names for key, names in lists.items() if names}
    wide = {key: value for key, value in rest.items() if key not in ("layout", *_LONG.values())}
    long = {key: value for key, value in rest.items() if key not in ("layout", "item_columns")}
    changes = {
        "item": wide | {"item_columns": [*others, label]},
        "attribute": rest | {"attributes": [*lists["attributes"], label]},
        "left out": rest | {"ignore": [*lists["ignore"], label]},
        **{other: rest | {key: label} for other, key in _ONE_COLUMN.items()},
        **{other: long | {key: label} for other, key in _LONG.items()},
    }
    return {other: change for other, change in changes.items() if other != role}
