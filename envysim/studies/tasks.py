"""Choice tasks as arrays, and the plain logit on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from envysim.studies.kernels import MEAN_SD

__all__ = ["Floats", "Indices", "Tasks"]

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_MOST_NEWTON_STEPS = 50


@dataclass(frozen=True)
class Tasks:
    """A row per alternative. A task's rows are adjacent, and so are a respondent's tasks.

    Attributes:
        x: The alternatives' attributes, with the price last.
        sizes: How many alternatives each task has.
        choice: The chosen one's position within each task.
        owner: Each task's respondent. Everybody has a task.
    """

    x: Floats
    sizes: Indices
    choice: Indices
    owner: Indices

    @property
    def people(self) -> int:
        """How many respondents there are."""
        return int(self.owner[-1]) + 1

    @cached_property
    def starts(self) -> Indices:
        """Each task's first row."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def row_owner(self) -> Indices:
        """Each row's respondent."""
        return np.repeat(self.owner, self.sizes)

    @cached_property
    def number(self) -> Indices:
        """Each task's position among its respondent's."""
        return np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)

    def where(self, wanted: NDArray[np.bool_]) -> "Tasks":
        """Some of the tasks."""
        rows = np.repeat(wanted, self.sizes)
        return Tasks(self.x[rows], self.sizes[wanted], self.choice[wanted], self.owner[wanted])

    def utilities(self, coefficients: Floats) -> Floats:
        """Each row's utility, from one set of coefficients or from a row for each respondent."""
        if coefficients.ndim == 1:
            return self.x @ coefficients
        return np.einsum("rk,rk->r", self.x, coefficients[self.row_owner])

    def log_sums(self, utilities: Floats) -> Floats:
        """Each task's inclusive value."""
        return np.logaddexp.reduceat(utilities, self.starts)

    def probabilities(self, coefficients: Floats) -> Floats:
        """Each row's chance of being chosen."""
        utilities = self.utilities(coefficients)
        return np.exp(utilities - np.repeat(self.log_sums(utilities), self.sizes))

    def information(self, coefficients: Floats) -> Floats:
        """Each respondent's Fisher information about the coefficients."""
        chance = self.probabilities(coefficients)[:, None]
        expected = np.add.reduceat(self.x * chance, self.starts)
        root = (self.x - np.repeat(expected, self.sizes, axis=0)) * np.sqrt(chance)
        return np.array([own.T @ own for own in np.split(root, self.starts[self.number == 0][1:])])

    def pooled_logit(self) -> Floats:
        """The coefficients that fit best if everybody has the same, under the prior of the mean."""
        size, chosen = self.x.shape[1], self.starts + self.choice

        def loss(at: Floats) -> float:
            utilities = self.utilities(at)
            return (self.log_sums(utilities) - utilities[chosen]).sum() + at @ at / 2 / MEAN_SD**2

        best = np.zeros(size)
        for _ in range(_MOST_NEWTON_STEPS):
            gradient = self.x[chosen].sum(0) - self.probabilities(best) @ self.x - best / MEAN_SD**2
            curvature = self.information(best).sum(0) + np.eye(size) / MEAN_SD**2
            step, before = np.linalg.solve(curvature, gradient), loss(best)
            while loss(best + step) > before and abs(step).max() > 1e-7:
                step /= 2
            best = best + step
            if abs(step).max() < 1e-6:
                break
        return best
