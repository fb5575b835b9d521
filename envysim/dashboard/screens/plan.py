"""The first screen: the plan, its limits to play with, and its downloads."""

from functools import partial

from envysim.dashboard import kinds
from envysim.dashboard.archive import SCENARIO, flattened
from envysim.dashboard.document import METHOD, RESOURCES, SEASON
from envysim.dashboard.kinds import NUMBER, SHARE
from envysim.dashboard.parts import Control, Form, Group, Part, button
from envysim.dashboard.screens.fields import declaration, field, setting, settings
from envysim.dashboard.screens.rivals import replying
from envysim.dashboard.tasks import pricing
from envysim.dashboard.tasks.reading import names_file
from envysim.dashboard.work import Work
from envysim.pricing.registry import ALGORITHMS
from envysim.views.blocks import Paragraph
from envysim.views.commands import command_line

__all__ = ["controls", "results"]

_FORMATS = {"Excel": ".xlsx", "CSV": ".csv", "JSON": ".json"}
_IN_A_SEASON = ("time_limit", "seed")  # all that a season's own method takes
_ELSEWHERE = ("algorithm", "options", "hedge", "rivals", "period", "left")
_MOST_LIMITS = 4


def controls(work: Work) -> list[Part]:
    """A few limits and assumptions, the downloads, and the method behind a fold."""
    limits = [_limit(work, name) for name in work.names_under(RESOURCES)[:_MOST_LIMITS]]
    page = partial(_want, work, "recommendation.html", ".html")
    downloads = [button("Save recommendation", page, "primary")] + [
        button(name, partial(_want, work, f"plan{suffix}", suffix), label=f"Plan as {name}")
        for name, suffix in _FORMATS.items()
    ]
    method = [_source(work), setting(work, (*METHOD, "hedge"), kind=SHARE, hint="0")]
    method += settings(work, METHOD, without=_ELSEWHERE)
    if work.document.get(*SEASON):
        method = [c for c in method if c.key[-1] in _IN_A_SEASON or work.document.get(*c.key)]
    about: list[Part] = [
        Form(method),
        Paragraph("With the saved scenario, this prints the same plan:", "aside"),
        Paragraph(_command(work), "command"),
    ]
    layout = "open" if any(work.document.get(*control.key) for control in method) else "fold"
    top = Form([*limits, *replying(work), *downloads])
    return [top, *_planning_again(work), Group(about, layout, "Method")]


def _planning_again(work: Work) -> list[Part]:
    """Where a season stands: its period, and what is left of each stock."""
    period, left = (*METHOD, "period"), (*METHOD, "left")
    is_used = any(work.document.get(*key) for key in (period, left))
    if not (is_used or work.document.get(*SEASON)):
        return []
    stocks = dict.fromkeys([*work.stocks, *work.document.table(*left)])
    fields = [field(work, f"Stock left: {name}", (*left, name), NUMBER) for name in stocks]
    form = Form([setting(work, period), *fields])
    return [Group([form], "open" if is_used else "fold", "Plan again in mid-season")]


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
