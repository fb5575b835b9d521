"""Expected margin under logit with stock to spare, kept up to date as one price changes."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from envysim.compiling import by_reference, inlined, kernel, lean_kernel
from envysim.demand.choices import Floats, Rows
from envysim.kernels.records import Records, filled, record
from envysim.market.money import NOT_OFFERED, Ints

__all__ = ["Odds", "best_alone", "commit", "odds_of", "reprice", "roll_back"]

# A row's sums are kept as multiples of exp(top), so that no scale is too small for them.
_ROW = record("is_logged", "", "people sensitivity outside top odds margin")
_LOGGED = record("row", "", "top odds margin")
_ITEM = record("first end price logged_price is_logged place", "", "kept cost")
_TALLY = record("rows items on_offer", "", "margin logged_margin")
_CANCELLED = 1e-4  # a sum that has shrunk to this has lost digits, and is added up afresh
_NEGLIGIBLE = -36.0  # the logarithm of odds that a sum of floats cannot feel
_TRIED_PRICES = 10


@by_reference
class Odds(NamedTuple):
    """The state. `tally[0].margin` is the expected revenue less unit costs, in ticks."""

    tally: Records
    items: Records
    rows: Records
    row: Ints  # the pairs, by item and then by row
    value: Floats
    on_offer: Ints
    logged_rows: Records
    logged_items: Ints


def odds_of(rows: Rows, scale: Floats, rivals: Ints, kept: Floats, costs: Ints) -> Odds:
    """The state with nothing of ours on offer.

    Args:
        rows: The people.
        scale: Each row's logit scale, in ticks.
        rivals: The competitors' prices.
        kept: The share of each of our prices that is left after tax.
        costs: Our unit costs.

    Returns:
        The state.
    """
    table, ours = rows.table, len(costs)
    shape = (table.n_rows, table.n_items)
    by_item = csr_array((table.value, table.item, table.row_start), shape=shape).tocsc()
    start, row, value = by_item.indptr, by_item.indices.astype(np.int64), by_item.data.astype(float)
    outside = np.zeros(table.n_rows)
    for item, price in enumerate(rivals.tolist(), ours):
        if price != NOT_OFFERED:
            own = row[start[item] : start[item + 1]]
            utility = (value[start[item] : start[item + 1]] - price) / scale[own]
            outside[own] = np.logaddexp(outside[own], utility)
    spans = {"first": start[:ours], "end": start[1 : ours + 1]}
    sums = {"outside": outside, "top": outside, "odds": 1}
    return Odds(
        filled(_TALLY, 1),
        filled(_ITEM, ours, price=NOT_OFFERED, kept=kept, cost=costs, **spans),
        filled(_ROW, table.n_rows, people=rows.people, sensitivity=1 / scale, **sums),
        row,
        value,
        np.zeros(ours, dtype=np.int64),
        filled(_LOGGED, table.n_rows),
        np.zeros(ours, dtype=np.int64),
    )


@lean_kernel
def reprice(state: Odds, number: int, price: int) -> None:
    """Change one price, or withdraw the item."""
    item, tally = state.items[number], state.tally[0]
    was, change = item.price, 0.0
    if not item.is_logged:
        item.is_logged, item.logged_price, state.logged_items[tally.items] = 1, was, number
        tally.items += 1
    _post(state, number, price)
    for pair in range(item.first, item.end):
        row = state.rows[state.row[pair]]
        if not row.is_logged:
            row.is_logged, logged = 1, state.logged_rows[tally.rows]
            logged.row, logged.top = state.row[pair], row.top
            logged.odds, logged.margin = row.odds, row.margin
            tally.rows += 1
        change -= row.people * row.margin / row.odds
        _add(state, state.row[pair], number, state.value[pair], price, 1.0)
        _add(state, state.row[pair], number, state.value[pair], was, -1.0)
        if row.odds < _CANCELLED:
            _add_up(state, state.row[pair])
        change += row.people * row.margin / row.odds
    tally.margin += change


@lean_kernel
def commit(state: Odds) -> None:
    """Keep the changes, and start a new log."""
    tally = state.tally[0]
    for step in range(tally.rows):
        state.rows[state.logged_rows[step].row].is_logged = 0
    for step in range(tally.items):
        state.items[state.logged_items[step]].is_logged = 0
    tally.rows, tally.items, tally.logged_margin = 0, 0, tally.margin


@lean_kernel
def roll_back(state: Odds) -> None:
    """Undo the changes, and start a new log."""
    tally = state.tally[0]
    for step in range(tally.rows):
        was = state.logged_rows[step]
        row = state.rows[was.row]
        row.top, row.odds, row.margin = was.top, was.odds, was.margin
    for step in range(tally.items):
        number = state.logged_items[step]
        _post(state, number, state.items[number].logged_price)
    tally.margin = tally.logged_margin
    commit(state)


@kernel
def best_alone(state: Odds, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """For each item that is not on offer, a good price to add it at, and the margin it would add.

    Args:
        low, high: The ends of the prices to try, by item.

    Returns:
        The prices and the gains.
    """
    prices, gains = low.copy(), np.full(len(low), -np.inf)
    for number in range(len(low)):
        item, bottom, top = state.items[number], low[number], high[number]
        # A golden-section search; the walk finds what lies beyond a second hump.
        price = bottom + 0.382 * (top - bottom)
        for _ in range(_TRIED_PRICES if item.price == NOT_OFFERED else 0):
            gain, margin = 0.0, price * item.kept - item.cost
            for pair in range(item.first, item.end):
                row = state.rows[state.row[pair]]
                utility = (state.value[pair] - price) * row.sensitivity - row.top
                if utility > _NEGLIGIBLE:
                    share = 1 / (1 + row.odds * np.exp(-utility))
                    gain += row.people * share * (margin - row.margin / row.odds)
            if gain > gains[number] or (gain == gains[number] and price < prices[number]):
                price, prices[number], is_first = prices[number], price, gains[number] == -np.inf
                gains[number], price = gain, bottom if is_first else price
            bottom, top = (price, top) if price < prices[number] else (bottom, price)
            price = bottom + top - prices[number]
    return prices, gains


@inlined
def _post(state: Odds, number: int, price: int) -> None:
    item, tally = state.items[number], state.tally[0]
    if item.price == NOT_OFFERED and price != NOT_OFFERED:
        item.place, state.on_offer[tally.on_offer] = tally.on_offer, number
        tally.on_offer += 1
    elif item.price != NOT_OFFERED and price == NOT_OFFERED:
        tally.on_offer -= 1
        last = state.on_offer[tally.on_offer]
        state.on_offer[item.place], state.items[last].place = last, item.place
    item.price = price


@inlined
def _add(state: Odds, row_number: int, number: int, value: float, price: int, sign: float) -> None:
    row, item = state.rows[row_number], state.items[number]
    utility = (value - price) * row.sensitivity - row.top
    if price != NOT_OFFERED and utility > _NEGLIGIBLE:
        odds = np.exp(-abs(utility))
        if utility > 0:
            row.top, row.odds, row.margin = row.top + utility, row.odds * odds, row.margin * odds
            odds = 1.0
        row.odds += sign * odds
        row.margin += sign * odds * (price * item.kept - item.cost)


@lean_kernel
def _add_up(state: Odds, row_number: int) -> None:
    row = state.rows[row_number]
    row.top, row.odds, row.margin = row.outside, 1.0, 0.0
    for place in range(state.tally[0].on_offer):
        number = state.on_offer[place]
        item = state.items[number]
        low, high = item.first, item.end
        if high - low == len(state.rows):
            low = high = low + row_number
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if state.row[middle] < row_number else (low, middle)
        if low < item.end and state.row[low] == row_number:
            _add(state, row_number, number, state.value[low], item.price, 1.0)
