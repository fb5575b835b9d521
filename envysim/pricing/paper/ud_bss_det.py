"""Alg-UD-BSS-C without chance: by conditional expectations, or by a small sample space."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from envysim import clock
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.market.valuations import Valuations
from envysim.pricing.guarantees import best_of, nothing_to_sell
from envysim.pricing.paper.production_vector import sell_separately
from envysim.pricing.paper.sample_space import sample_loss, samples
from envysim.pricing.paper.ud_bss import copies_for_items

__all__ = ["ud_bss_det"]


def ud_bss_det(
    market: Market,
    rng: np.random.Generator | None = None,
    *,
    method: Literal["expectations", "sample-space"] = "expectations",
) -> Plan:
    """Alg-UD-BSS-C with a guarantee that holds for certain.

    Args:
        market: The market to price.
        rng: Not used; every algorithm takes one.
        method: "expectations" asks the oracle once, for the best production x if every item
            could be sold to all who want it. It then keeps or drops one item after another so
            that the expected revenue of a random choice of the rest never falls. The factor is
            Theorem 6's, 2αek. "sample-space" is the paper's way: it tries each of a small family
            of samples, with an oracle call for each. The factor is 2αC, with C ≤ 4.5(k − 1).

    Returns:
        An envy-free plan, with its guarantee.

    >>> market = Market.from_array([[8, 2, 0], [0, 5, 4], [7, 0, 0]], items=["loaf", "tart", "bun"])
    >>> ud_bss_det(market).prices
    {'loaf': 7.0, 'tart': None, 'bun': 4.0}
    """
    people, k = market.margins, market.margins.set_size
    if not k:
        return nothing_to_sell(market)
    if method == "sample-space":
        productions = (copies_for_items(market, items) for items in samples(people.n_items, k))
        return best_of(market, productions, 2 * sample_loss(k))
    with clock.share(0.6):
        answer = sell_separately(market, people.by_item)
    copies = _keep_or_drop(people, answer.copies, 1 / k)
    return best_of(market, [replace(answer, copies=copies)], 2 * math.e * k)


def _keep_or_drop(people: Valuations, planned: Ints, chance: float) -> Ints:
    """The copies for each item's planned buyers C_j who want no other item that is kept.

    Φ is the expected revenue if each undecided item is kept with this chance, and a member of
    C_j pays p_j when j is the only item kept that they want. It is linear in each item's chance,
    so one of 0 and 1 does not lower it.
    """
    offers = []
    undecided = np.zeros(people.n_rows, dtype=np.int64)  # of the items that a row wants
    kept = np.zeros_like(undecided)
    at_stake, due = np.zeros((2, people.n_rows))  # payments for undecided items, for a kept one
    for item in np.flatnonzero(planned).tolist():
        pairs = people.by_item[people.item_start[item] : people.item_start[item + 1]]
        who = people.row[pairs]
        buyers = np.diff(np.minimum(np.cumsum(people.counts[who]), planned[item]), prepend=0)
        pays = buyers * float(people.value[pairs[buyers > 0][-1]])
        undecided[who] += 1
        at_stake[who] += pays
        offers.append((item, who, buyers, pays))

    chosen = []
    for item, who, buyers, pays in offers:
        undecided[who] -= 1
        at_stake[who] -= pays
        is_free, no_other = kept[who] == 0, (1 - chance) ** undecided[who]
        one_other = chance * (1 - chance) ** np.maximum(undecided[who] - 1, 0)
        if_kept = (pays * is_free) @ no_other
        if_dropped = (at_stake[who] * is_free) @ one_other + due[who] @ no_other
        if if_kept > if_dropped:
            kept[who] += 1
            due[who] = pays * is_free
            chosen.append((item, who, buyers))

    copies = np.zeros_like(planned)
    for item, who, buyers in chosen:
        copies[item] = buyers @ (kept[who] == 1)
    return copies
