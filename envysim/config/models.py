"""Models from scenarios."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from envysim.config.section import dotted, naming
from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.pricing.registry import ALGORITHMS
from envysim.simulation.belief_kinds import make_belief
from envysim.simulation.consumer import ConsumerAgent
from envysim.simulation.events import check_names
from envysim.simulation.model import MarketModel, check_agent_classes
from envysim.simulation.planner import check_policy
from envysim.simulation.policy import Policy
from envysim.simulation.records import Reporters, check_reporters
from envysim.simulation.seller import SellerAgent
from envysim.simulation.streams import Streams

if TYPE_CHECKING:
    from envysim.config.scenario import Scenario

__all__ = ["build_model", "check_scenario", "replication_market"]

_Algorithms = Mapping[str, Callable[..., Any]] | None
_Beliefs = Mapping[str, Any] | None


def replication_market(scenario: Scenario, replication: int) -> Market:
    """The market that every policy starts from in a replication, counted from 1."""
    return scenario.build_market(Streams(scenario.simulation.seed, replication).sequence("market"))


def build_model(
    scenario: Scenario,
    policy_name: str,
    replication: int = 1,
    *,
    consumer: type[ConsumerAgent] | None = None,
    seller: type[SellerAgent] | None = None,
    algorithms: _Algorithms = None,
    beliefs: _Beliefs = None,
    reporters: Reporters | None = None,
) -> MarketModel:
    """The model of one policy in one replication.

    `algorithms` and `beliefs` add a user's own by name, for the policies to refer to.
    """
    if policy_name not in scenario.policies:
        raise unknown("policy", policy_name, scenario.policies, scenario.where)
    market = replication_market(scenario, replication)
    policy = _policy(scenario, policy_name, market, algorithms, beliefs)
    return MarketModel(
        market,
        policy,
        dynamics=scenario.dynamics.to_dynamics(),
        replication=replication,
        params=scenario.params,
        consumer=consumer,
        seller=seller,
        reporters=reporters,
        **scenario.simulation.model_dump(exclude={"replications"}),
    )


def check_scenario(
    scenario: Scenario,
    *,
    consumer: type[ConsumerAgent] | None = None,
    seller: type[SellerAgent] | None = None,
    algorithms: _Algorithms = None,
    beliefs: _Beliefs = None,
    reporters: Reporters | None = None,
) -> None:
    """Raise the `InputError` that building any of the scenario's models would, without a run."""
    check_agent_classes(consumer, seller)
    check_reporters(reporters or {})
    market = replication_market(scenario, 1)
    with naming(f"{scenario.where}, "):
        check_names(market, scenario.dynamics.to_dynamics())
    for name in scenario.policies:
        _policy(scenario, name, market, algorithms, beliefs)


def _policy(
    scenario: Scenario, name: str, market: Market, algorithms: _Algorithms, beliefs: _Beliefs
) -> Policy:
    for argument, given in (("algorithms", algorithms), ("beliefs", beliefs)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{argument} must be a dict by name, such as {{'mine': mine}}.")
    section, own = scenario.policies[name], algorithms or {}
    resolved: dict[str, Any] = {}
    if section.prices is not None:
        listed = scenario.read_prices(section.prices, market.items)
        resolved |= {"prices": listed.prices, "quantities": listed.quantities or {}}
    with naming(f"{scenario.where}, {dotted(['policies', name])}: "):
        if section.algorithm is not None and section.algorithm in own:
            resolved["algorithm"] = own[section.algorithm]
        elif section.algorithm is not None and section.algorithm not in ALGORITHMS:
            raise unknown("algorithm", section.algorithm, [*ALGORITHMS, *own])
        policy = section.to_policy(name, belief=make_belief(section.belief, beliefs), **resolved)
        check_policy(policy, market)
    return policy
