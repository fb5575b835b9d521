"""The columns of a sales history, and of a till's totals by item."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from envysim import size_limits
from envysim.errors import InputError, unknown
from envysim.schema import about
from envysim.tables import roles
from envysim.tables.dates import Dates, read_dates
from envysim.tables.finding import Columns
from envysim.tables.numbers import is_missing
from envysim.tables.options import Options
from envysim.tables.roles import ITEM, Role, has_amounts, truth_of
from envysim.tables.table import Table
from envysim.tables.totals import settle_labelled_totals
from envysim.tables.words import name_key, quoted, shown, word_key

__all__ = ["Lines", "SalesOptions", "read_lines", "read_sold"]

_Floats = NDArray[np.float64]
_Labels = tuple[list[str], NDArray[np.int32]]

DATE = roles.DATE.or_headed(
    "week (start|end|beginning|commencing)(ing)?( date)?|(invoice|transaction) date|datum|wk"
)._replace(is_label=True)
UNITS = roles.UNITS.or_headed(r"(units|items|number) sold|units (a|per) \w+")._replace(
    holds=has_amounts
)
REVENUE = roles.REVENUE.or_headed("(line )?total|amount|sales value")._replace(holds=has_amounts)
PRICE = roles.PRICE.or_headed("(average|avg|shelf) price|price (paid|per unit)")
COST = roles.COST._replace(holds=has_amounts)
STORE = Role("store", "names the stores", "store|shop|branch|outlet|location|site", is_label=True)
CATEGORY = Role("category", "names the categories", "((item|product) )?category|department")
CUSTOMERS = Role("customers", "counts the visitors", "customers|visitors|footfall|traffic")
IN_STOCK = Role("in_stock", "says what was in stock", "(in|out of) stock|stock out|available|oos")
_YEAR = Role("year", "holds the years", "year", has_amounts)
_ROLES = (DATE, ITEM, UNITS, REVENUE, PRICE, COST, STORE, CATEGORY, CUSTOMERS, IN_STOCK)
_RIVAL_PRICE = re.compile(r"(?=.*\b(rival|competitor|comp))(?=.*price).*")
_PROMOTION = re.compile(r"promo|display|feature|deal|offer|advert|campaign|coupon|flyer|leaflet")
# These name a row, or follow from its price or its units, and would explain the sales away.
_NO_CAUSE = re.compile(
    r"price|discount|markdown|cost|profit|margin|tax|vat|total|revenue|sale|sold|unit|qty|quantit"
    r"|amount|stock|inventory|return|refund|receipt|invoice|order|transaction|basket|customer"
    r"|year|quarter|month|week|date|time|\b(id|no|nr|number|code|sku|upc|ean|index|row|day|hour)\b"
)


@dataclass(frozen=True)
class SalesOptions(Options):
    """The options of a sales history. Most name the column that has a role."""

    date: Annotated[str | None, about("Column: date", "A date, or a week's number.")] = None
    units: Annotated[str | None, about("Column: units", "How many were sold.")] = None
    price: Annotated[str | None, about("Column: price", "The price of one unit.")] = None
    revenue: Annotated[str | None, about("Column: revenue", "In place of the price.")] = None
    store: Annotated[str | None, about("Column: store", "Where it was sold.")] = None
    category: Annotated[str | None, about("Column: category", "Its items compete.")] = None
    cost: Annotated[str | None, about("Column: cost", "The cost of one unit.")] = None
    customers: Annotated[str | None, about("Column: visitors", "In that store and period.")] = None
    in_stock: Annotated[str | None, about("Column: in stock", "Yes, no, or a share.")] = None
    dates: Annotated[
        Literal["dmy", "mdy"] | None, about("Order of dates", "Settles a date such as 01/02/2024.")
    ] = None


@dataclass
class Lines:
    """A sales table's rows as they stand. What the table lacks is None, or missing from a dict.

    Attributes:
        period: What the header calls a numbered period.
        numbers: `price`, `units`, `cost`, `customers` and `in_stock`, with NaN where not given.
        promotions, rivals: By header, each promotion's strength and each rival's price.
    """

    item: _Labels
    store: _Labels | None
    category: _Labels | None
    dates: Dates | None
    period: str
    numbers: dict[str, _Floats]
    promotions: dict[str, _Floats] = field(default_factory=dict)
    rivals: dict[str, _Floats] = field(default_factory=dict)


def read_lines(table: Table, promotions: Sequence[str] | None, *, is_past: bool = True) -> Lines:
    """A history's rows; or, if not `is_past`, rows to predict, which need only items and prices.

    Without `promotions`, every other column of flags or numbers that could be a cause is one.
    """
    remedy = "Add the lines up by week, or use fewer stores."
    size_limits.refuse_above(len(table), size_limits.SALES_LINES, "rows", remedy, table.where)
    columns, order = Columns(table, _ROLES), getattr(table.options, "dates", None)
    if is_past:
        named = [table.named(name) for name in promotions or ()]
        settle_labelled_totals(table, min(table.header))
    else:
        wanted = set(map(name_key, promotions or ()))
        named = [column for column in columns.free if name_key(table.label(column)) in wanted]
    columns.use(named)
    find = columns.need if is_past else columns.take
    # Of a date, a week and a month, the one that tells most rows apart.
    sizes = {c: len(columns.sample(c).unique()) for c in columns.headed(DATE)}
    finest = max(sizes, key=lambda c: (_is_date(table, c), sizes[c]), default=None)
    date = find(DATE, (lambda column: column == finest) if len(sizes) > 1 else None)
    item, store, category = columns.need(ITEM), columns.take(STORE), columns.take(CATEGORY)
    units, price = find(UNITS), columns.take(PRICE)
    revenue = None if price is not None and columns.given(REVENUE) is None else _revenue(columns)
    if price is None and (revenue is None or units is None):
        price, revenue = columns.need(PRICE), None
    found = {"units": units, "price": price, "revenue": revenue, "cost": columns.take(COST)}
    found["customers"] = columns.take(CUSTOMERS)
    numbers = {name: _numbers(table, c) for name, c in found.items() if c is not None}
    if revenue is not None:
        sold = np.where(numbers["units"] == 0, np.nan, numbers["units"])
        numbers["price"] = np.round(numbers.pop("revenue") / sold, 4)
    is_return = numbers.get("units", np.zeros(1)) < 0
    for row in np.flatnonzero((numbers["price"] < 0) & ~is_return)[:1].tolist():
        skip = table.options.to_set("skip_rows", [int(table.rows[row])])
        raise InputError(
            f"{table.place(row, price if revenue is None else revenue)}: the price is negative. "
            f"Give a return as negative units; correct the row, or {skip}."
        )
    if (stock := columns.take(IN_STOCK)) is not None:
        share = np.clip(_strengths(columns, stock), 0, 1)
        is_lack = re.search("out|oos", word_key(table.header[stock]))
        numbers["in_stock"] = np.nan_to_num(1 - share if is_lack else share, nan=1)
    is_numbered = date is not None and not _is_date(table, date)
    year = columns.take(_YEAR) if is_numbered else None
    lines = Lines(
        _labels(table, item, "item"),
        None if store is None else _labels(table, store, "store"),
        None if category is None else _labels(table, category, "category"),
        None if date is None else read_dates(table, date, order, year),
        "" if date is None else word_key(table.header[date]),
        numbers,
    )
    for column in [c for c in columns.free if _RIVAL_PRICE.match(word_key(table.header[c]))]:
        columns.use([column])
        lines.rivals[table.label(column)] = _numbers(table, column)
    if promotions is None:
        named = [column for column in columns.free if _may_promote(columns, column)]
    lines.promotions = {table.label(c): np.nan_to_num(_strengths(columns, c)) for c in named}
    columns.use(named)
    example = table.options.to_set_beside("promotions", ["NAME"])
    columns.leave_out(columns.free, "", f"If one holds a promotion, {example}.")
    return lines


def _revenue(columns: Columns) -> int | None:
    """Beside a column of units, "sales" is money."""
    return columns.take(REVENUE) or columns.take(REVENUE.or_headed("sale"))


def read_sold(table: Table, items: Sequence[str]) -> dict[str, float]:
    """The units sold, by the market's own names for its items."""
    columns = Columns(table, (ITEM, UNITS))
    settle_labelled_totals(table, min(table.header))
    item, units = columns.need(ITEM), columns.need(UNITS)
    columns.leave_out(columns.free, "")
    (names, code), sold = _labels(table, item, "item"), dict[str, float]()
    known = {name_key(name): name for name in items}
    for row, number in enumerate(_numbers(table, units).tolist()):
        if (name := known.get(name_key(names[code[row]]))) is None:
            raise unknown("item", names[code[row]], items, table.place(row))
        if name in sold or number < 0:
            cause = "has a second row" if name in sold else "has negative units"
            raise InputError(f"{table.place(row)}: {shown(name)} {cause}. Give one period's mean.")
        sold |= {} if np.isnan(number) else {name: number}
    return sold


def _is_date(table: Table, column: int) -> bool:
    return any(re.search(r"\d\D+\d|\d{5}", cell) for cell in table.cells(column)[:9].to_pylist())


def _labels(table: Table, column: int, what: str) -> _Labels:
    """Names that differ only in case, width or a final full stop are one."""
    names, code = table.labels(column, what)
    first: dict[str, Any] = {}
    keys = {name: name_key(normalize("NFKC", name)).rstrip(".") for name in names}
    merged = np.array([first.setdefault(keys[n], (len(first), n))[0] for n in names], np.int32)
    if len(first) < len(names):
        twice = [name for name in names if first[keys[name]][1] != name]
        table.notes.append(f"Took {quoted(twice)} for another spelling of the same {what}.")
    return [name for _, name in first.values()], merged[code]


def _numbers(table: Table, column: int) -> _Floats:
    return table.matrix([column])[:, 0]


def _may_promote(columns: Columns, column: int) -> bool:
    header, cells = word_key(columns.table.header[column]), columns.sample(column)
    if _PROMOTION.search(header) and not re.search(r"price|\bid\b", header):
        return True
    if not header or not len(cells):
        return False
    is_flag = all(truth_of(text) is not None for text in cells.unique().to_pylist())
    if _NO_CAUSE.search(header):
        return is_flag and bool(re.search("discount|markdown|on sale", header))
    return is_flag or has_amounts(cells)


def _strengths(columns: Columns, column: int) -> _Floats:
    """A column's numbers; or 1 for a yes or a promotion's name, and 0 for a no."""
    table, cells = columns.table, columns.sample(column)
    if len(cells) and has_amounts(cells):
        at, found = table.amounts([column], signed=True, shares=[column])
        strengths = np.full(len(table), np.nan)
        strengths[at] = found.values
        return strengths
    names, code = table.names(column)
    said = [
        np.nan if is_missing(n) or not n else truth_of(n) is not False for n in names.to_pylist()
    ]
    return np.array(said, dtype=float)[code]
