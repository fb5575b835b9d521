"""Oracles: heavy productions within a market's supply limits, each with its factor α.

`oracle_for(market)` gives the one that the algorithms ask. Subclass `Oracle` to bring your own.
"""

from envysim.oracles.builtin import (
    AutoOracle,
    GreedyOracle,
    HighsOracle,
    IntersectionOracle,
    LagrangianOracle,
)
from envysim.oracles.checked import oracle_for
from envysim.oracles.interface import Answer, Oracle

__all__ = [
    "Answer",
    "AutoOracle",
    "GreedyOracle",
    "HighsOracle",
    "IntersectionOracle",
    "LagrangianOracle",
    "Oracle",
    "oracle_for",
]
