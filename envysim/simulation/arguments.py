"""Checks on what a model is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from envysim import size_limits
from envysim.checks import check_whole
from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.simulation.dynamics import Dynamics, as_settings
from envysim.simulation.events import rival_side
from envysim.simulation.planner import check_policy
from envysim.simulation.policy import Policy
from envysim.simulation.seller import SellerAgent

__all__ = ["as_seed", "check_arguments", "check_baskets", "check_class", "rival_policy"]

_TIE_RULES = ("seller", "random")


def rival_policy(market: Market, name: str) -> Policy | None:
    """A competitor's policy, checked against its side of the market; None if it holds prices."""
    if (given := market.competitors[name].policy) is None:
        return None
    where = f"competitor {name!r}, policy"
    policy = as_settings(Policy, given, where)
    try:
        if policy.markdown is not None:
            raise InputError("markdown is for our own season, not for a competitor.")
        check_class("seller", policy.seller, SellerAgent)
        check_policy(policy, rival_side(market.take(np.zeros(0, dtype=np.int64)), name))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return policy


def check_class(name: str, given: object, base: type) -> None:
    """Raise an `InputError` unless an argument is None or a subclass of `base`."""
    if given is not None and not (isinstance(given, type) and issubclass(given, base)):
        raise InputError(f"{name} is {given!r}. Give a subclass of {base.__name__}.")


def as_seed(given: Any) -> int:
    """A whole number, from one or from a generator. None gives a random one."""
    if given is None or isinstance(given, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(given).integers(2**63))
    check_whole("seed", given)
    return int(given)


def check_arguments(market: Market, rounds: int, replication: int, ties: str) -> None:
    """Raise an `InputError` about the first that a model cannot take."""
    if not isinstance(market, Market):
        raise InputError(f"market is {market!r}. Give a Market, such as load_market returns.")
    check_whole("rounds", rounds, 1, size_limits.ROUNDS)
    check_whole("replication", replication)
    if ties not in _TIE_RULES:
        raise unknown("tie rule", ties, _TIE_RULES, "ties")


def check_baskets(market: Market, policies: Sequence[Policy | None], dynamics: Dynamics) -> None:
    """Refuse what takes each person to buy one item, if the market has baskets."""
    ours, *theirs = policies
    unfit = {
        "Word of mouth": dynamics.word_of_mouth,
        "A seller who learns": any(own and own.learner is not None for own in policies),
        "Following a competitor": ours and ours.follow is not None,
        "A competitor's best reply": any(
            p and p.follow is None and p.prices is None for p in theirs
        ),
    }
    for what in (what for what, is_asked in unfit.items() if is_asked):
        market.refuse_baskets(what)
