"""Compiled feasibility tests for machines and graphs, which a walk asks before it keeps a move."""

from typing import NamedTuple

import numpy as np

from envysim.compiling import inlined, lean_kernel
from envysim.kernels.records import NONE, Records, record
from envysim.market.market import Market
from envysim.market.matroids import Graphic, Machines
from envysim.market.money import Ints

__all__ = ["Structures", "structures_allow", "structures_of"]

_JOB = record("placed", "item first_link last_link via")
_LINK = record("load", "job machine next_on_machine")
_MACHINE = record("free", "first_link via")
_EDGE = record("", "item one other")


class Structures(NamedTuple):
    """A job is an item under one `Machines` constraint; a link lets a machine do a job.

    The loads on the links are a valid placement of some production, usually the last one tested,
    so that a test only has to place the difference.
    """

    jobs: Records
    links: Records
    machines: Records
    queue: Ints
    edges: Records
    leaders: Ints  # union–find over the nodes of all graphs


def structures_of(market: Market) -> Structures:
    """The machines and graphs of a market, with nothing placed."""
    index = {item: number for number, item in enumerate(market.items)}
    jobs, edges = [], []
    links: list[tuple[int, ...]] = []
    machines: list[list[int]] = []
    nodes: dict[object, int] = {}
    for rule in market.supply.others:
        if isinstance(rule, Machines):
            able: dict[str, list[int]] = {item: [] for item in rule.named_items()}
            for machine in rule.machines:
                for item in machine.items:
                    able[item].append(len(machines))
                machines.append([machine.slots, NONE, NONE])
            for item, numbers in able.items():
                jobs.append((0, index[item], len(links), len(links) + len(numbers), NONE))
                for number in numbers:
                    links.append((0, len(jobs) - 1, number, machines[number][1]))
                    machines[number][1] = len(links) - 1
        elif isinstance(rule, Graphic):
            for item, ends in rule.edges.items():
                one, other = (nodes.setdefault((rule.name, end), len(nodes)) for end in ends)
                edges.append((index[item], one, other))
    return Structures(
        jobs=np.array(jobs, dtype=_JOB),
        links=np.array(links, dtype=_LINK),
        machines=np.array([tuple(machine) for machine in machines], dtype=_MACHINE),
        queue=np.zeros(len(jobs), dtype=np.int64),
        edges=np.array(edges, dtype=_EDGE),
        leaders=np.zeros(len(nodes), dtype=np.int64),
    )


@lean_kernel
def structures_allow(structures: Structures, nodes: Records) -> bool:
    """Whether the copies in `nodes` fit on the machines and close no cycle."""
    jobs, links = structures.jobs, structures.links
    for job in range(len(jobs)):
        for link in range(jobs[job].first_link, jobs[job].last_link):
            freed = min(links[link].load, jobs[job].placed - nodes[jobs[job].item].copies)
            if freed > 0:
                links[link].load -= freed
                jobs[job].placed -= freed
                structures.machines[links[link].machine].free += freed
    for job in range(len(jobs)):
        while jobs[job].placed < nodes[jobs[job].item].copies:
            if not _place_copy(structures, job):
                return False
    return _is_forest(structures, nodes)


@inlined
def _place_copy(structures: Structures, first: int) -> bool:
    """Breadth-first search for a free slot, moving other jobs' copies out of the way."""
    jobs, links, machines = structures.jobs, structures.links, structures.machines
    for job in range(len(jobs)):
        jobs[job].via = NONE
    for machine in range(len(machines)):
        machines[machine].via = NONE
    structures.queue[0], done, queued = first, 0, 1
    while done < queued:
        job = structures.queue[done]
        done += 1
        for link in range(jobs[job].first_link, jobs[job].last_link):
            target = machines[links[link].machine]
            if target.via != NONE:
                continue
            target.via = link
            if target.free:
                target.free -= 1
                _shift_loads(structures, link, first)
                return True
            other = target.first_link
            while other != NONE:
                rival = links[other].job
                if links[other].load and rival != first and jobs[rival].via == NONE:
                    jobs[rival].via = other
                    structures.queue[queued] = rival
                    queued += 1
                other = links[other].next_on_machine
    return False


@inlined
def _shift_loads(structures: Structures, link: int, first: int) -> None:
    jobs, links = structures.jobs, structures.links
    links[link].load += 1
    while links[link].job != first:
        vacated = links[jobs[links[link].job].via]
        vacated.load -= 1
        link = structures.machines[vacated.machine].via
        links[link].load += 1
    jobs[first].placed += 1


@inlined
def _is_forest(structures: Structures, nodes: Records) -> bool:
    leaders = structures.leaders
    for node in range(len(leaders)):
        leaders[node] = node
    for number in range(len(structures.edges)):
        edge = structures.edges[number]
        if nodes[edge.item].copies:
            one, other = _leader(leaders, edge.one), _leader(leaders, edge.other)
            if one == other or nodes[edge.item].copies > 1:
                return False
            leaders[one] = other
    return True


@inlined
def _leader(leaders: Ints, node: int) -> int:
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node
