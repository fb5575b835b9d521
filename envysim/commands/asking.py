"""The commands that question a plan: `explain` and `what-if`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import envysim
from envysim.analysis.explain import Explanation
from envysim.analysis.what_if import WhatIf
from envysim.commands.answers import Answer
from envysim.commands.listener import SILENT, Listener
from envysim.commands.pricing import Method, market_of
from envysim.config import Scenario
from envysim.config.overrides import Overrides
from envysim.market.plan import Plan
from envysim.views.blocks import Block
from envysim.views.plans import Rows
from envysim.views.reasons import explanation_blocks, explanation_charts
from envysim.views.what_if import what_if_blocks, what_if_charts

if TYPE_CHECKING:
    from envysim.views.charts.style import Chart

__all__ = ["explain", "what_if"]


class ExplanationAnswer(Answer[Explanation]):
    """Why each price is what it is."""

    def blocks(self, rows: Rows) -> list[Block]:
        return explanation_blocks(self.result, self.result.item)

    def charts(self) -> list[Chart]:
        return explanation_charts(self.result, self.result.item)


class WhatIfAnswer(Answer[WhatIf]):
    """Before and after a change."""

    def blocks(self, rows: Rows) -> list[Block]:
        return what_if_blocks(self.result, rows)

    def charts(self) -> list[Chart]:
        return what_if_charts(self.result)


def explain(
    scenario: Scenario,
    item: str | None,
    prices: Any,
    method: Method,
    listener: Listener = SILENT,
    *,
    reprice: bool = True,
) -> Answer[Any]:
    """The reasons for a list: a plan, whatever `envysim.check` takes, or None for the best plan."""
    method.refuse_replies("An explanation")
    market = market_of(scenario, method, listener)
    listener.progress("Pricing")
    if market.season:
        from envysim.commands import season

        return season.explain(market, item, prices, method)
    if prices is not None and not isinstance(prices, Plan):
        prices = envysim.check(market, prices, seed=method.seed, against=None)
    found = envysim.explain(
        market, item, plan=prices, reprice=reprice, progress=listener.step, **method.keywords
    )
    return ExplanationAnswer(found, "The reasons")


def what_if(
    scenario: Scenario, changes: Overrides, prices: Any, method: Method, listener: Listener = SILENT
) -> Answer[Any]:
    """What some changes do to a list, which is given as for `explain`."""
    market = market_of(scenario, method, listener)
    listener.progress("Pricing before and after")
    if market.season:
        from envysim.commands import season

        return season.what_if(scenario, changes, prices, method)
    found = envysim.what_if(
        scenario, changes, prices=prices, rivals=method.rivals, **method.keywords
    )
    return WhatIfAnswer(found, "What if")
