"""Choice tables with a whole task in one row, as Apollo, Biogeme and mlogit take them."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from envysim.studies.columns import OFFERED
from envysim.tables.columns import joined, texts, to_arrow
from envysim.tables.finding import Columns
from envysim.tables.kinds import repeated_task
from envysim.tables.roles import AVAILABLE, CHOSEN, COST, POSITION, PRICE, TASK, has_amounts
from envysim.tables.table import Table
from envysim.tables.words import name_key, quoted, word_key

__all__ = ["unpivot"]

_BOUNDARY = re.compile(r"[\W_]+|(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])|(?<=[a-z])(?=[A-Z])")
_FARE = COST.or_headed("fare|fee")


def unpivot(table: Table) -> None:
    """Give each alternative a row, if each has its own column of prices, as "price_A" is."""
    columns, named = Columns(table), getattr(table.options, "price", None)
    tests: list[Callable[[str], bool]] = [PRICE.is_headed, _FARE.is_headed]
    if named is not None:
        tests = [lambda stem: word_key(stem) == word_key(named)]
    if any(map(tests[0] if named else OFFERED.is_headed, table.header.values())):
        return
    for is_price, step in ((test, step) for test in tests for step in (0, 1)):
        parts = [
            (c, pair[step], pair[1 - step])
            for c, name in table.header.items()
            for pair in _splits(name)
        ]
        prices = [(stem, name) for _, stem, name in parts if is_price(stem)]
        if len(prices) > 1 and repeated_task(columns) is None:
            return _stack(columns, parts, prices)


def _splits(header: str) -> Iterator[tuple[str, str]]:
    """Each way to read a header as two parts: an attribute and an alternative, in some order."""
    text = re.sub(r"\(.*?\)", "", header).strip()
    pairs = ((text[: cut.start()], text[cut.end() :]) for cut in _BOUNDARY.finditer(text))
    return filter(all, pairs)


def _stack(
    columns: Columns, parts: list[tuple[int, str, str]], prices: list[tuple[str, str]]
) -> None:
    table, price = columns.table, prices[0][0]
    unpriced = [
        name for _, stem, name in parts if AVAILABLE.is_headed(stem) or CHOSEN.is_headed(stem)
    ]
    unpriced = unpriced if len(unpriced) >= len(prices) else []
    names = {name_key(name): name for name in [*(name for _, name in prices), *unpriced]}
    if all(map(POSITION.fullmatch, names)):  # A, B, C have an order of their own
        names = {key: names[key] for key in sorted(names, key=lambda key: (len(key), key))}
    own = {c: (stem, name_key(name)) for c, stem, name in parts[::-1] if name_key(name) in names}
    stems, by_stem = dict[str, str](), dict[str, dict[str, int]]()
    for column, (stem, name) in sorted(own.items()):
        by_stem.setdefault(stems.setdefault(name_key(stem), stem), {})[name] = column
    height, width = len(table), len(names)
    order = to_arrow(np.arange(height * width).reshape(width, height).T.ravel())
    stacked = {}
    for stem, sources in by_stem.items():  # an alternative that lacks a column has none of that
        is_amount = has_amounts(columns.sample(min(sources.values())))
        lacking = texts(["1" if AVAILABLE.is_headed(stem) else "0" * is_amount] * height)
        cells = [table.cells(sources[name]) if name in sources else lacking for name in names]
        stacked[stem] = joined(cells).take(order), list(sources.values())
    is_named = getattr(table.options, "price", None) is not None
    has_task = columns.given(TASK) is not None or columns.headed(TASK)
    table.take(np.repeat(np.arange(height), width))
    table.add("alternative", texts([*names.values()] * height))
    if not has_task:
        table.add("task", texts(map(str, table.rows)))
    for stem, (cells, used) in stacked.items():
        is_cost = name_key(stem) == name_key(price) and _FARE.is_headed(stem)
        table.add("price" if is_cost and not is_named else stem, cells, used)
    table.notes.append(
        f"Took each row of {table.where} for a task with the alternatives "
        f"{quoted(names.values())}, and {price!r} for their prices."
    )
