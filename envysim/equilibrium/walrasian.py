"""MaxWEQ and the Walrasian equilibrium with reserve prices (Im, Lu and Wang, section 2.3)."""

import numpy as np

from envysim.equilibrium.matching import Equilibrium, Matching
from envysim.market.market import Market, check_market
from envysim.market.money import Ints, to_ticks
from envysim.market.plan import NOT_OFFERED, Plan
from envysim.market.supply import Supply
from envysim.market.terms import PerItem, per_item
from envysim.market.valuations import Valuations

__all__ = [
    "Equilibrium",
    "clear",
    "equilibrium",
    "margin_prices",
    "max_weq",
    "reserve_equilibrium",
    "to_plan",
]

_FEW_ROWS_PER_ITEM = 8
_MANY_PAIRS, _PAIRS_PER_COPY, _LARGEST_KEEN_SHARE, _SAMPLE_STEP = 10_000, 10, 0.2, 13


def max_weq(market: Market, production: PerItem, *, reprice: bool = True) -> Plan:
    """The highest envy-free prices for a production: the paper's algorithm MaxWEQ.

    With W(x) the weight of the best matching of consumers to the copies x, item j costs
    W(x) − W(x − one copy of j), on top of its unit cost. One matching and one shortest-path pass
    give all the prices. The supply limits are not consulted; `audit` checks those. Against
    competitors, a value counts only as far as it exceeds what that consumer gains from them.

    Args:
        market: The market to price.
        production: The copies of each item, as a dict by name or a list in item order.
        reprice: A copy that does not sell drops its item's margin to 0. By default such copies
            are not made and the rest are priced again, which never earns less. False gives the
            literal definition.

    Returns:
        The plan that sells those copies.

    >>> market = Market.from_array([[8, 0], [10, 5], [0, 3]], items=["loaf", "tart"])
    >>> max_weq(market, {"loaf": 2, "tart": 1}).prices
    {'loaf': 8.0, 'tart': 3.0}
    """
    check_market("max_weq", market)
    return _plan(market, production, market.cost_ticks, reprice, "max-weq")


def reserve_equilibrium(
    market: Market, production: PerItem, reserve: PerItem, *, reprice: bool = False
) -> Plan:
    """The highest Walrasian prices that are at least `reserve`: the paper's Definition 3.

    An item with an unsold copy costs its reserve. Among the best matchings this takes one with
    the most pairs, so a consumer who values an item at exactly its reserve is served if a copy
    is left. The paper's definition allows leaving them out, which breaks its Theorem 4.

    Args:
        market: The market to price.
        production: The copies of each item, as a dict by name or a list in item order.
        reserve: One price for all items, or one for each. A reserve below cost counts as cost.
        reprice: Make only the copies that sell, and price those again.

    Returns:
        The plan at those prices.

    >>> market = Market.from_array([[5], [3], [1]], items=["loaf"])
    >>> plan = reserve_equilibrium(market, {"loaf": 3}, reserve=2)
    >>> plan.prices, plan.revenue
    ({'loaf': 2.0}, 4.0)
    """
    check_market("reserve_equilibrium", market)
    index = {item: number for number, item in enumerate(market.items)}
    floor = np.maximum(per_item(reserve, index, to_ticks, 0, "reserve"), market.cost_ticks)
    return _plan(market, production, floor, reprice, "reserve-equilibrium")


def equilibrium(
    table: Valuations, copies: Ints, *, reserve: int | Ints = 0, reprice: bool = True
) -> Equilibrium:
    """The highest-priced equilibrium of some copies, at or above the reserve prices."""
    floor = np.broadcast_to(np.asarray(reserve, dtype=np.int64), table.n_items)
    lowest = np.where(copies > 0, floor, np.iinfo(np.int64).max)
    eligible = table.where(table.value >= lowest[table.item])
    if floor.any():
        # Built directly, because pairs worth exactly their reserve must stay.
        above = eligible.value - floor[eligible.item]
        eligible = Valuations(eligible.row_start, eligible.item, above, table.counts, table.n_items)
    found = _among_keenest(eligible, copies) or _matched(eligible, copies, reprice)
    prices, sold, sales, revenue, welfare = found
    prices = np.where(prices == NOT_OFFERED, NOT_OFFERED, prices + floor)
    reserved = int(floor @ sold)
    return Equilibrium(prices, sold, sales, revenue + reserved, welfare + reserved)


def _matched(table: Valuations, copies: Ints, reprice: bool) -> Equilibrium:
    # With few buyers, only the top of each item's column is read, and heaps would not pay.
    few_buyers = copies.sum(dtype=float) <= _FEW_ROWS_PER_ITEM * table.mean_count * table.n_items
    matching = Matching.near(table, copies, heaps=False if few_buyers else None)
    matching.produce(copies, keep_spare=not reprice)
    return matching.outcome()


def _among_keenest(table: Valuations, copies: Ints) -> Equilibrium | None:
    """The equilibrium of scarce copies from each item's highest values alone, if those suffice.

    They do if every copy sells and every pair left out is worth less than its item's price.
    """
    share = _PAIRS_PER_COPY * copies.sum(dtype=float) / table.mean_count / max(table.n_pairs, 1)
    if table.n_pairs < _MANY_PAIRS or share > _LARGEST_KEEN_SHARE:
        return None
    keenness = table.value / np.maximum(table.top_value, 1)[table.item]
    keen = keenness >= np.quantile(keenness[::_SAMPLE_STEP], 1 - share)
    found = _matched(table.where(keen), copies, reprice=True)
    tempted = table.value >= found.prices[table.item]
    tempted[keen] = False
    return found if np.array_equal(found.sold, copies) and not tempted.any() else None


def clear(table: Valuations, prices: Ints, supply: Supply) -> Equilibrium:
    """The equilibrium of what everybody would buy at some prices, cut down to the supply.

    Fewer copies only raise the prices, so the pairs that nobody can afford now are never read.
    """
    asked = np.where(prices == NOT_OFFERED, np.iinfo(np.int64).max, prices)
    pairs = np.flatnonzero(table.value >= asked[table.item])
    row = table.row[pairs]
    starts = np.flatnonzero(np.diff(row, prepend=-1, append=-1))
    rows = row[starts[:-1]]
    columns = table.item[pairs], table.value[pairs], table.counts[rows]
    affordable = Valuations(starts if len(pairs) else np.zeros(1, np.int64), *columns, len(prices))
    matching = Matching(affordable, prices=prices)
    matching.produce(supply.fit(matching.sold, prices))
    found = matching.outcome()
    return found._replace(sales=found.sales._replace(row=rows[found.sales.row]))


def to_plan(market: Market, outcome: Equilibrium) -> Plan:
    """The plan for an equilibrium of the market's margins, with the costs added back."""
    offered = outcome.prices != NOT_OFFERED
    prices = np.where(offered, outcome.prices + market.cost_ticks, NOT_OFFERED)
    return Plan(market, prices, outcome.sold, outcome.sales)


def margin_prices(plan: Plan) -> Ints:
    """A plan's prices less the unit costs, which undoes `to_plan`."""
    offered = plan.price_ticks != NOT_OFFERED
    return np.where(offered, plan.price_ticks - plan.market.cost_ticks, NOT_OFFERED)


def _plan(market: Market, production: PerItem, floor: Ints, reprice: bool, name: str) -> Plan:
    copies = market.to_copies(production)
    outcome = equilibrium(market.net_valuations, copies, reserve=floor, reprice=reprice)
    made = outcome.sold if reprice else copies
    return Plan(market, outcome.prices, made, outcome.sales, algorithm=name)
