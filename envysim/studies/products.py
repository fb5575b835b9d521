"""The products to price, from a table or from designs, as the part-worths that each one has."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from envysim import size_limits
from envysim.errors import InputError, Setting, unknown
from envysim.market.tiers import MOST_STEPS, Tiers
from envysim.studies.attributes import Attribute, guessed_attributes
from envysim.studies.columns import OFFERED, StudyColumns
from envysim.studies.tasks import Floats
from envysim.studies.utilities import Utilities
from envysim.tables import roles
from envysim.tables.numbers import is_missing, looks_numeric
from envysim.tables.roles import truth_of
from envysim.tables.table import Table
from envysim.tables.words import name_key, quoted, shown

__all__ = ["Catalogue", "Level", "Products", "count_designs"]

Level = str | float | bool
_JOINS = ("_", ":", ": ", "=", " = ", " ", ".", "-", " - ", "", "_lev", "_level", " level ")
_EXTRAPOLATE = Setting(
    ("market", "conjoint", "extrapolate"), True, "set market.conjoint.extrapolate=true"
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]\d+)?")
_FEWER = "List fewer levels: fix the attributes that matter least."
_MOST_COMBINATIONS = 100 * size_limits.DESIGNS  # before the forbidden ones are taken out


class Products(NamedTuple):
    """Names, a row of `profiles` for each with a column per part-worth, and unit costs."""

    names: list[str]
    profiles: Floats
    costs: dict[str, float]
    tiers: Tiers | None = None


def _level_name(level: Level) -> str:
    """A level as text, under which 2, 2.0 and "2" are one."""
    if isinstance(level, bool):
        return "yes" if level else "no"
    return level if isinstance(level, str) else f"{level:.12g}"


def count_designs(levels: Mapping[str, Sequence[Level]], *, has_forbidden: bool) -> int:
    """How many combinations there are; refused if no list of forbidden ones could be enough."""
    count = math.prod(map(len, levels.values()))
    if count > _MOST_COMBINATIONS or not has_forbidden:
        size_limits.refuse_above(count, size_limits.DESIGNS, "designs", _FEWER)
    return count


class Catalogue:
    """Collects products, and refuses those that the study cannot value."""

    def __init__(self, utilities: Utilities, *, extrapolate: bool = False) -> None:
        self.notes: list[str] = []
        self.tiers: Tiers | None = None
        self._study, self._extrapolate = utilities, extrapolate
        self._column = {name_key(name): n for n, name in enumerate(utilities.columns)}
        self._attribute = {
            self._column[name_key(column)]: attribute
            for attribute in utilities.attributes or ()
            for column in attribute.columns
        }
        self._profiles: dict[str, Floats] = {}
        self._costs: dict[str, float] = {}
        self._omitted: dict[str, str] = {}
        self._named = np.zeros(len(utilities.columns), dtype=bool)

    def add(self, name: str, levels: Mapping[str, Level], where: str) -> None:
        """One product, from its level of each attribute, and its `cost` if any."""
        profile, given = np.zeros((2, len(self._named)))
        for attribute, level in levels.items():
            if roles.COST.is_headed(attribute):
                if isinstance(level, str) or level < 0:
                    raise InputError(f"{where}: the cost is {level!r}. Give 0 or more.")
                self._costs[name] = level
            elif level != "":
                column, amount = self._find(attribute, level, where)
                profile[column], given[column] = amount, 1
        self._keep([name], self._completed(profile[None], given > 0, where), where)

    def add_table(self, table: Table) -> None:
        """A product for each row."""
        columns = StudyColumns(table, [roles.ITEM])
        if (item := columns.take(roles.ITEM)) is None:
            columns.use([item := (columns.headed(roles.RESPONDENT) or columns.free)[0]])  # "name"
        remedy = "Give prices as prices.current, or as a competitor's."
        columns.leave_out(columns.headed(OFFERED), "as no attribute", remedy)
        names = [table.header[column] for column in columns.free]
        remarks = [
            c
            for c, n in zip(columns.free, names, strict=True)
            if not n
            or (roles.REMARK.is_headed(n) and not (self._is_amount(n) or self._levels_of(n)))
        ]
        columns.leave_out(remarks, "as remarks that the study did not test")
        cells: dict[int, Sequence[Level]] = {column: table.texts(column) for column in columns.free}
        amounts = [
            column
            for column, own in cells.items()
            if self._is_amount(table.header[column])
            and all(looks_numeric(str(cell)) or is_missing(str(cell)) for cell in own)
        ]
        for column, values in zip(amounts, table.matrix(amounts).T.tolist(), strict=True):
            is_feature = all(value in (0, 1) or math.isnan(value) for value in values)
            if not is_feature and not roles.COST.is_headed(table.header[column]):
                for row in np.flatnonzero(np.isnan(values))[:1]:
                    raise InputError(f"{table.place(row, column)}: give a number, or 0.")
            cells[column] = ["" if math.isnan(value) else value for value in values]
        names, code = table.labels(item, "item")
        for row, number in enumerate(code.tolist()):
            levels = {table.header[c]: own[row] for c, own in cells.items() if own[row] != ""}
            if self._study.item and self._study.item.name not in levels:  # a panel's own product
                levels[self._study.item.name] = names[number]
            self.add(names[number], levels, table.place(row))
        self.notes += table.notes

    def add_shelf(self) -> None:
        """The products of a panel, each with the attributes that it most often had."""
        item, shelves = self._study.item, self._study.shelves
        if item is None or shelves is None:
            raise InputError(
                "there is nothing to price. Add products, a table with a row per item and a "
                "column per attribute; or designs, the levels to combine."
            )
        for level, column in zip(item.levels, item.columns, strict=True):
            own = shelves.x[shelves.x[:, self._study.columns.index(column)] == 1, :-1]
            profiles, counts = np.unique(own, axis=0, return_counts=True)
            self._keep([level], profiles[[counts.argmax()]], self._study.where)
        self._named[:] = True

    def add_designs(
        self,
        levels: Mapping[str, Sequence[Level]],
        costs: Mapping[str, float | Mapping[str, float]],
        base_cost: float,
        forbidden: Sequence[Mapping[str, Level]],
        tiers: int | None = None,
    ) -> None:
        """Every combination of levels but the forbidden ones, for a line of so many `tiers`."""
        spelt = {
            key: [name_key(_level_name(level)) for level in own] for key, own in levels.items()
        }
        shape = [len(own) for own in levels.values()]

        def position(attribute: str, level: Level, where: str) -> int:
            if attribute not in levels:
                raise unknown("attribute", attribute, levels, where)
            if (key := name_key(_level_name(level))) not in spelt[attribute]:
                known = map(_level_name, levels[attribute])
                raise unknown("level", _level_name(level), known, f"{where}, {attribute}")
            return spelt[attribute].index(key)

        numbered = np.arange(count_designs(levels, has_forbidden=bool(forbidden)))
        strides = [math.prod(shape[n + 1 :]) for n in range(len(shape))]
        picks = {
            key: numbered // n % len(levels[key]) for key, n in zip(levels, strides, strict=True)
        }
        allowed = np.ones(len(numbered), dtype=bool)
        for pair in forbidden:
            places = {key: position(key, own, "designs.forbidden") for key, own in pair.items()}
            allowed &= ~np.all([picks[key] == place for key, place in places.items()], axis=0)
        size_limits.refuse_above(allowed.sum(), size_limits.DESIGNS, "designs", _FEWER)
        if not allowed.any():
            raise InputError("designs: every combination is forbidden. Forbid fewer.")
        picks = {key: own[allowed] for key, own in picks.items()}
        profiles = np.zeros((allowed.sum(), len(self._named)))
        given, total = np.zeros(len(self._named), dtype=bool), np.full(len(profiles), base_cost)
        for key, own in levels.items():
            if len(set(spelt[key])) < len(own):
                raise InputError(f"designs.levels, {key}: a level is listed twice. Keep one.")
            for place, level in enumerate(own):
                column, amount = self._find(key, level, "designs.levels")
                profiles[np.ix_(picks[key] == place, column)], given[column] = amount, True
        for key, cost in costs.items():
            if key not in levels:
                raise unknown("attribute", key, levels, "designs.costs")
            each = np.zeros(len(levels[key]))
            if isinstance(cost, Mapping):
                each[[position(key, level, "designs.costs") for level in cost]] = [*cost.values()]
            elif self._is_amount(key):
                each += [cost * self._find(key, level, "designs")[1] for level in levels[key]]
            else:
                raise InputError(f"designs.costs, {key}: give a table with a cost for each level.")
            total = total + each[picks[key]]
        names = _design_names(levels, picks)
        self.tiers = None if tiers is None else _tiers(tiers, names, levels, picks)
        self._keep(names, self._completed(profiles, given, "designs.levels"), "designs")
        self._costs |= {
            name: round(cost, 6) for name, cost in zip(names, total.tolist(), strict=True)
        }

    def products(self) -> Products:
        """All that were added."""
        study = self._study
        if study.attributes is None:
            named = set(np.array(study.columns)[self._named])
            guessed = guessed_attributes(study.columns)
            if idle := [each.name for each in guessed if named.isdisjoint(each.columns)]:
                if (last := study.may_be_none) in idle:
                    raise InputError(
                        f"{study.where}: no product has {last!r}, and no column is called none. If "
                        f"it is the worth of buying nothing, {study.options.to_set('none', last)}. "
                        f"If it is an attribute, {study.options.to_set('ignore', [last])}."
                    )
                self.notes.append(f"No product has {quoted(idle)} of {study.where}.")
        profiles = np.array(list(self._profiles.values()))
        return Products(list(self._profiles), profiles, self._costs, self.tiers)

    def _keep(self, names: Sequence[str], profiles: Floats, where: str) -> None:
        for name, profile in zip(names, profiles, strict=True):
            if name in self._profiles:
                raise InputError(f"{where}: two products are named {shown(name)}. Rename one.")
            self._profiles[name] = profile

    def _is_amount(self, attribute: str) -> bool:
        return name_key(attribute) in self._column or roles.COST.is_headed(attribute)

    def _find(self, attribute: str, level: Level, where: str) -> tuple[list[int], float]:
        """The part-worths that a level stands for, and how much of each."""
        text = _level_name(level)
        if (column := self._column.get(name_key(attribute))) is not None:
            truth = truth_of(text)
            if truth is None and not _NUMBER.fullmatch(text):
                raise InputError(f"{where}: {shown(attribute)} is a number, not {shown(text)}.")
            amount = float(level if truth is None else truth)
            amount -= truth is False and self._is_signed(column) and not _NUMBER.fullmatch(text)
            self._check_range(self._attribute.get(column), amount, where)
        else:
            spellings = [*(attribute + join + text for join in _JOINS), text]
            known = (self._column.get(name_key(spelling)) for spelling in spellings)
            if (column := next((n for n in known if n is not None), None)) is None:
                return self._omitted_level(attribute, text, where)
            amount = 1.0
        self._named[column] = True
        return [column], amount

    def _is_signed(self, column: int) -> bool:
        """Whether a column is effects-coded, so that its absence counts as −1."""
        tested = self._attribute.get(column)
        return (tested.low, tested.high) == (-1, 1) if tested else self._study.coding == "effects"

    def _levels_of(self, attribute: str) -> list[int]:
        """Such as "body_steel"; or "bodySteel" and "body1", as R names them."""
        start = re.compile(rf"(?i:{re.escape(attribute)})[\W_A-Z\d]")
        return [column for column, name in enumerate(self._study.columns) if start.match(name)]

    def _omitted_level(self, attribute: str, level: str, where: str) -> tuple[list[int], float]:
        """A table may lack one level: minus the sum of the others under effects coding, else 0."""
        study, columns = self._study, self._levels_of(attribute)
        worths, coding = study.worths[..., columns], study.coding
        has_base = not worths.any(axis=(0, 1)).all()
        is_whole = has_base or abs(worths.sum(-1)).max() < 0.02 * abs(worths).max(initial=0)
        if study.attributes:  # the choices show their coding
            is_whole, coding = not all(map(self._is_signed, columns)), "effects"
        first = self._omitted.setdefault(name_key(attribute), name_key(level))
        if not columns or is_whole or first != name_key(level):
            raise self._untested(attribute, level, where)
        if coding is None:
            option = partial(study.options.to_set_beside, "coding")
            raise InputError(
                f"{self._untested(attribute, level, where)} If it is the level that the table "
                f"omits, say how: under effects coding it is minus the sum of the others, so "
                f"{option('effects')}; under dummy coding it is 0, so {option('dummy')}."
            )
        self._named[columns] = True
        note = f"Took {shown(level)} for the omitted level of {shown(attribute)}."
        self.notes += [note] * (note not in self.notes)
        return columns, -1.0 if coding == "effects" else 0.0

    def _check_range(self, tested: Attribute | None, amount: float, where: str) -> None:
        if tested is None or tested.low <= amount <= tested.high:
            return
        cause = (
            f"{shown(tested.name)} is {amount:g}, but the study tested only {tested.low:g} to "
            f"{tested.high:g}"
        )
        if not self._extrapolate:
            raise InputError(
                f"{where}: {cause}. Keep within that, or {_EXTRAPOLATE.words}.",
                options=[_EXTRAPOLATE],
            )
        self.notes.append(f"{cause}, so its worth is extrapolated.")

    def _untested(self, attribute: str, level: str, where: str) -> InputError:
        study, key = self._study, name_key(attribute)
        if study.attributes is None and roles.WEIGHT.is_headed(attribute):
            return InputError(
                f"{where}: a column {shown(attribute)} of part-worths is read as the respondents' "
                "weights. If it is an attribute, give it another name in both tables."
            )
        if study.attributes is None:
            tested = [name for name in study.columns if name_key(name).startswith(key)]
        else:
            own = [a for a in study.attributes if name_key(a.name) == key]
            own = own or [a for a in study.attributes if a.is_spread]
            tested = [level for each in own for level in each.levels]
        if tested:
            return InputError(
                f"{where}: the study did not test {shown(level)} as a level of {shown(attribute)}, "
                f"so nobody's value for it is known. Choose from {quoted(tested)}."
            )
        names = [a.name for a in study.attributes] if study.attributes else study.columns
        return InputError(
            f"{where}: the study did not test {shown(attribute)}, or not the level {shown(level)}. "
            f"{study.where} has {quoted(names)}. Correct the name, or leave it out."
        )

    def _completed(self, profiles: Floats, given: np.ndarray, where: str) -> Floats:
        """Refuse a product that lacks an attribute of the study. A feature may just be absent."""
        for attribute in self._study.attributes or ():
            columns = [self._column[name_key(column)] for column in attribute.columns]
            stem = re.sub(r"[\W_]+[^\W_]*$", "", attribute.name)
            is_other_level = self._is_signed(columns[0]) and given[self._levels_of(stem)].any()
            if attribute.levels:
                if "none" in attribute.levels and not given[columns].any():
                    profiles[:, columns[0]] = 1
                if np.all(profiles[:, columns].sum(axis=1) == 1):
                    continue
                need = f"one of {quoted(attribute.levels)}"
            elif given[columns[0]] or (attribute.low, attribute.high) == (0, 1) or is_other_level:
                continue
            else:
                need = f"a number from {attribute.low:g} to {attribute.high:g}"
            raise InputError(f"{where}: the study's {shown(attribute.name)} needs {need}. Give it.")
        return profiles


def _tiers(
    most: int,
    names: list[str],
    levels: Mapping[str, Sequence[Level]],
    picks: Mapping[str, np.ndarray],
) -> Tiers:
    """Levels rise in the order in which they are listed, but "no" always comes before "yes"."""
    texts, ranks = {}, []
    for key, own in levels.items():
        listed = [_level_name(level) for level in own]
        is_feature = all(truth_of(text) is not None for text in listed)
        texts[key] = sorted(listed, key=lambda text: is_feature and bool(truth_of(text)))
        ranks.append(np.array([texts[key].index(text) for text in listed])[picks[key]])
    steps = sum(len(own) - 1 for own in texts.values())
    size_limits.refuse_above(steps, MOST_STEPS, "steps between levels", _FEWER, "designs.tiers")
    return Tiers("line", most, names, texts, np.transpose(ranks).tolist())


def _design_names(
    levels: Mapping[str, Sequence[Level]], picks: Mapping[str, np.ndarray]
) -> list[str]:
    """Such as "steel / wifi / zoom 10": what varies, with a feature named only where present."""
    texts = {key: [_level_name(level) for level in own] for key, own in levels.items()}
    every = [text for own in texts.values() for text in own]
    parts = []
    for key, own in texts.items():
        if all(truth_of(text) is not None for text in own) and len({*map(truth_of, own)}) == 2:
            words = [key if truth_of(text) else "" for text in own]
        else:
            is_vague = any(looks_numeric(t) or every.count(t) > 1 or t == "none" for t in own)
            words = [f"{key} {text}" if is_vague else text for text in own]
        parts.append(np.array(words if len(own) > 1 else [""])[picks[key]].tolist())
    return [" / ".join(filter(None, words)) or "base" for words in zip(*parts, strict=True)]
