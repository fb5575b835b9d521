"""The tables [simulation], [policies] and [dynamics] of a scenario file.

These give each key's type. `Policy` and `Dynamics` check the values, for files and Python alike.
"""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from envysim import size_limits
from envysim.config.prices import Listed
from envysim.config.section import Section
from envysim.simulation.dynamics import Dynamics, Loyalty, WordOfMouth
from envysim.simulation.policy import Policy

__all__ = ["DynamicsSection", "PolicySection", "SimulationSection", "default_policies"]

_Factors = float | dict[str, float] | None


class SimulationSection(Section):
    """How long and how often each policy runs, and what is measured."""

    rounds: int = Field(12, ge=1, le=size_limits.ROUNDS)
    replications: int = Field(3, ge=1, le=1_000_000)
    seed: int = Field(0, ge=0)
    ties: Literal["seller", "random"] = "seller"
    regret: bool = False
    welfare_share: bool | None = None
    record_consumers: bool = False


class PolicySection(Section):
    """One way for a seller to act. `prices` is a file or a table by item."""

    algorithm: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    prices: Listed | None = None
    belief: dict[str, Any] | str = Field(default_factory=lambda: {"kind": "perfect"})
    replan_every: int = 1
    margin: float = 0.0
    hedge: bool | dict[str, Any] | None = None
    envy_penalty: float = 0.0
    time_limit: float | None = None
    follow: dict[str, str] | None = None
    undercut: float | None = None
    seller: str | None = None
    params: dict[str, Any] | None = None

    def to_policy(self, name: str, **resolved: Any) -> Policy:
        """The policy, with `resolved` in place of the names of files."""
        given = {key: value for key, value in self if value is not None}
        return Policy(name, **given | resolved)

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        self.to_policy("")
        return self


class _SeasonSection(Section):
    period: float
    amplitude: float
    peak: float = 1
    items: list[str] | None = None
    segments: list[str] | None = None


class _ShockSection(Section):
    limits: _Factors = None
    caps: _Factors = None
    costs: _Factors = None
    demand: _Factors = None
    segments: list[str] | None = None
    start: int | None = None
    chance: float | None = None
    duration: int | None = None
    sellers: list[str] | None = None


class _WordOfMouthSection(Section):
    strength: float = WordOfMouth.strength
    complaints: float = WordOfMouth.complaints
    fading: float = WordOfMouth.fading
    graph: str = WordOfMouth.graph
    neighbours: int = WordOfMouth.neighbours
    rewiring: float = WordOfMouth.rewiring


class _LoyaltySection(Section):
    strength: float = Loyalty.strength
    fading: float = Loyalty.fading


class DynamicsSection(Section):
    """What changes between rounds."""

    drift: float = Dynamics.drift
    item_drift: float = Dynamics.item_drift
    reversion: float = Dynamics.reversion
    attendance: float = Dynamics.attendance
    arrivals: float = Dynamics.arrivals
    departures: float = Dynamics.departures
    carry_over: bool | float = Dynamics.carry_over
    seasons: dict[str, _SeasonSection] = Field(default_factory=dict)
    shocks: dict[str, _ShockSection] = Field(default_factory=dict)
    word_of_mouth: _WordOfMouthSection | None = None
    loyalty: _LoyaltySection | None = None

    def to_dynamics(self) -> Dynamics:
        """The same settings as a model takes them."""
        return Dynamics(**self.model_dump())

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        self.to_dynamics()
        return self


def default_policies() -> dict[str, PolicySection]:
    """For a file that names none: the best plan, two from the paper, two common practices."""
    names = ("auto", "ud-c", "max-weq", "single-price", "monopoly")
    return {name: PolicySection(algorithm=name) for name in names}
