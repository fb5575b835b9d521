"""Markets from a table of part-worths, against a direct computation."""

import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import InputError, conjoint_market
from envysim.demand.expectation import expect
from tests.support import studies

PRICES = np.array([25.0, 38.0, 52.0])
RIVAL = {"rival": {"prices": {"top": 52}}}
RANGE = {"tested_prices": [20, 60]}


def shares(market, prices=PRICES):
    ticks = np.rint(np.asarray(prices)[: len(market.items)] * 10**6).astype(np.int64)
    return expect(market, ticks).sales / market.population


def said(market, words):
    return any(words in note for note in market.notes)


def centred(tastes):
    bodies = studies.COLUMNS[:3]
    mean = tastes[bodies].mean(axis=1)
    return tastes.assign(none=tastes["none"] - mean, **tastes[bodies].sub(mean, axis=0))


def test_logit_shares_equal_a_direct_computation(tastes, products):
    market = conjoint_market(partworths=tastes, products=products, competitors=RIVAL, **RANGE)
    direct = studies.logit_shares(tastes, products, PRICES).mean(axis=0)
    assert market.sample
    assert shares(market) == pytest.approx(direct, abs=1e-6)


def test_first_choice_shares_equal_a_direct_computation(tastes, products):
    market = conjoint_market(partworths=tastes, products=products, choice="max-utility", **RANGE)
    options = np.column_stack([studies.utilities(tastes, products, PRICES), np.zeros(len(tastes))])
    direct = np.bincount(options.argmax(axis=1), minlength=4)[:3] / len(tastes)
    assert market.scale is None
    assert shares(market) == pytest.approx(direct)


def test_weights_and_segments_carry_over_and_fit_is_no_attribute(tastes, products):
    weights = np.linspace(0.2, 1.9, len(tastes))
    table = tastes.assign(RLH=0.6, weight=weights, segment=["home", "office"] * 20)
    market = conjoint_market(partworths=table, products=products, population=5000, **RANGE)
    direct = np.average(studies.logit_shares(tastes, products, PRICES), axis=0, weights=weights)
    assert shares(market) == pytest.approx(direct, abs=1e-6)
    assert (market.population, market.segments[:2]) == (5000, ("home", "office"))
    assert said(market, "'RLH'")
    with pytest.raises(InputError, match="did not test 'RLH'"):
        conjoint_market(partworths=table, products=products.assign(RLH=1))


def test_price_levels_and_a_centred_slope_in_another_unit_give_the_same_market(tastes, products):
    expected = shares(conjoint_market(partworths=tastes, products=products, **RANGE))
    moved = tastes.assign(none=tastes["none"] - 40 * tastes["price"])
    levels = {f"price_{p}": p for p in studies.PRICES}
    table = moved.assign(**{name: tastes["price"] * (p - 40) for name, p in levels.items()})
    table = table.drop(columns="price")
    by_levels = conjoint_market(partworths=table, products=products, price=levels)
    assert shares(by_levels) == pytest.approx(expected, abs=1e-6)
    assert said(by_levels, "explain 100%")
    assert by_levels.price_space.high.tolist() == [60 * 10**6] * 3
    table = moved.assign(price=10 * moved["price"])
    linear = conjoint_market(partworths=table, products=products, price_unit=10, price_centre=40)
    assert shares(linear) == pytest.approx(expected, abs=1e-6)


def test_price_levels_need_their_amounts_and_a_poor_line_is_named(tastes, products):
    table = tastes.drop(columns="price").assign(price_1=1.0, price_2=-2.0, price_3=0.0)
    with pytest.raises(InputError, match=r'by levels.*price = \{ "price_1"'):
        conjoint_market(partworths=table, products=products)
    levels = {"price_1": 20, "price_2": 40, "price_3": 60}
    assert said(conjoint_market(partworths=table, products=products, price=levels), "poor fit")


def test_the_draws_of_one_respondent_stay_together(tastes, products):
    table = pd.concat([tastes.assign(draw=1), studies.partworths(40, seed=5).assign(draw=2)])
    market = conjoint_market(partworths=table, products=products, **RANGE)
    assert market.survey.respondent.tolist() == np.repeat(range(40), 2).tolist()
    direct = studies.logit_shares(table, products, PRICES).mean(axis=0)
    assert shares(market) == pytest.approx(direct, abs=1e-6)
    with pytest.raises(InputError, match="respondent 'r1' has 2 rows"):
        conjoint_market(partworths=table.drop(columns="draw"), products=products)


def test_an_untidy_export_reads_as_the_tidy_one(tastes, products, tmp_path):
    named = tastes.rename(columns=lambda name: name.replace("_", ": ").title())
    text = named.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
    (tmp_path / "export.csv").write_bytes(f"Raw utilities\r\n\r\n{text}".encode("utf-16"))
    products.assign(quiet=["no", "no", "yes"]).to_csv(tmp_path / "line.csv", sep=";", decimal=",")
    market = conjoint_market(partworths=tmp_path / "export.csv", products=tmp_path / "line.csv")
    assert shares(market) == pytest.approx(
        studies.logit_shares(tastes, products, PRICES).mean(0), abs=1e-6
    )


def test_designs_are_all_combinations_but_the_forbidden_with_their_costs(tastes, products):
    designs = {
        "levels": studies.LEVELS,
        "base_cost": 5,
        "costs": {"body": {"steel": 6, "glass": 3}, "litres": 2, "quiet": {"1": 4}},
        "forbidden": [{"body": "plastic", "quiet": 1}, {"body": "glass", "litres": 2}],
    }
    market = conjoint_market(
        partworths=tastes, designs=designs, products=products[2:], competitors=RIVAL, variety=2
    )
    assert len(market.items) == 18 - 3 - 2
    assert market.costs["steel / litres 1.5 / quiet"] == 5 + 6 + 3 + 4
    assert market.costs["plastic / litres 1"] == 5 + 2
    values = market.to_frame().pivot(index="consumer", columns="item", values="value")
    assert values["steel / litres 1.5 / quiet"].equals(values["top"])


def test_too_many_designs_are_refused_before_any_file_is_read():
    levels = {f"a{n}": [1, 2, 3, 4] for n in range(40)}
    with pytest.raises(InputError, match=r"designs is more than the 10,000.*fewer levels"):
        conjoint_market(choices="absent.csv", designs={"levels": levels})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"body": "copper"}, r"did not test 'copper' as a level of 'body'.*'body_glass'"),
        ({"colour": "red"}, "did not test 'colour'"),
        ({"litres": "large"}, "'litres' is a number, not 'large'"),
        ({"litres": [1, None, 2]}, "row 2, column 'litres': give a number"),
        ({"item": ["a", "b", "Total"]}, "looks like a row of totals"),
        ({"weight": 2}, "read as the respondents' weights"),
        ({"item": "same"}, "two products are named 'same'"),
    ],
)
def test_a_product_that_the_study_cannot_value_is_refused(tastes, products, change, message):
    with pytest.raises(InputError, match=message):
        conjoint_market(partworths=tastes, products=products.assign(**change))


@pytest.mark.parametrize("factor", [100, 0.01])
@pytest.mark.parametrize("evidence", [RANGE, {"competitors": RIVAL}])
def test_a_slope_in_the_wrong_unit_is_refused(tastes, products, factor, evidence):
    table = tastes.assign(price=tastes["price"] * factor)
    with pytest.raises(InputError, match=r"not to be per unit of money\. Set price_unit"):
        conjoint_market(partworths=table, products=products, **evidence)


def test_a_slope_that_looks_centred_is_questioned(tastes, products):
    table = centred(tastes).assign(none=0.5)
    assert said(conjoint_market(partworths=table, products=products), "price_centre")
    keys = {"partworths": table, "products": products, "tested_prices": [80, 120]}
    with pytest.raises(InputError, match="price_centre=100,"):
        conjoint_market(**keys)
    assert shares(conjoint_market(**keys, price_centre=100), [100] * 3).sum() > 0.5


def test_rescaled_utilities_serve_for_first_choice_alone(tastes, products):
    raw = centred(tastes)
    rescaled = raw.assign(**raw.drop(columns="respondent").mul(np.linspace(50, 90, 40), axis=0))
    with pytest.raises(InputError, match=r"zero-centred differences.*raw utilities"):
        conjoint_market(partworths=rescaled, products=products)
    first = {"products": products, "choice": "max-utility", **RANGE}
    assert shares(conjoint_market(partworths=rescaled, **first)) == pytest.approx(
        shares(conjoint_market(partworths=raw, **first))
    )


def test_centred_utilities_without_none_need_the_share_that_buys(tastes, products):
    keys = {"partworths": centred(tastes).drop(columns="none"), "products": products[:1], **RANGE}
    with pytest.raises(InputError, match="Add buying_share"):
        conjoint_market(**keys)
    assert shares(conjoint_market(**keys, buying_share=0.3), [40]) == pytest.approx([0.3], abs=1e-5)


def test_a_rival_priced_in_another_unit_is_refused(tastes, products):
    with pytest.raises(InputError, match=r"'top' is 5,200.*20 to 60.*price_unit"):
        conjoint_market(
            partworths=tastes,
            products=products,
            competitors={"rival": {"prices": {"top": 5200}}},
            **RANGE,
        )


def test_most_respondents_must_dislike_paying(tastes, products):
    with pytest.raises(InputError, match="change their sign"):
        conjoint_market(partworths=tastes.assign(price=-tastes["price"]), products=products)


@pytest.mark.parametrize("how", ["typical", "drop"])
def test_respondents_who_ignore_price_are_named_and_do_not_carry_the_plan(tastes, products, how):
    odd = tastes.assign(price=[-1e-5, 0.02, *tastes["price"][2:]])
    keys = {"products": products[:1], "prices": {"max": 10_000}, "costs": 10}
    market = conjoint_market(partworths=odd, insensitive=how, **keys)
    assert said(market, "2 of 40 respondents hardly react to price")
    assert said(market, "'r1', 'r2'")
    grid = np.geomspace(15, 10_000, 40)

    def best(market):
        return grid[np.argmax([(p - 10) * shares(market, [p])[0] for p in grid])]

    assert best(market) == pytest.approx(best(conjoint_market(partworths=odd[2:], **keys)), rel=0.2)
    assert best(conjoint_market(partworths=odd, insensitive="keep", **keys)) > 5 * best(market)


def test_without_a_tested_range_a_thin_tail_cannot_set_the_price(tastes, products):
    odd = tastes.assign(price=[-0.008, *tastes["price"][1:]], none=[-30, *tastes["none"][1:]])
    market = conjoint_market(partworths=odd, products=products)
    assert market.values.max() > 3000
    assert market.price_space.high.max() < 200 * 10**6
    assert said(market, "Give tested_prices")


def test_a_scenario_states_the_same_market_as_python(tastes, products):
    conjoint = {"partworths": tastes, "products": products.assign(cost=[5, 8, 9]), **RANGE}
    terms = {"competitors": RIVAL, "population": 900, "costs": {"basic": 6}}
    stated = envysim.load_market({"market": {"conjoint": conjoint, **terms}})
    direct = conjoint_market(**conjoint, **terms)
    assert stated.costs == direct.costs == {"basic": 6, "family": 8}
    assert stated.rules == direct.rules
    assert shares(stated).tolist() == shares(direct).tolist()
    rival = stated.seen_by("rival")
    assert (rival.costs, rival.price_space.high.tolist()) == ({"top": 9}, [60 * 10**6])


def test_an_attribute_that_is_headed_like_a_respondent_is_an_attribute():
    worths = pd.DataFrame({"case": [1.5, 2.5, 0.5], "price": -1.0, "none": -3.0})
    market = conjoint_market(partworths=worths, products={"kit": {"case": "yes"}})
    assert market.values.toarray().ravel().tolist() == [4.5, 5.5, 3.5]
