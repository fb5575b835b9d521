"""The minimiser of a smoothed dual function: SciPy's L-BFGS-B, on one thread."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np

from envysim import clock
from envysim.oracles.program import Floats

__all__ = ["descend"]


def descend(
    dual: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    scale: Floats,
    height: float,
    steps: int,
) -> Floats:
    """Minimise a smooth function of prices ≥ 0, which changes by about `height` over `scale`."""
    from scipy.optimize import Bounds, minimize

    def scaled(point: Floats) -> tuple[float, Floats]:
        total, slope = dual(point * scale)
        return total / height, slope * scale / height

    def check_clock(intermediate_result: Any) -> None:
        if clock.expired():
            raise StopIteration

    if not len(start) or not steps or clock.expired():
        return start
    with _ONE_THREAD.held():
        found = minimize(
            scaled,
            start / scale,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(0, np.inf),
            callback=check_clock,
            options={"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-10, "gtol": 0.01},
        )
    return np.maximum(np.nan_to_num(found.x * scale), 0)


class _OneBlasThread:
    """On a busy machine, BLAS's threads make L-BFGS-B's tiny products thirty times slower.

    The setting belongs to the whole process, so the last caller to leave restores it.
    """

    def __init__(self) -> None:
        self._lock, self._callers, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._callers:
                self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._limit.close()


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_ONE_THREAD = _OneBlasThread()
