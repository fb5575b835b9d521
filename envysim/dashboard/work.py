"""The analyst's work on one scenario: its document, its history, and what is asked of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from envysim.dashboard.archive import Source
from envysim.dashboard.document import CONJOINT, RESOURCES, RIVALS, Document, Key
from envysim.dashboard.jobs import Job, Jobs
from envysim.dashboard.parts import Group, Part
from envysim.dashboard.tasks import pricing, reading, studying
from envysim.errors import InputError

__all__ = ["Status", "Work"]

_Value = TypeVar("_Value")

_PATIENCE = 0.3  # seconds that the page waits for a result before it is drawn without
_MOST_STEPS = 500


@dataclass
class Status:
    """What became of the calls that one drawing of the page needed.

    Attributes:
        doing: What is being worked out; empty if nothing is.
        job: The call that is running, once it has started.
        stopped: A call that the user stopped, whether or not it left a result.
    """

    doing: str = ""
    job: Job | None = None
    stopped: Job | None = None
    errors: list[InputError] = field(default_factory=list)

    def fail(self, *errors: InputError) -> None:
        """Add errors, each once."""
        self.errors = list({str(error): error for error in (*self.errors, *errors)}.values())


class Work:
    """One scenario. Controls replace `document`, and `record` makes that a step to undo.

    Attributes:
        view: What is looked at, which is no part of the scenario: the screen, a filter, a round.
        wanted: The downloads that wait for a result, by file name.
        facts: What the tables held when they were last read.
        attributes, fit: The same of a study: its levels, and what its estimate shows.
        notices: What to tell the user about their last action.
    """

    def __init__(self, source: Source, jobs: Jobs) -> None:
        self.source, self.jobs, self.document = source, jobs, source.document
        self.view: dict[str, Any] = {}
        self.wanted: dict[str, Callable[[], bytes | None]] = {}
        self.facts, self.status = reading.Facts(), Status()
        self.attributes: dict[str, list[Any]] = {}
        self.fit: list[Part] = []
        self.notices: list[str] = []
        self._steps, self._position = [("", self.document)], 0
        self._items_seen: set[str] = set()
        self._shown: dict[str, Sequence[Part]] = {}
        self._plans: list[tuple[str, pricing.Priced]] = []

    @property
    def can_undo(self) -> bool:
        return self._position > 0

    @property
    def can_redo(self) -> bool:
        return self._position + 1 < len(self._steps)

    def set(self, key: Key, value: Any, keep: int = 1) -> None:
        """Set a key of the document, or remove it for None."""
        self.document = self.document.set(key, value, keep)

    def record(self, what: str) -> None:
        """Make the changes since the last step a step of their own, if there are any."""
        self.document = self.source.with_named_files(self.document)
        before = self._steps[self._position][1]
        if self.document.digest != before.digest:
            self._yield_to_item_table(before)
            self._steps = [*self._steps[: self._position + 1], (what, self.document)][-_MOST_STEPS:]
            self._position = len(self._steps) - 1

    def _yield_to_item_table(self, before: Document) -> None:
        """A new resource starts with a use of 1, which would override a column of its name."""
        uses = {name: (*RESOURCES, name, "use") for name in self.document.table(*RESOURCES)}
        if untouched := {name for name in uses if self.document.get(*uses[name]) == 1}:
            tabled = untouched & reading.tabled_resources(self.document)
            for name in tabled and tabled - reading.tabled_resources(before):
                self.set(uses[name], None, keep=3)

    def undo(self) -> None:
        if self.can_undo:
            self.notices.append(f"Undone: {self._steps[self._position][0]}.")
            self._position -= 1
            self.document = self._steps[self._position][1]

    def redo(self) -> None:
        if self.can_redo:
            self._position += 1
            what, self.document = self._steps[self._position]
            self.notices.append(f"Done again: {what}.")

    def ask(
        self, doing: str, task: Callable[..., _Value], *arguments: Any, keep: bool = True
    ) -> _Value | None:
        """A task's result; or None, and `status` says why. `keep` is for asking again."""
        if self.status.doing:
            return None
        job = self.jobs.request(task, *arguments)
        if job is not None and job.was_stopped and not keep:
            self.jobs.forget(job)
            job = self.jobs.request(task, *arguments)
        if job is None or not job.wait(_PATIENCE):
            self.status.doing, self.status.job = doing, job
            return None
        if not keep:
            self.jobs.forget(job)
        elif job.was_stopped:
            self.status.stopped = job
        if job.error is not None:
            self.status.fail(job.error)
        return job.value

    def latest(self, slot: str, parts: Sequence[Part] | None) -> list[Part]:
        """These results or, while they are worked out, the ones before, dimmed."""
        if parts is not None:
            self._shown[slot] = parts
            return [Group(parts)]
        return [Group(self._shown.get(slot, []), "outdated")] if self.status.doing else []

    def read(self) -> bool:
        """Bring `facts` up to date, and say whether the tables give a market."""
        if not self._read_study():
            return False
        facts = self.ask("Reading the tables", reading.facts, reading.sources_of(self.document))
        if facts is None:
            return False
        if facts.error:  # the controls of the items stay
            self.facts = replace(self.facts, columns=facts.columns, notes=[], error=facts.error)
            self.status.fail(facts.error)
        else:
            self.facts = facts
            self._items_seen.update(facts.items)
        return not facts.error

    def _read_study(self) -> bool:
        part, self.fit = studying.study_of(self.document), []
        if not part.get("market"):
            return True
        if (attributes := self.ask("Reading the study", studying.attributes, part)) is None:
            return False
        self.attributes = attributes
        if part.get(*CONJOINT, "partworths"):
            return True
        self.fit = self.ask("Estimating", studying.fitted, part) or []
        return bool(self.fit)

    def prices_of(self, key: Key) -> dict[str, Any]:
        """The price list at a key, whether it is written there or stands in files."""
        is_file = reading.names_file(self.document.get(*key))
        own = self.facts.lists.get(key, {}) if is_file else self.document.table(*key)
        return self.facts.given.table(*key) | own

    def names_under(self, key: Key) -> list[str]:
        """The tables by name at a key: an item table's or a generator's, and the document's."""
        return list(dict.fromkeys([*self.given_under(key), *self.document.table(*key)]))

    def given_under(self, key: Key) -> list[str]:
        """Those that the document need not name. An item table does not give a resource's limit."""
        given = self.facts.given.table(*key)
        return [name for name in given if key[-1] != "resources" or "limit" in given[name]]

    @property
    def owners(self) -> dict[str, str]:
        """The rival who sells each item that is not ours."""
        names = self.names_under(RIVALS)
        return {item: name for name in names for item in self.prices_of((*RIVALS, name, "prices"))}

    @property
    def items(self) -> list[str]:
        """Our own items."""
        theirs = self.owners
        return [item for item in self.facts.items if item not in theirs]

    @property
    def in_force(self) -> Document:
        """The document without what it keeps for items that are, for now, not ours."""
        document = self.document.without_items(self._items_seen.difference(self.items))
        for name in document.table(*RIVALS):
            if document.get(*RIVALS, name, "prices") == {} and name not in self.given_under(RIVALS):
                document = document.set((*RIVALS, name), None)  # it has no items yet
        return document

    def market(self, *others: Key) -> Document | None:
        """The part in force that gives the market, with other keys; None if the tables do not."""
        if not self.read():
            return None
        part = self.in_force.only(("market",), pricing.METHOD, *others)
        for name in part.table(*RIVALS):  # only the simulation has rivals react
            part = part.set((*RIVALS, name, "policy"), None, keep=3)
        return part

    def plan(self) -> pricing.Priced | None:
        """The plan for the document as it stands."""
        if (part := self.market(*pricing.listed_policy(self.document))) is None:
            return None
        priced = self.ask("Pricing", pricing.price, part)
        if priced is not None:
            earlier = [each for each in self._plans if each[0] != part.digest]
            self._plans = [*earlier[-1:], (part.digest, priced)]
        return priced

    @property
    def latest_plan(self) -> pricing.Priced | None:
        """The last plan that was found, which may be out of date."""
        return self._plans[-1][1] if self._plans else None

    @property
    def plan_before(self) -> pricing.Priced | None:
        """The plan before the last change, if its headline measures the same thing."""
        plans = [priced for _, priced in self._plans]
        return plans[0] if len(plans) == 2 and plans[0].measure == plans[1].measure else None
