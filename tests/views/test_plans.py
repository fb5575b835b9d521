import pytest

import envysim
from envysim import LimitUse, Market
from envysim.views.blocks import Paragraph, Table
from envysim.views.plans import Rows, plan_blocks
from envysim.views.recommendation import recommendation_html

MARKET = Market.from_array([[10, 3], [5, 6], [0, 5]], items=["loaf", "tart"], caps=2)
MONEY = 10**6


@pytest.fixture
def plan():
    """It earns 16."""
    return envysim.max_weq(MARKET, {"loaf": 1, "tart": 1})


def prose(plan):
    blocks = plan_blocks(plan, Rows())
    return " ".join(block.text for block in blocks if isinstance(block, Paragraph))


def table(plan, title, every=False):
    blocks = plan_blocks(plan, Rows(every, "Ask for more."))
    return next(block for block in blocks if isinstance(block, Table) and block.title == title)


@pytest.mark.parametrize(
    ("proved", "claim"),
    [
        ({"bound_ticks": 16 * MONEY}, "This is the best possible"),
        ({"bound_ticks": 17 * MONEY}, "at least 94% of the best possible"),
        ({"bound_ticks": 16 * MONEY + 1}, "99.9% of the best possible"),
        ({"bound_ticks": 16 * MONEY + 1}, "earns more than 16.01."),
        ({"guarantee": 3.0}, "This is at least 33% of"),
        ({"guarantee": 2.0, "bound_ticks": 64 * MONEY}, "This is at least 50% of"),
        ({"guarantee": 4.0, "guarantee_in_expectation": True}, "On average"),
    ],
)
def test_the_bound_in_words_claims_no_more_than_is_proved(plan, proved, claim):
    assert claim in prose(plan.replace(**proved))


def test_without_a_proof_nothing_is_claimed(plan):
    assert "best possible" not in prose(plan)


@pytest.mark.parametrize(("possible", "claim"), [(False, "cannot be"), (None, "not be settled")])
def test_an_open_question_about_a_list_is_not_called_a_no(plan, possible, claim):
    assert claim in prose(plan.replace(details={"envy_free_possible": possible}))


def test_limits_that_bind_come_first_with_their_worth(plan):
    limits = (
        LimitUse("resource", "flour", 1, 9, binding=False, worth=0.0),
        LimitUse("cap", "loaf", 1, 1, binding=True, worth=0.0),
        LimitUse("resource", "oven", 2.5, 2.5, binding=True, worth=4.27),
    )
    assert table(plan.replace(limits=limits), "Limits").rows == [
        ("oven", "resource", "2.5", "2.5", "yes", "about 4.30"),
        ("loaf", "cap", "1", "1", "yes", "nothing"),
        ("flour", "resource", "1", "9", "no", "–"),
    ]


def test_with_costs_it_speaks_of_profit():
    plan = envysim.max_weq(MARKET.replace(costs={"loaf": 4}), {"loaf": 1})
    assert prose(plan).startswith("Profit 6.00 a round, from 1 of 3")
    prices = table(plan, "What to make and charge")
    assert (prices.rows, prices.note) == ([("loaf", "10", "4", "1", "6.00")], "Not offered: tart.")


def test_a_long_table_shows_what_earns_most_and_says_so():
    values = [[n * (n == m) for m in range(1, 61)] for n in range(1, 61)]
    plan = envysim.max_weq(Market.from_array(values), [1] * 60)
    short, whole = (table(plan, "What to make and charge", every) for every in (False, True))
    assert short.columns["Item"] == [str(n) for n in range(60, 40, -1)]
    assert short.note == "The 20 that earn most, of 60 on offer. Ask for more."
    assert (len(whole.rows), whole.note) == (60, "")


def test_the_recommendation_orders_no_copies_where_the_plan_sets_no_limit():
    values = [[5 + n % 7, 3 + n % 5] for n in range(30)]
    plan = envysim.price(Market.from_array(values, items=["loaf", "tart"], sample=True))
    made = table(plan, "What to make and charge").columns["Make"]
    assert recommendation_html(plan).count(">no limit<") == made.count("no limit") > 0
