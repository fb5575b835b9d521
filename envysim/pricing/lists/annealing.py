"""Simulated annealing with restarts over price lists, for any objective.

The search owns the prices: the rules, the moves and the temperature. An `Evaluator` owns what
people buy, what is made and what that earns.
"""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import Any, NamedTuple, Protocol

from envysim import clock
from envysim.market.money import Ints
from envysim.pricing.lists.walk import Walk

__all__ = ["Evaluator", "Found", "anneal", "restarts"]

_LONGEST_SLICE = 2_000_000  # units of work between two looks at the clock and at Ctrl-C
_FEWEST_SLICES = 32
# Each run's first temperature, from 0 for `cold` to 1 for `hot`, and its share of the work.
_RUNS = ((1.0, 1), (0.6, 1), (1.0, 2), (0.7, 2), (1.0, 4), (0.5, 2), (0.75, 3), (0.35, 1))


class Found(NamedTuple):
    """A list, its objective, and whatever else an evaluator needs to take it up, such as stock."""

    value: float
    prices: Ints
    state: Any = None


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


def anneal(
    evaluator: Evaluator,
    start: Found,
    work: float,
    hot: float,
    cold: float,
    stop: threading.Event | None = None,
) -> Found:
    """Cool once from `hot` to `cold`, and faster if the time limit would otherwise cut it short.

    Args:
        start: Where to begin.
        work: How much to do. It may be infinite under a time limit.
        hot, cold: The first and last temperature, above 0, in the objective's units.
        stop: Another thread may set this to end the run.

    Returns:
        The best list of the run.
    """
    evaluator.load(start)
    seconds, done, spent = clock.seconds_left(), 0.0, 0
    step = max(1, int(min(work / _FEWEST_SLICES, _LONGEST_SLICE / 16)))
    while done < 1 and not clock.expired() and not (stop and stop.is_set()):
        evaluator.walk.dials["temperature"] = hot * (cold / hot) ** done
        evaluator.run(step)
        spent += step
        done = max(spent / work, 1 - clock.seconds_left() / seconds if clock.is_limited() else 0)
        step = max(1, int(min(spent / max(done, 1e-9) / _FEWEST_SLICES, _LONGEST_SLICE, 2 * step)))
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
    best, agreed, runs, total = start, 0, 0, sum(share for _, share in _RUNS)
    report = report or (lambda found: found)
    left = work
    while left >= 1 and agreed < agreeing and not clock.expired():
        warmth, share = _RUNS[runs % len(_RUNS)]
        to_come = sum(later for _, later in _RUNS[runs % len(_RUNS) :])
        length = min(left * share / to_come, longest * share * len(_RUNS) / total)
        with clock.share(share / to_come):
            found = _run_each(evaluators, best, length, cold * (hot / cold) ** warmth, cold, report)
        top = max(found, key=lambda one: one.value)
        is_same = math.isfinite(top.value) and math.isclose(top.value, best.value, rel_tol=1e-12)
        agreed = agreed + (warmth == 1) if is_same else 0 if top.value > best.value else agreed
        if math.isfinite(top.value) and top.value >= best.value:  # a failed run has no list
            best = top
        left, runs = left - length if math.isfinite(left) else left, runs + 1
    return best


def _run_each(
    evaluators: Sequence[Evaluator],
    start: Found,
    work: float,
    hot: float,
    cold: float,
    report: Callable[[Found], Found],
) -> list[Found]:
    first, *others = evaluators
    stop = threading.Event()
    run = partial(anneal, start=start, work=work, hot=hot, cold=cold, stop=stop)
    try:
        with ThreadPoolExecutor(len(evaluators), "envysim-search") as pool:
            try:
                jobs = [pool.submit(copy_context().run, run, other) for other in others]
                found = [run(first), *(job.result() for job in jobs)]
            finally:
                stop.set()
    except KeyboardInterrupt:
        with clock.within(0):
            report(max((one.best for one in evaluators), key=lambda best: best.value))
        raise
    return [report(one) for one in found]
