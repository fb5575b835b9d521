"""Long work can be stopped, and no failure of the worker takes the page with it."""

import os
import time

import pytest

from envysim.dashboard.jobs import Job, Jobs
from envysim.views.examples import example
from tests.dashboard.analyst import Analyst


def test_a_newer_call_takes_the_place_of_a_long_one():
    jobs = Jobs()
    long = jobs.request(time.sleep, 600)
    while (short := jobs.request(abs, -3)) is None:
        pass
    assert short.wait(60)
    assert (short.value, long.was_stopped, long.error) == (3, True, None)
    assert jobs.request(abs, -3) is short


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "words"), [((os._exit, 1), "without an answer"), ((int, "x"), "ValueError")]
)
def test_a_failure_is_a_message_and_the_next_call_works(call, words):
    failed = Job(*call)
    assert failed.wait(120)
    assert words in str(failed.error)
    after = Job(abs, -3)
    assert after.wait(120)
    assert after.value == 3


@pytest.mark.slow
def test_exact_on_the_bakery_leaves_the_page_free_and_stops_with_its_best_plan():
    analyst = Analyst(example("bakery").scenario).send("Prices from", "exact")
    while (job := analyst.look().visit.showing.status.job) is None or job.seconds < 15:
        assert analyst.status.startswith(("Pricing", "Compiling"))
    assert analyst.send("Data").look().reads("Role: rye") == "item"
    analyst.press("Stop", "Plan", "Plan as CSV")
    assert analyst.status.startswith("Stopped, with the best so far.")
    for item, price, *_ in analyst.table("What to make and charge")[1:]:
        assert f"{item},{float(price):g}" in analyst.saved["plan.csv"].decode()
    assert analyst.send("Start again").look().drawing.header["busy"]
    assert "Found by peel" in analyst.enter("Prices from", "peel").text
