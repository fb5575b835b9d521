"""A market: who would pay what, what each item costs, and what can be made."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, MutableSequence, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from envysim import size_limits
from envysim.errors import InputError, unknown
from envysim.market.arrays import distinct_names, read_array
from envysim.market.choice import Survey, read_choice
from envysim.market.competitors import US, Competitor, joined, read_competitors, with_columns
from envysim.market.constraints import Resource, scaled_count
from envysim.market.digest import digest_of
from envysim.market.money import (
    NOT_OFFERED,
    TICKS,
    Ints,
    from_ticks,
    is_rounded,
    to_count,
    to_ticks,
)
from envysim.market.rules import PriceSpace
from envysim.market.rules.reading import read_rules
from envysim.market.supply import UNLIMITED, Supply
from envysim.market.terms import (
    LIMIT_KEYS,
    MarketTerms,
    PerItem,
    SellerTerms,
    gather_constraints,
    listed_rules,
    per_item,
    stated_limits,
)
from envysim.market.valuations import Valuations
from envysim.notebook import Shown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Market", "check_market"]

# Each argument of the constructor, and the attribute that holds it. `replace`, `take` and the
# digest all derive from this, so a new field needs one line here.
_FIELDS = {
    "valuations": "all_valuations",
    "consumers": "_consumers",
    "items": "all_items",
    "segments": "segments",
    "attributes": "attributes",
    "notes": "notes",
    "survey": "_survey",
    "caps": "caps",
    "costs": "costs",
    "fixed_costs": "fixed_costs",
    "constraints": "constraints",
    "oracle": "oracle",
    "prices": "rules",
    "made_to_order": "made_to_order",
    "competitors": "competitors",
    "sample": "sample",
    "choice": "choice",
}
# The fields that grow with the population, and how.
_SCALING: dict[str, Callable[[Any, Fraction], Any]] = {
    "caps": lambda caps, factor: {item: scaled_count(cap, factor) for item, cap in caps.items()},
    "fixed_costs": lambda costs, factor: {
        item: from_ticks(round(to_ticks(cost, item) * factor)) for item, cost in costs.items()
    },
    "constraints": lambda rules, factor: [rule.scaled(factor) for rule in rules],
}
_DESCRIPTIVE = ("consumers", "segments", "attributes", "notes", "survey")


class Market(Shown):
    """Unit-demand consumers, items, supply limits, price rules and rivals. It never changes.

    Make one with `envysim.load_market`, `Market.from_frame` or `Market.from_array`, and a changed
    copy with `replace`.

    Attributes:
        items: A name for each of our items.
        all_items: Our items, and then each competitor's.
        competitors: The other sellers by name, each with its `prices`.
        constraints: The supply constraints other than caps.
        rules: The price rules, each with a `describe()`; false if there is none.
        sample: Whether the rows are a sample of the people.
        made_to_order: Whether nothing is made ahead.
        choice: The choice rule, with its `kind` and `scale`.
        scale: Each row's logit scale, or None.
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
        survey: Survey | None = None,
        **terms: Unpack[MarketTerms],
    ) -> None:
        _check_size(valuations)
        is_fixed = isinstance(consumers, Sequence) and not isinstance(consumers, MutableSequence)
        self._consumers = consumers if is_fixed else tuple(consumers)  # a reader's may be lazy
        self.segments = None if segments is None else tuple(segments)
        by_row = {"consumers": self._consumers, "segments": self.segments, "attributes": attributes}
        for what, given in by_row.items():
            if given is not None and len(given) != valuations.n_rows:
                raise InputError(f"{what}: got {len(given)} for {valuations.n_rows} rows.")
        self._notes = list(notes)
        names = distinct_names(items, valuations.n_items, "item")
        self.competitors = read_competitors(terms.get("competitors"), names, self._notes)
        self._arrange(valuations, names, survey)
        self.sample = _flag(terms, "sample")
        self.choice, self.attributes = read_choice(
            terms.get("choice"), attributes, valuations.n_rows
        )
        self.scale = self.choice.scales(self.attributes, valuations.n_rows)
        self._read_own(terms)
        self.notes = tuple(dict.fromkeys(self._notes))
        for name, rival in self.competitors.items():
            if rival.terms and rival is not (terms.get("competitors") or {}).get(name):
                _alone(rival)  # checks its terms at once

    def _arrange(self, table: Valuations, names: Sequence[str], survey: Survey | None) -> None:
        """Put our items first, so that an item has one number in every array."""
        theirs = dict.fromkeys(item for rival in self.competitors.values() for item in rival.prices)
        self.items = tuple(item for item in names if item not in theirs)
        self.all_items = (*self.items, *theirs)
        self._index = {item: number for number, item in enumerate(self.items)}
        place = {item: number for number, item in enumerate(names)}
        columns = [place[item] for item in self.all_items]
        # Under logit, an item that is worth 0 or less is still chosen now and then.
        self.all_valuations = with_columns(table, columns)
        ours = with_columns(self.all_valuations, np.arange(len(self.items)))
        self.valuations = ours if ours.value.min(initial=1) > 0 else ours.where(ours.value > 0)
        self._survey = survey and replace(
            survey, valuations=with_columns(survey.valuations, columns)
        )

    def _read_own(self, terms: MarketTerms) -> None:
        index, ticks = self._index, self._noting_ticks
        self.constraints = gather_constraints(terms, index)
        self.cap_counts = per_item(terms.get("caps"), index, to_count, UNLIMITED, "cap")
        self.cost_ticks = per_item(terms.get("costs"), index, ticks, 0, "cost")
        self.fixed_cost_ticks = per_item(terms.get("fixed_costs"), index, ticks, 0, "fixed cost")
        self.oracle = terms.get("oracle")
        self.made_to_order = _flag(terms, "made_to_order")
        theirs = self.all_items[len(index) :]
        self.rules = read_rules(terms.get("prices"), index, theirs, self._notes)
        for rule in self.constraints:
            if isinstance(rule, Resource):
                for amount in (rule.limit, *rule.use.values(), *rule.setup.values()):
                    ticks(amount, rule.label)

    @classmethod
    def from_array(
        cls,
        values: ArrayLike | csr_array,
        *,
        consumers: Sequence[object] | None = None,
        items: Sequence[object] | None = None,
        counts: ArrayLike | None = None,
        segments: Sequence[str] | None = None,
        population: int | None = None,
        **terms: Unpack[MarketTerms],
    ) -> Market:
        """A market from a dense or sparse array with a row per consumer and a column per item.

        Args:
            values: What each would pay. 0 and NaN mean no interest.
            consumers, items: Their names; by default "1", "2", …
            counts: How many identical people each row stands for.
            segments: Each row's segment.
            population: Rescales the rows to this many people.
            terms: The keys of a scenario's `[market]`, such as `costs`, `resources`, `variety`,
                `prices`, `competitors` and `sample`; also `constraints`, `is_feasible`, `oracle`.

        Returns:
            The market.

        >>> Market.from_array([[3, 0], [2, 5]], items=["loaf", "tart"], caps={"tart": 1})
        <Market: 2 consumers, 2 items, 3 valuations>
        """
        valuations, rows, columns, notes = read_array(values, consumers, items, counts)
        market = cls(valuations, rows, columns, segments=segments, notes=notes, **terms)
        if population is None:
            return market
        from envysim.market.frames import demand_of, rescaled

        return market.replace(**rescaled(demand_of(market), population))

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, *, population: int | None = None, **keywords: Any
    ) -> Market:
        """A market from a long DataFrame (consumer, item, value) or a wide one, read as a file is.

        An index of text, or one with a name, names the consumers.

        Args:
            frame: The table.
            population: Rescales the rows, by their `count` if they have one, to this many people.
            keywords: The terms that `from_array` takes, and the options of
                `[market.table]`, such as `layout`, `id`, `ignore` and `attributes`.

        Returns:
            The market.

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
        """What each row would pay for each of our items, as a sparse array; 0 is no interest."""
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

    @property
    def fixed_costs(self) -> dict[str, float]:
        """The cost of making each item at all, for those that have one."""
        pairs = zip(self.items, self.fixed_cost_ticks.tolist(), strict=True)
        return {item: from_ticks(ticks) for item, ticks in pairs if ticks}

    @property
    def current(self) -> dict[str, float] | None:
        """Today's price of each item on offer, or None if no list is given."""
        today = self.rules.current
        return None if today is None else {item: from_ticks(p) for item, p in today.items()}

    @property
    def has_rules(self) -> bool:
        """Whether price rules, tax or fixed costs apply, which the paper's model lacks."""
        return bool(self.rules or self.rules.tax or self.fixed_cost_ticks.any())

    @property
    def is_uncertain(self) -> bool:
        """Whether the table leaves demand open: it is a sample, or people choose by logit."""
        return self.sample or self.scale is not None

    @cached_property
    def price_space(self) -> PriceSpace:
        """The price rules as arrays."""
        return self.rules.space(self.items, self.cost_ticks)

    @cached_property
    def survey(self) -> Survey:
        """Every respondent with their weight, also those whom `population` rounded away."""
        found = self._survey or Survey.of_rows(self.all_valuations, self.attributes)
        return replace(found, scale=self.choice.scales(found.attributes, len(found.weights)))

    @cached_property
    def supply(self) -> Supply:
        """The constraints as arrays."""
        if self.is_uncertain:
            demand = np.full(len(self.items), self.population, dtype=np.int64)
        else:  # a rule may force a price below cost
            demand = (self.net_valuations if self.has_rules else self._over_cost).demand
        return Supply(self.items, self.cap_counts, self.constraints, demand)

    @cached_property
    def margins(self) -> Valuations:
        """Net value less cost, for the pairs that can bring a profit. Algorithms work on these."""
        return self._over_cost.where(self.supply.most[self._over_cost.item] > 0)

    @cached_property
    def _over_cost(self) -> Valuations:
        table = self.net_valuations
        if not self.cost_ticks.any():
            return table
        return table.with_values(table.value - self.cost_ticks[table.item])

    @cached_property
    def rival_price_ticks(self) -> Ints:
        """The price of each item after ours in `all_items`, or NOT_OFFERED."""
        prices = (price for rival in self.competitors.values() for price in rival.prices.values())
        ticks = [NOT_OFFERED if price is None else to_ticks(price, "price") for price in prices]
        return np.array(ticks, dtype=np.int64)

    @cached_property
    def seller_of(self) -> Ints:
        """The seller of each of `all_items`: 0 for us, and then the competitors in order."""
        sizes = [len(self.items), *(len(rival.prices) for rival in self.competitors.values())]
        return np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)

    @cached_property
    def outside(self) -> Ints:
        """What each row gains, in ticks, from its best offer that is not ours, or 0."""
        table, best = self.all_valuations, np.zeros(self.valuations.n_rows, dtype=np.int64)
        if self.competitors:
            asked = np.append(np.full(len(self.items), NOT_OFFERED), self.rival_price_ticks)
            theirs = asked[table.item] != NOT_OFFERED
            np.maximum.at(best, table.row[theirs], (table.value - asked[table.item])[theirs])
        return best

    @cached_property
    def net_valuations(self) -> Valuations:
        """The most that each row would pay for our items, given what the rivals offer."""
        table = self.valuations
        return (
            table.with_values(table.value - self.outside[table.row]) if self.competitors else table
        )

    @property
    def net(self) -> Market:
        """The same market without competitors, who are allowed for in its values."""
        return self._net if self.competitors else self

    @cached_property
    def _net(self) -> Market:
        return self.replace(valuations=self.net_valuations, items=self.items, competitors=None)

    @property
    def plain(self) -> Market:
        """The paper's problem: `net` without rules, tax or fixed costs, and taken as true."""
        return self._plain if self.has_rules or self.is_uncertain else self.net

    @cached_property
    def _plain(self) -> Market:
        return self.net.replace(prices=None, fixed_costs=None, sample=False, choice=None)

    def seen_by(self, seller: str, prices: Mapping[str, float | None] | None = None) -> Market:
        """The market from a competitor's side, in which we are the competitor "us".

        Args:
            seller: The competitor's name.
            prices: What the other sellers ask, by item; None withdraws one. Any other item keeps
                its listed price, which for ours is today's.

        Returns:
            A market whose `items`, costs, limits and rules are that competitor's.
        """
        if seller not in self.competitors:
            raise unknown("competitor", seller, self.competitors)
        fields, asked = self.fields(), prices or {}
        ours = {key: fields.pop(key) for key in SellerTerms.__annotations__ if key in fields}
        us = Competitor(US, dict.fromkeys(self.items) | (self.current or {}), ours)
        fields["competitors"] = {
            name: replace(rival, prices={i: asked.get(i, p) for i, p in rival.prices.items()})
            for name, rival in {US: us, **self.competitors}.items()
            if name != seller
        }
        return Market(**fields, **self.competitors[seller].terms)

    def revenue_ticks(self, prices: Ints, sold: Ints) -> int:
        """What selling so many copies of our items brings in after tax, rounded once."""
        paid = prices.astype(object) * sold.astype(object)
        if not self.rules.tax:
            return int(paid.sum())
        tax = self.price_space.tax
        kept = (Fraction(paid[tax == t].sum() * TICKS, TICKS + t) for t in set(tax.tolist()))
        return round(sum(kept))

    def production_cost_ticks(self, copies: Ints) -> int:
        """What making so many copies costs, with the fixed costs."""
        running = int(self.cost_ticks.astype(object) @ copies.astype(object))
        return running + sum(self.fixed_cost_ticks[copies > 0].tolist())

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

    def fields(self) -> dict[str, Any]:
        """The constructor's arguments that give this market."""
        return {argument: getattr(self, attribute) for argument, attribute in _FIELDS.items()}

    def replace(self, **changes: Any) -> Market:
        """A copy with some of the constructor's arguments changed.

        Args:
            changes: `constraints` replaces all constraints. `resources`, `groups`, `variety` and
                their like add to them, and take the place of one of the same kind and name. A
                competitor who is left out takes its items with it.

        Returns:
            The new market.
        """
        added = {key: changes.pop(key) for key in LIMIT_KEYS if key in changes}
        rules = {rule.label: rule for rule in stated_limits(added, self.items)}
        kept = changes.pop("constraints", self.constraints)
        constraints = [rules.pop(getattr(rule, "label", ""), rule) for rule in listed_rules(kept)]
        fields = self.fields()
        fields["constraints"] = [*constraints, *rules.values()]
        if (table := changes.get("valuations")) is not None:
            fields["survey"] = None
            if table.n_items == len(self.items) < len(self.all_items) and "items" not in changes:
                changes["valuations"] = joined(table, self.all_valuations)
        if "competitors" in changes and "items" not in changes:
            return Market(**self._without_leavers(fields | changes))
        return Market(**fields | changes)

    def _without_leavers(self, fields: dict[str, Any]) -> dict[str, Any]:
        rivals = read_competitors(fields["competitors"], self.all_items, []).values()
        staying = {*self.items, *(item for rival in rivals for item in rival.prices)}
        columns = [number for number, item in enumerate(self.all_items) if item in staying]
        if (survey := fields["survey"]) is not None:
            survey = replace(survey, valuations=with_columns(survey.valuations, columns))
        table, items = with_columns(fields["valuations"], columns), np.take(self.all_items, columns)
        return fields | {"valuations": table, "items": items.tolist(), "survey": survey}

    def take(self, rows: NDArray[np.integer], counts: ArrayLike | None = None) -> Market:
        """A market of some of the rows, under the same limits.

        Args:
            rows: Their numbers.
            counts: How many people each stands for; by default as many as now.

        Returns:
            The new market.
        """
        numbers, table = np.asarray(rows, dtype=np.int64), self.all_valuations
        listed, described = numbers.tolist(), self.attributes
        return self.replace(
            valuations=table.take(
                numbers, np.asarray(table.counts[numbers] if counts is None else counts)
            ),
            consumers=[self._consumers[row] for row in listed],
            segments=self.segments and [self.segments[row] for row in listed],
            attributes=None
            if described is None
            else described.iloc[numbers].reset_index(drop=True),
        )

    def scaled(self, factor: float | Fraction) -> Market:
        """The market with `factor` times the people, and as much supply and fixed cost for each.

        Counts are rounded along their running total. So a small factor leaves an evenly spaced
        sample of the rows. Values, unit costs, price rules and limits on variety stay.

        Args:
            factor: Above 0. At least one person is kept.

        Returns:
            The new market.

        >>> Market.from_array([[3], [2]], items=["loaf"], caps=1).scaled(1000).caps
        {'loaf': 1000}
        """
        if not (isinstance(factor, Real) and 0 < float(factor) < math.inf):
            raise InputError(f"scaled: the factor must be a number above 0, not {factor!r}.")
        people = max(round(self.population * Fraction(factor)), 1)
        size_limits.refuse_above(people, size_limits.PEOPLE, "consumers", "Give a lower factor.")
        running = np.cumsum(self.counts) * (people / max(self.population, 1))
        counts = np.diff(np.floor(running + 0.5).astype(np.int64), prepend=0)
        rows = np.flatnonzero(counts)
        smaller = self.subsample(rows, counts[rows])
        return smaller.replace(survey=self.survey) if self.sample else smaller

    def subsample(self, rows: NDArray[np.integer], counts: ArrayLike | None = None) -> Market:
        """Like `take`, but with each seller's limits and fixed costs in proportion to the people.

        Args:
            rows: Their numbers.
            counts: How many people each stands for; by default as many as now.

        Returns:
            The new market.
        """
        part = self.take(rows, counts)
        factor = Fraction(max(part.population, 1), max(self.population, 1))
        rivals = {
            name: replace(rival, terms=_alone(rival)._own_terms(factor)) if rival.terms else rival
            for name, rival in self.competitors.items()
        }
        return part.replace(competitors=rivals, **self._own_terms(factor))

    def _own_terms(self, factor: Fraction) -> dict[str, Any]:
        """The seller's fields, for `factor` times the people."""
        own = {k: v for k, v in self.fields().items() if k in SellerTerms.__annotations__}
        return own | {key: scale(own[key], factor) for key, scale in _SCALING.items()}

    @cached_property
    def digest(self) -> bytes | None:
        """A digest of all that a plan depends on; None if a user's code is part of the market."""
        fields = {key: value for key, value in self.fields().items() if key not in _DESCRIPTIVE}
        asked = replace(self.survey, attributes=None) if self.sample else None
        return digest_of([fields, self.scale, asked])

    def to_frame(self) -> pd.DataFrame:
        """The valuations as a long table: consumer, item, value, and count and segment if any."""
        import pandas as pd

        table = self.all_valuations
        columns = {
            "consumer": np.array(self.consumers, dtype=object)[table.row],
            "item": np.array(self.all_items, dtype=object)[table.item],
            "value": table.value / TICKS,
        }
        if table.n_people != table.n_rows:
            columns["count"] = table.counts[table.row]
        if self.segments is not None:
            columns["segment"] = np.array(self.segments, dtype=object)[table.row]
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        rivals = f", against {', '.join(self.competitors)}" if self.competitors else ""
        return (
            f"<Market: {self.population:,} consumers, {len(self.items):,} items, "
            f"{self.valuations.n_pairs:,} valuations{rivals}>"
        )

    def _noting_ticks(self, amount: object, where: str) -> int:
        ticks = to_ticks(amount, where)
        if is_rounded(amount):
            self._notes.append(f"Rounded {where} to six decimals.")
        return ticks


def _flag(terms: Mapping[str, Any], key: str) -> bool:
    if (given := terms.get(key)) not in (True, False, None):
        raise InputError(f"{key} must be True or False, not {given!r}.")
    return bool(given)


def _alone(rival: Competitor) -> Market:
    """A market of a competitor's items and terms, with no consumers."""
    nobody = Valuations.from_pairs([], [], [], [], len(rival.prices))
    try:
        return Market(nobody, (), list(rival.prices), **rival.terms)
    except InputError as error:
        raise InputError(f"competitor {rival.name!r}: {error}") from None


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
    size_limits.refuse_above(table.n_rows, size_limits.CONSUMERS, "consumers", fewer)
    size_limits.refuse_above(people.sum(), size_limits.PEOPLE, "consumers", fewer)
    size_limits.refuse_above(table.n_items, size_limits.ITEMS, "items", "Split the market.")
    size_limits.refuse_above(table.n_pairs, size_limits.PAIRS, "consumer–item pairs", fewer)
    larger = "State amounts in a larger unit, such as thousands."
    highest = table.value.max(initial=0) / TICKS
    size_limits.refuse_above(highest, size_limits.AMOUNT, "as one value", larger)
    if highest * people.sum() > size_limits.TOTAL_VALUE:  # else the sum need not be worked out
        total = (people * table.best_value).sum() / TICKS
        what = "as everyone's highest value in sum"
        size_limits.refuse_above(total, size_limits.TOTAL_VALUE, what, larger)
