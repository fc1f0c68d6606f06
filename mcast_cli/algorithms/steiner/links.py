"""An undirected instance whose links can be removed and joined in place, with a list of work.

One removal often allows the next, as when a grid is peeled from a corner. So each change puts the
nodes around it on the list, and a whole chain of them costs no more than its length.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.steiner.instance import Arcs, Instance
from mcast_cli.graph.jit import scratch_kernel
from mcast_cli.model.arrays import Bools, Floats, Ints

# The places in `Links.counts`.
ARCS, FRONT, WAITING, STEPS = range(4)

# Joins may make so many arcs for each that there was.
_ROOM = 2


class Links(NamedTuple):
    """Arcs 2k and 2k + 1 are link k. The arcs out of a node form a list, in order of cost."""

    terminal: Bools
    degree: Ints
    first: Ints  # a node's first arc, or -1
    following: Ints  # an arc's next, or -1
    head: Ints
    cost: Floats  # infinite once removed
    reduced: Floats  # by some dual
    part: Ints  # for a joined link's two arcs: an arc of each link that it was made of
    is_due: Bools  # the links that are to be tested
    queue: Ints  # a ring of the nodes that are
    is_queued: Bools
    counts: Ints


def links_of(instance: Instance, reduced: Floats) -> Links:
    graph, size = instance.graph, instance.size
    degree, room = np.diff(graph.out_start), (1 + _ROOM) * size
    first, following = np.full(graph.node_count, -1), np.full(room, -1)
    following[graph.out_arcs[:-1]] = graph.out_arcs[1:]
    following[graph.out_arcs[graph.out_start[1:][degree > 0] - 1]] = -1
    first[degree > 0] = graph.out_arcs[graph.out_start[:-1][degree > 0]]
    head, cost, own = np.empty(room, np.int64), np.empty(room), np.empty(room)
    head[:size], cost[:size], own[:size] = graph.head, instance.cost, reduced
    return Links(
        *(instance.terminal, degree, first, following, head, cost, own),
        part=np.empty(room, np.int64),
        is_due=np.ones(room // 2, np.bool_),
        queue=np.arange(graph.node_count),
        is_queued=np.ones(graph.node_count, np.bool_),
        counts=np.array([size, 0, graph.node_count, 0]),
    )


def instance_of(links: Links, start: Instance) -> Instance:
    """What is left of the instance that the links were made of."""
    count = links.counts[ARCS]
    arcs = 2 * np.flatnonzero(links.cost[:count:2] < np.inf)
    if 2 * len(arcs) == count:
        return start
    left = Arcs(links.head[arcs + 1], links.head[arcs], links.cost[arcs], arcs, arcs)
    return start.derive(left, joins=links.part[start.size : count].copy())


@scratch_kernel
def next_node(links: Links) -> int:
    node = int(links.queue[links.counts[FRONT]])
    links.counts[FRONT] = (links.counts[FRONT] + 1) % len(links.queue)
    links.counts[WAITING] -= 1
    links.is_queued[node] = False
    return node


@scratch_kernel
def remove(links: Links, arc: int) -> None:
    for own in (arc, arc ^ 1):
        tail = links.head[own ^ 1]
        earlier = links.first[tail]
        if earlier == own:
            links.first[tail] = links.following[own]
        else:
            while links.following[earlier] != own:
                earlier = links.following[earlier]
            links.following[earlier] = links.following[own]
        links.cost[own] = np.inf
        links.degree[tail] -= 1
        _enqueue(links, tail)


@scratch_kernel
def join(links: Links, one: int, other: int) -> None:
    """Link the heads of two arcs out of one node, unless they have a link that is as cheap."""
    cost, arc = links.cost[one] + links.cost[other], links.first[links.head[one]]
    while arc >= 0 and links.head[arc] != links.head[other]:
        arc = links.following[arc]
    if arc >= 0 and links.cost[arc] <= cost:
        return
    if arc >= 0:
        remove(links, arc)
    new = links.counts[ARCS]
    links.counts[ARCS] += 2
    for own, behind, ahead in ((new, one, other), (new + 1, other, one)):
        tail, earlier = links.head[behind], -1
        links.head[own], links.cost[own], links.part[own] = links.head[ahead], cost, ahead
        links.reduced[own] = links.reduced[behind ^ 1] + links.reduced[ahead]
        arc = links.first[tail]
        while arc >= 0 and links.cost[arc] <= cost:
            earlier, arc = arc, links.following[arc]
        links.following[own] = arc
        if earlier < 0:
            links.first[tail] = own
        else:
            links.following[earlier] = own
        links.degree[tail] += 1


@scratch_kernel
def wake(links: Links, node: int) -> None:
    """Have the node's links and neighbours tested again."""
    arc = links.first[node]
    while arc >= 0:
        links.is_due[arc >> 1] = True
        _enqueue(links, links.head[arc])
        arc = links.following[arc]


@scratch_kernel
def _enqueue(links: Links, node: int) -> None:
    if not links.is_queued[node]:
        links.is_queued[node] = True
        links.queue[(links.counts[FRONT] + links.counts[WAITING]) % len(links.queue)] = node
        links.counts[WAITING] += 1
