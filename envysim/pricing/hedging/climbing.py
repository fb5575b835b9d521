"""Local search for the shelf of highest worth on sampled versions of a market."""

import numpy as np

from envysim import clock, size_limits
from envysim.market.market import Market
from envysim.market.money import TICKS, Ints
from envysim.pricing.hedging.forecasts import Shelf
from envysim.pricing.hedging.shops import Shops
from envysim.pricing.hedging.trades import Menu, Trader
from envysim.pricing.hedging.versions import Floats

__all__ = ["Climber"]

_OPTIONS = 4  # one copy more, one less, several more, several less
_PRICES_TRIED = 3
_PRICE_HEAT = 0.15  # of a trade's setback


class Climber:
    """Each pass retunes every price, prices a menu of other quantities, and trades among them.

    Prices are sought by the demand that they leave, so the search suits any scale of money and
    any size of doubt.
    """

    def __init__(
        self, market: Market, shops: Shops, precision: float, rng: np.random.Generator
    ) -> None:
        self._shops = shops
        self._precision = precision
        self._rng = rng
        self._costs = market.cost_ticks
        self._most = np.where(market.supply.most > 0, market.cap_counts, 0)
        self._trader = Trader(market.supply, rng)
        shape = (len(market.items), _OPTIONS)
        self._menu = Menu(np.full(shape, -1), np.zeros(shape), np.full(shape, -np.inf))

    def climb(self, start: Shelf, passes: int, heat: float) -> Shelf:
        """The best shelf met in this many passes from a feasible start.

        To get out of a local best, a trade may at first lose `heat` times a copy's mean worth.
        """
        shops = self._shops
        prices = self._rounded(np.maximum(start.price, self._costs) + 0.5)
        shops.stock(np.arange(len(prices)), prices, start.copies.copy())
        best, best_worth = shops.shelf, shops.worth
        for done in range(passes):
            copy_worth = abs(shops.worth) / max(1, shops.copies.sum())
            setback = heat * copy_worth * max(0, 1 - 1.2 * (done + 1) / passes)
            for item in self._rng.permutation(np.flatnonzero(self._most)).tolist():
                if clock.expired():
                    return shops.shelf if shops.worth > best_worth else best
                self._survey(item, setback * _PRICE_HEAT)
            if shops.worth > best_worth:
                best, best_worth = shops.shelf, shops.worth
            self._trade(-setback)
        return shops.shelf if shops.worth > best_worth else best

    def _survey(self, item: int, heat: float) -> None:
        """Move an item to the best price found for its copies, and renew its menu."""
        shops, menu, rng = self._shops, self._menu, self._rng
        held, price = int(shops.copies[item]), float(shops.price[item])
        limits = shops.limit_prices(item)
        limits = np.minimum(limits[limits > self._costs[item] + 1], size_limits.AMOUNT * TICKS)
        if not len(limits):
            limits = np.array([self._costs[item] + 1.0])
        reach = max(held, len(limits) / shops.versions / 4, 2)
        more, fewer = (round(2 * (reach / 2) ** rng.random() ** 2) for _ in range(2))
        counts = np.clip(held + np.array([0, 1, -1, more, -fewer]), 0, self._most[item])

        demand = np.count_nonzero(limits > price) / shops.versions
        shape = (len(counts), _PRICES_TRIED)
        scale = np.sqrt(counts + 1.0)[:, None] * 0.02 ** rng.random(shape)
        aims = (demand + counts - held)[:, None] + scale * rng.standard_normal(shape)
        rank = np.clip((aims * shops.versions).astype(np.int64), 0, len(limits) - 1)
        prices = np.maximum(self._rounded(limits[rank]), self._costs[item])
        known = menu.copies[item] == counts[1:]
        prices[1:, 0] = np.where(known, menu.price[item], prices[1:, 0])
        if held:
            prices[0, 0] = price

        # In order of falling copies, each trial differs little from the one before.
        order = np.array([3, 1, 0, 2, 4])
        copies = np.repeat(counts[order], _PRICES_TRIED)
        worths = np.empty(shape)
        worths[order] = shops.try_out(item, prices[order].ravel(), copies).reshape(shape)
        chosen = prices[np.arange(len(counts)), worths.argmax(axis=1)]
        chosen[0] = prices[0, np.argmax(worths[0] + heat * rng.gumbel(size=_PRICES_TRIED))]
        shops.try_out(item, chosen[:1], counts[:1])
        gains = np.where(counts == held, -np.inf, worths.max(axis=1) - worths[0].max())
        menu.copies[item], menu.price[item], menu.gain[item] = counts[1:], chosen[1:], gains[1:]

    def _trade(self, least: float) -> None:
        """Make the trades that the menu promises; keep those that gain more than `least`."""
        shops, menu = self._shops, self._menu
        for items, options in self._trader.trades(menu, shops.copies, least):
            before, prices, copies = shops.worth, shops.price[items], shops.copies[items]
            shops.stock(items, menu.price[items, options], menu.copies[items, options])
            if shops.worth - before > least:
                menu.gain[items] = -np.inf
                # The next survey then knows a good price for the way back.
                back: Ints = (menu.copies[items, options] > copies).astype(np.int64)
                menu.copies[items, back] = copies
                menu.price[items, back] = np.where(copies > 0, prices, 0)
            else:
                shops.stock(items, prices, copies)
            if clock.expired():
                return

    def _rounded(self, limits: Floats) -> Floats:
        """The highest prices below these limits that have no more digits than the doubt merits."""
        digits = np.floor(np.log10(np.maximum(limits * self._precision, 1)))
        step = np.rint(10**digits)
        return np.maximum(np.ceil(limits / step) - 1, 0) * step
