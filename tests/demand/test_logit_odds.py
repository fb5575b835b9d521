import numpy as np
import pytest

from envysim import Market
from envysim.demand import logit
from envysim.demand.choices import Rows, kept_per_copy
from envysim.demand.expectation import expect
from envysim.market.money import NOT_OFFERED, TICKS


@pytest.mark.parametrize("scale", [0.002, 0.3, 20])
def test_the_incremental_form_keeps_to_the_formula_at_any_scale(scale):
    rng = np.random.default_rng(0)
    market = Market.from_array(
        rng.uniform(0, 10, (30, 6)) * (rng.random((30, 6)) < 0.7),
        costs=1,
        prices={"tax": 0.2},
        competitors={"rival": {"prices": {"6": 4}}},
        choice={"kind": "logit", "scale": scale * rng.uniform(0.5, 2, 30)},
    )
    rows, prices = Rows.of(market), np.full(5, NOT_OFFERED)
    terms = market.rival_price_ticks, kept_per_copy(market), market.cost_ticks
    odds = logit.odds_of(rows, rows.scale, *terms)
    for _ in range(150):
        item, price = rng.integers(5), rng.choice([NOT_OFFERED, *rng.integers(0, 10 * TICKS, 3)])
        logit.reprice(odds, item, price)
        if rng.random() < 0.4:
            logit.roll_back(odds)
        else:
            logit.commit(odds)
            prices[item] = price
        assert odds.tally["margin"][0] / TICKS == pytest.approx(
            expect(market, prices).profit, abs=1e-6
        )
