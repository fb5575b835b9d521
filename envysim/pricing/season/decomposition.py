"""A policy for a season too large to solve exactly: decomposition (Liu and van Ryzin, 2008).

Each stock has a dynamic programme of its own, in which the others are charged at bid prices. Those
start as the duals of the fluid linear programme, and are then taken from seasons that the policy
plays, so that each programme meets the others' ups and downs (a mean-field iteration).

Where items compete, demand is measured one dial at a time around a reference list. That list comes
from the one-period solver, and moves to what the policy in fact posts in each phase of the season.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet

from envysim import clock, size_limits
from envysim.demand.choices import Floats
from envysim.market.money import NOT_OFFERED, Ints
from envysim.oracles.program import Program
from envysim.pricing.lists.ranges import assortments, is_legal, links_of
from envysim.pricing.season.playing import play, seasons_within
from envysim.pricing.season.problem import History, Marks, Problem
from envysim.pricing.season.reference import reference_list
from envysim.pricing.season.values import Dials, Stocks, backward, choose, commitments, frontier

__all__ = ["Decomposition", "decompose"]

_PHASES, _RECENTRINGS, _ITERATIONS = 4, 3, 6
_RING = np.array([0.015, 0.035, 0.06, 0.095, 0.14, 0.2, 0.28, 0.39, 0.54, 0.8])  # in log price
_PRICES_ALONE = 40
_LEVELS, _COMMITMENT_LEVELS, _CHARGES = 256, 64, 32
_MOST_CELLS, _MOST_PAIRS = 20_000_000, 400_000
_PATHS, _PATH_WORK, _TRIAL_WORK = 64, 1e7, 3e7
_PARTS = 4  # of a Poisson use
_BARRED, _NO_EXTRA = -1e250, np.zeros((0, 0, 0))


def decompose(problem: Problem, seed: int) -> Decomposition:
    """The best of the policies around a few reference lists, by the same played seasons."""
    phases = min(_PHASES, problem.periods)
    whole = reference_list(problem, seed)
    problem.also = np.vstack((problem.also, whole))
    best = found = Decomposition(problem, np.tile(whole, (phases, 1)))
    if problem.has_substitutes and len(problem.mixes[0]) > 1 and not problem.terms.has_memory:
        best = found = Decomposition(problem, found.by_phase(seed))
    most = -np.inf
    for _ in range(_RECENTRINGS):
        found.improve(seed)
        if not problem.has_substitutes:
            break
        played = play(problem, found, seasons_within(problem, _TRIAL_WORK, found.work), seed + 1)
        if played.profit.mean() <= most:
            break
        best, most = found, played.profit.mean()
        references = found.recentred(played.prices[:, :, 1], played.offered)
        if clock.expired() or np.array_equal(references, found.references):
            break
        found = Decomposition(problem, references)
    return best


class Decomposition:
    """Each stock's value by period and level, and the effect of each dial's options.

    Args:
        references: For each phase of the season, a list that keeps to the rules.

    Attributes:
        options: By item and option, the price.
        bids: Each stock's dual in the fluid linear programme.
        work: Of choosing one list, in units of about 10 nanoseconds.
    """

    def __init__(self, problem: Problem, references: Ints) -> None:
        self._problem, self.references = problem, references
        spent = np.cumsum(problem.volume) - problem.volume / 2
        phase = (spent / (problem.volume.sum() or 1) * len(references)).astype(int)
        self._phase = np.minimum(phase, len(references) - 1)
        self._set_dials()
        self._measure()
        self._set_stocks()
        self._by_period: dict[int, tuple[Floats, Floats]] = {}
        self._commitments: Floats | None = None
        self._paths: list[tuple[Ints, Floats]] | None = None

    def _set_dials(self) -> None:
        problem, space, offered = self._problem, self._problem.space, self.references[0] >= 0
        groups = DisjointSet(range(problem.items))
        for items in space.same:
            for item in items.tolist():
                groups.merge(int(items[0]), item)
        # Of items with one price, those that the reference leaves out stay out.
        members = [sorted([i for i in part if offered[i]] or part) for part in groups.subsets()]
        menus = [self._menu(items) for items in members]
        prices = np.full((len(members), max(map(len, menus)) + 2), NOT_OFFERED)
        self._members = np.zeros((len(members), problem.items), dtype=bool)
        for dial, (own, menu) in enumerate(zip(members, menus, strict=True)):
            prices[dial, 1 : len(menu) + 1], self._members[dial, own] = menu, True
        self._prices = prices = np.ascontiguousarray(prices[:, : max(prices.shape[1] - 1, 2)])
        self._dial, self._lead = self._members.argmax(axis=0), self._members.argmax(axis=1)
        self._is_listed = self._members.sum(axis=0) > 0
        self.options = np.where(self._is_listed[:, None], prices[self._dial], NOT_OFFERED)
        self._first_option = np.arange(problem.items) * prices.shape[1]
        self._starts = self._choices(self.references)

    def _menu(self, items: list[int]) -> Ints:
        problem, own = self._problem, self.references[:, items].max(axis=1)
        own, near, most = np.unique(own[own >= 0]), None, _PRICES_ALONE
        if problem.has_substitutes and len(own):
            middle = np.sqrt(float(own[0]) * own[-1])
            near, most = middle * np.exp(np.append(_RING, -_RING)), 2 * len(_RING)
        elif problem.has_substitutes:
            most = len(_RING)
        prices = np.union1d(problem.menu(items[0], most, near)[0], own)[::-1].tolist()
        allowed = (p for p in prices if all(problem.space.round_down(i, p) == p for i in items))
        return np.fromiter(allowed, dtype=np.int64)

    def _choices(self, lists: Ints) -> Ints:
        """By list and dial, the option."""
        return (self._prices == self._by_dial(lists)[:, :, None]).argmax(axis=2)

    def _by_dial(self, amounts: NDArray[Any]) -> NDArray[Any]:
        """The highest among each dial's items."""
        if len(self._lead) == len(self._dial):
            return amounts.take(self._lead, axis=1)
        return np.stack([amounts[:, items].max(axis=1) for items in self._members], axis=1)

    def _measure(self) -> None:
        """Each option's effect, for each kind of period: a phase, and a mix of segments."""
        problem, (mixes, mix) = self._problem, self._problem.mixes
        starts = self._starts * problem.has_substitutes
        starts, start = np.unique(starts, axis=0, return_inverse=True)
        start, shape = start.ravel()[self._phase], (*self._prices.shape, 1 + 2 * len(problem.use))
        cells = int(np.prod(shape))
        what = "prices × stocks"
        size_limits.refuse_above(cells, _MOST_CELLS, what, "Split the market.", "season")
        if len(mixes) * cells > _MOST_CELLS:
            mix, mixes = self._phase, np.eye(len(self.references))[self._phase].T @ problem.arrivals
            mixes /= np.maximum(mixes.sum(axis=1, keepdims=True), 1e-300)
        kinds, self._kind = np.unique(start * len(mixes) + mix, return_inverse=True)
        self._effects, self._base = np.zeros((len(kinds), *shape)), np.zeros((len(kinds), shape[2]))
        visitors, uses = problem.visitors.thinned(_MOST_PAIRS), problem.use.T.astype(float)

        def effect(prices: Ints, who: Any) -> Floats:
            sales, margins = problem.tally(prices, who)
            return np.c_[margins.sum(axis=1), sales @ uses, margins @ (uses > 0)]

        for number, choice in enumerate(starts):
            own, listed = kinds // len(mixes) == number, self._listed(choice[None])[0]
            shares = mixes[kinds[own] % len(mixes)]
            self._base[own] = shares @ effect(listed, visitors)
            for dial, items in enumerate(self._members):
                who = visitors.wanting(items)
                tried = [np.where(items, price, listed) for price in self._prices[dial]]
                count = np.count_nonzero(self._prices[dial] >= 0) + 1
                found = np.array([effect(prices, who) for prices in tried[:count]])
                self._effects[own, dial, :count] = (
                    shares @ (found - found[choice[dial]])
                ).swapaxes(0, 1)

    def _set_stocks(self) -> None:
        problem, space, prices = self._problem, self._problem.space, self._prices
        size, members = len(problem.use), self._members
        self._uses = (problem.use > 0) @ members.T
        is_touched = self._uses.T | np.abs(self._effects[..., 1 : size + 1]).max(
            axis=(0, 2)
        ).astype(bool)
        dial, touched = np.nonzero(is_touched)
        cheaper, dearer, gap = links_of(space, self._is_listed, all_pairs=True)
        links = np.c_[self._dial[cheaper], self._dial[dearer], gap]
        links = links[links[:, 0] != links[:, 1]]
        ends, each = links[:, :2].T.ravel(), np.arange(len(prices) + 1)
        counts = [
            members[:, items].sum(axis=1)[:, None] * (prices >= 0)
            for items, _ in assortments(problem.market)
        ]
        most = [limit.most for limit in assortments(problem.market)]
        if space.max_changes is not None:
            is_changed = self.options != space.current[:, None]
            counts.append(members.astype(np.int64) @ is_changed)
            most.append(space.max_changes - int(is_changed[~self._is_listed, 0].sum()))
        self._dials = Dials(
            prices,
            (members @ space.must_offer).astype(np.int64),
            np.count_nonzero(prices >= 0, axis=1),
            np.searchsorted(dial, each),
            np.ascontiguousarray(touched),
            np.searchsorted(np.sort(ends), each),
            np.tile(links, (2, 1))[np.argsort(ends, kind="stable")],
            np.array(counts, dtype=np.int64).reshape(-1, *prices.shape),
            np.array(most, dtype=np.int64),
        )
        self.work = 10 + prices.shape[1] * len(touched) * (1 if problem.is_single else 6)
        dearest = self.references.max(axis=0) if problem.has_substitutes else self.options[:, 1]
        margins = problem.margins(np.where(dearest >= 0, dearest, self.options[:, 1]))
        each_step = np.divide(
            margins, problem.use, where=problem.use > 0, out=np.zeros(problem.use.shape)
        )
        unit = problem.use.sum(axis=1) / np.maximum(np.count_nonzero(problem.use, axis=1), 1)
        ceiling = np.maximum(each_step.max(axis=1), problem.salvage)
        levels = min(_LEVELS, _MOST_CELLS // ((problem.periods + 1) * max(size, 1)))
        levels = max(min(levels, int(problem.stock.max(initial=0)) + 2), 2)
        spacing = np.maximum((problem.stock + 1) / (levels - 1), 1.0)
        self._stocks = Stocks(
            spacing, np.maximum(unit, 1.0), ceiling, _PARTS * (not problem.is_single)
        )
        final = np.outer(problem.salvage * spacing, np.arange(levels))
        self._values = np.tile(final, (problem.periods + 1, 1, 1))
        self.bids = self._fluid_bids()

    def _fluid_bids(self) -> Floats:
        """The duals of the linear programme that shares each phase among each dial's options."""
        problem, dials, program = self._problem, self._dials, Program()
        size, options = len(problem.use), np.arange(self._prices.shape[1])
        rows, room = [], np.where(problem.refills, problem.periods, 1) * problem.stock.astype(float)
        for phase, start in enumerate(self._starts):
            volumes = np.bincount(self._kind, problem.volume * (self._phase == phase))
            effects = np.tensordot(volumes, self._effects, 1)
            room = room - (volumes @ self._base)[1 : size + 1]
            is_allowed = (options >= dials.first[:, None]) & (options <= dials.last[:, None])
            if len(dials.most):  # the reference has chosen which items to offer and to change
                is_same = dials.counted == dials.counted[:, np.arange(len(start)), start][..., None]
                is_allowed &= is_same.all(axis=0)
            dial, option = np.nonzero(is_allowed | (options == start[:, None]))
            use = effects[dial, option, 1 : size + 1]
            columns = program.add_columns(effects[dial, option, 0] - use @ problem.salvage)
            program.add_rows(len(start), (dial, columns, 1.0), lower=1, upper=1)
            rows.append((use.T, columns))
        short = program.add_columns(problem.salvage - self._stocks.ceiling)
        use, columns = np.hstack([r[0] for r in rows]), np.concatenate([r[1] for r in rows])
        limits = program.add_matrix(np.c_[use, -np.eye(size)], np.r_[columns, short], upper=room)
        with clock.lifted():
            duals = program.solve().duals
        return problem.salvage + (0 if duals is None else np.maximum(duals[limits], 0))

    def improve(self, seed: int) -> None:
        """Solve each stock's programme against the bids of some seasons, and play them again."""
        problem, lowest = self._problem, self._problem.salvage[:, None]
        wide = (2 * self._stocks.ceiling[:, None] - lowest) * np.geomspace(0.005, 1, _CHARGES - 1)
        near = (self.bids[:, None] - lowest) * np.linspace(0.4, 1.6, _CHARGES)
        tried = np.sort(lowest + np.c_[0 * lowest, wide, near], axis=1)
        paths = [(self._starts[[phase]], self.bids[None]) for phase in self._phase]
        count = int(np.clip(_PATH_WORK / (problem.periods * self.work), 8, _PATHS))
        for iteration in range(_ITERATIONS):
            later, weight = self._values[-1], 1 / max(iteration, 1)
            for period in reversed(range(problem.periods)):
                effects = self._in_period(period)
                steps = frontier(self._dials, *effects, self._uses, *paths[period], tried)
                points = steps[:, :-1].cumsum(axis=1)
                later = backward(self._stocks, points, later)
                later[problem.refills] = 0
                later -= later[:, :1]
                # The mean of the iterates, as in fictitious play, so that they do not swing.
                self._values[period] += weight * (later - self._values[period])
            is_last = iteration == _ITERATIONS - 1 or clock.expired()
            if problem.terms.has_memory and (is_last or iteration in (0, 2)):
                self._commit(paths)
            if is_last:
                break
            self._paths = paths = []
            play(problem, self, count, seed + 2 + iteration, is_brief=True)
            self._paths = None

    def _commit(self, paths: list[tuple[Ints, Floats]]) -> None:
        """Each dial's programme takes all dials on its main stock to move as it does."""
        problem, size, dials = self._problem, len(self._problem.use), np.arange(len(self._prices))
        options, volume = self._prices.shape[1], problem.volume[:, None, None]
        self._following = problem.transitions(options - 1)
        cells = problem.periods * len(dials) * len(self._following) * 2
        size_limits.refuse_above(cells, _MOST_CELLS, "periods × prices", "Use fewer.", "season")
        levels = int(
            np.clip(_MOST_CELLS // cells, 2, min(_COMMITMENT_LEVELS, self._values.shape[2]))
        )
        bids = np.array([bid.mean(axis=0) for _, bid in paths])
        posted = volume * [
            self._effects[kind, dials, choices].mean(axis=0)
            for kind, (choices, _) in zip(self._kind, paths, strict=True)
        ]
        totals = volume[:, 0] * self._base[self._kind] + posted.sum(axis=1)
        taken = np.abs(posted - volume * self._effects[self._kind, :, 0]).sum(axis=0)[
            :, 1 : size + 1
        ]
        taken = (taken + 1e-9) * self._uses.T * ~problem.refills
        self._main = np.c_[taken * (self.bids + 1e-9), np.full(len(dials), 1e-30)].argmax(axis=1)
        self._gaps = np.maximum(np.append(problem.stock, 0)[self._main] / (levels - 1), 1.0)
        self._commitments = np.zeros(
            (problem.periods, len(dials), levels, len(self._following), 2), np.float32
        )
        for dial, main in enumerate(self._main.tolist()):
            moved = volume * self._effects[self._kind, dial] - posted[:, [dial]]
            points, share, unit, fetches = np.zeros((*moved.shape[:2], 3)), 1.0, 1.0, 0.0
            charges = bids * (np.arange(size) != main)
            points[..., 0] = moved[..., 0] - np.einsum(
                "tos,ts->to", moved[..., 1 : size + 1], charges
            )
            if main < size:
                share = max(taken[dial, main] / taken[:, main].sum(), 0.02)
                entries, unit = [1 + main, 1 + size + main], self._stocks.unit[main]
                points[..., 1:] = moved[..., entries] + share * totals[:, None, entries]
                fetches = problem.salvage[main]
            points[:, : self._dials.first[dial], 0] = -np.inf
            points[:, self._dials.last[dial] + 1 :, 0] = -np.inf
            gap = self._gaps[dial]
            final, parts = fetches * gap * np.arange(levels), self._stocks.parts
            found = commitments(points / share, self._following, final, gap, unit, parts)
            self._commitments[:, dial] = share * found

    def lists(self, period: int, left: Ints, is_open: Marks, history: History) -> Ints:
        choices, extra = (
            self._starts[self._phase[period], None].repeat(len(left), axis=0),
            _NO_EXTRA,
        )
        if self._commitments is not None:
            extra = self._extra(self._commitments[period], left, history)
            is_begun = (history.held >= 0).any(axis=1)
            choices[is_begun] = self._choices(history.posted[is_begun])
        bids = np.empty(left.shape)
        effects = self._in_period(period)
        stock, can_sell = (self._values[period + 1], left), self._by_dial(is_open)
        choose(self._dials, self._stocks, *effects, *stock, can_sell, extra, choices, bids)
        if self._paths is not None:
            self._paths.append((choices, bids))
        return self._listed(choices)

    def _in_period(self, period: int) -> tuple[Floats, Floats]:
        """The effects and their base for all of a period's arrivals, kept if there is room."""
        if (found := self._by_period.get(period)) is None:
            kind, volume = self._kind[period], self._problem.volume[period]
            found = volume * self._effects[kind], volume * self._base[kind]
            if len(self._by_period) * found[0].size < _MOST_CELLS:
                self._by_period[period] = found
        return found

    def _listed(self, choices: Ints) -> Ints:
        return self.options.take(self._first_option + choices.take(self._dial, axis=1))

    def _extra(self, costs: Floats, left: Ints, history: History) -> Floats:
        """By season, dial and option, the cost of the commitment, or a bar."""
        held, changes = (self._by_dial(part) for part in history[1:])
        state = self._problem.memory(self._prices, self._prices.shape[1] - 1, held, changes)
        after, dial = self._following[state], np.arange(len(self._prices))[:, None]
        place = (np.c_[left, np.zeros(len(left))][:, self._main] / self._gaps)[:, :, None]
        below = np.minimum(place.astype(int), costs.shape[1] - 2)
        side = (np.arange(after.shape[2]) == 0).astype(int)
        low, high = costs[dial, below, after, side], costs[dial, below + 1, after, side]
        return np.where(after < 0, _BARRED, low + (place - below) * (high - low))

    @property
    def worth(self) -> Floats:
        """What one more step of each stock would add."""
        pairs = zip(self._values[0], self._problem.stock, self._stocks.spacing, strict=True)
        ends = [np.interp([n, n + 1], gap * np.arange(len(v)), v) for v, n, gap in pairs]
        return np.array([high - low for low, high in ends])

    def best_single(self) -> Ints:
        """A good list for the whole season: the choice for one period that lasts as long."""
        problem = self._problem
        volumes = np.bincount(self._kind, problem.volume)
        stock = problem.stock * np.where(problem.refills, problem.periods, 1)
        choices = self._starts[[len(self._starts) // 2]]
        effects = np.tensordot(volumes, self._effects, 1), volumes @ self._base
        is_open = self._by_dial(problem.available(problem.stock[None]))
        values = self._values[-1], stock[None]
        stocks, bids = self._stocks._replace(parts=_PARTS), np.empty((1, len(stock)))
        choose(self._dials, stocks, *effects, *values, is_open, _NO_EXTRA, choices, bids)
        return self._listed(choices)[0]

    def by_phase(self, seed: int) -> Ints:
        """For each phase, the one-period solver's list for its own people, at the fluid bids."""
        lists = self.references.copy()
        for phase in np.unique(self._phase[self._problem.volume > 0]).tolist():
            lists[phase] = reference_list(self._problem, seed, (self._phase == phase, self.bids))
        # Items with one price move as one, so every phase offers the same of them.
        return self.references if self._problem.space.same else lists

    def recentred(self, medians: Floats, offered: Floats) -> Ints:
        """For each phase, the list that was usually posted, if that keeps to the rules."""
        references = self.references.copy()
        for phase in np.unique(self._phase).tolist():
            weights = (self._problem.volume * (self._phase == phase))[:, None] * offered
            total = weights.sum(axis=0)
            usual = (weights * np.nan_to_num(medians)).sum(axis=0) / np.maximum(total, 1e-300)
            nearest = np.abs(self.options[:, 1:] - usual[:, None]).argmin(axis=1) + 1
            is_offered = total > 0.3 * self._problem.volume[self._phase == phase].sum()
            prices = self.options[np.arange(len(usual)), nearest * is_offered]
            if is_legal(self._problem.market, prices):
                references[phase] = prices
        return references
