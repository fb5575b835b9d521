"""The list that a decomposition starts from: the one-period solver's, for the season as a whole."""

import numpy as np

from envysim import clock
from envysim.demand.choices import Floats
from envysim.errors import NoPlanError
from envysim.market.constraints import Exclusion, Variety
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.valuations import Valuations
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.pipeline import price
from envysim.pricing.season.problem import Marks, Problem

__all__ = ["reference_list"]

_PEOPLE, _PAIRS = (400, 4_000), 40_000
_EFFORT = 0.3


def reference_list(problem: Problem, seed: int, phase: tuple[Marks, Floats] | None = None) -> Ints:
    """A list that keeps to the rules and, where items compete, is best for an even stream.

    Args:
        problem, seed: As for `decompose`.
        phase: Some periods, and what a step of each stock costs in them. By default the list is
            for the whole season, and keeps to its stock.
    """
    periods, charges = phase or (slice(None), problem.salvage)
    market, visitors = problem.market, problem.visitors
    table, scale, total = visitors.net.table, visitors.net.scale, problem.volume[periods].sum()
    if not (total and table.n_pairs and (problem.has_substitutes or problem.has_links)):
        highest = [
            problem.menu(item, 2)[0].max(initial=NOT_OFFERED) for item in range(problem.items)
        ]
        return nearest_list(market, np.array(highest))
    people = int(np.clip(_PAIRS * table.n_rows / table.n_pairs, *_PEOPLE))
    running = np.cumsum(visitors.share * problem.arrivals[periods].sum(axis=0)[visitors.segment])
    drawn = np.searchsorted(running[:-1], (np.arange(people) + 0.5) * (running[-1] / people))
    rows, counts = np.unique(drawn, return_counts=True)
    some = table.take(rows, counts)
    # A discount is like a higher value.
    group, item = np.divmod(some.item, problem.items)
    value = (some.value / problem.pays[group]).astype(np.int64)
    whole = Market(
        Valuations(some.row_start, item, value, some.counts, problem.items),
        [str(row) for row in rows],
        market.items,
        costs=market.cost_ticks / TICKS,
        prices=market.rules,
        constraints=[c for c in market.constraints if isinstance(c, Variety | Exclusion)],
        choice=None if scale is None else {"kind": "logit", "scale": scale[rows] / TICKS},
        made_to_order=True,
    )
    room = problem.stock * np.where(problem.refills, problem.periods, 1) * (people / total)
    stocks = {
        str(number): {"limit": limit, "use": dict(zip(market.items, use, strict=True))}
        for number, (limit, use) in enumerate(zip(room.round(3), problem.use, strict=True))
        if limit < people * use.max() and not phase
    }
    # A sale forgoes what the stock that it takes would fetch otherwise.
    costs = (market.cost_ticks / TICKS + charges @ problem.use).round(6)
    for changes in ({"resources": stocks, "costs": costs}, {}):
        try:
            with clock.share(0.3):
                plan = price(
                    whole.replace(**changes), seed=seed, forecast=False, effort=_EFFORT, bound=False
                )
        except NoPlanError:  # within a period, no list that the rules allow would fit the stock
            continue
        return nearest_list(market, plan.price_ticks)
    return nearest_list(market, np.full(problem.items, NOT_OFFERED))
