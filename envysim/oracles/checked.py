"""A market's oracle: the user's own where it answers, with its answers checked, else built-in."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from envysim.errors import InputError, SolverError, unknown
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.oracles.builtin import AutoOracle, BuiltIn
from envysim.oracles.greedy import greedy
from envysim.oracles.interface import QUESTIONS, Answer, Oracle
from envysim.oracles.matching import matched_units
from envysim.oracles.problem import Problem, Runs

__all__ = ["oracle_for"]


def oracle_for(market: Market) -> BuiltIn:
    """The oracle that the algorithms ask about this market. Each question gives an `Answer`.

    Args:
        market: The market whose limits the questions are about.

    Returns:
        The market's own oracle with its answers checked, or else the best built-in one.

    >>> market = Market.from_array([[10, 9], [9, 0]], caps=1)
    >>> answer = oracle_for(market).max_welfare(market)
    >>> answer.copies.tolist(), answer.alpha, answer.name
    ([1, 1], 1.0, 'matching')
    """
    return AutoOracle() if market.oracle is None else _Checked(market.oracle)


class _Checked(AutoOracle):
    def __init__(self, own: Oracle) -> None:
        if not isinstance(own, Oracle):
            raise InputError(
                f"oracle: {own!r} is not an instance of a subclass of envysim.Oracle. "
                "Pass one, as in oracle=MyOracle()."
            )
        self._own = own
        self.name = own.name or type(own).__name__
        if all(_is_inherited(own, question, Oracle) for question in QUESTIONS):
            raise InputError(
                f"oracle {self.name!r} answers no question. Define one of {', '.join(QUESTIONS)}."
            )
        if not isinstance(own.alpha, Mapping):
            raise InputError(
                f"oracle {self.name!r}: alpha must give a factor for each question by name, "
                'as in {"max_welfare": 2}.'
            )
        for question, factor in own.alpha.items():
            if question not in QUESTIONS:
                raise unknown("question", question, QUESTIONS, f"oracle {self.name!r}, alpha")
            self._factor(factor, question)

    def max_weight(self, market: Market, weights: Sequence[Ints]) -> Answer:
        return self._ask("max_weight", Problem.of_copies(market, weights), market, weights)

    def max_weight_of_runs(self, market: Market, runs: Runs) -> Answer:
        is_built_in = any(_is_inherited(self._own, "max_weight", b) for b in (Oracle, BuiltIn))
        weights = None if is_built_in else runs.by_copy(len(market.items))
        return self._ask("max_weight", Problem.of_runs(market, runs), market, weights)

    def max_weight_in_partition(self, market: Market, weights: Ints, parts: Ints) -> Answer:
        problem = Problem.of_partition(market, weights, parts)
        return self._ask("max_weight_in_partition", problem, market, weights, parts)

    def max_size_in_transversal(self, market: Market, wants: csr_array) -> Answer:
        problem = Problem.of_transversal(market, wants)
        return self._ask("max_size_in_transversal", problem, market, wants)

    def max_welfare(self, market: Market) -> Answer:
        return self._ask("max_welfare", Problem.of_welfare(market), market)

    def _ask(self, question: str, problem: Problem, market: Market, *details: Any) -> Answer:
        if _is_inherited(self._own, question, Oracle):
            return self.solve(problem)
        if isinstance(self._own, BuiltIn) and _is_inherited(self._own, question, BuiltIn):
            return self._own.solve(problem)
        where = f"oracle {self.name!r}, {question}"
        reply, alpha = getattr(self._own, question)(market, *details), self._own.alpha.get(question)
        if isinstance(reply, Answer):
            alpha = alpha if reply.alpha is None else reply.alpha
            reply = reply.copies
        alpha = self._factor(alpha, question)
        try:
            copies = market.to_copies(reply)
        except InputError as error:
            raise SolverError(f"{where} did not return a production: {error}") from None
        if not market.supply.allows(copies):
            raise SolverError(f"{where}: {_breach(market, copies)}. Return what can be made.")
        # Copies that no pair takes weigh nothing, and would only drag prices down.
        units = matched_units(problem, np.minimum(copies, problem.most))
        weight = int(problem.table.value @ units)
        if alpha is not None and (rival := greedy(problem).weight) > alpha * weight * (1 + 1e-12):
            raise SolverError(
                f"{where}: its answer weighs {weight}, but greedy finds {rival}, so its α of "
                f"{alpha:g} is false. State a larger α, or none."
            )
        # A claimed α supports a guarantee, but only a proof gives a bound.
        return Answer(problem.copies_of(units), alpha, None, self.name, weight)

    def _factor(self, factor: Any, question: str) -> float | None:
        if factor is None:
            return None
        if not isinstance(factor, Real) or not 1 <= float(factor) < math.inf:
            raise InputError(
                f"oracle {self.name!r}: α for {question} is {factor!r}. "
                "Give a finite number of 1 or more, or None."
            )
        return float(factor)


def _is_inherited(oracle: Oracle, question: str, base: type) -> bool:
    return getattr(getattr(oracle, question), "__func__", None) is getattr(base, question)


def _breach(market: Market, copies: Ints) -> str:
    production = dict(zip(market.items, copies.tolist(), strict=True))
    over = [f"{it!r} is over its cap" for it, cap in market.caps.items() if production[it] > cap]
    breaches = (rule.breach(production) for rule in market.constraints)
    return "; ".join([*over, *filter(None, breaches)])
