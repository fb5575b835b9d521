"""Who buys what at a given list. The seller breaks ties, which under limits is a small program."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan, Sales
from envysim.market.supply import UNLIMITED
from envysim.market.valuations import Valuations
from envysim.oracles.program import Floats, Program
from envysim.pricing.lists.production import Production, after_tax, production_limits

__all__ = ["Assignment", "Choices", "assign", "best_plan_at", "choices_at", "plan_of"]

_NODES, _MOST_CUTS = 50, 30


class Choices(NamedTuple):
    """The pairs that people may be sold, and the rows that are envious if they get none."""

    table: Valuations
    needy: np.ndarray

    def forced(self) -> Sales:
        """The sales to needy rows with one choice."""
        table = self.table
        rows = np.flatnonzero(self.needy & (np.diff(table.row_start) == 1))
        return Sales(rows, table.item[table.row_start[rows]], table.counts[rows])


class Assignment(NamedTuple):
    """The sales, or None; and then whether it is proved that there are none."""

    sales: Sales | None
    is_impossible: bool = False


def choices_at(market: Market, prices: Ints) -> Choices:
    """Everybody's best items at a list."""
    table = market.net_valuations
    asked = prices[table.item]
    utility = np.where(asked == NOT_OFFERED, -1, table.value - asked)
    best = np.zeros(table.n_rows, dtype=np.int64)
    np.maximum.at(best, table.row, utility)
    return Choices(table.where(utility == best[table.row]), best > 0)


def plan_of(market: Market, prices: Ints, *parts: Sales) -> Plan:
    """The plan that makes just what these sales need."""
    row, item, units = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(row * len(prices) + item)
    order = order[units[order] > 0]
    copies = np.bincount(item, units, len(prices)).astype(np.int64)
    return Plan(market, prices, copies, Sales(row[order], item[order], units[order]))


def best_plan_at(
    market: Market, prices: Ints, envy_penalty: float = math.inf, most: Ints | int = UNLIMITED
) -> Plan | None:
    """The most profitable plan at a legal list, if one is found with a bounded effort."""
    margins = prices * after_tax(market) - market.cost_ticks
    sales = assign(market, choices_at(market, prices), margins, envy_penalty, most).sales
    return None if sales is None else plan_of(market, prices, sales)


def assign(
    market: Market,
    choices: Choices,
    margins: Floats,
    envy_penalty: float = math.inf,
    most: Ints | int = UNLIMITED,
) -> Assignment:
    """The most profitable sales along some choices, within the limits and `most` copies."""
    supply, (table, needy) = production_limits(market, most), choices
    may_refuse = math.isfinite(envy_penalty)
    forced = Choices(table, needy & (not may_refuse)).forced()
    given = np.bincount(forced.item, forced.units, table.n_items).astype(np.int64)
    if not supply.allows(given):
        return Assignment(None, is_impossible=True)
    is_open = np.diff(table.row_start) > 0
    is_open[forced.row] = False
    rows, fixed_costs = np.flatnonzero(is_open), market.fixed_cost_ticks * (given == 0)

    # Often each row can simply have what earns most.
    gain = margins[table.item] + (envy_penalty * needy[table.row] if may_refuse else 0)
    top = np.lexsort((-gain, table.row))[table.row_start[rows]]
    top = top[(gain[top] > 0) | (needy[rows] & (not may_refuse))]
    greedy = Sales(table.row[top], table.item[top], table.counts[table.row[top]])
    plan = plan_of(market, given, forced, greedy)
    if not fixed_costs[greedy.item].any() and supply.allows(plan.copies):
        return Assignment(plan.sales)

    crowds = _crowds(choices, rows)
    crowd = np.repeat(np.arange(len(crowds)), [len(items) for items, _ in crowds])
    item = np.array([item for items, _ in crowds for item in items], dtype=np.int64)
    people = np.array([table.counts[members].sum() for members in crowds.values()])
    must_buy = np.array([is_needy for _, is_needy in crowds])
    gain = margins[item] + (envy_penalty * must_buy[crowd] if may_refuse else 0)
    program, scale = Program(), max(np.abs(margins[item]).max() / 1000, 1)
    flows = program.add_columns(gain / scale, upper=people[crowd], integer=True)
    least = 0 if may_refuse else people * must_buy
    program.add_rows(len(crowds), (crowd, flows, 1), lower=least, upper=people)
    production = Production(program, supply, (item, flows, 1), fixed_costs / scale, given)
    solution = production.solve(_MOST_CUTS, nodes=_NODES, gap=1e-9)
    if solution.values is None:
        return Assignment(None, solution.finished)
    units = np.rint(solution.values[flows]).astype(np.int64)
    members = np.concatenate(list(crowds.values()))
    tied = _hand_out(members, table.counts[members], people, crowd, item, units)
    return Assignment(plan_of(market, given, forced, tied).sales)


def _crowds(choices: Choices, rows: Ints) -> dict[tuple[tuple[int, ...], bool], list[int]]:
    """The rows, grouped by their items and by whether they are needy."""
    items, starts = choices.table.item.tolist(), choices.table.row_start.tolist()
    crowds = defaultdict(list)
    for row, is_needy in zip(rows.tolist(), choices.needy[rows].tolist(), strict=True):
        crowds[tuple(items[starts[row] : starts[row + 1]]), is_needy].append(row)
    return crowds


def _hand_out(
    rows: Ints, counts: Ints, people: Ints, crowd: Ints, item: Ints, units: Ints
) -> Sales:
    """Line up each crowd's people, and its copies beside them, with NOT_OFFERED for the rest."""
    unserved = people - np.bincount(crowd, units, len(people)).astype(np.int64)
    order = np.argsort(np.append(crowd, np.arange(len(people))), kind="stable")
    item = np.append(item, np.full(len(people), NOT_OFFERED))[order]
    row_ends, item_ends = np.cumsum(counts), np.cumsum(np.append(units, unserved)[order])
    ends = np.union1d(row_ends, item_ends[item_ends > 0])
    bought = item[np.searchsorted(item_ends, ends)]
    sold = bought != NOT_OFFERED
    return Sales(
        rows[np.searchsorted(row_ends, ends)][sold], bought[sold], np.diff(ends, prepend=0)[sold]
    )
