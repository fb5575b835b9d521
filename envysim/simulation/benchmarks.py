"""What a round is measured against: the best feasible welfare, and a fully informed seller."""

from collections.abc import Callable

from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.market.valuations import Valuations
from envysim.oracles import oracle_for
from envysim.simulation.dynamics import Dynamics
from envysim.simulation.memo import Memo
from envysim.simulation.planner import Planner
from envysim.simulation.policy import Policy
from envysim.simulation.streams import Streams
from envysim.simulation.world import Today

__all__ = ["MOST_PAIRS_EVERY_ROUND", "Benchmarks"]

MOST_PAIRS_EVERY_ROUND = 10_000
_WELFARE_OF_ALL_RUNS = Memo(256)


class Benchmarks:
    """Works each benchmark out only if it was asked for, and only when the world has changed."""

    def __init__(self, dynamics: Dynamics, streams: Streams, welfare: bool, regret: bool) -> None:
        self._measures_welfare = welfare
        self._welfare: tuple[Today, int] | None = None
        self._informed = Planner(Policy(), dynamics, streams) if regret else None

    def best_welfare(self, today: Today) -> int | None:
        """The most welfare that we could give today, in ticks, rivals and fixed costs aside."""
        if not self._measures_welfare:
            return None
        if self._welfare is None or self._welfare[0] is not today:
            market = today.market_in(today.shop)
            market = market.replace(competitors=None) if market.competitors else market
            market = (_by_category(market) if market.has_baskets else market).plain
            best = _WELFARE_OF_ALL_RUNS.result(market.digest, lambda: _best_welfare(market))
            self._welfare = today, best
        return self._welfare[1]

    def informed_plan(self, market: Callable[[], Market], round: int) -> Plan | None:
        """The plan of `auto` for the true market, which is built only if it is needed."""
        return None if self._informed is None else self._informed.plan(market(), round)


def _by_category(market: Market) -> Market:
    """Values add up, so for welfare each person counts as one consumer for each category."""
    table, size = market.valuations, market.offers.n_categories
    row, counts = table.row * size + market.offers.category[table.item], table.counts.repeat(size)
    return market.replace(
        valuations=Valuations.from_pairs(row, table.item, table.value, counts, table.n_items),
        consumers=[str(number) for number in range(len(counts))],
        **dict.fromkeys(("segments", "attributes", "categories", "deals", "prices")),
    )


def _best_welfare(market: Market) -> int:
    if not market.margins.n_pairs:
        return 0
    answer = oracle_for(market).max_welfare(market)
    # A proved bound keeps every share at or below 1 where the oracle stops short of the best.
    return int(answer.weight if answer.bound is None else answer.bound)
