"""The verdict, and the page that a manager is handed."""

import html
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import envysim
from envysim import Market
from envysim.market.export import plan_bytes
from envysim.views.changes import Changes
from envysim.views.plans import Rows, plan_blocks
from envysim.views.recommendation import recommendation_html
from envysim.views.verdict import verdict
from tests.support.browser import chromium


def stall(today, **terms):
    """Five would pay 9 for a tart, and five 3. One would pay 2 for a bun."""
    terms["prices"] = {"current": today, **terms.get("prices", {})}
    values, words = [[9, 0], [3, 0], [0, 2]], {"currency": "£", "period": "day"}
    return Market.from_array(values, counts=[5, 5, 1], items=["tart", "bun"], **words, **terms)


def said(plan):
    return " ".join(each.text for each in verdict(plan))


def text_of(plan):
    body = recommendation_html(plan).partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def test_when_today_is_best_price_and_check_both_say_to_keep_it():
    market = stall({"tart": 9, "bun": 2})
    plan = envysim.price(market)
    assert said(plan).startswith("Keep today's prices.")
    assert verdict(envysim.check(market, "current")) == verdict(plan)
    assert "Keep" not in said(envysim.check(stall({"tart": 3}), "current"))


def test_a_rule_that_forbids_today_is_named_with_its_cost():
    plan = envysim.price(stall({"tart": 9, "bun": 2}, prices={"max": {"tart": 7}}))
    assert plan.gain == -10
    assert re.search("break the highest price of £7.00.* costs about £10 a day", said(plan))
    assert "Recommended" not in text_of(plan)


def test_without_costs_the_page_speaks_of_revenue():
    page = text_of(envysim.price(stall({"tart": 3, "bun": 1})))
    assert "Revenue a day £31 → £47" in page
    assert "profit" not in page.lower()


def test_a_withdrawal_that_pays_is_not_blamed_on_a_rule():
    same = {"same": {"all": {"items": ["tart", "bun"]}}}
    plan = envysim.price(stall({"tart": 1, "bun": 1}, fixed_costs={"bun": 4}, prices=same))
    assert re.search("bun Withdrawing it loses 1 sale a day. That adds about £3", text_of(plan))


def test_a_change_stops_paying_at_its_break_even():
    merit = Changes(envysim.price(stall({"tart": 3, "bun": 2}))).merit([0])
    assert (merit.worth, merit.sold, merit.sold_before) == (15, 5, 10)
    assert merit.break_even * 9 == pytest.approx(30)


def test_the_stress_tests_move_the_gain():
    changes = Changes(envysim.price(stall({"tart": 2, "bun": 2})))
    assert changes.if_values_fall(0.05) == -45  # nobody pays 9; today's tarts still sell
    rival = {"rival": {"prices": {"theirs": 5}}}
    market = Market.from_array(
        [[9, 9]], items=["ours", "theirs"], competitors=rival, prices={"current": {"ours": 4}}
    )
    assert Changes(envysim.check(market, {"ours": 4.75})).if_rivals_cut(0.1) == -4.75


def test_a_stopped_plan_does_not_look_final():
    plan = envysim.price(stall({"tart": 3})).replace(details={"interrupted": True})
    assert verdict(plan)[0].tone == "warning"
    assert "Unfinished" in text_of(plan)
    assert "Recommended" not in text_of(plan)


FEATURES = ["today", "costs", "tax", "rules", "limit", "rival", "sample", "logit", "to order"]
FEATURES += ["categories", "discount", "days"]


def drawn_plan(items, features, seed):
    """A list near today's, with some prices changed, one item withdrawn and one added."""
    rng = np.random.default_rng(seed)
    names = [f"<i>Item</i> {n}" for n in range(items)]
    today = np.round(rng.uniform(1, 30, items), 1)
    worth = np.append(today, 5) * rng.uniform(0.7, 1.6, (40, items + 1))
    values = np.round(worth, 2) * (rng.random(worth.shape) < 4 / (items + 3))
    rules = {"current": dict(zip(names, today[: max(items - 1, 1)], strict=False))}
    rules = (rules if "today" in features else {}) | {"tax": 0.2 * ("tax" in features)}
    terms = {
        "costs": {"costs": 0.5, "fixed_costs": {names[0]: 2}},
        "limit": {"resources": {"oven": {"limit": 20, "use": 1}}},
        "rival": {"competitors": {"rival": {"prices": {"theirs": 5}}}},
        "sample": {"sample": True},
        "logit": {"choice": {"kind": "logit", "scale": 1}},
        "to order": {"made_to_order": True},
        "discount": {"segments": ["student", "adult"] * 20},
        "days": {"population": {"Mon": 30, "Sat": 70}},
    }
    if "categories" in features:
        parts = {"first": names[:1], "rest": [*names[1:], "theirs"]}
        deals = {"both": {"of": [*parts]}} if items > 1 else None
        terms["categories"] = {"categories": parts, "deals": deals}
    rules |= {"discounts": {"student": 0.1}} if "discount" in features else {}
    market = Market.from_array(
        values,
        items=[*names, "theirs"],
        prices=rules | ({"step": 0.1, "max": 25} if "rules" in features else {}),
        currency="€",
        **{key: value for name in features for key, value in terms.get(name, {}).items()},
    )
    asked = np.round(today * rng.choice([0.9, 1, 1.1, 1.2], items), 1)
    listed = dict(list(zip(names, asked, strict=True))[items > 2 :])
    listed |= {deal: 0.9 * asked[:2].sum().round() for deal in market.deals}
    return envysim.check(market, listed, against=None)


@pytest.mark.slow
@settings(max_examples=24)
@given(
    st.sampled_from([1, 2, 5, 13, 15, 60]), st.sets(st.sampled_from(FEATURES)), st.integers(0, 9)
)
@example(15, {"today"}, 0)
@example(13, set(FEATURES), 0)
@example(200, {"today", "costs", "rules", "rival"}, 0)
def test_every_page_and_workbook_renders_and_gives_the_one_verdict(items, features, seed):
    plan = drawn_plan(items, features, seed)
    page, headline = text_of(plan), verdict(plan)[0]
    assert headline in plan_blocks(plan, Rows())
    assert headline.text in page
    assert not re.search(r"\b(nan|inf|None)\b", page)
    assert "<i>" not in recommendation_html(plan)
    today = plan.market.current or {}
    assert all(f"{item} " in page for item, p in plan.prices.items() if p != today.get(item))
    assert plan_bytes(plan, ".xlsx").startswith(b"PK")


@pytest.mark.slow
def test_the_page_prints_on_two_sheets_and_fits_a_phone():
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 390, "height": 800})
        for items, sheets in ((2, 1), (12, 2), (200, 2)):
            page.set_content(recommendation_html(drawn_plan(items, {"today", "costs"}, 1)))
            assert page.evaluate("document.documentElement.scrollWidth") == 390
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= sheets


def test_a_rule_that_holds_a_price_is_named_with_what_it_forgoes():
    page = text_of(envysim.price(stall({"tart": 4, "bun": 2}, prices={"max_change": 0.5})))
    assert "The 50% limit on changes holds this price down, which forgoes about £15 a day" in page
