from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from envysim import Group, Machine, Machines, Market, Resource, Variety
from envysim.market.constraints import Custom
from tests.support import brute
from tests.support.strategies import markets


@given(markets(), st.data())
def test_a_fitted_production_is_feasible_and_has_no_room_left(market, data):
    size = len(market.items)
    wanted = np.array(data.draw(st.lists(st.integers(0, 6), min_size=size, max_size=size)))
    copies = market.supply.fit(wanted)
    assert brute.is_feasible(market, copies)
    assert np.all(copies <= wanted)
    for item in np.flatnonzero(copies < wanted):
        assert not brute.is_feasible(market, copies + (np.arange(size) == item))


def test_fitting_shares_a_limit_evenly_whatever_the_number_of_copies():
    oven = Group("oven", 3 * 10**9, ["a", "b"])
    supply = Market.from_array([[1, 1, 1]], items=list("abc"), constraints=[oven]).supply
    wanted = np.array([4, 2, 7]) * 10**9
    assert supply.fit(wanted).tolist() == [2 * 10**9, 10**9, 7 * 10**9]
    topped_up = supply.fit(wanted, np.array([0, 1, 0]), kept=np.array([5, 0, 0]))
    assert topped_up.tolist() == [10**9, 2 * 10**9, 7 * 10**9]


def test_scaling_leaves_each_person_as_much_room():
    tenth = Fraction(1, 10)
    oven = Resource("oven", 95, {"a": 2}, {"a": 15})
    assert oven.scaled(tenth) == Resource("oven", 9.5, {"a": 2}, {"a": 1.5})
    assert [Group("g", n, ["a"]).scaled(tenth).limit for n in (0, 2, 38)] == [0, 1, 4]
    assert Variety("v", 20).scaled(tenth).limit == 20
    assert Machines("m", [Machine("p", 30, ["a"])]).scaled(tenth).machines[0].slots == 3
    own = Custom("own", lambda made: made["a"] <= 35).scaled(tenth)
    assert [own.breach({"a": copies}) is None for copies in (3, 4)] == [True, False]
