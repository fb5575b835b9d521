"""Questions about a plan: other prices, its reasons, a change."""

import pickle
from dataclasses import dataclass, replace
from typing import Any

from envysim.commands import asking, pricing, trying
from envysim.commands.answers import Answer
from envysim.dashboard.document import Document, File
from envysim.dashboard.jobs import PAGE
from envysim.dashboard.parts import Group, Part, Picture, split_at_table
from envysim.dashboard.tasks.pricing import ROWS, method_of
from envysim.dashboard.tasks.reading import scenario_of
from envysim.errors import Caution
from envysim.market.plan import Plan
from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.plans import envy_blocks
from envysim.wording import Wording, amount, decimals_for, percent

__all__ = ["Trial", "reasons", "saved_trial", "trial", "what_if"]

_HOLDING = "These reasons and figures are for the competitors' prices before they reply."


@dataclass(frozen=True)
class Trial:
    """What the user's own prices bring: in words and tables, and by item."""

    profit: float
    blocks: list[Block]
    envy: list[Block]
    by_item: dict[str, tuple[str, str, str]]


def trial(part: Document, pickled: File, prices: dict[str, Any]) -> Trial:
    """What `envysim check` says of a list, beside the plan and today's list."""
    plan, answer = _start(pickled), _checked(part, pickled, prices)
    say = Wording.of(plan.market)
    if not isinstance(answer, pricing.PlanAnswer):  # one list, held for a season
        return Trial(answer.data()["profit"], answer.blocks(ROWS), [], {})
    cases = {"New list": plan, "Yours": (yours := answer.result)}
    if plan.market.current is not None:
        cases = {"Today": _checked(part, pickled, None).result} | cases
    decimals = decimals_for(case.revenue for case in cases.values())
    gap = yours.profit - plan.profit
    against = f"{say.money(abs(gap), decimals)} {'more' if gap > 0 else 'less'} than"
    headline = (
        f"Your prices earn {against if round(gap, decimals) else 'the same as'} the new list."
    )
    blocks: list[Block] = [Paragraph(headline, "headline")]
    for said in split_at_table(answer.blocks(ROWS))[0]:
        if isinstance(said, Paragraph) and said.tone == "headline":
            said = replace(said, tone="plain")
        blocks.append(said)
    people = max(plan.market.population, 1)
    by_item = {
        row.item: (amount(row.sell, 0), percent(row.sell / people), say.money(row.profit, decimals))
        for row in yours.to_frame().itertuples()
    }
    by_item |= {u.name: (amount(u.takers, 0), percent(u.takers / people), "") for u in yours.offers}
    envy = () if yours.forecast else yours.audit.envy
    listed = list(envy_blocks(envy, ROWS._replace(hint="")))
    return Trial(yours.profit, [*blocks, _totals(cases, decimals)], listed, by_item)


def saved_trial(part: Document, pickled: File, prices: dict[str, Any]) -> bytes:
    """The user's own list as CSV, with the quantities that go with it."""
    return _checked(part, pickled, prices).file(".csv")


def _checked(part: Document, pickled: File, prices: dict[str, Any] | None) -> Answer[Any]:
    return trying.try_prices(scenario_of(part), _start(pickled), prices, method_of(part))


def _totals(cases: dict[str, Plan], decimals: int) -> Table:
    say = Wording.of(cases["Yours"].market)
    shares = [f"Share: {seller}" for seller in cases["Yours"].shares]
    columns = {"Measure": ["Profit", "Revenue", "Miss a first choice", *shares]}
    for name, case in cases.items():
        money = [say.money(case.profit, decimals), say.money(case.revenue, decimals)]
        columns[name] = [
            *money,
            amount(case.envy_violations, 0),
            *map(percent, case.shares.values()),
        ]
    return Table("Profit and shares", columns)


def reasons(part: Document, start: Any, item: str | None, reprice: bool) -> list[Part]:
    """What `envysim explain` prints of a pickled plan, or of any list that it takes."""
    scenario, method = scenario_of(part), method_of(part)
    holding = method.model_copy(update={"rivals": "hold"})
    found = _laid_out(asking.explain(scenario, item, _start(start), holding, PAGE, reprice=reprice))
    return [*[Paragraph(_HOLDING, "aside")] * (method.rivals == "reply"), *found]


def what_if(part: Document, start: Any, changes: dict[str, Any]) -> list[Part]:
    """What `envysim what-if` prints, from such a list."""
    answer = asking.what_if(scenario_of(part), changes, _start(start), method_of(part), PAGE)
    after = getattr(answer.result, "held", answer.result).market  # a season holds no list
    cautions = [note for note in after.notes if isinstance(note, Caution)]
    return [*(Paragraph(note, "warning") for note in cautions), *_laid_out(answer)]


def _start(given: Any) -> Any:
    return pickle.loads(given.content).result if isinstance(given, File) else given


def _laid_out(answer: Answer[Any]) -> list[Part]:
    """The opening sentences, and then the charts and tables, side by side where they fit."""
    opening, rest = split_at_table(answer.blocks(ROWS._replace(hint="")))
    drawn = [
        Group([Picture.of(chart), Paragraph(chart.caption, "aside")]) for chart in answer.charts()
    ]
    return [*opening, Group([*drawn, *(Group([each]) for each in rest)], "tables")]
