"""A fitted sales history in sentences and tables, and what a plan says of real sales."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from envysim.market.basis import Calibration, SalesBasis
from envysim.market.plan import Plan
from envysim.tables.words import counted
from envysim.views.blocks import BASIS, DECISION, RISKS, Block, Paragraph, Section, Table
from envysim.views.changes import Changes
from envysim.wording import Wording, amount, decimals_for, percent

if TYPE_CHECKING:
    from envysim.studies.sales.model import SalesModel

__all__ = ["sales_blocks", "sections", "source_of"]

_OVERSTATED = 0.2  # about the mean in Schmidt and Bijmolt's 77 studies (2020)
_MOST_ITEMS, _MOST_CROSSED = 30, 8
_TO_FIND_OUT = "To find out, add today's sales by item (the key sold)."
_BEYOND_THE_DATA = (
    "A history cannot show customers who stock up in a promotion, or prices that were raised "
    "because demand was high. Try a large change in a few stores or weeks first."
)


def sections(plan: Plan) -> Iterator[Section]:
    """The cautions of a history, the calibration to a till, or the risk of having neither."""
    basis, say = plan.market.basis, Wording.of(plan.market)
    if isinstance(basis, SalesBasis):
        if basis.cautions:
            yield Section(DECISION, [Paragraph(" ".join(basis.cautions), "warning")])
        yield Section(RISKS, [Paragraph(_BEYOND_THE_DATA, "bullet")], page_only=True)
    elif isinstance(basis, Calibration):
        yield Section(BASIS, [_till(basis, say)])
    elif plan.market.sample and plan.gain and plan.gain > 0 and basis is None:
        left = plan.gain + Changes(plan).if_values_fall(_OVERSTATED)
        fate = f"{'adds' if left >= 0 else 'loses'} about {say.rate(abs(left))}"
        words = (
            f"If people pay a fifth less than they said, as is usual in surveys, this list {fate}."
        )
        if not plan.market.has_baskets:
            words += f" {_TO_FIND_OUT}"
        yield Section(DECISION, [Paragraph(words, "warning" if left < 0 else "plain")])
    elif plan.market.sample and plan.gain == 0 and basis is None and not plan.market.has_baskets:
        words = "In surveys, people usually say a fifth more than they pay, which may change this."
        yield Section(DECISION, [Paragraph(f"{words} {_TO_FIND_OUT}")])


def source_of(basis: SalesBasis | Calibration) -> str:
    """What a forecast is based on."""
    if isinstance(basis, Calibration):
        based = f"Based on {counted(basis.respondents, 'respondent')} and today's sales."
        if basis.factor is None:
            return based
        return f"{based} People pay about {5 * round(20 * basis.factor)}% of what they said."
    stores = f" in {counted(basis.stores, 'store')}" * (basis.stores > 1)
    based = f"Based on {counted(basis.periods, basis.period)} of sales{stores}."
    if basis.errors is None:
        return based
    ours, naive = (percent(error, 0) for error in basis.errors)
    return (
        f"{based} Tried on the latest {basis.period}s, its forecasts for an item were off by {ours}"
        f", against {naive} for a plain average."
    )


def _till(basis: Calibration, say: Wording) -> Table:
    items = sorted(basis.sold, key=lambda item: -basis.sold[item])[:_MOST_ITEMS]
    shown = [item for item in basis.sold if item in items]
    decimals = min(decimals_for([*basis.sold.values()]), 1)
    sales = {"By the answers": basis.said, "Sold": basis.sold, "Expected now": basis.expected}
    columns = {name: [amount(by[item], decimals) for item in shown] for name, by in sales.items()}
    note = "The forecast uses the last column: the answers, adjusted to what sold."
    return Table(f"Sales {say.per} at today's prices", {"Item": shown, **columns}, note=note)


def sales_blocks(model: SalesModel, *, every: bool = False) -> list[Block]:
    """What `envysim estimate` prints. Without `every`, a long list of items is cut."""
    ranges, trial = model.to_frame(), model.backtest
    is_own = ranges["item"] == ranges["price_of"]
    items, period = list(model.items if every else model.items[:_MOST_ITEMS]), model.period
    own = ranges[is_own].set_index("item").loc[items]
    fall = 1 - 1.1 ** float(np.median(ranges.loc[is_own, "elasticity"]))
    headline = f"A price rise of 10% loses a typical item about {percent(fall, 0)} of its sales."
    columns = {
        "Item": items,
        "Elasticity": [amount(number, 2) for number in own["elasticity"]],
        "Likely range": [_range(row.low, row.high) for row in own.itertuples()],
    }
    if (~is_own).any():
        nearest = ranges[~is_own].sort_values("elasticity").groupby("item").last()
        rows = [nearest.loc[item] if item in nearest.index else None for item in items]
        columns["Gains most if dearer"] = ["" if row is None else row["price_of"] for row in rows]
        columns["Cross elasticity"] = [
            "" if row is None else f"{row['elasticity']:.2f} ({_range(row['low'], row['high'])})"
            for row in rows
        ]
    note = "The % change in units for a 1% rise, at today's prices. Ranges are of 90%."
    note += f" {len(items)} of {len(model.items):,} items." * (len(items) < len(model.items))
    blocks: list[Block] = [
        Paragraph(headline, "headline"),
        *(Paragraph(caution, "warning") for caution in model.cautions),
        Table("Price elasticities", columns, ["Gains most if dearer"], note),
    ]
    if 2 < len(model.items) <= _MOST_CROSSED:
        crossed = {
            f"{name} ": [amount(n, 2) for n in by] for name, by in model.elasticities.items()
        }
        note = "The row's units against the column's price. A .csv file has every range."
        blocks.append(Table("Cross elasticities", {"Item": items, **crossed}, note=note))
    if trial:
        way = "high" if trial.bias > 0 else "low"
        errors = [percent(trial.error), percent(trial.naive_error)]
        forecasts = {"Forecast": ["This model", "The mean of the 8 weeks before"], "Error": errors}
        note = (
            "From a fit without them. The error is the sum of the misses over the units sold. In "
            f"all, the model was {percent(abs(trial.bias))} too {way}."
        )
        title = f"Backtest on the latest {counted(trial.periods, period)}"
        blocks.append(Table(title, forecasts, note=note))
        if trial.is_poor:
            poor = "The backtest is poor, so the ranges are doubled, and advice keeps near today."
            blocks.append(Paragraph(poor, "warning"))
    return [*blocks, *(Paragraph(note, "bullet") for note in (*model.notes, _BEYOND_THE_DATA))]


def _range(low: float, high: float) -> str:
    return f"{amount(low, 2)} to {amount(high, 2)}"
