"""To and from networkx graphs."""

import json
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from mcast_cli.formats.builder import build
from mcast_cli.formats.draft import BACK, BROADCAST_ID, PREFIX, WHAT_IF, Draft, Edge, Node, Value
from mcast_cli.formats.input_files import SideFile
from mcast_cli.formats.options import ReadOptions, as_nodes
from mcast_cli.formats.quantities import is_number
from mcast_cli.formats.writers.content import (
    as_edges,
    edge_records,
    node_records,
    settings_of,
    stream_records,
)
from mcast_cli.model.errors import InputError
from mcast_cli.model.own_cost import own_costs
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

    def names_of(nodes: Any) -> list[Any]:
        return [node if isinstance(node, SideFile) else name_of(node) for node in as_nodes(nodes)]

    def changed(item: Any) -> Any:
        is_link = isinstance(item, list | tuple) and item not in graph
        return (*map(name_of, item[:2]), *item[2:]) if is_link else name_of(item)

    def named(stream: Any) -> Any:
        if not isinstance(stream, Mapping):
            return stream
        ends = {
            key: [name_of(nodes)] if nodes in graph else names_of(nodes)
            for key in ("source", "sources", "sinks")
            if (nodes := stream.get(key)) is not None
        }
        return {**stream, **ends}

    draft = Draft("networkx", shows_labels=False, optional=("capacity",))
    draft.nodes = {names[node]: Node(_as_text(data)) for node, data in graph.nodes(data=True)}
    draft.edges = [
        Edge(names[tail], names[head], graph.is_directed(), _as_text(data))
        for tail, head, data in graph.edges(data=True)
    ]
    settings = dict(graph.graph)
    if callable(settings.get("cost_function")):
        own, given = settings.pop("cost_function"), options.cost_function
        options = replace(options, cost_function=own if given is None else given)
    if settings.get("source") is not None:
        settings["source"] = name_of(settings["source"])
    for key in ("sinks", f"{PREFIX}sources"):
        if settings.get(key) is not None:
            settings[key] = names_of(settings[key])
    if isinstance(streams := settings.get(f"{PREFIX}streams"), list | tuple):
        settings[f"{PREFIX}streams"] = json.dumps(list(map(named, streams)), default=str)
    draft.add_settings(_as_text(settings))
    if graph.is_directed() and (options.duplex or "duplex" in draft.settings):
        draft.edges = _with_links_joined(draft.edges)
    streams = options.streams
    what_if: dict[str, Any] = {
        key: list(map(changed, getattr(options, key) or ())) for key in WHAT_IF
    }
    options = replace(
        options,
        source=None if options.source is None else name_of(options.source),
        sources=None if options.sources is None else names_of(options.sources),
        sinks=None if options.sinks is None else names_of(options.sinks),
        streams=tuple(map(named, streams)) if isinstance(streams, tuple) else streams,
        **what_if,
    )
    return build(draft, options).problem()


def _with_links_joined(arcs: list[Edge]) -> list[Edge]:
    """Two opposite arcs with the same `link`, as `to_networkx` gives them, are one link."""
    edges: list[Edge] = []
    unpaired: dict[tuple[Value, str, str], Edge] = {}
    for arc in arcs:
        link = arc.attributes.get("link", "")
        if link and (there := unpaired.pop((link, arc.head, arc.tail), None)):
            back = {"capacity": "inf"} if "capacity" in there.attributes else {}
            differing = {
                BACK + key: value
                for key, value in (back | dict(arc.attributes)).items()
                if value != there.attributes.get(key) and is_number(str(value))
            }
            words = {key: v for key, v in arc.attributes.items() if BACK + key not in differing}
            there.directed, there.attributes = False, {**words, **there.attributes, **differing}
        else:
            unpaired[link, arc.tail, arc.head] = arc
            edges.append(arc)
    return edges


def to_networkx(problem: Problem) -> "nx.MultiDiGraph[str]":
    """One edge an arc, whose key is the arc's id. The two arcs of a link share `link`.

    A broadcast is an edge to each receiver, with a key such as "broadcast 0".
    """
    import networkx as nx

    network = problem.network
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    graph.graph.update(settings_of(problem, PREFIX))
    for own_cost, _ in own_costs(network):  # no text could stand for it
        graph.graph["cost_function"] = own_cost.curve.function.function
    if problem.streams:
        graph.graph[f"{PREFIX}streams"] = stream_records(problem)
    else:
        graph.graph.setdefault("rate", problem.rate)
    halves = {int(network.link[own.arcs[0]]) for own in network.shared}
    graph.add_nodes_from(zip(network.stations, node_records(network), strict=True))
    for record in as_edges(edge_records(network)):
        if record.losses:
            key = f"broadcast {record.fields[BROADCAST_ID]}"
            graph.add_edge(
                network.nodes[record.tail], network.nodes[record.head], key, **record.fields
            )
            continue
        if halves and len(record.arcs) == 2:
            record.fields["duplex"] = "half" if record.link in halves else "full"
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
