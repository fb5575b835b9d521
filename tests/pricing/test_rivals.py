"""Against rivals who hold their prices, each algorithm sees values less the best rival offer."""

import numpy as np
import pytest

import envysim

RNG = np.random.default_rng(3)
VALUES = RNG.integers(0, 12, (9, 4))
NET = np.maximum(VALUES[:, :3] - np.maximum(VALUES[:, 3:] - 5, 0), 0)
TERMS = {"costs": 1, "counts": RNG.integers(1, 4, 9), "caps": 4}
RIVALLED = envysim.Market.from_array(VALUES, competitors={"r": {"prices": {"4": 5}}}, **TERMS)
ALONE = envysim.Market.from_array(NET, **TERMS)


@pytest.mark.parametrize(
    "name", ["search", "exact", "peel", "max-weq", "ud-c", "ud-bss", "ud-bf-det", "ud-bss-det"]
)
def test_an_algorithm_gives_the_plan_of_the_net_values(name):
    plan, expected = envysim.price(RIVALLED, name), envysim.price(ALONE, name)
    assert plan.audit.ok
    assert (plan.prices, plan.upper_bound) == (expected.prices, expected.upper_bound)


def test_equilibrium_prices_leave_nobody_envious_of_the_rival():
    plan = envysim.max_weq(RIVALLED, [3, 3, 3])
    assert plan.audit.ok and plan.prices == envysim.max_weq(ALONE, [3, 3, 3]).prices
    assert envysim.reserve_equilibrium(RIVALLED, [3, 3, 3], 4).audit.ok
