"""How an item's sales move with time alone: trend, drift, season and day of the week.

Each is a set of columns with normal coefficients, whose variance is fitted by empirical Bayes
(MacKay's updates). A history without a season therefore gets none.
"""

from dataclasses import dataclass

import numpy as np

from envysim.studies.sales.history import Calendar, Floats, Ints

__all__ = ["Courses", "Timeline", "recent_shifts"]

_KNOTS_A_YEAR, _MOST_KNOTS = 12, 40
_HARMONICS = 4
_FIRST_VARIANCE, _LEAST_VARIANCE = 0.01, 1e-6
_UPDATES = 3
_HALF_LIVES = (1 / 24, 1 / 12, 1 / 4, 1 / 2)  # in years
_AHEAD = (1 / 52, 1 / 12, 1 / 4)


@dataclass(frozen=True)
class Timeline:
    """The columns for a history from period `first` to `last`.

    All are 0 for an average period at the history's end, and no trend is carried beyond it.
    """

    calendar: Calendar
    first: int
    last: int

    def parts(self, periods: Ints) -> list[Floats]:
        """The groups of columns that share a variance, with a row for each period."""
        per_year, span = self.calendar.per_year, max(self.last - self.first, 1)
        back = np.clip((self.last - periods[:, None]) / span, 0, 1)
        knots = int(np.clip(span / per_year * _KNOTS_A_YEAR, 1, min(_MOST_KNOTS, span / 2 + 1)))
        # A random walk, as ramps between knots.
        parts = [back, np.clip(back * knots - np.arange(knots), 0, 1) / np.sqrt(knots)]
        # With less than a year, a season cannot be told from a trend.
        for harmonic in range(1, _HARMONICS + 1) if span + 1 >= 0.95 * per_year else ():
            angle = 2 * np.pi * harmonic * periods / per_year
            parts.append(np.stack((np.sin(angle), np.cos(angle)), axis=1))
        if self.calendar.period == "day":
            parts.append((periods[:, None] % 7 == np.arange(7)) - 1 / 7)
        return parts

    def columns(self, periods: Ints) -> Floats:
        return np.hstack(self.parts(periods))

    def groups(self) -> Ints:
        """The group of each column."""
        sizes = [part.shape[1] for part in self.parts(np.zeros(0, dtype=np.int64))]
        return np.repeat(np.arange(len(sizes)), sizes)


class Courses:
    """Solves for the items' courses over time: one that all share, plus one for each."""

    def __init__(self, timeline: Timeline) -> None:
        self._groups = timeline.groups()
        self._own, self._shared = np.full((2, len(self._groups)), _FIRST_VARIANCE)
        self._common = np.zeros(len(self._groups))

    def solved(self, information: Floats, sides: Floats) -> tuple[Floats, Floats]:
        """The coefficients that explain each right-hand side, and roughly their covariance.

        Args:
            information: By item, the matrix of its normal equations.
            sides: By item, column and side. The last side is the data's, and sets the variances.
        """
        rest = sides[..., -1] - information @ self._common
        self._own, own = self._refitted(self._own, information, rest)
        left = np.eye(len(self._groups)) - information @ own
        pooled, side = (left @ information).sum(axis=0), (left @ sides).sum(axis=0)
        self._shared, shared = self._refitted(self._shared, pooled[None], side[None, :, -1])
        common = shared[0] @ side
        self._common = common[:, -1]
        return common + own @ (sides - information @ common), own + shared

    def _refitted(
        self, variances: Floats, information: Floats, score: Floats
    ) -> tuple[Floats, ...]:
        for _ in range(_UPDATES):
            covariance = np.linalg.inv(information + np.diag(1 / variances))
            squares = ((covariance @ score[..., None])[..., 0] ** 2).sum(axis=0)
            told = (1 - np.diagonal(covariance, axis1=1, axis2=2) / variances).sum(axis=0)
            squares, told = np.bincount(self._groups, squares), np.bincount(self._groups, told)
            variances = np.clip(squares / np.maximum(told, 1e-9), _LEAST_VARIANCE, 1)[self._groups]
        return variances, covariance


def recent_shifts(residuals: Floats, weights: Floats, per_year: float) -> Floats:
    """By store and item, how far its level has lately moved on its own, as a share.

    This is exponential smoothing of the residuals. Its half-life, and how far it is believed, are
    those that best predict the residuals of up to a quarter later.
    """
    best, shifts = 0.0, np.zeros_like(residuals[:, 0])
    leads = {max(round(years * per_year), 1) for years in _AHEAD}
    weighted, usual = residuals * weights, weights.mean(axis=1)
    for half_life in _HALF_LIVES:
        kept = 0.5 ** (1 / (half_life * per_year))
        total, mass, smoothed = 0 * shifts, usual / (1 - kept) / 4, np.empty_like(residuals)
        for period in range(residuals.shape[1]):
            total, mass = kept * total + weighted[:, period], kept * mass + weights[:, period]
            smoothed[:, period] = total / np.maximum(mass + usual, 1e-300)
        together = sum((smoothed[:, :-lead] * weighted[:, lead:]).sum() for lead in leads)
        alone = sum((smoothed[:, :-lead] ** 2 * weights[:, lead:]).sum() for lead in leads)
        trust = np.clip(together / max(alone, 1e-300), 0, 1)
        if (explained := trust * (2 * together - trust * alone)) > best:
            best, shifts = explained, trust * smoothed[:, -1]
    return shifts
