import itertools
import math
from functools import cache

import numpy as np
import pytest

import envysim
from envysim import InputError, Market, plan_season
from envysim.pricing.season import plan as planning

VALUES = [[7.5, 4.2], [6.5, 7.2], [3.5, 5.2], [12.5, 0]]
SEGMENTS = ["early", "early", "early", "late"]
ALLOWED = {"a": [3, 6, 9], "b": [4, 7]}


def small(prices=None, **season):
    season = {"periods": 3, "stock": {"a": 2, "b": 2}, "salvage": {"a": 1}} | season
    season.setdefault("arrivals", {"early": [0.2, 1.0, 1.0], "late": [0.5, 0.1, 0.5]})
    terms = {"prices": {"allowed": ALLOWED} | (prices or {}), "season": season, "costs": {"b": 1}}
    return Market.from_array(VALUES, items=["a", "b"], segments=SEGMENTS, **terms)


def brute_force(season, *, policy=None, cap=99, gap=None):
    """The best profit, or that of a policy, by recursion over arrivals, stock and past prices."""

    def lists(period, left, held, changes):
        if policy:
            last, counts = (dict(zip("ab", part, strict=True)) for part in (held, changes))
            posted = policy.prices(period + 1, dict(zip("ab", left, strict=True)), last, counts)
            return [tuple(posted.values())]
        return itertools.product(*([None, *prices] for prices in ALLOWED.values()))

    @cache
    def best(period, left, held, changes):
        if period == season.periods:
            return left[0] * season.salvage["a"]
        found = []
        for prices in lists(period, left, held, changes):
            steps = [p - h if p and h else 0 for p, h in zip(prices, held, strict=True)]
            counts = tuple(n + bool(step) for n, step in zip(changes, steps, strict=True))
            wrong = {"down": max(steps) > 0, "up": min(steps) < 0, None: False}[season.direction]
            wrong |= season.max_changes is not None and max(counts) > season.max_changes
            wrong |= gap is not None and all(prices) and prices[1] < prices[0] + gap
            if not wrong:
                memory = tuple(p or h for p, h in zip(prices, held, strict=True)), counts
                mean = sum(means[period] for means in season.arrivals.values())
                chances = (math.exp(-mean) * mean**n / math.factorial(n) for n in range(14))
                state = period, prices, memory, left, 0
                found.append(sum(p * serve(n, *state) for n, p in enumerate(chances)))
        return max(found)

    @cache
    def serve(people, period, prices, memory, left, sold_a):
        if not people:
            return best(period + 1, left, *memory)
        total, mean = 0, sum(means[period] for means in season.arrivals.values())
        for values, segment in zip(VALUES, SEGMENTS, strict=True):
            is_open = left[0] and sold_a < cap, left[1]
            gains = [(values[i] - p, i) for i, p in enumerate(prices) if p and is_open[i]]
            gain, item = max(gains, default=(-1, None))
            item = item if gain >= 0 else None
            after = tuple(n - (i == item) for i, n in enumerate(left))
            later = serve(people - 1, period, prices, memory, after, sold_a + (item == 0))
            margin = 0 if item is None else prices[item] - item  # b costs 1
            share = season.arrivals[segment][period] / mean / SEGMENTS.count(segment)
            total += share * (margin + later)
        return total

    return best(0, tuple(int(n) for n in season.stock.values()), (None, None), (0, 0))


@pytest.fixture
def decomposed(monkeypatch):
    monkeypatch.setattr(planning, "solve_exactly", lambda problem: None)
    monkeypatch.setattr(planning, "_PLAYING_WORK", 3e6)


RULES = [{}, {"direction": "down"}, {"direction": "up"}, {"max_changes": 0}, {"max_changes": 1}]


@pytest.mark.parametrize("rules", [*RULES, {"max_changes": 1, "direction": "up"}])
def test_poisson_arrivals_match_a_brute_force(rules):
    market = small(**rules)
    plan, best = plan_season(market), brute_force(market.season)
    assert plan.optimal
    assert plan.profit == pytest.approx(best, abs=2e-6) == plan.upper_bound
    assert brute_force(market.season, policy=plan) == pytest.approx(best, abs=2e-6)


def test_the_rules_of_the_brute_force_bind():
    assert len({plan_season(small(**rules)).profit for rules in RULES}) == len(RULES)


def test_a_cap_holds_in_each_period_and_a_ladder_in_each_list():
    market = small({"ladders": {"up": {"items": ["a", "b"], "gap": 1}}}).replace(caps={"a": 1})
    best = brute_force(market.season, cap=1, gap=1)
    assert best < min(brute_force(market.season, cap=1), brute_force(market.season, gap=1))
    assert plan_season(market).profit == pytest.approx(best, abs=2e-6)


def test_one_more_unit_is_worth_what_it_adds():
    plan, more = plan_season(small()), plan_season(small(stock={"a": 3, "b": 2}))
    assert plan.stocks.worth[0] == pytest.approx(more.profit - plan.profit, abs=1e-5)


def test_played_seasons_agree_with_the_programme():
    plan = plan_season(small())
    assert plan._played.profit.mean() == pytest.approx(plan.profit, rel=0.02)
    sold = plan.schedule.groupby("item").sales.sum()
    assert (2 - sold).tolist() == pytest.approx(plan.stocks.left.tolist())


def test_gallego_and_van_ryzins_closed_form():
    values = -np.log((np.arange(400)[:, None] + 0.5) / 400).round(3)
    season = {"periods": 100, "stock": 1, "arrivals": math.e / 10}
    plan = plan_season(Market.from_array(values, season=season, prices={"step": 0.05}))
    assert plan.profit == pytest.approx(math.log(11), rel=0.01)
    assert 1 - plan.gain_over_single / plan.profit == pytest.approx(0.945, abs=0.005)


def test_planning_again_continues_the_policy():
    whole, left = plan_season(small()), {"a": 1, "b": 2}
    rest = plan_season(small(), period=2, left=left)
    assert rest.prices(2) == whole.prices(2, left)
    assert rest.prices(3, {"a": 0}) == whole.prices(3, {"a": 0})
    assert rest.prices(3, {"a": 0})["a"] is None
    assert rest.schedule.period.unique().tolist() == [2, 3]


def test_todays_list_is_the_one_posted_in_mid_season():
    market = small({"current": {"a": 3, "b": 4}}, direction="down")
    assert plan_season(market).prices(2)["a"] > 3
    assert plan_season(market, period=2).prices(2)["a"] in (3, None)


def test_a_shared_resource_a_rival_and_tax():
    market = Market.from_array(
        [[10, 7, 6]],
        items=["large", "small", "theirs"],
        resources={"cloth": {"use": {"large": 1.5, "small": 0.5}}},
        competitors={"rival": {"prices": {"theirs": 4}}},
        prices={"tax": 0.25, "step": 1},
        season={"periods": 2, "arrivals": 1, "process": "single", "stock": {"cloth": 2.2}},
    )
    plan = plan_season(market)  # the rival leaves 2, so one of each sells, at 8 and 5
    assert plan.profit == pytest.approx(13 / 1.25)
    assert plan.prices(2, {"cloth": 0.7}) == {"large": None, "small": 5}


def test_a_discount_is_charged_as_everywhere_else():
    season = {"periods": 1, "arrivals": 1, "process": "single", "stock": 1}
    prices = {"discounts": {"student": 0.25}, "allowed": [8.99, 9.99]}
    market = Market.from_array(
        [[10], [7.49]], segments=["full", "student"], prices=prices, season=season
    )
    assert plan_season(market).profit == pytest.approx((9.99 + 7.49) / 2)


@pytest.mark.slow
@pytest.mark.usefixtures("decomposed")
@pytest.mark.parametrize("rules", RULES)
def test_the_decomposition_is_near_the_optimum_and_truthful(rules):
    market = small(**rules)
    plan, best = plan_season(market), brute_force(market.season)
    earned = brute_force(market.season, policy=plan)  # fails if a list breaks the rules
    assert 0.95 * best < earned <= best + 1e-9 < plan.upper_bound
    assert plan.profit == pytest.approx(earned, rel=0.02)


@pytest.mark.slow
@pytest.mark.usefixtures("decomposed")
@pytest.mark.parametrize(
    "demand", [{}, {"sample": True}, {"choice": {"kind": "logit", "scale": 2}}]
)
def test_a_large_season_keeps_every_rule(demand):
    rng, items = np.random.default_rng(0), list("abcdef")
    values = (20 * np.exp(rng.normal(0, 0.3, (60, 1)) + rng.normal(0, 0.2, (60, 6)))).round()
    rules = {"step": 0.5, "offer": ["a"], "same": {"pair": {"items": ["c", "d"]}}}
    rules["ladders"] = {"up": {"items": ["a", "b"], "gap": 2}}
    season = {"periods": 5, "arrivals": 40, "stock": 18, "direction": "down", "max_changes": 1}
    market = Market.from_array(
        values, items=items, prices=rules, variety=5, season=season, **demand
    )
    plan = plan_season(market)
    assert 0 <= plan.gain_over_single < plan.profit < plan.upper_bound
    for _ in range(20):
        left, last, seen = dict.fromkeys(items, 18), None, {item: [] for item in items}
        for period in range(1, 6):
            last = plan.prices(period, left, last)
            assert not plan.broken_by(last)
            assert sum(price is not None for price in last.values()) <= 5
            left = {item: max(n - int(rng.integers(6)), 1) for item, n in left.items()}
            for item, price in last.items():
                seen[item] += [] if price is None else [price]
        assert all(own == sorted(own, reverse=True) and len(set(own)) <= 2 for own in seen.values())


@pytest.mark.parametrize(
    ("season", "key"),
    [
        ({"arrivals": [1, 2]}, ("season", "arrivals")),
        ({"arrivals": {"early": 0.7, "late": 0.4}, "process": "single"}, ("season", "arrivals")),
        ({"arrivals": {"early": 1, "lat": 1}}, ("season", "arrivals")),
        ({"arrivals": {"early": 1}}, ("season", "arrivals")),
        ({"stock": {"a": 1, "c": 1}}, ("season", "stock")),
        ({"stock": {"a": 1.5}}, ("season", "stock", "a")),
        ({"stock": {"b": 1}}, ("season", "salvage")),
        ({"direction": "sideways"}, ("season", "direction")),
    ],
)
def test_a_bad_season_names_its_key(season, key):
    with pytest.raises(InputError) as caught:
        small(**season)
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("period", "left", "word"),
    [(0, None, "period"), (4, None, "period"), (1, {"a": 3}, "whole stock"), (1, {"c": 1}, "'c'")],
)
def test_a_bad_question_is_refused(period, left, word):
    with pytest.raises(InputError, match=word):
        plan_season(small()).prices(period, left)
    with pytest.raises(InputError, match=word):
        plan_season(small(), period=period, left=left)


def test_what_is_for_one_period_refuses_a_season_and_back():
    for call in (envysim.price, envysim.compare, envysim.explain):
        with pytest.raises(InputError, match="plan_season"):
            call(small())
    with pytest.raises(InputError, match="no season"):
        plan_season(small().replace(season=None))
    with pytest.raises(InputError, match="fixed_costs"):
        plan_season(small().replace(fixed_costs=1))
