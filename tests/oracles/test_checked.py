"""A user's own oracle and rule."""

import pytest

from envysim.errors import InputError, SolverError
from envysim.market.market import Market
from envysim.oracles import Answer, GreedyOracle, Oracle, oracle_for
from envysim.pricing.pipeline import price

VALUES = [[10, 9], [9, 0]]


def own(reply, alpha=None, question="max_welfare"):
    members = {question: lambda self, market, *details: reply, "alpha": alpha or {}}
    return Market.from_array(VALUES, caps=1, oracle=type("Mine", (Oracle,), members)())


def test_its_alpha_enters_the_guarantee_but_proves_no_bound():
    plan = price(own({"1": 1}, {"max_welfare": 2}), "ud-bf-det")
    assert (plan.oracle, plan.alpha, plan.guarantee, plan.upper_bound) == ("Mine", 2, 6, None)


def test_an_answer_may_bring_its_own_alpha():
    assert price(own(Answer([1, 0], alpha=4), {"max_welfare": 2}), "ud-bf-det").alpha == 4


def test_a_factor_for_one_question_is_none_for_another():
    plan = price(own([1, 1], {"max_weight": 1}), "ud-bf-det")
    assert (plan.oracle, plan.guarantee) == ("Mine", None)
    assert "no factor is proved" in plan.notes[0]


@pytest.mark.parametrize(
    ("question", "algorithm"),
    [
        ("max_weight", "ud-bss-det"),
        ("max_weight_in_partition", "ud-bf"),
        ("max_size_in_transversal", "ud-c"),
        ("max_welfare", "ud-bf-det"),
    ],
)
def test_each_algorithm_asks_its_question_and_built_in_oracles_answer_the_rest(question, algorithm):
    market = own([0, 0], question=question)
    for name in ("ud-bss-det", "ud-bf", "ud-c", "ud-bf-det"):
        assert (price(market, name).oracle == "Mine") == (name == algorithm)


def test_a_built_in_oracle_can_be_chosen():
    plan = price(Market.from_array(VALUES, caps=1, oracle=GreedyOracle()), "ud-bf-det")
    assert (plan.oracle, plan.alpha, plan.upper_bound) == ("greedy", 2, 20)


@pytest.mark.parametrize(
    ("reply", "alpha", "error", "message"),
    [
        ([2, 0], None, SolverError, "'1' is over its cap"),
        (None, None, SolverError, "did not return a production"),
        ({"3": 1}, None, SolverError, "unknown item"),
        ([0, 0], {"max_welfare": 5}, SolverError, "α of 5 is false"),
        ([1, 1], {"max_welfare": 0.5}, InputError, "1 or more"),
        ([1, 1], {"welfare": 1}, InputError, "Did you mean 'max_welfare'"),
        ([1, 1], 2, InputError, "for each question by name"),
    ],
)
def test_a_faulty_oracle_is_named(reply, alpha, error, message):
    with pytest.raises(error, match=message):
        price(own(reply, alpha), "ud-bf-det")


@pytest.mark.parametrize(("oracle", "message"), [(Oracle(), "no question"), (Oracle, "instance")])
def test_what_is_no_oracle_is_refused(oracle, message):
    with pytest.raises(InputError, match=message):
        oracle_for(Market.from_array(VALUES, oracle=oracle))


@pytest.mark.parametrize("algorithm", ["ud-c", "ud-bss", "ud-bss-det", "ud-bf-det"])
def test_a_rule_gives_a_guarantee_only_as_a_matroid(algorithm):
    def plan(**declared):
        market = Market.from_array(
            [[9, 0], [8, 0], [0, 9], [0, 8]],
            is_feasible=lambda made: sum(made.values()) <= 1,
            **declared,
        )
        return price(market, algorithm)

    assert (plan().revenue, plan().guarantee) == (9, None)
    assert (plan(matroid=True).revenue, plan(matroid=True).alpha) == (9, 1)


def test_a_false_matroid_that_shows_itself_is_named():
    market = Market.from_array(
        [[7, 3, 5], [4, 6, 3], [0, 2, 5]],
        is_feasible=lambda made: 3 * made["1"] + 4 * made["2"] + made["3"] <= 5,
        matroid=True,
    )
    with pytest.raises(InputError, match="Leave out matroid=True"):
        oracle_for(market).max_welfare(market)
