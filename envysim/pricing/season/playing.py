"""Many seasons played under a policy, with the same arrivals for every policy."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from envysim.compiling import kernel
from envysim.demand.choices import Floats
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.season.problem import History, Marks, Policy, Problem

__all__ = ["Fixed", "Played", "play", "seasons_within"]

_LONGEST = 100_000  # arrivals that are drawn in a season; more come in blocks who act alike
_SEASONS = (48, 4_000)


@dataclass(frozen=True, eq=False)
class Fixed:
    """The policy that posts one list throughout, or a list by period, whatever sells."""

    prices: Ints

    def lists(self, period: int, left: Ints, is_open: Marks, history: History) -> Ints:
        return np.tile(self.prices[period] if self.prices.ndim > 1 else self.prices, (len(left), 1))


class Played(NamedTuple):
    """What the seasons brought.

    Attributes:
        profit, left: By season, with the salvage; and the steps of each stock at the end.
        prices: By period and item, the 10%, 50% and 90% points and the mean of the posted prices.
        offered, sales: By period and item, the chance that it is on offer, and the mean copies.
        stock: By period and stock, those points and the mean of the steps at the period's end.
    """

    profit: Floats
    left: Ints
    prices: Floats
    offered: Floats
    sales: Floats
    stock: Floats


def seasons_within(problem: Problem, work: float, each_list: float) -> int:
    """How many seasons can be played for some work, in units of about 10 nanoseconds."""
    table = problem.visitors.net.table
    arrivals = min(problem.volume.sum(), _LONGEST) * (15 + table.n_pairs / max(table.n_rows, 1))
    each = arrivals + problem.periods * (each_list + 3 * problem.items)
    return int(np.clip(work / each, *_SEASONS))


def play(
    problem: Problem, policy: Policy, seasons: int, seed: int, *, is_brief: bool = False
) -> Played:
    """Play some seasons. Where the demand is in doubt, they share out the likely populations.

    Args:
        problem: The season.
        policy: What to post.
        seasons: How many.
        seed: With the same seed, the same people come whatever the policy.
        is_brief: Leave out the figures by period.
    """
    rng, use, items = np.random.default_rng(seed), csc_array(problem.use), problem.items
    takes = use.indptr.astype(np.int64), use.indices.astype(np.int64), use.data
    worlds = (problem.doubts or [problem.visitors])[:seasons]
    cuts = np.linspace(0, seasons, len(worlds) + 1).astype(int).tolist()
    block = max(math.ceil(problem.volume.sum() / _LONGEST), 1)
    left = np.tile(problem.stock, (seasons, 1))
    history = History(*(part.repeat(seasons, axis=0) for part in problem.start))
    profit, periods = np.zeros(seasons), []
    for period, means in enumerate(problem.arrivals):
        left[:, problem.refills] = problem.stock[problem.refills]
        lists = problem.posted(policy, period, left, history)
        history = history.after(lists) if problem.terms.has_memory else history
        charged = problem.charged(lists)
        sold = np.zeros_like(charged)
        for world, first, end in zip(worlds, cuts, cuts[1:], strict=False):
            mean, own = world.level * means.sum() / block, slice(first, end)
            if problem.is_single:
                # Stratified: each period brings its share of arrivals over the seasons.
                counts = (rng.permutation(end - first) + rng.random()) < mean * (end - first)
            else:
                counts = rng.poisson(mean, end - first)
            starts, table, scale = np.append(0, np.cumsum(counts)), world.net.table, world.net.scale
            queue = starts, world.draw(means, starts[-1], rng), rng.random(starts[-1])
            wants = table.row_start, table.item, table.value
            scales = np.zeros(0) if scale is None else scale
            _sell(*queue, *wants, scales, *takes, block, charged[own], left[own], sold[own])
        profit += (sold * problem.margins(charged)).sum(axis=1)
        if not is_brief:
            copies = sold.mean(axis=0).reshape(-1, items).sum(axis=0)
            periods.append((_spread(lists), (lists >= 0).mean(axis=0), copies, _spread(left)))
    profit += left @ problem.salvage + problem.odd_salvage
    parts = map(np.array, zip(*periods, strict=True)) if periods else [np.zeros(0)] * 4
    return Played(profit, left, *parts)


def _spread(amounts: Ints) -> Floats:
    """By column, the 10%, 50% and 90% points and the mean of the amounts that are not negative."""
    ordered, size = np.sort(amounts, axis=0), len(amounts)
    count = np.count_nonzero(amounts >= 0, axis=0)
    places = size - count + (np.array([[0.1], [0.5], [0.9]]) * count).astype(int)
    points = np.take_along_axis(ordered, np.minimum(places, size - 1), axis=0)
    mean = np.maximum(amounts, 0).sum(axis=0, dtype=float) / np.maximum(count, 1)
    return np.where(count > 0, np.vstack((points, mean)), np.nan).T


@kernel
def _sell(
    starts: Ints,
    rows: Ints,
    luck: Floats,
    row_start: Ints,
    column: Ints,
    value: Ints,
    scale: Floats,
    use_start: Ints,
    use_stock: Ints,
    use: Ints,
    block: int,
    charged: Ints,
    left: Ints,
    sold: Ints,
) -> None:
    """Serve each season's arrivals of one period, as `demand.choices.chances` has them choose."""
    items = len(use_start) - 1
    gains, choices = np.empty(items), np.empty(items, dtype=np.int64)
    is_open = np.empty(charged.shape[1], dtype=np.bool_)
    for season in range(len(starts) - 1):
        for offer in range(len(is_open) if starts[season] < starts[season + 1] else 0):
            is_open[offer] = charged[season, offer] != NOT_OFFERED
        for arrival in range(starts[season], starts[season + 1]):
            row, copies = rows[arrival], block
            while copies:
                size, best = 0, 0.0
                for pair in range(row_start[row], row_start[row + 1]):
                    if is_open[column[pair]]:
                        gains[size] = value[pair] - charged[season, column[pair]]
                        choices[size], best = column[pair], max(best, gains[size])
                        size += 1
                total = np.exp(-best / scale[row]) if len(scale) else 0.0
                for place in range(size):
                    gap = gains[place] - best
                    gains[place] = np.exp(gap / scale[row]) if len(scale) else 1.0 * (gap == 0)
                    total += gains[place]
                lot, place = luck[arrival] * total, 0
                while place < size and lot >= gains[place]:
                    lot, place = lot - gains[place], place + 1
                if place == size:
                    break
                offer, served = choices[place], copies
                terms = range(use_start[offer % items], use_start[offer % items + 1])
                for term in terms:
                    served = min(served, left[season, use_stock[term]] // use[term])
                for term in terms:
                    left[season, use_stock[term]] -= served * use[term]
                sold[season, offer] += served
                is_open[offer], copies = served == copies, copies - served
