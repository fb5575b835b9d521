"""A small memory of results that are costly to work out again."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import fields
from typing import Any, TypeVar

from envysim.market.market import Market
from envysim.market.plan import Plan

__all__ = ["Memo"]

_Result = TypeVar("_Result")
_MOST_BYTES = 8 * 1024**2


class Memo:
    """The results last used, by key, within a fixed number and size. A key of None is not kept."""

    def __init__(self, entries: int) -> None:
        self._most = entries
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def result(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """What is kept under a key, computed now if there is nothing. Its size is not counted."""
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

    def __getstate__(self) -> dict[str, Any]:
        return {key: part for key, part in vars(self).items() if key != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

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
