"""Users' own feasibility tests, as a C function that a kernel can call."""

import ctypes
from functools import lru_cache

import numpy as np

from envysim.equilibrium.state import Records
from envysim.market.supply import Supply
from envysim.oracles.supply_rows import unmodelled

__all__ = ["OwnRules"]

_REMEMBERED_BYTES = 2**25


class OwnRules:
    """`function()` says whether the users' rules accept the copies that `nodes` holds just then.

    An exception cannot pass through compiled code. So the first one is kept, everything is
    refused from then on, and `raise_failure` raises it once the kernel has returned.
    """

    def __init__(self, supply: Supply, nodes: Records) -> None:
        rules, copies = unmodelled(supply), nodes["copies"][:-1]
        failures: list[BaseException] = []

        @lru_cache(maxsize=_REMEMBERED_BYTES // (copies.nbytes + 256))
        def allows(packed: bytes) -> bool:
            counts = np.frombuffer(packed, dtype=copies.dtype).tolist()
            production = dict(zip(supply.items, counts, strict=True))
            return all(rule.breach(production) is None for rule in rules)

        def ask() -> bool:
            try:
                return not failures and allows(copies.tobytes())
            except BaseException as failure:
                failures.append(failure)
                return False

        self._failures = failures
        self.function = ctypes.CFUNCTYPE(ctypes.c_int)(ask)

    def raise_failure(self) -> None:
        """Raise what a rule raised, if any did."""
        if self._failures:
            raise self._failures[0]
