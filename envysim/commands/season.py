"""`price`, `check`, `explain` and `what-if` for a market with a season."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from envysim.commands.answers import Answer
from envysim.config import Scenario
from envysim.config.changes import changed_markets
from envysim.config.overrides import Overrides
from envysim.errors import InputError, unknown
from envysim.market.constraints import Resource
from envysim.market.market import Market
from envysim.pricing.season import SeasonPlan, plan_season
from envysim.tables.writing import csv_text, workbook_bytes
from envysim.views import season as views
from envysim.views.blocks import Block
from envysim.views.plans import Rows

if TYPE_CHECKING:
    from envysim.commands.pricing import Method
    from envysim.views.charts.style import Chart

__all__ = ["check", "explain", "price", "what_if"]

_TAKEN = {"seed", "time_limit", "period", "left"}


class SeasonAnswer(Answer[SeasonPlan]):
    """A season's policy."""

    def blocks(self, rows: Rows) -> list[Block]:
        return views.season_blocks(self.result, rows)

    def charts(self) -> list[Chart]:
        return views.season_charts(self.result)

    def file(self, suffix: str) -> bytes:
        plan = self.result
        match suffix:
            case ".html" | ".htm":
                return views.season_html(plan, self.title).encode()
            case ".csv":
                return csv_text(plan.schedule.round(4)).encode("utf-8-sig")
            case ".xlsx":
                import pandas as pd

                now = pd.DataFrame(
                    plan.prices(plan.first_period).items(), columns=["item", "price"]
                )
                sheets = {"Prices": now, "Schedule": plan.schedule, "Stock": plan.stocks}
                return workbook_bytes({name: table.round(6) for name, table in sheets.items()})
            case ".json":
                return super().file(suffix)
        raise InputError(
            "A season's plan is one file.", remedy="End its name in .xlsx, .csv, .json or .html."
        )


@dataclass(frozen=True)
class Remarks(Answer[SeasonPlan]):
    """What a command has to say about a season's plan."""

    said: Sequence[Block] = ()
    figures: Mapping[str, Any] | None = None

    def blocks(self, rows: Rows) -> list[Block]:
        return list(self.said)

    def data(self) -> Any:
        return self.figures


def price(market: Market, method: Method, title: str) -> SeasonAnswer:
    """The policy, from the method's period on."""
    _refuse_flags(method)
    if method.period > 1 and market.season:
        for name in market.season.rest(method.period, method.left).stock:
            if name not in method.left:
                cause = f"Say how much of {name!r} is left in period {method.period}."
                raise InputError(cause, remedy="Give --left NAME=AMOUNT for each stock.")
    plan = plan_season(market, **method.keywords, period=method.period, left=method.left)
    return SeasonAnswer(plan, title)


def check(market: Market, prices: Mapping[str, Any], quantities: Any, method: Method) -> Remarks:
    """What one list earns over the season."""
    _refuse_flags(method)
    if quantities:
        raise InputError(
            "A season sells from its stock.", remedy="Leave out the list's quantities."
        )
    theirs = market.all_items[len(market.items) :]
    ours = {item: asked for item, asked in prices.items() if item not in theirs}
    plan = plan_season(market, **method.keywords)
    profit, broken = plan.profit_of(ours), plan.broken_by(ours)
    said = views.held_blocks(plan, profit, broken)
    figures = {"profit": profit, "best_profit": plan.profit, "prices": ours, "broken_rules": broken}
    return Remarks(plan, "One list for the season", said=said, figures=figures)


def explain(market: Market, item: str | None, prices: Any, method: Method) -> Remarks:
    """What one more unit of each stock is worth, or of those that one item takes."""
    if item is not None and item not in market.items:
        raise unknown("item", item, market.items)
    plan = _plan(market, prices, method)
    used = [c.name for c in market.constraints if isinstance(c, Resource) and c.use.get(item or "")]
    stocks = plan.stocks.stock.tolist() if item is None else [item, *used]
    figures = {key: part for key, part in plan.to_dict().items() if key in ("profit", "stocks")}
    return Remarks(plan, "The reasons", said=views.worth_blocks(plan, stocks), figures=figures)


def what_if(scenario: Scenario, changes: Overrides, prices: Any, method: Method) -> Remarks:
    """The season planned before and after a change."""
    _refuse_flags(method)
    markets = changed_markets(scenario, changes, method.seed)
    before, after = _plan(markets[0], prices, method), plan_season(markets[1], **method.keywords)
    figures = {"before": before.to_dict(), "after": after.to_dict()}
    return Remarks(after, "What if", said=views.changed_blocks(before, after), figures=figures)


def _plan(market: Market, prices: Any, method: Method) -> SeasonPlan:
    if not isinstance(prices, SeasonPlan | None):
        raise InputError(
            "In a season, this command works on the season's plan and not on one list.",
            remedy="Leave the list out, or use check for what it earns.",
        )
    return prices if prices and prices.first_period == 1 else plan_season(market, **method.keywords)


def _refuse_flags(method: Method) -> None:
    usual = dict(type(method)())
    for key, given in method:
        if key not in _TAKEN and given != usual[key]:
            raise InputError(
                f"A season is planned by a method of its own, which takes no {key} = {given!r}.",
                remedy="Leave that out, or price one period without the season.",
            )
