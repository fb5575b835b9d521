"""Annealing runs, one after another on each worker, each merged into the best production."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import numpy as np

from envysim import clock
from envysim.equilibrium.matching import Outcome
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.pricing.productions.crossover import Snapshot
from envysim.pricing.productions.walker import Run, Walker

__all__ = ["Restarts"]

# Set on generated markets. Heats are for a market that sells one copy of each item.
_HOT, _COLD, _SLACK_PER_HEAT = 0.18, 0.003, 8
_HEAT_CYCLE, _POLISHING_HEAT = (1.0, 0.4, 1.0, 0.15), 0.08  # as shares of _HOT
_SHORTEST_RUN, _RUN_FOR_FULL_HEAT = 30, 60  # in moves per person
_FEWEST_RUNS = 4
_AGREEING_RUNS = 8


class Restarts:
    """A search from a feasible production."""

    def __init__(self, market: Market, start: Ints, rng: np.random.Generator, workers: int) -> None:
        self._most, self._rng, self._stop = market.supply.most, rng, threading.Event()
        self._people = max(1, market.margins.n_buyers)
        self._walkers = [Walker(market, self._stop) for _ in range(workers)]
        self._best = self._walkers[0].go_to(start, may_stop=True)
        self._seconds = 0.0

    def outcome(self) -> Outcome:
        """The best equilibrium so far, even after Ctrl-C."""
        found = [(self._best.revenue, self._best.copies), *(one.best for one in self._walkers)]
        return self._walkers[0].outcome_at(max(found, key=lambda entry: entry[0])[1])

    def polish(self, work: float) -> None:
        """One cool run, which takes the easy gains near the best production."""
        self._run_each(work, _POLISHING_HEAT, capped=False)

    def explore(self, work: float) -> None:
        """Ever longer runs, until the work or the time is spent, or the runs keep agreeing.

        Call `polish` first, which shows what a move costs and how fast the work goes.
        """
        walker = self._walkers[0]
        begun, runs, agreeing = walker.work, 0, 0
        sweep = self._people * walker.work_per_move
        length = shortest = _SHORTEST_RUN * sweep
        while agreeing < _AGREEING_RUNS and not clock.expired():
            spent = walker.work - begun
            left = min(work - spent, clock.seconds_left() * walker.work / self._seconds)
            length = min(length, max(shortest, (spent + left) / _FEWEST_RUNS))
            if left < max(spent / 50, 1):
                return
            length = left if left < 1.5 * length else length
            # A run too short to settle again must not melt what has been found.
            heat = min(_HEAT_CYCLE[runs % len(_HEAT_CYCLE)], length / sweep / _RUN_FOR_FULL_HEAT)
            before = self._best.revenue
            found = self._run_each(length, heat, capped=runs > 0 and self._rng.random() < 0.5)
            agreeing = 0 if self._best.revenue > before else agreeing + (before in found)
            length, runs = 2 * length, runs + 1

    def _run_each(self, work: float, heat: float, capped: bool) -> list[int]:
        """Let each worker make a run, merge them in order, and return their revenues."""
        begun = clock.now()
        found = self._in_parallel([self._run(work, heat, capped) for _ in self._walkers])
        for snapshot in found:
            self._best = self._walkers[0].merge(self._best, snapshot)
        self._seconds += max(clock.now() - begun, 1e-6)
        return [snapshot.revenue for snapshot in found]

    def _run(self, work: float, heat: float, capped: bool) -> Run:
        copies, caps = self._best.copies, self._most.copy()
        if capped and copies.any():
            # Heat favours selling a much-wanted item cheaply, since that can be done in more
            # ways. Only a cap lets a run find out what selling it dearly would earn.
            weights = copies.astype(float) ** 3
            item = self._rng.choice(len(copies), p=weights / weights.sum())
            caps[item] = self._rng.integers(copies[item])
        # A step in an item's price is worth more, the more copies it sells.
        scale = math.sqrt(max(1.0, copies.sum() / max(np.count_nonzero(copies), 1)))
        cold = _COLD * scale * math.sqrt(max(heat, _POLISHING_HEAT))
        return Run(
            start=np.minimum(copies, caps),
            caps=caps,
            hot=max(heat * _HOT * scale, cold),
            cold=cold,
            work=max(1, int(work)),
            slack_per_heat=_SLACK_PER_HEAT * scale,
            seed=int(self._rng.integers(2**63)),
        )

    def _in_parallel(self, runs: list[Run]) -> list[Snapshot]:
        first, *others = self._walkers
        with ThreadPoolExecutor(len(runs), "envysim-search") as pool:
            try:
                pending = [
                    pool.submit(copy_context().run, walker.anneal, run)
                    for walker, run in zip(others, runs[1:], strict=True)
                ]
                return [first.anneal(runs[0]), *(future.result() for future in pending)]
            except BaseException:
                self._stop.set()
                raise
