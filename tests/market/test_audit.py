import numpy as np
import pytest

import envysim
from envysim import Envy, Market, Plan
from envysim.market.money import TICKS
from envysim.market.plan import NOT_OFFERED, Sales

ITEMS = ["loaf", "tart"]


def plan_of(market, prices, copies, sales):
    ticks = [NOT_OFFERED if price is None else round(price * TICKS) for price in prices]
    columns = np.array(sales, dtype=np.int64).reshape(-1, 3).T
    return Plan(market, np.array(ticks), np.array(copies), Sales(*columns))


def test_it_names_who_envies_what_by_how_much():
    market = Market.from_array([[10, 9], [0, 7], [3, 0]], items=ITEMS, counts=[1, 3, 1])
    plan = plan_of(market, [8, 4], [2, 1], [(0, 0, 1), (1, 1, 1), (2, 0, 1)])
    found = envysim.audit(market, plan)
    assert found.envy == (
        Envy("3", 1, "loaf", None, 5.0),
        Envy("1", 1, "loaf", "tart", 3.0),
        Envy("2", 2, None, "tart", 3.0),
    )
    assert (found.envy_violations, found.feasible, bool(found)) == (4, True, False)


@pytest.mark.parametrize(("price", "envious"), [(5, 0), (4.999999, 1)])
def test_one_tick_decides(price, envious):
    market = Market.from_array([[5], [5]])
    assert plan_of(market, [price], [1], [(0, 0, 1)]).envy_violations == envious


def test_an_item_that_is_not_offered_tempts_nobody():
    market = Market.from_array([[5, 100]], items=ITEMS)
    assert plan_of(market, [5, None], [1, 0], [(0, 0, 1)]).audit.ok


@pytest.mark.parametrize(
    ("terms", "sentence"),
    [
        ({"caps": {"loaf": 1}}, "item 'loaf' is over its cap: 2 of 1"),
        (
            {"resources": {"oven": {"limit": 2, "use": {"loaf": 0.75}, "setup": {"tart": 1}}}},
            "resource 'oven' is over its limit: 2.5 of 2",
        ),
        ({"groups": {"g": {"limit": 2, "items": ITEMS}}}, "group 'g' is over its limit: 3 of 2"),
        ({"constraints": [envysim.Variety("v", 1)]}, "variety 'v' is over its limit: 2 of 1"),
        (
            {"constraints": [envysim.Machines("m", [envysim.Machine("a", 2, ITEMS)])]},
            "machines 'm' have slots for only 2 of 3 copies",
        ),
        (
            {"constraints": [envysim.Graphic("g", {"loaf": ("x", "y")})]},
            "graph 'g' has a cycle through 'loaf'",
        ),
        (
            {"is_feasible": lambda made: made["loaf"] < 2},
            "rule 'is_feasible' rejects the production",
        ),
    ],
)
def test_it_names_the_broken_limit(terms, sentence):
    market = Market.from_array([[5, 0], [5, 0], [0, 5]], items=ITEMS, **terms)
    assert envysim.max_weq(market, [2, 1]).audit.broken_limits == (sentence,)


@pytest.mark.parametrize(
    ("prices", "copies", "sales", "fault"),
    [
        ([5], [0], [(0, 0, 1)], "sells 1 copies of 0 made"),
        ([None], [1], [(0, 0, 1)], "sold without a price"),
        ([5], [2], [(0, 0, 2)], "more than one item a person"),
        ([-2], [1], [(0, 0, 1)], "negative price"),
    ],
)
def test_it_finds_a_plan_that_contradicts_itself(prices, copies, sales, fault):
    (found,) = plan_of(Market.from_array([[5]]), prices, copies, sales).audit.faults
    assert fault in found


def test_a_plan_is_matched_to_another_market_by_name():
    planned = Market.from_array([[5, 0], [0, 4]], items=ITEMS, consumers=["x", "y"])
    moved = Market.from_array([[4, 7], [0, 5]], items=ITEMS[::-1], consumers=["y", "x"])
    found = envysim.audit(moved, envysim.max_weq(planned, [1, 1]))
    assert found.envy == (Envy("y", 1, "tart", "loaf", 2.0),)
