import pytest

from envysim import Market, check, price


def shop(today, **terms):
    return Market.from_array([[9], [7], [2]], items=["tart"], prices={"current": today}, **terms)


def test_every_plan_has_its_gain_over_today():
    market = shop({"tart": 2}, costs=1)
    plan = price(market)
    assert (plan.profit, plan.current_profit, plan.gain) == (12, 3, 9)
    assert plan.to_dict()["current"] == {"tart": 2}
    assert check(market, {"tart": 9}).to_dict()["gain"] == 5


def test_a_list_that_sells_out_earns_what_random_arrivals_bring():
    market = Market.from_array(
        [[9, 8], [9, 0]], items=["a", "b"], caps=1, prices={"current": {"a": 2, "b": 4}}
    )
    assert price(market).current_profit == pytest.approx((2 + 6) / 2)


def test_no_list_no_gain():
    plan = price(Market.from_array([[9]]))
    assert plan.gain is None
    assert "gain" not in plan.to_dict()
