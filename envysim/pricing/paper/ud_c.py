"""Alg-UD-C, for any market (Im, Lu and Wang, section 3)."""

from typing import Literal

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import equilibrium
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.oracles import oracle_for
from envysim.pricing.guarantees import OracleRecord, harmonic, nothing_to_sell
from envysim.pricing.paper.thresholds import Thresholds, edges_at_least

__all__ = ["ud_c"]


def ud_c(
    market: Market,
    rng: np.random.Generator | None = None,
    *,
    scan: Literal["skip", "full"] = "skip",
    reprice: bool = True,
    epsilon: float = 0.0,
) -> Plan:
    """For each value λ, sell the most copies that people value at λ or more, at reserve price λ.

    The best of these earns at least optimum / (2α·H_n) (Theorem 4).

    Args:
        market: The market to price.
        rng: Not used; every algorithm takes one.
        scan: "full" tries every λ, as the paper does; "skip" only those that the guarantee
            needs, and up to twelve others.
        reprice: Price the copies sold again, without the reserve. That never earns less.
        epsilon: Take λ from a grid of ratio 1 + ε, which costs that factor in the guarantee.

    Returns:
        An envy-free plan, with its guarantee.

    >>> plan = ud_c(Market.from_array([[10, 4], [7, 6], [0, 5]], items=["loaf", "tart"], caps=1))
    >>> plan.prices, round(plan.guarantee, 2)
    ({'loaf': 10.0, 'tart': 6.0}, 3.67)
    """
    values, oracle, record = market.margins, oracle_for(market), OracleRecord()
    if not values.n_pairs:
        return nothing_to_sell(market)
    thresholds, best = Thresholds(market, skip=scan == "skip", epsilon=epsilon), None
    for threshold in thresholds:  # λ
        edges = edges_at_least(values, threshold)  # E′(λ)
        with clock.share(0.5):
            largest = oracle.max_size_in_transversal(market, edges)  # B(λ)
        outcome = equilibrium(values, largest.copies, reserve=threshold, reprice=reprice)
        if best is None or outcome.revenue > best.revenue:
            best = outcome
        record.add(largest)
        thresholds.learn(threshold, largest, outcome.revenue)
    assert best is not None  # one λ is always tried
    # The factor is 2, unless a grid or a time limit left out some λ that the proof needs.
    return record.plan(market, best, thresholds.factor * harmonic(market.population))
