"""The model: one policy, in one replication of a market, round after round."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd

from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.market.money import TICKS
from envysim.simulation import social
from envysim.simulation.accounts import Outcomes, Round
from envysim.simulation.arguments import (
    as_seed,
    check_arguments,
    check_baskets,
    check_class,
    rival_policy,
)
from envysim.simulation.base import BaseModel, batch_iteration, overridable
from envysim.simulation.baskets import BasketMarketplace, BasketOutcomes
from envysim.simulation.beliefs import View
from envysim.simulation.benchmarks import MOST_PAIRS_EVERY_ROUND, Benchmarks
from envysim.simulation.consumer import ConsumerAgent, all_plain
from envysim.simulation.dynamics import Dynamics, as_settings
from envysim.simulation.learners.collusion import QLearners
from envysim.simulation.marketplace import Marketplace
from envysim.simulation.measures import Trade
from envysim.simulation.others import Others
from envysim.simulation.planner import check_policy
from envysim.simulation.policy import Policy
from envysim.simulation.records import Collector, Records, Reporters
from envysim.simulation.samples import SAMPLE_NOTE
from envysim.simulation.season import SeasonRun, check_season
from envysim.simulation.seller import SellerAgent
from envysim.simulation.streams import Streams
from envysim.simulation.values import Changes
from envysim.simulation.world import Today, World

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["MarketModel"]

_ROUNDS = 12
_TO_SELL = (
    "but sells nothing. Assign it to model.seller to replace ours, or add one to the market's "
    "competitors: {'prices': {…}, 'policy': {'seller': CLASS}}."
)
_TO_SHOP = "but has no values and does not shop. To add a shopper, call model.add_consumer(like)."


class MarketModel(BaseModel):
    """A `SellerAgent` for us and each competitor, and a `ConsumerAgent` for each person.

    Each step is a round. Models with the same market, dynamics, seed and replication meet the same
    consumers and the same random events, whatever their policies.

    Args:
        market: The first market. A competitor's `policy` says how it acts.
        policy: How our seller acts.
        dynamics: What changes between rounds.
        rounds, ties, regret, welfare_share, record_consumers: As in a scenario's `[simulation]`.
        seed, rng: Either seeds the run; `rng` may also be a generator. A seed of None is random.
        replication: Each number gives other random events. By default 1, or under
            `mesa.batch_run` the number of the iteration.
        params: Free settings for a user's own agents.
        consumer: A subclass of `ConsumerAgent`.
        seller: A subclass of `SellerAgent` for us, unless the policy names its own.
        reporters: Further columns by name: a function of the model, or one of its attributes.

    Attributes:
        round: The round being played or last played; 0 before the first.
        consumers: The list of consumers.
        graph: With word of mouth, the NetworkX graph of who hears whom, by name.
        notes: What a user should know about the run.

    >>> market = Market.from_array([[4, 1], [3, 2]], items=["loaf", "bun"], caps=1)
    >>> MarketModel(market, Policy(algorithm="peel"), rounds=2).run().rounds.revenue.tolist()
    [6.0, 6.0]
    """

    graph: "nx.Graph | None" = None

    def __init__(
        self,
        market: Market,
        policy: Policy | Mapping[str, Any] | None = None,
        *,
        dynamics: Dynamics | Mapping[str, Any] | None = None,
        rounds: int = _ROUNDS,
        seed: int | None = 0,
        rng: int | np.random.Generator | np.random.SeedSequence | None = None,
        replication: int | None = None,
        ties: str = "seller",
        regret: bool = False,
        welfare_share: bool | None = None,
        record_consumers: bool = False,
        params: Mapping[str, Any] | None = None,
        consumer: type[ConsumerAgent] | None = None,
        seller: type[SellerAgent] | None = None,
        reporters: Reporters | None = None,
    ) -> None:
        if rng is not None and seed not in (0, None):
            raise InputError("seed and rng both seed the model. Give one of them.")
        self._first_seed = as_seed(seed if rng is None else rng)
        self.replication = 1 + batch_iteration() if replication is None else replication
        check_arguments(market, rounds, self.replication, ties)
        check_class("consumer", consumer, ConsumerAgent)
        check_class("seller", seller, SellerAgent)
        super().__init__(self._first_seed)
        self._others = Others()
        self._unannounced: list[mesa.Agent] = []
        self.policy = as_settings(Policy, policy or {}, "policy")
        self.dynamics = as_settings(Dynamics, dynamics or {}, "dynamics")
        check_policy(self.policy, market)
        check_season(market, self.policy, self.dynamics, regret)
        check_class("policy: seller", self.policy.seller, SellerAgent)
        self._policies = [self.policy, *(rival_policy(market, name) for name in market.competitors)]
        check_baskets(market, self._policies, self.dynamics)
        self.round, self.rounds, self.ties = 0, rounds, ties
        self._shared_params = dict(params or {})
        self.params = deepcopy({**self._shared_params, **self.policy.params})
        self.notes: list[str] = [SAMPLE_NOTE] * market.sample

        self.streams = Streams(self._first_seed, int(self.replication))
        self._season = None
        if market.season:
            if rounds not in (_ROUNDS, market.season.periods):
                self.notes.append("A season has a round for each period, whatever rounds says.")
            same: dict[str, Any] = {"seed": self._first_seed, "replication": self.replication}
            same |= {"ties": ties, "params": params, "consumer": consumer, "seller": seller}
            twin = partial(MarketModel, policy=policy, dynamics=dynamics, **same)
            self.rounds, self._season = market.season.periods, SeasonRun(market, twin)
        # A user's own consumers or model may remember, so their people stay.
        is_stock = consumer in (None, ConsumerAgent) and type(self) is MarketModel
        renews = is_stock and not replace(self.dynamics, attendance=1.0).moves_people
        if market.days and (self.dynamics.moves_people or self.dynamics.carry_over):
            raise InputError(
                "A population by day brings new people each day, and carries nothing over.",
                remedy="Give one number, or leave out the dynamics of people and carry_over.",
            )
        self._world = World(market, self.dynamics, self.streams, renews)
        self.marketplace: Marketplace | None = None
        self.last_round: Round | None = None
        welfare = self._affords_welfare(market, welfare_share)
        self._benchmarks = Benchmarks(self.dynamics, self.streams, welfare, regret)
        self._consumer_class = consumer or ConsumerAgent
        recorded = self._consumer_class.recorded if record_consumers else None
        if any(own and own.learner is not None for own in self._policies):
            known = market if market.season else self.today.known_in(self.today.shop)
            self._q_learners = QLearners(known, self._policies, self.streams.sequence("training"))
            reporters = self._q_learners.reporters | dict(reporters or {})
        self._collector = Collector(market, reporters or {}, regret, recorded)
        self.datacollector = self._collector
        self._gone: set[int] = set()
        self._joining: list[int] = []
        self._changes: Changes = {}
        self._reseed()
        self._sellers: list[SellerAgent] = []
        self.consumers: list[ConsumerAgent] = []
        for own in self._policies:
            default = None if self._sellers else seller
            self._sellers.append(((own and own.seller) or default or SellerAgent)(self))
        self._admit()
        if talk := self.dynamics.word_of_mouth:
            self.graph = social.first_graph(
                talk, self.today.people.names, self.streams.rng("graph")
            )
        self.on_start()
        if talk:
            self.graph = social.checked_graph(self.graph, self.today.people.names)

    @property
    def today(self) -> Today:
        return self._world.today

    @property
    def floor(self) -> Marketplace | None:
        return self.marketplace  # its name in the first release

    @property
    def market(self) -> Market:
        """The true market of this round's shoppers, with the competitors at their last prices."""
        return self.today.market_in(self._world.shop_of(0))

    @property
    def seller(self) -> SellerAgent:
        """Our seller. Assign another, made for this model, to have it take over."""
        return self._sellers[0]

    @seller.setter
    def seller(self, seller: SellerAgent) -> None:
        if not isinstance(seller, SellerAgent) or seller.model is not self or seller._number:
            raise InputError(f"seller is {seller!r}. Give a SellerAgent made for this model.")
        self._others.discard(seller)
        self._sellers[0] = seller

    @overridable
    def sellers(self) -> dict[str, SellerAgent]:
        """All sellers by name, ours first."""
        return dict(zip(self.today.register.sellers, self._sellers, strict=True))

    @overridable
    def measures(self) -> dict[str, Any]:
        """The last round's row of `records().rounds`."""
        return self._collector.latest()

    def on_start(self) -> None:
        """A hook, called once when the first agents exist. Add agents of your own here."""

    def on_arrival(self, consumer: ConsumerAgent) -> None:
        """A hook, called before the sellers plan for each consumer who comes after the start.

        Args:
            consumer: The newcomer.
        """

    def step(self) -> None:
        """Play a round: the world moves, other agents act, sellers plan, and consumers shop."""
        self.round += 1
        self._reseed()
        self._move_world()
        self._warn_of_outsiders()
        self.step_others()
        self._apply_changes()
        for seller in self._sellers:
            if not seller._has_left:
                seller.step()
        self._apply_changes()
        self.last_round = self._trade()
        if self.round == 1:
            self._note_unused_policy()
        self.__dict__.pop("measures", None)  # reporters see the row as it grows
        self._collector.collect(self)
        self.__dict__["measures"] = self._collector.latest()
        if self.round >= self.rounds:
            self.running = False

    def step_others(self) -> None:
        """Step the agents that a user has added and does not step, in random order."""
        self._others.step(self.random)

    def register_agent(self, agent: mesa.Agent) -> None:
        """Take in a new agent, as Mesa's `Agent` does when it is made.

        Args:
            agent: The agent.
        """
        super().register_agent(agent)
        if not isinstance(agent, ConsumerAgent | SellerAgent):
            self._others.add(agent)
        elif agent._is_outsider:
            self._others.add(agent)
            self._unannounced.append(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Let an agent go, as its `remove` does.

        Args:
            agent: The agent.
        """
        super().deregister_agent(agent)
        self._others.discard(agent)

    def run(self) -> Records:
        """Play the rounds that are left.

        Returns:
            The tables of all rounds.
        """
        self.run_model()
        return self.records()

    def records(self) -> Records:
        """What has been recorded.

        Returns:
            The tables of the rounds played so far.
        """
        return self._collector.records(self.policy.name, self.replication)

    def envy(self) -> pd.DataFrame:
        """Who envied what in the last round, the most envious first.

        Returns:
            A row for each: `consumer`, the item that it `holds`, the one that it `envies`, and the
            `amount`. None is buying nothing.
        """
        if self.last_round is None:
            return pd.DataFrame(columns=["consumer", "holds", "envies", "amount"])
        outcomes, today = self.last_round.outcomes, self.last_round.marketplace.today
        order = np.argsort(-outcomes.envy, kind="stable")[: np.count_nonzero(outcomes.envy)]
        envious = outcomes.among(order)
        held, envied = envious.named(today.shop)
        return pd.DataFrame(
            {
                "consumer": [today.people.names[place] for place in envious.place.tolist()],
                "holds": held,
                "envies": envied,
                "amount": envious.envy / TICKS,
            }
        )

    def view(self, blind: bool) -> View:
        """What our seller's belief may look at in this round.

        Args:
            blind: Whether to keep the true market out.

        Returns:
            The view.
        """
        return self.seller._look(blind)

    def add_consumer(self, like: str | ConsumerAgent) -> None:
        """Bring in a newcomer when the next round begins. `on_arrival` receives its agent.

        Args:
            like: A consumer, or the name of a row of the first `market`. The newcomer starts with
                the values, the segment and the attributes of that row.
        """
        rows = self.today.register.row_of
        if isinstance(like, ConsumerAgent):
            self._joining.append(int(self.today.people.origin[like._place]))
        elif like in rows:
            self._joining.append(rows[like])
        else:
            raise unknown("consumer", like, rows, "add_consumer")

    def dismiss(self, consumer: ConsumerAgent) -> None:
        """Note that a consumer has left, as `ConsumerAgent.remove` does.

        Args:
            consumer: The one who left.
        """
        self._gone.add(consumer.person)

    def reset_rng(
        self, rng: int | np.random.Generator | np.random.SeedSequence | None = None
    ) -> None:
        """Seed all random events anew from here on, so that a copy plays on differently.

        Args:
            rng: A seed or a generator; None goes back to the model's first seed.
        """
        seed = self._first_seed if rng is None else as_seed(rng)
        sellers = self.agents_by_type.get(SellerAgent, ())
        for streams in (self.streams, *(seller._streams for seller in sellers)):
            streams.seed = seed
        self._reseed()

    def reset_randomizer(self, seed: int | None = None) -> None:
        """The same as `reset_rng`.

        Args:
            seed: The new seed, or None for the first.
        """
        self.reset_rng(seed)

    def _reseed(self) -> None:
        """Start Mesa's generators afresh, so that one round's use does not shift the next."""
        rng = self.streams.rng("agents", self.round)
        self.random.seed(int(rng.integers(2**63)))
        self.rng.bit_generator.state = rng.bit_generator.state

    def _warn_of_outsiders(self) -> None:
        """Not when they are made, since a seller may then still become `self.seller`."""
        kinds = dict.fromkeys(type(agent) for agent in self._unannounced if agent in self._others)
        self._unannounced.clear()
        for kind in kinds:
            remedy = _TO_SELL if issubclass(kind, SellerAgent) else _TO_SHOP
            warnings.warn(f"A {kind.__name__} made by hand is stepped, {remedy}", stacklevel=2)

    def _apply_changes(self) -> None:
        self._world.revalue(self._changes)
        self._changes.clear()

    def _move_world(self) -> None:
        self._apply_changes()
        before = self.today.people
        effects = social.effects(self.dynamics, self.graph, before, self.last_round)
        self._world.advance(self.round, self._gone, self._joining, effects)
        people = self.today.people
        if people.person is not before.person:
            stays = np.isin(before.person, people.person)
            for place in np.flatnonzero(~stays).tolist():
                if self.consumers[place].person not in self._gone:
                    self.consumers[place].remove()
                self.consumers[place]._vacate(before.names[place])
            self.consumers = [self.consumers[place] for place in np.flatnonzero(stays).tolist()]
            for place, consumer in enumerate(self.consumers):
                consumer._place = place
            if talk := self.dynamics.word_of_mouth:
                rng = self.streams.rng("graph", self.round)
                social.turn_over(self.graph, before, people, talk.neighbours // 2, rng)
        self._gone.clear()
        self._joining.clear()
        self.marketplace = None
        for newcomer in self._admit():
            self.on_arrival(newcomer)

    def _admit(self) -> list[ConsumerAgent]:
        known = len(self.consumers)
        for person in self.today.people.person[known:].tolist():
            self.consumers.append(self._consumer_class(self, person))
        return self.consumers[known:]

    def _trade(self) -> Round:
        """Open the marketplace, let the consumers shop, and close every seller's accounts."""
        listings = [seller._open() for seller in self._sellers]
        opened = self.today, listings, self.streams, self.round
        baskets = BasketMarketplace(*opened, self.ties) if self.today.shop.has_baskets else None
        marketplace = self.marketplace = baskets or Marketplace(*opened)
        self._world.posted = marketplace.price_ticks
        if season := self._season:
            season.hold_out(self, marketplace)
            self._world.staying = season.waiting
        if not self._gone and all_plain(self.consumers) and (not baskets or baskets.is_compiled):
            marketplace.sell_to_all(self.ties)
        else:  # like `shuffle_do("step")`, but in an order that is the same under every policy
            consumers, gone = self.consumers, self._gone
            for place in marketplace.queue.tolist():
                if not gone or consumers[place].person not in gone:
                    consumers[place].step()
        outcomes = BasketOutcomes.of(baskets) if baskets else Outcomes.of(marketplace)
        outcomes = season.judged(outcomes, marketplace) if season else outcomes
        sold = np.bincount(outcomes.bought + 1, minlength=len(self.today.items) + 1)[1:]
        accounts = tuple(
            seller._close(listing, marketplace, sold[seller._span])
            for seller, listing in zip(self._sellers, listings, strict=True)
        )
        best_welfare = self._benchmarks.best_welfare(self.today)
        informed = self._benchmarks.informed_plan(lambda: self.market, self.round)
        played = Round(self.round, marketplace, outcomes, accounts, best_welfare, informed)
        if season:
            return replace(
                played, season=season.tally(self.round, Trade(played, accounts[0]).profit)
            )
        return played

    def _note_unused_policy(self) -> None:
        policy, kind = self.policy, type(self.seller).__name__
        is_default = replace(policy, name="auto", algorithm=None, params={}) == Policy()
        is_default &= policy.algorithm in (None, "auto")
        if not (self.seller._used_policy or policy.seller or is_default):
            self.seller._note(
                f"{kind}.plan does not call super().plan, so this policy's way of pricing is not "
                "used. To have the class act for one policy only, name it as that policy's seller."
            )

    def _affords_welfare(self, market: Market, asked: bool | None) -> bool:
        table = market.valuations
        if market.scale is not None or market.season:
            if asked:
                cause = (
                    "a season's stock is shared"
                    if market.season
                    else "logit tastes have no upper bound"
                )
                self.notes.append(f"welfare_share is left empty: {cause}.")
            return False
        by_person = self.dynamics.moves_people or market.sample
        pairs = table.demand.sum() if by_person else table.n_pairs
        moves = self.dynamics.moves_every_round or self._world.inflow
        if asked is None and moves and pairs > MOST_PAIRS_EVERY_ROUND:
            self.notes.append(
                "welfare_share is left empty, as this large market would have to be solved again "
                "in every round. Set simulation.welfare_share = true to measure it."
            )
            return False
        return asked is None or asked
