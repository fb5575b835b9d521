"""The page of one scenario: its screens, its status line, and its messages."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from envysim.dashboard.drawing import Header, StatusLine
from envysim.dashboard.messages import Messages
from envysim.dashboard.parts import Control, Group, Part, button, controls_in
from envysim.dashboard.screens import (
    data,
    limits,
    plan,
    reasons,
    rivals,
    rules,
    scenario,
    simulation,
    trying,
    what_if,
)
from envysim.dashboard.work import Work
from envysim.views.blocks import Paragraph
from envysim.wording import decimals_for, duration

__all__ = ["actions", "draw", "screen_of"]


class _Screen(NamedTuple):
    """`controls` asks for no calculation; `results` does. Without it, the plan is kept in sight."""

    controls: Callable[[Work], list[Part]]
    results: Callable[[Work], list[Part]] | None = None
    is_drawn_by_results: bool = False


_SCREENS = {
    "Plan": _Screen(plan.controls, plan.results),
    "Data": _Screen(data.controls),
    "Costs and limits": _Screen(limits.controls),
    "Price rules": _Screen(rules.controls),
    "Rivals": _Screen(rivals.controls),
    "Try prices": _Screen(trying.controls, trying.results, is_drawn_by_results=True),
    "Reasons": _Screen(reasons.controls, reasons.results),
    "What if": _Screen(what_if.controls, what_if.results),
    "Simulation": _Screen(simulation.controls, simulation.results),
    "Scenario file": _Screen(scenario.controls),
}


def screen_of(work: Work) -> str:
    """The title of the screen that is open."""
    return title if (title := work.view.get("screen")) in _SCREENS else "Plan"


def actions(work: Work) -> list[Control]:
    """What can always be done."""
    return [
        button("Undo", work.undo, "" if work.can_undo else "disabled"),
        button("Redo", work.redo, "" if work.can_redo else "disabled"),
        button("Save", partial(scenario.save, work), label="Save as a zip file"),
    ]


def draw(work: Work, choose: Control) -> tuple[Header, list[Part]]:
    """The header and the open screen. `choose` is the button that leaves this scenario."""
    title = screen_of(work)
    screen = _SCREENS[title]
    work.read()
    results = screen.results(work) if screen.results else []
    summary = _summary(work, title) if screen.results in (None, plan.results) else ""
    if not work.status.doing and title != "Simulation":  # there, a paused round may end
        work.jobs.abandon()
    messages = Messages(work, partial(_all_controls, work))
    controls = screen.controls(work)
    faults = messages.errors(controls_in(controls))
    notices = [Paragraph(notice, "aside") for notice in work.notices]
    controls = [] if screen.is_drawn_by_results else controls
    parts = [Group([*faults, *notices], title="messages"), *controls, *results]
    tabs = [
        button(name, partial(work.view.update, screen=name), "current" * (name == title))
        for name in _SCREENS
    ]
    tabs = [replace(tab, place=f"screen {tab.label}") for tab in tabs]
    header = Header(work.title, [*actions(work), choose], tabs, _status(work, summary, faults))
    return header, [Group(messages.reworded(parts), title=title)]


def _all_controls(work: Work) -> Iterator[tuple[str, Control]]:
    """Every control with its screen's title: the open screen first, then those that set up."""
    for title in dict.fromkeys([screen_of(work), *list(_SCREENS)[1:5], *_SCREENS]):
        yield from ((title, control) for control in controls_in(_SCREENS[title].controls(work)))


def _summary(work: Work, title: str) -> str:
    """What the plan earns, by the measure of its headline, and what the last change did to it."""
    if (priced := work.plan()) is None:
        return ""
    money = priced.say.money
    text = f"{priced.measure} {money(priced.figure)}{priced.span}."
    if (before := work.plan_before) is None:
        return work.source.summary if title == "Plan" else text
    gain = money(priced.figure - before.figure, decimals_for([before.figure]), signed=True)
    return f"{text} Your last change: {gain}, from {money(before.figure)}."


def _status(work: Work, summary: str, faults: list[Part]) -> StatusLine:
    status = work.status
    if status.doing:
        word, share = status.job.progress if status.job else ("", None)
        seconds = status.job.seconds if status.job else 0
        doing = "Stopping" if status.job and status.job.was_stopped else word or status.doing
        text = doing.rstrip(".") + (f", {duration(seconds)}" if seconds >= 2 else "…")
        return StatusLine(text, "busy", share, [button("Stop", partial(_stop, work))])
    if faults and isinstance(faults[0], Paragraph):
        return StatusLine(faults[0].text, "fault")
    if (job := status.stopped) is not None:
        text = "Stopped." if job.value is None else f"Stopped, with the best so far. {summary}"
        again = button("Start again", partial(work.jobs.forget, job))
        return StatusLine(text, "fault", buttons=[again])
    return StatusLine(summary)


def _stop(work: Work) -> None:
    simulation.pause(work)
    work.jobs.stop()
