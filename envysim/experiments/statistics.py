"""Means and paired differences with 95% intervals.

The replication is the unit throughout. Rounds of one run depend on each other, and the points
of a sweep share their random numbers, so both are averaged before any spread is taken.
"""

import math
from collections.abc import Sequence

import pandas as pd

from envysim.pricing.estimates import half_width

__all__ = ["DECIMALS", "PAIRED", "intervals", "paired"]

DECIMALS = 6
PAIRED = [
    "replications",
    *(f"{name}{end}" for name in ("difference", "percent") for end in ("", "_low", "_high")),
]


def intervals(frame: pd.DataFrame, by: Sequence[str], measures: Sequence[str]) -> pd.DataFrame:
    """A row for each group, in order of appearance: `m`, `m_low` and `m_high` for each measure.

    >>> frame = pd.DataFrame({"policy": "a", "replication": [1, 2, 3], "sold": [4, 5, 6]})
    >>> intervals(frame, ["policy"], ["sold"]).round(2).iloc[0].tolist()[2:] == [5, 2.52, 7.48]
    True
    """
    keys = [frame[key] for key in (*by, "replication")]
    draws = frame[list(measures)].astype(float).groupby(keys, sort=False).mean()
    groups = draws.groupby(list(by), sort=False)
    mean = groups.mean()
    half = half_width(groups.std(), groups.count())
    ends = {"": mean, "_low": mean - half, "_high": mean + half}
    columns = {"replications": groups.size()}
    for measure in measures:
        columns |= {measure + end: table[measure].round(DECIMALS) for end, table in ends.items()}
    return pd.DataFrame(columns).reset_index()


def paired(values: pd.Series, baseline: pd.Series) -> dict[str, float]:
    """How far `values` lie above `baseline`, in the columns of `PAIRED`.

    Both are indexed alike, with a level named "replication". Only complete pairs count. The
    percentage is a ratio of means, and its interval comes from the delta method.
    """
    pairs = pd.DataFrame({"gain": values - baseline, "base": baseline}).dropna()
    draws = pairs.groupby("replication").mean()
    gain, base = draws["gain"].mean(), draws["base"].mean()
    half = float(half_width(draws["gain"].std(), len(draws)))
    ratio = ratio_half = math.nan
    if base > 0:
        ratio = gain / base
        residuals = draws["gain"] - ratio * draws["base"]
        ratio_half = float(half_width(residuals.std(), len(draws))) / base
    figures = [gain, gain - half, gain + half]
    figures += [100 * (ratio + side * ratio_half) for side in (0, -1, 1)]
    rounded = [round(float(figure), DECIMALS) + 0.0 for figure in figures]  # adding clears a -0
    return dict(zip(PAIRED, [len(draws), *rounded], strict=True))
