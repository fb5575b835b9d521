"""`hedge`: a plan for valuations that are known only roughly."""

from typing import Any

import numpy as np

from envysim import clock, size_limits
from envysim.checks import LARGEST_SIGMA, MOST_SAMPLES, check_number, check_whole
from envysim.demand.draws import Uncertainty
from envysim.errors import InvalidPlanError
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.hedging.tuning import tune
from envysim.pricing.limits import limit_uses
from envysim.pricing.pipeline import Seed, price
from envysim.pricing.progress import Progress, reporting, tell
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
    progress: Progress | None = None,
    **options: Any,
) -> Plan:
    """Prices and quantities that earn the most on average when the values are uncertain.

    Envy-free prices leave people exactly indifferent, so the smallest error loses sales. This
    starts from `algorithm`'s plan and tunes it on drawn rounds, in which people arrive in random
    order and take the best item in stock.

    Args:
        market: The market, with the values as they are believed to be.
        sigma: Each true value is the given one times exp(sigma · z), with z standard normal.
        envy_penalty: The profit to give up for one envious consumer less.
        sampled: Whether the rows are only a sample of the people, as the market's `sample` says.
        samples: The rounds to tune on; by default up to 768, and fewer in a large market.
        algorithm, seed, time_limit, progress, options: As for `price`.

    Returns:
        A plan that keeps to every limit and price rule, but need not be envy-free. Its `forecast`
        says what to expect, and its `hedge` has that of the unhedged plan too; `details["hedge"]`
        holds the same as a dict.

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
    rng = np.random.default_rng(seed)

    def method(market: Market, seed: Seed = rng) -> Plan:
        return price(market, algorithm, seed, forecast=False, **options)

    with clock.within(time_limit), reporting(progress):
        with clock.share(0.2 if sampled else 0.4):
            start = method(market, seed)
        tell("Hedging", 0.1)
        doubt = Uncertainty(sigma, sampled=bool(sampled))
        plan = tune(
            start, doubt, envy_penalty=envy_penalty, samples=samples, seed=rng, method=method
        )
    if not plan.audit.feasible or plan.audit.broken_rules:
        problems = (*plan.audit.broken_limits, *plan.audit.faults, *plan.audit.broken_rules)
        raise InvalidPlanError(f"hedging gave an invalid plan: {'; '.join(problems[:3])}.")
    return plan.replace(
        limits=limit_uses(plan), notes=plan.notes if plan.copies.any() else start.notes
    )
