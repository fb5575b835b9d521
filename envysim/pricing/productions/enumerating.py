"""Every production of a tiny market, one after another."""

import math

import numpy as np

from envysim.compiling import lean_kernel
from envysim.equilibrium.state import State
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.pricing.productions.steps import (
    ANY_LOSS,
    Rule,
    add,
    finish_move,
    remove_down_to,
    try_path,
)
from envysim.pricing.productions.walk import ProductionWalk

__all__ = ["count_on", "is_enumerable"]

_MOST_PRODUCTIONS = 50_000
_MOST_PAIRS = 5_000


def is_enumerable(market: Market) -> bool:
    """Whether trying every production takes only a moment."""
    table, most = market.margins, market.supply.most
    if table.n_pairs > _MOST_PAIRS:
        return False
    people, items = table.n_buyers, np.count_nonzero(most)
    productions = min(math.prod((most + 1).tolist()), math.comb(people + items, items))
    return productions <= _MOST_PRODUCTIONS


@lean_kernel
def count_on(state: State, walk: ProductionWalk, rule: Rule, items: Ints, work: int) -> bool:
    """Step through productions like an odometer whose wheels are `items`. True at the end.

    A wheel turns over when its next copy cannot be made or would not sell. More copies of later
    items would change neither, so nothing is missed.
    """
    tally = state.tally[0]
    stop, wheel = tally.work + work, len(items) - 1
    while wheel >= 0:
        item = items[wheel]
        fall, units, _ = try_path(state, walk, item, ANY_LOSS)
        if units:
            add(state, walk, item, fall, 1)
        if units and finish_move(state, walk, rule, True):
            if tally.work >= stop:
                return False
            wheel = len(items) - 1
        else:
            remove_down_to(state, walk, item, 0)
            finish_move(state, walk, rule, True)
            wheel -= 1
    return True
