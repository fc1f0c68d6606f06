"""Tests a sink under every failure with one flow, which is rerouted round each failure in turn.

A failure leaves a surplus at the tails of its arcs and a deficit at their heads. Augmenting paths
from the one to the other are mostly short, so a failure costs a search of its neighbourhood, and a
maximum flow only at worst. A deficit that cannot be met lies behind a cut that is short.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.cut_lists import Cuts
from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.jit import kernel
from mcast_cli.graph.max_flow import Search, augment
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.overtime import look_at_clock
from mcast_cli.model.tolerances import NOISE

INTACT = -1  # in place of a failure's index

# A search first takes arcs with room for this share of the deficit, and then ever smaller shares
# (capacity scaling). Under many small loads that saves most paths.
_SCALING = 0.25

# The cuts that are kept of one failure, each behind the last, and the most that are widened in all:
# a long thin way would take one for each of its arcs.
_NESTED_CUTS, _MOST_WIDENED = 3, 100

# Nodes visited between two looks at the clock.
_WORK_PER_CALL = 5_000_000

# The width of an arc while it has failed.
_CLOSED = -1.0


class Closures(NamedTuple):
    """Failure k closes `arcs[start[k] : start[k + 1]]`."""

    start: Ints
    arcs: Ints


class Demand(NamedTuple):
    sink: int
    rate: float
    is_served: Bools  # the nodes that may send it
    failures: Ints  # under each of which it must arrive


class _Flow(NamedTuple):
    rates: Floats
    width: Floats  # the load, or more where a cut has been widened
    surplus: Floats  # at each node
    is_first: Bools  # the arcs that it takes while nothing has failed
    is_used: Bools  # the arcs that it has ever taken


def short_cuts(
    graph: Digraph, closures: Closures, load: Floats, demand: Demand, most: int, is_used: Bools
) -> Cuts:
    """Up to so many cuts, without their failed arcs. In place of a sink each names its failure.

    If there are none, arcs that suffice for the demand have been marked in `is_used`.
    """
    nodes, arcs = graph.node_count, len(load)
    # Arrays are made here, since making them in the kernel would slow its compilation.
    room = Cuts(
        np.zeros(most + 1, np.int64), np.empty(most * arcs, np.int64), np.empty(most, np.int64)
    )
    queue, next_arc = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    while True:
        flow = _Flow(np.zeros(arcs), load.copy(), np.zeros(nodes), np.zeros(arcs, bool), is_used)
        search = Search(demand.is_served.copy(), np.zeros(nodes, bool), queue, next_arc)
        count, taken = _reroute(graph, closures, load, demand, flow, search, room, _WORK_PER_CALL)
        if count or taken == len(demand.failures):
            members = room.arcs[: room.start[count]].copy()
            return Cuts(room.start[: count + 1], members, room.sinks[:count])
        demand = demand._replace(failures=demand.failures[taken:])
        look_at_clock()


@kernel
def _reroute(
    graph: Digraph,
    closures: Closures,
    load: Floats,
    demand: Demand,
    state: _Flow,
    search: Search,
    cuts: Cuts,
    work: int,
) -> tuple[int, int]:
    """Fill in cuts for so much work. Returns how many, and how many failures have been taken.

    The arcs of a cut are widened, so that the flow can go on to the next.
    """
    sink, rate, is_served, failures = demand
    flow, width, surplus, is_first, is_used = state
    (feeds, visited, queue, next_arc), (start, members, owners) = search, cuts
    surplus[sink], count, widened, taken = -rate, 0, 0, -1
    while taken < len(failures) and (work > 0 or taken < 1):
        failure, closed, is_hit = INTACT, closures.arcs[:0], taken < 0
        if taken >= 0:
            failure = failures[taken]
            closed = closures.arcs[closures.start[failure] : closures.start[failure + 1]]
        taken += 1
        for arc in closed:
            is_hit = is_hit or is_first[arc]
        if not is_hit:
            continue
        for arc in closed:
            tail, head = graph.tail[arc], graph.head[arc]
            surplus[tail] += flow[arc]
            surplus[head] -= flow[arc]
            feeds[tail] = is_served[tail] or surplus[tail] > NOISE
            feeds[head] = is_served[head] or surplus[head] > NOISE
            flow[arc], width[arc] = 0.0, _CLOSED
        before = count
        for position in range(len(closed) + 1):
            needy = graph.head[closed[position]] if position < len(closed) else sink
            while surplus[needy] < -NOISE and not is_served[needy]:
                visited[needy], queue[0] = True, needy
                size, feed = _search_widely(graph, width, flow, search, -surplus[needy] * _SCALING)
                if feed >= 0:
                    wanted = min(-surplus[needy], np.inf if is_served[feed] else surplus[feed])
                    amount = augment(graph, width, flow, search, feed, wanted)
                    surplus[needy] += amount
                    surplus[feed] -= amount
                    feeds[feed] = is_served[feed] or surplus[feed] > NOISE
                    while feed != needy:
                        arc = next_arc[feed]
                        is_used[max(arc, ~arc)] = True
                        feed = graph.head[arc] if arc >= 0 else graph.tail[~arc]
                elif visited[sink]:
                    end = _widen(graph, width, visited, queue[:size], members, start[count])
                    is_empty, widened = end == start[count], widened + 1
                    if count < before + _NESTED_CUTS:
                        owners[count], start[count + 1] = failure, end
                        count += 1
                    if count == len(owners) or is_empty or widened == _MOST_WIDENED:
                        return count, taken
                else:
                    surplus[needy] = 0.0  # only rounding leaves a deficit away from the sink
                for node in queue[:size]:
                    visited[node] = False
                work -= size
        for arc in closed:
            width[arc] = load[arc]
        if count > before or failure == INTACT:
            for arc in range(len(load)):
                width[arc] = max(load[arc], flow[arc])
                is_first[arc] |= failure == INTACT and flow[arc] > 0
    return count, taken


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
    graph: Digraph, width: Floats, is_behind: Bools, behind: Ints, members: Ints, end: int
) -> int:
    """Widen the open arcs into these nodes, and list them from `end` on. Returns the new end."""
    for node in behind:
        for position in range(graph.in_start[node], graph.in_start[node + 1]):
            arc = graph.in_arcs[position]
            if width[arc] != _CLOSED and not is_behind[graph.tail[arc]]:
                members[end], width[arc] = arc, width[arc] + 1
                end += 1
    return end
