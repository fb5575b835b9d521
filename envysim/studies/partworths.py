"""A table of individual utilities, as conjoint tools export it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from envysim.errors import InputError
from envysim.studies.columns import Columns, People, numbers
from envysim.studies.tasks import Floats, Indices
from envysim.studies.utilities import Range, Utilities
from envysim.tables.numbers import are_numbers
from envysim.tables.table import Table
from envysim.tables.words import counted, quoted, shown, word_key

__all__ = ["read_partworths"]

_WIDEST_LOGIT_SPREAD = 40.0  # odds of e^40 between two levels are no respondent's
_POOR_FIT = 0.8


def read_partworths(
    table: Table,
    *,
    price_levels: Mapping[str, float] | None = None,
    price_unit: float = 1.0,
    price_centre: float | None = None,
    exponent: float | None = None,
    is_logit: bool = True,
) -> Utilities:
    """Read a row per respondent, or per posterior draw of one. See docs/studies.md."""
    columns = Columns(table)
    prices = _price_columns(columns, price_levels)
    none_column, fit = columns.take("none"), columns.headed("fit")
    draw = [column for column in columns.free if word_key(table.header[column]) == "draw"]
    unnamed = [c for c in columns.free[:1] if not table.header[c]] + columns.headed("index")
    respondent = columns.take("respondent")
    people, owner = columns.people(next(iter(unnamed), None) if respondent is None else respondent)
    free = [column for column in columns.free if column not in (*fit, *draw, *unnamed)]
    used = [column for column in free if are_numbers(table.cells(column)).any()]
    table.leave_out(fit, ", as a measure of fit")
    table.leave_out(column for column in free if column not in used)
    names = [table.label(column) for column in used]
    for name in {name for name in names if names.count(name) > 1}:
        table.named(name)  # refuses it
    every = [*used, *prices, *([] if none_column is None else [none_column])]
    values = numbers(table, every) * (exponent or 1)
    for row, place in np.argwhere(np.isnan(values))[:1]:
        skip = table.options.to_set("skip_rows", [int(table.rows[row])])
        ignore = table.options.to_set("ignore", [table.label(every[place])])
        raise InputError(
            f"{table.place(row, every[place])}: the utility is missing. Give it; or {skip}; or, "
            f"if the column is no attribute, {ignore}."
        )
    values = values[_by_respondent(table, people, owner, has_draws=bool(draw))]
    worths, by_price = np.split(values[..., : len(used) + len(prices)], [len(used)], axis=-1)
    tested: Range | None = None
    if price_levels is None:
        slope = by_price[..., 0] / price_unit
        at_zero = -slope * (price_centre or 0)
    else:
        amounts = np.array(list(price_levels.values()), dtype=float) * price_unit
        slope, at_zero = _line(table, amounts, by_price)
        tested = float(amounts.min()), float(amounts.max())
    runs = _centred_columns(names, worths)
    centred = runs if 2 * len(runs) > len(names) else []
    levels = worths[..., centred] if centred else worths
    spread = float(np.median(np.ptp(levels, axis=-1))) if levels.size else 0.0
    is_rescaled = spread > _WIDEST_LOGIT_SPREAD and exponent is None
    if is_rescaled and is_logit:
        _object_to_scale(table, spread, is_sure=bool(centred))
    none: Floats | None = values[..., -1] - at_zero
    if none_column is None and runs:  # centred levels are measured from no real option
        none = None
    elif none_column is None:
        none = -at_zero
        table.notes.append(f"{table.where} has no column none, so buying nothing is worth 0.")
    read = f"Read {table.where}: part-worths of {counted(len(people.names), 'respondent')}."
    return Utilities(
        *(table.where, people, tuple(names), worths, slope, none, (read, *table.notes), tested),
        is_centred=bool(centred) and price_levels is None and price_centre is None,
        is_rescaled=is_rescaled and not is_logit,
    )


def _price_columns(columns: Columns, levels: Mapping[str, float] | None) -> list[int]:
    table = columns.table
    if levels is not None:
        if len(set(levels.values())) < 2:
            raise InputError("price: give the amounts of at least two different price levels.")
        found = [table.named(name) for name in levels]
        columns.free = [column for column in columns.free if column not in found]
        return found
    like = [name for name in table.header.values() if re.match(r"(?i)price\W?_?.*\d|[$€£]", name)]
    if len(like) > 1 and not columns.headed("price") and not getattr(table.options, "price", None):
        raise InputError(
            f"{table.where} gives price by levels, in {quoted(like)}. State each one's amount, as "
            f'in price = {{ "{like[0]}" = 10, "{like[1]}" = 15, … }}.'
        )
    return [columns.need("price", "is the utility of a unit of money")]


def _by_respondent(table: Table, people: People, owner: Indices, *, has_draws: bool) -> Indices:
    """The rows, by respondent and draw."""
    draws = np.bincount(owner)
    if draws.max() > 1 and (not has_draws or draws.min() < draws.max()):
        person = int(draws.argmax())
        raise InputError(
            f"{table.place(np.flatnonzero(owner == person)[1])}: respondent "
            f"{shown(people.names[person])} has {draws.max()} rows. Give each respondent one, or "
            "give all the same number of posterior draws, counted in a column draw."
        )
    return np.argsort(owner, kind="stable").reshape(len(draws), -1)


def _line(table: Table, amounts: Floats, utilities: Floats) -> tuple[Floats, Floats]:
    """The slope of each respondent's least-squares line, and its height at a price of 0."""
    spread, level = amounts - amounts.mean(), utilities.mean(axis=-1)
    slope = utilities @ spread / (spread @ spread)
    centred = utilities - level[..., None]
    misfit = centred - slope[..., None] * spread
    explained = 1 - (misfit**2).sum() / max((centred**2).sum(), 1e-300)
    warning = " That is a poor fit, so shares near single price points may be off."
    table.notes.append(
        f"Drew a line through each respondent's {len(amounts)} price levels. The lines explain "
        f"{explained:.0%} of the levels' variance, and miss a level by "
        f"{np.sqrt((misfit**2).mean()):.2g} in utility.{warning * bool(explained < _POOR_FIT)}"
    )
    return slope, level - slope * amounts.mean()


def _centred_columns(names: Sequence[str], worths: Floats) -> list[int]:
    """The columns in runs that sum to 0 for everybody, as the levels of an attribute may."""
    rows = worths.reshape(-1, len(names))[:200] if names else np.zeros((1, 0))
    found, start = list[int](), 0
    while start < len(names):
        run = rows[:, start:]
        sums, sizes = abs(run.cumsum(axis=1)), abs(run).cumsum(axis=1)
        closes = (sums.max(axis=0) <= 0.02 * sizes.mean(axis=0)) & sizes.any(axis=0)
        length = int(closes.argmax()) + 1
        found += range(start, start + length) if closes.any() else ()
        start += length
    return found


def _object_to_scale(table: Table, spread: float, *, is_sure: bool) -> None:
    cause = (
        f"{table.where}: a typical respondent's part-worths span {spread:,.0f}, which is too wide "
        "for logit utilities. They look rescaled, as zero-centred differences are. Export the raw "
        'utilities; or use the first-choice rule, and set market.choice.kind="max-utility"; or '
        "give an exponent to multiply them by."
    )
    if is_sure:
        raise InputError(cause)
    table.notes.append(cause)
