"""A market's supply constraints as rows of a `Program`."""

from typing import NamedTuple

import numpy as np

from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.oracles.program import Floats, Program

__all__ = ["SupplyRows", "add_supply"]

_LARGEST_COEFFICIENT = 2**20


class SupplyRows(NamedTuple):
    """Where the supply is in a program.

    Attributes:
        rows: The row of each of `supply.linear`.
        scale: The ticks in one unit of each of these rows.
        made: For each item with a set-up, the binary column "is made at all"; −1 for the others.
    """

    rows: Ints
    scale: Floats
    made: Ints


def add_supply(
    program: Program, supply: Supply, copies: Ints, most: Ints | None = None
) -> SupplyRows:
    """Add the rows that keep the columns `copies`, one for each item, to the supply.

    The caller gives those columns the upper bounds `most`, by default `supply.most`, which
    covers the caps. `supply.unmodelled` is left out, so the program is then a relaxation.
    """
    most = supply.most if most is None else most
    linear = _add_linear(program, supply, copies, most)
    for rule in supply.others:
        rule.add_rows(program, copies, supply.index)
    return linear


def _add_linear(program: Program, supply: Supply, copies: Ints, most: Ints) -> SupplyRows:
    use, setup = supply.use.tocoo(), supply.setup.tocoo()
    made = np.full(len(most), -1, dtype=np.int64)
    with_setup = np.unique(setup.col)
    each = np.arange(len(with_setup))
    made[with_setup] = program.add_columns(np.zeros(len(each)), upper=1, integer=True)
    links = (each, copies[with_setup], 1), (each, made[with_setup], -most[with_setup])
    program.add_rows(len(each), *links, upper=0)

    row, amount = np.append(use.row, setup.row), np.append(use.data, setup.data)
    column = np.append(copies[use.col], made[setup.col])
    possible = most[np.append(use.col, setup.col)] > 0
    row, column, amount = row[possible], column[possible], amount[possible]
    # In whole multiples of a row's common divisor, a breach is far above HiGHS's tolerance.
    divisor, largest = np.zeros_like(supply.limit), np.ones_like(supply.limit)
    np.gcd.at(divisor, row, amount)
    np.maximum.at(largest, row, amount)
    divisor = np.maximum(divisor, 1)
    halvings = np.ceil(np.log2(np.maximum(largest / divisor / _LARGEST_COEFFICIENT, 1)))
    shrink = 2.0**halvings
    term = (row, column, amount // divisor[row] / shrink[row])
    rows = program.add_rows(len(divisor), term, upper=supply.limit // divisor / shrink)
    return SupplyRows(rows, divisor * shrink, made)
