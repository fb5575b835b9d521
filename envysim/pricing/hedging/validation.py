"""`holdout`: how a plan does on respondents that it was not fitted to."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from envysim import clock
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.pricing.dispatch import price
from envysim.pricing.hedging.forecasts import Forecast, Shelf, forecast
from envysim.pricing.hedging.hedged import hedge
from envysim.pricing.hedging.ranges import check_number, check_whole
from envysim.pricing.hedging.tuning import forecast_samples
from envysim.pricing.hedging.versions import Uncertainty
from envysim.pricing.registry import Algorithm

__all__ = ["Holdout", "holdout", "scaled_up"]


@dataclass(frozen=True)
class Holdout:
    """One plan, tried on the rows that it was fitted to and on the rest."""

    fitted_rows: int
    held_out_rows: int
    fitted: Forecast
    held_out: Forecast

    @property
    def change(self) -> float | None:
        """The relative change in revenue from the fitted rows to the others; None from zero."""
        return self.held_out.revenue / self.fitted.revenue - 1 if self.fitted.revenue else None

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain data."""
        return asdict(self) | {"change": self.change}


def holdout(
    market: Market,
    share: float = 0.5,
    *,
    sigma: float | None = None,
    envy_penalty: float = 0.0,
    algorithm: Algorithm = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    **options: Any,
) -> Holdout:
    """Fit a plan without a random share of the rows, and try it on both groups.

    Each group is scaled up to the whole population, so that the limits keep their meaning. Both
    shop by one rule: in random order, on their stated values, and for the seller in a tie.

    Args:
        share: The share of the rows to hold out.
        sigma, envy_penalty: With a sigma, the plan is hedged as by `hedge`.
        algorithm, seed, time_limit, options: As for `price`.

    >>> market = Market.from_array([[4], [4], [4], [4]], items=["loaf"])
    >>> holdout(market, 0.5, algorithm="peel").change
    0.0
    """
    if not isinstance(market, Market):
        raise InputError(f"holdout needs a Market, not a {type(market).__name__}.")
    check_number("the share to hold out", share, 0, 1)
    check_whole("seed", seed)
    if time_limit is not None:
        check_number("time_limit", time_limit, 0.001)
    if envy_penalty and sigma is None:
        raise InputError("envy_penalty works through hedging. Give a sigma too.")
    rows = len(market.consumers)
    held = round(share * rows)
    if not 0 < held < rows:
        raise InputError(
            f"Holding out {share:g} of {rows:,} respondents leaves one group empty. "
            "Give a share between 0 and 1, such as 0.5, and at least two respondents."
        )
    rng = np.random.default_rng(seed)
    drawn = rng.permutation(rows)
    groups = [scaled_up(market, part, market.counts[part]) for part in (drawn[held:], drawn[:held])]
    if algorithm == "auto":
        options.setdefault("bound", False)
    with clock.within(time_limit):
        with clock.share(0.8):
            if sigma is None:
                plan = price(groups[0], algorithm, seed, **options)
            else:
                options |= {"envy_penalty": envy_penalty, "algorithm": algorithm, "seed": seed}
                plan = hedge(groups[0], sigma, **options)
        shelves, days = [Shelf.of(plan)], forecast_samples(market)
        tried = [forecast(group, shelves, Uncertainty(), days, rng)[0] for group in groups]
    return Holdout(rows - held, held, *tried)


def scaled_up(market: Market, rows: Ints, weights: Ints) -> Market:
    """The market in which these distinct rows stand for everybody, in proportion to `weights`.

    The people left over go to the largest remainders, and among equals to the rows given first.
    """
    counts, remainders = np.divmod(weights * market.population, weights.sum())
    counts[np.argsort(-remainders, kind="stable")[: market.population - counts.sum()]] += 1
    order = np.argsort(rows)
    rows, counts = rows[order], counts[order]
    return market.replace(
        valuations=market.valuations.take(rows, counts),
        consumers=[market.consumers[row] for row in rows],
        segments=market.segments and [market.segments[row] for row in rows],
        attributes=None if market.attributes is None else market.attributes.iloc[rows],
    )
