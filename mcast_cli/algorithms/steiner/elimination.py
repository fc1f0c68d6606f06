"""Removes the links that no cheapest tree needs, and bypasses the nodes at which none need fork.

Without extension, these are the bottleneck Steiner distance test and the test of non-terminals of
degree k, NTDk (Duin and Volgenant 1989). Searches for a way round are cut short, so those take
about O(arcs) for all links and nodes.
"""

from collections.abc import Generator

import numpy as np

from mcast_cli.algorithms.steiner.bottleneck import (
    TerminalDistances,
    Walks,
    by_terminals,
    new_walks,
    search_walks,
    terminal_distances,
)
from mcast_cli.algorithms.steiner.dual_ascent import Dual, reduced_distances
from mcast_cli.algorithms.steiner.extension import (
    MOST_LINKS,
    Knowledge,
    Piece,
    is_needless,
    new_piece,
    no_close_nodes,
)
from mcast_cli.algorithms.steiner.instance import NO_ARCS, Instance
from mcast_cli.algorithms.steiner.links import (
    ARCS,
    STEPS,
    WAITING,
    Links,
    instance_of,
    join,
    links_of,
    next_node,
    remove,
    wake,
)
from mcast_cli.graph.jit import scratch_kernel
from mcast_cli.model.arrays import Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import NOISE

# The arcs that a search for a way round may look at, in a plain and in an extended test, and that
# one search for each link may.
_REACH, _EXTENDED_REACH = 100, 200
_MOST_STEPS = 30_000_000
# With more arcs a node, such a search ends too near its start, and terminals' distances are needed.
_DENSE = 8

# The steps in a turn, and how many of the other techniques' steps each is worth.
_TURN, _STEP = 2_000_000, 5

# How often a piece may be extended, and the steps that one test may take.
_DEPTH, _PATIENCE = 7, 2_000


def eliminated(
    instance: Instance, budget: Budget, dual: Dual | None = None, cutoff: float = np.inf
) -> Instance:
    """As `elimination`, at one go."""
    work = elimination(instance, budget, dual, cutoff)
    while True:
        try:
            next(work)
        except StopIteration as stop:
            smaller: Instance = stop.value
            return smaller


def elimination(
    instance: Instance, budget: Budget, dual: Dual | None, cutoff: float
) -> Generator[int, None, Instance]:
    """Gives an undirected instance with the same optimum, if that is within the cutoff.

    No link may be free. With a dual the tests are extended, which takes some 20 times as long.
    """
    count, depth = instance.graph.node_count, _DEPTH if dual else 0
    links = links_of(instance, dual.reduced if dual else 0 * instance.cost)
    reach = min(_EXTENDED_REACH if dual else _REACH, _MOST_STEPS // (instance.size + 1) + 10)
    walks = new_walks(MOST_LINKS + 1, count, reach)
    tools = walks, _knowledge(instance, dual, cutoff), new_piece(count, depth)
    arcs, counts = np.empty(MOST_LINKS, np.int64), links.counts
    while counts[WAITING] and not budget.spent:
        first = int(counts[STEPS])
        while counts[WAITING] and counts[STEPS] < first + _TURN and not budget.spent:
            _eliminate(
                links, *tools, arcs, min(counts[STEPS] + _eliminate.stride(_TURN), first + _TURN)
            )
        yield _STEP * (int(counts[STEPS]) - first)
    return instance_of(links, instance)


def _knowledge(instance: Instance, dual: Dual | None, cutoff: float) -> Knowledge:
    # Joins may make links longer than any that there is now, but none longer than all.
    hair = NOISE * float(instance.cost.sum())
    close = no_close_nodes(instance.graph.node_count if dual else 0)
    if dual is None:
        unknown = TerminalDistances(*close, close[1], NO_ARCS)
        is_dense = instance.size > _DENSE * instance.graph.node_count
        terminals = terminal_distances(instance) if is_dense else unknown
        return Knowledge(0, 0, hair, terminals, *close, np.inf, np.empty(0), np.empty(0))
    from_root, to_sink = reduced_distances(instance, dual)
    to_sink, room = np.where(to_sink < np.inf, to_sink, 0.0), cutoff - dual.bound
    terminals = terminal_distances(instance)
    return Knowledge(_DEPTH, _PATIENCE, hair, terminals, *close, room, from_root, to_sink)


@scratch_kernel
def _eliminate(
    links: Links, walks: Walks, known: Knowledge, piece: Piece, arcs: Ints, last_step: int
) -> None:
    while links.counts[WAITING] > 0 and links.counts[STEPS] < last_step:
        node = next_node(links)
        is_relay, arc = not links.terminal[node], links.first[node]
        while arc >= 0 and links.degree[node] > 2 * is_relay:
            following, arcs[0] = links.following[arc], arc
            if links.is_due[arc >> 1] and _is_long(links, walks, known, piece, arcs[:1]):
                remove(links, arc)
                if known.depth > 0:
                    wake(links, node)
                    wake(links, links.head[arc])
            links.is_due[arc >> 1], arc = False, following
        has_room = links.counts[ARCS] + 2 * MOST_LINKS <= len(links.head)
        if is_relay and 0 < links.degree[node] <= MOST_LINKS and has_room:
            _try_bypass(links, walks, known, piece, arcs[: links.degree[node]], node)


@scratch_kernel
def _is_long(links: Links, walks: Walks, known: Knowledge, piece: Piece, arcs: Ints) -> bool:
    arc = arcs[0]
    if len(known.terminals.nearest) > 0:
        shorter = links.cost[arc] - known.hair
        if by_terminals(known.terminals, links.head[arc ^ 1], links.head[arc], shorter) < shorter:
            return True
    limit, goal = (np.inf, -1) if known.depth > 0 else (links.cost[arc], links.head[arc])
    search_walks(links, walks, 0, links.head[arc ^ 1], limit, ~arc, goal)
    if walks.distance[0, links.head[arc]] <= links.cost[arc]:
        return True
    return known.depth > 0 and is_needless(links, walks, known, piece, arcs, 1)


@scratch_kernel
def _try_bypass(
    links: Links, walks: Walks, known: Knowledge, piece: Piece, arcs: Ints, node: int
) -> None:
    """If no tree need fork at the node, replace it by the ways through it, unless they are many."""
    degree, arc, ways = len(arcs), links.first[node], 0
    for row in range(degree):
        arcs[row], arc = arc, links.following[arc]
    for row in range(degree if degree > 2 else 0):
        limit = np.inf if known.depth > 0 else links.cost[arcs[row]] + links.cost[arcs[-1]]
        search_walks(links, walks, row, links.head[arcs[row]], limit, node, -1)
        for other in range(row):
            ways += _is_way(links, walks, arcs, row, other)
        if ways > degree:
            return
    for subset in range(7, 1 << degree):
        rest = subset & (subset - 1)
        if rest & (rest - 1) and not is_needless(links, walks, known, piece, arcs, subset):
            return
    for row in range(degree):
        for other in range(row):
            if degree == 2 or _is_way(links, walks, arcs, row, other):
                join(links, arcs[row], arcs[other])
    for arc in arcs:
        remove(links, arc)
        if known.depth > 0:
            wake(links, links.head[arc])


@scratch_kernel
def _is_way(links: Links, walks: Walks, arcs: Ints, one: int, other: int) -> bool:
    there, back = walks.distance[one, links.head[arcs[other]]], walks.distance[other]
    round_it = min(there, back[links.head[arcs[one]]])
    return bool(round_it > links.cost[arcs[one]] + links.cost[arcs[other]])
