"""A small sample space that stands in for independent draws (Im, Lu and Wang, section 6).

Write each index in base r, for a prime r. A sample is the indices whose digits satisfy one linear
equation modulo r. An index is in 1/r of the samples, and any two together in at most 1/r². So it
is in a sample without any of k − 1 given others in at least (r − k + 1)/r² of them.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count, product

import numpy as np

from envysim.market.money import Ints

__all__ = ["sample_loss", "samples"]


def samples(size: int, k: int) -> Iterator[Ints]:
    """Subsets of `range(size)`, fewer than 2r·size of them. Empty ones are left out.

    >>> [sample.tolist() for sample in samples(4, 2)]
    [[0, 2], [1, 3], [0, 3], [1, 2], [0, 1], [2, 3]]
    """
    if k <= 1:
        yield np.arange(size)
        return
    prime = _best_prime(k)
    length = next(digits for digits in count(1) if prime**digits >= size)
    digits = np.arange(size)[:, None] // prime ** np.arange(length) % prime
    for lead in range(length):
        for rest in product(range(prime), repeat=length - lead - 1):
            residue = digits[:, lead:] @ np.array([1, *rest]) % prime
            order = np.argsort(residue, kind="stable")
            yield from np.split(order, np.flatnonzero(np.diff(residue[order])) + 1)


def sample_loss(k: int) -> float:
    """C = r² / (r − k + 1), which takes the place of e·k in the guarantees; at most 4.5(k − 1)."""
    return 1.0 if k <= 1 else float(_loss(_best_prime(k), k))


def _loss(prime: int, k: int) -> Fraction:
    return Fraction(prime**2, prime - k + 1)


def _best_prime(k: int) -> int:
    """The loss is least at 2(k − 1), so the best prime is the nearest on one side or the other."""
    above = next(filter(_is_prime, count(2 * (k - 1))))
    below = next(filter(_is_prime, range(2 * (k - 1), k - 1, -1)), above)
    return min(below, above, key=lambda prime: _loss(prime, k))


def _is_prime(number: int) -> bool:
    return all(number % divisor for divisor in range(2, math.isqrt(number) + 1))
