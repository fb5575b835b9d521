"""Demand from a sample: its respondents in folds, and the smoothing that predicts a fold best."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from envysim.demand.choices import Floats, Rows, chances
from envysim.demand.protocol import CENTS, Demand, Fold
from envysim.demand.shopping import Wants
from envysim.demand.smoothing import Smoothed, Tastes, can_smooth, fit_tastes
from envysim.demand.table import Table
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.valuations import Valuations

if TYPE_CHECKING:  # a market calibrates itself through this module
    from envysim.market.market import Market

__all__ = ["Respondents", "Sample"]

_FOLDS = 5
_STRENGTHS = (1.0, 0.85, 0.6, 0.35, 0.0)  # the simplest first
_UNTESTED = 0.6
_FEWEST_TO_TEST = 15  # respondents
_LISTS, _PEOPLE, _VALUES = 12, (1_500, 6_000), 120_000  # in each test of a strength
_LEVELS, _JITTER = (0.5, 0.97), 0.08  # the quantiles that test prices lie at, and their scatter


class Respondents(Table):
    """People who answered for a population, and who come again or are smoothed into new ones."""

    is_exact, precision = False, CENTS

    def __init__(self, rows: Rows, smoothed: Smoothed | None, arrivals: int | None = None) -> None:
        super().__init__(rows, arrivals)
        self.respondents, self.is_smoothed = rows.n_respondents, smoothed is not None
        self._smoothed = smoothed

    def like(self, rows: Rows) -> Demand:
        return Respondents(rows, None, self.arrivals)

    def wants_of(
        self, like: Ints, items: NDArray[np.bool_], rng: np.random.Generator, exact: bool
    ) -> tuple[Wants, Ints]:
        if self._smoothed is None:
            return super().wants_of(like, items, rng, exact)
        wants = self._smoothed.draw(like, np.flatnonzero(items), float(not exact), rng)
        return wants, np.arange(like.size)

    def _counts(self, size: int, rng: np.random.Generator, exact: bool) -> Ints:
        rows = self.rows
        weights = np.broadcast_to(rows.people, (size, len(rows.people)))
        if not exact:  # the Bayesian bootstrap: nobody knows how many each respondent is like
            weights = weights * rng.exponential(size=(size, rows.n_respondents))[:, rows.respondent]
        return rng.multinomial(self.arrivals, weights / weights.sum(axis=1, keepdims=True))


class Sample(Respondents):
    """A market's respondents, smoothed as far as cross-validation bears out.

    It depends on no seed, nor on the order of the rows.
    """

    def __init__(self, market: Market) -> None:
        rows = Rows.of(market)
        self._order = _canonical_order(rows)
        rows = rows.take(self._order) if rows.people.any() else rows
        self._splits = _splits_of(rows, np.random.default_rng(0))
        self._tastes = [_tastes_of(seen) for seen, _ in self._splits]
        self._errors = _errors(len(market.items), rows, self._splits, self._tastes)
        super().__init__(rows, _smoothed(_tastes_of(rows), self._errors))
        self.alternatives = Rows.alternatives(market)

    def folds(self) -> Sequence[Fold]:
        return self._folds

    def newcomers(self, size: int, rng: np.random.Generator) -> tuple[Valuations, Ints]:
        """People who were not asked, drawn as for a forecast.

        Returns:
            Their values for `all_items`, a row each, and the row of `market.survey` that each
            takes after.
        """
        rows, ones = self.rows, np.ones(size, np.int64)
        like = rng.choice(len(rows.people), size, p=rows.people / rows.people.sum())
        if self._smoothed is None:
            return rows.table.take(like, ones), self._order[like]
        return _drawn(self._smoothed, like, rng), self._order[like]

    @cached_property
    def _folds(self) -> list[Fold]:
        """The errors on a fold's own held-out respondents have no say in its smoothing."""
        tested, found = np.arange(len(self._errors)), []
        for number, (seen, held_out) in enumerate(self._splits):
            smoothed = _smoothed(self._tastes[number], self._errors[tested != number])
            found.append(Fold(Respondents(seen, smoothed), held_out))
        return found


def _canonical_order(rows: Rows) -> Ints:
    """The rows by a hash of what they hold, with those of one respondent together."""
    table, mix = rows.table, np.uint64(0x9E3779B97F4A7C15)
    bits = (table.value.astype(np.uint64) * mix + table.item.astype(np.uint64)) * mix
    bits = (bits ^ (bits >> np.uint64(29))) * mix
    by_row = np.diff(np.append(np.uint64(0), np.cumsum(bits))[table.row_start])
    by_respondent = np.zeros(rows.n_respondents, dtype=np.uint64)
    np.add.at(by_respondent, rows.respondent, by_row)
    scale = np.zeros(table.n_rows) if rows.scale is None else rows.scale
    own = [np.bincount(rows.respondent, part)[rows.respondent] for part in (rows.people, scale)]
    return np.lexsort((by_row, rows.respondent, *own, by_respondent[rows.respondent]))


def _splits_of(rows: Rows, rng: np.random.Generator) -> list[tuple[Rows, Rows]]:
    """Hold out each respondent once, with all of their rows. None for fewer than two."""
    count = min(_FOLDS, rows.n_respondents)
    group = (rng.permutation(rows.n_respondents) % max(count, 1))[rows.respondent]
    marks = [group == number for number in range(count if count > 1 else 0)]
    return [(rows.take(np.flatnonzero(~m)), rows.take(np.flatnonzero(m))) for m in marks]


def _tastes_of(rows: Rows) -> Tastes | None:
    """Smoothing pools all items and people, which would blur categories and segments."""
    return fit_tastes(rows) if can_smooth(rows) and rows.group is None else None


def _smoothed(tastes: Tastes | None, errors: Floats) -> Smoothed | None:
    """The strongest smoothing whose error is within a standard error of the least."""
    strength = _UNTESTED
    if len(errors) >= 2:
        excess = errors - errors[:, [errors.mean(axis=0).argmin()]]
        is_close = excess.mean(axis=0) <= excess.std(axis=0, ddof=1) / np.sqrt(len(errors))
        strength = _STRENGTHS[int(is_close.argmax())]
    return Smoothed(tastes, strength) if tastes and strength else None


def _drawn(smoothed: Smoothed, like: Ints, rng: np.random.Generator) -> Valuations:
    items = np.arange(smoothed.tastes.rows.table.n_items)
    start, item, value, _ = smoothed.draw(like[None, :], items, 0, rng)
    return Valuations(start, item, value.astype(np.int64), np.ones_like(like), len(items))


def _errors(
    ours: int, rows: Rows, splits: list[tuple[Rows, Rows]], fitted: list[Tastes | None]
) -> Floats:
    """By fold and strength, the squared error in each item's revenue under some price lists."""
    rng, found = np.random.default_rng(0), []
    people = int(np.clip(_VALUES // rows.table.n_items, *_PEOPLE))
    for number, ((seen, held_out), tastes) in enumerate(zip(splits, fitted, strict=True)):
        if rows.n_respondents < _FEWEST_TO_TEST or tastes is None:
            break
        lists = _test_lists(tastes.rows.table, rng)
        weight, truth = (lists[:, :ours] / lists.max()) ** 2, _shares(held_out, lists, ours)
        places = (np.arange(people) + 0.5) * (seen.people.sum() / people)
        like, errors = np.searchsorted(np.cumsum(seen.people), places), []
        for strength in _STRENGTHS:
            crowd, noise = seen, strength**2 / people
            if strength:
                # The same luck for each strength, so that only the strength differs.
                table = _drawn(Smoothed(tastes, strength), like, np.random.default_rng(number))
                crowd = Rows(table, table.counts.astype(float), None, table.counts)
            shares = _shares(crowd, lists, ours)
            errors.append((weight * ((shares - truth) ** 2 - noise * shares * (1 - shares))).sum())
        found.append(errors)
    return np.array(found).reshape(-1, len(_STRENGTHS))


def _test_lists(table: Valuations, rng: np.random.Generator) -> Ints:
    """Lists that ignore costs and rivals' prices, so that a what-if meets the same people."""
    sizes = np.diff(table.item_start)
    levels = np.linspace(*_LEVELS, _LISTS)[:, None]
    places = table.item_start[:-1] + ((1 - levels) * sizes).astype(np.int64)
    own = table.value[table.by_item[np.minimum(places, table.n_pairs - 1)]]
    prices = own * np.exp(_JITTER * rng.standard_normal(own.shape))
    return np.where(sizes > 0, prices.astype(np.int64), NOT_OFFERED)


def _shares(rows: Rows, lists: Ints, ours: int) -> Floats:
    table = rows.table
    weight = rows.people[table.row] / rows.people.sum()
    bought = (weight * chances(rows, prices, ours) for prices in lists)
    return np.array([np.bincount(table.item, b, table.n_items)[:ours] for b in bought])
