"""Yes/no surveys."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import isotonic_regression
from scipy.stats import norm

import envysim
from envysim import InputError, demand_curve, offers_market

PRICES = np.array([2.0, 3.0, 4.0, 5.0, 6.0])


def values(people, seed=0):
    return np.random.default_rng(seed).normal(4, 1.5, people)


def ladder(people=200):
    answers = np.where(values(people)[:, None] >= PRICES, "yes", "no")
    return pd.DataFrame(answers, columns=[f"${price:.2f}" for price in PRICES]).rename_axis("id")


def offers(people=500, seed=0):
    price = np.resize(PRICES, people)
    return pd.DataFrame({"price": price, "answer": 1 * (values(people, seed) >= price)})


def buying(market, price, item=0):
    table = market.survey.valuations
    return np.average(
        table.value[table.item == item] >= price * 10**6, weights=market.survey.weights
    )


def test_a_ladder_gives_the_share_who_said_yes_in_either_layout():
    wide = ladder()
    long = (
        wide.set_axis(PRICES, axis=1).reset_index().melt("id", var_name="price", value_name="buy")
    )
    for table in (wide, long):
        assert demand_curve(table).to_frame()["share"].tolist() == pytest.approx(
            (wide == "yes").mean()
        )


def test_each_value_agrees_with_that_persons_answers():
    market = offers_market(ladder())
    survey = market.survey
    answers = (ladder() == "yes").to_numpy()[survey.respondent]
    assert np.array_equal(survey.valuations.value[:, None] >= PRICES * 10**6, answers)
    assert (market.sample, market.population) == (True, 200)
    assert (market.price_space.low[0], market.price_space.high[0]) == (2 * 10**6, 6 * 10**6)


def test_a_ladder_that_stops_at_the_first_no_loses_nothing():
    whole = ladder()
    stopped = whole.where(whole.shift(axis=1) != "no")
    assert demand_curve(stopped).to_frame()["share"].equals(demand_curve(whole).to_frame()["share"])


def test_single_offers_give_the_isotonic_regression():
    table = offers(60)
    rates = table.groupby("price")["answer"].mean()
    rates[4.0], table.loc[table["price"] == 4, "answer"] = 0, 0
    expected = isotonic_regression(rates, increasing=False).x
    assert rates[5.0] > 0
    assert demand_curve(table).to_frame()["share"].tolist() == pytest.approx(expected, abs=2e-3)
    market = offers_market(table)
    assert [buying(market, price) for price in PRICES] == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_the_interval_holds_the_truth_about_nine_times_in_ten():
    truth = norm.sf(PRICES, 4, 1.5)
    curves = pd.concat(demand_curve(offers(300, seed)).to_frame() for seed in range(40))
    held = (curves["low"] <= np.tile(truth, 40)) & (np.tile(truth, 40) <= curves["high"])
    assert 0.83 < held.mean() < 0.96


def test_prices_that_all_differ_are_pooled():
    price = np.random.default_rng(1).uniform(2, 6, 800).round(3)
    curve = demand_curve(pd.DataFrame({"bid": price, "y": values(800) >= price})).to_frame()
    assert curve["asked"].sum() == 800
    assert curve["share"].tolist() == pytest.approx(norm.sf(curve["price"], 4, 1.5), abs=0.13)


def test_a_second_offer_narrows_the_interval():
    first = offers(400).set_axis(["bid1", "R1"], axis=1)
    both = first.assign(bid2=first["bid1"] + 2 * first["R1"] - 1)
    both["R2"] = 1 * (values(400) >= both["bid2"])
    one, two = (demand_curve(t).to_frame().set_index("price").loc[4] for t in (first, both))
    assert two["high"] - two["low"] < 0.8 * (one["high"] - one["low"])


def test_several_products_each_get_their_own_curve_and_range():
    tea, cake = offers().assign(product="tea"), offers(seed=1).assign(product="cake")
    market = offers_market(pd.concat([tea, cake.assign(price=2 * cake["price"])]))
    assert market.items == ("tea", "cake")
    assert market.price_space.high.tolist() == [6 * 10**6, 12 * 10**6]
    assert [buying(market, 4, 0), buying(market, 8, 1)] == pytest.approx([0.5, 0.5], abs=0.1)
    assert any("Not everybody was asked" in note for note in market.notes)
    wide = ladder().add_prefix("tea at ").join(ladder().add_prefix("cake at "))
    assert offers_market(wide).items == ("tea", "cake")


def test_weights_count_and_contradictions_are_named():
    table = pd.DataFrame({"weight": [3, 1, 0], "at 2": [1, 0, 0], "at 3": [1, 0, 1]})
    curve = demand_curve(table)
    assert curve.to_frame()["share"].tolist() == pytest.approx([0.75, 0.75])
    assert any("1 respondent took 'product' at one price" in note for note in curve.notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (offers().assign(price=3), "never varies"),
        (offers().assign(answer=1), "every answer is yes"),
        (offers().drop(columns="answer"), "Call it answer.*Receipts"),
        (offers().replace({"answer": {0: "perhaps"}}), "'perhaps' is neither yes nor no"),
        (ladder().set_axis(["Q1", "Q2", "Q3", "Q4", "Q5"], axis=1), "gives a price"),
    ],
)
def test_a_faulty_survey_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        demand_curve(table)


def test_a_scenario_shows_the_curve_and_takes_the_items_name():
    keys = {"offers": {"answers": ladder(), "name": "tea"}, "costs": {"tea": 1}, "population": 1000}
    market = envysim.load_market({"market": keys})
    assert (market.costs, market.population) == ({"tea": 1}, 1000)
    assert any(note.startswith("Would buy 'tea', with 90% intervals") for note in market.notes)


def test_the_forecast_is_as_unsure_as_the_curve():
    """Taken as 500 known values, single offers would give a range about half as wide."""
    curve = demand_curve(offers()).to_frame().set_index("price").loc[4]
    market = offers_market(offers(), population=10**6)
    forecast = envysim.check(market, {"product": 4}, against=None).forecast
    width = (forecast.profit_high - forecast.profit_low) / (4 * 10**6)
    assert width == pytest.approx(curve["high"] - curve["low"], rel=0.25)
    assert offers_market(ladder()).survey.respondent.max() == 199
