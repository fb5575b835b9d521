"""Prices and quantities that hold up when the valuations are not known exactly."""

from envysim.pricing.hedging.hedged import hedge

__all__ = ["hedge"]
