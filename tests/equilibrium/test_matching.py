"""Incremental prices against the literal definition, computed afresh with SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import envysim
from envysim.compiling import lean_kernel
from envysim.equilibrium.adding import add_along_path, bottleneck, find_path
from envysim.equilibrium.assignment import commit, undo
from envysim.equilibrium.matching import Matching
from envysim.equilibrium.removing import remove_copies
from envysim.market.money import TICKS

both_ways = pytest.mark.parametrize("heaps", [False, True], ids=["columns", "heaps"])
seeds = st.integers(0, 2**32)


def weight(values, copies):
    table = np.repeat(values, copies, axis=1)
    return int(table[linear_sum_assignment(table, maximize=True)].sum())


def literal_prices(values, copies):
    whole, one = weight(values, copies), np.eye(len(copies), dtype=int)
    return [whole - weight(values, copies - one[j]) if copies[j] else None for j in range(len(one))]


def random_values(rng, most_people=14, most_items=6):
    shape = rng.integers(1, most_people + 1), rng.integers(1, most_items + 1)
    return rng.integers(1, rng.choice([3, 6, 100]) + 1, shape) * (rng.random(shape) < 0.7)


def assert_is_max_weq(matching, values):
    outcome = matching.outcome()
    prices = [None if price < 0 else price / TICKS for price in outcome.prices]
    assert prices == literal_prices(values, outcome.sold)
    assert outcome.welfare == weight(values, outcome.sold) * TICKS
    assert outcome.revenue == outcome.prices @ outcome.sold
    row, item, units = outcome.sales
    assert np.bincount(item, units, len(prices)).tolist() == outcome.sold.tolist()
    assert np.all(np.bincount(row, units, matching.table.n_rows) <= matching.table.counts)
    assert matching.table.value_of(row, item) @ units == outcome.welfare


@settings(max_examples=300)
@given(seeds)
def test_max_weq_equals_its_literal_definition(seed):
    rng = np.random.default_rng(seed)
    rows = random_values(rng, 7)
    counts, copies = rng.integers(1, 4, len(rows)), rng.integers(0, 5, rows.shape[1])
    market, values = envysim.Market.from_array(rows, counts=counts), np.repeat(rows, counts, axis=0)
    literal = envysim.max_weq(market, copies, reprice=False)
    assert list(literal.prices.values()) == literal_prices(values, copies)
    assert literal.welfare == weight(values, copies)
    repriced = envysim.max_weq(market, copies)
    assert list(repriced.prices.values()) == literal_prices(values, repriced.copies)
    assert repriced.revenue >= literal.revenue
    assert literal.audit.ok and repriced.audit.ok


@settings(max_examples=200)
@given(seeds)
def test_reserve_equilibrium_is_a_best_matching_with_the_most_pairs(seed):
    rng = np.random.default_rng(seed)
    values = random_values(rng)
    copies, reserve = rng.integers(0, 4, values.shape[1]), rng.integers(1, 4, values.shape[1])
    plan = envysim.reserve_equilibrium(envysim.Market.from_array(values), copies, reserve)
    sold = np.bincount(plan.sales.item, minlength=len(copies))
    then_pairs = np.where(values >= reserve, (values - reserve) * 100 + 1, 0)
    assert (plan.welfare - reserve @ sold) * 100 + sold.sum() == weight(then_pairs, copies)
    above = literal_prices(np.maximum(values - reserve, 0), copies)
    expected = [None if p is None else p + floor for p, floor in zip(above, reserve, strict=True)]
    assert list(plan.prices.values()) == expected
    assert plan.audit.ok


@lean_kernel
def keep_or_undo(state, keep):
    if keep:
        commit(state)
    else:
        undo(state)


@lean_kernel
def path_units(state, item, end, most):
    return bottleneck(state, item, end, most)


def weighted_matching(rng, heaps, most_rows, most_items):
    """A matching on rows with counts, and the same values with a row for each person."""
    rows = random_values(rng, most_rows, most_items)
    counts = rng.integers(1, rng.choice([1, 3, 8]) + 1, len(rows))
    table = envysim.Market.from_array(rows, counts=counts).valuations
    return Matching(table, heaps), np.repeat(rows, counts, axis=0)


@both_ways
@settings(max_examples=120)
@given(seed=seeds)
def test_prices_stay_right_through_adds_removals_and_undoing(heaps, seed):
    rng = np.random.default_rng(seed)
    matching, values = weighted_matching(rng, heaps, 14, 7)
    state, nothing = matching.state, values.shape[1]
    kept = matching.sold
    for item, chance in zip(rng.integers(0, nothing, 40), rng.random(40), strict=True):
        most = int(rng.integers(1, 9))
        if chance < 0.55:
            before = matching.revenue
            end, fall, loss = find_path(state, item, 1, -np.inf)
            if end == nothing:
                price = min(state.nodes[item]["price"], state.nodes[item]["top_value"]) - fall
                assert find_path(state, item, 1, price - loss + 1.0)[0] == -1
                assert find_path(state, item, 1, price - loss + 0.0) == (end, fall, loss)
                units = path_units(state, item, end, most)
                add_along_path(state, item, end, fall, units)
                assert matching.revenue == before + units * price - loss
        elif chance < 0.8 and matching.sold[item]:
            remove_copies(state, item, most)
        elif chance < 0.93:
            keep_or_undo(state, True)
            kept = matching.sold
        else:
            keep_or_undo(state, False)
            assert matching.sold.tolist() == kept.tolist()
        assert_is_max_weq(matching, values)


@both_ways
@settings(max_examples=120)
@given(seed=seeds)
def test_a_matching_follows_any_change_of_production(heaps, seed):
    rng = np.random.default_rng(seed)
    matching, values = weighted_matching(rng, heaps, 20, 6)
    for copies in rng.integers(0, rng.choice([7, 20]), (5, values.shape[1])):
        matching.produce(copies)
        assert matching.outcome().welfare == weight(values, copies) * TICKS
        assert_is_max_weq(matching, values)


@both_ways
@pytest.mark.parametrize("top", [4, 1000], ids=["ties", "distinct"])
def test_the_work_follows_the_rows_and_not_the_people(heaps, top):
    rng, work = np.random.default_rng(0), []
    values, shares = rng.integers(1, top, (200, 8)), rng.lognormal(0, 1.5, 200)
    for people in (10**4, 10**8):
        counts = np.ceil(shares / shares.sum() * people)
        matching = Matching(envysim.Market.from_array(values, counts=counts).valuations, heaps)
        for share in (0.1, 0.03):
            matching.produce(np.full(8, int(people * share)))
        work.append(matching.work)
    assert work[1] < 2 * work[0]


@pytest.mark.parametrize(
    ("values", "copies", "prices"),
    [
        pytest.param([[10, 1], [1, 0]], [1, 1], [10, None], id="weight, not the number of pairs"),
        pytest.param([[7, 10], [0, 9]], [1, 1], [6, 9], id="an arc of negative length"),
        pytest.param([[5], [5]], [3], [5], id="a spare copy is withdrawn"),
        pytest.param([[0, 0]], [1, 1], [None, None], id="nobody is interested"),
    ],
)
def test_known_prices(values, copies, prices):
    plan = envysim.max_weq(envysim.Market.from_array(values), copies)
    assert list(plan.prices.values()) == prices


def test_consumers_at_exactly_the_reserve_are_served():
    market = envysim.Market.from_array([[3], [3], [3]])
    assert envysim.reserve_equilibrium(market, [3], 3).revenue == 9


def test_costs_decide_the_matching_and_are_added_back():
    market = envysim.Market.from_array([[10, 8]], items=["dear", "cheap"], costs={"dear": 5})
    plan = envysim.max_weq(market, {"dear": 1, "cheap": 1})
    assert (plan.prices, plan.profit) == ({"dear": None, "cheap": 8}, 8)
