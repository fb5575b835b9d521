"""The plan's own list, saved or typed, gets the plan's figures in every command and screen."""

import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from envysim.commands import asking, pricing
from envysim.dashboard.document import METHOD, Document
from envysim.dashboard.tasks import analysing
from envysim.dashboard.tasks import pricing as tasks
from envysim.dashboard.tasks.reading import scenario_of

ITEMS = ("loaf", "hot tart", "bun")
DEMAND = {
    "table": {},
    "sample": {"sample": True, "population": 60},
    "logit": {"choice": {"kind": "logit", "scale": 0.5}},
}


@st.composite
def documents(draw, demand):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    values = rng.uniform(2, 9, (30, len(ITEMS))).round(1) * (rng.random((30, len(ITEMS))) < 0.7)
    rows = [
        ",".join([f"c{n}", *(f"{v:g}" if v else "" for v in row)]) for n, row in enumerate(values)
    ]
    market = {"valuations": "v.csv", "costs": 1, "made_to_order": draw(st.booleans()), **demand}
    market["prices"] = {"current": dict.fromkeys(ITEMS, 4), "tax": draw(st.sampled_from([0, 0.2]))}
    if draw(st.booleans()):
        market["resources"] = {"oven": {"limit": 14, "use": 1}}
    document = Document({"market": market}).set((*METHOD, "seed"), draw(st.integers(0, 2)))
    # The simulation's seed is no part of pricing.
    document = document.set(("simulation", "seed"), 7)
    return document.with_file("v.csv", "\n".join([f"consumer,{','.join(ITEMS)}", *rows]).encode())


def figures(plan):
    likely = plan.forecast and (plan.forecast.gain_low, plan.forecast.gain_high)
    return plan.prices, plan.profit, plan.gain, likely


@pytest.mark.slow
@pytest.mark.parametrize("demand", DEMAND)
@settings(
    max_examples=3, deadline=None, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)
@given(data=st.data())
def test_commands_and_screens_agree_on_the_plans_own_list(demand, data):
    part = data.draw(documents(DEMAND[demand]))
    scenario, method = scenario_of(part), pricing.Method(seed=part.get(*METHOD, "seed"))
    answer = pricing.price(scenario, method)
    plan, priced = answer.result, tasks.price(part)
    assert figures(pickle.loads(priced.plan.content).result) == figures(plan)

    with tempfile.TemporaryDirectory() as folder:
        saved = answer.write(Path(folder, "plan.csv"))[0]
        typed = Path(folder, "typed.csv")
        typed.write_bytes(analysing.saved_trial(part, priced.plan, priced.prices))
        for listed in (saved, typed, priced.prices):
            checked = pricing.check(scenario, listed, method, compared=False).result
            assert figures(checked) == figures(plan)
        explained = asking.explain(scenario, None, saved, method, reprice=False).result
    trial = analysing.trial(part, priced.plan, priced.prices)
    changed = asking.what_if(scenario, {"costs.bun": 2}, priced.prices, method).result
    profits = [trial.profit, explained.plan.profit, changed.before.profit, priced.figure]
    assert profits == pytest.approx([plan.profit] * 4, abs=1e-6)

    other = priced.prices | {"loaf": 5.5}
    checked = pricing.check(scenario, other, method, compared=False).result
    assert analysing.trial(part, priced.plan, other).profit == checked.profit
