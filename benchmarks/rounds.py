"""The cost of a round without replanning, and whether memory grows.

python benchmarks/rounds.py [speed]

Rounds are timed in turn with Mesa's `shuffle_do` on as many agents that do nothing, and
a round of three sellers in turn with one in which a single seller has all their items.
"""

import gc
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import mesa
from measuring import verdict

import envysim

CONSUMERS, REPEATS = 100_000, 15
MOST_TIMES, MOST_WITH_RIVALS = 5, 2
PLANS_ONCE = envysim.Policy(algorithm="peel", replan_every=1000)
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


class OwnUtilities(envysim.ConsumerAgent):
    """An override for which every consumer's utilities are worked out too."""

    def utilities(self, offer: envysim.Offer) -> dict[str, float]:
        return super().utilities(offer)


def seconds(work: Callable[[], Any]) -> float:
    begun = time.process_time()
    work()
    return time.process_time() - begun


def next_round(market: envysim.Market, **settings: Any) -> Callable[[], None]:
    """The step of a model whose sellers have all planned."""
    model = envysim.MarketModel(market, PLANS_ONCE, rounds=1000, welfare_share=False, **settings)
    model.step()
    model.step()
    return model.step


def ratio(work: Callable[[], Any], other: Callable[[], Any]) -> float:
    return statistics.median(seconds(work) / seconds(other) for _ in range(REPEATS))


def with_rivals(market: envysim.Market) -> envysim.Market:
    """The same items among three sellers who plan, each with a cap on every item."""
    prices, cap = envysim.price(market, "peel").prices, CONSUMERS // 200
    rivals = {
        name: {
            "prices": {item: prices[item] for item in market.items[first::3]},
            "caps": cap,
            "policy": PLANS_ONCE,
        }
        for first, name in ((1, "second"), (2, "third"))
    }
    return envysim.Market.from_array(
        market.values, items=market.items, segments=market.segments, caps=cap, competitors=rivals
    )


def speed() -> bool:
    market = envysim.generate("retail", CONSUMERS, 100, interests=5, resources=3)
    model = mesa.Model(rng=0)
    Idle.create_agents(model, CONSUMERS)
    idle, alone = partial(model.agents.shuffle_do, "step"), next_round(market)
    moving = ratio(next_round(market, dynamics=MOVING), idle)
    print(f"  with drift and attendance: {moving:.1f} times an idle shuffle_do")
    ranking = ratio(next_round(market, consumer=OwnUtilities), idle)
    print(f"  with a user's own utilities: {ranking:.1f} times")
    holds = []
    for what, work, other, most in (
        (f"a round of {CONSUMERS:,}", alone, idle, MOST_TIMES),
        ("with a user's own choose, it", next_round(market, consumer=OwnChoice), idle, MOST_TIMES),
        ("with three sellers, it", next_round(with_rivals(market)), alone, MOST_WITH_RIVALS),
    ):
        times, base = ratio(work, other), "an idle shuffle_do" if other is idle else "that of one"
        holds.append(
            verdict(times <= most, f"{what} costs {times:.1f} times {base} (target {most})")
        )
    return all(holds)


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
    parts = (
        [speed] if sys.argv[1:] == ["speed"] else [speed, memory_over_rounds, memory_over_models]
    )
    verdicts = [part() for part in parts]
    sys.exit(not all(verdicts))
