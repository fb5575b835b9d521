"""Runs and sweeps of a scenario, their statistics, and the results folder."""

from envysim.experiments.progress import Progress
from envysim.experiments.results import Results, load_results

__all__ = ["Progress", "Results", "load_results"]
