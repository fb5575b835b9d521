from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

import envysim
from envysim import Market

LOGIT = {"choice": {"kind": "logit", "scale": 0.25}, "costs": {"1": 1}}


@pytest.mark.parametrize(("people", "to_order"), [(1, True), (1000, False), (10**7, False)])
def test_one_owner_charges_what_calvano_and_others_found(people, to_order):
    terms = LOGIT | {"costs": 1, "made_to_order": to_order}
    plan = envysim.price(Market.from_array([[2, 2]], counts=[people], **terms))
    assert list(plan.prices.values()) == pytest.approx([1.92498] * 2, abs=2e-4)
    with_stock_to_spare = 2 * 0.33749 * people
    lost = 0 if to_order else 1.2 / np.sqrt(people)
    assert 1 - lost - 1e-4 < plan.profit / with_stock_to_spare < 1 + 1e-4
    assert plan.forecast.profit_low <= plan.profit <= plan.forecast.profit_high


def test_best_replies_settle_at_the_nash_price():
    asked = 1.9
    for _ in range(14):
        rival = {"rival": {"prices": {"2": asked}}}
        market = Market.from_array([[2, 2]], competitors=rival, made_to_order=True, **LOGIT)
        asked = envysim.price(market, forecast=False).prices["1"]
    assert asked == pytest.approx(1.47293, abs=2e-4)


def test_a_line_is_the_best_of_all_lines_with_scales_by_row_tax_and_fixed_costs():
    rng = np.random.default_rng(3)
    values, scale = rng.uniform(0.1, 12, (40, 7)), rng.uniform(0.3, 2, 40)
    costs, fixed = rng.uniform(1, 4, 6).round(2), rng.uniform(0, 12, 6).round(2)
    market = Market.from_array(
        values,
        costs=costs,
        fixed_costs=fixed,
        variety=2,
        prices={"tax": 0.1, "max": 8},
        competitors={"rival": {"prices": {"7": 5}}},
        choice={"kind": "logit", "scale": scale},
        made_to_order=True,
    )

    def loss(prices, line):
        odds = np.exp((values[:, line] - prices) / scale[:, None])
        others = 1 + np.exp((values[:, [6]] - 5) / scale[:, None])
        sales = (odds / (others + odds.sum(axis=1, keepdims=True))).sum(axis=0)
        return fixed[line].sum() - sales @ (prices / 1.1 - costs[line])

    best = min(
        minimize(loss, [start] * 2, (list(line),), bounds=[(0, 8)] * 2).fun
        for line in combinations(range(6), 2)
        for start in (4, 7.5)
    )
    plan = envysim.price(market)
    assert plan.profit == pytest.approx(-best, rel=1e-5)
    assert not plan.audit.broken_rules


@pytest.mark.parametrize("to_order", [True, False])
def test_a_limit_raises_the_price_to_where_demand_meets_it(to_order):
    oven = {"oven": {"limit": 200, "use": 1}}
    market = Market.from_array(
        [[2]], counts=[2000], resources=oven, made_to_order=to_order, **LOGIT
    )
    plan = envysim.price(market)
    assert plan.prices["1"] == pytest.approx(2 + 0.25 * np.log(9), abs=0.04)
    assert 185 < plan.forecast.sales["1"] <= 200


@pytest.mark.parametrize("to_order", [True, False])
def test_a_short_search_under_a_tight_resource_comes_near_the_best_price(to_order):
    """Twelve like items, so that one price for all is best, and a scan finds it."""
    terms = {"costs": 1, "made_to_order": to_order, "choice": {"kind": "logit", "scale": 1}}
    oven = {"oven": {"limit": 100, "use": 1}}
    values = np.linspace(4, 9, 20)[:, None] * np.ones(12)
    market = Market.from_array(values, counts=[50] * 20, resources=oven, **terms)
    lists = (dict.fromkeys(market.items, price) for price in (10.5, 11, 11.5, 12))
    best = max(envysim.check(market, prices, against=None).profit for prices in lists)
    assert envysim.price(market, effort=0.05).profit > 0.97 * best
