"""A conjoint study: how to read it, and the products and designs to price."""

from functools import partial
from typing import Any

from envysim.dashboard import kinds
from envysim.dashboard.document import CONJOINT, SALES, Key
from envysim.dashboard.kinds import COUNT, MONEY, NUMBER, choice
from envysim.dashboard.parts import Control, Form, Group, Part, Row, Sheet, button
from envysim.dashboard.screens.fields import Column, by_name, field, setting, settings
from envysim.dashboard.tasks.reading import names_file
from envysim.dashboard.work import Work

__all__ = ["controls"]

_PRODUCTS, _DESIGNS = (*CONJOINT, "products"), (*CONJOINT, "designs")
_LEVELS, _FORBIDDEN = (*_DESIGNS, "levels"), (*_DESIGNS, "forbidden")
_INSENSITIVE = {"give them a typical slope": None, "leave them out": "drop", "keep them": "keep"}
_ELSEWHERE = ("price", "insensitive")
_ONLY_FOR = {
    "partworths": ("price_centre", "centres", "coding", "exponent"),
    "choices": ("categorical", "unanswered", "draws", "chains", "holdout", "seed"),
}


def controls(work: Work) -> list[Part]:
    """Nothing, unless demand comes from a study or a sales history."""
    if work.document.get(*SALES):
        return [Form(settings(work, SALES), "The sales history")]
    if work.document.get("market", "offers"):
        return [Form(settings(work, ("market", "offers")), "The study")]
    if not (study := work.document.table(*CONJOINT)):
        return []
    if "partworths" in study:
        hint, idle = "price_1 = 176; price_2 = 211", _ONLY_FOR["choices"]
        price = setting(work, (*CONJOINT, "price"), kind=kinds.NAME_OR_AMOUNTS, hint=hint)
    else:
        idle = _ONLY_FOR["partworths"]
        price = setting(work, (*CONJOINT, "price"), kind=kinds.TEXT, heading="Price column")
    fields = [
        price,
        setting(work, (*CONJOINT, "insensitive"), kind=choice(_INSENSITIVE)),
        *settings(work, CONJOINT, without=(*_ELSEWHERE, *idle, "products")),
    ]
    return [
        Form(fields, "The study"),
        *(_products(work) + _designs(work) if work.attributes else []),
    ]


def _is_amount(levels: list[Any]) -> bool:
    return not isinstance(levels[0], str)


def _range(levels: list[Any]) -> str:
    return f"{NUMBER.text(levels[0])} to {NUMBER.text(levels[-1])}" if _is_amount(levels) else ""


def _products(work: Work) -> list[Part]:
    if names_file(work.document.get(*_PRODUCTS)):
        return []
    columns = [
        Column(name, (name,), kinds.SIGNED, _range(own))
        if _is_amount(own)
        else Column(name, (name,), choice({"": None} | {level: level for level in own}))
        for name, own in work.attributes.items()
    ]
    note = "Yours and your rivals', one by one; or add them as a file. Rivals says who sells which."
    return [by_name(work, "Products", _PRODUCTS, "product", columns, note)]


def _designs(work: Work) -> list[Part]:
    rows: list[Row] = []
    for name in dict.fromkeys([*work.attributes, *work.document.table(*_LEVELS)]):
        own = work.attributes.get(name, [""])
        kind = kinds.LEVELS if _is_amount(own) else kinds.names(own)
        rows.append((name, field(work, f"Levels: {name}", (*_LEVELS, name), kind, _range(own))))
    every = button("Combine all tested levels", partial(work.set, _LEVELS, dict(work.attributes)))
    fields = [every]
    note = "Every combination of these levels is a candidate for your line."
    sheets: list[Part] = [Sheet("Designs", ["Attribute", "Levels to combine"], rows, note)]
    if work.document.get(*_DESIGNS):
        variety = ("market", "variety", "variety", "limit")
        fields.append(button("No designs", partial(work.set, _DESIGNS, None)))
        fields.append(field(work, "Most products in the line", variety, COUNT, "any"))
        fields.append(tiers := setting(work, (*_DESIGNS, "tiers"), hint="none"))
        sheets.append(_costs(work))
        return [
            Group([Group([sheet]) for sheet in sheets], "tables"),
            Form(fields, note=f"Tiers: {tiers.help}"),
            _forbidden(work),
        ]
    return [*sheets, Form(fields)]


def _listed(work: Work) -> dict[str, list[Any]]:
    levels = work.document.table(*_LEVELS).items()
    return {name: own if isinstance(own, list) else [own] for name, own in levels}


def _costs(work: Work) -> Sheet:
    costs = (*_DESIGNS, "costs")
    cells: dict[str, Key] = {"any design": (*_DESIGNS, "base_cost")}
    for name, levels in _listed(work).items():
        stated = work.document.table(*costs, name)
        if stated or (levels and not _is_amount(levels)):
            named = dict.fromkeys([*map(NUMBER.text, levels), *stated])
            cells |= {f"{name} {level}": (*costs, name, level) for level in named}
        else:
            cells[f"each unit of {name}"] = (*costs, name)
    rows = [(what, field(work, f"Cost of {what}", key, MONEY)) for what, key in cells.items()]
    return Sheet("Costs of a design", ["For", "Cost"], rows, "They add up to its unit cost.")


def _forbidden(work: Work) -> Sheet:
    def pairs() -> list[dict[str, Any]]:
        stated = work.document.get(*_FORBIDDEN)
        return [dict(p) for p in stated if isinstance(p, dict)] if isinstance(stated, list) else []

    def edit(row: int, name: str, text: str) -> None:
        rows = [*pairs(), {}]
        row = min(row, len(rows) - 1)
        level = choices[name].value(text)
        rows[row] = {
            key: own for key, own in (rows[row] | {name: level}).items() if own is not None
        }
        work.set(_FORBIDDEN, [pair for pair in rows if pair] or None)

    choices = {
        name: choice({"any": None} | {NUMBER.text(level): level for level in levels})
        for name, levels in _listed(work).items()
        if len(levels) > 1
    }
    rows = [
        [
            Control(f"Forbidden {row + 1}: {name}", kind, pair.get(name), partial(edit, row, name))
            for name, kind in choices.items()
        ]
        for row, pair in enumerate([*pairs(), {}])
    ]
    return Sheet("Forbidden combinations", list(choices) or [""], rows)
