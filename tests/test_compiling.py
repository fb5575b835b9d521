import logging
import time

import pytest
from numba.core import caching, event

from envysim import clock, compiling
from envysim.equilibrium.paths import clear_marks


def test_compiling_gives_one_notice_and_does_not_count_against_a_time_limit(monkeypatch, caplog):
    watch, seconds = compiling._CompileWatch(), [0.0]
    compilation = event.Event("numba:compile", event.EventStatus.START, {"dispatcher": clear_marks})
    monkeypatch.setattr(time, "monotonic", lambda: seconds[0])
    monkeypatch.setattr(clock, "_excused", 0.0)
    with caplog.at_level(logging.INFO, "envysim"), clock.within(5):
        for _ in range(2):
            watch.on_start(compilation)
            seconds[0] += 20
            watch.on_end(compilation)
        seconds[0] += 2
        assert clock.seconds_left() == 3
    assert len(caplog.records) == 1


def test_an_inlined_kernel_refuses_a_call_from_python():
    with pytest.raises(TypeError, match="only a kernel can call it"):
        clear_marks(None)


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch, caplog):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert compiling.kernel(lambda number: number + 1)(2) == 3
    assert "NUMBA_CACHE_DIR" in caplog.text
