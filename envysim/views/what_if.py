"""A what-if in sentences, tables and a chart."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

from envysim.analysis.outcomes import demand
from envysim.analysis.what_if import Change, Switch, WhatIf
from envysim.market.money import TICKS
from envysim.market.rules import discount_name
from envysim.views.blocks import Block, Paragraph, Table
from envysim.views.charts.cases import case_bars
from envysim.views.charts.style import Chart
from envysim.views.plans import Rows
from envysim.views.replies import reply_notes, rival_prices
from envysim.views.verdict import earnings_word
from envysim.wording import (
    MISSING,
    Wording,
    amount,
    decimals_for,
    listed,
    percent,
    quantity,
)

__all__ = ["what_if_blocks", "what_if_charts"]

_CASES = {"before": "Before", "held": "Prices held", "repriced": "Prices set anew"}
_MOST_CHANGES, _MOST_ITEMS, _MOST_SWITCHES = 8, 30, 8


def what_if_blocks(found: WhatIf, rows: Rows) -> list[Block]:
    """What changed, what it does to profit and shares, the prices, and who switches."""
    return [
        Paragraph(_headline(found), "headline"),
        *_changes(found.changes, rows),
        *(Paragraph(note, "warning") for note in found.notes),
        _totals(found),
        *_prices(found, rows),
        *_replies(found),
        *_switches("Who switches, with our prices held", found.switches_held, rows),
        *_switches("Who switches, with our prices set anew", found.switches_repriced, rows),
    ]


def what_if_charts(found: WhatIf) -> list[Chart]:
    """The chart that goes with `what_if_blocks`."""
    draw = partial(case_bars, {_CASES[name]: case for name, case in found.cases.items()})
    return [Chart("what-if", "Profit and shares", "Shares are of all people.", draw)]


def _headline(found: WhatIf) -> str:
    before, say = found.before.profit, Wording.of(found.before.market)
    decimals = decimals_for(case.profit for case in found.cases.values())

    def reached(profit: float) -> str:
        share = f" ({(profit - before) / before:+z.1%})" if before > 0 else ""
        return say.money(profit, decimals) + share

    has_costs = any(earnings_word(case.market) == "profit" for case in found.cases.values())
    word = "Profit" if has_costs else "Revenue"
    words = f"{word} {say.per} goes from {say.money(before, decimals)} to "
    words += reached(found.held.profit)
    anew = f", and to {reached(found.repriced.profit)} with them set anew" if found.repriced else ""
    if found.replies:
        return f"{words} with our prices held{anew}, once competitors have replied."
    holding = ", if competitors do not reply" * bool(found.held.market.competitors)
    return f"{words} with our prices held{anew}{holding}."


def _changes(changes: Sequence[Change], rows: Rows) -> Iterator[Paragraph]:
    lines = []
    for _, group in groupby(changes, lambda change: change.key[:-1] or change.key):
        alike = list(group)
        if not rows.every and (move := _common_move(alike)):
            lines.append(f"{_named(*(each.key for each in alike))}: {move}")
        else:
            lines += map(_one_change, alike)
    shown = lines if rows.every else lines[:_MOST_CHANGES]
    yield from (Paragraph(line, "bullet") for line in shown)
    if more := len(lines) - len(shown):
        yield Paragraph(f"and {more:,} more. {rows.hint}".strip(), "bullet")


def _one_change(change: Change) -> str:
    match change:
        case (("caps", item), before, after) if 0 in (before, after):
            return f"{item} is {'added' if before == 0 else 'dropped'}"
        case (("deals", deal, "of"), before, after) if None in (before, after):
            return f"{deal} is {'added' if before is None else 'dropped'}"
        case (("prices", "discounts", segment, *_), before, after):
            return f"The {discount_name(segment)}: from {_value(before)} to {_value(after)}"
        case (("competitors", rival, "prices", item), before, after) if None in (before, after):
            return f"{item} at {rival} is {'added' if before is None else 'dropped'}"
    return f"{_named(change.key)}: from {_value(change.before)} to {_value(change.after)}"


def _common_move(changes: Sequence[Change]) -> str | None:
    """What several amounts under one key all do, if they do the same."""
    moves = [(each.before, each.after) for each in changes]
    if len(moves) < 2 or (changes[0].key[0] == "caps" and 0 in moves[0]):
        return None
    if moves.count(moves[0]) == len(moves):
        return f"from {_value(moves[0][0])} to {_value(moves[0][1])}"
    if not all(isinstance(side, int | float) and side > 0 for move in moves for side in move):
        return None
    before, after = max(moves)
    factor = round(after / before, 4)
    if factor == 1 or any(abs(old * factor - new) > 1 / TICKS for old, new in moves):
        return None
    return f"{'up' if factor > 1 else 'down'} {quantity(100 * abs(factor - 1))}%"


def _named(key: tuple[str, ...], *others: tuple[str, ...]) -> str:
    """One key in words, or several that differ only in their last part."""
    last, plural = listed((each[-1] for each in (key, *others)), 3), "s" * bool(others)
    match key:
        case ("costs" | "fixed_costs" | "caps" as kind, _):
            return f"The {kind[:-1].replace('_', ' ')}{plural} of {last}"
        case ("competitors", rival, "prices", _):
            return f"The price{plural} of {last} at {rival}"
        case (_, name, "limit" | "slots") if not others:
            return f"The {last} of {name}"
    return f"{'.'.join(key[:-1])} of {last}" if others else ".".join(key)


def _value(given: Any) -> str:
    if isinstance(given, list):
        return ", ".join(map(_value, given))
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    return quantity(given) if is_number else "none" if given is None else str(given)


def _totals(found: WhatIf) -> Table:
    cases, say = found.cases, Wording.of(found.before.market)
    decimals = decimals_for(case.revenue for case in cases.values())
    sellers = list(dict.fromkeys(name for case in cases.values() for name in case.shares))
    sellers.sort(key="none".__eq__)
    columns = {
        "Measure": ["Profit", "Revenue", "Miss first choice", *(f"Share: {s}" for s in sellers)]
    }
    for name, case in cases.items():
        envious = amount(case.envy_violations, 1 if case.market.is_uncertain else 0)
        totals = [say.money(case.profit, decimals), say.money(case.revenue, decimals), envious]
        columns[_CASES[name]] = [*totals, *(percent(case.shares.get(s)) for s in sellers)]
    ranges = [
        " to ".join(say.money(end, decimals) for end in case.profit_range)
        for case in cases.values()
        if case.profit_range
    ]
    note = f"The money is forecast. The profit's likely ranges are {listed(ranges)}." * bool(ranges)
    note += (
        " Shares, sales and switches are the respondents', scaled up." * found.held.market.sample
    )
    return Table("Profit and shares", columns, note=note)


def _prices(found: WhatIf, rows: Rows) -> Iterator[Table]:
    cases, say = found.cases, Wording.of(found.before.market)
    prices = {name: case.prices for name, case in cases.items()}
    items = [*{i: None for each in prices.values() for i, p in each.items() if p is not None}]
    if not items:
        return
    shown = items if rows.every else items[:_MOST_ITEMS]
    texts = iter(say.prices([each.get(item) for each in prices.values() for item in shown]))
    columns = {"Item": shown}
    for name, case in cases.items():
        takers = (
            demand(case.market, case.price_ticks)[len(case.sold) :] if case.market.deals else ()
        )
        sold = dict(zip(case.prices, [*case.sold, *takers], strict=True))
        counts = [amount(sold.get(item, 0), 0) for item in shown]
        width = max(map(len, counts), default=0)
        columns[_CASES[name]] = [
            text
            if (text := next(texts)) == MISSING
            else f"{text} × {count.rjust(width, chr(0x2007))}"
            for count in counts
        ]
    for segment in {segment: None for case in cases.values() for segment in case.discounts}:
        columns["Item"] = [*columns["Item"], discount_name(segment)]
        for name, case in cases.items():
            share = case.discounts.get(segment)
            columns[_CASES[name]].append(f"{quantity(100 * share)}% off" if share else MISSING)
    more = f" {len(shown)} of {len(items):,} items. {rows.hint}" * (len(shown) < len(items))
    yield Table("Our prices", columns, note=f"Price × copies sold.{more}".strip())


def _replies(found: WhatIf) -> Iterator[Block]:
    """The competitors' prices in each case, and what each list earns until they move."""
    if not found.replies:
        return
    say = Wording.of(found.before.market)
    cases = {
        _CASES[name]: {rival: each.prices for rival, each in case.market.competitors.items()}
        for name, case in found.cases.items()
    }
    yield rival_prices(cases, say)
    decimals = decimals_for(case.profit for case in found.cases.values())
    columns = {"Profit": ["Before the reply", "After it"]}
    for name, reply in found.replies.items():
        columns[_CASES[name]] = [say.money(each, decimals) for each in (reply.before, reply.after)]
    yield Table("What the reply does", columns)
    yield from dict.fromkeys(
        note for reply in found.replies.values() for note in reply_notes(reply)
    )


def _switches(title: str, switches: Sequence[Switch], rows: Rows) -> Iterator[Block]:
    if not switches:
        return
    shown = switches if rows.every else switches[:_MOST_SWITCHES]
    decimals = int(any(not float(each.people).is_integer() for each in shown))
    columns = {
        "From": [each.before or "nothing" for each in shown],
        "To": [each.after or "nothing" for each in shown],
        "People": [amount(each.people, decimals) for each in shown],
    }
    rest = sum(each.people for each in switches[len(shown) :])
    note = f"Others who switch: {amount(rest, decimals)}. {rows.hint}".strip() if rest else ""
    yield Table(title, columns, words=("To",), note=note)
