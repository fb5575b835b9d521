"""Numbers as people write them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.files import market_of, refusal, said


def column(*cells, separator=";", **options):
    rows = "".join(f'c{number}{separator}"{cell}"\n' for number, cell in enumerate(cells))
    return market_of(f"consumer{separator}loaf\n{rows}", **options)


def values(*cells, **options):
    return column(*cells, **options).values.toarray()[:, 0].tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1.234", "2,5"], [1234, 2.5]),
        (["1.234", "0.984"], [1.234, 0.984]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,23,456.5", "₹5"], [123456.5, 5]),
        (["1 234", "+5", ".5", "7."], [1234, 5, 0.5, 7]),
        (["$ -", "$3", "3 USD"], [0, 3, 3]),
        (["NA", "n/a", "-", "—", "NaN", "null", "#N/A", "", "0", "4"], [0] * 9 + [4]),
    ],
)
def test_other_cells_settle_the_meaning(cells, expected):
    assert values(*cells) == expected


@pytest.mark.parametrize(
    ("cell", "separator", "as_point", "as_comma"),
    [("1,234", ",", 1234, 1.234), ("1,234", ";", 1234, 1.234), ("1.234", "\t", 1.234, 1234)],
)
def test_an_ambiguous_number_needs_the_option(cell, separator, as_point, as_comma):
    message = refusal(column, "7", cell, separator=separator)
    assert f"row 3, column 'loaf': '{cell}' is ambiguous" in message
    assert (
        f'For 1234, use --set market.table.decimal="{"." if as_point == 1234 else ","}"' in message
    )
    assert values("7", cell, separator=separator, decimal=".") == [7, as_point]
    assert values("7", cell, separator=separator, decimal=",") == [7, as_comma]


def test_a_comma_separated_file_has_decimal_points():
    assert values("1.234", "7", separator=",") == [1.234, 7]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2.5", "2,5"], "different decimal marks"),
        (["$2", "3 €"], "another currency"),
        (["2", "-3"], "'-3' is negative"),
        (["2", "(3.50)"], "is negative"),
        (["2", "-$3"], "is negative"),
        (["2", "−3"], "is negative"),
        (["2", "inf"], "not a finite number"),
        (["2,5", "Infinity"], "not a finite number"),
        (["2", "1e999"], "not a finite number"),
        (["2", "1e12"], "more than the 100,000,000,000"),
        (["2", "#DIV/0!"], "spreadsheet error"),
        (["2", "2024-03-05"], "is a date"),
        *((["2", text], "is not a number") for text in ["abc", "5%", "50¢", "1²", "1½", "3-5"]),
        *((["2", text], "is not a number") for text in ["1,23,4", "12 34", "0x10", "$", "1_000"]),
    ],
)
def test_what_is_no_amount_is_refused(cells, cause):
    message = refusal(column, *cells)
    assert "row 3, column 'loaf'" in message and cause in message


def test_the_option_is_not_overruled():
    assert "not a number with a decimal comma" in refusal(column, "2.5", decimal=",")


def test_finer_amounts_are_rounded_with_a_notice():
    market = column("0.1234567", "0.0000001", "2.5")
    assert market.valuations.value.tolist() == [123457, 2500000]
    assert "Rounded 2 values" in said(market)


@settings(max_examples=40)
@given(
    st.lists(st.integers(1, 10**17), min_size=1, max_size=4), st.sampled_from([",.", ".,", " ,"])
)
def test_six_decimals_are_exact_at_any_size(ticks, marks):
    thousands, decimal = marks
    cells = [f"{n // 10**6:_}{decimal}{n % 10**6:06}".replace("_", thousands) for n in ticks]
    assert column(*cells).valuations.value.tolist() == ticks
