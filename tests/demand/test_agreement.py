"""A forecast, the incremental form, the compiled loop and the agents shop by one rule."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import envysim
from envysim.demand import incremental
from envysim.demand.choices import all_prices
from envysim.demand.forecasts import Posting, play
from envysim.demand.protocol import Rounds
from envysim.demand.shopping import NOTHING, Queue, Wants, shop
from envysim.market.money import NOT_OFFERED, TICKS
from tests.support.strategies import markets

ROUNDS = 3


def with_rival(market, rng):
    if len(market.items) == 1 or rng.random() < 0.5:
        return market
    rival = {"rival": {"prices": {market.items[-1]: 1}}}
    return envysim.Market.from_array(
        market.values, items=market.items, counts=market.counts, competitors=rival
    )


def by_agents(market, agents, rows, prices, stock):
    """Outside a round, `choose` takes the first of the tied items, as a luck of 0 does."""
    asked = {i: p / TICKS for i, p in zip(market.all_items, prices, strict=True) if p >= 0}
    left, bought = dict(zip(market.all_items, stock.tolist(), strict=True)), []
    for row in rows:
        item = agents[row].choose(envysim.Offer(asked, left, None, market.items))
        bought.append(NOTHING if item is None else market.all_items.index(item))
        if item is not None:
            left[item] -= 1
    return bought


def on_its_own_draws(lines, prices, stock):
    """The compiled loop on the values in which the incremental form has settled the ties."""
    starts = np.append(lines.people["first"], len(lines.pairs))
    wants = Wants(starts, lines.pairs["item"], lines.pairs["value"])
    in_round = lines.pairs["line"][starts[:-1]] % ROUNDS
    people = np.arange(len(in_round))
    queue = Queue(np.searchsorted(in_round, np.arange(ROUNDS + 1)), people, 0.0 * people)
    return shop(wants, queue, prices, stock).sold


@settings(max_examples=120)
@given(markets(top=3, kinds=(), caps=False, costs=False), st.integers(0, 999))
def test_all_four_agree_on_markets_full_of_ties(market, seed):
    rng = np.random.default_rng(seed)
    market = with_rival(market, rng)
    ours, rows = len(market.items), market.valuations.person_row
    model = envysim.MarketModel(market, {"prices": {}}, rounds=1, welfare_share=False)
    agents = dict(zip(rows.tolist(), model.consumers, strict=True))
    queue = Queue.shuffled(rows, ROUNDS, rng)
    queue = queue._replace(luck=0 * queue.luck)
    wants, everything = Wants.of(market.all_valuations), np.ones(ours, dtype=bool)
    rounds, rivals = Rounds(wants, queue, 1.0), market.rival_price_ticks
    lines = incremental.lines_of(rounds, rivals, np.zeros(ours), everything, (9, 9), rng)
    prices, stock = np.full(ours, NOT_OFFERED), np.zeros(ours, dtype=np.int64)
    for _ in range(8):
        item, price = rng.integers(ours), rng.choice([NOT_OFFERED, 0, TICKS, TICKS, 2 * TICKS])
        copies = rng.choice([0, 1, 2, 9]) * (price != NOT_OFFERED)
        incremental.reprice(lines, item, price)
        incremental.restock(lines, item, copies)
        incremental.settle(lines)
        if rng.random() < 0.3:
            incremental.roll_back(lines)
        else:
            incremental.commit(lines)
            prices[item], stock[item] = price, copies

        asked, shelf = all_prices(market, prices), np.append(stock, [99] * len(rivals)).astype(int)
        suggested = queue._replace(suggested=np.tile(np.arange(ours), (len(queue.row), 1)))
        loop = shop(wants, suggested, asked, shelf)
        forecast = play(market, rounds, Posting(prices, stock))
        assert forecast.sales.tolist() == loop.sold.tolist()
        assert forecast.envy.tolist() == loop.envious.tolist()
        first = slice(len(rows))
        assert loop.bought[first].tolist() == by_agents(
            market, agents, queue.row[first], asked, shelf
        )
        kept_up = lines.lines["sold"].reshape(ours, ROUNDS).T.tolist()
        assert kept_up == on_its_own_draws(lines, prices, stock).tolist()
        other_luck = shop(wants, suggested._replace(luck=queue.luck + 0.99), asked, shelf)
        if np.array_equal(other_luck.bought, loop.bought):  # no tie was left to luck
            assert kept_up == loop.sold[:, :ours].tolist()
            assert lines.tally["envious"][0] == loop.envious.sum()
