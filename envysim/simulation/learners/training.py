"""Q-learners train together on expected profits, with every seller's last list as the state.

The method is that of Calvano, Calzolari, Denicolò and Pastorello, "Artificial Intelligence,
Algorithmic Pricing, and Collusion", American Economic Review 110 (2020).
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim import size_limits
from envysim.compiling import kernel
from envysim.kernels.random import below, uniform
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.pricing.rivals.game import Game
from envysim.pricing.rivals.replies import Replier, policy_keys
from envysim.simulation.learners.settings import FEWER, QLearning, learner_lists
from envysim.simulation.policy import Policy
from envysim.simulation.streams import Floats

__all__ = ["STABLE_PERIODS", "StageGame", "Trained", "train"]

STABLE_PERIODS = 100_000  # without a change of strategy, after which training ends
_MOST_STATES, _MOST_VALUES = 100_000, 20_000_000
_MOST_PERIODS = 500_000_000
_PERIODS_AT_ONCE = 4_000_000  # so that Ctrl-C is seen
_ALL_DRAWS = 10_000_000  # arrivals, over all the states in which something can run out


class StageGame:
    """One round as a table: a state is a list for each seller, and all states are numbered.

    A seller who does not learn has the lists with which its policy replies to the others'.

    Args:
        market: The market from our side.
        policies: Each seller's, ours first; None for one who holds its prices.
        learners: The numbers of the Q-learners.
        replying: Whether the other sellers reply, or are taken to stay at their listed prices.

    Attributes:
        lists: For each seller, a row of ticks for each of its lists.
        shape: How many lists each seller has.
    """

    def __init__(
        self,
        market: Market,
        policies: Sequence[Policy | None],
        learners: Sequence[int],
        replying: bool,
    ) -> None:
        self.learners, self._market = list(learners), market
        self._holding = tuple(n for n, policy in enumerate(policies) if policy is None)
        self._game = game = Game(market)
        self.lists = [
            learner_lists(side) if number in learners else game.listed[None, span]
            for number, (side, span) in enumerate(zip(game.sides, game.spans, strict=True))
        ]
        self._check_size()
        self._repliers = {
            number: Replier(game, number, policy_keys(policy), self._holding)
            for number, policy in enumerate(policies)
            if replying and policy is not None and number not in learners
        }
        while self._add_replies():
            self._check_size()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.lists))

    def state_at(self, prices: Ints) -> int:
        """The state in which each seller's list is nearest to these prices."""
        pairs = zip(self.lists, self._game.spans, strict=True)
        nearest = [np.abs(lists - prices[span]).sum(axis=1).argmin() for lists, span in pairs]
        return int(np.ravel_multi_index(nearest, self.shape))

    @cached_property
    def prices(self) -> Ints:
        """All sellers' prices, by state."""
        return np.array([np.concatenate(lists) for lists in product(*self.lists)])

    @cached_property
    def payoffs(self) -> tuple[Floats, Floats, Floats]:
        """By state: each seller's expected profit, the consumers' surplus, and the envious."""
        draws = int(np.clip(_ALL_DRAWS // len(self.prices), 1_000, 20_000))
        game = Game(self._market, holding=self._holding, draws=draws)
        _, profits, surplus, envy = map(np.array, zip(*map(game.payoff, self.prices), strict=True))
        return profits, surplus, envy

    @cached_property
    def replies(self) -> Ints:
        """By seller and state, the list with which a seller who does not learn replies."""
        chosen = np.zeros((len(self.lists), len(self.prices)), dtype=np.int64)
        for number, reply in self._repliers.items():
            place = {row.tobytes(): place for place, row in enumerate(self.lists[number])}
            chosen[number] = [place[reply(prices).tobytes()] for prices in self.prices]
        return chosen

    def profits_of(self, seller: int) -> Floats:
        """One seller's profit, with an axis for each seller's lists."""
        return self.payoffs[0][:, seller].reshape(self.shape)

    def first_values(self, seller: int, discount: float) -> Floats:
        """What each of a seller's lists is worth for ever against uniformly random rivals."""
        by_list = np.moveaxis(self.profits_of(seller), seller, 0).reshape(self.shape[seller], -1)
        return by_list.mean(axis=1) / (1 - discount)

    def _add_replies(self) -> bool:
        """Add every reply that is not yet among a seller's lists. Was there any?"""
        before, states = self.shape, self.prices if self._repliers else ()
        for number, reply in self._repliers.items():
            self.lists[number] = np.unique([*self.lists[number], *map(reply, states)], axis=0)
        if self.shape != before:
            del self.prices
        return self.shape != before

    def _check_size(self) -> None:
        states = math.prod(self.shape)
        size_limits.refuse_above(states, _MOST_STATES, "states of prices", FEWER, "learner")
        values = states * max(self.shape) * len(self.shape)
        size_limits.refuse_above(values, _MOST_VALUES, "Q-values", FEWER, "learner")


class Trained(NamedTuple):
    """What the sellers learned.

    Attributes:
        strategies: By seller and state, the list that it posts next.
        state: The one in which training ended.
        converged: False if strategies were still changing when the periods ran out.
    """

    strategies: Ints
    state: int
    periods: int
    converged: bool


def train(game: StageGame, settings: Sequence[QLearning], seed: np.random.SeedSequence) -> Trained:
    """Let the learners play each other until no strategy has changed for `STABLE_PERIODS`.

    Args:
        game: The table of one round.
        settings: For each of its learners.
        seed: Of the first state and of the exploration.

    Returns:
        Every seller's strategy.
    """
    shape, states = np.array(game.shape), math.prod(game.shape)
    values = np.full((len(shape), states, shape.max()), -np.inf)
    strategies, rates = game.replies.copy(), np.zeros((4, len(shape)))
    for seller, own in zip(game.learners, settings, strict=True):
        first = game.first_values(seller, own.discount)
        values[seller, :, : len(first)], strategies[seller] = first, first.argmax()
        rates[:, seller] = own.rate, own.discount, math.exp(-own.decay), 1
    random = seed.generate_state(1, np.uint64).astype(np.uint64)
    state = int(seed.generate_state(3)[2]) % states
    periods = calm = 0
    while calm < STABLE_PERIODS and periods < _MOST_PERIODS:
        state, calm, played = _train(
            values, strategies, game.payoffs[0], shape, rates, random, state, calm
        )
        periods += played
    return Trained(strategies, state, periods, calm >= STABLE_PERIODS)


@kernel
def _train(
    values: Floats,
    strategies: Ints,
    profits: Floats,
    shape: Ints,
    rates: Floats,
    random: NDArray[np.uint64],
    state: int,
    calm: int,
) -> tuple[int, int, int]:
    """Play some periods. `strategies` holds each row's argmax, so a period seldom looks for it."""
    rate, discount, fading, exploring = rates[0], rates[1], rates[2], rates[3]
    chosen, played = np.zeros(len(shape), dtype=np.int64), 0
    while played < _PERIODS_AT_ONCE and calm < STABLE_PERIODS:
        played, calm, after = played + 1, calm + 1, 0
        for seller in range(len(shape)):
            action = strategies[seller, state]
            if exploring[seller] > 1e-18:  # any less is never drawn, and denormals are slow
                if uniform(random) < exploring[seller]:
                    action = below(random, shape[seller])
                exploring[seller] *= fading[seller]
            chosen[seller], after = action, after * shape[seller] + action
        for seller in range(len(shape)):
            if rate[seller] == 0:
                continue
            action, best = chosen[seller], strategies[seller, state]
            ahead = discount[seller] * values[seller, after, strategies[seller, after]]
            step = rate[seller] * (profits[after, seller] + ahead - values[seller, state, action])
            values[seller, state, action] += step
            if action == best and step < 0:
                for other in range(shape[seller]):
                    if values[seller, state, other] > values[seller, state, best]:
                        best = other
            elif values[seller, state, action] > values[seller, state, best]:
                best = action
            if best != strategies[seller, state]:
                strategies[seller, state], calm = best, 0
        state = after
    return state, calm, played
