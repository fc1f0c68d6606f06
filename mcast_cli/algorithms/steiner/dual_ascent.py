"""Dual ascent (Wong 1984): a lower bound from cuts that every tree must cross.

Each sink has a growing set of nodes that reach it over arcs whose cost is used up. Charging every
arc into the set the same amount adds that amount to the bound. Small cuts go first, and so do cuts
that a good tree crosses only once (Polzin and Vahdati Daneshmand 2001). O(arcs²) at worst, and
nearly linear in practice. Unlike `graph/dual_ascent.py` it knows no capacities, and so can keep
what reduced-cost fixing and future costs need.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.steiner.heuristic import respanned
from mcast_cli.algorithms.steiner.instance import NO_ARCS, Instance
from mcast_cli.graph.cut_lists import Cuts
from mcast_cli.graph.digraph import Digraph, marked, reverse
from mcast_cli.graph.heap import heap_pop, heap_push
from mcast_cli.graph.jit import inline_kernel, kernel
from mcast_cli.graph.shortest_paths import dijkstra, shortest_paths
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import FIT

# The arcs that an ascent looks at between two looks at the clock.
_STRIDE = 20_000_000

# A sink keeps its turn until its cut is this many times the next one.
_PATIENCE = 1.25

# A tree that is led by the reduced costs also counts this share of the real ones.
_COST_SHARE = 0.1


class Dual(NamedTuple):
    """A tree costs at least `bound` plus the reduced costs of its arcs."""

    root: int
    bound: float
    reduced: Floats
    # depth[node, k]: what the cuts round sink k that leave the node outside add to the bound.
    depth: Floats


class Ascent(NamedTuple):
    dual: Dual
    used_up: Floats  # for each arc, the step at which its reduced cost reached 0, or infinity
    cuts: Cuts
    multipliers: Floats  # of those cuts


class _State(NamedTuple):
    """An ascent under way. A sink is its index into `sinks`."""

    sinks: Ints
    in_guide: Bools
    is_sink: Bools
    active: Bools  # the root and the sinks whose sets still grow; a set that meets one is done
    reduced: Floats
    used_up: Floats
    depth: Floats
    raised: Floats  # what each sink adds to the bound
    cuts: Cuts
    multipliers: Floats
    inside: Ints  # the last turn in which each node was in the set
    members: Ints
    cut: Ints
    scores: Floats  # a heap of the waiting sinks
    queue: Ints


def ascend(
    instance: Instance,
    guide: Ints | None = None,
    *,
    budget: Budget | None = None,
    depths: bool = False,
    cut_room: int = 0,
) -> Ascent:
    """The bound is infinite if there is no tree, and true however soon the budget ends.

    `guide` is a good tree from the same root. The first cuts are listed, up to `cut_room` arcs
    in all.
    """
    graph, sinks = instance.graph, instance.sinks
    start, owners = np.zeros((2, min(cut_room, instance.size) + 1), dtype=np.int64)
    state = _State(
        sinks=sinks,
        in_guide=marked(instance.size, NO_ARCS if guide is None else guide),
        is_sink=marked(graph.node_count, sinks),
        active=instance.terminal.copy(),
        reduced=instance.cost.copy(),
        used_up=np.where(instance.cost == 0, 0.0, np.inf),
        depth=np.full((graph.node_count if depths else 0, len(sinks)), np.inf),
        raised=np.zeros(len(sinks)),
        cuts=Cuts(start, np.empty(cut_room, dtype=np.int64), owners),
        multipliers=np.empty(len(owners)),
        inside=np.full(graph.node_count, -1),
        members=np.empty(graph.node_count, dtype=np.int64),
        cut=np.empty(instance.size, dtype=np.int64),
        scores=np.zeros(len(sinks)),
        queue=np.arange(len(sinks)),
    )
    waiting, steps, count = _take_turns(graph, state, len(sinks), 0, 0)
    while waiting > 0 and not (budget and budget.spent):
        waiting, steps, count = _take_turns(graph, state, waiting, steps, count)
    bound = instance.paid + float(state.raised.sum())
    dual = Dual(instance.root, bound, state.reduced, np.minimum(state.depth, state.raised))
    cuts = Cuts(start[: count + 1], state.cuts.arcs[: start[count]], owners[:count])
    return Ascent(dual, state.used_up, cuts, state.multipliers[:count])


def reduced_distances(instance: Instance, dual: Dual) -> tuple[Floats, Floats]:
    """By the reduced costs: from the dual's root to each node, and from there to a sink."""
    graph, sinks = instance.graph, instance.rooted(dual.root).sinks
    to_sink = dijkstra(reverse(graph), dual.reduced, sinks, -1)[0]
    return shortest_paths(graph, dual.reduced, dual.root)[0], to_sink


def arc_bounds(instance: Instance, dual: Dual) -> Floats:
    """For each arc, a bound on the trees that use it: they also lead to it, and on to a sink."""
    graph = instance.graph
    from_root, to_sink = reduced_distances(instance, dual)
    bounds = dual.bound + from_root[graph.tail] + dual.reduced + to_sink[graph.head]
    bounds[graph.head == dual.root] = np.inf
    return bounds


def tree_within(instance: Instance, ascent: Ascent) -> Ints | None:
    """A tree on the arcs whose cost the ascent has used up."""
    tree = instance.tree_by(np.where(ascent.dual.reduced == 0, instance.cost, np.inf))
    if tree is None or instance.paid + instance.cost[tree].sum() <= ascent.dual.bound:
        return tree
    order = instance.cost if instance.undirected else ascent.used_up
    return respanned(instance.graph, instance.cost, order, instance.root, instance.sinks, tree)


def recombined_tree(instance: Instance, ascent: Ascent, known: Ints | None) -> Ints | None:
    """The ascent's tree or, if that misses its bound, a tree on the nodes of several good ones."""
    graph, cost, first = instance.graph, instance.cost, tree_within(instance, ascent)
    if first is not None and cost[first].sum() <= ascent.dual.bound * (1 + FIT):
        return first
    found = first, *map(instance.tree_by, (ascent.dual.reduced + _COST_SHARE * cost, cost))
    if not (trees := [tree for tree in found if tree is not None]):
        return None
    arcs = np.concatenate([*trees, NO_ARCS if known is None else known])
    nodes = marked(graph.node_count, graph.head[arcs]) | instance.terminal
    among = replace(instance, cost=np.where(nodes[graph.tail] & nodes[graph.head], cost, np.inf))
    if (last := tree_within(among, ascend(among))) is not None:
        trees.append(last)
    return min(trees, key=lambda tree: cost[tree].sum())


@kernel
def _take_turns(
    graph: Digraph, state: _State, waiting: int, steps: int, count: int
) -> tuple[int, int, int]:
    """Go on for a stride. Takes and returns the waiting sinks, the steps and the cuts listed."""
    reduced, inside, members, cut = state.reduced, state.inside, state.members, state.cut
    start, listed, owners = state.cuts
    last_step = steps + _STRIDE
    while waiting > 0 and steps < last_step:
        index = state.queue[0]
        waiting = heap_pop(state.scores, state.queue, waiting)
        sink = state.sinks[index]
        turn = steps = steps + 1
        inside[sink], members[0] = turn, sink
        scanned, size, cut_size = 0, 1, 0
        while True:
            # Take in the nodes that reach the set for nothing, and list the other arcs into it.
            while scanned < size and state.active[sink]:
                node = members[scanned]
                scanned += 1
                state.active[sink] = node == sink or not state.active[node]
                if len(state.depth) > 0:
                    state.depth[node, index] = min(state.depth[node, index], state.raised[index])
                steps += graph.in_start[node + 1] - graph.in_start[node]
                for position in range(graph.in_start[node], graph.in_start[node + 1]):
                    arc = graph.in_arcs[position]
                    tail = graph.tail[arc]
                    if inside[tail] == turn:
                        continue
                    if reduced[arc] == 0 or (
                        state.is_sink[tail] and _is_enclosed(graph, inside, tail, turn)
                    ):
                        inside[tail], members[size] = turn, tail
                        size += 1
                    else:
                        cut[cut_size] = arc
                        cut_size += 1
            if not state.active[sink]:
                break
            before, cut_size, crossings, amount = cut_size, 0, 0, np.inf
            for position in range(before):
                arc = cut[position]
                if inside[graph.tail[arc]] != turn:
                    cut[cut_size] = arc
                    cut_size += 1
                    crossings += state.in_guide[arc]
                    amount = min(amount, reduced[arc])
            steps += before
            score = cut_size + max(crossings - 1, 0) * float(len(reduced))
            if steps >= last_step or (waiting > 0 and score > _PATIENCE * state.scores[0]):
                waiting = heap_push(state.scores, state.queue, waiting, score, index)
                break
            state.raised[index] += amount
            if amount == np.inf:
                return 0, steps, count
            is_listed = start[count] + cut_size <= len(listed)
            for position in range(cut_size):
                arc = cut[position]
                if is_listed:
                    listed[start[count] + position] = arc
                reduced[arc] -= amount
                if reduced[arc] == 0:
                    state.used_up[arc] = steps
                    if inside[graph.tail[arc]] != turn:
                        inside[graph.tail[arc]], members[size] = turn, graph.tail[arc]
                        size += 1
            if is_listed:
                start[count + 1], owners[count] = start[count] + cut_size, sink
                state.multipliers[count] = amount
                count += 1
    return waiting, steps, count


@inline_kernel
def _is_enclosed(graph: Digraph, inside: Ints, sink: int, turn: int) -> bool:
    """Whether every way into the sink leads through the set, which then may as well hold it."""
    position, end = graph.in_start[sink], graph.in_start[sink + 1]
    while position < end and inside[graph.tail[graph.in_arcs[position]]] == turn:
        position += 1
    return bool(position == end)
