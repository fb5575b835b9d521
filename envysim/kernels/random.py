"""Random numbers for kernels: SplitMix64, whose whole state is one array entry.

Numba's own generator is per thread and NumPy's is reference-counted, so neither suits a lean
kernel whose result must depend on the seed alone.
"""

import numpy as np
from numpy.typing import NDArray

from envysim.compiling import inlined

__all__ = ["below", "uniform"]


@inlined
def uniform(random: NDArray[np.uint64]) -> float:
    """A number strictly between 0 and 1."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def below(random: NDArray[np.uint64], count: int) -> int:
    """A whole number from 0 to `count` − 1."""
    return int(uniform(random) * count)
