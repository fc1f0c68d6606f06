"""Upper bounds on the bottleneck Steiner distance (Duin and Volgenant 1989).

A walk through terminals falls into *segments* between one terminal and the next. It can replace a
piece of a tree if no segment is longer than the piece, since one of the segments joins the tree's
two halves again. The distance between two nodes is the longest segment of the best walk.

Near nodes get it from a search that is cut short. Far ones go by their nearest terminals, and the
bottleneck between those on a minimum spanning tree (Mehlhorn 1988), in constant time.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.steiner.instance import Instance
from mcast_cli.algorithms.steiner.links import STEPS, Links
from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.heap import heap_pop, heap_push
from mcast_cli.graph.jit import inline_kernel, kernel, scratch_kernel
from mcast_cli.model.arrays import Floats, Ints

NEAREST = 3  # terminals for each node


class Walks(NamedTuple):
    """The results of several searches, a row each, and scratch arrays for one."""

    reach: int  # the arcs that a search may look at
    distance: Floats  # by node; infinite if not found
    found: Ints  # the nodes for which it is finite
    found_count: Ints
    segment: Floats  # the way since the last terminal
    longest: Floats  # the longest segment before that
    keys: Floats
    items: Ints


def new_walks(rows: int, node_count: int, reach: int) -> Walks:
    room = reach + 2
    return Walks(
        reach,
        np.full((rows, node_count), np.inf),
        np.empty((rows, room), np.int64),
        np.zeros(rows, np.int64),
        np.empty(node_count),
        np.empty(node_count),
        np.empty(room),
        np.empty(room, np.int64),
    )


@scratch_kernel
def search_walks(
    links: Links, walks: Walks, row: int, start: int, limit: float, avoided: int, goal: int
) -> None:
    """Fill a row with distances of up to `limit`, by walks that do not enter the avoided node, or
    do not take the link of the arc `~avoided`. It ends early if it finds the goal."""
    distance, found, segment = walks.distance[row], walks.found[row], walks.segment
    keys, items = walks.keys, walks.items
    for index in range(walks.found_count[row]):
        distance[found[index]] = np.inf
    distance[start], segment[start], walks.longest[start], found[0] = 0.0, 0.0, 0.0, start
    size, count, steps = heap_push(keys, items, 0, 0.0, start), 1, 0
    while size > 0 and steps < walks.reach and (goal < 0 or distance[goal] == np.inf):
        so_far, node = keys[0], items[0]
        size = heap_pop(keys, items, size)
        arc = links.first[node] if so_far == segment[node] else -1
        while arc >= 0 and steps < walks.reach and so_far + links.cost[arc] <= limit:
            head, length, steps = links.head[arc], so_far + links.cost[arc], steps + 1
            if head != avoided and arc | 1 != ~avoided | 1:
                if distance[head] == np.inf:
                    found[count], segment[head] = head, np.inf
                    count += 1
                longest = max(walks.longest[node], length)
                distance[head] = min(distance[head], longest)
                length = 0.0 if links.terminal[head] else length
                if length < segment[head]:
                    segment[head], walks.longest[head] = length, longest
                    size = heap_push(keys, items, size, length, head)
            arc = links.following[arc]
    walks.found_count[row] = count
    links.counts[STEPS] += steps + 1


class TerminalDistances(NamedTuple):
    """Terminals go by their place in a row in which the bottleneck between two is the greatest of
    the gaps between them."""

    nearest: Ints  # [node, k]; -1 if there are not so many
    distance: Floats  # [node, k]
    greatest_gap: Floats  # [level, place]: of the 2^level gaps from there on
    level: Ints  # the whole part of log₂


def terminal_distances(instance: Instance) -> TerminalDistances:
    graph, terminals = instance.graph, np.flatnonzero(instance.terminal)
    nearest, distance = _nearest_terminals(graph, instance.cost, terminals)
    ends = nearest[graph.tail[::2], 0], nearest[graph.head[::2], 0]
    across = np.flatnonzero(ends[0] != ends[1])
    length = (distance[graph.tail, 0] + instance.cost + distance[graph.head, 0])[2 * across]
    order = np.argsort(length, kind="stable")
    tails, heads = (end[across[order]] for end in ends)
    place, gaps = _kruskal_row(len(terminals), tails, heads, length[order])
    table = [gaps]
    while (width := 2 ** (len(table) - 1)) < len(gaps):
        table.append(np.maximum(table[-1], np.roll(table[-1], -width)))
    level = np.frexp(np.arange(len(gaps)))[1].astype(np.int64) - 1
    return TerminalDistances(np.append(place, -1)[nearest], distance, np.array(table), level)


@inline_kernel
def by_terminals(known: TerminalDistances, one: int, other: int, best: float) -> float:
    """The distance over the two nodes' nearest terminals, or `best` if that is less."""
    for own in range(NEAREST):
        if known.distance[one, own] >= best:
            break
        for their in range(NEAREST):
            ends = max(known.distance[one, own], known.distance[other, their])
            if ends >= best:
                break
            low = min(known.nearest[one, own], known.nearest[other, their])
            high = max(known.nearest[one, own], known.nearest[other, their])
            if low < high:
                level = known.level[high - low]
                ends = max(ends, known.greatest_gap[level, low])
                ends = max(ends, known.greatest_gap[level, high - (1 << level)])
            best = min(best, ends)
    return best


@kernel
def _nearest_terminals(graph: Digraph, cost: Floats, terminals: Ints) -> tuple[Ints, Floats]:
    """Dijkstra's algorithm, in which a node is settled once for each of its nearest terminals."""
    count = graph.node_count
    nearest, distance = np.full((count, NEAREST), -1), np.full((count, NEAREST), np.inf)
    settled, size = np.zeros(count, np.int64), 0
    keys = np.empty(NEAREST * len(cost) + count)
    items = np.empty(len(keys), np.int64)
    for index, terminal in enumerate(terminals):
        size = heap_push(keys, items, size, 0.0, index * count + terminal)
    while size > 0:
        so_far, index, node = keys[0], items[0] // count, items[0] % count
        size = heap_pop(keys, items, size)
        if _is_wanted(nearest, node, index):
            nearest[node, settled[node]], distance[node, settled[node]] = index, so_far
            settled[node] += 1
            for position in range(graph.out_start[node], graph.out_start[node + 1]):
                arc = graph.out_arcs[position]
                if _is_wanted(nearest, graph.head[arc], index):
                    item = index * count + graph.head[arc]
                    size = heap_push(keys, items, size, so_far + cost[arc], item)
    return nearest, distance


@inline_kernel
def _is_wanted(nearest: Ints, node: int, terminal: int) -> bool:
    is_wanted = nearest[node, NEAREST - 1] < 0
    for own in range(NEAREST - 1):
        is_wanted &= nearest[node, own] != terminal
    return bool(is_wanted)


@kernel
def _kruskal_row(count: int, tails: Ints, heads: Ints, lengths: Floats) -> tuple[Ints, Floats]:
    """Kruskal's algorithm, which sets each two trees that it joins side by side, with the link's
    length as the gap. Returns each terminal's place, and the gap after each place."""
    leader, last, following = np.arange(count), np.arange(count), np.full(count, -1)
    gap = np.full(count, np.inf)
    for link, length in enumerate(lengths):
        one, other = leader_of(leader, tails[link]), leader_of(leader, heads[link])
        if one != other:
            following[last[one]], gap[last[one]] = other, length
            leader[other], last[one] = one, last[other]
    place, gaps, filled = np.empty(count, np.int64), np.empty(count), 0
    for first in range(count):
        terminal = first if leader[first] == first else -1
        while terminal >= 0:
            place[terminal], gaps[filled] = filled, gap[terminal]
            terminal, filled = following[terminal], filled + 1
    return place, gaps


@inline_kernel
def leader_of(leader: Ints, node: int) -> int:
    """Union-find, with path halving."""
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node
