"""Demand whose values are known only roughly, as a hedge takes it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from envysim.demand.choices import Floats, Rows, only_pairs
from envysim.demand.protocol import CENTS, Demand, Fold
from envysim.demand.shopping import Wants
from envysim.demand.table import Table
from envysim.market.money import Ints
from envysim.market.valuations import Valuations

__all__ = ["Draws", "Hedged", "Uncertainty"]

_STRANGER_SIGMA = 0.1  # how far someone is taken to differ from the row that stands in for them
_FEWEST_STRATA = 8
_FEWEST_SPARE_PAIRS = 10
_FITTING_SWEEPS = 4
_MOST_REGRESSION = 0.75
_DRAWN_SPREAD = 0.1  # of samples that come with no sigma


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
        """Whether every round would be the believed market itself."""
        return self == Uncertainty()

    @property
    def blurs_values(self) -> bool:
        """Whether a row's own values are in doubt."""
        return bool(self.sigma or self.item_sigma or self.turnover or self.draws)


class Hedged(Table):
    """Some other demand, with its values in doubt."""

    is_exact, is_blurred = False, True

    def __init__(self, base: Table, doubt: Uncertainty) -> None:
        self._stated, rows = doubt, base.rows
        if doubt.measured and not base.respondents and rows.table.value.min(initial=1) > 0:
            table, doubt = _regressed(rows.table, doubt)
            rows = rows._replace(table=table)
        super().__init__(rows, base.arrivals)
        self._base, self._doubt, self.alternatives = base, doubt, base.alternatives
        self.respondents, self.is_smoothed = base.respondents, base.is_smoothed
        self.spread = math.hypot(doubt.sigma, doubt.item_sigma, _DRAWN_SPREAD * bool(doubt.draws))
        self.precision = min(max(self.spread / 10, base.precision), CENTS)

    def highest_values(self) -> Floats:
        doubt = self._doubt
        factor = math.exp(3 * math.hypot(doubt.sigma, doubt.item_sigma)) * (2 if doubt.draws else 1)
        return super().highest_values() * factor

    def folds(self) -> Sequence[Fold]:
        return [Fold(self._around(seen), held_out) for seen, held_out in self._base.folds()]

    def like(self, rows: Rows) -> Demand:
        return self._around(self._base.like(rows))

    def who_comes(self, size: int, rng: np.random.Generator, exact: bool) -> Ints:
        return self._base.who_comes(size, rng, exact)

    def wants_of(
        self, like: Ints, items: NDArray[np.bool_], rng: np.random.Generator, exact: bool
    ) -> tuple[Wants, Ints]:
        doubt, size = self._doubt, len(like)
        if self.is_smoothed:
            wants, _ = self._base.wants_of(like, items, rng, exact)
            if doubt.sigma:
                wants.value[:] *= np.exp(doubt.sigma * rng.standard_normal(len(wants.value)))
        else:
            wants = self._blurred(like, items, rng)
        if doubt.item_sigma:
            fashion = np.exp(doubt.item_sigma * _stratified_normals(size, len(items), rng))
            in_round = np.diff(wants.row_start[np.arange(size + 1) * self.arrivals])
            wants.value[:] *= fashion[np.repeat(np.arange(size), in_round), wants.item]
        return wants, np.arange(like.size)

    def _around(self, base: Demand) -> Demand:
        assert isinstance(base, Table)
        return Hedged(base, self._stated)

    def _blurred(self, like: Ints, items: NDArray[np.bool_], rng: np.random.Generator) -> Wants:
        """A row for each arrival. People of one row share its errors."""
        doubt, size, row = self._doubt, len(like), like.ravel()
        keep = items[self.rows.table.item]
        table = only_pairs(self.rows.table, keep)
        values = np.broadcast_to(table.value.astype(float), (size, table.n_pairs))
        if (drawn := self._ready_made(size, rng)) is not None:
            values = drawn[:, keep]
        if doubt.sigma:
            values = values * np.exp(doubt.sigma * _stratified_normals(size, table.n_pairs, rng))
        is_stranger = rng.random(len(row)) < doubt.turnover
        row[is_stranger] = rng.choice(row, int(is_stranger.sum()))
        wishes = np.diff(table.row_start)[row]
        start = np.concatenate(([0], np.cumsum(wishes)))
        pair = np.repeat(table.row_start[row] - start[:-1], wishes) + np.arange(start[-1])
        value = values[np.repeat(np.arange(len(row)) // max(1, self.arrivals), wishes), pair]
        unknown = np.flatnonzero(np.repeat(is_stranger, wishes))
        value[unknown] *= np.exp(_STRANGER_SIGMA * rng.standard_normal(len(unknown)))
        scale = None if self.rows.scale is None else self.rows.scale[row]
        return Wants(start, table.item[pair], value, scale)

    def _ready_made(self, size: int, rng: np.random.Generator) -> Floats | None:
        """By round and pair, the values from `doubt.draws`, if they are of these rows."""
        draws, table = self._doubt.draws, self.rows.table
        if draws is None:
            return None
        covered = table.item < draws.table.n_items
        if not np.array_equal(table.value[covered], draws.table.value):
            return None
        values = np.tile(table.value.astype(float), (size, 1))
        values[:, covered] = draws.values[np.resize(rng.permutation(len(draws.values)), size)]
        return values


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
