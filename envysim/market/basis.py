"""What a fitted market rests on, for those who read its plans."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

__all__ = ["Basis", "Calibration", "SalesBasis"]


@dataclass(frozen=True)
class SalesBasis:
    """A sales history.

    Attributes:
        periods, period: How many periods it covers, and what one is.
        stores: How many stores the plan is for.
        errors: The backtest's error and a naive forecast's, as shares of the units; or None.
        cautions: What the history cannot tell, in sentences.
    """

    periods: int
    period: str
    stores: int
    errors: tuple[float, float] | None
    cautions: tuple[str, ...]


@dataclass(frozen=True)
class Calibration:
    """Stated values that were held to today's sales.

    Attributes:
        factor: What people pay, as a share of what they said; None if the till gave only the mix.
        said: By item, the sales at today's prices if people did as they said.
        sold: The actual sales.
        expected: The calibrated sales.
    """

    respondents: int
    factor: float | None
    said: Mapping[str, float]
    sold: Mapping[str, float]
    expected: Mapping[str, float]


Basis = SalesBasis | Calibration | Literal["purchases"]  # or a panel of what people bought
