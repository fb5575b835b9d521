"""Means and paired differences with 95% intervals.

The replication is the unit throughout. Rounds of one run depend on each other, and the points
of a sweep share their random numbers, so both are averaged before any spread is taken.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from envysim.pricing.estimates import half_width
from envysim.wording import with_margin

__all__ = ["DECIMALS", "PAIRED", "Contrast", "Floats", "contrast", "cube", "intervals"]

Floats = NDArray[np.float64]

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


def cube(runs: pd.DataFrame, measure: str, *axes: Sequence[str]) -> Floats:
    """A measure as an array, with NaN where no run is.

    Each axis has the combinations of some columns, in order of appearance. The last axis is the
    replication.
    """
    places = tuple(
        runs.groupby(list(columns), sort=False).ngroup().to_numpy()
        if columns
        else np.zeros(len(runs), dtype=int)
        for columns in (*axes, ["replication"])
    )
    values = np.full([place.max(initial=0) + 1 for place in places], np.nan)
    values[places] = runs[measure].to_numpy(dtype=float)
    return values


class Contrast(NamedTuple):
    """A paired difference, or an array of them. Each `half` is half of a 95% interval."""

    replications: Any
    base: Any
    difference: Any
    half: Any
    ratio: Any
    ratio_half: Any

    def at(self, *place: int) -> Contrast:
        """One entry of the arrays."""
        return Contrast(*(part[place] for part in self))

    @property
    def is_nil(self) -> bool:
        """Whether there is no difference at all."""
        return not (round(self.difference, DECIMALS) or self.half > 10.0**-DECIMALS)

    @property
    def is_clear(self) -> bool:
        """Whether an interval leaves out 0. One replication has none, and is taken as it is.

        The ratio's is the sharper if replications differ in scale, the other if the base is unsure.
        """
        is_within = abs(self.difference) <= self.half and not abs(self.ratio) > self.ratio_half
        return not (self.is_nil or is_within)

    @property
    def is_in_percent(self) -> bool:
        """Whether a percentage serves: its base must be above 0, and known well enough."""
        widest = abs(self.ratio) if self.is_clear else 1
        return not (np.isnan(self.ratio) or self.ratio_half >= widest)

    @property
    def size(self) -> str:
        """The size of the difference in words, in percent where that serves."""
        if not self.is_in_percent:
            return with_margin(abs(self.difference), self.half)
        middle, half = (
            f"{value:.2f}" if 0 < value < 0.095 else f"{value:,.1f}"  # a little is not nothing
            for value in (100 * abs(self.ratio), 100 * self.ratio_half)
        )
        return f"{middle}%" + f" ± {half}" * bool(self.ratio_half >= 5e-5)

    def columns(self) -> dict[str, Any]:
        """The columns of `PAIRED`."""
        figures = []
        for middle, half in (
            (self.difference, self.half),
            (100 * self.ratio, 100 * self.ratio_half),
        ):
            figures += [middle, middle - half, middle + half]
        rounded = [np.round(figure, DECIMALS) + 0.0 for figure in figures]  # adding clears a -0
        return dict(zip(PAIRED, [self.replications, *rounded], strict=True))


def contrast(values: Floats, baseline: Floats) -> Contrast:
    """How far `values` lie above `baseline`. Their last two axes are cells and replications.

    Only complete pairs count. The ratio is one of means, with an interval by the delta method.
    """
    gains = values - baseline
    with np.errstate(divide="ignore", invalid="ignore"):
        gains, bases = _mean(gains, -2), _mean(np.where(np.isnan(gains), np.nan, baseline), -2)
        size, gain, base = np.isfinite(gains).sum(-1), _mean(gains, -1), _mean(bases, -1)

        def half(residuals: Floats) -> Floats:
            return half_width(np.sqrt(np.nansum(residuals**2, -1) / (size - 1)), size)

        ratio = np.where(base > 0, gain / base, np.nan)[()]
        ratio_half = np.where(base > 0, half(gains - ratio[..., None] * bases) / base, np.nan)[()]
        return Contrast(size, base, gain, half(gains - gain[..., None]), ratio, ratio_half)


def _mean(values: Floats, axis: int) -> Floats:
    return np.nansum(values, axis) / np.isfinite(values).sum(axis)
