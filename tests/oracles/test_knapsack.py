import numpy as np
import pytest

import envysim
from envysim import clock
from envysim.oracles import HighsOracle, oracle_for
from envysim.oracles.knapsack import solve_knapsack
from envysim.oracles.problem import Problem


def knapsack(seed, size=50, resources=2, share=0.3):
    """A buyer for each item, who pays more for what takes more to make."""
    rng = np.random.default_rng(seed)
    use = rng.integers(1, 100, (resources, size))
    items = [str(number) for number in range(size)]
    limits = {
        f"r{k}": {"limit": int(share * row.sum()), "use": dict(zip(items, row, strict=True))}
        for k, row in enumerate(use)
    }
    values = np.diag(use.sum(axis=0) + rng.integers(1, 60, size))
    return envysim.Market.from_array(values, items=items, resources=limits)


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_what_branch_and_bound_proves(seed):
    market = knapsack(seed, share=0.1 + 0.15 * seed)
    answer = oracle_for(market).max_welfare(market)
    assert (answer.name, answer.alpha) == ("knapsack", 1)
    assert answer.weight == answer.copies @ market.margins.top_value
    assert answer.weight == HighsOracle().max_welfare(market).weight
    assert market.is_feasible(answer.copies)


def test_out_of_time_it_claims_nothing():
    with clock.within(1e-9):
        assert solve_knapsack(Problem.of_welfare(knapsack(0))) is None
