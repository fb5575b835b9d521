"""Who else sells which of the table's items, at what price, and how they react."""

from dataclasses import replace
from functools import partial
from typing import Any

from envysim.config.section import dotted
from envysim.dashboard import kinds
from envysim.dashboard.document import CURRENT, METHOD, RIVALS, Key
from envysim.dashboard.kinds import MONEY
from envysim.dashboard.parts import Control, Form, Part, Row, Sheet
from envysim.dashboard.screens.fields import (
    Column,
    by_name,
    column,
    field,
    item_cell,
    page_of,
    setting,
)
from envysim.dashboard.work import Work
from envysim.errors import InputError
from envysim.views.blocks import Paragraph

__all__ = ["LEARNER", "controls", "costless", "replying"]

_US = "(ours)"
_NO_PRICE = ""  # holds the item's place in the rival's list, and is reported until it is filled in
_HOLDS, _REPLIES = "holds its prices", "replies with its best prices"
_ASSUMED = kinds.choice({"hold their prices": None, "reply": "reply"})
_COSTLESS = (
    "{} replies as if its items cost it nothing, so it may cut its prices too far. Fill in “Its "
    "unit cost” under Rivals, if only with 0."
)


_LEARNERS = {
    "by trial, with rivals (Q-learning)": "q-learning",
    "from its sales (Thompson)": "thompson",
}
_POLICIES: dict[str, Any] = {
    _REPLIES: {"algorithm": "auto"},
    **{f"learns {how}": {"learner": {"kind": kind}} for how, kind in _LEARNERS.items()},
}


def _learning(learner: Any) -> str:
    kind = learner.get("kind") if isinstance(learner, dict) else learner
    return next((how for how in _LEARNERS if _LEARNERS[how] == kind), str(kind))


def _reaction(policy: Any) -> str:
    keys = policy if isinstance(policy, dict) else {}
    if "learner" in keys:
        return f"learns {_learning(keys['learner'])}"
    if "follow" in keys:
        return "follows our prices"
    return "posts a list" if "prices" in keys else _REPLIES


_REACTION = kinds.Kind("choice", _POLICIES.get, _reaction, [_HOLDS, *_POLICIES], _HOLDS)
LEARNER = kinds.Kind(
    "choice",
    lambda how: {"kind": _LEARNERS[how]} if how in _LEARNERS else None,
    _learning,
    ["no", *_LEARNERS],
    "no",
)


def controls(work: Work) -> list[Part]:
    """The rivals, and then the seller of each item."""
    columns = [Column("In the simulation", ("policy",), _REACTION)]
    columns += [column(("rules", key), under=RIVALS, kind=MONEY) for key in ("min", "max", "step")]
    note = "A rival sells some of the table's items. To learn, it needs a highest price and a step."
    sheet = by_name(work, "Rivals", RIVALS, "rival", columns, note, {"prices": {}})
    if not (rivals := work.names_under(RIVALS)):
        return [sheet]
    items, pager = page_of(work, list(dict.fromkeys([*work.facts.items, *work.owners])), "items")
    owners, follows = work.owners, kinds.choice({"nothing": None} | {i: i for i in work.items})
    sellers = kinds.choice({_US: None} | {name: name for name in rivals})
    rows: list[list[Control | str]] = []
    for item in items:
        seller = Control(f"Sold by: {item}", sellers, owners.get(item), partial(_give, work, item))
        terms = _terms(work, (*RIVALS, owners[item]), item, follows) if item in owners else [""] * 3
        rows.append([item, seller, *terms])
    headings = ["Item", "Sold by", "Its price", "Its unit cost", "Follows our"]
    note = "A rival's reply depends on its costs. One that follows keeps below our item's price."
    undercuts = [
        field(
            work,
            f"Undercut by {name}",
            (*RIVALS, name, "policy", "undercut"),
            kinds.SIGNED,
            "0",
            keep=3,
        )
        for name in rivals
        if work.document.get(*RIVALS, name, "policy", "follow")
    ]
    sold = Sheet("Who sells what", headings, rows, note)
    return [sheet, sold, *pager, Form([*undercuts, *replying(work)])]


def replying(work: Work) -> list[Control]:
    """Whether the plan and a what-if allow for a reply; nothing, while nobody could give one."""
    key = (*METHOD, "rivals")
    if not (work.owners or work.document.get(*key)):
        return []
    return [setting(work, key, kind=_ASSUMED, heading="Plan for rivals who")]


def costless(work: Work) -> list[Part]:
    """A warning for each rival that sets its own prices, and whose costs nobody gave."""
    return [
        Paragraph(_COSTLESS.format(name), "warning")
        for name in work.names_under(RIVALS)
        if _REACTION.text(work.document.get(*RIVALS, name, "policy")) == _REPLIES
        and work.document.get(*RIVALS, name, "costs") is None
        and not any(work.facts.given.table(*RIVALS, name, "costs").values())
    ]


def _terms(work: Work, rival: Key, item: str, follows: kinds.Kind) -> Row:
    prices, costs, follow = (
        (*rival, "prices"),
        (*rival, "costs"),
        (*rival, "policy", "follow", item),
    )

    def set_price(text: str) -> None:
        price = MONEY.value(text)
        work.set(prices, work.prices_of(prices) | {item: _NO_PRICE if price is None else price})

    def set_cost(text: str) -> None:
        if not isinstance(stated := work.document.get(*costs), dict | None):
            work.set(costs, dict.fromkeys(work.prices_of(prices), stated))
        work.set((*costs, item), MONEY.value(text), keep=3)

    def set_follow(text: str) -> None:
        _follow(work, rival, item, follows.value(text))

    price = item_cell(work, Column("Its price", prices, MONEY, takes_one_for_all=False), item)
    value = None if price.value == _NO_PRICE else price.value
    followed = work.document.get(*follow)
    return [
        replace(price, value=value, act=set_price, is_required=True),
        replace(item_cell(work, Column("Its unit cost", costs, MONEY), item), act=set_cost),
        Control(
            f"Follows our: {item}", follows, followed, set_follow, follow, place=dotted(follow)
        ),
    ]


def _follow(work: Work, rival: Key, item: str, ours: str | None) -> None:
    """A rival either follows or plans, so each takes the other's keys away."""
    policy = (*rival, "policy")
    was_following = bool(work.document.get(*policy, "follow"))
    work.set((*policy, "follow", item), ours, keep=3)
    if follow := work.document.get(*policy, "follow"):
        undercut = work.document.get(*policy, "undercut")
        work.set(policy, {"follow": follow} | ({} if undercut is None else {"undercut": undercut}))
    elif was_following:
        work.set(policy, None, keep=3)


def _give(work: Work, item: str, seller: str) -> None:
    """Move an item to another seller, with its price. Our own entries for it are only set aside."""
    price = work.prices_of(CURRENT).get(item, _NO_PRICE)
    if (owner := work.owners.get(item)) is not None:
        rival = (*RIVALS, owner)
        if item in work.facts.given.table(*rival, "prices"):
            raise InputError(f"The item table says that {owner} sells {item}. Change it there.")
        others = dict(work.prices_of((*rival, "prices")))
        price = others.pop(item)
        work.set((*rival, "prices"), others)
        for key in ("costs", "caps", "fixed_costs"):
            work.set((*rival, key, item), None, keep=3)
        _follow(work, rival, item, None)
    if seller in work.names_under(RIVALS):
        prices = (*RIVALS, seller, "prices")
        work.set(prices, work.prices_of(prices) | {item: price})
