"""Prices for a packing's limits, the bound that they prove, and a matching that follows them.

With a price y ≥ 0 on each limit, every row simply takes the pair of highest surplus, and

    y · limit + Σ over people of that surplus

is at least the weight of every feasible matching. To minimise this over y, the maximum is
smoothed at a temperature that falls in stages. The smoothing also tells how to split ties.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.market.money import Ints
from envysim.oracles.descent import descend
from envysim.oracles.kernels import fill, round_demand, soft_demand
from envysim.oracles.packing import Packing
from envysim.oracles.program import Floats

__all__ = ["FLOAT_MARGIN", "Stage", "fill_up", "stages"]

FLOAT_MARGIN = 1e-11  # far above the rounding in a bound's sums, as a share of their terms
_COOLING = (0.1, 0.02, 0.004, 0.0008)  # temperatures, as shares of a typical weight
_STEPS = 60
_SAMPLE_ROWS, _SAMPLE_STAGES = 10_000, 3
_FEW = 64  # one in so many
_LEANING = 6.0  # how many temperatures the strongest preference is worth


class Stage(NamedTuple):
    """The prices at one temperature, their bound, and a feasible matching's units."""

    multipliers: Floats
    bound: float
    typical: float  # the weight of a pair that is taken
    units: Ints


def stages(packing: Packing, preference: Ints | None = None) -> Iterator[Stage]:
    """Ever better prices, for as long as the caller wants them. Set-ups are ignored."""
    table, use = packing.table, packing.use.astype(float)
    by_column, limit = use.T.tocsr(), packing.limit.astype(float)
    share, surplus = np.empty(table.set_size), np.empty(table.n_rows)
    everything = float(table.counts @ table.best_value)
    people = max(1, int(table.counts @ (table.best_value > 0)))
    typical, multipliers = max(1.0, everything / people), np.zeros(len(limit))
    leaning = None if preference is None else preference * (_LEANING / preference.max(initial=1))
    wanted = table.demand * (people / max(1, table.demand.sum()))
    curvature = np.maximum(use.power(2) @ wanted, 1)

    def demand(weight: Floats, y: Floats, temperature: float) -> tuple[float, Floats]:
        pairs, load = (table.row_start, table.item, weight, table.counts), np.zeros(table.n_items)
        total = soft_demand(pairs, by_column @ y, temperature, share, surplus, load)
        return total + y @ limit, load

    schedule = [(coolness, _STEPS) for coolness in _COOLING]
    if guess := _on_a_sample(packing, preference):
        multipliers, typical = guess.multipliers, guess.typical
        schedule = [(_COOLING[_SAMPLE_STAGES - 1], 0), *schedule[_SAMPLE_STAGES - 1 :]]
    for coolness, steps in schedule:
        temperature = coolness * typical
        weight = packing.weight if leaning is None else packing.weight + temperature * leaning

        def dual(y: Floats, w: Floats = weight, t: float = temperature) -> tuple[float, Floats]:
            total, load = demand(w, y, t)
            return total, limit - use @ load

        scale = temperature / np.sqrt(curvature)
        multipliers = descend(dual, multipliers, scale, temperature, steps)
        price = by_column @ multipliers
        _, load = demand(weight, multipliers, temperature)
        served = load.sum()
        if coolness == _COOLING[0] and served < 1 and not clock.expired():
            continue
        units = _rounded(packing, weight, price, temperature, _keenest_first(surplus, temperature))
        if leaning is not None:
            demand(packing.weight, multipliers, temperature)
        bound = float(np.sum(table.counts * surplus) + multipliers @ limit)
        bound = min(bound + FLOAT_MARGIN * bound, everything) + FLOAT_MARGIN * everything
        typical = max(1.0, min(bound / max(served, 1), float(table.value.max(initial=1))))
        yield Stage(multipliers, bound, typical, units)
        if clock.expired():
            return


def _on_a_sample(packing: Packing, preference: Ints | None) -> Stage | None:
    """Prices for a sample of many rows. They are often good enough, and else a good start."""
    table = packing.table
    if table.n_rows <= 3 * _SAMPLE_ROWS:
        return None
    wanting = np.flatnonzero(table.best_value)
    rows = np.sort(np.random.default_rng(0).permutation(wanting)[:_SAMPLE_ROWS])
    sample = table.take(rows, table.counts[rows])
    limit = packing.limit * (sample.n_people / max(1, table.counts[wanting].sum()))
    if preference is not None:
        preference = replace(table, value=preference).take(rows, sample.counts).value
    smaller = replace(packing, table=sample, limit=np.ceil(limit).astype(np.int64))
    return list(islice(stages(smaller, preference), _SAMPLE_STAGES))[-1]


def fill_up(packing: Packing, price: Floats, units: Ints) -> Ints:
    """A feasible matching with unserved people added while they fit, the best buys first."""
    table, (start, limited, amount) = packing.table, packing.use_arrays
    copies = np.bincount(table.item, units, table.n_items).astype(np.int64)
    left = table.counts - np.bincount(table.row, units, table.n_rows).astype(np.int64)
    room, fits = packing.limit - packing.use @ copies, np.ones(table.n_items, dtype=bool)
    pairs = np.flatnonzero((left > 0)[table.row])
    loss = price[table.item[pairs]] - packing.weight[pairs]
    # The best few usually take all the room, and the rest need never be sorted.
    for most in (np.quantile(loss[::_FEW], 1 / _FEW) if len(loss) else 0, np.inf):
        fits[np.repeat(np.arange(table.n_items), np.diff(start))[amount > room[limited]]] = False
        if not fits.any():
            break
        best = np.flatnonzero(loss <= most)
        best = best[fits[table.item[pairs[best]]]]
        best = pairs[best[np.argsort(loss[best], kind="stable")]]
        added = left[table.row[best]]
        fill(packing.use_arrays, table.row[best], table.item[best], left, room, added)
        units[best] += added
    return units


def _keenest_first(surplus: Floats, temperature: float) -> Ints:
    """The rows by falling surplus. Many go only by its magnitude, and so are read in sequence."""
    if len(surplus) <= 3 * _SAMPLE_ROWS:
        return np.argsort(-surplus, kind="stable")
    return np.argsort(-np.log(1 + surplus / temperature).astype(np.int8), kind="stable")


def _rounded(
    packing: Packing, weight: Floats, price: Floats, temperature: float, rows: Ints
) -> Ints:
    table = packing.table
    pairs = (table.row_start, table.item, weight, table.counts)
    units, room = np.zeros(table.n_pairs, dtype=np.int64), packing.limit.copy()
    share, owed = np.empty(table.set_size), np.zeros(table.n_items + 1)
    round_demand(pairs, packing.use_arrays, rows, price, temperature, share, owed, room, units)
    return fill_up(packing, price, units)
