"""The truth of each round: who is there, what they would pay, and what can be made.

Nothing here depends on what the seller does, so all policies meet the same world.
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from envysim import size_limits
from envysim.market.market import Market
from envysim.market.money import TICKS, Ints
from envysim.market.valuations import Valuations
from envysim.simulation.dynamics import Dynamics
from envysim.simulation.events import Conditions, Events
from envysim.simulation.people import People, Register, pair_keys
from envysim.simulation.streams import Floats, Streams

__all__ = ["Today", "World", "scale_values"]


@dataclass(frozen=True, eq=False)
class Today:
    """One round's truth. The same object serves for as long as nothing changes.

    Attributes:
        shoppers: The places of the people who shop.
        demand: The factor on values by segment and item, from seasons, shocks and item drift.
        shop: The items, costs and limits, as a market with no consumers.
        in_rows: Whether the first market's rows still describe everybody.
    """

    register: Register
    people: People
    shoppers: Ints
    demand: Floats
    shop: Market
    in_rows: bool

    @cached_property
    def segment(self) -> Ints:
        """The number of each person's segment, by place."""
        return self.register.segment_of_row[self.people.origin]

    @cached_property
    def table(self) -> Valuations:
        """What each person would pay, by place."""
        first = self.people.first_values
        factors = self.demand[self.segment[first.row], first.item]
        return scale_values(first, factors * np.exp(self.people.taste))

    @cached_property
    def listed_values(self) -> tuple[list[int], list[str], list[int]]:
        """`table` as lists, with items by name, which agents read faster than arrays."""
        items = np.array(self.shop.items, dtype=object)[self.table.item]
        return self.table.row_start.tolist(), items.tolist(), self.table.value.tolist()

    @property
    def person_of_row(self) -> Ints:
        """The first person of each row of `market`."""
        return self.register.first_person if self.in_rows else self.people.person[self.shoppers]

    @cached_property
    def market(self) -> Market:
        """The true market of those who shop."""
        first = self.register.market
        if self.in_rows:
            table, names, rows = first.valuations, first.consumers, np.arange(len(first.consumers))
            segment = self.register.segment_of_row[table.row]
            table = scale_values(table, self.demand[segment, table.item])
        else:
            table = self.table.take(self.shoppers, np.ones_like(self.shoppers))
            names = tuple(self.people.names[place] for place in self.shoppers.tolist())
            rows = self.people.origin[self.shoppers]
        return self.shop.replace(
            valuations=table,
            consumers=names,
            segments=first.segments and [first.segments[row] for row in rows.tolist()],
            attributes=None
            if first.attributes is None
            else first.attributes.iloc[rows].reset_index(drop=True),
        )


class World:
    """Moves the truth on, a round at a time. Tastes and people first change after round 1."""

    def __init__(self, market: Market, dynamics: Dynamics, streams: Streams) -> None:
        self.register = Register(market)
        self._dynamics = dynamics
        self._streams = streams
        self._events = Events(market, dynamics, streams)
        self._conditions = Conditions()
        self._fashion = np.zeros(len(market.items))
        self._people_so_far = market.population
        people = People.founding(self.register)
        calm = np.ones((max(1, len(self.register.segments)), len(market.items)))
        shop = self._events.shop(self._conditions)
        self.today = Today(self.register, people, people.person, calm, shop, True)

    def advance(self, round: int, gone: Set[int]) -> None:
        """Make `today` the truth of the next round, without the people who have `gone`."""
        dynamics, before = self._dynamics, self.today
        people = self._turn_over(self._drift(before.people, round), round, gone)
        conditions = self._events.advance(round)
        restless = dynamics.attendance < 1 or dynamics.item_drift
        if people is before.people and conditions == self._conditions and not restless:
            return
        shoppers = np.arange(len(people.person), dtype=np.int64)
        if dynamics.attendance < 1:
            draws = self._streams.uniform("attendance", round, people.person)
            shoppers = shoppers[draws < dynamics.attendance]
        same_shop = conditions.shocks == self._conditions.shocks
        self.today = Today(
            self.register,
            people,
            shoppers,
            self._events.demand(conditions) * np.exp(self._fashion),
            before.shop if same_shop else self._events.shop(conditions),
            before.in_rows and people is before.people and dynamics.attendance == 1,
        )
        self._conditions = conditions

    def _drift(self, people: People, round: int) -> People:
        dynamics = self._dynamics
        if round > 1 and dynamics.item_drift:
            steps = self._streams.rng("item drift", round).standard_normal(len(self._fashion))
            self._fashion = (1 - dynamics.reversion) * self._fashion + dynamics.item_drift * steps
        if round > 1 and dynamics.drift:
            keys = pair_keys(people.first_values, people.person)
            steps = dynamics.drift * self._streams.normal("drift", round, keys)
            return people.drifted(steps, dynamics.reversion)
        return people

    def _turn_over(self, people: People, round: int, gone: Set[int]) -> People:
        dynamics, first = self._dynamics, self.register.market.valuations
        if not (gone or (round > 1 and (dynamics.arrivals or dynamics.departures))):
            return people
        stays = ~np.isin(people.person, list(gone))
        arrivals = 0
        if round > 1:
            stays &= self._streams.uniform("departures", round, people.person) > dynamics.departures
            rate = dynamics.arrivals * first.n_people
            arrivals = int(self._streams.rng("arrivals", round).poisson(rate))
        if stays.all() and not arrivals:
            return people
        size_limits.refuse_above(
            stays.sum() + arrivals, size_limits.CONSUMERS, "consumers", "Lower dynamics.arrivals."
        )
        person = self._people_so_far + np.arange(arrivals, dtype=np.int64)
        self._people_so_far += arrivals
        like = (self._streams.uniform("newcomers", 0, person) * first.n_people).astype(np.int64)
        return people.turned_over(self.register, stays, person, first.person_row[like])


def scale_values(table: Valuations, factors: Floats) -> Valuations:
    """Each pair's value times its factor, to the nearest tick."""
    if np.all(factors == 1):
        return table
    scaled = np.rint(table.value * factors)
    remedy = "Use a smaller drift, sigma or shock, or state amounts in a larger unit."
    size_limits.refuse_above(scaled.max() / TICKS, size_limits.AMOUNT, "as one value", remedy)
    changed = table.with_values(np.where(factors == 1, table.value, scaled.astype(np.int64)))
    if scaled.sum() * table.counts.max() > size_limits.TOTAL_VALUE * TICKS:
        total = float(changed.best_value @ (changed.counts / TICKS))
        size_limits.refuse_above(total, size_limits.TOTAL_VALUE, "as the sum of values", remedy)
    return changed
