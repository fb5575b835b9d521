"""Calls that run in a worker, so that the page never waits on a solver, and their results."""

import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, wait
from importlib import import_module
from typing import Any

from envysim.commands.listener import Listener
from envysim.errors import EnvysimError, InputError
from envysim.wording import cause_of
from envysim.workers import Worker, report

__all__ = ["PAGE", "Job", "Jobs", "problem", "shut_down", "warm_up"]

_GRACE_SECONDS = 8.0  # for a stopped call to hand in what it has, before its process is ended
_WORTH_FINISHING = 0.5  # seconds; interrupting a shorter call would save nothing
_UNWATCHED_SECONDS = 300.0  # a call that no page has asked about for so long is stopped
_MOST_KEPT = 16
_DIED = "The calculation ended without an answer, perhaps for lack of memory. Your work is kept."

_idle: list[Worker] = []
_busy: set[Worker] = set()
_pool = threading.Lock()


class _Page(Listener):
    def progress(self, doing: str, share: float | None = None) -> None:
        report(doing, share)


PAGE = _Page()  # how a command in a worker reaches the status line


def problem(error: BaseException) -> InputError:
    """What to tell the user. A fault of envysim's own also goes to the terminal, in full."""
    if isinstance(error, InputError):
        return error
    if isinstance(error, BrokenExecutor):
        return InputError(_DIED)
    if isinstance(error, EnvysimError | OSError):
        return InputError(cause_of(error))
    if isinstance(error, MemoryError):
        return InputError("There is not enough memory. Use a sample of the rows.")
    traceback.print_exception(error)
    cause = f"envysim failed ({type(error).__name__}: {error})."
    return InputError(cause, remedy="Your work is kept; try Undo.")


def warm_up() -> None:
    """Start a worker now, so that the first visit does not wait for its imports."""
    worker = _acquire()
    worker.submit(_import_tasks)
    _release(worker, is_sound=True)


def shut_down() -> None:
    """End every worker. Python would otherwise wait for their calls before it exits."""
    with _pool:
        workers, _idle[:] = [*_idle, *_busy], []
    for worker in workers:
        worker.shutdown()


def _import_tasks() -> None:
    import_module("envysim.dashboard.tasks.pricing")


def _acquire() -> Worker:
    with _pool:
        _busy.add(worker := _idle.pop() if _idle else Worker())
    return worker


def _release(worker: Worker, is_sound: bool) -> None:
    """Keep the worker that was used last, since its caches are warm, and end any other."""
    with _pool:
        _busy.discard(worker)
        spare = [worker]
        if is_sound:
            spare, _idle[:] = list(_idle), spare
    for other in spare:
        other.shutdown()


class Job:
    """One call.

    Attributes:
        value: The result, once `wait` is true. None after an error, or a stop that left nothing.
        error: Why there is no result, if that is not a stop.
        watched: When a page last asked for it.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.value: Any = None
        self.error: InputError | None = None
        self._begun = self.watched = time.monotonic()
        self._stopped: float | None = None
        self._ended, self._worker = threading.Event(), _acquire()
        try:
            self._future = self._worker.submit(function, *arguments)
        except BrokenExecutor:  # it died while idle
            _release(self._worker, is_sound=False)
            self._worker = _acquire()
            self._future = self._worker.submit(function, *arguments)
        threading.Thread(target=self._follow, daemon=True).start()

    @property
    def progress(self) -> tuple[str, float | None]:
        """The latest word from the worker, and the share that is done, if known."""
        return self._worker.progress

    @property
    def seconds(self) -> float:
        """How long ago the call was made."""
        return time.monotonic() - self._begun

    @property
    def was_stopped(self) -> bool:
        return self._stopped is not None

    def wait(self, seconds: float | None = 0.0) -> bool:
        """Whether the call has ended, after waiting at most this long."""
        return self._ended.wait(seconds)

    def stop(self) -> None:
        """Interrupt the call, as Ctrl-C would. This does not wait for it to end."""
        with _pool:  # so that the worker cannot pass to another call meanwhile
            if not self._future.done() and not self.was_stopped:
                self._stopped = time.monotonic()
                self._worker.interrupt()

    def _follow(self) -> None:
        while not wait([self._future], timeout=1).done:
            if time.monotonic() - self.watched > _UNWATCHED_SECONDS:
                self.stop()
            if self._stopped is not None and time.monotonic() - self._stopped > _GRACE_SECONDS:
                self._worker.shutdown()
        if (error := self._future.exception()) is None:
            self.value = self._future.result()
        elif not self.was_stopped:  # some libraries turn an interruption into an error of their own
            self.error = problem(error)
        _release(self._worker, isinstance(error, EnvysimError | OSError | KeyboardInterrupt | None))
        self._ended.set()


class Jobs:
    """One visitor's calls. One runs at a time, and the latest results are kept, for Undo."""

    def __init__(self) -> None:
        self._kept: dict[str, Job] = {}
        self._latest: tuple[str, Job] | None = None
        self._lock = threading.Lock()

    def request(self, function: Callable[..., Any], *arguments: Any) -> Job | None:
        """The job for a call, or None while an outdated one ends. Calls are told apart by repr."""
        key = f"{function.__qualname__}{arguments!r}"
        with self._lock:
            if key not in self._kept:
                if not self._make_room():
                    return None
                self._kept[key] = job = Job(function, *arguments)
                self._latest = key, job
            self._kept[key] = job = self._kept.pop(key)
            job.watched = time.monotonic()
            for old in list(self._kept)[:-_MOST_KEPT]:
                del self._kept[old]
            return job

    def forget(self, job: Job) -> None:
        """Have a call made again when it is next requested."""
        with self._lock:
            self._kept = {key: kept for key, kept in self._kept.items() if kept is not job}

    def stop(self) -> None:
        """Stop the call that is running, if any, and keep what it has."""
        if self._latest:
            self._latest[1].stop()

    def abandon(self) -> None:
        """Stop the call that is running, if any, as nobody wants its result."""
        if self._latest and not self._latest[1].wait():
            self._kept.pop(self._latest[0], None)
            self._latest[1].stop()

    def _make_room(self) -> bool:
        if self._latest is None:
            return True
        job = self._latest[1]
        if not job.wait(max(0.0, _WORTH_FINISHING - job.seconds)):
            self.abandon()
        return job.wait(_WORTH_FINISHING)
