import numpy as np
import pytest
from hypothesis import given, settings

import envysim
from envysim.equilibrium.matching import Matching
from envysim.pricing import peel
from tests.support import brute
from tests.support.strategies import BUILT_IN, markets


@settings(max_examples=120)
@given(markets())
def test_peeling_is_valid_and_keeps_its_guarantee(market):
    plan, best = envysim.price(market, "peel"), brute.best_profit(market)
    assert not brute.faults(market, plan)
    assert plan.guarantee is None or plan.profit_ticks * plan.guarantee >= best * (1 - 1e-12)
    assert plan.bound_ticks is None or plan.bound_ticks >= best


@settings(max_examples=60)
@given(markets(kinds=BUILT_IN))
def test_max_weq_has_the_most_welfare_and_peeling_earns_no_less(market):
    plan, peeled = envysim.price(market, "max-weq"), envysim.price(market, "peel")
    assert not brute.faults(market, plan)
    assert plan.welfare_ticks == brute.best_welfare(market)
    assert peeled.profit_ticks >= plan.profit_ticks
    assert peeled.guarantee is not None


def test_a_time_limit_cuts_even_the_first_matching_short_and_says_so(monkeypatch):
    market = envysim.Market.from_array([[2]] * 20_000 + [[1]] * 20_000)
    monkeypatch.setattr(Matching, "near", lambda table, copies, heaps=None: Matching(table))
    plan = envysim.price(market, "peel", time_limit=1e-6)
    assert plan.audit.ok
    assert 0 < plan.copies[0] < 20_000
    assert plan.guarantee is None
    assert "time limit" in plan.notes[0]


@pytest.mark.parametrize(("deviations", "is_cut"), [(4, True), (-2, False)])
def test_a_large_table_peels_the_same_without_its_low_values(monkeypatch, deviations, is_cut):
    table = envysim.generate("bounded-set", 4_000, 10, k=3).margins
    copies = np.minimum(table.demand // 8, 150) * (np.arange(10) > 0)
    whole = peel.peel_from(table, copies)[0]
    monkeypatch.setattr(peel, "_MANY_ROWS", 1_000)
    monkeypatch.setattr(
        peel, "_DEVIATIONS", deviations
    )  # below 0, the sample's floors are too high
    assert (peel._start(table, copies)[0].table.n_pairs < table.n_pairs) == is_cut
    found = peel.peel_from(table, copies)[0]
    assert (found.revenue, found.prices.tolist()) == (whole.revenue, whole.prices.tolist())
