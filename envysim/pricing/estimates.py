"""The 95% interval of a mean."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

__all__ = ["half_width"]


def half_width(deviation: ArrayLike, size: ArrayLike) -> NDArray[np.float64]:
    """Half of Student's 95% interval, from a sample's standard deviation. NaN for one draw."""
    draws = np.asarray(size, dtype=float)
    draws = np.where(draws > 1, draws, np.nan)
    return stdtrit(draws - 1, 0.975) * np.asarray(deviation, dtype=float) / np.sqrt(draws)
