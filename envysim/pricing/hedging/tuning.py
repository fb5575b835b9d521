"""From a plan for the believed market to one that does best over its likely versions."""

import math
from dataclasses import asdict, replace

import numpy as np
from numpy.typing import NDArray

from envysim import clock
from envysim.market.market import Market
from envysim.market.money import TICKS
from envysim.market.plan import Plan
from envysim.pricing.hedging.climbing import Climber
from envysim.pricing.hedging.forecasts import Shelf, forecast, plan_of, play
from envysim.pricing.hedging.shops import Shops
from envysim.pricing.hedging.versions import Uncertainty, Versions, draw_versions

__all__ = ["LEAST_SIGMA", "forecast_samples", "tune"]

LEAST_SIGMA = 0.001  # enough doubt to move prices off exact ties

_CLOSEST_WISHES = 8  # per row; the search leaves out the items that someone likes less
_SAMPLED_PAIRS = 400_000
_MOST_PAIRS = 8_000_000
_USUAL_SAMPLES = (16, 256)
_PASSES = 40
_ITEM_SURVEYS = 10_000
_SHADES = (0, 0.25, 0.5, 1, 2)  # in sigmas


def tune(
    plan: Plan,
    doubt: Uncertainty,
    *,
    envy_penalty: float = 0.0,
    samples: int | None = None,
    effort: float = 1.0,
    seed: int | np.random.SeedSequence | np.random.Generator | None = 0,
    earlier: Plan | None = None,
) -> Plan:
    """Tune a feasible plan's prices and quantities; or an `earlier` plan's, if it does better.

    The forecasts in `details["hedge"]` come from fresh versions, which the search has not seen.
    """
    market, rng = plan.market, np.random.default_rng(seed)
    unhedged = _shelf(plan)
    blurred = replace(doubt, sigma=max(doubt.sigma, LEAST_SIGMA))
    starts = [unhedged]
    if earlier is not None and market.supply.allows(earlier.copies):
        starts.append(_shelf(earlier))
    keep = _within_reach(market, starts[-1])
    pairs = max(1, int(market.counts[market.valuations.row[keep]].sum()), market.population)
    samples = samples or _affordable(pairs, effort)
    versions = draw_versions(market.valuations, blurred, samples, rng, keep)

    spread = math.hypot(blurred.sigma, doubt.item_sigma, 0.05 * bool(doubt.sampled or doubt.draws))
    starts[:1] = [_shaded(unhedged, shade * spread) for shade in _SHADES]
    penalty = envy_penalty * TICKS
    start = max(starts, key=lambda shelf: _worth(market, versions, shelf, penalty))
    full = min(
        _PASSES, _ITEM_SURVEYS / max(1, len(market.items)), 20 * _MOST_PAIRS / pairs / samples
    )
    climber = Climber(
        market, Shops(versions, market.cost_ticks, penalty), min(spread, 0.05) / 10, rng
    )
    with clock.share(0.8):
        hedged = climber.climb(start, math.ceil(effort * max(full, 2)))

    shelves = [hedged, unhedged]
    forecasts = forecast(market, shelves, blurred, forecast_samples(market, effort), rng)
    worths = [found.profit - envy_penalty * found.envy_violations for found in forecasts]
    better = int(worths[1] > worths[0])
    details = {
        "sigma": doubt.sigma,
        "envy_penalty": envy_penalty,
        "samples": samples,
        "hedged": asdict(forecasts[better]),
        "unhedged": asdict(forecasts[1]),
    }
    return plan_of(market, shelves[better]).replace(
        algorithm=plan.algorithm,
        expected_revenue=forecasts[better].revenue,
        details={"hedge": details},
    )


def forecast_samples(market: Market, effort: float = 1.0) -> int:
    """How many versions a forecast can afford."""
    pairs = max(1, int(market.valuations.demand.sum()), market.population)
    return int(np.clip(min(effort, 1) * min(_MOST_PAIRS / pairs, 400), 4, 400))


def _affordable(pairs: int, effort: float) -> int:
    fewest, most = _USUAL_SAMPLES
    usual = max(min(_SAMPLED_PAIRS / pairs, most) * math.sqrt(effort), fewest)
    return int(max(1, min(usual, _MOST_PAIRS / pairs)))


def _shelf(plan: Plan) -> Shelf:
    offered = plan.price_ticks >= 0
    return Shelf(plan.price_ticks * offered, plan.copies * offered)


def _shaded(shelf: Shelf, share: float) -> Shelf:
    return shelf._replace(price=(shelf.price * math.exp(-share)).astype(np.int64))


def _worth(market: Market, versions: Versions, shelf: Shelf, penalty: float) -> float:
    _, sold, envious = play(versions, shelf)
    revenue = sold.mean(axis=0) @ shelf.price
    return revenue - shelf.copies @ market.cost_ticks.astype(float) - penalty * envious.mean()


def _within_reach(market: Market, shelf: Shelf) -> NDArray[np.bool_]:
    """The pairs that each row likes best at about these prices."""
    table = market.valuations
    if table.set_size <= _CLOSEST_WISHES:
        return np.ones(table.n_pairs, dtype=bool)
    offered = shelf.copies > 0
    gain = np.zeros(table.n_rows, dtype=np.int64)
    np.maximum.at(gain, table.row, (table.value - shelf.price[table.item]) * offered[table.item])
    # An item that is not offered would come in at the price that wins its first buyer.
    price = np.zeros(table.n_items, dtype=np.int64)
    np.maximum.at(price, table.item, table.value - gain[table.row])
    price[offered] = shelf.price[offered]
    order = np.lexsort((price[table.item] - table.value, table.row))
    keep = np.zeros(table.n_pairs, dtype=bool)
    keep[order] = np.arange(table.n_pairs) - table.row_start[table.row] < _CLOSEST_WISHES
    return keep
