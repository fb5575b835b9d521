"""Supply constraints that are matroids over copies: machines with slots, and forests."""

from envysim.market.matroids.graphic import Graphic
from envysim.market.matroids.machines import Machine, Machines

__all__ = ["Graphic", "Machine", "Machines"]
