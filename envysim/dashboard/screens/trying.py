"""The user's own prices, and what they earn."""

from dataclasses import replace
from functools import partial
from typing import Any

from envysim.dashboard.document import CURRENT, DISCOUNTS, SEASON, YOURS
from envysim.dashboard.kinds import CHECK, MONEY, SHARE, Kind
from envysim.dashboard.parts import Control, Form, Group, Part, Row, Sheet, button
from envysim.dashboard.screens.fields import field, page_of
from envysim.dashboard.tasks import analysing
from envysim.dashboard.work import Work
from envysim.wording import MISSING

__all__ = ["controls", "results", "your_prices"]

_NOTE = "Type over any price. An empty cell keeps the new list's."


def your_prices(work: Work, planned: dict[str, float]) -> dict[str, Any]:
    """The plan's prices with the user's own in their place."""
    ours, discounts = set(_offers(work)), work.discounts
    prices = planned | {item: p for item, p in work.document.table(*YOURS).items() if item in ours}
    # A discount that a list leaves out would get its best share.
    return {name: p or 0 for name, p in prices.items() if p is not False or name in discounts}


def _offers(work: Work) -> list[str]:
    """What a list can name. A season's list has no say in discounts."""
    return [*work.items, *work.deals, *(() if work.document.get(*SEASON) else work.discounts)]


def _todays(work: Work) -> dict[str, Any]:
    """Today's list. A discount is in it if its share is given, and not left to be chosen."""
    today = work.prices_of(CURRENT)
    shares = {name: work.document.get(*DISCOUNTS, who) for name, who in work.discounts.items()}
    return today and {name: n for name, n in shares.items() if isinstance(n, float)} | today


def _kind(work: Work, name: str) -> Kind:
    return SHARE if name in work.discounts else MONEY


def controls(work: Work) -> list[Part]:
    """The fields alone, for messages to name. `results` draws them, among the figures."""
    return [Form([_price(work, item, None) for item in work.document.table(*YOURS)])]


def results(work: Work) -> list[Part]:
    """The sheet of prices with each item's figures, beside the totals."""
    priced = work.plan()
    planned = work.latest_plan.prices if work.latest_plan else {}
    found = priced and work.ask(
        "Working out", analysing.trial, work.market(), priced.plan, your_prices(work, planned)
    )
    if found or not work.status.doing:
        work.view["trial"] = found.by_item if found else {}
    today, figures = _todays(work), work.view.get("trial", {})
    first = {*planned, *today}
    items, pager = page_of(work, sorted(_offers(work), key=lambda item: item not in first), "items")
    measures = [] if work.document.get(*SEASON) else ["Sold", "Share", "Profit"]
    rows: list[Row] = [
        [
            item + ", %" * (item in work.discounts),
            *[_kind(work, item).text(today.get(item)) or MISSING] * bool(today),
            _price(work, item, planned.get(item)),
            _offered(work, item, item in planned),
            *figures.get(item, [""] * len(measures)),
        ]
        for item in items
    ]
    headings = ["Item", *["Today"] * bool(today), "Your price", "On offer", *measures]
    buttons = [button("Back to the new list", partial(work.set, YOURS, None))]
    buttons += [button("Start from today's", partial(_start_from_today, work))] * bool(today)
    if measures:  # a season's list has no quantities to go with it
        buttons.append(button("Save as CSV", partial(_want, work), label="Your prices as CSV"))
    sheet = Group([Sheet("Prices", headings, rows, _NOTE), *pager, Form(buttons)])
    totals = Group(work.latest("trial", found.blocks if found else None))
    return [Group([sheet, totals], "columns"), *(found.envy if found else [])]


def _want(work: Work) -> None:
    def make() -> bytes | None:
        if (priced := work.plan()) is None:
            return None
        prices = your_prices(work, priced.prices)
        return work.ask(
            "Writing your prices", analysing.saved_trial, work.market(), priced.plan, prices
        )

    work.wanted["your-prices.csv"] = make


def _price(work: Work, item: str, planned: float | None) -> Control:
    kind = _kind(work, item)
    control = field(work, f"Your price: {item}", (*YOURS, item), kind, kind.text(planned))
    return replace(control, value=None, hint="") if control.value is False else control


def _offered(work: Work, item: str, is_planned: bool) -> Control:
    def act(text: str) -> None:
        price = None if is_planned else _todays(work).get(item)
        work.set((*YOURS, item), price if text else False)
        if text and price is None and not is_planned:
            work.notices.append(f"To offer {item}, type its price.")

    stated = work.document.get(*YOURS, item)
    return Control(
        f"On offer: {item}", CHECK, is_planned if stated is None else stated is not False, act
    )


def _start_from_today(work: Work) -> None:
    today = _todays(work)
    work.set(YOURS, {item: today.get(item, False) for item in _offers(work)})
