"""What one call of the pipeline hands to each of its stages."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

__all__ = ["Context", "Progress", "Seed"]

Progress = Callable[[str, float], None]  # what is being done, and the share of the call behind it
Seed = int | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True)
class Context:
    """The random numbers, the listener and the threads of a call.

    The deadline is the `clock`'s, because it must also reach the public functions that a user's own
    algorithm or oracle calls.
    """

    rng: np.random.Generator
    progress: Progress | None = None
    workers: int = 1

    def tell(self, doing: str, done: float) -> None:
        """Say what begins now, and what share of the whole call is done."""
        if self.progress:
            self.progress(doing, done)
