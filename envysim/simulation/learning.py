"""A seller who starts out knowing only the range of values, and learns from its own sales."""

import numpy as np

from envysim import size_limits
from envysim.checks import check_number, check_whole
from envysim.demand.forecasts import Posting
from envysim.demand.hedge import Draws, Uncertainty
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.plan import Plan
from envysim.pricing.postings import plan_of
from envysim.simulation.beliefs import Belief, Receipt, View
from envysim.simulation.posterior import Posterior
from envysim.simulation.streams import Floats

__all__ = ["Learning"]

_SAMPLES = (8, 32)
_SAMPLED_PAIRS = 40_000
_HALVING_ROUNDS = 15
_LEAST_EXPLORATION = 0.03  # of the first, so that a change in the world is still noticed
_SETTLED = 0.1  # below this share of the first exploration, only prices vary
_RETRY_PRICE = 0.9  # of the highest value known
_PROBING_STEPS = 10
_PROBING_COPIES = 2
_RETRY_CHANCE = 1.5  # times the exploration: that an item left out of the plan is offered anyway


class Learning(Belief):
    """Infers each buyer's values from the receipts, and varies its prices to learn more.

    A purchase shows that a value is above the price, and that the item beat the others in stock;
    buying nothing shows the opposite. The seller samples values that fit all it has seen, and
    hedges on those samples. An item that has never sold is offered ever more cheaply.

    Args:
        exploration: The standard deviation of the first trial changes to log prices. It halves
            every 15 plans, down to 3% of this.
        memory: How many rounds of receipts are kept. Shorten it if tastes move quickly.
    """

    blind = True
    hedges = True

    def __init__(self, exploration: float = 0.2, memory: int = 100) -> None:
        check_number("exploration", exploration, 0, 1)
        check_whole("memory", memory, 1, size_limits.ROUNDS)
        self.exploration = exploration
        self.memory = memory
        self._posterior: Posterior | None = None
        self._draws: Draws | None = None
        self._plans = 0

    def notice(self, view: View) -> None:
        if self._posterior is None:
            size = len(view.shop.items)
            self._posterior = Posterior(view.shop.items, self.memory)
            self._probe = np.full(size, view.value_range[1] * TICKS, dtype=float)
            self._spare: Ints = np.full(size, _PROBING_COPIES)
            self._was_left = np.ones(size, dtype=bool)

    def observe(self, receipt: Receipt) -> None:
        assert self._posterior is not None
        stock, sold, new = self._posterior.add(receipt)
        self._was_left = sold < stock
        # Where new faces emptied the shelf, there may be many more of them.
        self._spare = np.where(stock > 0, np.where(self._was_left, new, 2 * new), self._spare)

    def form(self, view: View) -> Market:
        assert self._posterior is not None
        known = 1 if self._draws is None else max(1, self._draws.table.n_pairs)
        samples = int(np.clip(_SAMPLED_PAIRS // known, *_SAMPLES))
        names, table, values = self._posterior.infer(samples, view.value_range, view.rng)
        self._draws = Draws(table, values)
        # Receipts show only what people pay here, so the values are net of rivals and tastes.
        alone = view.shop.replace(competitors=None, choice=None)
        return alone.replace(valuations=table, consumers=names)

    def explore(self, plan: Plan, view: View) -> Plan:
        """Shift each price at random, offer some items that the plan leaves out, and stock up."""
        market, rng, size = plan.market, view.rng, len(plan.copies)
        fading = max(0.5 ** (self._plans / _HALVING_ROUNDS), _LEAST_EXPLORATION)
        self._plans += 1
        spread, top = self.exploration * fading, market.valuations.top_value
        before = plan.copies * (plan.price_ticks != NOT_OFFERED)
        planned, unknown = before > 0, top == 0
        # The shifts lean downwards, because only a lower price finds new buyers.
        prices = np.where(planned, plan.price_ticks, _RETRY_PRICE * top)
        prices = prices * np.exp(spread * (rng.standard_normal(size) - 0.5))
        prices[unknown] = self._next_probes(view, unknown)
        chance = np.where(unknown, fading if planned.any() else 1, _RETRY_CHANCE * spread)
        offered = (planned | (rng.random(size) < chance)) & (prices > market.cost_ticks)
        after = np.where(offered, _to_four_digits(prices), NOT_OFFERED)

        wanted, worth = before, prices * planned
        if fading > _SETTLED:
            spare = (self._spare + 1) * np.sqrt(fading) + rng.random(size)
            wanted = wanted + _demand(market, after) - _demand(market, plan.price_ticks)
            wanted, worth = wanted + spare.astype(np.int64), rng.random(size)
        copies = view.shop.supply.fit(np.maximum(wanted, 1) * offered, worth)
        offer = Posting(np.where(copies > 0, after, NOT_OFFERED), copies)
        return plan_of(market, offer).replace(algorithm=plan.algorithm)

    def _stock_up(self, plan: Plan, view: View) -> Plan:
        margin = plan.price_ticks - view.shop.cost_ticks
        wanted = (plan.copies + self._spare + 1) * (margin >= 0)
        return plan.replace(copies=view.shop.supply.fit(wanted, margin))

    def _next_probes(self, view: View, unknown: np.ndarray) -> Floats:
        """A step down the range of values for each item that found no buyer; then from the top."""
        low, high = (max(value * TICKS, 1) for value in view.value_range)
        step = np.clip((low / high) ** (1 / _PROBING_STEPS), 0.5, 0.9)
        self._probe[unknown & self._was_left] *= step
        self._probe[self._probe < np.maximum(low * step, view.shop.cost_ticks)] = high
        return self._probe[unknown]

    def _uncertainty(self) -> Uncertainty:
        return Uncertainty(draws=self._draws)


def _demand(market: Market, prices: Ints) -> Ints:
    """What would sell at some prices if nothing ran out."""
    plenty = (prices != NOT_OFFERED) * market.population
    sales = plan_of(market, Posting(prices, plenty)).sales
    return np.bincount(sales.item, sales.units, len(plenty)).astype(np.int64)


def _to_four_digits(prices: Floats) -> Ints:
    step = 10 ** np.maximum(np.floor(np.log10(np.maximum(prices, 1))).astype(np.int64) - 3, 0)
    return np.minimum(prices, size_limits.AMOUNT * TICKS).astype(np.int64) // step * step
