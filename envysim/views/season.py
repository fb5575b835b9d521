"""A season's plan in sentences, tables and charts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from envysim.pricing.season import SeasonPlan
from envysim.views.blocks import BASIS, RISKS, Block, Paragraph, Table
from envysim.views.plans import Rows
from envysim.views.verdict import earnings_word
from envysim.wording import (
    MISSING,
    Wording,
    amount,
    at_least,
    capital,
    listed,
    percent,
    quantity,
)

if TYPE_CHECKING:
    from envysim.views.charts.style import Chart

__all__ = [
    "changed_blocks",
    "held_blocks",
    "season_blocks",
    "season_charts",
    "season_html",
    "worth_blocks",
]

_MOST_ROWS, _FEW_ITEMS, _MOST_COLUMNS = 14, 3, 8
_RARELY = 0.05


def season_blocks(plan: SeasonPlan, rows: Rows) -> list[Block]:
    """What the plan earns, the list to post now, the schedule, and what becomes of the stock."""
    tables = _now_table(plan, rows), _schedule_table(plan, rows), *_stock_tables(plan, rows)
    return [*_verdict(plan), *tables, *_next_steps(plan), *_basis(plan)]


def season_charts(plan: SeasonPlan) -> list[Chart]:
    """The prices and the stock by period."""
    from envysim.views.charts.season import price_paths, stock_paths
    from envysim.views.charts.style import Chart

    caption = "The line is the mean. Eight seasons in ten stay within the band."
    charts = [
        Chart("season-prices", "Prices through the season", caption, lambda: price_paths(plan))
    ]
    if len(plan.stocks):
        charts.append(Chart("season-stock", "Stock left", caption, lambda: stock_paths(plan)))
    return charts


def season_html(plan: SeasonPlan, title: str) -> str:
    """The page for a manager."""
    from envysim.views.page import page_html

    rows, (prices, *stock) = Rows(hint="The workbook has the rest."), season_charts(plan)
    sections: dict[str, Sequence[Block | Chart]] = {
        "": [*_verdict(plan), _now_table(plan, Rows(True))],
        "The prices to expect": [prices, _schedule_table(plan, rows), *_next_steps(plan)],
        "The stock": [*stock, *_stock_tables(plan, Rows(True))],
        BASIS: [Paragraph(said.text, "bullet") for said in _basis(plan)],
        RISKS: [Paragraph(risk, "bullet") for risk in _risks(plan)],
    }
    name, kind = plan.market.name or title, "Prices for the season"
    return page_html(name or kind, sections, kind=kind * bool(name))


def worth_blocks(plan: SeasonPlan, stocks: Sequence[str]) -> list[Block]:
    """What one more unit of each of these stocks is worth."""
    say, terms = Wording.of(plan.market), plan.market.season
    assert terms is not None
    found: list[Block] = [*_verdict(plan)]
    for row in plan.stocks[plan.stocks.stock.isin(stocks)].to_dict("records"):
        fetches = terms.salvage.get(row["stock"], 0)
        text = f"One more unit of {row['stock']} would add about {say.about(row['worth'])}."
        if row["worth"] > 1.01 * fetches + 0.005:
            text += " That is what a sale gives up, so the prices treat it as a cost."
        else:
            text += " There is enough of it, so it does not hold the prices up."
        found.append(Paragraph(text, "bullet"))
    return [*found, *_stock_tables(plan, Rows(True))]


def held_blocks(plan: SeasonPlan, profit: float, broken: Sequence[str]) -> list[Block]:
    """What a user's list earns if it stands for the whole season, beside the plan."""
    say, gap = Wording.of(plan.market), plan.profit - profit
    text = f"Held {_span(plan)}, this list should earn about {say.about(profit)}."
    against = (
        f"The season's plan should earn about {say.about(plan.profit)}: {_more(say, gap, profit)}."
    )
    warnings = [Paragraph(f"{capital(breach)}.", "warning") for breach in broken]
    return [Paragraph(text, "headline"), Paragraph(against), *warnings]


def changed_blocks(before: SeasonPlan, after: SeasonPlan) -> list[Block]:
    """A season's plan before and after a change."""
    say, items = (
        Wording.of(before.market),
        list(dict.fromkeys(before.market.items + after.market.items)),
    )
    text = (
        f"After the change, the season should earn about {say.about(after.profit)}, against "
        f"{say.about(before.profit)}: {_more(say, after.profit - before.profit, before.profit)}."
    )
    columns: dict[str, Sequence[str]] = {"Item": items}
    for name, plan in (("before", before), ("after", after)):
        opening, sold = plan.prices(plan.first_period), plan.schedule.groupby("item").sales.sum()
        columns[f"First price {name}"] = say.prices([opening.get(item) for item in items])
        columns[f"Sales {name}"] = [_count(sold.get(item, np.nan)) for item in items]
    return [Paragraph(text, "headline"), Table("Each planned anew", columns)]


def _verdict(plan: SeasonPlan) -> Iterator[Paragraph]:
    say, single = Wording.of(plan.market), plan.profit - plan.gain_over_single
    word = earnings_word(plan.market)
    yield Paragraph(
        f"Following this plan, {word} should come to about {say.about(plan.profit)} {_span(plan)}. "
        f"Likely range: {say.between(*plan.likely)}.",
        "headline",
    )
    text = (
        f"Against the best single price list, that is {_more(say, plan.gain_over_single, single)}."
    )
    if plan.gain is not None:
        text += f" Against today's prices, it is {_more(say, plan.gain, plan.profit - plan.gain)}."
    yield Paragraph(text)


def _span(plan: SeasonPlan) -> str:
    assert plan.market.season is not None
    periods = Wording.of(plan.market).periods(plan.market.season.periods)
    return f"over {'the last ' * (plan.first_period > 1)}{periods}"


def _more(say: Wording, gain: float, base: float) -> str:
    if abs(gain) <= 5e-4 * abs(base):
        return "about the same"
    share = f" ({percent(abs(gain) / base)})" if base > 0 else ""
    return f"{say.about(abs(gain))} {'more' if gain > 0 else 'less'}{share}"


def _count(number: float) -> str:
    return amount(number, 0 if number >= 10 or number < 0.05 else 1)


def _some(size: int, most: int, rows: Rows, *, spread: bool = False) -> tuple[list[int], str]:
    """The places to show, and a note if those are not all."""
    if rows.every or size <= most:
        return list(range(size)), ""
    places = np.linspace(0, size - 1, most).round().astype(int) if spread else np.arange(most)
    return places.tolist(), f" Showing {most} of {size:,}. {rows.hint}".rstrip()


def _now_table(plan: SeasonPlan, rows: Rows) -> Table:
    market, say, now = plan.market, Wording.of(plan.market), plan.prices(plan.first_period)
    places, note = _some(len(now), 2 * _MOST_ROWS, rows)
    items, sold = (
        [market.items[place] for place in places],
        plan.schedule.groupby("item").sales.sum(),
    )
    lists = {"Today": market.current, "Post now": now, "Best single list": plan.single_list}
    columns = {name: say.prices([own.get(i) for i in items]) for name, own in lists.items() if own}
    columns["Season's sales"] = [_count(sold[item]) for item in items]
    if any(now[item] is None for item in items):
        note = f"{MISSING} means not on offer.{note}"
    return Table(
        f"Prices for {say.period} {plan.first_period}",
        {"Item": items, **columns},
        note=note.strip(),
    )


def _schedule_table(plan: SeasonPlan, rows: Rows) -> Table:
    say, frame, items = Wording.of(plan.market), plan.schedule, plan.market.items
    frame = frame.assign(price=frame.price.where(frame.offered >= _RARELY))
    price, sales, left = (
        frame[key].to_numpy().reshape(-1, len(items)) for key in ("price", "sales", "left")
    )
    decimals = 0 if np.nanmin(price, initial=np.inf) >= 20 else 2

    def shown(prices: np.ndarray) -> list[str]:
        return [say.money(one, decimals) for one in prices.tolist()]

    note = "Means: prices rise when sales run ahead, and fall when they lag."
    if plan.market.season and plan.market.season.has_memory:
        note = "Means over the seasons that may come: when a price moves depends on the sales."
    if len(items) <= _FEW_ITEMS or rows.every:
        periods, cut = _some(len(price), _MOST_ROWS, rows, spread=True)
        columns = {capital(say.period): [str(plan.first_period + period) for period in periods]}
        for number, item in enumerate(items):
            columns[f"{item} price"] = shown(price[periods, number])
            if not np.isnan(left[0, number]):
                columns[f"{item} left"] = list(map(_count, left[periods, number]))
        columns["Sales"] = list(map(_count, sales[periods].sum(axis=1)))
        return Table("The schedule to expect", columns, note=note + cut)
    periods, cut = _some(len(price), _MOST_COLUMNS, rows, spread=True)
    places, more = _some(len(items), 2 * _MOST_ROWS, rows)
    columns = {"Item": [items[place] for place in places]}
    columns |= {str(plan.first_period + p): shown(price[p, places]) for p in periods}
    return Table(f"The prices to expect, by {say.period}", columns, note=note + (more or cut))


def _stock_tables(plan: SeasonPlan, rows: Rows) -> list[Table]:
    places, note = _some(len(plan.stocks), 2 * _MOST_ROWS, rows)
    stocks, say = plan.stocks.iloc[places], Wording.of(plan.market)
    columns = {
        "Stock": stocks.stock.tolist(),
        "Now": list(map(quantity, stocks.start)),
        "Left at the end": list(map(_count, stocks.left)),
        "Chance of selling out": [percent(chance, 0) for chance in stocks.sells_out],
        "One more adds": [say.about(worth, stocks.worth.max()) for worth in stocks.worth],
    }
    return [Table("The stock", columns, note=note.strip())] if places else []


def _next_steps(plan: SeasonPlan) -> Iterator[Paragraph]:
    path, period = plan.stock_path, Wording.of(plan.market).period
    if len(path) > len(plan.stocks):
        yield Paragraph(
            f"Plan again at the start of each {period}, with --period and a --left NAME=AMOUNT for "
            "each stock.",
            "aside",
        )


def _basis(plan: SeasonPlan) -> Iterator[Paragraph]:
    market, say, terms = plan.market, Wording.of(plan.market), plan.market.season
    assert terms is not None
    if plan.optimal:
        yield Paragraph("No other way of setting prices earns more on average.", "aside")
    elif plan.upper_bound > 0 and plan.profit > 0:
        share, most = at_least(min(plan.profit / plan.upper_bound, 1)), say.about(plan.upper_bound)
        yield Paragraph(
            f"No way of setting prices can earn over {most}; this plan gets {share} of that.",
            "aside",
        )
    customers = _count(terms.means(market.population).sum())
    facts = [f"{customers} customers are expected, and an item is withdrawn once it sells out."]
    if market.sample or market.survey.alternatives:
        facts.append(
            "What they would pay is an estimate, and the figures allow for the doubt in it."
        )
    if terms.salvage:
        facts.append("The figures include what the leftovers fetch.")
    if market.competitors:
        facts.append(f"Prices at {listed(market.competitors)} are taken to stay as they are.")
    if terms.waiting:
        facts.append("Nobody is taken to wait for a fall; a simulation shows what waiting costs.")
    if plan.first_period > 1 and terms.max_changes:
        facts.append(f"Each price may change {terms.max_changes} more times.")
    yield from (Paragraph(fact, "aside") for fact in facts)


def _risks(plan: SeasonPlan) -> Iterator[str]:
    say = Wording.of(plan.market)
    single = plan.profit - plan.gain_over_single
    if 0 < plan.gain_over_single < plan.profit:
        yield (
            f"Changing prices adds {say.about(plan.gain_over_single)} to the {say.about(single)} "
            "of the best single list. If it costs more than that, post that list."
        )
    yield (
        "The plan allows for the chance of who comes, but not for a wrong estimate of how many. "
        "If sales keep running ahead or behind, correct the arrivals and plan again."
    )
    if not (plan.market.season and plan.market.season.direction == "up"):
        yield "Customers who learn to wait for a fall in price would take some of the gain."
