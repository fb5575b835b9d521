import numpy as np
import pytest

from envysim import Market
from envysim.demand import demand_of
from envysim.demand.hedge import Uncertainty


def drawn(market, doubt, size):
    every_item = np.ones(len(market.all_items), dtype=bool)
    return demand_of(market, doubt).draw(size, np.random.default_rng(0), every_item)


def by_row(market, doubt, size):
    """The log values of a dense market, by round, row and item."""
    crowd = demand_of(market, doubt)
    crowd.who_comes = lambda *_: np.tile(np.arange(market.population), (size, 1))
    rounds = crowd.draw(size, np.random.default_rng(0), np.ones(len(market.items), dtype=bool))
    return np.log(rounds.wants.value / 1e6).reshape(size, market.population, -1)


def test_each_value_gets_the_stated_spread_and_item_errors_are_shared():
    market = Market.from_array(np.ones((3, 2)))
    assert by_row(market, Uncertainty(0.1), 400).std(axis=0) == pytest.approx(
        np.full((3, 2), 0.1), rel=0.02
    )
    shared = by_row(market, Uncertainty(item_sigma=0.1), 400)
    assert shared.std() == pytest.approx(0.1, rel=0.02)
    assert np.ptp(shared, axis=1).max() == 0


def test_allowing_for_measurement_brings_the_versions_nearer_to_the_truth():
    rng = np.random.default_rng(1)
    truth = rng.normal(2, 0.3, (200, 1)) + rng.normal(0, 0.3, 8) + rng.normal(0, 0.1, (200, 8))
    market = Market.from_array(np.exp(truth + rng.normal(0, 0.1, truth.shape)))
    versions = by_row(market, Uncertainty(0.1, measured=0.1), 64)
    error = (versions.mean(axis=0) - truth).std()
    assert error < 0.08
    assert versions.std(axis=0).mean() == pytest.approx(error, rel=0.1)


def test_a_sample_of_people_varies_in_who_comes_but_not_in_how_many():
    market = Market.from_array([[1], [9]], counts=[50, 50])
    rich = drawn(market, Uncertainty(sampled=True), 200).queue.row.reshape(200, 100).sum(axis=1)
    assert rich.mean() == pytest.approx(50, abs=6)
    assert rich.std() > 15
