import numpy as np
import pytest

from envysim import Market
from envysim.demand import demand_of


def new_people(values, size=20_000):
    market = Market.from_array(values, sample=True)
    table, _ = demand_of(market).newcomers(size, np.random.default_rng(0))
    dense = np.zeros((size, table.n_items))
    dense[table.row, table.item] = table.value / 1e6
    return dense, demand_of(market)._smoothed.strength


def test_new_people_are_nearer_to_the_truth_than_the_sample_is():
    rng = np.random.default_rng(0)
    everyone = rng.uniform(3, 9, 20) * rng.lognormal(0, 0.3, (20_000, 1))
    everyone = everyone * rng.lognormal(0, 0.2, everyone.shape) * (rng.random(everyone.shape) < 0.3)
    prices = np.quantile(everyone, 0.9, axis=0)
    smoothed, strength = new_people(everyone[:100].round(2))
    errors = [np.std((rows > prices).mean(axis=0) - 0.1) for rows in (smoothed, everyone[:100])]
    assert strength > 0.5
    assert errors[0] < 0.75 * errors[1]


def test_round_numbers_and_the_top_of_the_scale_stay():
    rng = np.random.default_rng(1)
    answers = np.clip(
        (rng.normal(60, 25, (150, 1)) + rng.normal(0, 20, (150, 8))).round(-1), 10, 100
    )
    smoothed, _ = new_people(answers)
    assert set(np.unique(smoothed)) <= set(range(0, 101, 10))
    assert np.mean(smoothed == 100) == pytest.approx(np.mean(answers == 100), abs=0.01)


def test_tastes_that_go_together_stay_together():
    rng = np.random.default_rng(2)
    likes_tea = rng.random((300, 1)) < 0.5
    wanted = np.hstack([np.repeat(likes_tea, 4, axis=1), np.repeat(~likes_tea, 4, axis=1)])
    smoothed, _ = new_people((wanted * rng.uniform(2, 4, wanted.shape)).round(2))
    assert np.mean(smoothed[:, :4].any(axis=1) & smoothed[:, 4:].any(axis=1)) < 0.1


def test_a_cheap_item_never_borrows_the_values_of_a_dear_one():
    values = (np.random.default_rng(3).lognormal(0, 0.3, (60, 2)) * [3, 20_000]).round(2)
    smoothed, _ = new_people(values)
    assert smoothed[:, 0].max() <= 1.25 * values[:, 0].max()
    assert smoothed.mean(axis=0) == pytest.approx(values.mean(axis=0), rel=0.05)
