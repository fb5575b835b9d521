"""Dynamic pricing of one stock over a season."""

from envysim.pricing.season.plan import SeasonPlan, plan_season

__all__ = ["SeasonPlan", "plan_season"]
