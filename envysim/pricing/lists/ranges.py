"""What the rules allow of a list as a whole: its ends, its links, and how many items it offers."""

import math
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from envysim.market.constraints import Exclusion, Variety
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.rules.space import NEVER_REPEATS, NO_CEILING, PriceSpace
from envysim.market.tiers import Tiers

__all__ = [
    "Assortment",
    "Links",
    "assortments",
    "ends",
    "features_of",
    "grid_size",
    "highest_list",
    "highest_needed",
    "is_legal",
    "is_nested",
    "links_of",
    "lowest_list",
    "most_offered",
    "neighbours",
    "price_ranges",
    "price_unit",
    "prices_between",
]

_MOST_PASSES = 2_000  # beyond one for each item; only grids that seldom meet take so many


class Assortment(NamedTuple):
    """At most `most` of these items are on offer."""

    items: Ints
    most: int


class Links(NamedTuple):
    """For each entry, price[dearer] ≥ price[cheaper] + gap. A gap may be negative."""

    cheaper: Ints
    dearer: Ints
    gap: Ints


def assortments(market: Market) -> list[Assortment]:
    """The varieties and exclusions, which count an item on offer even if it is not made."""
    rules = (rule for rule in market.constraints if isinstance(rule, Variety | Exclusion))
    terms = (rule.terms(market.items) for rule in rules)
    return [Assortment(market.price_space.numbers(t.setup), t.limit // TICKS) for t in terms]


def features_of(market: Market) -> Ints:
    """By entry, bits for its features. Of any two on offer, one must have all the other's.

    What is no tier has every bit, and so goes with anything.
    """
    features = np.full(len(market.price_space.current), -1, dtype=np.int64)
    for tiers in (rule for rule in market.constraints if isinstance(rule, Tiers)):
        features[market.price_space.numbers(tiers.items or ())] = tiers.features
    return features


def is_nested(features: Ints) -> bool:
    """Whether each of these has all the bits of the next smaller."""
    rising = np.sort(features[features >= 0])
    return not np.any(rising[:-1] & ~rising[1:])


def most_offered(market: Market) -> int:
    """How many items the tightest assortment lets a list have."""
    size = len(market.items)
    return min([size, *(size - len(items) + most for items, most in assortments(market))])


def ends(space: PriceSpace) -> tuple[Ints, Ints]:
    """Each item's lowest and highest allowed price, or NOT_OFFERED if it has none."""
    each = range(len(space.low))
    low = np.array([space.round_up(item, 0) for item in each], dtype=np.int64)
    return low, np.array([space.round_down(item, NO_CEILING) for item in each], dtype=np.int64)


def grid_size(space: PriceSpace, item: int, low: int, high: int) -> int:
    """How many prices of an item's grid lie from `low` to `high`."""
    period, residues = space.grids[item]
    counts = ((int(high) - rest) // period - (int(low) - 1 - rest) // period for rest in residues)
    return max(0, sum(counts))


def prices_between(space: PriceSpace, item: int, low: int, high: int) -> Ints:
    """The prices of an item's grid from `low` to `high`, rising."""
    period, residues = space.grids[item]
    turns = np.arange(low // period, high // period + 1, dtype=np.int64)
    prices = np.add.outer(turns * period, np.array(residues, dtype=np.int64)).ravel()
    return prices[(prices >= low) & (prices <= high)]


def neighbours(space: PriceSpace, item: int, amounts: Ints) -> Ints:
    """The prices of an item's grid that lie next to some amounts, on either side."""
    period, residues = space.grids[item]
    turn, rest = np.divmod(amounts, period)
    above = np.searchsorted(residues, rest, "right")
    further, place = np.divmod(np.append(above - 1, above), len(residues))
    return (np.tile(turn, 2) + further) * period + np.take(residues, place)


def price_unit(market: Market) -> int:
    """In some best plan, the price of everything that sells is a multiple of this."""
    space = market.price_space
    amounts = [gap for _, gap in space.ladders]
    for item, (period, residues) in enumerate(space.grids):
        if period > 1:
            amounts += [period % NEVER_REPEATS, *residues]
            continue
        amounts.append(int(space.high[item]) % NO_CEILING)
        if space.low[item] < space.high[item]:
            amounts += [market.net_valuations.unit, max(int(space.current[item]), 0)]
    return max(math.gcd(*amounts), 1)


def highest_needed(space: PriceSpace, reach: Ints) -> Ints:
    """For each item, an allowed price above which no list need go.

    Args:
        reach: For each item, a price from which on all higher ones are equally good.
    """
    low, high = ends(space)
    needed = np.maximum(np.maximum(reach, low), space.current).tolist()
    groups = [*space.ladders, *((items, 0) for items in space.same)]
    linked: dict[int, frozenset[int]] = {}
    for items in (items.tolist() for items, _ in groups):
        part = frozenset(items).union(*(linked.get(item, ()) for item in items))
        linked |= dict.fromkeys(part, part)
    widest = max((gap for _, gap in groups), default=0)
    for part in (part for part in set(linked.values()) if len(part) > 1):
        # Above all that matters, prices can drop by a period that all the grids share, until
        # no two neighbours are further apart than that and a gap.
        periods = {item: space.grids[item].period for item in part}
        shared = math.lcm(*(period for period in periods.values() if period != NEVER_REPEATS))
        base = max(int(high[i]) if periods[i] == NEVER_REPEATS else needed[i] for i in part)
        for item in part:
            needed[item] = min(base + len(part) * (widest + shared), NO_CEILING)
    rounded = np.array([space.round_up(*entry) for entry in enumerate(needed)], dtype=np.int64)
    return np.where(rounded == NOT_OFFERED, high, rounded)


def price_ranges(market: Market) -> tuple[Ints, Ints]:
    """Each item's lowest and highest price worth trying, or NOT_OFFERED, for known values."""
    space = market.price_space
    low, high = ends(space)[0], highest_needed(space, market.net_valuations.top_value + 1)
    links = links_of(space, space.must_offer)
    for end, settle in ((low, lowest_list), (high, highest_list)):
        linked = settle(space, np.where(space.must_offer, end, NOT_OFFERED), links)
        if linked is not None:
            end[space.must_offer] = linked[space.must_offer]
    return low, high


def links_of(space: PriceSpace, offered: np.ndarray, *, all_pairs: bool = False) -> Links:
    """The ladders and equal prices among some items, by neighbours or else by `all_pairs`."""

    def pairs(items: Ints) -> Iterator[tuple[int, int]]:
        kept = items[offered[items]].tolist()
        return combinations(kept, 2) if all_pairs else pairwise(kept)

    found = [(*pair, gap) for items, gap in space.ladders for pair in pairs(items)]
    for items in space.same:
        found += [link for a, b in pairs(items) for link in ((a, b, 0), (b, a, 0))]
    return Links(*np.array(found, dtype=np.int64).reshape(-1, 3).T)


def highest_list(space: PriceSpace, ceilings: Ints, links: Links) -> Ints | None:
    """The highest allowed prices up to these that keep to the links; None if there are none.

    Such lists are closed under taking the higher price item by item, so one is highest in all.
    An item with the ceiling NOT_OFFERED stays so, and no link may name it.
    """
    return _settle(space, ceilings, links, rising=False)


def lowest_list(space: PriceSpace, floors: Ints, links: Links) -> Ints | None:
    """The lowest allowed prices from these on that keep to the links; None if there are none."""
    return _settle(space, floors, links, rising=True)


def _settle(space: PriceSpace, start: Ints, links: Links, *, rising: bool) -> Ints | None:
    prices, wanted = start.copy(), start.copy()
    rounded = space.round_up if rising else space.round_down
    moved = np.flatnonzero(start != NOT_OFFERED)
    for _ in range(len(start) + _MOST_PASSES):
        prices[moved] = [rounded(item, wanted[item]) for item in moved.tolist()]
        if np.any(prices[moved] == NOT_OFFERED):
            return None
        wanted = prices.copy()
        if rising:
            np.maximum.at(wanted, links.dearer, prices[links.cheaper] + links.gap)
        else:
            np.minimum.at(wanted, links.cheaper, prices[links.dearer] - links.gap)
        if not len(moved := np.flatnonzero(wanted != prices)):
            return prices
    return None


def is_legal(market: Market, prices: Ints) -> bool:
    """Whether a list keeps to the price rules, the varieties and the exclusions."""
    space, offered = market.price_space, prices != NOT_OFFERED
    cheaper, dearer, gap = links_of(space, offered)
    changes = np.count_nonzero(prices != space.current)
    return bool(
        all(space.round_down(i, prices[i]) == prices[i] for i in np.flatnonzero(offered).tolist())
        and np.all(offered >= space.must_offer)
        and np.all(prices[dearer] >= prices[cheaper] + gap)
        and (space.max_changes is None or changes <= space.max_changes)
        and all(offered[limit.items].sum() <= limit.most for limit in assortments(market))
        and is_nested(features_of(market)[offered])
        and not (market.deals and _has_idle_deal(market, prices))
    )


def _has_idle_deal(market: Market, prices: Ints) -> bool:
    """Whether a deal lacks a part, or costs no less than its dearest parts do singly."""
    singly = market.offers.dearest(np.where(prices == NOT_OFFERED, -np.inf, prices))
    return any(NOT_OFFERED != prices[deal] >= singly[deal] for deal in market.offers.deals)
