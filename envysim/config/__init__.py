"""Scenario files: their schema, and the markets and models that they describe."""

from envysim.config.loading import load_market, load_scenario
from envysim.config.scenario import Scenario

__all__ = ["Scenario", "load_market", "load_scenario"]
