"""Answers for small markets by enumeration, in plain Python. All amounts are in ticks.

Nothing here shares logic with the algorithms: feasibility is each constraint's own `breach`.
"""

from functools import cache
from itertools import product


def people(market):
    """For each person, a dict from item number to value less cost, where that is positive."""
    table, costs = market.valuations, market.cost_ticks.tolist()
    wants = [{} for _ in range(table.n_rows)]
    columns = (table.row.tolist(), table.item.tolist(), table.value.tolist())
    for row, item, value in zip(*columns, strict=True):
        if value > costs[item]:
            wants[row][item] = value - costs[item]
    counts = table.counts.tolist()
    return [want for want, count in zip(wants, counts, strict=True) for _ in range(count)]


def is_feasible(market, copies):
    production = dict(zip(market.items, map(int, copies), strict=True))
    within_caps = all(production[item] <= cap for item, cap in market.caps.items())
    return within_caps and all(rule.breach(production) is None for rule in market.constraints)


def matchings(wants, n_items):
    """For each production that these people can buy up, the weight of its heaviest matching."""
    heaviest = {(0,) * n_items: 0}
    for want in wants:
        for copies, weight in list(heaviest.items()):
            for item, value in want.items():
                more = _changed(copies, item, 1)
                heaviest[more] = max(heaviest.get(more, 0), weight + value)
    return heaviest


def matching_weight(wants, copies):
    """W(x): the weight of the heaviest matching to these copies, some of which may go unsold."""

    @cache
    def best(person, left):
        if person == len(wants):
            return 0
        served = [
            value + best(person + 1, _changed(left, item, -1))
            for item, value in wants[person].items()
            if left[item]
        ]
        return max([best(person + 1, left), *served])

    return best(0, tuple(map(int, copies)))


def max_weq_prices(wants, copies):
    """MaxWEQ as defined, W(x) − W(x less a copy of j); None for an item that is not made."""
    copies = tuple(map(int, copies))
    whole = matching_weight(wants, copies)
    return [
        whole - matching_weight(wants, _changed(copies, item, -1)) if made else None
        for item, made in enumerate(copies)
    ]


def heaviest(market, wants):
    """The weight of the heaviest matching of `wants` whose production is feasible."""
    options = sorted(matchings(wants, len(market.items)).items(), key=lambda entry: -entry[1])
    return next(weight for copies, weight in options if is_feasible(market, copies))


def best_welfare(market):
    return heaviest(market, people(market))


def profits(market):
    """The best envy-free profit of each feasible production that sells out at positive prices."""
    weight = matchings(people(market), len(market.items))
    found = {}
    for copies in sorted(weight, key=sum):
        made = [item for item, count in enumerate(copies) if count]
        prices = [weight[copies] - weight[_changed(copies, item, -1)] for item in made]
        if min(prices, default=1) <= 0:
            weight[copies] -= min(prices)  # better to leave a copy unsold
        elif is_feasible(market, copies):
            found[copies] = sum(p * copies[item] for p, item in zip(prices, made, strict=True))
    return found


def best_profit(market):
    """The most that any envy-free, feasible plan earns."""
    return max(profits(market).values())


def best_profit_by_prices(market, step):
    """The same from the definition alone: try every price list on a grid of `step` ticks."""
    wants, size = people(market), len(market.items)
    tops = [max((want.get(item, 0) for want in wants), default=0) for item in range(size)]
    best = 0
    for prices in product(*(range(step, top + 2 * step, step) for top in tops)):
        sold = {(0,) * size}
        for want in wants:
            utility = max([0, *(value - prices[item] for item, value in want.items())])
            choices = [item for item, value in want.items() if value - prices[item] == utility]
            served = {_changed(copies, item, 1) for copies in sold for item in choices}
            sold = served if utility else sold | served
        for copies in sold:
            profit = sum(price * count for price, count in zip(prices, copies, strict=True))
            if profit > best and is_feasible(market, copies):
                best = profit
    return best


def faults(market, plan):
    """What keeps a plan from being envy-free, feasible and sold out; empty if nothing does."""
    table, prices = market.valuations, plan.price_ticks.tolist()
    values = [{} for _ in range(table.n_rows)]
    for row, item, value in zip(table.row, table.item, table.value.tolist(), strict=True):
        values[row][int(item)] = value
    best = [
        max([0, *(value - prices[item] for item, value in want.items() if prices[item] >= 0)])
        for want in values
    ]
    found, unserved, sold = [], table.counts.tolist(), [0] * len(prices)
    for row, item, units in zip(*(part.tolist() for part in plan.sales), strict=True):
        unserved[row] -= units
        sold[item] += units
        if prices[item] < 0 or values[row].get(item, 0) - prices[item] < best[row]:
            found.append(f"row {row} would rather not hold item {item}")
    for row, left in enumerate(unserved):
        if left < 0 or (left and best[row]):
            found.append(f"row {row} has {left} unserved at utility {best[row]}")
    if sold != plan.copies.tolist():
        found.append("production differs from sales")
    if not is_feasible(market, sold):
        found.append("production is infeasible")
    return found


def _changed(copies, item, by):
    return (*copies[:item], copies[item] + by, *copies[item + 1 :])
