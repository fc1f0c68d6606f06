"""Graphviz DOT. A port is no part of its node's name, and defaults last until their `}`."""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise, product

from mcast_cli.formats.draft import Draft, Edge, Node, Value
from mcast_cli.formats.limits import MOST_IMPLIED_VALUES
from mcast_cli.formats.quantities import is_number
from mcast_cli.formats.readers.dot_syntax import Chain, Defaults, Graph, Subgraph, parse_dot
from mcast_cli.model.errors import InputError
from mcast_cli.model.text import counted

_EDGE_SIZE = 4  # in values, beside its attributes

ByKind = dict[str, dict[str, str]]  # the attributes under "graph", "node" and "edge"


def read(text: str) -> Draft:
    graph = parse_dot(text)
    walk, root = _Walk(graph), _Scope()
    walk.through(graph.content, root, _Scope().defaults)
    draft = Draft("dot", declares_nodes=False, shows_labels=False)
    draft.nodes = {name: Node(_without_template(name, own)) for name, own in walk.nodes.items()}
    draft.edges = _as_drawn(walk.edges, draft)
    draft.add_settings(root.defaults["graph"])
    if graph.is_directed and graph.content.name == "topology":
        _read_olsr_labels(draft)
    return draft


class _Scope:
    """What a graph or a subgraph has stated so far."""

    def __init__(self) -> None:
        self.members: dict[str, None] = {}
        self.defaults: ByKind = {"graph": {}, "node": {}, "edge": {}}
        self.subgraphs: dict[str, _Scope] = defaultdict(_Scope)  # each may be opened again


class _Walk:
    def __init__(self, graph: Graph) -> None:
        self.nodes: dict[str, dict[str, str]] = {}
        self.edges: list[Edge] = []
        self._graph = graph
        self._edge_at: dict[tuple[str, ...], Edge] = {}  # a strict graph has one for each pair
        self._implied = 0

    def through(self, subgraph: Subgraph, scope: _Scope, outer: ByKind) -> None:
        defaults = {kind: outer[kind] | own for kind, own in scope.defaults.items()}
        self._count(sum(map(len, defaults.values())))
        for statement in subgraph.statements:
            if isinstance(statement, Defaults):
                for attributes in (scope.defaults, defaults):
                    attributes[statement.kind].update(statement.attributes)
                continue
            groups = [self._nodes_of(operand, scope, defaults) for operand in statement.operands]
            scope.members.update((name, None) for group in groups for name in group)
            if statement.arrows:
                self._connect(groups, statement, defaults["edge"])
            elif not isinstance(statement.operands[0], Subgraph):
                self._count(len(groups[0]) * len(statement.attributes))
                for name in groups[0]:
                    self.nodes[name].update(statement.attributes)

    def _nodes_of(
        self, operand: list[str] | Subgraph, scope: _Scope, defaults: ByKind
    ) -> Collection[str]:
        if isinstance(operand, Subgraph):
            inner = scope.subgraphs[operand.name] if operand.name else _Scope()
            self.through(operand, inner, defaults)
            self._count(len(inner.members))
            return inner.members
        for name in operand:
            if name not in self.nodes:
                self._count(len(defaults["node"]))
                self.nodes[name] = dict(defaults["node"])
        return operand

    def _connect(
        self, groups: list[Collection[str]], chain: Chain, defaults: dict[str, str]
    ) -> None:
        directed, attributes = self._graph.is_directed, defaults | chain.attributes
        for (tails, heads), arrow in zip(pairwise(groups), chain.arrows, strict=True):
            if (arrow == "->") != directed:
                raise InputError(
                    'a digraph has edges "->" and a graph has edges "--". Change one of the two.',
                    line=arrow.line,
                )
            self._count(max(len(tails) * len(heads), 1) * (_EDGE_SIZE + len(attributes)))
            for ends in product(tails, heads):
                edge = first = Edge(*ends, directed, attributes, arrow.line)
                if self._graph.is_strict:
                    first = self._edge_at.setdefault(
                        ends if directed else tuple(sorted(ends)), edge
                    )
                if first is edge:
                    self.edges.append(edge)
                else:
                    first.attributes = {**first.attributes, **chain.attributes}

    def _count(self, values: int) -> None:
        self._implied += values
        if self._implied > MOST_IMPLIED_VALUES:
            raise InputError(
                f"the graph expands to more than {MOST_IMPLIED_VALUES:,} values, which is the "
                "limit. Use smaller groups in braces and fewer defaults, or a CSV edge list."
            )


def _without_template(name: str, attributes: dict[str, str]) -> dict[str, Value]:
    if not name:
        raise InputError("a node has an empty name. Name it.")
    return {key: value for key, value in attributes.items() if value != r"\N"}


def _as_drawn(edges: list[Edge], draft: Draft) -> list[Edge]:
    """Invisible edges only steer the layout, and `dir` says where the arrows are."""
    drawn = [edge for edge in edges if "invis" not in edge.attributes.get("style", "")]
    if hidden := len(edges) - len(drawn):
        draft.notices.append(f"Left out {counted(hidden, 'invisible edge')}.")
    for edge in drawn:
        if (way := edge.attributes.get("dir")) in ("forward", "back", "both", "none"):
            edge.directed = way in ("forward", "back")
            if way == "back":
                edge.tail, edge.head = edge.head, edge.tail
                draft.notices.append("Turned round the edges with dir=back, as they are drawn.")
    return drawn


def _read_olsr_labels(draft: Draft) -> None:
    """OLSR labels an edge with its ETX, or with HNA if it leads to a network that is attached."""
    labels = [str(edge.attributes.get("label")) for edge in draft.edges]
    if not all(label in ("HNA", "INFINITE") or is_number(label) for label in labels):
        return
    for edge, label in zip(draft.edges, labels, strict=True):
        edge.attributes = {**edge.attributes, "etx": "0" if label == "HNA" else label}
    draft.edges = [edge for edge in draft.edges if edge.attributes["etx"] != "INFINITE"]
    draft.cost_keys += ("etx",)
    draft.notices.append("Took the labels as OLSR's etx: HNA is 0, and INFINITE is no edge.")
