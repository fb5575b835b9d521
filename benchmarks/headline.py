"""The README's figures, from your own copies of the public data.

    python benchmarks/headline.py --instances FILE... --household FILE --camera FILE

Give any of the three. The instances are those of Fernandes, Ferreira, Franco and Schouery
(github.com/schouery/unit-demand-market-models), as published. The household table is
household_items_understood.csv of Kroer, Peysakhovich, Sodomka and Stier-Moses
(github.com/alexpeys/market_datasets). conjoint.py says how to get the camera study.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
from measuring import verdict
from scipy.sparse import csr_array

import envysim

# The published revenue of the instances that docs/benchmarks.md reports on. Each is known by its
# number of pairs and the sum of its values, so that a file's name does not matter.
# fmt: off
PUBLISHED = {
    (372, 19532): 4224.9, (290, 48046): 13778, (400, 5563): 1111.7,
    (795, 37884): 8141.09, (836, 41418): 8617.08, (10000, 7695000): 101751,
    (10000, 7652893): 101270, (725, 140654): 42031.6, (704, 130815): 39055.4,
    (800, 10864): 2215.06, (800, 10566): 2141.4, (1600, 11075): 1326.45,
    (1600, 10956): 1355.48, (1827, 87435): 19972, (1938, 110569): 22663.5,
    (1787, 522982): 137984, (1864, 583481): 183620, (2000, 27343): 5465.01,
    (2000, 26608): 5341.14, (1600, 31774): 7274.67, (1600, 32380): 7326.31,
    (3938, 191873): 41519, (3770, 1886299): 749378, (4000, 54258): 10701,
    (7256, 383157): 85144, (7750, 4556723): 1195100, (8000, 107047): 21460,
    (22097, 1142724): 255726, (23442, 24708781): 6710300, (24000, 320318): 61164,
}
# fmt: on
LEAST_SHARE = 0.999


def read_instance(path: Path) -> envysim.Market:
    """Bidders, items and pairs; perhaps a count for each bidder; then bidder, item and value."""
    (bidders, items, pairs), *lines = (line.split() for line in path.read_text().splitlines())
    # Some files hold more pairs than they say, and the published revenue counts only the first.
    row, item, value = np.array([line for line in lines if len(line) == 3][: int(pairs)], float).T
    values = csr_array((value, (row.astype(int), item.astype(int))), (int(bidders), int(items)))
    return envysim.Market.from_array(values)


def revenue(paths: list[Path], seconds: float) -> bool:
    """Each instance's revenue, against the published one if it is listed, and its own bound."""
    shares = []
    for path in paths:
        market = read_instance(path)
        plan = envysim.price(market, time_limit=seconds)
        line = (
            f"{path.name}: {plan.revenue:,.2f}, {plan.revenue / plan.upper_bound:.2%} of its bound"
        )
        if published := PUBLISHED.get((market.values.nnz, round(market.values.sum()))):
            shares.append(min(plan.revenue / published, 1))
            line += f", {plan.revenue / published:.3%} of the published revenue"
        print(line, flush=True)
    if not shares:
        return verdict(False, "none of these instances has a published revenue listed here")
    mean = np.mean(shares)
    return verdict(mean >= LEAST_SHARE, f"{mean:.3%} of the published revenue, over {len(shares)}")


def script(name: str, *arguments: object) -> bool:
    words = [sys.executable, Path(__file__).with_name(name), *arguments]
    return subprocess.run(list(map(str, words)), check=False).returncode == 0


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--instances", nargs="+", type=Path)
    parser.add_argument("--household", type=Path)
    parser.add_argument("--camera", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    given, checks = parser.parse_args(), []
    if given.instances:
        checks.append(revenue(given.instances, given.seconds))
    if given.household:
        checks.append(script("samples.py", given.household, "--respondents", 100, "--splits", 20))
    if given.camera:
        checks.append(script("conjoint.py", "prediction", "--camera", given.camera))
    if not checks:
        parser.error("name at least one of --instances, --household and --camera")
    return all(checks)


if __name__ == "__main__":
    sys.exit(not main())
