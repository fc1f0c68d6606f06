"""The iterations of `pdhg`, once as a kernel on lanes and once on numpy arrays.

Both give the same bits, so a first run needs no compiler and still prints the same plan.

An arc moves its flows up the sinks' potentials, which gives their wishes. Its new load is the level
above which the wishes add up to its toll, and caps them. Two steps of Newton's method from the old
load find that level as good as always; no bound depends on its being exact.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.jit import kernel_or
from mcast_cli.graph.lanes import (
    WIDTH,
    Singles,
    exceeds,
    greater,
    greatest,
    lesser,
    read,
    spread,
    total,
    write,
)
from mcast_cli.model.arrays import Bools, Ints

_ZERO, _ONE, _TWO = np.float32(0), np.float32(1), np.float32(2)

# An unused arc that earns less than this share of its toll is looked at only every NAP iterations.
_FAR_FROM_PAID = np.float32(0.9)
NAP = 16


class Arcs(NamedTuple):
    """Matrices have one row an arc and one column a sink, padded to whole lanes."""

    flows: Singles
    anchor: Singles  # the flows of the last restart
    push: Singles  # the step times the rise of the last restart's potentials
    load: Singles
    step: Singles
    toll: Singles  # the step times the cost
    capacity: Singles
    is_used: Bools  # at any time since the last restart


class Nodes(NamedTuple):
    moves: Singles  # of the potentials since the last restart: one row a node
    step: Singles
    source: int
    sinks: Ints


def _on_arrays(graph: Digraph, arcs: Arcs, nodes: Nodes, first: int, end: int, length: int) -> None:
    """Here matrices are turned, so that numpy's inner loops run over the arcs and the nodes."""
    flows, anchor, push, moves = (matrix.T.copy() for matrix in (*arcs[:3], nodes.moves))
    load, step, toll, capacity, is_used = arcs[3:]
    sinks, is_awake = np.arange(len(nodes.sinks)), is_used
    # For each flow, the places of its head and of its tail in a flat matrix like `moves`.
    ends = np.arange(len(moves))[:, None, None] * graph.node_count
    ends = (ends + np.column_stack([graph.head, graph.tail])).reshape(-1, 2)
    heads, tails, signs = ends[:, 0].copy(), ends[:, 1].copy(), np.array([_ONE, -_ONE])
    zero = np.zeros_like(flows)
    for iteration in range(first, end):
        is_last = iteration == length - 1
        pull = _ZERO if is_last else np.float32(1 / (iteration + 2))
        stride = _ONE if is_last else _TWO
        rise = moves.take(heads, mode="wrap") - moves.take(tails, mode="wrap")
        wish = np.maximum(flows + push + step * rise.reshape(flows.shape), zero)
        above, count = _excess(wish, load, zero)
        if iteration % NAP == 0 or is_last:
            is_awake = is_used | (above > _FAR_FROM_PAID * toll)
        is_used |= is_awake & (above > toll)

        most = capacity * is_used
        level = np.maximum((load + (above - toll) / count) * (above > 0), wish.max(axis=0) - toll)
        level = np.minimum(np.maximum(level, zero[0]), most)
        above, count = _excess(wish, level, zero)
        np.minimum(np.maximum(level + (above - toll) / count, zero[0]), most, out=load)

        move = np.minimum(wish, load) - flows
        new, sent = flows + stride * move, (flows + move + move).ravel()
        flows = new + pull * (anchor - new)
        sending, surplus = np.flatnonzero(sent != 0), np.zeros_like(moves)
        amounts = np.multiply.outer(signs, sent[sending]).T.ravel()
        np.add.at(surplus.ravel(), ends.take(sending, axis=0).ravel(), amounts)
        surplus[sinks, nodes.source] += _ONE
        surplus[sinks, nodes.sinks] -= _ONE
        moves = (_ONE - pull) * (moves - stride * nodes.step * surplus)
    arcs.flows[:], nodes.moves[:] = flows.T, moves.T


def _excess(wish: Singles, level: Singles, zero: Singles) -> tuple[Singles, Singles]:
    """What the wishes add up to above the level, and how many do, but at least 1."""
    over = np.maximum(wish - level, zero)
    summed = total(reduce(np.add, over.reshape(len(wish) // WIDTH, WIDTH, -1)))
    return np.asarray(summed), np.maximum((over > 0).sum(axis=0, dtype=np.float32), _ONE)


@kernel_or(_on_arrays)
def iterate(graph: Digraph, arcs: Arcs, nodes: Nodes, first: int, end: int, length: int) -> None:
    """Do iterations `first`, a multiple of NAP, to `end` of a run of this length.

    The last of a run is a plain step, from which to restart.
    """
    flows, anchor, push, load, arc_step, toll, capacity, is_used = arcs
    moves, node_step, source, sinks = nodes
    width, zero = flows.shape[1], spread(_ZERO)
    surplus, wishes = np.zeros(moves.shape, np.float32), np.empty((1, width), np.float32)
    awake, awake_count = np.empty(len(load), np.int64), 0
    for iteration in range(first, end):
        is_last = iteration == length - 1
        pull = _ZERO if is_last else np.float32(1 / (iteration + 2))
        stride = _ONE if is_last else _TWO
        is_full_pass = iteration % NAP == 0 or is_last
        visits, awake_count = (len(load), 0) if is_full_pass else (awake_count, awake_count)
        for visit in range(visits):
            arc = visit if is_full_pass else awake[visit]
            tail, head, level = graph.tail[arc], graph.head[arc], load[arc]
            excess = count = most = zero
            for k in range(0, width, WIDTH):
                rise = spread(arc_step[arc]) * (read(moves, head, k) - read(moves, tail, k))
                wish = greater(read(flows, arc, k) + read(push, arc, k) + rise, zero)
                write(wishes, 0, k, wish)
                excess = excess + greater(wish - spread(level), zero)
                count, most = count + exceeds(wish, spread(level)), greater(most, wish)
            above = total(excess)
            is_used[arc] |= above > toll[arc]
            if is_full_pass:
                awake[awake_count] = arc
                awake_count += is_used[arc] or above > _FAR_FROM_PAID * toll[arc]
            if not is_used[arc]:
                continue

            level = level + (above - toll[arc]) / total(count) if above > 0 else _ZERO
            level = min(max(level, greatest(most) - toll[arc], _ZERO), capacity[arc])
            excess = count = zero
            for k in range(0, width, WIDTH):
                wish = read(wishes, 0, k)
                excess = excess + greater(wish - spread(level), zero)
                count = count + exceeds(wish, spread(level))
            level += (total(excess) - toll[arc]) / max(total(count), _ONE)
            load[arc] = level = min(max(level, _ZERO), capacity[arc])

            for k in range(0, width, WIDTH):
                old = read(flows, arc, k)
                move = lesser(read(wishes, 0, k), spread(level)) - old
                new, sent = old + spread(stride) * move, old + move + move
                write(flows, arc, k, new + spread(pull) * (read(anchor, arc, k) - new))
                write(surplus, head, k, read(surplus, head, k) + sent)
                write(surplus, tail, k, read(surplus, tail, k) - sent)

        for k, sink in enumerate(sinks):
            surplus[source, k] += _ONE
            surplus[sink, k] -= _ONE
        for node in range(graph.node_count):
            step = spread(stride * node_step[node])
            for k in range(0, width, WIDTH):
                moved = read(moves, node, k) - step * read(surplus, node, k)
                write(moves, node, k, spread(_ONE - pull) * moved)
                write(surplus, node, k, zero)
