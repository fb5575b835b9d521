"""How a measure depends on one swept key, as far as the sweep's design can tell.

Where points differ in that key alone, they are compared directly. Where several keys were sampled
together, each gets a smooth curve, and whatever the curves leave unexplained widens the intervals.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.special import fdtrc, stdtrit

from envysim.experiments.statistics import DECIMALS, Contrast, Floats, contrast, cube

__all__ = ["Factors", "Fitted", "Matched", "Response", "fitted", "matched", "response_of"]

_STEPS = 100  # at which a curve is read
_SHARE_FOR_CURVES = 0.6  # of the points' degrees of freedom; the rest measure the misfit
_Span = Mapping[str, Any]


@dataclass(frozen=True)
class Factors:
    """What a sweep varies.

    Attributes:
        keys: All the keys.
        ranges: The `low`, `high`, `log` and `whole` of those that are sampled.
        sobol_points: For Sobol indices, the rows in each block of the sample; otherwise 0.
    """

    keys: Sequence[str] = ()
    ranges: Mapping[str, _Span] = field(default_factory=dict)
    sobol_points: int = 0

    @classmethod
    def of(cls, manifest: Mapping[str, Any]) -> Factors:
        """Those of the results that a manifest describes."""
        section = manifest["scenario"].get("sweep", {})
        ranges = {key: section["ranges"][key] for key in manifest["sampled"]}
        blocks = section["points"] if ranges and section.get("sensitivity") else 0
        return cls(manifest["swept"], ranges, blocks)

    def is_blurred(self, key: str) -> bool:
        """Whether a key is sampled along with others, so that only a fit can show its effect."""
        return key in self.ranges and len(self.ranges) > 1

    def sample_rows(self, runs: pd.DataFrame) -> pd.Series:
        """Each run's row in the sample for Sobol indices, which every cell of a grid repeats."""
        return (runs["point"] - 1) % (self.sobol_points * (len(self.ranges) + 2))


class Matched:
    """The response among points that differ in one key alone.

    Attributes:
        values: The key's values, in order of appearance.
    """

    def __init__(self, values: list[Any], cells: Floats) -> None:
        self.values, self._cells = values, cells  # by value, other keys and replication

    def change(self, start: int, end: int) -> Contrast:
        """The difference between the values at two places."""
        return contrast(self._cells[end], self._cells[start])

    def balanced(self) -> Matched | None:
        """The part in which every value meets the same other keys and replications, if any."""
        is_whole = np.isfinite(self._cells).all(axis=0)
        if not is_whole.any():
            return None
        return Matched(self.values, np.where(is_whole, self._cells, np.nan))

    @property
    def means(self) -> Floats:
        """The measure at each value."""
        return np.nanmean(self._cells, axis=(1, 2))

    @property
    def halves(self) -> Floats:
        """Half of each mean's 95% interval."""
        return contrast(self._cells, np.zeros_like(self._cells)).half

    @property
    def p_value(self) -> float:
        """How often an idle key would differ this much, by a repeated-measures F test."""
        draws = np.nanmean(self._cells[:, :, np.isfinite(self._cells).any(axis=(0, 1))], axis=1)
        scales = draws.mean(axis=0)
        if scales.min() <= 0:
            return _repeated_measures(draws)
        # Replications may differ by a sum or by a factor. For two values the tests all but agree.
        least = min(_repeated_measures(draws), _repeated_measures(draws / scales * scales.mean()))
        return least * (2 if len(draws) > 2 else 1)


class Fitted:
    """The response along a sampled key's curve, with the other keys averaged out.

    Attributes:
        values: Steps through the key's range.
        means: The curve at each.
        p_value: How often an idle key would improve the fit this much, by an F test.
    """

    def __init__(
        self, values: list[Any], reading: Floats, design: Floats, own: slice, draws: Floats
    ) -> None:
        basis, triangle = np.linalg.qr(design)
        mean = draws.mean(axis=1)
        self.values = values
        self._weights = reading @ np.linalg.solve(triangle, basis.T)  # of each point, by step
        self._curves = self._weights @ draws
        self.means = self._curves.mean(axis=1)
        residuals = mean - basis @ (basis.T @ mean)
        self._freedom = len(design) - design.shape[1]
        self._variance = residuals @ residuals / self._freedom if self._freedom else math.inf
        self._variances = (residuals / np.maximum(1 - (basis**2).sum(axis=1), 1e-6)) ** 2
        without = np.delete(design, own, axis=1)
        rest = mean - without @ np.linalg.lstsq(without, mean)[0]
        explained, left = (rest - residuals) @ (rest - residuals), residuals @ residuals
        tested = own.stop - own.start
        self.p_value = _f_test(explained, tested, left, self._freedom) if self._freedom else 1.0

    def change(self, start: int, end: int) -> Contrast:
        """The difference between two steps. Its interval allows for replications and misfit."""
        found = contrast(self._curves[None, end], self._curves[None, start])
        before, after = self._weights[start], self._weights[end]
        half = math.hypot(np.nan_to_num(found.half), self._misfit(after - before))
        if not found.base > 0:
            return found._replace(half=half)
        misfit = self._misfit(after - (1 + found.ratio) * before) / found.base
        return found._replace(
            half=half, ratio_half=math.hypot(np.nan_to_num(found.ratio_half), misfit)
        )

    @property
    def halves(self) -> Floats:
        """Half of the curve's 95% interval at each step."""
        curves = self._curves[:, None]
        by_replication = np.nan_to_num(contrast(curves, np.zeros_like(curves)).half)
        return np.hypot(by_replication, [self._misfit(weights) for weights in self._weights])

    def _misfit(self, weights: Floats) -> float:
        if not self._freedom:
            return math.inf
        # The second estimate (HC3) is the larger if the fit is worst at the points that count.
        variance = max(self._variance * (weights @ weights), weights**2 @ self._variances)
        return stdtrit(self._freedom, 0.975) * math.sqrt(variance)


Response = Matched | Fitted


def response_of(runs: pd.DataFrame, measure: str, key: str, factors: Factors) -> Response | None:
    """The most direct response that one policy's runs support, with numbers in rising order."""
    if not factors.is_blurred(key):
        is_numeric = runs[key].dtype.kind in "iuf"
        found = matched(runs.sort_values(key) if is_numeric else runs, measure, key, factors)
        return found and found.balanced()
    if factors.sobol_points:  # its blocks hold pairs of points that differ in this key alone
        others = [other for other in factors.keys if other != key]
        pairs = runs.groupby([*others, "replication"])[measure]
        if pairs.size().max() > 1 and pairs.nunique().max() == 1:
            level = runs.groupby("replication")[measure].mean().to_numpy()
            ends = [factors.ranges[key][end] for end in ("low", "high")]
            return Matched(ends, np.tile(level, (2, 1, 1)))
    return fitted(runs, measure, key, factors)


def matched(runs: pd.DataFrame, measure: str, key: str, factors: Factors) -> Matched | None:
    """The response of one policy's runs; None if no two points differ in this key alone."""
    others = [other for other in factors.keys if other != key]
    if others:
        runs = runs[runs.groupby(others)[key].transform("nunique") > 1]
    values = runs[key].unique().tolist()
    return Matched(values, cube(runs, measure, [key], others)) if len(values) > 1 else None


def fitted(runs: pd.DataFrame, measure: str, key: str, factors: Factors) -> Fitted | None:
    """The response of one policy's runs to a sampled key; None if the points are too few."""
    if factors.sobol_points:  # only the first two blocks are independent draws
        runs = runs[factors.sample_rows(runs) < 2 * factors.sobol_points]
    if runs.empty:
        return None
    sampled = list(factors.ranges)
    cells = cube(runs, measure, sampled, [other for other in factors.keys if other not in sampled])
    is_used = np.isfinite(cells).any(axis=0)
    is_whole = np.isfinite(cells[:, is_used]).all(axis=1)
    if not is_whole.any():
        return None
    points, draws = runs[sampled].drop_duplicates()[is_whole], np.nanmean(cells[is_whole], axis=1)

    size = len(points)
    most = min(math.isqrt(size) + 1, int(_SHARE_FOR_CURVES * (size - 1) / len(sampled)))
    for limit in range(max(most, 1), 0, -1):
        terms = {name: max(min(limit, points[name].nunique() - 1), 1) for name in sampled}
        parts = {
            name: _splines(points[name], factors.ranges[name], terms[name]) for name in sampled
        }
        own = parts.pop(key)
        centred = [part - part.mean(axis=0) for part in parts.values()]
        design = np.column_stack([own, np.ones(size), *centred])
        if np.linalg.matrix_rank(design) == design.shape[1]:
            values = _steps(factors.ranges[key])
            reading = np.zeros((len(values), design.shape[1]))
            reading[:, : terms[key]] = _splines(values, factors.ranges[key], terms[key])
            reading[:, terms[key]] = 1
            return Fitted(values, reading, design, slice(0, terms[key]), draws)
    return None


def _repeated_measures(draws: Floats) -> float:
    levels, replications = draws.shape
    centred = draws - draws.mean(axis=0)
    effects = centred.mean(axis=1, keepdims=True)
    explained, left = replications * (effects**2).sum(), ((centred - effects) ** 2).sum()
    return _f_test(explained, levels - 1, left, (levels - 1) * (replications - 1))


def _f_test(explained: float, terms: int, left: float, freedom: int) -> float:
    if explained < 10.0 ** (-2 * DECIMALS):
        return 1.0
    if not freedom or not left:
        return 0.0
    return float(fdtrc(terms, freedom, explained / terms / (left / freedom)))


def _splines(values: Any, span: _Span, terms: int) -> Floats:
    """B-splines over a range, up to cubic, without the first, which the constant stands for."""
    scale = np.log if span.get("log") else np.asarray
    low, high = scale([span["low"], span["high"]])
    shares = np.clip((scale(np.asarray(values, dtype=float)) - low) / (high - low), 0, 1)
    degree = min(terms, 3)
    knots = np.pad(np.linspace(0, 1, terms - degree + 2), degree, mode="edge")
    return BSpline.design_matrix(shares, knots, degree).toarray()[:, 1:]


def _steps(span: _Span) -> list[Any]:
    low, high = span["low"], span["high"]
    steps = (np.geomspace if span.get("log") else np.linspace)(low, high, _STEPS + 1)
    if span.get("whole"):
        return np.unique(steps.round().astype(int)).tolist()
    # No more digits than the steps' distance warrants.
    digits = 1 - np.floor(np.log10(np.diff(steps)[1:])).astype(int)
    return [low, *map(round, steps[1:-1].tolist(), (digits - 1).tolist()), high]
