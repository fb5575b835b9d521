from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import envysim
from envysim.market.money import array_to_ticks, format_ticks, from_ticks, to_count, to_ticks


@given(st.integers(0, 10**15 - 1))
def test_an_amount_of_up_to_fifteen_digits_goes_in_and_out_exactly(ticks):
    amount = from_ticks(ticks)
    assert to_ticks(amount, "amount") == ticks
    assert array_to_ticks([amount])[0].tolist() == [ticks]
    assert Decimal(format_ticks(ticks)) == Decimal(repr(amount)) == Decimal(ticks) / 10**6


@pytest.mark.parametrize(
    ("amount", "cause"),
    [
        (-1, "negative"),
        (float("inf"), "not a finite"),
        (float("nan"), "not a finite"),
        ("3", "not a number"),
        (True, "not a number"),
        (1e12, "larger unit"),
    ],
)
def test_a_bad_amount_is_refused_with_its_place_and_cause(amount, cause):
    with pytest.raises(envysim.InputError, match=f"^the oven: .*{cause}"):
        to_ticks(amount, "the oven")


def test_a_count_must_be_whole():
    assert to_count(np.float64(3), "cap") == 3
    with pytest.raises(envysim.InputError, match="not a whole number"):
        to_count(2.5, "cap")


def test_tenths_fill_a_resource_exactly():
    oven = {"oven": {"limit": 0.3, "use": {"1": 0.1}}}
    market = envysim.Market.from_array([[1]] * 4, resources=oven)
    assert market.is_feasible([3])
    assert not market.is_feasible([4])


def test_finer_amounts_are_rounded_with_a_notice_but_float_dust_is_not_noticed():
    assert envysim.Market.from_array([[1 / 3]]).notes == ("Rounded 1 value to six decimals.",)
    assert envysim.Market.from_array([[0.1 + 0.2]]).notes == ()


def test_values_that_could_overflow_in_sum_are_refused():
    with pytest.raises(envysim.InputError, match="highest value in sum"):
        envysim.Market.from_array([[1e11]], counts=[1000])
