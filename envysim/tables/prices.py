"""Price lists: a user's own, or one that envysim wrote."""

import json
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.compute as pc

from envysim.errors import InputError
from envysim.tables.columns import texts, to_arrow
from envysim.tables.decoding import to_utf8
from envysim.tables.finding import Columns
from envysim.tables.formats import read_grid
from envysim.tables.grid import Grid
from envysim.tables.item_rows import amounts_by_item, leave_out_unknown, rows_by_item, take_items
from envysim.tables.names import Spellings
from envysim.tables.numbers import are_missing
from envysim.tables.options import PriceOptions
from envysim.tables.roles import ITEM, PRICE, QUANTITY, VALUE, VARIANT
from envysim.tables.source import read_bytes
from envysim.tables.table import Table
from envysim.tables.typed import read_frame
from envysim.tables.words import counted, quoted, shown, word_key

__all__ = ["PriceList", "parse_price_list", "read_price_list"]

_SALE_PRICE = PRICE._replace(headers="(sale|special|promo(tional)?|discount(ed)?|reduced) price")
_SOLD = QUANTITY._replace(headers=r"((units?|quantity|qty|number) )?(sold|sales)( (a|per) \w+)?")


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
    columns = Columns(table, (ITEM, VARIANT, PRICE, QUANTITY))
    as_sold = 'To hold a survey to sales, give this file as sold = "FILE" under [market].'
    columns.leave_out(columns.headed(_SOLD), "as units sold are no production", as_sold)
    item, quantity = take_items(columns, items), columns.take(QUANTITY)
    price, counts = _price_column(columns), [] if quantity is None else [quantity]
    other = options.to_set("price", "NAME")
    columns.leave_out(columns.free, "as no item, price or quantity", f"For another price, {other}.")
    leave_out_unknown(table, items, item, options.unknown_items == "skip")
    order = list(rows_by_item(table, known, item))
    prices, *stock = amounts_by_item(table, order, [price, *counts], counts)
    quantities = {name: n for name, n in stock[0].items() if name in prices} if stock else None
    source = "".join(f", with quantities in {shown(table.label(column))}" for column in counts)
    notes = [f"Read {table.where}: prices of {counted(len(prices), 'item')}{source}.", *table.notes]
    if quantity is not None and word_key(table.header[quantity]) == "units":
        notes.append(f"Took the units in {table.where} as copies to make, not as sold. {as_sold}")
    if unpriced := [name for name in order if name not in prices]:
        notes.append(f"{table.where} has no price for {quoted(unpriced)}, so that is not on offer.")
    return PriceList(prices, quantities or None, notes)


def _price_column(columns: Columns) -> int:
    """Beside a regular price, a shop's sale price is filled in only while a sale is on."""
    table, sales = columns.table, columns.headed(_SALE_PRICE)
    regulars, is_given = {*columns.headed(PRICE)} - {*sales}, columns.given(PRICE) is not None
    if not (is_given or table.has_header) and columns.free:
        return columns.free.pop(0)
    if is_given or len(sales) != 1 or not regulars:
        return columns.need(PRICE if sales or regulars else PRICE.or_headed(VALUE.headers))
    columns.use(sales)
    regular, reduced = columns.need(PRICE), table.cells(sales[0])
    if (is_on := ~are_missing(reduced)).any():
        table.rewrite(regular, pc.if_else(to_arrow(is_on), reduced, table.cells(regular)))
        table.notes.append(
            f"Took {shown(table.label(sales[0]))} where it is given, in "
            f"{counted(is_on.sum(), 'row')} of {table.where}. For the regular prices, "
            f"{table.options.to_set('price', table.label(regular))}."
        )
    return regular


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
