from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim.errors import InputError
from envysim.market.market import Market
from envysim.pricing.paper.production_vector import max_production_vector, single_interest
from tests.support import brute
from tests.support.strategies import BUILT_IN, markets

CURVES = st.lists(st.integers(0, 9), max_size=4).map(
    lambda prices: [copies * p for copies, p in enumerate(sorted(prices, reverse=True), 1)]
)


@settings(max_examples=50)
@given(markets(max_rows=1, max_items=3, kinds=BUILT_IN), st.lists(CURVES, min_size=3, max_size=3))
def test_theorem_5(market, curves):
    curves = curves[: len(market.items)]

    def value(copies):
        return sum([0, *curve][made] for curve, made in zip(curves, copies, strict=True))

    choices = product(*(range(len(curve) + 1) for curve in curves))
    best = max(value(copies) for copies in choices if brute.is_feasible(market, copies))
    found = max_production_vector(market, curves)
    assert market.is_feasible(found.production)
    assert found.value == value(found.production.values())
    assert found.guarantee == 2
    assert 2 * found.value >= best


@settings(max_examples=40)
@given(markets(kinds=BUILT_IN))
def test_corollary_1(market):
    table = market.valuations
    market = market.replace(valuations=table.where(table.item == table.row % table.n_items))
    plan = single_interest(market)
    assert brute.faults(market, plan) == []
    assert plan.guarantee <= 2
    assert plan.guarantee * plan.profit_ticks >= brute.best_profit(market)


def test_corollary_1_names_a_consumer_who_wants_more():
    with pytest.raises(InputError, match="'2' wants 2 items"):
        single_interest(Market.from_array([[1, 0], [1, 1]]))


def test_an_even_revenue_per_copy_survives_rounding():
    thirds = [copies / 3 for copies in range(1, 7)]
    assert max_production_vector(Market.from_array([[1]]), [thirds]).value == 2


@pytest.mark.parametrize(
    ("revenues", "message"),
    [
        ({"loaf": [1, 3]}, "2 copies earn more per copy than 1"),
        ({"lof": [1]}, "Did you mean 'loaf'"),
        ({"loaf": 3}, "give a list"),
        ({"loaf": [-1]}, "revenues of 'loaf'"),
        ([[1], [1]], "a list for each item"),
    ],
)
def test_bad_revenues_are_refused(revenues, message):
    with pytest.raises(InputError, match=message):
        max_production_vector(Market.from_array([[1]], items=["loaf"]), revenues)
