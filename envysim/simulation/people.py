"""Who lives in the market: one entry a person, with tastes that drift."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from envysim.demand.favourites import buyers_of
from envysim.market.competitors import US
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Sales
from envysim.market.valuations import Valuations
from envysim.simulation.events import segment_codes
from envysim.simulation.streams import Floats
from envysim.simulation.values import Changes, changed_pairs, patched

__all__ = ["People", "Register", "pair_keys"]

_IN_LOGARITHMS = ("drift", "set by agents")


class Register:
    """Names for people and sellers. A row of one person lends its name; others are "row#number".

    Attributes:
        table: The first market's values, for all sellers' items.
        sample: The market as the sellers know it, if its people were drawn from a sample.
        expected_share: The share of the people who are expected to shop in a round.
        sellers, spans: Each seller's name, and its part of any array by item.
    """

    def __init__(
        self, market: Market, sample: Market | None, expected_share: float, flows: bool
    ) -> None:
        self._flows = flows  # whether a row is a kind of person, of whom any number may come
        self.market, self.sample, self.expected_share = market, sample, expected_share
        table = market.all_valuations
        self.table = table.where(table.value > 0) if market.scale is None else table
        self.sellers = (US, *market.competitors)
        ends = np.searchsorted(market.seller_of, np.arange(len(self.sellers) + 1)).tolist()
        self.spans = tuple(map(slice, ends, ends[1:]))
        self.first_person = np.cumsum(market.counts) - market.counts
        self.segments, self.segment_of_row = segment_codes(market)
        self._mark = "#"
        while any(self._mark in name for name in market.consumers):
            self._mark += "#"

    @cached_property
    def attributes(self) -> list[dict[str, object]]:
        """What describes each row."""
        frame = self.market.attributes
        if frame is None or frame.empty:
            return [{}] * len(self.market.consumers)
        return frame.to_dict("records")

    def name(self, person: int, row: int) -> str:
        """The name of a person who stems from a row of the first market."""
        table = self.market.valuations
        if self._flows and self.sample is not None:
            return f"visitor {person + 1}"
        alone = not self._flows and person < table.n_people and table.counts[row] == 1
        name = self.market.consumers[row]
        return name if alone else f"{name}{self._mark}{person + 1}"

    def planned_buyers(self, market: Market, sales: Sales) -> tuple[Ints, Ints]:
        """The people whom sales in a believed market name as buyers, and the item for each."""
        if market.consumers is self.market.consumers:
            return buyers_of(sales, self.first_person[sales.row], self.table.counts[sales.row])
        spans = [self._span(market.consumers[row]) for row in sales.row.tolist()]
        first, size = np.array(spans, dtype=np.int64).reshape(-1, 2).T
        return buyers_of(sales, first, size)

    @cached_property
    def item_number(self) -> dict[str, int]:
        """The number of each seller's items."""
        return {item: number for number, item in enumerate(self.market.all_items)}

    @cached_property
    def row_of(self) -> dict[str, int]:
        """The number of each row of the first market."""
        return {name: row for row, name in enumerate(self.market.consumers)}

    def _span(self, name: str) -> tuple[int, int]:
        """The first person whom a name stands for, and how many."""
        if (row := self.row_of.get(name)) is not None:
            return int(self.first_person[row]), int(self.market.valuations.counts[row])
        _, marked, number = name.rpartition(self._mark)
        return (int(number) - 1, 1) if marked and number.isdecimal() else (0, 0)


@dataclass(frozen=True, eq=False)
class People:
    """The population. A person's place is their position in these arrays.

    Attributes:
        person: A number for each, rising, and never given twice.
        origin: The row of the first market that each stems from.
        first_values: The values of that row, but for those that agents have set.
        effects: By cause, a number for each pair of `first_values`; 0 leaves the value as it is.
    """

    person: Ints
    origin: Ints
    names: tuple[str, ...]
    first_values: Valuations
    effects: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def founding(cls, register: Register, origin: Ints | None = None) -> People:
        """The people of the first market, or one like each of some of its rows."""
        table = register.table
        if origin is not None:
            person = np.arange(len(origin), dtype=np.int64)
            named = tuple(map(register.name, person.tolist(), origin.tolist()))
            return cls(person, origin, named, table.take(origin, np.ones_like(origin)))
        origin, person = table.person_row, np.arange(table.n_people, dtype=np.int64)
        names = register.market.consumers
        if table.n_people != table.n_rows:
            names = tuple(map(register.name, person.tolist(), origin.tolist()))
        return cls(person, origin, names, table.per_person)

    @property
    def factors(self) -> Floats | float:
        """What all the effects together multiply each pair's value by."""
        factors: Floats | float = 1.0
        for cause, effect in self.effects.items():
            factors = factors * (np.exp(effect) if cause in _IN_LOGARITHMS else 1 + effect)
        return factors

    def effect(self, cause: str) -> Floats:
        """One cause's effect on each pair so far."""
        return self.effects.get(cause, np.zeros(self.first_values.n_pairs))

    def with_effects(self, effects: Mapping[str, Floats]) -> People:
        """The same people, with some causes' effects replaced."""
        return replace(self, effects={**self.effects, **effects}) if effects else self

    def revalued(self, changes: Changes, demand: Floats, segment: Ints) -> People:
        """The same people, whose values under today's `demand` by segment are as changed."""
        table, source = patched(self.first_values, changes)
        effects = {cause: np.append(effect, 0)[source] for cause, effect in self.effects.items()}
        level = effects.setdefault("set by agents", np.zeros(table.n_pairs))
        people = replace(self, first_values=table, effects=effects)
        row, item, value = changed_pairs(changes)
        pair = table.pair_of(row, item)[value != 0]
        # The new value already holds today's factors, so they are divided out.
        factors = (demand[segment[table.row], table.item] * people.factors)[pair]
        level[pair] -= np.log(np.where(factors > 0, factors, 1))
        return people

    def turned_over(
        self, register: Register, stays: NDArray[np.bool_], person: Ints, origin: Ints
    ) -> People:
        """Those who stay, followed by newcomers with the first values of the rows `origin`."""
        names = [name for name, stay in zip(self.names, stays.tolist(), strict=True) if stay]
        names += map(register.name, person.tolist(), origin.tolist())
        origins = np.concatenate((self.origin[stays], origin))
        old, new = self.first_values, register.table.take(origin, np.ones_like(origin))
        kept = stays[old.row]
        sizes = np.concatenate(([0], np.diff(old.row_start)[stays], np.diff(new.row_start)))
        item, value = np.append(old.item[kept], new.item), np.append(old.value[kept], new.value)
        values = Valuations(np.cumsum(sizes), item, value, np.ones_like(origins), old.n_items)
        effects = {
            cause: np.append(effect[kept], np.zeros(new.n_pairs))
            for cause, effect in self.effects.items()
        }
        persons = np.concatenate((self.person[stays], person))
        return People(persons, origins, tuple(names), values, effects)

    def by_place(self, person: Ints, entries: Ints, missing: int) -> Ints:
        """Entries about some people, gone or not, as an array by place."""
        spread = np.full(len(self.person), missing, dtype=np.int64)
        place = np.searchsorted(self.person, person)
        here = np.append(self.person, -1)[place] == person
        spread[place[here]] = entries[here]
        return spread


def pair_keys(table: Valuations, person: Ints) -> Ints:
    """A number for each pair that stays the same as long as its person does."""
    return person[table.row] * table.n_items + table.item
