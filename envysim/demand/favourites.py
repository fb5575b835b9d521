"""Each row's best offer in a table, and the people behind a plan's sales."""

import numpy as np

from envysim.demand.shopping import NOTHING, Floats
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Sales
from envysim.market.valuations import Valuations

__all__ = ["best_offers", "buyers_of"]


def best_offers(table: Valuations, prices: Ints, lots: Floats | None = None) -> tuple[Ints, Ints]:
    """Each row's highest utility, or 0; and an offered item that gives it, or NOTHING.

    Of equally good items that is the first, or the one that the row's lot from 0 to 1 picks.
    """
    posted = prices[table.item]
    tempting = np.flatnonzero((table.value >= posted) & (posted != NOT_OFFERED))
    row, gain = table.row[tempting], table.value[tempting] - posted[tempting]
    best = np.zeros(table.n_rows, dtype=np.int64)
    np.maximum.at(best, row, gain)
    top = tempting[gain == best[row]]
    first = np.flatnonzero(np.diff(table.row[top], prepend=-1))
    if lots is not None:
        first += (lots[table.row[top[first]]] * np.diff(first, append=len(top))).astype(np.int64)
    top = top[first]
    favourite = np.full_like(best, NOTHING)
    favourite[table.row[top]] = table.item[top]
    return best, favourite


def buyers_of(sales: Sales, first: Ints, size: Ints) -> tuple[Ints, Ints]:
    """A person and an item for each copy, given the first person and size of each sale's row."""
    order = np.argsort(sales.row, kind="stable")
    sale = np.repeat(order, sales.units[order])
    rank = np.arange(len(sale)) - np.searchsorted(sales.row[sale], sales.row[sale])
    known = rank < size[sale]
    return (first[sale] + rank)[known], sales.item[sale][known]
