"""The one loop that hands jobs to executors, and survives the death of a worker."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import dataclass, field

from envysim.errors import EnvysimError
from envysim.experiments.design import Job
from envysim.experiments.executors import Place
from envysim.experiments.work import Outcome, failure

__all__ = ["Task", "outcomes"]

# Makes the call that does a job. The flag says that the worker has asked for the experiment.
Task = Callable[[Job, bool], Callable[[], Outcome | None]]

_QUICK_SECONDS = 0.5
_WAKE_SECONDS = 1.0
# A new worker answers before its first run, to ask for the experiment. So these are no job's fault.
_MOST_SILENT_DEATHS = 2
_NO_START = (
    "The worker processes die as they start. Check that a new Python process can import envysim "
    "and has the memory, or use one worker. A results folder keeps the finished runs."
)
_CRASH = "The worker process died during this run. It may have crashed or run out of memory."


@dataclass
class _Lane:
    """A place, the jobs set aside for it, and those handed to it, oldest first."""

    place: Place
    backlog: deque[Job] = field(default_factory=deque)
    flying: dict[Future[Outcome | None], Job] = field(default_factory=dict)
    is_quick: bool = False
    last_heard: float = 0.0
    silent_deaths: int = 0  # since a worker here last answered


def outcomes(
    groups: Iterator[list[Job]], places: list[Place], task: Task
) -> Iterator[tuple[Job, Outcome]]:
    """Each job with its outcome, as they end. Only a few are under way at any time.

    A group stays in one place, whose cached plan it can use, unless another would stand idle.
    """
    lanes = [_Lane(place) for place in places]
    crashed: set[int] = set()
    while True:
        while any([_feed(lane, lanes, groups, task) for lane in lanes]):  # noqa: C419  one each
            pass
        flying = [future for lane in lanes for future in lane.flying]
        if not flying:
            return
        wait(flying, _WAKE_SECONDS, FIRST_COMPLETED)
        for lane in lanes:
            yield from _collect(lane, task, crashed)


def _feed(lane: _Lane, lanes: list[_Lane], groups: Iterator[list[Job]], task: Task) -> bool:
    if len(lane.flying) >= lane.place.capacity(lane.is_quick):
        return False
    while not lane.backlog and (group := next(groups, None)) is not None:
        lane.backlog.extend(group)
    if not lane.backlog:
        fullest = max((other.backlog for other in lanes), key=len)
        if not fullest:
            return False
        lane.backlog.append(fullest.pop())
    _submit(lane, lane.backlog.popleft(), task, asked=False)
    return True


def _submit(lane: _Lane, job: Job, task: Task, asked: bool) -> None:
    try:
        future = lane.place.executor.submit(task(job, asked))
    except BrokenExecutor as error:
        future = Future()
        future.set_exception(error)
    lane.flying[future] = job


def _collect(lane: _Lane, task: Task, crashed: set[int]) -> Iterator[tuple[Job, Outcome]]:
    for future in [future for future in lane.flying if future.done()]:
        job = lane.flying.pop(future)
        try:
            outcome = future.result()
        except lane.place.deaths:
            lane.silent_deaths += isinstance(future.exception(), BrokenExecutor)
            if lane.silent_deaths > _MOST_SILENT_DEATHS:
                raise EnvysimError(_NO_START) from None
            # A worker may be killed from outside, so a job gets a second chance.
            if job.number in crashed:
                yield job, failure(_CRASH)
            else:
                crashed.add(job.number)
                lane.backlog.appendleft(job)
            if isinstance(future.exception(), BrokenExecutor):
                lane.backlog.extend(lane.flying.values())
                lane.flying.clear()
                lane.place.restart()
                return
            continue
        except CancelledError:
            raise EnvysimError(lane.place.LOST) from None
        lane.silent_deaths = 0
        if outcome is None:
            _submit(lane, job, task, asked=True)
        else:
            now = time.monotonic()
            lane.is_quick, lane.last_heard = now - lane.last_heard < _QUICK_SECONDS, now
            yield job, outcome
