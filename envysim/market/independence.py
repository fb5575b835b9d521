"""Independence oracles: each follows a growing production, and says what else would fit."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Sequence

__all__ = ["ByTest", "IndependenceOracle"]


class IndependenceOracle(ABC):
    """One constraint, and the production so far, which starts at nothing.

    Attributes:
        items: The items that the constraint limits.
        circuit_cost: Roughly the microseconds that one call of `circuit` takes.
        needs_cuts: Whether it is a matroid that the linear methods see in part, or not at all.
    """

    is_matroid = True
    needs_cuts = False
    circuit_cost = 2.0

    def __init__(self, items: Sequence[int]) -> None:
        self.items = frozenset(items)
        self.copies = dict.fromkeys(items, 0)

    @abstractmethod
    def room(self, item: int, wanted: int) -> int:
        """How many more copies of the item fit, up to `wanted`."""

    def change(self, item: int, by: int) -> None:
        """Record copies that are dropped, or added within the room there is."""
        self.copies[item] += by

    @abstractmethod
    def circuit(self, item: int) -> list[int]:
        """In a matroid without room for the item: those of which one copy less would make room."""


class ByTest(IndependenceOracle):
    """A user's own test, which can only be asked."""

    def __init__(
        self, breach: Callable[[dict[str, int]], str | None], names: Sequence[str], is_matroid: bool
    ) -> None:
        super().__init__(range(len(names)))
        self.is_matroid = self.needs_cuts = is_matroid
        self.circuit_cost = len(names) * (3 + len(names) / 10)
        self._breach, self._names = breach, names
        self._production = dict.fromkeys(names, 0)

    def room(self, item: int, wanted: int) -> int:
        if self._accepts(item, wanted):
            return wanted
        return bisect_left(range(1, wanted), True, key=lambda more: not self._accepts(item, more))

    def change(self, item: int, by: int) -> None:
        self._production[self._names[item]] += by
        super().change(item, by)

    def circuit(self, item: int) -> list[int]:
        # Dropping a copy each of several items makes room exactly if one is in the circuit.
        found, waiting = [], [[other for other, made in self.copies.items() if made]]
        for suspects in waiting:
            if suspects and self._accepts(item, 1, suspects):
                if half := len(suspects) // 2:
                    waiting += [suspects[:half], suspects[half:]]
                else:
                    found += suspects
        return found

    def _accepts(self, item: int, more: int, fewer: Sequence[int] = ()) -> bool:
        production = self._production.copy()
        production[self._names[item]] += more
        for other in fewer:
            production[self._names[other]] -= 1
        return self._breach(production) is None
