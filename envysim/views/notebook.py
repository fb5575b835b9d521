"""The tables and the main chart of each kind of result, for a notebook."""

from typing import TYPE_CHECKING, Any

from envysim.analysis.explain import Explanation
from envysim.analysis.what_if import WhatIf
from envysim.experiments import Results
from envysim.market.forecast import Forecast
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.season import SeasonPlan
from envysim.studies.estimates import Estimate
from envysim.studies.offers import DemandCurve
from envysim.studies.sales.model import SalesModel
from envysim.views.blocks import Block, Table
from envysim.views.charts import demand, price_curves, ranges
from envysim.views.charts.estimates import study_figure
from envysim.views.charts.sales import curves_figure
from envysim.views.charts.style import styled
from envysim.views.estimates import study_blocks
from envysim.views.markets import market_blocks
from envysim.views.markup import render
from envysim.views.measures import title_of
from envysim.views.plans import Rows, plan_blocks
from envysim.views.reasons import explanation_blocks
from envysim.views.results import summary_blocks, warning_blocks
from envysim.views.sales import sales_blocks
from envysim.views.season import season_blocks, season_charts
from envysim.views.sections import main_figure
from envysim.views.what_if import what_if_blocks, what_if_charts
from envysim.wording import amount, decimals_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["figure_of", "html_of"]

_ROWS = Rows(hint="to_frame() has every row.")


def html_of(result: Any) -> str:
    """A result's sentences and tables, with their style."""
    return str(render("notebook.html", blocks=_blocks(result)))


def figure_of(result: Any, **choices: Any) -> "Figure":
    """A result's main chart."""
    with styled():
        return _figure(result, **choices)


def _blocks(result: Any) -> list[Block]:
    match result:
        case Market():
            return market_blocks(result, _ROWS)
        case Plan():
            return plan_blocks(result, _ROWS)
        case SeasonPlan():
            return season_blocks(result, _ROWS)
        case Forecast():
            return [_forecast_table(result)]
        case Explanation():
            return explanation_blocks(result, result.item)
        case WhatIf():
            return what_if_blocks(result, _ROWS)
        case Estimate() | DemandCurve():
            return study_blocks(result)
        case SalesModel():
            return sales_blocks(result)
        case Results():
            return [*warning_blocks(result), *summary_blocks(result)]
    raise TypeError(f"There is no view of a {type(result).__name__}.")


def _figure(result: Any, **choices: Any) -> "Figure":
    match result:
        case Market():
            return demand.demand_curves(result)
        case Plan():
            return demand.demand(result)
        case SeasonPlan():
            return season_charts(result)[0].draw()
        case Forecast():
            return ranges.forecast_ranges(result)
        case Explanation() if result.item is not None:
            return price_curves.item_curves(result, result.item)
        case Explanation():
            return price_curves.profit_curves(result)
        case WhatIf():
            return what_if_charts(result)[0].draw()
        case Estimate() | DemandCurve():
            return study_figure(result)
        case SalesModel():
            return curves_figure(result)
        case Results():
            return main_figure(result, **choices)
    raise TypeError(f"There is no chart of a {type(result).__name__}.")


def _forecast_table(forecast: Forecast) -> Table:
    frame = forecast.to_frame()
    decimals = decimals_for(frame["mean"])
    columns = {"Measure": [title_of(name) for name in frame["measure"]]}
    for key, heading in (("mean", "Expected"), ("low", "Low"), ("high", "High")):
        columns[heading] = [amount(number, decimals) for number in frame[key]]
    return Table("Forecast for one round", columns, note="Low and high are the 90% range.")
