"""Writes api.md from the docstrings of the public names: `python docs/make_api.py`."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import envysim
from envysim.market.constraints import Constraint

PAGE = Path(__file__).with_name("api.md")
_INTRO = """# Python reference

Every name below is in `envysim`, with types that editors read. `docs/make_api.py` writes this page
from the docstrings, and `help(envysim.NAME)` adds an example to many.
"""
# By the package that a name comes from, in the order of the page.
_TOPICS = {
    "Markets and plans": ("config", "market", "studies"),
    "Pricing and analysis": (
        "planning",
        "pricing",
        "equilibrium",
        "analysis",
        "demand",
        "oracles",
        "views",
    ),
    "Simulation": ("api", "experiments", "simulation"),
    "Errors": ("errors",),
}
_TOPIC_OF = {package: topic for topic, packages in _TOPICS.items() for package in packages}
_SECTION = re.compile(r"(Args|Attributes|Returns|Raises|Yields):\n(.*)", re.DOTALL)


def page() -> str:
    """The whole reference."""
    topics: dict[str, list[str]] = {topic: [] for topic in _TOPICS}
    for name in sorted(envysim.__all__, key=str.lower):
        thing = getattr(envysim, name)
        topics[_TOPIC_OF[thing.__module__.split(".")[1]]].append(name)
    parts = [_INTRO]
    for topic, names in topics.items():
        index = " · ".join(f"[{name}](#{name.lower()}{_repeat(name, topics)})" for name in names)
        parts += [f"## {topic}\n", f"{index}\n", *map(_entry, names)]
    return "\n".join(parts)


def _repeat(name: str, topics: dict[str, list[str]]) -> str:
    """`Audit` and `audit` have one anchor, which the second gets with a number."""
    alike = [each for names in topics.values() for each in names if each.lower() == name.lower()]
    return f"-{place}" if (place := alike.index(name)) else ""


def members(kind: type) -> Iterator[tuple[str, Any]]:
    """A class's own public methods and properties, as functions."""
    for base in kind.__mro__:
        for name, member in vars(base).items() if base.__module__.startswith("envysim") else ():
            if not name.startswith("_") and inspect.getattr_static(kind, name) is member:
                if isinstance(member, property | cached_property):
                    yield name, member
                elif inspect.isfunction(function := getattr(member, "__func__", member)):
                    yield name, function


def _entry(name: str) -> str:
    thing = getattr(envysim, name)
    call = "" if inspect.isclass(thing) else f"`{name}{_arguments(thing)}`\n\n"
    text = f"### {name}\n\n{call}{_markdown(inspect.getdoc(thing) or '')}\n"
    rows = [
        f"| `{key}{_arguments(member) if callable(member) else ''}` | {_summary(member)} |"
        for key, member in (members(thing) if inspect.isclass(thing) else ())
        if member.__doc__ and not _is_internal(thing, key)
    ]
    return text + ("\n".join(["", "| Member | |", "|---|---|", *rows, ""]) if rows else "")


def _is_internal(kind: type, key: str) -> bool:
    """What counts in ticks, and what a constraint tells the algorithms."""
    return key.endswith("_ticks") or (issubclass(kind, Constraint) and key != "breach")


def _arguments(function: Any) -> str:
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    own = [p for p in bare if p.name not in ("self", "cls")]
    return str(signature.replace(parameters=own, return_annotation=signature.empty))


def _summary(member: Any) -> str:
    first = inspect.cleandoc(member.__doc__).split("\n\n")[0]
    return " ".join(first.split()).replace("|", r"\|")


def _markdown(docstring: str) -> str:
    parts = []
    for paragraph in docstring.partition(">>>")[0].strip().split("\n\n"):
        if not (section := _SECTION.fullmatch(paragraph)):
            parts.append(paragraph)
        elif section[1] in ("Returns", "Yields"):
            parts.append(f"**{section[1]}:** {' '.join(section[2].split())}")
        else:
            entries = (" ".join(each.split()) for each in re.split(r"\n    (?=\S)", section[2]))
            lead = "raises " * (section[1] == "Raises")
            parts.append("\n".join(re.sub(r"^([^:]+):", rf"- {lead}`\1`:", e) for e in entries))
    return "\n\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
