"""A market's respondents in folds, and the smoothing that predicts a held-out fold best."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from envysim import clock
from envysim.demand.choices import Floats, Rows, all_prices, chances
from envysim.demand.draws import Crowd, Uncertainty
from envysim.demand.smoothing import Smoothed, Tastes, can_smooth, fit_tastes
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.valuations import Valuations

__all__ = ["Evidence", "Fold", "evidence_of", "newcomers"]

_FOLDS = 5
_STRENGTHS = (1.0, 0.85, 0.6, 0.35, 0.0)  # the simplest first
_UNTESTED = 0.6
_FEWEST_TO_TEST = 15  # respondents
_LISTS, _PEOPLE, _VALUES = 12, (1_500, 6_000), 120_000  # in each test of a strength
_LEVELS, _JITTER = (0.5, 0.97), 0.08  # the quantiles that test prices lie at, and their scatter

_known: WeakKeyDictionary[Market, "Evidence"] = WeakKeyDictionary()


class Fold(NamedTuple):
    """The rows that a fit may see, and those that it is tried on."""

    seen: Rows
    held_out: Rows


def _folds_of(rows: Rows, count: int, rng: np.random.Generator) -> list[Fold]:
    """Hold out each respondent once, with all of their rows. None for fewer than two."""
    count = min(count, rows.n_respondents)
    group = (rng.permutation(rows.n_respondents) % max(count, 1))[rows.respondent]
    marks = [group == number for number in range(count if count > 1 else 0)]
    return [Fold(rows.take(np.flatnonzero(~m)), rows.take(np.flatnonzero(m))) for m in marks]


def evidence_of(market: Market) -> "Evidence":
    """A market's evidence. Without a time limit, all of its plans share one."""
    if clock.is_limited():
        return Evidence(market)
    if market not in _known:
        _known[market] = Evidence(market)
    return _known[market]


def newcomers(market: Market, size: int, rng: np.random.Generator) -> tuple[Valuations, Ints]:
    """People who were not asked, drawn as for a sample's forecast.

    Args:
        market: A sample.
        size: How many to draw.
        rng: The source of chance.

    Returns:
        Their values for `all_items`, a row each, and the row of `market.survey` that each takes
        after.
    """
    crowd, ones = evidence_of(market).crowd(Uncertainty(sampled=True)), np.ones(size, np.int64)
    rows, items = crowd.rows, np.arange(len(market.all_items))
    like = rng.choice(len(rows.people), size, p=rows.people / rows.people.sum())
    if not crowd.smoothed:
        return rows.table.take(like, ones), like
    start, item, value, _ = crowd.smoothed.draw(like[None, :], items, 0, rng)
    return Valuations(start, item, value.astype(np.int64), ones, len(items)), like


class Evidence:
    """What a market's rows tell about the people who will come. It depends on no seed."""

    def __init__(self, market: Market) -> None:
        self.rows, self._ours = Rows.of(market), len(market.items)
        self._rivals = all_prices(market, np.zeros(0, dtype=np.int64))
        self._floors = market.cost_ticks
        self._tastes: dict[int | None, Tastes | None] = {}

    @cached_property
    def folds(self) -> list[Fold]:
        return _folds_of(self.rows, _FOLDS, np.random.default_rng(0))

    def crowd(self, doubt: Uncertainty, fold: int | None = None) -> Crowd:
        """The people to expect, from all respondents or from those whom a fold has seen."""
        rows = self.rows if fold is None else self.folds[fold].seen
        if (
            doubt.sampled
            and (tastes := self._tastes_of(fold))
            and (strength := self.strength(fold))
        ):
            return Crowd(rows, doubt, Smoothed(tastes, strength))
        return Crowd(rows, doubt)

    def strength(self, fold: int | None = None) -> float:
        """The strongest smoothing whose error is within a standard error of the least.

        For a fold, the errors on its own held-out respondents are left out of the choice.
        """
        errors = self._errors
        errors = (
            np.delete(errors, fold, axis=0) if fold is not None and fold < len(errors) else errors
        )
        if len(errors) < 2:
            return _UNTESTED
        excess = errors - errors[:, [errors.mean(axis=0).argmin()]]
        is_close = excess.mean(axis=0) <= excess.std(axis=0, ddof=1) / np.sqrt(len(errors))
        return _STRENGTHS[int(is_close.argmax())]

    def _tastes_of(self, fold: int | None) -> Tastes | None:
        if fold not in self._tastes:
            rows = self.rows if fold is None else self.folds[fold].seen
            self._tastes[fold] = fit_tastes(rows) if can_smooth(rows) else None
        return self._tastes[fold]

    @cached_property
    def _errors(self) -> Floats:
        """By fold and strength, the squared error in each item's revenue under some price lists."""
        rng, found = np.random.default_rng(0), []
        items = np.arange(self.rows.table.n_items)
        people = int(np.clip(_VALUES // len(items), *_PEOPLE))
        for number, (seen, held_out) in enumerate(self.folds):
            if self.rows.n_respondents < _FEWEST_TO_TEST or clock.expired():
                break
            if (tastes := self._tastes_of(number)) is None:
                break
            lists = self._test_lists(tastes.rows.table, rng)
            weight, truth = (
                (lists[:, : self._ours] / lists.max()) ** 2,
                self._shares(held_out, lists),
            )
            places = (np.arange(people) + 0.5) * (seen.people.sum() / people)
            like, errors = np.searchsorted(np.cumsum(seen.people), places)[None, :], []
            for strength in _STRENGTHS:
                rows, noise = seen, 0.0
                if strength:
                    # The same luck for each strength, so that only the strength differs.
                    luck = np.random.default_rng(number)
                    start, item, value, _ = Smoothed(tastes, strength).draw(like, items, 0, luck)
                    ones = np.ones(people, dtype=np.int64)
                    table = Valuations(start, item, value.astype(np.int64), ones, len(items))
                    rows, noise = Rows(table, ones.astype(float), None, ones), strength**2 / people
                shares = self._shares(rows, lists)
                errors.append(
                    (weight * ((shares - truth) ** 2 - noise * shares * (1 - shares))).sum()
                )
            found.append(errors)
        return np.array(found).reshape(-1, len(_STRENGTHS))

    def _test_lists(self, table: Valuations, rng: np.random.Generator) -> Ints:
        sizes = np.diff(table.item_start)[: self._ours]
        levels = np.linspace(*_LEVELS, _LISTS)[:, None]
        places = table.item_start[: self._ours] + ((1 - levels) * sizes).astype(np.int64)
        own = table.value[table.by_item[np.minimum(places, table.n_pairs - 1)]]
        prices = np.maximum(
            own * np.exp(_JITTER * rng.standard_normal(own.shape)), self._floors + 1
        )
        ours = np.where(sizes > 0, prices.astype(np.int64), NOT_OFFERED)
        return np.hstack((ours, np.tile(self._rivals, (_LISTS, 1))))

    def _shares(self, rows: Rows, lists: Ints) -> Floats:
        table = rows.table
        weight = rows.people[table.row] / rows.people.sum()
        bought = (weight * chances(rows, prices, self._ours) for prices in lists)
        return np.array([np.bincount(table.item, b, table.n_items)[: self._ours] for b in bought])
