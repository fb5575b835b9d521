"""The search over price lists for logit demand with stock to spare, where profit has a formula."""

import numpy as np

from envysim import clock
from envysim.compiling import inlined, lean_kernel
from envysim.demand.choices import Floats, Rows
from envysim.demand.logit import Odds, best_alone, commit, odds_of, reprice, roll_back
from envysim.kernels.records import NONE, Records, filled, record
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.lists.annealing import Found, anneal, restarts
from envysim.pricing.lists.moves import aim
from envysim.pricing.lists.ranges import assortments
from envysim.pricing.lists.settings import Settings
from envysim.pricing.lists.smooth_moves import any_move, steer
from envysim.pricing.lists.walk import Walk, accepts, keep, n_changed, set_prices, undo

__all__ = ["search_logit"]

_PARAMETERS = record("", "", "precision change_cost fixed best")
_ROUGH_ROWS = 800  # enough to find the line and its rough prices
_ROUGH_MOVES, _FINE_MOVES = 1_500, 100  # for each item on offer
_ROUGH_WORK, _FINE_WORK = 60_000_000, 25_000_000  # the most, in units of about 10 nanoseconds
_FINE_REACHES = (0.2, 0.03, 0.004)
_HOT, _COLD, _FROZEN = 0.03, 1e-4, 1e-13  # as shares of an item's profit
_EXCHANGES, _DROPPED, _TRIED = 6, 8, 3


def search_logit(
    market: Market, walk: Walk, rows: Rows, scale: Floats, settings: Settings, is_warm: bool
) -> Ints:
    """The list of the highest expected profit, from the walk's own.

    Args:
        market: The costs, rivals and rules.
        walk: Where to begin.
        rows: The people.
        scale: Each row's logit scale, in ticks.
        settings: The effort and the precision.
        is_warm: Whether the walk's list is a good one already.

    Returns:
        Our prices.
    """
    step = -(-len(scale) // _ROUGH_ROWS)
    # A stride would meet the same one of each respondent's draws, so each stretch gives any row.
    some = np.arange(0, len(scale), step)
    some = np.minimum(
        some + np.random.default_rng(0).integers(step, size=len(some)), len(scale) - 1
    )
    rough = _Evaluator(market, walk, rows.take(some) if step > 1 else rows, scale[some], settings)
    has_choice = bool(assortments(market) or market.fixed_cost_ticks.any())
    with clock.share(0.7):
        found = rough.opening(is_warm, has_choice)
        for _ in range(_EXCHANGES if has_choice else 0):
            before, found = found, rough.cooled(rough.exchanged(found), _FINE_REACHES[0])
            if clock.expired() or np.array_equal(
                *(f.prices == NOT_OFFERED for f in (before, found))
            ):
                break
        walk.parameters["reach"], profit = 0.6, rough.item_profit(found)
        work = rough.work(found, _ROUGH_MOVES, _ROUGH_WORK)
        found = restarts([rough], found, work, _HOT * profit, _COLD * profit)
    fine = _Evaluator(market, walk, rows, scale, settings) if step > 1 else rough
    for number, reach in enumerate(_FINE_REACHES):
        with clock.share(1 / (len(_FINE_REACHES) - number)):
            found = fine.cooled(found, reach)
            if has_choice and not number and not clock.expired():
                found = fine.exchanged(found)
    return found.prices


class _Evaluator:
    """Expected profit in ticks, less a charge for each change to today's list."""

    def __init__(
        self, market: Market, walk: Walk, rows: Rows, scale: Floats, settings: Settings
    ) -> None:
        kept = market.price_space.kept
        self.walk, self._settings = walk, settings
        self._odds = odds_of(rows, scale, market.rival_price_ticks, kept, market.cost_ticks)
        self._fixed = np.where(market.supply.most > 0, market.fixed_cost_ticks, 0.0)
        self._odds.items["end"] = np.where(
            market.supply.most > 0, self._odds.items["end"], self._odds.items["first"]
        )
        self._parameters = filled(_PARAMETERS, 1, precision=settings.precision)
        self._best = walk.prices.copy()
        self._move_work = 30 + 3 * rows.table.n_pairs / rows.table.n_items
        top = rows.table.top_value[: len(kept)] + 5 * np.median(scale)
        high = np.minimum(
            np.maximum(top, market.cost_ticks / kept + scale.max()), walk.items["high"]
        )
        self._ends = np.clip(market.cost_ticks / kept, walk.items["low"], high), high

    @property
    def best(self) -> Found:
        return Found(float(self._parameters["best"][0]), self._best.copy())

    def load(self, found: Found) -> None:
        set_prices(self.walk, found.prices)
        _take_up(self.walk, self._odds, self._fixed, self._parameters, self._best)

    def run(self, work: int) -> None:
        _run(
            self.walk,
            self._odds,
            self._fixed,
            self._parameters,
            self._best,
            1 + work // int(self._move_work),
        )

    def item_profit(self, found: Found) -> float:
        return max(abs(found.value), 1) / max(int((found.prices != NOT_OFFERED).sum()), 1)

    def work(self, found: Found, moves: int, most: int) -> float:
        on_offer = max(int((found.prices != NOT_OFFERED).sum()), 2)
        return self._settings.effort * min(on_offer * moves * self._move_work, most)

    def opening(self, is_warm: bool, has_choice: bool) -> Found:
        """The walk's list or, if that is better, each item at its best price when alone."""
        given = self.walk.prices.copy()
        prices, gains = self._additions()
        self.walk.items["usual"] = prices
        self.load(Found(0, given))
        found = self.best
        if not (is_warm or has_choice):
            steer(self.walk, np.where(gains > 0, prices, NOT_OFFERED), self._settings.precision)
            self.load(Found(0, self.walk.prices.copy()))
            found = max(found, self.best, key=lambda one: one.value)
        self._parameters["change_cost"] = self._settings.change_cost(found.value)
        self.load(found)
        return self.best

    def cooled(self, found: Found, reach: float) -> Found:
        """The list after small steps that are all for the better."""
        self.walk.parameters["reach"], cold = reach, _FROZEN * self.item_profit(found)
        self._parameters["change_cost"] = self._settings.change_cost(found.value)
        return anneal(self, found, max(self.work(found, _FINE_MOVES, _FINE_WORK), 1), cold, cold)

    def exchanged(self, found: Found) -> Found:
        """The list after the best candidates were tried beside its items, and in place of each."""
        self.load(found)
        self.walk.parameters["temperature"] = 0
        weakest = np.random.default_rng(0).permutation(np.flatnonzero(found.prices != NOT_OFFERED))
        for dropped in (NONE, *weakest[:_DROPPED].tolist()):
            if clock.expired():
                break
            if dropped != NONE:
                reprice(self._odds, dropped, NOT_OFFERED)
            prices, gains = self._additions()
            roll_back(self._odds)
            features = self.walk.items["features"]
            for kept in set(np.flatnonzero(self.walk.prices != NOT_OFFERED).tolist()) - {dropped}:
                gains[(features & ~features[kept] != 0) & (features[kept] & ~features != 0)] = 0
            for item in np.argsort(-gains, kind="stable")[:_TRIED].tolist():
                if gains[item] > 0 and item != dropped:
                    state = self.walk, self._odds, self._fixed, self._parameters, self._best
                    _exchange(*state, dropped, item, prices[item])
        return self.best

    def _additions(self) -> tuple[Ints, Floats]:
        prices, gains = best_alone(self._odds, *self._ends)
        unit = 10 ** np.floor(np.log10(np.maximum(prices * self._settings.precision * 10, 1)))
        return (np.rint(prices / unit) * unit).astype(np.int64), gains - self._fixed


@lean_kernel
def _take_up(walk: Walk, odds: Odds, fixed: Floats, parameters: Records, best: Ints) -> None:
    parameters[0].fixed = 0.0
    for item in range(len(best)):
        best[item] = walk.prices[item]
        parameters[0].fixed += fixed[item] if best[item] != NOT_OFFERED else 0.0
        if odds.items[item].price != best[item]:
            reprice(odds, item, best[item])
    commit(odds)
    parameters[0].best = _objective(walk, odds, parameters)


@lean_kernel
def _run(
    walk: Walk, odds: Odds, fixed: Floats, parameters: Records, best: Ints, moves: int
) -> None:
    for _ in range(moves):
        before = _objective(walk, odds, parameters)
        if any_move(walk, parameters[0].precision):
            _decide(walk, odds, fixed, parameters, best, before)


@lean_kernel
def _exchange(
    walk: Walk,
    odds: Odds,
    fixed: Floats,
    parameters: Records,
    best: Ints,
    dropped: int,
    added: int,
    price: int,
) -> None:
    before = _objective(walk, odds, parameters)
    if (dropped == NONE or aim(walk, dropped, NOT_OFFERED)) and aim(walk, added, price):
        _decide(walk, odds, fixed, parameters, best, before)


@lean_kernel
def _decide(
    walk: Walk, odds: Odds, fixed: Floats, parameters: Records, best: Ints, before: float
) -> None:
    """Evaluate the open move, and keep it or undo it."""
    paid = parameters[0].fixed
    for step in range(n_changed(walk)):
        item = walk.changed[step]
        price, was = walk.prices[item], walk.before[item]
        if price != was:
            reprice(odds, item, price)
            opened = int(was == NOT_OFFERED) - int(price == NOT_OFFERED)
            parameters[0].fixed += fixed[item] * opened
    after = _objective(walk, odds, parameters)
    if not accepts(walk, after - before):
        parameters[0].fixed = paid
        roll_back(odds)
        undo(walk)
        return
    commit(odds)
    keep(walk)
    if after > parameters[0].best:
        parameters[0].best = after
        for item in range(len(best)):
            best[item] = walk.prices[item]


@inlined
def _objective(walk: Walk, odds: Odds, parameters: Records) -> float:
    charged = parameters[0].change_cost * walk.parameters[0].changes
    return float(odds.tally[0].margin - parameters[0].fixed - charged)
