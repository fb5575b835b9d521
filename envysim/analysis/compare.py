"""`compare`: algorithms side by side on one market, against a named yardstick."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from envysim import clock
from envysim.errors import InputError
from envysim.market.competitors import US
from envysim.market.market import Market
from envysim.market.money import TICKS, from_ticks
from envysim.market.plan import Plan
from envysim.pricing.arguments import check_call
from envysim.pricing.current import on_arrival
from envysim.pricing.estimates import half_width
from envysim.pricing.pipeline import price
from envysim.pricing.registry import ALGORITHMS, Algorithm, check_algorithm, name_of

__all__ = ["USUAL_ALGORITHMS", "compare"]

USUAL_ALGORITHMS = tuple(name for name in ALGORITHMS if name not in ("exact", "search"))
_YARDSTICK = "auto"
_HOME_GROUND = {"ud-bss": "k", "ud-bss-det": "k", "ud-bf": "f", "ud-bf-det": "f"}
_ALWAYS_AT_HOME = 3


class _Entrant(NamedTuple):
    label: str
    algorithm: Algorithm
    options: Mapping[str, Any]


def compare(
    market: Market,
    algorithms: Iterable[Algorithm | tuple[Algorithm, Any]] | Mapping[str, Any] | None = None,
    seeds: int = 20,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> pd.DataFrame:
    """A row for each algorithm: what it earns, and its `share` of the `yardstick`.

    The yardstick is the "proved optimum" of envy-free profit, or else an "upper bound" on it.
    `frame.attrs["notes"]` says which algorithms are away from their home ground.

    Args:
        market: The market.
        algorithms: Names and functions; or a dict that labels them, in which a value may also
            be a pair of an algorithm and its options. The default is every built-in algorithm
            but `exact`, which may not end on a large market, and `search`, which `auto` runs.
        seeds, seed: A randomised algorithm shows its mean over this many seeds, from `seed` on, and
            the 95% interval of its profit. So does a user's function that draws from its `rng`.
        time_limit: Seconds for the whole comparison.
        progress: Called before each algorithm with its label, the number done and the total.

    Returns:
        A DataFrame with the columns `algorithm`, `profit`, `share` and `envy_violations`, and more.

    >>> market = Market.from_array([[10, 4], [7, 6], [0, 5]], caps=1)
    >>> compare(market, ["max-weq", "single-price"])[["algorithm", "profit", "share"]]
          algorithm  profit  share
    0       max-weq    16.0   1.00
    1  single-price    12.0   0.75
    """
    check_call("compare", market, seed, time_limit)
    if isinstance(seeds, bool) or not isinstance(seeds, Integral) or seeds < 1:
        raise InputError(f"seeds must be a whole number, 1 or more, not {seeds!r}.")
    entrants = _entrants(algorithms)
    judge = next((e for e in entrants if e.algorithm == _YARDSTICK and not e.options), None)
    queue = [entrant for entrant in entrants if entrant is not judge]
    rows, bounds = {}, list[int]()
    profits = [] if market.rules else [0]  # rules may forbid making nothing
    with clock.within(time_limit):
        # The yardstick goes last, because it can use whatever time the others leave.
        for done, entrant in enumerate([*queue, judge or _Entrant("the yardstick", "auto", {})]):
            if done == len(queue) and judge is None and bounds and min(bounds) in profits:
                break
            if progress:
                progress(entrant.label, done, len(queue) + 1)
            draws = []
            with clock.share(1.0 if done == len(queue) else 1 / (len(queue) - done + 2)):
                for plan in _plans(market, entrant, seed, seeds):
                    draws.append(_figures(plan))
                    if (plan.forecast or not plan.envy_violations) and not plan.audit.broken_rules:
                        profits.append(_earned(plan))
                    if isinstance(entrant.algorithm, str) and plan.bound_ticks is not None:
                        bounds.append(plan.bound_ticks)
            rows[entrant.label] = pd.DataFrame(draws)

    best = min([*bounds, int(market.margins.best_value @ market.margins.counts)])
    yardstick = "proved optimum" if best in profits else "upper bound"
    if market.is_uncertain:
        best, yardstick = max(profits), "best forecast"
    frame = pd.DataFrame([_row(e.label, rows[e.label], best) for e in entrants])
    frame["optimal"] &= not market.is_uncertain
    frame["yardstick"], frame["yardstick_profit"] = yardstick, from_ticks(best)
    frame["note"] = [_away_from_home(market, name_of(e.algorithm)) for e in entrants]
    frame.attrs["notes"] = [
        f"{' and '.join(group['algorithm'])}: {note}"
        for note, group in frame[frame["note"] != ""].groupby("note", sort=False)
    ]
    return frame


def _entrants(algorithms: Any) -> list[_Entrant]:
    if algorithms is None:
        algorithms = USUAL_ALGORITHMS
    elif isinstance(algorithms, str) or not isinstance(algorithms, Iterable):
        algorithms = [algorithms]
    given = (
        algorithms.items() if isinstance(algorithms, Mapping) else ((None, a) for a in algorithms)
    )
    entrants: dict[str, _Entrant] = {}
    for label, entry in given:
        with_options = (
            isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[1], Mapping)
        )
        algorithm, options = entry if with_options else (entry, {})
        check_algorithm(algorithm, options)
        label = name_of(algorithm) if label is None else str(label)
        if label in entrants:
            raise InputError(
                f"Two algorithms are called {label!r}. List each once; in Python, a dict gives "
                "them labels of your own."
            )
        entrants[label] = _Entrant(label, algorithm, options)
    if not entrants:
        raise InputError("There is no algorithm to compare. Name at least one.")
    return list(entrants.values())


def _plans(market: Market, entrant: _Entrant, seed: int, seeds: int) -> Iterator[Plan]:
    """One plan; or one for each seed, as far as time allows, if the seed matters."""
    for number in range(seed, seed + seeds):
        rng = np.random.default_rng(number)
        yield price(market, entrant.algorithm, rng, **entrant.options)
        if not _is_randomised(entrant.algorithm, rng, number) or clock.expired():
            return


def _is_randomised(algorithm: Algorithm, used: np.random.Generator, seed: int) -> bool:
    entry = ALGORITHMS.get(name_of(algorithm))
    if entry and (isinstance(algorithm, str) or algorithm is entry.function):
        return entry.randomised
    has_drawn = used.bit_generator.state != np.random.default_rng(seed).bit_generator.state
    return has_drawn or bool(getattr(used.bit_generator.seed_seq, "n_children_spawned", 0))


def _earned(plan: Plan) -> int:
    """A plan's profit in ticks; under uncertain demand, the expected one."""
    return round(plan.profit * TICKS) if plan.market.is_uncertain else plan.profit_ticks


def _figures(plan: Plan) -> dict[str, Any]:
    revenue, profit = plan.revenue, plan.profit
    if plan.expected_revenue is not None and not plan.market.is_uncertain:
        ahead = plan.expected_revenue, plan.expected_revenue - plan.cost
        revenue, profit = on_arrival(plan) if plan.market.made_to_order else ahead
    return {
        "revenue": plan.revenue,
        "profit": plan.profit,
        "welfare": plan.welfare,
        "sold": round(plan.shares[US] * plan.market.population),
        "envy_violations": plan.envy_violations,
        "expected_revenue": revenue,
        "expected_profit": profit,
        "guarantee": math.nan if plan.guarantee is None else plan.guarantee,
        "guarantee_in_expectation": plan.guarantee_in_expectation,
        "ticks": _earned(plan),
        "is_legal": not plan.audit.broken_rules,
    }


def _row(label: str, draws: pd.DataFrame, best: int) -> dict[str, Any]:
    mean = draws.astype(float).mean().round(6)
    half = float(half_width(draws["profit"].std(), len(draws)))
    is_best = (draws["ticks"] == best) & draws["is_legal"]
    return {
        "algorithm": label,
        "revenue": mean["revenue"],
        "profit": mean["profit"],
        "profit_low": round(mean["profit"] - half, 6),
        "profit_high": round(mean["profit"] + half, 6),
        "share": mean["ticks"] / best if best > 0 else math.nan,
        **mean[["welfare", "sold", "envy_violations", "expected_revenue"]],
        "guarantee": draws["guarantee"].max(skipna=False),
        "guarantee_in_expectation": bool(draws["guarantee_in_expectation"].any()),
        "optimal": bool(is_best.all() and not mean["envy_violations"]),
        "seeds": len(draws),
        "expected_profit": mean["expected_profit"],
    }


def _away_from_home(market: Market, name: str) -> str:
    """Why the market does not suit an algorithm: its guarantee is then weaker than Alg-UD-C's."""
    table = market.margins
    harmonic = math.log(max(table.n_people, 1)) + np.euler_gamma
    # Alg-UD-C's factor is 2·H_n, against 2·e·k and e·f.
    if _HOME_GROUND.get(name) == "k" and table.set_size > max(harmonic / math.e, _ALWAYS_AT_HOME):
        return (
            "this market is outside the home ground, which is few items per consumer. "
            f"Here one consumer wants k = {table.set_size:,}."
        )
    if _HOME_GROUND.get(name) == "f" and table.frequency > max(
        2 * harmonic / math.e, _ALWAYS_AT_HOME
    ):
        return (
            "this market is outside the home ground, which is few consumers per item. "
            f"Here one item is wanted by f = {table.frequency:,}."
        )
    return ""
