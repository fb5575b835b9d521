"""One thread's walk over a market's productions."""

from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.equilibrium.matching import Equilibrium, Matching
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.market.user_rules import UserRules
from envysim.market.valuations import Valuations
from envysim.oracles.program import Floats
from envysim.pricing.annealing import Found, cooling
from envysim.pricing.productions.crossover import Snapshot, cross, differences, snapshot
from envysim.pricing.productions.enumerating import count_on
from envysim.pricing.productions.moves import try_moves
from envysim.pricing.productions.tuning import TUNING
from envysim.pricing.productions.walk import new_walk

__all__ = ["Run", "Walker"]

_WORK_PER_CALL = 3_000_000  # Python sees the clock and Ctrl-C only between calls to a kernel


class Run(NamedTuple):
    """One annealing run. For its first part it keeps to `caps`."""

    caps: Ints
    hot: float
    cold: float
    work: int
    slack_per_temperature: float  # the blocks that the multipliers keep free under each limit
    seed: int


class Walker:
    """A matching and a walk, kept in step. `prices` shorten the first `go_to`."""

    def __init__(self, table: Valuations, supply: Supply, prices: Ints | None = None) -> None:
        self._supply = supply
        self._matching = Matching(table, prices=prices)
        self._walk = new_walk(table, supply)
        self._rules = UserRules(supply, self._walk.copies)
        self._parts = (self._matching.state, self._walk, self._rules.function)
        self._moving_work = 0

    @property
    def work(self) -> int:
        """The effort spent so far."""
        return self._matching.work

    @property
    def work_per_move(self) -> float:
        """What a move has cost on average."""
        return max(1.0, self._moving_work / max(1, int(self._walk.progress["moves"][0])))

    @property
    def multipliers(self) -> Floats:
        """The reward for a tick of slack under each linear limit."""
        return self._walk.limits["multiplier"].copy()

    @property
    def best(self) -> tuple[int, Ints]:
        """The highest revenue since the last `go_to`, and its production."""
        return int(self._walk.progress["best_revenue"][0]), self._walk.items["best"].copy()

    def outcome_at(self, copies: Ints) -> Equilibrium:
        """The equilibrium of a production, which is quick to reach from one near it."""
        self.go_to(copies)
        return self._matching.outcome()

    def go_to(self, copies: Ints, *, may_stop: bool = False) -> Snapshot:
        """Stand at a feasible production, less any copies that do not sell."""
        self._matching.produce(copies, may_stop=may_stop)
        here, walk = self._snapshot(), self._walk
        walk.copies[:] = here.copies
        walk.limits["slack"] = self._supply.limit - self._supply.used(here.copies)
        walk.items["best"], walk.items["changed"] = here.copies, 0
        walk.progress["best_revenue"], walk.progress["changed"] = here.revenue, 0
        return here

    def anneal(self, run: Run, start: Found) -> Found:
        """The best production on a run. The `state` of each `Found` is its `Snapshot`."""
        self.go_to(np.minimum(start.state.copies, run.caps), may_stop=True)
        self._walk.random[0] = run.seed
        self._walk.progress["slack_per_temperature"] = run.slack_per_temperature
        for done, work in cooling(run.work, min(_WORK_PER_CALL, run.work // 8 + 1)):
            ends = done, done + work / run.work
            hot, cold = (run.hot * (run.cold / run.hot) ** at for at in ends)
            self._walk.items["most"] = run.caps if done < TUNING.capped_share else self._supply.most
            try_moves(*self._parts, hot, cold, work)
            self._rules.raise_failure()
            self._moving_work += work
        self._walk.items["most"] = self._supply.most
        if self._matching.table.is_weighted and len(self._walk.limits) and not clock.expired():
            self._fill(min(_WORK_PER_CALL, int(run.work * TUNING.filling_share)))
        return self.go_to(self.best[1]).found

    def _fill(self, work: int) -> None:
        """Descend from the best production with no reward for slack, which parts of rows use up."""
        self.go_to(self.best[1])
        multipliers = self._walk.limits["multiplier"]
        kept, multipliers[:] = multipliers.copy(), 0
        try_moves(*self._parts, 0.0, 0.0, work)
        multipliers[:] = kept
        self._moving_work += work
        self._rules.raise_failure()

    def _snapshot(self) -> Snapshot:
        return snapshot(self._matching.state, self._matching.table.n_rows)

    def merge(self, kept: Snapshot, found: Snapshot) -> Snapshot:
        """The better of two productions, with the parts in which the other does better."""
        base, donor = (found, kept) if found.revenue > kept.revenue else (kept, found)
        items, starts = differences(base, donor)
        if clock.expired():
            return base
        self.go_to(base.copies)
        cross(*self._parts, donor.copies, items, starts)
        self._rules.raise_failure()
        return self._snapshot()

    def try_everything(self) -> bool:
        """Leave the best of all productions in `best`. False if the time ran out first."""
        self.go_to(np.zeros_like(self._supply.most))
        self._walk.progress["step"] = 1
        items, finished = np.flatnonzero(self._supply.most), False
        while not finished and not clock.expired():
            finished = count_on(*self._parts, items, _WORK_PER_CALL)
            self._rules.raise_failure()
        # Once time is up a user's rule is no longer asked, so the last call may have skipped some.
        return finished and not clock.expired()
