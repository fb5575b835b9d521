"""`auto` for 2 seconds against HiGHS on the plain MIP for 60.

python benchmarks/against_highs.py [MARKET.toml ...]

Without files it uses generated markets. HiGHS's production is priced again by MaxWEQ, which can
only raise its revenue.
"""

import sys
import threading
from pathlib import Path

import numpy as np
from measuring import timed, verdict
from scipy.sparse import csr_array

import envysim
from envysim import clock
from envysim.market.money import TICKS
from envysim.oracles.program import Program
from envysim.oracles.supply_rows import add_supply

OUR_SECONDS, HIGHS_SECONDS = 2, 60


def plain_mip(market: envysim.Market) -> float:
    """The profit of HiGHS's best solution, with no start and none of our bounds."""
    table, program = market.margins.per_person, Program()
    pairs, value = np.arange(table.n_pairs), table.value / TICKS
    top = table.top_value / TICKS
    buys = program.add_columns(np.zeros(len(pairs)), upper=1, integer=True)
    pays = program.add_columns(np.ones(len(pairs)))
    price = program.add_columns(np.zeros(len(top)), upper=top)[table.item]
    copies = program.add_columns(np.zeros(len(top)), upper=market.supply.most)
    program.add_rows(table.n_rows, (table.row, buys, 1), upper=1)
    owners = csr_array((np.ones(len(pairs)), (pairs, table.row)))
    pair, sibling = (owners @ owners.T).nonzero()
    utility = (pair, buys[sibling], value[sibling]), (pair, pays[sibling], -1)
    program.add_rows(len(pairs), *utility, (pairs, price, 1), lower=value)
    program.add_rows(len(pairs), (pairs, pays, 1), (pairs, buys, -value), upper=0)
    pays_price = (pairs, price, 1), (pairs, pays, -1), (pairs, buys, top[table.item])
    program.add_rows(len(pairs), *pays_price, upper=top[table.item])
    sold = (table.item, buys, 1), (np.arange(len(top)), copies, -1)
    program.add_rows(len(top), *sold, lower=0, upper=0)
    add_supply(program, market.supply, copies)
    with clock.within(HIGHS_SECONDS):
        found = program.solve(options={"mip_heuristic_run_feasibility_jump": True}).values
    for thread in threading.enumerate():
        if thread is not threading.current_thread():
            thread.join()  # HiGHS may overrun, and must not slow the next measurement
    return 0 if found is None else envysim.max_weq(market, found[copies].round().clip(0)).profit


def main() -> int:
    markets = {Path(path).parent.name: envysim.load_market(path) for path in sys.argv[1:]} or {
        "retail": envysim.generate("retail", 300, 30, resources=3),
        "characteristics": envysim.generate("characteristics", 500, 500),
        "popularity": envysim.generate("popularity", 1_000, 1_000),
    }
    envysim.price(envysim.generate("retail", 100, 20, resources=2))  # loads the kernels
    holds = []
    for name, market in markets.items():
        seconds, plan = timed(lambda market=market: envysim.price(market, time_limit=OUR_SECONDS))
        theirs = plain_mip(market)
        finding = f"{name}: auto {plan.profit:,.2f} in {seconds:.1f} s; HiGHS {theirs:,.2f}"
        holds.append(verdict(plan.profit >= theirs, f"{finding} ({theirs / plan.profit:.1%})"))
    return int(not all(holds))


if __name__ == "__main__":
    sys.exit(main())
