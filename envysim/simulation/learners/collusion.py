"""The Q-learners of one run: their training, and how far what they learn is collusion."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from envysim.errors import InputError
from envysim.market.competitors import US
from envysim.market.digest import digest_of
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.simulation.columns import COLLUSION, CUT_ROUND
from envysim.simulation.learners.settings import QLearning, learner_lists, read_learner
from envysim.simulation.learners.training import StageGame, Trained, train
from envysim.simulation.memo import Memo
from envysim.simulation.policy import Policy

if TYPE_CHECKING:
    from envysim.simulation.model import MarketModel

__all__ = ["QLearners"]

_GAMES_OF_ALL_RUNS = Memo(4)
_NO_ROOM = 0.01  # where one owner would gain less than this share, collusion has no measure


class QLearners:
    """All of a model's Q-learners. They train when the first of them has to post.

    Args:
        market: The first market.
        policies: Each seller's, ours first; None for one who holds its prices.
        seed: Of the training.

    Attributes:
        settings: Of each Q-learner, by the seller's number.
        game: The table of one round, if there is any Q-learner.
    """

    def __init__(
        self, market: Market, policies: Sequence[Policy | None], seed: np.random.SeedSequence
    ) -> None:
        read = [own and own.learner is not None and read_learner(own.learner) for own in policies]
        self.settings = {n: own for n, own in enumerate(read) if isinstance(own, QLearning)}
        self._seed, self._trains = seed, any(own.train for own in self.settings.values())
        learning = [own for own in read if own]
        for number, name in enumerate((US, *market.competitors)):
            if read[number] and number not in self.settings:
                learner_lists(market.seen_by(name) if number else market)  # to refuse it at once
        if self.settings and market.season is not None:
            raise InputError(
                "A Q-learner does not see how much of a season's stock is left.",
                remedy='Use kind = "thompson", or take out market.season.',
                key=("learner",),
            )
        if self._trains and not all(isinstance(own, QLearning) and own.train for own in learning):
            raise InputError(
                "Q-learners cannot train ahead against a seller who learns in the rounds.",
                remedy="Give every Q-learner train = false.",
                key=("learner", "train"),
            )
        if self.settings:
            parts = [market.digest, *(None if read[n] else own for n, own in enumerate(policies))]
            key = market.digest and digest_of([*map(repr, parts), *self.settings, self._trains])
            self.game: StageGame = _GAMES_OF_ALL_RUNS.result(
                key, lambda: StageGame(market, policies, list(self.settings), self._trains)
            )
        self._after_cut: list[int] = []

    @cached_property
    def trained(self) -> Trained:
        """What they learned."""
        return train(self.game, list(self.settings.values()), self._seed)

    @property
    def reporters(self) -> dict[str, Callable[[MarketModel], float]]:
        """The measures of collusion, which need two trained learners."""
        names = COLLUSION if self._trains and len(self.settings) > 1 else ()
        return {name: partial(self._measure, name) for name in names}

    def _measure(self, name: str, model: MarketModel) -> float:
        """One measure for the round last played. Each is an expectation at its prices."""
        game, (profits, surplus, envy) = self.game, self.game.payoffs
        if name in ("cutter_price", "others_price"):
            first, *others = game.learners
            lists = np.unravel_index(self._state_after_cut(model.round), game.shape)
            whose = [first] if name == "cutter_price" else others
            prices = np.concatenate([game.lists[n][lists[n]] for n in whose])
            offered = prices[prices != NOT_OFFERED]
            return round(offered.mean() / TICKS, 6) if len(offered) else math.nan
        state, competing = game.state_at(model._world.posted), self._competing
        if name == "competitive_envy":
            return round(envy[competing].mean(), 6)
        if name == "consumer_loss_share":
            usual = surplus[competing].mean()
            return round(1 - surplus[state] / usual, 6) if usual > 0 else math.nan
        least, most = self._profit_range
        if most - least <= _NO_ROOM * abs(most):
            return math.nan
        return round((profits[state, game.learners].sum() - least) / (most - least), 6)

    @cached_property
    def _competing(self) -> list[int]:
        """The states in which one-round best replies, made in turn from the lowest lists, end.

        That is the Nash equilibrium with the lowest prices, or else the cycle that they enter.
        """
        seen, state = dict[int, list[int]](), 0
        while state not in seen:
            start, seen[state] = state, []
            for seller in range(len(self.game.shape)):
                seen[start].append(state := self._with_best_reply(state, seller))
        turns = list(seen.values())[list(seen).index(state) :]
        return [state for turn in turns for state in turn]

    @cached_property
    def _profit_range(self) -> tuple[float, float]:
        """The learners' joint profit when they compete, and the most that one owner could earn."""
        game = self.game
        joint = game.payoffs[0][:, game.learners].sum(axis=1)
        is_at_rest = np.indices(game.shape).reshape(game.replies.shape) == game.replies
        is_at_rest[game.learners] = True
        least = joint[self._competing].mean()
        return least, joint[is_at_rest.all(axis=0)].max(initial=least)

    def _with_best_reply(self, state: int, seller: int) -> int:
        game = self.game
        lists: list[Any] = list(np.unravel_index(state, game.shape))
        lists[seller] = slice(None)
        best = game.profits_of(seller)[tuple(lists)].argmax()
        lists[seller] = best if seller in game.learners else game.replies[seller, state]
        return int(np.ravel_multi_index(lists, game.shape))

    def _state_after_cut(self, round: int) -> int:
        """Had the first learner been forced to its one-round best reply in `CUT_ROUND`."""
        path, trained = self._after_cut, self.trained
        while len(path) < round:
            lists = trained.strategies[:, path[-1] if path else trained.state]
            state = int(np.ravel_multi_index(lists, self.game.shape))
            is_forced = len(path) + 1 == CUT_ROUND
            path.append(self._with_best_reply(state, self.game.learners[0]) if is_forced else state)
        return path[round - 1]
