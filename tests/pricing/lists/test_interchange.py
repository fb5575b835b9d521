from itertools import combinations, product

import numpy as np
import pytest

from envysim import Market, price
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.pricing.lists.fitting import nearest_list
from envysim.pricing.lists.interchange import best_line, is_short_line

SIZE, PRICES, TAX = 12, (4, 6, 8), 0.25


def designs(seed, places=3, **rules):
    rng = np.random.default_rng(seed)
    values, counts = rng.integers(0, 10, (14, SIZE)), rng.integers(1, 5, 14)
    costs, fixed = rng.integers(0, 3, SIZE), rng.integers(0, 6, SIZE)
    market = Market.from_array(
        values,
        items=[f"d{number}" for number in range(SIZE)],
        counts=counts,
        costs=costs,
        fixed_costs=fixed,
        variety=places,
        prices={"min": 4, "max": 8, "step": 2, "tax": TAX} | rules,
    )

    def profit(items, asked):
        items, asked = list(items), np.array(asked)
        margins = asked / (1 + TAX) - costs[items]
        bought = [max((0, 0), *zip(row[items] - asked, margins, strict=True))[1] for row in values]
        return counts @ bought - fixed[items].sum()

    return market, profit


@pytest.mark.parametrize("offer", [[], [5]])
@pytest.mark.parametrize("seed", range(4))
def test_the_line_is_the_best_of_all_lines(seed, offer):
    market, profit = designs(seed, offer=[f"d{number}" for number in offer])
    lines = (line for line in combinations(range(SIZE), 3) if set(offer) <= set(line))
    best = max(profit(line, asked) for line in lines for asked in product(PRICES, repeat=3))
    start = nearest_list(market, np.full(SIZE, NOT_OFFERED))
    prices = best_line(market, start, np.random.default_rng(0), np.inf)
    line = np.flatnonzero(prices != NOT_OFFERED)
    assert len(line) == 3 and set(offer) <= set(line)
    assert profit(line, prices[line] / TICKS) == pytest.approx(best)


def test_a_long_line_is_left_to_the_annealing():
    assert [is_short_line(designs(0, places)[0]) for places in (3, 4)] == [True, False]


def test_a_line_that_breaks_a_limit_or_a_ladder_is_only_a_hint():
    ladders = {"sizes": {"items": ["d0", "d1", "d2"], "gap": 2}}
    market = designs(1, ladders=ladders)[0].replace(caps=9)
    found = price(market, "search")
    assert found.audit.ok and found.profit == pytest.approx(price(market, "exact").profit)
