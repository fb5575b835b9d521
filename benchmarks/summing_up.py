"""The time to sum up a sweep in its tables and findings, as the policies grow.

python benchmarks/summing_up.py
"""

import time

import numpy as np
import pandas as pd

from envysim.experiments.findings import findings
from envysim.experiments.responses import Factors
from envysim.experiments.summaries import summarise
from envysim.simulation.columns import MEASURES

_POINTS, _REPLICATIONS = 4, 10


def invented_runs(policies: int) -> pd.DataFrame:
    """A table of runs with random measures."""
    levels = [range(1, _POINTS + 1), [f"p{n}" for n in range(policies)], range(_REPLICATIONS)]
    keys = pd.MultiIndex.from_product(levels, names=["point", "policy", "replication"])
    values = np.random.default_rng(0).uniform(50, 100, (len(keys), len(MEASURES)))
    runs = pd.DataFrame(values, keys, MEASURES).reset_index()
    return runs.assign(size=runs["point"])


def seconds(policies: int) -> float:
    """The least CPU time of three tries."""
    runs, factors, times = invented_runs(policies), Factors(["size"]), []
    for _ in range(3):
        begun = time.process_time()
        findings(runs, summarise(runs, factors), factors)
        times.append(time.process_time() - begun)
    return min(times)


if __name__ == "__main__":
    taken = {policies: seconds(policies) for policies in (20, 60, 180)}
    for policies, own in taken.items():
        print(f"{policies:4} policies: {own:5.2f} s, {own / taken[20]:4.1f} times that of 20")
