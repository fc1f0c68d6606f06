"""Wong's dual ascent (1984), smallest cut first, extended to capacities.

Each sink takes a maximum flow over the arcs that are paid for in full. While that is short of 1,
the multiplier of its minimum cut rises until one more arc is paid for. An arc that is paid for and
full charges the rise back on its capacity, so the bound gains the rise times what the sink lacks.

A sink is done once it can be fed by the source and the sinks that still ascend. So the sets stay
small, and with flows found anew at each turn, memory does not grow with arcs × sinks.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, joined, no_cuts, with_room
from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.heap import heap_pop, heap_push
from mcast_cli.graph.jit import inline_kernel, kernel
from mcast_cli.graph.max_flow import Search, augment, new_search, note_path, search_back
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import NOISE, VIOLATION

# A sink keeps its turn until its cut is this much larger than the smallest (Pajor et al. 2018).
_LEEWAY = 1.25

# Work is the nodes and arcs visited: between two looks at the clock, and in all. The cuts take
# up to 8 bytes for each.
_WORK_PER_CALL = 10_000_000
MOST_WORK = 30_000_000


class _Arcs(NamedTuple):
    unpaid: Floats
    capacity: Floats
    width: Floats  # the capacity once the arc is paid for, else 0
    flow: Floats  # of the sink whose turn it is


class _Sinks(NamedTuple):
    """A heap of the sinks that still lack something."""

    scores: Floats
    nodes: Ints


def dual_ascent(
    graph: Digraph,
    cost: Floats,
    capacity: Floats,
    source: int,
    sinks: Ints,
    budget: Budget,
    work: int = MOST_WORK,
) -> tuple[Cuts, Floats]:
    """Cuts and their multipliers, for rate 1. They give a bound however early it ends."""
    arcs = _Arcs(cost.copy(), capacity, np.where(cost > 0, 0.0, capacity), np.zeros(len(cost)))
    waiting, state = len(sinks), _Sinks(np.zeros(len(sinks)), sinks.copy())
    search = new_search(graph.node_count, source)
    search.feeds[sinks] = True
    found, rises = [no_cuts()], [np.empty(0)]
    while waiting > 0 and work > 0 and not budget.spent:
        pause = max(work - _ascend.stride(_WORK_PER_CALL), 0)
        cuts, multipliers, waiting, work = _ascend(graph, arcs, state, search, waiting, work, pause)
        found.append(cuts)
        rises.append(multipliers)
    return joined(found), np.concatenate(rises)


@kernel
def _ascend(
    graph: Digraph, arcs: _Arcs, sinks: _Sinks, search: Search, waiting: int, work: int, pause: int
) -> tuple[Cuts, Floats, int, int]:
    """Take turns until the work left is down to `pause`.

    Returns the new cuts, their multipliers, the heap's size and the work left.
    """
    most = len(arcs.unpaid) + 1  # each cut pays off an arc
    start, owners = np.zeros(most + 1, dtype=np.int64), np.empty(most, dtype=np.int64)
    rises, members, paths = np.empty(most), np.empty(most, np.int64), np.empty(64, np.int64)
    count = 0
    while waiting > 0 and work > pause:
        sink = sinks.nodes[0]
        waiting = heap_pop(sinks.scores, sinks.nodes, waiting)
        limit = sinks.scores[0] * _LEEWAY if waiting > 0 else np.inf
        search.feeds[sink], search.visited[sink], search.queue[0] = False, True, sink
        lacking, scanned, size, cut_size, path_arcs = 1.0, 0, 1, 0, 0
        while lacking > VIOLATION and work > 0:
            size, feed = search_back(graph, arcs.width, arcs.flow, search, scanned, size)
            work -= size - scanned
            if feed >= 0:
                lacking -= augment(graph, arcs.width, arcs.flow, search, feed, lacking)
                paths, path_arcs = note_path(graph, search, feed, paths, path_arcs)
                for node in search.queue[1:size]:
                    search.visited[node] = False
                scanned, size, cut_size = 0, 1, 0
                continue
            members = with_room(members, start[count] + 2 * most)
            cut = members[start[count] :]
            cut_size = _update_cut(graph, search, cut, cut_size, (scanned, size))
            work, scanned = work - cut_size, size
            rise, choices = _cheapest_unpaid(arcs, cut[:cut_size])
            if choices == 0:
                break  # its flow is maximum
            # Among equal cuts the smaller set goes first, so that sets merge evenly.
            score = (choices + size / graph.node_count) / lacking
            if score > limit:
                waiting = heap_push(sinks.scores, sinks.nodes, waiting, score, sink)
                search.feeds[sink] = True
                break
            size = _pay(graph, arcs, search, cut[:cut_size], rise, size)
            owners[count], rises[count] = sink, rise
            start[count + 1] = start[count] + cut_size
            count += 1
            for position in range(cut_size):  # the next cut grows out of this one
                cut[cut_size + position] = cut[position]
        for node in search.queue[:size]:
            search.visited[node] = False
        for arc in paths[:path_arcs]:
            arcs.flow[arc] = 0.0
    cuts = Cuts(start[: count + 1], members[: start[count]], owners[:count])
    return cuts, rises[:count], waiting, work


@inline_kernel
def _update_cut(graph: Digraph, search: Search, cut: Ints, size: int, new: tuple[int, int]) -> int:
    """Make `cut` the arcs into the visited nodes, of which that part of the queue is new."""
    kept = 0
    for arc in cut[:size]:
        if not search.visited[graph.tail[arc]]:
            cut[kept] = arc
            kept += 1
    for node in search.queue[new[0] : new[1]]:
        for position in range(graph.in_start[node], graph.in_start[node + 1]):
            if not search.visited[graph.tail[graph.in_arcs[position]]]:
                cut[kept] = graph.in_arcs[position]
                kept += 1
    return kept


@inline_kernel
def _cheapest_unpaid(arcs: _Arcs, cut: Ints) -> tuple[float, int]:
    least, count = np.inf, 0
    for arc in cut:
        if arcs.width[arc] < arcs.capacity[arc]:
            least = min(least, arcs.unpaid[arc])
            count += 1
    return least, count


@inline_kernel
def _pay(graph: Digraph, arcs: _Arcs, search: Search, cut: Ints, rise: float, size: int) -> int:
    """Pay the rise on each arc, and visit the tails of those now paid for."""
    for arc in cut:
        arcs.unpaid[arc] -= rise
        if arcs.unpaid[arc] <= NOISE * rise and arcs.width[arc] < arcs.capacity[arc]:
            arcs.width[arc] = arcs.capacity[arc]
            tail = graph.tail[arc]
            if not search.visited[tail]:
                search.visited[tail], search.next_arc[tail], search.queue[size] = True, arc, tail
                size += 1
    return size
