"""The columns of a sales history, and of a till's totals by item."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from envysim import size_limits
from envysim.errors import InputError
from envysim.schema import about
from envysim.tables import roles
from envysim.tables.columns import Flags, first_repeat, matches
from envysim.tables.dates import Dates, is_dated, read_dates
from envysim.tables.finding import Columns
from envysim.tables.item_rows import item_column, join_variants, leave_out_unknown, rows_by_item
from envysim.tables.names import Spellings
from envysim.tables.numbers import is_missing, rough_values
from envysim.tables.options import Options
from envysim.tables.prices import price_column
from envysim.tables.roles import Role, has_amounts, truth_of
from envysim.tables.table import Table
from envysim.tables.totals import settle_labelled_totals
from envysim.tables.words import counted, name_key, quoted, shown, word_key

__all__ = ["Lines", "SalesOptions", "read_lines", "read_sold"]

_Floats = NDArray[np.float64]
_Labels = tuple[list[str], NDArray[np.int32]]

_WEEK = Role("date", "holds weeks", r"(.* )?(week|wk|kw|(kalender)?woche|semaine|semana)\b.*")
_MONTH = Role("date", "holds months", "month|monat|mois|mes", is_label=True)
_DAY = Role("date", "holds days", "day")
_YEAR = Role("year", "holds the years", "(fiscal |iso )?year|jahr|année|año", has_amounts)
DATE = roles.DATE.or_headed(
    "(fiscal |iso |year )?(week|month)( (of|start|end|beginning|commencing)(ing)?( date)?)?"
    "|(invoice|transaction|receipt|business|sales) (date|time)|date time|(created|sold) at"
    f"|datum|fecha|wk|kw|(kalender)?woche|semaine|semana|{_MONTH.headers}"
)._replace(is_label=True)
ITEM = roles.ITEM.or_headed("(line)? item name|(item|product) (title|detail|description)")
DESCRIPTION = ITEM._replace(headers="description|title|stock code")
UNITS = Role(
    "units",
    "is the number sold",
    r"((net|line item|transaction|order|sales) )?(units?|quantity|qty|volume)( (sold|ordered))?"
    r"|((net )?items |number )?sold|unit sales|units (a|per) \w+|menge|anzahl|quantité|cantidad",
    has_amounts,
)
SALES = UNITS._replace(headers="(total )?sale")  # units, or money
REVENUE = Role(
    "revenue",
    "is the revenue",
    "revenue|turnover|taking|(net|gross) sale|umsatz|(line )?total|(sales )?amount|sales value",
    has_amounts,
)
PRICE = roles.PRICE.or_headed("(average|avg|shelf|line item|item) price|price (paid|per unit)")
COST = roles.COST._replace(holds=has_amounts)
STORE = Role("store", "names the stores", "store|shop|branch|outlet|location|site", is_label=True)
CATEGORY = Role("category", "names the categories", "((item|product) )?category|department")
CUSTOMERS = Role("customers", "counts the visitors", "customers|visitors|footfall|traffic")
IN_STOCK = Role("in_stock", "says what was in stock", "(in|out of) stock|stock out|available|oos")
_KIND = Role("kind", "tells sales from refunds", r"(\w+ )?(type|status)")
_ROLES = (DATE, ITEM, UNITS, REVENUE, PRICE, COST, STORE, CATEGORY, CUSTOMERS, IN_STOCK)
_UNDONE = r"(?i)^(refund(ed)?|return(ed)?|void(ed)?|cancell?ed)$"
_OFF = re.compile(r"(?i)not?\b.*|regular|normal|standard|full price|off|out\b.*|sold out|unavail.*")
_RIVAL_PRICE = re.compile(r"(?=.*\b(rival|competitor|comp(?!are)))(?=.*price).*")
_PROMOTION = re.compile(r"promo|display|feature|deal|offer|advert|campaign|coupon|flyer|leaflet")
# These describe an order, or follow from a row's price or units, and would explain the sales away.
_NO_CAUSE = re.compile(
    r"price|discount|markdown|cost|profit|margin|tax|vat|total|revenue|sale|sold|unit|qty|quantit"
    r"|amount|stock|inventory|return|refund|receipt|invoice|order|transaction|basket|customer"
    r"|shipping|billing|accepts|phone|year|quarter|month|week|date|time"
    r"|\b(id|no|nr|number|code|sku|upc|ean|index|row|day|hour|zip|tips?|fees?)\b"
)
_SAMPLE = 20_000
_NO_CATEGORY = "(none)"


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
    columns = Columns(table, _ROLES)
    if is_past:
        named = [table.named(name) for name in promotions or ()]
        settle_labelled_totals(table, min(table.header))
    else:
        wanted = set(map(name_key, promotions or ()))
        named = [column for column in columns.free if name_key(table.label(column)) in wanted]
    columns.use(named)
    dated = _date_columns(columns, is_past)
    item = _named_by(columns, ITEM if columns.headed(ITEM) else DESCRIPTION)
    item, store = columns.need(ITEM) if item is None else item, _named_by(columns, STORE)
    for column in [c for c in (item, store) if is_past and c is not None]:
        settle_labelled_totals(table, column)
    items, category = _with_variants(columns, _labels(table, item, "item")), columns.take(CATEGORY)
    period = word_key(table.header[dated[-1]]) if dated else ""
    order = getattr(table.options, "dates", None)
    lines = Lines(
        items,
        None if store is None else _labels(table, store, "store"),
        None if category is None else _labels(table, category, "category", _NO_CATEGORY),
        read_dates(table, dated, order, _WEEK.is_headed(period)) if dated else None,
        "month" if _MONTH.is_headed(period) else period,
        _amounts(columns, items[1], is_past),
    )
    if (stock := columns.take(IN_STOCK)) is not None:
        share = np.clip(_strengths(columns, stock), 0, 1)
        is_lack = re.search("out|oos", word_key(table.header[stock]))
        is_lack = None if matches(columns.sample(stock), "(?i)stock").any() else is_lack
        lines.numbers["in_stock"] = np.nan_to_num(1 - share if is_lack else share, nan=1)
    for column in [c for c in columns.free if _RIVAL_PRICE.match(word_key(table.header[c]))]:
        columns.use([column])
        lines.rivals[table.label(column)] = _numbers(table, column)
    if promotions is None:
        named = [column for column in columns.free if _may_promote(columns, column, lines)]
    lines.promotions = {table.label(c): np.nan_to_num(_strengths(columns, c)) for c in named}
    columns.use(named)
    example = table.options.to_set_beside("promotions", ["NAME"])
    columns.leave_out(columns.free, "as no part of a history", f"If one is a promotion, {example}.")
    return lines


def read_sold(table: Table, items: Sequence[str]) -> dict[str, float]:
    """The units sold, by the market's own names for its items."""
    table.options = replace(table.options, totals="skip")  # a till takes no options to settle them
    columns = Columns(table, (ITEM, UNITS))
    units = columns.take(UNITS)
    join_variants(columns, item := item_column(columns, items), items)
    units = columns.need(SALES) if units is None else units
    columns.leave_out(columns.free, "as neither the item nor its units")
    leave_out_unknown(table, items, item, is_sure=False)
    if columns.has_repeats(item):
        row = first_repeat(table.names(item)[1])[0]
        name = shown(table.texts(item)[row])
        raise InputError(f"{table.place(row)}: {name} has a second row. Give one period's mean.")
    rows, sold = rows_by_item(table, Spellings(items), item), _numbers(table, units)
    for row in np.flatnonzero(sold < 0)[:1].tolist():
        raise InputError(f"{table.place(row, units)}: the units are negative. Give 0 or more.")
    if blank := [name for name, row in rows.items() if np.isnan(sold[row])]:
        table.notes.append(
            f"{table.where} has no units for {quoted(blank)}. If none sold, write 0."
        )
    return {name: float(sold[row]) for name, row in rows.items() if name not in blank}


def _date_columns(columns: Columns, is_needed: bool) -> list[int]:
    """The column of dates, after those of the year and the month if it lacks them."""
    table = columns.table
    # Of a date, a week and a month, the one that tells most rows apart; a time of day tells none.
    headed = [c for c in columns.headed(DATE) if not matches(columns.sample(c), r"^\d+:").any()]
    ranks = {c: (is_dated(table, c), len(columns.sample(c).unique())) for c in headed}
    finest = max(ranks, key=ranks.__getitem__, default=None)
    test = None if finest is None else finest.__eq__
    if (date := (columns.need if is_needed else columns.take)(DATE, test)) is None:
        return []
    if is_dated(table, date) or (year := columns.take(_YEAR)) is None:
        return [date]
    month = columns.headed(_MONTH)[:1] if _DAY.is_headed(table.header[date]) else []
    columns.use(month)
    return [year, *month, date]


def _named_by(columns: Columns, role: Role) -> int | None:
    """Of an id and a name for the same things, the name."""
    headed = sorted(columns.headed(role), key=lambda column: not columns.has_names(column))
    headed = [column for column in headed if len(columns.sample(column))]
    return columns.take(role, columns.one_if_alike(headed).__contains__)


def _with_variants(columns: Columns, items: _Labels) -> _Labels:
    """An item that is sold in several sizes is as many items."""
    table, (names, code) = columns.table, items
    for column in columns.headed(roles.VARIANT):
        sizes, size = table.labels(column)
        pairs, joined = np.unique(code * np.int64(len(sizes)) + size, return_inverse=True)
        if len(pairs) > len(names) and columns.has_names(column):
            owner, own = np.divmod(pairs, len(sizes))
            is_split = np.bincount(owner) > 1
            names = [
                f"{names[i]} {sizes[n] * bool(is_split[i])}".strip()
                for i, n in zip(owner, own, strict=True)
            ]
            code = joined.astype(np.int32)
            columns.use([column])
            table.notes.append(
                f"Took each {shown(table.label(column))} of an item for an item of its own. "
                f"If they are one, {table.ignore(column)}."
            )
    return names, code


def _amounts(columns: Columns, item: NDArray[np.int32], is_past: bool) -> dict[str, _Floats]:
    """Each row's price, and what else the table gives. Two of units, price and revenue suffice."""
    table, to_set = columns.table, columns.options.to_set
    found = _amount_columns(columns, is_past)
    numbers = {name: _numbers(table, column) for name, column in found.items()}
    revenue, label = numbers.pop("revenue", None), {n: table.label(c) for n, c in found.items()}
    if revenue is not None and "units" not in numbers:
        numbers["units"] = np.round(
            revenue / np.where(numbers["price"], numbers["price"], np.nan), 2
        )
        table.notes.append(f"Took the units as {shown(label['revenue'])} over the price.")
    units = numbers.get("units", np.ones(len(table)))
    is_undone = _undone(columns) | (False if revenue is None else revenue < 0)
    if "price" not in numbers and revenue is not None:
        numbers["price"] = np.round(revenue / np.where(units, units, np.nan), 4)
    elif is_past and columns.given(PRICE) is None and _is_total(numbers["price"], units, item):
        raise InputError(
            f"{table.where}: {shown(label['price'])} rises in step with the units. If it is a "
            f"row's total, {to_set('revenue', label['price'])}. If it is the price of one, "
            f"{to_set('price', label['price'])}."
        )
    if "units" in numbers and is_undone.any():
        units = numbers["units"] = np.where(is_undone, -abs(units), units)
    for name in [name for name in ("price", "cost") if name in numbers]:
        for row in np.flatnonzero((numbers[name] < 0) & ~(units < 0))[:1].tolist():
            raise InputError(
                f"{table.place(row, found.get(name))}: the {name} is negative. Give a return as "
                f"negative units; correct the row, or {table.skip(row)}."
            )
    if "cost" in numbers and _is_total(numbers["cost"], units, item):
        numbers["cost"] = np.round(numbers["cost"] / np.where(units, units, np.nan), 4)
        table.notes.append(
            f"Divided {shown(label['cost'])} by the units, since it rises with them."
        )
    if is_past and "revenue" not in found and columns.given(PRICE) is None:
        _compare_with_revenue(columns, numbers["price"] * units, label["price"])
    return numbers


def _amount_columns(columns: Columns, is_past: bool) -> dict[str, int]:
    """A column called sales is money beside one of units, and else units if they are whole."""
    table, to_set, units = columns.table, columns.options.to_set, columns.take(UNITS)
    if units is None and is_past and (units := columns.take(SALES)) is not None:
        name, cells = table.label(units), columns.sample(units)
        if (columns.numbers(units) % 1).any() or matches(cells, r"\p{Sc}").any():
            raise InputError(
                f"{table.where}: {shown(name)} may be money or a quantity. To say which, "
                f"{to_set('revenue', name)} or {to_set('units', name)}."
            )
    price, revenue = None, columns.given(REVENUE)
    is_priced = columns.given(PRICE) is not None or columns.headed(PRICE)
    if is_priced and (revenue is None or units is None):
        price = price_column(columns, PRICE)
    if price is None or (units is None and is_past):
        revenue = columns.take(
            REVENUE if columns.headed(REVENUE) else REVENUE.or_headed(SALES.headers)
        )
    if units is None and is_past and None in (price, revenue):
        columns.need(UNITS, otherwise="If each row is one unit, add a column of 1s.")
    if price is None and None in (units, revenue):
        price, revenue = columns.need(PRICE), None
    found = {"units": units, "price": price, "revenue": revenue, "cost": columns.take(COST)}
    found["customers"] = columns.take(CUSTOMERS)
    return {name: column for name, column in found.items() if column is not None}


def _undone(columns: Columns) -> Flags:
    """The rows that a till marks as refunded or void, while it keeps their units above 0."""
    table, found = columns.table, np.zeros(len(columns.table), dtype=bool)
    for column in columns.headed(_KIND):
        names, code = table.names(column)
        if (is_marked := matches(names, _UNDONE)[code]).any():
            found |= is_marked
            columns.use([column])
            table.notes.append(
                f"Took {counted(is_marked.sum(), 'row')} for returns, by their "
                f"{shown(table.label(column))}. If they are sales, "
                f"{table.ignore(column)}."
            )
    return found


def _is_total(values: _Floats, units: _Floats, item: NDArray[np.int32], share: float = 0.5) -> bool:
    """Whether amounts are for whole rows: per unit, only that share of their variance is left."""
    step = slice(None, None, 1 + len(item) // _SAMPLE)
    values, units, item = values[step], units[step], item[step]
    is_given = (values > 0) & (units > 0)
    group = np.unique(item[is_given], return_inverse=True)[1]

    def spread(amounts: _Floats) -> float:
        means = np.bincount(group, logs := np.log(amounts)) / np.bincount(group)
        return float(np.sum((logs - means[group]) ** 2))

    values, units = values[is_given], units[is_given]
    return len(group) > 20 and spread(values / units) < share * spread(values) - 1e-9


def _compare_with_revenue(columns: Columns, expected: _Floats, price: str) -> None:
    """A list price beside the takings hides the discounts that moved demand."""
    table = columns.table
    for column in columns.headed(REVENUE)[-1:]:
        paid, name = rough_values(cells := table.cells(column)[:_SAMPLE]), table.label(column)
        if len(paid) == len(cells) and np.mean(paid < 0.97 * expected[: len(paid)]) > 0.05:
            table.notes.append(
                f"{shown(name)} is often less than the units times {shown(price)}. To fit the "
                f"prices that were paid, {table.options.to_set('revenue', name)}."
            )


def _labels(table: Table, column: int, what: str, blank: str = "") -> _Labels:
    """Names that differ only in case, width or a final full stop are one. `blank` names none."""
    if not blank:
        table.require(column, what)
    names, code = table.distinct_names(column, what, "merge")
    return [name or blank for name in names.to_pylist()], code


def _numbers(table: Table, column: int) -> _Floats:
    return table.matrix([column])[:, 0]


def _may_promote(columns: Columns, column: int, lines: Lines) -> bool:
    header, cells = word_key(columns.table.header[column]), columns.sample(column)
    if _PROMOTION.search(header) and not re.search(r"price|\bid\b", header):
        return True
    if not header or not len(cells):
        return False
    is_flag = all(truth_of(text) is not None for text in cells.unique().to_pylist())
    if _NO_CAUSE.search(header):
        return is_flag and bool(re.search("discount|markdown|on sale", header))
    if is_flag or not has_amounts(cells):
        return is_flag
    # Takings or a weight, under whatever header, rise with the units.
    return not _is_total(_strengths(columns, column), lines.numbers["units"], lines.item[1], 0.2)


def _strengths(columns: Columns, column: int) -> _Floats:
    """A column's numbers; or 1 for a yes or a promotion's name, and 0 for a no."""
    table, cells = columns.table, columns.sample(column)
    if len(cells) and has_amounts(cells):
        return table.matrix([column], shares=[column])[:, 0]
    names, code = table.names(column)
    said = [
        np.nan if is_missing(name) else truth_of(name) is not False and not _OFF.fullmatch(name)
        for name in names.to_pylist()
    ]
    return np.array(said, dtype=float)[code]
