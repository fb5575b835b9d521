import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import InputError, Market
from envysim.tables.prices import read_price_list
from envysim.views.sales import sections

TODAY = {"tea": 2.0, "coffee": 2.6, "cocoa": 2.4}
RNG = np.random.default_rng(0)
TRUE = [2.0, 2.6, 2.3] * np.exp(RNG.normal(0, 0.25, (20_000, 3))) * (RNG.random((20_000, 3)) < 0.6)
SAID = pd.DataFrame((1.25 * TRUE[:400]).round(2), columns=list(TODAY))


def true_sales(prices):
    gains = TRUE - [*prices.values()]
    return np.bincount(gains.argmax(1)[gains.max(1) > 0], minlength=3) * 500 / len(TRUE)


SOLD = dict(zip(TODAY, true_sales(TODAY).tolist(), strict=True))
TERMS = {"sample": True, "made_to_order": True, "costs": 0.8, "population": 500}


def market(sold=SOLD, **terms):
    rules = {"current": TODAY, "step": 0.05, "max_change": 0.2}
    return Market.from_frame(SAID, sold=sold, **TERMS | {"prices": rules} | terms)


def test_the_till_finds_the_overstatement():
    basis = market(pd.DataFrame({"Item": ["Tea", "coffee", "cocoa"], "Sold": SOLD.values()})).basis
    assert basis.factor == pytest.approx(0.8, abs=0.03)
    assert basis.expected == pytest.approx(SOLD, rel=1e-3)
    assert sum(basis.said.values()) > 1.3 * sum(SOLD.values())


@pytest.mark.slow
def test_without_a_population_the_till_gives_only_the_mix():
    found = market(population=None)
    assert found.basis.factor is None
    assert found.basis.expected == pytest.approx(SOLD, rel=1e-3)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"prices": None}, "prices.current"),
        ({"sold": {"tea": 600}}, "same period"),
        ({"sold": {"gin": 6}}, "unknown item 'gin'"),
        ({"sold": {"tea": -1}}, "units of 'tea'"),
        ({"sold": {"tea": 0}}, "nothing was sold"),
    ],
)
def test_bad_tills(terms, words):
    with pytest.raises(InputError, match=words) as error:
        market(**terms)
    assert error.value.key == ("market", "sold")


@pytest.mark.slow
def test_only_the_calibrated_promise_holds():
    def true_gain(plan):
        new, old = (true_sales(p) @ (np.array([*p.values()]) - 0.8) for p in (plan.prices, TODAY))
        return new - old

    held, stated = envysim.price(market()), envysim.price(market(None))
    assert held.forecast.gain_low <= true_gain(held) <= held.forecast.gain_high
    assert true_gain(stated) < min(stated.forecast.gain_low, true_gain(held))
    (warning,) = sections(stated)
    assert "a fifth less" in warning.parts[0].text and warning.parts[0].tone == "warning"


@pytest.mark.slow
def test_a_price_lists_units_sold_are_offered_as_sold():
    table = pd.DataFrame({"item": list(TODAY), "price": TODAY.values(), "Units sold": [9, 8, 7]})
    listed = read_price_list(table, list(TODAY))
    assert listed.quantities is None and any('sold = "FILE"' in note for note in listed.notes)
    assert market(table.assign(**{"Units sold": SOLD.values()})).basis.sold == pytest.approx(SOLD)
