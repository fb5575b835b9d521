"""Fit one category's shoppers to its panel, by penalised quasi-likelihood.

The logarithm of the expected units is a level for the store and item, the item's course over time,
the day's visitors, and the logarithm of the shoppers' lift. Counts are over-dispersed, as under a
negative binomial. Each Gauss–Newton step eliminates the levels and the courses from its normal
equations, a few stores at a time, so the work is linear in the rows and the memory is small.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from envysim.studies.sales.history import Floats, Ints, Panel
from envysim.studies.sales.levels import Courses, Timeline, recent_shifts
from envysim.studies.sales.shoppers import Design, Shoppers

__all__ = ["Fit", "fit_panels"]

_MOST_STEPS, _ROUGH_STEPS = 16, 2
_SETTLED = 0.02  # a step's mean square, in standard errors
_FIRST_DAMPING = 10.0
_LONGEST_STEP = 0.7
_OUTLIER = 3.0  # Huber's bound on a residual, in standard deviations
_LEAST_DISPERSION = 1e-4
_CHUNK = 400_000  # derivatives held at a time
_STORE_EXCESS = 2.0  # a store's residuals run in spells, so they tell less than independent ones
_MOST_BETWEEN = 0.1  # the variance of the stores' log sensitivities
_BLOCK_DAYS = 28
_POOLINGS = 2
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Fit:
    """One category's demand.

    Attributes:
        stores, items: Their numbers in the history.
        covariance: Of the parameters.
        keenness: By store, the logarithm of its shoppers' sensitivity over the usual one.
        levels: By store and item, the units that today's list sells in an average period now. An
            item that a store never had has the level that would suit the store's size.
        shifts: The part of the levels' logarithm that applies only from the history's end.
        level_error: The standard error of the logarithm of each item's level.
        carried: By store and item, whether the store ever had it.
        courses: By item, the coefficients of the timeline's columns.
        visitors: By store and then by column of the timeline, the coefficients that give the
            logarithm of the usual number of visitors; NaN if none were counted.
    """

    design: Design
    timeline: Timeline
    stores: Ints
    items: Ints
    parameters: Floats
    covariance: Floats
    keenness: Floats
    levels: Floats
    shifts: Floats
    level_error: Floats
    carried: Floats
    courses: Floats
    visitors: Floats

    def shoppers(self, stores: slice | Ints) -> Shoppers:
        return Shoppers(
            self.design,
            self.parameters,
            (self.levels * self.carried)[stores],
            self.keenness[stores],
        )

    def expected(self, panel: Panel, *, is_average: bool = False) -> Floats:
        """The units for a panel of the same stores and items, in its periods or in average ones."""
        lift = np.empty_like(panel.price)
        for some in _chunks(panel, len(self.items)):
            shelf = panel.price[some], panel.offered[some], panel.promotions[some]
            lift[some] = self.shoppers(some).lift(*shelf)
        columns = self.timeline.columns(panel.periods) * (not is_average)
        is_past = (panel.periods[:, None] <= self.timeline.last) & (not is_average)
        moved = columns @ self.courses.T - is_past * self.shifts[:, None]
        return self.levels[:, None] * np.exp(moved + _busier(panel, columns, self.visitors)) * lift


class _Equations(NamedTuple):
    """Weighted sums with each series' mean taken out. The last column is the residual's."""

    square: Floats  # by column and column
    by_period: Floats  # by item, period and column
    time_square: Floats  # by item, and two columns of the timeline
    scores: Floats  # by period and column: the column times the residual
    weights: Floats  # by item and period
    means: Floats  # by store, item and column
    time_means: Floats  # by store, item and column of the timeline
    by_store: Floats  # by store and column: the column times the sum of the sensitivities'


def fit_panels(panels: Sequence[Panel]) -> list[Fit]:
    """The fit to each category's panel, with the priors centred on what the categories share.

    One category says little of how many switch and how many leave. A fixed prior would bias all
    of them alike, and their sum far beyond its range. This is empirical Bayes, by Newton steps.
    """
    fits = [_fit_panel(panel, None) for panel in panels]
    if len(fits) < 2:
        return fits
    shift = np.zeros(fits[0].design.common().shape[1])
    for _ in range(_POOLINGS):
        score, curvature = -shift, np.eye(len(shift))
        for fit in fits:
            common, (mean, precision) = fit.design.common(), fit.design.prior()
            pull = common.T @ precision
            score = score + pull @ (fit.parameters - mean)
            curvature = curvature + pull @ (common - fit.covariance @ pull.T)
        shift = shift + np.clip(np.linalg.solve(curvature, score), -1, 1)
        fits = [_fit_panel(panel, shift) for panel in panels]
    return fits


def _fit_panel(panel: Panel, shift: Floats | None) -> Fit:
    design = replace(_design(panel), shift=shift)
    timeline = Timeline(panel.calendar, int(panel.periods[0]), int(panel.periods[-1]))
    columns, (mean, precision) = timeline.columns(panel.periods), design.prior()
    size, marks = len(mean), design.is_sensitivity()
    fit = Fit(
        design,
        timeline,
        panel.stores,
        panel.items,
        parameters=mean,
        covariance=precision,
        keenness=np.zeros(len(panel.stores)),
        levels=_filled(panel, _mean_units(panel)),
        shifts=np.zeros(panel.price[:, 0].shape),
        level_error=np.zeros(len(panel.items)),
        carried=(panel.offered > 0).any(axis=1).astype(float),
        courses=np.zeros((len(panel.items), columns.shape[1])),
        visitors=_usual_visitors(panel, columns),
    )
    noise, over_time, damping, distance = _Noise(panel), Courses(timeline), _FIRST_DAMPING, np.inf
    for number in range(_MOST_STEPS):
        noise.is_rough = number < _ROUGH_STEPS
        sums = _equations(fit, panel, columns, noise)
        # Stores share their shocks, so many stores tell less than their rows suggest.
        shared = noise.design_effect(sums)
        information, coupling = sums.time_square / shared, columns.T @ sums.by_period / shared
        coupling[..., -1] += (information @ fit.courses[..., None])[..., 0]
        explained, time_covariance = over_time.solved(information, coupling)
        explained[..., -1] -= fit.courses
        reduced = sums.square / shared - np.tensordot(coupling, explained, ([0, 1], [0, 1]))
        curvature = reduced[:size, :size] + precision
        score = reduced[:size, -1] - precision @ (fit.parameters - mean)
        # Levenberg–Marquardt: steps shorten whenever the optimum has come no nearer.
        before, distance = distance, float(score @ np.linalg.solve(curvature, score))
        damping = damping / 3 if distance < before else 3 * damping + 1
        step = np.linalg.solve(curvature + damping * precision, score)
        step *= min(1, _LONGEST_STEP / max(np.abs(step).max(), _TINY))
        change = explained[..., -1] - explained[..., :size] @ step
        keenness = fit.keenness if noise.is_rough else _keenness(fit, sums.by_store, step, marks)
        steps = step + (keenness - fit.keenness)[:, None] * marks
        rise = sums.means[..., -1] - (sums.means[..., :size] @ steps[..., None])[..., 0]
        rise -= (sums.time_means * change).sum(axis=2)
        levels = _filled(panel, fit.levels * np.exp(np.clip(rise, -2, 2)))
        parameters, courses = fit.parameters + step, fit.courses + change
        fit = replace(fit, parameters=parameters, courses=courses, levels=levels, keenness=keenness)
        noise.refit()
        if number > _ROUGH_STEPS and step @ curvature @ step < _SETTLED * size:
            break
    # A sandwich over blocks of periods says how much the curvature overstates what is known.
    timed = np.einsum("tq,jqp,jt->tp", columns, explained, sums.by_period[..., -1], optimize=True)
    starts = np.arange(0, len(columns), panel.latest(_BLOCK_DAYS))
    blocks = np.add.reduceat((sums.scores - timed)[:, :size] / shared, starts)
    told, covariance = reduced[:size, :size], np.linalg.inv(curvature)
    excess = max(np.sum(blocks @ covariance * blocks) / max(np.sum(told * covariance), _TINY), 1)
    middle = (sums.weights @ columns) / np.maximum(sums.weights.sum(axis=1, keepdims=True), _TINY)
    error = np.einsum("jq,jqr,jr->j", middle, time_covariance, middle)
    error += shared / (sums.weights.sum(axis=1) + 1)
    fit = replace(
        fit, covariance=np.linalg.inv(told / excess + precision), level_error=np.sqrt(error)
    )
    return _anchored(fit, panel, noise)


class _Noise:
    """The variance of the units: their mean if they are counts, and a share of its square."""

    def __init__(self, panel: Panel) -> None:
        self.is_rough = True
        self._count = 1.0 if np.all(panel.units[panel.seen] % 1 == 0) else 0.0
        typical = np.nansum(panel.units, axis=(0, 1)) / np.maximum(panel.seen.sum(axis=(0, 1)), 1)
        self._count = self._count or float(np.clip(typical.max() / 1000, 1e-9, 1))
        self._dispersion = np.full(len(panel.items), 0.1)
        self._sums = np.zeros((2, len(panel.items)))

    def weighed(self, units: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """The residuals as shares of the expected units, and their weights."""
        seen, expected = ~np.isnan(units), np.maximum(expected, 1e-9 * self._count)
        weights = seen / (self._count / expected + self._dispersion)
        residuals = np.nan_to_num(units / expected - 1)
        if self.is_rough:  # far from the fit, a ratio would overshoot
            residuals = np.nan_to_num(np.log((units + self._count) / (expected + self._count)))
            residuals *= 1 + self._count / expected
        # A single sale of a slow item is no outlier, however small its expectation.
        bound = _OUTLIER * (np.sqrt(1 / np.maximum(weights, _TINY)) + self._count / expected)
        residuals = np.clip(residuals, -bound, bound)
        extra = weights**2 * (residuals**2 - self._count / expected)
        self._sums += extra.sum(axis=(0, 1)), (weights**2).sum(axis=(0, 1))
        return residuals, weights

    def refit(self) -> None:
        """Take each item's dispersion from the residuals since the last call, by moments."""
        found = self._sums[0] / np.maximum(self._sums[1], _TINY)
        self._dispersion, self._sums = np.maximum(found, _LEAST_DISPERSION), 0 * self._sums

    @staticmethod
    def design_effect(sums: _Equations) -> float:
        """The variance of an item's residual over all stores, over that of independent ones."""
        seen = sums.weights > 0
        scaled = sums.by_period[..., -1][seen] ** 2 / sums.weights[seen]
        return max(float(scaled.sum() / max(seen.sum(), 1)), 1.0)


def _equations(fit: Fit, panel: Panel, columns: Floats, noise: _Noise) -> _Equations:
    stores, periods, items = panel.price.shape
    size, times = len(fit.parameters) + 1, columns.shape[1]
    sums = _Equations(
        np.zeros((size, size)),
        np.zeros((items, periods, size)),
        np.zeros((items, times, times)),
        np.zeros((periods, size)),
        np.zeros((items, periods)),
        np.zeros((stores, items, size)),
        np.zeros((stores, items, times)),
        np.zeros((stores, size)),
    )
    is_sensitivity = np.append(fit.design.is_sensitivity(), 0).astype(np.float32)
    moved = columns @ fit.courses.T + _busier(panel, columns, fit.visitors)
    for some in _chunks(panel, size):
        shelf = panel.price[some], panel.offered[some], panel.promotions[some]
        lift, slopes = fit.shoppers(some).slopes(*shelf)
        expected = fit.levels[some, None] * np.exp(moved[some]) * lift
        residuals, weights = noise.weighed(panel.units[some], expected)
        table = np.empty((*lift.shape, size), dtype=slopes.dtype)
        table[..., :-1], table[..., -1] = slopes, residuals
        weights = weights.astype(table.dtype)
        totals = weights.sum(axis=1)
        shares = (weights / np.where(totals > 0, totals, 1)[:, None]).swapaxes(1, 2)
        sums.means[some] = (shares[:, :, None] @ table.swapaxes(1, 2))[:, :, 0]
        sums.time_means[some] = time_means = shares @ columns
        table -= sums.means[some, None].astype(table.dtype)
        root = np.sqrt(weights)[..., None]
        table *= root
        flat = table.reshape(-1, size)
        sums.square[:] += flat.T @ flat
        by_store = table.reshape(len(table), -1, size)
        sums.by_store[some] = ((by_store @ is_sensitivity)[:, None] @ by_store)[:, 0]
        sums.scores[:] += (table[..., -1][:, :, None] @ table)[:, :, 0].sum(axis=0)
        sums.by_period[:] += np.einsum("stjp,stj->jtp", table, root[..., 0])
        sums.weights[:] += weights.sum(axis=0).T
        sums.time_square[:] -= np.einsum("sj,sjq,sjr->jqr", totals, time_means, time_means)
    sums.time_square[:] += (columns.T * sums.weights[:, None]) @ columns
    return sums


def _keenness(fit: Fit, by_store: Floats, step: Floats, marks: Floats) -> Floats:
    """Each store's own sensitivity, shrunk by how little the stores differ (DerSimonian–Laird)."""
    told = np.maximum(by_store[:, :-1] @ marks, 1e-9) / _STORE_EXCESS
    own = fit.keenness + (by_store[:, -1] - by_store[:, :-1] @ step) / (told * _STORE_EXCESS)
    own -= np.average(own, weights=told)
    between = (told @ own**2 - len(told) + 1) / max(told.sum() - told @ told / told.sum(), 1e-9)
    between = np.clip(between, 0, _MOST_BETWEEN) * (len(told) > 2)
    found = own * told * between / (1 + told * between)
    return np.asarray(np.clip(found - found.mean(), fit.keenness - 0.2, fit.keenness + 0.2))


def _chunks(panel: Panel, width: int) -> Iterator[slice]:
    stores, periods, items = panel.price.shape
    step = max(_CHUNK // (periods * items * width), 1)
    return (slice(first, first + step) for first in range(0, stores, step))


def _design(panel: Panel) -> Design:
    """An item's reference price is the median regular one of the stores that still sell it."""
    prices, on_sale = panel.regular_prices(), panel.on_sale()
    prices = np.where(on_sale | ~on_sale.any(axis=0), prices, np.nan)
    prices[:, np.isnan(prices).all(axis=0)] = 1  # in a backtest, an item that is yet to come
    today = np.nanquantile(prices, 0.5, axis=0, method="lower")
    strengths = np.abs(panel.promotions).max(axis=(0, 1, 2), initial=0)
    sizes = np.log(_filled(panel, _mean_units(panel)).sum(axis=0))
    return Design(today, sizes - sizes.mean(), np.where(strengths > 0, strengths, 1), panel.twins)


def _mean_units(panel: Panel) -> Floats:
    return np.asarray((np.nansum(panel.units, axis=1) + 0.01) / (panel.seen.sum(axis=1) + 1e-9))


def _filled(panel: Panel, levels: Floats) -> Floats:
    """The levels, with those that no sale tells taken from the item's and the store's others."""
    seen = panel.seen.any(axis=1)
    logs = np.log(np.maximum(levels, 1e-9)) * seen
    item = logs.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    store = ((logs - item) * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    is_known = seen.any(axis=0)
    item[~is_known] = item[is_known].mean() if is_known.any() else 0
    found = np.exp(np.where(seen, logs, store[:, None] + item))
    for ours, theirs in panel.twins:  # a rival is taken to be as large as we are
        found[:, theirs] = found[:, ours]
    return found


def _usual_visitors(panel: Panel, columns: Floats) -> Floats:
    """A ridge regression of log visitors on the store and the timeline."""
    seen = panel.customers > 0
    if not seen.any():
        return np.full(len(panel.stores) + columns.shape[1], np.nan)
    logs, counts = np.log(np.where(seen, panel.customers, 1)), np.maximum(seen.sum(axis=1), 1)
    means, time_means = logs.sum(axis=1) / counts, seen @ columns / counts[:, None]
    square = (columns.T * seen.sum(axis=0)) @ columns - (time_means.T * counts) @ time_means
    score = ((logs - means[:, None]) * seen).sum(axis=0) @ columns
    course = np.linalg.solve(square + len(counts) * np.eye(len(square)), score)
    return np.append(np.where(seen.any(axis=1), means - time_means @ course, np.nan), course)


def _busier(panel: Panel, columns: Floats, visitors: Floats) -> Floats:
    """The logarithm of the visitors over the usual number; 0 where either is unknown."""
    usual = visitors[: len(panel.stores), None] + columns @ visitors[len(panel.stores) :]
    counted = np.where(panel.customers > 0, panel.customers, np.nan)
    return np.nan_to_num(np.log(counted) - usual)[..., None]


def _anchored(fit: Fit, panel: Panel, noise: _Noise) -> Fit:
    """The fit with each store's levels moved to where its latest sales put them."""
    residuals, weights = noise.weighed(panel.units, fit.expected(panel))
    moved = recent_shifts(residuals, weights, panel.calendar.per_year)
    shifts = np.log(np.maximum(1 + moved, 0.1))
    return replace(fit, levels=fit.levels * np.exp(shifts), shifts=shifts)
