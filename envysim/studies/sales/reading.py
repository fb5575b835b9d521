"""From a sales table's lines to a history: periods, returns, repeats, stock-outs and rivals."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from envysim import size_limits
from envysim.errors import InputError
from envysim.studies.sales.history import Calendar, Floats, History, Ints, Period
from envysim.tables.sales import Lines, read_lines
from envysim.tables.table import Table
from envysim.tables.words import counted, quoted

__all__ = ["KEYS", "read_history"]

KEYS = ["store", "period", "item"]
_FEWEST_PERIODS = 8
_WEEKS_FOR_WEEKS = 26  # receipts that span so many weeks are added up by week
_MONDAY = 4
_SELLS_DAILY = 8  # an item that sells so many a period, and then none, was not on the shelf
_RIVAL = "rival"
_FAR = 10
_STRAY_DAYS = 365
_STRAY_SHARE = 0.01  # so few rows, if they are far from the rest, were mistyped


def read_history(table: Table, promotions: Sequence[str] | None = None) -> History:
    """The history in a table of totals or of receipt lines. Its notes say what was done to it."""
    lines, notes = read_lines(table, promotions), table.notes
    items, stores = list(lines.item[0]), lines.store[0] if lines.store else ["all"]
    categories = _categories(lines, table)
    assert lines.dates is not None
    _refuse_false_dates(lines, table)
    rows, is_receipts = _by_date(lines, table)
    calendar = _calendar(lines, is_receipts)
    rows = _by_period(rows, lines.dates.values, calendar, notes)
    if (periods := rows["period"].nunique()) < _FEWEST_PERIODS:
        raise InputError(
            f"{table.where} covers only {counted(periods, calendar.period)}. A fit needs at least "
            f"{_FEWEST_PERIODS}, and a year or two is better."
        )
    notes += _about_gaps(rows, calendar)
    cells = len(stores) * periods * len(items) * (1 + len(lines.rivals))
    remedy = "Use fewer stores or items at a time, or add the days up by week."
    what = "combinations of store, period and item"
    size_limits.refuse_above(cells, size_limits.SALES_CELLS, what, remedy, table.where)
    rows = _stock_outs(_with_zeros(rows) if is_receipts else rows, calendar.period, notes)
    kinds = _promotions(rows, list(lines.promotions), notes)
    rows = rows.rename(columns={f"promotion {name}": n for n, name in enumerate(kinds)})
    by_item = rows.groupby("item").agg({"price": "count", "units": ["count", "sum"]})
    priced, counted_in, sold = by_item.reindex(range(len(items)), fill_value=0).to_numpy().T
    sellers = [_RIVAL if is_theirs else None for is_theirs in (priced > 0) & (counted_in == 0)]
    if theirs := [item for item, seller in zip(items, sellers, strict=True) if seller]:
        notes.append(f"Took {quoted(theirs)} for a rival's, since no row gives their units.")
    if (is_idle := (priced == 0) | ((counted_in > 0) & (sold == 0))).any():
        notes.append(f"Left out {quoted(np.array(items)[is_idle].tolist())}, which never sold.")
        rows = rows[~is_idle[rows["item"]]]
    if not rows["units"].sum():
        raise InputError(f"{table.where} shows no sale at a price above 0. Check its columns.")
    twins, parts = {}, [rows]
    for header in lines.rivals:
        name = re.sub(r"(?i)(['’]s)?[ _.]*prices?[ _.]*(at |of )?", " ", header).strip()
        shelf = rows.loc[rows[f"rival {header}"] > 0, KEYS].assign(price=rows[f"rival {header}"])
        ours, number = np.unique(shelf["item"], return_inverse=True)
        parts.append(shelf.assign(item=len(items) + number, in_stock=1.0))
        for item in ours.tolist():
            twins[len(items)] = item
            items.append(f"{items[item]} at {name}")
            categories.append(categories[item])
            sellers.append(name)
        notes.append(f"Took {header!r} as the prices of the same items at the rival {name!r}.")
    kept = [*KEYS, "price", "units", "in_stock", "cost", "customers", *range(len(kinds))]
    rows = pd.concat(parts, ignore_index=True).reindex(columns=kept)
    rows = rows.fillna(dict.fromkeys(range(len(kinds)), 0.0))
    _refuse_crowds([categories[item] for item in rows["item"].unique()], table)
    means = tuple(kinds.values())
    names = (tuple(stores), tuple(items), tuple(categories), tuple(sellers))
    return History(rows, calendar, *names, twins, tuple(kinds), means, tuple(dict.fromkeys(notes)))


def _categories(lines: Lines, table: Table) -> list[str]:
    """Each item's category."""
    items, item = lines.item
    if lines.category is None:
        return [""] * len(items)
    (names, code), found = lines.category, np.zeros(len(items), dtype=np.int32)
    found[item] = code
    for row in np.flatnonzero(found[item] != code)[:1].tolist():
        raise InputError(
            f"{table.place(row)}: {items[item[row]]!r} is in {names[code[row]]!r} here, and in "
            f"{names[found[item[row]]]!r} further down. Give each item one category."
        )
    return [names[number] for number in found]


def _refuse_crowds(categories: list[str], table: Table) -> None:
    names, sizes = np.unique(categories, return_counts=True)
    name = str(names[sizes.argmax()])
    remedy = "Split it." if name else "Add a column called category, to say which of them compete."
    what = f"items in the category {name!r}" if name else "items that all compete"
    size_limits.refuse_above(sizes.max(), size_limits.COMPETING_ITEMS, what, remedy, table.where)


def _refuse_false_dates(lines: Lines, table: Table) -> None:
    """A mistyped year, or numbers that start again each year, would put periods out of order."""
    assert lines.dates is not None
    (values, code), to_set = lines.dates, table.options.to_set
    if values.dtype.kind == "M":
        days = np.sort(values)
        for last in days[:-1][np.diff(days).astype(int) > _STRAY_DAYS]:
            is_later = (values > last)[code]
            stray = np.flatnonzero(is_later if is_later.mean() < 0.5 else ~is_later)
            if len(stray) < _STRAY_SHARE * len(code):
                skip = to_set("skip_rows", table.rows[stray[:20]].tolist())
                raise InputError(
                    f"{table.place(stray[0])}: {values[code[stray[0]]]} is over a year from nearly "
                    f"all other dates. Correct it, or {skip}."
                )
    elif values.min() <= 1 and values.max() in (12, 52, 53):
        is_own = lines.item[1] == lines.item[1][0]
        rows = np.flatnonzero(
            is_own & (lines.store[1] == lines.store[1][0] if lines.store else True)
        )
        steps = np.diff(values[code[rows]])
        if len(steps) and np.mean(steps < 0) < 0.15 and steps.min() <= 2 - values.max():
            raise InputError(
                f"{table.place(rows[steps.argmin() + 1])}: the numbers of the periods start again. "
                "If that is a new year, add a column called year. If it is another store, "
                f"{to_set('store', 'NAME')}."
            )


def _about_gaps(rows: pd.DataFrame, calendar: Calendar) -> list[str]:
    """A notice of the periods that have no row at all."""
    periods, name = np.unique(rows["period"]), calendar.period
    if not (missing := np.diff(periods) - 1).any():
        return []
    before = calendar.labels(periods[[missing.argmax()]])[0]
    if np.median(missing):
        return [
            f"The dates are {counted(int(np.median(missing)) + 1, name)} apart. Each row was taken "
            f"for one {name}'s sales, so if it covers more, so do the plan's figures."
        ]
    return [
        f"No row is dated in {counted(missing.sum(), name)}; the longest gap follows {before}. "
        "Their sales count as unknown, and not as 0."
    ]


def _slips(lines: Lines) -> NDArray[np.bool_]:
    """The rare prices that must lack a decimal mark, or have it in the wrong place."""
    price, item = lines.numbers["price"], lines.item[1]
    logs = np.log(price, where=price > 0, out=np.zeros(len(price)))
    logs -= (np.bincount(item, logs) / np.maximum(np.bincount(item, price > 0), 1))[item]
    is_far = (abs(logs) > np.log(_FAR)) & (price > 0)
    return np.asarray(is_far & (is_far.mean() < _STRAY_SHARE))


def _by_date(lines: Lines, table: Table) -> tuple[pd.DataFrame, bool]:
    """Sums for each store, date and item; and whether the lines are receipts."""
    assert lines.dates is not None
    units, price, notes = lines.numbers["units"], lines.numbers["price"], table.notes
    unused = {
        "of returns, which say nothing of demand at the day's price": units < 0,
        "that sold at a price of 0": (units > 0) & (price == 0),
        "that give units but no price": (units > 0) & np.isnan(price),
        f"whose price is {_FAR} times above or below the item's usual one": _slips(lines),
    }
    is_ours = np.bincount(lines.item[1], ~np.isnan(units)) > 0
    if (blank := np.isnan(units) & is_ours[lines.item[1]]).any():
        notes.append(
            f"Took the empty units of {counted(blank.sum(), 'row')} as unknown, and not as 0; the "
            f"first is {table.rows[blank.argmax()]}."
        )
    for why, marked in unused.items():
        if marked.any():
            first = table.rows[marked.argmax()]
            notes.append(f"Left out {counted(marked.sum(), 'row')} {why}; the first is {first}.")
    is_used = ~np.logical_or.reduce(list(unused.values()))
    dates, items = len(lines.dates.values), len(lines.item[0])
    key = lines.dates.code * np.int64(items) + lines.item[1]
    if lines.store:
        key += lines.store[1] * np.int64(items * dates)
    key[~is_used] = -1
    group, keys = pd.factorize(key)
    del key

    def mean(values: Floats, weights: Floats) -> Floats:
        known = np.where(np.isnan(values), 0, weights)
        total = np.bincount(group, known)
        return np.bincount(group, np.nan_to_num(values) * known) / np.where(total, total, np.nan)

    weights = np.fmax(units, 1e-9)
    price = np.where(price > 0, price, np.nan)
    rows = pd.DataFrame(
        {"store": keys // (items * dates), "period": keys // items % dates, "item": keys % items}
    )
    is_counted = np.bincount(group, ~np.isnan(units)) > 0
    rows["units"] = np.where(is_counted, np.bincount(group, np.nan_to_num(units)), np.nan)
    rows["price"], rows["in_stock"] = mean(price, weights), 1.0
    columns: dict[str, Floats] = {k: v for k, v in lines.numbers.items() if k != "units"}
    del columns["price"]
    columns |= {f"promotion {name}": values for name, values in lines.promotions.items()}
    columns |= {f"rival {name}": values for name, values in lines.rivals.items()}
    for name, values in columns.items():
        rows[name] = mean(values, weights)
    repeats = np.bincount(group)[keys >= 0] - 1
    # A slow seller's receipts seldom share a day, but they are small, and none is for 0.
    is_small = not (units == 0).any() and np.mean(units <= 2) > 0.5
    is_receipts = bool(repeats.any() and (np.mean(repeats > 0) > 0.2 or is_small))
    if repeats.any():
        row = int(np.argmax((np.bincount(group) > 1)[group] & is_used))
        stores = f" If they are other stores', {table.options.to_set('store', 'NAME')}."
        notes.append(
            f"{counted(repeats.sum(), 'row')} had the same store, date and item as another, first "
            f"at row {table.rows[row]}. Their units were added up, at the mean price paid."
            + f" If they are copies, delete them.{stores * (not lines.store)}"
            * (not is_small)
        )
    return rows[keys >= 0], is_receipts


def _calendar(lines: Lines, is_receipts: bool) -> Calendar:
    """Totals keep their own period. Receipts are added up by week, or by day if they are few."""
    assert lines.dates is not None
    values = np.unique(lines.dates.values)
    if values.dtype.kind != "M":
        named: list[Period] = [p for p in ("day", "month") if p in lines.period]
        return Calendar(named[0] if named else "week", is_dated=False)
    days = values.astype(np.int64)
    gap = np.median(np.diff(days)) if len(days) > 1 else 1
    if gap >= 27:
        return Calendar("month", is_dated=True)
    if gap >= 6:  # a week's date may slip by a day or two round a holiday
        usual = int(np.bincount(days % 7).argmax())
        return Calendar("week", True, usual - 2 * bool(np.any(days % 7 != usual)))
    is_long = is_receipts and np.ptp(days) >= 7 * _WEEKS_FOR_WEEKS
    return Calendar("week", True, _MONDAY) if is_long else Calendar("day", is_dated=True)


def _by_period(
    rows: pd.DataFrame, dates: Ints, calendar: Calendar, notes: list[str]
) -> pd.DataFrame:
    numbers = calendar.numbers(dates)
    day = rows["period"].to_numpy()
    rows = rows.assign(period=numbers[day])
    if not rows.duplicated(KEYS).any():
        return rows
    open_days = pd.Series(dates).drop_duplicates().groupby(numbers[~pd.Index(dates).duplicated()])
    ends = open_days.size().iloc[[0, -1]]
    partial = ends.index[ends < open_days.size().median()]
    if "customers" in rows:  # each of a day's rows repeats its count
        daily = rows.groupby(["store", "period", day])["customers"].max()
        totals = daily.groupby(["store", "period"]).sum(min_count=1)
        rows = rows.drop(columns="customers").join(totals, on=["store", "period"])
    groups = rows[~rows["period"].isin(partial)].groupby(KEYS)
    # Each day's price counts alike. Weighted by units, a cheap day would pass for the whole week.
    found = groups.mean().assign(units=groups["units"].sum(min_count=1))
    cut = f", without {counted(len(partial), f'incomplete {calendar.period}')}" * bool(len(partial))
    notes.append(f"Added the lines up by {calendar.period}{cut}.")
    return found.reset_index()


def _with_zeros(rows: pd.DataFrame) -> pd.DataFrame:
    """Receipts have no line for what did not sell, between an item's first sale and its last."""
    spans = rows.groupby(["store", "item"])["period"].agg(["min", "max"]).reset_index()
    every = spans.merge(rows[["store", "period"]].drop_duplicates(), on="store")
    every = every.loc[every["period"].between(every["min"], every["max"]), KEYS]
    found = every.merge(rows, how="left", on=KEYS)
    is_absent = found["in_stock"].isna()
    found.loc[is_absent, ["units", "in_stock"]] = 0.0, 1.0
    return found


def _stock_outs(rows: pd.DataFrame, period: str, notes: list[str]) -> pd.DataFrame:
    """A period out of stock is no period without demand, so its units become unknown."""
    series = rows.groupby(["store", "item"])["units"]
    is_short = rows["in_stock"] < 1
    is_empty = (rows["units"] == 0) & (series.transform("median") >= _SELLS_DAILY) & ~is_short
    if is_short.any():
        notes.append(f"Did not fit the units of {counted(is_short.sum(), 'row')} out of stock.")
    if is_empty.any():
        notes.append(
            f"Took an item as out of stock in {counted(is_empty.sum(), 'case')} where it sold "
            f"nothing, though it usually sells {_SELLS_DAILY} or more a {period}."
        )
    units, in_stock = rows["units"].mask(is_short | is_empty), rows["in_stock"].mask(is_empty, 0)
    return rows.assign(units=units, in_stock=in_stock)


def _promotions(rows: pd.DataFrame, names: list[str], notes: list[str]) -> dict[str, float]:
    """The columns that vary over time, and the level at which a plan holds each.

    A promotion is mostly off, and is held at 0. A condition, such as the temperature, is held at
    its mean, which is taken off its column.
    """
    levels, idle = {}, []
    for name in names:
        column = rows[f"promotion {name}"]
        if not column.groupby([rows["store"], rows["item"]]).std().max() > 1e-9:
            idle.append(name)
            continue
        is_mostly_off = 0 <= column.min() <= 0.05 * column.max() and (
            column.median() <= 0.25 * column.max() or (column == 0).mean() > 0.2
        )
        levels[name] = 0.0 if is_mostly_off else float(column.mean())
        rows[f"promotion {name}"] = column - levels[name]
    if promotions := [name for name, level in levels.items() if not level]:
        notes.append(
            f"Took {quoted(promotions)} as promotions. The plan is for a period with none."
        )
    if conditions := [name for name, level in levels.items() if level]:
        notes.append(f"Allowed for {quoted(conditions)}. The plan is for a period at their mean.")
    if idle:
        notes.append(f"Left out {quoted(idle)}, which never changed for any item.")
    return levels
