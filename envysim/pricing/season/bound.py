"""A proved bound on every policy: the Lagrangian dual of the fluid problem.

Charge each step of stock any price from its salvage up. No policy earns more than the stocks at
those prices, and the most that each arrival can bring net of them. That most is bounded in up to
three ways, and the prices are then chosen to make the sum small.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, wrightomega

from envysim.demand.choices import Floats
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.market.rules.space import NO_CEILING
from envysim.pricing.season.exact import every_list
from envysim.pricing.season.problem import Problem

__all__ = ["fluid_bound"]

# From each item's charge: a bound on the season's margin net of the charges, and the copies sold.
_Relaxation = Callable[[Floats], tuple[float, Floats]]

_PRICES, _MOST_CELLS = (24, 300), 10_000_000
_EVALUATIONS = 40
_BEYOND = 2.0 ** np.arange(1, 5)  # under logit, multiples of the highest price worth trying


def fluid_bound(problem: Problem, bids: Floats) -> float:
    """The lowest bound found, starting from these prices for a step of each stock."""
    ways = [_alone(problem)]
    if problem.has_substitutes:
        ways += [_personal(problem), *_listed(problem)]
    stock, found = problem.stock * np.where(problem.refills, problem.periods, 1), []

    def dual(prices: Floats, way: _Relaxation) -> tuple[float, Floats]:
        margin, sales = way(prices @ problem.use)
        found.append(margin + float(prices @ stock))
        return found[-1], stock - problem.use @ sales

    floors = [(floor, None) for floor in problem.salvage]
    for way in ways:
        dual(start := np.maximum(bids, problem.salvage), way)
        if len(stock):
            options = {"maxfun": _EVALUATIONS}
            minimize(dual, start, (way,), "L-BFGS-B", jac=True, bounds=floors, options=options)
    return min(found) + problem.odd_salvage


def _by_mix(problem: Problem, cells: int) -> Floats:
    """The arrivals by mix and segment. If mixes are many, by segment alone, which relaxes more."""
    mixes, of_period = problem.mixes
    if len(mixes) * cells > _MOST_CELLS:
        return np.diag(problem.arrivals.sum(axis=0))
    return np.bincount(of_period, problem.volume)[:, None] * mixes


def _alone(problem: Problem) -> _Relaxation:
    """Each item sells as if no other were on offer.

    Between two prices of a menu that is not complete, it sells as at the lower and earns as at
    the higher.
    """
    visitors, items, segments = problem.visitors, problem.items, problem.arrivals.shape[1]
    table, scale = visitors.net.table, visitors.net.scale
    most = int(np.clip(_MOST_CELLS / max(table.n_pairs, table.n_items * segments), *_PRICES))
    menus = []
    for item in range(items):
        prices, is_complete = problem.menu(item, most)
        dearer = prices
        if not is_complete:
            top = problem.space.round_down(item, NO_CEILING)
            beyond = np.minimum(prices[0] * _BEYOND, top).astype(np.int64)
            prices = np.union1d(prices, [problem.ranges[0][item], *beyond])[::-1]
            below = [problem.space.round_down(item, max(p - 1, prices[-1])) for p in prices[:-1]]
            dearer = np.append(prices[0], below)
        menus.append((prices, dearer))
    lists = np.full((2, max(len(prices) for prices, _ in menus) + 1, items), NOT_OFFERED)
    for item, menu in enumerate(menus):
        lists[:, : len(menu[0]), item] = menu
    asked, paid = problem.charged(lists)[..., : table.n_items]
    arrivals, margins, sales = _by_mix(problem, asked.size), problem.margins(paid), []
    cell, share = visitors.cells
    for charged in asked:
        gain = table.value - charged[table.item]
        bought = share * (gain >= 0 if scale is None else expit(gain / scale[table.row]))
        by_segment = np.bincount(cell, bought, segments * table.n_items).reshape(segments, -1)
        sales.append(arrivals @ by_segment * (charged != NOT_OFFERED))
    sold = np.array(sales).reshape(len(asked), len(arrivals), -1, items)
    margins = margins.reshape(len(asked), 1, -1, items)

    def way(charges: Floats) -> tuple[float, Floats]:
        earned = (sold * np.maximum(margins - charges, 0)).sum(axis=2)
        copies, best = (sold * (margins > charges)).sum(axis=2), earned.argmax(axis=0)[None]
        return earned.max(axis=0).sum(), np.take_along_axis(copies, best, 0).sum(axis=(0, 1))

    return way


def _personal(problem: Problem) -> _Relaxation:
    """Each row is given prices of its own. Under logit, those have a closed form (Lambert's W)."""
    visitors, market = problem.visitors, problem.market
    table, scale, item = (
        visitors.net.table,
        visitors.net.scale,
        visitors.net.table.item % problem.items,
    )
    people = visitors.share * problem.arrivals.sum(axis=0)[visitors.segment]
    kept, costs = problem.space.kept.max(), market.cost_ticks / TICKS
    row, is_priced = table.row, problem.ranges[0][item] != NOT_OFFERED
    highest = problem.charged(problem.ranges[1])[table.item]

    def way(charges: Floats) -> tuple[float, Floats]:
        paid = np.minimum(table.value, highest) if scale is None else table.value
        gain = np.where(is_priced, kept * paid / TICKS - (costs + charges)[item], -np.inf)
        if scale is None:
            best = np.zeros(table.n_rows)
            np.maximum.at(best, row, gain)
            bought = (gain == best[row]) / np.bincount(row, gain == best[row])[row].clip(1)
        else:
            unit, total = kept * scale / TICKS, np.full(table.n_rows, -1e300)
            np.logaddexp.at(total, row, gain / unit[row])
            odds = wrightomega(total - 1)
            best, bought = (
                unit * odds,
                np.exp(gain / unit[row] - total[row]) * (odds / (1 + odds))[row],
            )
        return float(people @ best), np.bincount(item, people[row] * bought, problem.items).astype(
            float
        )

    return way


def _listed(problem: Problem) -> list[_Relaxation]:
    """Every list is tried, if the rules leave few."""
    lists = every_list(problem, _PRICES[1])
    if lists is None or not lists.is_complete:
        return []
    arrivals = _by_mix(problem, lists.choice.size)
    tallies = [problem.tally(prices) for prices in lists.prices]
    sales = arrivals @ np.array([tally.sales for tally in tallies])
    margins = np.array([tally.margins.sum(axis=1) for tally in tallies]) @ arrivals.T

    def way(charges: Floats) -> tuple[float, Floats]:
        earned = margins - sales @ charges
        best = sales[earned.argmax(axis=0), np.arange(len(arrivals))]
        return earned.max(axis=0).sum(), best.sum(axis=0)

    return [way]
