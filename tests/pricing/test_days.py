import numpy as np
import pytest

import envysim
from envysim import InputError, Market, MarketModel
from envysim.views.plans import Rows, plan_blocks

VALUES, ITEMS = [[4, 3], [2, 4], [3.5, 1]], ["coffee", "cake"]
LIST = {"coffee": 3.0, "cake": 3.0}


def cafe(population=90, **terms):
    terms = {"choice": {"kind": "logit", "scale": 0.5}, "prices": {"step": 0.25}} | terms
    return Market.from_array(VALUES, items=ITEMS, costs=1, population=population, **terms)


def test_what_is_made_to_order_is_never_wasted_or_sold_out():
    ahead, mixed, fresh = (
        envysim.check(cafe(made_to_order=given), LIST, against=None)
        for given in (False, ["coffee"], True)
    )
    assert ahead.profit < mixed.profit < fresh.profit
    found = mixed.forecast
    assert found.waste == pytest.approx(mixed.production["cake"] - found.sales["cake"], abs=1e-5)
    assert found.cost == pytest.approx(found.sales["coffee"] + mixed.production["cake"], abs=1e-4)
    [table] = [b for b in plan_blocks(mixed, Rows()) if "Make" in getattr(b, "columns", ())]
    assert table.columns["Make"] == ["to order", str(mixed.production["cake"])]


def test_orders_share_what_is_left_of_a_limit():
    market = cafe(made_to_order=["coffee"], resources={"staff": {"limit": 50, "use": 1}})
    plan = envysim.check(market, LIST, {"cake": 20}, against=None)
    assert plan.forecast.sales["coffee"] == pytest.approx(30)
    items = MarketModel(market, {"prices": LIST, "quantities": {"cake": 20}}, rounds=1).run().items
    assert items.made.tolist() == [30, 20]


def test_under_a_tight_limit_a_list_is_stocked_with_what_earns_most_from_it():
    """All would take either. The cheap one earns 3 from an hour, and the favourite 4 from four."""
    oven = {"oven": {"limit": 40, "use": {"slow": 4, "quick": 1}}}
    choice = {"kind": "logit", "scale": 0.05}
    market = Market.from_array(
        [[9, 6]], items=["slow", "quick"], costs=1, population=200, resources=oven, choice=choice
    )
    plan = envysim.check(market, {"slow": 5, "quick": 4}, against=None)
    assert (plan.production["quick"], plan.profit) == (40, 120)


def test_naming_every_item_is_the_same_as_true():
    assert cafe(made_to_order=ITEMS).digest == cafe(made_to_order=True).digest
    with pytest.raises(InputError, match="'tea'"):
        cafe(made_to_order=["tea"])


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{}, {"choice": None}])
def test_one_list_has_a_production_for_each_day(terms):
    terms |= {"made_to_order": ["coffee"], "caps": {"cake": 40}}
    market = cafe({"Mon": 30, "Sat": 150}, **terms)
    plan = envysim.price(market)
    monday, saturday = plan.forecast.days.values()
    assert (market.population, monday.population, saturday.population) == (90, 30, 150)
    assert monday.production["cake"] < saturday.production["cake"] <= 40
    assert plan.profit == pytest.approx((monday.profit + saturday.profit) / 2)
    assert envysim.check(market, plan.prices, against=None).forecast == plan.forecast
    usual = envysim.price(cafe(90, **terms)).prices
    assert envysim.check(market, usual, against=None).profit <= plan.profit

    run = MarketModel(market, {"replan_every": 60}, rounds=60).run()
    assert run.rounds.consumers.tolist() == [30, 150] * 30
    assert run.rounds.profit.mean() == pytest.approx(plan.profit, rel=0.03)
    cakes, coffees = (run.items[run.items.item == item] for item in ITEMS[::-1])
    assert cakes.made.tolist()[:2] == [day.production["cake"] for day in (monday, saturday)]
    assert np.mean(cakes.waste[::2] == 0) == pytest.approx(monday.sells_out["cake"], abs=0.25)
    assert not coffees.waste.any()


@pytest.mark.slow
def test_a_limit_that_is_full_on_one_day_holds_sales_back():
    market = cafe({"Mon": 20, "Sat": 160}, resources={"staff": {"limit": 80, "use": 1}})
    plan = envysim.check(market, LIST, against=None)
    monday, saturday = plan.forecast.days.values()
    assert (monday.binding, saturday.binding) == ((), ("staff",))
    assert plan.limits[0].binding and plan.limits[0].used < 60
    for item, copies in plan.production.items():
        assert 2 * copies == pytest.approx(
            monday.production[item] + saturday.production[item], abs=1
        )


@pytest.mark.parametrize("population", [{}, {"Mon": 0}, {"Mon": 2.5}, {"Mon": "many"}])
def test_a_bad_population_by_day_is_refused(population):
    with pytest.raises(InputError, match="population"):
        cafe(population)
