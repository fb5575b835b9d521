"""Smaller markets that stand in for a large one: its counts divided, or a sample of its rows."""

from fractions import Fraction

import numpy as np

from envysim import clock
from envysim.market.market import Market
from envysim.pricing.productions.tuning import TUNING

__all__ = ["divided", "sampled"]

_LARGEST_SAMPLE = 1 / 3  # of the rows


def divided(market: Market) -> tuple[Market, int] | None:
    """The market with its counts divided by their common factor, and that factor.

    None if there is no such factor, or if the limits are too small to be divided by it.
    """
    factor, most = int(np.gcd.reduce(market.margins.counts)), market.supply.most
    if factor < 2 or np.any((most > 0) & (most < factor)):
        return None
    if most.sum() < TUNING.fewest_divided_copies * factor:
        return None
    return market.scaled(Fraction(1, factor)), factor


def sampled(market: Market) -> Market | None:
    """A sample whose prices suit the whole market; None if it would not be much smaller."""
    table = market.margins
    pairs = min(TUNING.sample_pairs, TUNING.sample_pairs_per_second * clock.seconds_left())
    fewest = TUNING.sample_rows_per_item * int(np.count_nonzero(market.supply.most))
    share = max(pairs / max(table.n_pairs, 1), fewest / max(table.n_buying_rows, 1))
    if not 0 < share <= _LARGEST_SAMPLE:
        return None
    rows = np.random.default_rng(0).choice(table.n_rows, round(share * table.n_rows), replace=False)
    return market.subsample(np.sort(rows))
