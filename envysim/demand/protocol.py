"""`Demand`: what a seller knows of the people who will come, whatever the data were."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from envysim.demand.choices import Floats, Rows
from envysim.demand.shopping import Queue, Wants
from envysim.market.money import Ints

__all__ = ["CENTS", "FINEST", "Demand", "Fold", "Rounds"]

# The precision of prices, as a share of them, where demand is known and where it is estimated.
# From the second on, no price of 1 or more has a fraction of a cent.
FINEST, CENTS = 1e-4, 0.005


class Rounds(NamedTuple):
    """Rounds of equal length. Each arrival stands for `block` people who act alike."""

    wants: Wants
    queue: Queue
    block: float
    group: Ints | None = None  # as in `Rows`, by row of `wants`

    @property
    def size(self) -> int:
        return len(self.queue.round_start) - 1


class Fold(NamedTuple):
    """The demand that a method may see, and the people on whom its list is then tried."""

    seen: Demand
    held_out: Rows


class Demand(Protocol):
    """A population of consumers, with the doubt about it.

    `expectation.expect` gives what its `rows` buy on average, and `forecasts.play` what its drawn
    rounds buy. The search's incremental evaluators are built from the same two.

    Attributes:
        rows: The kinds of people, as they are believed to be.
        alternatives: Other rows that the evidence supports as well, in antithetic pairs.
        respondents: How many people were asked; None if the rows are not a sample.
        is_exact: Whether the same people make the same choices in every round. Only then can a
            plan be envy-free and proved.
        is_smoothed: Whether rounds bring new people, who only resemble the rows.
        is_blurred: Whether a row's own values are in doubt.
        spread: The standard deviation of that doubt, in log values.
        precision: No price needs finer digits than this share of it.
        arrivals: The length of a drawn round.
    """

    rows: Rows
    alternatives: Sequence[Rows]
    respondents: int | None
    is_exact: bool
    is_smoothed: bool
    is_blurred: bool
    spread: float
    precision: float
    arrivals: int

    @property
    def population(self) -> int:
        """How many people come in a round."""

    @property
    def block(self) -> float:
        """How many people each drawn arrival stands for."""

    @property
    def is_doubted(self) -> bool:
        """Whether rounds differ by more than the chance of who buys what."""

    @property
    def steadiness(self) -> float:
        """The spread of a real round's sales, as a share of that of a round in blocks."""

    def highest_values(self) -> Floats:
        """For each item, a value in ticks that hardly anybody exceeds."""

    def work(self, items: NDArray[np.bool_]) -> float:
        """About how many values it takes to draw and play one round with these items."""

    def draw(
        self, size: int, rng: np.random.Generator, items: NDArray[np.bool_], *, exact: bool = False
    ) -> Rounds:
        """Some rounds.

        Args:
            size: How many.
            rng: The source of chance.
            items: Marks those of `all_items` whose values are needed.
            exact: Take a sample's shares of each kind of person as the population's.
        """

    def folds(self) -> Sequence[Fold]:
        """The evidence resampled, to test a method on; none if nothing was estimated."""

    def like(self, rows: Rows) -> Demand:
        """The same kind of demand from other rows, or from its own without smoothing."""
