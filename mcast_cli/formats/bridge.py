"""To and from networkx graphs."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from mcast_cli.formats.builder import build
from mcast_cli.formats.draft import BACK, Draft, Edge, Node, Value
from mcast_cli.formats.options import ReadOptions
from mcast_cli.formats.writers.content import edge_records, node_records, settings_of
from mcast_cli.model.errors import InputError
from mcast_cli.model.problem import Problem

if TYPE_CHECKING:
    import networkx as nx


def from_networkx(graph: "nx.Graph[Any]", options: ReadOptions | None = None) -> Problem:
    """A node's name is its `str`. As in networkx, an edge without a capacity is unlimited."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"from_networkx needs a networkx graph, not a {type(graph).__name__}.")
    options = options or ReadOptions()
    names = _unique_names(graph)

    def name_of(node: Any) -> str:
        return names[node] if node in graph else str(node)

    draft = Draft("networkx", shows_labels=False, optional=("capacity",))
    draft.nodes = {names[node]: Node(_as_text(data)) for node, data in graph.nodes(data=True)}
    draft.edges = [
        Edge(names[tail], names[head], graph.is_directed(), _as_text(data))
        for tail, head, data in graph.edges(data=True)
    ]
    settings = dict(graph.graph)
    if settings.get("source") is not None:
        settings["source"] = name_of(settings["source"])
    if (sinks := ReadOptions(sinks=settings.get("sinks")).sinks) is not None:
        settings["sinks"] = [name_of(sink) for sink in sinks]
    draft.add_settings(_as_text(settings))
    options = replace(
        options,
        source=None if options.source is None else name_of(options.source),
        sinks=None if options.sinks is None else [name_of(sink) for sink in options.sinks],
    )
    return build(draft, options).problem()


def to_networkx(problem: Problem) -> "nx.MultiDiGraph[str]":
    """One edge an arc, whose key is the arc's id. The two arcs of a link share `link`."""
    import networkx as nx

    network = problem.network
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    graph.graph.update(settings_of(problem), rate=problem.rate)
    graph.add_nodes_from(zip(network.nodes, node_records(network), strict=True))
    for record in edge_records(network):
        ends = [(record.tail, record.head), (record.head, record.tail)]
        there = {key: value for key, value in record.fields.items() if not key.startswith(BACK)}
        back = {key.removeprefix(BACK): value for key, value in record.fields.items()}
        for arc, (tail, head), fields in zip(record.arcs, ends, (there, back), strict=False):
            graph.add_edge(
                network.nodes[tail], network.nodes[head], arc, link=record.link, **fields
            )
    return graph


def _unique_names(nodes: Iterable[Hashable]) -> dict[Hashable, str]:
    """`str`; where that gives 1 and "1" the same name, `repr`; and then a number."""
    names = {node: str(node) for node in nodes}
    uses = Counter(names.values())
    taken = {name for name, count in uses.items() if count == 1}
    for node, name in names.items():
        if uses[name] > 1:
            unique, attempt = repr(node), 1
            while unique in taken:
                attempt += 1
                unique = f"{node!r} #{attempt}"
            taken.add(unique)
            names[node] = unique
    return names


def _as_text(attributes: Mapping[Any, Any]) -> dict[str, Value]:
    return {str(key): _value(value) for key, value in attributes.items() if value is not None}


def _value(value: Any) -> Value:
    if isinstance(value, Mapping):
        return tuple(f"{key}: {item}" for key, item in value.items())
    if isinstance(value, set | frozenset):
        return tuple(sorted(map(str, value)))
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(map(str, value))
    return str(float(value) if isinstance(value, Fraction) else value)
