"""The one search driver: simulated annealing with restarts, on several threads, under the clock.

The searches over productions and over price lists each bring their own moves and their own
schedule of runs.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from envysim import clock
from envysim.market.money import Ints

__all__ = ["Found", "Restart", "cooling", "iterate"]

_LONGEST_SLICE = 2_000_000  # units of work between two looks at the clock and at Ctrl-C
_FEWEST_SLICES = 32


class Found(NamedTuple):
    """A list, its objective, and whatever else a search needs to take it up, such as stock."""

    value: float
    prices: Ints
    state: Any = None


class Restart(NamedTuple):
    """One step of a schedule.

    Attributes:
        runs: One for each thread. Each is given the best so far, and returns its own best.
        share: Of the time that is left.
        is_fresh: Whether its runs forget their start, so that finding the best again is evidence.
    """

    runs: Sequence[Callable[[Found], Found]]
    share: float = 1.0
    is_fresh: bool = True


def cooling(work: float, fixed_slice: int | None = None) -> Iterator[tuple[float, int]]:
    """Cut one run into slices, and yield the share of the run that is done and the next's work.

    The run cools faster if the time limit would otherwise cut it short, so `work` may then be
    infinite. Unless they are fixed, the slices grow as the pace becomes known.
    """
    seconds, done, spent = clock.seconds_left(), 0.0, 0
    step = fixed_slice or max(1, int(min(work / _FEWEST_SLICES, _LONGEST_SLICE / 16)))
    while done < 1 and not clock.expired():
        yield done, step
        spent += step
        done = max(spent / work, 1 - clock.seconds_left() / seconds if clock.is_limited() else 0)
        grown = min(spent / max(done, 1e-9) / _FEWEST_SLICES, _LONGEST_SLICE, 2 * step)
        step = fixed_slice or max(1, int(grown))


def iterate(
    schedule: Iterable[Restart], start: Found, report: Callable[[Found], Found], agreeing: int
) -> Found:
    """Restart from the best so far, until the schedule or the time ends or the runs keep agreeing.

    Args:
        start: Where to begin. Give it the value −inf if that is not known.
        report: Called with each run's best, in the order of the threads. It may improve that.
        agreeing: Stop once this many fresh restarts have found the best value again.

    Returns:
        The best of all.
    """
    best, agreed, restarts = start, 0, iter(schedule)
    while agreed < agreeing and not clock.expired() and (restart := next(restarts, None)):
        with clock.share(restart.share):
            found = clock.in_parallel([partial(run, best) for run in restart.runs])
            found = [report(one) for one in found]
        top = max(found, key=lambda one: one.value)
        if not math.isfinite(top.value):  # a failed run has no list
            continue
        if math.isclose(top.value, best.value, rel_tol=1e-12):
            agreed += restart.is_fresh
        elif top.value > best.value:
            agreed = 0
        best = top if top.value >= best.value else best
    return best
