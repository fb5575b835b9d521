"""A season's policy beside re-solving the linear programme, and beside one period's `price`.

python benchmarks/season.py [--seasons 1000]

The network is a hub with four spokes, two fares an itinerary and one request a period, in which
the dear fares come late. Times are CPU seconds, with the kernels already compiled.
"""

import argparse
import itertools
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from measuring import verdict
from scipy.optimize import linprog

import envysim

Network = tuple[np.ndarray, ...]

PERIODS, SPOKES, SOLVES = 200, 4, 5
MOST_GIGABYTES, MOST_PERIODS_PRICED = 1, 20


def cpu_timed(work: Callable[[], Any]) -> tuple[float, Any]:
    begun = time.process_time()
    result = work()
    return time.process_time() - begun, result


def network(rng: np.random.Generator) -> Network:
    """The fares, the legs that each takes, the seats, and the chances by period and fare."""
    trips = list(itertools.permutations(range(SPOKES + 1), 2))  # the last place is the hub
    use = np.zeros((2 * SPOKES, len(trips)), dtype=int)
    for trip, (start, end) in enumerate(trips):
        use[[start] * (start < SPOKES) + [SPOKES + end] * (end < SPOKES), trip] = 1
    cheap, late = rng.integers(30, 70, len(trips)) * use.sum(axis=0), np.linspace(0, 0.5, PERIODS)
    chances = np.kron(np.c_[1 - late, late], rng.dirichlet(np.full(len(trips), 4)))
    use = np.tile(use, 2)
    return (
        np.r_[cheap, 4 * cheap],
        use,
        np.rint(use @ chances.sum(axis=0) / 1.3).astype(int),
        chances,
    )


def by_policy(case: Network, requests: np.ndarray) -> float:
    fares, use, seats, chances = case
    items, legs = [f"fare {n}" for n in range(len(fares))], [f"leg {n}" for n in range(len(use))]
    market = envysim.Market.from_array(
        np.diag(fares),
        items=items,
        segments=items,
        prices={"fixed": dict(zip(items, fares.tolist(), strict=True))},
        resources={
            leg: {"use": dict(zip(items, row, strict=True))}
            for leg, row in zip(legs, use, strict=True)
        },
        season={
            "periods": PERIODS,
            "process": "single",
            "stock": dict(zip(legs, seats.tolist(), strict=True)),
            "arrivals": dict(zip(items, chances.T, strict=True)),
        },
    )
    plan, earned = envysim.plan_season(market), 0
    for season in requests.tolist():
        left = dict(zip(legs, seats.tolist(), strict=True))
        for period, fare in enumerate(season, 1):
            if plan.prices(period, left)[items[fare]] is not None:
                earned += fares[fare]
                for leg in np.flatnonzero(use[:, fare]):
                    left[legs[leg]] -= 1
    return earned / len(requests)


def by_bid_prices(case: Network, requests: np.ndarray) -> float:
    fares, use, seats, chances = case
    earned = 0
    for season in requests.tolist():
        left = seats.copy()
        for period, fare in enumerate(season):
            if period % (PERIODS // SOLVES) == 0:
                bounds = np.c_[0 * fares, chances[period:].sum(axis=0)]
                bids = -linprog(-fares, use, left, bounds=bounds).ineqlin.marginals @ use
            if fares[fare] >= bids[fare] - 1e-9 and np.all(use[:, fare] <= left):
                earned, left = earned + fares[fare], left - use[:, fare]
    return earned / len(requests)


def year(rng: np.random.Generator) -> tuple[envysim.Market, envysim.Market]:
    """50 items on 5 resources for 52 weeks, and one of those weeks with its share of the stock."""
    market = envysim.generate("retail", 1000, 50, interests=5)
    use = rng.integers(1, 4, (5, 50)) * (np.arange(50) % 5 == np.arange(5)[:, None])
    use += rng.random((5, 50)) < 0.15
    uses = {
        f"r{n}": dict(zip(market.items, row.tolist(), strict=True)) for n, row in enumerate(use)
    }
    market = market.replace(constraints=[], caps=None, choice={"kind": "logit", "scale": 0.5})
    season = {"periods": 52, "arrivals": 1000, "stock": dict.fromkeys(uses, 7800)}
    whole = market.replace(
        resources={name: {"use": use} for name, use in uses.items()}, season=season
    )
    resources = {name: {"use": use, "limit": 150} for name, use in uses.items()}
    return whole, market.replace(resources=resources, made_to_order=True)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", type=int, default=1000)
    rng, seasons = np.random.default_rng(0), parser.parse_args().seasons
    case = network(rng)
    requests = np.array([rng.choice(len(case[0]), seasons, p=row) for row in case[3]]).T
    by_policy(case, requests[:1])
    (ours, earned), (theirs, base) = (
        cpu_timed(lambda w=w: w(case, requests)) for w in (by_policy, by_bid_prices)
    )
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
    held = [
        verdict(ours <= theirs, f"planning and playing: {ours:.1f} s, against {theirs:.1f} s"),
        verdict(earned > base, f"it earns {earned / base - 1:.1%} more than the programme's bids"),
        verdict(gigabytes < MOST_GIGABYTES, f"peak memory {gigabytes:.2f} GB"),
    ]
    whole, week = year(rng)
    envysim.price(week.scaled(0.05), effort=0.05)
    one, _ = cpu_timed(lambda: envysim.price(week))
    planning, plan = cpu_timed(lambda: envysim.plan_season(whole))
    finding = f"a year of 50 items: {planning:.1f} s, {planning / one:.1f} times one week's price"
    gain, share = plan.gain_over_single / plan.profit, plan.profit / plan.upper_bound
    print(f"      {gain:.1%} over the best single list; {share:.0%} of the bound")
    return all([*held, verdict(planning <= MOST_PERIODS_PRICED * one, finding)])


if __name__ == "__main__":
    sys.exit(not main())
