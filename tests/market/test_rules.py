from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import envysim
from envysim import InputError, Market
from envysim.market.money import NOT_OFFERED, TICKS

ITEMS = ["tea", "small", "large"]
TODAY = {"tea": 2, "small": 3}


def cafe(**terms):
    return Market.from_array([[4, 5, 6], [3, 0, 7]], items=ITEMS, **terms)


def broken(market, prices):
    asked = [NOT_OFFERED if p is None else round(p * TICKS) for p in prices]
    return envysim.Plan.empty(market).replace(price_ticks=np.array(asked)).audit.broken_rules


@pytest.mark.parametrize(
    ("rules", "good", "bad", "words"),
    [
        ({"min": 1.5}, [1.5, None, 2], [1.49, None, 2], "tea costs at least 1.50"),
        ({"max": {"tea": 3}}, [3, 9, 9], [3.01, 9, 9], "tea costs at most 3"),
        ({"step": 0.1}, [0.3, 0.7, 1.1], [0.3, 0.75, 1.1], "multiple of 0.10"),
        ({"endings": [0.49, 0]}, [1.49, 2, None], [1.5, 2, None], "ends in .00 or .49"),
        ({"allowed": {"large": [9, 11]}}, [1, 1, 11], [1, 1, 10], "large costs 9 or 11"),
        ({"fixed": {"tea": 1.01}, "step": 1}, [1.01, 2, 3], [1, 2, 3], "fixed at 1.01"),
        ({"min_margin": 0.2, "tax": 0.2}, [1.5, 2, 2], [1.49, 2, 2], "at least 20%"),
        ({"current": TODAY, "max_change": 0.1}, [2.2, 2.7, 9], [2.21, 3, 9], "within 10%"),
        ({"current": TODAY, "max_changes": 1}, [2, 3, 9], [None, 3, 9], "2 of today's"),
        ({"offer": "all"}, [1, 1, 1], [1, None, 1], "small must be offered"),
        ({"ladders": {"l": {"items": ITEMS, "gap": 1}}}, [1, None, 2], [1, None, 1.9], "ladder"),
        ({"same": {"s": {"items": ITEMS}}}, [2, None, 2], [2, None, 3], "one price"),
    ],
)
def test_the_audit_checks_each_rule(rules, good, bad, words):
    market = cafe(costs=1, prices=rules)
    assert broken(market, good) == ()
    (sentence,) = broken(market, bad)
    assert words in sentence


def test_an_item_on_offer_counts_towards_variety_though_nobody_buys_it():
    assert "too many" in broken(cafe(variety=2, prices={"offer": ["tea"]}), [99, 1, 1])[0]


cents = st.integers(1, 400).map(lambda n: Decimal(n) / 100)


@given(
    st.fixed_dictionaries(
        {"current": cents},
        optional={
            **dict.fromkeys(("min", "max", "fixed", "tax", "max_change"), cents),
            "step": st.sampled_from([0.01, 0.07, 0.25, 1.5]),
            "endings": st.lists(st.sampled_from([0, 0.49, 0.5, 0.98]), min_size=1),
            "allowed": st.lists(cents, min_size=1, max_size=30),
            "min_margin": st.sampled_from([0, 0.2, 0.33]),
        },
    )
)
def test_the_price_space_holds_just_the_prices_that_the_audit_accepts(rules):
    from envysim.market.rules.audit import broken_rules

    market = Market.from_array([[1]], items=["tea"], costs=0.7, prices=rules)
    space, tried = market.price_space, range(0, 4 * TICKS + 1, TICKS // 100)
    fine = [p for p in tried if not any(broken_rules(market.rules, {"tea": p}, {"tea": 700_000}))]
    assert [p for p in tried if space.round_down(0, p) == p] == fine
    assert [p for p in tried if space.round_up(0, p) == p] == fine
    for price in tried[::37]:
        assert space.round_down(0, price) >= max((p for p in fine if p <= price), default=-1)
        above = [p for p in fine if p >= price]
        assert not above or price <= space.round_up(0, price) <= above[0]


def test_revenue_is_net_of_tax_and_cost_holds_the_fixed_costs():
    market = cafe(costs=1, fixed_costs={"tea": 2, "large": 50}, prices={"tax": {"tea": 0.2}})
    assert market.revenue_ticks(np.array([5, 2, -1]) * TICKS, np.array([3, 1, 0])) == 14_500_000
    assert market.production_cost_ticks(np.array([3, 1, 0])) == 6 * TICKS


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"stp": 1}, "Did you mean 'step'"),
        ({"tea": 2}, "'current'"),
        ({"step": 0}, "above 0"),
        ({"endings": [99]}, "0.99"),
        ({"min_margin": 20}, "20% as 0.2"),
        ({"max_change": 0.1}, "needs today's prices"),
        ({"offer": ["tee"]}, "Did you mean 'tea'"),
        ({"allowed": {"tea": []}}, "empty"),
        ({"ladders": {"l": ["tea", "small"]}}, "'items' is missing"),
    ],
)
def test_a_bad_rule_is_refused_with_its_cause(rules, words):
    with pytest.raises(InputError, match=words):
        cafe(prices=rules)


def test_a_tax_in_percent_gets_a_note():
    assert "read as 2000%" in cafe(prices={"tax": 20}).notes[0]
