"""The exact method under price rules: which program to solve, and how far to trust HiGHS."""

import math
from collections.abc import Mapping

import numpy as np

from envysim import clock
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.oracles.program import confirmed_bound
from envysim.pricing.arrivals import expected_revenue
from envysim.pricing.interruption import Incumbent
from envysim.pricing.lists.continuous_model import ContinuousModel
from envysim.pricing.lists.grid_model import GridModel
from envysim.pricing.lists.options import count_options
from envysim.pricing.lists.polishing import tidied
from envysim.pricing.lists.ranges import price_unit

__all__ = ["list_incumbent", "model_size", "solve_exactly"]

_OPTIONS_PER_PAIR, _FEW_OPTIONS = 40, 600  # beyond both, the continuous model is the quicker
_MOST_SIZE = 2_000_000  # beyond this a program takes gigabytes, and its root node hours
_LARGEST_GAIN = 2**12
_ROUNDING = 1e-9
_MOST_CUTS = 40  # under a limit on the nodes


def list_incumbent(market: Market, envy_penalty: float | None = None) -> Incumbent:
    """An incumbent under price rules, where making nothing may not be a plan.

    Its first bound has everybody pay the most that they would and may, for what then earns most.
    """
    table, space = market.net_valuations, market.price_space
    paid = np.minimum(table.value, space.high[table.item])
    if market.rules.tax:
        paid = np.ceil(paid * space.kept[table.item] * (1 + 1e-15)).astype(np.int64)
    bound = table.with_values(paid - market.cost_ticks[table.item]).total_best_value
    costs = np.append(market.cost_ticks, market.fixed_cost_ticks).tolist()
    unit = 1 if market.rules.tax else math.gcd(price_unit(market), *costs)

    def finish(plan: Plan) -> Plan:
        plan = tidied(plan)
        is_envied = envy_penalty is not None and plan.envy_violations
        return plan.replace(expected_revenue=expected_revenue(plan)) if is_envied else plan

    return Incumbent(market, bound, unit, envy_penalty, finish)


def model_size(market: Market) -> float:
    """How hard the program is, in options of the model for coarse grids."""
    return min(count_options(market), _continuous_size(market))


def _continuous_size(market: Market) -> int:
    return _FEW_OPTIONS + _OPTIONS_PER_PAIR * market.net_valuations.n_pairs


def solve_exactly(incumbent: Incumbent, nodes: int | None, *, any_plan: bool = False) -> bool:
    """Improve and bound the incumbent, or with `any_plan` just give it a plan.

    Only prices or sales are taken from HiGHS, and they are checked in exact arithmetic.

    Returns:
        Whether it is proved that no envy-free plan keeps to the rules.
    """
    market = incumbent.market
    if incumbent.is_optimal or clock.expired() or model_size(market) > _MOST_SIZE:
        return False
    table = market.net_valuations
    largest = np.concatenate((table.best_value * 1.0, market.cost_ticks, [1])).max()
    worth = 0 if any_plan else _LARGEST_GAIN / largest
    kind = GridModel if count_options(market) <= _continuous_size(market) else ContinuousModel
    model = kind(market, worth)

    def attempt(settings: Mapping[str, float | str]) -> tuple[float, bool]:
        claim, finished = _solve(incumbent, model, worth, nodes, settings)
        return claim, finished and not (any_plan and incumbent.has_plan)

    is_delicate = model.is_delicate or table.counts.max(initial=0) > 10**5
    bound = confirmed_bound(attempt, lambda: incumbent.value, is_delicate, incumbent.notes)
    if incumbent.has_plan and not any_plan:
        incumbent.prove(bound)
    return bound == -math.inf


def _solve(
    incumbent: Incumbent,
    model: GridModel | ContinuousModel,
    worth: float,
    nodes: int | None,
    settings: Mapping[str, float | str],
) -> tuple[float, bool]:
    """The solver's bound in ticks, and whether it finished."""
    known = incumbent.plan if incumbent.has_plan else None
    cuts = math.inf if nodes is None else _MOST_CUTS
    while True:
        solution = model.production.solve(
            cuts,
            nodes=nodes,
            absolute_gap=0.4 * incumbent.unit * worth,
            start=None if known is None else model.start(known),
            options=settings,
        )
        plan = None if solution.values is None else model.plan(solution.values)
        incumbent.offer(plan)
        cuts -= 1
        if plan or solution.values is None or cuts < 0 or not model.forbid(solution.values):
            break
    if not worth or not math.isfinite(solution.bound):
        return math.inf if solution.bound > -math.inf else -math.inf, solution.finished
    bound = solution.bound / worth
    if abs(bound - incumbent.value) <= _ROUNDING * abs(bound) + 0.6 * incumbent.unit:
        return incumbent.value, solution.finished
    steps = (bound + _ROUNDING * abs(bound)) / incumbent.unit
    return math.floor(steps + 0.5) * incumbent.unit, solution.finished
