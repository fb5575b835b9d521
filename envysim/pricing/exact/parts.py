"""The parts of a market that no consumer and no limit ties together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from envysim.market.market import Market
from envysim.market.money import Ints

__all__ = ["Part", "independent_parts"]


class Part(NamedTuple):
    """Some items, the rows that want them, and how many pairs those have."""

    items: Ints
    rows: Ints
    n_pairs: int


def independent_parts(market: Market) -> list[Part]:
    """The parts, smallest first. The best plan is the best plan of each."""
    table = market.margins
    wanting = np.flatnonzero(np.diff(table.row_start))
    tails, heads = [table.item], [table.item[table.row_start[table.row]]]
    for tied in _tied_items(market):
        tails.append(tied[1:])
        heads.append(tied[:-1])
    ends = (np.concatenate(tails), np.concatenate(heads))
    links = coo_array((np.ones(len(ends[0])), ends), shape=(table.n_items,) * 2)
    count, label = connected_components(links, directed=False)
    items = _grouped(np.arange(table.n_items), label, count)
    rows = _grouped(wanting, label[table.item[table.row_start[wanting]]], count)
    sizes = np.bincount(label[table.item], minlength=count).tolist()
    parts = [Part(*fields) for fields in zip(items, rows, sizes, strict=True)]
    return sorted((part for part in parts if part.n_pairs), key=lambda part: part.n_pairs)


def _tied_items(market: Market) -> Iterator[Ints]:
    supply = market.supply
    sellable = supply.most > 0
    members = (supply.use + supply.setup).tocsr()
    # A row with room for all that could sell ties nothing.
    for row in np.flatnonzero(supply.overdrawn(supply.most)):
        tied = members.indices[members.indptr[row] : members.indptr[row + 1]]
        yield tied[sellable[tied]]
    for rule in supply.others:
        named = list(rule.named_items()) or market.items
        yield np.array([supply.index[item] for item in named], dtype=np.int64)


def _grouped(members: Ints, labels: Ints, count: int) -> list[Ints]:
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(members[np.argsort(labels, kind="stable")], ends[:-1]) if count else []
