"""Annealing runs, one after another on each worker, each merged into the best production."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import numpy as np

from envysim import clock
from envysim.equilibrium.matching import Outcome
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations
from envysim.oracles.program import Floats
from envysim.pricing.productions.crossover import Snapshot
from envysim.pricing.productions.tuning import TUNING
from envysim.pricing.productions.walker import Run, Walker

__all__ = ["Restarts"]


class Restarts:
    """A search from a feasible production, whose `prices` on the table may be known."""

    def __init__(
        self,
        table: Valuations,
        supply: Supply,
        start: Ints,
        rng: np.random.Generator,
        workers: int = 1,
        prices: Ints | None = None,
    ) -> None:
        self._most, self._rng, self._stop = supply.most, rng, threading.Event()
        self._rows, self._block = max(1, table.n_buying_rows), table.mean_count
        self._walkers = [Walker(table, supply, self._stop, prices) for _ in range(workers)]
        self._best = self._walkers[0].go_to(start, may_stop=True)
        self._seconds = 0.0

    def outcome(self) -> Outcome:
        """The best equilibrium so far, even after Ctrl-C."""
        found = [(self._best.revenue, self._best.copies), *(one.best for one in self._walkers)]
        return self._walkers[0].outcome_at(max(found, key=lambda entry: entry[0])[1])

    @property
    def multipliers(self) -> Floats:
        """Roughly the shadow price of a tick of each linear limit, as the last run found it."""
        return self._walkers[0].multipliers

    def search(self, work: float, usual: float) -> None:
        """`polish` for a share of the work, or of the `usual` work if less, and then `explore`."""
        with clock.share(TUNING.first_share):
            self.polish(min(work, usual) * TUNING.first_share)
        self.explore(work * (1 - TUNING.first_share))

    def polish(self, work: float) -> None:
        """One cool run, which takes the easy gains near the best production."""
        self._run_each(work, TUNING.polishing_temperature, capped=False)

    def explore(self, work: float) -> None:
        """Ever longer runs, until the work or the time is spent, or the runs keep agreeing.

        Call `polish` first, which shows what a move costs and how fast the work goes.
        """
        walker = self._walkers[0]
        begun, runs, agreeing = walker.work, 0, 0
        sweep = self._rows * walker.work_per_move
        length = shortest = TUNING.shortest_run * sweep
        while agreeing < TUNING.agreeing_runs and not clock.expired():
            spent = walker.work - begun
            left = min(work - spent, clock.seconds_left() * walker.work / self._seconds)
            length = min(length, max(shortest, (spent + left) / TUNING.fewest_runs))
            if left < max(spent / 50, 1):
                return
            length = left if left < 1.5 * length else length
            # Short runs start at a low temperature, to keep the warm start.
            cycle = TUNING.temperature_cycle
            temperature = min(
                cycle[runs % len(cycle)], length / sweep / TUNING.run_for_full_temperature
            )
            before = self._best.revenue
            capped = runs > 0 and self._rng.random() < TUNING.capped_chance
            found = self._run_each(length, temperature, capped)
            agreeing = 0 if self._best.revenue > before else agreeing + (before in found)
            length, runs = 2 * length, runs + 1

    def _run_each(self, work: float, temperature: float, capped: bool) -> list[int]:
        """Let each worker make a run, merge them in order, and return their revenues."""
        begun = clock.now()
        found = self._in_parallel([self._run(work, temperature, capped) for _ in self._walkers])
        for snapshot in found:
            self._best = self._walkers[0].merge(self._best, snapshot)
        self._seconds += max(clock.now() - begun, 1e-6)
        return [snapshot.revenue for snapshot in found]

    def _run(self, work: float, temperature: float, capped: bool) -> Run:
        copies, caps = self._best.copies, self._most.copy()
        if capped and copies.any():
            # A hot walk favours selling a much-wanted item cheaply, since that can be done in
            # more ways. Only a cap lets a run find out what selling it dearly would earn.
            weights = copies.astype(float) ** 3
            item = self._rng.choice(len(copies), p=weights / weights.sum())
            caps[item] = self._rng.integers(copies[item])
        # A step in an item's price is worth more, the more copies it sells.
        scale = math.sqrt(max(1.0, copies.sum() / self._block / max(np.count_nonzero(copies), 1)))
        cold = TUNING.cold * scale * math.sqrt(max(temperature, TUNING.polishing_temperature))
        return Run(
            start=np.minimum(copies, caps),
            caps=caps,
            hot=max(temperature * TUNING.hot * scale, cold),
            cold=cold,
            work=max(1, int(work)),
            slack_per_temperature=TUNING.slack_per_temperature * scale,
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
