"""Key-path exchange and key-vertex moves (Uchoa and Werneck 2010), for one-way costs.

A *key* node is a sink or a fork. A move takes out the path above one key node, or also that above
one of its key children, and joins the one or two loose parts again in the cheapest way. A part may
be entered near its top, if the arcs from there up are turned round. Each search ends at the rest
of the tree, so a pass over all moves costs about a few searches of the tree's surroundings.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.digraph import Digraph, marked
from mcast_cli.graph.heap import heap_pop, heap_push
from mcast_cli.graph.jit import scratch_kernel
from mcast_cli.model.arrays import Bools, Floats, Ints

# A loose part is entered within so many nodes of its top.
_MOST_ENTRIES = 24

_BOTH = 2  # the row of the search from where both parts are joined


class _Tree(NamedTuple):
    """Its nodes go by their place in preorder, so a subtree is a range. The source is first."""

    is_sink: Bools  # by node
    place: Ints  # by node; -1 outside
    node: Ints
    arc: Ints  # from the parent
    end: Ints  # of the subtree
    is_key: Bools
    is_chosen: Bools  # by arc: those of which the tree is made anew


class _Searches(NamedTuple):
    """Against the arcs: a row for each loose part, and one for both."""

    opposite: Ints  # an arc's, or -1
    distance: Floats
    onward: Ints  # the arc that leads towards the part; -1 where it is entered
    found: Ints
    found_count: Ints
    keys: Floats
    items: Ints


class LocalSearch:
    def __init__(self, graph: Digraph, source: int, sinks: Ints) -> None:
        count, arcs = graph.node_count, len(graph.tail)
        self._graph, self._source = graph, int(source)
        place, node, arc, end = np.full((4, count), -1)
        is_key, is_chosen = np.zeros(count, np.bool_), np.zeros(arcs, np.bool_)
        self._tree = _Tree(marked(count, sinks), place, node, arc, end, is_key, is_chosen)
        onward, found = np.empty((2, 3, count), np.int64)
        heap = np.empty(arcs + count), np.empty(arcs + count, np.int64)
        distance, found_count = np.full((3, count), np.inf), np.zeros(3, np.int64)
        self._searches = _Searches(_opposites(graph), distance, onward, found, found_count, *heap)

    def improved(self, arcs: Ints, price: Floats, least_gain: float, moves: int, turn: int) -> Ints:
        """The tree, with its arcs in order, after at most so many moves that each gain so much.
        The turn says where in the tree to begin."""
        tree, graph = self._tree, self._graph
        tree.is_chosen[arcs] = True
        size = _improve(graph, price, tree, self._searches, self._source, least_gain, moves, turn)
        better = np.sort(tree.arc[1:size])
        tree.is_chosen[better], tree.place[tree.node[:size]] = False, -1
        return better


def _opposites(graph: Digraph) -> Ints:
    count = graph.node_count
    ends, back = graph.tail * count + graph.head, graph.head * count + graph.tail
    order = np.argsort(ends, kind="stable")
    candidate = order[ends[order].searchsorted(back).clip(max=len(ends) - 1)]
    return np.where(ends[candidate] == back, candidate, -1)


@scratch_kernel
def _improve(
    graph: Digraph,
    price: Floats,
    tree: _Tree,
    searches: _Searches,
    source: int,
    least_gain: float,
    moves: int,
    turn: int,
) -> int:
    """Goes round the key nodes until a whole round has gained nothing. Returns the tree's size."""
    size, idle = _span(graph, tree, searches.items, source, 0), 0
    while idle < size and moves > 0:
        turn, idle = (turn + 1) % size, idle + 1
        if turn == 0 or not tree.is_key[turn]:
            continue
        upper = tree.place[graph.tail[tree.arc[_path_start(tree, turn)]]]
        if _move(graph, price, tree, searches, turn, -1, least_gain) or (
            upper > 0 and _move(graph, price, tree, searches, upper, turn, least_gain)
        ):
            size, idle, moves = _span(graph, tree, searches.items, source, size), 0, moves - 1
    return size


@scratch_kernel
def _span(graph: Digraph, tree: _Tree, stack: Ints, source: int, size: int) -> int:
    """Make a tree of the chosen arcs, with no useless leaf, and leave only its arcs chosen."""
    for place in range(size):
        tree.place[tree.node[place]] = -1
    size, depth, node, arc = 0, 0, source, -1
    while True:
        if tree.place[node] < 0:
            tree.place[node], tree.node[size], tree.arc[size] = size, node, arc
            tree.is_key[size], size = tree.is_sink[node] or size == 0, size + 1
            for position in range(graph.out_start[node], graph.out_start[node + 1]):
                stack[depth] = graph.out_arcs[position]
                depth += tree.is_chosen[stack[depth]]
        if depth == 0:
            break
        depth -= 1
        arc = stack[depth]
        node, tree.is_chosen[arc] = graph.head[arc], False
    for place in range(size - 1, 0, -1):  # for now, `is_key` marks what leads to a sink
        tree.is_key[tree.place[graph.tail[tree.arc[place]]]] |= tree.is_key[place]
    kept = 0
    for place in range(size):
        node, is_useful = tree.node[place], tree.is_key[place]
        tree.place[node] = kept if is_useful else -1
        if is_useful:
            tree.node[kept], tree.arc[kept], tree.end[kept] = node, tree.arc[place], kept + 1
            tree.is_key[kept], kept = tree.is_sink[node] or kept == 0, kept + 1
    for place in range(kept - 1, 0, -1):
        parent = tree.place[graph.tail[tree.arc[place]]]
        tree.is_key[parent] |= place > parent + 1
        tree.end[parent] = max(tree.end[parent], tree.end[place])
        tree.is_chosen[tree.arc[place]] = True
    return kept


@scratch_kernel
def _path_start(tree: _Tree, place: int) -> int:
    """The first node below the key node above. A leaf is a key node, so the path is a range."""
    while not tree.is_key[place - 1]:
        place -= 1
    return place


@scratch_kernel
def _move(
    graph: Digraph,
    price: Floats,
    tree: _Tree,
    searches: _Searches,
    upper: int,
    lower: int,
    least_gain: float,
) -> bool:
    """If it pays, choose arcs that join the subtree of `upper` anew, and that of `lower` if any."""
    loose = _path_start(tree, upper), tree.end[upper]
    apart = (_path_start(tree, lower), tree.end[lower]) if lower > 0 else (0, 0)
    top = upper
    if lower > 0 and not tree.is_sink[tree.node[upper]]:
        other = apart[1] if apart[0] == upper + 1 else upper + 1
        if tree.end[other] - other + apart[1] - apart[0] == loose[1] - upper - 1:
            if other < lower:  # the same move as for the other child
                return False
            top = other  # a fork of two goes altogether
            while not tree.is_key[top]:
                top += 1
    paths = (loose[0], upper + 1), (apart[0], lower + 1), (_path_start(tree, top), top + 1)
    limit = -least_gain
    for first, last in (paths[0], paths[1], paths[2] if top != upper else (0, 0)):
        for place in range(first, last):
            limit += price[tree.arc[place]]
    _enter(graph, price, tree, searches, 0, top, apart)
    least, joint = _search(graph, price, tree, searches, 0, loose, limit)
    joints = (joint, -1, -1)
    if lower > 0:
        least, joints = _join_both(graph, price, tree, searches, (top, lower), loose, limit, joint)
    if not least < limit:
        return False
    for first, last in (paths[0], paths[1], paths[2] if top != upper else (0, 0)):
        for place in range(first, last):
            tree.is_chosen[tree.arc[place]] = False
    meeting = _choose_path(graph, tree, searches, _BOTH, joints[_BOTH])
    for row, part in ((0, top), (1, lower)):
        entry = joints[row] if meeting < 0 else meeting
        while entry >= 0 and searches.onward[row, entry] >= 0:
            entry = graph.head[searches.onward[row, entry]]
        while entry >= 0 and entry != tree.node[part]:
            arc = tree.arc[tree.place[entry]]
            tree.is_chosen[arc], tree.is_chosen[searches.opposite[arc]] = False, True
            entry = graph.tail[arc]
    for row in range(2):
        _choose_path(graph, tree, searches, row, joints[row] if meeting < 0 else meeting)
    return True


@scratch_kernel
def _join_both(
    graph: Digraph,
    price: Floats,
    tree: _Tree,
    searches: _Searches,
    tops: tuple[int, int],
    loose: tuple[int, int],
    limit: float,
    first_joint: int,
) -> tuple[float, tuple[int, int, int]]:
    """The cheapest of: each part to the rest, one to the other, and both to one new fork. Returns
    its cost, and for each row the node where its path begins, or -1."""
    distance, (top, lower), apart = searches.distance, tops, _path_start(tree, tops[1])
    _enter(graph, price, tree, searches, 1, lower, (0, 0))
    second, second_joint = _search(graph, price, tree, searches, 1, loose, limit)
    first = distance[0, first_joint] if first_joint >= 0 else np.inf
    least, joints = first + second, (first_joint, second_joint, -1)
    _clear(searches, _BOTH)
    for row in range(2):
        for node in searches.found[row, : searches.found_count[row]]:
            place = tree.place[node]
            in_lower = lower <= place < tree.end[lower]
            in_upper = top <= place < tree.end[top] and not apart <= place < tree.end[lower]
            if row == 0 and in_lower and distance[0, node] + second < least:
                least, joints = distance[0, node] + second, (node, second_joint, -1)
            if row == 1 and in_upper and distance[1, node] + first < least:
                least, joints = distance[1, node] + first, (first_joint, node, -1)
            if row == 0 and distance[0, node] + distance[1, node] < limit:
                _reach(searches, _BOTH, node, distance[0, node] + distance[1, node], -1)
    both, joint = _search(graph, price, tree, searches, _BOTH, loose, min(limit, least))
    return (both, (-1, -1, joint)) if both < least else (least, joints)


@scratch_kernel
def _enter(
    graph: Digraph,
    price: Floats,
    tree: _Tree,
    searches: _Searches,
    row: int,
    top: int,
    apart: tuple[int, int],
) -> None:
    """Begin a search at a part's first nodes, each at what it costs to turn the arcs above it."""
    _clear(searches, row)
    _reach(searches, row, tree.node[top], 0.0, -1)
    index = 0
    while index < searches.found_count[row] < _MOST_ENTRIES:
        parent = searches.found[row, index]
        child, index = tree.place[parent] + 1, index + 1
        while child < tree.end[tree.place[parent]]:
            back = searches.opposite[tree.arc[child]]
            if back >= 0 and child != apart[0] and price[back] < np.inf:
                turned = searches.distance[row, parent] + price[back] - price[tree.arc[child]]
                _reach(searches, row, tree.node[child], turned, -1)
            child = tree.end[child]


@scratch_kernel
def _search(
    graph: Digraph,
    price: Floats,
    tree: _Tree,
    searches: _Searches,
    row: int,
    loose: tuple[int, int],
    limit: float,
) -> tuple[float, int]:
    """Dijkstra's algorithm from the row's nodes to the rest of the tree: the distance and node."""
    distance, keys, items, size = searches.distance[row], searches.keys, searches.items, 0
    for node in searches.found[row, : searches.found_count[row]]:
        size = heap_push(keys, items, size, distance[node], node)
    while size > 0 and keys[0] < limit:
        so_far, node = keys[0], items[0]
        size = heap_pop(keys, items, size)
        if so_far > distance[node]:
            continue
        if tree.place[node] >= 0 and not loose[0] <= tree.place[node] < loose[1]:
            return so_far, node
        for position in range(graph.in_start[node], graph.in_start[node + 1]):
            arc = graph.in_arcs[position]
            length, tail = so_far + price[arc], graph.tail[arc]
            if length < distance[tail] and length < limit:
                _reach(searches, row, tail, length, arc)
                size = heap_push(keys, items, size, length, tail)
    return np.inf, -1


@scratch_kernel
def _reach(searches: _Searches, row: int, node: int, distance: float, onward: int) -> None:
    if searches.distance[row, node] == np.inf:
        searches.found[row, searches.found_count[row]] = node
        searches.found_count[row] += 1
    searches.distance[row, node], searches.onward[row, node] = distance, onward


@scratch_kernel
def _clear(searches: _Searches, row: int) -> None:
    for node in searches.found[row, : searches.found_count[row]]:
        searches.distance[row, node] = np.inf
    searches.found_count[row] = 0


@scratch_kernel
def _choose_path(graph: Digraph, tree: _Tree, searches: _Searches, row: int, node: int) -> int:
    """Returns the node where it ends."""
    while node >= 0 and searches.onward[row, node] >= 0:
        tree.is_chosen[searches.onward[row, node]] = True
        node = graph.head[searches.onward[row, node]]
    return node
