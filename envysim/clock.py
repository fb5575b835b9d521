"""One time limit for a whole call, which every solver and oracle inside it can read."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from typing import NamedTuple, TypeVar

__all__ = [
    "excuse",
    "expired",
    "in_parallel",
    "is_limited",
    "lifted",
    "now",
    "seconds_left",
    "share",
    "within",
]

_Result = TypeVar("_Result")


class _Limit(NamedTuple):
    end: float = math.inf
    stops: tuple[threading.Event, ...] = ()  # once one is set, the time is up


_NONE = _Limit()
_limit: ContextVar[_Limit] = ContextVar("limit", default=_NONE)
_excused = 0.0


def now() -> float:
    """Seconds on a clock that stands still while kernels compile."""
    return time.monotonic() - _excused


def excuse(seconds: float) -> None:
    """Do not count some seconds that have just passed against any time limit."""
    global _excused
    _excused += seconds


def within(seconds: float | None) -> AbstractContextManager[None]:
    """Limit the block to `seconds`, or to an enclosing limit if that ends sooner."""
    end, stops = _limit.get()
    return _under(_Limit(end if seconds is None else min(end, now() + seconds), stops))


def share(fraction: float) -> AbstractContextManager[None]:
    """Limit the block to a fraction of the time left; without a limit, do nothing."""
    return within(fraction * seconds_left() if is_limited() else None)


def lifted() -> AbstractContextManager[None]:
    """Let the block finish whatever the limit, for fixed work that must come out the same."""
    return _under(_NONE)


def in_parallel(jobs: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """Run each job on a thread of its own, the first on this one, under the limit in force.

    After an error or Ctrl-C, the time of the others is up.
    """
    (end, stops), stop = _limit.get(), threading.Event()
    with (
        _under(_Limit(end, (*stops, stop))),
        ThreadPoolExecutor(len(jobs), "envysim-search") as pool,
    ):
        try:
            others = [pool.submit(copy_context().run, job) for job in jobs[1:]]
            return [jobs[0](), *(other.result() for other in others)]
        finally:
            stop.set()


def is_limited() -> bool:
    """Whether a time limit is in force. Without one, no result may depend on the clock."""
    return _limit.get().end < math.inf


def seconds_left() -> float:
    """The time left, which is infinite without a limit."""
    end, stops = _limit.get()
    return 0.0 if any(stop.is_set() for stop in stops) else max(0.0, end - now())


def expired() -> bool:
    """Whether the time is up."""
    return seconds_left() == 0


@contextmanager
def _under(limit: _Limit) -> Iterator[None]:
    token = _limit.set(limit)
    try:
        yield
    finally:
        _limit.reset(token)
