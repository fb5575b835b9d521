"""Price lists: a user's own, or one that envysim wrote."""

import json
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from envysim.errors import InputError
from envysim.tables.columns import texts
from envysim.tables.decoding import to_utf8
from envysim.tables.formats import read_grid
from envysim.tables.grid import Grid
from envysim.tables.item_rows import amounts_by_item, item_column, leave_out_unknown, rows_by_item
from envysim.tables.names import Spellings
from envysim.tables.options import PriceOptions
from envysim.tables.source import read_bytes
from envysim.tables.table import Table
from envysim.tables.typed import read_frame
from envysim.tables.words import counted, quoted, shown

__all__ = ["PriceList", "parse_price_list", "read_price_list"]


class PriceList(NamedTuple):
    """The items on offer with their prices, the quantities if any are given, and notes."""

    prices: dict[str, Any]
    quantities: dict[str, Any] | None
    notes: list[str]


def read_price_list(path: Any, items: Sequence[str], **options: Any) -> PriceList:
    """Read a file or DataFrame of item, price and optional quantity, or any written plan."""
    if hasattr(path, "columns"):
        return _from_grid(read_frame(path, "the price list"), items, PriceOptions.checked(options))
    chosen = PriceOptions.checked(options, "use --prices-option ")
    file = Path(path)
    if file.is_dir() and (file / "prices.csv").is_file():
        file /= "prices.csv"
    return parse_price_list(read_bytes(file), str(file), items, chosen)


def parse_price_list(
    data: bytes, where: str, items: Sequence[str], options: PriceOptions
) -> PriceList:
    """The price list in a file's bytes. An item without a price is not offered."""
    is_json = where.lower().endswith(".json")
    grid = _from_json(data, where) if is_json else read_grid(data, where, options, "prices")
    return _from_grid(grid, items, options)


def _from_grid(grid: Grid, items: Sequence[str], options: PriceOptions) -> PriceList:
    table, known = Table(grid, options), Spellings(items)
    item = item_column(table, known)
    free = [column for column in table.header if column != item]
    quantity = table.with_role("quantity", options.quantity, free, "quantity")
    price = table.with_role("price", options.price, free, "price")
    if price is None:
        price = table.with_role("value", None, free, "price")
    if price is None and free and not table.has_header:
        price = free[0]
    if price is None:
        raise InputError(
            f"{table.where}: none of the columns {quoted(map(table.label, table.header))} is the "
            f"price. Call it price, or {options.to_set('price', 'NAME')}."
        )
    counts = [] if quantity is None else [quantity]
    table.leave_out(column for column in free if column not in (price, quantity))
    leave_out_unknown(table, items, item, options.unknown_items == "skip")
    order = list(rows_by_item(table, known, item))
    prices, *stock = amounts_by_item(table, order, [price, *counts], counts)
    quantities = {name: n for name, n in stock[0].items() if name in prices} if stock else None
    source = "".join(f", with quantities in {shown(table.label(column))}" for column in counts)
    notes = [f"Read {table.where}: prices of {counted(len(prices), 'item')}{source}.", *table.notes]
    return PriceList(prices, quantities or None, notes)


def _from_json(data: bytes, where: str) -> Grid:
    try:
        plan = json.loads(to_utf8(data, where)[0], parse_float=Decimal)
        prices, made = plan["prices"], plan.get("production", {})
        columns = [list(prices), list(prices.values()), [made.get(item) for item in prices]]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{where}, line {error.lineno}: not valid JSON ({error.msg}). Correct it."
        ) from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f'{where} is not a plan in JSON. Give {{"prices": {{"ITEM": PRICE, …}}}}, or a table.'
        ) from None
    cells = [texts(["" if cell is None else str(cell) for cell in column]) for column in columns]
    return Grid(where, cells, header=["item", "price", "quantity"], expects_point=True)
