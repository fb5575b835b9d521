"""Alg-UD-BF-C without chance: by colouring, or by a small sample space."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import equilibrium
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.market.valuations import Valuations
from envysim.oracles import oracle_for
from envysim.pricing.guarantees import best_of, nothing_to_sell
from envysim.pricing.paper.sample_space import sample_loss, samples
from envysim.pricing.paper.ud_bf import copies_for_people

__all__ = ["ud_bf_det"]


def ud_bf_det(
    market: Market,
    rng: np.random.Generator | None = None,
    *,
    method: Literal["colouring", "sample-space"] = "colouring",
) -> Plan:
    """Alg-UD-BF-C with a guarantee that holds for certain.

    Args:
        market: The market to price.
        rng: Not used; every algorithm takes one.
        method: "colouring" asks the welfare oracle once, and splits its matching into at most
            2f − 1 classes in which nobody wants another's item, so that all pay their full value.
            The best class gives the factor α(2f − 1). "sample-space" is the paper's way: it tries
            each of a small family of samples, with an oracle call for each. The factor is αC,
            with C ≤ 4.5(f − 1).

    Returns:
        An envy-free plan, with its guarantee.

    >>> market = Market.from_array([[8, 2, 0], [0, 5, 4], [7, 0, 0]], items=["loaf", "tart", "bun"])
    >>> plan = ud_bf_det(market)
    >>> plan.prices, plan.guarantee
    ({'loaf': 8.0, 'tart': 5.0, 'bun': None}, 3.0)
    """
    values, f = market.margins, market.margins.frequency
    if not f:
        return nothing_to_sell(market)
    if method == "sample-space":
        people = len(values.person_row)
        productions = (copies_for_people(market, drawn) for drawn in samples(people, f))
        return best_of(market, productions, sample_loss(f))
    with clock.share(0.4):
        answer = oracle_for(market).max_welfare(market)
    row, item, units = equilibrium(values, answer.copies).sales
    buyers = values.take(row, units).per_person  # the people of a row all need different colours
    held = np.repeat(item, units)
    with clock.share(0.5):
        colour = _colours(buyers, held)
    classes = (replace(answer, copies=copies) for copies in _classes(buyers, held, colour))
    plan = best_of(market, classes, 2 * f - 1 if colour.min(initial=0) >= 0 else None)
    return plan.replace(bound_ticks=answer.bound)


def _colours(buyers: Valuations, held: Ints) -> Ints:
    """A colour for each buyer, other than those of all in conflict; −1 once time has run out.

    The conflicts can number n·f, so they are never listed. Each item has two sets of colours,
    as bits: those of its holders, and those of all who want it.
    """
    holding, wanting = [0] * buyers.n_items, [0] * buyers.n_items
    colour, start = np.full(len(held), -1), buyers.row_start.tolist()
    for step, buyer in enumerate(_smallest_last(buyers, held).tolist(), 1):
        if step % 1024 == 0 and clock.expired():
            break
        own, wanted = held[buyer], buyers.item[start[buyer] : start[buyer + 1]].tolist()
        taken = wanting[own]
        for item in wanted:
            taken |= holding[item]
        first_free = (taken + 1) & ~taken
        holding[own] |= first_free
        for item in wanted:
            wanting[item] |= first_free
        colour[buyer] = first_free.bit_length() - 1
    return colour


def _smallest_last(buyers: Valuations, held: Ints) -> Ints:
    """An order in which each buyer is in conflict with at most 2(f − 1) earlier ones.

    At most f − 1 others want a buyer's item, so in any set of buyers the mean number of conflicts
    is at most 2(f − 1). All who have no more than the mean go last, and so on with the rest.
    """
    left, batches = np.arange(len(held)), [np.zeros(0, dtype=np.int64)]
    while len(left):
        rest = buyers.take(left, np.ones_like(left))
        holders = np.bincount(held[left], minlength=rest.n_items)
        conflicts = rest.demand[held[left]] + np.bincount(rest.row, holders[rest.item]) - 2
        order = np.argsort(-conflicts, kind="stable")
        staying = np.count_nonzero(conflicts > conflicts.mean())
        batches.append(left[order[staying:]])
        left = left[order[:staying]]
    return np.concatenate(batches[::-1])


def _classes(buyers: Valuations, held: Ints, colour: Ints) -> Iterator[Ints]:
    """Each colour's production, the heaviest first and none twice."""
    coloured = np.flatnonzero(colour >= 0)
    order = coloured[np.lexsort((held[coloured], colour[coloured]))]
    members = np.split(held[order], np.flatnonzero(np.diff(colour[order])) + 1)
    weight = np.bincount(colour[order], buyers.value_of(order, held[order]), 1)
    seen = set()
    for number in np.argsort(-weight, kind="stable").tolist():
        if (key := members[number].tobytes()) not in seen:
            seen.add(key)
            yield np.bincount(members[number], minlength=buyers.n_items)
