"""One time limit for a whole call, which every solver and oracle inside it can read."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__ = ["expired", "is_limited", "seconds_left", "share", "within"]

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


@contextmanager
def within(seconds: float | None) -> Iterator[None]:
    """Limit the block to `seconds`, or to an enclosing limit if that ends sooner."""
    end = math.inf if seconds is None else time.monotonic() + seconds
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


def is_limited() -> bool:
    """Whether a time limit is in force. Without one, no result may depend on the clock."""
    return _deadline.get() < math.inf


def seconds_left() -> float:
    """The time left, which is infinite without a limit."""
    return max(0.0, _deadline.get() - time.monotonic())


def expired() -> bool:
    """Whether the time is up."""
    return seconds_left() == 0
