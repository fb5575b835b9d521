"""Demand from rows that are taken as they stand: a table, a logit, and a fitted model."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from envysim.demand.choices import Floats, Rows
from envysim.demand.protocol import CENTS, FINEST, Demand, Fold, Rounds
from envysim.demand.shopping import Queue, Wants
from envysim.market.money import Ints

__all__ = ["Fitted", "Logit", "Table"]

# A round has this many arrivals for each respondent, within these ends. A larger population comes
# in blocks, since who was asked then matters far more than who happens to come.
_ARRIVALS_A_RESPONDENT, _ARRIVALS = 6, (3_000, 20_000)
_REFITS = 6  # of a fitted model's alternatives, those that a method is tried on


class Table:
    """Known people, who come in random order. Time and memory follow the rows, not the people."""

    alternatives: Sequence[Rows] = ()
    respondents: int | None = None
    is_exact, is_smoothed, is_blurred = True, False, False
    spread, precision = 0.0, FINEST

    def __init__(self, rows: Rows, arrivals: int | None = None) -> None:
        self.rows = rows
        fewest, most = _ARRIVALS
        wanted = min(max(_ARRIVALS_A_RESPONDENT * rows.n_respondents, fewest), most)
        self.arrivals = min(self.population, wanted) if arrivals is None else arrivals

    @property
    def population(self) -> int:
        return round(float(self.rows.people.sum()))

    @property
    def block(self) -> float:
        return self.population / self.arrivals if self.arrivals else 1.0

    @property
    def is_doubted(self) -> bool:
        return self.respondents is not None or self.is_blurred

    @property
    def steadiness(self) -> float:
        known = self.arrivals / max(self.rows.effective_size, 1) if self.is_doubted else 0.0
        return math.sqrt((known + 1 / self.block) / (known + 1))

    def highest_values(self) -> Floats:
        tastes = 0 if self.rows.scale is None else 30 * self.rows.scale.max(initial=0)
        return self.rows.table.top_value * math.exp(0.3) + tastes

    def work(self, items: NDArray[np.bool_]) -> float:
        table = self.rows.table
        each = items.sum() if self.is_smoothed else items[table.item].sum() / max(table.n_rows, 1)
        return float(self.arrivals * (2 + each) + table.n_rows + len(items) + 1)

    def draw(
        self, size: int, rng: np.random.Generator, items: NDArray[np.bool_], *, exact: bool = False
    ) -> Rounds:
        like, group = self.who_comes(size, rng, exact), None
        wants, row = self.wants_of(like, items, rng, exact)
        queue = Queue(np.arange(size + 1) * self.arrivals, row, rng.random(len(row)))
        if self.rows.group is not None:
            group = np.zeros(len(wants.row_start) - 1, dtype=np.int64)
            group[row] = self.rows.group[like.ravel()]
        return Rounds(wants, queue, self.block, group)

    def folds(self) -> Sequence[Fold]:
        return ()

    def like(self, rows: Rows) -> Demand:
        return (Table if rows.scale is None else Logit)(rows, self.arrivals)

    def who_comes(self, size: int, rng: np.random.Generator, exact: bool) -> Ints:
        """The row of each arrival of each round."""
        if not self.arrivals:
            return np.zeros((size, 0), dtype=np.int64)
        counts = self._counts(size, rng, exact)
        like = np.repeat(np.tile(np.arange(len(self.rows.people)), size), counts.ravel())
        return rng.permuted(like.reshape(size, self.arrivals), axis=1)

    def wants_of(
        self, like: Ints, items: NDArray[np.bool_], rng: np.random.Generator, exact: bool
    ) -> tuple[Wants, Ints]:
        """The values of those who come, and each arrival's row in them."""
        return Wants.of(self.rows.only(items).table, self.rows.scale), like.ravel()

    def _counts(self, size: int, rng: np.random.Generator, exact: bool) -> Ints:
        """By round, how many of each row come: its share, by systematic sampling."""
        running = np.cumsum(self.rows.people) * (self.arrivals / self.rows.people.sum())
        ends = np.floor(running + rng.uniform(1e-6, 1 - 1e-6, (size, 1))).astype(np.int64)
        return np.diff(ends, axis=1, prepend=0)


class Logit(Table):
    """Known people whose tastes vary from visit to visit, by Gumbel noise of each row's scale."""

    is_exact = False


class Fitted(Logit):
    """A model's population, with others that its data support as well."""

    precision = CENTS

    def __init__(self, rows: Rows, alternatives: Sequence[Rows]) -> None:
        super().__init__(rows)
        self.alternatives = alternatives

    def folds(self) -> Sequence[Fold]:
        """The parametric bootstrap: the fit stands for the truth, and each other for the fit."""
        return [Fold(Fitted(other, ()), self.rows) for other in self.alternatives[:_REFITS]]
