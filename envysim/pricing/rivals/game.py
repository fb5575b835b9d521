"""The pricing game: what every seller expects to earn at everybody's prices."""

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from envysim.demand.choices import Floats, Rows, chances
from envysim.demand.shopping import NOTHING, Queue, Wants, shop, tastes
from envysim.market.competitors import US
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.supply import UNLIMITED, Supply
from envysim.pricing.rivals.best_reply import with_rival_prices

__all__ = ["Game", "Payoff"]

_DEVIATIONS = 4  # demand that fits with so many standard deviations to spare never sells out


class Payoff(NamedTuple):
    """The means of a round, with money in the user's unit.

    Attributes:
        sales: By item of any seller.
        profits: By seller, ours first.
        surplus: What all consumers gain from their purchases.
        envy: How many would rather have had something that ran out.
    """

    sales: Floats
    profits: Floats
    surplus: float
    envy: float


class Game:
    """Sellers who serve whoever comes, each within its own limits, and who share ties evenly.

    Payoffs are exact where nothing can run out. Elsewhere they are the means of drawn rounds, which
    are the same at all prices (common random numbers).

    Args:
        market: The market from our side.
        rows: The people, if not the market's own.
        holding: The sellers, by number, who suggest nothing and so lose every tie.
        draws: About how many arrivals those rounds hold in all.

    Attributes:
        names: Each seller's name; ours is first.
        sides: The market from each seller's side.
        spans: Each seller's items among all.
        listed: All sellers' prices today, in ticks.
    """

    def __init__(
        self,
        market: Market,
        rows: Rows | None = None,
        holding: Collection[int] = (),
        draws: int = 20_000,
    ) -> None:
        rivals = {name: replace(rival, policy=None) for name, rival in market.competitors.items()}
        ours = market.replace(competitors=rivals, items=market.all_items)
        self.names, self.sides = (US, *rivals), [ours, *map(ours.seen_by, rivals)]
        starts = np.searchsorted(market.seller_of, np.arange(len(self.sides) + 1)).tolist()
        self.spans = [slice(*pair) for pair in pairwise(starts)]
        self.listed = np.append(market.price_space.current, market.rival_price_ticks)
        self._market, self._rows, self._draws = market, rows or Rows.of(market), draws
        self._handicap = np.isin(market.seller_of, list(holding)).astype(np.int64)
        self._kept = np.concatenate([side.price_space.kept for side in self.sides])
        self._costs = np.concatenate([side.cost_ticks for side in self.sides])
        self._fixed = np.concatenate([side.fixed_cost_ticks for side in self.sides])

    def side(self, seller: int, prices: Ints) -> Market:
        """The market from one seller's side, with the others at these prices."""
        return with_rival_prices(self.sides[seller], np.delete(prices, self.spans[seller]))

    def payoff(self, prices: Ints) -> Payoff:
        """What comes of all sellers' prices, in ticks or NOT_OFFERED."""
        table, people = self._rows.table, self._rows.people
        asked = prices + self._handicap * (prices != NOT_OFFERED)
        chance = chances(self._rows, asked, len(asked))
        sales = np.bincount(table.item, people[table.row] * chance, len(asked)).astype(float)
        if self._can_run_out(sales):
            sales, surplus, envy = self._drawn(asked)
        else:
            surplus, envy = self._surplus(asked, chance), 0.0
        earned = sales * (prices * self._kept - self._costs) - self._fixed * np.minimum(sales, 1)
        profits = np.bincount(self._market.seller_of, earned) / TICKS
        return Payoff(sales, profits, surplus / TICKS, envy)

    def _can_run_out(self, sales: Floats) -> bool:
        most = np.ceil(sales + _DEVIATIONS * np.sqrt(sales)).astype(np.int64)
        most = np.minimum(most, self._market.population)
        pairs = zip(self.sides, self.spans, strict=True)
        return not all(side.supply.allows(most[span]) for side, span in pairs)

    def _surplus(self, prices: Ints, chance: Floats) -> float:
        """Under logit a taste adds the entropy of the choice, which gives the usual log-sum."""
        table, people, scale = self._rows.table, self._rows.people, self._rows.scale
        gain = np.bincount(table.row, chance * (table.value - prices[table.item]), table.n_rows)
        if scale is not None:
            nothing = np.maximum(1 - np.bincount(table.row, chance, table.n_rows), 0)
            gain += scale * (np.bincount(table.row, entr(chance), table.n_rows) + entr(nothing))
        return float(people @ gain)

    def _drawn(self, prices: Ints) -> tuple[Floats, float, float]:
        (queue, limits), table, scale = self._rounds, self._rows.table, self._rows.scale
        stock, wants = np.full(len(prices), UNLIMITED), Wants.of(table, scale)
        found = shop(wants, queue, prices, stock, made_to_order=limits, suggested_to_all=len(stock))
        buyers = np.flatnonzero(found.bought != NOTHING)
        row, item = queue.row[buyers], found.bought[buyers]
        gain = table.value_of(row, item) - prices[item]
        if scale is not None:
            gain += tastes(queue.luck[buyers], item, scale[row])
        each = self._market.population / len(queue.row)
        totals = found.sold.sum(axis=0), gain.sum(dtype=float), float(found.envious.sum())
        return totals[0] * each, totals[1] * each, totals[2] * each

    @cached_property
    def _rounds(self) -> tuple[Queue, list[tuple[int, Supply]]]:
        """The arrivals, and each seller's limits. A vast market is played in miniature."""
        people, rng = self._rows.people, np.random.default_rng(0)
        size = min(self._market.population, self._draws)
        rounds = self._draws // size
        # Systematic sampling, which gives a table of whole people exactly its own rows.
        places = (np.arange(size) + rng.random((rounds, 1))) * (people.sum() / size)
        row = np.searchsorted(np.cumsum(people)[:-1], places, "right")
        order = rng.permuted(row, axis=1).ravel()
        queue = Queue(np.arange(rounds + 1) * size, order, rng.random(len(order)))
        share = Fraction(size, self._market.population)
        sides = self.sides if share == 1 else [side.scaled(share) for side in self.sides]
        return queue, [(s.start, side.supply) for s, side in zip(self.spans, sides, strict=True)]
