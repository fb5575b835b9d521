"""What a plan is expected to earn when the valuations are uncertain, or are other people's."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from envysim.market.forecast import Forecast
from envysim.market.plan import Plan
from envysim.tables.words import counted
from envysim.views.blocks import Block, Paragraph, Table
from envysim.wording import MISSING, amount, decimals_for, percent, quantity, roughly

__all__ = ["forecast_paragraphs", "hedge_blocks", "holdout_blocks"]

_NOTABLE = 0.01  # of the revenue: more than the rounding of sales explains
_FEW = 20  # respondents: too few to show that more would add nothing


def forecast_paragraphs(plan: Plan, word: str) -> Iterator[Paragraph]:
    """A plan's forecast in sentences, the headline first. `word` is "profit" or "revenue"."""
    found, market = plan.forecast, plan.market
    assert found is not None
    places, buyers = decimals_for([found.profit]), found.shares.get("us", 0) * market.population
    expected = (
        f"Expect a {word} of {amount(found.profit, places)} a round"
        f"{_range(found.profit_low, found.profit_high, places)}, from about "
        f"{amount(buyers, int(buyers < 10))} of {counted(market.population, 'consumer')}. "
        f"{_envy(found.envy_violations)}"
    )
    if found.gain is None:
        yield Paragraph(expected, "headline")
    elif np.array_equal(plan.price_ticks, market.price_space.current):
        yield Paragraph(expected, "headline")
        is_list = plan.algorithm == "price-list"
        yield Paragraph(
            "These are today's prices." if is_list else "The data favour today's prices."
        )
    else:
        yield Paragraph(_against_today(found, places), "headline")
        yield Paragraph(expected)
    if found.respondents is not None:
        yield Paragraph(_evidence(found, places))
    elif plan.hedge:
        yield Paragraph("The range holds only if the values are off by no more than was stated.")


def hedge_blocks(plan: Plan) -> Iterator[Block]:
    """The hedged plan beside the one that it started from; nothing for any other plan."""
    if plan.hedge and plan.copies.any():
        title = f"Expected when each value is off by about {quantity(100 * plan.hedge.sigma)}%"
        both = {"hedged": plan.hedge.hedged.to_dict(), "not hedged": plan.hedge.unhedged.to_dict()}
        yield _forecast_table(title, "Plan", both, "The range holds 90% of the drawn rounds.")


def holdout_blocks(plan: Plan) -> Iterator[Block]:
    """How plans fitted to some respondents do on the others, if that was tried."""
    if (trial := plan.details.get("holdout")) is None:
        return
    groups = {
        f"{trial['fitted_rows']:,} fitted": trial["fitted"],
        f"{trial['held_out_rows']:,} held out": trial["held_out"],
    }
    title = f"Plans fitted to some respondents only, over {counted(trial['splits'], 'split')}"
    yield _forecast_table(title, "Respondents", groups, "The range holds 90% of their rounds.")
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


def _range(low: float | None, high: float | None, places: int) -> str:
    ends = amount(low, places), amount(high, places)
    return "" if ends[0] == ends[1] else f" (90% range {ends[0]} to {ends[1]})"


def _envy(people: float) -> str:
    if people < 0.05:
        return "Nobody is envious." if not people else "Hardly anybody is envious."
    return f"About {amount(people, int(people < 10))} are envious."


def _against_today(found: Forecast, places: int) -> str:
    gain, low, high = found.gain or 0.0, found.gain_low or 0.0, found.gain_high or 0.0
    today = found.profit - gain
    share = f", or {percent(abs(gain) / today)}" if today > 0 else ""
    size = f"{amount(abs(gain), places)} {'less' if gain < 0 else 'more'} a round{share}"
    if low > 0:
        return f"This beats today's list: expect {size}{_range(low, high, places)}."
    if high < 0:
        return f"Today's list earns more than this: expect {size}{_range(low, high, places)}."
    verdict = "no clear gain" if gain > 0 else "no gain"
    return f"The data show {verdict} over today's list: expect {size}{_range(low, high, places)}."


def _evidence(found: Forecast, places: int) -> str:
    text = f"That is for new people, judged from {counted(found.respondents or 0, 'respondent')}"
    if found.optimism is None:
        return f"{text}."
    text += " and tested on those whom the fit had not seen."
    if abs(found.optimism) > _NOTABLE * abs(found.revenue):
        way = "took {} off" if found.optimism > 0 else "added {} to"
        change = way.format(amount(abs(found.optimism), places))
        text += f" That test {change} what the sales shown would earn."
    if found.larger_survey and found.larger_survey > 0.001 * abs(found.profit):
        return f"{text} A survey twice as large would add roughly {roughly(found.larger_survey)}."
    if found.larger_survey is None or (found.respondents or 0) < _FEW:
        return text
    return f"{text} A survey twice as large would add next to nothing."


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
    columns |= {"Envious": column("envy_violations", 1), "Unsold": column("waste", 1)}
    return Table(title, columns, note=note if "Range" in columns else "")
