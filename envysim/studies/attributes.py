"""A study's attributes: reading them from columns, and coding them for the sampler."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, helmert

from envysim.errors import InputError
from envysim.studies.tasks import Floats
from envysim.tables.numbers import is_missing, looks_numeric
from envysim.tables.roles import truth_of
from envysim.tables.table import Table
from envysim.tables.words import quoted, shown

__all__ = ["Attribute", "coding", "guessed_attributes", "read_attributes"]

_LEVEL = re.compile(r"(.+?)(?: ?[:=] ?| - |_(?=[^_]*$))(.+)")
_MOST_LEVELS = 60
_FEWEST_SHOWINGS = 5
_NO_LEVEL = "none"
_STRAY_SHARE = 0.02  # of a column's cells: so little text among numbers is a slip, not a level


class Attribute(NamedTuple):
    """A number, which has one column of part-worths, or some levels, which have one each.

    Attributes:
        low, high, usual: A number's tested range, and its median.
        is_spread: Whether the table gave the levels as columns of 0 and 1.
    """

    name: str
    columns: tuple[str, ...]
    levels: tuple[str, ...] = ()
    low: float = 0.0
    high: float = 1.0
    usual: float = 0.0
    is_spread: bool = False


def read_attributes(
    table: Table, columns: Sequence[int], categorical: Sequence[int]
) -> tuple[list[Attribute], Floats]:
    """The attributes in a table of products, and a matrix with a column for each part-worth."""
    numeric = [c for c in columns if c not in categorical and _is_numeric(table, c)]
    remedy = "Correct it, or list the column under categorical if it holds levels."
    amounts = dict(zip(numeric, table.matrix(numeric, remedy).T, strict=True))
    found = [_attribute(table, column, amounts.get(column)) for column in columns]
    matrix = np.column_stack([np.zeros((len(table), 0)), *(cells for _, cells in found)])
    return _with_spread_levels([attribute for attribute, _ in found], matrix), matrix


def guessed_attributes(columns: Sequence[str]) -> list[Attribute]:
    """Columns of part-worths, with those that share a stem, as "body_steel" does, as levels."""
    stems: dict[str, dict[str, str]] = {}
    for column in columns:
        parts = _LEVEL.fullmatch(column)
        stems.setdefault(parts[1] if parts else column, {})[column] = parts[2] if parts else ""
    return [
        Attribute(stem, tuple(own), tuple(own.values()))
        if len(own) > 1
        else Attribute(min(own), (*own,))
        for stem, own in stems.items()
    ]


def coding(attributes: Sequence[Attribute]) -> Floats:
    """The matrix from coefficients to part-worths, under which each attribute spans about 1.

    Levels get orthogonal contrasts, so that the prior treats them all alike.
    """
    blocks = [
        helmert(len(a.levels)).T / np.sqrt(2) if a.levels else [[1 / (a.high - a.low)]]
        for a in attributes
    ]
    return block_diag(*blocks) if blocks else np.zeros((0, 0))


def _is_numeric(table: Table, column: int) -> bool:
    texts, code = table.labels(column)
    if any(text.casefold() == _NO_LEVEL for text in texts):
        return False
    is_text = np.array([not (looks_numeric(text) or is_missing(text)) for text in texts])
    return bool(is_text[code].mean() < _STRAY_SHARE)


def _attribute(table: Table, column: int, values: Floats | None) -> tuple[Attribute, Floats]:
    name, (texts, code) = table.label(column), table.labels(column)
    is_feature = all(not t or (truth_of(t) is not None and not looks_numeric(t)) for t in texts)
    if values is None and is_feature:
        values = np.array([bool(truth_of(text)) for text in texts], dtype=float)[code]
    if values is None:
        return _levels(table, column)
    if np.isnan(values).any() and not np.isin(values[~np.isnan(values)], (0, 1)).all():
        row = int(np.isnan(values).argmax())
        raise InputError(f"{table.place(row, column)}: the number is missing. Give it, or write 0.")
    values = np.nan_to_num(values)
    tested = np.unique(values)
    if 2 < len(tested) < 10 and np.array_equal(tested, np.arange(len(tested)) + 1):
        table.notes.append(
            f"Read {shown(name)} as an amount. If 1 to {len(tested)} are codes for levels, "
            f"{table.options.to_set_beside('categorical', [name])}."
        )
    usual = float(np.quantile(values, 0.5, method="lower"))
    return Attribute(name, (name,), (), float(tested[0]), float(tested[-1]), usual), values


def _levels(table: Table, column: int) -> tuple[Attribute, Floats]:
    name, (spellings, code) = table.label(column), table.distinct_names(column, "level", "merge")
    texts = [text or _NO_LEVEL for text in spellings.to_pylist()]
    texts = [_NO_LEVEL if text.casefold() == _NO_LEVEL else text for text in texts]
    levels = sorted(set(texts), key=lambda level: (level != _NO_LEVEL, _natural(level)))
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"{table.where}: column {shown(name)} has {len(levels):,} different texts, and an "
            f"attribute may have {_MOST_LEVELS}. Merge rare levels, or {table.ignore(column)}."
        )
    level = np.array([levels.index(text) for text in texts])[code]
    if rare := [levels[n] for n in np.flatnonzero(np.bincount(level) < _FEWEST_SHOWINGS)]:
        table.notes.append(
            f"{shown(name)} is {quoted(rare)} in under {_FEWEST_SHOWINGS} rows, too few to tell "
            "its worth. If that is a slip, correct it."
        )
    columns = tuple(f"{name}_{level}" for level in levels)
    return Attribute(name, columns, tuple(levels)), np.eye(len(levels))[level]


def _natural(level: str) -> tuple[int, str]:
    """A key under which "8 GB" comes before "16 GB"."""
    return len(level) - len(level.lstrip("0123456789")), level.casefold()


def _with_spread_levels(attributes: list[Attribute], matrix: Floats) -> list[Attribute]:
    """Adjacent columns of 0 and 1, of which every product has just one, are one attribute."""
    starts = np.cumsum([0, *(len(attribute.columns) for attribute in attributes)])
    merged, at = [], 0
    while at < len(attributes):
        total, end = np.zeros(len(matrix)), at
        while end < len(attributes) and total.min() == 0 and total.max() <= 1:
            if attributes[end].levels or not np.isin(matrix[:, starts[end]], (0, 1)).all():
                break
            total, end = total + matrix[:, starts[end]], end + 1
        if end - at > 1 and np.all(total == 1):
            names = tuple(attribute.name for attribute in attributes[at:end])
            merged.append(Attribute("/".join(names), names, names, is_spread=True))
            at = end
        else:
            merged.append(attributes[at])
            at += 1
    return merged
