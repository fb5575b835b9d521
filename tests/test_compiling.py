import gc
import logging
import os
import subprocess
import sys
import time
import weakref
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import caching, event

from envysim import clock, compiling
from envysim.equilibrium.paths import clear_marks


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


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
    assert gc.isenabled()


@compiling.by_reference
class Span(NamedTuple):
    values: np.ndarray
    first: int


@pytest.mark.parametrize("decorator", [compiling.kernel, compiling.lean_kernel])
def test_a_tuple_by_reference_reaches_a_callee_and_keeps_no_array_alive(decorator):
    inner = decorator(lambda span, step: span.values[span.first + step])
    outer = decorator(lambda span: inner(span, 0) + 10 * inner(span, 1))
    span = Span(np.arange(5), 2)
    assert (outer(span), inner(span, 2)) == (32, 4)
    array = weakref.ref(span.values)
    del span
    gc.collect()
    assert array() is None


def test_an_error_in_a_callee_reaches_python():
    inner = compiling.lean_kernel(lambda number: 1 // number)
    with pytest.raises(ZeroDivisionError):
        compiling.lean_kernel(lambda number: inner(number))(0)


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch, caplog):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert compiling.kernel(lambda number: number + 1)(2) == 3
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_kernels_compile_where_numba_lacks_its_undocumented_parts(monkeypatch):
    monkeypatch.setattr(compiling.linking, "IS_AVAILABLE", False)
    double = compiling.inlined(lambda number: 2 * number)
    assert type(double) is type(numba.njit(lambda: 0))
    assert not {"_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"} & double.targetoptions.keys()
    assert double(4) == 8


def test_this_numba_has_the_parts_that_make_kernels_fast():
    assert isinstance(clear_marks, compiling.linking.Kernel)
    assert clear_marks.targetoptions["_nrt"] is False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("use", "old", "new"),
    [
        ("inner.one()", "return 1", "return 2"),
        ("one()", "return 1", "return 2"),
        ("inner.ONE", "ONE = 1", "ONE = 2"),
        ("ONE", "ONE = 1", "ONE = 2"),
        ("pair.a", "a: int\n    b: int", "b: int\n    a: int"),
    ],
)
def test_after_an_upgrade_no_kernel_runs_old_code(tmp_path, use, old, new):
    inner = (
        "from typing import NamedTuple\nfrom envysim.compiling import kernel\nONE = 1\n"
        "class Pair(NamedTuple):\n    a: int\n    b: int\n"
        "@kernel\ndef one():\n    return 1\n"
    )
    imported = "" if use.startswith("inner") else ", ONE, one"
    (tmp_path / "outer.py").write_text(
        "from envysim import inner\nfrom envysim.compiling import kernel\n"
        f"from envysim.inner import Pair{imported}\n@kernel\ndef outer(pair):\n    return {use}\n"
    )
    code = (
        "import envysim; envysim.__path__.append('.'); from envysim.outer import *\n"
        "print(outer(Pair(1, 2)), sum(outer.stats.cache_hits.values()))"
    )
    printed = []
    for text in (inner, inner, inner.replace(old, new)):
        (tmp_path / "inner.py").write_text(text)
        printed += [subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path).split()]
    assert printed == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]


@pytest.mark.slow
def test_without_compiling_the_plans_are_the_same():
    code = (
        "import envysim\n"
        "retail = {'kind': 'retail', 'consumers': 8, 'items': 3, 'seed': 1}\n"
        "market = envysim.load_market({'market': {'generator': retail}})\n"
        "for name in ('peel', 'ud-c', 'max-weq', 'auto'):\n"
        "    print(envysim.price(market, name).prices)\n"
    )
    printed = [
        subprocess.check_output(
            [sys.executable, "-W", "error", "-c", code],
            env=os.environ | {"NUMBA_DISABLE_JIT": switch},
            text=True,
        )
        for switch in "01"
    ]
    assert printed[0] == printed[1] and printed[0].count("\n") == 4
