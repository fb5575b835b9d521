"""Who may come in a season, and what one of them buys from a list."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from envysim.demand import demand_of
from envysim.demand.choices import Floats, Rows, chances, only_pairs
from envysim.demand.kinds import sample_of
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.season import EVERYBODY
from envysim.market.valuations import Valuations

__all__ = ["Visitors", "visitors_of"]

_NEWCOMER_VALUES, _NEWCOMERS = 120_000, (2_000, 20_000)
_WORLDS = 24  # populations that stand for the doubt about a sample


@dataclass(frozen=True, eq=False)
class Visitors:
    """Kinds of people, of whom each arrival is one.

    Attributes:
        rows: With their values for every seller's items.
        like: The row that each takes after: of `market.survey` under uncertain demand.
        segment: Each row's column in the season's arrivals.
        group: Each row's discount, as a row of `Market.offers.charged`.
        level: The arrivals, as a share of those stated.
    """

    market: Market
    rows: Rows
    like: Ints
    segment: Ints
    group: Ints
    level: float = 1.0

    @cached_property
    def share(self) -> Floats:
        """Each row's share of its segment."""
        totals = np.bincount(self.segment, self.rows.people)[self.segment]
        return self.rows.people / np.where(totals > 0, totals, 1)

    @cached_property
    def net(self) -> Rows:
        """The rows with our items alone, and the rivals' offers taken off the values.

        Each discount has columns of its own, so that all people choose from one list of charges.
        """
        table, scale, ours = self.rows.table, self.rows.scale, len(self.market.items)
        asked = np.append(np.full(ours, NOT_OFFERED), self.market.rival_price_ticks)[table.item]
        row, gain = table.row[asked != NOT_OFFERED], (table.value - asked)[asked != NOT_OFFERED]
        outside = np.zeros(table.n_rows)
        if scale is None:
            np.maximum.at(outside, row, gain)
        else:
            np.logaddexp.at(outside, row, gain / scale[row])
            outside *= scale
        own = only_pairs(table, table.item < ours)
        value = own.value - np.rint(outside).astype(np.int64)[own.row]
        column = own.item + ours * self.group[own.row]
        width = ours * (int(self.group.max(initial=0)) + 1)
        net = Valuations(own.row_start, column, value, own.counts, width)
        return self.rows._replace(table=only_pairs(net, value >= 0) if scale is None else net)

    def take(self, rows: Ints) -> Visitors:
        """Some of the rows, each with its share of the whole segment."""
        parts = {name: getattr(self, name)[rows] for name in ("like", "segment", "group")}
        some = replace(self, rows=self.rows.take(rows), **parts)
        vars(some)["share"] = self.share[rows]
        return some

    def thinned(self, pairs: int) -> Visitors:
        """An even sample of the rows with about so many pairs, if there are more."""
        table, segments = self.net.table, int(self.segment.max(initial=0)) + 1
        if table.n_pairs <= pairs:
            return self
        size, order = max(pairs * table.n_rows // table.n_pairs, segments), np.argsort(self.segment)
        running = np.cumsum(self.share[order])
        drawn = np.searchsorted(running[:-1], (np.arange(size) + 0.5) * (running[-1] / size))
        rows, counts = np.unique(order[drawn], return_counts=True)
        some = self.take(rows)
        vars(some)["share"] = counts / np.bincount(some.segment, counts)[some.segment]
        return some

    def wanting(self, items: NDArray[np.bool_]) -> Visitors:
        """Those who might buy one of the marked items."""
        table = self.net.table
        rows = np.unique(table.row[items[table.item % len(items)]])
        return self.take(rows) if 0 < len(rows) < table.n_rows else self

    def buying(self, charged: Ints, segments: int) -> Floats:
        """By segment and column of `net`, the chance that an arrival buys at these charges."""
        width = self.net.table.n_items
        cell, share = self.cells
        bought = share * chances(self.net, charged, width)
        return np.bincount(cell, bought, segments * width).astype(float).reshape(segments, width)

    @cached_property
    def cells(self) -> tuple[Ints, Floats]:
        """For each pair of `net`, its place among segments and columns, and its row's share."""
        table = self.net.table
        return self.segment[table.row] * table.n_items + table.item, self.share[table.row]

    def draw(self, means: Floats, size: int, rng: np.random.Generator) -> Ints:
        """The rows of some arrivals in a period that has these means by segment."""
        running = np.cumsum(self.share * means[self.segment])
        if not (size and running[-1]):
            return np.zeros(size, dtype=np.int64)
        return np.searchsorted(running[:-1], rng.random(size) * running[-1], "right")


def visitors_of(market: Market, discounts: Sequence[str]) -> tuple[Visitors, list[Visitors]]:
    """The visitors as they are believed to be, and others whom the evidence supports as well.

    A sample is smoothed into new people. Its doubt is that of the Bayesian bootstrap.
    """
    assert market.season is not None
    named = [name for name in market.season.arrivals if name != EVERYBODY]
    demand, rng, stated = demand_of(market), np.random.default_rng(0), Rows.of(market)
    rows, like = stated, np.arange(stated.table.n_rows)
    if demand.is_smoothed:
        size = int(np.clip(_NEWCOMER_VALUES // len(market.all_items), *_NEWCOMERS))
        table, like = sample_of(market).newcomers(size, rng)
        rows = Rows(table, np.ones(size), None, stated.respondent[like])
    names = market.survey.segments if market.is_uncertain else market.segments
    segment, group = np.zeros((2, stated.table.n_rows), dtype=np.int64)
    for codes, known, first in ((segment, named, 0), (group, discounts, 1)):
        if known and names:
            number = {name: place for place, name in enumerate(known, first)}
            codes[:] = [number.get(name, 0) for name in names]

    def visitors(rows: Rows, like: Ints, level: float = 1.0) -> Visitors:
        return Visitors(market, rows, like, segment[like], group[like], level)

    believed = visitors(rows, like)
    others = [
        visitors(other, np.arange(other.table.n_rows) % len(segment), level)
        for other in demand.alternatives[:_WORLDS]
        for level in [other.people.sum() / stated.people.sum()]
    ]
    if demand.respondents:
        others = [_reweighted(other, rng) for other in others or [believed] * _WORLDS]
    return believed, others


def _reweighted(visitors: Visitors, rng: np.random.Generator) -> Visitors:
    rows = visitors.rows
    lots = rng.exponential(size=rows.n_respondents)[rows.respondent]
    return replace(visitors, rows=rows._replace(people=rows.people * lots))
