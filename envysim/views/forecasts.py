"""What a plan is expected to earn when the valuations are uncertain, or are other people's."""

from collections.abc import Iterator, Mapping

from envysim.market.plan import Plan
from envysim.tables.words import counted
from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.wording import MISSING, amount, decimals_for, percent, quantity

__all__ = ["hedge_blocks", "hedge_headline", "holdout_blocks"]

_RANGE_NOTE = "Revenue falls within the range nine times in ten."


def hedge_headline(plan: Plan) -> str:
    """A hedged plan's forecast in a sentence."""
    hedged = plan.details["hedge"]["hedged"]
    profit = f"a profit of {amount(hedged['profit'])} on " if plan.cost else ""
    low, mean, high = (amount(hedged[f"revenue{end}"]) for end in ("_low", "", "_high"))
    envious = amount(hedged["envy_violations"], 1)
    return (
        f"Expect {profit}a revenue of {mean} ({low} to {high}), with {envious} consumers envious."
    )


def hedge_blocks(plan: Plan) -> Iterator[Block]:
    """The hedged plan beside the one that it started from; nothing for any other plan."""
    if (hedge := plan.details.get("hedge")) is not None and plan.copies.any():
        title = f"Expected when each value is off by about {quantity(100 * hedge['sigma'])}%"
        forecasts = {"hedged": hedge["hedged"], "not hedged": hedge["unhedged"]}
        yield _forecast_table(title, "Plan", forecasts)


def holdout_blocks(plan: Plan) -> Iterator[Block]:
    """How a plan fitted to some respondents does on the others, if that was tried."""
    if (trial := plan.details.get("holdout")) is None:
        return
    forecasts = {
        f"{trial['fitted_rows']:,} fitted": trial["fitted"],
        f"{trial['held_out_rows']:,} held out": trial["held_out"],
    }
    yield _forecast_table(
        "A second plan, fitted to some respondents only", "Respondents", forecasts
    )
    if (change := trial["change"]) is not None:
        size = (
            f"{percent(abs(change))} {'less' if change < 0 else 'more'}" if change else "the same"
        )
        yield Paragraph(
            f"It earns {size} on the {counted(trial['held_out_rows'], 'respondent')} whom it has "
            "not seen. Both groups are scaled up to the whole market."
        )


def _forecast_table(title: str, heading: str, cases: Mapping[str, Mapping[str, float]]) -> Table:
    forecasts = list(cases.values())
    decimals = decimals_for(forecast["revenue"] for forecast in forecasts)

    def column(key: str, places: int = decimals) -> list[str]:
        return [amount(forecast[key], places) for forecast in forecasts]

    columns = {heading: list(cases), "Revenue": column("revenue")}
    ends = zip(column("revenue_low"), column("revenue_high"), strict=True)
    ranges = [MISSING if low == high else f"{low} to {high}" for low, high in ends]
    if set(ranges) != {MISSING}:
        columns["Range"] = ranges
    if column("profit") != column("revenue"):
        columns["Profit"] = column("profit")
    columns |= {"Envious": column("envy_violations", 1), "Unsold": column("waste", 1)}
    return Table(title, columns, note=_RANGE_NOTE if "Range" in columns else "")
