import numpy as np
import pytest
from scipy import stats

from envysim import InputError, Market, compare, generate, max_weq, price
from envysim.market.money import TICKS
from tests.support import brute

MARKET = Market.from_array([[9, 5, 0], [8, 0, 2], [0, 4, 3], [6, 0, 0], [1, 1, 7]], caps=2)


def test_shares_are_of_the_proved_optimum():
    frame = compare(MARKET, seeds=3).set_index("algorithm")
    best = brute.best_profit(MARKET) / TICKS
    assert set(frame["yardstick"]) == {"proved optimum"}
    assert set(frame["yardstick_profit"]) == {best}
    assert frame["share"].tolist() == pytest.approx((frame["profit"] / best).tolist())
    assert frame.loc["auto", "optimal"]
    assert frame.index[frame["seeds"] > 1].tolist() == ["ud-bss", "ud-bf"]


def test_an_unproved_yardstick_is_called_a_bound():
    market = generate("characteristics", 300, 30, resources=2)
    frame = compare(market, ["peel"], time_limit=0.5)
    assert frame["yardstick"].tolist() == ["upper bound"]
    assert frame["share"].iloc[0] < 1


def test_a_randomised_algorithm_is_a_mean_over_seeds():
    profits = [price(MARKET, "ud-bss", seed).profit for seed in range(5, 15)]
    row = compare(MARKET, ["ud-bss"], 10, seed=5).iloc[0]
    interval = stats.t.interval(0.95, 9, np.mean(profits), stats.sem(profits))
    assert row["profit"] == pytest.approx(np.mean(profits))
    assert (row["profit_low"], row["profit_high"]) == pytest.approx(interval)
    assert row["guarantee_in_expectation"]


def test_a_users_function_is_repeated_only_if_it_draws():
    def steady(market, rng, copies=1):
        return [copies] * 3

    def lucky(market, rng):
        return rng.integers(0, 3, 3)

    frame = compare(MARKET, {"one": steady, "two": (steady, {"copies": 2}), "lucky": lucky}, 6)
    assert frame["seeds"].tolist() == [1, 1, 6]
    assert frame["profit"].tolist()[:2] == [max_weq(MARKET, [n] * 3).profit for n in (1, 2)]


def test_a_users_claimed_bound_is_not_the_yardstick():
    def boastful(market, rng):
        plan = max_weq(market, [1, 0, 0])
        return plan.replace(bound_ticks=plan.profit_ticks)

    row = compare(MARKET, [boastful]).iloc[0]
    assert row["yardstick_profit"] == brute.best_profit(MARKET) / TICKS
    assert (row["algorithm"], row["optimal"]) == ("boastful", False)


@pytest.mark.parametrize(
    ("values", "away"),
    [
        (np.ones((1, 12)), {"ud-bss": "k = 12"}),
        (np.ones((12, 1)), {"ud-bf": "f = 12"}),
        (np.eye(12), {}),
    ],
)
def test_notes_say_who_is_away_from_home(values, away):
    frame = compare(Market.from_array(values), ["ud-c", "ud-bss", "ud-bf"], 2)
    assert frame["algorithm"][frame["note"] != ""].tolist() == list(away)
    for note, (name, size) in zip(frame.attrs["notes"], away.items(), strict=True):
        assert note.startswith(name)
        assert size in note


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithms": ["udc"]}, "Did you mean 'ud-c'"),
        ({"algorithms": ["peel", "peel"]}, "Two algorithms are called 'peel'"),
        ({"algorithms": []}, "no algorithm"),
        ({"seeds": 0}, "seeds must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        compare(MARKET, **arguments)


def test_a_loss_can_be_the_proved_optimum_and_has_no_shares():
    market = MARKET.replace(caps=None, costs=9, prices={"offer": "all", "max": 3})
    frame = compare(market, ["auto", "single-price"])
    assert set(frame["yardstick"]) == {"proved optimum"}
    assert frame["yardstick_profit"].iloc[0] == frame["profit"].iloc[0] < 0
    assert frame["share"].isna().all()
