"""From the prices that sinks pay for arcs to node potentials, and back."""

import numpy as np

from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.jit import kernel
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.sparse_rows import SparseRows


def total_rise(graph: Digraph, potentials: Floats | SparseRows) -> Floats:
    """For each arc, what all rows of potentials together rise along it."""
    if isinstance(potentials, SparseRows) and not potentials.default.any():
        return _listed_rise(graph, potentials.start, potentials.columns, potentials.values)
    total = np.zeros(len(graph.tail))
    for potential in potentials:
        total += np.maximum(potential[graph.head] - potential[graph.tail], 0)
    return total


@kernel
def _listed_rise(graph: Digraph, start: Ints, nodes: Ints, values: Floats) -> Floats:
    """The same for rows that are positive at the listed nodes, and 0 elsewhere."""
    total, potential = np.zeros(len(graph.tail)), np.zeros(graph.node_count)
    for row in range(len(start) - 1):
        for entry in range(start[row], start[row + 1]):
            potential[nodes[entry]] = values[entry]
        for node in nodes[start[row] : start[row + 1]]:
            for arc in graph.in_arcs[graph.in_start[node] : graph.in_start[node + 1]]:
                total[arc] += max(potential[node] - potential[graph.tail[arc]], 0.0)
        for node in nodes[start[row] : start[row + 1]]:
            potential[node] = 0.0
    return total
