"""Choice tasks and purchase panels: a row per respondent, task and alternative."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from envysim.errors import InputError, unknown
from envysim.studies.attributes import Attribute, read_attributes
from envysim.studies.columns import OFFERED, RECEIPTS, People, StudyColumns, is_constant
from envysim.studies.tasks import Floats, Indices, Tasks
from envysim.studies.wide import unpivot
from envysim.tables import roles
from envysim.tables.columns import Flags, filled
from envysim.tables.kinds import marks_tasks
from envysim.tables.numbers import is_missing, looks_numeric
from envysim.tables.roles import truth_of
from envysim.tables.table import Table
from envysim.tables.words import counted, name_key, quoted, shown, word_key

__all__ = ["Choices", "read_choices"]

_ROLES = (roles.TASK, roles.ALTERNATIVE, roles.CHOSEN, roles.BUY, roles.NONE, roles.AVAILABLE)
_DAY = roles.DATE._replace(name="task")
_MAY_BE_ATTRIBUTE = ("source", "status", "time", "date")  # as well as a remark
_MOST_LEVELS = 20  # of such an attribute
_NEVER_BY_CHANCE = 40  # rows, none of which is chosen


@dataclass(frozen=True)
class Choices:
    """What was on offer, and what was chosen.

    Attributes:
        tasks: A column for each of the attributes' part-worths, one that marks "none", and price.
        item: The attribute that names the products of a panel, if any does.
        is_dual: Whether a choice that was then declined comes twice: without "none", and with it.
    """

    where: str
    people: People
    attributes: list[Attribute]
    tasks: Tasks
    is_panel: bool
    item: Attribute | None
    notes: list[str]
    is_dual: bool = False

    @property
    def is_product(self) -> Flags:
        """Which rows of `tasks` are not "none"."""
        return self.tasks.x[:, -2] == 0

    @property
    def has_none(self) -> bool:
        """Whether people could buy nothing."""
        return not self.is_product.all()


def read_choices(
    table: Table,
    *,
    is_panel: bool = False,
    categorical: Sequence[str] | str | None = None,
    unanswered: str | None = None,
    price_unit: float = 1.0,
    price_levels: Mapping[str, float] | None = None,
) -> Choices:
    """Read and check the tasks."""
    unpivot(table)
    rows = _Rows(table, [categorical] if isinstance(categorical, str) else categorical or ())
    rows.find_tasks(is_panel=is_panel)
    price = rows.read_prices(price_levels) * price_unit
    is_offered = rows.offered(price)
    is_none = rows.nones(price) & is_offered
    missing = is_offered & ~is_none & ~(price >= 0)
    for row in np.flatnonzero(missing & (rows.chosen | (price < 0) | (not is_panel)))[:1]:
        raise InputError(f"{table.place(row, rows.price_column)}: give a price of 0 or more.")
    how, task = unanswered or ("none" if is_panel else None), rows.task
    answered = rows.answered(how)
    is_product = is_offered & ~is_none & ~missing & (answered | (how == "none"))[task]
    walked_away = rows.declined | (np.bincount(task, rows.chosen & ~is_none) == 0)
    offers_none = (np.bincount(task, is_none) > 0) | rows.declined.any()
    offers_none |= how == "none" and not answered.all()
    offers_none &= walked_away[task[is_product]].any()
    rows.keep(is_product)
    attributes, x = read_attributes(table, rows.free, [*rows.categorical, *rows.items])
    x = np.column_stack([x, np.zeros(len(x)), price[is_product]])
    tasks, repeated = rows.tasks(x, offers_none)
    asked, person = np.unique(tasks.owner, return_inverse=True)
    item = next((a for a in attributes if a.name in map(table.label, rows.items[:1])), None)
    varied = quoted([*(a.name for a in attributes), table.label(rows.price_column)])
    read = (
        f"Read {table.where}: {counted(len(person) - repeated, 'trip' if is_panel else 'task')} of "
        f"{counted(len(asked), 'respondent')}, with {varied}."
    )
    found = attributes, replace(tasks, owner=person), is_panel, item, [read, *table.notes]
    return Choices(table.where, rows.respondents.take(asked), *found, is_dual=repeated > 0)


class _Rows(StudyColumns):
    """The rows of a long table of choices. The columns that stay free are the attributes.

    Attributes:
        task, owner, chosen: Each row's task and respondent, and whether it was chosen.
        declined: The tasks in which the respondent said that they would buy nothing.
        items: The attributes that name products.
    """

    def __init__(self, table: Table, categorical: Sequence[str]) -> None:
        super().__init__(table, (OFFERED, *_ROLES))
        self.categorical = [table.named(name) for name in categorical]

    def find_tasks(self, *, is_panel: bool) -> None:
        """Find who was offered which rows together, and what they chose."""
        table = self.table
        if (respondent := self.given(roles.RESPONDENT)) is not None:  # one task each
            self.free += (
                [] if self.headed(roles.TASK) else self.headed(roles.TASK, among=[respondent])
            )
        task = self.take(roles.TASK, self.has_repeats if len(self.headed(roles.TASK)) > 1 else None)
        task = self.take(_DAY) if task is None and is_panel else task
        position = self.take(roles.ALTERNATIVE)
        if task is None and not is_panel and len(table.header) < 4:
            raise InputError(
                f"{table.where} has too few columns for choices: respondent, task, chosen and "
                "price. For yes or no at a price, use demand_curve, or answers under "
                "[market.offers]."
            )
        wide = "If each row is a whole task, name the part that its prices' headers share."
        self.price_column = self.need(OFFERED, otherwise=wide)
        role = roles.CHOICE if self.headed(roles.CHOICE) else roles.CHOSEN
        places = set() if position is None else {*table.labels(position)[0]}

        def may_answer(column: int) -> bool:
            return self.is_yes_no(column) or {*table.labels(column)[0]} <= places

        test = None if self.headed(role) else may_answer
        answer = self.need(role, test, RECEIPTS * (is_panel or task is None))
        if task is None:
            task = self.need(roles.TASK, lambda column: marks_tasks(self, column, answer))
        alone = self.options.to_set("respondent", table.label(task))
        self.respondents, self.owner = self.people(None, f"If each task is another's, {alone}.")
        self._task_column, (names, code) = task, table.labels(task, "task")
        # Tasks are numbered by respondent, and then in the order of the file.
        _, first, number = np.unique(self.owner * len(names) + code, True, True)
        self.task = np.argsort(np.lexsort((first, self.owner[first])))[number]
        self.declined = np.zeros(len(first), dtype=bool)
        self.chosen = self._chosen(answer, position)
        self.items = self.headed(roles.ITEM)
        if position is not None and (is_panel or self._names_products(position)):
            self.free, self.items = [position, *self.free], [position, *self.items]

    def read_prices(self, levels: Mapping[str, float] | None) -> Floats:
        """Each row's price. `levels` has the amount of each code."""
        table = self.table
        if levels is None:
            remedy = "give each one's amount, as in price = { 1 = 40, 2 = 55, … }"
            price = self.prices([self.price_column], remedy)[:, 0]
        else:
            amounts = {name_key(level): amount for level, amount in levels.items()}
            texts, code = table.labels(self.price_column)
            for text in texts:
                if name_key(text) not in amounts and not _is_blank(text):
                    raise unknown("price level", text, levels, table.where)
            price = np.array([amounts.get(name_key(text), np.nan) for text in texts], float)[code]
        if not (price[~self.chosen] > 0).any():
            raise InputError(f"{table.where}: only what was bought has a price. {RECEIPTS}")
        return price

    def offered(self, price: Floats) -> Flags:
        """Which rows were on offer. What was not cannot have been chosen."""
        table, absent = self.table, np.zeros(len(price), dtype=bool)
        column = self.take(roles.AVAILABLE, lambda column: column not in self.categorical)
        others = {*self.free} - {*self.categorical, *self.headed(roles.BUY, roles.NONE)}
        for other in filter(self.is_yes_no, sorted(others)):
            self._question_flag(other, price > 0)
        if column is not None and (absent := table.passes(column, _says_no)).any():
            remedy = self._as_attribute(table.label(column))
            for row in np.flatnonzero(self.chosen & absent)[:1]:
                raise InputError(
                    f"{table.place(row, column)}: this was chosen, but is marked as not on offer. "
                    f"Correct it, or check what the choice stands for. {remedy}"
                )
            table.notes.append(
                f"Left out {counted(absent.sum(), 'alternative')} that "
                f"{shown(table.label(column))} marks as not on offer. {remedy}"
            )
        return ~absent

    def nones(self, price: Floats) -> Flags:
        """The rows that are marked or called "none", or have neither a price nor an attribute."""
        table, is_free, is_marked = self.table, np.nan_to_num(price) == 0, self._marked_none(price)
        self._leave_out_constant(self.task)
        remarks = [column for column in self.free if self._is_remark(column)]
        self.leave_out(remarks, "as row numbers or remarks", self._as_attribute("NAME"))
        stated = {
            column: ~table.passes(column, lambda text: _is_blank(text) or self._says_none(text))
            for column in self.free
        }
        is_called = np.any([table.passes(column, self._says_none) for column in self.items], axis=0)
        is_called |= np.any([table.passes(c, self._is_none_label) for c in self.free], axis=0)
        is_none = is_marked | (is_free & (is_called | ~np.any([*stated.values()], axis=0)))
        odd = is_free & ~is_none
        naming = [column for column, rows in stated.items() if rows[odd].any()]
        if naming and self.options.none_label is None and 2 * odd.sum() > self.task.max():
            texts, code = table.labels(naming[0])
            is_one = all(is_constant(table.labels(c)[1][odd], 0 * code[odd]) for c in naming)
            if is_one and np.array_equal(code == code[odd][0], odd):
                name, text = table.label(naming[0]), texts[code[odd][0]]
                option = ("none", name) if truth_of(text) else ("none_label", text)
                raise InputError(
                    f"{table.place(int(odd.argmax()), naming[0])}: {shown(text)} has no price, and "
                    "is always the same. If that is buying nothing, "
                    f"{self.options.to_set(*option)}. If it is a free product, "
                    f"{self.options.to_set('none_label', '')}."
                )
        return is_none

    def answered(self, how: str | None) -> Flags:
        """Which tasks have an answer. `how` says what becomes of the others."""
        choices = np.maximum(np.bincount(self.task, self.chosen), self.declined)
        if (choices > 1).any():
            raise InputError(
                f"{self._first_of(choices > 1)} has more than one choice. Mark one row in each "
                "task; for two purchases, repeat the task under another number."
            )
        if not choices.all():
            option = partial(self.options.to_set_beside, "unanswered")
            if how is None:
                raise InputError(
                    f"{self._first_of(choices == 0)} has no choice. Mark one row. If that means "
                    f"buying nothing, {option('none')}. To leave such tasks out, {option('skip')}."
                )
            fate = "count as buying nothing" if how == "none" else "are left out"
            self.table.notes.append(
                f"{counted(np.sum(choices == 0), 'task')} without a choice {fate}."
            )
        return choices == 1

    def keep(self, rows: Flags) -> None:
        """Keep the products. Where each stands alone, any variation tells them apart."""
        self.table.keep(rows)
        self.task, self.owner, self.chosen = self.task[rows], self.owner[rows], self.chosen[rows]
        self._leave_out_constant(self.task if np.bincount(self.task).max() > 1 else 0 * self.task)

    def tasks(self, x: Floats, offers_none: Flags) -> tuple[Tasks, int]:
        """The products' rows and a row for each "none", in order; and how many tasks come twice.

        A choice that is then declined ranks "none" above it, and it above the rest. That ranking
        has the likelihood of two tasks (the exploded logit): one without "none", and one with it.
        """
        size = len(self.declined)
        is_ranked = self.declined & (np.bincount(self.task, self.chosen, size) > 0)
        again = (is_ranked := is_ranked & (np.bincount(self.task, None, size) > 1))[self.task]
        task = np.append(2 * self.task + 1, 2 * self.task[again])
        chosen = np.append(self.chosen & ~self.declined[self.task], self.chosen[again])
        kept, first = np.unique(task, return_index=True)
        extra = offers_none[kept // 2] & (kept % 2 == 1)
        none = np.zeros((extra.sum(), x.shape[1]))
        none[:, -2] = 1
        chosen = np.append(chosen, (np.bincount(task, chosen)[kept] == 0)[extra])
        order = np.argsort(task := np.append(task, kept[extra]), kind="stable")
        sizes, owner = np.bincount(task)[kept], np.append(self.owner, self.owner[again])[first]
        choice = np.flatnonzero(chosen[order]) - (np.cumsum(sizes) - sizes)
        if sizes.max() < 2:
            raise InputError(f"{self.table.where}: no task has two alternatives. {RECEIPTS}")
        tasks = Tasks(np.vstack([x, x[again], none])[order], sizes, choice, owner)
        return tasks.where(sizes > 1), int(is_ranked.sum())

    def _question_flag(self, column: int, is_priced: Flags) -> None:
        """A yes or no that foretells the choice is no attribute."""
        table, name, to_set = self.table, self.table.label(column), self.options.to_set
        yes, no = (table.passes(column, test) & is_priced for test in (truth_of, _says_no))
        if yes.sum() >= _NEVER_BY_CHANCE and self.chosen[yes].all():
            raise InputError(
                f"{table.where}: {shown(name)} says yes only for what was chosen. If it says "
                f"whether they would buy their choice (a dual response), {to_set('buy', name)}. "
                f"{self._as_attribute(name)}"
            )
        if no.sum() >= _NEVER_BY_CHANCE and not self.chosen[no].any():
            raise InputError(
                f"{table.where}: nothing is ever chosen where {shown(name)} says no. If it says "
                f"what was on offer, {to_set('available', name)}. {self._as_attribute(name)}"
            )

    def _chosen(self, column: int, position: int | None) -> Flags:
        """A column of yes and no; or one that names the choice, on a task's first row or on all."""
        table, task = self.table, self.task
        texts, code = table.labels(column)
        order, sizes = np.argsort(task, kind="stable"), np.bincount(task)
        starts = np.cumsum(sizes) - sizes
        place = np.argsort(order) - starts[task]
        is_named = any(truth_of(text) is None and not is_missing(text) for text in texts)
        is_on_first = (
            is_named and not self.options.yes and table.passes(column, _is_blank)[place > 0].all()
        )
        if sizes.max() == 1 or len(texts) == 1 or not (is_on_first or is_constant(code, task)):
            return self.yes_or_no([column])[0][:, 0]
        places = [str(number + 1) for number in range(sizes.max())], place
        names, own = places if position is None else table.labels(position)
        meant = self._numbered([name for name in names if name], {*map(_label, texts)})
        answers = np.array([meant.get(_label(text), _label(text)) for text in texts])
        answers = answers[code[order[starts]]][task]
        chosen = (np.array([*map(_label, names)])[own] == answers) & (answers != "")
        self.declined = table.passes(column, self._says_none)[order[starts]]
        self.declined &= np.bincount(task, chosen) == 0
        return chosen

    def _numbered(self, names: list[str], answers: set[str]) -> dict[str, str]:
        """The alternative that each number stands for, where the answers do not use their names."""
        to_set, listed = self.options.to_set, self.options.alternatives or names
        numbers, labels = set(filter(str.isdecimal, answers)), [*map(_label, listed)]
        start = 0 if "0" in numbers - {*labels} and str(len(listed)) not in numbers else 1
        if not self.options.alternatives:
            if not numbers - {"0"} or (start and numbers & {*labels}):
                return {}
            if start == 0:
                raise InputError(
                    f"{self.table.where}: the choices count from 0. Say what they stand for, in "
                    f"that order: {to_set('alternatives', names)}."
                )
            self.table.notes.append(
                f"Took the choices 1, 2, … for {quoted(names)}. For another order, "
                f"{to_set('alternatives', ['NAME', '…'])}."
            )
        return {str(number): label for number, label in enumerate(labels, start)}

    def _marked_none(self, price: Floats) -> Flags:
        """The rows that a column marks as "none". In a dual response it speaks of whole tasks."""
        table, task = self.table, self.task

        def is_by_task(column: int) -> bool:
            given = filled(table.cells(column))
            is_on_chosen = self.chosen[table.passes(column, truth_of)].all()
            return bool(is_on_chosen) or is_constant(table.labels(column)[1][given], task[given])

        buy, marker = self.take(roles.BUY, is_by_task), self.take(roles.NONE)
        if (column := marker if buy is None else buy) is not None:
            yes, given = (flags[:, 0] for flags in self.yes_or_no([column]))
            yeses, answers = np.bincount(task, yes), np.bincount(task, given)
            if buy is None and (not (price[yes] > 0).any() or np.all(yeses == 1)):
                return yes
            self.declined |= yeses > 0 if buy is None else (yeses == 0) & (answers > 0)
            table.notes.append(
                f"Took {shown(table.label(column))} for the second answer of a dual response: in "
                f"{counted(self.declined.sum(), 'task')}, the respondent would not buy their "
                "choice."
            )
        return np.zeros(len(task), dtype=bool)

    def _is_none_label(self, text: str) -> bool:
        return bool(text) and name_key(text) == name_key(self.options.none_label or "")

    def _says_none(self, text: str) -> bool:
        return self._is_none_label(text) or roles.NONE.is_headed(text.partition(":")[0])

    def _names_products(self, column: int) -> bool:
        """Whether the column of alternatives holds brands, say, and not places on a screen."""
        texts = [
            text for text in self.table.labels(column)[0] if text and not self._says_none(text)
        ]
        is_serial = len(texts) > 10 * np.bincount(self.task).max()
        return not is_serial and not all(map(roles.POSITION.fullmatch, texts))

    def _is_remark(self, column: int) -> bool:
        """The cells decide: a time may be a delivery's, and a row a seat's."""
        name = self.table.header[column]
        is_serial = not name or (roles.INDEX.is_headed(name) and not self.has_repeats(column))
        is_text = roles.REMARK.is_headed(name) and self.has_names(column)
        if is_text and word_key(name) in _MAY_BE_ATTRIBUTE:
            is_text = len(self.table.labels(column)[0]) > _MOST_LEVELS
        return (is_serial or is_text) and column not in self.categorical

    def _leave_out_constant(self, group: Indices) -> None:
        table, remedy = self.table, "To value it, vary it in a study."
        free = self.free if np.bincount(group).max() > 1 else []
        same = [column for column in free if is_constant(table.labels(column)[1], group)]
        by_task = [c for c in same if not is_constant(table.labels(c)[1], self.owner)]
        if answers := [table.label(column) for column in by_task if self.is_yes_no(column)]:
            buy = self.options.to_set("buy", answers[0] if len(answers) == 1 else "NAME")
            remedy += f" If it says whether they would buy their choice (a dual response), {buy}."
        self.leave_out(same, "since what never varies within a task shows no worth", remedy)

    def _as_attribute(self, name: str) -> str:
        listed = [*map(self.table.label, self.categorical), name]
        return f"If it is an attribute, {self.options.to_set_beside('categorical', listed)}."

    def _first_of(self, wanted: Flags) -> str:
        row = int(wanted[self.task].argmax())
        name = shown(self.table.cells(self._task_column)[row].as_py())
        person = shown(self.respondents.names[self.owner[row]])
        others = f", like {counted(wanted.sum() - 1, 'other')}," if wanted.sum() > 1 else ""
        return f"{self.table.place(row)}: task {name} of respondent {person}{others}"


def _label(text: str) -> str:
    """What "Alt 2", "choice2" and "2.0" share."""
    found = roles.POSITION.fullmatch(text)
    return word_key(found[1] if found else text)


def _says_no(text: str) -> bool:
    return truth_of(text) is False


def _is_blank(text: str) -> bool:
    is_zero = looks_numeric(text) and not re.search("[1-9]", text)
    return is_zero or is_missing(text) or _says_no(text)
