"""Sellers who learn, against the published results, and how fast they train.

python benchmarks/learners.py [--trainings 1000] [--seasons 100]

It takes about ten minutes on one core. With fewer runs, chance may decide a verdict.
"""

import argparse
import math
import sys
import time
from unittest import mock

import numpy as np
from measuring import verdict

import envysim
from envysim.pricing.estimates import half_width
from envysim.simulation.learners import collusion, training
from envysim.views.examples import example

PLAIN_PERIODS = 50_000


def plain_periods_a_second(profits: np.ndarray) -> float:
    """The same training of two sellers, as a loop over NumPy arrays."""
    rng, size, state = np.random.default_rng(0), math.isqrt(len(profits)), 0
    values, both = np.zeros((2, size * size, size)), np.arange(2)
    begun = time.process_time()
    for period in range(PLAIN_PERIODS):
        explores = rng.random(2) < math.exp(-4e-6 * period)
        chosen = np.where(explores, rng.integers(size, size=2), values[:, state].argmax(axis=1))
        after = chosen[0] * size + chosen[1]
        target = profits[after] + 0.95 * values[:, after].max(axis=1)
        values[both, state, chosen] += 0.15 * (target - values[both, state, chosen])
        state = after
    return PLAIN_PERIODS / (time.process_time() - begun)


def two_sellers(trainings: int) -> list[bool]:
    scenario, spent = envysim.load_scenario(example("collusion").scenario), []

    def timed_training(game: training.StageGame, *arguments: object) -> training.Trained:
        profits, begun = game.payoffs[0], time.process_time()
        trained = training.train(game, *arguments)
        spent.append((time.process_time() - begun, trained.periods, profits))
        return trained

    envysim.run(scenario.with_overrides({"simulation.replications": 1}))
    with mock.patch.object(collusion, "train", timed_training):
        begun = time.process_time()
        results = envysim.run(scenario.with_overrides({"simulation.replications": trainings}))
        whole = time.process_time() - begun
    seconds, periods = (sum(run[part] for run in spent) for part in (0, 1))
    speedup = periods / seconds / plain_periods_a_second(spent[0][2])
    return [
        near("two sellers", results.runs.profit_gain, 0.849),
        verdict(
            speedup >= 100,
            f"{periods / seconds:,.0f} periods a second, {speedup:,.0f} times a NumPy loop",
        ),
        verdict(whole <= 1.5 * seconds, f"the run takes {whole / seconds:.2f} times its training"),
    ]


def three_sellers(trainings: int) -> bool:
    competitive, monopoly = 1.37016, 2.0
    margin = 0.1 * (monopoly - competitive)
    prices = np.linspace(competitive - margin, monopoly + margin, 15).round(4).tolist()
    own, policy = {"costs": 1, "made_to_order": True}, {"learner": "q-learning"}
    rivals = {
        item: {"prices": {item: prices[1]}, "rules": {"allowed": prices}, "policy": policy, **own}
        for item in "bc"
    }
    market = envysim.Market.from_array(
        [[2, 2, 2]],
        counts=[100],
        items=list("abc"),
        choice={"kind": "logit", "scale": 0.25},
        prices={"allowed": prices},
        competitors=rivals,
        **own,
    )
    models = (envysim.MarketModel(market, policy, replication=n + 1) for n in range(trainings))
    return near("three sellers", [model.run().rounds.profit_gain.mean() for model in models], 0.64)


def near(what: str, gains: object, published: float) -> bool:
    found = np.asarray(gains)
    error = half_width(found.std(ddof=1), len(found))
    return verdict(
        abs(found.mean() - published) <= 0.015,
        f"{what}: a profit gain of {found.mean():.3f} ± {error:.3f} over {len(found):,} "
        f"trainings; published {published}",
    )


def thompson(stock: int, bound: float, seasons: int) -> bool:
    """The example of Ferreira, Simchi-Levi and Wang, against its linear program."""
    season = {"periods": 1000, "stock": {"item": stock}, "arrivals": 1, "process": "single"}
    market = envysim.Market.from_array(
        [[20], [30], [35], [40], [45]],
        counts=[2, 2, 3, 2, 1],
        items=["item"],
        prices={"allowed": [29.9, 34.9, 39.9, 44.9]},
        season=season,
    )
    settings = {"policy": {"learner": "thompson"}, "rounds": 1000, "welfare_share": False}
    models = (envysim.MarketModel(market, replication=n + 1, **settings) for n in range(seasons))
    shares = np.array([model.run().rounds.revenue.mean() / bound for model in models])
    error = half_width(shares.std(ddof=1), seasons)
    return verdict(
        shares.mean() >= 0.99,
        f"Thompson sampling with a stock of {stock} earns {shares.mean():.1%} ± {error:.1%} of "
        f"the linear program over {seasons} seasons",
    )


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trainings", type=int, default=1000)
    parser.add_argument("--seasons", type=int, default=100)
    given = parser.parse_args()
    holds = two_sellers(given.trainings) if given.trainings else []
    holds += [three_sellers(max(given.trainings // 10, 2))] if given.trainings else []
    cases = ((250, 10.1), (500, 17.95)) if given.seasons else ()
    return all(holds + [thompson(stock, bound, given.seasons) for stock, bound in cases])


if __name__ == "__main__":
    sys.exit(not main())
