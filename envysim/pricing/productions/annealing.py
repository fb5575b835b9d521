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
_MOVES_PER_TEMPERATURE = 64


@lean_kernel
def anneal(state: State, walk: Walk, rule: Rule, hot: float, cold: float, work: int) -> None:
    """Make random moves for some work, while the temperature falls from `hot` to `cold`.

    A move around a row is kept if it loses less than a random amount, whose mean is the
    temperature times that row's value. So cheap and dear parts of a market freeze together.
    """
    tally, progress = state.tally[0], walk.progress[0]
    begun, temperature = tally.work, hot
    whole_step, is_tested = progress.step, progress.has_rule or progress.structure_size
    while tally.work < begun + work:
        progress.moves += 1
        if hot and progress.moves % _MOVES_PER_TEMPERATURE == 0:
            temperature = hot * (cold / hot) ** ((tally.work - begun) / work)
        tally.work += _WORK_PER_MOVE
        row = below(walk.random, len(walk.values))
        if walk.values[row]:
            least = temperature * walk.values[row] * math.log(uniform(walk.random))
            if whole_step > 1 and is_tested and below(walk.random, 2):
                # A test does not say exactly how much room is left, so try parts of a row too.
                progress.step = int(float(whole_step) ** uniform(walk.random))
            make_move(state, walk, row, least)
            progress.step = whole_step
            if tally.old_nodes:
                finish_move(state, walk, rule, gain_so_far(state, walk) >= least)
            if len(walk.limits):
                _steer_multiplier(walk, progress.moves % len(walk.limits), temperature)


@inlined
def _steer_multiplier(walk: Walk, number: int, temperature: float) -> None:
    """Raise a limit's multiplier while it is nearly full, and lower it while it has room."""
    limit, progress, tuning = walk.limits[number], walk.progress[0], walk.tuning[0]
    if limit.unit:
        wanted = max(progress.slack_per_temperature * temperature, tuning.least_slack) * limit.unit
        error = max(-1.0, 1.0 - limit.slack / wanted)
        step = tuning.steering * temperature * progress.typical_value / limit.unit
        limit.multiplier = max(0.0, limit.multiplier + error * step)
