"""A problem's constraints as independence oracles, and those gathered into matroids."""

from collections.abc import Mapping, Sequence

from envysim.market.independence import IndependenceOracle
from envysim.oracles.problem import Problem

__all__ = ["by_item", "independence_oracles", "matroids"]


def independence_oracles(problem: Problem) -> list[IndependenceOracle]:
    """A fresh oracle for each constraint other than the caps."""
    rows, supply = problem.rows, problem.supply
    found: list[IndependenceOracle] = []
    for row, limit in enumerate(rows.limit.tolist()):
        amounts = []
        for matrix in (rows.use, rows.setup):
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            pairs = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
            amounts.append(dict(pairs))
        found.append(_Sum(limit, *amounts))
    return found + [rule.independence(supply.index) for rule in supply.others]


def matroids(parts: Sequence[IndependenceOracle]) -> list[list[IndependenceOracle]] | None:
    """The constraints gathered into few matroids, or None if one of them is not a matroid.

    Matroids on separate items are one matroid, and so are nested groups. Caps fit in with any.
    """
    if not all(part.is_matroid for part in parts):
        return None
    layers: list[tuple[list[IndependenceOracle], dict[int, IndependenceOracle]]] = []
    for part in sorted(parts, key=lambda part: -len(part.items)):
        layer = next((layer for layer in layers if _joins(part, layer[1])), None)
        if layer is None:
            layers.append(layer := ([], {}))
        members, innermost = layer
        members.append(part)
        innermost.update(dict.fromkeys(part.items, part))
    return [members for members, _ in layers]


def by_item(parts: Sequence[IndependenceOracle], n_items: int) -> list[list[IndependenceOracle]]:
    """The oracles that limit each item, in their given order."""
    limiting: list[list[IndependenceOracle]] = [[] for _ in range(n_items)]
    for part in parts:
        for item in part.items:
            limiting[item].append(part)
    return limiting


def _joins(part: IndependenceOracle, innermost: Mapping[int, IndependenceOracle]) -> bool:
    """Whether a part is apart from all larger ones, or wholly inside a group."""
    around = {innermost.get(item) for item in part.items}
    return len(around) <= 1 and all(other is None or isinstance(other, _Sum) for other in around)


class _Sum(IndependenceOracle):
    def __init__(self, limit: int, use: dict[int, int], setup: dict[int, int]) -> None:
        super().__init__([*use, *setup])
        self.is_matroid = not setup and len(set(use.values())) == 1
        self.circuit_cost = 2 + len(use) / 10
        self._left, self._use, self._setup = limit, use, setup

    def room(self, item: int, wanted: int) -> int:
        left = self._left - (0 if self.copies[item] else self._setup.get(item, 0))
        use = self._use.get(item)
        return 0 if left < 0 else min(wanted, left // use) if use else wanted

    def change(self, item: int, by: int) -> None:
        opened = bool(self.copies[item] + by) - bool(self.copies[item])
        self._left -= by * self._use.get(item, 0) + opened * self._setup.get(item, 0)
        super().change(item, by)

    def circuit(self, item: int) -> list[int]:
        return [member for member, made in self.copies.items() if made]
