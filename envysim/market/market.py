"""A market: who would pay what, what each item costs, and what can be made."""

from __future__ import annotations

from collections.abc import Iterable, MutableSequence, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from envysim import ceilings
from envysim.errors import InputError
from envysim.market.arrays import distinct_names, read_array
from envysim.market.constraints import Resource
from envysim.market.money import TICKS, Ints, from_ticks, is_rounded, to_count, to_ticks
from envysim.market.supply import UNLIMITED, Supply
from envysim.market.terms import MarketTerms, PerItem, gather_constraints, listed_rules, per_item
from envysim.market.valuations import Valuations

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Market", "check_market"]


class Market:
    """Unit-demand consumers, items and supply limits. A market never changes; see `replace`.

    Make one with `envysim.load_market`, `Market.from_frame` or `Market.from_array`.

    Attributes:
        items: A name for each item.
        constraints: The supply constraints other than caps.
        segments: Each row's segment, or None.
        attributes: A DataFrame that describes each row, or None.
        oracle: A user's own oracle, or None.
        notes: How the input was read, and what was rounded.
    """

    def __init__(
        self,
        valuations: Valuations,
        consumers: Sequence[str],
        items: Sequence[str],
        *,
        segments: Sequence[str] | None = None,
        attributes: pd.DataFrame | None = None,
        notes: Iterable[str] = (),
        **terms: Unpack[MarketTerms],
    ) -> None:
        _check_size(valuations)
        self.valuations = valuations
        is_fixed = isinstance(consumers, Sequence) and not isinstance(consumers, MutableSequence)
        self._consumers = consumers if is_fixed else tuple(consumers)  # a reader's may be lazy
        self.items = distinct_names(items, valuations.n_items, "item")
        self.segments = None if segments is None else tuple(segments)
        self.attributes = attributes
        by_row = {"consumers": self._consumers, "segments": self.segments, "attributes": attributes}
        for what, given in by_row.items():
            if given is not None and len(given) != valuations.n_rows:
                raise InputError(f"{what}: got {len(given)} for {valuations.n_rows} rows.")

        self._index = {item: number for number, item in enumerate(self.items)}
        self._notes = list(notes)
        self.constraints = gather_constraints(terms, self._index)
        self.cap_counts = per_item(terms.get("caps"), self._index, to_count, UNLIMITED, "cap")
        self.cost_ticks = per_item(terms.get("costs"), self._index, self._noting_ticks, 0, "cost")
        self.oracle = terms.get("oracle")
        for rule in self.constraints:
            if isinstance(rule, Resource):
                for amount in (rule.limit, *rule.use.values(), *rule.setup.values()):
                    self._noting_ticks(amount, rule.label)
        self.notes = tuple(dict.fromkeys(self._notes))

    @classmethod
    def from_array(
        cls,
        values: ArrayLike | csr_array,
        *,
        consumers: Sequence[object] | None = None,
        items: Sequence[object] | None = None,
        counts: ArrayLike | None = None,
        segments: Sequence[str] | None = None,
        **terms: Unpack[MarketTerms],
    ) -> Market:
        """A market from a dense or sparse array with a row per consumer and a column per item.

        0 and NaN mean no interest. Without names, consumers and items are "1", "2", …

        >>> Market.from_array([[3, 0], [2, 5]], items=["loaf", "tart"], caps={"tart": 1})
        <Market: 2 consumers, 2 items, 3 valuations>
        """
        valuations, rows, columns, notes = read_array(values, consumers, items, counts)
        return cls(valuations, rows, columns, segments=segments, notes=notes, **terms)

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, *, population: int | None = None, **keywords: Any
    ) -> Market:
        """A market from a long DataFrame (consumer, item, value) or a wide one, read as a file is.

        An index of text, or one with a name, names the consumers.

        Args:
            population: Rescales the rows, by their `count` if they have one, to this many people.
            keywords: The costs and limits that `from_array` takes, and the options of
                `[market.table]`, such as `layout`, `id`, `ignore` and `attributes`.

        >>> import pandas as pd
        >>> frame = pd.DataFrame({"loaf": [3, 2], "tart": [0, 5], "count": [10, 5]})
        >>> Market.from_frame(frame, caps={"tart": 4})
        <Market: 15 consumers, 2 items, 3 valuations>
        """
        from envysim.market.frames import demand_from_frame

        demand, terms = demand_from_frame(frame, population, keywords)
        return cls(**demand, **terms)

    @cached_property
    def consumers(self) -> tuple[str, ...]:
        """A name for each row. A row stands for `counts[row]` identical people."""
        return tuple(self._consumers)

    @cached_property
    def values(self) -> csr_array:
        """What each row would pay for each item, as a sparse array; 0 means no interest."""
        table = self.valuations
        arrays = (table.value / TICKS, table.item.copy(), table.row_start.copy())
        return csr_array(arrays, shape=(table.n_rows, table.n_items))

    @property
    def counts(self) -> Ints:
        """How many identical people each row stands for."""
        return self.valuations.counts.copy()

    @property
    def population(self) -> int:
        """How many people there are."""
        return self.valuations.n_people

    @property
    def caps(self) -> dict[str, int]:
        """The most copies of each item that has a cap."""
        pairs = zip(self.items, self.cap_counts.tolist(), strict=True)
        return {item: cap for item, cap in pairs if cap < UNLIMITED}

    @property
    def costs(self) -> dict[str, float]:
        """The cost of one copy of each item."""
        return dict(zip(self.items, map(from_ticks, self.cost_ticks), strict=True))

    @cached_property
    def supply(self) -> Supply:
        """The constraints as arrays."""
        return Supply(self.items, self.cap_counts, self.constraints, self._over_cost.demand)

    @cached_property
    def margins(self) -> Valuations:
        """Value less cost, for the pairs that can be sold at a profit. Algorithms work on these."""
        return self._over_cost.where(self.supply.most[self._over_cost.item] > 0)

    @cached_property
    def _over_cost(self) -> Valuations:
        table = self.valuations
        if not self.cost_ticks.any():
            return table
        return table.with_values(table.value - self.cost_ticks[table.item])

    def to_copies(self, production: PerItem) -> Ints:
        """A production, as a dict by item or a list in item order, as an array."""
        if np.isscalar(production) or production is None:
            raise InputError(f"A production gives the copies of each item, not {production!r}.")
        if (
            isinstance(production, np.ndarray)
            and production.dtype == np.int64
            and production.shape == (len(self.items),)
            and production.min(initial=0) >= 0
        ):
            return production.copy()
        return per_item(production, self._index, to_count, 0, "production")

    def is_feasible(self, production: PerItem) -> bool:
        """Whether a production, as a dict by item or a list in item order, can be made."""
        return self.supply.allows(self.to_copies(production))

    def replace(self, **changes: Any) -> Market:
        """A copy with some of the constructor's arguments changed.

        `constraints` replaces all constraints. `resources`, `groups` and `is_feasible` add to
        them, and take the place of one of the same kind and name.
        """
        added = {key: changes.pop(key) for key in _ADDING_KEYS if key in changes}
        rules = {rule.label: rule for rule in gather_constraints(added, self._index)}  # type: ignore[arg-type]
        kept = changes.pop("constraints", self.constraints)
        constraints = [rules.pop(getattr(rule, "label", ""), rule) for rule in listed_rules(kept)]
        current = {
            name: getattr(self, name)
            for name in ("valuations", "consumers", "items", "segments", "attributes", "notes")
        }
        current |= {"caps": self.caps, "costs": self.costs, "oracle": self.oracle}
        return Market(constraints=[*constraints, *rules.values()], **current | changes)

    def to_frame(self) -> pd.DataFrame:
        """The valuations as a long table: consumer, item, value, and count and segment if any."""
        import pandas as pd

        table = self.valuations
        columns = {
            "consumer": np.array(self.consumers, dtype=object)[table.row],
            "item": np.array(self.items, dtype=object)[table.item],
            "value": table.value / TICKS,
        }
        if table.n_people != table.n_rows:
            columns["count"] = table.counts[table.row]
        if self.segments is not None:
            columns["segment"] = np.array(self.segments, dtype=object)[table.row]
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        return (
            f"<Market: {self.population:,} consumers, {len(self.items):,} items, "
            f"{self.valuations.n_pairs:,} valuations>"
        )

    def _noting_ticks(self, amount: object, where: str) -> int:
        ticks = to_ticks(amount, where)
        if is_rounded(amount):
            self._notes.append(f"Rounded {where} to six decimals.")
        return ticks


_ADDING_KEYS = ("resources", "groups", "is_feasible", "matroid")


def check_market(caller: str, market: object) -> None:
    """Raise an `InputError` unless this is a market."""
    if not isinstance(market, Market):
        raise InputError(
            f"{caller} needs a Market, not a {type(market).__name__}. Make one with "
            "envysim.load_market, Market.from_frame or Market.from_array."
        )


def _check_size(table: Valuations) -> None:
    people = table.counts.astype(float)
    fewer = "Use a sample of the consumers, with the limits scaled to match."
    ceilings.refuse_above(people.sum(), ceilings.CONSUMERS, "consumers", fewer)
    ceilings.refuse_above(table.n_items, ceilings.ITEMS, "items", "Split the market.")
    pairs = (people * np.diff(table.row_start)).sum()
    ceilings.refuse_above(pairs, ceilings.PAIRS, "consumer–item pairs", fewer)
    larger = "State amounts in a larger unit, such as thousands."
    highest = table.value.max(initial=0) / TICKS
    ceilings.refuse_above(highest, ceilings.AMOUNT, "as one value", larger)
    if highest * people.sum() > ceilings.TOTAL_VALUE:  # else the sum need not be worked out
        total = (people * table.best_value).sum() / TICKS
        what = "as everyone's highest value in sum"
        ceilings.refuse_above(total, ceilings.TOTAL_VALUE, what, larger)
