"""What people buy at given prices, and how well that is known."""

from envysim.demand.kinds import demand_of
from envysim.demand.protocol import Demand

__all__ = ["Demand", "demand_of"]
