"""Fitting a sales history: against gradient boosting, at ten times the rows, and from receipts.

python benchmarks/sales.py [HISTORY.csv]

The history needs `store`, `week`, `item`, `price` and `units`. Without one it is invented, with
83 stores, 116 weeks and 11 items. The comparison needs scikit-learn. Times are CPU seconds, each
from a process of its own, on Linux or macOS.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from measuring import verdict
from pyarrow.csv import write_csv
from threadpoolctl import threadpool_limits

from envysim import fit_sales
from envysim.studies.columns import open_table
from envysim.studies.sales.reading import read_history
from envysim.tables.sales import SalesOptions

RECEIPT_LINES = 10_000_000


def invented() -> pd.DataFrame:
    rng, shape = np.random.default_rng(0), (83, 116, 11)
    deal = np.broadcast_to(rng.random(shape[1:]) < 0.3, shape)
    feature = deal & (rng.random(shape) < 0.4)
    price = rng.uniform(2, 4, 11) * np.exp(rng.normal(0, 0.05, shape) - 0.25 * deal)
    odds = np.exp(rng.normal(0.5, 0.3, shape) - 3 * np.log(price) + 0.7 * feature)
    units = rng.poisson(3000 * odds / (1 + odds.sum(axis=2, keepdims=True)))
    store, week, item = np.indices(shape)
    columns = {"store": store, "week": week, "item": item, "price": price.round(2), "units": units}
    columns |= {"deal": deal * 1, "feature": feature * 1}
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


def write_receipts(path: Path) -> None:
    """Two years of 20 stores and 200 items, a line for each sale."""
    rng, days = np.random.default_rng(0), pd.date_range("2023-01-02", periods=728).strftime("%F")
    prices = (rng.uniform(1, 9, 200) * rng.uniform(0.8, 1.1, (104, 200))).round(2)
    day, item, store = (rng.integers(count, size=RECEIPT_LINES) for count in (728, 200, 20))
    day.sort()
    lines = {"date": pa.array(days).take(day), "store": store, "category": item // 10}
    lines |= {"item": 1000 + item, "price": prices[day // 7, item], "units": np.ones_like(day)}
    write_csv(pa.table(lines), path)


def boost(path: Path) -> None:
    from sklearn.ensemble import HistGradientBoostingRegressor

    table = pd.read_csv(path)
    prices = table.pivot(index=["store", "week"], columns="item", values="price")
    table = table.join(prices.add_prefix("price of "), on=["store", "week"])
    table = table.assign(**{name: pd.factorize(table[name])[0] for name in ("store", "item")})
    trees = HistGradientBoostingRegressor(loss="poisson", max_iter=400, early_stopping=False)
    trees.fit(table.drop(columns="units"), table["units"])


def read(path: Path) -> None:
    read_history(open_table(path, SalesOptions(), "history"))


def measure(work: str, path: Path) -> tuple[float, float]:
    """The CPU seconds, and the process's peak memory in GB."""
    if work == "boost":
        import sklearn.ensemble  # noqa: F401
    with threadpool_limits(1):
        begun = time.process_time()
        {"fit": fit_sales, "boost": boost, "read": read}[work](path)
        seconds = time.process_time() - begun
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e6)


def main() -> int:
    table = pd.read_csv(sys.argv[1]) if sys.argv[1:] else invented()
    copies = (table.assign(store=table["store"].astype(str) + f"-{n}") for n in range(10))
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        one, ten, receipts = (Path(scratch, f"{name}.csv") for name in ("one", "ten", "receipts"))
        table.to_csv(one, index=False)
        pd.concat(copies).to_csv(ten, index=False)
        pool.submit(write_receipts, receipts).result()  # a child inherits its parent's peak
        jobs = ("fit", one), ("boost", one), ("fit", ten), ("read", receipts)
        (ours, memory), (theirs, _), (tenfold, _), (reading, peak) = (
            pool.submit(measure, *job).result() for job in jobs
        )
    findings = {
        f"{len(table):,} rows: {ours:.1f} s, {ours / theirs:.1f} times boosting": ours
        <= 3 * theirs,
        f"in {memory:.2f} GB": memory < 1,
        f"ten times the stores: {tenfold / ours:.1f} times as long": tenfold <= 12 * ours,
        f"{RECEIPT_LINES:,} receipt lines: read in {reading:.0f} s and {peak:.2f} GB": peak < 2,
    }
    held = [verdict(holds, finding) for finding, holds in findings.items()]
    return int(not all(held))


if __name__ == "__main__":
    sys.exit(main())
