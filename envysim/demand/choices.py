"""The chance that each row takes each item, under logit or by the highest utility."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from envysim.compiling import lean_kernel
from envysim.market.choice import Survey
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.valuations import Valuations

if TYPE_CHECKING:  # a market calibrates itself through this module
    from envysim.market.market import Market

__all__ = ["Floats", "Rows", "all_prices", "chances", "kept_per_copy", "only_pairs"]

Floats = NDArray[np.float64]


class Rows(NamedTuple):
    """Kinds of people, with their values for every seller's items.

    Attributes:
        people: How many each row stands for. It need not be a whole number.
        scale: Each row's logit scale in ticks, or None.
        respondent: Whom each row describes, numbered from 0 without a gap.
        group: Where people fill baskets, each row's group of `Offers.groups`; else None.
    """

    table: Valuations
    people: Floats
    scale: Floats | None
    respondent: Ints
    group: Ints | None = None

    @classmethod
    def of(cls, market: Market) -> Self:
        """A market's rows; under uncertain demand, before they were rounded to whole people."""
        if not market.is_uncertain:
            table = market.all_valuations
            group = _groups(market, market.segments, table.n_rows)
            return cls(table, table.counts.astype(float), None, np.arange(table.n_rows), group)
        return cls._of_survey(market, market.survey)

    @classmethod
    def alternatives(cls, market: Market) -> list[Self]:
        """The other populations that a fitted market's data support."""
        return [cls._of_survey(market, other) for other in market.survey.alternatives]

    @classmethod
    def _of_survey(cls, market: Market, survey: Survey) -> Self:
        people = survey.weights * (market.population / (market.survey.weights.sum() or 1))
        scale = None if survey.scale is None else survey.scale * TICKS
        segments = market.survey.segments if survey.segments is None else survey.segments
        group = _groups(market, segments, len(people))
        return cls(survey.valuations, people, scale, _renumbered(survey.respondent), group)

    @property
    def n_respondents(self) -> int:
        return int(self.respondent.max(initial=-1)) + 1

    @property
    def effective_size(self) -> float:
        """How many respondents of equal weight would tell as much (Kish's formula)."""
        weights = np.bincount(self.respondent, self.people)
        # Rounded, since its last bit can differ between processors and then moves a quantile.
        return round(float(weights.sum() ** 2 / (weights**2).sum()), 6) if weights.any() else 0.0

    def take(self, rows: Ints) -> Self:
        """Some of the rows, standing for all the people."""
        people = self.people[rows] * (self.people.sum() / self.people[rows].sum())
        scale = None if self.scale is None else self.scale[rows]
        table = self.table.take(rows, np.ones(len(rows), dtype=np.int64))
        group = None if self.group is None else self.group[rows]
        return type(self)(table, people, scale, _renumbered(self.respondent[rows]), group)

    def only(self, items: NDArray[np.bool_]) -> Self:
        """The same rows with their values for the marked items alone."""
        if items.all():
            return self
        return self._replace(table=only_pairs(self.table, items[self.table.item]))


def only_pairs(table: Valuations, keep: NDArray[np.bool_]) -> Valuations:
    """A table with the marked pairs alone. Unlike `where`, it keeps values of 0 or less."""
    pairs = np.flatnonzero(keep)
    starts = np.searchsorted(pairs, table.row_start)
    return Valuations(starts, table.item[pairs], table.value[pairs], table.counts, table.n_items)


def all_prices(market: Market, prices: Ints) -> Ints:
    """Our prices and then the competitors', in the order of `all_items`."""
    return np.append(prices[: len(market.items)], market.rival_price_ticks).astype(np.int64)


def kept_per_copy(market: Market) -> Floats:
    """The share of each of our prices that is left after tax."""
    return market.price_space.kept[: len(market.items)]


def chances(rows: Rows, prices: Ints, ours: int) -> Floats:
    """For each pair of the table, the chance that a person of its row takes its item.

    Without logit, we suggest every item of ours: by the tie rule, one is then bought at no gain,
    and wins a tie with a competitor's. Any other tie is split evenly.

    Args:
        rows: The people.
        prices: Every seller's, in ticks; NOT_OFFERED for an item that cannot be had.
        ours: How many of the items are ours.

    Returns:
        The chances. What a row's leave to 1 is its chance of buying nothing.
    """
    table, scale = rows.table, np.zeros(0) if rows.scale is None else rows.scale
    found = np.zeros(table.n_pairs)
    _chances(table.row_start, table.item, table.value, scale, prices, ours, found)
    return found


def _groups(market: Market, segments: Sequence[str] | None, rows: int) -> Ints | None:
    return market.offers.groups(segments, rows) if market.has_baskets else None


def _renumbered(numbers: Ints) -> Ints:
    """From 0, in the order in which they first appear."""
    _, first, place = np.unique(numbers, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[place]


@lean_kernel
def _chances(
    row_start: Ints, item: Ints, value: Ints, scale: Floats, prices: Ints, ours: int, found: Floats
) -> None:
    for row in range(len(row_start) - 1):
        pairs, best = range(row_start[row], row_start[row + 1]), 0
        for pair in pairs:
            if prices[item[pair]] != NOT_OFFERED:
                best = max(best, 2 * (value[pair] - prices[item[pair]]) + (item[pair] < ours))
        total = np.exp(-(best // 2) / scale[row]) if len(scale) else 0.0
        for pair in pairs:
            if prices[item[pair]] != NOT_OFFERED:
                gain = value[pair] - prices[item[pair]]
                if len(scale):
                    found[pair] = np.exp((gain - best // 2) / scale[row])
                elif best and 2 * gain + (item[pair] < ours) == best:
                    found[pair] = 1.0
                total += found[pair]
        if total:
            for pair in pairs:
                found[pair] /= total
