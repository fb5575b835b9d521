"""What a history cannot tell, and how well a fit predicts periods that it has not seen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from envysim.studies.sales.fitting import fit_panels
from envysim.studies.sales.history import Floats, History, Panel
from envysim.tables.words import quoted

__all__ = ["Backtest", "Blind", "backtest", "blind_spots"]

_HELD_OUT, _MOST_HELD_DAYS = 0.2, 182
_NAIVE_DAYS = 56
_POOR = 1.05  # times the naive forecast's error
_SURE = 3.0  # standard errors of a correlation
_FIXED = 0.005  # a log price that varies less has not varied
_LEFT_OVER = 0.2  # the part of a price's spread that something else must leave unexplained


@dataclass(frozen=True)
class Backtest:
    """A fit without the latest periods, tried on them with their prices and promotions.

    Attributes:
        periods: How many were held out.
        error: The sum of absolute errors over the sum of units, by store, period and item.
        naive_error: The same for each item's mean in that store over the eight weeks before.
        bias: The share by which the predicted units exceed the actual ones in all.
    """

    periods: int
    error: float
    naive_error: float
    bias: float

    @property
    def is_poor(self) -> bool:
        """Whether the fit did clearly worse than the naive forecast."""
        return self.error > _POOR * self.naive_error


class Blind(NamedTuple):
    """Some items, and what the history cannot tell about them."""

    items: list[int]
    sentence: str


def backtest(panels: Sequence[Panel]) -> Backtest | None:
    """The trial on the latest fifth of the periods; None if no item was sold on both sides."""
    periods = np.unique(np.concatenate([panel.periods for panel in panels]))
    held = min(max(round(_HELD_OUT * len(periods)), 2), panels[0].latest(_MOST_HELD_DAYS))
    sums = np.zeros(4)
    counts = [int(np.searchsorted(panel.periods, periods[-held])) for panel in panels]
    pasts = [(p, p.until(count)) for p, count in zip(panels, counts, strict=True) if count >= 3]
    pasts = [(panel, past) for panel, past in pasts if np.nansum(past.units)]
    for (panel, past), fit in zip(pasts, fit_panels([past for _, past in pasts]), strict=True):
        count = len(past.periods)
        unknown = np.full_like(panel.customers, np.nan)  # nobody knows next week's visitors
        offered = panel.offered * past.seen.any(axis=(0, 1))
        expected = fit.expected(replace(panel, customers=unknown, offered=offered))[:, count:]
        later = np.cumsum(past.seen[:, ::-1], axis=1)[:, ::-1]
        is_recent = past.seen & (later <= panel.latest(_NAIVE_DAYS))
        naive = np.nansum(past.units * is_recent, axis=1) / np.maximum(is_recent.sum(axis=1), 1)
        units = np.where(past.seen.any(axis=1, keepdims=True), panel.units[:, count:], np.nan)
        parts = abs(expected - units), abs(naive[:, None] - units), expected - units, units
        sums += [np.nansum(part) for part in parts]
    return Backtest(held, *(sums[:3] / sums[3]).tolist()) if sums[3] else None


def blind_spots(history: History, panels: Sequence[Panel]) -> list[Blind]:
    """Prices that never varied, moved only with a promotion, moved as one or followed demand."""
    fixed, promoted, rising, found = [], [], [], []

    def names(items: list[int]) -> str:
        return quoted([history.items[item] for item in items])

    for panel in panels:
        moves, promotions = _deviations(panel, np.log(panel.price)), panel.promotions
        counts = np.maximum((panel.offered > 0).sum(axis=(0, 1)), 1)
        spreads, free = np.sqrt((moves**2).sum(axis=0) / counts), []
        causes = [_deviations(panel, promotions[..., k]) for k in range(promotions.shape[-1])]
        sales = _deviations(replace(panel, offered=panel.seen * 1.0), np.sqrt(panel.units))
        for place, item in enumerate(panel.items.tolist()):
            own = np.array([cause[:, place] for cause in causes]).reshape(-1, len(moves)).T
            left = moves[:, place] - own @ np.linalg.lstsq(own, moves[:, place])[0]
            if spreads[place] < _FIXED:
                fixed.append(item)
            elif np.sqrt(left @ left / counts[place]) < _LEFT_OVER * spreads[place]:
                promoted.append(item)
            else:
                free.append(place)
                sizes = np.linalg.norm(left) * np.linalg.norm(sales[:, place])
                rising += [item] * bool(
                    left @ sales[:, place] > _SURE * sizes / counts[place] ** 0.5
                )
        for group in _together(moves[:, free]):
            items = panel.items[free][group].tolist()
            sentence = (
                f"The prices of {names(items)} always moved together, so the history cannot tell "
                "what happens when only one of them moves."
            )
            found.append(Blind(items, sentence))
    if rising:
        sentence = (
            f"More of {names(rising)} sold when it was dearer, so its price probably followed "
            "demand, and its elasticity may be too near 0."
        )
        found.append(Blind(rising, sentence))
    borrowed = "Its elasticity is mostly borrowed from similar items, and from published studies."
    for items, fault in ((promoted, "moved only with a promotion"), (fixed, "never varied")):
        if items:
            found.insert(0, Blind(items, f"The price of {names(items)} {fault}. {borrowed}"))
    return found


def _deviations(panel: Panel, values: Floats) -> Floats:
    """From each store's and item's mean, with a row for each store and period."""
    is_on = panel.offered > 0
    values = np.where(is_on, values, 0)
    means = values.sum(axis=1, keepdims=True) / np.maximum(is_on.sum(axis=1, keepdims=True), 1)
    return np.asarray((values - means) * is_on).reshape(-1, len(panel.items))


def _together(moves: Floats) -> Iterator[list[int]]:
    scaled = moves / np.linalg.norm(moves, axis=0)
    is_tied, left = (scaled.T @ scaled) ** 2 > 1 - _LEFT_OVER**2, list(range(moves.shape[1]))
    while left:
        group = [other for other in left if is_tied[left[0], other]]
        left = [other for other in left if other not in group]
        if len(group) > 1:
            yield group
