"""Where runs happen: in this process, in local processes, or on a Dask cluster.

Each place is a `concurrent.futures.Executor`, so that one loop serves them all.
"""

import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any

from envysim.errors import EnvysimError, InputError, MissingExtraError

__all__ = ["Cluster", "LocalProcess", "Place", "cores"]

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Place:
    """This process, which does each job at once, where a debugger can follow it.

    Attributes:
        deaths: What a future raises here if its job kills the worker.
    """

    LOST = (
        "The connection to the scheduler was lost. With a results folder the finished runs are "
        "kept, and the same command resumes."
    )
    deaths: tuple[type[Exception], ...] = (BrokenExecutor,)

    def __init__(self) -> None:
        self.executor: Executor = _Immediate()

    def appetite(self, jobs_are_quick: bool) -> int:
        """How many jobs to have under way, so that no worker waits."""
        return 1

    def restart(self) -> None:
        """Replace a broken executor."""

    def close(self) -> None:
        """Drop the jobs under way, and end whatever was started."""


class LocalProcess(Place):
    """A spawned process; a fork would hang after HiGHS has run.

    Each has its own executor, so that a crash stops no other and names the job that caused it.
    """

    def __init__(self) -> None:
        self._start()

    def appetite(self, jobs_are_quick: bool) -> int:
        return 3 if jobs_are_quick else 1

    def restart(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        for process in self._context.started:
            if process.pid is not None:
                process.kill()
        self.executor.shutdown()

    def _start(self) -> None:
        self._context = _Context()
        self.executor = ProcessPoolExecutor(1, self._context, _prepare_worker)


class Cluster(Place):
    """The workers of a running Dask scheduler, which may come and go."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise MissingExtraError(
                'A scheduler needs Dask. In the envysim checkout, run: pip install ".[cluster]"'
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r}: {error}. Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        self.deaths = (KilledWorker,)
        self.executor = self._client.get_executor(pure=False)
        self._threads, self._counted = -1, -math.inf

    def appetite(self, jobs_are_quick: bool) -> int:
        if self._client.status != "running":
            raise EnvysimError(self.LOST)
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except OSError:
                raise EnvysimError(self.LOST) from None
            if self._threads and not threads:
                logging.getLogger("envysim").info("The scheduler has no worker. Waiting for one.")
            self._threads, self._counted = threads, time.monotonic()
        return 3 * max(self._threads, 1)

    def close(self) -> None:
        # A client that has lost its scheduler logs a traceback as it stops reconnecting.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            self._client.close()
        finally:
            logger.disabled = was_disabled


class _Immediate(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


class _Worker(SpawnProcess):
    def start(self) -> None:
        # A spawned process would run the user's script again. It has no need to: what the
        # script defines travels by value. So the script needs no `if __name__ == "__main__"`.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        unset = [name for name in _THREAD_SETTINGS if name not in os.environ]
        os.environ.update(dict.fromkeys(unset, "1"))
        try:
            with _holding_interrupts():
                super().start()
        finally:
            sys.modules["__main__"] = main
            for name in unset:
                del os.environ[name]


class _Context(SpawnContext):
    def __init__(self) -> None:
        self.started: list[_Worker] = []

    def Process(self, *args: Any, **kwargs: Any) -> _Worker:  # type: ignore[override]
        self.started.append(_Worker(*args, **kwargs))
        return self.started[-1]


@contextmanager
def _holding_interrupts() -> Iterator[None]:
    """A child inherits the held signal, so Ctrl-C cannot strike it while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
