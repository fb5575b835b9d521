import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim import Market
from envysim.demand.expectation import expect
from envysim.market.money import NOT_OFFERED, TICKS
from tests.support.strategies import markets


def ticks(*prices):
    return np.array([NOT_OFFERED if p is None else round(p * TICKS) for p in prices])


def test_logit_shares_are_those_of_the_formula_with_rivals_tax_and_fixed_costs():
    values, scale = np.array([[3, 2, 4], [1, 5, 2.5]]), np.array([0.5, 2])
    market = Market.from_array(
        values,
        counts=[300, 100],
        costs={"1": 1},
        fixed_costs={"2": 7},
        prices={"tax": 0.25},
        competitors={"rival": {"prices": {"3": 3}}},
        choice={"kind": "logit", "scale": scale},
    )
    odds = np.exp((values - [2.5, 4, 3]) / scale[:, None])
    chances = odds / (1 + odds.sum(axis=1, keepdims=True))
    sales = [300, 100] @ chances
    found = expect(market, ticks(2.5, 4))
    assert found.chances.toarray() == pytest.approx(chances)
    assert found.profit == pytest.approx(sales[0] * (2 - 1) + sales[1] * 3.2 - 7)
    shares = {"us": sales[:2].sum() / 400, "rival": sales[2] / 400, "none": 1 - sales.sum() / 400}
    assert found.shares == pytest.approx(shares)


def test_a_tiny_scale_does_not_overflow():
    market = Market.from_array([[900, 800]], choice={"kind": "logit", "scale": 0.001})
    assert expect(market, ticks(1, 1)).sales.tolist() == [1, 0]


def test_we_win_a_tie_with_a_rival_or_with_nothing_and_our_own_ties_are_split():
    rival = {"rival": {"prices": {"3": 1}}}
    market = Market.from_array([[3, 4, 2], [2, 0, 0], [0, 0, 1]], competitors=rival)
    assert expect(market, ticks(2, 3)).sales.tolist() == [1.5, 0.5, 0]


@pytest.mark.parametrize(
    "limit",
    [
        {"caps": {"1": 25}},
        {"resources": {"oven": {"limit": 60, "use": {"1": 2}, "setup": {"1": 10}}}},
        {"is_feasible": lambda made: made["1"] <= 25},
    ],
)
def test_once_an_item_has_run_out_people_go_on_and_are_envious(limit):
    market = Market.from_array([[9, 5]], counts=[100], **limit)
    found = expect(market, ticks(4, 3))
    assert (*found.sales, found.envy) == pytest.approx((25, 75, 75))


def test_stock_that_is_made_ahead_is_paid_for_and_stock_to_order_is_not():
    market = Market.from_array([[9]], counts=[10], costs=[1])
    assert expect(market, ticks(4), np.array([15])).profit == 25
    assert expect(market.replace(made_to_order=True), ticks(4), np.array([15])).profit == 30


@settings(max_examples=100)
@given(markets(top=3), st.integers(0, 999))
def test_expected_sales_keep_to_every_limit(market, seed):
    prices = np.random.default_rng(seed).choice([NOT_OFFERED, 0, TICKS], len(market.items))
    found = expect(market, prices)
    assert market.is_feasible(np.floor(found.made + 1e-9).astype(np.int64))
    assert sum(found.shares.values()) == pytest.approx(min(market.population, 1))
