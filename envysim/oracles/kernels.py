"""The loops over pairs in the Lagrangian oracle.

A row's pairs are `row_start[row]:row_start[row + 1]`, and each names a column. A copy of a
column takes `amount[k]` of limit `limited[k]`, for k in `use_start[column]:use_start[column + 1]`.
At given prices a row splits its people over its pairs, and over taking nothing, in proportion
to exp(surplus / temperature).
"""

import math

from envysim.compiling import inlined, lean_kernel
from envysim.market.money import Ints
from envysim.oracles.program import Floats

__all__ = ["fill", "round_demand", "soft_demand"]

_NEGLIGIBLE = -18.0  # a share below exp(this) counts as none
_LEAST_SHARE = 1e-3

_Pairs = tuple[Ints, Ints, Floats, Ints]  # row_start, column, weight, counts
_Use = tuple[Ints, Ints, Ints]  # use_start, limited, amount


@lean_kernel
def soft_demand(
    pairs: _Pairs, price: Floats, temperature: float, share: Floats, surplus: Floats, load: Floats
) -> float:
    """The smoothed total surplus. Fills each row's best `surplus` and each column's `load`."""
    row_start, column, _, counts = pairs
    total = 0.0
    for row in range(len(counts)):
        best, whole = _shares(pairs, row, price, temperature, share)
        surplus[row] = best
        total += counts[row] * (best + temperature * math.log(whole) if whole > 1 else best)
        people, first = counts[row] / whole, row_start[row]
        for pair in range(first, row_start[row + 1]):
            if share[pair - first] > 0:
                load[column[pair]] += people * share[pair - first]
    return total


@lean_kernel
def round_demand(
    pairs: _Pairs,
    use: _Use,
    rows: Ints,
    price: Floats,
    temperature: float,
    share: Floats,
    owed: Floats,
    room: Ints,
    units: Ints,
) -> None:
    """Give whole people to pairs, within `room`, so that each column gets about its load.

    `owed` carries each column's fractions from row to row; its last entry is for taking nothing.
    """
    row_start, column, _, counts = pairs
    nothing = len(owed) - 1
    for row in rows:
        best, whole = _shares(pairs, row, price, temperature, share)
        first, size, left = row_start[row], row_start[row + 1] - row_start[row], counts[row]
        for option in range(size):
            owed[column[first + option]] += left * share[option] / whole
        idle = math.exp(-best / temperature)
        owed[nothing] += left * idle / whole
        while left > 0:
            chosen, target = -1, nothing
            most = owed[nothing] if idle > _LEAST_SHARE else -math.inf
            for option in range(size):
                if share[option] > _LEAST_SHARE and owed[column[first + option]] > most:
                    chosen, target = option, column[first + option]
                    most = owed[target]
            if most == -math.inf:
                break
            # Once every column is paid off, halving settles a large row in few steps.
            given = min(left, int(most)) if most >= 1 else (left + 1) // 2
            if chosen >= 0:
                given = _take(use, target, given, room)
                units[first + chosen] += given
                if given == 0:
                    share[chosen] = 0
            owed[target] -= given
            left -= given


@lean_kernel
def fill(use: _Use, row: Ints, column: Ints, left: Ints, room: Ints, units: Ints) -> None:
    """Take the listed pairs in turn, each up to its `units`, which become what was taken."""
    for step in range(len(row)):
        units[step] = _take(use, column[step], min(units[step], left[row[step]]), room)
        left[row[step]] -= units[step]


@inlined
def _shares(
    pairs: _Pairs, row: int, price: Floats, temperature: float, share: Floats
) -> tuple[float, float]:
    """The row's best surplus, and the sum of its shares with that of taking nothing."""
    row_start, column, weight, _ = pairs
    first, size, best = row_start[row], row_start[row + 1] - row_start[row], 0.0
    for option in range(size):
        share[option] = weight[first + option] - price[column[first + option]]
        best = max(best, share[option])
    cutoff, sharpness = best + _NEGLIGIBLE * temperature, 1 / temperature
    whole = math.exp(-best * sharpness) if cutoff < 0 else 0.0
    for option in range(size):
        share[option] = (
            math.exp((share[option] - best) * sharpness) if share[option] >= cutoff else 0
        )
        whole += share[option]
    return best, whole


@inlined
def _take(use: _Use, column: int, wanted: int, room: Ints) -> int:
    use_start, limited, amount = use
    for entry in range(use_start[column], use_start[column + 1]):
        wanted = min(wanted, room[limited[entry]] // amount[entry])
    for entry in range(use_start[column], use_start[column + 1]):
        room[limited[entry]] -= wanted * amount[entry]
    return wanted
