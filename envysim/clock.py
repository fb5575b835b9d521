"""One time limit for a whole call, which every solver and oracle inside it can read."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__ = ["excuse", "expired", "is_limited", "lifted", "now", "seconds_left", "share", "within"]

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_excused = 0.0


def now() -> float:
    """Seconds on a clock that stands still while kernels compile."""
    return time.monotonic() - _excused


def excuse(seconds: float) -> None:
    """Do not count some seconds that have just passed against any time limit."""
    global _excused
    _excused += seconds


@contextmanager
def within(seconds: float | None) -> Iterator[None]:
    """Limit the block to `seconds`, or to an enclosing limit if that ends sooner."""
    end = math.inf if seconds is None else now() + seconds
    token = _deadline.set(min(end, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


@contextmanager
def share(fraction: float) -> Iterator[None]:
    """Limit the block to a fraction of the time left; without a limit, do nothing."""
    with within(fraction * seconds_left() if is_limited() else None):
        yield


@contextmanager
def lifted() -> Iterator[None]:
    """Let the block finish whatever the limit, for fixed work that must come out the same."""
    token = _deadline.set(math.inf)
    try:
        yield
    finally:
        _deadline.reset(token)


def is_limited() -> bool:
    """Whether a time limit is in force. Without one, no result may depend on the clock."""
    return _deadline.get() < math.inf


def seconds_left() -> float:
    """The time left, which is infinite without a limit."""
    return max(0.0, _deadline.get() - now())


def expired() -> bool:
    """Whether the time is up."""
    return seconds_left() == 0
