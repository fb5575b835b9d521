"""`auto` under price rules: against HiGHS, against rounding, and its time against no rules.

python benchmarks/rules.py highs [MARKET.toml ...]
python benchmarks/rules.py rounding [MARKET.toml ...]
python benchmarks/rules.py time [MARKET.toml STEP]

Without files they use generated markets. HiGHS gets the exact method's program for coarse grids,
with no start. Rounding takes `auto`'s plan without rules to the nearest allowed list, and raises
prices until the limits hold.
"""

import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import timed, verdict
from ruled_markets import menu_rules, shops

import envysim
from envysim import clock
from envysim.market.money import TICKS
from envysim.pricing.lists.fitting import fitted
from envysim.pricing.lists.grid_model import GridModel

OUR_SECONDS, HIGHS_SECONDS = 2, 60
MOST_TIMES = 3


def markets_of(paths: list[str]) -> dict[str, envysim.Market]:
    given = {Path(path).parent.name: envysim.load_market(path) for path in paths}
    return given or shops(300, 30) | shops(1_000, 48)


def highs(paths: list[str]) -> Iterator[bool]:
    for name, market in markets_of(paths).items():
        seconds, plan = timed(lambda market=market: envysim.price(market, time_limit=OUR_SECONDS))
        model, options = GridModel(market, 1 / TICKS), {"mip_heuristic_run_feasibility_jump": True}
        with clock.within(HIGHS_SECONDS):
            values = model.production.solve(0, options=options).values
        for thread in set(threading.enumerate()) - {threading.current_thread()}:
            thread.join()  # HiGHS may overrun, and must not slow the next measurement
        theirs = None if values is None else model.plan(values)
        found = f"{theirs.profit:,.2f} ({theirs.profit / plan.profit:.1%})" if theirs else "no plan"
        finding = f"{name}: auto {plan.profit:,.2f} in {seconds:.1f} s; HiGHS {found}"
        yield verdict(theirs is None or plan.profit >= theirs.profit, finding)


def rounding(paths: list[str]) -> Iterator[bool]:
    for name, market in markets_of(paths).items():
        plan, free = envysim.price(market), envysim.price(market.plain)
        rounded = fitted(market, free.price_ticks, np.random.default_rng(0))
        finding = (
            f"{name}: auto {plan.profit:,.2f}, proved {plan.profit / plan.upper_bound:.1%}; "
            f"rounding {rounded.profit:,.2f} ({rounded.profit / plan.profit:.1%})"
        )
        yield verdict(plan.profit >= rounded.profit, finding)


def speed(arguments: list[str]) -> Iterator[bool]:
    shop = envysim.generate("retail", 100_000, 100, resources=3)
    pairs = {"100,000 consumers, endings and ladders": (shop, menu_rules(shop))}
    if arguments:
        path, step = arguments
        pairs[f"{Path(path).parent.name}, step {step}"] = (
            envysim.load_market(path),
            {"step": float(step)},
        )
    for name, (market, rules) in pairs.items():
        seconds, plans = [], []
        for prices in (None, rules):
            fresh, begun = market.replace(prices=prices), time.process_time()
            plans.append(envysim.price(fresh))
            seconds.append(time.process_time() - begun)
        (free, ruled), times = plans, seconds[1] / seconds[0]
        finding = (
            f"{name}: {seconds[1]:.1f} s, {times:.2f} times the time without rules; "
            f"{ruled.profit / free.profit:.1%} of that profit, "
            f"proved {ruled.profit / ruled.upper_bound:.1%}"
        )
        yield verdict(times <= MOST_TIMES, finding)


def main() -> int:
    targets = {"highs": highs, "rounding": rounding, "time": speed}
    if len(sys.argv) < 2 or sys.argv[1] not in targets:
        sys.exit(__doc__)
    small = envysim.generate("retail", 100, 20, resources=2)
    for prices in (None, {"step": 1}):  # loads the kernels
        envysim.price(small.replace(prices=prices))
    return int(not all(list(targets[sys.argv[1]](sys.argv[2:]))))


if __name__ == "__main__":
    sys.exit(main())
