"""The paper's algorithms against brute force: valid plans, and guarantees that hold."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim import clock
from envysim.market.market import Market
from envysim.oracles import GreedyOracle, LagrangianOracle
from envysim.pricing.paper.sample_space import sample_loss
from envysim.pricing.paper.ud_bf import ud_bf
from envysim.pricing.paper.ud_bss import ud_bss
from envysim.pricing.pipeline import price
from tests.support import brute
from tests.support.strategies import BUILT_IN, MATROIDS, markets


def harmonic(n):
    return sum(1 / term for term in range(1, n + 1))


CERTAIN = [
    ("ud-c", {}, lambda n, k, f: 2 * harmonic(n)),
    ("ud-c", {"scan": "full", "reprice": False}, lambda n, k, f: 2 * harmonic(n)),
    ("ud-c", {"epsilon": 0.5}, lambda n, k, f: 3 * harmonic(n)),
    ("ud-bss-det", {}, lambda n, k, f: 2 * math.e * k),
    ("ud-bss-det", {"method": "sample-space"}, lambda n, k, f: 2 * sample_loss(k)),
    ("ud-bf-det", {}, lambda n, k, f: 2 * f - 1),
    ("ud-bf-det", {"method": "sample-space"}, lambda n, k, f: sample_loss(f)),
    ("peel", {}, lambda n, k, f: harmonic(n)),
]


def assert_sound(market, plan, best):
    assert brute.faults(market, plan) == []
    assert plan.profit_ticks <= best
    assert plan.bound_ticks is None or plan.bound_ticks >= best
    if plan.guarantee is not None and not plan.guarantee_in_expectation:
        assert plan.profit_ticks * plan.guarantee * (1 + 1e-12) >= best


@pytest.mark.slow
@settings(max_examples=120)
@given(markets())
def test_plans_are_valid_and_certain_guarantees_hold(market):
    best, table = brute.best_profit(market), market.margins
    for algorithm, options, factor in CERTAIN:
        plan = price(market, algorithm, **options)
        assert_sound(market, plan, best)
        assert not plan.guarantee_in_expectation
        if all(rule.kind != "rule" for rule in market.constraints):
            assert plan.guarantee is not None
        if plan.guarantee and best:
            stated = plan.alpha * factor(market.population, table.set_size, table.frequency)
            assert plan.guarantee == pytest.approx(stated)


@settings(max_examples=30)
@given(
    markets(kinds=MATROIDS, min_constraints=1).map(lambda m: m.replace(oracle=GreedyOracle()))
    | markets(kinds=BUILT_IN, min_constraints=1).map(lambda m: m.replace(oracle=LagrangianOracle()))
)
def test_guarantees_hold_with_approximate_oracles(market):
    best = brute.best_profit(market)
    for algorithm, options, _ in CERTAIN:
        assert_sound(market, price(market, algorithm, **options), best)


@settings(max_examples=30)
@given(markets())
def test_no_false_guarantee_when_the_time_is_up(market):
    best = brute.best_profit(market)
    for algorithm, options, _ in CERTAIN:
        with clock.within(0):
            plan = price(market, algorithm, **options)
        assert_sound(market, plan, best)


class Loaded(np.random.Generator):
    """Draws just below `chance` for the chosen, and at it for the others."""

    def __init__(self, chosen, chance):
        super().__init__(np.random.PCG64(0))
        self._draws = np.where(chosen, np.nextafter(chance, 0), chance)

    def random(self, size):
        assert size == len(self._draws)
        return self._draws


def expectation(algorithm, market, size, one_in):
    """The exact expected profit, over every possible draw, and the weakest guarantee stated."""
    mean, guarantees, chance = Fraction(0), [], Fraction(1, one_in)
    for chosen in product([False, True], repeat=size):
        if likelihood := chance ** sum(chosen) * (1 - chance) ** (size - sum(chosen)):
            plan = algorithm(market, Loaded(chosen, 1 / one_in))
            assert brute.faults(market, plan) == []
            assert plan.guarantee_in_expectation
            mean += likelihood * plan.profit_ticks
            guarantees.append(plan.guarantee)
    return mean, None if None in guarantees else max(guarantees)


@settings(max_examples=60)
@given(markets())
def test_theorem_6_holds_in_exact_expectation(market):
    k = max(market.margins.set_size, 1)
    mean, guarantee = expectation(ud_bss, market, len(market.items), k)
    assert guarantee is None or mean * guarantee >= brute.best_profit(market)
    if mean and all(rule.kind != "rule" for rule in market.constraints):
        assert guarantee == pytest.approx(2 * math.e * k)


@settings(max_examples=50)
@given(markets(counts=False) | markets(max_rows=2))
def test_theorem_7_holds_in_exact_expectation(market):
    f = max(market.margins.frequency, 1)
    mean, guarantee = expectation(ud_bf, market, market.population, f)
    assert guarantee is None or mean * guarantee >= brute.best_profit(market)
    if mean and all(rule.kind != "rule" for rule in market.constraints):
        assert guarantee == pytest.approx(math.e * f)


def test_known_expectations():
    one_consumer = Market.from_array([[100, 1, 1]])
    assert expectation(ud_bss, one_consumer, 3, 3)[0] == Fraction(102 * 4, 27) * 10**6
    one_item = Market.from_array([[1], [1]])
    assert expectation(ud_bf, one_item, 2, 2)[0] == Fraction(1, 2) * 10**6


@pytest.mark.parametrize("algorithm", ["ud-bss", "ud-bf"])
@settings(max_examples=20)
@given(market=markets(kinds=()), seed=st.integers(0, 99))
def test_more_trials_never_earn_less_and_a_seed_repeats(algorithm, market, seed):
    few, many, again = (price(market, algorithm, seed, trials=n) for n in (2, 6, 6))
    assert few.profit <= many.profit
    assert many.to_dict() == again.to_dict()


@settings(max_examples=25)
@given(markets(max_rows=4, max_items=3, top=3))
def test_the_brute_force_agrees_with_trying_every_price_list(market):
    assert brute.best_profit(market) == brute.best_profit_by_prices(market, 10**6)
