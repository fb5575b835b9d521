"""The files, the survey's columns, and whom the rows stand for."""

from dataclasses import replace
from functools import partial

from envysim.dashboard import kinds, uploads
from envysim.dashboard.document import Key
from envysim.dashboard.kinds import CHECK, COUNT, TEXT, VALUE, choice
from envysim.dashboard.parts import Control, Form, Group, Part, Sheet, button
from envysim.dashboard.screens import columns, study
from envysim.dashboard.screens.fields import field
from envysim.dashboard.work import Work
from envysim.views.blocks import Paragraph

__all__ = ["controls"]

_TABLE, _CHOICE = ("market", "table"), ("market", "choice")
_FOUND = {"as found": None}
_READING = {
    "sheet": ("Sheet", TEXT),
    "header": ("Header row", VALUE),
    "skip_rows": ("Rows to skip", kinds.LEVELS),
    "decimal": ("Decimal mark", choice(_FOUND | {"point": ".", "comma": ","})),
    "separator": ("Separator", choice(_FOUND | {"comma": ",", "semicolon": ";", "tab": "tab"})),
    "encoding": ("Encoding", TEXT),
    "totals": ("Totals", choice({"ask": None, "skip": "skip", "keep": "keep"})),
    "hidden": ("Hidden cells", choice({"ask": None, "skip": "skip", "keep": "keep"})),
}
_SURVEY = {
    "layout": ("Layout", choice(_FOUND | {"wide": "wide", "long": "long"})),
    "missing": ("Codes for no answer", kinds.names([])),
    "negative": ("Negative values", choice({"ask": None, "no interest": "no-interest"})),
    "repeats": (
        "Repeated answers",
        choice({"ask": None} | {n: n for n in ("max", "mean", "last")}),
    ),
    "similar_names": ("Similar names", choice({"ask": None, "merge": "merge", "keep": "keep"})),
}
_BY_ITEM = {
    "item": ("Column of items", TEXT),
    "unknown_items": ("Unknown items", choice({"ask": None, "skip": "skip"})),
}
_STUDY_COLUMNS = {
    "conjoint": ("respondent", "task", "chosen", "weight", "segment"),
    "offers": ("respondent", "item", "price", "answer", "weight", "segment"),
}
_CHOOSING = choice({"their best offer": None, "by logit": "logit"})


def controls(work: Work) -> list[Part]:
    """What is read, and how."""
    notes = [Paragraph(note, "aside") for note in work.facts.notes]
    fit = [Group(work.fit, "fold", "What the study shows")] if work.fit else []
    folds = [
        Group([Form(_options(work, key))], "fold", f"How to read {name}")
        for key in uploads.uses(work.document).values()
        if (name := uploads.file_at(work.document, key))
    ]
    return [
        *_files(work),
        Group(notes, title="notes"),
        _people(work),
        *columns.sheet(work),
        *study.controls(work),
        *folds,
        *fit,
    ]


def _files(work: Work) -> list[Part]:
    def use(name: str, text: str) -> None:
        if name in work.document.files:
            work.document = uploads.used_as(work.document, name, text)

    def remove(name: str) -> None:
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
    fields = [field(work, "People in the market", ("market", "population"), COUNT, "as listed")]
    if uploads.source_of(work.document) not in (None, ("market", "valuations")):
        return Form(fields, "People", "A study is a sample. Say how many people it stands for.")
    fields += _choosing(work)
    fields.append(field(work, "The rows are a sample of them", ("market", "sample"), CHECK))
    note = "For a sample, the prices are chosen, and their profit forecast, for people not asked."
    return Form(fields, "People", note)


def _choosing(work: Work) -> list[Control]:
    def act(text: str) -> None:
        kind = _CHOOSING.value(text)
        work.set((*_CHOICE, "kind") if kind else _CHOICE, kind)  # only logit takes a scale

    rule = replace(field(work, "People choose", (*_CHOICE, "kind"), _CHOOSING), act=act)
    if not work.document.get(*_CHOICE):
        return [rule]
    hint = "money, or a column"
    scale = field(work, "Logit scale", (*_CHOICE, "scale"), kinds.NUMBER_OR_NAME, hint)
    return [rule, replace(scale, is_required=rule.value == "logit")]


def _options(work: Work, key: Key) -> list[Control]:
    if key == ("market", "valuations"):
        options = (_READING | _SURVEY).items()
        return [field(work, label, (*_TABLE, name), kind) for name, (label, kind) in options]
    more = {"ignore": ("Columns to leave out", kinds.names([]))}
    if key[-1] in ("current", "prices"):
        more |= _BY_ITEM | {"price": ("Column of prices", TEXT)}
    elif key == ("market", "items"):
        more |= _BY_ITEM
    elif key == uploads.source_of(work.document):
        more |= {name: (f"Column: {name}", TEXT) for name in _STUDY_COLUMNS[key[1]]}
    return [_option(work, key, name, *rest) for name, rest in (_READING | more).items()]


def _option(work: Work, key: Key, name: str, label: str, kind: kinds.Kind) -> Control:
    """A file with options is a table in the scenario, and without any a plain name."""

    def act(text: str) -> None:
        if (file := uploads.file_at(work.document, key)) is not None:
            given = {"file": file} | work.document.table(*key) | {name: kind.value(text)}
            given = {option: value for option, value in given.items() if value is not None}
            work.set(key, given if len(given) > 1 else file)

    file = uploads.file_at(work.document, key)
    return Control(f"{label} ({file})", kind, work.document.get(*key, name), act, (*key, name))
