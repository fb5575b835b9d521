"""Sampled versions of a market: what the truth may be, given what the seller doubts."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from envysim.market.money import Ints
from envysim.market.valuations import Valuations

__all__ = ["Draws", "Floats", "Uncertainty", "Versions", "draw_versions"]

Floats = NDArray[np.float64]

_STRANGER_SIGMA = 0.1  # how far someone is taken to differ from the row that stands in for them
_FEWEST_STRATA = 8
_FEWEST_SPARE_PAIRS = 10
_FITTING_SWEEPS = 4
_MOST_REGRESSION = 0.75


@dataclass(frozen=True, eq=False)
class Draws:
    """Ready-made samples: `values[sample, pair]`, in ticks, for the pairs of `table`."""

    table: Valuations
    values: Floats


@dataclass(frozen=True)
class Uncertainty:
    """How the truth may differ from a believed market.

    Attributes:
        sigma: Each value is off by a factor exp(sigma · z), with z standard normal.
        item_sigma: The same for a factor that all values of an item share.
        turnover: The share of people in whose place a stranger comes.
        sampled: Whether the rows are only a sample of the people.
        measured: How much of `sigma` is error in measuring, which makes extremes look more extreme.
        draws: Samples to use in place of the believed values.
    """

    sigma: float = 0.0
    item_sigma: float = 0.0
    turnover: float = 0.0
    sampled: bool = False
    measured: float = 0.0
    draws: Draws | None = None

    @property
    def is_certain(self) -> bool:
        """Whether every version would be the believed market itself."""
        return self == Uncertainty()


class Versions(NamedTuple):
    """`size` versions, one after another, each with its people in their order of arrival.

    A person's pairs are `start[person]:start[person + 1]`. Values are in ticks.
    """

    size: int
    row: Ints
    start: Ints
    item: Ints
    value: Floats


def draw_versions(
    table: Valuations,
    doubt: Uncertainty,
    size: int,
    rng: np.random.Generator,
    keep: NDArray[np.bool_] | None = None,
) -> Versions:
    """Draw `size` versions of the pairs marked in `keep`. People of one row share its errors."""
    if doubt.measured:
        table, doubt = _regressed(table, doubt)
    kept = table if keep is None else table.where(keep)
    values = np.broadcast_to(kept.value.astype(float), (size, kept.n_pairs))
    if doubt.draws is not None and doubt.draws.table is table:
        lines = np.resize(rng.permutation(len(doubt.draws.values)), size)
        values = doubt.draws.values[lines][:, slice(None) if keep is None else keep]
    if doubt.sigma:
        values = values * np.exp(doubt.sigma * _stratified_normals(size, kept.n_pairs, rng))
    if doubt.item_sigma:
        fashion = np.exp(doubt.item_sigma * _stratified_normals(size, kept.n_items, rng))
        values = values * fashion[:, kept.item]

    row, is_stranger = _queues(kept, doubt, size, rng)
    wants = np.diff(kept.row_start)[row]
    start = np.concatenate(([0], np.cumsum(wants)))
    pair = np.repeat(kept.row_start[row] - start[:-1], wants) + np.arange(start[-1])
    value = values[np.repeat(np.arange(len(row)) // max(1, kept.n_people), wants), pair]
    unknown = np.flatnonzero(np.repeat(is_stranger, wants))
    value[unknown] *= np.exp(_STRANGER_SIGMA * rng.standard_normal(len(unknown)))
    return Versions(size, row, start, kept.item[pair], value)


def _regressed(table: Valuations, doubt: Uncertainty) -> tuple[Valuations, Uncertainty]:
    """Measured values drawn towards what their item and their row lead one to expect.

    Those who seem to value an item most were on average measured too high, and prices rest on
    them. This is the James–Stein estimate for log value = item effect + row effect + the rest.
    """
    groups = [(group, np.bincount(group)) for group in (table.item, table.row)]
    spare = table.n_pairs - sum(np.count_nonzero(sizes) for _, sizes in groups)
    if spare < _FEWEST_SPARE_PAIRS:
        return table, replace(doubt, measured=0.0)
    rest = np.log(table.value)
    for group, sizes in groups * _FITTING_SWEEPS:
        rest -= np.bincount(group, rest)[group] / sizes[group]
    share = min(_MOST_REGRESSION, (spare - 2) * doubt.measured**2 / max(float(rest @ rest), 1e-12))
    sigma = math.sqrt(doubt.sigma**2 - share * spare / table.n_pairs * doubt.measured**2)
    values = np.maximum(np.rint(table.value * np.exp(-share * rest)), 1).astype(np.int64)
    return table.with_values(values), replace(doubt, sigma=sigma, measured=0.0)


def _stratified_normals(size: int, columns: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube: each column covers the normal law evenly, so less is fitted to luck."""
    if size < _FEWEST_STRATA:
        return rng.standard_normal((size, columns))
    strata = rng.permuted(np.tile(np.arange(size), (columns, 1)), axis=1).T
    return ndtri((strata + rng.uniform(1e-9, 1 - 1e-9, strata.shape)) / size)


def _queues(
    table: Valuations, doubt: Uncertainty, size: int, rng: np.random.Generator
) -> tuple[Ints, NDArray[np.bool_]]:
    """The row of each person in each version's queue, and whether it only stands in for them."""
    people = table.n_people
    if doubt.sampled and people:
        # The Bayesian bootstrap: nobody knows how many people each respondent is like.
        weights = rng.exponential(size=(size, table.n_rows)) * table.counts
        counts = rng.multinomial(people, weights / weights.sum(axis=1, keepdims=True))
        rows = np.repeat(np.tile(np.arange(table.n_rows), size), counts.ravel())
        return rng.permuted(rows.reshape(size, people), axis=1).ravel(), np.ones(len(rows), bool)
    rows = rng.permuted(np.tile(table.person_row, (size, 1)), axis=1).ravel()
    is_stranger = rng.random(len(rows)) < doubt.turnover
    if is_stranger.any():
        rows[is_stranger] = rng.choice(table.person_row, int(is_stranger.sum()))
    return rows, is_stranger
