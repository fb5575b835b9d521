import inspect

import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import InputError, Market
from envysim.market.money import TICKS
from envysim.market.terms import LIMIT_KEYS, MarketTerms

VALUES = [[5, 4, 0], [6, 3, 2], [2, 6, 0], [0, 0, 0.5]]
ITEMS = ["theirs", "loaf", "tart"]
RIVAL = {"rival": {"prices": {"theirs": 3}, "costs": {"theirs": 1}}}


def shop(**terms):
    return Market.from_array(VALUES, items=ITEMS, **{"competitors": RIVAL} | terms)


def test_fields_hold_every_argument():
    arguments = {*inspect.signature(Market).parameters, *MarketTerms.__annotations__} - {"terms"}
    assert set(shop().fields()) == arguments - set(LIMIT_KEYS)


@pytest.mark.parametrize(
    "change",
    [
        {"caps": 1},
        {"costs": 1},
        {"fixed_costs": 1},
        {"variety": 1},
        {"prices": {"step": 1}},
        {"prices": {"tax": 0.1}},
        {"prices": {"current": {"loaf": 1}}},
        {"competitors": {"rival": {"prices": {"theirs": 2}}}},
        {"sample": True},
        {"made_to_order": True},
        {"choice": {"kind": "logit", "scale": [1, 1, 1, 2]}},
    ],
)
def test_every_term_changes_the_digest_and_survives_replace(change):
    changed = shop().replace(**change)
    assert changed.digest == shop(**change).digest != shop().digest
    assert changed.replace(notes=["another"]).digest == changed.digest


def test_users_code_has_no_digest():
    assert shop(is_feasible=lambda made: True).digest is None


def test_rivals_lower_what_people_would_pay_us():
    market = shop()
    assert (market.items, market.all_items) == (("loaf", "tart"), ("loaf", "tart", "theirs"))
    assert market.net.values.toarray().tolist() == [[2, 0], [0, 0], [6, 0], [0, 0.5]]
    plan = envysim.price(market)
    assert (plan.prices, plan.welfare) == ({"loaf": 6, "tart": 0.5}, 6.5)
    assert plan.shares == {"us": 0.5, "rival": 0.5, "none": 0}


def test_the_audit_sees_envy_of_a_rival():
    alone = envysim.max_weq(shop().replace(competitors=None), {"loaf": 2})
    (envy,) = envysim.audit(shop(), alone).envy
    assert (envy.consumer, envy.holds, envy.envies, envy.amount) == ("1", "loaf", "theirs", 2)


def test_a_rival_sees_us_as_its_competitor():
    theirs = shop(prices={"current": {"loaf": 4}}).seen_by("rival", {"tart": 1})
    assert (theirs.items, theirs.costs) == (("theirs",), {"theirs": 1})
    assert theirs.competitors["us"].prices == {"loaf": 4, "tart": 1}
    assert (theirs.outside / TICKS).tolist() == [0, 1, 2, 0]


def test_the_survey_keeps_those_whom_a_small_population_rounds_away():
    market = shop(population=2, sample=True, choice={"kind": "logit", "scale": [1, 2, 3, 4]})
    assert (market.population, len(market.scale)) == (2, 2)
    assert market.survey.scale.tolist() == [1, 2, 3, 4]
    assert market.survey.valuations.value_of(np.array([1]), np.array([2])) == 6 * TICKS
    assert market.take(np.array([1]), [7]).population == 7


def test_a_column_of_scales_is_no_item():
    frame = pd.DataFrame({"loaf": [3, 2], "noise": [0.5, 0.25]})
    market = Market.from_frame(frame, choice={"kind": "logit", "scale": "noise"})
    assert (market.items, market.scale.tolist()) == (("loaf",), [0.5, 0.25])


def test_python_and_a_scenario_state_the_same_market(tmp_path):
    frame = pd.DataFrame(VALUES, columns=ITEMS)
    (tmp_path / "today.csv").write_text("item,price\nloaf,3.5\ntheirs,3\n")
    terms = {
        "fixed_costs": {"tart": 2},
        "variety": 2,
        "exclusions": [["loaf", "tart"]],
        "machines": {"oven": {"slots": 2, "items": ["loaf"]}},
        "prices": {"current": tmp_path / "today.csv", "step": 0.5, "offer": ["loaf"]},
        "competitors": RIVAL,
        "sample": True,
        "choice": {"kind": "logit", "scale": 0.25},
    }
    scenario = envysim.load_scenario({"market": {"valuations": frame, **terms}})
    market = scenario.build_market()
    assert market.current == {"loaf": 3.5}
    assert market.digest == Market.from_frame(frame, **terms).digest
    assert str(tmp_path / "today.csv") in scenario.input_names


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"competitors": {"a": {"prices": {"their": 1}}}}, "Did you mean 'theirs'"),
        ({"competitors": {"a": {"prices": dict.fromkeys(ITEMS, 1)}}}, "at least one column"),
        ({"competitors": RIVAL | {"b": {"prices": {"theirs": 1}}}}, "both sell"),
        ({"competitors": {"none": {"prices": {"theirs": 1}}}}, "name is taken"),
        ({"competitors": {"a": {"prices": {"theirs": 1}, "caps": -1}}}, "competitor 'a': cap"),
        ({"choice": {"kind": "logit"}}, "needs a scale"),
        ({"choice": {"scale": 1}}, "only to logit"),
        ({"choice": {"kind": "logit", "scale": [1, 0, 1, 1]}}, "number 2"),
        ({"sample": "yes"}, "True or False"),
    ],
)
def test_bad_terms_are_refused_with_their_cause(terms, words):
    with pytest.raises(InputError, match=words):
        shop(**terms)


def test_a_scenario_says_whose_an_item_is():
    market = {"valuations": pd.DataFrame(VALUES, columns=ITEMS), "competitors": RIVAL}
    with pytest.raises(InputError, match="'theirs' is sold by 'rival'"):
        envysim.load_market({"market": market | {"costs": {"theirs": 1}}})


def test_the_words_for_a_market_survive_replace_and_leave_its_plans_alone():
    market = shop(name="Corner café", period="per day", currency="£").replace(costs=None)
    assert (market.name, market.period, market.currency) == ("Corner café", "day", "£")
    assert market.digest == shop().digest
    with pytest.raises(InputError, match="currency"):
        shop(currency=3)


@pytest.mark.parametrize(
    ("cells", "stated", "currency"),
    [
        ({"loaf": ["£3.50", "£2"]}, None, "£"),
        ({"loaf": ["3.50 EUR", "2 EUR"]}, None, "€"),
        ({"loaf (CHF)": [3.5, 2]}, None, "CHF"),
        ({"loaf": ["$3.50", "$2"]}, "A$", "A$"),
        ({"euro loaf": [3.5, 2]}, None, ""),
    ],
)
def test_the_currency_comes_from_the_data_unless_it_is_stated(cells, stated, currency):
    assert Market.from_frame(pd.DataFrame(cells), currency=stated).currency == currency
