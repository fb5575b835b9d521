"""Who buys what at a given list. The seller breaks ties, which under limits is a small program."""

import math
from typing import NamedTuple

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.plan import Plan, Sales
from envysim.market.supply import UNLIMITED, Supply
from envysim.market.valuations import Valuations
from envysim.oracles.program import Floats, Program
from envysim.pricing.lists.production import Production, production_limits

__all__ = [
    "Assignment",
    "ChoiceSets",
    "assign",
    "best_plan_at",
    "choices_at",
    "copies_of",
    "plan_of",
]

_NODES, _MOST_CUTS = 50, 30


class ChoiceSets(NamedTuple):
    """The pairs that people may be sold, and the rows that are envious if they get none."""

    table: Valuations
    needy: np.ndarray

    def forced(self) -> Sales:
        """The sales to needy rows with one choice."""
        table = self.table
        rows = np.flatnonzero(self.needy & (np.diff(table.row_start) == 1))
        return Sales(rows, table.item[table.row_start[rows]], table.counts[rows])

    def crowds(self, rows: Ints) -> tuple["ChoiceSets", Ints]:
        """Merge rows that have choices by their items and need: the crowds, and each row's.

        Crowds come in the order of their first rows. Equal sets are found by Zobrist hashing.
        """
        table, size = self.table.take(rows, self.table.counts[rows]), self.table.n_items
        marks = np.random.default_rng(0).integers(2**64, size=size + 1, dtype=np.uint64)
        keys = np.add.reduceat(marks[table.item], table.row_start[:-1])
        keys += marks[size] * self.needy[rows]
        _, first, crowd = np.unique(keys, return_index=True, return_inverse=True)
        first, crowd = np.unique(first[crowd], return_inverse=True)
        people = np.bincount(crowd, table.counts).astype(np.int64)
        return ChoiceSets(table.take(first, people), self.needy[rows[first]]), crowd


class Assignment(NamedTuple):
    """The sales, or None; and whether it is proved that they are the best, or that none exist."""

    sales: Sales | None
    is_proved: bool

    @property
    def is_impossible(self) -> bool:
        """Whether it is proved that not all who are needy can be served."""
        return self.sales is None and self.is_proved


def choices_at(market: Market, prices: Ints) -> ChoiceSets:
    """Everybody's best items at a list."""
    table = market.net_valuations
    asked = prices[table.item]
    utility = np.where(asked == NOT_OFFERED, -1, table.value - asked)
    best = np.zeros(table.n_rows, dtype=np.int64)
    np.maximum.at(best, table.row, utility)
    return ChoiceSets(table.where(utility == best[table.row]), best > 0)


def copies_of(sales: Sales, n_items: int) -> Ints:
    """How many copies of each item some sales take."""
    return np.bincount(sales.item, sales.units, n_items).astype(np.int64)


def plan_of(market: Market, prices: Ints, *parts: Sales) -> Plan:
    """The plan that makes just what these sales need."""
    sales = _joined(len(prices), *parts)
    return Plan(market, prices, copies_of(sales, len(prices)), sales)


def best_plan_at(
    market: Market, prices: Ints, envy_penalty: float = math.inf, most: Ints | int = UNLIMITED
) -> Plan | None:
    """The most profitable plan at a legal list, if one is found with a bounded effort."""
    margins = prices * market.price_space.kept - market.cost_ticks
    supply, choices = production_limits(market, most), choices_at(market, prices)
    sales = assign(supply, choices, margins, market.fixed_cost_ticks, envy_penalty).sales
    return None if sales is None else plan_of(market, prices, sales)


def assign(
    supply: Supply,
    choices: ChoiceSets,
    margins: Floats,
    fixed_costs: Ints | int = 0,
    envy_penalty: float = math.inf,
    nodes: int | None = _NODES,
) -> Assignment:
    """The most profitable sales along some choices, within the limits: a transportation problem."""
    table, needy = choices
    may_refuse = math.isfinite(envy_penalty)
    forced = ChoiceSets(table, needy & (not may_refuse)).forced()
    given = copies_of(forced, table.n_items)
    if not supply.allows(given):
        return Assignment(None, is_proved=True)
    is_open = np.diff(table.row_start) > 0
    is_open[forced.row] = False
    rows, fixed = np.flatnonzero(is_open), fixed_costs * (given == 0)

    # Often each row can simply have what earns most.
    gain = margins[table.item] + (envy_penalty * needy[table.row] if may_refuse else 0)
    top = np.lexsort((-gain, table.row))[table.row_start[rows]]
    top = top[(gain[top] > 0) | (needy[rows] & (not may_refuse))]
    greedy = Sales(table.row[top], table.item[top], table.counts[table.row[top]])
    if not fixed[greedy.item].any() and supply.allows(given + copies_of(greedy, table.n_items)):
        return Assignment(_joined(table.n_items, forced, greedy), is_proved=True)

    (crowds, must_buy), place = choices.crowds(rows)
    crowd, item, people = crowds.row, crowds.item, crowds.counts
    gain = margins[item] + (envy_penalty * must_buy[crowd] if may_refuse else 0)
    program, scale = Program(), max(np.abs(margins[item]).max() / 1000, 1)
    flows = program.add_columns(gain / scale, upper=people[crowd], integer=True)
    least = 0 if may_refuse else people * must_buy
    program.add_rows(len(people), (crowd, flows, 1), lower=least, upper=people)
    production = Production(program, supply, (item, flows, 1), fixed / scale, given)
    solution = production.solve(_MOST_CUTS, nodes=nodes, gap=1e-9)
    if solution.values is None:
        return Assignment(None, solution.finished)
    units = np.rint(solution.values[flows]).astype(np.int64)
    members = rows[np.argsort(place, kind="stable")]
    tied = _hand_out(members, table.counts[members], people, crowd, item, units)
    return Assignment(_joined(table.n_items, forced, tied), solution.finished)


def _joined(n_items: int, *parts: Sales) -> Sales:
    row, item, units = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(row * n_items + item)
    order = order[units[order] > 0]
    return Sales(row[order], item[order], units[order])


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
