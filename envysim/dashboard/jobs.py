"""Calls that run in a worker process: how far they are, how to stop them, and their results."""

import json
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from envysim.dashboard import worker

__all__ = ["Job", "Jobs", "warm_up"]

_GRACE_SECONDS = 8.0  # for a stopped call to hand in what it has, before its process is ended
_WORTH_FINISHING = 0.5  # seconds; interrupting a shorter call would save nothing
_UNWATCHED_SECONDS = 300.0  # a call that no page has asked about for so long is stopped
_MOST_KEPT = 16
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from envysim.dashboard.worker import serve; serve()"
)
_DIED = "The calculation ended without an answer, perhaps for lack of memory. Your work is kept."

_idle: list[subprocess.Popen[bytes]] = []
_pool = threading.Lock()


def warm_up() -> None:
    """Start a worker now, so that the first visit does not wait for its imports."""
    _release(_acquire())


def _acquire() -> subprocess.Popen[bytes]:
    with _pool:
        if _idle and (process := _idle.pop()).poll() is None:
            return process
    # Not multiprocessing, whose children would import Streamlit's script as their own.
    words = [sys.executable, "-P", "-c", _START, json.dumps(sys.path)]
    return subprocess.Popen(
        words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    )


def _release(process: subprocess.Popen[bytes]) -> None:
    with _pool:
        spare, _idle[:] = list(_idle), [process]
    for other in spare:
        _end(other)


def _end(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.kill()


class Job:
    """One call.

    Attributes:
        progress: The latest word from the worker, and the share that is done, if known.
        value: The result, once `wait` is true. None after an error, or a stop that left nothing.
        error: Why there is no result, if that is not a stop.
        watched: When a page last asked for it.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.progress: tuple[str, float | None] = ("", None)
        self.value: Any = None
        self.error: str | None = None
        self.was_stopped = False
        self._begun, self._ended = time.monotonic(), threading.Event()
        self._sending, self._process = threading.Lock(), _acquire()
        self._sending.acquire()  # until the call is sent, so that a stop cannot overtake it
        call = pickle.dumps((function, arguments))
        self.watched = self._begun
        threading.Thread(target=self._follow, args=(call,), daemon=True).start()
        threading.Thread(target=self._stop_if_unwatched, daemon=True).start()

    @property
    def seconds(self) -> float:
        """How long ago the call was made."""
        return time.monotonic() - self._begun

    def wait(self, seconds: float | None = 0.0) -> bool:
        """Whether the call has ended, after waiting at most this long."""
        return self._ended.wait(seconds)

    def stop(self) -> None:
        """Interrupt the call, as Ctrl-C would. This does not wait for it to end."""
        if not self.wait() and not self.was_stopped:
            self.was_stopped = True
            threading.Thread(target=self._interrupt, daemon=True).start()

    def _stop_if_unwatched(self) -> None:
        while not self.wait(_UNWATCHED_SECONDS / 10):
            if time.monotonic() - self.watched > _UNWATCHED_SECONDS:
                self.stop()

    def _interrupt(self) -> None:
        with self._sending, suppress(OSError, ValueError):
            if self._process.stdin and not self.wait():
                worker.send(self._process.stdin, worker.STOP)
        if not self.wait(_GRACE_SECONDS):
            self._process.kill()

    def _follow(self, call: bytes) -> None:
        calls, answers = self._process.stdin, self._process.stdout
        assert calls and answers
        with suppress(OSError):
            worker.send(calls, call)
        self._sending.release()
        kind, value = "broken", None if self.was_stopped else _DIED
        try:
            while message := worker.receive(answers):
                if message[0] != "progress":
                    kind, value = message[0], pickle.loads(message[1])
                    break
                self.progress = pickle.loads(message[1])
        finally:
            if kind == "value":
                self.value = value
            elif not self.was_stopped:
                self.error = value
            with self._sending:
                (_end if kind == "broken" else _release)(self._process)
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
