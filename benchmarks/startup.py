"""How long `envysim --help` takes, beside a Python that does nothing.

python benchmarks/startup.py
"""

import statistics
import subprocess
import sys
import time

TARGET_SECONDS = 0.5
REPEATS = 15
BARE = ("-c", "pass")
HELPS = [("-m", "envysim", *command, "--help") for command in ((), ("price",), ("sweep",))]


def seconds(arguments: tuple[str, ...]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> int:
    # In turns, so that a busy spell on the machine weighs on every command alike.
    turns = [[seconds(arguments) for arguments in (BARE, *HELPS)] for _ in range(REPEATS)]
    bare, *helps = (statistics.median(times) for times in zip(*turns, strict=True))
    print(f"Medians of {REPEATS} starts. Python alone: {bare:.3f} s")
    for arguments, taken in zip(HELPS, helps, strict=True):
        verdict = "PASS" if taken < TARGET_SECONDS else "MISS"
        print(f"{verdict}  {' '.join(arguments[1:]):22} {taken:.3f} s (under {TARGET_SECONDS} s)")
    return int(max(helps) >= TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
