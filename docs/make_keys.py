"""Writes keys.md from the declarations of a scenario's keys: `python docs/make_keys.py`."""

import json
from collections.abc import Iterator
from pathlib import Path

from envysim.config.keys import SCENARIO, Declaration
from envysim.config.simulation import PolicySection
from envysim.schema import Section

PAGE = Path(__file__).with_name("keys.md")
_INTRO = """# Keys of a scenario

This page lists every key of a [scenario file](scenario.md). `docs/make_keys.py` writes it from the
declarations that also check a file and label the dashboard's fields. A table by name is by item
unless its meaning says otherwise, and one value in its place applies to every item.
"""
_UNITS = {"money": "amount", "share": "share", "seconds": "seconds"}


def page() -> str:
    """The whole page."""
    seen: dict[object, str] = {
        PolicySection: "policies.NAME"
    }  # and not a rival's, which is earlier
    tables = (text for name, key in SCENARIO.keys.items() for text in _tables(name, key, seen))
    return "\n".join([_INTRO, *tables])


def _tables(path: str, key: Declaration, seen: dict[object, str]) -> Iterator[str]:
    """The table at a path, and those below it. What an earlier table lists is only referred to."""
    if key.section is None and key.entry is not None:
        path, key = f"{path}.NAME", key.entry
    section: type[Section] | None = key.section
    if section is None or seen.setdefault(section, path) != path:
        return
    own, shared = {}, dict[str, list[str]]()
    for name, each in key.keys.items():
        if (earlier := seen.setdefault((name, each.help), path)) == path or len(key.keys) < 9:
            own[name] = each
        else:
            shared.setdefault(earlier, []).append(f"`{name}`")
    rows = [f"| `{n}` | {_forms(k, seen)} | {_default(k)} | {k.help} |" for n, k in own.items()]
    also = [f"It also takes {', '.join(shared[at])}, as `[{at}]` does.\n" for at in shared]
    head = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    yield "\n".join([f"## `[{path}]`\n", f"{key.help}\n", *head, *rows, "", *also]).rstrip() + "\n"
    for name, each in own.items():
        yield from _tables(f"{path}.{name}", each, seen)


def _forms(key: Declaration, seen: dict[object, str]) -> str:
    forms = [
        f"`{json.dumps(word)}`".replace("|", "\\|") for word in key.words if word not in ("\t", " ")
    ]
    if bool in key.forms:
        forms.append("true or false")
    if str in key.forms:
        forms.append("text")
    if int in key.forms or float in key.forms:
        forms.append(_UNITS.get(key.unit, "whole number" if key.is_whole else "number"))
    if key.element:
        forms.append("list")
    if key.section:
        forms.append(f"table as `[{seen[key.section]}]`" if key.section in seen else "table")
    if key.entry:
        forms.append("tables by name" if key.entry.section else "table by name")
    return ", ".join(forms)


def _default(key: Declaration) -> str:
    if key.field.is_required():
        return "required"
    return key.hint or ("" if key.default in (None, ()) else f"`{json.dumps(key.default)}`")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
