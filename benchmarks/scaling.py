"""`peel` against HiGHS's simplex on the welfare LP, and from 10,000 to 1,000,000 consumers.

python benchmarks/scaling.py
"""

import resource
import sys
from itertools import pairwise

import numpy as np
from measuring import timed, verdict

import envysim
from envysim.market.money import TICKS
from envysim.oracles.program import Program

SIZES = (10_000, 100_000, 1_000_000)
TIMES_FASTER, MOST_ALPHA, MOST_GROWTH, MOST_GIGABYTES = 10, 1.01, 13, 4


def market_of(consumers: int) -> envysim.Market:
    return envysim.generate("bounded-set", consumers, 100, k=5, resources=3)


def welfare_program(market: envysim.Market) -> Program:
    table, supply, program = market.margins, market.supply, Program()
    buys = program.add_columns(table.value / TICKS, upper=1)
    program.add_rows(table.n_rows, (table.row, buys, 1), upper=1)
    program.add_matrix(supply.use[:, table.item] / TICKS, buys, upper=supply.limit / TICKS)
    return program


def welfare_program_by_item(market: envysim.Market) -> Program:
    """The same LP with a column for each item's copies, which makes its matrix sparser."""
    table, supply, program = market.margins, market.supply, Program()
    buys = program.add_columns(table.value / TICKS, upper=1)
    copies = program.add_columns(np.zeros(table.n_items))
    program.add_rows(table.n_rows, (table.row, buys, 1), upper=1)
    sold = (table.item, buys, 1), (np.arange(table.n_items), copies, -1)
    program.add_rows(table.n_items, *sold, lower=0, upper=0)
    program.add_matrix(supply.use / TICKS, copies, upper=supply.limit / TICKS)
    return program


def simplex_seconds(form: str, program: Program) -> float:
    seconds, solution = timed(lambda: program.solve(options={"solver": "simplex"}), 2)
    print(f"HiGHS's simplex, {form}: {seconds:.2f} s for welfare {solution.objective:,.0f}")
    return seconds


def peel_seconds(consumers: int, repeats: int) -> tuple[float, envysim.Plan]:
    """The whole call, audit included, each time on a market that has cached nothing."""
    runs = []
    for _ in range(repeats):
        market = market_of(consumers)
        runs.append(timed(lambda market=market: envysim.price(market, "peel")))
    return min(runs, key=lambda run: run[0])


def main() -> int:
    peel_seconds(SIZES[0], 1)  # loads the kernels
    plain = simplex_seconds("the welfare LP", welfare_program(market_of(SIZES[0])))
    by_item = simplex_seconds("with item columns", welfare_program_by_item(market_of(SIZES[0])))
    holds, times = [], []
    for size, repeats in zip(SIZES, (5, 3, 2), strict=True):
        seconds, plan = peel_seconds(size, repeats)
        times.append(seconds)
        alpha = plan.alpha or np.inf
        holds.append(verdict(alpha <= MOST_ALPHA, f"{size:,}: {seconds:.3f} s, α = {alpha:.5f}"))
    speeds = f"{plain / times[0]:.1f} × simplex ({by_item / times[0]:.1f} × with item columns)"
    holds.append(verdict(plain >= TIMES_FASTER * times[0], speeds))
    for smaller, larger in pairwise(times):
        growth = larger / smaller
        holds.append(verdict(growth <= MOST_GROWTH, f"{growth:.1f} × the time for 10 × the size"))
    per_gigabyte = 1e9 if sys.platform == "darwin" else 1e9 / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_gigabyte
    holds.append(verdict(peak < MOST_GIGABYTES, f"{peak:.2f} GB at the peak"))
    return int(not all(holds))


if __name__ == "__main__":
    sys.exit(main())
