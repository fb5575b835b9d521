"""The independent check of baskets. It lists every basket and bill, as the search never does."""

from collections.abc import Iterator
from fractions import Fraction
from math import floor

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints, format_ticks
from envysim.market.offers import NOTHING, Baskets

__all__ = ["broken_terms", "check_baskets"]

_CELLS_AT_ONCE = 2_000_000


def check_baskets(market: Market, prices: Ints, held: Baskets) -> tuple[Ints, Ints, list[str]]:
    """For each line, how much more its best basket would leave, and that basket; and any faults."""
    offers, table = market.offers, market.all_valuations
    values = np.zeros((table.n_rows, table.n_items + 1), dtype=np.int64)  # the last is NOTHING
    values[table.row, table.item] = table.value
    singly = np.concatenate((prices[: offers.n_items], market.rival_price_ticks, [0]))
    is_placed = (held.item == NOTHING) | (offers.category[held.item] == range(offers.n_categories))
    if not is_placed.all() or np.any(singly[held.item] == NOT_OFFERED):
        return np.zeros_like(held.row), held.item, ["a basket holds what cannot be had"]

    most, due, best = np.zeros_like(held.row), np.zeros_like(held.row), held.item.copy()
    group = offers.groups(market.segments, table.n_rows)[held.row]
    for joined in offers.linked:
        shelves = (np.flatnonzero((offers.category == c) & (singly[:-1] >= 0)) for c in joined)
        grids = np.meshgrid(*(np.append(NOTHING, shelf) for shelf in shelves), indexing="ij")
        every = np.stack(grids, axis=-1).reshape(-1, len(joined))
        for number, share in enumerate([0, *prices[offers.n_priced :].tolist()]):
            lines, bills = np.flatnonzero(group == number), _bills(market, prices, share, every)
            due[lines] += _bills(market, prices, share, held.item[lines][:, joined])
            for some in np.array_split(lines, 1 + len(lines) * len(every) // _CELLS_AT_ONCE):
                own = values[held.row[some]]
                gains = sum(own[:, column] for column in every.T) - bills
                most[some] += gains.max(axis=1)
                best[some[:, None], joined] = every[gains.argmax(axis=1)]
    paid = held.paid.sum(axis=1)
    faults = [
        f"consumer {market.consumers[held.row[k]]!r} pays {format_ticks(paid[k])} for a basket "
        f"that costs {format_ticks(due[k])}"
        for k in np.flatnonzero(paid != due)
    ]
    return most - values[held.row[:, None], held.item].sum(axis=1) + paid, best, faults


def _bills(market: Market, prices: Ints, share: int, baskets: Ints) -> Ints:
    """The least that each basket costs, with a share off our prices."""
    offers, asked = market.offers, prices[: market.offers.n_priced].tolist()
    if share > 0:
        kept, coin = 1 - Fraction(share, TICKS), offers.coin
        asked = [min(floor(p * kept / coin + Fraction(1, 2)) * coin, p) for p in asked]
    singly = np.array([*asked[: offers.n_items], *market.rival_price_ticks, 0])[baskets]
    bills = {frozenset[int](): singly.sum(axis=1)}  # by the categories that deals may cover
    for deal in (deal for deal in offers.deals if prices[deal] != NOT_OFFERED):
        covers = np.isin(baskets, [item for part in offers[deal].parts for item in part])
        is_whole = covers.sum(axis=1) == len(offers[deal].parts)
        change = is_whole * (asked[deal] - (singly * covers).sum(axis=1))
        own = frozenset(offers.categories_of(deal))
        for covered, bill in list(bills.items()) if change.any() else ():
            if not covered & own:
                bills[covered | own] = np.minimum(bills.get(covered | own, bill), bill + change)
    return np.min(list(bills.values()), axis=0)


def broken_terms(market: Market, prices: Ints) -> Iterator[str]:
    """A sentence for each deal that saves nobody anything, and each discount not allowed."""
    offers, asked = market.offers, prices.tolist()
    for deal in (deal for deal in offers.deals if asked[deal] != NOT_OFFERED):
        dearest = [max(asked[item] for item in part) for part in offers[deal].parts]
        if NOT_OFFERED in dearest:
            yield f"the deal {offers.names[deal]} has a part that is not on offer"
        elif sum(dearest) <= asked[deal]:
            yield f"the deal {offers.names[deal]} saves nobody anything"
    for segment, share in zip(offers.discounts, asked[offers.n_priced :], strict=True):
        if max(share, 0) not in market.rules.discounts[segment].shares:
            yield f"{format_ticks(100 * max(share, 0))}% off for {segment} is not allowed"
