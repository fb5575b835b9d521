"""What the benchmarks share: a stopwatch, and the line that says whether a target holds."""

import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The shortest of some runs, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - begun)
    return min(times), result


def verdict(holds: bool, finding: str) -> bool:
    """Print a finding as PASS or MISS, and return whether it holds."""
    print(f"{'PASS' if holds else 'MISS'}  {finding}", flush=True)
    return holds
