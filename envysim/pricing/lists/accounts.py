"""What the purchases of drawn rounds are worth to the seller, and what they use of the limits."""

from typing import NamedTuple

import numpy as np

from envysim.compiling import by_reference, inlined
from envysim.demand.forecasts import Posting, free_items
from envysim.demand.incremental import Lines
from envysim.demand.protocol import Demand
from envysim.kernels.records import Records, filled, record
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.lists.walk import Walk

__all__ = ["Books", "Costing", "objective"]

_GOOD = record("least most sold_before first_term end_term", "", "unit kept made sold fixed")
_TERM = record("limit", "", "use setup")  # as shares of the limit
_LIMIT = record("", "", "used multiplier")
_PARAMETERS = record(
    "has_stock holds_prices is_strict asks is_pooled fits",
    "",
    "precision block envy_cost change_cost offer_cost stiffness trial score profit best",
)
_SLACK = 1e-12


@by_reference
class Books(NamedTuple):
    """The accounts for kernels. A good's `made` and `sold` are the unit costs of each."""

    goods: Records
    terms: Records
    limits: Records
    parameters: Records


class Costing:
    """A market's costs and limits, with stock counted in the blocks of a crowd.

    Stock is no choice where more of it is free: it is then the most that can be made.
    """

    def __init__(self, market: Market, demand: Demand) -> None:
        self._market, supply = market, market.supply
        most = np.minimum(supply.most, market.population)
        blocks = np.ceil(most / demand.block - 1e-9).astype(np.int64)
        # A scarce item has smaller blocks, so that all of it can be sold.
        self._unit = np.where(blocks > 0, most / np.maximum(blocks, 1), demand.block)
        self._most, self._free = most, free_items(market)
        is_pooled = market.made_to_order and not supply.others
        is_cheap = (
            (market.cost_ticks == 0) & (np.diff(supply.use.indptr) == 0) & (not supply.others)
        )
        is_given = self._free | is_cheap | is_pooled
        both = (supply.use + 1j * supply.setup).tocsc()  # one pattern for the two matrices
        whole = np.maximum(supply.limit, 0.5)[both.indices]
        use = both.data.real * np.repeat(self._unit, np.diff(both.indptr)) / whole
        goods = filled(
            _GOOD,
            len(most),
            least=blocks * is_given,
            most=blocks,
            first_term=both.indptr[:-1],
            end_term=both.indptr[1:],
            unit=self._unit,
            kept=market.price_space.kept,
            fixed=market.fixed_cost_ticks,
            sold=market.cost_ticks * market.to_order,
            made=market.cost_ticks * ~market.to_order,
        )
        parameters = filled(
            _PARAMETERS,
            1,
            has_stock=np.any(goods["least"] < blocks),
            asks=bool(supply.others),
            is_pooled=is_pooled and supply.use.nnz > 0,
            block=demand.block,
        )
        terms = filled(_TERM, len(use), limit=both.indices, use=use, setup=both.data.imag / whole)
        self.books = Books(goods, terms, filled(_LIMIT, len(supply.limit)), parameters)

    @property
    def has_stock(self) -> bool:
        """Whether there is any stock to choose."""
        return bool(self.books.parameters["has_stock"][0])

    def others_allow(self, blocks: Ints) -> bool:
        """Whether a stock keeps to the limits that are not linear."""
        return self._market.supply.others_allow(self._copies(blocks))

    def in_blocks(self, posting: Posting) -> Ints:
        """A posting's stock, rounded down to blocks."""
        goods, blocks = (
            self.books.goods,
            np.floor(posting.stock / self._unit + 1e-9).astype(np.int64),
        )
        return np.clip(blocks, goods["least"], goods["most"]) * (posting.prices != NOT_OFFERED)

    def posting(self, prices: Ints, blocks: Ints) -> Posting:
        """The posting of some prices and a stock in blocks, cut down to the limits if need be."""
        market, offered = self._market, prices != NOT_OFFERED
        if market.made_to_order:
            return Posting(prices, offered * market.population)
        return Posting(prices, self._fitted(prices, blocks))

    def within_limits(self, prices: Ints, blocks: Ints) -> Ints:
        """A stock in blocks, cut down to the limits."""
        if self.books.parameters["is_pooled"][0]:
            return blocks
        return self.in_blocks(Posting(prices, self._fitted(prices, blocks)))

    def _fitted(self, prices: Ints, blocks: Ints) -> Ints:
        market = self._market
        return market.supply.fit(self._copies(blocks), prices - market.cost_ticks)

    def _copies(self, blocks: Ints) -> Ints:
        return np.minimum(np.floor(blocks * self._unit + 1e-6).astype(np.int64), self._most)


@inlined
def objective(walk: Walk, lines: Lines, books: Books) -> float:
    """The mean profit less all charges, and less the price of the limits.

    It sets the parameters' `profit`, which is that figure before the limits' price, and `fits`.
    """
    parameters, limits, rounds = books.parameters[0], books.limits, lines.tally[0].rounds
    profit = -parameters.envy_cost * parameters.block * lines.tally[0].envious / rounds
    profit -= parameters.change_cost * walk.parameters[0].changes
    if parameters.is_pooled:
        profit -= _turned_away(walk, lines, books) / rounds
    for limit in range(len(limits)):
        limits[limit].used = 0.0
    for place in range(walk.parameters[0].n_offered):
        number = walk.offered[place]
        good, item = books.goods[number], lines.items[number]
        margin = walk.prices[number] * good.kept - good.sold
        profit += good.unit * (margin * item.sold / rounds - good.made * item.copies)
        profit -= parameters.offer_cost + (good.fixed if item.copies else 0.0)
        for entry in range(good.first_term, good.end_term if item.copies else 0):
            term = books.terms[entry]
            limits[term.limit].used += term.setup + (
                0 if parameters.is_pooled else term.use * item.copies
            )
    parameters.profit, parameters.fits = profit, 1
    for number in range(len(limits)):
        limit = limits[number]
        if limit.used > 1 + _SLACK:
            parameters.fits = 0
        if not parameters.is_strict:
            pull = max(limit.multiplier + parameters.stiffness * (limit.used - 1), 0.0)
            profit -= pull**2 / (2 * parameters.stiffness)
    return float(profit if parameters.fits or not parameters.is_strict else -np.inf)


@inlined
def _turned_away(walk: Walk, lines: Lines, books: Books) -> float:
    """What made-to-order sales lose in all rounds, since a limit is full before a round is over."""
    limits, rounds, lost = books.limits, lines.tally[0].rounds, 0.0
    for round in range(rounds):
        for limit in range(len(limits)):
            limits[limit].used = 0.0
        for place in range(walk.parameters[0].n_offered):
            number = walk.offered[place]
            good, sold = books.goods[number], lines.lines[number * rounds + round].sold
            for entry in range(good.first_term, good.end_term if sold else 0):
                term = books.terms[entry]
                limits[term.limit].used += term.use * sold + term.setup
        for place in range(walk.parameters[0].n_offered):
            number = walk.offered[place]
            good, most = books.goods[number], 1.0
            for entry in range(good.first_term, good.end_term):
                if books.terms[entry].use:
                    most = max(most, limits[books.terms[entry].limit].used)
            each = walk.prices[number] * good.kept - good.sold + books.parameters[0].envy_cost
            lost += good.unit * lines.lines[number * rounds + round].sold * (1 - 1 / most) * each
    return lost
