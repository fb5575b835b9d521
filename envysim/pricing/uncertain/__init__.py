"""Prices and forecasts where the table is a sample, values are in doubt, or choice is by logit."""

from envysim.pricing.uncertain.evidence import newcomers
from envysim.pricing.uncertain.pricing import forecast_plan, plan_for_list, price_uncertain

__all__ = ["forecast_plan", "newcomers", "plan_for_list", "price_uncertain"]
