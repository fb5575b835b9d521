"""Prices and quantities that hold up when the valuations are not known exactly."""

from envysim.pricing.hedging.forecasts import Forecast
from envysim.pricing.hedging.hedged import hedge
from envysim.pricing.hedging.validation import Holdout, holdout

__all__ = ["Forecast", "Holdout", "hedge", "holdout"]
