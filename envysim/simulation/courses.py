"""Whether the sellers' prices settled, went round in a cycle, or were still moving."""

import json
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from envysim.simulation.streams import Floats

__all__ = ["Course", "price_course"]

_TOLERANCE = 0.001  # of a price: replies that close in on each other never quite stop
_FEWEST_ROUNDS = 3  # of standing still


class Course(NamedTuple):
    """How a run's prices ended.

    Attributes:
        kind: "short" if the run has too few rounds to tell.
        since: The round from which they stood still or repeated; otherwise None.
        period: The rounds of a cycle; otherwise None.
    """

    kind: Literal["settled", "cycle", "falling", "rising", "irregular", "short"]
    since: int | None = None
    period: int | None = None


def price_course(sellers: pd.DataFrame) -> Course:
    """The course of all sellers' prices together.

    Args:
        sellers: One run's rows of the `sellers` table.

    Returns:
        How the prices ended, and since when.
    """
    lists: dict[int, dict[str, float]] = {}
    for round, listed in zip(sellers["round"], sellers["prices"], strict=True):
        lists.setdefault(int(round), {}).update(json.loads(listed))
    rounds = sorted(lists)
    if len(rounds) < _FEWEST_ROUNDS:
        return Course("short")
    prices = pd.DataFrame([lists[round] for round in rounds], index=rounds).to_numpy(float)
    still = _trailing(_alike(prices, prices[-1]))
    steps = np.round(np.nansum(np.diff(prices, axis=0), axis=1)[-max(len(rounds) // 3, 2) :], 6)
    is_creeping = steps[-1] != 0 and np.all(steps == steps[-1])
    # Sellers who replan now and then stand still in between. One long pause may precede a shock.
    pauses = np.sort(np.diff(np.flatnonzero(np.append(True, ~_alike(prices[1:], prices[:-1])))))
    usual_pause = pauses[-2] if len(pauses) > 1 else 0
    if still >= _FEWEST_ROUNDS and still > usual_pause and not is_creeping:
        return Course("settled", rounds[-still])
    for period in range(2, len(rounds) // 2 + 1):
        repeated = _trailing(_alike(prices[period:], prices[:-period]))
        if repeated >= period > still:
            return Course("cycle", rounds[-repeated - period], period)
    if len(pauses) == 1:  # one move is no trend, and too late to call settled
        return Course("short")
    if steps.any() and (np.all(steps <= 0) or np.all(steps >= 0)):
        return Course("falling" if steps.sum() < 0 else "rising")
    return Course("irregular")


def _alike(these: Floats, those: Floats) -> np.ndarray:
    return np.asarray(np.isclose(these, those, _TOLERANCE, 0, equal_nan=True).all(axis=1))


def _trailing(marks: np.ndarray) -> int:
    """How many of the last marks are all true."""
    return int(np.argmin(np.append(marks[::-1], False)))
