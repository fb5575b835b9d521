import pandas as pd
import pytest
from matplotlib.figure import Figure

import envysim
from envysim.market.forecast import Forecast


def market():
    rival = {"<i>rival": {"prices": {"theirs": 4}}}
    values = [[9, 0, 0], [7, 2, 5], [0, 3, 0]]
    return envysim.Market.from_array(
        values, items=["<i>$tart$", "bun", "theirs"], competitors=rival
    )


RESULTS = {
    "market": market,
    "plan": lambda: envysim.price(market()),
    "forecast": lambda: Forecast(9, 8, 10, 5, 0.5, 0, profit_low=4, profit_high=6),
    "explanation": lambda: envysim.explain(market(), reprice=False),
    "one item": lambda: envysim.explain(market(), "bun", reprice=False),
    "what-if": lambda: envysim.what_if(market(), {"drop": "bun"}),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_shows_as_a_table_and_has_a_frame_and_a_chart(kind, tmp_path):
    result = RESULTS[kind]()
    html, frame, figure = result._repr_html_(), result.to_frame(), result.plot()
    assert "<table>" in html
    assert "<i>" not in html
    assert isinstance(frame, pd.DataFrame)
    assert len(frame)
    assert isinstance(figure, Figure)
    figure.savefig(tmp_path / "chart.png")
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_plans_frame_adds_up_to_its_profit():
    plan = envysim.check(
        market().replace(costs=1, fixed_costs=0.5, prices={"tax": 0.25}),
        {"<i>$tart$": 5, "bun": 2.5},
        against=None,
    )
    assert plan.to_frame()["profit"].tolist() == [5.5, 0.5]
    assert plan.profit == 6
