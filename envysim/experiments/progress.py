"""How far a run or sweep has come, for a progress bar."""

from collections.abc import Callable
from dataclasses import dataclass

from envysim import clock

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
    """Counts runs and tells a listener. Its estimate of the time left counts no compiling."""

    def __init__(
        self, listener: Callable[[Progress], object] | None, total: int, resumed: int
    ) -> None:
        self._listener = listener
        self._total = total
        self._resumed = self._done = resumed
        self._failed = 0
        self._first: tuple[float, float] | None = None
        self._seconds, self._timed, self._threads = 0.0, 0, 1
        if listener:
            listener(Progress(resumed, total, resumed=resumed))

    def within(self, label: str, fraction: float) -> None:
        """Part of a run is done."""
        self._tell(self._done + fraction, label)

    def ended(
        self, label: str, failed: bool, seconds: float | None = None, threads: int = 1
    ) -> None:
        """A run has ended: in this process, or after some `seconds` in one of several `threads`."""
        if seconds is not None:
            self._seconds, self._timed = self._seconds + seconds, self._timed + 1
            self._threads = max(threads, 1)
        self._done += 1
        self._failed += failed
        self._tell(self._done, label)

    def _tell(self, done: float, label: str) -> None:
        if self._listener:
            pace = self._pace(done)
            left = None if pace is None else pace * (self._total - done)
            self._listener(Progress(done, self._total, self._failed, self._resumed, left, label))

    def _pace(self, done: float) -> float | None:
        """The seconds between one run's end and the next's."""
        if self._timed:
            return self._seconds / self._timed / self._threads
        # It is taken from the first sign of life on, which comes after the imports.
        since, done_then = self._first = self._first or (clock.now(), done)
        return (clock.now() - since) / (done - done_then) if done > done_then else None
