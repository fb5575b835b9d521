import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import envysim
from envysim import ConsumerAgent, InputError, Market, MarketModel, Policy, SellerAgent
from envysim.simulation.courses import Course, price_course
from tests.support.accounts import play_and_recount
from tests.support.strategies import constraints

PEEL = {"algorithm": "peel"}
ITEMS = ["loaf", "their loaf"]


def duopoly(values, counts, opening, policy=PEEL, theirs=None, **both):
    """Two sellers of a loaf each, on the same terms but for `theirs`."""
    rival = {"rules" if key == "prices" else key: terms for key, terms in both.items()}
    market_wide = {"choice": rival.pop("choice", None)}
    rival |= {"prices": {"their loaf": opening}, "policy": policy} | (theirs or {})
    terms = both | market_wide | {"competitors": {"rival": rival}}
    return Market.from_array(values, items=ITEMS, counts=counts, **terms)


def column(records, name):
    return records.sellers.pivot(index="round", columns="seller", values=name)[["us", "rival"]]


@pytest.mark.parametrize("ties", ["seller", "random"])
def test_consumers_go_on_to_another_seller_when_one_sells_out(ties):
    market = duopoly([[9, 9]], [10], 3, policy=None, theirs={"caps": 4, "costs": 1})
    policy = {"prices": {"loaf": 5}}
    records = play_and_recount(MarketModel(market, policy, rounds=1, ties=ties))
    assert records.sellers[["seller", "sold", "profit", "share", "envied_by"]].values.tolist() == [
        ["us", 6, 30, 0.6, 0],
        ["rival", 4, 8, 0.4, 6],
    ]
    ours = records.rounds.iloc[0]
    assert (ours.envy_violations, ours.envy_total, ours.stockouts) == (6, 12, 0)
    assert (ours.welfare, ours.market_welfare, ours.market_share) == (54, 86, 0.6)


def test_against_a_rival_who_holds_its_prices_a_seller_earns_what_price_promises():
    values = np.random.default_rng(0).integers(0, 6, (30, 3))  # full of ties
    market = Market.from_array(values, competitors={"rival": {"prices": {"3": 2}}})
    plan = envysim.price(market, "peel")
    records = play_and_recount(MarketModel(market, PEEL, rounds=3))
    assert records.rounds.profit.tolist() == [plan.profit] * 3
    assert column(records, "share").iloc[0].tolist() == [plan.shares["us"], plan.shares["rival"]]
    assert records.rounds.replanned.tolist() == [1, 0, 0]


def test_people_at_a_tie_with_rivals_leave_the_planned_buyers_their_copies():
    rivals = {name: {"prices": {name: 3}} for name in "23"}
    market = Market.from_array([[9, 0, 0], [9, 5, 5]], counts=[5, 21], caps=6, competitors=rivals)
    records = MarketModel(market, {"prices": {"1": 7}}, rounds=3).run()
    assert records.sellers.sold.tolist() == [6, 10, 10] * 3
    assert not records.rounds.envy_violations.any()


def test_a_tie_between_two_suggestions_is_split_at_random():
    same = {"prices": {"their loaf": 3}}
    market = duopoly([[9, 9]], [2000], 3, policy=same, made_to_order=True)
    shares = column(MarketModel(market, {"prices": {"loaf": 3}}, rounds=2).run(), "share")
    assert shares.us.tolist() == [1, pytest.approx(0.5, abs=0.04)]


def test_a_follower_tracks_last_rounds_price_within_its_rules():
    class Falling(SellerAgent):
        def plan(self, belief):
            return self.post(belief, {"loaf": 5 - self.model.round})

    follow = {"follow": {"their loaf": "loaf"}, "undercut": 0.05}
    market = duopoly([[9, 9]], [5], 8, follow, theirs={"rules": {"min": 2}})
    records = play_and_recount(MarketModel(market, seller=Falling, rounds=4))
    assert column(records, "price").rival.tolist() == [8, 3.95, 2.95, 2]


def test_a_rivals_changes_count_from_its_listed_prices():
    follow = {"follow": {"their loaf": "loaf"}}
    market = duopoly([[9, 9]], [5], 8, follow, theirs={"rules": {"max_change": 0.1}})
    records = MarketModel(market, {"prices": {"loaf": 4}}, rounds=3).run()
    assert column(records, "price").rival.tolist() == [8, 7.2, 7.2]


def test_our_seller_can_follow_too():
    market = duopoly([[9, 9]], [5], 8, policy=None)
    policy = Policy(follow={"loaf": "their loaf"}, margin=0.25)
    records = MarketModel(market, policy, rounds=2).run()
    assert (records.items.price.tolist(), records.items.sold.tolist()) == ([6, 6], [5, 5])


def test_a_rival_may_be_a_users_class_with_its_own_params_and_may_leave():
    class Dumping(SellerAgent):
        def plan(self, belief):
            assert (belief.items, list(belief.competitors)) == (("their loaf",), ["us"])
            return self.post(belief, {"their loaf": self.params["price"]})

    market = duopoly([[9, 9]], [5], 8, {"seller": Dumping, "params": {"price": 1}})
    model = MarketModel(market, {"prices": {"loaf": 5}}, rounds=3, params={"price": 7})
    model.step()
    model.step()
    model.sellers["rival"].remove()
    records = model.run()
    assert records.sellers.prices.tolist()[1::2] == [
        '{"their loaf": 8.0}',
        '{"their loaf": 1.0}',
        "{}",
    ]
    assert model.params == {"price": 7}


@pytest.mark.slow
@pytest.mark.parametrize("belief", ["perfect", "noisy", "stale", "survey", "learning"])
def test_every_sellers_accounts_hold_in_a_restless_world(retail, restless, belief):
    own = {"algorithm": "peel", "belief": belief, "hedge": False}
    oven = {"oven": {"limit": 6, "use": 1}}
    rivals = {
        "planner": {"prices": {"i3": 4}, "policy": own, "resources": oven, "costs": 0.5},
        "holder": {"prices": {"i4": 3}, "caps": 5, "fixed_costs": 2, "rules": {"tax": 0.2}},
    }
    market = Market.from_array(
        retail.values, items=retail.items, segments=retail.segments, competitors=rivals, costs=1
    )
    cut = {"chance": 0.4, "limits": 0.5, "costs": 1.5, "sellers": ["us", "planner"]}
    dynamics = restless | {"shocks": {"cut": cut}, "loyalty": {}, "word_of_mouth": {}}
    records = play_and_recount(MarketModel(market, own, dynamics=dynamics, rounds=6))
    assert records.sellers.groupby("seller").sold.sum().min() > 0


class InPython(ConsumerAgent):
    def step(self):
        super().step()


class FromUtilities(ConsumerAgent):
    def utilities(self, offer):
        return super().utilities(offer)


class FromValues(ConsumerAgent):
    @property
    def values(self):
        return super().values


@pytest.mark.parametrize("ties", ["seller", "random"])
@pytest.mark.parametrize("choice", [None, {"kind": "logit", "scale": 0.5}], ids=["plain", "logit"])
def test_agents_and_the_compiled_loop_agree_among_sellers_who_make_to_order(ties, choice):
    rivals = {
        "a": {"prices": {"4": 1, "5": 1}, "variety": 1, "caps": 9},
        "b": {"prices": {"6": 2}, "policy": {"prices": {"6": 1}}, "caps": 4},
    }
    market = Market.from_array(
        np.random.default_rng(1).integers(0, 4, (40, 6)),
        competitors=rivals,
        choice=choice,
        made_to_order=True,
        resources={"oven": {"limit": 17, "use": {"1": 1, "2": 2, "3": 3}}},
        is_feasible=lambda made: made["1"] * made["2"] <= 6,
    )
    policy = {"prices": dict.fromkeys("123", 1), "quantities": {"3": 3}}
    settings = {"ties": ties, "rounds": 4, "record_consumers": True, "welfare_share": False}
    compiled, *stepped = (
        MarketModel(market, policy, consumer=kind, **settings).run().tables()
        for kind in (ConsumerAgent, InPython, FromUtilities, FromValues)
    )
    assert compiled["rounds"].envy_violations.min() > 0
    for tables in stepped:
        for name, table in compiled.items():
            pd.testing.assert_frame_equal(table, tables[name])


@pytest.mark.slow
@pytest.mark.parametrize("to_order", [True, False])
def test_identical_rivals_undercut_each_other_down_to_about_cost(to_order):
    market = duopoly(
        [[10, 10]], [100], 9, {}, costs=4, prices={"step": 0.5}, made_to_order=to_order
    )
    records = play_and_recount(MarketModel(market, rounds=18))
    assert column(records, "price").iloc[-1].tolist() == [4.5, 4.5]
    assert price_course(records.sellers).kind == "settled"


@pytest.mark.slow
def test_a_cheaper_seller_stops_just_below_the_dearer_ones_last_price():
    terms = {"costs": 2, "prices": {"step": 0.5}, "made_to_order": True}
    market = duopoly([[10, 10]], [100], 9, {}, theirs={"costs": 6}, **terms)
    records = MarketModel(market, rounds=14).run()
    assert column(records, "price").iloc[-1].tolist() == [6, 6.5]


@pytest.mark.parametrize("to_order", [True, False])
def test_with_tight_capacities_rivals_keep_the_price_that_clears_the_market(to_order):
    market = duopoly([[10, 10]], [100], 5, costs=4, caps=30, made_to_order=to_order)
    records = play_and_recount(MarketModel(market, PEEL, rounds=5))
    assert column(records, "price").iloc[-1].tolist() == [10, 10]
    assert column(records, "profit").iloc[-1].tolist() == [180, 180]


@pytest.mark.slow
@pytest.mark.parametrize(("cap", "kind"), [(15, "settled"), (55, "cycle")])
def test_sellers_who_allow_envy_clear_the_market_or_go_round_edgeworths_cycle(cap, kind):
    values = np.repeat(np.linspace(1, 10, 50).round(2)[:, None], 2, axis=1)
    policy = {"options": {"envy_penalty": 0}}
    market = duopoly(values, [2] * 50, 6, policy, prices={"step": 0.25}, costs=2, caps=cap)
    records = MarketModel(market, policy, rounds=40).run()
    assert price_course(records.sellers).kind == kind
    if kind == "settled":  # the 30th highest value is 7.43
        assert column(records, "price").iloc[-1].tolist() == [7.25, 7.25]


def test_a_reply_prices_for_the_people_whom_a_sold_out_rival_leaves():
    values = np.repeat(np.arange(1, 11)[:, None], 2, axis=1)
    market = duopoly(values, [100] * 10, 0.5, policy=None, theirs={"caps": 400})
    assert envysim.price(market, "peel").prices == {"loaf": 0.5}
    rounds = MarketModel(market, PEEL, rounds=10).run().rounds
    assert rounds.revenue.mean() == pytest.approx(0.6 * 3000, rel=0.05)  # of a monopolist's
    assert rounds.revenue.mean() == pytest.approx(rounds.planned_revenue[0], rel=0.03)


@pytest.mark.parametrize(("opening", "gap"), [(9, 0.01), (900, 0.01), (0.09, 0.0001)])
def test_without_a_step_a_reply_undercuts_by_a_cent_and_says_so(opening, gap):
    model = MarketModel(duopoly([[1000, 1000]], [10], opening), PEEL, rounds=6)
    records = model.run()
    assert column(records, "price").us.tolist() == pytest.approx(
        [opening - gap * cuts for cuts in (1, 1, 3, 3, 5, 5)], abs=1e-9
    )
    assert price_course(records.sellers).kind == "falling"
    assert "give the rules a step" in model.notes[0]


def test_without_a_step_identical_rivals_end_a_cent_above_cost():
    market = duopoly([[10, 10]], [10], 4.06, costs=4, made_to_order=True)
    records = MarketModel(market, PEEL, rounds=10).run()
    assert column(records, "price")[-3:].values.tolist() == [[4.01, 4.01]] * 3


def logit_nash(values, costs, scale):
    """Each price is its cost plus scale / (1 − share)."""
    prices = np.array(costs, dtype=float)
    for _ in range(2000):
        odds = np.exp((np.array(values) - prices) / scale)
        prices += 0.1 * (costs + scale / (1 - odds / (1 + odds.sum())) - prices)
    return prices


@pytest.mark.slow
@pytest.mark.parametrize(("values", "costs"), [([2, 2], [1, 1]), ([2.4, 2], [1.2, 0.7])])
def test_a_logit_duopoly_settles_at_its_nash_prices(values, costs):
    nash = logit_nash(values, costs, 0.25)
    assert values != [2, 2] or nash.round(5).tolist() == [1.47293, 1.47293]
    logit = {"choice": {"kind": "logit", "scale": 0.25}, "made_to_order": True}
    market = duopoly([values], [2000], 2, {}, {"costs": costs[1]}, costs=costs[0], **logit)
    records = MarketModel(market, rounds=14).run()
    assert column(records, "price").iloc[-1].tolist() == pytest.approx(nash, abs=0.002)
    assert price_course(records.sellers).kind == "settled"
    odds = np.exp((values - nash) / 0.25)
    shares = column(records, "share")[-6:].mean().tolist()
    assert shares == pytest.approx(odds / (1 + odds.sum()), abs=0.015)
    assert not records.rounds.envy_violations.any()


@pytest.mark.slow
@pytest.mark.parametrize(("opening", "rest"), [(1.1, 1.47), (2, 1.48)])
def test_in_whole_cents_a_logit_duopoly_rests_at_the_nearer_of_two_equilibria(opening, rest):
    grid = np.arange(100, 200) / 100
    odds = np.exp((2 - grid) / 0.25)
    profits = ((grid - 1) * odds)[:, None] / (1 + odds[:, None] + odds)
    assert grid[profits.argmax(axis=0) == np.arange(len(grid))].tolist() == [1.47, 1.48]
    logit = {"choice": {"kind": "logit", "scale": 0.25}, "made_to_order": True}
    market = duopoly([[2, 2]], [2000], opening, {}, costs=1, prices={"step": 0.01}, **logit)
    records = MarketModel(market, rounds=8).run()
    assert column(records, "price")[-2:].values.tolist() == [[rest, rest]] * 2


@pytest.mark.parametrize(
    ("prices", "course"),
    [
        ([5, 4], Course("short")),
        ([5, 4, 4], Course("short")),
        ([5, 5, 5, 5, 4], Course("short")),
        ([5, 4, 3, 3, 3], Course("settled", 3)),
        ([3, 2, 1.5, 1.4731, 1.4730, 1.47295], Course("settled", 4)),
        ([5] * 8 + [4] * 3, Course("settled", 9)),
        ([9, 5, 4, 3, 5, 4, 3, 5], Course("cycle", 2, 3)),
        ([5, None, 5, None], Course("cycle", 1, 2)),
        ([5, 5, 5, 4, 4, 4] * 2, Course("cycle", 1, 6)),
        ([6, 6, 6, 5, 5, 5, 4, 4, 4, 3, 3, 3], Course("falling")),
        ([1, 2, 3, 5], Course("rising")),
        ([1, 5, 2, 7, 3, 4], Course("irregular")),
    ],
)
def test_the_course_of_prices_is_named(prices, course):
    lists = [json.dumps({} if price is None else {"loaf": price}) for price in prices]
    assert (
        price_course(pd.DataFrame({"round": range(1, len(lists) + 1), "prices": lists})) == course
    )


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"algoritm": "auto"}, "competitor 'rival', policy.*Did you mean 'algorithm'"),
        ({"follow": {"loaf": "their loaf"}}, "competitor 'rival', policy.*own item 'loaf'"),
        ({"follow": {"their loaf": "lof"}}, "Did you mean 'loaf'"),
        ({"follow": {"their loaf": "loaf"}, "algorithm": "auto"}, "follow sets the prices"),
        ({"undercut": 0.1}, "goes with follow"),
        ({"seller": int}, "subclass of SellerAgent"),
    ],
)
def test_a_rivals_bad_policy_is_refused(policy, message):
    with pytest.raises(InputError, match=message):
        MarketModel(duopoly([[9, 9]], [1], 3, policy))


@st.composite
def rivalries(draw):
    """A small tie-heavy market of two or three sellers, each with limits of any kind."""
    items = [["a", "b"], ["c", "d"], ["e"]][: draw(st.integers(2, 3))]
    names = [item for own in items for item in own]
    values = [[draw(st.integers(0, 4)) for _ in names] for _ in range(draw(st.integers(1, 6)))]

    def terms(own):
        return {
            "constraints": draw(st.lists(constraints(own), max_size=1)),
            "costs": draw(st.sampled_from([0, 1])),
            "fixed_costs": draw(st.sampled_from([0, 0, 1])),
            "made_to_order": draw(st.booleans()),
        }

    def policies(own):
        follow = {"follow": {own[0]: next(i for i in names if i not in own)}, "undercut": 0.5}
        return [PEEL, {"prices": dict.fromkeys(own, 2)}, follow, PEEL | {"margin": 0.1}]

    rivals = {
        f"rival {own[0]}": terms(own)
        | {"prices": dict.fromkeys(own, draw(st.integers(0, 3)))}
        | {"policy": draw(st.sampled_from([None, *policies(own)]))}
        for own in items[1:]
    }
    counts = [draw(st.integers(1, 3)) for _ in values]
    market = Market.from_array(
        values, items=names, counts=counts, competitors=rivals, **terms(items[0])
    )
    return market, draw(st.sampled_from(policies(items[0])))


@pytest.mark.slow
@settings(max_examples=30)
@given(rivalries(), st.sampled_from(["seller", "random"]), st.booleans())
def test_the_accounts_hold_for_any_sellers_limits_and_policies(case, ties, moves):
    dynamics = {"attendance": 0.7, "carry_over": True, "departures": 0.2} if moves else {}
    shared = {"ties": ties, "rounds": 3, "dynamics": dynamics, "welfare_share": False}
    compiled = play_and_recount(MarketModel(*case, **shared))
    stepped = MarketModel(*case, consumer=InPython, **shared).run()
    pd.testing.assert_frame_equal(compiled.sellers, stepped.sellers)
