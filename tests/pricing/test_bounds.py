import numpy as np
import pytest
from hypothesis import given, settings

import envysim
from envysim.market.money import TICKS
from envysim.pricing.bounds import relax
from envysim.pricing.bounds.item_prices import ItemColumns, price_items
from tests.support import brute
from tests.support.strategies import markets


@pytest.mark.slow
@settings(max_examples=80)
@given(markets(max_rows=6))
def test_the_bound_is_never_below_the_optimum(market):
    assert relax(market).bound >= brute.best_profit(market)


@pytest.mark.parametrize("seed", range(40))
def test_an_item_picks_the_best_of_all_prices(seed):
    rng = np.random.default_rng(seed)
    value = np.sort(rng.integers(1, 9, 7))[::-1].astype(float)
    people, fee, envy = rng.integers(1, 4, 7).astype(float), 4 * rng.random(7), rng.random(7)
    care, cost, setup = envy + 2 * rng.random(7), rng.random(1), rng.random(1)

    def gain(price):
        surplus = value - price
        each = np.maximum(price - fee - cost + care * surplus, 0) - envy * surplus
        return (people * each)[surplus >= 0].sum() - setup[0]

    columns = ItemColumns(np.array([0, 7]), np.arange(7), value, people)
    found = price_items(columns, fee, envy, care, cost, setup)[0]
    assert found == pytest.approx(max(0, *map(gain, np.arange(0, 8.01, 0.125))))


def test_one_price_per_item_makes_the_bound_far_tighter_than_welfare():
    market = envysim.Market.from_array([[60], [30], [20], [15], [12], [10]])
    assert 60 * TICKS <= relax(market).bound <= 63 * TICKS


def test_envy_makes_the_bound_tighter_than_one_price_per_item():
    # Without envy, the two items would fetch 10 and 5. With it, 11 is the most.
    market = envysim.Market.from_array([[10, 9], [0, 5]])
    assert 11 * TICKS <= relax(market).bound <= 13 * TICKS
