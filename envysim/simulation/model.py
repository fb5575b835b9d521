"""The model: one policy, in one replication of a market, round after round."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import partial
from typing import Any

import mesa
import numpy as np
import pandas as pd

from envysim import size_limits
from envysim.errors import EnvysimError, InputError, unknown
from envysim.market.market import Market
from envysim.market.money import TICKS, from_ticks
from envysim.pricing.hedging.ranges import check_whole
from envysim.simulation.beliefs import View
from envysim.simulation.consumer import ConsumerAgent, all_plain
from envysim.simulation.dynamics import Dynamics, as_settings
from envysim.simulation.measures import Outcomes
from envysim.simulation.people import People
from envysim.simulation.planner import check_policy
from envysim.simulation.policy import Policy
from envysim.simulation.records import Day, Recorder, Records, Reporters, item_names
from envysim.simulation.seller import SellerAgent
from envysim.simulation.shopping import Floor
from envysim.simulation.streams import Streams
from envysim.simulation.world import Today, World
from envysim.simulation.yardsticks import MOST_PAIRS_EVERY_ROUND, Yardsticks

__all__ = ["MarketModel", "check_agent_classes"]

_TIE_RULES = ("seller", "random")


class MarketModel(mesa.Model):
    """One seller and a `ConsumerAgent` for each person. Each step is a round.

    Models with the same market, dynamics, seed and replication meet the same consumers and the
    same random events, whatever their policies. The keywords are those of a scenario file.

    Attributes:
        round: The round being played or last played; 0 before the first.
        seller, consumers: The agent, and the list of agents.
        params: Free settings for a user's own agents.
        measures: The last round's row of `records().rounds`, as a dict.
        notes: What a user should know about the run.

    >>> market = Market.from_array([[4, 1], [3, 2]], items=["loaf", "bun"], caps=1)
    >>> MarketModel(market, Policy(algorithm="peel"), rounds=2).run().rounds.revenue.tolist()
    [6.0, 6.0]
    """

    def __init__(
        self,
        market: Market,
        policy: Policy | Mapping[str, Any] | None = None,
        *,
        dynamics: Dynamics | Mapping[str, Any] | None = None,
        rounds: int = 12,
        seed: int = 0,
        replication: int = 1,
        ties: str = "seller",
        regret: bool = False,
        welfare_share: bool | None = None,
        record_consumers: bool = False,
        params: Mapping[str, Any] | None = None,
        consumer: type[ConsumerAgent] | None = None,
        seller: type[SellerAgent] | None = None,
        reporters: Reporters | None = None,
    ) -> None:
        _check_arguments(market, rounds, seed, replication, ties)
        check_agent_classes(consumer, seller)
        super().__init__(rng=int(seed))
        self.policy = as_settings(Policy, policy or {}, "policy")
        self.dynamics = as_settings(Dynamics, dynamics or {}, "dynamics")
        check_policy(self.policy, market)
        self.round, self.rounds, self.replication, self.ties = 0, rounds, replication, ties
        self.params = deepcopy(dict(params or {}))
        self.measures: dict[str, Any] = {}
        self.notes: list[str] = []

        self.streams = Streams(int(seed), int(replication))
        self._world = World(market, self.dynamics, self.streams)
        self.today: Today = self._world.today
        self.floor: Floor | None = None
        self._day: Day | None = None
        welfare = self._affords_welfare(market) if welfare_share is None else welfare_share
        self._yardsticks = Yardsticks(self.dynamics, self.streams, welfare, regret)
        values = market.valuations.value if market.valuations.n_pairs else np.zeros(1, np.int64)
        self._value_range = from_ticks(values.min()), from_ticks(values.max())

        self._consumer_class = consumer or ConsumerAgent
        recorded = self._consumer_class.recorded if record_consumers else None
        self._recorder = Recorder(reporters or {}, regret, recorded)
        self.datacollector = self._recorder.collector
        self._agents_so_far = 0
        self._gone: set[int] = set()
        self._reseed()
        self.consumers: list[ConsumerAgent] = []
        self.seller = (seller or SellerAgent)(self)
        self._admit()
        self._broken = False
        self.step = partial(self._unless_broken, self.step)  # type: ignore[method-assign]

    @property
    def market(self) -> Market:
        """The true market of this round's shoppers."""
        return self.today.market

    def step(self) -> None:
        """Play a round: the world moves, the seller plans and produces, the consumers shop."""
        self.round += 1
        self._reseed()
        self._move_world()
        self.seller.step()
        floor, made = self.seller.open_shop()
        self._shop(floor)
        outcomes = Outcomes.of(floor)
        sold = outcomes.sold(len(made))
        carried = self.seller.close_shop(floor, sold)
        assert self.seller.current_plan is not None
        self._day = Day(
            floor,
            outcomes,
            self.seller.current_plan,
            made,
            sold,
            carried,
            self._yardsticks.best_welfare(self.today),
            self._yardsticks.informed_plan(self.today, self.round),
        )
        self._recorder.record(self, self._day)
        if self.round >= self.rounds:
            self.running = False

    def run(self) -> Records:
        """Play the rounds that are left, and return the records."""
        self.run_model()
        return self.records()

    def records(self) -> Records:
        """The tables of the rounds played so far."""
        return self._recorder.tables(self.policy.name, self.replication)

    def envy(self) -> pd.DataFrame:
        """Who envied what in the last round, the most envious first. None is buying nothing."""
        if self._day is None:
            return pd.DataFrame(columns=["consumer", "holds", "envies", "amount"])
        outcomes, today = self._day.outcomes, self._day.floor.today
        order = np.argsort(-outcomes.envy, kind="stable")[: np.count_nonzero(outcomes.envy)]
        envious = outcomes.among(order)
        return pd.DataFrame(
            {
                "consumer": [today.people.names[place] for place in envious.place.tolist()],
                "holds": item_names(today.shop.items, envious.item),
                "envies": item_names(today.shop.items, envious.favourite),
                "amount": envious.envy / TICKS,
            }
        )

    def view(self, blind: bool) -> View:
        """What the seller's belief may look at in this round."""
        rng = self.streams.rng("belief", self.round)
        truth = None if blind else (self.today, self.streams)
        return View(self.round, self.today.shop, self._value_range, rng, truth)

    def dismiss(self, consumer: ConsumerAgent) -> None:
        """Note that a consumer has left, as `ConsumerAgent.remove` does."""
        self._gone.add(consumer.person)

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 counts agents in a global table, which would keep every model alive.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None) is not None:
            self._agents_so_far += 1
            agent.unique_id = self._agents_so_far
        super().register_agent(agent)

    def _unless_broken(self, step: Callable[[], None]) -> None:
        # After a step has raised, Mesa 3.5 would skip later ones in silence.
        if self._broken:
            raise EnvysimError(f"Round {self.round} failed part of the way. Build a new model.")
        self._broken = True
        step()
        self._broken = False

    def _reseed(self) -> None:
        """Start Mesa's generators afresh, so that one round's use does not shift the next."""
        rng = self.streams.rng("agents", self.round)
        self.random.seed(int(rng.integers(2**63)))
        self.rng.bit_generator.state = rng.bit_generator.state

    def _move_world(self) -> None:
        before: People = self.today.people
        self._world.advance(self.round, self._gone)
        today = self._world.today
        if today.people.person is not before.person:
            stays = np.isin(before.person, today.people.person)
            for place in np.flatnonzero(~stays).tolist():
                if self.consumers[place].person not in self._gone:
                    self.consumers[place].remove()
                self.consumers[place]._vacate()
            self.consumers = [self.consumers[place] for place in np.flatnonzero(stays).tolist()]
            for place, consumer in enumerate(self.consumers):
                consumer._place = place
        self._gone.clear()
        self.today, self.floor = today, None
        self._admit()

    def _admit(self) -> None:
        for person in self.today.people.person[len(self.consumers) :].tolist():
            self.consumers.append(self._consumer_class(self, person))

    def _shop(self, floor: Floor) -> None:
        """Like `shuffle_do("step")`, but in an order that is the same under every policy."""
        self.floor = floor
        if not self._gone and all_plain(self.consumers):
            floor.sell_to_all(self.ties == "seller")
            return
        for place in floor.queue.tolist():
            consumer = self.consumers[place]
            if consumer.person not in self._gone:
                consumer.step()

    def _affords_welfare(self, market: Market) -> bool:
        table = market.valuations
        pairs = table.demand.sum() if self.dynamics.moves_people else table.n_pairs
        if self.dynamics.moves_every_round and pairs > MOST_PAIRS_EVERY_ROUND:
            self.notes.append(
                "welfare_share is left empty, as this large market would have to be solved again "
                "in every round. Set simulation.welfare_share = true to measure it."
            )
            return False
        return True


def check_agent_classes(consumer: object, seller: object) -> None:
    """Raise an `InputError` unless each is None or a subclass of its agent."""
    for name, given, base in (
        ("consumer", consumer, ConsumerAgent),
        ("seller", seller, SellerAgent),
    ):
        if given is not None and not (isinstance(given, type) and issubclass(given, base)):
            raise InputError(f"{name} is {given!r}. Give a subclass of {base.__name__}.")


def _check_arguments(market: Market, rounds: int, seed: int, replication: int, ties: str) -> None:
    if not isinstance(market, Market):
        raise InputError(f"market is {market!r}. Give a Market, such as load_market returns.")
    check_whole("rounds", rounds, 1, size_limits.ROUNDS)
    check_whole("seed", seed)
    check_whole("replication", replication)
    if ties not in _TIE_RULES:
        raise unknown("tie rule", ties, _TIE_RULES, "ties")
