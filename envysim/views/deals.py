"""A plan's deals and discounts: what to charge for each, who takes it, and what it adds."""

from collections.abc import Iterator

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.market.plan import Plan
from envysim.views.blocks import Paragraph, Section, Table
from envysim.views.verdict import expected_profit
from envysim.wording import MISSING, Wording, amount, listed, quantity

__all__ = ["entry_text", "sections"]

_TITLE = "Deals and discounts"


def entry_text(market: Market, entry: int, ticks: int) -> str:
    """An entry of a price list, as in "£5.50" or "10% off"."""
    if ticks == NOT_OFFERED:
        return MISSING
    if entry < market.offers.n_priced:
        return Wording.of(market).price(ticks / TICKS)
    return f"{quantity(100 * ticks / TICKS)}% off"


def sections(plan: Plan) -> Iterator[Section]:
    """The table of deals and discounts, if the market has any."""
    market = plan.market
    if not market.has_baskets or len(market.offers) == len(market.items):
        return
    say, uses, profit = Wording.of(market), {u.name: u for u in plan.offers}, expected_profit(plan)
    entries, names = range(len(market.items), len(market.offers)), market.offers.names
    lists = {"Today": market.price_space.current} if market.current is not None else {}
    columns = {"Offer": [names[entry] for entry in entries]}
    for heading, prices in (lists | {"Price": plan.price_ticks}).items():
        columns[heading] = [entry_text(market, entry, int(prices[entry])) for entry in entries]
    figures = {
        "Take it": lambda use: amount(use.takers, 0),
        "Buy anyway": lambda use: amount(use.anyway, 0),
        "Without it": lambda use: say.about(use.profit_without, profit / 10),
    }
    note = (
        f"This list earns {say.about(profit, profit / 10)} {say.per}. "
        "Buy anyway, and Without it: if that one offer goes and the other prices stay."
    )
    if uses and all(use.profit_repriced is not None for use in uses.values()):
        figures["Adds"] = lambda use: say.about(profit - use.profit_repriced, profit / 10)
        note += " Adds: what it earns over the best list found without it."
    for heading, figure in figures.items() if uses else ():
        columns[heading] = [
            figure(uses[name]) if name in uses else MISSING for name in columns["Offer"]
        ]
    parts: list[Table | Paragraph] = [Table(_TITLE, columns, note=note * bool(uses))]
    unused = [names[entry] for entry in entries if plan.price_ticks[entry] == NOT_OFFERED]
    if unused and plan.algorithm != "price-list":
        parts.append(
            Paragraph(f"No list that was found earns more with {listed(unused)}.", "aside")
        )
    yield Section(_TITLE, parts)
