import numpy as np
import pytest

import envysim
from envysim.equilibrium import walrasian


@pytest.mark.parametrize("reprice", [True, False])
@pytest.mark.parametrize(("taste_shared", "suffice"), [(0, True), (1, False)])
def test_leaving_out_low_values_never_changes_the_equilibrium(
    monkeypatch, reprice, taste_shared, suffice
):
    """If a few people like everything best, their values alone cannot sell all the copies."""
    rng = np.random.default_rng(0)
    values = rng.integers(1, 200, (600, 30)) + taste_shared * rng.integers(0, 10_000, (600, 1))
    market, copies = envysim.Market.from_array(values), rng.integers(1, 5, 30)
    assert (walrasian._among_keenest(market.valuations, copies) is not None) == suffice
    copies[3] = 0
    plans = [envysim.reserve_equilibrium(market, copies, 7, reprice=reprice)]
    monkeypatch.setattr(walrasian, "_among_keenest", lambda table, copies: None)
    plans.append(envysim.reserve_equilibrium(market, copies, 7, reprice=reprice))
    quick, full = ((plan.prices, plan.revenue, plan.welfare, plan.audit.ok) for plan in plans)
    assert quick == full


def test_a_value_left_out_that_reaches_a_price_calls_for_the_whole_table():
    # The keen all hold the first two items, so the third goes to someone who is not keen on it.
    values = np.ones((4_000, 3))
    values[:30] = [1_000, 1_000, 100]
    values[30:60, 2] = 2
    market = envysim.Market.from_array(values)
    assert envysim.max_weq(market, [15, 15, 1]).prices["3"] == 2
