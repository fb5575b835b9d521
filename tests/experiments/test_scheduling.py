import os
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial

import pytest

from envysim import EnvysimError
from envysim.experiments.design import Job
from envysim.experiments.executors import LocalProcess, Place
from envysim.experiments.scheduling import outcomes


def jobs(count):
    return [Job(number, 1, {}, "policy", number) for number in range(count)]


@pytest.mark.slow
def test_a_job_that_always_kills_its_worker_fails_alone():
    def task(job, asked):
        return partial(os._exit, 1) if job.number == 3 else partial(abs, job.number)

    with closing(LocalProcess()) as place:
        ended = {job.number: outcome for job, outcome in outcomes(iter([jobs(8)]), [place], task)}
    assert "worker process died" in ended.pop(3).record["error"]
    assert ended == {number: number for number in (0, 1, 2, 4, 5, 6, 7)}


def test_workers_that_never_answer_stop_the_sweep():
    class Stillborn(Place):
        def __init__(self):
            self.executor = self

        def submit(self, call):
            raise BrokenExecutor

    with pytest.raises(EnvysimError, match="die as they start"):
        list(outcomes(iter([jobs(100)]), [Stillborn()], lambda job, asked: None))


def test_jobs_are_drawn_only_as_they_are_needed():
    drawn = []
    groups = ([job] for job in jobs(100) if not drawn.append(job))
    next(outcomes(groups, [Place()], lambda job, asked: lambda: "done"))
    assert len(drawn) == 1
