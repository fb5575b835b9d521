"""Choice tasks and purchase panels: a row per respondent, task and alternative."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from envysim.errors import InputError, unknown
from envysim.studies.attributes import Attribute, read_attributes
from envysim.studies.columns import OFFERED, RECEIPTS, People, StudyColumns, is_constant
from envysim.studies.tasks import Floats, Indices, Tasks
from envysim.studies.wide import unpivot
from envysim.tables.columns import Flags, filled
from envysim.tables.kinds import marks_tasks
from envysim.tables.numbers import is_missing, looks_numeric
from envysim.tables.roles import (
    ALTERNATIVE,
    AVAILABLE,
    BUY,
    CHOICE,
    CHOSEN,
    DATE,
    INDEX,
    ITEM,
    NONE,
    POSITION,
    TASK,
    truth_of,
)
from envysim.tables.table import Table
from envysim.tables.vocabulary import is_remark
from envysim.tables.words import counted, name_key, quoted, shown, word_key

__all__ = ["Choices", "read_choices"]

_ROLES = (TASK, ALTERNATIVE, OFFERED, CHOSEN, BUY, NONE, AVAILABLE)
_MAY_BE_ATTRIBUTE = ("source", "status")  # as well as a remark
_MOST_CODES = 9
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
    columns = StudyColumns(table, _ROLES)
    task_column, position, price_column, chosen_column = _needed_columns(columns, is_panel=is_panel)
    alone = table.options.to_set("respondent", table.label(task_column))
    people, owner = columns.people(otherwise=f"If each task is another person's, {alone}.")
    names, code = table.labels(task_column, "task")
    task = _numbered(owner * len(names) + code, owner)
    chosen, declined = _chosen(columns, chosen_column, position, task)
    price = _prices(table, price_column, price_levels) * price_unit
    if not (price[~chosen] > 0).any():
        raise InputError(f"{table.where}: only what was bought has a price. {RECEIPTS}")
    listed = [categorical] if isinstance(categorical, str) else categorical or ()
    forced = [table.named(name) for name in listed]
    is_offered = _offered(columns, chosen, price, forced)
    if position is not None and _names_products(columns, position, task, is_panel):
        columns.free.insert(0, position)
    items = [c for c in columns.free if c == position or c in columns.headed(ITEM)]
    is_marked, second = _second_answers(columns, task, chosen, price)
    declined |= second
    _leave_out_others(columns, task, forced)
    is_none = (is_marked | _is_none(columns, task, price, items, is_marked)) & is_offered
    missing = is_offered & ~is_none & ~(price >= 0)
    for row in np.flatnonzero(missing & (chosen | (price < 0) | (not is_panel)))[:1]:
        raise InputError(f"{table.place(row, price_column)}: give a price of 0 or more.")
    how = unanswered or ("none" if is_panel else None)
    answered = _answered(table, task, chosen, declined, how, (people.names, owner), (names, code))
    is_product = is_offered & ~is_none & ~missing & (answered | (how == "none"))[task]
    walked_away = declined | (np.bincount(task, chosen & ~is_none) == 0)
    offers_none = (np.bincount(task, is_none) > 0) | declined.any()
    offers_none |= how == "none" and not answered.all()
    offers_none &= walked_away[task[is_product]].any()
    table.keep(is_product)
    task, owner = task[is_product], owner[is_product]
    chosen, price = chosen[is_product], price[is_product]
    _leave_out_constant(columns, task if np.bincount(task).max() > 1 else 0 * task)
    attributes, x = read_attributes(table, columns.free, [*forced, *items])
    x = np.column_stack([x, 0 * price, price])
    tasks, asked, count = _tasks(table, x, task, owner, chosen, offers_none, declined)
    item = next((a for a in attributes if items and a.name == table.label(items[0])), None)
    varied = quoted([*(a.name for a in attributes), table.label(price_column)])
    read = (
        f"Read {table.where}: {counted(count, 'trip' if is_panel else 'task')} of "
        f"{counted(tasks.people, 'respondent')}, with {varied}."
    )
    found = attributes, tasks, is_panel, item, [read, *table.notes], count < len(tasks.sizes)
    return Choices(table.where, people.take(asked), *found)


def _needed_columns(columns: StudyColumns, *, is_panel: bool) -> tuple[int, int | None, int, int]:
    """The task, the alternative if any column gives it, the price, and what was chosen."""
    table = columns.table
    task = columns.take(TASK, columns.has_repeats if len(columns.headed(TASK)) > 1 else None)
    task = columns.take(DATE._replace(name="task")) if task is None and is_panel else task
    position = columns.take(ALTERNATIVE)
    if task is None and not is_panel and len(table.header) < 4:
        raise InputError(
            f"{table.where} has too few columns for choices: respondent, task, chosen and price. "
            "For yes or no at a price, use demand_curve, or answers under [market.offers]."
        )
    wide = "If each row is a whole task, name the part that its prices' headers share."
    price = columns.need(OFFERED, otherwise=wide)
    role = CHOICE if columns.headed(CHOICE) else CHOSEN
    is_named = columns.headed(role) or columns.given(role) is not None
    chosen = columns.need(
        role, None if is_named else columns.is_yes_no, RECEIPTS * (is_panel or task is None)
    )
    if task is None:
        task = columns.need(TASK, lambda column: marks_tasks(columns, column, chosen))
    return task, position, price, chosen


def _numbered(keys: Indices, owner: Indices) -> Indices:
    """Numbers for the keys, by respondent and then in the order of the file."""
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    return np.argsort(np.lexsort((first, owner[first])))[number]


def _chosen(
    columns: StudyColumns, column: int, position: int | None, task: Indices
) -> tuple[Flags, Flags]:
    """The chosen rows, and the tasks whose answer is "none" in words.

    The column holds yes and no; or it names the choice, on a task's first row or on all.
    """
    table, to_set = columns.table, columns.options.to_set
    texts, code = table.labels(column)
    order, sizes = np.argsort(task, kind="stable"), np.bincount(task)
    first = order[np.cumsum(sizes) - sizes]
    is_blank = np.array([text in ("0", "0.0") or is_missing(text) for text in texts])[code]
    is_blank[first] = True
    is_first_only = is_blank.all() and any(truth_of(t) is None and not is_missing(t) for t in texts)
    if sizes.max() == 1 or not (is_first_only or is_constant(code, task)) or len(texts) == 1:
        return columns.yes_or_no([column])[0][:, 0], np.zeros(len(sizes), dtype=bool)
    answers = np.array([_label(text) for text in texts])[code[first]]
    declined = np.array([_says_none(columns, text) for text in texts])[code[first]]
    place = (np.argsort(order) - (np.cumsum(sizes) - sizes)[task] + 1).astype(str)
    names, own = (
        table.labels(position) if position is not None else (place.tolist(), np.arange(len(task)))
    )
    labels = np.array([_label(name) for name in names])[own]
    numbers = {answer for answer in answers.tolist() if answer.isdecimal()}
    if numbers and (columns.options.alternatives or not numbers & {*labels.tolist()}):
        listed = list(columns.options.alternatives) or [name for name in names if name]
        start = 0 if "0" in numbers and str(len(listed)) not in numbers else 1
        reading = f"{table.where}: took the choices {start}, {start + 1}, … for {quoted(listed)}"
        if not columns.options.alternatives:
            if start == 0:
                raise InputError(
                    f"{table.where}: the choices count from 0. Say what they stand for, in that "
                    f"order: {to_set('alternatives', listed)}."
                )
            table.notes.append(
                f"{reading}. For another order, {to_set('alternatives', ['NAME', '…'])}."
            )
        meant = {str(number): _label(name) for number, name in enumerate(listed, start)}
        answers = np.array([meant.get(answer, answer) for answer in answers.tolist()])
    chosen = labels == answers[task]
    return chosen, declined & (np.bincount(task, chosen) == 0)


def _label(text: str) -> str:
    """What "Alt 2", "choice2" and "2.0" share."""
    found = POSITION.fullmatch(text.removesuffix(".0"))
    return word_key(found[1] if found else text)


def _says_none(columns: StudyColumns, text: str) -> bool:
    label = columns.options.none_label
    return NONE.is_headed(text.partition(":")[0]) or bool(
        label and name_key(text) == name_key(label)
    )


def _prices(table: Table, column: int, levels: Mapping[str, float] | None) -> Floats:
    if levels is not None:
        amounts = {name_key(level): amount for level, amount in levels.items()}
        texts, code = table.labels(column)
        for text in texts:
            if name_key(text) not in amounts and not (is_missing(text) or text == "0"):
                raise unknown("price level", text, levels, table.where)
        return np.array([amounts.get(name_key(text), np.nan) for text in texts], dtype=float)[code]
    price = table.matrix([column])[:, 0]
    tested = np.unique(price[price > 0])
    if 1 < len(tested) <= _MOST_CODES and np.array_equal(tested, np.arange(len(tested)) + 1):
        table.notes.append(
            f"Took the prices 1 to {len(tested)} of {table.where} for money. If they are codes for "
            "levels, give each one's amount, as in price = { 1 = 40, 2 = 55, … }."
        )
    return price


def _offered(columns: StudyColumns, chosen: Flags, price: Floats, forced: list[int]) -> Flags:
    """Which rows were on offer. What was not cannot have been chosen."""
    table, options = columns.table, columns.options

    def as_attribute(column: int) -> str:
        listed = [*map(table.label, [*forced, column])]
        return f"If it is an attribute, {options.to_set_beside('categorical', listed)}."

    def is_no(column: int) -> Flags:
        texts, code = table.labels(column)
        return np.array([truth_of(text) is False for text in texts])[code]

    if (column := columns.take(AVAILABLE, lambda column: column not in forced)) is None:
        for other in {*columns.free} - {*forced, *columns.headed(BUY, NONE)}:
            rows = is_no(other) & (price > 0)
            if (
                rows.sum() >= _NEVER_BY_CHANCE
                and columns.is_yes_no(other)
                and not chosen[rows].any()
            ):
                name = table.label(other)
                raise InputError(
                    f"{table.where}: nothing is ever chosen where {shown(name)} says no. If it "
                    f"says what was on offer, {options.to_set('available', name)}. "
                    f"{as_attribute(other)}"
                )
        return np.ones(len(table), dtype=bool)
    for row in np.flatnonzero(chosen & (absent := is_no(column)))[:1]:
        raise InputError(
            f"{table.place(row, column)}: this was chosen, but is marked as not on offer. Correct "
            f"it, or check what the choice stands for. {as_attribute(column)}"
        )
    if absent.any():
        table.notes.append(
            f"Left out {counted(absent.sum(), 'alternative')} that {shown(table.label(column))} "
            f"marks as not on offer. {as_attribute(column)}"
        )
    return ~absent


def _second_answers(
    columns: StudyColumns, task: Indices, chosen: Flags, price: Floats
) -> tuple[Flags, Flags]:
    """The rows that a column marks as "none"; or, in a dual response, the declined tasks."""
    table, unmarked = columns.table, np.zeros(len(task), dtype=bool)
    nobody = np.zeros(task.max() + 1, dtype=bool)

    def is_by_task(column: int) -> bool:
        (texts, code), given = table.labels(column), filled(table.cells(column))
        is_on_chosen = chosen[np.array([bool(truth_of(text)) for text in texts])[code]].all()
        return is_constant(code[given], task[given]) or is_on_chosen

    buy, marker = columns.take(BUY, is_by_task), columns.take(NONE)
    if (column := marker if buy is None else buy) is None:
        return unmarked, nobody
    yes, given = (flags[:, 0] for flags in columns.yes_or_no([column]))
    if buy is None and (not (price[yes] > 0).any() or np.all(np.bincount(task, yes) == 1)):
        return yes, nobody
    said_yes = np.bincount(task, yes) > 0
    declined = said_yes if buy is None else ~said_yes & (np.bincount(task, given) > 0)
    table.notes.append(
        f"Took {shown(table.label(column))} for the second answer of a dual response: in "
        f"{counted(declined.sum(), 'task')}, the respondent would not buy what they chose."
    )
    return unmarked, declined


def _names_products(columns: StudyColumns, column: int, task: Indices, is_panel: bool) -> bool:
    """Whether the column of alternatives holds brands, say, and not places on a screen."""
    texts = [t for t in columns.table.labels(column)[0] if t and not _says_none(columns, t)]
    is_serial = len(texts) > 10 * np.bincount(task).max()
    return is_panel or not (is_serial or all(map(POSITION.fullmatch, texts)))


def _leave_out_others(columns: StudyColumns, task: Indices, forced: list[int]) -> None:
    """Row numbers, remarks, and what describes the respondent or the task are no attributes."""
    header, options = columns.table.header, columns.options
    _leave_out_constant(columns, task)
    others = [
        column
        for column in {*columns.free} - {*forced}
        if not header[column]
        or (INDEX.is_headed(header[column]) and not columns.has_repeats(column))
        or (
            is_remark(header[column])
            and columns.has_names(column)
            and word_key(header[column]) not in _MAY_BE_ATTRIBUTE
        )
    ]
    keep = f"For an attribute, {options.to_set_beside('categorical', ['NAME'])}."
    columns.leave_out(sorted(others), "as row numbers or remarks", keep)


def _leave_out_constant(columns: StudyColumns, group: Indices) -> None:
    if np.bincount(group).max() > 1:
        table = columns.table
        same = [column for column in columns.free if is_constant(table.labels(column)[1], group)]
        remedy = "To value it, vary it in a study."
        if answers := list(filter(columns.is_yes_no, same)):
            buy = table.options.to_set(
                "buy", table.label(answers[0]) if len(answers) == 1 else "NAME"
            )
            remedy += f" If it says whether they would buy their choice (a dual response), {buy}."
        columns.leave_out(
            same, "since what never varies within a task has no worth that choices can show", remedy
        )


def _is_none(
    columns: StudyColumns, task: Indices, price: Floats, items: list[int], is_marked: Flags
) -> Flags:
    """The rows without a price that have no attribute either, or are called "none"."""
    table, is_free = columns.table, np.nan_to_num(price) == 0
    stated, is_called = np.zeros((len(task), len(columns.free)), dtype=bool), np.zeros_like(is_free)
    for number, column in enumerate(columns.free):
        texts, code = table.labels(column)
        says_none = np.array([_says_none(columns, text) for text in texts])
        is_zero = [looks_numeric(text) and not re.search("[1-9]", text) for text in texts]
        is_blank = says_none | is_zero | [is_missing(t) or truth_of(t) is False for t in texts]
        stated[:, number] = ~is_blank[code]
        is_called |= says_none[code] & (column in items)
    is_none = is_free & (is_called | ~stated.any(axis=1))
    odd = is_free & ~is_none & ~is_marked
    naming = [column for column, own in zip(columns.free, stated[odd].T, strict=True) if own.any()]
    if len(naming) == 1 and columns.options.none_label is None and 2 * odd.sum() > task.max():
        texts, code = table.labels(naming[0])
        if len(set(code[odd])) == 1 and code[odd][0] not in code[~odd]:
            name, text = table.label(naming[0]), texts[code[odd][0]]
            option = ("none", name) if truth_of(text) else ("none_label", text)
            raise InputError(
                f"{table.place(int(odd.argmax()), naming[0])}: {shown(text)} has no price and no "
                f"other attribute. If that is buying nothing, {table.options.to_set(*option)}. If "
                f"it is a free product, {table.options.to_set('none_label', '')}."
            )
    return is_none


def _answered(
    table: Table,
    task: Indices,
    chosen: Flags,
    declined: Flags,
    how: str | None,
    *keys: tuple[list[str], Indices],
) -> Flags:
    """Which tasks have a choice."""
    choices = np.maximum(np.bincount(task, chosen).astype(int), declined)

    def first_of(wanted: Flags) -> str:
        row = int(wanted[task].argmax())
        person, name = (shown(names[code[row]]) for names, code in keys)
        others = f", like {counted(wanted.sum() - 1, 'other')}," if wanted.sum() > 1 else ""
        return f"{table.place(row)}: task {name} of respondent {person}{others}"

    if (choices > 1).any():
        raise InputError(
            f"{first_of(choices > 1)} has more than one choice. Mark one row in each task; for "
            "two purchases, repeat the task under another number."
        )
    if not choices.all():
        if how is None:
            raise InputError(
                f"{first_of(choices == 0)} has no choice. Mark one row. If that means buying "
                f"nothing, {table.options.to_set_beside('unanswered', 'none')}. To leave such "
                f"tasks out, {table.options.to_set_beside('unanswered', 'skip')}."
            )
        fate = "count as buying nothing" if how == "none" else "are left out"
        table.notes.append(f"{counted((choices == 0).sum(), 'task')} without a choice {fate}.")
    return choices == 1


def _tasks(
    table: Table,
    x: Floats,
    task: Indices,
    owner: Indices,
    chosen: Flags,
    offers_none: Flags,
    declined: Flags,
) -> tuple[Tasks, Indices, int]:
    """The products' rows and a row for each "none"; the respondents who remain; the tasks' number.

    A choice that is then declined ranks "none" above it, and it above the rest. The likelihood of
    that ranking is that of two tasks (Brazell and others, 2006): one without "none", one with it.
    """
    is_ranked = np.zeros_like(declined)
    is_ranked[task[chosen]] = True
    is_ranked &= declined & (np.bincount(task, minlength=len(declined)) > 1)
    again = is_ranked[task]
    x, owner = np.vstack([x, x[again]]), np.append(owner, owner[again])
    chosen = np.append(chosen & ~declined[task], chosen[again])
    task = np.append(2 * task + 1, 2 * task[again])
    offers_none = np.column_stack([np.zeros_like(offers_none), offers_none]).ravel()
    kept, first = np.unique(task, return_index=True)
    extra = offers_none[kept]
    none = np.zeros((extra.sum(), x.shape[1]))
    none[:, -2] = 1
    chosen = np.append(chosen, (np.bincount(task, chosen)[kept] == 0)[extra])
    task = np.append(task, kept[extra])
    order = np.argsort(task, kind="stable")
    sizes = np.bincount(task)[kept]
    choice = np.flatnonzero(chosen[order]) - (np.cumsum(sizes) - sizes)
    tasks = Tasks(np.vstack([x, none])[order], sizes, choice, owner[first]).where(sizes > 1)
    if not len(tasks.sizes):
        raise InputError(f"{table.where}: no task has two alternatives. {RECEIPTS}")
    asked, person = np.unique(tasks.owner, return_inverse=True)
    return (
        Tasks(tasks.x, tasks.sizes, tasks.choice, person),
        asked,
        len(person) - int(is_ranked.sum()),
    )
