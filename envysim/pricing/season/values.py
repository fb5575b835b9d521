"""Kernels of the decomposition: each stock's value by period, and the list that follows from it.

A *dial* is an item, or items that share one price. Its options are "withdrawn" and then its prices,
falling. An option's *effect* is what it changes in a period, as a vector: the margin, then each
stock's use, then each stock's *stake*, the margin that is lost if that stock runs out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim.compiling import by_reference, inlined, kernel
from envysim.demand.choices import Floats
from envysim.market.money import Ints

__all__ = ["Dials", "Stocks", "backward", "choose", "commitments", "frontier"]

_SWEEPS = 6


@by_reference
class Dials(NamedTuple):
    """The choices, and the rules between them.

    Attributes:
        prices: By dial and option.
        first, last: Each dial's lowest and highest option; `first` is 1 if it must be offered.
        touch_start, touched: The stocks that each dial has an effect on, in compressed rows.
        link_start, links: Each dial's links, as (cheaper dial, dearer dial, gap).
        counted, most: By limit, dial and option, what counts against a limit such as `variety`.
    """

    prices: Ints
    first: Ints
    last: Ints
    touch_start: Ints
    touched: Ints
    link_start: Ints
    links: Ints
    counted: Ints
    most: Ints


@by_reference
class Stocks(NamedTuple):
    """How each stock is used.

    Attributes:
        spacing: The steps between two levels of its value.
        unit: The steps that a usual sale takes.
        ceiling: The most that a step can earn.
        parts: The two-point laws that add up to a period's use; 0 for a single arrival.
    """

    spacing: Floats
    unit: Floats
    ceiling: Floats
    parts: int


@inlined
def _at(values: Floats, place: float) -> float:
    below = min(int(place), len(values) - 2)
    return float(values[below] + (place - below) * (values[below + 1] - values[below]))


@inlined
def _expected(
    values: Floats, spacing: float, left: float, use: float, stake: float, unit: float, parts: int
) -> float:
    """The mean value of what is left after a period, less the stake in any shortfall.

    Each part of a Poisson use takes the two points that match its first three moments.
    """
    if use <= 1e-12:
        return _at(values, left / spacing)
    low, high, chance = 0.0, unit, use / unit
    if parts:
        mean = chance / parts
        reach = math.sqrt(mean + 0.25)
        low, high = unit * (mean + 0.5 - reach), unit * (mean + 0.5 + reach)
        chance = (reach - 0.5) / (2 * reach)
    count, found, ways = max(parts, 1), 0.0, 1.0
    for highs in range(count + 1):
        weight = ways
        for part in range(count):
            weight *= chance if part < highs else 1 - chance
        rest = left - highs * high - (count - highs) * low
        found += weight * (_at(values, max(rest, 0.0) / spacing) + min(rest, 0.0) * stake / use)
        ways *= (count - highs) / (highs + 1)
    return found


@inlined
def _is_legal(dials: Dials, choice: Ints, room: Ints, dial: int, option: int) -> bool:
    """Whether one dial may move to an option while the others stay."""
    for limit in range(len(room)):
        more = dials.counted[limit, dial, option] - dials.counted[limit, dial, choice[dial]]
        if more > max(room[limit], 0):
            return False
    for link in range(dials.link_start[dial], dials.link_start[dial + 1] if option else 0):
        cheaper, dearer, gap = dials.links[link, 0], dials.links[link, 1], dials.links[link, 2]
        low, high = (option, choice[dearer]) if cheaper == dial else (choice[cheaper], option)
        if low and high and dials.prices[dearer, high] < dials.prices[cheaper, low] + gap:
            return False
    return True


@inlined
def _add_up(
    dials: Dials, effects: Floats, base: Floats, choice: Ints, totals: Floats, room: Ints
) -> None:
    """A list's effects in sum, and the room that it leaves under each limit."""
    stocks = len(base) // 2
    for entry in range(len(base)):
        totals[entry] = base[entry]
    for limit in range(len(room)):
        room[limit] = dials.most[limit]
    for dial in range(len(choice)):
        for touch in range(dials.touch_start[dial], dials.touch_start[dial + 1]):
            for entry in (1 + dials.touched[touch], 1 + stocks + dials.touched[touch]):
                totals[entry] += effects[dial, choice[dial], entry]
        for limit in range(len(room)):
            room[limit] -= dials.counted[limit, dial, choice[dial]]


@inlined
def _worth(
    stocks: Stocks, values: Floats, stock: int, left: int, use: float, stake: float
) -> float:
    spacing, unit = stocks.spacing[stock], stocks.unit[stock]
    return _expected(values[stock], spacing, left, use, stake, unit, stocks.parts)


@inlined
def _linearise(
    stocks: Stocks, values: Floats, stock: int, left: int, totals: Floats, tangents: Floats
) -> None:
    """A stock's worth under a list, and what that loses with a step of use and with the stake."""
    nudge, stake = 1e-3 * stocks.unit[stock], totals[1 + len(values) + stock]
    use = max(totals[1 + stock], 1e-9)
    tangents[stock, 0] = worth = _worth(stocks, values, stock, left, use, stake)
    tangents[stock, 1] = (worth - _worth(stocks, values, stock, left, use + nudge, stake)) / nudge
    tangents[stock, 2] = worth - _worth(stocks, values, stock, left, use, stake + 1)


@kernel
def choose(
    dials: Dials,
    stocks: Stocks,
    effects: Floats,
    base: Floats,
    values: Floats,
    left: Ints,
    is_open: NDArray[np.bool_],
    extra: Floats,
    choices: Ints,
    bids: Floats,
) -> None:
    """Improve each season's list dial by dial, for its margin now and the value of what is left.

    That value is concave in the use, so its tangent rules out most options. For a single arrival
    it is linear, and the tangent is all.

    Args:
        effects, base: By dial and option; and those of the list that they are measured from.
        values: Each stock's, after this period.
        left, is_open: By season, each stock, and whether each dial can sell.
        extra: By season, dial and option, what it adds to later periods; empty for nothing.
        choices: By season and dial, a list that keeps to the rules. It becomes the answer.
        bids: By season and stock, receives what one more step of use would cost.
    """
    size, count = len(values), choices.shape[1]
    totals, room = np.empty(len(base)), np.empty(len(dials.most), dtype=np.int64)
    tangents = np.empty((size, 3))
    is_linear = not (stocks.parts or len(room) or len(dials.links))
    for season in range(len(choices)):
        choice = choices[season]
        for dial in range(count):
            choice[dial] *= is_open[season, dial]
        _add_up(dials, effects, base, choice, totals, room)
        for stock in range(size):
            _linearise(stocks, values, stock, left[season, stock], totals, tangents)
        settled, dial = 0, 0
        for _ in range(count if is_linear else _SWEEPS * count):
            was, best, most = choice[dial], choice[dial], 1e-9 * (1 + abs(base[0]))
            touches = range(dials.touch_start[dial], dials.touch_start[dial + 1])
            for option in range(dials.first[dial], (dials.last[dial] + 1) * is_open[season, dial]):
                gain, cost = effects[dial, option, 0] - effects[dial, was, 0], 0.0
                if len(extra):
                    gain += extra[season, dial, option] - extra[season, dial, was]
                for touch in touches:
                    stock = dials.touched[touch]
                    for part in range(2):
                        entry = 1 + part * size + stock
                        more = effects[dial, option, entry] - effects[dial, was, entry]
                        cost += tangents[stock, 1 + part] * more
                if gain - cost <= most or not _is_legal(dials, choice, room, dial, option):
                    continue
                if stocks.parts:
                    cost, new, old = 0.0, effects[dial, option], effects[dial, was]
                    for touch in touches:
                        stock = dials.touched[touch]
                        use = totals[1 + stock] + new[1 + stock] - old[1 + stock]
                        stake = (
                            totals[1 + size + stock] + new[1 + size + stock] - old[1 + size + stock]
                        )
                        worth = _worth(stocks, values, stock, left[season, stock], use, stake)
                        cost += tangents[stock, 0] - worth
                if gain - cost > most:
                    best, most = option, gain - cost
            choice[dial], settled = best, settled + 1 if best == was else 1
            for limit in range(len(room)):
                room[limit] -= dials.counted[limit, dial, best] - dials.counted[limit, dial, was]
            if best != was and stocks.parts:
                for touch in touches:
                    stock = dials.touched[touch]
                    for entry in (1 + stock, 1 + size + stock):
                        totals[entry] += effects[dial, best, entry] - effects[dial, was, entry]
                    _linearise(stocks, values, stock, left[season, stock], totals, tangents)
            dial = dial + 1 if dial + 1 < count else 0
            if settled == count:
                break
        for stock in range(size):
            use, bid = totals[1 + stock], stocks.ceiling[stock]
            if left[season, stock] and use > 1e-9:
                bid = tangents[stock, 1] + tangents[stock, 2] * totals[1 + size + stock] / use
            elif left[season, stock]:
                bid = _worth(stocks, values, stock, left[season, stock], 0.0, 0.0) - _worth(
                    stocks, values, stock, left[season, stock] - 1, 0.0, 0.0
                )
            bids[season, stock] = max(bid, 0.0)


@kernel
def frontier(
    dials: Dials,
    effects: Floats,
    base: Floats,
    uses: NDArray[np.bool_],
    choices: Ints,
    bids: Floats,
    tried: Floats,
) -> Floats:
    """What a period brings if one stock's step is charged at each of some prices.

    The dials that use that stock answer the charge. The other stocks are charged at their bids in
    some played seasons, and the result is the mean over those.

    Args:
        uses: By stock and dial, whether the dial's items take any.
        choices, bids: By season.
        tried: By stock, the charges, rising.

    Returns:
        By stock and charge, the steps that add up to the margin less the other stocks' charges,
        the use and the stake.
    """
    size, points = tried.shape
    steps = np.zeros((size, points + 1, 3))
    totals, room = np.empty(len(base)), np.empty(len(dials.most), dtype=np.int64)
    net, legal = np.empty(effects.shape[1]), np.empty(effects.shape[1], dtype=np.int64)
    for season in range(len(choices)):
        choice, bid = choices[season], bids[season]
        _add_up(dials, effects, base, choice, totals, room)
        for stock in range(size):
            steps[stock, 0, 1] += totals[1 + stock]
            steps[stock, 0, 2] += totals[1 + size + stock]
        for dial in range(len(choice)):
            own, was, count = effects[dial], choice[dial], 0
            touches = range(dials.touch_start[dial], dials.touch_start[dial + 1])
            for option in range(dials.last[dial] + 1):
                net[option] = own[option, 0]
                for touch in touches:
                    net[option] -= bid[dials.touched[touch]] * own[option, 1 + dials.touched[touch]]
                is_allowed = option >= dials.first[dial]
                if is_allowed and _is_legal(dials, choice, room, dial, option):
                    legal[count], count = option, count + 1
            for touch in touches:
                stock = dials.touched[touch]
                point, at = 0 if uses[stock, dial] and count else points, 1 + stock
                while point < points:
                    best, most, rebate = was, -np.inf, bid[stock] - tried[stock, point]
                    for place in range(count):
                        gain = net[legal[place]] + rebate * own[legal[place], at]
                        if gain > most:
                            best, most = legal[place], gain
                    until = np.inf  # the charge from which an option that uses less is better
                    for place in range(count):
                        less = own[best, at] - own[legal[place], at]
                        if less > 0:
                            until = min(until, bid[stock] + (net[best] - net[legal[place]]) / less)
                    end = point + 1 if until < np.inf else points
                    while end < points and tried[stock, end] < until:
                        end += 1
                    more = own[best, at] - own[was, at]
                    margin = net[best] - net[was] + bid[stock] * more
                    for part, step in enumerate(
                        (margin, more, own[best, size + at] - own[was, size + at])
                    ):
                        steps[stock, point, part] += step
                        steps[stock, end, part] -= step
                    point = end
    return steps / len(choices)


@kernel
def backward(stocks: Stocks, points: Floats, later: Floats) -> Floats:
    """Each stock's value at each level, one period earlier, given its summed `frontier`."""
    values = np.empty_like(later)
    for stock in range(len(later)):
        own, gap, unit = points[stock], stocks.spacing[stock], stocks.unit[stock]
        for level in range(later.shape[1]):
            best = -np.inf
            for point in range(len(own)):
                use, stake = own[point, 1], own[point, 2]
                if not point or use != own[point - 1, 1]:
                    rest = _expected(later[stock], gap, level * gap, use, stake, unit, stocks.parts)
                    best = max(best, own[point, 0] + rest)
            values[stock, level] = best
    return values


@kernel
def commitments(
    points: Floats, following: Ints, final: Floats, spacing: float, unit: float, parts: int
) -> Floats:
    """What `direction` and `max_changes` will cost one dial, by a dynamic programme of its own.

    Args:
        points: By period and option, the margin, the use and the stake; a margin of −inf bars it.
        following: `Problem.transitions`.
        final: The salvage at each level of the dial's main stock.

    Returns:
        By period, level, the state that a list leaves and whether it withdraws the dial: the
        profit of the later periods, less that without those two rules.
    """
    states, options, levels = len(following), following.shape[1], len(final)
    found = np.zeros((len(points), levels, states, 2))
    ruled, earned = np.empty((states + 1, levels)), np.empty((levels, states, 2))
    for state in range(states + 1):  # the last row is free of the rules
        for level in range(levels):
            ruled[state, level] = final[level]
    free = np.empty((levels, options))
    for period in range(len(points) - 1, -1, -1):
        for level in range(levels):
            for state in range(states + 1):
                for side in range(2 if state < states else options):
                    posted = (state - 1) % (options - 1) + 1 if state and not side else 0
                    margin, use, stake = points[period, posted if state < states else side]
                    rest = _expected(
                        ruled[state], spacing, level * spacing, use, stake, unit, parts
                    )
                    if state < states:
                        earned[level, state, side] = margin + rest
                    else:
                        free[level, side] = margin + rest
        for level in range(levels):
            ruled[states, level] = free[level].max()
            for state in range(states):
                best = -1e100
                for option in range(options):
                    after, is_out = following[state, option], 0 if option else 1
                    if after >= 0 and earned[level, after, is_out] > -1e99:
                        own = earned[level, after, is_out]
                        found[period, level, after, is_out] = own - free[level, option]
                        best = max(best, own)
                ruled[state, level] = best
    return found
