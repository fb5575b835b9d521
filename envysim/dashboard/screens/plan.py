"""The first screen: the plan, its limits to play with, and its downloads."""

from functools import partial

from envysim.dashboard import kinds
from envysim.dashboard.archive import SCENARIO, flattened
from envysim.dashboard.document import METHOD, RESOURCES
from envysim.dashboard.kinds import NUMBER, percent
from envysim.dashboard.parts import Control, Form, Group, Part, button
from envysim.dashboard.screens.fields import declaration, field, setting, settings
from envysim.dashboard.tasks import pricing
from envysim.dashboard.tasks.reading import names_file
from envysim.dashboard.work import Work
from envysim.pricing.registry import ALGORITHMS
from envysim.views.blocks import Paragraph
from envysim.views.commands import command_line

__all__ = ["controls", "results"]

_FORMATS = {"Excel": ".xlsx", "CSV": ".csv", "JSON": ".json"}
_NEEDS = {"period": "season", "left": "season"}  # the table that a key of the method is for
_MOST_LIMITS = 4


def controls(work: Work) -> list[Part]:
    """A few limits, the downloads, and the method behind a fold."""
    limits = [_limit(work, name) for name in work.names_under(RESOURCES)[:_MOST_LIMITS]]
    page = partial(_want, work, "recommendation.html", ".html")
    downloads = [button("Save recommendation", page, "primary")] + [
        button(name, partial(_want, work, f"plan{suffix}", suffix), label=f"Plan as {name}")
        for name, suffix in _FORMATS.items()
    ]
    method = [_source(work), setting(work, (*METHOD, "hedge"), kind=percent(below=100), hint="0")]
    idle = [key for key, needed in _NEEDS.items() if not work.document.get("market", needed)]
    idle = [key for key in idle if work.document.get(*METHOD, key) is None]
    method += settings(work, METHOD, without=("algorithm", "options", "hedge", *idle))
    about: list[Part] = [
        Form(method, note="A hedge allows for values that are off by about so much."),
        Paragraph("With the saved scenario, this prints the same plan:", "aside"),
        Paragraph(_command(work), "command"),
    ]
    layout = "open" if work.document.get(*METHOD) else "fold"
    return [Form([*limits, *downloads]), Group(about, layout, "Method")]


def results(work: Work) -> list[Part]:
    """What `envysim price` or `envysim check` prints."""
    priced = work.plan()
    return work.latest("plan", work.ask("Drawing", pricing.shown, priced.plan) if priced else None)


def _limit(work: Work, name: str) -> Control:
    key = ("market", "resources", name, "limit")
    drawn = work.facts.given.get(*key)
    return field(
        work, f"Limit: {name}", key, NUMBER, NUMBER.text(drawn), keep=3 if drawn is None else 1
    )


def _want(work: Work, name: str, suffix: str) -> None:
    def make() -> bytes | None:
        if (priced := work.plan()) is None:
            return None
        return work.ask(f"Writing {name}", pricing.saved, priced.plan, suffix, work.title)

    work.wanted[name] = make


def _source(work: Work) -> Control:
    policies = work.document.table("policies")
    listed = [name for name in policies if work.document.get("policies", name, "prices")]
    sources: dict[str, tuple[str | None, str | None]] = {"auto": (None, None)}
    sources |= {f"{name} (your list)": (None, name) for name in listed}
    sources |= {name: (name, None) for name in ALGORITHMS if name != "auto"}
    keys = (*METHOD, "algorithm"), (*METHOD, "policy")

    def act(text: str) -> None:
        for key, value in zip(keys, sources.get(text, (None, None)), strict=True):
            work.set(key, value)

    stated = tuple(work.document.get(*key) for key in keys)
    label = next((name for name in sources if sources[name] == stated), str(stated[1] or stated[0]))
    return Control("Prices from", kinds.choice({n: n for n in sources}), label, act, keys[0])


def _command(work: Work) -> str:
    method, flags = work.document.table(*METHOD), list[tuple[str, object]]()
    for key in pricing.listed_policy(work.document):
        if not names_file(named := flattened(work.document).get(*key)):
            return command_line("envysim", "run", SCENARIO)
        options = {"file": named} if isinstance(named, str) else dict(named)
        flags.append(("prices", options.pop("file")))
        flags += [("prices-option", f"{option}={value}") for option, value in options.items()]
    verb = "check" if flags else "price"
    keys = ["time_limit", "seed"]
    if not flags:
        keys = [name for name in declaration(METHOD).keys if name not in ("options", "left")]
        left = work.document.table(*METHOD, "left")
        flags += [("left", f"{name}={amount}") for name, amount in left.items()]
    flags += [(name.replace("_", "-"), method.get(name)) for name in keys]
    words = [word for flag, value in flags if value for word in (f"--{flag}", value)]
    return command_line("envysim", verb, SCENARIO, *words)
