"""Finds cuts that a load leaves short of rate 1, by a maximum flow to each sink.

After each cut its arcs are widened and the search goes on, which gives a nested family for the
price of one search (Koch and Martin 1998).
"""

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, with_room
from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.jit import inline_kernel, kernel
from mcast_cli.graph.max_flow import Search, augment, new_search, note_path, search_back
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.tolerances import VIOLATION

# The cuts that are tried for a sink. Each creep leaves the last one just short, so that it is found
# again if none is better.
_MOST_CREEPS, _CREEP_SHARE = 4, 0.99


@kernel
def violated_cuts(graph: Digraph, load: Floats, source: int, sinks: Ints, nested: int) -> Cuts:
    """Up to `nested` violated cuts for each sink; none if the load delivers 1 to all."""
    start = np.zeros(len(sinks) * nested + 1, dtype=np.int64)
    owners = np.empty(len(sinks) * nested, dtype=np.int64)
    arcs = np.empty(1024, dtype=np.int64)
    search = new_search(graph.node_count, source)
    feeds, visited, queue, _ = search
    count = 0
    for sink in sinks:
        width, flow = load.copy(), np.zeros(len(load))
        delivered, most = 0.0, count + nested
        while delivered < 1 - VIOLATION and count < most:
            visited[sink], queue[0] = True, sink
            size, feed = search_back(graph, width, flow, search, 0, 1)
            if feed >= 0:
                delivered += augment(graph, width, flow, search, feed, 1 - delivered)
            else:
                arcs = with_room(arcs, start[count] + len(load))
                end = _list_arcs_into(graph, search, size, arcs, start[count])
                for arc in arcs[start[count] : end]:
                    width[arc] = 1.0
                owners[count] = sink
                count += 1
                start[count] = end
            for node in queue[:size]:
                visited[node] = False
        # Any cut around a sink that gets the whole rate is wide enough, so searches can end there.
        feeds[sink] = count == most - nested
    return Cuts(start[: count + 1], arcs[: start[count]], owners[:count])


@kernel
def sparse_cuts(
    graph: Digraph, load: Floats, source: int, sinks: Ints, first: int, most_steps: int
) -> tuple[Cuts, int, int]:
    """Violated cuts with few arcs, none if the load delivers 1 to all. It takes the sinks from
    the `first` on, and returns the cuts, the sink to go on from, and the nodes visited.

    Each sink feeds those after it (Hao and Orlin 1994), so searches stay short and cuts differ. A
    creep flow on all arcs (Koch and Martin 1998) then finds a cut that lacks more for each of its
    arcs, if it is as much as the last cut does (Dinkelbach 1967).
    """
    start, owners = np.zeros(len(sinks) + 1, dtype=np.int64), np.empty(len(sinks), dtype=np.int64)
    arcs, paths = np.empty(1024, dtype=np.int64), np.empty(64, dtype=np.int64)
    search, flow = new_search(graph.node_count, source), np.zeros(len(load))
    feeds, visited, queue, _ = search
    widened, count, steps = np.empty(len(load)), 0, 0
    for sink in sinks[:first]:
        feeds[sink] = True
    while first < len(sinks) and steps < most_steps:
        sink, width, creep, end = sinks[first], load, 0.0, start[count]
        lacking, found, path_arcs = 1.0, 0, 0
        while lacking > VIOLATION and found < _MOST_CREEPS:
            visited[sink], queue[0] = True, sink
            size, feed = search_back(graph, width, flow, search, 0, 1)
            steps += size
            if feed >= 0:
                lacking -= augment(graph, width, flow, search, feed, lacking)
                paths, path_arcs = note_path(graph, search, feed, paths, path_arcs)
            else:
                arcs = with_room(arcs, start[count] + len(load))
                end = _list_arcs_into(graph, search, size, arcs, start[count])
                creep += _CREEP_SHARE * lacking / max(end - start[count], 1)
                for arc in range(len(load)):
                    widened[arc] = load[arc] + creep
                width, found, steps = widened, found + 1, steps + len(load) // 32
            for node in queue[:size]:
                visited[node] = False
        for arc in paths[:path_arcs]:
            flow[arc] = 0.0
        feeds[sink], first = True, first + 1
        if found > 0:
            owners[count], start[count + 1] = sink, end
            count += 1
    return Cuts(start[: count + 1], arcs[: start[count]], owners[:count]), first, steps


@inline_kernel
def _list_arcs_into(graph: Digraph, search: Search, size: int, arcs: Ints, end: int) -> int:
    """Append the arcs into the visited nodes, and return the list's new end."""
    for node in search.queue[:size]:
        for position in range(graph.in_start[node], graph.in_start[node + 1]):
            arc = graph.in_arcs[position]
            if not search.visited[graph.tail[arc]]:
                arcs[end] = arc
                end += 1
    return end
