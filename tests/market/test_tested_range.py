"""The tested range of prices: a default for `min` and `max`, and the notes about its edges."""

import pytest

from envysim import InputError, Market, check, price


def market(value, **rules):
    return Market.from_array([[value]], items=["tea"], prices={"tested": [2, 6], **rules})


@pytest.mark.parametrize(
    ("value", "rules", "best", "note"),
    [
        (4, {}, 4, None),
        (9, {}, 6, "top edge"),
        (9, {"endings": [0.49]}, 5.49, "top edge"),
        (2, {}, 2, "bottom edge"),
        (9, {"max": 5}, 5, None),
        (9, {"max": 8}, 8, "outside the tested range"),
        (1, {"min": 0.5}, 1, "outside the tested range"),
        (9, {"max": 1}, 1, "outside the tested range"),
        (9, {"fixed": 7}, 7, "outside the tested range"),
    ],
)
def test_a_plan_keeps_to_the_range_unless_a_rule_widens_it(value, rules, best, note):
    plan = price(market(value, **rules))
    said = [text for text in plan.notes if "tested range" in text]
    assert plan.prices == {"tea": best}
    assert [note in text for text in said] == [True] * bool(note)


def test_a_list_beyond_the_range_breaks_a_rule_that_names_the_study():
    (broken,) = check(market(9), {"tea": 7}, against=None).audit.broken_rules
    assert broken.endswith("at most 6, the highest price that the study supports")


def test_a_min_above_the_range_needs_a_max():
    with pytest.raises(InputError, match=r"above 6.*set prices\.max too"):
        market(9, min=7)


def test_new_rules_keep_the_range():
    assert price(market(9).replace(prices={"step": 4})).prices == {"tea": 4}


def test_items_with_different_ranges_are_each_told_their_own():
    tested = {"tea": [2, 6], "cake": [3, 7]}
    both = Market.from_array([[9, 0], [0, 9]], items=tested, prices={"tested": tested})
    (note,) = price(both).notes
    assert "2 to 6 for 'tea' and 3 to 7 for 'cake'" in note
