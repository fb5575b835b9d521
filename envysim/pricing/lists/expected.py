"""The list and stock of the highest expected profit: which searches run, and for how long."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim import clock, size_limits
from envysim.demand.choices import Floats
from envysim.demand.expectation import expect
from envysim.demand.forecasts import Posting, can_run_out, free_items, needed, play, sold_out
from envysim.demand.incremental import lines_of
from envysim.demand.protocol import Demand, Rounds
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.pricing.lists.accounts import Costing
from envysim.pricing.lists.annealing import Found, anneal
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.lists.logit_evaluator import search_logit
from envysim.pricing.lists.ranges import assortments
from envysim.pricing.lists.settings import Settings
from envysim.pricing.lists.smooth_moves import steer
from envysim.pricing.lists.stock_evaluator import StockEvaluator
from envysim.pricing.lists.tatonnement import clearing_prices
from envysim.pricing.lists.walk import new_walk, set_prices

__all__ = ["ExpectedSearch"]


class _Stage(NamedTuple):
    share_of_rounds: float
    moves: int  # for each item
    hot: float  # as a share of an item's profit
    reach: float  # of a price step, as a share of the price
    cooling: float = 0.1  # its last temperature, as a share of the first


# Few rounds find the rough shape quickly. Each stage draws its own, so that no one's luck is
# fitted for long, and the last has enough to set prices and stock finely.
_STAGES = (
    _Stage(1 / 16, 400, 0.02, 0.3),
    _Stage(1 / 16, 400, 0.01, 0.2),
    _Stage(1 / 8, 400, 0.005, 0.15),
    _Stage(1 / 3, 200, 0.001, 0.1),
    _Stage(1, 120, 0.0001, 0.06),
)
# Known people with doubtful values leave a rugged objective, which needs a hotter, longer search.
_RUGGED_STAGES = (
    _Stage(1 / 16, 900, 0.05, 0.3, 0.3),
    _Stage(1 / 16, 900, 0.02, 0.2, 0.3),
    _Stage(1 / 8, 600, 0.01, 0.15, 0.3),
    _Stage(1 / 3, 250, 0.004, 0.1, 0.3),
    _Stage(1, 120, 0.001, 0.06, 0.3),
)
_PAIRS, _MOST_PAIRS, _ROUNDS = 1_000_000, 8_000_000, (12, 768)
_PEOPLE_A_RESPONDENT, _FEWEST_PEOPLE = 30, 20_000  # in the last stage, where no stock is chosen
_DEPTH = (10, 3)  # how many items a person considers, of those on offer and of the others
_MANY_ITEMS, _FEW_ITEMS = 60, 30  # more items afford fewer moves each, and fewer need fewer
_MOST_CANDIDATES = 200  # beyond this, a line is chosen by the formula for logit
_SHARPNESS = 0.03  # the logit scale that stands in for none, as a share of a usual value
_STIFFNESS, _STIFFENING = 5.0, 30.0
_ENVY_AVERSION = 0.01  # of the mean price: a plan never makes people envious for next to nothing
_CLUTTER = 1e-4  # of an item's profit: nor does it offer what nobody buys
_QUANTILES = (0.5, 0.7, 0.3, 0.85, 0.95)  # the likeliest first, in case time runs out
# A list with one margin is preferred within a standard error of the profit, up to this share.
_SIMPLER, _COMMON_MARGINS = 0.025, 24
_AMPLE_SALES, _AMPLE_ROOM = 20, 1.05


class ExpectedSearch:
    """One search for the best posting for a demand, under a market's costs, limits and rules.

    Attributes:
        posting: The best so far; it keeps to every limit and rule.
        rounds: How many rounds the last stage is tuned on.
    """

    def __init__(
        self, market: Market, demand: Demand, settings: Settings, rng: np.random.Generator
    ) -> None:
        self._market, self._demand, self._settings, self._rng = market, demand, settings, rng
        self._accounts, self._ours = Costing(market, demand), len(market.items)
        self._candidates = market.supply.most > 0
        self.posting = Posting(
            np.full(self._ours, NOT_OFFERED), np.zeros(self._ours, dtype=np.int64)
        )
        self.rounds = 0

    def best(
        self, starts: Sequence[Posting] = (), report: Callable[[float], None] = lambda done: None
    ) -> Posting:
        """Search prices and stock, from the best of some feasible postings or else from scratch.

        Args:
            starts: Their prices need not keep to the rules.
            report: Hears what share of the search is done.

        Returns:
            The posting, without the prices that nobody can buy at.
        """
        return _without_sold_out(self._market, self._best(starts, report))

    def _best(self, starts: Sequence[Posting], report: Callable[[float], None]) -> Posting:
        market, rows, accounts = self._market, self._demand.rows, self._accounts
        given = [start.prices for start in starts] or [market.price_space.current]
        self._walk = new_walk(market, self._rng, nearest_list(market, given[-1]), self._reach())
        self.posting = self._stocked(self._walk.prices.copy())
        if not (rows.table.n_pairs and self._demand.population and self._candidates.any()):
            return self.posting
        is_wide = rows.table.n_pairs > _MOST_CANDIDATES * rows.table.n_rows
        if rows.scale is not None or (not starts and (is_wide or assortments(market))):
            with clock.share(0.6 if accounts.has_stock or rows.scale is None else 0.9):
                self.posting = self._stocked(self._by_formula(bool(starts)))
            report(0.5)
            if rows.scale is not None and self._formula_holds():
                return self.stock_for(self.posting.prices) if accounts.has_stock else self.posting
            starts = [*starts, self.posting]
        if is_wide and assortments(market):
            self._candidates &= np.any([s.prices != NOT_OFFERED for s in starts], axis=0)
        with clock.share(0.2):
            start = self._opening(starts)
        is_rugged = self._demand.is_blurred and not self._demand.respondents
        self._search(start, _RUGGED_STAGES if is_rugged else _STAGES, report)
        if accounts.books.parameters["is_pooled"][0] and not clock.expired():
            # A shared limit makes a ridge of the objective, and annealing can end beside its top.
            rounds = self._draw(math.ceil(self.rounds / 4))
            self.posting = max(self.posting, start, key=lambda one: self._worth(one, rounds))
        is_plain = not (accounts.has_stock or market.current or market.fixed_costs)
        if (
            self._demand.is_smoothed
            and is_plain
            and not (clock.expired() or can_run_out(market, self.posting))
        ):
            self.posting = self._simplest()
        return self.posting

    def stock_for(self, prices: Ints) -> Posting:
        """The best stock for a list, whether that keeps to the rules or not."""
        market, demand = self._market, self._demand
        self.posting, offered = self._stocked(prices), prices != NOT_OFFERED
        if market.made_to_order or free_items(market)[offered].all() or not demand.population:
            return self.posting
        self._walk = new_walk(market, self._rng, prices, self._reach())
        self._candidates = offered
        self._accounts.books.parameters["holds_prices"] = 1
        stages: Sequence[_Stage] = [each._replace(moves=each.moves // 3) for each in _STAGES[-2:]]
        wanted = self._wanted(prices)
        ample = np.minimum(np.rint(wanted).astype(np.int64), market.cap_counts)
        if not market.supply.allows(ample):
            stages = _STAGES  # the best mix may then be far from what is wanted
        stock = self._search(self.posting, stages, lambda done: None).stock
        if demand.steadiness < 1 and not demand.is_doubted:
            # Blocks swing more than the people whom they stand for, and need more in reserve.
            is_near = np.abs(stock - wanted) < 4 * np.sqrt(demand.block * (wanted + demand.block))
            steadier = np.rint(wanted + demand.steadiness * (stock - wanted)).astype(np.int64)
            stock = market.supply.fit(np.where(is_near, steadier, stock))
        self.posting = Posting(prices, stock)
        return self.posting

    def _reach(self) -> Ints:
        top = np.maximum(
            self._demand.highest_values()[: self._ours], 1.35 * self._market.cost_ticks
        )
        return np.minimum(top, size_limits.AMOUNT * TICKS).astype(np.int64)

    def _by_formula(self, is_warm: bool) -> Ints:
        rows = self._demand.rows
        usual = _SHARPNESS * np.abs(rows.table.value).mean() + 1
        scale = np.full(rows.table.n_rows, usual) if rows.scale is None else rows.scale
        return search_logit(self._market, self._walk, rows, scale, self._settings, is_warm)

    def _formula_holds(self) -> bool:
        """Whether limits leave room, and sales are so many that leftovers hardly move a price."""
        market, posting = self._market, self.posting
        if self._demand.is_blurred:
            return False
        if not can_run_out(market, posting):
            return True
        wanted = self._wanted(posting.prices)
        is_ample = wanted.sum() >= _AMPLE_SALES * np.count_nonzero(posting.prices != NOT_OFFERED)
        most = np.minimum(np.ceil(_AMPLE_ROOM * wanted + 3 * np.sqrt(wanted)), market.population)
        is_priced = self._settings.envy_penalty > 0 and not market.made_to_order
        fits = market.supply.allows(most.astype(np.int64))
        return fits and (is_ample or market.made_to_order) and not is_priced

    def _wanted(self, prices: Ints) -> Floats:
        """What would sell of each item if nothing ran out."""
        market = self._market
        plenty = np.full(self._ours, market.population)
        ahead = market.replace(made_to_order=False) if market.made_to_order else market
        return expect(ahead, prices, plenty, self._demand.rows).sales[: self._ours]

    def _stocked(self, prices: Ints, wanted: Floats | None = None) -> Posting:
        """A list with as much stock as is wanted and the limits allow."""
        accounts = self._accounts
        if wanted is None:
            wanted = self._wanted(prices) if accounts.has_stock else np.zeros(self._ours)
        blocks = accounts.in_blocks(Posting(prices, np.rint(wanted + self._demand.block / 3)))
        return accounts.posting(prices, blocks)

    def _draw(self, size: int) -> Rounds:
        rivals = needed(self._market, [self.posting])[self._ours :]
        exact = not self._accounts.has_stock and not self._accounts.books.parameters["is_pooled"][0]
        return self._demand.draw(size, self._rng, np.append(self._candidates, rivals), exact=exact)

    def _opening(self, starts: Sequence[Posting]) -> Posting:
        """The best of the starts or of some plain lists, also with the limits priced in."""
        rounds = self._draw(math.ceil(self._schedule() / 16))
        tried: list[tuple[Ints, Ints | None]] = [*starts]
        if not starts:
            tried = [(prices, None) for prices in (*self._plain_lists(), self.posting.prices)]
        best = self._best_of(tried, rounds)
        if (raised := clearing_prices(self._market, best.prices, self._wanted)) is None:
            return best
        return self._best_of([best, (raised, None)], rounds)

    def _best_of(self, tried: Sequence[tuple[Ints, Ints | None]], rounds: Rounds) -> Posting:
        """Each list is brought within the rules, and stocked for its demand if it has no stock."""
        market, walk, best, most = self._market, self._walk, self.posting, -np.inf
        for prices, stock in tried:
            steer(walk, prices, self._settings.precision)
            prices = walk.prices.copy()
            if stock is None and self._accounts.has_stock:
                plenty = Posting(prices, np.full(self._ours, market.population))
                wanted = play(market, rounds, plenty).sales.mean(axis=0)[: self._ours]
            else:
                wanted = np.zeros(self._ours) if stock is None else stock - self._demand.block / 3
            posting = self._stocked(prices, wanted)
            if (worth := self._worth(posting, rounds)) > most:
                best, most = posting, worth
            if clock.expired():
                break
        return best

    def _worth(self, posting: Posting, rounds: Rounds) -> float:
        _, profit, envy = play(self._market, rounds, posting).means
        return profit - envy * self._settings.envy_penalty / TICKS

    def _simplest(self) -> Posting:
        """The best list with one margin for all, unless the searched one is clearly better."""
        market, walk, searched = self._market, self._walk, self.posting
        rounds = self._draw(self._schedule())
        floor = (market.cost_ticks / market.price_space.kept).astype(np.int64)
        margins = (searched.prices - floor)[searched.prices != NOT_OFFERED]
        if len(margins) < 2:
            return searched
        low, high = np.quantile(margins, (0.1, 0.7)) * (0.9, 1)
        unit = 10 ** max(math.floor(math.log10(max(high, 1))) - 1, 0)
        tried = np.unique(np.rint(np.linspace(low, high, _COMMON_MARGINS) / unit).astype(np.int64))
        doubt = min(self._demand.rows.effective_size**-0.5, _SIMPLER)
        best, most = searched, play(market, rounds, searched).profit.mean() * (1 - doubt)
        for margin in (tried * unit).tolist():
            steer(walk, np.where(self._candidates, floor + margin, NOT_OFFERED), 0.0)
            posting = self._stocked(walk.prices.copy())
            if (profit := play(market, rounds, posting).profit.mean()) > most:
                best, most = posting, profit
        return best

    def _plain_lists(self) -> list[Ints]:
        """One margin for all items, each item at one quantile of its values, and lists between."""
        market = self._market
        table = self._demand.rows.only(np.arange(len(market.all_items)) < self._ours).table
        floor = market.cost_ticks / market.price_space.kept
        over = table.with_values(table.value - floor[table.item].astype(np.int64))
        if not over.n_pairs:
            return []
        sizes, lists = np.diff(over.item_start)[: self._ours], []
        for level in _QUANTILES:
            common = np.quantile(over.best_value[over.best_value > 0], level)
            places = over.item_start[: self._ours] + ((1 - level) * sizes).astype(np.int64)
            own = over.value[over.by_item[np.minimum(places, over.n_pairs - 1)]]
            for margin in ((common + own) / 2, own, common):
                prices = (floor + margin).astype(np.int64)
                lists.append(np.where((sizes > 0) & self._candidates, prices, NOT_OFFERED))
        return lists

    def _schedule(self) -> int:
        """The rounds of the last stage."""
        demand, settings, table = self._demand, self._settings, self._demand.rows.table
        if settings.samples:
            return settings.samples
        wishes = np.minimum(np.diff(table.row_start), sum(_DEPTH)).mean() if table.n_rows else 0
        pairs, (fewest, most) = max(demand.arrivals * max(wishes, 1), 1), _ROUNDS
        rounds = min(_PAIRS / pairs, most)
        if not self._accounts.has_stock and not demand.is_blurred:
            people = max(_PEOPLE_A_RESPONDENT * demand.rows.n_respondents, _FEWEST_PEOPLE)
            rounds, fewest = min(rounds, people / max(demand.arrivals, 1)), 1
        rounds = max(rounds * math.sqrt(settings.effort), fewest)
        return math.ceil(min(rounds, _MOST_PAIRS / pairs, 10 * most))

    def _search(
        self, start: Posting, stages: Sequence[_Stage], report: Callable[[float], None]
    ) -> Posting:
        accounts, settings, walk = self._accounts, self._settings, self._walk
        self.posting, self.rounds = start, self._schedule()
        found = Found(0, start.prices, accounts.in_blocks(start))
        parameters = accounts.books.parameters
        items = max(int(self._candidates.sum()), 1)
        pace = math.sqrt(settings.effort) * min(
            max(items / _FEW_ITEMS, 0.4), 1, _MANY_ITEMS / items
        )
        if settings.effort < 0.2:  # a start that is good already
            stages = stages[-3::2]
        evaluator = None
        for done, stage in enumerate(stages):
            if clock.expired():
                break
            with clock.share(1 / (len(stages) - done)):
                size = max(math.ceil(stage.share_of_rounds * self.rounds), min(self.rounds // 6, 8))
                evaluator = self._evaluator(found, size, stage.reach)
                worth = self._charge(evaluator, found)
                walk.parameters["reach"], hot = stage.reach, stage.hot * worth / items
                work = evaluator.move_work * max(stage.moves * items * pace, 64)
                if stage is not stages[-1] or not len(accounts.books.limits):
                    anneal(evaluator, found, work, hot, hot * stage.cooling)
                    found = evaluator.latest
                else:
                    found = self._finish(evaluator, found, work, hot * stage.cooling)
            self.posting = accounts.posting(found.prices, found.state)
            report((done + 1) / len(stages))
        if evaluator and not parameters["holds_prices"][0]:
            evaluator.load(found)
            set_prices(walk, found.prices)
            is_kept = (evaluator.sold > 0) | (found.prices == self._market.price_space.current)
            steer(walk, np.where(is_kept, found.prices, NOT_OFFERED), 0.0)
            self.posting = accounts.posting(walk.prices.copy(), found.state * (walk.prices >= 0))
        return self.posting

    def _finish(self, evaluator: StockEvaluator, found: Found, work: float, cold: float) -> Found:
        """Draw the walk within the limits, and then use what room is left."""
        parameters, best = self._accounts.books.parameters, []
        for share, stiffening in ((0.45, _STIFFENING), (0.25, 1)):
            with clock.share(0.45):
                best.append(anneal(evaluator, found, share * work, cold, cold))
            found, parameters["stiffness"] = evaluator.latest, parameters["stiffness"] * stiffening
        parameters["is_strict"] = 1
        evaluator.load(
            found._replace(state=self._accounts.within_limits(found.prices, found.state))
        )
        found = max(evaluator.latest, *best, key=lambda one: one.value)
        anneal(evaluator, found, 0.3 * work, cold, cold)
        return evaluator.latest

    def _evaluator(self, found: Found, size: int, reach: float) -> StockEvaluator:
        offered: NDArray[np.bool_] = found.prices != NOT_OFFERED
        usual = self._walk.items["usual"]
        usual[offered] = found.prices[offered]
        holds_prices = self._accounts.books.parameters["holds_prices"][0]
        near = usual * (1 if holds_prices else 0.9 - 1.5 * reach)
        rivals = self._market.rival_price_ticks
        lines = lines_of(self._draw(size), rivals, near.astype(float), offered, _DEPTH, self._rng)
        return StockEvaluator(self._walk, lines, self._accounts)

    def _charge(self, evaluator: StockEvaluator, found: Found) -> float:
        """Set the charges in proportion to what the list earns, and return that."""
        parameters, settings, demand = self._accounts.books.parameters, self._settings, self._demand
        parameters["stiffness"], parameters["precision"] = 1, settings.precision
        evaluator.load(found)
        sold = evaluator.sold * demand.block / evaluator.rounds
        revenue = float(sold @ np.maximum(found.prices, 0))
        usual = float(self._walk.items["usual"].mean())
        worth = max(abs(evaluator.latest.value), 0.1 * revenue, 0.01 * usual * demand.block, 1)
        parameters["stiffness"] = _STIFFNESS * worth
        aversion = _ENVY_AVERSION * revenue / max(sold.sum(), 1)
        parameters["envy_cost"] = settings.envy_penalty + aversion
        parameters["change_cost"] = settings.change_cost(worth)
        parameters["offer_cost"] = _CLUTTER * worth / self._ours
        return worth


def _without_sold_out(market: Market, posting: Posting) -> Posting:
    """A posting without the prices that nobody can buy at, as far as the rules let them go."""
    space, prices = market.price_space, posting.prices.copy()
    for item in np.flatnonzero(sold_out(market, posting) & ~space.must_offer).tolist():
        prices[item] = NOT_OFFERED
        if space.max_changes is not None and np.sum(prices != space.current) > space.max_changes:
            prices[item] = posting.prices[item]
    return Posting(prices, posting.stock * (prices != NOT_OFFERED))
