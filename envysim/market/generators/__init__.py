"""Seeded random markets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from envysim import size_limits
from envysim.errors import InputError, unknown
from envysim.market.constraints import Resource
from envysim.market.generators import benchmark, structured
from envysim.market.generators.sampling import Draw
from envysim.market.market import Market
from envysim.market.money import array_to_ticks, to_count, to_ticks
from envysim.market.valuations import Valuations

__all__ = ["KINDS", "Seed", "check_generator", "generate"]

Seed = int | np.random.SeedSequence | np.random.Generator

KINDS: dict[str, Callable[..., Draw]] = {
    "characteristics": benchmark.characteristics,
    "neighborhood": benchmark.neighborhood,
    "popularity": benchmark.popularity,
    "retail": structured.retail,
    "bounded-set": structured.bounded_set,
    "bounded-frequency": structured.bounded_frequency,
    "harmonic": structured.harmonic,
}

_WHOLE_SETTINGS = ("consumers", "items", "segments", "k", "f")
_MOST_SEGMENTS = 1_000
_MOST_RESOURCES = 1_000
_MOST_RESOURCE_USES = 1_000_000
_MOST_COMPARISONS = 10**10  # `characteristics` compares every consumer with every item


def generate(
    kind: str,
    consumers: int = 100,
    items: int = 10,
    *,
    seed: Seed = 0,
    resources: int | None = None,
    tightness: float | None = None,
    **settings: float,
) -> Market:
    """A random market of consumers c1, c2, … and items i1, i2, … The same seed gives the same.

    Args:
        kind: `characteristics`, `neighborhood`, `popularity`, `retail`, `bounded-set`,
            `bounded-frequency` or `harmonic`.
        consumers, items: How many of each.
        seed: Seeds the draws.
        resources: How many resources r1, r2, … limit supply; a copy uses 1 to 10 of each. The
            default is one if `tightness` is given, and otherwise none.
        tightness: Each limit, as a share of what it would take to give everyone their favourite
            item. As with knapsack problems, smaller is tighter. The default is 0.5.
        settings: The kind's own: `interests` (the mean number of items that a consumer wants;
            the first four kinds), `segments` and `cost_share` (retail), `k`, `f`, `top`.

    Returns:
        The market. Its valuations do not depend on `resources` or `tightness`.

    >>> generate("bounded-set", consumers=50, items=8, k=3, resources=2)
    <Market: 50 consumers, 8 items, 150 valuations>
    """
    check_generator(kind, consumers, items, resources=resources, tightness=tightness, **settings)
    if not isinstance(seed, np.random.SeedSequence | np.random.Generator):
        seed = _checked_seed(seed)
    consumers, items = int(consumers), int(items)
    settings = {key: int(n) if key in _WHOLE_SETTINGS else float(n) for key, n in settings.items()}
    rng = np.random.default_rng(seed)
    draw = KINDS[kind](rng, consumers, items, **settings)
    ones = np.ones(consumers, dtype=np.int64)
    table = Valuations.from_pairs(draw.row, draw.item, array_to_ticks(draw.value)[0], ones, items)
    names = [f"i{number}" for number in range(1, items + 1)]
    how_many = int(tightness is not None if resources is None else resources)
    return Market(
        table,
        [f"c{number}" for number in range(1, consumers + 1)],
        names,
        segments=draw.segments,
        costs=draw.costs,
        constraints=_resources(
            rng, table, names, how_many, 0.5 if tightness is None else tightness
        ),
        notes=[f"Generated a {kind} market of {consumers:,} consumers and {items:,} items."],
    )


def check_generator(
    kind: str,
    consumers: int,
    items: int,
    *,
    resources: int | None = None,
    tightness: float | None = None,
    **settings: Any,
) -> None:
    """Raise an `InputError` for settings that `generate` would refuse, without drawing."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind of market", kind, KINDS)
    own = KINDS[kind].__kwdefaults__ or {}
    for key, amount in {"consumers": consumers, "items": items, **settings}.items():
        if key not in (*own, "consumers", "items"):
            raise unknown(f"{kind} setting", key, own)
        if not (to_count if key in _WHOLE_SETTINGS else to_ticks)(amount, key) and own.get(key, 1):
            raise InputError(f"{key}: got {amount}. Give more than 0.")
    if tightness is not None:
        to_ticks(tightness, "tightness")
    how_many = to_count(0 if resources is None else resources, "resources")

    chosen = own | settings
    consumers, items = int(consumers), int(items)
    if "f" in chosen:
        pairs = items * min(chosen["f"], consumers)
    else:
        pairs = consumers * min(chosen.get("interests", chosen.get("k", 1)), items)
    compared = consumers * items if kind == "characteristics" else 0
    for found, ceiling, what in (
        (consumers, size_limits.CONSUMERS, "consumers"),
        (items, size_limits.ITEMS, "items"),
        (pairs, size_limits.PAIRS, "consumer–item pairs"),
        (chosen.get("segments", 0), _MOST_SEGMENTS, "segments"),
        (how_many, _MOST_RESOURCES, "generated resources"),
        (how_many * items, _MOST_RESOURCE_USES, "resources × items"),
        (compared, _MOST_COMPARISONS, "consumers × items in a characteristics market"),
    ):
        size_limits.refuse_above(found, ceiling, what, "Generate a smaller market.")


def _checked_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed: got {seed!r}. Give a whole number of 0 or more.")
    return int(seed)


def _resources(
    rng: np.random.Generator, table: Valuations, items: list[str], how_many: int, tightness: float
) -> list[Resource]:
    if not how_many:
        return []
    best = np.flatnonzero(table.value == table.best_value[table.row])
    favourite = table.item[best[np.diff(table.row[best], prepend=-1) > 0]]
    wanted = np.bincount(favourite, minlength=len(items))
    return [
        Resource(
            f"r{number}",
            round(tightness * int(use @ wanted)),
            dict(zip(items, use.tolist(), strict=True)),
        )
        for number, use in enumerate(rng.integers(1, 11, (how_many, len(items))), 1)
    ]
