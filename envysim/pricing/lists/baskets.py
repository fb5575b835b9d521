"""The search over lists with deals and discounts: its people, its stages, and the stock."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from envysim import clock, size_limits
from envysim.demand.baskets import dense, even_stream, fill_baskets, own_shoppers, visits
from envysim.demand.forecasts import Posting, free_items, play
from envysim.demand.protocol import CENTS, Demand
from envysim.demand.till import Shoppers
from envysim.errors import SolverError
from envysim.market.constraints import Exclusion, Variety
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.valuations import Valuations
from envysim.pricing.lists.annealing import Found, anneal, restarts
from envysim.pricing.lists.basket_evaluator import BasketEvaluator
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.lists.moves import aim
from envysim.pricing.lists.settings import Settings
from envysim.pricing.lists.walk import keep, new_walk

__all__ = ["BasketSearch", "menu_of"]

_ROUGH_ROWS, _FINE_ROWS = 1_200, 18_000  # people for the restarts, and for the last stages
_ROUGH_MOVES, _FINE_MOVES, _FEWEST_MOVES = 1_000, 60, 20  # for each offer
_ROUGH_WORK, _FINE_WORK = (8e6, 1.5e8), 9e7  # the least and the most, in about 10 nanoseconds
_FINE_REACHES = (0.1, 0.01, 0.0005)
_HOT, _COLD, _WARM = 0.7, 0.015, 0.2  # in one row's typical margins
_RUGGEDNESS = 16  # over the root of the rows, it adds to _HOT: few people leave deep local optima
_HINT_ROWS = 400
_BANDWIDTH = 0.5  # times the spread of log values and respondents^(−1/5), as in Silverman's rule
_STOCK_ROUNDS, _STOCK_ARRIVALS = (20, 200), 100_000
_SERVICE = (1.0, 0.85, 0.7, 0.5)  # of the newsvendor's level: some who miss an item take another


class BasketSearch:
    """One search for the best posting, with the interface of `ExpectedSearch`.

    Args:
        market, demand, settings, rng: As for `ExpectedSearch`.
        allows_envy: Whether people of a true table may be turned away, at the settings' penalty.

    Attributes:
        posting: The best so far.
    """

    def __init__(
        self,
        market: Market,
        demand: Demand,
        settings: Settings,
        rng: np.random.Generator,
        *,
        allows_envy: bool = False,
    ) -> None:
        self._market, self._demand, self._settings, self._rng = market, demand, settings, rng
        self._forbids_envy = demand.is_exact and not allows_envy
        self.posting = Posting.of_plenty(market, np.full(len(market.offers), NOT_OFFERED))
        self.rounds = 1

    def best(
        self, starts: Sequence[Posting] = (), report: Callable[[float], None] = lambda done: None
    ) -> Posting:
        """Anneal on some of the people from the best start, and then cool on all of them."""
        market, menu, ours = self._market, menu_of(self._market), len(self._market.items)
        given = [start.prices for start in starts] or [self._plain_list(menu)]
        given += [market.price_space.current] * (market.current is not None)
        lists = [nearest_list(menu, prices) for prices in given]
        top = np.maximum(self._demand.highest_values()[:ours], 1.35 * market.cost_ticks)
        deepest = max((own.shares[-1] for own in market.rules.discounts.values()), default=0)
        reach = market.offers.dearest(top / (1 - deepest / TICKS))
        reach[market.offers.n_priced :] = TICKS
        reach = np.minimum(reach, size_limits.AMOUNT * TICKS).astype(np.int64)
        self._walk = new_walk(menu, self._rng, lists[0], reach)

        few, everybody = self._people()
        rough = self._evaluator(few)
        fine = rough if few is everybody else self._evaluator(everybody)
        found = [self._valued(fine, prices) for prices in lists]
        start = max(found, key=lambda one: one.value)
        self._note(start)
        hot = _WARM if starts and self._settings.effort < 1 else _HOT
        hot = self._stake(few) * (hot + _RUGGEDNESS / math.sqrt(len(few.people) + 1))
        self._walk.parameters["reach"] = 0.3
        least, most = _ROUGH_WORK
        work = max(self._work(rough, _ROUGH_MOVES, most), least * min(self._settings.effort, 1))
        with clock.share(0.7):
            cold, start = self._stake(few) * _COLD, self._valued(rough, start.prices)
            last = restarts([rough], start, work, hot, cold, report=self._note)
        for stage, step in enumerate(_FINE_REACHES if self._demand.is_exact else _FINE_REACHES[:2]):
            report(0.7 + 0.1 * stage)
            self._walk.parameters["reach"], cold = step, self._stake(everybody) * _COLD * step
            with clock.share(0.5):
                cooled = anneal(fine, last, self._work(fine, _FINE_MOVES, _FINE_WORK), cold, cold)
            found.append(cooled)
            last = cooled if math.isfinite(cooled.value) else Found(0, self._walk.prices.copy())
        best = max(found, key=lambda one: one.value)
        if not math.isfinite(best.value):
            raise SolverError(
                "No list was found that keeps to the price rules and the limits, with every deal "
                "on it saving something. Loosen prices.offer or prices.max_changes, or let some "
                "people go without, with an envy penalty (--envy-penalty)."
            )
        self._note(self._tidied(fine, best))
        return self.posting if self._demand.is_exact else self.stock_for(self.posting.prices)

    def stock_for(self, prices: Ints) -> Posting:
        """A list with the best of some newsvendor quantities, cut down to the limits."""
        market, demand, ours = self._market, self._demand, len(self._market.items)
        self.posting = Posting.of_plenty(market, prices)
        if market.made_to_order or free_items(market).all() or not demand.population:
            return self.posting
        plenty = np.full(ours, market.population)
        baskets, _ = fill_baskets(market, even_stream(market, demand.rows)[0], prices)
        fetched = baskets.total(ours, baskets.paid) * market.price_space.kept[:ours]
        each = fetched / np.maximum(baskets.total(ours), 1e-9)
        level = np.clip(1 - market.cost_ticks / np.maximum(each, 1), 0, 1)
        size = int(np.clip(_STOCK_ARRIVALS // demand.arrivals, *_STOCK_ROUNDS))
        rounds = demand.draw(size, self._rng, np.ones(len(market.all_items), dtype=bool))
        wanted = np.sort(play(market, rounds, Posting(prices, plenty)).sales[:, :ours], axis=0)
        wanted = wanted.mean(axis=0) + demand.steadiness * (wanted - wanted.mean(axis=0))
        tried = []
        for service in _SERVICE:
            copies = wanted[np.rint(level * service * (size - 1)).astype(int), np.arange(ours)]
            copies = market.supply.fit(np.rint(copies).astype(np.int64), each - market.cost_ticks)
            tried.append(Posting.of_stock(market, prices, copies))
        charges = np.array([0, 1, -self._settings.envy_penalty / TICKS])
        self.posting = max(tried, key=lambda one: play(market, rounds, one).means @ charges)
        return self.posting

    def _note(self, found: Found) -> Found:
        if math.isfinite(found.value):
            self.posting = Posting.of_plenty(self._market, found.prices)
        return found

    def _plain_list(self, menu: Market) -> Ints:
        """Each item halfway from its cost to its top value, and no deal or discount."""
        prices = (menu.cost_ticks + menu.valuations.top_value) // 2 // self._unit * self._unit
        return np.where(np.arange(len(prices)) < len(self._market.items), prices, NOT_OFFERED)

    @property
    def _unit(self) -> int:
        """In a true table, somebody is just indifferent at a best price, which fixes its digits."""
        market = self._market
        if not self._demand.is_exact:
            usual = np.median(market.valuations.value) if market.valuations.n_pairs else TICKS
            return 10 ** int(math.log10(max(min(usual / 100, TICKS // 100), 1)))
        amounts = [
            *market.rival_price_ticks.clip(0),
            *(gap for _, gap in market.price_space.ladders),
        ]
        amounts += [market.offers.coin] * bool(market.rules.discounts)
        return math.gcd(market.all_valuations.unit, *map(int, amounts))

    def _people(self) -> tuple[Shoppers, Shoppers]:
        market, demand = self._market, self._demand
        if demand.is_exact:
            everybody = own_shoppers(market)
        elif demand.rows.scale is not None and not demand.is_blurred:
            everybody = even_stream(market, demand.rows, _FINE_ROWS)[0]
        else:
            everybody = self._smoothed()
        if len(everybody.people) <= _ROUGH_ROWS:
            return everybody, everybody
        few = everybody.take(self._rng.permutation(len(everybody.people))[:_ROUGH_ROWS])
        factor = everybody.people.sum() / (few.people.sum() or 1)
        return few._replace(people=few.people * factor), everybody

    def _smoothed(self) -> Shoppers:
        """Drawn people. A kernel blurs a sample's answers, which stay as round as they were."""
        market, demand, rng = self._market, self._demand, self._rng
        size, table = -(-_FINE_ROWS // max(demand.arrivals, 1)), demand.rows.table
        rounds = demand.draw(size, rng, np.ones(table.n_items, dtype=bool), exact=True)
        (wants, queue, block, group), row = rounds, rounds.queue.row
        values = dense(wants, table.n_items, np.nan)[row]
        if demand.respondents and not demand.is_blurred and np.any(table.value > 0):
            logs = np.log(np.where(values > 0, values, np.nan))[:, table.top_value > 0]
            logs = logs[:, np.isfinite(logs).any(axis=0)]
            spread = float(np.nanstd(logs - np.nanmean(logs, axis=0)))
            width = _BANDWIDTH * min(spread, 0.5) * demand.rows.effective_size**-0.2
            values *= np.exp(width * rng.standard_normal(values.shape))
            values = np.rint(values / table.unit) * table.unit
        scale = None if wants.scale is None else wants.scale[row]
        assert group is not None
        people = np.full(len(row), block / size)
        return Shoppers(visits(market, values, scale, queue.luck), people, group[row])

    def _margin(self) -> float:
        table = self._market.valuations
        margins = np.abs(table.value - self._market.cost_ticks[table.item])
        return max(float(margins.mean()) if len(margins) else 0.0, 1.0)

    def _stake(self, shoppers: Shoppers) -> float:
        return self._margin() * max(
            float(shoppers.people.sum()) / max(len(shoppers.people), 1), 1e-9
        )

    def _work(self, evaluator: BasketEvaluator, moves: int, most: float) -> float:
        each = evaluator.move_work * len(self._market.offers)
        return self._settings.effort * max(min(moves * each, most), _FEWEST_MOVES * each) + 1

    def _evaluator(self, shoppers: Shoppers) -> BasketEvaluator:
        market, demand, settings = self._market, self._demand, self._settings
        unknown = demand.population / demand.rows.effective_size if demand.respondents else 0
        worth = self._margin() * demand.population * market.offers.n_categories / 2
        return BasketEvaluator(
            market,
            self._walk,
            shoppers,
            self._margin(),
            is_steered=demand.is_exact,
            forbids_envy=self._forbids_envy,
            envy_cost=settings.envy_penalty + 0.03 * self._margin() * (not demand.is_exact),
            change_cost=settings.change_cost(worth),
            spread=(1 + unknown) * (not demand.is_exact and not market.made_to_order),
            unit=self._unit,
            precision=0 if demand.is_exact else CENTS,
        )

    @staticmethod
    def _valued(evaluator: BasketEvaluator, prices: Ints) -> Found:
        evaluator.load(Found(0, prices))
        return Found(evaluator.best.value, evaluator.walk.prices.copy())

    def _tidied(self, evaluator: BasketEvaluator, best: Found) -> Found:
        """The list with each offer as it is today, or else withdrawn, where that loses nothing."""
        walk, today, ours = self._walk, self._market.price_space.current, len(self._market.items)
        best = self._valued(evaluator, best.prices)
        sold = evaluator.sold
        for entry in reversed(range(len(today))):
            is_idle = entry >= ours or not sold[entry]
            for price in dict.fromkeys([int(today[entry]), NOT_OFFERED] if is_idle else []):
                if best.prices[entry] == price:
                    break
                if aim(walk, entry, price):
                    keep(walk)
                    tried = self._valued(evaluator, walk.prices.copy())
                    if tried.value > best.value - 0.5:
                        best = tried
                        break
                    self._valued(evaluator, best.prices)
        return best


def menu_of(market: Market) -> Market:
    """A plain market whose items are the offers, for the code that keeps a list to the rules."""
    table, offers = market.valuations, market.offers
    rows = np.arange(0, table.n_rows, 1 + table.n_rows // _HINT_ROWS)
    values = np.vstack((dense(table.take(rows, rows), table.n_items), table.top_value))
    values = np.minimum(offers.dearest(values), size_limits.AMOUNT * TICKS).astype(np.int64)
    values[:, offers.n_priced :] = TICKS // 10
    row, entry = values.nonzero()
    hints = Valuations.from_pairs(row, entry, values[row, entry], [1] * len(values), len(offers))
    limits = [
        replace(rule, items=rule.items or market.items)
        for rule in market.constraints
        if isinstance(rule, Variety | Exclusion)
    ]
    return Market(
        hints,
        [str(row) for row in range(len(values))],
        offers.names,
        costs=market.price_space.costs / TICKS,
        constraints=limits,
        prices=market.list_rules,
    )
