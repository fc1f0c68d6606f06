"""PDHG's iterations, each of which is one pass over arcs × sinks.

1. Each arc moves its flows up the sinks' potentials, which gives their *trial* flows.
2. Its new load is the level above which those add up to its step times its cost, and caps them: the
   proximal step for a maximum. Two steps of Newton's method find the level as good as always, and
   no bound depends on its being exact.
3. Each node moves its potentials against its surplus.

Iterations run in single precision. They only move the potentials away from those of the last
restart, which are kept in double precision. They are written as a kernel on lanes and again on
numpy arrays, with the same bits, so that a first run needs no compiler and prints the same plan.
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

# An unused arc that earns less than this share of its cost is seen only every so many iterations.
_FAR_FROM_PAID = np.float32(0.9)
FULL_PASS = 16

_ZERO, _ONE, _TWO = np.float32(0), np.float32(1), np.float32(2)


class Arcs(NamedTuple):
    """Matrices have one row an arc and the columns of the `Regions`."""

    flows: Singles
    anchor: Singles  # the flows of the last restart
    push: Singles  # the step times the rise of the last restart's potentials
    load: Singles
    step: Singles
    threshold: Singles  # the step times the cost
    bend: Singles  # what the threshold gains with each unit of load, if the cost is convex
    capacity: Singles
    is_used: Bools  # at any time since the last restart


class Nodes(NamedTuple):
    moves: Singles  # of the potentials since the last restart: one row a node
    step: Singles
    source: int
    sinks: Ints
    columns: Ints  # of the sinks
    outside: Ints  # places in a flat `moves` that are held at 0


def _on_arrays(graph: Digraph, arcs: Arcs, nodes: Nodes, first: int, end: int, length: int) -> None:
    """Here matrices are turned, so that numpy's inner loops run over the arcs and the nodes."""
    flows, anchor, push, moves = (matrix.T.copy() for matrix in (*arcs[:3], nodes.moves))
    load, step, threshold, bend, capacity, is_used = arcs[3:]
    is_active, outside = is_used, np.divmod(nodes.outside, len(moves))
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
        trial = np.maximum(flows + push + step * rise.reshape(flows.shape), zero)
        above, count = _excess(trial, load, zero)
        if iteration % FULL_PASS == 0 or is_last:
            is_active = is_used | (above > _FAR_FROM_PAID * threshold)
        is_used |= is_active & (above > threshold)

        most = capacity * is_used
        newton = (load + (above - threshold - bend * load) / (count + bend)) * (above > 0)
        level = np.maximum(newton, (trial.max(axis=0) - threshold) / (_ONE + bend))
        level = np.minimum(np.maximum(level, zero[0]), most)
        above, count = _excess(trial, level, zero)
        level += (above - threshold - bend * level) / (count + bend)
        np.minimum(np.maximum(level, zero[0]), most, out=load)

        move = np.minimum(trial, load) - flows
        new, sent = flows + stride * move, (flows + move + move).ravel()
        flows = new + pull * (anchor - new)
        sending, surplus = np.flatnonzero(sent != 0), np.zeros_like(moves)
        amounts = np.multiply.outer(signs, sent[sending]).T.ravel()
        np.add.at(surplus.ravel(), ends.take(sending, axis=0).ravel(), amounts)
        surplus[nodes.columns, nodes.source] += _ONE
        surplus[nodes.columns, nodes.sinks] -= _ONE
        surplus.T[outside] = _ZERO
        moves = (_ONE - pull) * (moves - stride * nodes.step * surplus)
    arcs.flows[:], nodes.moves[:] = flows.T, moves.T


def _excess(trial: Singles, level: Singles, zero: Singles) -> tuple[Singles, Singles]:
    """What the trials add up to above the level, and how many do, but at least 1."""
    over = np.maximum(trial - level, zero)
    summed = total(reduce(np.add, over.reshape(len(trial) // WIDTH, WIDTH, -1)))
    return np.asarray(summed), np.maximum((over > 0).sum(axis=0, dtype=np.float32), _ONE)


@kernel_or(_on_arrays)
def iterate(graph: Digraph, arcs: Arcs, nodes: Nodes, first: int, end: int, length: int) -> None:
    """Do iterations `first`, which is a full pass, to `end` of a run of this length.

    The last of a run is a plain step, from which to restart.
    """
    flows, anchor, push, load, arc_step, threshold, bends, capacity, is_used = arcs
    moves, node_step, source, sinks, columns, outside = nodes
    width, zero = flows.shape[1], spread(_ZERO)
    surplus, trials = np.zeros(moves.shape, np.float32), np.empty((1, width), np.float32)
    active, active_count = np.empty(len(load), np.int64), 0
    for iteration in range(first, end):
        is_last = iteration == length - 1
        pull = _ZERO if is_last else np.float32(1 / (iteration + 2))  # Halpern's, to the anchor
        stride = _ONE if is_last else _TWO  # a stride of 2 is the reflection
        is_full_pass = iteration % FULL_PASS == 0 or is_last
        visits, active_count = (len(load), 0) if is_full_pass else (active_count, active_count)
        for visit in range(visits):
            arc = visit if is_full_pass else active[visit]
            tail, head, level = graph.tail[arc], graph.head[arc], load[arc]
            excess = count = most = zero
            for k in range(0, width, WIDTH):
                rise = spread(arc_step[arc]) * (read(moves, head, k) - read(moves, tail, k))
                trial = greater(read(flows, arc, k) + read(push, arc, k) + rise, zero)
                write(trials, 0, k, trial)
                excess = excess + greater(trial - spread(level), zero)
                count, most = count + exceeds(trial, spread(level)), greater(most, trial)
            above = total(excess)
            is_used[arc] |= above > threshold[arc]
            if is_full_pass:
                active[active_count] = arc
                active_count += is_used[arc] or above > _FAR_FROM_PAID * threshold[arc]
            if not is_used[arc]:
                continue

            bend, least = bends[arc], (greatest(most) - threshold[arc]) / (_ONE + bends[arc])
            unpaid = above - threshold[arc] - bend * level
            level = level + unpaid / (total(count) + bend) if above > 0 else _ZERO
            level = min(max(level, least, _ZERO), capacity[arc])
            excess = count = zero
            for k in range(0, width, WIDTH):
                trial = read(trials, 0, k)
                excess = excess + greater(trial - spread(level), zero)
                count = count + exceeds(trial, spread(level))
            unpaid = total(excess) - threshold[arc] - bend * level
            level += unpaid / (max(total(count), _ONE) + bend)
            load[arc] = level = min(max(level, _ZERO), capacity[arc])

            for k in range(0, width, WIDTH):
                old = read(flows, arc, k)
                move = lesser(read(trials, 0, k), spread(level)) - old
                new, sent = old + spread(stride) * move, old + move + move
                write(flows, arc, k, new + spread(pull) * (read(anchor, arc, k) - new))
                write(surplus, head, k, read(surplus, head, k) + sent)
                write(surplus, tail, k, read(surplus, tail, k) - sent)

        for k, sink in enumerate(sinks):
            surplus[source, columns[k]] += _ONE
            surplus[sink, columns[k]] -= _ONE
        places = surplus.reshape(-1)
        for place in outside:
            places[place] = _ZERO
        for node in range(graph.node_count):
            step = spread(stride * node_step[node])
            for k in range(0, width, WIDTH):
                moved = read(moves, node, k) - step * read(surplus, node, k)
                write(moves, node, k, spread(_ONE - pull) * moved)
                write(surplus, node, k, zero)
