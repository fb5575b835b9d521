"""A season as arrays: its stocks, its arrivals, and the prices worth trying."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from envysim import size_limits
from envysim.compiling import lean_kernel
from envysim.demand.choices import Floats
from envysim.errors import InputError
from envysim.market.constraints import Exclusion, Linear, Resource, Variety
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints, to_ticks
from envysim.market.rules.space import NO_CEILING
from envysim.pricing.lists.ranges import (
    assortments,
    ends,
    grid_size,
    highest_needed,
    prices_between,
)
from envysim.pricing.season.visitors import Visitors, visitors_of

__all__ = ["History", "Marks", "Policy", "Problem", "Tally"]

Marks = NDArray[np.bool_]

_MOST_USES = 20_000_000  # stocks × items
_LOGIT_REACH = 8  # scales above the highest value, where next to nobody buys
_DIGITS = 0.03  # an estimated price is rounded to the power of ten below this share of it


class History(NamedTuple):
    """What several seasons have posted so far, by season and item.

    Attributes:
        posted: The last list.
        held: Each item's last price, also if it has since been withdrawn.
        changes: How often that has changed.
    """

    posted: Ints
    held: Ints
    changes: Ints

    @classmethod
    def empty(cls, seasons: int, items: int) -> History:
        nothing = np.full((seasons, items), NOT_OFFERED)
        return cls(nothing, nothing, np.zeros_like(nothing))

    def after(self, lists: Ints) -> History:
        """The history once these lists have been posted."""
        held = np.where(lists == NOT_OFFERED, self.held, lists)
        return History(lists, held, self.changes + ((held != self.held) & (self.held >= 0)))


class Policy(Protocol):
    """A rule for each period's list."""

    def lists(self, period: int, left: Ints, is_open: Marks, history: History) -> Ints:
        """By season and item, the prices for a period that counts from 0.

        They may include items that are sold out, which whoever posts them withdraws.
        """


class Tally(NamedTuple):
    """The copies and the margin that one arrival brings, by segment and item."""

    sales: Floats
    margins: Floats


class Problem:
    """A market's season. Money is in the user's unit, and prices are in ticks.

    A stock is counted in *steps*, the largest amount that divides every item's use of it. A limit
    that holds in each period is a stock that is refilled; those come after the season's own.

    Attributes:
        market: Without its discounts.
        pays: The share of a price that people pay, without a discount and then with each.
        names: The season's own stocks.
        use: The steps that a copy takes, by stock and item.
        step, stock, salvage: For each stock, a step in ticks, the steps, and what one fetches.
        arrivals: The means, by period and segment.
        start: What was posted before the first period.
        also: Lists whose prices are worth considering, today's first.
    """

    def __init__(self, market: Market) -> None:
        assert market.season is not None
        _refuse_unsupported(market)
        self.terms, discounts, self._coin = (
            market.season,
            market.rules.discounts,
            market.offers.coin,
        )
        self._paying = TICKS - np.array([0, *(own.shares[0] for own in discounts.values())])
        self.pays = np.maximum(self._paying / TICKS, 1e-6)
        if discounts:
            market = market.replace(prices=replace(market.rules, discounts={}))
        self.market, self.space = market, market.price_space
        self.visitors, self.doubts = visitors_of(market, list(discounts))
        self.is_single = self.terms.process == "single"
        self.arrivals = self.terms.means(market.population)
        if self.is_single:
            self.arrivals /= np.maximum(self.arrivals.sum(axis=1, keepdims=True), 1)
        self.volume = self.arrivals.sum(axis=1)
        self.periods, self.items = len(self.volume), len(market.items)
        self.names = list(self.terms.stock)
        self._read_stocks()
        self.start = History.empty(1, self.items)
        self.also = self.space.current[None, :]
        self._kept = self.space.kept / TICKS

    def _read_stocks(self) -> None:
        market, terms, index = self.market, self.terms, self.space.index
        used_up = (r for r in market.supply.linear if not isinstance(r, Variety | Exclusion))
        linear = {rule.label: rule.terms(market.items) for rule in used_up}
        rows = [
            (to_ticks(amount, name), {name: TICKS} if name in index else linear[label].use)
            for name, amount in terms.stock.items()
            for label in [f"{Resource.kind} {name!r}"]
        ]
        busiest = self.volume.max()
        most = 1 if self.is_single else math.ceil(busiest + 8 * math.sqrt(busiest) + 8)
        limits = [(row.limit, row.use) for row in linear.values()]
        limits += [(cap * TICKS, {item: TICKS}) for item, cap in market.caps.items()]
        rows += [
            (limit, use)
            for limit, use in limits
            if limit < min(most * max(use.values(), default=0), size_limits.AMOUNT * TICKS)
        ]
        size_limits.refuse_above(len(rows) * self.items, _MOST_USES, "stocks × items", "Split it.")
        use = np.zeros((len(rows), self.items), dtype=np.int64)
        for number, (_, amounts) in enumerate(rows):
            use[number, self.space.numbers(amounts)] = list(amounts.values())
        self.step = np.where(use.any(axis=1), np.gcd.reduce(use, axis=1), TICKS)
        self.use = use // self.step[:, None]
        self.stock = np.array([limit for limit, _ in rows], dtype=np.int64) // self.step
        self.refills = np.arange(len(rows)) >= len(self.names)
        fetches = np.zeros(len(rows))
        fetches[~self.refills] = [terms.salvage.get(name, 0) for name in self.names]
        self.salvage = fetches * self.step / TICKS
        # Less than a step is always left over.
        self.odd_salvage = sum(terms.stock[n] * v for n, v in terms.salvage.items())
        self.odd_salvage -= float(self.salvage @ self.stock)

    def available(self, left: Ints) -> Marks:
        """By season and item, whether the stocks left allow one more copy."""
        is_open = np.empty((len(left), self.items), dtype=bool)
        _mark_open(left, self._uses, is_open)
        return is_open

    def posted(self, policy: Policy, period: int, left: Ints, history: History) -> Ints:
        """A policy's lists, without what is sold out."""
        is_open = self.available(left)
        return np.where(is_open, policy.lists(period, left, is_open, history), NOT_OFFERED)

    @cached_property
    def _uses(self) -> Ints:
        return np.column_stack((*np.nonzero(self.use), self.use[self.use > 0]))

    def charged(self, lists: Ints) -> Ints:
        """`Offers.charged` for many lists at once, with the groups end to end on the last axis."""
        found, coin = [lists], self._coin
        for paying in self._paying[1:]:
            coins, rest = np.divmod(lists, coin)
            rounded = (coins * paying + (rest * paying + coin * TICKS // 2) // coin) // TICKS * coin
            found.append(np.minimum(rounded, lists) if paying < TICKS else lists)
        return np.concatenate(found, axis=-1)

    def margins(self, charged: Ints) -> Floats:
        """What a sale at each of these charges earns."""
        groups = charged.shape[-1] // self.items
        costs = np.tile(self.market.cost_ticks / TICKS, groups)
        return charged * np.tile(self._kept, groups) - costs

    def tally(self, prices: Ints, visitors: Visitors | None = None) -> Tally:
        """What one arrival brings under a list."""
        visitors, segments = visitors or self.visitors, self.arrivals.shape[1]
        charged = self.charged(prices)[: visitors.net.table.n_items]
        bought = visitors.buying(charged, segments)
        parts = (bought, bought * self.margins(charged))
        return Tally(*(part.reshape(segments, -1, self.items).sum(axis=1) for part in parts))

    @cached_property
    def mixes(self) -> tuple[Floats, Ints]:
        """The different shares of the segments among a period's arrivals, and each period's."""
        shares = self.arrivals / np.maximum(self.volume, 1e-300)[:, None]
        found, of_period = np.unique(shares.round(14), axis=0, return_inverse=True)
        return found, of_period.ravel()

    @cached_property
    def has_substitutes(self) -> bool:
        """Whether anybody chooses between two of our items."""
        return self.visitors.net.table.set_size > 1

    @cached_property
    def has_links(self) -> bool:
        """Whether a rule ties one item's price, or its being on offer, to another's."""
        space = self.space
        is_counted = space.max_changes is not None or assortments(self.market)
        return bool(space.ladders or space.same or is_counted)

    def transitions(self, options: int) -> Ints:
        """One item's memory of its prices: by state and option, the next state, or −1.

        Option 0 withdraws the item, and the others are its prices, falling. State 0 is before any
        price; state `option + options × changes` holds that option after so many changes.
        """
        terms = self.terms
        if not terms.has_memory:
            return np.zeros((1, options + 1), dtype=np.int64)
        state, option = np.ogrid[: 1 + options * (1 + self.most_changes), : options + 1]
        changes, held = np.divmod(state - 1, max(options, 1))
        changes = np.where(state > 0, changes + (option != held + 1), 0)
        is_barred = changes > self.most_changes if self.counts_changes else np.False_
        if terms.direction:
            wrong = option < held + 1 if terms.direction == "down" else option > held + 1
            is_barred = is_barred | (wrong & (state > 0))
        following = np.where(is_barred, -1, option + options * changes * self.counts_changes)
        return np.where(option == 0, state, following)

    def may_follow(self, prices: Ints) -> Marks:
        """Whether each list may be posted in the first period, after what was posted before."""
        held, direction = self.start.held[0], self.terms.direction
        step = np.where((prices >= 0) & (held >= 0), prices - held, 0)
        is_wrong = step > 0 if direction == "down" else (step < 0) & (direction == "up")
        return ~(is_wrong | ((step != 0) & (self.terms.max_changes == 0))).any(axis=-1)

    @property
    def counts_changes(self) -> bool:
        """Whether `max_changes` can bind."""
        return self.terms.max_changes is not None

    @property
    def most_changes(self) -> int:
        """The highest count of changes that a state of `transitions` holds."""
        return min(self.terms.max_changes or 0, self.periods)

    def memory(self, options: Ints, counts: Ints | int, held: Ints, changes: Ints) -> Ints:
        """By season and item, the state in `transitions`, given each item's prices by option."""
        option = (options == held[:, :, None]).argmax(axis=2)
        # Changes that the periods left could not use up anyway count as none.
        spare = np.clip((self.terms.max_changes or 0) - changes, 0, self.most_changes)
        return np.where(option > 0, option + counts * (self.most_changes - spare), 0)

    @cached_property
    def ranges(self) -> tuple[Ints, Ints]:
        """Each item's lowest allowed price, and its highest that is worth trying."""
        rows, top = self.visitors.net, np.zeros(self.items)
        value = (rows.table.value + self._coin * (len(self.pays) > 1)) / self.pays[
            rows.table.item // self.items
        ]
        if rows.scale is not None:
            floor = (self.market.cost_ticks + self.salvage @ self.use * TICKS) / (
                self._kept * TICKS
            )
            value = np.maximum(value, floor[rows.table.item % self.items])
            value += _LOGIT_REACH * rows.scale[rows.table.row]
        np.maximum.at(top, rows.table.item % self.items, value)
        reach = np.minimum(top + 1, size_limits.AMOUNT * TICKS).astype(np.int64)
        return ends(self.space)[0], highest_needed(self.space, reach)

    def menu(self, item: int, most: int, near: Floats | None = None) -> tuple[Ints, bool]:
        """About `most` of an item's allowed prices, falling, and whether no other can do better.

        Args:
            item: Its number.
            most: How many.
            near: The prices to come close to, if not all fit; by default, spread over its values.
        """
        space, rows = self.space, self.visitors.net
        low, high = (int(end[item]) for end in self.ranges)
        table, is_tied = rows.table, self.has_links or space.must_offer[item]
        pairs = np.flatnonzero(table.item % self.items == item)
        if low == NOT_OFFERED or not (len(pairs) or is_tied or self.also[0, item] >= 0):
            return np.zeros(0, dtype=np.int64), True
        ceiling = space.round_down(item, NO_CEILING)
        top = high if rows.scale is None else ceiling
        if grid_size(space, item, low, top) <= most:
            return prices_between(space, item, low, top)[::-1], True
        values = table.value[pairs] / self.pays[table.item[pairs] // self.items]
        is_alone = not (self.has_substitutes or self.has_links or len(self.pays) > 1)
        is_known = rows.scale is None and not self.market.sample
        wanted, distinct = near, np.unique(values)
        if is_complete := is_alone and rows.scale is None and len(distinct) <= most:
            wanted = distinct
        elif wanted is None:
            lowest = max(np.quantile(values, 0.05) / 2 if len(pairs) else 0, low, high / 1_000, 1)
            wanted = np.geomspace(min(lowest, high) or 1, high or 1, most - most // 3)
            levels = 1 - np.linspace(0, 1, most // 3) ** 2
            wanted = np.append(wanted, np.quantile(values, levels) if len(pairs) else [])
        if is_known and not is_complete and len(distinct):
            # Up to the next value, a higher price loses nobody but to a substitute.
            above = distinct[np.minimum(np.searchsorted(distinct, wanted), len(distinct) - 1)]
            few = distinct[: most * (len(distinct) <= most)]
            wanted = np.append(above, few) if is_alone else np.append(_neat(wanted), few)
        elif not is_complete:
            wanted = _neat(wanted)
        given = [p for p in self.also[:, item].tolist() if p >= 0]
        prices = np.append(wanted, [high] * int(is_tied) + given).astype(np.int64).tolist()
        allowed = {max(space.round_down(item, price), low) for price in prices}
        return np.array(sorted(allowed, reverse=True), dtype=np.int64), is_complete


@lean_kernel
def _mark_open(left: Ints, uses: Ints, is_open: Marks) -> None:
    for season in range(len(left)):
        for item in range(is_open.shape[1]):
            is_open[season, item] = True
        for term in range(len(uses)):
            if left[season, uses[term, 0]] < uses[term, 2]:
                is_open[season, uses[term, 1]] = False


def _neat(prices: Floats) -> Floats:
    unit = 10 ** np.floor(np.log10(np.maximum(prices * _DIGITS, 1)))
    return np.rint(prices / unit) * unit


def _refuse_unsupported(market: Market) -> None:
    found = ["fixed_costs"] if market.fixed_costs else []
    found += ["categories or deals"] if len(market.categories) > 1 else []
    for segment, discount in market.rules.discounts.items():
        found += [f"a choice of discounts for {segment!r}"] if len(discount.shares) > 1 else []
    for rule in market.constraints:
        if not isinstance(rule, Linear):
            found.append(rule.label)
        elif isinstance(rule, Resource) and any(rule.setup.values()):
            found.append(f"the setup of {rule.label}")
    if found:
        raise InputError(
            f"a season cannot be planned with {found[0]}.",
            remedy="Remove that, or price one period without the season.",
            key=["market", "season"],
        )
