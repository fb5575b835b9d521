"""The forms in which a supply constraint describes itself to the algorithms."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from numpy.typing import ArrayLike

from envysim.market.money import Ints

__all__ = ["Edges", "Index", "LinearProgram", "Pools", "Terms", "Usage"]

Index = Mapping[str, int]  # each item's number


class Terms(NamedTuple):
    """Σ use·copies + Σ setup·[copies > 0] ≤ limit, all in ticks."""

    limit: int
    use: Mapping[str, int]
    setup: Mapping[str, int]


class Pools(NamedTuple):
    """Each copy of a listed item takes one place in one of the pools that it is linked to.

    Attributes:
        item, pool: The two ends of each link, sorted by item.
        size: The places in each pool.
        keys: Each pool's kind and name, as in `LimitUse`.
        is_exact: Whether all that fits in the pools keeps to the constraint.
    """

    item: Ints
    pool: Ints
    size: Ints
    keys: list[tuple[str, str]]
    is_exact: bool


class Edges(NamedTuple):
    """Each copy of `item` joins two nodes, numbered from 0, and the copies hold no cycle."""

    item: Ints
    one: Ints
    other: Ints


class Usage(NamedTuple):
    """How much of one limit a production uses, and whether it stands in the way of more."""

    kind: str
    name: str
    used: float
    limit: float
    binding: bool


class LinearProgram(Protocol):
    """What a constraint needs of `oracles.program.Program` to add its rows."""

    def add_columns(
        self,
        gain: ArrayLike,
        *,
        lower: ArrayLike = 0,
        upper: ArrayLike = math.inf,
        integer: ArrayLike = False,
    ) -> Ints: ...

    def add_rows(
        self,
        count: int,
        *terms: tuple[ArrayLike, ArrayLike, ArrayLike],
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints: ...
