"""The commands about one market as it stands: `price`, `check` and `compare`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

import envysim
from envysim import clock
from envysim.commands.answers import Answer
from envysim.commands.listener import SILENT, Listener
from envysim.config import Scenario
from envysim.config.section import Section, declared
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.interruption import Interrupted
from envysim.pricing.registry import ALGORITHMS, check_algorithm
from envysim.views.blocks import Block, scenario_title
from envysim.views.plans import Rows, headline_figure, plan_blocks

if TYPE_CHECKING:
    import pandas as pd  # noqa: F401 (a base class names it)

    from envysim.views.charts.style import Chart

__all__ = ["Method", "PlanAnswer", "check", "compare", "keeps_best_so_far", "market_of", "price"]


class Method(Section):
    """How to price: the flags of `envysim price`, and the fields under Method in the dashboard."""

    algorithm: str = declared("auto", "Algorithm", "Such as exact, search or ud-c.")
    options: dict[str, Any] = Field(default_factory=dict)
    hedge: float | None = declared(
        None, "Hedge", "Allow for values that are off by this share.", unit="share", ge=0
    )
    envy_penalty: float | None = declared(
        None, "Cost of envy, each", "Allow envy, at this cost a consumer.", unit="money", ge=0
    )
    holdout: float | None = declared(
        None,
        "Respondents held out",
        "Also fit without this share of respondents, and try the plan on them.",
        unit="share",
        gt=0,
        lt=1,
    )
    rivals: Literal["hold", "reply"] = declared(
        "hold", "Competitors", "Whether they hold their prices, or reply to ours."
    )
    period: int = declared(1, "From period", "In a season, plan again from its start.", ge=1)
    left: dict[str, float] = declared(dict, "Stock left", "What is then left of each stock.")
    time_limit: float | None = declared(
        None, "Time limit", "Without one, results are reproducible.", unit="seconds", gt=0
    )
    seed: int = declared(0, "Seed", "Seeds all that is random in pricing.", ge=0)

    @property
    def keywords(self) -> dict[str, Any]:
        """What every function that searches takes."""
        return {"seed": self.seed, "time_limit": self.time_limit}

    def refuse_replies(self, what: str) -> None:
        """Raise an `InputError` if competitors are to reply, which `what` cannot allow for."""
        if self.rivals == "reply":
            cause = f"{what} takes competitors to hold their prices."
            raise InputError(cause, remedy="Leave it out, or let them hold (--rivals hold).")


class PlanAnswer(Answer[Plan]):
    """A price list and its production: an algorithm's, or the user's own."""

    def blocks(self, rows: Rows) -> list[Block]:
        return plan_blocks(self.result, rows)

    def charts(self) -> list[Chart]:
        from envysim.views.charts.demand import demand
        from envysim.views.charts.style import Chart

        title = "The prices, among what people would pay"
        return [Chart("demand", title, "", lambda: demand(self.result))]

    def headline(self) -> tuple[str, float]:
        """The measure that the first sentence states, and its value."""
        return headline_figure(self.result)

    def file(self, suffix: str) -> bytes:
        from envysim.market.export import plan_bytes

        if suffix in (".html", ".htm"):
            from envysim.views.recommendation import recommendation_html

            return recommendation_html(self.result, self.title).encode()
        return plan_bytes(self.result, suffix)

    def write(self, path: Path, *, overwrite: bool = False) -> list[Path]:
        return envysim.write_plan(self.result, path, overwrite=overwrite, title=self.title)


class ComparisonAnswer(Answer["pd.DataFrame"]):
    """The algorithms side by side."""

    def blocks(self, rows: Rows) -> list[Block]:
        from envysim.views.algorithms import comparison_blocks

        return list(comparison_blocks(self.result))

    def data(self) -> Any:
        frame = self.result
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
        return {"algorithms": rows, "notes": list(frame.attrs["notes"])}


def market_of(scenario: Scenario, method: Method, listener: Listener = SILENT) -> Market:
    """The scenario's market, with word of how its tables were read."""
    market = scenario.build_market(method.seed)
    listener.notice(*market.notes)
    if "dynamics" in scenario.to_dict() and (share := scenario.dynamics.attendance) < 1:
        listener.notice(
            f"These figures are for all {market.population:,} customers coming. Only simulations "
            f"use dynamics.attendance = {share:g}; to price for those who come, set "
            f"market.population = {max(round(share * market.population), 1)}."
        )
    return market


def price(scenario: Scenario, method: Method, listener: Listener = SILENT) -> Answer[Any]:
    """What to make and what to charge. After Ctrl-C it gives the best plan so far, if any."""
    options = dict(method.options)
    if method.envy_penalty is not None and method.hedge is None:
        options["envy_penalty"] = method.envy_penalty
    check_algorithm(method.algorithm, options)
    market, title = market_of(scenario, method, listener), scenario_title(scenario)
    if market.season or method.period > 1 or method.left:
        from envysim.commands import season

        listener.progress("Planning the season")
        return season.price(market, method, title)
    settings = {"algorithm": method.algorithm, **method.keywords, **options}
    if method.hedge is not None or method.holdout is not None:
        method.refuse_replies("A hedge" if method.holdout is None else "A holdout trial")
    settings |= {"rivals": method.rivals} if method.rivals == "reply" else {}
    if method.hedge is not None:
        settings |= {"sigma": method.hedge, "envy_penalty": method.envy_penalty or 0.0}
    solve = envysim.price if method.hedge is None else envysim.hedge
    listener.progress(f"Pricing with {method.algorithm}")
    plan = None
    try:
        with clock.within(method.time_limit):
            with clock.share(1.0 if method.holdout is None else 0.4):
                plan = solve(market, progress=listener.progress, **settings)
            if method.holdout is not None:
                listener.progress("Trying plans on respondents whom they have not seen")
                plan = _with_holdout(plan, method.holdout, settings)
        plan = plan if plan.reply else _with_reply(plan, method, listener)
    except KeyboardInterrupt as stop:
        if plan is not None:
            left_out = "the competitors' reply" if method.holdout is None else "the holdout trial"
            listener.notice(f"Stopped. The plan is finished, but {left_out} is left out.")
        elif isinstance(stop, Interrupted) and stop.plan.copies.any():
            plan = stop.plan
            unhedged = ", unhedged" * (method.hedge is not None)
            listener.notice(f"Stopped. This is the best plan so far{unhedged}.")
        else:
            listener.notice("Stopped before there was a plan.")
            raise
        return PlanAnswer(plan, title, stopped=True)
    return PlanAnswer(plan, title)


def keeps_best_so_far(method: Method) -> bool:
    """Whether stopping `price` can leave a plan."""
    return method.algorithm in ALGORITHMS and ALGORITHMS[method.algorithm].takes_start


def _with_reply(plan: Plan, method: Method, listener: Listener) -> Plan:
    """The plan with its profit after a reply too, if it cuts prices or that was asked for."""
    if not (plan.market.competitors or method.rivals == "reply"):
        return plan
    from envysim.pricing.rivals.leading import with_reply

    listener.progress("Working out the competitors' reply")
    return with_reply(plan, always=method.rivals == "reply")


def _with_holdout(plan: Plan, share: float, settings: dict[str, Any]) -> Plan:
    from envysim.analysis.holdout import holdout

    trial = holdout(plan.market, share, **settings)
    return plan.replace(details={**plan.details, "holdout": trial.to_dict()})


def check(
    scenario: Scenario,
    prices: Any,
    method: Method,
    listener: Listener = SILENT,
    *,
    reading: Mapping[str, Any] | None = None,
    compared: bool = True,
) -> Answer[Any]:
    """What a price list earns.

    Args:
        scenario, method, listener: As for `price`.
        prices: A table's path, a `PriceList`, prices by item, or None for today's list.
        reading: The options of the table at a path.
        compared: Whether to search for the best plan too, and measure the list against it.
    """
    from envysim.tables import read_price_list
    from envysim.tables.prices import PriceList

    market, quantities = market_of(scenario, method, listener), None
    if isinstance(prices, Path):
        prices = read_price_list(prices, market.offers.listable, **(reading or {}))
    if isinstance(prices, PriceList):
        listener.notice(*prices.notes)
        prices, quantities = prices.prices, prices.quantities
    elif prices is None and (prices := market.current) is None:
        raise InputError("Name the list with --prices TABLE, or give market.prices.current.")
    listener.progress("Checking the prices")
    if market.season:
        from envysim.commands import season

        return season.check(market, prices, quantities, method)
    against = "auto" if compared else None
    plan = envysim.check(market, prices, quantities, against=against, **method.keywords)
    return PlanAnswer(_with_reply(plan, method, listener), scenario_title(scenario))


def compare(
    scenario: Scenario,
    entrants: Sequence[tuple[str, dict[str, Any]]],
    seeds: int,
    method: Method,
    listener: Listener = SILENT,
) -> ComparisonAnswer:
    """Algorithms, each with its options, against the optimum or a bound."""
    method.refuse_replies("A comparison of algorithms")
    market = market_of(scenario, method, listener)
    frame = envysim.compare(market, entrants, seeds, progress=listener.step, **method.keywords)
    return ComparisonAnswer(frame, "The algorithms")
