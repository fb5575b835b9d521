"""How far a run or sweep has come, for a progress bar."""

import time
from collections.abc import Callable
from dataclasses import dataclass

__all__ = ["Meter", "Progress"]


@dataclass(frozen=True)
class Progress:
    """What the `progress` function of `run` and `sweep` is called with.

    Attributes:
        done: The runs that have ended, with a fraction for one that is under way in this process.
        total: All runs.
        failed: Those of `done` that failed.
        resumed: Those of `done` that were found stored.
        seconds_left: An estimate, or None until there is one.
        label: The run that last made progress.
    """

    done: float
    total: int
    failed: int = 0
    resumed: int = 0
    seconds_left: float | None = None
    label: str = ""


class Meter:
    """Counts runs and tells a listener."""

    def __init__(
        self, listener: Callable[[Progress], object] | None, total: int, resumed: int
    ) -> None:
        self._listener = listener
        self._total = total
        self._resumed = self._done = resumed
        self._failed = 0
        self._first: tuple[float, float] | None = None
        if listener:
            listener(Progress(resumed, total, resumed=resumed))

    def within(self, label: str, fraction: float) -> None:
        """Part of a run is done."""
        self._tell(self._done + fraction, label)

    def ended(self, label: str, failed: bool) -> None:
        """A run has ended."""
        self._done += 1
        self._failed += failed
        self._tell(self._done, label)

    def _tell(self, done: float, label: str) -> None:
        if not self._listener:
            return
        # The pace is taken from the first sign of life on, since workers are slow to start.
        now = time.monotonic()
        since, done_then = self._first = self._first or (now, done)
        left = None
        if done > done_then:
            left = (now - since) / (done - done_then) * (self._total - done)
        self._listener(Progress(done, self._total, self._failed, self._resumed, left, label))
