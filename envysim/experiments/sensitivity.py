"""Sobol indices: the share of a measure's variance that each sampled key accounts for.

The sample has blocks of equal size: A, B, and for each key A with that key's column from B
(Saltelli's design). SciPy estimates the indices.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from envysim.experiments.responses import Factors
from envysim.experiments.statistics import DECIMALS, Floats, cube

__all__ = ["sobol_table"]

_ORDERS = ("first_order", "total_order")
_ENDS = ("", "_low", "_high")
_RESAMPLES, _RESAMPLES_AT_ONCE = 400, 50


def sobol_table(runs: pd.DataFrame, factors: Factors, measures: Sequence[str]) -> pd.DataFrame:
    """A row for each policy, measure and sampled key; none for a policy with a failed point."""
    columns = ["key", "policy", "measure", *(order + end for order in _ORDERS for end in _ENDS)]
    return pd.DataFrame(_rows(runs, factors, measures), columns=columns)


def _rows(runs: pd.DataFrame, factors: Factors, measures: Sequence[str]) -> Iterator[list[Any]]:
    shape = (len(factors.ranges) + 2, factors.sobol_points)
    grid = [key for key in factors.keys if key not in factors.ranges]
    runs = runs.assign(row=factors.sample_rows(runs))
    for policy, own in runs.groupby("policy", sort=False):
        own = own.sort_values("row", kind="stable")
        for measure in measures:
            cells = cube(own, measure, ["row"], grid)
            is_whole = np.isfinite(cells).all(axis=(0, 1))
            if len(cells) == shape[0] * shape[1] and is_whole.any():
                figures = _with_intervals(cells[:, :, is_whole].mean(axis=1).reshape(*shape, -1))
                for key, row in zip(factors.ranges, figures.round(DECIMALS) + 0.0, strict=True):
                    yield [key, policy, measure, *row]


def _with_intervals(values: Floats) -> Floats:
    """By key, both indices with their 95% intervals, from values by block, row and replication.

    SciPy's own bootstrap takes no seed, and would resample the rows but not the replications.
    """
    _, size, replications = values.shape
    rng, resampled = np.random.default_rng(0), []
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        weights = rng.multinomial(
            replications, [1 / replications] * replications, _RESAMPLES_AT_ONCE
        )
        rows = rng.integers(size, size=(1, _RESAMPLES_AT_ONCE, size))
        means = np.einsum("bnr,sr->bsn", values, weights / replications)
        resampled.append(_indices(np.take_along_axis(means, rows, axis=2)))
    low, high = np.quantile(np.concatenate(resampled, axis=2), [0.025, 0.975], axis=2)
    estimate = _indices(values.mean(axis=2)[:, None])[:, :, 0]
    return np.stack([estimate, low, high], axis=2).reshape(-1, 6)


def _indices(values: Floats) -> Floats:
    """By key, order and sample, from values by block, sample and row."""
    from scipy.stats import sobol_indices  # slow to import

    blocks, samples, size = values.shape
    values = (values - values[0, :, :1]).round(DECIMALS)  # so that a constant has no variance
    found = sobol_indices(func={"f_A": values[0], "f_B": values[1], "f_AB": values[2:]}, n=size)
    by_order = [getattr(found, order).reshape(samples, blocks - 2).T for order in _ORDERS]
    return np.stack(by_order, axis=1)
