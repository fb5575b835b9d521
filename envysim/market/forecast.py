"""What a plan is expected to bring when demand is uncertain."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from envysim.notebook import Shown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Day", "Forecast", "Hedge"]


@dataclass(frozen=True)
class Day:
    """The means of one of several days that differ.

    Attributes:
        production, sells_out: For each item that is made ahead, its copies and the chance that
            all of them sell.
        binding: The names of the limits that hold its sales back.
    """

    population: int
    profit: float
    waste: float
    production: Mapping[str, int]
    sells_out: Mapping[str, float]
    binding: tuple[str, ...] = ()


@dataclass(frozen=True)
class Forecast(Shown):
    """One round's figures, with people arriving in random order. Each is a mean.

    A figure's `_low` and `_high` are the ends of its 90% range. For a sample, the range covers
    both who happens to come and who happened to be asked.

    Attributes:
        revenue: After tax.
        waste: The copies left unsold, of items that cost something or are limited.
        gain: The profit over today's list; None if the market has none.
        sales: The copies sold of each item, the competitors' too.
        shares: The share of all people who buy from "us", from each competitor, and from "none".
        respondents: How many people the sample holds; None if the table is no sample.
        optimism: How much less the plan's method earned on held-out respondents than on those
            whom it had seen. Revenue, profit and gain are net of it; `sales` and `shares` are not.
        larger_survey: Roughly the profit that a sample twice as large would add.
        days: Where days differ, each one's `production`, `waste`, `sells_out` and `profit`.
    """

    revenue: float
    revenue_low: float
    revenue_high: float
    profit: float
    envy_violations: float
    waste: float
    profit_low: float | None = None
    profit_high: float | None = None
    gain: float | None = None
    gain_low: float | None = None
    gain_high: float | None = None
    sales: Mapping[str, float] = field(default_factory=dict, hash=False)
    shares: Mapping[str, float] = field(default_factory=dict, hash=False)
    respondents: int | None = None
    optimism: float | None = None
    larger_survey: float | None = None
    days: Mapping[str, Day] | None = field(default=None, hash=False)

    @property
    def cost(self) -> float:
        """The cost of what is made, with its fixed costs."""
        return round(self.revenue - self.profit, 6)

    def less(self, revenue: float, profit: float) -> "Forecast":
        """The same forecast with these amounts taken off its revenue, and its profit and gain."""
        cuts = {"revenue": revenue, "profit": profit, "gain": profit}
        lowered: dict[str, Any] = {
            key: round(figure - cut, 6)
            for name, cut in cuts.items()
            for key in (name, f"{name}_low", f"{name}_high")
            if (figure := getattr(self, key)) is not None
        }
        return replace(self, **lowered)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure: its `mean`, and the `low` and `high` ends of any range."""
        import pandas as pd

        measures = ("gain", "profit", "revenue", "envy_violations", "waste")
        rows = [
            [name, *(getattr(self, name + end, None) for end in ("", "_low", "_high"))]
            for name in measures
            if getattr(self, name) is not None
        ]
        frame = pd.DataFrame(rows, columns=["measure", "mean", "low", "high"])
        return frame.astype({"low": float, "high": float})

    def to_dict(self) -> dict[str, Any]:
        """The figures that apply, as plain data."""
        return {key: value for key, value in asdict(self).items() if value is not None}


@dataclass(frozen=True)
class Hedge:
    """What hedging was asked to allow for, and what it changed.

    Attributes:
        samples: The rounds that the last stage of the search was tuned on.
        hedged, unhedged: The forecasts of the plan, and of the plan that it started from.
    """

    sigma: float
    envy_penalty: float
    samples: int
    hedged: Forecast
    unhedged: Forecast

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data."""
        return vars(self) | {"hedged": self.hedged.to_dict(), "unhedged": self.unhedged.to_dict()}
