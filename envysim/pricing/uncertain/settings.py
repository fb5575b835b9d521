"""What a search under uncertain demand is asked for."""

from dataclasses import dataclass

__all__ = ["Settings"]


@dataclass(frozen=True)
class Settings:
    """The settings of one fit.

    Attributes:
        effort: Multiplies the work.
        envy_penalty: The ticks to give up for one envious person less.
        samples: The rounds of the last stage; by default as many as the effort allows.
        precision: Prices have no finer digits than this share of them.
        change_share: The share of the profit that a change to today's list must gain.
    """

    effort: float = 1.0
    envy_penalty: float = 0.0
    samples: int | None = None
    precision: float = 0.005
    change_share: float = 0.0

    def change_cost(self, profit: float) -> float:
        """What each change to today's list is charged."""
        return self.change_share * abs(profit)
