"""The search's price moves as a smooth objective needs them: to round figures, and all at once."""

import math

from envysim.compiling import inlined, lean_kernel
from envysim.demand.protocol import CENTS
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.pricing.lists.moves import aim, propose
from envysim.pricing.lists.walk import Walk, keep, n_changed, put, uniform

__all__ = ["any_move", "steer"]

_ALL_AT_ONCE = 0.25  # such moves for each move of every item; they cost as much
_ROUNDER = 0.5


@lean_kernel
def any_move(walk: Walk, precision: float) -> bool:
    """Open a random move. Its prices have no finer digits than this share of them merits."""
    on_offer = walk.parameters[0].n_offered
    if on_offer > 1 and uniform(walk) * on_offer < _ALL_AT_ONCE:
        return _move_all(walk, precision)
    if not propose(walk):
        return False
    for step in range(n_changed(walk)):
        number = walk.changed[step]
        price, was, item = walk.prices[number], walk.before[number], walk.items[number]
        if item.period == 1 and price != NOT_OFFERED and price != was and price != item.current:
            unit = _unit(price, precision)
            # Answers bunch at round figures, and the best price is often one of them.
            while unit * 5 <= 2 * abs(price - max(was, 0)) and uniform(walk) < _ROUNDER:
                unit *= 5 if _unit(unit, 1.0) == unit else 2
            rounded = (price + unit // 2) // unit * unit
            if rounded == was:
                rounded += unit if price > was else -unit
            if not aim(walk, number, max(rounded, 0)):
                return False
    return True


@lean_kernel
def steer(walk: Walk, prices: Ints, precision: float) -> None:
    """Go to a list item by item, as far as the rules allow. A precision of 0 rounds no price."""
    for is_withdrawal in (True, False):
        for number in range(len(prices)):
            price = prices[number]
            if (price == NOT_OFFERED) != is_withdrawal:
                continue
            if precision and not is_withdrawal and price != walk.items[number].current:
                price -= price % _unit(price, precision) if walk.items[number].period == 1 else 0
            if price != walk.prices[number] and aim(walk, number, price):
                keep(walk)


@inlined
def _move_all(walk: Walk, precision: float) -> bool:
    """Among close substitutes no price can go far alone, so move all by one share or one amount."""
    share = walk.parameters[0].reach * (uniform(walk) - 0.5) * uniform(walk) ** 2
    first, is_amount = walk.prices[walk.offered[0]], uniform(walk) < 0.5
    put(walk, walk.offered[0], first)
    for number in range(len(walk.prices)):
        was = walk.before[number]
        if was != NOT_OFFERED:
            unit = _unit(was, precision) if walk.items[number].period == 1 else 1
            steps = math.floor(share * (first if is_amount else was) / unit + 0.5)
            if steps and not aim(walk, number, max(was + steps * unit, 0)):
                return False
    return True


@inlined
def _unit(price: int, precision: float) -> int:
    """The highest power of ten, in ticks, within that share of the price."""
    unit = TICKS // 100 if precision >= CENTS and price >= TICKS and precision < 1 else 1
    while unit * 10 <= price * precision:
        unit *= 10
    return unit
