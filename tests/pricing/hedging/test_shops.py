import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim import Market
from envysim.pricing.hedging.forecasts import Shelf, play
from envysim.pricing.hedging.shops import Shops
from envysim.pricing.hedging.versions import Uncertainty, draw_versions

PENALTY = 3e6


def worth_by_shopping(versions, shelf, costs):
    """The definition: people come one by one and take their best item in stock."""
    total, people = 0.0, len(versions.row) // versions.size
    for version in range(versions.size):
        left = shelf.copies.copy()
        for person in range(version * people, (version + 1) * people):
            pairs = range(versions.start[person], versions.start[person + 1])
            wishes = [
                (versions.value[p] - shelf.price[versions.item[p]], versions.item[p]) for p in pairs
            ]
            tempting = [wish for wish in wishes if wish[0] > 0 and shelf.copies[wish[1]]]
            in_stock = [wish for wish in tempting if left[wish[1]]]
            if in_stock:
                left[max(in_stock)[1]] -= 1
                total += shelf.price[max(in_stock)[1]]
            total -= PENALTY * (max(in_stock, default=None) != max(tempting, default=None))
    return total / versions.size - costs @ shelf.copies


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_the_running_worth_equals_shopping_afresh_after_every_change(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(5, 15, (10, 4)) * (rng.random((10, 4)) < 0.7)
    market = Market.from_array(values, counts=rng.integers(1, 3, 10), costs=1)
    versions = draw_versions(market.valuations, Uncertainty(0.2, turnover=0.2), 3, rng)
    shops = Shops(versions, market.cost_ticks, PENALTY)
    for _ in range(12):
        before = shops.worth
        prices, copies = rng.integers(3, 13, 3) * 1e6, rng.integers(0, 6, 3)
        gains = shops.try_out(int(rng.integers(4)), prices, copies)
        expected = worth_by_shopping(versions, shops.shelf, market.cost_ticks)
        assert shops.worth == pytest.approx(expected, abs=1e-3)
        assert gains[-1] == pytest.approx(expected - before, abs=1e-3)
    shelf = shops.shelf
    _, sold, envious = play(versions, shelf)
    played = sold.mean(axis=0) @ shelf.price - PENALTY * envious.mean()
    assert played - market.cost_ticks @ shelf.copies == pytest.approx(expected, abs=1e-3)


def test_someone_indifferent_buys_the_dearer_item():
    table = Market.from_array([[3, 5]]).valuations
    day = draw_versions(table, Uncertainty(), 1, np.random.default_rng(0))
    assert play(day, Shelf(table.value, np.array([1, 1])))[0].tolist() == [1]
