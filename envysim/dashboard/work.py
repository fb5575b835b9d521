"""The analyst's work on one scenario: its document, its history, and what is asked of it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from envysim.dashboard import names
from envysim.dashboard.archive import Source
from envysim.dashboard.document import (
    CONJOINT,
    CURRENT,
    DISCOUNTS,
    ITEM_TABLE,
    METHOD,
    RESOURCES,
    RIVALS,
    SEASON,
    Document,
    Key,
    file_named,
)
from envysim.dashboard.jobs import Job, Jobs
from envysim.dashboard.keeping import Keeper
from envysim.dashboard.parts import Group, Part
from envysim.dashboard.tasks import pricing, reading, studying
from envysim.errors import InputError
from envysim.market.rules import discount_name
from envysim.wording import listed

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

    def __init__(self, source: Source, jobs: Jobs, keeper: Keeper | None = None) -> None:
        self.source, self.jobs, self.keeper = source, jobs, keeper or Keeper()
        self._items_seen: set[str] = set()
        self.start_from(source)
        self.view: dict[str, Any] = {}
        self.wanted: dict[str, Callable[[], bytes | None]] = {}
        self.facts, self.status = reading.Facts(), Status()
        self.attributes: dict[str, list[Any]] = {}
        self.fit: list[Part] = []
        self.notices: list[str] = []
        self._steps, self._position = [("", self.document)], 0
        self._shown: dict[str, Sequence[Part]] = {}
        self._plans: list[tuple[str, pricing.Priced]] = []

    def start_from(self, source: Source) -> None:
        """Take a document as it was saved, with what it keeps for items that are not in force."""
        self.document, waiting = names.without_aside(source.document)
        self._items_seen.update(waiting)

    @property
    def title(self) -> str:
        """The market's name, or else its file's."""
        return self.document.title or self.source.title

    @property
    def can_undo(self) -> bool:
        return self._position > 0

    @property
    def can_redo(self) -> bool:
        return self._position + 1 < len(self._steps)

    def set(self, key: Key, value: Any, keep: int = 1) -> None:
        """Set a key of the document, or remove it for None."""
        self.document = self.document.set(key, value, keep)

    def rename(self, key: Key, name: str) -> None:
        """Give a product, a rival, a limit or a policy another name. Its figures follow it."""
        old, before = key[-1], self.document
        if key[:-1] == names.PRODUCTS and name not in before.table(*names.PRODUCTS):
            # Files keep the old name, so what they say of the product is written out.
            for place, prices in self.facts.lists.items():
                if old in prices and file_named(before.get(*place)):
                    self.set(place, prices)
            for place, column in reading.tabled(before, self.facts.items).items():
                if old in column and (given := self.facts.given.get(*place, old)) is not None:
                    self.set(place, {old: given} | self.by_item(place))
                    options = before.table(*ITEM_TABLE) or {"file": before.get(*ITEM_TABLE)}
                    self.set(ITEM_TABLE, options | {"unknown_items": "skip"})
        self.document = names.renamed(self.document, key, name)

    def by_item(self, key: Key) -> dict[str, Any]:
        """What the document states at a key for each item, where one value may stand for all."""
        if (stated := self.document.get(*key)) is None or isinstance(stated, dict):
            return stated or {}
        return dict.fromkeys(self.items, stated)

    def record(self, what: str) -> None:
        """Make the changes since the last step a step of their own, if there are any."""
        self.document = self.source.with_named_files(self.document)
        before = self._steps[self._position][1]
        if self.document.digest != before.digest:
            self._yield_to_item_table(before)
            self._follow_todays_list(before)
            self._steps = [*self._steps[: self._position + 1], (what, self.document)][-_MOST_STEPS:]
            self._position = len(self._steps) - 1

    def _yield_to_item_table(self, before: Document) -> None:
        """What an item table newly says replaces what was typed, which would override it."""
        versions = [
            (d.only(ITEM_TABLE).digest, [*d.table(*RESOURCES)]) for d in (before, self.document)
        ]
        if versions[0] == versions[1] or not self.facts.items:
            return
        known, replaced = reading.tabled(before, self.facts.items), dict[str, None]()
        for key, column in reading.tabled(self.document, self.facts.items).items():
            if key[-1] == "offer" or self.document.get(*key) is None:
                continue
            typed = self.prices_of(key) if key == CURRENT else self.by_item(key)
            news = [i for i in typed if i in column and column[i] != known.get(key, {}).get(i)]
            if news:
                keep = 3 if key[:2] == RESOURCES else 1
                self.set(key, {i: n for i, n in typed.items() if i not in news} or None, keep)
                replaced |= dict.fromkeys(news if before.get(*key) is not None else ())
        if replaced:
            self.notices.append(
                f"The item table's figures replaced the earlier ones for {listed(replaced)}."
            )

    def _follow_todays_list(self, before: Document) -> None:
        """A policy that posts today's list goes on doing so when that list is changed."""
        old, new = before.get(*CURRENT), self.document.get(*CURRENT)
        for name in self.document.table("policies") if old and new and old != new else ():
            posted = self.document.get("policies", name, "prices")
            is_same = (file_named(posted) or posted) == (file_named(old) or old)
            if is_same and posted == before.get("policies", name, "prices"):
                self.set(("policies", name, "prices"), new)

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
        lists = {
            name: self.prices_of((*RIVALS, name, "prices")) for name in self.names_under(RIVALS)
        }
        absent = set(self.absent)
        return {item: name for name in lists for item in lists[name] if item not in absent}

    @property
    def absent(self) -> list[str]:
        """The items that the tables once had, and for now do not."""
        return sorted(self._items_seen.difference(self.facts.items))

    @property
    def deals(self) -> list[str]:
        """The names of our deals, which have prices as items do."""
        return list(self.document.table("market", "deals"))

    @property
    def discounts(self) -> dict[str, str]:
        """The segment of each discount, by the name that it has in a price list."""
        return {discount_name(segment): segment for segment in self.document.table(*DISCOUNTS)}

    @property
    def stocks(self) -> list[str]:
        """The items and resources that must last the season."""
        return list(self.by_item((*SEASON, "stock")))

    @property
    def items(self) -> list[str]:
        """Our own items."""
        theirs = self.owners
        return [item for item in self.facts.items if item not in theirs]

    @property
    def in_force(self) -> Document:
        """The document without what it keeps for items that are, for now, not ours."""
        return self.in_force_with(())

    @property
    def saved(self) -> Document:
        """The document in force, which any command takes, with the rest tucked away in it."""
        return names.with_aside(self.document, self.in_force, [*self.absent, *self.owners])

    def in_force_with(self, coming: Collection[str]) -> Document:
        """The document in force, were some absent items to come back."""
        absent = [item for item in self.absent if item not in coming]
        document = names.set_aside(self.document, absent, self.owners)
        for name in document.table(*RIVALS):
            if document.get(*RIVALS, name, "prices") == {} and name not in self.given_under(RIVALS):
                document = document.set((*RIVALS, name), None)  # it has no items yet
        return document

    def market(self, *others: Key, coming: Collection[str] = ()) -> Document | None:
        """The part in force that gives the market, with other keys; None if the tables do not."""
        if not self.read():
            return None
        return self.in_force_with(coming).only(("market",), METHOD, *others)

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
        measures = {(priced.measure, priced.span) for priced in plans}
        return plans[0] if len(plans) == 2 and len(measures) == 1 else None
