"""Markets from tables and DataFrames, and their rescaling to a population."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from envysim import size_limits
from envysim.errors import Advice, InputError, unknown
from envysim.market.arrays import rounding_notes
from envysim.market.choice import Choice, Survey
from envysim.market.money import Ints, array_to_ticks, to_count, to_ticks
from envysim.market.terms import MarketTerms
from envysim.market.valuations import Valuations
from envysim.tables.options import ValuationOptions
from envysim.tables.typed import read_frame
from envysim.tables.valuations import ValuationTable, read_valuations
from envysim.tables.words import counted

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Demand",
    "demand_from_frame",
    "demand_from_table",
    "demand_of",
    "rescaled",
    "table_options",
]

_BLOCK = 2**16  # values at a time, so that temporary arrays stay in the cache
_FILE_OPTIONS = ("sheet", "encoding", "separator", "header")


class Demand(TypedDict):
    """The arguments of `Market` that say who wants what."""

    valuations: Valuations
    consumers: Sequence[str]
    items: Sequence[str]
    segments: Sequence[str] | None
    attributes: pd.DataFrame | None
    notes: Sequence[str]
    survey: Survey | None


def demand_from_frame(
    frame: pd.DataFrame, population: int | None, keywords: dict[str, Any]
) -> tuple[Demand, dict[str, Any]]:
    """A DataFrame's demand, and those of the keywords that are not options of the table."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"from_frame needs a pandas DataFrame, not a {type(frame).__name__}. For a file use "
            "envysim.load_market, and for an array Market.from_array."
        )
    names = [name for name in ValuationOptions.names() if name not in _FILE_OPTIONS]
    for key in keywords:
        if key not in (known := [*names, *MarketTerms.__annotations__, "population"]):
            raise unknown("argument", key, known)
    given = {key: value for key, value in keywords.items() if key in names}
    options = table_options(given, keywords.get("choice"))
    table = read_valuations(read_frame(frame, "the DataFrame"), options)
    terms = {key: value for key, value in keywords.items() if key not in names}
    return demand_from_table(table, population, "pass population=N"), terms


def table_options(
    given: dict[str, Any], choice: Any, advice: Advice | str = "pass "
) -> ValuationOptions:
    """A table's options. Under logit, values of 0 or less count, and the scales are no item."""
    options = ValuationOptions.checked(given, advice)
    keys = (
        choice
        if isinstance(choice, Mapping)
        else vars(choice)
        if isinstance(choice, Choice)
        else {}
    )
    if isinstance(column := keys.get("scale"), str) and column not in options.attributes:
        options = replace(options, attributes=(*options.attributes, column))
    if keys.get("kind") == "logit" and not options.negative:
        return replace(options, negative="keep")  # type: ignore[arg-type]  # no user may give it
    return options


def demand_of(market: Any) -> Demand:
    """A market's own demand."""
    fields = market.fields()
    return cast(Demand, {key: fields[key] for key in Demand.__annotations__})


def demand_from_table(table: ValuationTable, population: int | None, advice: str) -> Demand:
    """A table's demand. `advice` tells the user how to give a population."""
    ticks, rounded = np.empty(table.values.nnz, dtype=np.int64), 0
    for start in range(0, len(ticks), _BLOCK):
        ticks[start : start + _BLOCK], more = array_to_ticks(
            table.values.data[start : start + _BLOCK]
        )
        rounded += more
    starts, item = (part.astype(np.int64) for part in (table.values.indptr, table.values.indices))
    for (row, column), amount in table.exact.items():
        pair = starts[row] + np.searchsorted(item[starts[row] : starts[row + 1]], column)
        ticks[pair] = to_ticks(amount, table.where)
    ones = np.ones(len(table.consumers), dtype=np.int64)
    valuations = Valuations(starts, item, ticks, ones, len(table.items))
    demand = Demand(
        valuations=valuations if table.is_signed else valuations.where(ticks > 0),
        consumers=table.consumers,
        items=table.items,
        segments=table.segments,
        attributes=table.attributes,
        notes=[*table.notes, *rounding_notes(rounded)],
        survey=None,
    )
    if table.weights is not None and not table.weights.any():
        raise InputError(f"{table.where}: every count is 0. Give some row a count of 1 or more.")
    if population is not None:
        return rescaled(demand, population, table.weights)
    if table.fraction is not None:
        raise InputError(
            f"{table.fraction} is not a whole number of people. If the counts are survey weights, "
            f"say how many people they stand for: {advice}."
        )
    return demand if table.weights is None else _counted(demand, table.weights.astype(np.int64))


def rescaled(demand: Demand, population: int, weights: NDArray[np.float64] | None = None) -> Demand:
    """The same rows standing for `population` people, in proportion to their weights.

    Each row's share is rounded up or down, and so is each segment's. Rounding the running total,
    with like rows side by side, keeps the shares where rounding each row alone would lose them.
    """
    people = to_count(population, "population")
    if not people:
        raise InputError("population: got 0. Give 1 or more.")
    size_limits.refuse_above(people, size_limits.PEOPLE, "consumers", "Give fewer.", "population")
    shares = demand["valuations"].counts.astype(float) if weights is None else weights
    segment = np.unique(demand["segments"] or np.zeros(len(shares)), return_inverse=True)[1]
    order = np.lexsort((shares, segment))
    running = np.cumsum(shares[order])
    counts = np.empty(len(shares), dtype=np.int64)
    counts[order] = np.diff(np.floor(running / running[-1] * people + 0.5), prepend=0)
    note = f"Rescaled {counted(len(shares), 'row')} to a population of {people:,}."
    asked = demand if shares.all() else _counted(demand, (shares > 0).astype(np.int64))
    survey = demand["survey"] or Survey.of_rows(
        asked["valuations"], asked["attributes"], shares[shares > 0]
    )
    if survey.segments is None and len(survey.weights) == asked["valuations"].n_rows:
        survey = replace(survey, segments=asked["segments"])
    return _counted(demand | {"notes": [*demand["notes"], note], "survey": survey}, counts)


def _counted(demand: Demand, counts: Ints) -> Demand:
    rows = np.flatnonzero(counts)
    result = demand | {"valuations": demand["valuations"].take(rows, counts[rows])}
    if dropped := len(counts) - len(rows):
        kept, segments, attributes = rows.tolist(), demand["segments"], demand["attributes"]
        result["consumers"] = [demand["consumers"][row] for row in kept]
        result["segments"] = segments and [segments[row] for row in kept]
        if attributes is not None:
            result["attributes"] = attributes.iloc[rows].reset_index(drop=True)
        note = f"Left out {counted(dropped, 'row')} that came to a count of 0."
        result["notes"] = [*demand["notes"], note]
    return result
