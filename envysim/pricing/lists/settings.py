"""What a search under uncertain demand is asked for."""

from dataclasses import dataclass
from typing import Self

from envysim.demand.protocol import Demand
from envysim.market.market import Market
from envysim.market.money import to_ticks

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

    @classmethod
    def for_demand(
        cls, market: Market, demand: Demand, effort: float, envy_penalty: float = 0.0
    ) -> Self:
        """The settings that suit what is in doubt. The penalty is an amount of money."""
        change = 0.0
        if demand.respondents and market.current is not None:
            # A price that is fitted to noise gains about this much on the sample, and none after.
            change = 1 / max(demand.rows.effective_size * len(market.items), 1)
        return cls(effort, to_ticks(envy_penalty, "envy_penalty"), None, demand.precision, change)

    def change_cost(self, profit: float) -> float:
        """What each change to today's list is charged."""
        return self.change_share * abs(profit)
