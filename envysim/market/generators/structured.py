"""A segmented retail market, and the markets that the paper's bounds speak of."""

import numpy as np

from envysim.market.generators.sampling import Draw, Floats, distinct_picks, in_cents
from envysim.market.money import Ints

__all__ = ["bounded_frequency", "bounded_set", "harmonic", "retail"]


def retail(
    rng: np.random.Generator,
    consumers: int,
    items: int,
    *,
    interests: float = 4,
    segments: int = 3,
    cost_share: float = 0,
) -> Draw:
    """Segments differ in what they spend and what they like; big spenders like dear items."""
    list_price = rng.lognormal(np.log(10), 0.5, items)
    appeal = rng.lognormal(0, 0.5, items)
    segment = rng.choice(segments, consumers, p=rng.dirichlet(np.full(segments, 10.0)))
    budget = rng.lognormal(0, 0.2, consumers)
    sizes = 1 + rng.binomial(
        items - 1, np.clip((interests - 1) / max(items - 1, 1), 0, 1), consumers
    )
    parts = []
    for number, wealth in enumerate(np.linspace(-1, 1, segments) if segments > 1 else [0]):
        members = np.flatnonzero(segment == number)
        taste = rng.lognormal(0, 0.2, items)
        row, item = distinct_picks(rng, sizes[members], appeal * taste**3 * list_price**wealth)
        typical = (list_price * taste * 1.4**wealth)[item] * budget[members[row]]
        parts.append((members[row], item, typical * rng.lognormal(0, 0.15, len(row))))
    row, item, value = map(np.concatenate, zip(*parts, strict=True))
    names = np.array([f"s{number + 1}" for number in range(segments)], dtype=object)
    costs = np.round(cost_share * list_price, 2).tolist()
    return Draw(row, item, in_cents(value), names[segment].tolist(), costs)


def bounded_set(rng: np.random.Generator, consumers: int, items: int, *, k: int = 2) -> Draw:
    """Every consumer wants k items: the home ground of Alg-UD-BSS-C."""
    row, item = distinct_picks(rng, np.full(consumers, min(k, items)), np.ones(items))
    return Draw(row, item, _values(rng, item, items))


def bounded_frequency(rng: np.random.Generator, consumers: int, items: int, *, f: int = 2) -> Draw:
    """Every item is wanted by f consumers: the home ground of Alg-UD-BF-C."""
    item, row = distinct_picks(rng, np.full(items, min(f, consumers)), np.ones(consumers))
    return Draw(row, item, _values(rng, item, items))


def harmonic(rng: np.random.Generator, consumers: int, items: int, *, top: float = 100) -> Draw:
    """Consumer i would pay top / i for one item, and the items take turns.

    Any single price earns about `top`, while welfare is H_n times that. With one item no
    envy-free plan does better; with an item for each consumer the best plan earns it all.
    """
    row = np.arange(consumers)
    return Draw(row, row % items, np.maximum(np.round(top / (row + 1), 6), 1e-6))


def _values(rng: np.random.Generator, item: Ints, items: int) -> Floats:
    return in_cents(rng.uniform(10, 100, items)[item] * rng.lognormal(0, 0.3, len(item)))
