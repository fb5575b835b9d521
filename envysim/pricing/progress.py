"""Word of how far a long call has got, for whoever asked to hear it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__ = ["Progress", "reporting", "tell"]

Progress = Callable[[str, float], None]  # what is being done, and the share of the call behind it

_listener: ContextVar[Progress | None] = ContextVar("listener", default=None)


@contextmanager
def reporting(listener: Progress | None) -> Iterator[None]:
    """Send the block's progress to `listener`; without one, to an enclosing block's."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


def tell(doing: str, done: float) -> None:
    """Say what begins now, and what share of the whole call is done."""
    if listener := _listener.get():
        listener(doing, done)
