"""A market: who would pay what, what each item costs, and what can be made."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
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
from envysim.market.arrays import read_array
from envysim.market.competitors import US, Competitor, joined, read_competitors, with_columns
from envysim.market.days import split_population
from envysim.market.fields import MarketFields
from envysim.market.money import (
    NOT_OFFERED,
    TICKS,
    Ints,
    from_ticks,
    to_count,
    to_ticks,
)
from envysim.market.rules import PriceRules, PriceSpace
from envysim.market.season import with_limits
from envysim.market.supply import Supply
from envysim.market.terms import (
    LIMIT_KEYS,
    MarketTerms,
    PerItem,
    SellerTerms,
    listed_rules,
    per_item,
    stated_limits,
)
from envysim.market.tiers import Tiers
from envysim.market.valuations import Valuations
from envysim.notebook import Shown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Market", "check_market"]


class Market(MarketFields, Shown):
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
        to_order: Marks the items that are made to order.
        days: Each day's people, if days differ. `population` is then their mean.
        choice: The choice rule, with its `kind` and `scale`.
        scale: Each row's logit scale, or None.
        segments: Each row's segment, or None.
        attributes: A DataFrame that describes each row, or None.
        categories, deals: As they were stated; empty without any.
        has_baskets: Whether it has several categories, or a discount.
        season: The keys of `[market.season]` as attributes, or None.
        oracle: A user's own oracle, or None.
        notes: How the input was read, and what was rounded.
        name, period, currency: The title of its pages, what a round is, and the sign of its money.
    """

    @classmethod
    def from_array(
        cls,
        values: ArrayLike | csr_array,
        *,
        consumers: Sequence[object] | None = None,
        items: Sequence[object] | None = None,
        counts: ArrayLike | None = None,
        segments: Sequence[str] | None = None,
        population: int | Mapping[str, int] | None = None,
        sold: Any = None,
        **terms: Unpack[MarketTerms],
    ) -> Market:
        """A market from a dense or sparse array with a row per consumer and a column per item.

        Args:
            values: What each would pay. 0 and NaN mean no interest.
            consumers, items: Their names; by default "1", "2", …
            counts: How many identical people each row stands for.
            segments: Each row's segment.
            population: Rescales the rows to this many people, or to the mean of a table by day.
            sold: Today's sales by item, or a table of them, to which the values are calibrated.
            terms: The keys of a scenario's `[market]`, such as `costs`, `resources`, `variety`,
                `prices`, `competitors` and `sample`; also `constraints`, `is_feasible`, `oracle`.

        Returns:
            The market.

        >>> Market.from_array([[3, 0], [2, 5]], items=["loaf", "tart"], caps={"tart": 1})
        <Market: 2 consumers, 2 items, 3 valuations>
        """
        valuations, rows, columns, notes = read_array(values, consumers, items, counts)
        market = cls(valuations, rows, columns, segments=segments, notes=notes, **terms)
        people, days = split_population(population)
        if people is not None:
            from envysim.market.frames import demand_of, rescaled

            market = market.replace(**rescaled(demand_of(market), people), days=days)
        return market._held_to(sold, people)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        population: int | Mapping[str, int] | None = None,
        **keywords: Any,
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

        sold = keywords.pop("sold", None)
        people, days = split_population(population)
        demand, terms = demand_from_frame(frame, people, keywords)
        terms = {"days": days, **terms}
        return cls(**demand, **terms)._held_to(sold, people)

    def _held_to(self, sold: Any, population: int | None) -> Market:
        """The market calibrated to today's sales, if any are given."""
        if sold is None:
            return self
        from envysim.studies.calibration import calibrated

        return calibrated(self, sold, has_population=population is not None)

    @property
    def has_rules(self) -> bool:
        """Whether price rules, tax, fixed costs or tiers apply, which the paper's model lacks."""
        has_tiers = any(isinstance(rule, Tiers) for rule in self.constraints)
        return bool(has_tiers or self.rules or self.rules.tax or self.fixed_cost_ticks.any())

    @property
    def is_uncertain(self) -> bool:
        """Whether the table leaves demand open: a sample, choice by logit, or days that differ."""
        return self.sample or self.scale is not None or bool(self.days)

    @cached_property
    def price_space(self) -> PriceSpace:
        """The price rules as arrays, with an entry for each of `offers`."""
        if not self.has_baskets:
            return self.rules.space(self.items, self.cost_ticks)
        return self.list_rules.space(self.offers.names, self.offers.dearest(self.cost_ticks))

    @cached_property
    def list_rules(self) -> PriceRules:
        """The rules on all `offers`. A deal's margin is reckoned at its parts' highest tax."""
        tax = dict(self.rules.tax)
        for deal in (self.offers[entry] for entry in self.offers.deals if tax):
            tax[deal.name] = max(tax.get(self.items[i], 0) for part in deal.parts for i in part)
        return replace(self.rules.spelt_out(), tax=tax)

    def refuse_baskets(self, what: str) -> None:
        """Raise an `InputError` that names `what`, if there are categories, deals or discounts."""
        if self.has_baskets:
            key = ("categories",) if len(self.categories) > 1 else ("prices", "discounts")
            raise InputError(
                f"{what} is for people who each buy one item, at one price for all.",
                remedy="It cannot take categories, deals or discounts.",
                key=("market", *key),
            )

    @cached_property
    def supply(self) -> Supply:
        """The constraints as arrays."""
        if self.is_uncertain or self.has_baskets:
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
        self.refuse_baskets("This method")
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
        return self.net.replace(prices=None, fixed_costs=None, sample=False, choice=None, days=None)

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
        self.refuse_baskets("A competitor's own pricing")
        fields, asked = self.fields(), prices or {}
        fields["season"] = None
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
        tax = self.price_space.tax[: len(paid)]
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
        added["resources"] = with_limits(added.get("resources"), changes.get("season", self.season))
        rules = {rule.label: rule for rule in stated_limits(added, self.items)}
        kept = changes.pop("constraints", self.constraints)
        constraints = [rules.pop(getattr(rule, "label", ""), rule) for rule in listed_rules(kept)]
        fields = self.fields()
        fields["constraints"] = [*constraints, *rules.values()]
        if (table := changes.get("valuations")) is not None:
            fields["survey"] = None
            if table.n_items == len(self.items) < len(self.all_items) and "items" not in changes:
                changes["valuations"] = joined(table, self.all_valuations)
        if self.rules.tested and isinstance(changes.get("prices"), Mapping):
            changes["prices"] = {"tested": self._tested_amounts(), **changes["prices"]}
        if "deals" in changes:
            fields["prices"] = self.rules.without(self.deals.keys() - {*(changes["deals"] or ())})
        if "competitors" in changes and "items" not in changes:
            return Market(**self._without_leavers(fields | changes))
        return Market(**fields | changes)

    def _tested_amounts(self) -> dict[str, list[float]]:
        """A study's range is no rule of the seller's, so it outlasts new rules."""
        return {item: [*map(from_ticks, ends)] for item, ends in self.rules.tested.items()}

    def _without_leavers(self, fields: dict[str, Any]) -> dict[str, Any]:
        rivals = read_competitors(fields["competitors"], self.all_items, []).values()
        staying = {*self.items, *(item for rival in rivals for item in rival.prices)}
        columns = [number for number, item in enumerate(self.all_items) if item in staying]
        if (survey := fields["survey"]) is not None:
            survey = survey.with_columns(columns)
        table, items = with_columns(fields["valuations"], columns), np.take(self.all_items, columns)
        gone = set(self.all_items) - staying
        kept = {
            c: [i for i in own if i not in gone] for c, own in (fields["categories"] or {}).items()
        }
        fields["categories"] = {name: own for name, own in kept.items() if own}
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
        return smaller.replace(survey=self.survey) if self.sample or self.basis else smaller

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
        return part.replace(**self._scaled_terms(factor))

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


def check_market(caller: str, market: object) -> None:
    """Raise an `InputError` unless this is a market."""
    if not isinstance(market, Market):
        raise InputError(
            f"{caller} needs a Market, not a {type(market).__name__}. Make one with "
            "envysim.load_market, Market.from_frame or Market.from_array."
        )
