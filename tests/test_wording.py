import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from envysim import wording


@given(st.fractions(0, 1, max_denominator=10**7))
def test_at_least_never_claims_more_than_the_share(share):
    claimed = Fraction(wording.at_least(share).removesuffix("%")) / 100
    assert claimed <= share < claimed + Fraction(1, 100)


@given(st.lists(st.integers(0, 10**12), min_size=1, max_size=4))
def test_prices_are_shown_with_nothing_rounded_away(ticks):
    shown = wording.exact_amounts([each / 10**6 for each in ticks])
    assert [Fraction(text.replace(",", "")) * 10**6 for text in shown] == ticks


@pytest.mark.parametrize(
    ("number", "text"), [(100, "100"), (0, "0"), (2.5, "2.5"), (-1e-9, "0"), (math.nan, "–")]
)
def test_a_quantity_loses_only_the_zeros_after_its_point(number, text):
    assert wording.quantity(number) == text


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0.0%"), (1e-5, "<0.1%"), (0.99999, ">99.9%"), (1, "100.0%")]
)
def test_a_percentage_reads_none_or_all_only_if_it_is(share, text):
    assert wording.percent(share) == text


def test_estimates_line_up_when_only_some_have_an_interval():
    cells = wording.estimates([5.0, 7.0, 9.0], [0.5, 12.25, math.nan])
    assert cells[1] == "7.00 ± 12.25"
    assert len({len(cell) for cell in cells}) == 1


def test_estimates_without_spread_have_no_interval():
    assert wording.estimates([5.0, -7.0], [0.0, 1e-9], signed=True) == ["+5.00", "-7.00"]


def test_long_names_that_differ_at_either_end_stay_apart():
    stem = "sourdough with seeds and olives"
    names = [f"{stem} 1", f"{stem} 2", f"1 {stem}", f"2 {stem}"]
    short = {wording.shortened(name, 16) for name in names}
    assert len(short) == 4
    assert {len(name) for name in short} == {16}
