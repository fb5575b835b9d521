import numpy as np
import pytest

from envysim import Market
from envysim.pricing.hedging.versions import Uncertainty, draw_versions


def by_row(market, doubt, size):
    """The log values of a dense market, by version, row and item."""
    versions = draw_versions(market.valuations, doubt, size, np.random.default_rng(0))
    rows = versions.row.reshape(size, -1)
    values = np.log(versions.value / 1e6).reshape(*rows.shape, -1)
    return np.take_along_axis(values, rows.argsort(axis=1)[:, :, None], axis=1)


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
    table = Market.from_array([[1], [9]], counts=[50, 50]).valuations
    versions = draw_versions(table, Uncertainty(sampled=True), 200, np.random.default_rng(0))
    rich = versions.row.reshape(200, 100).sum(axis=1)
    assert rich.mean() == pytest.approx(50, abs=6)
    assert rich.std() > 15
