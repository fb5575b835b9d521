import pytest

from envysim import Market, compare
from envysim.views.algorithms import comparison_blocks
from envysim.views.blocks import Table


def columns_of(frame):
    (table,) = (block for block in comparison_blocks(frame) if isinstance(block, Table))
    return table.columns


def test_made_to_order_the_cost_of_random_arrivals_follows_their_sales():
    # The oven serves 120 of 200. At one price of 10, cake earns 8 and bread 5.
    market = Market.from_array(
        [[10, 0], [0, 11]],
        items=["cake", "bread"],
        counts=[100, 100],
        costs={"cake": 2, "bread": 5},
        resources={"oven": {"limit": 120, "use": 1}},
        made_to_order=True,
    )
    frame = compare(market, ["single-price"])
    assert frame.profit[0] == 100 * 8 + 20 * 5
    assert frame.expected_profit[0] == pytest.approx(60 * 8 + 60 * 5)
    assert float(columns_of(frame)["Random arrivals"][0]) == 780


def test_one_rounds_welfare_is_not_shown_beside_forecasts():
    market = Market.from_array([[4]], counts=[50], choice={"kind": "logit", "scale": 1})
    assert "Welfare" not in columns_of(compare(market, ["single-price"]))
    assert "Welfare" in columns_of(compare(market.replace(choice=None), ["single-price"]))
