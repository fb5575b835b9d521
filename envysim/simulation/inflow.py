"""A market whose people come once and go: in a season, by the day, or for a sample."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from envysim import size_limits
from envysim.market.market import Market
from envysim.market.money import TICKS, Ints
from envysim.market.season import EVERYBODY
from envysim.pricing.season.visitors import Visitors, visitors_of
from envysim.simulation.samples import drawn_people, with_people
from envysim.simulation.streams import Streams

__all__ = ["Inflow", "inflow_of"]

_POOL, _POOL_VALUES = 20_000, 400_000  # the kinds of people who stand behind a sample's visitors


@dataclass(frozen=True, eq=False)
class Inflow:
    """Each round's new people.

    Attributes:
        truth: A row for each kind of person who may come.
        first: The market as it was given.
        visitors: In a season, the same rows with their weights and segments.
    """

    truth: Market
    first: Market
    visitors: Visitors | None = None

    def rows(self, round: int, streams: Streams) -> Ints:
        """The row of each person who comes in a round."""
        rng, season = streams.rng("visitors", round), self.truth.season
        if self.visitors is None or season is None:
            sizes = list(self.first.days.values()) or [self.first.population]
            size, running = sizes[(round - 1) % len(sizes)], np.cumsum(self.truth.counts)
            # A true table comes in its own proportions, as a forecast takes it to.
            lots = (
                rng.random(size) if self.first.sample else (np.arange(size) + rng.random()) / size
            )
            return np.searchsorted(running[:-1], lots * running[-1], "right")
        if round > season.periods:
            return np.zeros(0, dtype=np.int64)
        means = np.array([own[round - 1] for own in season.arrivals.values()])
        mean = self.visitors.level * means.sum()
        size = int(rng.random() < mean if season.process == "single" else rng.poisson(mean))
        size_limits.refuse_above(size, size_limits.CONSUMERS, "consumers", "Lower the arrivals.")
        return self.visitors.draw(means, size, rng)


def inflow_of(market: Market, streams: Streams) -> Inflow:
    """The inflow of one replication. In a season, that meets one of the likely populations."""
    rng, season = streams.rng("people"), market.season
    if season is None:
        pool = max(market.population, min(_POOL, _POOL_VALUES // len(market.all_items)))
        return Inflow(drawn_people(market, rng, pool) if market.sample else market, market)
    believed, doubts = visitors_of(market, [])
    visitors = doubts[rng.integers(len(doubts))] if doubts else believed
    arrivals = season.arrivals or {EVERYBODY: (float(market.population),) * season.periods}
    truth = market.replace(season=replace(season, arrivals=arrivals))
    if market.is_uncertain:
        rows = visitors.rows
        choice = None if rows.scale is None else {"kind": "logit", "scale": rows.scale / TICKS}
        truth = with_people(truth, rows.table, visitors.like, choice=choice)
    return Inflow(truth, market, visitors)
