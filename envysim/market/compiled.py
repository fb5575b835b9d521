"""The compiled test of machines and graphs, which a search asks before it keeps a move."""

from typing import NamedTuple

import numpy as np

from envysim.compiling import by_reference, inlined, lean_kernel
from envysim.kernels.records import NONE, Records, record
from envysim.market.forms import Edges, Pools
from envysim.market.money import Ints
from envysim.market.supply import Supply

__all__ = ["Structures", "misfits", "structures_of"]

_JOB = record("placed", "item first_link last_link via")
_LINK = record("load", "job pool next_in_pool")
_POOL = record("free", "first_link via")
_EDGE = record("", "item one other")


@by_reference
class Structures(NamedTuple):
    """All `Pools` and `Edges`. A job is an item under one constraint; a link leads it to a pool.

    The loads on the links are a valid placement of some production, usually the last one tested,
    so that a test only has to place the difference. Each thread needs its own.
    """

    jobs: Records
    links: Records
    pools: Records
    queue: Ints
    edges: Records
    leaders: Ints  # union–find over the nodes of all graphs


def structures_of(supply: Supply) -> Structures:
    """The compiled forms of the constraints that are not linear, with nothing placed."""
    jobs: list[tuple[int, ...]] = []
    links: list[tuple[int, ...]] = []
    edges: list[tuple[int, ...]] = []
    sizes, last_link, nodes = list[int](), dict[int, int](), 0
    for form in (rule.compiled(supply.index) for rule in supply.others):
        if isinstance(form, Pools):
            for item, ways in zip(*np.unique(form.item, return_counts=True), strict=True):
                jobs.append((0, item, len(links), len(links) + ways, NONE))
                first = np.searchsorted(form.item, item)
                for pool in (form.pool[first : first + ways] + len(sizes)).tolist():
                    links.append((0, len(jobs) - 1, pool, last_link.get(pool, NONE)))
                    last_link[pool] = len(links) - 1
            sizes += form.size.tolist()
        elif isinstance(form, Edges):
            edges += zip(form.item, form.one + nodes, form.other + nodes, strict=True)
            nodes += int(np.append(form.one, form.other).max(initial=-1)) + 1
    pools = [(size, last_link.get(pool, NONE), NONE) for pool, size in enumerate(sizes)]
    return Structures(
        jobs=np.array(jobs, dtype=_JOB),
        links=np.array(links, dtype=_LINK),
        pools=np.array(pools, dtype=_POOL),
        queue=np.zeros(len(jobs), dtype=np.int64),
        edges=np.array(edges, dtype=_EDGE),
        leaders=np.zeros(nodes, dtype=np.int64),
    )


@lean_kernel
def misfits(structures: Structures, copies: Ints) -> int:
    """How many copies find no place in a pool or close a cycle; 0 if all fit."""
    jobs, links = structures.jobs, structures.links
    for number in range(len(links)):
        link = links[number]
        job = jobs[link.job]
        freed = min(link.load, job.placed - copies[job.item])
        if freed > 0:
            link.load -= freed
            job.placed -= freed
            structures.pools[link.pool].free += freed
    left_out = 0
    for number in range(len(jobs)):
        missing = copies[jobs[number].item] - jobs[number].placed
        while missing:
            last = _path_to_room(structures, number)
            if last == NONE:
                break
            missing -= _shift_loads(structures, last, number, missing)
        left_out += missing
    return left_out + _cycles(structures, copies)


@inlined
def _path_to_room(structures: Structures, first: int) -> int:
    """Breadth-first search through other jobs' copies. Returns the link to a free place."""
    jobs, links, pools = structures.jobs, structures.links, structures.pools
    for job in range(len(jobs)):
        jobs[job].via = NONE
    for pool in range(len(pools)):
        pools[pool].via = NONE
    structures.queue[0], done, queued = first, 0, 1
    while done < queued:
        job = structures.queue[done]
        done += 1
        for link in range(jobs[job].first_link, jobs[job].last_link):
            target = pools[links[link].pool]
            if target.via != NONE:
                continue
            target.via = link
            if target.free:
                return link
            other = target.first_link
            while other != NONE:
                rival = links[other].job
                if links[other].load and rival != first and jobs[rival].via == NONE:
                    jobs[rival].via = other
                    structures.queue[queued] = rival
                    queued += 1
                other = links[other].next_in_pool
    return NONE


@inlined
def _shift_loads(structures: Structures, last: int, first: int, wanted: int) -> int:
    """Move as many copies along the path as its bottleneck allows, and return their number."""
    jobs, links, pools = structures.jobs, structures.links, structures.pools
    units, link = min(wanted, pools[links[last].pool].free), last
    while links[link].job != first:
        vacated = links[jobs[links[link].job].via]
        units, link = min(units, vacated.load), pools[vacated.pool].via
    pools[links[last].pool].free -= units
    links[last].load += units
    while links[last].job != first:
        vacated = links[jobs[links[last].job].via]
        vacated.load -= units
        last = pools[vacated.pool].via
        links[last].load += units
    jobs[first].placed += units
    return units


@inlined
def _cycles(structures: Structures, copies: Ints) -> int:
    leaders, cycles = structures.leaders, 0
    for node in range(len(leaders)):
        leaders[node] = node
    for number in range(len(structures.edges)):
        edge = structures.edges[number]
        if copies[edge.item]:
            one, other = _leader(leaders, edge.one), _leader(leaders, edge.other)
            cycles += copies[edge.item] - (one != other)
            leaders[one] = other
    return cycles


@inlined
def _leader(leaders: Ints, node: int) -> int:
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node
