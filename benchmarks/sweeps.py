"""Sweeps: the throughput of two workers against one, and the driver's memory as runs grow.

Each measurement is a whole `envysim.sweep` into a folder, report included, in a fresh process.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from typing import Any

from measuring import verdict

SPEED_UP = 1.7
FLAT = 1.1  # the most that the peak may grow, for ten times the runs


def scenario(runs: int, consumers: int, rounds: int) -> dict[str, Any]:
    """Two policies in ten replications, on as many points as make up the runs."""
    return {
        "market": {"generator": {"kind": "retail", "consumers": consumers, "items": 10}, "caps": 8},
        "simulation": {"rounds": rounds, "replications": 10},
        "policies": {
            "fresh": {"algorithm": "peel"},
            "stale": {"algorithm": "peel", "replan_every": 4},
        },
        "sweep": {"ranges": {"dynamics.drift": [0.01, 0.2]}, "points": max(2, runs // 20)},
    }


def measure(workers: int, **size: int) -> dict[str, float]:
    """Sweep in a process of its own."""
    command = [sys.executable, __file__, "--child", json.dumps([workers, size])]
    return json.loads(subprocess.check_output(command))


def child(workers: int, size: dict[str, int]) -> None:
    import envysim

    sweep, ends = envysim.sweep, [0.0, 0.0]

    def note_time(state: Any) -> None:
        ends[state.done > 0] = time.perf_counter()

    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        results = sweep(scenario(**size), out=folder, workers=workers, progress=note_time)
        seconds = time.perf_counter() - start
        runs = len(results.runs)
        if len(results.failures):
            sys.exit(results.findings[0])
    usage = resource.getrusage(resource.RUSAGE_SELF)
    figures = {
        "runs": runs,
        "seconds": seconds,
        "running": ends[1] - ends[0],
        "driver_cpu": usage.ru_utime + usage.ru_stime,
        "megabytes": usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024),
    }
    print(json.dumps(figures))


def throughput(runs: int) -> bool:
    one, two = (measure(workers, runs=runs, consumers=300, rounds=40) for workers in (1, 2))
    for name, found in (("1 worker ", one), ("2 workers", two)):
        print(
            f"{name}: {found['runs']:,} runs in {found['seconds']:.1f} s, of which "
            f"{found['seconds'] - found['running']:.1f} s check the points and write the report"
        )
    ratio = one["seconds"] / two["seconds"]
    return verdict(ratio >= SPEED_UP, f"{ratio:.2f} times the throughput (target: {SPEED_UP})")


def memory(runs: int) -> bool:
    few, many = (measure(2, runs=count, consumers=20, rounds=4) for count in (runs // 10, runs))
    for found in (few, many):
        print(
            f"{found['runs']:>6,} runs: the driver peaks at {found['megabytes']:.0f} MB, and "
            f"takes {found['driver_cpu']:.1f} s of CPU in {found['seconds']:.1f} s"
        )
    ratio = many["megabytes"] / few["megabytes"]
    return verdict(ratio <= FLAT, f"{ratio:.2f} times the memory (target: at most {FLAT})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["throughput", "memory"])
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the number of runs")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        child(*json.loads(given.child))
        return
    measure(1, runs=40, consumers=20, rounds=2)  # compiles the kernels, if they are not cached
    parts = {"throughput": (throughput, 600), "memory": (memory, 10_000)}
    passed = [
        part(int(runs * given.scale))
        for name, (part, runs) in parts.items()
        if given.only in (None, name)
    ]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
