"""Tests a sink under every failure with one flow, which is rerouted round each failure in turn.

A failure leaves a surplus at the tails of its arcs and a deficit at their heads. Augmenting paths
from the one to the other are mostly short, so a failure costs a search of its neighbourhood and
not a maximum flow. A deficit that cannot be met lies behind a cut that the failure leaves short.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, with_room
from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.jit import inline_kernel, kernel
from mcast_cli.graph.max_flow import Search, augment
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.tolerances import NOISE, VIOLATION

# A search first takes arcs with room for this share of the deficit, and then ever smaller shares
# (capacity scaling). Under many small loads that saves most paths.
_SCALING = 0.25

# The cuts that are kept of one failure, each behind the last.
_NESTED_CUTS = 3


class Closures(NamedTuple):
    """Number k closes `arcs[start[k] : start[k + 1]]`."""

    start: Ints
    arcs: Ints


class Shortfalls(NamedTuple):
    cuts: Cuts  # without their closed arcs; in place of a sink, each names its closure
    is_used: Bools  # if there are no cuts, arcs that suffice under every closure


@kernel
def reroute(
    graph: Digraph,
    load: Floats,
    is_served: Bools,
    sink: int,
    closures: Closures,
    order: Ints,
    most_cuts: int,
) -> Shortfalls:
    """Bring rate 1 from served nodes to the sink under each closure in this order.

    The first must close nothing. After a cut its arcs are widened, until the closure is overcome.
    """
    nodes = graph.node_count
    width, flow, surplus = load.copy(), np.zeros(len(load)), np.zeros(nodes)
    queue, next_arc = np.empty(nodes, dtype=np.int64), np.empty(nodes, dtype=np.int64)
    search = Search(is_served.copy(), np.zeros(nodes, dtype=np.bool_), queue, next_arc)
    start, owners = np.zeros(most_cuts + 1, dtype=np.int64), np.empty(most_cuts, dtype=np.int64)
    members, count = np.empty(64, dtype=np.int64), 0
    is_used, first_flow = np.zeros(len(load), dtype=np.bool_), np.zeros(len(load))
    surplus[sink] = VIOLATION - 1
    for closure in order:
        closed = closures.arcs[closures.start[closure] : closures.start[closure + 1]]
        is_hit = closure == order[0]
        for arc in closed:
            is_hit = is_hit or first_flow[arc] > 0
        if not is_hit:
            continue
        for arc in closed:
            for node, gain in ((graph.tail[arc], flow[arc]), (graph.head[arc], -flow[arc])):
                surplus[node] += gain
                search.feeds[node] = is_served[node] or surplus[node] > NOISE
            flow[arc], width[arc] = 0.0, -1.0
        before = count
        for position in range(len(closed) + 1):
            needy = graph.head[closed[position]] if position < len(closed) else sink
            while surplus[needy] < -NOISE and not is_served[needy]:
                search.visited[needy], queue[0] = True, needy
                size, feed = _search_widely(graph, width, flow, search, -surplus[needy] * _SCALING)
                if feed >= 0:
                    most = min(-surplus[needy], np.inf if is_served[feed] else surplus[feed])
                    amount = augment(graph, width, flow, search, feed, most)
                    surplus[needy] += amount
                    surplus[feed] -= amount
                    search.feeds[feed] = is_served[feed] or surplus[feed] > NOISE
                    _mark_path(graph, search, feed, is_used)
                elif search.visited[sink]:
                    members = with_room(members, start[count] + len(load))
                    end = _widen(graph, width, search, size, members, start[count])
                    is_empty = end == start[count]
                    if count < before + _NESTED_CUTS:
                        owners[count], start[count + 1] = closure, end
                        count += 1
                    if count == most_cuts or is_empty:
                        return Shortfalls(_first(count, start, members, owners), is_used)
                else:
                    surplus[needy] = 0.0  # only rounding leaves a deficit away from the sink
                for node in queue[:size]:
                    search.visited[node] = False
        for arc in closed:
            width[arc] = load[arc]
        if count > before or closure == order[0]:
            for arc, rate in enumerate(flow):
                width[arc] = max(load[arc], rate)
                first_flow[arc] += rate * (closure == order[0])
    return Shortfalls(_first(count, start, members, owners), is_used)


@inline_kernel
def _first(count: int, start: Ints, members: Ints, owners: Ints) -> Cuts:
    return Cuts(start[: count + 1], members[: start[count]], owners[:count])


@kernel
def _mark_path(graph: Digraph, search: Search, node: int, is_used: Bools) -> None:
    while node != search.queue[0]:
        arc = search.next_arc[node]
        is_used[max(arc, ~arc)] = True
        node = graph.head[arc] if arc >= 0 else graph.tail[~arc]


@kernel
def _search_widely(
    graph: Digraph, width: Floats, flow: Floats, search: Search, least: float
) -> tuple[int, int]:
    """As `search_back`, but it takes arcs with less than the least room only if it must."""
    feeds, visited, queue, next_arc = search
    size, widest = 1, 1.0
    while widest > NOISE:
        least, scanned, widest = max(min(least, widest), NOISE), 0, 0.0
        while scanned < size:
            node = queue[scanned]
            if feeds[node]:
                return size, node
            scanned += 1
            for position in range(graph.in_start[node], graph.in_start[node + 1]):
                arc = graph.in_arcs[position]
                other, room = graph.tail[arc], width[arc] - flow[arc]
                if not visited[other]:
                    if room < least:
                        widest = max(widest, room)
                    else:
                        visited[other], next_arc[other], queue[size] = True, arc, other
                        size += 1
            for position in range(graph.out_start[node], graph.out_start[node + 1]):
                arc = graph.out_arcs[position]
                other = graph.head[arc]
                if flow[arc] > 0 and not visited[other]:
                    if flow[arc] < least:
                        widest = max(widest, flow[arc])
                    else:
                        visited[other], next_arc[other], queue[size] = True, ~arc, other
                        size += 1
        least *= _SCALING
    return size, -1


@kernel
def _widen(
    graph: Digraph, width: Floats, search: Search, size: int, members: Ints, end: int
) -> int:
    """Widen the open arcs into the visited nodes, and list them from `end` on, which moves."""
    for node in search.queue[:size]:
        for position in range(graph.in_start[node], graph.in_start[node + 1]):
            arc = graph.in_arcs[position]
            if width[arc] >= 0 and not search.visited[graph.tail[arc]]:
                members[end], width[arc] = arc, width[arc] + 1
                end += 1
    return end
