"""The simulation, a round at a time, with every policy in step."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from envysim.config.simulation import SimulationSection, default_policies
from envysim.dashboard import kinds
from envysim.dashboard.document import (
    CHOICES,
    CURRENT,
    DISCOUNTS,
    PLAYS,
    SALES,
    SEASON,
    YOURS,
    Document,
)
from envysim.dashboard.kinds import CHECK
from envysim.dashboard.parts import Control, Form, Group, Part, button
from envysim.dashboard.screens import rivals, trying
from envysim.dashboard.screens.fields import by_name, column, setting, settings, view_field
from envysim.dashboard.tasks import playing
from envysim.dashboard.work import Work
from envysim.errors import InputError
from envysim.pricing.registry import ALGORITHMS
from envysim.views.blocks import Paragraph

__all__ = ["controls", "pause", "results"]

_POLICIES = ("policies",)
_NEW, _YOURS, _TODAY = "the new list", "your prices", "today's list"
_BEYOND_THE_PAPER = (SEASON, SALES, DISCOUNTS, ("market", "categories"), ("market", "deals"))
_USUAL_ROUNDS: int = SimulationSection.model_fields["rounds"].default
_SECONDS_A_FRAME = 0.5
_INVITATION = "Press Play or Step. Every policy meets the same consumers and events."


@dataclass
class _Show:
    """How far one scenario has been played, and how far the user wants it to go."""

    digest: str = ""
    frame: playing.Frame | None = None
    wanted: int = 0
    is_watched: bool = False
    due: float = 0.0
    errors: Sequence[InputError] = ()

    @property
    def round(self) -> int:
        return self.frame.round if self.frame else 0


def _show(work: Work) -> _Show:
    return work.view.setdefault("show", _Show())


def _last_round(work: Work) -> int:
    stated = work.document.get(*SEASON, "periods") or work.document.get("simulation", "rounds")
    return stated if isinstance(stated, int) and stated > 0 else _USUAL_ROUNDS


def pause(work: Work) -> None:
    """Ask for no further round."""
    _show(work).wanted = 0


def _go(work: Work, rounds: int, is_watched: bool = False) -> None:
    show = _show(work)
    if show.digest != _digest(work):
        show = work.view["show"] = _Show(_digest(work))
    show.errors = ()
    start = show.round if show.is_watched else max(show.round, show.wanted)  # steps add up
    show.wanted, show.is_watched = min(start + rounds, _last_round(work)), is_watched


def _digest(work: Work) -> str:
    keys = ("market", "simulation", "dynamics", "policies")
    choices = [(*CHOICES, name) for name in ("plays", "method", "prices")]
    return work.in_force.only(*((key,) for key in keys), *choices).digest


def _line_up(work: Work) -> dict[str, bool]:
    """Every policy on hand, and whether it plays: the lists of this page, and the scenario's."""
    has_today, written = bool(work.prices_of(CURRENT)), work.document.table("policies")
    is_beyond_the_paper = any(work.document.get(*key) for key in _BEYOND_THE_PAPER)
    compares_lists = not written and bool(has_today or work.owners or is_beyond_the_paper)
    usual = {_NEW: compares_lists} | ({_TODAY: compares_lists} if has_today else {})
    usual |= {_YOURS: True} if work.document.get(*YOURS) else {}
    usual |= dict.fromkeys(written or default_policies(), not compares_lists)
    stated = work.document.table(*PLAYS)
    return {name: bool(stated.get(name, plays)) for name, plays in usual.items()}


def controls(work: Work) -> list[Part]:
    """The buttons, who plays, and the policies behind a fold."""
    show, last = _show(work), _last_round(work)
    ended = "disabled" * (show.round >= last)
    toggle = button("Play", partial(_go, work, last, True), ended or "primary")
    if show.wanted > show.round:
        toggle = button("Pause", partial(pause, work), "primary")
    rounds = setting(work, ("simulation", "rounds"))
    buttons = [
        toggle,
        button("Step", partial(_go, work, 1), ended),
        button("Run to the end", partial(_go, work, last), ended),
        button("Reset", partial(work.view.pop, "show", None)),
        *[rounds] * (not work.document.get(*SEASON)),  # a season has a round for each period
    ]
    players = [
        Control(name, CHECK, plays, partial(_choose, work, name), place=f"plays {name}")
        for name, plays in _line_up(work).items()
    ]
    algorithms = kinds.choice({"auto, or its list": None} | {name: name for name in ALGORITHMS})
    columns = [
        column(("algorithm",), under=_POLICIES, kind=algorithms),
        column(("replan_every",), under=_POLICIES, kind=kinds.COUNT),
        column(("margin",), under=_POLICIES, kind=kinds.SHARE),
        column(("belief",), under=_POLICIES, kind=kinds.VALUE),
        column(("learner",), under=_POLICIES, kind=rivals.LEARNER),
    ]
    policies = by_name(work, "", ("policies",), "policy", columns)
    fold = Group([policies], "fold", "Policies")
    chance = [setting(work, ("simulation", key)) for key in ("seed", "ties")]
    changes = Form([*chance, *settings(work, ("dynamics",))])
    folds = [fold, Group([changes], "fold", "What changes between rounds")]
    return [Form(buttons), Form(players), *folds, *rivals.costless(work)]


def _choose(work: Work, name: str, text: str) -> None:
    work.set((*PLAYS, name), bool(text))
    if not any(_line_up(work).values()):
        work.set((*PLAYS, name), True)
        raise InputError("One policy at least must play. Tick another first.")


def results(work: Work) -> list[Part]:
    """The rounds so far. An edit starts them afresh."""
    if _show(work).digest != _digest(work):
        work.view["show"] = _Show(_digest(work))
    show = _show(work)
    if show.wanted > show.round:
        _advance(work, show)
    work.status.fail(*show.errors)
    headline = Paragraph(f"Round {show.round:,} of {_last_round(work):,}", "headline")
    if (frame := show.frame) is None:
        return [headline, Paragraph(_INVITATION)]
    chosen = work.view.get("closer")
    chosen = chosen if chosen in frame.closer else next(iter(frame.closer))
    names = kinds.choice({name: name for name in frame.closer})
    earlier = view_field(work, "In round", "round", kinds.COUNT)
    form = Form(
        [
            view_field(work, "Look closer at", "closer", names, chosen),
            replace(earlier, hint="the last"),
        ]
    )
    closer: Sequence[Part] = frame.closer[chosen]
    if earlier.value in range(1, frame.round) and (part := _scenario(work)) is not None:
        closer = work.ask("Going back", playing.earlier_round, part, chosen, earlier.value) or []
    tables = Group([Group(frame.tables), Group([form, *closer])], "columns")
    return [headline, frame.chart, tables, *frame.rivalry]


def _advance(work: Work, show: _Show) -> None:
    if (part := _scenario(work)) is not None:
        time.sleep(max(0.0, show.due - time.monotonic()) * show.is_watched)
        until = show.round + 1 if show.is_watched else show.wanted
        frame = work.ask("Playing", playing.play, part, show.round, until, keep=False)
        if frame is not None:
            show.frame, show.due = frame, time.monotonic() + _SECONDS_A_FRAME
    if work.status.errors or (part is None and not work.status.doing):
        pause(work)
        show.errors = list(work.status.errors)
    elif show.wanted > show.round and not work.status.doing:
        work.status.doing = "Playing"


def _scenario(work: Work) -> Document | None:
    """The document with the policies that play."""
    written, plays = work.document.table("policies"), _line_up(work)
    policies: dict[str, Any] = {}
    for name in (name for name in plays if plays[name]):
        if name in written or name not in (_NEW, _YOURS, _TODAY):
            policies[name] = written.get(name, {"algorithm": name})
        elif name == _TODAY:
            today, ours = work.prices_of(CURRENT), [*work.items, *work.deals]
            policies[name] = {"prices": {name: today[name] for name in ours if name in today}}
        elif name == _NEW and work.document.get(*SEASON):  # its prices follow the stock left
            policies[name] = {"algorithm": "auto"}
        elif (priced := work.plan()) is None:
            return None
        else:
            prices = trying.your_prices(work, priced.prices) if name == _YOURS else priced.prices
            policies[name] = {"prices": prices}
    if not work.read():
        return None
    whole = work.in_force.set(("policies",), policies)
    return whole.only(("market",), ("simulation",), ("dynamics",), ("policies",))
