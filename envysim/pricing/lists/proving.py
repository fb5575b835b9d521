"""The exact method under price rules: which program to solve, and how far to trust HiGHS."""

import math
from collections.abc import Mapping

import numpy as np

from envysim import clock
from envysim.errors import SolverError
from envysim.market.market import Market
from envysim.pricing.lists.continuous_model import ContinuousModel
from envysim.pricing.lists.grid_model import GridModel
from envysim.pricing.lists.incumbent import ListIncumbent
from envysim.pricing.lists.options import count_options

__all__ = ["model_size", "solve_exactly"]

_OPTIONS_PER_PAIR, _FEW_OPTIONS = 40, 600  # beyond both, the continuous model is the quicker
_MOST_SIZE = 2_000_000  # beyond this a program takes gigabytes, and its root node hours
_LARGEST_GAIN = 2**12
_ROUNDING = 1e-9
_MOST_CUTS = 40  # under a limit on the nodes
_SETTINGS: tuple[Mapping[str, float | str], ...] = (
    {},
    {"mip_feasibility_tolerance": 1e-9, "presolve": "off"},
    {"mip_feasibility_tolerance": 1e-9},
)


def model_size(market: Market) -> float:
    """How hard the program is, in options of the model for coarse grids."""
    return min(count_options(market), _continuous_size(market))


def _continuous_size(market: Market) -> int:
    return _FEW_OPTIONS + _OPTIONS_PER_PAIR * market.net_valuations.n_pairs


def solve_exactly(incumbent: ListIncumbent, nodes: int | None, *, any_plan: bool = False) -> bool:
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
    model, claims = kind(market, worth), []
    # On a delicate program HiGHS can cut off the best solution. Other settings go wrong
    # elsewhere, so two must agree; and always before anyone is told that no plan exists.
    needed = 2 if model.is_delicate or table.counts.max(initial=0) > 10**5 else 1
    for settings in _SETTINGS:
        try:
            claim, finished = _solve(incumbent, model, worth, nodes, settings)
        except SolverError as error:
            incumbent.notes.append(f"{error} The plan is valid, but may not be the best.")
            break
        claims.append(claim)
        if not finished and len(claims) == 1 and claim > incumbent.value:
            needed = 1  # it was stopped with a gap, and so claims no optimum
        if incumbent.plan is None and claims.count(-math.inf) == 2:
            return True
        is_settled = any_plan or claims.count(incumbent.value) >= needed
        if not finished or (incumbent.plan is not None and is_settled):
            break
    # A bound below a known profit shows that the solver went wrong.
    credible = sorted(claim for claim in claims if claim >= incumbent.value)
    if incumbent.plan is not None and not any_plan:
        incumbent.prove(min(credible[needed - 1 :], default=math.inf))
    return False


def _solve(
    incumbent: ListIncumbent,
    model: GridModel | ContinuousModel,
    worth: float,
    nodes: int | None,
    settings: Mapping[str, float | str],
) -> tuple[float, bool]:
    """The solver's bound in ticks, and whether it finished."""
    known, cuts = incumbent.plan, math.inf if nodes is None else _MOST_CUTS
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
