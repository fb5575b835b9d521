import pytest

import envysim


@pytest.fixture(scope="session")
def retail():
    """Forty people in three segments, with costs and a resource."""
    return envysim.generate("retail", 40, 4, interests=3, cost_share=0.2, resources=1, seed=3)


@pytest.fixture(scope="session")
def loaves():
    """The best plan sells two loaves at 6."""
    return envysim.Market.from_array([[8], [6], [2]], consumers=["a", "b", "c"], items=["loaf"])


@pytest.fixture(scope="session")
def restless():
    """Every kind of movement at once."""
    return {
        "drift": 0.05,
        "item_drift": 0.03,
        "attendance": 0.8,
        "arrivals": 0.1,
        "departures": 0.1,
        "carry_over": 0.5,
        "seasons": {"year": {"period": 4, "amplitude": 0.2}},
        "shocks": {"cut": {"chance": 0.4, "limits": 0.5, "costs": 1.5}},
    }
