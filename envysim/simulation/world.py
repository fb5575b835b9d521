"""The truth of each round: who is there, what they would pay, and what each seller can make.

Drift, turnover, seasons and shocks do not depend on what sellers do, so all policies meet the same.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from envysim import size_limits
from envysim.demand.choices import all_prices
from envysim.market.market import Market
from envysim.market.money import TICKS, Ints
from envysim.market.valuations import Valuations
from envysim.pricing.rivals.best_reply import with_rival_prices
from envysim.simulation.dynamics import Dynamics
from envysim.simulation.events import Conditions, Events, check_names
from envysim.simulation.inflow import inflow_of
from envysim.simulation.people import People, Register, pair_keys
from envysim.simulation.samples import drawn_people, sample_fields
from envysim.simulation.streams import Floats, Streams
from envysim.simulation.values import Changes, scale_values

__all__ = ["Today", "World"]


@dataclass(frozen=True, eq=False)
class Today:
    """One round's truth. The same object serves for as long as nothing changes.

    Attributes:
        shoppers: The places of the people who shop.
        demand: The factor on values by segment and item, from seasons, shocks and item drift.
        shops: Each seller's items, costs and limits, as a market with no consumers. Ours is first.
        in_rows: Whether the first market's rows still describe everybody.
    """

    register: Register
    people: People
    shoppers: Ints
    demand: Floats
    shops: tuple[Market, ...]
    in_rows: bool

    @property
    def shop(self) -> Market:
        """Our own items, costs and limits."""
        return self.shops[0]

    @property
    def items(self) -> tuple[str, ...]:
        """All sellers' items, as `table` numbers them."""
        return self.register.market.all_items

    @cached_property
    def segment(self) -> Ints:
        """The number of each person's segment, by place."""
        return self.register.segment_of_row[self.people.origin]

    @cached_property
    def scale_ticks(self) -> Floats | None:
        """Each person's logit scale, by place; None without logit."""
        scale = self.register.market.scale
        return None if scale is None else scale[self.people.origin] * TICKS

    @cached_property
    def table(self) -> Valuations:
        """What each person would pay, by place."""
        first = self.people.first_values
        factors = self.demand[self.segment[first.row], first.item]
        return scale_values(first, factors * self.people.factors)

    @cached_property
    def listed_values(self) -> tuple[list[int], list[str], list[int]]:
        """`table` as lists, with items by name, which agents read faster than arrays."""
        items = np.array(self.items, dtype=object)[self.table.item]
        return self.table.row_start.tolist(), items.tolist(), self.table.value.tolist()

    @cached_property
    def place_of(self) -> dict[str, int]:
        """Each person's place, by name."""
        return {name: place for place, name in enumerate(self.people.names)}

    def first_people(self, known: Market) -> Ints:
        """A number for the first person of each row of a market from `known_in`."""
        if self.in_rows or self.register.sample is not None:
            return np.cumsum(known.counts) - known.counts
        return self.people.person[self.shoppers]

    def market_in(self, shop: Market) -> Market:
        """The true market of those who shop, from the side of one shop."""
        return self._joined(shop, self._shoppers_fields)

    def known_in(self, shop: Market) -> Market:
        """The most that a seller can know: the truth, or the sample under today's demand."""
        if self.register.sample is None:
            return self.market_in(shop)
        return self._joined(shop, self._sample_fields)

    def _joined(self, shop: Market, fields: dict[str, Any]) -> Market:
        key = shop.items, fields["sample"]
        if key not in self._markets or self._markets[key][0] is not shop:
            self._markets[key] = shop, shop.replace(**fields, season=None, days=None)
        return self._markets[key][1]

    @cached_property
    def _markets(self) -> dict[tuple[tuple[str, ...], bool], tuple[Market, Market]]:
        return {}

    @cached_property
    def _sample_fields(self) -> dict[str, Any]:
        register = self.register
        assert register.sample is not None
        sizes = np.bincount(register.segment_of_row, minlength=len(self.demand))
        factors = np.round(np.average(self.demand, axis=0, weights=sizes), 12)
        expected = max(round(len(self.people.person) * register.expected_share), 1)
        return sample_fields(register.sample, factors, expected)

    @cached_property
    def _shoppers_fields(self) -> dict[str, Any]:
        first, table = self.register.market, self.register.table
        if self.in_rows:
            names, rows = first.consumers, np.arange(len(first.consumers))
            segment = self.register.segment_of_row[table.row]
            table = scale_values(table, self.demand[segment, table.item])
        else:
            table = self.table.take(self.shoppers, np.ones_like(self.shoppers))
            names = tuple(self.people.names[place] for place in self.shoppers.tolist())
            rows = self.people.origin[self.shoppers]
        described = first.attributes
        return {
            "valuations": table,
            "items": self.items,
            "consumers": names,
            "segments": first.segments and [first.segments[row] for row in rows.tolist()],
            "attributes": None
            if described is None
            else described.iloc[rows].reset_index(drop=True),
            "choice": first.choice,
            "sample": False,
        }


class World:
    """Moves the truth on, a round at a time. Tastes and people first change after round 1.

    Attributes:
        posted: The last price of every seller's items, in ticks. Before round 1 these are
            today's list and the competitors' listed prices.
        inflow: Where each round has new people, their source. Of the last round's, only those
            who are `staying` then stay.
    """

    def __init__(self, market: Market, dynamics: Dynamics, streams: Streams, renews: bool) -> None:
        check_names(market, dynamics)
        sample = market if market.sample and market.population else None
        self.inflow = (
            inflow_of(market, streams)
            if market.season or market.days or (sample and renews)
            else None
        )
        self.staying: Collection[int] = ()
        truth = self.inflow.truth if self.inflow else market
        if sample and not self.inflow:
            truth = drawn_people(sample, streams.rng("people"), sample.population)
        self.register = Register(truth, sample, dynamics.attendance, bool(self.inflow))
        self.posted = all_prices(market, market.price_space.current)
        self._dynamics = dynamics
        self._streams = streams
        self._events = Events(truth, dynamics, streams)
        self._conditions = Conditions()
        self._fashion = np.zeros(len(market.all_items))
        self._seen: dict[int, tuple[Market, Market]] = {}
        people = People.founding(
            self.register, self.inflow.rows(1, streams) if self.inflow else None
        )
        self._people_so_far = len(people.person)
        calm = np.ones((max(1, len(self.register.segments)), len(market.all_items)))
        shops = self._events.shops(self._conditions)
        self.today = Today(self.register, people, people.person, calm, shops, not self.inflow)

    def shop_of(self, seller: int) -> Market:
        """A seller's shop today, with the other sellers at their last prices."""
        own, prices = self.today.shops[seller], np.delete(self.posted, self.register.spans[seller])
        base, seen = self._seen.get(seller, (own, own))
        seen = with_rival_prices(seen if base is own else own, prices)
        self._seen[seller] = own, seen
        return seen

    def revalue(self, changes: Changes) -> None:
        """Give people the values that agents have set. Later drift and seasons act on those."""
        if changes:
            self._keep_people()
            today = self.today
            people = today.people.revalued(changes, today.demand, today.segment)
            self.today = replace(today, people=people, in_rows=False)

    def advance(
        self, round: int, gone: Set[int], joining: Sequence[int], effects: Mapping[str, Floats]
    ) -> None:
        """Make `today` the truth of the next round.

        Args:
            round: Its number.
            gone: The people who have left.
            joining: For each person whom agents have brought in, the row that they are like.
            effects: New effects on today's people, such as that of word of mouth.
        """
        dynamics, before = self._dynamics, self.today
        people = self._drift(before.people.with_effects(effects), round)
        people = self._turn_over(people, round, gone, joining)
        conditions = self._events.advance(round)
        restless = dynamics.attendance < 1 or dynamics.item_drift
        if people is before.people and conditions == self._conditions and not restless:
            return
        shoppers = np.arange(len(people.person), dtype=np.int64)
        if dynamics.attendance < 1:
            draws = self._streams.uniform("attendance", round, people.person)
            shoppers = shoppers[draws < dynamics.attendance]
        same_shops = conditions.shocks == self._conditions.shocks
        self.today = Today(
            self.register,
            people,
            shoppers,
            self._events.demand(conditions) * np.exp(self._fashion),
            before.shops if same_shops else self._events.shops(conditions),
            before.in_rows and people is before.people and dynamics.attendance == 1,
        )
        self._conditions = conditions

    def _keep_people(self) -> None:
        """A sample's people stay from now on, since agents have changed them or their number."""
        if not (self.register.market.season or self.register.market.days):
            self.inflow = None

    def _drift(self, people: People, round: int) -> People:
        dynamics = self._dynamics
        if round > 1 and dynamics.item_drift:
            steps = self._streams.rng("item drift", round).standard_normal(len(self._fashion))
            self._fashion = (1 - dynamics.reversion) * self._fashion + dynamics.item_drift * steps
        if round > 1 and dynamics.drift:
            keys = pair_keys(people.first_values, people.person)
            steps = dynamics.drift * self._streams.normal("drift", round, keys)
            taste = (1 - dynamics.reversion) * people.effect("drift") + steps
            return people.with_effects({"drift": taste})
        return people

    def _turn_over(
        self, people: People, round: int, gone: Set[int], joining: Sequence[int]
    ) -> People:
        dynamics, first = self._dynamics, self.register.table
        if gone or joining:
            self._keep_people()
        turns_over = round > 1 and (dynamics.arrivals or dynamics.departures or self.inflow)
        if not (gone or joining or turns_over):
            return people
        stays = ~np.isin(people.person, list(gone))
        arrivals = 0
        if round > 1 and self.inflow:
            stays &= np.isin(people.person, list(self.staying))
            joining = [*self.inflow.rows(round, self._streams).tolist(), *joining]
        elif round > 1:
            stays &= self._streams.uniform("departures", round, people.person) > dynamics.departures
            rate = dynamics.arrivals * first.n_people
            arrivals = int(self._streams.rng("arrivals", round).poisson(rate))
        new = arrivals + len(joining)
        if stays.all() and not new:
            return people
        size_limits.refuse_above(
            stays.sum() + new, size_limits.CONSUMERS, "consumers", "Lower dynamics.arrivals."
        )
        person = self._people_so_far + np.arange(new, dtype=np.int64)
        self._people_so_far += new
        like = self._streams.uniform("newcomers", 0, person[:arrivals]) * first.n_people
        rows = np.searchsorted(np.cumsum(first.counts), like.astype(np.int64), "right")
        origin = np.append(rows, np.array(joining, np.int64))
        return people.turned_over(self.register, stays, person, origin)
