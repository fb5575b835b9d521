"""How long the command takes to start: `price cafe` beside its libraries' imports, and `--help`.

Everything runs from compiled bytecode, as after `pip install`.

python benchmarks/startup.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import timed, verdict

MOST_WARM, MOST_FIRST, MOST_HELP_SECONDS = 2.5, 10, 0.5
REPEATS = 7
LIBRARIES = ("-c", "import numba, pandas, scipy.sparse")
PRICE = ("-m", "envysim", "price", str(Path(__file__).parents[1] / "scenarios" / "cafe"))
HELPS = [("-m", "envysim", *command, "--help") for command in ((), ("price",), ("sweep",))]


def seconds(arguments: tuple[str, ...], scratch: Path, kernels: str = "kept") -> float:
    folders = {"PYTHONPYCACHEPREFIX": scratch / "bytecode", "NUMBA_CACHE_DIR": scratch / kernels}
    env = os.environ | {name: str(folder) for name, folder in folders.items()}
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, *arguments]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True, env=env))[0]


def main(scratch: Path) -> int:
    commands = (LIBRARIES, PRICE, *HELPS)
    for command in commands:
        seconds(command, scratch)  # fills both caches
    # In turns, so that a busy spell on the machine weighs on every command alike.
    turns = [[seconds(command, scratch) for command in commands] for _ in range(REPEATS)]
    base, warm, *helps = (statistics.median(times) for times in zip(*turns, strict=True))
    first = min(seconds(PRICE, scratch, f"empty-{number}") for number in range(2))
    print(f"Medians of {REPEATS} starts. The libraries alone: {base:.2f} s")
    holds = [
        verdict(
            taken <= most * base, f"{name}: {taken:.2f} s, {taken / base:.1f} × (at most {most})"
        )
        for name, taken, most in (("Warm", warm, MOST_WARM), ("First use", first, MOST_FIRST))
    ]
    for command, taken in zip(HELPS, helps, strict=True):
        finding = f"{' '.join(command[1:])}: {taken:.2f} s (under {MOST_HELP_SECONDS} s)"
        holds.append(verdict(taken < MOST_HELP_SECONDS, finding))
    return int(not all(holds))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder)))
