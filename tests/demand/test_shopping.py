import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim import Market
from envysim.demand.shopping import NOTHING, Queue, Wants, shop, tastes
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.market.plan import Plan
from envysim.pricing.arrivals import expected_revenue
from tests.support.strategies import markets


def one_by_one(market, queue, prices, stock, to_order, ties):
    """The rule of the module's docstring, on one round."""
    values, sold = market.values.toarray() * TICKS, np.zeros_like(stock)
    bought, envious = [], 0
    for row, luck, suggested in zip(queue.row, queue.luck, queue.suggested, strict=True):
        wanted = np.flatnonzero((values[row] > 0) & (prices != NOT_OFFERED))
        gain = {item: values[row, item] - prices[item] for item in wanted}
        there = [
            item
            for item in gain
            if sold[item] < stock[item]
            and (not to_order or market.is_feasible(sold + (np.arange(len(sold)) == item)))
        ]
        best = max([0, *(gain[item] for item in there)])
        options = [item for item in there if gain[item] == best]
        if ties == "random":
            options += [] if best else [NOTHING]
        else:
            options = [item for item in options if item in suggested] or (options if best else [])
        bought.append(options[int(luck * len(options))] if options else NOTHING)
        if bought[-1] != NOTHING:
            sold[bought[-1]] += 1
        envious += any(amount > best for amount in gain.values())
    return bought, sold.tolist(), envious


@settings(max_examples=150)
@given(markets(top=3), st.booleans(), st.sampled_from(["seller", "random"]), st.integers(0, 999))
def test_the_kernel_follows_the_rule_under_every_kind_of_limit(market, to_order, ties, seed):
    rng, size, rows = np.random.default_rng(seed), len(market.items), market.valuations.person_row
    prices = rng.choice([NOT_OFFERED, 0, TICKS, TICKS, 2 * TICKS], size)
    stock = rng.choice([0, 1, 2, 9, 9], size)
    queue = Queue.shuffled(rows, 2, rng, rng.integers(-1, size, (len(rows), 2)))
    limits = [(0, market.supply)] * to_order
    found = shop(Wants.of(market.valuations), queue, prices, stock, made_to_order=limits, ties=ties)
    for round, part in enumerate(np.split(np.arange(2 * len(rows)), 2)):
        own = Queue(None, *(array[part] for array in queue[1:]))
        assert (
            found.bought[part].tolist(),
            found.sold[round].tolist(),
            found.envious[round],
        ) == one_by_one(market, own, prices, stock, to_order, ties)


def test_each_seller_who_makes_to_order_has_limits_of_its_own():
    oven = {"oven": {"limit": 5, "use": 1}}
    first = Market.from_array([[9]], resources=oven)
    second = Market.from_array([[1, 1]], resources={"oven": {"limit": 7, "use": 2}})
    people = Market.from_array([[9, 8, 7]], counts=[20]).valuations
    queue = Queue.shuffled(people.person_row, 1, np.random.default_rng(0))
    limits = [(0, first.supply), (1, second.supply)]
    found = shop(Wants.of(people), queue, np.zeros(3), np.full(3, 99), made_to_order=limits)
    assert (found.sold.tolist(), found.envious.tolist()) == ([[5, 3, 0]], [15])


def test_logit_shares_are_the_closed_form_and_tastes_explain_each_choice():
    people = Market.from_array([[2, 3]], counts=[100_000]).valuations
    prices, scale = np.array([2, 2.5]) * TICKS, np.array([0.5 * TICKS])
    queue = Queue.shuffled(people.person_row, 1, np.random.default_rng(0))
    found = shop(Wants.of(people, scale), queue, prices, np.full(2, 10**6))
    odds = np.exp([0, 1])
    assert found.sold[0] / 100_000 == pytest.approx(odds / (1 + odds.sum()), abs=0.005)
    drawn = tastes(np.repeat(queue.luck, 2), np.tile([0, 1], 100_000), np.repeat(scale, 200_000))
    gain = people.value - prices + drawn.reshape(-1, 2)
    assert np.array_equal(np.where(gain.max(1) > 0, gain.argmax(1), NOTHING), found.bought)


def test_expected_revenue_allows_for_rivals_and_tax():
    market = Market.from_array(
        [[9, 0, 0], [9, 8, 7]],
        items=["tart", "bun", "their bun"],
        prices={"tax": 0.2},
        competitors={"rival": {"prices": {"their bun": 5}}},
    )
    prices, copies = np.array([6, 7]) * TICKS, np.array([1, 1])
    plan = Plan.empty(market).replace(price_ticks=prices, copies=copies)
    assert expected_revenue(plan) == 5  # whoever misses the tart prefers their bun to ours
