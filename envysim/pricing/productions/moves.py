"""The moves of the walk. Each stops as soon as its gain in score reaches `least`, if it can.

A step takes one path to its bottleneck, so it moves a row however many people that stands for.
"""

import math

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.arc_heaps import arc_name
from envysim.equilibrium.assignment import group_at
from envysim.equilibrium.state import FAR, State
from envysim.kernels.random import below, uniform
from envysim.kernels.records import NONE
from envysim.pricing.productions.steps import (
    ANY_LOSS,
    Rule,
    add,
    blocking_limit,
    finish_move,
    gain_so_far,
    remove,
    remove_down_to,
    try_path,
)
from envysim.pricing.productions.walk import ProductionWalk

__all__ = ["try_moves"]

_WORK_PER_MOVE = 20
_MOVES_PER_TEMPERATURE = 64


@lean_kernel
def try_moves(
    state: State, walk: ProductionWalk, rule: Rule, hot: float, cold: float, work: int
) -> None:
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
            _make_move(state, walk, row, least)
            progress.step = whole_step
            if tally.old_nodes:
                finish_move(state, walk, rule, gain_so_far(state, walk) >= least)
            if len(walk.limits):
                _steer_multiplier(walk, progress.moves % len(walk.limits), temperature)


@inlined
def _steer_multiplier(walk: ProductionWalk, number: int, temperature: float) -> None:
    """Raise a limit's multiplier while it is nearly full, and lower it while it has room."""
    limit, progress, tuning = walk.limits[number], walk.progress[0], walk.tuning[0]
    if limit.unit:
        wanted = max(progress.slack_per_temperature * temperature, tuning.least_slack) * limit.unit
        error = max(-1.0, 1.0 - limit.slack / wanted)
        step = tuning.steering * temperature * progress.typical_value / limit.unit
        limit.multiplier = max(0.0, limit.multiplier + error * step)


@lean_kernel
def _make_move(state: State, walk: ProductionWalk, row: int, least: float) -> None:
    """Make a random move around a row."""
    tuning, group, choice = walk.tuning[0], state.groups[row], uniform(walk.random)
    if group.next_in_row != NONE and below(walk.random, 2):
        group = state.groups[group.next_in_row]
    served, is_single = group.holds < len(walk.items), choice < tuning.single_step
    if is_single or (served and choice < tuning.single_step + tuning.long_repel):
        steps = 1 if is_single else 1 + _length(walk, group.holds)
        _repel(state, walk, row, group.holds if served else NONE, steps, least)
    else:
        item = _tempting_item(state, walk, row)
        if item != NONE:
            _attract(state, walk, item, least, -tuning.steepest_step * walk.values[row])


@lean_kernel
def _repel(
    state: State, walk: ProductionWalk, row: int, item: int, steps: int, least: float
) -> None:
    """Raise the price of a row's item until buyers leave, and offer each something else.

    A row without an item only gets the offer.
    """
    for step in range(steps):
        client, needed = row, least
        if item != NONE:
            if not walk.copies[item]:
                return
            leaver = state.pairs[state.nodes[item].anchor].row
            unserved = remove(state, walk, item, FAR)
            if walk.progress[0].is_limited and uniform(walk.random) < walk.tuning[0].to_stranger:
                client = below(walk.random, len(walk.values))
            elif steps > 1 or uniform(walk.random) < 1 / 3:
                client = leaver
            elif uniform(walk.random) < 0.5:
                client = unserved
            needed = max(0.0, least - gain_so_far(state, walk)) if steps == 1 else 0.0
        _serve(state, walk, client, item, needed)
        if step and gain_so_far(state, walk) >= least:
            return


@lean_kernel
def _attract(
    state: State, walk: ProductionWalk, item: int, least: float, least_per_step: float
) -> None:
    """Lower an item's price until people come, and make less of what they leave."""
    for _ in range(_length(walk, item)):
        left, units = _nearest_group(state, item)
        units = min(units, walk.items[item].most - walk.copies[item], walk.progress[0].step)
        if units <= 0:
            return
        if left < len(walk.items) and uniform(walk.random) >= walk.tuning[0].no_swap:
            remove_down_to(state, walk, left, walk.copies[left] - units)
        for _ in range(int(walk.tuning[0].limits_cleared)):
            if not _make_room(state, walk, item, units):
                break
        while units > 0:
            fall, added, _gain = try_path(state, walk, item, least_per_step)
            if not added:
                return
            add(state, walk, item, fall, added)
            units -= added
        if gain_so_far(state, walk) >= least:
            return


@lean_kernel
def _serve(state: State, walk: ProductionWalk, row: int, barred: int, least: float) -> None:
    """Take the best path among some items that a row wants, if it gains at least `least`."""
    head = state.groups[row]
    wants = head.end - head.start
    offset, best, last, best_fall, best_units = below(walk.random, wants), NONE, NONE, 0, 0
    for number in range(min(wants, int(walk.tuning[0].items_tried))):
        want = state.pairs[head.start + (offset + number) % wants]
        if want.item != barred and float(want.value) * walk.progress[0].step >= least:
            fall, units, gain = try_path(state, walk, want.item, least)
            last = want.item
            if units:
                best, best_fall, best_units, least = want.item, fall, units, gain + 1
    if best != NONE:
        if last != best:
            best_fall, best_units, _ = try_path(state, walk, best, ANY_LOSS)
        add(state, walk, best, best_fall, best_units)


@lean_kernel
def _make_room(state: State, walk: ProductionWalk, item: int, units: int) -> bool:
    """Make less of a random other item under a limit that blocks more copies, if there is one."""
    limit, lack = blocking_limit(walk, item, units)
    if limit == NONE:
        return False
    first = walk.limits[limit].first_member
    size = walk.limits[limit].last_member - first
    offset = below(walk.random, size)
    for number in range(size):
        member = walk.members[first + (offset + number) % size]
        if walk.copies[member.item] and member.item != item:
            most = FAR
            if member.use and uniform(walk.random) < walk.tuning[0].exact_room:
                most = (lack + member.use - 1) // member.use
            while True:  # where only its set-up counts, all its copies go
                remove(state, walk, member.item, most)
                if member.use or not walk.copies[member.item]:
                    return True
    return False


@inlined
def _length(walk: ProductionWalk, item: int) -> int:
    """How many steps to take: usually a few, and now and then as many as there may be."""
    blocks = walk.copies[item] / walk.progress[0].block
    if uniform(walk.random) * (1 + blocks) < walk.tuning[0].full_length:
        return min(walk.items[item].most, 2 * len(walk.values))
    return 1 + int(-math.sqrt(max(blocks, 1.0)) * math.log(uniform(walk.random)))


@lean_kernel
def _tempting_item(state: State, walk: ProductionWalk, row: int) -> int:
    """The better of two random items that a row wants but its head does not hold."""
    head, item, best_utility = state.groups[row], NONE, -FAR
    for _ in range(2):
        want = state.pairs[head.start + below(walk.random, head.end - head.start)]
        node = state.nodes[want.item]
        utility = want.value - node.price if node.copies else 0
        if want.item != head.holds and utility > best_utility:
            item, best_utility = want.item, utility
    return item


@lean_kernel
def _nearest_group(state: State, item: int) -> tuple[int, int]:
    """What the group that would switch to an item first holds, and its size; 0 if all hold it."""
    nodes, holder, row, least_slack = state.nodes, NONE, NONE, FAR
    if len(state.links):
        for other in range(len(nodes) - 1, -1, -1):
            arc = state.arcs[item, other]
            if arc.gap - nodes[other].price < least_slack and arc.link != NONE and other != item:
                holder, least_slack = other, arc.gap - nodes[other].price
        if holder != NONE:
            row = state.pairs[arc_name(state, state.arcs[item, holder].link)].row
    for position in range(nodes[item].column_start, nodes[item].column_end):
        want = state.wants[position]
        if -want.value >= least_slack:
            break
        group = state.groups[want.row]
        if group.holds == item and group.next_in_row != NONE:
            group = state.groups[group.next_in_row]
        slack = group.value - nodes[group.holds].price - want.value
        if slack < least_slack and group.holds != item:
            holder, row, least_slack = group.holds, want.row, slack
    return holder, 0 if holder == NONE else group_at(state, row, holder).units
