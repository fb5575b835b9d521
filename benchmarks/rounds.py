"""The cost of a round without replanning, and whether memory grows.

python benchmarks/rounds.py

Rounds are timed in turn with Mesa's `shuffle_do` on as many agents that do nothing.
"""

import gc
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import mesa
from measuring import verdict

import envysim

CONSUMERS, REPEATS, MOST_TIMES = 100_000, 20, 5
MOST_BYTES_A_CELL = 50  # a list's slot and a float
MOST_BYTES_A_MODEL = 200
MOVING = {"drift": 0.02, "attendance": 0.9}


class Idle(mesa.Agent):
    def step(self) -> None:
        pass


class OwnChoice(envysim.ConsumerAgent):
    """An override, so that every consumer's step runs in Python."""

    def choose(self, offer: envysim.Offer) -> str | None:
        return super().choose(offer)


def seconds(work: Callable[[], Any]) -> float:
    begun = time.process_time()
    work()
    return time.process_time() - begun


def times_idle(market: envysim.Market, idle: mesa.Model, **settings: Any) -> float:
    policy = envysim.Policy(algorithm="peel", replan_every=1000)
    model = envysim.MarketModel(market, policy, rounds=1000, welfare_share=False, **settings)
    model.step()
    return statistics.median(
        seconds(model.step) / seconds(lambda: idle.agents.shuffle_do("step"))
        for _ in range(REPEATS)
    )


def speed() -> bool:
    market = envysim.generate("retail", CONSUMERS, 100, interests=5, resources=3)
    idle = mesa.Model(rng=0)
    Idle.create_agents(idle, CONSUMERS)
    still = times_idle(market, idle)
    print(f"  with drift and attendance: {times_idle(market, idle, dynamics=MOVING):.1f} times")
    print(f"  with a user's own choose: {times_idle(market, idle, consumer=OwnChoice):.1f} times")
    return verdict(
        still <= MOST_TIMES,
        f"a round of {CONSUMERS:,} costs {still:.1f} times an idle shuffle_do "
        f"(target {MOST_TIMES})",
    )


def growth(work: Callable[[int], Any], warm_up: int, repeats: int) -> float:
    """The bytes that stay taken after each call, once the bounded caches are full."""
    tracemalloc.start()
    levels = []
    for numbers in (range(warm_up), range(warm_up, warm_up + repeats)):
        for number in numbers:
            work(number)
        gc.collect()
        levels.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    return (levels[1] - levels[0]) / repeats


def memory_over_rounds() -> bool:
    market = envysim.generate("retail", 1000, 10, resources=2)
    dynamics = MOVING | {"arrivals": 0.02, "departures": 0.02}
    policy = envysim.Policy(algorithm="peel", belief="stale", replan_every=10_000)
    model = envysim.MarketModel(
        market, policy, dynamics=dynamics, rounds=10_000, welfare_share=False
    )
    model.step()
    grown = growth(lambda _: model.step(), 200, 1000)
    cells = sum(table.iloc[:, 2:].size for table in model.records()) / model.round
    return verdict(
        grown <= MOST_BYTES_A_CELL * cells,
        f"a round of 1,000 changing people adds {grown:,.0f} bytes for its {cells:.0f} recorded "
        f"cells, {grown / cells:.0f} each (at most {MOST_BYTES_A_CELL})",
    )


def memory_over_models() -> bool:
    def run(seed: int) -> None:
        market = envysim.generate("retail", 50, 4, seed=seed)
        envysim.MarketModel(market, envysim.Policy(algorithm="peel"), rounds=2, seed=seed).run()

    run(0)
    grown = growth(run, 300, 1000)
    return verdict(
        grown <= MOST_BYTES_A_MODEL,
        f"each of 1,000 models leaves {grown:,.0f} bytes behind (at most {MOST_BYTES_A_MODEL})",
    )


if __name__ == "__main__":
    sys.exit(not all([speed(), memory_over_rounds(), memory_over_models()]))
