"""Who lives in the market: one entry a person, with tastes that drift."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.market.valuations import Valuations
from envysim.simulation.events import segment_codes
from envysim.simulation.streams import Floats

__all__ = ["People", "Register", "pair_keys"]


class Register:
    """Names for people. A row of one person lends its name; others are "row#number"."""

    def __init__(self, market: Market) -> None:
        self.market = market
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
        alone = person < table.n_people and table.counts[row] == 1
        name = self.market.consumers[row]
        return name if alone else f"{name}{self._mark}{person + 1}"

    def planned_buyers(self, plan: Plan) -> tuple[Ints, Ints]:
        """The people whom a plan names as buyers, and the item for each."""
        order = np.argsort(plan.sales.row, kind="stable")
        row, item, units = (part[order] for part in plan.sales)
        if plan.market.consumers is self.market.consumers:
            first, size = self.first_person[row], self.market.valuations.counts[row]
        else:
            spans = [self._span(plan.market.consumers[number]) for number in row.tolist()]
            first, size = np.array(spans, dtype=np.int64).reshape(-1, 2).T
        sale = np.repeat(np.arange(len(row)), units)
        rank = np.arange(len(sale)) - np.searchsorted(row[sale], row[sale])
        known = rank < size[sale]
        return (first[sale] + rank)[known], item[sale][known]

    @cached_property
    def _row_of(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.market.consumers)}

    def _span(self, name: str) -> tuple[int, int]:
        """The first person whom a name stands for, and how many."""
        if (row := self._row_of.get(name)) is not None:
            return int(self.first_person[row]), int(self.market.valuations.counts[row])
        _, marked, number = name.rpartition(self._mark)
        return (int(number) - 1, 1) if marked and number.isdecimal() else (0, 0)


@dataclass(frozen=True, eq=False)
class People:
    """The population. A person's place is their position in these arrays.

    Attributes:
        person: A number for each, rising, and never given twice.
        origin: The row of the first market that each stems from.
        first_values: The values of that row.
        taste: For each pair of `first_values`, the logarithm of its drift so far.
    """

    person: Ints
    origin: Ints
    names: tuple[str, ...]
    first_values: Valuations
    taste: Floats

    @classmethod
    def founding(cls, register: Register) -> People:
        """The people of the first market."""
        table = register.market.valuations
        origin, person = table.person_row, np.arange(table.n_people, dtype=np.int64)
        names = register.market.consumers
        if table.n_people != table.n_rows:
            names = tuple(map(register.name, person.tolist(), origin.tolist()))
        return cls(person, origin, names, table.per_person, np.zeros(table.per_person.n_pairs))

    def drifted(self, steps: Floats, reversion: float) -> People:
        """The same people after a step in every taste."""
        return replace(self, taste=(1 - reversion) * self.taste + steps)

    def turned_over(
        self, register: Register, stays: NDArray[np.bool_], person: Ints, origin: Ints
    ) -> People:
        """Those who stay, followed by newcomers with the first values of the rows `origin`."""
        names = [name for name, stay in zip(self.names, stays.tolist(), strict=True) if stay]
        names += map(register.name, person.tolist(), origin.tolist())
        origins = np.concatenate((self.origin[stays], origin))
        values = register.market.valuations.take(origins, np.ones_like(origins))
        kept = self.taste[stays[self.first_values.row]]
        taste = np.concatenate((kept, np.zeros(values.n_pairs - len(kept))))
        persons = np.concatenate((self.person[stays], person))
        return People(persons, origins, tuple(names), values, taste)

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
