"""Simulated annealing over productions."""

import math

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.state import State
from envysim.kernels.random import below, uniform
from envysim.pricing.productions.moves import make_move
from envysim.pricing.productions.steps import Rule, finish_move, gain_so_far
from envysim.pricing.productions.walk import Walk

__all__ = ["anneal"]

_WORK_PER_MOVE = 20
_MOVES_PER_HEAT = 64
_STEERING = 0.006
_LEAST_SLACK = 0.2  # in copies


@lean_kernel
def anneal(state: State, walk: Walk, rule: Rule, hot: float, cold: float, work: int) -> None:
    """Make random moves for some work, while the heat falls from `hot` to `cold`.

    A move around a person is kept if it loses less than a random amount, whose mean is the heat
    times that person's highest value. So cheap and dear parts of a market freeze together.
    """
    tally, progress = state.tally[0], walk.progress[0]
    begun, heat = tally.work, hot
    while tally.work < begun + work:
        progress.moves += 1
        if progress.moves % _MOVES_PER_HEAT == 0:
            heat = hot * (cold / hot) ** ((tally.work - begun) / work)
        tally.work += _WORK_PER_MOVE
        person = below(walk.random, len(state.people))
        value = walk.values[person]
        if value:
            least = heat * value * math.log(uniform(walk.random))
            make_move(state, walk, person, least)
            if tally.old_nodes:
                finish_move(state, walk, rule, gain_so_far(state, walk) >= least)
            if len(walk.rows):
                _steer_rebate(walk, progress.moves % len(walk.rows), heat)


@inlined
def _steer_rebate(walk: Walk, number: int, heat: float) -> None:
    """Raise a row's rebate while the row is nearly full, and lower it while it has room."""
    row = walk.rows[number]
    if row.unit:
        wanted_slack = max(walk.progress[0].slack_per_heat * heat, _LEAST_SLACK) * row.unit
        error = max(-1.0, 1.0 - row.slack / wanted_slack)
        step = _STEERING * heat * walk.progress[0].typical_value / row.unit
        row.rebate = max(0.0, row.rebate + error * step)
