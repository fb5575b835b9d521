"""`exact`: the mixed-integer program on HiGHS, one independent part of the market at a time."""

from collections.abc import Mapping

import numpy as np

from envysim import clock
from envysim.equilibrium.walrasian import equilibrium
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.market.valuations import Valuations
from envysim.oracles.program import confirmed_bound
from envysim.pricing.exact.model import Model
from envysim.pricing.exact.parts import Part, independent_parts
from envysim.pricing.interruption import Incumbent
from envysim.pricing.lists.solving import solve_lists
from envysim.pricing.productions import improve
from envysim.pricing.productions.warm_start import start_from, use_relaxation

__all__ = ["exact", "solve_parts"]

_MOST_PAIRS = 1_000_000  # beyond this the program takes gigabytes, and its root node hours


def exact(
    market: Market,
    rng: np.random.Generator | None = None,
    *,
    start: Plan | PerItem | None = None,
    nodes: int | None = None,
) -> Plan:
    """The best envy-free plan, proved. At a limit, the best plan found and a bound on the best.

    A short search gives HiGHS its first solution. Only the production is taken from HiGHS; it is
    checked and priced in exact arithmetic. Expect seconds up to about 100 consumers, and give a
    time limit beyond that.

    Args:
        market: The values, costs, limits, price rules and competitors.
        rng: The source of chance; by default, seed 0.
        start: An earlier plan, or a production, to begin from.
        nodes: The most branch-and-bound nodes for each part: a limit that is reproducible.

    Returns:
        The best plan found, which is `optimal` if the proof was finished.

    Raises:
        InputError: For a user's own `is_feasible`, which a linear program cannot state.
        NoPlanError: If no envy-free plan keeps to the price rules.

    >>> market = Market.from_array([[10, 4], [7, 6], [0, 5]], items=["loaf", "tart"], caps=1)
    >>> exact(market).optimal
    True
    """
    if market.has_rules:
        return solve_lists(market, np.random.default_rng(rng), start, nodes)
    with Incumbent.without_rules(market) as incumbent:
        start_from(incumbent, start)
        use_relaxation(incumbent)
        with clock.share(0.3):
            improve(incumbent, rng, warm=start is not None, effort=1.0, workers=1, timed=False)
        solve_parts(incumbent, independent_parts(market), nodes=nodes)
        return incumbent.result


def solve_parts(
    incumbent: Incumbent, parts: list[Part], *, nodes: int | None, most_pairs: int = _MOST_PAIRS
) -> None:
    """Improve and bound the incumbent on each part of at most `most_pairs`."""
    if incumbent.is_optimal or not parts or parts[0].n_pairs > most_pairs:
        return
    market, copies = incumbent.market, incumbent.plan.copies.copy()
    table, bound = market.margins, market.margins.total_best_value
    chosen = [part for part in parts if part.n_pairs <= most_pairs]
    try:
        for number, part in enumerate(chosen):
            if clock.expired():
                break
            rows = table.take(part.rows, table.counts[part.rows])
            item = np.searchsorted(part.items, rows.item)
            own = Valuations(rows.row_start, item, rows.value, rows.counts, len(part.items))
            # Small parts come first and seldom need their share, which passes to the large ones.
            with clock.share(1 / min(len(chosen) - number, 4)):
                bound += _solve(incumbent, own, part.items, copies, nodes) - own.total_best_value
    finally:
        incumbent.offer_production(copies)
        incumbent.prove(bound)


def _solve(
    incumbent: Incumbent, table: Valuations, items: Ints, copies: Ints, nodes: int | None
) -> int:
    """Put a part's best production into `copies`, and return a bound on the part's profit."""
    supply, best = incumbent.market.supply, equilibrium(table, copies[items])
    if best.revenue == table.total_best_value:
        return best.revenue
    model = Model(table, supply, items)

    def attempt(settings: Mapping[str, float | str]) -> tuple[float, bool]:
        nonlocal best
        solution = model.solve(best, nodes, settings)
        if solution.values is not None:
            found, trial = equilibrium(table, model.copies(solution.values)), copies.copy()
            trial[items] = found.sold
            if found.revenue > best.revenue and supply.allows(trial):
                best, copies[items] = found, found.sold
        return model.bound(solution), solution.finished

    bound = confirmed_bound(attempt, lambda: best.revenue, model.is_delicate, incumbent.notes)
    return int(min(table.total_best_value, bound))
