"""Choice tasks and purchase panels: a row per respondent, task and alternative."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from envysim.errors import InputError
from envysim.studies.attributes import Attribute, read_attributes
from envysim.studies.columns import (
    Columns,
    People,
    labels,
    numbers,
    says_none,
    study_role,
    to_set_key,
    truth_of,
    yes_or_no,
)
from envysim.studies.tasks import Floats, Indices, Tasks
from envysim.tables.columns import Flags
from envysim.tables.numbers import is_missing, looks_numeric
from envysim.tables.table import Table
from envysim.tables.words import counted, is_remark, quoted, shown, word_key

__all__ = ["RECEIPTS", "Choices", "has_tasks", "read_choices"]

_POSITION = re.compile(r"(?:(?:alt|alternative|concept|option|profile|card)[ _]?)?(?:\d+|[a-z])")
_DATES = ("date", "day", "week", "time", "timestamp", "period")
RECEIPTS = (
    "Receipts cannot tell how demand changes with price: they lack the prices of what was not "
    "bought. Give a row for each product on the shelf on each trip, with respondent, trip, "
    "product, price and chosen (1 or 0)."
)


@dataclass(frozen=True)
class Choices:
    """What was on offer, and what was chosen.

    Attributes:
        tasks: A column for each of the attributes' part-worths, one that marks "none", and price.
        item: The attribute that names the products of a panel, if any does.
    """

    where: str
    people: People
    attributes: list[Attribute]
    tasks: Tasks
    is_panel: bool
    item: Attribute | None
    notes: list[str]

    @property
    def is_product(self) -> Flags:
        """Which rows of `tasks` are not "none"."""
        return self.tasks.x[:, -2] == 0

    @property
    def has_none(self) -> bool:
        """Whether people could buy nothing."""
        return not self.is_product.all()


def has_tasks(table: Table) -> bool:
    """Whether rows are grouped into tasks, and so are not single offers."""
    columns = Columns(table)
    if (task := columns.take("task")) is None:
        return False
    respondent, code = columns.take("respondent"), labels(table, task)[1]
    owner = 0 if respondent is None else labels(table, respondent)[1]
    return len(np.unique(owner * len(table) + code)) < len(table)


def read_choices(
    table: Table,
    *,
    is_panel: bool = False,
    categorical: Sequence[str] | str | None = None,
    unanswered: str | None = None,
    price_unit: float = 1.0,
) -> Choices:
    """Read and check the tasks."""
    columns = Columns(table)
    task_column, position = columns.take("task"), columns.take("alternative")
    dated = [column for column in columns.free if word_key(table.header[column]) in _DATES]
    if task_column is None and is_panel and len(dated) == 1:
        task_column = columns.free.pop(columns.free.index(dated[0]))
    if task_column is None and not is_panel and len(table.header) < 4:
        raise InputError(
            f"{table.where} has too few columns for choices: respondent, task, chosen and price. "
            "For yes or no at a price, use demand_curve, or answers under [market.offers]."
        )
    wide = [name for name in table.header.values() if re.search("(?i)price", name)]
    if len(wide) > 1 and not columns.headed("price") and not getattr(table.options, "price", None):
        raise InputError(
            f"{table.where} has a price for each product in one row, in {quoted(wide)}. Unpivot it "
            "to a row per respondent, task and product, with the columns price and chosen."
        )
    price_column = columns.need("price", "is the price")
    has_chosen = columns.headed("chosen") or getattr(table.options, "chosen", None)
    if not has_chosen and (is_panel or task_column is None):
        raise InputError(f"{table.where}: no column says what was chosen. {RECEIPTS}")
    chosen_column = columns.need("chosen", "says what was chosen")
    if task_column is None:
        task_column = columns.need("task", "says which rows were on offer together")
    people, owner = columns.people(columns.need("respondent", "names the respondents"))
    names, code = labels(table, task_column, "task")
    task = _numbered(owner * len(names) + code, owner)
    chosen = _chosen(table, chosen_column, position, task)
    price = numbers(table, [price_column])[:, 0] * price_unit
    _refuse_receipts(table, chosen, price)
    listed = [categorical] if isinstance(categorical, str) else categorical or ()
    forced = [table.named(name) for name in listed]
    if position is not None and _names_products(table, position, task, is_panel):
        columns.free.insert(0, position)
    items = [c for c in columns.free if c == position or c in columns.headed("item")]
    marker = columns.take("none")
    used = _attribute_columns(table, columns.free, task)
    is_none = _is_none(table, used, price, marker)
    missing = ~is_none & ~(price >= 0)
    for row in np.flatnonzero(missing & (chosen | (price < 0) | (not is_panel)))[:1]:
        raise InputError(f"{table.place(row, price_column)}: give a price of 0 or more.")
    how = unanswered or ("none" if is_panel else None)
    answered = _answered(table, task, chosen, how, (people.names, owner), (names, code))
    is_product = ~is_none & ~missing & (answered | (how == "none"))[task]
    walked_away = np.bincount(task, chosen & ~is_none) == 0
    offers_none = np.bincount(task, is_none) > 0
    if how == "none" and not answered.all():
        offers_none[:] = True
    if not walked_away[task[is_product]].any():
        offers_none[:] = False
    table.keep(is_product)
    task, owner = task[is_product], owner[is_product]
    chosen, price = chosen[is_product], price[is_product]
    used = _varying(table, used, task)
    attributes, x = read_attributes(table, used, [*forced, *items])
    tasks, asked = _tasks(
        table, np.column_stack([x, 0 * price, price]), task, owner, chosen, offers_none
    )
    item = next((a for a in attributes if items and a.name == table.label(items[0])), None)
    varied = quoted([*(a.name for a in attributes), table.label(price_column)])
    read = (
        f"Read {table.where}: {counted(len(tasks.sizes), 'trip' if is_panel else 'task')} of "
        f"{counted(tasks.people, 'respondent')}, with {varied}."
    )
    return Choices(
        table.where, people.take(asked), attributes, tasks, is_panel, item, [read, *table.notes]
    )


def _numbered(keys: Indices, owner: Indices) -> Indices:
    """Numbers for the keys, by respondent and then in the order of the file."""
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    return np.argsort(np.lexsort((first, owner[first])))[number]


def _is_constant(code: Indices, group: Indices) -> bool:
    _, first, number = np.unique(group, return_index=True, return_inverse=True)
    return bool(np.all(code == code[first][number]))


def _chosen(table: Table, column: int, position: int | None, task: Indices) -> Flags:
    """A column of yes and no, or one that names the chosen alternative on each row of a task."""
    texts, code = labels(table, column)
    is_flag = all(truth_of(text) is not None or is_missing(text) for text in texts)
    if position is not None and not is_flag and _is_constant(code, task):
        names, own = labels(table, position)
        return np.array(texts)[code] == np.array(names)[own]
    return yes_or_no(table, column)[0]


def _refuse_receipts(table: Table, chosen: Flags, price: Floats) -> None:
    if not (price[~chosen] > 0).any():
        raise InputError(f"{table.where}: only what was bought has a price. {RECEIPTS}")


def _names_products(table: Table, column: int, task: Indices, is_panel: bool) -> bool:
    """Whether the column of alternatives holds brands, say, and not places on a screen."""
    texts = [text for text in labels(table, column)[0] if text and not says_none(text)]
    if is_panel:
        return True
    is_serial = len(texts) > 10 * np.bincount(task).max()
    return not is_serial and not all(_POSITION.fullmatch(text.casefold()) for text in texts)


def _attribute_columns(table: Table, free: list[int], task: Indices) -> list[int]:
    """Without row numbers, remarks, and what describes the respondent or the task."""
    names = {column: table.header[column] for column in free}
    other = [c for c, n in names.items() if not n or is_remark(n) or study_role(n) == "index"]
    table.leave_out(other)
    return _differing(table, [column for column in free if column not in other], task)


def _varying(table: Table, columns: list[int], task: Indices) -> list[int]:
    """The columns that tell products apart. Where each stands alone, any variation does."""
    return _differing(table, columns, task if np.bincount(task).max() > 1 else 0 * task)


def _differing(table: Table, columns: list[int], group: Indices) -> list[int]:
    if np.bincount(group).max() == 1:
        return columns
    same = [column for column in columns if _is_constant(labels(table, column)[1], group)]
    if same:
        table.notes.append(
            f"Left out {quoted(map(table.label, same))} of {table.where}: what never varies "
            "within a task has no worth that choices can show. To value it, vary it in a study."
        )
    return [column for column in columns if column not in same]


def _is_none(table: Table, columns: list[int], price: Floats, marker: int | None) -> Flags:
    is_none = np.nan_to_num(price) == 0
    for column in columns:
        texts, code = labels(table, column)
        blank = [
            is_missing(text)
            or says_none(text)
            or truth_of(text) is False
            or (looks_numeric(text) and not re.search("[1-9]", text))
            for text in texts
        ]
        is_none &= np.array(blank)[code]
    return is_none if marker is None else is_none | yes_or_no(table, marker)[0]


def _answered(
    table: Table, task: Indices, chosen: Flags, how: str | None, *keys: tuple[list[str], Indices]
) -> Flags:
    """Which tasks have a choice."""
    choices = np.bincount(task, chosen).astype(int)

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
                f"nothing, {to_set_key(table, 'unanswered', 'none')}. To leave such tasks out, "
                f"{to_set_key(table, 'unanswered', 'skip')}."
            )
        fate = "count as buying nothing" if how == "none" else "are left out"
        table.notes.append(f"{counted((choices == 0).sum(), 'task')} without a choice {fate}.")
    return choices == 1


def _tasks(
    table: Table, x: Floats, task: Indices, owner: Indices, chosen: Flags, offers_none: Flags
) -> tuple[Tasks, Indices]:
    """The products' rows and a row for each "none", in order; and the respondents who remain."""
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
    return Tasks(tasks.x, tasks.sizes, tasks.choice, person), asked
