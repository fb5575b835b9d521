"""Users' own feasibility tests, as a C function that a kernel can call."""

import ctypes
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, repeat

import numpy as np

from envysim import clock
from envysim.market.money import Ints
from envysim.market.supply import Supply

__all__ = ["UserRules"]

_REMEMBERED_BYTES = 2**25


class UserRules:
    """`function()` says whether the users' rules accept what the array `copies` holds just then.

    An exception cannot pass through compiled code. So the first one is kept, everything is
    refused from then on, and `raise_failure` raises it once the kernel has returned. A rule may
    be slow, so everything is also refused once the time is up.
    """

    def __init__(self, supply: Supply, copies: Ints) -> None:
        rules = supply.unmodelled
        failures: list[BaseException] = []

        @lru_cache(maxsize=_REMEMBERED_BYTES // (copies.nbytes + 256))
        def allows(packed: bytes) -> bool:
            counts = np.frombuffer(packed, dtype=copies.dtype).tolist()
            production = dict(zip(supply.items, counts, strict=True))
            return all(rule.breach(production) is None for rule in rules)

        # Ctrl-C during a kernel is raised where Python next runs. In a function that is before
        # any `try`, where ctypes would swallow it and return garbage. A generator resumes inside.
        def answers() -> Iterator[bool]:
            try:
                yield False
                while True:
                    yield not clock.expired() and allows(copies.tobytes())
            except GeneratorExit:
                raise
            except BaseException as failure:
                failures.append(failure)

        ask = chain(answers(), repeat(False)).__next__
        ask()
        self._failures = failures
        self.function = ctypes.CFUNCTYPE(ctypes.c_int)(ask)

    def raise_failure(self) -> None:
        """Raise what a rule raised, if any did."""
        if self._failures:
            raise self._failures[0]
