"""One small market for each repair to the paper. Each earns less, or is invalid, without it."""

import math

import numpy as np
import pytest

from envysim.equilibrium.walrasian import max_weq
from envysim.market.constraints import Resource
from envysim.market.market import Market
from envysim.oracles import Answer, AutoOracle, Oracle
from envysim.pricing.paper.production_vector import single_interest
from envysim.pricing.pipeline import price
from tests.support import brute

AS_PRINTED = {"scan": "full", "reprice": False}


def one_item(*values, **terms):
    return Market.from_array([[value] for value in values], **terms)


@pytest.mark.parametrize("options", [{}, AS_PRINTED])
class TestAlgUdC:
    def test_consumers_at_zero_utility_are_served(self, options):
        assert price(one_item(3, 3, 3), "ud-c", **options).revenue == 9

    def test_the_supply_is_the_copies_of_b(self, options):
        plan = price(one_item(1, 1, caps=1), "ud-c", **options)
        assert (plan.production, plan.revenue) == ({"1": 1}, 1)

    def test_the_transversal_matroid_is_over_copies(self, options):
        assert price(one_item(1, 1, 1, 1, 1), "ud-c", **options).production == {"1": 5}

    def test_prices_are_the_highest_not_the_reserve(self, options):
        assert price(Market.from_array(np.diag([12, 6, 4, 3])), "ud-c", **options).revenue == 25

    @pytest.mark.parametrize(
        ("values", "counts", "caps", "largest", "at_least"),
        [
            ([[1, 0], [2, 1], [0, 1]], [1, 1, 11], [1, None], [1, 12], 12),
            ([[10, 0], [21, 10], [0, 10], [0, 1]], [1, 1, 4, 1], [1, 5], [1, 5], 60),
        ],
    )
    def test_the_reserve_step_is_not_skipped(
        self, options, values, counts, caps, largest, at_least
    ):
        market = Market.from_array(values, counts=counts, caps=caps)
        assert max_weq(market, largest, reprice=False).revenue < at_least / 2
        assert price(market, "ud-c", **options).revenue >= at_least

    def test_the_top_value_is_that_of_an_item_that_can_be_made(self, options):
        oven = Resource("oven", 3, {"1": 5, "2": 1})
        market = Market.from_array([[1000, 2], [0, 2], [0, 2]], constraints=[oven])
        assert price(market, "ud-c", **options).revenue == 6


def test_the_factor_has_h_n_not_ln_n():
    class WorstTie(Oracle):
        alpha = {"max_size_in_transversal": 1}  # noqa: RUF012

        def max_size_in_transversal(self, market, wants):
            return [0, 2] if wants.nnz == 4 else [1, 0]

    market = Market.from_array([[1, 1], [2, 1]], oracle=WorstTie())
    plan = price(market, "ud-c", **AS_PRINTED)
    assert 2 * math.log(2) < brute.best_profit(market) / plan.profit_ticks == 1.5
    assert plan.guarantee == pytest.approx(3)


def test_pricing_the_copies_sold_again_earns_more():
    class AllOrNothing(Oracle):
        def max_size_in_transversal(self, market, wants):
            return [1, 2] if wants.nnz == 4 else [0, 0]

    market = Market.from_array([[5, 0], [20, 5], [0, 9]], caps=[1, 2], oracle=AllOrNothing())
    assert price(market, "ud-c", **AS_PRINTED).prices == {"1": 20, "2": 5}
    assert price(market, "ud-c", scan="full").prices == {"1": 20, "2": 9}


class Counting(Oracle):
    calls = 0

    def max_size_in_transversal(self, market, wants):
        self.calls += 1
        return AutoOracle().max_size_in_transversal(market, wants)


def test_skipping_and_a_grid_ask_the_oracle_less():
    def run(**options):
        market = one_item(*range(1, 101), oracle=Counting())
        return price(market, "ud-c", **options), market.oracle.calls

    full, skipping, grid = run(scan="full"), run(), run(scan="full", epsilon=1.0)
    assert (full[0].revenue, full[1]) == (50 * 51, 100)
    assert (skipping[0].revenue, skipping[0].guarantee) == (50 * 51, full[0].guarantee)
    assert skipping[1] <= 13
    assert (grid[1], grid[0].guarantee) == (6, 2 * full[0].guarantee)


def test_a_full_scan_tries_a_value_that_promises_too_little():
    market = Market.from_array([[0, 98], [14, 0]])
    assert price(market, "ud-c", scan="full").revenue == 112


def test_skipping_keeps_the_value_that_the_guarantee_needs():
    class LeastWanted(Oracle):
        def max_size_in_transversal(self, market, wants):
            return Answer({market.items[wants.indices[0]]: 1}, alpha=1)

    # The crowd promises far more than the last consumer, but only one copy can be made.
    market = Market.from_array(
        np.diag([*range(1, 1000), 100_000]),
        groups={"all": {"limit": 1, "items": range(1, 1001)}},
        oracle=LeastWanted(),
    )
    assert price(market, "ud-c").revenue == 100_000


@pytest.mark.parametrize("algorithm", ["ud-bss", "ud-bss-det"])
def test_bss_makes_many_copies_of_a_type(algorithm):
    assert price(one_item(1, 1, 1, 1, 1, 1), algorithm).revenue == 6


def test_bf_counts_the_interested_within_the_sample():
    assert price(one_item(1, 1), "ud-bf", trials=30).revenue == 1
    assert price(one_item(1, 1), "ud-bf-det", method="sample-space").revenue == 1


@pytest.mark.parametrize("values", [[3, 1], [1, 3]])
def test_bf_takes_the_heaviest_set_not_the_largest(values):
    assert price(Market.from_array([values]), "ud-bf").revenue == 3


def test_colouring_keeps_conflicting_pairs_apart():
    plan = price(Market.from_array([[10, 1, 0], [0, 10, 1], [1, 0, 10]]), "ud-bf-det")
    assert (plan.revenue, plan.guarantee) == (10, 3)


@pytest.mark.parametrize("algorithm", ["ud-c", "ud-bss", "ud-bf", "ud-bss-det", "ud-bf-det"])
def test_without_any_interest_the_plan_is_empty(algorithm):
    plan = price(Market.from_array([[0, 0], [0, 0]]), algorithm)
    assert (plan.prices, plan.optimal) == ({"1": None, "2": None}, True)


class Recording(Oracle):
    alpha = {"max_weight": 1}  # noqa: RUF012

    def max_weight(self, market, weights):
        self.weights = (weights[0] // 10**6).tolist()
        return [int(np.count_nonzero(weights[0] > 0))]


@pytest.mark.parametrize(
    ("values", "weights", "revenue"),
    [
        pytest.param([5, 1, 1], [5, 0, 0], 5, id="smoothing"),
        pytest.param([4, 1, 1, 1, 1], [4, 0, 0, 0, 1], 4, id="stepping back"),
        pytest.param([2, 1, 1, 1, 1, 1], [2, 0, 1, 1, 1, 1], 5, id="past a plateau"),
    ],
)
def test_each_step_of_corollary_1(values, weights, revenue):
    market = one_item(*values, oracle=Recording())
    assert single_interest(market).revenue == revenue
    assert market.oracle.weights == weights
    assert single_interest(one_item(*values)).revenue == revenue


def test_lemma_1_gets_only_copies_that_were_sold():
    class Generous(Oracle):
        def max_weight(self, market, weights):
            return [9]

    assert price(one_item(5, 4, oracle=Generous()), "ud-bss").prices == {"1": 4}
