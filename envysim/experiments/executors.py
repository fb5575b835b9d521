"""Where runs happen: in this process, in local processes, or on a Dask cluster.

Each place is a `concurrent.futures.Executor`, so that one loop serves them all.
"""

import logging
import math
import os
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from typing import Any

from envysim.errors import EnvysimError, InputError, MissingExtraError

__all__ = ["Cluster", "LocalProcess", "Place", "cores"]

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Place:
    """This process, which does each job at once, where a debugger can follow it.

    Attributes:
        deaths: What a future raises here if its job kills the worker.
        threads: How many jobs it does at once.
    """

    LOST = (
        "The connection to the scheduler was lost. With a results folder the finished runs are "
        "kept, and the same command resumes."
    )
    deaths: tuple[type[Exception], ...] = (BrokenExecutor,)
    threads = 1

    def __init__(self) -> None:
        self.executor: Executor = _Immediate()

    def capacity(self, jobs_are_quick: bool) -> int:
        """How many jobs to have under way, so that no worker waits."""
        return 1

    def restart(self) -> None:
        """Replace a broken executor."""

    def close(self) -> None:
        """Drop the jobs under way, and end whatever was started."""


class LocalProcess(Place):
    """A worker process on this machine."""

    def __init__(self) -> None:
        from envysim.workers import Worker

        self._start = partial(Worker, shares_cores=True)
        self.executor = self._start()

    def capacity(self, jobs_are_quick: bool) -> int:
        return 3 if jobs_are_quick else 1

    def restart(self) -> None:
        self.close()
        self.executor = self._start()

    def close(self) -> None:
        self.executor.shutdown()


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
        self.threads, self._counted = -1, -math.inf

    def capacity(self, jobs_are_quick: bool) -> int:
        if self._client.status != "running":
            raise EnvysimError(self.LOST)
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except OSError:
                raise EnvysimError(self.LOST) from None
            if self.threads and not threads:
                logging.getLogger("envysim").info("The scheduler has no worker. Waiting for one.")
            self.threads, self._counted = threads, time.monotonic()
        return 3 * max(self.threads, 1)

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
