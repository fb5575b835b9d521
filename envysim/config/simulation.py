"""The tables [simulation], [policies] and [dynamics] of a scenario file.

These give each key's type. `Policy` and `Dynamics` check the values, for files and Python alike.
"""

from typing import Any, Literal, Self

from pydantic import model_validator

from envysim import size_limits
from envysim.config.prices import Listed
from envysim.config.section import Section
from envysim.schema import declared
from envysim.simulation.dynamics import Dynamics, Loyalty, WordOfMouth
from envysim.simulation.policy import Policy

__all__ = ["DynamicsSection", "PolicySection", "SimulationSection", "default_policies"]

_Factors = float | dict[str, float] | None


class SimulationSection(Section):
    """How long and how often each policy runs, and what is measured."""

    rounds: int = declared(12, "Rounds", "The rounds in a run.", ge=1, le=size_limits.ROUNDS)
    replications: int = declared(
        3,
        "Replications",
        "The runs of each policy, each with its own random events.",
        ge=1,
        le=1_000_000,
    )
    seed: int = declared(
        0,
        "Seed of the simulation",
        "The same seed gives the same bytes, unless a policy has a time limit.",
        ge=0,
    )
    ties: Literal["seller", "random"] = declared(
        "seller",
        "Ties",
        "Among its best choices, a consumer follows the seller's suggestion, or picks at random.",
    )
    regret: bool = declared(
        False, "Regret", "Also plan as a fully informed seller, and record the difference."
    )
    welfare_share: bool | None = declared(
        None,
        "Welfare share",
        "Whether to find the best feasible welfare.",
        hint="yes, unless a large market changes in every round",
    )
    record_consumers: bool = declared(
        False, "Record consumers", "Record a row for each consumer in each round."
    )


class PolicySection(Section):
    """One way for a seller to act. `prices` is a file or a table by item."""

    algorithm: str | None = declared(
        None, "Algorithm", "How to price the market that the seller believes in.", hint="auto"
    )
    options: dict[str, Any] = declared(dict, "Options", "The algorithm's options.")
    prices: Listed | None = declared(
        None,
        "List",
        "A list to post instead. Without quantities, the seller makes what it believes would earn"
        " most.",
        unit="money",
    )
    belief: dict[str, Any] | str = declared(
        lambda: {"kind": "perfect"},
        "Knows",
        "What the seller knows: a kind of belief, or a table of kind and its settings.",
        hint="perfect",
    )
    replan_every: int = declared(
        1, "Replans every", "Plan in round 1, and again after this many rounds."
    )
    margin: float = declared(
        0.0, "Lowers prices by", "The share by which every price is lowered.", unit="share"
    )
    hedge: bool | dict[str, Any] | None = declared(
        None,
        "Hedge",
        "True, or a table of sigma, samples and effort. A seller who learns or has a cost of envy"
        " hedges unless this is false.",
    )
    envy_penalty: float = declared(
        0.0,
        "Cost of envy",
        "The profit that a hedging seller gives up for one envious consumer less.",
        unit="money",
    )
    time_limit: float | None = declared(None, "Time limit", "For each plan.", unit="seconds")
    follow: dict[str, str] | None = declared(
        None, "Follows", "For each item, the other seller's item whose last price it copies."
    )
    undercut: float | None = declared(
        None, "Undercut", "How much less than the price that it follows.", unit="money", hint="0"
    )
    learner: dict[str, Any] | str | None = declared(
        None,
        "Learner",
        'Learns which of the allowed prices to post: a table of kind, "q-learning" or "thompson",'
        " and its settings.",
    )
    markdown: dict[str, float] | None = declared(
        None,
        "Markdown",
        "In a season, the share off the list from each period on, as in { 7 = 0.25, 11 = 0.5 }.",
    )
    seller: str | None = declared(None, "Seller class", "The name of your own seller class.")
    params: dict[str, Any] | None = declared(
        None, "Parameters", "Free settings, over the scenario's own."
    )

    def to_policy(self, name: str, **resolved: Any) -> Policy:
        """The policy, with `resolved` in place of the names of files."""
        given = {key: value for key, value in self if value is not None}
        return Policy(name, **given | resolved)

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        self.to_policy("")
        return self


class _SeasonSection(Section):
    period: float = declared(..., "Period", "Its length in rounds.")
    amplitude: float = declared(..., "Amplitude", "The swing in values, from 0 to 1.", unit="share")
    peak: float = declared(1, "Peak", "The round of the highest values.")
    items: list[str] | None = declared(None, "Items", "Whose values swing.", hint="all")
    segments: list[str] | None = declared(None, "Segments", "Whose values swing.", hint="all")


class _ShockSection(Section):
    limits: _Factors = declared(
        None, "Limits", "A factor on resources, groups, variety limits and machines' slots."
    )
    caps: _Factors = declared(None, "Caps", "A factor on items' caps.")
    costs: _Factors = declared(None, "Costs", "A factor on items' costs.")
    demand: _Factors = declared(None, "Demand", "A factor on the values of any seller's items.")
    segments: list[str] | None = declared(None, "Segments", "Whose values change.", hint="all")
    start: int | None = declared(
        None, "Start", "The round in which it strikes; with a chance, the first in which it can."
    )
    chance: float | None = declared(
        None, "Chance", "The probability that it strikes in a round.", unit="share"
    )
    duration: int | None = declared(
        None, "Duration", "The rounds that it lasts.", hint="to the end; if random, 1"
    )
    sellers: list[str] | None = declared(
        None, "Sellers", "Whose limits, caps and costs change.", hint="us"
    )


class _WordOfMouthSection(Section):
    strength: float = declared(
        WordOfMouth.strength,
        "Strength",
        "The news about an item is this, times the share of one's neighbours who bought it.",
    )
    complaints: float = declared(
        WordOfMouth.complaints,
        "Complaints",
        "The news is less by this, times the share who envied it.",
    )
    fading: float = declared(
        WordOfMouth.fading, "Fading", "The weight of the last round.", unit="share"
    )
    graph: str = declared(
        WordOfMouth.graph, "Graph", "Who knows whom: small-world, scale-free or random."
    )
    neighbours: int = declared(
        WordOfMouth.neighbours,
        "Neighbours",
        "Their mean number, which is even unless the graph is random.",
    )
    rewiring: float = declared(
        WordOfMouth.rewiring,
        "Rewiring",
        "The share of a small world's links that go to anybody.",
        unit="share",
    )


class _LoyaltySection(Section):
    strength: float = declared(
        Loyalty.strength,
        "Strength",
        "The news for all items of the seller whom one bought from. Below 0, people seek variety.",
    )
    fading: float = declared(
        Loyalty.fading, "Fading", "The weight of the last round.", unit="share"
    )


class DynamicsSection(Section):
    """What changes between rounds."""

    drift: float = declared(
        Dynamics.drift,
        "Drift",
        "The standard deviation of each round's step in the logarithm of each value.",
    )
    item_drift: float = declared(
        Dynamics.item_drift,
        "Item drift",
        "The same for a step that everyone's value for an item takes together.",
    )
    reversion: float = declared(
        Dynamics.reversion,
        "Reversion",
        "The share of the way back to its first value that a taste goes each round.",
        unit="share",
    )
    attendance: float = declared(
        Dynamics.attendance,
        "Attendance",
        "The probability that a consumer shops in a round.",
        unit="share",
    )
    arrivals: float = declared(
        Dynamics.arrivals,
        "Arrivals",
        "The expected newcomers in a round, as a share of the first population.",
        unit="share",
    )
    departures: float = declared(
        Dynamics.departures,
        "Departures",
        "The probability that a consumer leaves for good before a round.",
        unit="share",
    )
    carry_over: bool | float = declared(
        Dynamics.carry_over,
        "Carry over",
        "Whether unsold stock keeps, or the share of it that does.",
    )
    seasons: dict[str, _SeasonSection] = declared(
        dict, "Seasons", "Regular swings in what people would pay."
    )
    shocks: dict[str, _ShockSection] = declared(
        dict, "Shocks", "Sudden changes, each a number for all or a table by name."
    )
    word_of_mouth: _WordOfMouthSection | None = declared(
        None, "Word of mouth", "Neighbours' purchases change what people would pay."
    )
    loyalty: _LoyaltySection | None = declared(
        None, "Loyalty", "A purchase changes what one would pay that seller."
    )

    def to_dynamics(self) -> Dynamics:
        """The same settings as a model takes them."""
        return Dynamics(**self.model_dump())

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        self.to_dynamics()
        return self


def default_policies(market: Any = None) -> dict[str, PolicySection]:
    """For a file that names none: the best plan, two from the paper, two common practices.

    For a `[market]` with a season, they are its plan and any list of today's.
    """
    if getattr(market, "season", None):
        today = (
            {"today": PolicySection(markdown={})} if market.prices and market.prices.current else {}
        )
        return {"auto": PolicySection(algorithm="auto"), **today}
    names = ("auto", "ud-c", "max-weq", "single-price", "monopoly")
    return {name: PolicySection(algorithm=name) for name in names}
