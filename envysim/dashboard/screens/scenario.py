"""The scenario as a file, and the settings that no other screen shows."""

from functools import partial

import tomli_w

from envysim.config.overrides import parse_settings, split_key
from envysim.config.scenario import overridden
from envysim.config.section import dotted
from envysim.dashboard import archive
from envysim.dashboard.kinds import LONG_TEXT, VALUE
from envysim.dashboard.parts import Code, Control, Form, Group, Part, Row, Sheet, button
from envysim.dashboard.screens.fields import field, page_of
from envysim.dashboard.work import Work
from envysim.views.blocks import Paragraph
from envysim.wording import listed

__all__ = ["controls", "save"]

_MOST_SHOWN = 60_000  # characters


def controls(work: Work) -> list[Part]:
    """Any key by its name, and the text that the downloads hold."""
    leaves = {dotted(key): key for key, _ in work.document.leaves()}
    names, pager = page_of(work, list(leaves), "settings")
    rows: list[Row] = [[name, field(work, name, leaves[name], VALUE)] for name in names]
    setting = Control("Any other setting", LONG_TEXT, None, partial(_set, work), hint="KEY=VALUE")
    text, files = _toml(work), archive.flattened(work.document).named_files
    about = f" It reads {listed(files)}, which the zip file holds too." if files else ""
    buttons = [
        button("Save as zip", partial(save, work), label="Scenario and its tables"),
        button("Save scenario.toml", partial(_save_text, work)),
        button("Start afresh", partial(_start_afresh, work)),
    ]
    note = "Such as dynamics.drift=0.02, as after --set. Nothing after the = removes a key."
    return [
        Paragraph(f"This file reproduces the page, with your changes.{about}"),
        Form(buttons),
        Form([setting], note=note),
        Code(text if len(text) <= _MOST_SHOWN else f"{text[:_MOST_SHOWN]}\n…"),
        Group([Sheet("", ["Key", "Value"], rows), *pager], "fold", "Every setting"),
    ]


def save(work: Work) -> None:
    """Download the scenario and its tables, mistakes and all."""
    work.wanted[f"{work.title}.zip"] = lambda: archive.packed(work.saved)


def _save_text(work: Work) -> None:
    work.wanted[archive.SCENARIO] = lambda: _toml(work).encode()


def _toml(work: Work) -> str:
    return tomli_w.dumps(archive.flattened(work.saved).data)


def _set(work: Work, text: str) -> None:
    if text.strip():
        settings = parse_settings([text.strip().removeprefix("--set ")])
        work.document = work.document.with_data(overridden(work.document.data, settings))
        work.notices += [f"Changed {dotted(split_key(key))}." for key in settings]


def _start_afresh(work: Work) -> None:
    path = work.source.path
    work.start_from(archive.from_disk(path) if path else work.source)
    work.notices.append("This is the scenario without your changes. Undo brings them back.")
