"""Maximum flow by shortest augmenting paths (Edmonds and Karp 1972), searched from the sink.

A search that fails has visited the smallest sink side of a minimum cut, and nothing else.
O(arcs) a path; multicast plans need few paths.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.cut_lists import with_room
from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.jit import kernel
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.tolerances import NOISE


class Search(NamedTuple):
    """Scratch arrays for searches from a sink, one entry a node."""

    feeds: Bools  # where flow may start: the source, and nodes known to get all that is sought
    visited: Bools
    queue: Ints  # the visited nodes
    next_arc: Ints  # towards the sink: an arc, or `~arc` for one that is crossed backwards


@kernel
def new_search(node_count: int, source: int) -> Search:
    feeds = np.zeros(node_count, dtype=np.bool_)
    feeds[source] = True
    return Search(
        feeds,
        np.zeros(node_count, dtype=np.bool_),
        np.empty(node_count, dtype=np.int64),
        np.empty(node_count, dtype=np.int64),
    )


@kernel
def search_back(
    graph: Digraph, capacity: Floats, flow: Floats, search: Search, scanned: int, size: int
) -> tuple[int, int]:
    """Visit the nodes with a residual path to the sink, going on from `queue[scanned:size]`.

    Returns the queue's new size, and the feeding node at which the search stopped or -1.
    """
    feeds, visited, queue, next_arc = search
    while scanned < size:
        node = queue[scanned]
        if feeds[node]:
            return size, node
        scanned += 1
        for position in range(graph.in_start[node], graph.in_start[node + 1]):
            arc = graph.in_arcs[position]
            other = graph.tail[arc]
            if not visited[other] and flow[arc] < capacity[arc] * (1 - NOISE):
                visited[other], next_arc[other], queue[size] = True, arc, other
                size += 1
        for position in range(graph.out_start[node], graph.out_start[node + 1]):
            arc = graph.out_arcs[position]
            other = graph.head[arc]
            if flow[arc] > 0 and not visited[other]:
                visited[other], next_arc[other], queue[size] = True, ~arc, other
                size += 1
    return size, -1


@kernel
def augment(
    graph: Digraph, capacity: Floats, flow: Floats, search: Search, feed: int, most: float
) -> float:
    """Push what fits, up to `most`, along the path that the search found."""
    sink = search.queue[0]
    amount = most
    node = feed
    while node != sink:
        arc = search.next_arc[node]
        amount = min(amount, capacity[arc] - flow[arc] if arc >= 0 else flow[~arc])
        node = graph.head[arc] if arc >= 0 else graph.tail[~arc]
    node = feed
    while node != sink:
        arc = search.next_arc[node]
        if arc >= 0:
            flow[arc] += amount
        else:
            flow[~arc] = flow[~arc] - amount if amount < flow[~arc] * (1 - NOISE) else 0.0
        node = graph.head[arc] if arc >= 0 else graph.tail[~arc]
    return amount


@kernel
def note_path(
    graph: Digraph, search: Search, feed: int, arcs: Ints, count: int
) -> tuple[Ints, int]:
    """Add the path that the search found to `arcs[:count]`, so that its flow can be cleared."""
    node = feed
    while node != search.queue[0]:
        arc, arcs = search.next_arc[node], with_room(arcs, count + 1)
        arcs[count] = max(arc, ~arc)
        node, count = graph.head[arc] if arc >= 0 else graph.tail[~arc], count + 1
    return arcs, count


@kernel
def first_short(
    graph: Digraph,
    capacity: Floats,
    flow: Floats,
    search: Search,
    sinks: Ints,
    limit: float,
    work: int,
) -> tuple[int, int]:
    """Take sinks in turn, for so much work, until one cannot get the limit from those before it.

    Returns how many were taken, and the size of `search.queue` if that holds the last one's side
    of a minimum cut, or else 0. `flow` is scratch, all zeros.
    """
    arcs = np.empty(64, dtype=np.int64)
    for taken, sink in enumerate(sinks):
        value, count, paths, feed, size = 0.0, 0, 0, sink, 0
        while value < limit * (1 - NOISE) and feed >= 0:
            search.visited[sink], search.queue[0] = True, sink
            size, feed = search_back(graph, capacity, flow, search, 0, 1)
            if feed >= 0:
                value += augment(graph, capacity, flow, search, feed, limit - value)
                arcs, count = note_path(graph, search, feed, arcs, count)
            for node in search.queue[:size]:
                search.visited[node] = False
            work, paths = work - size, paths + 1
        for arc in arcs[:count]:
            flow[arc] = 0.0
            search.feeds[graph.head[arc]] |= paths == 1  # the whole limit has passed here
        search.feeds[sink] = True
        if feed < 0 or work <= 0:
            return taken + 1, size if feed < 0 else 0
    return len(sinks), 0


@kernel
def max_flow(
    graph: Digraph, capacity: Floats, source: int, sink: int, limit: float
) -> tuple[float, Floats, Bools]:
    """The greatest flow up to `limit`: its value, its rate on each arc, and a set of nodes.

    If the value is below the limit, the set is the sink's side of a minimum cut; else it is empty.
    """
    flow = np.zeros(len(capacity))
    search = new_search(graph.node_count, source)
    value = 0.0
    while value < limit * (1 - NOISE):
        search.visited[sink], search.queue[0] = True, sink
        size, feed = search_back(graph, capacity, flow, search, 0, 1)
        if feed < 0:
            break
        value += augment(graph, capacity, flow, search, source, limit - value)
        for node in search.queue[:size]:
            search.visited[node] = False
    return value, flow, search.visited
