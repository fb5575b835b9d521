"""Simulated annealing with restarts over price lists, for any objective.

The search owns the prices: the rules, the moves and the temperature. An `Evaluator` owns what
people buy, what is made and what that earns.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import Protocol

from envysim import clock
from envysim.pricing.annealing import Found, Restart, cooling, iterate
from envysim.pricing.lists.walk import Walk

__all__ = ["Evaluator", "Found", "anneal", "restarts"]

# Each run's first temperature, from 0 for `cold` to 1 for `hot`, and its share of the work.
_RUNS = ((1.0, 1), (0.6, 1), (1.0, 2), (0.7, 2), (1.0, 4), (0.5, 2), (0.75, 3), (0.35, 1))


class Evaluator(Protocol):
    """An objective that is kept up to date as the walk's prices change."""

    @property
    def walk(self) -> Walk:
        """The list that it evaluates."""

    @property
    def best(self) -> Found:
        """The best list since `load`. Its value is −inf if none kept to the limits."""

    def load(self, found: Found) -> None:
        """Take up a list, and forget the best."""

    def run(self, work: int) -> None:
        """Try moves at the walk's temperature, for this many units of about 10 nanoseconds."""


def anneal(evaluator: Evaluator, start: Found, work: float, hot: float, cold: float) -> Found:
    """Cool once from `hot` to `cold`, and faster if the time limit would otherwise cut it short.

    Args:
        start: Where to begin.
        work: How much to do. It may be infinite under a time limit.
        hot, cold: The first and last temperature, above 0, in the objective's units.

    Returns:
        The best list of the run.
    """
    evaluator.load(start)
    for done, step in cooling(work):
        evaluator.walk.parameters["temperature"] = hot * (cold / hot) ** done
        evaluator.run(step)
    return evaluator.best


def restarts(
    evaluators: Sequence[Evaluator],
    start: Found,
    work: float,
    hot: float,
    cold: float,
    *,
    longest: float = math.inf,
    agreeing: int = 8,
    report: Callable[[Found], Found] | None = None,
) -> Found:
    """Anneal again and again from the best list so far, with a thread for each evaluator.

    Args:
        start: Where to begin. Give it the value −inf if that is not known.
        work: For each evaluator. It may be infinite under a time limit.
        hot, cold: The highest and the last temperature.
        longest: About the most work for one run. What is left over goes into more runs.
        agreeing: Stop once this many runs in a row have found the best value again.
        report: Called with each run's best list, which it may improve. Ctrl-C loses nothing
            that it has seen, and it sees the list of a run that Ctrl-C ends.

    Returns:
        The best list of all.
    """
    report = report or (lambda found: found)

    def schedule() -> Iterator[Restart]:
        left, total = work, sum(share for _, share in _RUNS)
        for number in count():
            if left < 1:
                return
            (warmth, share), *later = _RUNS[number % len(_RUNS) :]
            to_come = share + sum(share for _, share in later)
            length = min(left * share / to_come, longest * share * len(_RUNS) / total)
            first = cold * (hot / cold) ** warmth
            run = partial(anneal, work=length, hot=first, cold=cold)
            yield Restart([partial(run, one) for one in evaluators], share / to_come, warmth == 1)
            left -= length if math.isfinite(left) else 0

    try:
        return iterate(schedule(), start, report, agreeing)
    except KeyboardInterrupt:
        with clock.within(0):
            report(max((one.best for one in evaluators), key=lambda best: best.value))
        raise
