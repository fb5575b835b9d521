"""What a hedge changed, and how plans do on respondents whom they have not seen."""

from collections.abc import Iterator, Mapping
from typing import Any

from envysim.market.plan import Plan
from envysim.tables.words import counted
from envysim.views.blocks import Block, Paragraph, Table
from envysim.wording import MISSING, amount, decimals_for, percent, quantity

__all__ = ["hedge_blocks", "holdout_blocks"]


def hedge_blocks(plan: Plan) -> Iterator[Block]:
    """The hedged plan beside the one that it started from; nothing for any other plan."""
    if plan.hedge and plan.copies.any():
        title = f"Expected when each value is off by about {quantity(100 * plan.hedge.sigma)}%"
        both = {"hedged": plan.hedge.hedged.to_dict(), "not hedged": plan.hedge.unhedged.to_dict()}
        yield _forecast_table(title, "Plan", both, "The range holds 90% of the outcomes.")


def holdout_blocks(plan: Plan) -> Iterator[Block]:
    """How plans fitted to some respondents do on the others, if that was tried."""
    if (trial := plan.details.get("holdout")) is None:
        return
    groups = {
        f"{trial['fitted_rows']:,} fitted": trial["fitted"],
        f"{trial['held_out_rows']:,} held out": trial["held_out"],
    }
    title = f"Plans fitted to some respondents only, over {counted(trial['splits'], 'split')}"
    yield _forecast_table(title, "Respondents", groups, "The range holds 90% of the outcomes.")
    if (change := trial["change"]) is not None:
        size = (
            f"{percent(abs(change))} {'less' if change < 0 else 'more'}" if change else "the same"
        )
        low, high = (end(trial["changes"], default=change) for end in (min, max))
        spread = f" (from {100 * low:+.1f}% to {100 * high:+.1f}% by split)" if low < high else ""
        yield Paragraph(
            f"They earn {size} profit on the {counted(trial['held_out_rows'], 'respondent')} whom "
            f"they have not seen{spread}. Both groups are scaled up to the whole market."
        )


def _forecast_table(
    title: str, heading: str, cases: Mapping[str, Mapping[str, Any]], note: str
) -> Table:
    forecasts = list(cases.values())
    decimals = decimals_for(forecast["revenue"] for forecast in forecasts)

    def column(key: str, places: int = decimals) -> list[str]:
        return [amount(forecast[key], places) for forecast in forecasts]

    columns = {heading: list(cases), "Revenue": column("revenue")}
    if column("profit") != column("revenue"):
        columns["Profit"] = column("profit")
    ends = zip(column("profit_low"), column("profit_high"), strict=True)
    ranges = [MISSING if low == high else f"{low} to {high}" for low, high in ends]
    if set(ranges) != {MISSING}:
        columns["Range"] = ranges
    columns |= {"Miss first choice": column("envy_violations", 1), "Unsold": column("waste", 1)}
    return Table(title, columns, note=note if "Range" in columns else "")
