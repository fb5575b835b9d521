import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import InputError
from envysim.studies.sales.shoppers import Design, Shoppers


def todays(shop, **more):
    return pd.DataFrame({"item": shop.items, "price": shop.today, **more})


def test_price_is_told_from_season_and_display(shop, model):
    found, true = model.elasticities.to_numpy(), shop.elasticities()
    assert np.diag(found) == pytest.approx(np.diag(true), rel=0.1)
    assert found == pytest.approx(true, abs=0.4)
    assert (found[~np.eye(3, dtype=bool)] > 0).all()
    own = model.to_frame().query("item == price_of")
    assert ((own.low < own.elasticity) & (own.elasticity < own.high)).all()
    assert (own.high - own.low).max() < 1


def test_an_average_period_has_no_season_and_no_display(shop, model):
    true = shop.shares(shop.today)
    assert model.predict(todays(shop)) == pytest.approx(1400 * true, rel=0.06)
    assert model.predict(todays(shop, store="south")) == pytest.approx(500 * true, rel=0.06)
    shown = model.predict(todays(shop, display=[1, 0, 0]))
    assert shown == pytest.approx(1400 * shop.shares(shop.today, np.array([1, 0, 0])), rel=0.08)
    spring = model.predict(todays(shop, date="2025-04-01"))
    assert spring == pytest.approx(1400 * true * np.exp(0.3), rel=0.08)


def test_predictions_keep_the_rows_order(model, history):
    mixed = history.sample(frac=1, random_state=0)
    assert model.predict(mixed.drop(columns="units")) == pytest.approx(
        model.predict(history)[mixed.index]
    )
    asked = pd.DataFrame({"item": ["tea", "tea", "gin"], "price": [2, 3, 2]})
    cheap, dear, unknown = model.predict(asked)
    assert cheap > 2 * dear and np.isnan(unknown)


def test_the_slopes_are_the_lifts_derivatives():
    rng = np.random.default_rng(0)
    design = Design(np.array([1.0, 1.5, 2]), np.array([-1.0, 0, 1]), np.ones(1), [])
    parameters = design.prior()[0] + rng.normal(0, 0.3, len(design.prior()[0]))
    shelf = rng.uniform(1, 2, (1, 9, 3)), np.ones((1, 9, 3)), rng.random((1, 9, 3, 1))

    def shoppers(parameters):
        return Shoppers(design, parameters, np.array([[1.0, 2, 3]]), np.zeros(1))

    lift, slopes = shoppers(parameters).lift(*shelf), shoppers(parameters).slopes(*shelf)[1]
    for number in range(1, len(parameters) - 3):  # affinities hold the classes' scaling fixed
        nudged = shoppers(parameters + 1e-6 * (np.arange(len(parameters)) == number))
        assert np.log(nudged.lift(*shelf) / lift) / 1e-6 == pytest.approx(
            slopes[..., number], abs=1e-4
        )


def test_stock_outs_and_missing_weeks_are_no_lack_of_demand(shop):
    holed = shop.history(lacking=0.1).assign(in_stock="yes")
    lots = np.random.default_rng(1).random(len(holed))
    holed.loc[(holed.units == 0) & (lots > 0.5), ["units", "in_stock"]] = 1, "no"
    found = envysim.fit_sales(holed[abs(lots - 0.5) > 0.05])
    assert found.predict(todays(shop)) == pytest.approx(1400 * shop.shares(shop.today), rel=0.06)
    assert sum("out of stock" in note for note in found.notes) == 2


def test_items_come_and_go(history):
    is_late = history.date > "2024-01-01"
    kept = ~((history["item"] == "tea") & is_late) & ~((history["item"] == "cocoa") & ~is_late)
    market = envysim.fit_sales(history[kept]).market()
    assert sorted(market.items) == ["cocoa", "coffee"]
    assert any("'tea'" in note for note in market.notes)


def test_only_the_items_of_a_category_compete(history):
    found = envysim.fit_sales(history.assign(category=history["item"] == "tea")).elasticities
    assert found.loc["tea", "coffee"] == 0 < found.loc["cocoa", "coffee"]


def test_a_rivals_prices_are_used():
    rng = np.random.default_rng(0)
    ours, theirs = rng.uniform(1.7, 2.3, (2, 80)).round(2)
    odds = np.exp((2 - np.array([ours, theirs])) / 0.4)
    units = rng.poisson(2000 * odds[0] / (1 + odds.sum(axis=0)))
    table = {"week": range(80), "item": "tea", "price": ours, "competitor price": theirs}
    model = envysim.fit_sales(pd.DataFrame(table | {"units": units}))
    assert model.predict(pd.DataFrame(table)) == pytest.approx(units, rel=0.15)
    market = model.market()
    today = np.array([market.current["tea"], *market.competitors["competitor"].prices.values()])
    odds = np.exp((2 - today) / 0.4)
    true = (odds / (1 + odds.sum()) - [1, 0]) * today / 0.4
    assert model.elasticities.loc["tea"].to_numpy() == pytest.approx(true, rel=0.15)


@pytest.mark.parametrize(
    ("moves", "words", "held"),
    [
        (lambda logs: logs * [0, 1, 1], "never varied", ["tea"]),
        (lambda logs: logs[[0, 1, 1]], "moved together", ["coffee", "cocoa"]),
    ],
)
def test_what_a_history_cannot_tell_is_said_and_held(shop, moves, words, held):
    model = envysim.fit_sales(shop.history(30, moves=moves))
    (caution,) = model.cautions
    assert words in caution and [item for item in shop.items if item in caution] == held
    for item, (low, high) in model.market().rules.tested.items():
        assert (high / low < 1.12) == (item in held)


def test_a_price_that_moved_only_with_its_promotion(shop):
    table = shop.history(30)
    is_tea = table["item"] == "tea"
    table.loc[is_tea, "price"] = 2 - 0.4 * table.display[is_tea]
    (caution,) = envysim.fit_sales(table).cautions
    assert "'tea' moved only with a promotion" in caution


def test_a_price_that_followed_demand(shop):
    table = shop.history(20)
    table["units"] = table.units.mask(table["item"] == "tea", (30 * table.price**2).round())
    (caution,) = envysim.fit_sales(table).cautions
    assert "'tea' sold when it was dearer" in caution


def test_no_list_comes_from_prices_that_never_varied(shop):
    with pytest.raises(InputError, match="No price ever varied"):
        envysim.fit_sales(shop.history(12, moves=lambda logs: 0 * logs)).market()


def test_a_poor_backtest_tempers_the_advice(shop, model):
    assert model.backtest.error < 0.4 * model.backtest.naive_error and not model.backtest.is_poor
    table = shop.history(40)
    steady = table.groupby(["store", "item"]).units.transform("median").round()
    changed = envysim.fit_sales(table.assign(units=table.units.where(table.index < 150, steady)))
    assert changed.backtest.is_poor
    assert all(high / low < 1.12 for low, high in changed.market().rules.tested.values())
