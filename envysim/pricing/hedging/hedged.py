"""`hedge`: a plan for valuations that are known only roughly."""

from typing import Any

import numpy as np

from envysim import clock, size_limits
from envysim.errors import InvalidPlanError
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.dispatch import Seed, price
from envysim.pricing.hedging.ranges import LARGEST_SIGMA, MOST_SAMPLES, check_number, check_whole
from envysim.pricing.hedging.tuning import tune
from envysim.pricing.hedging.versions import Uncertainty
from envysim.pricing.limits import limit_uses
from envysim.pricing.registry import Algorithm

__all__ = ["hedge"]


def hedge(
    market: Market,
    sigma: float = 0.05,
    *,
    envy_penalty: float = 0.0,
    sampled: bool = False,
    samples: int | None = None,
    algorithm: Algorithm = "auto",
    seed: Seed = 0,
    time_limit: float | None = None,
    **options: Any,
) -> Plan:
    """Prices and quantities that earn the most on average when the values are uncertain.

    Envy-free prices leave people exactly indifferent, so the smallest error loses sales. This
    starts from `algorithm`'s plan and tunes it on sampled versions of the market, in which people
    arrive in random order and take the best item in stock. The result keeps to every limit, but
    need not be envy-free. Its `details["hedge"]` holds a `Forecast`, as a dict, of the "hedged"
    and of the "unhedged" plan, and its `expected_revenue` is the former's mean.

    Args:
        sigma: Each true value is the given one times exp(sigma · z), with z standard normal.
        envy_penalty: The profit to give up for one envious consumer less.
        sampled: Whether the rows are only a sample of the people who will come.
        samples: The versions to tune on; by default up to 768, and fewer in a large market.
        algorithm, seed, time_limit, options: As for `price`.

    >>> market = Market.from_array([[10], [10], [10]], items=["loaf"])
    >>> 8.5 < hedge(market, sigma=0.05, algorithm="peel").prices["loaf"] < 9.5
    True
    """
    check_number("sigma", sigma, 0, LARGEST_SIGMA)
    check_number("envy_penalty", envy_penalty, 0, size_limits.AMOUNT)
    if samples is not None:
        check_whole("samples", samples, 1, MOST_SAMPLES)
    if time_limit is not None:
        check_number("time_limit", time_limit, 0.001)
    if algorithm == "auto":
        options.setdefault("bound", False)
    with clock.within(time_limit):
        with clock.share(0.4):
            start = price(market, algorithm, seed, **options)
        doubt, rng = Uncertainty(sigma, sampled=bool(sampled)), np.random.default_rng(seed)
        plan = tune(start, doubt, envy_penalty=envy_penalty, samples=samples, seed=rng)
    if not plan.audit.feasible:
        problems = (*plan.audit.broken_limits, *plan.audit.faults)
        raise InvalidPlanError(f"hedging gave an invalid plan: {'; '.join(problems[:3])}.")
    return plan.replace(limits=limit_uses(plan), notes=() if plan.copies.any() else start.notes)
