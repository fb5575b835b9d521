"""A sweep's table of points, from a file: a column for each key, and a row for each point."""

from typing import Any

from envysim.config.files import Files, TableFile
from envysim.config.overrides import parse_settings
from envysim.errors import InputError
from envysim.tables.formats import read_grid
from envysim.tables.numbers import are_numbers
from envysim.tables.options import PriceOptions
from envysim.tables.table import Table

__all__ = ["read_points"]


def read_points(named: str | dict[str, Any], files: Files, where: str) -> list[dict[str, Any]]:
    """The rows. A cell holds a number in the file's own style, or any value that `--set` takes."""
    source = TableFile.checked(
        {"file": named} if isinstance(named, str) else named, where, "sweep", "points"
    )
    options = PriceOptions.checked(source.options, files.advice("sweep", "points", named=named))
    table = Table(
        read_grid(files.read(source.file), files.where(source.file), options, "points"), options
    )
    columns = {}
    for column, key in table.header.items():
        if not key or key in columns:
            raise InputError(
                f"{table.where}: column {table.label(column)!r} needs a key of its own as its "
                "header, such as market.caps."
            )
        columns[key] = _values(table, column)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _values(table: Table, column: int) -> list[Any]:
    texts = table.cells(column).to_pylist()
    if "" in texts:
        raise InputError(f"{table.place(texts.index(''), column)} is empty. Give it a value.")
    if are_numbers(table.cells(column)).all():
        numbers = table.amounts([column], signed=True)[1].values
        return [int(n) if n.is_integer() else n for n in numbers.tolist()]
    return [parse_settings([f"value={text}"])["value"] for text in texts]
