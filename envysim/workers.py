"""Worker processes, for experiments and the dashboard alike.

loky starts them, carries the calls and notices a crash. It never forks, which would hang after a
HiGHS solve, and does not run the user's script again. This adds word of a call's progress, and a
stop that acts as Ctrl-C, which the searches answer with their best plan so far.
"""

import _thread
import logging
import os
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection
from types import FrameType
from typing import Any

import loky

__all__ = ["Worker", "report"]

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# loky would take a worker's caches for a leak, and replace it.
_KEEP_CACHES = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
_UNINTERRUPTIBLE = ("importlib", "numba", "llvmlite")  # cut short, they leave a process unfit


class Worker(Executor):
    """One process, so that a crash stops no other call and names the one that caused it.

    Args:
        shares_cores: Whether others run beside it, so that its libraries get one thread each.

    Attributes:
        progress: What the latest call last reported: its words, and the share that is done.
    """

    def __init__(self, *, shares_cores: bool = False) -> None:
        self.progress: tuple[str, float | None] = ("", None)
        self._calls, self._closing = 0, threading.Lock()
        self._line, self._far_end = Pipe()
        threads = {name: os.environ.get(name, "1") for name in _THREAD_SETTINGS if shares_cores}
        self._pool = loky.ProcessPoolExecutor(
            1, initializer=_prepare, initargs=(self._far_end,), env=threads | _KEEP_CACHES
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Queue a call. If the process dies, its future raises `BrokenExecutor`."""
        self._calls, self.progress = self._calls + 1, ("", None)
        with _holding_interrupts():
            return self._pool.submit(_call, self._calls, fn, args, kwargs)

    def interrupt(self) -> None:
        """Raise `KeyboardInterrupt` in the latest call, once, even if it has yet to begin."""
        with suppress(OSError):
            self._line.send(self._calls)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """End the process at once, whatever it is doing."""
        with self._closing:
            self._pool.shutdown(wait, kill_workers=True)
            self._far_end.close()

    def _listen(self) -> None:
        with self._line, suppress(EOFError, OSError):
            while True:
                self.progress = self._line.recv()


@contextmanager
def _holding_interrupts() -> Iterator[None]:
    """A child inherits the held signal, so Ctrl-C cannot strike it while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # whose own start would release the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


# The rest runs in the worker.

_parent: Connection | None = None
_reporting = threading.Lock()
_running = _stopped = 0  # the call that can be interrupted now, and the last one that should be


def report(doing: str, share: float | None = None) -> None:
    """In a worker, say what is going on and what share of it is done. Elsewhere, do nothing."""
    if _parent is not None:
        with _reporting:
            _parent.send((doing, share))


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        report(record.getMessage(), getattr(record, "share", None))


def _prepare(parent: Connection) -> None:
    global _parent
    _parent = parent
    signal.signal(signal.SIGINT, _interrupt)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    logging.getLogger("envysim").addHandler(_Notices())
    logging.getLogger("envysim").setLevel(logging.INFO)
    threading.Thread(target=_await_stops, args=(parent,), daemon=True).start()


def _await_stops(parent: Connection) -> None:
    global _stopped
    with suppress(EOFError, OSError):
        while True:
            _stopped = parent.recv()
            _signal_main_thread()
    os._exit(1)  # the parent has gone


def _signal_main_thread() -> None:
    if hasattr(signal, "pthread_kill"):  # which also wakes a thread that waits for a lock
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()


def _interrupt(_: int, frame: FrameType | None) -> None:
    """Only the parent's word interrupts a call, and not a terminal's Ctrl-C."""
    global _running
    if not _running or _running != _stopped:
        return
    modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    if any(name.startswith((*_UNINTERRUPTIBLE, "multiprocessing.connection")) for name in modules):
        threading.Timer(0.1, _signal_main_thread).start()
        return
    _running = 0
    raise KeyboardInterrupt


def _call(number: int, fn: Callable[..., Any], args: Any, kwargs: Any) -> Any:
    global _running
    try:
        _running = number
        if _stopped == number:
            raise KeyboardInterrupt
        return fn(*args, **kwargs)
    finally:
        _running = 0
