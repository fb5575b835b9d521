"""What a market is made of: its fields, listed once, and the checks of each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, MutableSequence, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from scipy.sparse import csr_array

from envysim import size_limits
from envysim.errors import InputError, unknown
from envysim.market.arrays import distinct_names
from envysim.market.basis import Basis, SalesBasis
from envysim.market.choice import Survey, read_choice
from envysim.market.competitors import Competitor, read_competitors, with_columns
from envysim.market.constraints import Resource, scaled_count
from envysim.market.digest import digest_of
from envysim.market.money import (
    TICKS,
    Ints,
    from_ticks,
    is_rounded,
    to_count,
    to_ticks,
)
from envysim.market.offers import Offers, read_categories, read_deals
from envysim.market.rules.reading import read_rules
from envysim.market.season import read_season, with_limits
from envysim.market.supply import UNLIMITED
from envysim.market.terms import (
    MarketTerms,
    SellerTerms,
    gather_constraints,
    per_item,
)
from envysim.market.valuations import Valuations
from envysim.wording import currencies_in, listed, period_of

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["MarketFields"]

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
    "basis": "basis",
    "caps": "caps",
    "costs": "costs",
    "fixed_costs": "fixed_costs",
    "constraints": "constraints",
    "oracle": "oracle",
    "prices": "rules",
    "made_to_order": "_made_to_order",
    "days": "days",
    "competitors": "competitors",
    "sample": "sample",
    "choice": "choice",
    "categories": "categories",
    "deals": "deals",
    "season": "season",
    "name": "name",
    "period": "period",
    "currency": "currency",
}
# The fields that grow with the population, and how.
_SCALING: dict[str, Callable[[Any, Fraction], Any]] = {
    "caps": lambda caps, factor: {item: scaled_count(cap, factor) for item, cap in caps.items()},
    "fixed_costs": lambda costs, factor: {
        item: from_ticks(round(to_ticks(cost, item) * factor)) for item, cost in costs.items()
    },
    "constraints": lambda rules, factor: [rule.scaled(factor) for rule in rules],
}
_DESCRIPTIVE = (
    "consumers",
    "segments",
    "attributes",
    "notes",
    "survey",
    "basis",
    "name",
    "period",
    "currency",
)


class MarketFields:
    """A market as it was stated. `Market` adds all that follows from it."""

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
        basis: Basis | None = None,
        **terms: Unpack[MarketTerms],
    ) -> None:
        _check_size(valuations)
        self.basis = basis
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
        self._read_words(terms)
        self.has_baskets = len(self.categories) > 1 or bool(self.rules.discounts)
        if self.has_baskets:
            _ = self.offers  # checks their names and number at once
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
        self._survey = survey and survey.with_columns(columns)

    def _read_own(self, terms: MarketTerms) -> None:
        index, ticks = self._index, self._noting_ticks
        resources = with_limits(terms.get("resources"), terms.get("season"))
        self.constraints = gather_constraints(terms | {"resources": resources}, index)
        self.season = read_season(terms.get("season"), index, self.constraints, self.segments)
        self.cap_counts = per_item(terms.get("caps"), index, to_count, UNLIMITED, "cap")
        self.cost_ticks = per_item(terms.get("costs"), index, ticks, 0, "cost")
        self.fixed_cost_ticks = per_item(terms.get("fixed_costs"), index, ticks, 0, "fixed cost")
        self.oracle = terms.get("oracle")
        self._read_to_order(terms)
        self.days = dict(terms.get("days") or {})
        if self.days and self.season:
            cause = "A population by day is for days with nothing carried over, not for a season."
            raise InputError(cause, remedy="Give the season's arrivals instead.", key=["season"])
        theirs = self.all_items[len(index) :]
        self.categories = read_categories(terms.get("categories"), self.all_items)
        self.deals = read_deals(terms.get("deals"), self.categories, self.items, theirs)
        self.rules = read_rules(
            terms.get("prices"),
            index,
            theirs,
            self._notes,
            [*self.deals],
            is_history=isinstance(self.basis, SalesBasis),
        )
        if self.rules is not terms.get("prices"):  # some rows of a market may lack a segment
            self._check_discounts()
        for rule in self.constraints:
            if isinstance(rule, Resource):
                for amount in (rule.limit, *rule.use.values(), *rule.setup.values()):
                    ticks(amount, rule.label)

    def _check_discounts(self) -> None:
        for segment in self.rules.discounts:
            key, known = ("prices", "discounts", segment), self.survey.segments or self.segments
            if not known:
                remedy = "Add a column called segment to the table."
                raise InputError("The consumers have no segments.", remedy=remedy, key=key)
            if segment not in known:
                raise unknown("segment", segment, dict.fromkeys(known)).at(*key)

    def _read_to_order(self, terms: MarketTerms) -> None:
        given = terms.get("made_to_order")
        if isinstance(given, list | tuple):
            marks = dict.fromkeys(given, 1)
            self.to_order = per_item(marks, self._index, to_count, 0, "made_to_order") > 0
        else:
            self.to_order = np.full(len(self.items), _flag(terms, "made_to_order"))
        self.made_to_order = bool(given) and bool(self.to_order.all())
        some = tuple(np.array(self.items)[self.to_order].tolist())
        self._made_to_order = self.made_to_order or some or False

    def _read_words(self, terms: MarketTerms) -> None:
        self.name = _text(terms, "name")
        self.period = period_of(_text(terms, "period"))
        self.currency = _text(terms, "currency")
        noticed = currencies_in(self._notes)
        if len(noticed) > 1:
            self._notes.append(
                f"The data show amounts in {listed(noticed)}, and all were read as one currency. "
                "If they do differ, the plan is wrong: convert them first."
            )
        elif noticed and terms.get("currency") is None:
            self.currency = noticed[0]

    def fields(self) -> dict[str, Any]:
        """The constructor's arguments that give this market."""
        return {argument: getattr(self, attribute) for argument, attribute in _FIELDS.items()}

    @cached_property
    def offers(self) -> Offers:
        """What a price list has an entry for: our items, then the deals, then the discounts."""
        terms = self.categories, self.deals, [*self.rules.discounts], self.currency
        return Offers(self.all_items, len(self.items), *terms)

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

    @cached_property
    def survey(self) -> Survey:
        """Every respondent with their weight, also those whom `population` rounded away."""
        found = self._survey or Survey.of_rows(self.all_valuations, self.attributes)
        if found.segments is None and len(found.weights) == len(self._consumers):
            found = replace(found, segments=self.segments)
        return replace(found, scale=self.choice.scales(found.attributes, len(found.weights)))

    def _scaled_terms(self, factor: Fraction) -> dict[str, Any]:
        """Every seller's fields, for `factor` times the people."""
        rivals = {
            name: replace(rival, terms=_alone(rival)._own_terms(factor)) if rival.terms else rival
            for name, rival in self.competitors.items()
        }
        season = self.season and self.season.scaled(factor)
        return self._own_terms(factor) | {"competitors": rivals, "season": season}

    def _own_terms(self, factor: Fraction) -> dict[str, Any]:
        """The seller's fields, for `factor` times the people."""
        own = {k: v for k, v in self.fields().items() if k in SellerTerms.__annotations__}
        return own | {key: scale(own[key], factor) for key, scale in _SCALING.items()}

    @cached_property
    def digest(self) -> bytes | None:
        """A digest of all that a plan depends on; None if a user's code is part of the market."""
        fields = {key: value for key, value in self.fields().items() if key not in _DESCRIPTIVE}
        is_asked = self.sample or self.scale is not None
        asked = replace(self.survey, attributes=None, segments=None) if is_asked else None
        if self.rules.discounts:
            fields["groups"] = self.segments, is_asked and self.survey.segments, self.offers.coin
        return digest_of([fields, self.scale, asked])

    def _noting_ticks(self, amount: object, where: str) -> int:
        ticks = to_ticks(amount, where)
        if is_rounded(amount):
            self._notes.append(f"Rounded {where} to six decimals.")
        return ticks


def _flag(terms: Mapping[str, Any], key: str) -> bool:
    if (given := terms.get(key)) not in (True, False, None):
        raise InputError(f"{key} must be True or False, not {given!r}.")
    return bool(given)


def _text(terms: Mapping[str, Any], key: str) -> str:
    if not isinstance(given := terms.get(key), str | None):
        raise InputError(f"{key} must be text, not {given!r}.")
    return (given or "").strip()


def _alone(rival: Competitor) -> MarketFields:
    """A market of a competitor's items and terms, with no consumers."""
    nobody = Valuations.from_pairs([], [], [], [], len(rival.prices))
    try:
        return MarketFields(nobody, (), list(rival.prices), **rival.terms)
    except InputError as error:
        raise InputError(f"competitor {rival.name!r}: {error}") from None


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
