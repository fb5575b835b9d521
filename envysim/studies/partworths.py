"""A table of individual utilities, as conjoint tools export it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from envysim.errors import InputError, Setting, dotted
from envysim.studies.columns import OFFERED, People, StudyColumns
from envysim.studies.tasks import Floats, Indices
from envysim.studies.utilities import Range, Utilities
from envysim.tables import roles
from envysim.tables.numbers import are_numbers
from envysim.tables.table import Table
from envysim.tables.words import counted, name_key, quoted, shown

__all__ = ["read_partworths"]

_WIDEST_LOGIT_SPREAD = 40.0  # odds of e^40 between two levels are no respondent's
_POOR_FIT = 0.8
_FIRST_CHOICE = Setting(
    ("market", "choice", "kind"), "max-utility", 'set market.choice.kind="max-utility"'
)


def read_partworths(
    table: Table,
    *,
    price_levels: Mapping[str, float] | None = None,
    price_unit: float = 1.0,
    price_centre: float | None = None,
    centres: Mapping[str, float] | None = None,
    coding: str | None = None,
    exponent: float | None = None,
    is_logit: bool = True,
) -> Utilities:
    """Read a row per respondent, or per posterior draw of one. See docs/studies.md."""
    columns, options = StudyColumns(table, (OFFERED, roles.NONE, roles.DRAW)), table.options
    prices, omitted = _price_columns(columns, price_levels, coding)
    none_column, draw = columns.take(roles.NONE), columns.take(roles.DRAW)
    fit = columns.headed(roles.FIT)
    unnamed = [c for c in columns.free[:1] if not table.header[c]] + columns.headed(roles.INDEX)
    people, owner = columns.people(next(iter(unnamed), None))
    columns.use(unnamed)
    columns.leave_out(fit, "as a measure of fit")
    words = [column for column in columns.free if not are_numbers(table.cells(column)).any()]
    columns.leave_out(words, "for holding no numbers")
    used = columns.free
    names = [table.label(column) for column in used]
    for name in {name for name in names if names.count(name) > 1}:
        table.named(name)  # refuses it
    every = [*used, *prices, *([] if none_column is None else [none_column])]
    values = table.matrix(every) * (exponent or 1)
    for row, place in np.argwhere(np.isnan(values))[:1]:
        raise InputError(
            f"{table.place(row, every[place])}: the utility is missing. Give it; or "
            f"{table.skip(row)}; or, if the column is no attribute, {table.ignore(every[place])}."
        )
    values = values[_by_respondent(table, people, owner, has_draws=draw is not None)]
    worths, by_price = np.split(values[..., : len(used) + len(prices)], [len(used)], axis=-1)
    tested: Range | None = None
    if price_levels is None:
        slope = by_price[..., 0] / price_unit
        at_zero = -slope * (price_centre or 0)
    else:
        amounts = np.array(list(price_levels.values()), dtype=float) * price_unit
        if omitted is not None:
            rest = -by_price.sum(axis=-1) * (coding == "effects")
            by_price = np.insert(by_price, omitted, rest, axis=-1)
        slope, at_zero = _line(table, amounts, by_price)
        tested = float(amounts.min()), float(amounts.max())
    runs = _centred_columns(names, worths)
    centred = runs if 2 * len(runs) > len(names) or fit else []
    levels = worths[..., centred] if centred else worths
    spread = float(np.median(np.ptp(levels, axis=-1))) if levels.size else 0.0
    is_rescaled = spread > _WIDEST_LOGIT_SPREAD * (exponent or 1)
    if is_rescaled and is_logit:
        _object_to_scale(table, spread / (exponent or 1), is_sure=bool(centred) and not exponent)
    centre = {table.label(table.named(name)): at for name, at in (centres or {}).items()}
    at_zero = at_zero - worths @ np.array([centre.get(name, 0.0) for name in names])
    none: Floats | None = values[..., -1] - at_zero
    is_centred = bool(centred) and price_levels is None and price_centre is None
    if none_column is None and runs:  # centred levels are measured from no real option
        none = None
    elif none_column is None:
        none = -at_zero
        table.notes.append(
            f"{table.where} has no column none, so buying nothing is worth 0. If a column gives "
            f"its worth, {options.to_set('none', 'NAME')}."
        )
    elif centred:
        linear = [name for n, name in enumerate(names) if n not in runs and name not in centre]
        _ask_for_centres(table, linear, with_price=is_centred, is_sure=bool(fit))
    read = f"Read {table.where}: part-worths of {counted(len(people.names), 'respondent')}."
    is_last = none_column is None and used and used[-1] > max(prices)
    return Utilities(
        *(table.where, people, tuple(names), worths, slope, none, (read, *table.notes), tested),
        is_centred=is_centred,
        is_rescaled=is_rescaled and not is_logit and not exponent,
        coding=coding,
        may_be_none=names[-1] if is_last else None,
        options=options,
    )


def _price_columns(
    columns: StudyColumns, levels: Mapping[str, float] | None, coding: str | None
) -> tuple[list[int], int | None]:
    """The columns of price; and the place among the levels of one that the coding omits."""
    table = columns.table
    if levels is not None:
        if len(set(levels.values())) < 2:
            raise InputError("price: give the amounts of at least two different price levels.")
        known = {*map(name_key, table.header.values())}
        absent = [n for n, name in enumerate(levels) if name_key(name) not in known]
        omitted = absent[0] if coding and len(absent) == 1 else None
        columns.use(found := [table.named(name) for n, name in enumerate(levels) if n != omitted])
        return found, omitted
    like = [name for name in table.header.values() if re.match(r"(?i)price\W?_?.*\d|[$€£]", name)]
    if len(like) > 1 and columns.find(OFFERED) is None:
        raise InputError(
            f"{table.where} gives price by levels, in {quoted(like)}. State each one's amount, as "
            f'in price = {{ "{like[0]}" = 10, "{like[1]}" = 15, … }}.'
        )
    return [columns.need(OFFERED._replace(purpose="is the utility of a unit of money"))], None


def _ask_for_centres(table: Table, amounts: list[str], *, with_price: bool, is_sure: bool) -> None:
    """Sawtooth, whose exports have a column of fit, codes every number from its mean level."""
    keys = [*["price_centre"] * with_price, *(f"centres.{dotted([name])}" for name in amounts)]
    if keys:
        doubt = (
            f"{table.where} has zero-centred levels, and such an export also centres every number: "
            f"{quoted(['price'] * with_price + amounts)} then counts from the mean of its tested "
            "levels. Give that mean, or 0 for a number that is not centred: "
            f"{', and '.join(table.options.to_set_beside(key, 'N') for key in keys)}."
        )
        if is_sure:
            raise InputError(doubt)
        table.notes.append(doubt)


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
        "for logit utilities. They look rescaled, as zero-centred differences are. Those have a "
        "multiplier for each respondent, which no one exponent undoes. Export the raw utilities; "
        f"or use the first-choice rule, and {_FIRST_CHOICE.words}."
    )
    if is_sure:
        raise InputError(cause, options=[_FIRST_CHOICE])
    table.notes.append(cause)
