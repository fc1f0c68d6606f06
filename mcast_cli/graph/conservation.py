"""Makes a nearly conserved flow exact, keeping only the shares in which nodes draw on their arcs.

Those are the routing variables of Gallager (1977). Once cycles are cancelled it takes O(arcs).
"""

import numpy as np

from mcast_cli.graph.cycles import cancel_cycles
from mcast_cli.graph.digraph import Digraph, reachable
from mcast_cli.graph.jit import kernel
from mcast_cli.model.arrays import Floats


def conserved(graph: Digraph, flow: Floats, source: int, sink: int) -> Floats | None:
    """A flow of 1, without cycles, on arcs of this one; None if those do not reach the sink."""
    flow = np.where(flow > 0, flow, 0.0)
    cancel_cycles(graph, flow)
    is_fed = reachable(graph, flow > 0, np.array([source]))
    if not is_fed[sink]:
        return None
    flow *= is_fed[graph.tail]
    _draw(graph, flow, sink)
    return flow


@kernel
def _draw(graph: Digraph, flow: Floats, sink: int) -> None:
    """Once a node knows all that it must pass on, it scales its inflows to that."""
    due, inflow = np.zeros(graph.node_count), np.zeros(graph.node_count)
    unknown = np.zeros(graph.node_count, dtype=np.int64)  # arcs out of each node
    for arc in range(len(flow)):
        inflow[graph.head[arc]] += flow[arc]
        unknown[graph.tail[arc]] += flow[arc] > 0
    ready, size = np.empty(graph.node_count, dtype=np.int64), 0
    for node in range(graph.node_count):
        ready[size] = node
        size += unknown[node] == 0
    due[sink] = 1.0
    while size > 0:
        size -= 1
        node = ready[size]
        for position in range(graph.in_start[node], graph.in_start[node + 1]):
            arc = graph.in_arcs[position]
            if flow[arc] > 0:
                tail = graph.tail[arc]
                flow[arc] = flow[arc] / inflow[node] * due[node]
                due[tail] += flow[arc]
                unknown[tail] -= 1
                if unknown[tail] == 0:
                    ready[size] = tail
                    size += 1
