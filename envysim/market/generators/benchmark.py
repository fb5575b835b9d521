"""The three market models of Fernandes, Ferreira, Franco and Schouery's pricing benchmark."""

import math

import numpy as np
from scipy.spatial import KDTree

from envysim.market.generators.sampling import Draw, Floats, blocks, distinct_picks, in_cents

__all__ = ["characteristics", "neighborhood", "popularity"]

_OPTIONS = 8
_LEAST_DISTANCE = 1e-4


def characteristics(
    rng: np.random.Generator, consumers: int, items: int, *, interests: float = 8
) -> Draw:
    """Items have one of 8 options on each trait; a consumer rules out one option per trait."""
    traits = max(0, round(math.log(interests / items) / math.log(1 - 1 / _OPTIONS)))
    option = rng.integers(_OPTIONS, size=(traits, items))
    worth = rng.uniform(1, 99, items)
    # spared[trait, ruled out] holds one bit for each item that a consumer still accepts.
    spared = np.packbits(option[:, None, :] != np.arange(_OPTIONS)[:, None], axis=2)
    everything = np.packbits(np.ones(items, dtype=bool))
    keys = []
    for block in blocks(consumers, len(everything)):
        accepted = np.tile(everything, (block.stop - block.start, 1))
        for trait in spared:
            accepted &= trait.take(rng.integers(_OPTIONS, size=len(accepted)), axis=0)
        row, byte = np.nonzero(accepted)
        hit, bit = np.divmod(np.flatnonzero(np.unpackbits(accepted[row, byte])), 8)
        keys.append((block.start + row[hit]) * items + 8 * byte[hit] + bit)
    row, item = np.divmod(np.concatenate(keys), items)
    return Draw(row, item, _around(rng, worth[item]))


def neighborhood(
    rng: np.random.Generator, consumers: int, items: int, *, interests: float = 8
) -> Draw:
    """Consumers and items are points in a square; nearer items are worth more."""
    shops, homes = rng.random((items, 2)), rng.random((consumers, 2))
    keenness = rng.uniform(0, 3, consumers)
    near = KDTree(homes, balanced_tree=False).sparse_distance_matrix(
        KDTree(shops), _radius(interests / items), output_type="ndarray"
    )
    row, item = near["i"].astype(np.int64), near["j"].astype(np.int64)
    value = 1 + 10 * keenness[row] / np.maximum(near["v"], _LEAST_DISTANCE)
    return Draw(row, item, in_cents(value))


def popularity(
    rng: np.random.Generator, consumers: int, items: int, *, interests: float = 8
) -> Draw:
    """Each pair takes a uniform consumer, and an item in proportion to its pairs so far plus 1."""
    pairs = round(min(interests, items) * consumers)
    degree = np.zeros(consumers, dtype=np.int64)
    while (left := pairs - degree.sum()) > 0:
        room = np.flatnonzero(degree < items)
        degree += np.bincount(rng.choice(room, left), minlength=consumers)
        np.minimum(degree, items, out=degree)
    # That urn is Pólya's, whose draws are independent given flat Dirichlet weights.
    row, item = distinct_picks(rng, degree, rng.dirichlet(np.ones(items)))
    return Draw(row, item, _around(rng, np.floor(rng.uniform(0, 200, len(row)) / degree[row])))


def _around(rng: np.random.Generator, worth: Floats) -> Floats:
    return in_cents(1 + np.maximum(1, rng.normal(worth, worth / 4)))


def _radius(share: float) -> float:
    """The distance within which this share of all pairs of points in the unit square lie."""
    radius = np.linspace(0, 1, 10_001)
    within = np.pi * radius**2 - 8 / 3 * radius**3 + radius**4 / 2
    return float(np.interp(share, [*within, 1], [*radius, math.sqrt(2)]))
