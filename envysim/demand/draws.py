"""Rounds of people who may come, given what the seller does not know."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from envysim.demand.choices import Floats, Rows, only_pairs
from envysim.demand.shopping import Queue, Wants
from envysim.demand.smoothing import Smoothed
from envysim.market.money import Ints
from envysim.market.valuations import Valuations

__all__ = ["Crowd", "Draws", "Rounds", "Uncertainty"]

_STRANGER_SIGMA = 0.1  # how far someone is taken to differ from the row that stands in for them
_FEWEST_STRATA = 8
_FEWEST_SPARE_PAIRS = 10
_FITTING_SWEEPS = 4
_MOST_REGRESSION = 0.75
# A round has this many arrivals for each respondent, within these ends. A larger population comes
# in blocks, since who was asked then matters far more than who happens to come.
_ARRIVALS_A_RESPONDENT, _ARRIVALS = 6, (3_000, 20_000)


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


class Rounds(NamedTuple):
    """Rounds of equal length. Each arrival stands for `block` people who act alike."""

    wants: Wants
    queue: Queue
    block: float

    @property
    def size(self) -> int:
        return len(self.queue.round_start) - 1


class Crowd:
    """The people whom a seller expects. Time and memory follow the rows, not the population.

    Args:
        rows: What is known of them.
        doubt: What is not.
        smoothed: For a sample, the source of new people; without it, respondents come again.

    Attributes:
        arrivals: The length of a round.
        block: How many people each arrival stands for.
    """

    def __init__(self, rows: Rows, doubt: Uncertainty, smoothed: Smoothed | None = None) -> None:
        self.population = round(float(rows.people.sum()))
        if doubt.measured and not doubt.sampled and rows.table.value.min(initial=1) > 0:
            table, doubt = _regressed(rows.table, doubt)
            rows = rows._replace(table=table)
        self.rows, self.doubt, self.smoothed = rows, doubt, smoothed
        fewest, most = _ARRIVALS
        wanted = min(max(_ARRIVALS_A_RESPONDENT * rows.n_respondents, fewest), most)
        self.arrivals = min(self.population, wanted)
        self.block = self.population / self.arrivals if self.arrivals else 1.0

    @property
    def steadiness(self) -> float:
        """The spread of a real round's sales, as a share of that of a round in blocks."""
        is_doubted = self.doubt.sampled or self.doubt.blurs_values
        known = self.arrivals / max(self.rows.effective_size, 1) if is_doubted else 0.0
        return math.sqrt((known + 1 / self.block) / (known + 1))

    def work(self, items: NDArray[np.bool_]) -> float:
        """About how many values it takes to draw and play one round with these items."""
        table = self.rows.table
        each = items.sum() if self.smoothed else items[table.item].sum() / max(table.n_rows, 1)
        return float(self.arrivals * (2 + each) + table.n_rows + len(items) + 1)

    def draw(
        self, size: int, rng: np.random.Generator, items: NDArray[np.bool_], *, exact: bool = False
    ) -> Rounds:
        """Some rounds.

        Args:
            size: How many.
            rng: The source of chance.
            items: Marks those of `all_items` whose values are needed.
            exact: Take a sample's shares of each kind of person as the population's.

        Returns:
            The rounds.
        """
        doubt, like = self.doubt, self._arrivals(size, rng, exact)
        row = np.arange(like.size)
        if self.smoothed:
            wants = self.smoothed.draw(like, np.flatnonzero(items), float(not exact), rng)
            if doubt.sigma:
                wants.value[:] *= np.exp(doubt.sigma * rng.standard_normal(len(wants.value)))
        elif doubt.blurs_values:
            wants = self._blurred(like, items, rng)
        else:
            wants, row = Wants.of(self.rows.only(items).table, self.rows.scale), like.ravel()
        if doubt.item_sigma:
            fashion = np.exp(doubt.item_sigma * _stratified_normals(size, len(items), rng))
            in_round = np.diff(wants.row_start[np.arange(size + 1) * self.arrivals])
            wants.value[:] *= fashion[np.repeat(np.arange(size), in_round), wants.item]
        queue = Queue(np.arange(size + 1) * self.arrivals, row, rng.random(like.size))
        return Rounds(wants, queue, self.block)

    def _arrivals(self, size: int, rng: np.random.Generator, exact: bool) -> Ints:
        """The row of each arrival of each round."""
        rows, arrivals = self.rows, self.arrivals
        if not arrivals:
            return np.zeros((size, 0), dtype=np.int64)
        weights = np.broadcast_to(rows.people, (size, len(rows.people)))
        if self.doubt.sampled:
            if not exact:  # the Bayesian bootstrap: nobody knows how many each respondent is like
                lots = rng.exponential(size=(size, rows.n_respondents))
                weights = weights * lots[:, rows.respondent]
            counts = rng.multinomial(arrivals, weights / weights.sum(axis=1, keepdims=True))
        else:
            running = np.cumsum(rows.people) * (arrivals / rows.people.sum())
            ends = np.floor(running + rng.uniform(1e-6, 1 - 1e-6, (size, 1))).astype(np.int64)
            counts = np.diff(ends, axis=1, prepend=0)
        like = np.repeat(np.tile(np.arange(len(rows.people)), size), counts.ravel())
        return rng.permuted(like.reshape(size, arrivals), axis=1)

    def _blurred(self, like: Ints, items: NDArray[np.bool_], rng: np.random.Generator) -> Wants:
        """A row for each arrival. People of one row share its errors."""
        doubt, size, row = self.doubt, len(like), like.ravel()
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
        draws, table = self.doubt.draws, self.rows.table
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
