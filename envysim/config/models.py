"""Models from scenarios."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np

from envysim.errors import InputError, located, unknown
from envysim.market.market import Market
from envysim.pricing.registry import ALGORITHMS
from envysim.simulation.arguments import check_class, rival_policy
from envysim.simulation.belief_kinds import make_belief
from envysim.simulation.consumer import ConsumerAgent
from envysim.simulation.dynamics import as_settings
from envysim.simulation.events import check_names
from envysim.simulation.learners.collusion import QLearners
from envysim.simulation.learners.settings import learner_lists, read_learner
from envysim.simulation.model import MarketModel
from envysim.simulation.planner import check_policy
from envysim.simulation.policy import Policy
from envysim.simulation.records import Reporters, check_reporters
from envysim.simulation.season import check_season
from envysim.simulation.seller import SellerAgent
from envysim.simulation.streams import Streams

if TYPE_CHECKING:
    from envysim.config.scenario import Scenario

__all__ = ["build_model", "check_scenario", "replication_market"]

_CLASSES = {"model": MarketModel, "consumer": ConsumerAgent, "seller": SellerAgent}


class _Code(TypedDict, total=False):
    """A user's own code. Policies refer to `algorithms`, `sellers` and others by name."""

    model: type[MarketModel] | None
    consumer: type[ConsumerAgent] | None
    seller: type[SellerAgent] | None
    sellers: Mapping[str, type[SellerAgent]] | None
    algorithms: Mapping[str, Callable[..., Any]] | None
    beliefs: Mapping[str, Any] | None
    learners: Mapping[str, Any] | None
    reporters: Reporters | None


def replication_market(scenario: Scenario, replication: int) -> Market:
    """The market that every policy starts from in a replication, counted from 1."""
    return scenario.build_market(Streams(scenario.simulation.seed, replication).sequence("market"))


def build_model(
    scenario: Scenario, policy_name: str, replication: int = 1, **code: Unpack[_Code]
) -> MarketModel:
    """The model of one policy in one replication.

    Args:
        scenario: What `load_scenario` returns.
        policy_name: One of its policies.
        replication: Counted from 1.
        code: Your own `model`, `consumer` and `seller` classes, and dicts by name of your own
            `sellers`, `algorithms`, `beliefs`, `learners` and `reporters`.

    Returns:
        The model, before its first round.
    """
    if policy_name not in scenario.policies:
        raise unknown("policy", policy_name, scenario.policies, scenario.where)
    _check_code(code)
    market = _with_rival_policies(scenario, replication_market(scenario, replication), code)
    return (code.get("model") or MarketModel)(
        market,
        _policy(scenario, policy_name, market, code),
        dynamics=scenario.dynamics.to_dynamics(),
        replication=replication,
        params=scenario.params,
        consumer=code.get("consumer"),
        seller=code.get("seller"),
        reporters=code.get("reporters"),
        **scenario.simulation.model_dump(exclude={"replications"}),
    )


def check_scenario(scenario: Scenario, **code: Unpack[_Code]) -> None:
    """Raise the `InputError` that building any of the scenario's models would, without a run."""
    _check_code(code)
    market = _with_rival_policies(scenario, replication_market(scenario, 1), code)
    check_reporters(code.get("reporters") or {}, market)
    with located(where=scenario.where):
        check_names(market, scenario.dynamics.to_dynamics())
        rivals = [rival_policy(market, name) for name in market.competitors]
        for name, policy in zip(market.competitors, rivals, strict=True):
            if policy and policy.learner:
                with located("market", "competitors", name, "policy"):
                    learner_lists(market.seen_by(name))
    for name in scenario.policies:
        ours = _policy(scenario, name, market, code)
        with located("policies", name, where=scenario.where):
            QLearners(market, [ours, *rivals], np.random.SeedSequence(0))
            dynamics, regret = scenario.dynamics.to_dynamics(), scenario.simulation.regret
            check_season(market, ours, dynamics, regret)


def _check_code(code: _Code) -> None:
    for argument, given in code.items():
        if argument not in _Code.__annotations__:
            raise unknown("argument", argument, _Code.__annotations__)
        if argument in _CLASSES:
            check_class(argument, given, _CLASSES[argument])
        elif argument != "reporters" and not isinstance(given, Mapping | None):
            raise InputError(f"{argument} must be a dict by name, such as {{'mine': mine}}.")
    for name, kind in (code.get("sellers") or {}).items():
        check_class(f"sellers[{name!r}]", kind, SellerAgent)


def _policy(scenario: Scenario, name: str, market: Market, code: _Code) -> Policy:
    section, listed = scenario.policies[name], {}
    if section.prices is not None:
        found = scenario.read_prices(section.prices, market.offers.names)
        listed = {"prices": found.prices, "quantities": found.quantities or {}}
    with located("policies", name, where=scenario.where):
        policy = _with_code(section.to_policy(name, **listed), code)
        check_policy(policy, market)
    return policy


def _with_rival_policies(scenario: Scenario, market: Market, code: _Code) -> Market:
    rivals = dict(market.competitors)
    for name, rival in market.competitors.items():
        if rival.policy is not None:
            with located("market", "competitors", name, where=scenario.where):
                policy = as_settings(Policy, rival.policy, "policy")
                with located("policy"):
                    rivals[name] = replace(rival, policy=_with_code(policy, code))
    return market if rivals == market.competitors else market.replace(competitors=rivals)


def _with_code(policy: Policy, code: _Code) -> Policy:
    """The policy, with a user's code in place of the names that it goes by."""
    algorithms, sellers = code.get("algorithms") or {}, code.get("sellers") or {}
    algorithm, seller = policy.algorithm, policy.seller
    if isinstance(algorithm, str) and algorithm not in (*ALGORITHMS, *algorithms):
        raise unknown("algorithm", algorithm, [*ALGORITHMS, *algorithms])
    if seller is not None and not sellers:
        raise InputError(
            f"seller {seller!r} is code. In Python, pass sellers={{{seller!r}: CLASS}}."
        )
    if seller is not None and seller not in sellers:
        raise unknown("seller", seller, sellers)
    if policy.learner is not None:
        policy = replace(policy, learner=read_learner(policy.learner, code.get("learners")))
        return replace(policy, seller=seller and sellers[seller])
    return replace(
        policy,
        algorithm=algorithms.get(algorithm, algorithm) if isinstance(algorithm, str) else algorithm,
        belief=make_belief(policy.belief, code.get("beliefs")),
        seller=seller and sellers[seller],
    )
