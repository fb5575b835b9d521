"""`auto` on weighted rows, and on large markets under short time limits.

python benchmarks/large_markets.py population
python benchmarks/large_markets.py weights [MARKET...]
python benchmarks/large_markets.py million
python benchmarks/large_markets.py dense

Run each in a process of its own: the first reads the peak memory.
"""

import resource
import sys
from functools import partial

import numpy as np
from measuring import timed, verdict

import envysim


def population() -> list[bool]:
    survey = envysim.generate("retail", 3000, 10, resources=2, interests=10)
    weights = np.random.default_rng(0).lognormal(0, 0.8, 3000)
    counts = np.ceil(weights / weights.sum() * 10**7)
    market = survey.subsample(np.arange(3000), counts)
    seconds, plan = timed(partial(envysim.price, market))
    unit = 1e9 if sys.platform == "darwin" else 1e9 / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    share = plan.profit / plan.upper_bound
    return [
        verdict(peak < 1, f"{market}: {seconds:.1f} s, {peak:.2f} GB, {share:.1%} of the bound")
    ]


def weights(*paths: str) -> list[bool]:
    markets = {path: envysim.load_market(path) for path in paths}
    holds = []
    for name, market in (markets or {"retail": envysim.generate("retail", 300, 30)}).items():
        seconds, alone = timed(partial(envysim.price, market))
        longer, crowd = timed(partial(envysim.price, market.scaled(1000)))
        share, ratio = crowd.profit / 1000 / alone.profit, longer / seconds
        finding = f"{name} × 1,000: {share:.3%} of the profit a head, in {ratio:.1f} × the time"
        holds.append(verdict(share >= 0.999 and ratio <= 3, finding))
    return holds


def million() -> list[bool]:
    market = envysim.generate("bounded-set", 1_000_000, 100, k=5, resources=3)
    seconds, peeled = timed(partial(envysim.price, market.replace(), "peel"))
    fresh = envysim.generate("bounded-set", 1_000_000, 100, k=5, resources=3)
    taken, plan = timed(partial(envysim.price, fresh, time_limit=seconds / 3))
    share = plan.profit / peeled.profit
    finding = f"{share:.1%} of peel's profit, in {taken:.2f} s of {seconds / 3:.2f} s"
    return [verdict(share >= 0.95 and taken <= 1.25 * seconds / 3, finding)]


def dense_market(rows: int, items: int) -> envysim.Market:
    """Log-normal values with an effect for each person and item, under two resources."""
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.4, (rows, 1)) + rng.normal(0, 0.4, items)
    values = (20 * np.exp(logs + rng.normal(0, 0.3, (rows, items)))).round(2)
    favourites = np.bincount(values.argmax(axis=1), minlength=items)
    resources = {
        f"r{number}": {"limit": int(0.4 * use @ favourites), "use": dict(enumerate(use, 1))}
        for number, use in enumerate(rng.integers(1, 11, (2, items)))
    }
    return envysim.Market.from_array(values, resources=resources)


def dense() -> list[bool]:
    holds = []
    for shape in ((30_000, 50), (200, 5_000)):
        quick, slow = (envysim.price(dense_market(*shape), time_limit=s).profit for s in (2, 30))
        finding = f"{shape[0]:,} × {shape[1]:,}: 2 s gives {quick / slow:.1%} of what 30 s gives"
        holds.append(verdict(quick >= 0.97 * slow, finding))
    return holds


def main() -> int:
    parts = {part.__name__: part for part in (population, weights, million, dense)}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    envysim.price(envysim.generate("retail", 3000, 30, resources=2), effort=0.01)  # the kernels
    return int(not all(parts[sys.argv[1]](*sys.argv[2:])))


if __name__ == "__main__":
    sys.exit(main())
