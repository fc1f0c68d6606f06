"""Lets sinks that lie far apart share one column of PDHG's matrices.

With the sinks in any order, each is as good as the source for those after it. So a sink's flow and
the rises of its potentials mostly keep to a region round it. Outside, its potentials are held at 0
and its flow may start anywhere. That relaxes (7), so any regions give a true bound.

Regions that no arc joins fit into one column. The sinks are dealt out greedily, as in graph
colouring, and each column is then divided into Voronoi regions. It takes a search for each sink.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcast_cli.algorithms.greedy import nearest_first
from mcast_cli.graph.digraph import digraph
from mcast_cli.graph.lanes import WIDTH
from mcast_cli.graph.shortest_paths import dijkstra
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.overtime import paced
from mcast_cli.reformulate.scaling import ScaledProblem

Number = TypeVar("Number", np.float32, np.float64, np.bool_)

# The cores of two sinks in one column are at least so many arcs apart.
_CLEARANCE = 8

_NOBODY = -1


class Regions(NamedTuple):
    """Sinks go by their positions, and the columns are padded to whole lanes."""

    columns: Ints  # for each sink
    owner: Ints  # for each node and column: the sink whose region it is in, if any

    @classmethod
    def whole(cls, scaled: ScaledProblem) -> "Regions":
        """Each sink has a column to itself, and all nodes."""
        count = len(scaled.sinks)
        row = np.append(np.arange(count), np.full(-count % WIDTH, _NOBODY))
        return cls(row[:count], np.broadcast_to(row, (scaled.graph.node_count, len(row))))

    @classmethod
    def around(
        cls, scaled: ScaledProblem, cores: Bools, widest: float = math.inf
    ) -> "Regions | None":
        """Regions that hold these nodes, one row a sink; None if they need too many columns."""
        graph, sinks = scaled.graph, scaled.sinks
        ends = np.append(graph.tail, graph.head), np.append(graph.head, graph.tail)
        links, hop = digraph(graph.node_count, *ends), np.ones(len(ends[0]))
        columns = np.empty(len(sinks), dtype=np.int64)
        owner = np.full((math.ceil(len(sinks) / WIDTH) * WIDTH, graph.node_count), _NOBODY)
        hops, width = np.full(owner.shape, np.inf, dtype=np.float32), WIDTH
        for position in paced(np.argsort(-cores.sum(axis=1), kind="stable").tolist(), len(hop)):
            core = np.union1d(np.flatnonzero(cores[position]), sinks[position])
            width += WIDTH * (hops[:width, core].min(axis=1).max() < _CLEARANCE)
            if width > widest:
                return None
            column = columns[position] = hops[:width, core].min(axis=1).argmax()
            own = dijkstra(links, hop, core, -1)[0]
            owner[column, own < hops[column]] = position
            hops[column] = np.minimum(hops[column], own)
        rank = np.argsort(nearest_first(scaled, scaled.cost))
        for row in owner[:width]:  # Part the neighbours, and leave out what feeds each sink.
            row[links.head[row[links.tail] > row[links.head]]] = _NOBODY
            row[np.append(sinks[rank < rank[row[sinks]]], scaled.source)] = _NOBODY
        return cls(columns, owner[:width].T.copy())

    @property
    def width(self) -> int:
        return int(self.owner.shape[1])

    @property
    def outside(self) -> Ints:
        """The places in no region, as node × width + column."""
        return np.flatnonzero(self.owner == _NOBODY)

    def by_sink(self, matrix: NDArray[Number]) -> NDArray[Number]:
        """From one row a node to one row a sink, which is 0 outside its region."""
        rows = matrix.T[self.columns]
        rows[self.owner.T[self.columns] != np.arange(len(rows))[:, None]] = 0
        return rows

    def moved(self, matrix: NDArray[Number], nodes: Ints, to: "Regions") -> NDArray[Number]:
        """The matrix laid out for other regions, as far as they reach. Its rows go with `nodes`."""
        rows, columns = np.nonzero(matrix)
        sinks = self.owner[nodes[rows], columns]
        is_kept = (sinks != _NOBODY) & (to.owner[nodes[rows], to.columns[sinks]] == sinks)
        result = np.zeros((len(matrix), to.width), dtype=matrix.dtype)
        result[rows[is_kept], to.columns[sinks[is_kept]]] = matrix[rows, columns][is_kept]
        return result


def handed_on(scaled: ScaledProblem, potentials: Floats) -> Floats:
    """Potentials that prove as much, and are 0 at earlier sinks. They have one row a sink.

    Each level set is a cut, and goes to the first sink in it.
    """
    order, potentials = nearest_first(scaled, scaled.cost), potentials.copy()
    for rank in range(len(order) - 1, 0, -1):
        own = potentials[order[rank]]
        heights = own[scaled.sinks[order[:rank]]]
        shared = np.minimum(own, heights.max())
        potentials[order[heights.argmax()]] += shared
        own -= shared
    return potentials
