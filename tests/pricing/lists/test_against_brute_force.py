from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim import NoPlanError, price
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.pricing.lists.continuous_model import ContinuousModel
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.lists.proving import list_incumbent
from envysim.pricing.lists.solving import use_bound
from envysim.pricing.registry import ALGORITHMS
from tests.support.ruled import cases
from tests.support.strategies import BUILT_IN

EXAMPLES = pytest.mark.parametrize("examples", [12, pytest.param(120, marks=pytest.mark.slow)])


def for_all(examples, *strategies):
    def run(test):
        settings(max_examples=examples)(given(st.tuples(*strategies))(lambda drawn: test(*drawn)))()

    return run


def ticks(amount):
    return round(Fraction(amount) * TICKS)


def plan_or_refusal(case, best, *arguments, **options):
    """A plan within the rules, or None after the refusal that the brute force confirms."""
    if best is None:
        with pytest.raises(NoPlanError):
            price(case.market, *arguments, **options)
        return None
    plan = price(case.market, *arguments, **options)
    assert case.keeps_to_rules(plan.prices)
    return plan


@EXAMPLES
def test_auto_proves_the_optimum_and_search_finds_it(examples):
    @for_all(examples, cases())
    def _(case):
        best = case.best()
        if plan := plan_or_refusal(case, best):
            assert abs(plan.profit_ticks - best * TICKS) <= 0.5
            assert plan.optimal or not case.market.has_rules
            found = price(case.market, "search")
            assert found.profit_ticks == plan.profit_ticks <= found.bound_ticks


@EXAMPLES
@pytest.mark.parametrize("is_continuous", [False, True])
def test_either_model_proves_the_optimum_without_the_search(examples, is_continuous, monkeypatch):
    from envysim.pricing.lists import proving

    if is_continuous:
        monkeypatch.setattr(proving, "GridModel", ContinuousModel)

    @for_all(examples, cases())
    def _(case):
        if not is_continuous:
            keys = case.terms["prices"]
            keys["step"] = dict.fromkeys(case.items, 0.5) | keys.get("step", {})
        best, incumbent = case.best(), list_incumbent(case.market)
        assert proving.solve_exactly(incumbent, None) == (best is None)
        if best is not None:
            assert abs(incumbent.value - best * TICKS) <= 0.5
            assert incumbent.result.optimal


@EXAMPLES
def test_the_relaxation_never_falls_below_the_optimum(examples):
    @for_all(examples, cases())
    def _(case):
        if (best := case.best()) is not None:
            incumbent = list_incumbent(case.market)
            use_bound(incumbent)
            assert incumbent.bound >= ticks(best)


@EXAMPLES
def test_every_algorithm_keeps_to_the_rules_or_rightly_refuses(examples):
    @for_all(examples, cases(BUILT_IN), st.sampled_from(list(ALGORITHMS)))
    def _(case, name):
        is_fair = ALGORITHMS[name].envy_free
        best = case.best(envy_penalty=None if is_fair else 0)
        if (plan := plan_or_refusal(case, best, name)) and is_fair:
            assert plan.audit.ok
            assert plan.profit_ticks <= best * TICKS + 0.5
            assert plan.bound_ticks is None or plan.bound_ticks >= best * TICKS - 0.5
            assert plan.optimal or name != "exact"


@EXAMPLES
def test_a_penalty_trades_envy_against_profit(examples):
    @for_all(examples, cases(), st.sampled_from([0.5, 0, 100]))
    def _(case, penalty):
        best = case.best(envy_penalty=penalty)
        if plan := plan_or_refusal(case, best, envy_penalty=penalty):
            # It may do better still, by selling a second choice to someone who is turned away.
            assert plan.profit_ticks - ticks(penalty) * plan.envy_violations >= best * TICKS - 0.5


@EXAMPLES
def test_the_nearest_list_changes_fewest_offers_and_then_moves_least(examples):
    wanted = st.lists(st.sampled_from([1, 2.5, None, 0, 4]), min_size=3, max_size=3)

    @for_all(examples, cases(BUILT_IN), wanted)
    def _(case, asked):
        asked = dict(zip(case.items, asked, strict=False))
        given = np.array([NOT_OFFERED if p is None else ticks(p) for p in asked.values()])

        def distance(prices):
            offers = sum((asked[item] is None) == (item in prices) for item in asked)
            return offers, sum(abs(p - asked[i]) for i, p in prices.items() if asked[i] is not None)

        least = min(map(distance, case.lists()), default=None)
        if least is None:
            with pytest.raises(NoPlanError):
                nearest_list(case.market, given)
            return
        found = zip(case.items, nearest_list(case.market, given).tolist(), strict=True)
        prices = {item: price / TICKS for item, price in found if price != NOT_OFFERED}
        assert case.keeps_to_rules(dict.fromkeys(case.items) | prices)
        assert distance(prices) <= (least[0], least[1] + 1e-4)
