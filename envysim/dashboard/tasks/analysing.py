"""Questions about a plan: other prices, its reasons, a change."""

import pickle
from dataclasses import dataclass
from typing import Any

import envysim
from envysim.analysis.outcomes import Outcome, outcome, outcome_of
from envysim.commands import asking
from envysim.commands.answers import Answer
from envysim.dashboard.document import Document, File
from envysim.dashboard.jobs import PAGE
from envysim.dashboard.parts import Group, Part, Picture, split_at_table
from envysim.dashboard.tasks.pricing import ROWS, method_of
from envysim.dashboard.tasks.reading import scenario_of
from envysim.market.export import plan_bytes
from envysim.market.plan import Plan
from envysim.pricing.posted import post
from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.plans import envy_blocks
from envysim.wording import amount, decimals_for, percent

__all__ = ["Trial", "reasons", "saved_trial", "trial", "what_if"]


@dataclass(frozen=True)
class Trial:
    """What the user's own prices bring: in words and tables, and by item."""

    blocks: list[Block]
    envy: list[Block]
    by_item: dict[str, tuple[str, str, str]]


def trial(pickled: File, prices: dict[str, Any]) -> Trial:
    """A list beside the plan and today's, all by one measure."""
    plan: Plan = pickle.loads(pickled.content).result
    market, posted = plan.market, post(plan.market, prices).plan
    cases = {"New list": outcome_of(plan)}
    if market.current is not None:
        cases = {"Today": outcome(market, market.price_space.current)} | cases
    is_same = (posted.price_ticks == plan.price_ticks).all()
    cases["Yours"] = yours = cases["New list"] if is_same else outcome(market, posted.price_ticks)
    decimals = decimals_for(case.revenue for case in cases.values())
    gap = yours.profit - cases["New list"].profit
    against = f"{amount(abs(gap), decimals)} {'more' if gap > 0 else 'less'} than"
    headline = (
        f"Your prices earn {against if round(gap, decimals) else 'the same as'} the new list."
    )
    blocks: list[Block] = [Paragraph(headline, "headline")]
    blocks += [Paragraph(f"Breaks a rule: {rule}", "warning") for rule in posted.audit.broken_rules]
    blocks += [
        _totals(cases, decimals),
        *(Paragraph(note, "aside") for note in _notes(plan, posted)),
    ]
    figures = zip(market.items, yours.sold, yours.item_profits, strict=True)
    by_item = {
        item: (amount(sold, 0), percent(sold / max(market.population, 1)), amount(earned, decimals))
        for item, sold, earned in figures
    }
    is_listed = yours.envy_violations and not market.is_uncertain
    return Trial(
        blocks,
        list(envy_blocks(posted.audit.envy, ROWS._replace(hint=""))) if is_listed else [],
        by_item,
    )


def saved_trial(pickled: File, prices: dict[str, Any]) -> bytes:
    """The user's own list as CSV, with the quantities that go with it."""
    market = pickle.loads(pickled.content).result.market
    return plan_bytes(envysim.check(market, prices, against=None), ".csv")


def _totals(cases: dict[str, Outcome], decimals: int) -> Table:
    shares = [f"Share: {seller}" for seller in cases["Yours"].shares]
    columns = {"Measure": ["Profit", "Revenue", "Envious", *shares]}
    for name, case in cases.items():
        envious = amount(case.envy_violations, int(case.market.is_uncertain))
        money = [amount(case.profit, decimals), amount(case.revenue, decimals)]
        columns[name] = [*money, envious, *map(percent, case.shares.values())]
    return Table("Profit and shares", columns)


def _notes(plan: Plan, posted: Plan) -> list[str]:
    if not plan.market.sample:
        return list(posted.notes)
    return [
        *posted.notes,
        "These figures are worked out on the respondents, to compare one list with another. They "
        "flatter the new list and any near it. For what it will earn, see the forecast under Plan.",
    ]


def reasons(part: Document, pickled: File, item: str | None, reprice: bool) -> list[Part]:
    """What `envysim explain` prints."""
    plan = pickle.loads(pickled.content).result
    scenario, method = scenario_of(part), method_of(part)
    return _laid_out(asking.explain(scenario, item, plan, method, PAGE, reprice=reprice))


def what_if(part: Document, pickled: File | None, changes: dict[str, Any]) -> list[Part]:
    """What `envysim what-if` prints, starting from a plan or else from today's list."""
    before = "current" if pickled is None else pickle.loads(pickled.content).result
    return _laid_out(asking.what_if(scenario_of(part), changes, before, method_of(part), PAGE))


def _laid_out(answer: Answer[Any]) -> list[Part]:
    """The opening sentences, and then the charts and tables, side by side where they fit."""
    opening, rest = split_at_table(answer.blocks(ROWS._replace(hint="")))
    drawn = [
        Group([Picture.of(chart), Paragraph(chart.caption, "aside")]) for chart in answer.charts()
    ]
    return [*opening, Group([*drawn, *(Group([each]) for each in rest)], "tables")]
