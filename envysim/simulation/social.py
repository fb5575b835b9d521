"""Word of mouth over a NetworkX graph, and loyalty: values that follow what people bought."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from envysim.demand.shopping import NOTHING
from envysim.errors import InputError, unknown
from envysim.market.money import Ints
from envysim.simulation.accounts import Round
from envysim.simulation.dynamics import Dynamics, Loyalty, WordOfMouth
from envysim.simulation.people import People
from envysim.simulation.streams import Floats

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["checked_graph", "effects", "first_graph", "turn_over"]

_CACHE_KEY = "envysim"


def first_graph(settings: WordOfMouth, names: Sequence[str], rng: np.random.Generator) -> nx.Graph:
    """A graph for one run, with a node for each consumer by name."""
    import networkx as nx

    if not isinstance(settings.graph, str):
        return checked_graph(settings.graph, names).copy()
    size, degree, seed = len(names), settings.neighbours, int(rng.integers(2**32))
    if degree >= size - 1:
        graph = nx.complete_graph(size)
    elif settings.graph == "small-world":
        graph = nx.watts_strogatz_graph(size, degree, settings.rewiring, seed)
    elif settings.graph == "scale-free":
        graph = nx.barabasi_albert_graph(size, degree // 2, seed)
    else:
        graph = nx.gnm_random_graph(size, size * degree // 2, seed)
    # Shuffled, or the order of the table's rows would decide who knows whom.
    return nx.relabel_nodes(graph, dict(zip(rng.permutation(size).tolist(), names, strict=True)))


def checked_graph(graph: object, names: Sequence[str]) -> nx.Graph:
    """A user's graph, with a node for everybody. Nodes 0, 1, … are the consumers in order."""
    import networkx as nx

    where = "word_of_mouth.graph"
    if not isinstance(graph, nx.Graph):
        raise InputError(f"{where} is {graph!r}. Give a NetworkX graph.")
    known = set(names)
    for node in graph:
        if node not in known and not (
            isinstance(node, int | np.integer) and 0 <= node < len(names)
        ):
            raise unknown("consumer", node, names, where)
    if any(node not in graph for node in names) or len(graph) > len(names):
        named = nx.relabel_nodes(graph, dict(enumerate(names)))
        named.add_nodes_from(names)
        return named
    return graph


def turn_over(
    graph: nx.Graph, before: People, after: People, links: int, rng: np.random.Generator
) -> None:
    """Take those who left out of the graph, and link each newcomer to people at random."""
    left = np.flatnonzero(~np.isin(before.person, after.person)).tolist()
    graph.remove_nodes_from([before.names[place] for place in left])
    for place in np.flatnonzero(~np.isin(after.person, before.person)).tolist():
        graph.add_node(after.names[place])
        for other in rng.choice(place, min(links, place), replace=False).tolist():
            graph.add_edge(after.names[other], after.names[place])


def effects(
    dynamics: Dynamics, graph: nx.Graph | None, people: People, played: Round | None
) -> dict[str, Floats]:
    """What a round's purchases do to the values of the people who were there."""
    found: dict[str, Floats] = {}
    if played is None:
        return found
    bought, market = played.marketplace.bought, played.marketplace.today.register.market
    if dynamics.word_of_mouth:
        missed = np.append(played.outcomes.envied, NOTHING)[played.by_place]
        found["word of mouth"] = _heard(dynamics.word_of_mouth, graph, people, bought, missed)
    if dynamics.loyalty:
        found["loyalty"] = _loyalty(dynamics.loyalty, people, market.seller_of, bought)
    return found


def _heard(
    settings: WordOfMouth, graph: nx.Graph, people: People, bought: Ints, missed: Ints
) -> Floats:
    """Each pair's new effect, from the item that each person bought and the one they envied."""
    table, hears = people.first_values, _hearing(graph, people.names)
    who = np.tile(np.arange(table.n_rows), 2)
    about = np.concatenate((bought, missed))
    tone = np.repeat([settings.strength, -settings.complaints], table.n_rows)
    speaks = about != NOTHING
    said = csr_array((tone[speaks], (who[speaks], about[speaks])), (table.n_rows, table.n_items))
    heard = (hears @ said)[table.row, table.item] if table.n_pairs else np.zeros(0)
    return _faded(people.effect("word of mouth"), heard, settings.fading)


def _loyalty(settings: Loyalty, people: People, seller_of: Ints, bought: Ints) -> Floats:
    """Each pair's new effect, from the seller whom each person bought from."""
    table = people.first_values
    chosen = np.append(seller_of, NOTHING)[bought]
    is_customer = chosen[table.row] == seller_of[table.item]
    return _faded(people.effect("loyalty"), settings.strength * is_customer, settings.fading)


def _faded(effect: Floats, news: Floats, fading: float) -> Floats:
    return (1 - fading) * effect + fading * news


def _hearing(graph: nx.Graph, names: tuple[str, ...]) -> csr_array:
    """The weight that each person gives to each other. Each line sums to 1, or is empty."""
    import networkx as nx

    # NetworkX empties this cache whenever a node or an edge is added or removed.
    cache = getattr(graph, "__networkx_cache__", {})
    if cache.get(_CACHE_KEY, [None])[0] is not names:
        whole = checked_graph(graph, names)
        tells = nx.to_scipy_sparse_array(whole, names, float) if names else csr_array((0, 0))
        if not np.all(np.isfinite(tells.data) & (tells.data >= 0)):
            raise InputError("word_of_mouth.graph: give each edge a weight of 0 or more.")
        heard = tells.sum(axis=0)
        cache[_CACHE_KEY] = names, csr_array(tells.T / np.where(heard > 0, heard, 1)[:, None])
    return cache[_CACHE_KEY][1]
