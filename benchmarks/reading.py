"""How long a market takes to load, against pandas.read_csv on the same file.

    python benchmarks/reading.py [--rows 5000000]

The target is for the tidy long table. The other forms show that none falls off a cliff.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

import envysim

TARGET = 3.0
GROWTH = 1.5  # allowed rise in time and memory per row, from a fifth of the rows to all
INTERESTS, ITEMS = 5, 100


def long_table(rows: int) -> pa.Table:
    """Invented valuations: each consumer wants five of a hundred items."""
    rng = np.random.default_rng(0)
    consumer, slot = np.divmod(np.arange(rows), INTERESTS)
    band = ITEMS // INTERESTS

    def named(prefix: str, numbers: np.ndarray) -> pa.Array:
        return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")

    return pa.table(
        {
            "consumer": named("Customer", consumer),
            "item": named("item", slot * band + rng.integers(band, size=rows)),
            "value": rng.integers(1, 100_000, rows) / 100,
        }
    )


def write(table: pa.Table, path: Path, separator: str = ",", title: str = "") -> Path:
    with path.open("wb") as file:
        file.write(f"{title}{separator.join(table.column_names)}\n".encode())
        options = csv.WriteOptions(include_header=False, delimiter=separator, quoting_style="none")
        csv.write_csv(table, file, options)
    return path


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(path: Path, repeats: int, **pandas_options: object) -> tuple[float, float]:
    """The best times of envysim and of pandas, taking turns."""
    times = [
        (
            seconds(lambda: envysim.load_market(path)),
            seconds(lambda: pd.read_csv(path, **pandas_options)),
        )
        for _ in range(repeats)
    ]
    ours, theirs = map(min, zip(*times, strict=True))
    return ours, theirs


def peak_growth(path: Path) -> int:
    """The bytes by which loading raises the peak memory of a fresh process."""
    load = envysim.load_market
    before = peak()
    load(path)
    return peak() - before


def peak() -> int:
    status = Path("/proc/self/status")  # on Linux, getrusage would count the parent's peak
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def memory(path: Path) -> int:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(peak_growth, path).result()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    table = long_table(args.rows)
    shuffled = table.take(np.random.default_rng(1).permutation(args.rows))
    commas = pc.replace_substring(table["value"].cast(pa.string()), ".", ",")
    european = table.set_column(2, "value", commas)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tidy = write(table, folder / "tidy.csv")
        fifth = write(table.slice(0, args.rows // 5), folder / "fifth.csv")
        forms = {
            "tidy": (tidy, {}),
            "a fifth of the rows": (fifth, {}),
            "rows shuffled": (write(shuffled, folder / "shuffled.csv"), {}),
            "title, semicolons, decimal commas": (
                write(european, folder / "european.csv", ";", "Survey\n\n"),
                {"sep": ";", "decimal": ",", "skiprows": 2},
            ),
        }
        size = tidy.stat().st_size
        print(f"{args.rows:,} long rows, {size / 1e6:.0f} MB; pandas {pd.__version__}")
        times = {}
        for form, (path, options) in forms.items():
            ours, theirs = times[form] = side_by_side(path, args.repeats, **options)
            print(f"  {form:36}{ours:6.2f} s, pandas {theirs:5.2f} s: {ours / theirs:.2f} times")
        used, used_by_fifth = memory(tidy), memory(fifth)
    print(f"  peak memory {used / 1e6:.0f} MB, {used / size:.1f} times the file")
    ours, theirs = times["tidy"]
    results = {
        "time against pandas.read_csv": (ours / theirs, TARGET),
        "time per row against a fifth": (ours / 5 / times["a fifth of the rows"][0], GROWTH),
        "memory per row against a fifth": (used / 5 / used_by_fifth, GROWTH),
    }
    for what, (ratio, most) in results.items():
        print(f"{'PASS' if ratio <= most else 'MISS'} {what}: {ratio:.2f} (at most {most})")
    return int(any(ratio > most for ratio, most in results.values()))


if __name__ == "__main__":
    sys.exit(main())
