"""Price lists: a user's own, or one that envysim wrote."""

import json
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from envysim.errors import InputError
from envysim.tables.columns import filled, matches, texts, to_arrow
from envysim.tables.decoding import to_utf8
from envysim.tables.finding import Columns
from envysim.tables.formats import read_grid
from envysim.tables.grid import Grid
from envysim.tables.item_rows import (
    amounts_by_item,
    item_column,
    join_variants,
    leave_out_unknown,
    rows_by_item,
)
from envysim.tables.names import Spellings
from envysim.tables.numbers import are_missing
from envysim.tables.options import PriceOptions
from envysim.tables.roles import ITEM, PRICE, QUANTITY, VALUE, VARIANT, Role, truth_of
from envysim.tables.source import read_bytes
from envysim.tables.table import Table
from envysim.tables.typed import read_frame
from envysim.tables.words import counted, discount_name, quoted, shown, word_key

__all__ = ["PriceList", "parse_price_list", "price_column", "read_price_list"]

_SALE_PRICE = PRICE._replace(
    headers="(online )?(sale|special|promo(tional)?|discount(ed)?|reduced) price"
    "|(angebots|aktions|sonder)preis|(prix|tarif) promo|precio (rebajado|de oferta)"
)
_ON_SALE = Role("on sale", "says whether a sale is on", "on sale")
_SALE_DATES = Role(
    "sale dates", "dates a sale", "date sale price (start|end)|special (from|to) date"
)
_LISTED = Role(
    "listed",
    "says what the shop shows",
    "(is |product )?(published.*|visible|active|enabled|status)|veröffentlicht|publié",
)
_UNLISTED = Role("unlisted", "says what it hides", "(is )?(archived|hidden|draft|discontinued)")
_NOT_LISTED = re.compile(r"(?i)'?-1|draft|archived|unpublished|private|hidden|inactive|disabled")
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
    _drop_unlisted(columns, item := item_column(columns, items))
    join_variants(columns, item, items)
    quantity = columns.take(QUANTITY)
    is_priced = columns.headed(PRICE, _SALE_PRICE)
    price = price_column(columns, PRICE if is_priced else PRICE.or_headed(VALUE.headers))
    counts = [] if quantity is None else [quantity]
    for column in counts:
        table.rewrite(
            column, pc.replace_substring_regex(table.cells(column), "(?i)^unlimited$", "")
        )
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


def _drop_unlisted(columns: Columns, item: int) -> None:
    """A shop exports its drafts too. A size with no name or mark goes by its item."""
    table = columns.table
    for column in columns.headed(_LISTED, _UNLISTED):
        name, means_off = table.label(column), _UNLISTED.is_headed(table.header[column])
        is_off = table.passes(column, _NOT_LISTED.fullmatch)
        is_off |= np.array([truth_of(text) is means_off for text in table.texts(column)])
        is_own = filled(table.cells(item)) | filled(table.cells(column))
        is_off = is_off[np.maximum.accumulate(np.arange(len(table)) * is_own)]
        if is_off.any() and not is_off.all():
            names = quoted(filter(None, compress(table.texts(item), is_off)))
            table.notes.append(
                f"Left out {counted(is_off.sum(), 'row')} of {table.where} that {shown(name)} "
                f"marks as not on sale: {names}. To keep them, {table.ignore(column)}."
            )
            table.keep(~is_off)
            columns.use([column])


def price_column(columns: Columns, role: Role) -> int:
    """The prices. Beside a regular one, a shop's sale price counts while a sale is on."""
    table, sales = columns.table, columns.headed(_SALE_PRICE)
    regulars, is_given = {*columns.headed(role)} - {*sales}, columns.given(role) is not None
    if not (is_given or table.has_header) and columns.free:
        return columns.free.pop(0)
    if is_given or len(sales) != 1 or not regulars:
        return columns.need(role)
    columns.use(sales)
    regular, reduced = columns.need(role), table.cells(sales[0])
    is_on = ~are_missing(reduced) & matches(reduced, r"[1-9]|^\D*$")  # shops write 0 for no sale
    if (switch := columns.take(_ON_SALE)) is not None:
        is_on &= table.passes(switch, lambda text: truth_of(text) is not False)
    if is_on.any():
        table.rewrite(regular, pc.if_else(to_arrow(is_on), reduced, table.cells(regular)))
        is_timed = any(filled(table.cells(c))[is_on].any() for c in columns.headed(_SALE_DATES))
        table.notes.append(
            f"Took {shown(table.label(sales[0]))} where it is given, in "
            f"{counted(is_on.sum(), 'row')} of {table.where}"
            f"{', even if the dates of the sale are past or to come' * is_timed}. For the regular "
            f"prices, {table.options.to_set('price', table.label(regular))}."
        )
    return regular


def _from_json(data: bytes, where: str) -> Grid:
    try:
        plan = json.loads(to_utf8(data, where)[0], parse_float=Decimal)
        prices, made = plan["prices"], plan.get("production", {})
        prices |= {discount_name(name): off for name, off in plan.get("discounts", {}).items()}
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
