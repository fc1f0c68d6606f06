"""Splits a network at its cut nodes, by depth-first search (Hopcroft and Tarjan 1973). O(arcs).

Direction is ignored. Every path from the root enters a block at one node, the block's gate.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.jit import kernel
from mcast_cli.model.arrays import Bools, Ints


class Blocks(NamedTuple):
    """One entry a node. A cut node counts in the block that is nearer the root."""

    block: Ints  # named after one of its nodes; -1 for the root and for nodes out of reach
    gate: Ints  # of that block
    order: Ints  # the nodes in reach, each after its gate


@kernel
def find_blocks(graph: Digraph, usable: Bools, root: int) -> Blocks:
    count = graph.node_count
    rank, low, parent = np.full(count, -1), np.zeros(count, np.int64), np.full(count, -1)
    order, tried = np.empty(count, np.int64), np.zeros(count, np.int64)
    rank[root], order[0], reached, node = 0, root, 1, root
    while node >= 0:
        ahead = graph.out_start[node] + tried[node]
        behind = graph.in_start[node] + ahead - graph.out_start[node + 1]
        tried[node] += 1
        if ahead < graph.out_start[node + 1]:
            arc = graph.out_arcs[ahead]
        elif behind < graph.in_start[node + 1]:
            arc = graph.in_arcs[behind]
        else:
            if parent[node] >= 0:
                low[parent[node]] = min(low[parent[node]], low[node])
            node = parent[node]
            continue
        other = graph.tail[arc] + graph.head[arc] - node
        if usable[arc] and rank[other] >= 0:
            low[node] = min(low[node], rank[other])
        elif usable[arc]:
            rank[other] = low[other] = reached
            order[reached], parent[other] = other, node
            reached, node = reached + 1, other
    block, gate = np.full(count, -1), np.full(count, -1)
    for node in order[1:reached]:
        above = parent[node]
        is_first = low[node] >= rank[above]
        block[node], gate[node] = (node, above) if is_first else (block[above], gate[above])
    return Blocks(block, gate, order[:reached])


@kernel
def heaviest_sinks(blocks: Blocks, sinks: Ints) -> Ints:
    """For each node, a sink that it is or that lies behind it, or -1 if there is none.

    A gate follows the node behind it on which most hangs. Any path from the root then changes its
    sink at most log₂(nodes) times (the heavy paths of Sleator and Tarjan 1983).
    """
    count = len(blocks.gate)
    sink_of, weight, heaviest = np.full(count, -1), np.ones(count), np.zeros(count)
    for sink in sinks:
        sink_of[sink] = sink
    for node in blocks.order[:0:-1]:
        gate = blocks.gate[node]
        weight[gate] += weight[node]
        if sink_of[node] >= 0 and weight[node] > heaviest[gate]:
            sink_of[gate], heaviest[gate] = sink_of[node], weight[node]
    return sink_of
