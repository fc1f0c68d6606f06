"""Extended reduction tests (Polzin and Vahdati Daneshmand 2002; Rehfeldt and Koch 2023).

A *piece* is a small tree whose inner nodes are no terminals. A cheapest tree that has the piece has
no other link at those nodes. A piece is ruled out if

- a walk between two of its nodes can replace a stretch of it that has no fork,
- walks between its leaves can replace it all, or
- its reduced costs lift the bound past the cutoff.

If it is not, every tree must go on from a leaf that is no terminal, by some of that leaf's links.
So it is ruled out too if all those larger pieces are. Exponential in the depth, which is limited.

A tie rules a piece out only if the exchange leaves the tree without the link or the fork that is
being tested. That takes walks that avoid it, which are sought anew from the first leaves, the
*anchors*. All other distances count as a hair longer than they are. Those may then be out of date:
a tree that was not the cheapest in an earlier graph is not the cheapest now.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.steiner.bottleneck import (
    TerminalDistances,
    Walks,
    by_terminals,
    search_walks,
)
from mcast_cli.algorithms.steiner.links import STEPS, Links
from mcast_cli.graph.jit import scratch_kernel
from mcast_cli.model.arrays import Bools, Floats, Ints

# A piece forks, or goes on, only at nodes with at most so many links.
MOST_LINKS = 5
_CLOSE = 40  # the nodes to which a node's distances are kept


class Knowledge(NamedTuple):
    """What the tests may use beyond the links themselves."""

    depth: int  # how often a piece may be extended; at 0 only the terminals are used, if known
    patience: int  # the steps for one test
    hair: float
    terminals: TerminalDistances
    close: Ints  # [node, k], ended by -1; at first -2, as they are sought only when needed
    close_distance: Floats
    room: float  # from the dual's bound to the cutoff
    from_root: Floats  # by the reduced costs
    to_sink: Floats


class Piece(NamedTuple):
    """Its members go by their place, and each comes after its parent. The first has none."""

    node: Ints
    parent: Ints
    arc: Ints  # from the parent
    degree: Ints
    anchor: Ints  # the member's row of the walks, or -1
    distance: Floats  # between two members
    place: Ints  # by node; -1 outside
    is_open: Bools  # the leaves that Prim's algorithm has yet to join
    scratch: Floats
    # For each extension under way: the leaf, the piece's size before, the ways on, their number,
    # and the subset of them that is being tried.
    leaf: Ints
    size: Ints
    ways: Ints
    way_count: Ints
    subset: Ints


def new_piece(node_count: int, depth: int) -> Piece:
    most = MOST_LINKS * (depth + 2)
    node, parent, arc, degree, anchor = np.zeros((5, most), np.int64)
    leaf, size, way_count, subset = np.zeros((4, depth + 1), np.int64)
    return Piece(
        *(node, parent, arc, degree, anchor),
        distance=np.zeros((most, most)),
        place=np.full(node_count, -1),
        is_open=np.zeros(most, np.bool_),
        scratch=np.zeros((4, most)),
        leaf=leaf,
        size=size,
        ways=np.zeros((depth + 2, MOST_LINKS), np.int64),
        way_count=way_count,
        subset=subset,
    )


def no_close_nodes(node_count: int) -> tuple[Ints, Floats]:
    return np.full((node_count, _CLOSE + 1), -2), np.empty((node_count, _CLOSE + 1))


@scratch_kernel
def is_needless(
    links: Links, walks: Walks, known: Knowledge, piece: Piece, arcs: Ints, subset: int
) -> bool:
    """Whether some cheapest tree does without this subset of the arcs, which leave one node.

    For one arc that means its link, and row 0 of the walks starts at its tail. For more, it means
    a fork of just those, and each arc's row starts at its head.
    """
    centre, size = links.head[arcs[0] ^ 1], 1
    piece.node[0], piece.parent[0], piece.degree[0], piece.place[centre] = centre, -1, 0, 0
    piece.anchor[0] = 0 if len(arcs) == 1 else -1
    for row in range(len(arcs)):
        if subset >> row & 1:
            size = _add(links, walks, known, piece, size, 0, arcs[row], row - (len(arcs) == 1))
    is_out = _is_ruled_out(links, known, piece, 1, size, size)
    level, last_step, tested = 0, links.counts[STEPS] + known.patience, size
    while (level > 0 if is_out else level < known.depth) and links.counts[STEPS] <= last_step:
        if not is_out:
            if not _choose_leaf(links, walks, known, piece, size, tested, level):
                break
            piece.size[level], piece.subset[level] = size, 0
            level += 1
        top = level - 1
        size = _shrink(piece, size, piece.size[top])
        piece.subset[top] += 1
        if piece.subset[top] >> piece.way_count[top]:
            is_out, level = True, top
            continue
        for way in range(piece.way_count[top]):
            if piece.subset[top] >> way & 1:
                arc = piece.ways[top, way]
                size = _add(links, walks, known, piece, size, piece.leaf[top], arc, -1)
        is_out = _is_ruled_out(links, known, piece, piece.size[top], size, tested)
    _shrink(piece, size, 1)
    piece.place[centre] = -1
    return is_out and level == 0


@scratch_kernel
def _choose_leaf(
    links: Links, walks: Walks, known: Knowledge, piece: Piece, size: int, tested: int, level: int
) -> bool:
    """Note the leaf with the fewest ways on that are not ruled out whatever goes with them."""
    fewest, ways = MOST_LINKS, piece.ways[-1]
    for leaf in range(size - 1, -1, -1):
        node = piece.node[leaf]
        if piece.degree[leaf] > 1 or links.terminal[node] or links.degree[node] > MOST_LINKS:
            continue
        count, arc = 0, links.first[node]
        while arc >= 0 and count < fewest:
            if piece.place[links.head[arc]] < 0:
                _add(links, walks, known, piece, size, leaf, arc, -1)
                piece.degree[leaf] += 1  # as it may be a fork
                if not _has_detour(links, known, piece, size, size + 1, tested):
                    ways[count] = arc
                    count += _least_excess(links, known, piece, size + 1, leaf) <= known.room
                piece.degree[leaf] -= 1
                _shrink(piece, size + 1, size)
            arc = links.following[arc]
        if count < fewest:
            fewest = count
            piece.leaf[level], piece.way_count[level] = leaf, count
            for way in range(count):
                piece.ways[level, way] = ways[way]
        if fewest <= 1:
            break
    return fewest < MOST_LINKS


@scratch_kernel
def _add(
    links: Links,
    walks: Walks,
    known: Knowledge,
    piece: Piece,
    new: int,
    parent: int,
    arc: int,
    anchor: int,
) -> int:
    """Add the arc's head with its distances to all members, and return the new size."""
    node, distance = links.head[arc], piece.distance[new]
    piece.node[new], piece.parent[new], piece.arc[new] = node, parent, arc
    piece.degree[new], piece.anchor[new] = 1, anchor
    piece.degree[parent] += 1
    for member in range(new):
        distance[member] = np.inf
    if known.depth > 0:
        if known.close[node, 0] == -2:
            _find_close_nodes(links, walks, known, node)
        index = 0
        while known.close[node, index] >= 0:
            place = piece.place[known.close[node, index]]
            if place >= 0:
                distance[place] = known.close_distance[node, index]
            index += 1
        for member in range(new):
            least = by_terminals(known.terminals, node, piece.node[member], distance[member])
            distance[member] = least + known.hair
        links.counts[STEPS] += 3 + new
    for member in range(new):
        if piece.anchor[member] >= 0:
            distance[member] = min(distance[member], walks.distance[piece.anchor[member], node])
        if anchor >= 0:
            distance[member] = min(distance[member], walks.distance[anchor, piece.node[member]])
        piece.distance[member, new] = distance[member]
    piece.place[node] = new
    return new + 1


@scratch_kernel
def _find_close_nodes(links: Links, walks: Walks, known: Knowledge, node: int) -> None:
    row = len(walks.found) - 1
    search_walks(links, walks, row, node, np.inf, len(links.degree), -1)
    count = min(walks.found_count[row] - 1, _CLOSE)
    for index in range(count):
        other = known.close[node, index] = walks.found[row, index + 1]
        known.close_distance[node, index] = walks.distance[row, other]
    known.close[node, count] = -1


@scratch_kernel
def _shrink(piece: Piece, size: int, kept: int) -> int:
    for member in range(kept, size):
        piece.place[piece.node[member]] = -1
        piece.degree[piece.parent[member]] -= 1
    return kept


@scratch_kernel
def _is_ruled_out(
    links: Links, known: Knowledge, piece: Piece, first_new: int, size: int, tested: int
) -> bool:
    """The first `tested` members are the link or the fork that is being tested."""
    if known.depth > 0 and _least_excess(links, known, piece, size, -1) > known.room:
        return True
    for member in range(first_new, size):
        if _has_detour(links, known, piece, member, size, tested):
            return True
    # Prim's algorithm on the leaves.
    nearest, saving, latest = piece.scratch[0], 0.0, size - 1
    for member in range(size):
        nearest[member], piece.is_open[member] = np.inf, piece.degree[member] == 1
        saving += links.cost[piece.arc[member]] if member > 0 else 0.0
    while saving >= 0:
        piece.is_open[latest], best = False, -1
        for member in range(size):
            if piece.is_open[member]:
                nearest[member] = min(nearest[member], piece.distance[latest, member])
                best = member if best < 0 or nearest[member] < nearest[best] else best
        if best < 0:
            return True
        saving, latest = saving - nearest[best], best
    return False


@scratch_kernel
def _has_detour(
    links: Links, known: Knowledge, piece: Piece, leaf: int, size: int, tested: int
) -> bool:
    """Whether a walk from the leaf to some member can replace a stretch of the path to it."""
    # For each member: the stretch that ends there, the hair that it needs, and the most to spare.
    stretch, hair, longest = piece.scratch[1], piece.scratch[2], piece.scratch[3]
    for member in range(size):
        stretch[member] = -1.0
    stretch[leaf], hair[leaf], longest[leaf] = 0.0, known.hair, 0.0
    climber, other = leaf, 0
    for _ in range(size - 1):  # up to the first member, and then down to all others
        if climber > 0:
            before, member, lower = climber, piece.parent[climber], climber
            climber = member
        else:
            while stretch[other] >= 0:
                other += 1
            before, member, lower = piece.parent[other], other, other
        is_fork = piece.degree[before] > 2
        stretch[member] = links.cost[piece.arc[lower]] + (0.0 if is_fork else stretch[before])
        hair[member] = 0.0 if lower < tested else known.hair if is_fork else hair[before]
        longest[member] = max(longest[before], stretch[member] - hair[member])
        if piece.distance[leaf, member] <= longest[member]:
            return True
    return False


@scratch_kernel
def _least_excess(links: Links, known: Knowledge, piece: Piece, size: int, fork: int) -> float:
    """What a tree with the piece costs beyond the dual's bound. It comes in at a leaf, or perhaps
    at `fork`, and goes on to a sink from each other leaf."""
    turned, total, least = piece.scratch[0], 0.0, np.inf
    turned[0] = 0.0
    for member in range(size):
        node, arc, is_leaf = piece.node[member], piece.arc[member], piece.degree[member] == 1
        if member > 0:
            total += links.reduced[arc]
            change = links.reduced[arc ^ 1] - links.reduced[arc]
            turned[member] = turned[piece.parent[member]] + change
        onward = known.to_sink[node] if is_leaf else 0.0
        total += onward
        if is_leaf or member == fork:
            least = min(least, known.from_root[node] + turned[member] - onward)
    return float(total + least)
