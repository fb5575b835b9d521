"""`holdout`: how a method's plans do on respondents whom they were not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from envysim import clock
from envysim.checks import check_number, check_whole
from envysim.demand.choices import Rows
from envysim.demand.forecasts import Outcomes, Posting, outcomes, summary
from envysim.demand.table import Table
from envysim.errors import InputError
from envysim.market.basis import SalesBasis
from envysim.market.forecast import Forecast
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.arguments import check_call
from envysim.pricing.hedge import hedge
from envysim.pricing.pipeline import price
from envysim.pricing.postings import as_planned, market_of
from envysim.pricing.registry import Algorithm

__all__ = ["Holdout", "holdout"]

_EFFORT = 0.1  # of a forecast's rounds, for each group of each split


@dataclass(frozen=True)
class Holdout:
    """A method's plans, tried on the respondents that they were fitted to and on the rest.

    Attributes:
        fitted, held_out: The means over all splits. A range holds 90% of their rounds.
        changes: Each split's relative change in profit, where the fitted profit is above 0.
    """

    fitted_rows: int
    held_out_rows: int
    fitted: Forecast
    held_out: Forecast
    splits: int = 1
    changes: tuple[float, ...] = ()

    @property
    def change(self) -> float | None:
        """The relative change in profit from the fitted rows to the others; None from no profit."""
        return self.held_out.profit / self.fitted.profit - 1 if self.fitted.profit > 0 else None

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain data."""
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        groups = {"fitted": self.fitted.to_dict(), "held_out": self.held_out.to_dict()}
        return plain | groups | {"changes": list(self.changes), "change": self.change}


def holdout(
    market: Market,
    share: float = 0.5,
    *,
    sigma: float | None = None,
    envy_penalty: float = 0.0,
    algorithm: Algorithm = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    splits: int = 5,
    **options: Any,
) -> Holdout:
    """Fit plans without a random share of the respondents, and try each on both groups.

    Each group is scaled up to the whole population, so that the limits keep their meaning, and
    shops in random order. A small group is lumpy when scaled up, which overstates what stock loses.

    Args:
        market: The market.
        share: The share of the respondents to hold out.
        sigma: With one, the plans are hedged as by `hedge`.
        envy_penalty: The profit to give up for one envious consumer less.
        algorithm, seed, time_limit, options: As for `price`.
        splits: How many splits to average. A time limit may leave fewer.

    Returns:
        The profit and the other figures of both groups.

    >>> market = Market.from_array([[4], [4], [4], [4]], items=["loaf"])
    >>> holdout(market, 0.5, algorithm="peel").change
    0.0
    """
    check_call("holdout", market, seed, time_limit)
    check_number("the share to hold out", share, 0, 1)
    check_whole("splits", splits, 1, 1000)
    if isinstance(market.basis, SalesBasis):
        raise InputError(
            "A sales history has no respondents to hold out.",
            remedy="Its backtest holds out the latest periods; envysim estimate shows it.",
        )
    rows, rng = Rows.of(market), np.random.default_rng(seed)
    asked, held = rows.n_respondents, round(share * rows.n_respondents)
    if not 0 < held < asked:
        raise InputError(
            f"Holding out {share:g} of {asked:,} respondents leaves one group empty. "
            "Give a share between 0 and 1, such as 0.5, and at least two respondents."
        )
    options |= {"algorithm": algorithm, "seed": seed}
    options |= {"envy_penalty": envy_penalty} if envy_penalty else {}
    if algorithm == "auto":
        options.setdefault("bound", False)
    trials: list[list[tuple[Posting, Outcomes]]] = []
    with clock.within(time_limit):
        while len(trials) < splits and not (trials and clock.expired()):
            if not len(trials) % (turns := asked // held):  # held-out groups overlap only then
                turn = rng.permutation(asked)[rows.respondent] // held
            is_held = turn == len(trials) % turns
            groups = [rows.take(np.flatnonzero(marks)) for marks in (~is_held, is_held)]
            with clock.share(0.8 / (splits - len(trials))):
                seen = market_of(market, groups[0])
                if sigma is None:
                    plan = price(seen, forecast=False, **options)
                else:
                    plan = hedge(seen, sigma, **options)
            trials.append(_tried(market, plan, groups, rng))
    profits = np.array([[found.profit.mean() for _, found in trial] for trial in trials])
    changes = tuple(round(float(new / old - 1), 6) for old, new in profits if old > 0)
    fitted, held_out = (_pooled(market, group) for group in zip(*trials, strict=True))
    return Holdout(asked - held, held, fitted, held_out, len(trials), changes)


def _tried(
    market: Market, plan: Plan, groups: Sequence[Rows], rng: np.random.Generator
) -> list[tuple[Posting, Outcomes]]:
    offer = Posting.of(plan)
    fitted, held_out = (
        outcomes(market, Table(group), [offer], rng, _EFFORT)[0] for group in groups
    )
    if not (market.is_uncertain or plan.envy_violations):  # all find the item meant for them
        known, rounds = as_planned(plan), np.ones(len(fitted.profit))
        sales = np.outer(rounds, list(known.sales.values()))
        fitted = Outcomes(known.revenue * rounds, known.profit * rounds, 0 * rounds, sales)
    return [(offer, fitted), (offer, held_out)]


def _pooled(market: Market, trials: Sequence[tuple[Posting, Outcomes]]) -> Forecast:
    rounds = min(len(found.profit) for _, found in trials)  # so that each split counts the same
    parts = zip(*([figure[:rounds] for figure in found] for _, found in trials), strict=True)
    mean = trials[0][0]._replace(stock=np.mean([offer.stock for offer, _ in trials], axis=0))
    return summary(market, mean, Outcomes(*map(np.concatenate, parts)))
