"""`peel` against HiGHS's simplex on the welfare LP, and from 10,000 to 1,000,000 consumers.

Each market is read from a long CSV file, in which everybody wants 5 of 100 items at random.

python benchmarks/scaling.py
"""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from measuring import timed, verdict

import envysim
from envysim.market.money import TICKS
from envysim.oracles.program import Program

SIZES = (10_000, 100_000, 1_000_000)
TIMES_FASTER, MOST_ALPHA, MOST_GROWTH, MOST_GIGABYTES = 10, 1.01, 12, 4
ITEMS, INTERESTS = [f"item {number}" for number in range(100)], 5
ROOM = (0.5, 1.2)  # of each resource for each consumer, of whom about 40% and 75% are then served


def write_table(consumers: int, folder: str) -> Path:
    rng, file = np.random.default_rng(0), Path(folder, f"{consumers}.csv")
    lots = (rng.random((SIZES[0], len(ITEMS))) for _ in range(consumers // SIZES[0]))
    wanted = np.concatenate(
        [np.argpartition(lot, INTERESTS)[:, :INTERESTS].ravel() for lot in lots]
    )
    columns = {
        "consumer": np.repeat(np.arange(consumers), INTERESTS),
        "item": pa.array(ITEMS).take(wanted),
        "value": rng.uniform(1, 100, len(wanted)).round(2),
    }
    pyarrow.csv.write_csv(pa.table(columns), file)
    return file


def market_of(file: Path, room: float = ROOM[0]) -> envysim.Market:
    uses = np.random.default_rng(1).uniform(0.5, 3, (3, len(ITEMS))).round(2).tolist()
    resources = {
        name: {"limit": room * int(file.stem), "use": dict(zip(ITEMS, use, strict=True))}
        for name, use in zip(("oven", "staff", "shelf"), uses, strict=True)
    }
    return envysim.load_market({"market": {"valuations": str(file), "resources": resources}})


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


def peel_seconds(file: Path, room: float, repeats: int) -> tuple[float, envysim.Plan]:
    """The whole call, audit included, each time on a market that has cached nothing."""
    runs = []
    for _ in range(repeats):
        market = market_of(file, room)
        runs.append(timed(lambda market=market: envysim.price(market, "peel")))
    return min(runs, key=lambda run: run[0])


def main(folder: str) -> int:
    small, *files = (write_table(size, folder) for size in SIZES)
    seconds, _ = peel_seconds(small, ROOM[0], 5)  # the first run loads the kernels
    plain = simplex_seconds("the welfare LP", welfare_program(market_of(small)))
    by_item = simplex_seconds("with item columns", welfare_program_by_item(market_of(small)))
    speeds = f"{plain / seconds:.1f} × simplex ({by_item / seconds:.1f} × with item columns)"
    holds = [verdict(plain >= TIMES_FASTER * seconds, speeds)]
    for room in ROOM:
        times = []
        for file, repeats in zip(files, (3, 2), strict=True):
            seconds, plan = peel_seconds(file, room, repeats)
            times.append(seconds)
            alpha, served = plan.alpha or np.inf, plan.copies.sum() / int(file.stem)
            finding = f"{int(file.stem):,}, {served:.0%} served: {seconds:.3f} s, α = {alpha:.5f}"
            holds.append(verdict(alpha <= MOST_ALPHA, finding))
        growth = times[1] / times[0]
        holds.append(verdict(growth <= MOST_GROWTH, f"{growth:.1f} × the time for 10 × the size"))
    per_gigabyte = 1e9 if sys.platform == "darwin" else 1e9 / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_gigabyte
    holds.append(verdict(peak < MOST_GIGABYTES, f"{peak:.2f} GB at the peak"))
    return int(not all(holds))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(scratch))
