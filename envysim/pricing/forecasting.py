"""The forecasts of any lists in one market, all on the same draws."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from envysim import clock
from envysim.demand.choices import Floats
from envysim.demand.corrections import as_answered, possible, shifted, unplayed
from envysim.demand.expectation import expect
from envysim.demand.forecasts import (
    ENDS,
    Outcomes,
    Posting,
    batches,
    can_run_out,
    needed,
    outcomes,
    played,
    summary,
)
from envysim.demand.protocol import Demand, Rounds
from envysim.errors import NoPlanError
from envysim.market.forecast import Forecast
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.context import Context
from envysim.pricing.lists.choosing import search_for
from envysim.pricing.lists.ranges import is_legal
from envysim.pricing.lists.settings import Settings
from envysim.pricing.optimism import PROFIT, Method, Optimism, cross_validate
from envysim.tables.words import counted

__all__ = ["Forecaster"]

_FOLD_EFFORT = 0.2  # of a default search, for each fold
_FEW_ITEMS = 100  # up to here, rounds hold the values for every item, offered or not
_MOST_KEPT = 32  # lists whose rounds are remembered
_COVER = 2  # the most stock for each copy that is expected to sell, in a quick estimate
_DUST = 1e-9
_ENOUGH = 20  # respondents, for a range that holds about as often as it says
# A gain varies more than resampled respondents show where a limit bends the profit, since the
# search then picks the luckiest side of the bend; and where the rows were not smoothed.
_WIDER = 1.2
_BINDING = 0.02  # the share of the people who miss their first choice, where a limit counts
# A sample twice as large cuts errors by 1 − 1/√2. Half of the optimism is profit lost to them.
_HALVED = 1 - math.sqrt(0.5)

_NO_TIME = (
    "The time ran out before the method was tried on data that it had not seen. So the profits, "
    "today's too, may be off by a few percent, and any gain is lowered by its standard error."
)
_TOO_FEW = "One respondent cannot tell how others differ, so the forecast and its range say little."
_FEW = "With a sample worth only {size}, the profit lies outside its range more often than stated."


class Forecaster:
    """What lists earn under a demand that is uncertain.

    A forecast depends on the list and the market alone, and on no seed. Its work is fixed, and a
    time limit cuts only `test` short.

    Args:
        market: The costs, limits and rivals, and today's list.
        demand: The people.
        effort: Below 1, fewer rounds are drawn.

    Attributes:
        optimism: What `test` found; None before that, and where there is nothing to test.
    """

    def __init__(self, market: Market, demand: Demand, effort: float = 1.0) -> None:
        self.market, self.demand, self._effort = market, demand, min(effort, 1)
        self.optimism: Optimism | None = None
        self._is_settled = self._is_late = False
        self._stocks: dict[bytes, Posting] = {}
        self._known: dict[bytes, Outcomes] = {}
        self._baseline: Forecaster | None = None
        self._first: tuple[bytes, Rounds] | None = None
        self._near: tuple[Posting, Floats, Floats, Floats] | None = None
        everything = Posting.of_plenty(market, np.zeros(len(market.offers), dtype=np.int64))
        is_limited = can_run_out(market, everything)
        # Where nothing runs out, the respondents' own choices give an unbiased mean. A gain is a
        # small difference of two means, though, and smoothing takes much of the noise out of it.
        is_smoothed = is_limited or demand.is_blurred or market.current is not None
        self._basis = demand if is_smoothed or not demand.is_smoothed else demand.like(demand.rows)

    @cached_property
    def today(self) -> Posting | None:
        """Today's list with its best stock, if the market has one."""
        market = self.market
        return None if market.current is None else self.stocked(market.price_space.current)

    @cached_property
    def can_keep_today(self) -> bool:
        """Whether there is a list today, and the rules allow it."""
        market = self.market
        return market.current is not None and is_legal(market, market.price_space.current)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know about every forecast."""
        notes, asked = [_NO_TIME] * self._is_late, self.demand.respondents
        if asked is not None and asked < 2:
            notes.append(_TOO_FEW)
        elif asked and (size := round(self.demand.rows.effective_size)) < _ENOUGH:
            notes.append(_FEW.format(size=counted(size, "respondent")))
        return tuple(notes)

    def stocked(self, prices: Ints) -> Posting:
        """A list with the stock that earns the most at its prices."""
        if (key := prices.tobytes()) not in self._stocks:
            rng = np.random.default_rng(0)
            with clock.lifted():
                search = search_for(self.market, self.demand, Settings(self._effort), rng)
                self._stocks[key] = search.stock_for(prices.copy())
        return self._stocks[key]

    def test(self, context: Context | None = None, method: Method | None = None) -> Self:
        """Cross-validate our own search, once; or, in a new forecaster, some other method.

        A test that a time limit hurried is run again for a new call, which has a `context`. Without
        one it stands, so that whatever is said about a plan rests on the plan's own test.
        """
        if context is None and (self.optimism or self._is_late):
            return self
        context = context or Context(np.random.default_rng(0))
        if method is not None:
            other = type(self)(self.market, self.demand, self._effort)
            other._stocks, other._known = self._stocks, self._known
            other._cross_validate(context, method)
            if other.optimism:  # that method's list bears all of its own optimism
                other.optimism = other.optimism._replace(expected=-math.inf, expected_gain=None)
            return other
        if not self._is_settled and not (self.optimism and clock.is_limited()):
            self._cross_validate(context, self._search)
        return self

    def after(self, market: Market, demand: Demand, prices: Ints, before: Ints) -> Self:
        """A changed market's forecaster, in which `prices` keep the optimism that `before` has.

        A second cross-validation would differ by more than most changes do.
        """
        other = type(self)(market, demand, self._effort)
        other._is_settled = other._is_late = self._is_late
        if self.optimism and demand.folds():
            other._is_settled = True
            factor = market.population / max(self.market.population, 1)
            old = self._played(self.stocked(before)).profit.mean()
            new = other._played(other.stocked(prices)).profit.mean()
            other.optimism = self.optimism.moved(
                factor, new + factor * (self.optimism.expected - old)
            )
            if market.current is None:
                other.optimism = other.optimism._replace(expected_gain=None)
        return other

    def against(self, market: Market, prices: Ints) -> Self:
        """As `after`, for a change that `prices` bring about. Gains count from today as it is."""
        other = self.after(market, self.demand, prices, prices)
        other._baseline = self
        return other

    def forecast(self, posting: Posting) -> Forecast:
        """A list's figures and their ranges, net of the optimism that it bears."""
        made, plain = self._levels(posting), self._played(posting)
        before = self._baseline or self
        if today := before.today:
            gain = made.profit - before._levels(today).profit
            low, high = gain + np.quantile(self._gain_errors(posting, today), ENDS)
            gain, low, high = (round(float(figure), 6) + 0.0 for figure in (gain, low, high))
            made = replace(made, gain=gain, gain_low=low, gain_high=high)
        if self.optimism is None:
            return made
        made = replace(made, optimism=round(float(plain.profit.mean()) - made.profit, 6) + 0.0)
        if made.respondents is None:
            return made
        lost = max(self.optimism.amount, 0) + self._cost_of_doubt(posting, plain)
        return replace(made, larger_survey=round(_HALVED * lost, 6))

    def difference(self, near: Posting, prices: Ints) -> Floats:
        """How much more revenue, profit and envy a list brings than another near it, quickly.

        Stock follows demand in proportion, and only the first batch of rounds is played. Without
        stock, and where that batch is all of them, this is the difference of the two forecasts.
        """
        market = self.market
        if self._near is None or self._near[0] is not near:
            quick, whole = self._played(near, quick=True).means, self._played(near).means
            self._near = near, quick, whole, near.stock / (self._wanted(near.prices) + 1e-9)
        _, quick, whole, cover = self._near
        posting = Posting.of_plenty(market, prices)
        if not market.made_to_order:
            wanted = self._wanted(prices) * np.where(near.stock > 0, np.minimum(cover, _COVER), 1)
            stock = market.supply.fit(np.rint(wanted).astype(np.int64), prices[: len(wanted)])
            posting = Posting.of_stock(market, prices, stock)
        change = self._played(posting, quick=True).means - quick
        profit = whole[PROFIT] + change[PROFIT]
        return change + self._shift(posting, profit) - self._shift(near, whole[PROFIT])

    def _wanted(self, prices: Ints) -> Floats:
        plenty = np.full(len(self.market.items), self.market.population)
        return expect(self.market, prices, plenty, self.demand.rows).sales[: len(plenty)]

    def _search(self, demand: Demand, rng: np.random.Generator) -> Posting:
        settings = Settings.for_demand(self.market, demand, _FOLD_EFFORT)
        return search_for(self.market, demand, settings, rng).best()

    def _cross_validate(self, context: Context, method: Method) -> None:
        try:
            self.optimism = cross_validate(
                self.market,
                self.demand,
                method,
                context,
                is_smoothed=self._basis.is_smoothed,
                from_today=self.can_keep_today,
            )
        except NoPlanError:  # rules that contradict each other leave only typed lists
            self._is_settled = True
            return
        self._is_late = self.optimism is None and bool(self.demand.folds())
        self._is_settled = not clock.is_limited()

    @property
    def _played_today(self) -> Outcomes | None:
        before = self._baseline or self
        return before.today and before._played(before.today)

    def _played(self, posting: Posting, *, quick: bool = False) -> Outcomes:
        """A list's rounds. Drawing costs more than playing, so today's shares the first call."""
        if quick:
            return self._play([posting], batch_count=1)[0]
        due = {_key(one): one for one in (self.today, posting) if one}
        due = {key: one for key, one in due.items() if key not in self._known}
        if due:
            self._known.update(zip(due, self._play([*due.values()]), strict=True))
        found = self._known[_key(posting)]
        if len(self._known) > _MOST_KEPT:
            self._known.clear()
        return found

    def _play(self, postings: list[Posting], batch_count: int | None = None) -> list[Outcomes]:
        """Each batch of rounds has a fixed seed, and the first batch is kept."""
        market, demand, items = self.market, self._basis, self._items(postings)
        sizes = batches(demand, items, self._effort)
        if self._first is None or self._first[0] != items.tobytes():
            self._first = items.tobytes(), demand.draw(sizes[0], np.random.default_rng(0), items)
        rounds = (
            demand.draw(size, np.random.default_rng(number), items) if number else self._first[1]
            for number, size in enumerate(sizes[:batch_count])
        )
        return played(market, demand, postings, rounds)

    def _items(self, postings: list[Posting]) -> NDArray[np.bool_]:
        """Among very many candidates, only the items in use are drawn."""
        size, demand = len(self.market.all_items), self._basis
        if size <= _FEW_ITEMS or demand.is_smoothed or demand.is_blurred:
            return np.ones(size, dtype=bool)
        return needed(self.market, [*postings, *filter(None, [self.today])])

    def _is_today(self, posting: Posting) -> bool:
        return self.today is not None and np.array_equal(posting.prices, self.today.prices)

    def _weight(self, posting: Posting, profit: float) -> float:
        today = self._played_today
        if self.optimism is None or self._is_today(posting):
            return 0.0
        return self.optimism.weight(profit, float(today.profit.mean()) if today else 0.0)

    def _shift(self, posting: Posting, profit: float) -> Floats:
        if self.optimism is None:
            return np.zeros(3)
        return self.optimism.shift(self._weight(posting, profit))

    def _levels(self, posting: Posting) -> Forecast:
        """A list's forecast without its gain."""
        market, plain, today = self.market, self._played(posting), self._played_today
        shifts = self._fit_errors(posting, len(plain.profit))
        if self.optimism:
            weight = self._weight(posting, float(plain.profit.mean()))
            shifts += self.optimism.shift(weight)[:, None]
            if self.demand.respondents is not None:
                errors = self.optimism.errors(min(weight, 1) if today else 1, len(plain.profit))
                shifts += unplayed(plain.profit, errors[PROFIT]) * errors
        elif self._is_late and today:
            gains = plain.profit - today.profit
            shifts[:2] -= min(gains.std(), max(gains.mean(), 0))
        found = shifted(plain, shifts)
        if self._basis.is_smoothed and market.made_to_order and not self._basis.is_blurred:
            found = as_answered(market, posting, found)
        made = possible(market, posting, summary(market, posting, found), plain)
        return replace(made, respondents=self.demand.respondents)

    def _gain_errors(self, posting: Posting, today: Posting) -> Floats:
        """By round, how far the gain over today's list is from its mean.

        Smoothed people hide how much a gain depends on who was asked. So a sample's spread is at
        least that of its own respondents, under the Bayesian bootstrap.
        """
        basis, sides = self._basis, ((self, posting), (self._baseline or self, today))
        size = len(self._played(posting).profit)
        new, old = (
            side._played(one).profit + side._fit_errors(one, size)[PROFIT] for side, one in sides
        )
        errors = new - old - (new - old).mean()
        if basis.respondents is None or errors.std() < _DUST:
            return errors
        spread = errors.std()
        if basis.is_smoothed:
            asked, effort = basis.like(basis.rows), self._effort / 2
            items = self._items([posting, today])
            rng, gains = np.random.default_rng(0), []
            for rounds in (asked.draw(n, rng, items) for n in batches(asked, items, effort)):
                new, old = (played(s.market, asked, [one], [rounds])[0].profit for s, one in sides)
                gains.append(new - old)
            spread = max(spread, np.concatenate(gains).std())
        missing = max(side._played(one).envy.mean() for side, one in sides)
        if missing > _BINDING * self.market.population or not basis.is_smoothed:
            spread *= _WIDER
        return errors * (spread / errors.std())

    def _fit_errors(self, posting: Posting, rounds: int) -> Floats:
        """By figure and round, how far one of the demand's alternatives is from their mean."""
        if not self.demand.alternatives:
            return np.zeros((3, rounds))
        found = [expect(self.market, *posting, rows) for rows in self.demand.alternatives]
        figures = np.array([(one.revenue, one.profit, one.envy) for one in found])
        figures = np.resize(figures, (rounds, 3))
        return (figures - figures.mean(axis=0)).T

    def _cost_of_doubt(self, posting: Posting, plain: Outcomes) -> float:
        """What stock loses because nobody knows how large each item's demand is."""
        if not can_run_out(self.market, posting) or np.all(posting.prices == NOT_OFFERED):
            return 0.0
        rng, effort = np.random.default_rng(0), 0.25 * self._effort
        (known,) = outcomes(self.market, self._basis, [posting], rng, effort, exact=True)
        return max(float(known.profit.mean() - plain.profit.mean()), 0.0)


def _key(posting: Posting) -> bytes:
    return posting.prices.tobytes() + posting.stock.tobytes()
