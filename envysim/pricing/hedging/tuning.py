"""From a plan for the believed market to one that does best over its likely versions."""

import math
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim import clock
from envysim.market.market import Market
from envysim.market.money import TICKS
from envysim.market.plan import Plan
from envysim.pricing.hedging.blocks import in_blocks
from envysim.pricing.hedging.climbing import Climber
from envysim.pricing.hedging.forecasts import Shelf, forecast, plan_of, play
from envysim.pricing.hedging.shops import Shops
from envysim.pricing.hedging.versions import Uncertainty, Versions, draw_versions

__all__ = ["LEAST_SIGMA", "forecast_samples", "tune"]

LEAST_SIGMA = 0.001  # enough doubt to move prices off exact ties

_CLOSEST_WISHES = 8  # per row; the search leaves out the items that someone likes less
_PRICE_REACH = 0.2  # how far a log price is expected to fall within a stage
_UNSTATED_SPREAD = 0.1  # of samples that come with no sigma
_SAMPLED_PAIRS, _MOST_PAIRS = 1_200_000, 8_000_000
_USUAL_SAMPLES = (16, 768)
_FEWEST_IN_A_STAGE = 8
_HARDEST_ITEMS = (30, 60)  # fewer items need fewer passes, and more can afford fewer
_SHADES = (0, 0.25, 0.5, 1, 2)  # in sigmas


class _Stage(NamedTuple):
    share_of_samples: float
    passes: int
    heat: float


# Few versions find the rough shape quickly. Each stage draws its own, so that no one's luck is
# fitted for long, and the last has enough to set the prices finely.
_STAGES = (
    *[_Stage(1 / 16, 30, 0.3)] * 3,
    *[_Stage(1 / 8, 25, 0.15)] * 2,
    _Stage(1 / 3, 15, 0.06),
    _Stage(1, 7, 0.0),
)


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
    (market, block), rng = in_blocks(plan.market), np.random.default_rng(seed)
    unhedged = _in_blocks(plan, block)
    blurred = replace(doubt, sigma=max(doubt.sigma, LEAST_SIGMA))
    starts = [_shaded(unhedged, shade * _spread(blurred)) for shade in _SHADES]
    if earlier is not None and market.supply.allows(_in_blocks(earlier, block).copies):
        starts.append(_in_blocks(earlier, block))
    samples, stages = _schedule(market, samples, effort)
    hedged = _search(market, starts, blurred, envy_penalty * TICKS, samples, stages, rng)

    forecasts = forecast(market, [hedged, unhedged], doubt, forecast_samples(market, effort), rng)
    new, old = (
        {key: round(block * n, 6) for key, n in list(asdict(f).items())[:6]} for f in forecasts
    )
    more_envy = new["envy_violations"] - old["envy_violations"]
    if new["profit"] - old["profit"] > envy_penalty * more_envy:
        shelf = hedged._replace(copies=hedged.copies * block)
        plan = plan_of(plan.market, shelf).replace(algorithm=plan.algorithm)
    else:
        new = dict(old)
    settings = {"sigma": doubt.sigma, "envy_penalty": envy_penalty, "samples": samples}
    details = {"hedge": settings | {"hedged": new, "unhedged": old}}
    return plan.replace(expected_revenue=new["revenue"], details=details)


def _schedule(market: Market, samples: int | None, effort: float) -> tuple[int, list[_Stage]]:
    """The versions and the passes that this market needs and can afford."""
    pairs = int(np.minimum(np.diff(market.valuations.row_start), _CLOSEST_WISHES) @ market.counts)
    pairs = max(pairs, market.population, 1)
    samples = samples or _affordable(pairs, effort)
    items, (few, many) = max(1, len(market.items)), _HARDEST_ITEMS
    size = min(1, items / few, many / items, 2 * _SAMPLED_PAIRS / pairs / samples)
    stages = _STAGES if effort > 0.25 and size > 0.1 else _STAGES[-3::2]
    return samples, [s._replace(passes=math.ceil(effort * size * s.passes)) for s in stages]


def _search(
    market: Market,
    starts: list[Shelf],
    doubt: Uncertainty,
    penalty: float,
    samples: int,
    stages: list[_Stage],
    rng: np.random.Generator,
) -> Shelf:
    """Climb in stages, each from the shelf so far that does best on that stage's versions."""
    spread, latest = _spread(doubt), starts[-1]
    for done, stage in enumerate(stages):
        size = max(math.ceil(stage.share_of_samples * samples), min(samples, _FEWEST_IN_A_STAGE))
        keep = _within_reach(market, latest, _PRICE_REACH + 4 * spread)
        versions = draw_versions(market.valuations, doubt, size, rng, keep)
        start = max(starts, key=lambda shelf: _worth(market, versions, shelf, penalty))
        shops = Shops(versions, market.cost_ticks, penalty)
        climber = Climber(market, shops, min(spread, 0.05) / 10, rng)
        with clock.share(1 / (len(stages) - done + 1)):
            latest = climber.climb(start, stage.passes, stage.heat)
        starts = [*starts, latest]
        if clock.expired():
            break
    return latest


def _spread(doubt: Uncertainty) -> float:
    unstated = _UNSTATED_SPREAD * bool(doubt.sampled or doubt.draws)
    return math.hypot(doubt.sigma, doubt.item_sigma, unstated)


def forecast_samples(market: Market, effort: float = 1.0) -> int:
    """How many versions a forecast can afford."""
    pairs = max(1, int(market.valuations.demand.sum()), market.population)
    return int(np.clip(min(effort, 1) * min(_MOST_PAIRS / pairs, 400), 4, 400))


def _affordable(pairs: int, effort: float) -> int:
    fewest, most = _USUAL_SAMPLES
    usual = max(min(_SAMPLED_PAIRS / pairs, most) * min(effort, 1) ** 0.75, fewest)
    return int(max(1, min(usual, _MOST_PAIRS / pairs)))


def _in_blocks(plan: Plan, block: int) -> Shelf:
    price, copies = Shelf.of(plan)
    return Shelf(price, copies // block)


def _shaded(shelf: Shelf, share: float) -> Shelf:
    return shelf._replace(price=(shelf.price * math.exp(-share)).astype(np.int64))


def _worth(market: Market, versions: Versions, shelf: Shelf, penalty: float) -> float:
    _, sold, envious = play(versions, shelf)
    revenue = sold.mean(axis=0) @ shelf.price
    return revenue - shelf.copies @ market.cost_ticks.astype(float) - penalty * envious.mean()


def _within_reach(market: Market, shelf: Shelf, reach: float) -> NDArray[np.bool_]:
    """The pairs that each row likes best, if a log price `reach` lower would tempt it."""
    table = market.valuations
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
    return keep & (table.value * math.exp(reach) > price[table.item])
