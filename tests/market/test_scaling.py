from fractions import Fraction

import numpy as np
import pytest

import envysim
from envysim import InputError, Market

SHOP = Market.from_array(
    [[5, 4, 3], [4, 2, 6], [3, 5, 1], [2, 2, 2]],
    items=["loaf", "tart", "theirs"],
    counts=[10, 20, 30, 40],
    caps={"loaf": 30},
    costs={"loaf": 1},
    fixed_costs={"tart": 8},
    resources={"oven": {"limit": 50, "use": {"tart": 2}, "setup": {"tart": 4}}},
    machines={"mixer": {"slots": 40, "items": ["loaf", "tart"]}},
    variety=1,
    prices={"step": 0.5},
    competitors={"rival": {"prices": {"theirs": 2}, "caps": 20, "costs": 1}},
)


def test_supply_and_fixed_costs_follow_the_people_and_nothing_else_does():
    large = SHOP.scaled(1000)
    assert large.counts.tolist() == [10_000, 20_000, 30_000, 40_000]
    assert (large.caps, large.fixed_costs) == ({"loaf": 30_000}, {"tart": 8_000})
    assert (large.costs, large.rules) == (SHOP.costs, SHOP.rules)
    assert large.is_feasible({"tart": 23_000}) and not large.is_feasible({"tart": 23_001})
    assert not large.is_feasible({"tart": 1, "loaf": 1})
    rival = large.seen_by("rival")
    assert (rival.caps, rival.costs) == ({"theirs": 20_000}, {"theirs": 1})
    assert (
        large.scaled(Fraction(1, 1000)).replace(competitors=SHOP.competitors).digest == SHOP.digest
    )


def test_a_subsample_has_its_share_of_the_limits():
    half = SHOP.subsample(np.array([0, 3]))
    assert (half.consumers, half.caps, half.fixed_costs) == (("1", "4"), {"loaf": 15}, {"tart": 4})


def test_a_small_factor_leaves_evenly_spaced_rows():
    market = Market.from_array(np.arange(1, 13)[:, None])
    assert market.scaled(0.25).consumers == ("2", "6", "10")


@pytest.mark.parametrize("factor", [0, -1, float("nan"), float("inf"), "2", 10**9])
def test_a_bad_factor_is_refused(factor):
    with pytest.raises(InputError, match="factor"):
        SHOP.scaled(factor)


def test_only_what_takes_people_one_by_one_limits_their_number():
    market = Market.from_array([[3], [2]], population=500_000_000)
    with pytest.raises(InputError, match="one by one"):
        envysim.MarketModel(market)
