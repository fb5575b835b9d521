"""The files, the survey's columns, and whom the rows stand for."""

from dataclasses import replace
from functools import partial

from envysim.dashboard import uploads
from envysim.dashboard.document import ITEM_TABLE, SALES, Key
from envysim.dashboard.keeping import HOME
from envysim.dashboard.kinds import NUMBER, choice
from envysim.dashboard.parts import Control, Form, Group, Part, Sheet, button
from envysim.dashboard.screens import columns, study
from envysim.dashboard.screens.fields import by_item, column, declaration, setting, settings
from envysim.dashboard.work import Work
from envysim.tables.options import ItemOptions
from envysim.views.blocks import Paragraph
from envysim.wording import Wording

__all__ = ["controls"]

_TABLE, _CHOICE = ("market", "table"), ("market", "choice")
_SOLD = ("market", "sold")
_KEPT = f"It is kept in {HOME} as you go, under this name."
_DAYS = "If days differ, give each its people, as in Mon = 300; Sat = 700."
_CHOOSING = choice({"their best offer": None, "by logit": "logit"})


def controls(work: Work) -> list[Part]:
    """What is read, and how."""
    notes = [Paragraph(note, "aside") for note in work.facts.notes]
    fit = [Group(work.fit, "fold", "What the data show")] if work.fit else []
    read_at: dict[str, Key] = {}  # a policy that posts today's file follows its options
    for key in uploads.uses(work.document).values():
        if (name := uploads.file_at(work.document, key)) and key != _SOLD:
            read_at.setdefault(name, key)
    folds = [
        Group([Form(_options(work, key))], "fold", f"How to read {name}")
        for name, key in read_at.items()
    ]
    return [
        *_files(work),
        Group(notes, title="notes"),
        Form(_naming(work), "This work", _KEPT),
        *[_people(work)] * (not work.document.get(*SALES)),
        *columns.sheet(work),
        *study.controls(work),
        *_sold(work),
        *folds,
        *fit,
    ]


def _naming(work: Work) -> list[Control]:
    """The name, the period and the currency. An empty cell shows what the data gave."""
    say = work.latest_plan.say if work.latest_plan else Wording()
    hints = {"name": work.source.title, "period": say.period, "currency": say.currency}
    return [setting(work, ("market", key), hint=hint) for key, hint in hints.items()]


def _files(work: Work) -> list[Part]:
    def use(name: str, text: str) -> None:
        if name in work.document.files:
            before = work.document.table("policies")
            work.document = uploads.used_as(work.document, name, text)
            for policy in before.keys() - work.document.table("policies").keys():
                work.notices.append(f"The policy {policy} went with its list. Undo brings it back.")

    def remove(name: str) -> None:
        while name in work.document.files and uploads.use_of(work.document, name) != uploads.UNUSED:
            use(name, uploads.UNUSED)
        work.document = work.document.with_file(name, None)

    kind = choice({name: name for name in [*uploads.uses(work.document), uploads.UNUSED]})
    rows = [
        (
            name,
            Control(
                f"Use of {name}", kind, uploads.use_of(work.document, name), partial(use, name)
            ),
            button("Remove", partial(remove, name), "quiet", f"Remove {name}"),
        )
        for name in work.document.files
    ]
    return [Sheet("Files", ["File", "Used as", ""], rows)] if rows else []


def _people(work: Work) -> Form:
    fields = [setting(work, ("market", "population"))]
    if uploads.source_of(work.document) not in (None, ("market", "valuations")):
        return Form(fields, "People", f"A study is a sample. Say how many it stands for. {_DAYS}")
    fields += _choosing(work)
    fields.append(setting(work, ("market", "sample")))
    note = "For a sample, the prices are chosen, and their profit forecast, for people not asked."
    return Form(fields, "People", f"{note} {_DAYS}")


def _sold(work: Work) -> list[Part]:
    """Today's sales, typed or from a file, which may be today's list too. A history has its own."""
    if work.document.get(*SALES) and not work.document.get(*_SOLD):
        return []
    file = uploads.file_at(work.document, _SOLD)
    files = choice({"as typed below": None} | {name: name for name in work.document.files})
    source = replace(setting(work, _SOLD, kind=files), value=file)
    sold = column(_SOLD, kind=NUMBER, heading="Sold today", takes_one_for_all=False)
    parts = [Form([source], note=sold.help), *([] if file else by_item(work, "", [sold]))]
    return [Group(parts, "open" if work.document.get(*_SOLD) else "fold", "Today's sales")]


def _choosing(work: Work) -> list[Control]:
    def act(text: str) -> None:
        kind = _CHOOSING.value(text)
        work.set((*_CHOICE, "kind") if kind else _CHOICE, kind)  # only logit takes a scale

    rule = replace(setting(work, (*_CHOICE, "kind"), kind=_CHOOSING), act=act)
    if not work.document.get(*_CHOICE):
        return [rule]
    scale = setting(work, (*_CHOICE, "scale"))
    return [rule, replace(scale, is_required=rule.value == "logit")]


def _options(work: Work, key: Key) -> list[Control]:
    if key == ("market", "valuations"):
        roles = [name for name in declaration(_TABLE).keys if columns.role_set_by((*_TABLE, name))]
        return settings(work, _TABLE, without=roles)
    is_item_table = key == ITEM_TABLE
    names = ItemOptions.names() if is_item_table else declaration(key).keys.keys() - {"file"}
    return [_option(work, key, name) for name in declaration(key).keys if name in names]


def _option(work: Work, key: Key, name: str) -> Control:
    """A file with options is a table in the scenario, and without any a plain name."""

    def act(text: str) -> None:
        if (file := uploads.file_at(work.document, key)) is not None:
            given = {"file": file} | work.document.table(*key) | {name: cell.kind.value(text)}
            given = {option: value for option, value in given.items() if value is not None}
            work.set(key, given if len(given) > 1 else file)

    cell, file = column((*key, name)), uploads.file_at(work.document, key)
    value = work.document.get(*cell.key)
    return Control(
        f"{cell.heading} ({file})", cell.kind, value, act, cell.key, cell.hint, help=cell.help
    )
