import threading

import pytest

from envysim import clock


def test_jobs_run_side_by_side_under_the_limit_and_come_back_in_order():
    meeting = threading.Barrier(3, timeout=30)

    def job(number):
        meeting.wait()
        return number, clock.is_limited()

    with clock.within(600):
        found = clock.in_parallel([lambda number=number: job(number) for number in range(3)])
        assert not clock.expired()
    assert found == [(0, True), (1, True), (2, True)]


def test_ctrl_c_ends_the_time_of_the_other_jobs_alone():
    seen = []

    def interrupt():
        raise KeyboardInterrupt

    def wait():
        with clock.share(0.5):
            for _ in range(3_000):
                if clock.expired():
                    return seen.append("expired")
                threading.Event().wait(0.01)

    with pytest.raises(KeyboardInterrupt):
        clock.in_parallel([interrupt, wait])
    assert (seen, clock.expired()) == (["expired"], False)
