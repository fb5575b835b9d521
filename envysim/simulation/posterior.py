"""What a seller's receipts say about the values of the people who have bought."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from envysim.compiling import kernel
from envysim.market.money import TICKS, Ints
from envysim.market.valuations import Valuations
from envysim.simulation.receipts import Receipt
from envysim.simulation.streams import Floats

__all__ = ["Posterior"]

_BINS = 96
_SURPRISE = 5.0  # minus the log-likelihood of a choice that a person's values rule out
_SOLD_OUT_SURPRISE = 0.25  # the same for not buying an item that may have been sold out
_PRIOR_SPREAD = 0.35  # of a log value, about the prices at which its item has been bought
_WARM_UP = 6
_NEVER = np.iinfo(np.int64).max


class _Day(NamedTuple):
    """By item: the price (infinite if not offered), and the number of the sale that sold it out.

    By sale: the buyer and the item.
    """

    price: Floats
    last_sale: Ints
    buyer: Ints
    item: Ints


class Posterior:
    """The receipts of the last `memory` rounds. Each counts for less as it ages."""

    def __init__(self, items: Sequence[str], memory: int) -> None:
        self._item_number = {item: number for number, item in enumerate(items)}
        self._days: deque[_Day] = deque(maxlen=memory)
        self._memory = memory
        self._names: list[str] = []
        self._number: dict[str, int] = {}

    def add(self, receipt: Receipt) -> tuple[Ints, Ints, Ints]:
        """File a receipt. Returns by item the stock, the sales, and those to first-time buyers."""
        size = len(self._item_number)
        price, stock = np.full(size, np.inf), np.zeros(size, dtype=np.int64)
        offered = [self._item_number[item] for item in receipt.prices]
        price[offered] = np.array(list(receipt.prices.values())) * TICKS
        stock[offered] = [receipt.stock[item] for item in receipt.prices]
        price[stock == 0] = np.inf
        for name in receipt.purchases:
            if self._number.setdefault(name, len(self._names)) == len(self._names):
                self._names.append(name)
        buyer = np.array([self._number[name] for name in receipt.purchases], dtype=np.int64)
        item = np.array([self._item_number[it] for it in receipt.purchases.values()], np.int64)
        sold, last_sale = np.bincount(item, minlength=size), np.zeros(size, dtype=np.int64)
        np.maximum.at(last_sale, item, np.arange(len(item)))
        is_new = ~np.isin(buyer * size + item, self._purchases())
        self._days.append(_Day(price, np.where(sold == stock, last_sale, _NEVER), buyer, item))
        self._forget_names()
        return stock, sold, np.bincount(item[is_new], minlength=size)

    def infer(
        self, samples: int, value_range: tuple[float, float], rng: np.random.Generator
    ) -> tuple[list[str], Valuations, Floats]:
        """The buyers, their likely values for what they have bought, and samples of those values.

        In a sample, someone who stays at home has all values 0.
        """
        size, days = len(self._item_number), self._days
        keys, sale_pair = np.unique(self._purchases(), return_inverse=True)
        ones = np.ones(len(self._names), dtype=np.int64)
        pairs = Valuations.from_pairs(keys // size, keys % size, np.ones_like(keys), ones, size)
        if not len(keys):
            return [], pairs, np.zeros((samples, 0))
        prices = np.array([day.price for day in days]).T.copy()
        day = np.repeat(np.arange(len(days)), [len(day.buyer) for day in days])
        paid = prices[pairs.item[sale_pair], day]
        bought = np.full((pairs.n_rows, len(days)), -1, dtype=np.int64)
        bought[pairs.row[sale_pair], day] = sale_pair
        turn = np.zeros_like(bought)
        turn[pairs.row[sale_pair], day] = np.concatenate([np.arange(len(d.buyer)) for d in days])
        last_sale = np.array([day.last_sale for day in days]).T.copy()

        most_paid = np.zeros(len(keys))
        np.maximum.at(most_paid, sale_pair, paid)
        absent = _share_absent(pairs, sale_pair, day, prices, last_sale, bought)
        weight = 0.5 ** (2 * np.arange(len(days))[::-1] / self._memory)
        evidence = _Evidence(
            pairs.row_start,
            pairs.item,
            prices,
            last_sale,
            bought,
            turn,
            weight * _SURPRISE,
            weight * min(_SURPRISE, -np.log(absent + 1e-9)),
            weight * _SOLD_OUT_SURPRISE * (1 - absent),
        )
        grid, prior = _grid_and_prior(pairs, most_paid, value_range)
        values = np.empty((samples + _WARM_UP, len(keys)))
        _sample(evidence, grid, prior, most_paid + 1, rng.random((*values.shape, 2)), values)
        values = values[_WARM_UP:]
        likely = pairs.with_values(np.maximum(np.median(values, axis=0), 1).astype(np.int64))
        comes = rng.random((samples, pairs.n_rows)) >= absent
        return list(self._names), likely, values * comes[:, pairs.row]

    def _purchases(self) -> Ints:
        keys = [day.buyer * len(self._item_number) + day.item for day in self._days]
        return np.concatenate([np.zeros(0, dtype=np.int64), *keys])

    def _forget_names(self) -> None:
        """Drop those whose last purchase has passed out of memory."""
        remembered = np.zeros(len(self._names), dtype=bool)
        for day in self._days:
            remembered[day.buyer] = True
        if not remembered.all():
            renumbered = np.cumsum(remembered) - 1
            for day in self._days:
                day.buyer[:] = renumbered[day.buyer]
            self._names = [self._names[number] for number in np.flatnonzero(remembered).tolist()]
            self._number = {name: number for number, name in enumerate(self._names)}


class _Evidence(NamedTuple):
    """Prices by item and day, purchases by buyer and day, and by day what a misfit costs."""

    row_start: Ints
    item: Ints
    price: Floats
    last_sale: Ints
    bought: Ints
    turn: Ints
    wrong_purchase: Floats
    no_purchase: Floats
    no_purchase_sold_out: Floats


def _share_absent(
    pairs: Valuations, pair: Ints, day: Ints, price: Floats, last_sale: Ints, bought: Ints
) -> float:
    """How often a buyer bought nothing the next day, with the same item in stock and cheaper."""
    pair, day = pair[day + 1 < price.shape[1]], day[day + 1 < price.shape[1]]
    item = pairs.item[pair]
    is_sure = (price[item, day + 1] < price[item, day]) & (last_sale[item, day + 1] == _NEVER)
    missing = bought[pairs.row[pair], day + 1][is_sure] < 0
    return float(missing.sum() / (len(missing) + 5))


def _grid_and_prior(
    pairs: Valuations, most_paid: Floats, value_range: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Each pair's lowest value and bin width, and the log prior of each of its bins."""
    top = np.clip(value_range[1] * TICKS, 1.25 * most_paid, 2 * most_paid) + _BINS
    low = 0.6 * most_paid
    width = (top - low) / _BINS
    logs = np.log(most_paid + 1)
    buyers = np.maximum(np.bincount(pairs.item), 1)
    mean = (np.bincount(pairs.item, logs) / buyers)[pairs.item]
    spread = np.maximum(
        np.sqrt(np.bincount(pairs.item, (logs - mean) ** 2) / buyers), _PRIOR_SPREAD
    )
    middles = np.log(low[:, None] + width[:, None] * (np.arange(_BINS) + 0.5) + 1)
    prior = -0.5 * ((middles - mean[:, None]) / spread[pairs.item, None]) ** 2 - middles
    return np.stack((low, width), axis=1), prior


@kernel
def _sample(
    seen: _Evidence, grid: Floats, prior: Floats, value: Floats, lots: Floats, samples: Floats
) -> None:
    """Gibbs sampling. Given a person's other values, each day puts one bound on this value."""
    steps, chance = np.zeros(_BINS + 1), np.zeros(_BINS)
    for row in range(len(seen.bought)):
        first, end = seen.row_start[row], seen.row_start[row + 1]
        for sweep in range(len(samples)):
            for pair in range(first, end):
                low, width, item = grid[pair, 0], grid[pair, 1], seen.item[pair]
                steps.fill(0.0)
                for day in range(seen.price.shape[1]):
                    bound, taken = seen.price[item, day], seen.bought[row, day]
                    turn, change = seen.turn[row, day], 0.0
                    if bound == np.inf:
                        continue
                    if taken == pair:
                        forgone = 0.0
                        for other in range(first, end):
                            rival = seen.item[other]
                            if other != pair and seen.last_sale[rival, day] >= turn:
                                forgone = max(forgone, value[other] - seen.price[rival, day])
                        bound, change = bound + forgone, seen.wrong_purchase[day]
                    elif taken < 0 and seen.last_sale[item, day] == _NEVER:
                        change = -seen.no_purchase[day]
                    elif taken < 0:
                        change = -seen.no_purchase_sold_out[day]
                    elif seen.last_sale[item, day] >= turn:
                        bound += max(0.0, value[taken] - seen.price[seen.item[taken], day])
                        change = -seen.wrong_purchase[day]
                    steps[int(min(max((bound - low) / width + 0.5, 0.0), _BINS))] += change

                level, highest = 0.0, -np.inf
                for step in range(_BINS):
                    level += steps[step]
                    chance[step] = level + prior[pair, step]
                    highest = max(highest, chance[step])
                total = 0.0
                for step in range(_BINS):
                    if chance[step] > highest - 10:
                        total += np.exp(chance[step] - highest)
                    chance[step] = total
                step = 0
                while chance[step] <= lots[sweep, pair, 0] * total:
                    step += 1
                value[pair] = samples[sweep, pair] = low + width * (step + lots[sweep, pair, 1])
