"""From an oracle's answers to a plan, with the guarantee that their α supports."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import digamma

from envysim import clock
from envysim.equilibrium.matching import Equilibrium, Matching
from envysim.equilibrium.walrasian import to_plan
from envysim.market.market import Market
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.oracles import Answer

__all__ = ["OracleRecord", "best_of", "harmonic", "nothing_to_sell"]

_NO_FACTOR = "There is no guarantee, because no factor is proved for the oracle on these limits."
_CUT_SHORT = "There is no guarantee, because the time limit ended the algorithm early."


def harmonic(n: int) -> float:
    """H_n = 1 + 1/2 + … + 1/n, and at least 1.

    >>> round(harmonic(3), 6)
    1.833333
    """
    return float(digamma(n + 1) + np.euler_gamma) if n > 1 else 1.0


@dataclass
class OracleRecord:
    """The methods that answered an algorithm's questions, and the worst of their factors."""

    alpha: float | None = 1.0
    names: set[str] = field(default_factory=set)

    def add(self, answer: Answer) -> None:
        """Take one more answer into account."""
        self.names.add(answer.name)
        self.alpha = max(self.alpha, answer.alpha) if self.alpha and answer.alpha else None

    def plan(self, market: Market, outcome: Equilibrium, factor: float | None) -> Plan:
        """The plan with the guarantee α × `factor`. A factor of None means that time ran out."""
        guarantee = self.alpha * factor if self.alpha and factor else None
        why_none = _CUT_SHORT if clock.expired() or self.alpha else _NO_FACTOR
        made = outcome._replace(prices=np.where(outcome.sold > 0, outcome.prices, NOT_OFFERED))
        return to_plan(market, made).replace(
            guarantee=guarantee,
            alpha=self.alpha,
            oracle=", ".join(sorted(self.names)),
            notes=() if guarantee else (why_none,),
        )


def best_of(
    market: Market, answers: Iterable[Answer], factor: float | None, *, in_expectation: bool = False
) -> Plan:
    """Price each answer's copies for all consumers by MaxWEQ, and keep the most profitable.

    A guarantee in expectation needs one draw only. Any other is lost if time runs out first.
    """
    matching, record, remaining = Matching(market.margins), OracleRecord(), iter(answers)
    best, best_revenue, is_complete = matching.sold, 0, True
    with clock.share(0.8):
        for answer in remaining:
            record.add(answer)
            if market.margins.top_value.astype(float) @ answer.copies >= best_revenue:
                matching.produce(answer.copies)
                if matching.revenue > best_revenue:
                    best, best_revenue = matching.sold, matching.revenue
            if clock.expired():
                is_complete = in_expectation or next(remaining, None) is None
                break
    matching.produce(best)
    plan = record.plan(market, matching.outcome(), factor if is_complete else None)
    return plan.replace(guarantee_in_expectation=in_expectation)


def nothing_to_sell(market: Market, *, in_expectation: bool = False) -> Plan:
    """The plan where no pair can be sold, so that k = f = 0 and there is no λ. It is optimal."""
    return Plan.empty(market).replace(
        guarantee=1.0, guarantee_in_expectation=in_expectation, bound_ticks=0
    )
