import numpy as np
import pytest

import envysim
from envysim import InputError, Market, Plan
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.market.offers import Baskets

ITEMS = ["coffee", "tea", "cake"]
CATEGORIES = {"drink": ["coffee", "tea"], "food": ["cake"]}
MEAL = {"meal": {"of": ["drink", "food"]}}


def shop(**terms):
    terms = {"categories": CATEGORIES, "deals": MEAL, "segments": ["adult", "student"]} | terms
    return Market.from_array([[4, 1, 3], [1, 3, 1]], items=ITEMS, **terms)


def ticks(*amounts):
    return np.array([NOT_OFFERED if a is None else round(a * TICKS) for a in amounts])


def test_a_list_has_the_items_then_the_deals_then_the_discounts():
    market = shop(prices={"step": 0.5, "discounts": {"student": {"max": 0.1}}})
    assert market.offers.names == (*ITEMS, "meal", "student discount")
    assert market.price_space.round_down(3, 5_400_000) == 5 * TICKS
    assert market.rules.discounts["student"].shares == (0, 50_000, 100_000)


def test_one_category_is_the_plain_market():
    market = shop(categories={"all": ITEMS}, deals=None)
    assert not market.has_baskets
    assert market.plain is market


@pytest.mark.parametrize(("currency", "paid"), [("£", 2.66), ("¥", 2.95)])
def test_a_discounted_price_is_rounded_to_the_coin_and_never_above_the_list(currency, paid):
    market = shop(currency=currency, prices={"discounts": {"student": 0.1}})
    charged = market.offers.charged(ticks(2.95, None, 10, 12.004, 0.1))
    assert charged[0].tolist() == ticks(2.95, None, 10, 12.004).tolist()
    assert charged[1, :3].tolist() == ticks(paid, None, 9).tolist()


@pytest.mark.parametrize(
    ("terms", "key"),
    [
        ({"categories": {"drink": ["coffee", "tea"]}, "deals": None}, ("categories",)),
        ({"categories": CATEGORIES | {"hot": ["tea"]}}, ("categories", "hot")),
        ({"categories": CATEGORIES | {"hot": []}}, ("categories", "hot")),
        ({"categories": {"drink": ["coffee", "te"], "food": ["cake"]}}, ("categories", "drink")),
        ({"deals": {"meal": {"of": ["drink", "fod"]}}}, ("deals", "meal", "of")),
        ({"deals": {"meal": {"of": ["drink", "tea"]}}}, ("deals", "meal", "of")),
        ({"deals": {"meal": {"of": ["drink"]}}}, ("deals", "meal", "of")),
        ({"deals": {"tea": MEAL["meal"]}}, ("deals", "tea")),
        ({"categories": None, "deals": {"two": {"of": ["tea", "cake"]}}}, ("deals", "two", "of")),
        ({"competitors": {"rival": {"prices": {"cake": 2}}}}, ("deals", "meal", "of")),
        ({"prices": {"discounts": {"pupil": 0.1}}}, ("prices", "discounts", "pupil")),
        ({"prices": {"discounts": {"adult": 10}}}, ("prices", "discounts")),
        ({"prices": {"discounts": {"a": 0.1}}, "segments": None}, ("prices", "discounts", "a")),
    ],
)
def test_a_slip_is_refused_at_its_key(terms, key):
    with pytest.raises(InputError) as error:
        shop(**terms)
    assert error.value.key == key


def test_too_many_baskets_are_refused_only_where_deals_join_the_categories():
    items = [f"{category}{n}" for category in "abcd" for n in range(20)]
    categories = {c: [item for item in items if item[0] == c] for c in "abcd"}
    market = Market.from_array(np.ones((1, 80)), items=items, categories=categories)
    with pytest.raises(InputError, match="194,481 baskets"):
        market.replace(deals={"all": {"of": list("abcd")}})


def test_a_deal_that_goes_takes_its_rules_along():
    market = shop(prices={"step": 1, "current": {"tea": 2, "meal": 5}}).replace(deals=None)
    assert market.current == {"tea": 2}
    assert {item for rule in market.rules for item in rule.items} == set(ITEMS)


def planned(prices, items, deals, paid):
    market = shop(prices={"discounts": {"student": 0.5}})
    parts = np.arange(2), np.ones(2), np.array(items), np.array(deals), np.array(paid) * TICKS
    return Plan.of_baskets(market, ticks(*prices), Baskets(*parts[:4], parts[4].astype(int)))


def test_the_audit_passes_everybody_s_best_basket_at_their_own_prices():
    plan = planned((3, 3, 3, 5, 0.5), [[0, 2], [1, -1]], [[3, 3], [-1, -1]], [[2.5, 2.5], [1.5, 0]])
    assert plan.audit.ok
    assert (plan.profit, plan.discounts, plan.prices["meal"]) == (6.5, {"student": 0.5}, 5)


def test_the_audit_finds_a_better_basket_a_wrong_bill_and_an_idle_deal():
    alone = [[-1, -1], [-1, -1]]
    (envy,) = planned((3, 3, 3, 5, 0.5), [[0, -1], [1, -1]], alone, [[3, 0], [1.5, 0]]).audit.envy
    assert (envy.holds, envy.envies, envy.amount) == ("coffee", "coffee + cake", 1)
    found = planned((3, 3, 3, 5, 0.5), [[0, 2], [1, -1]], alone, [[3, 3], [3, 0]]).audit
    assert len(found.faults) == 2
    found = planned((3, 3, 3, 6, 0.4), [[0, -1], [1, -1]], alone, [[3, 0], [1.8, 0]]).audit
    assert (len(found.broken_rules), found.faults) == (2, ())


def test_a_scenario_states_them_and_its_rules_may_name_a_deal(tmp_path):
    (tmp_path / "v.csv").write_text("name,segment,coffee,tea,cake\nann,student,4,1,3\nbo,x,1,3,1\n")
    (tmp_path / "s.toml").write_text("""
        [market]
        valuations = "v.csv"
        categories = { drink = ["Coffee", "tea"], food = ["cake"] }
        deals.meal.of = ["drink", "food"]
        prices.current = { tea = 2, meal = 4, "student discount" = 0.1 }
        prices.max.meal = 6
        prices.discounts.student = { allowed = [0, 0.1, 0.2] }
    """)
    space = envysim.load_market(tmp_path / "s.toml").price_space
    assert space.current.tolist() == ticks(None, 2, None, 4, 0.1).tolist()
    assert space.high[3] == 6 * TICKS
