"""Reduction tests that need no bound: they shrink an instance and keep its optimum.

Degree tests hold for directed instances too. For links there are also those of `elimination.py`,
and short links and nearest vertices, on the terminals' Voronoi regions (Polzin and Vahdati
Daneshmand 2001). A round of tests takes O(arcs · log arcs).
"""

import numpy as np

from mcast_cli.algorithms.steiner.bottleneck import leader_of
from mcast_cli.algorithms.steiner.elimination import eliminated
from mcast_cli.algorithms.steiner.instance import Arcs, Instance
from mcast_cli.graph.digraph import Digraph, marked
from mcast_cli.graph.jit import kernel
from mcast_cli.graph.shortest_paths import dijkstra
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget

# A round that leaves more than this share of the arcs is the last.
_STALLED = 0.95
_STALLED_BY_DEGREES = 0.98  # these rounds cost less


def reduced(instance: Instance, budget: Budget) -> Instance:
    """A derived instance with the same optimum."""
    if instance.undirected:
        instance = without_free_links(instance)
    while not budget.spent:
        size = instance.size
        instance = _by_degrees(instance, budget)
        if not instance.undirected or len(instance.sinks) == 0:
            break
        instance = eliminated(instance, budget)
        if instance.size >= _STALLED * size:
            break
    return instance


def without_free_links(instance: Instance) -> Instance:
    return contracted(instance, 2 * np.flatnonzero(instance.cost[::2] == 0), needed=False)


def _by_degrees(instance: Instance, budget: Budget) -> Instance:
    while not budget.spent:
        size = instance.size
        instance = bypassed(instance, plain_relays(instance))
        certain = short_links(instance) if instance.undirected else forced_arcs(instance)
        instance = contracted(instance, certain)
        if instance.size >= _STALLED_BY_DEGREES * size:
            break
    return instance


def bypassed(instance: Instance, candidates: Bools) -> Instance:
    """Replace nodes at which no tree need fork by an arc for each way through them.

    Of two candidates that are neighbours, one waits for the next call.
    """
    graph, cost = instance.graph, instance.cost
    gone, first, second = _ways_through(graph, candidates & ~instance.terminal)
    if not gone.any():
        return instance
    if instance.undirected:
        once = graph.tail[first] < graph.head[second]
        first, second = first[once], second[once]
    new = (graph.tail[first], graph.head[second], cost[first] + cost[second], first, second)
    old = instance.arcs(~(gone[graph.tail] | gone[graph.head]))
    return instance.derive(Arcs._make(np.append(*pair) for pair in zip(old, new, strict=True)))


def plain_relays(instance: Instance) -> Bools:
    """The nodes at which no tree can fork, and whose bypass adds no arcs."""
    graph = instance.graph
    ins, outs = np.diff(graph.in_start), np.diff(graph.out_start)
    if instance.undirected:
        return np.asarray(outs <= 2)
    relays = (ins == 0) | (outs <= 1)
    pairs = np.flatnonzero((ins <= 2) & (outs == 2) & (ins > 0))
    # With the same two neighbours on both sides, a fork would lead back to where it came from.
    ahead = graph.head[graph.out_arcs[[graph.out_start[pairs], graph.out_start[pairs] + 1]]]
    behind = graph.tail[graph.in_arcs[[graph.in_start[pairs], graph.in_start[pairs + 1] - 1]]]
    relays[pairs] = np.all((behind == ahead[0]) | (behind == ahead[1]), axis=0)
    return np.asarray(relays)


def forced_arcs(instance: Instance) -> Ints:
    """Arcs of some cheapest tree: a sink's only way in, or its cheapest if that is the root's."""
    graph, sinks = instance.graph, instance.sinks
    ins = np.diff(graph.in_start)[sinks]
    cheapest = graph.in_arcs[graph.in_start[sinks[ins > 0]]]
    return np.extract((ins[ins > 0] == 1) | (graph.tail[cheapest] == instance.root), cheapest)


def contracted(instance: Instance, arcs: Ints, needed: bool = True) -> Instance:
    """Pay for these arcs and merge their ends: into a terminal, unless they are not `needed`."""
    if len(arcs) == 0:
        return instance
    graph = instance.graph
    merged, joining = _merge_ends(graph, arcs)
    terminal = marked(graph.node_count, merged[instance.terminal])
    terminal[merged[graph.tail[arcs]]] |= needed
    old = instance.arcs(np.ones(instance.size, dtype=np.bool_))
    root = int(merged[instance.root])
    new = old._replace(tail=merged[old.tail], head=merged[old.head])
    return instance.rooted(root, terminal).derive(new, arcs[joining])


@kernel
def _ways_through(graph: Digraph, candidates: Bools) -> tuple[Bools, Ints, Ints]:
    """Candidates of which no two are neighbours, and the pairs of arcs in and out of them."""
    gone = np.zeros(graph.node_count, dtype=np.bool_)
    waits = np.zeros(graph.node_count, dtype=np.bool_)
    room = 0
    for node in range(graph.node_count):
        if candidates[node]:
            ins = graph.in_start[node + 1] - graph.in_start[node]
            room += ins * (graph.out_start[node + 1] - graph.out_start[node])
    first, second = np.empty(room, dtype=np.int64), np.empty(room, dtype=np.int64)
    count = 0
    for node in range(graph.node_count):
        if not candidates[node] or waits[node]:
            continue
        gone[node] = True
        for entry in range(graph.in_start[node], graph.in_start[node + 1]):
            arc = graph.in_arcs[entry]
            for position in range(graph.out_start[node], graph.out_start[node + 1]):
                onward = graph.out_arcs[position]
                if graph.head[onward] != graph.tail[arc]:
                    waits[graph.tail[arc]] = waits[graph.head[onward]] = True
                    first[count], second[count] = arc, onward
                    count += 1
    return gone, first[:count], second[:count]


@kernel
def _merge_ends(graph: Digraph, arcs: Ints) -> tuple[Ints, Bools]:
    """The node that each node becomes, and the arcs that close no cycle."""
    leader = np.arange(graph.node_count)
    joining = np.zeros(len(arcs), dtype=np.bool_)
    for index, arc in enumerate(arcs):
        tail, head = leader_of(leader, graph.tail[arc]), leader_of(leader, graph.head[arc])
        leader[head], joining[index] = tail, tail != head
    for node in range(graph.node_count):
        leader[node] = leader_of(leader, node)
    return leader, joining


def short_links(instance: Instance) -> Ints:
    """Arcs whose links some cheapest tree has, all at once.

    A tree leaves each terminal, and each terminal's region of nearest nodes. If the second
    cheapest way out costs as much as a whole path to another terminal by the cheapest, take that.
    """
    graph, cost = instance.graph, instance.cost
    distance, last_arc, settled = dijkstra(graph, cost, np.flatnonzero(instance.terminal), -1)
    return _short_links(graph, cost, distance, *voronoi_regions(graph, last_arc, settled))


@kernel
def _short_links(
    graph: Digraph, cost: Floats, distance: Floats, region: Ints, first_arc: Ints
) -> Ints:
    cheapest_exit = np.full(graph.node_count, -1)
    second_exit = np.full(graph.node_count, np.inf)
    by_first_link = np.full(graph.node_count, np.inf)  # on to another terminal
    for arc in range(len(cost)):
        tail, head = graph.tail[arc], graph.head[arc]
        terminal = region[tail]
        if terminal == region[head]:
            continue
        if cheapest_exit[terminal] < 0:
            cheapest_exit[terminal] = arc
        else:
            second_exit[terminal] = min(second_exit[terminal], cost[arc])
        cheapest_link = graph.out_arcs[graph.out_start[terminal]]
        if (arc if tail == terminal else first_arc[tail]) == cheapest_link:
            length = distance[tail] + cost[arc] + distance[head]
            by_first_link[terminal] = min(by_first_link[terminal], length)
    changed = np.zeros(graph.node_count, dtype=np.bool_)
    arcs = np.empty(graph.node_count, dtype=np.int64)
    count = 0
    for terminal in range(graph.node_count):
        arc = cheapest_exit[terminal]
        if arc < 0 or changed[terminal]:
            continue
        first = graph.out_start[terminal]
        is_leaf = graph.out_start[terminal + 1] == first + 1
        by_exit = distance[graph.tail[arc]] + cost[arc] + distance[graph.head[arc]]
        if is_leaf or by_first_link[terminal] <= cost[graph.out_arcs[first + 1]]:
            arc = graph.out_arcs[first]
        elif by_exit > second_exit[terminal]:
            continue
        changed[terminal] = changed[region[graph.head[arc]]] = True
        arcs[count] = arc
        count += 1
    return arcs[:count]


@kernel
def voronoi_regions(graph: Digraph, last_arc: Ints, settled: Ints) -> tuple[Ints, Ints]:
    """After Dijkstra's algorithm: each node's nearest start, and the first arc from there."""
    region, first_arc = np.full(graph.node_count, -1), np.full(graph.node_count, -1)
    for node in settled:
        region[node], first_arc[node] = node, last_arc[node]
        if last_arc[node] >= 0:
            tail = graph.tail[last_arc[node]]
            region[node] = region[tail]
            if first_arc[tail] >= 0:
                first_arc[node] = first_arc[tail]
    return region, first_arc
