"""The schedule of runs over productions, each merged into the best production by crossover."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import cycle

import numpy as np

from envysim import clock
from envysim.equilibrium.matching import Equilibrium
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations
from envysim.oracles.program import Floats
from envysim.pricing.annealing import Found, Restart, iterate
from envysim.pricing.productions.tuning import TUNING
from envysim.pricing.productions.walker import Run, Walker

__all__ = ["ProductionSearch"]


class ProductionSearch:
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
        self._most, self._rng = supply.most, rng
        self._rows, self._block = max(1, table.n_buying_rows), table.mean_count
        self._walkers = [Walker(table, supply, prices) for _ in range(workers)]
        self._best = self._walkers[0].go_to(start, may_stop=True)

    def outcome(self) -> Equilibrium:
        """The best equilibrium so far, even after Ctrl-C."""
        found = [(self._best.revenue, self._best.copies), *(one.best for one in self._walkers)]
        return self._walkers[0].outcome_at(max(found, key=lambda entry: entry[0])[1])

    @property
    def multipliers(self) -> Floats:
        """Roughly the shadow price of a tick of each linear limit, as the last run found it."""
        return self._walkers[0].multipliers

    def explore(self, work: float, usual: float) -> None:
        """Ever longer runs, until the work or the time is spent, or the runs keep agreeing.

        A cool run comes first, for a share of the work, or of the `usual` work if that is less.
        """
        self._follow(self._schedule(work, usual))

    def polish(self, work: float) -> None:
        """One cool run, which takes the easy gains near the best production."""
        self._follow(iter([self._restart(work, TUNING.polishing_temperature)]))

    def _follow(self, schedule: Iterator[Restart]) -> None:
        iterate(schedule, self._best.found, self._cross, TUNING.agreeing_runs)

    def _schedule(self, work: float, usual: float) -> Iterator[Restart]:
        walker, started = self._walkers[0], clock.now()
        # The first run also shows what a move costs, and how fast the work goes.
        first = self._restart(min(work, usual) * TUNING.first_share, TUNING.polishing_temperature)
        yield first._replace(share=TUNING.first_share, is_fresh=False)
        work, begun = work * (1 - TUNING.first_share), walker.work
        sweep = self._rows * walker.work_per_move
        length = shortest = TUNING.shortest_run * sweep
        for number, warmth in enumerate(cycle(TUNING.temperature_cycle)):
            spent, pace = walker.work - begun, walker.work / max(clock.now() - started, 1e-6)
            left = min(work - spent, clock.seconds_left() * pace)
            length = min(length, max(shortest, (spent + left) / TUNING.fewest_runs))
            if left < max(spent / 50, 1):
                return
            length = left if left < 1.5 * length else length
            # Short runs start at a low temperature, to keep the warm start.
            temperature = min(warmth, length / sweep / TUNING.run_for_full_temperature)
            capped = number > 0 and self._rng.random() < TUNING.capped_chance
            yield self._restart(length, temperature, capped)
            length *= 2

    def _cross(self, found: Found) -> Found:
        """Merge a run's best into the best of all. If that gains nothing, the run stands alone."""
        before, self._best = self._best, self._walkers[0].merge(self._best, found.state)
        return self._best.found if self._best.revenue > before.revenue else found

    def _restart(self, work: float, temperature: float, capped: bool = False) -> Restart:
        runs = [self._run(work, temperature, capped) for _ in self._walkers]
        return Restart(
            [partial(one.anneal, run) for one, run in zip(self._walkers, runs, strict=True)]
        )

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
            caps=caps,
            hot=max(temperature * TUNING.hot * scale, cold),
            cold=cold,
            work=max(1, int(work)),
            slack_per_temperature=TUNING.slack_per_temperature * scale,
            seed=int(self._rng.integers(2**63)),
        )
