import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import InputError
from envysim.config import files
from envysim.demand.choices import Rows, chances
from envysim.studies.sales import model as models

COSTS = {"tea": 1.0, "coffee": 1.9, "cocoa": 2.4}


def sales(market, prices):
    rows = Rows.of(market)
    ticks = np.rint(np.array(prices) * 1e6).astype(np.int64)
    bought = chances(rows, ticks, len(market.items)) * rows.people[rows.table.row]
    return np.bincount(rows.table.item, bought)


@pytest.mark.parametrize("stores", [None, ["south"]])
def test_the_market_sells_what_predict_expects(shop, model, stores):
    asked = pd.DataFrame({"item": shop.items, "price": [1.7, 2.9, 3.1]})
    asked = asked.assign(store=stores[0]) if stores else asked
    assert sales(model.market(stores=stores), asked.price) == pytest.approx(model.predict(asked))


@pytest.mark.slow
def test_defaults_come_from_the_history(shop, history):
    table = history.assign(cost=np.where(history.date < "2024-06-01", 0.5, 0.8))
    last = table.date == table.date.max()
    table.loc[last, "price"] *= 0.8  # a passing cut is not today's price
    model = envysim.fit_sales(table)
    market = model.market(costs={"tea": 1})
    assert market.current == dict(zip(shop.items, shop.today, strict=True))
    assert market.costs == {"tea": 1, "coffee": 0.8, "cocoa": 0.8}
    assert market.period == "week"
    assert market.price_space.high[0] / 1e6 == table.price[table["item"] == "tea"].max()
    assert model.market(prices={"max_change": 0.5}).price_space.high[0] == 3_000_000
    daily = model.market(period="day")
    assert 7 * sales(daily, shop.today) == pytest.approx(sales(market, shop.today))


@pytest.mark.parametrize("terms", [{"sample": True}, {"period": "visit"}, {"population": 9}])
def test_terms_that_do_not_apply_are_refused(model, terms):
    with pytest.raises(InputError) as error:
        model.market(**terms)
    assert error.value.key == ("market", *terms)


@pytest.mark.slow
def test_a_fit_is_kept_until_its_data_or_settings_change(history, tmp_path, monkeypatch):
    fits, fit_panels = [], models.fit_panels
    monkeypatch.setattr(models, "fit_panels", lambda panels: fits.append(1) or fit_panels(panels))
    monkeypatch.setenv("ENVYSIM_CACHE_DIR", str(tmp_path))

    def fits_after(rows, overrides=None):
        history[:rows].to_csv(tmp_path / "sales.csv", index=False)
        files._recent_fits.clear()
        assert envysim.load_market(tmp_path / "sales.csv", overrides).items
        return len(fits)

    assert [fits_after(90), fits_after(90), fits_after(96)] == [1, 1, 2]
    assert fits_after(96, {"market.sales.promotions": []}) == 3
    for kept in (tmp_path / "fits").glob("*.pickle"):
        kept.write_bytes(b"damaged")
    assert fits_after(96) == 4


@pytest.mark.slow
def test_the_promised_gain_is_the_true_one(shop, model):
    plan, costs = envysim.price(model.market(costs=COSTS)), np.array([*COSTS.values()])
    new, old = (
        1400 * shop.shares(prices) @ (prices - costs)
        for prices in (np.array([*plan.prices.values()]), shop.today)
    )
    assert 0 < plan.forecast.gain_low < new - old < plan.forecast.gain_high


@pytest.mark.slow
def test_the_simulation_sells_what_predict_expects(shop, history, model):
    today = dict(zip(shop.items, shop.today.tolist(), strict=True))
    scenario = {
        "market": {"sales": {"history": history}},
        "simulation": {"rounds": 30, "replications": 1},
        "policies": {"today": {"prices": today}},
    }
    expected = model.predict(pd.DataFrame({"item": shop.items, "price": shop.today})) @ shop.today
    assert envysim.run(scenario).rounds.revenue.mean() == pytest.approx(expected, rel=0.02)


def test_a_history_has_no_respondents_to_hold_out(model):
    with pytest.raises(InputError, match="backtest"):
        envysim.holdout(model.market(costs=COSTS))


@pytest.mark.slow
def test_many_categories_share_what_they_tell_so_that_the_range_holds_their_sum():
    rng = np.random.default_rng(0)
    usual = rng.uniform(2, 8, (30, 1)) * rng.uniform(0.8, 1.2, (30, 10))
    names, costs = [f"item {n}" for n in range(usual.size)], (0.55 * usual).round(2)

    def units(prices):
        odds = np.exp(-2 - 3 * (prices - usual) / usual.mean(axis=1, keepdims=True))
        return 600 * odds / (1 + odds.sum(axis=1, keepdims=True))

    def week(number):
        prices = (usual * rng.choice([0.85, 0.92, 1, 1, 1.08], usual.shape)).round(2)
        sold = {"price": prices.ravel(), "units": rng.poisson(units(prices)).ravel()}
        kinds = {"category": [f"kind {n // 10}" for n in range(usual.size)], "cost": costs.ravel()}
        return pd.DataFrame({"week": number, "item": names, **sold, **kinds})

    def profit(listed):
        prices = np.reshape([listed[name] for name in names], usual.shape)
        return (units(prices) * (prices - costs)).sum()

    market = envysim.fit_sales(pd.concat(map(week, range(80)))).market()
    plan = envysim.price(market)
    gain = profit(plan.prices) - profit(market.current)
    assert plan.forecast.gain_low < gain < plan.forecast.gain_high
