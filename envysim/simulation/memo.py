"""A small memory of results that are costly to work out again."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import fields
from typing import Any
from weakref import WeakKeyDictionary

from envysim.market.constraints import Exclusion, Group, Resource, Variety
from envysim.market.market import Market
from envysim.market.matroids import Graphic, Machines
from envysim.market.plan import Plan

__all__ = ["Memo", "fingerprint"]

_PLAIN_RULES = (Resource, Group, Variety, Exclusion, Machines, Graphic)
_MOST_BYTES = 8 * 1024**2
_fingerprints: WeakKeyDictionary[Market, bytes] = WeakKeyDictionary()


def fingerprint(market: Market) -> bytes | None:
    """A digest of all that a plan depends on; None if a user's code is part of the market."""
    if market.oracle is not None or any(type(r) not in _PLAIN_RULES for r in market.constraints):
        return None
    if market not in _fingerprints:
        table = market.valuations
        digest = hashlib.sha256(repr((market.items, market.constraints, table.n_rows)).encode())
        for array in (table.row_start, table.item, table.value, table.counts):
            digest.update(array.tobytes())
        digest.update(market.cost_ticks.tobytes() + market.cap_counts.tobytes())
        _fingerprints[market] = digest.digest()
    return _fingerprints[market]


class Memo:
    """The results last used, by key, within a fixed number and size. A key of None is not kept."""

    def __init__(self, entries: int) -> None:
        self._most = entries
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def number(self, key: Hashable, compute: Callable[[], int]) -> int:
        """The number kept under a key, computed now if there is none."""
        kept = self._get(key)
        return self._put(key, compute(), 0) if kept is None else kept

    def plan(self, key: Hashable, market: Market, compute: Callable[[], Plan]) -> Plan:
        """The same for a plan. It is kept without its market, and given `market` again."""
        if (kept := self._get(key)) is not None:
            return Plan(market, **kept)
        plan = compute()
        arrays = (plan.price_ticks, plan.copies, *plan.sales)
        for array in arrays:
            array.flags.writeable = False  # or one run could change another's plan
        parts = {part.name: getattr(plan, part.name) for part in fields(plan)[1:]}
        self._put(key, parts, sum(array.nbytes for array in arrays))
        return plan

    def _get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def _put(self, key: Hashable, result: Any, size: int) -> Any:
        with self._lock:
            if key is not None and key not in self._entries:
                self._entries[key] = result, size
                self._bytes += size
            while len(self._entries) > (self._most if self._bytes <= _MOST_BYTES else 1):
                self._bytes -= self._entries.popitem(last=False)[1][1]
        return result
