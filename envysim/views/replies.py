"""What competitors do about our prices, in words and tables."""

from collections.abc import Iterator, Mapping

from envysim.market.plan import Plan
from envysim.market.reply import Reply
from envysim.views.blocks import DECISION, Block, Paragraph, Section, Table
from envysim.wording import Wording, decimals_for, listed

__all__ = ["condition", "reply_notes", "rival_prices", "sections"]

_MOST_ITEMS = 30


def condition(plan: Plan) -> str:
    """What the headline assumes of the competitors, as the start of a sentence."""
    if not plan.market.competitors:
        return ""
    return "With competitors replying" if plan.replies else "If competitors hold their prices"


def sections(plan: Plan) -> Iterator[Section]:
    """The profit today, before the reply and after it; and the competitors' prices."""
    if (reply := plan.reply) is None:
        return
    yield Section(DECISION, [_summary(reply, is_forecast=plan.forecast is not None)])
    today = {name: rival.prices for name, rival in reply.market.competitors.items()}
    prices = rival_prices(
        {"Today": today, "After the reply": reply.prices}, Wording.of(plan.market)
    )
    yield Section("How competitors reply", [prices, *reply_notes(reply)])


def rival_prices(
    cases: Mapping[str, Mapping[str, Mapping[str, float | None]]], say: Wording
) -> Table:
    """A row for each competitor's item, and a column of its prices for each case."""
    rows = {(name, item): None for case in cases.values() for name in case for item in case[name]}
    shown = list(rows)[:_MOST_ITEMS]
    asked = [case.get(name, {}).get(item) for case in cases.values() for name, item in shown]
    texts = iter(say.prices(asked))
    columns = {"Competitor": [name for name, _ in shown], "Item": [item for _, item in shown]}
    columns |= {heading: [next(texts) for _ in shown] for heading in cases}
    note = f"{len(shown)} of {len(rows):,} items; --json has all." * (len(shown) < len(rows))
    return Table("Competitors' prices", columns, words=["Item"], note=note)


def reply_notes(reply: Reply) -> Iterator[Block]:
    """Which costs were inferred, and what else the reply rests on."""
    say = Wording.of(reply.market)
    for name, costs in reply.inferred_costs.items():
        asked = reply.market.competitors[name].prices
        each = [
            f"{item} {say.price(cost)}" for item, cost in costs.items() if asked[item] is not None
        ]
        yield Paragraph(
            f"No costs were given for {name}, so we inferred them from its present prices being "
            f"its best: {listed(each) or 'none'}. Give its costs if you know them.",
            "aside",
        )
    yield from (Paragraph(note, "aside") for note in reply.notes)


def _summary(reply: Reply, *, is_forecast: bool) -> Paragraph:
    say, market = Wording.of(reply.market), reply.market
    decimals = 0 if is_forecast and reply.before >= 100 else decimals_for([reply.before])
    today, before, after = (
        say.money(x, decimals) for x in (reply.today, reply.before, reply.after)
    )
    word = "Profit" if market.cost_ticks.any() or market.fixed_cost_ticks.any() else "Revenue"
    start = "" if reply.today is None else f"{today} today, "
    words = f"{word} {say.per}: {start}{before} before competitors reply, and {after} after."
    if reply.is_foreseen:
        return Paragraph(words)
    is_loss = reply.today is not None and reply.after < reply.today
    words += " That is less than today." * is_loss
    return Paragraph(
        f"{words} To allow for the reply, price with --rivals reply.",
        "warning" if is_loss else "plain",
    )
