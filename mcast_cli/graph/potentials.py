"""From the prices that sinks pay for arcs to node potentials, and back.

A sink's potential falls from its own node by the distance at its prices, down to 0. Only the nodes
above 0 are visited and kept, so thousands of sinks cost no more than their neighbourhoods.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, with_room
from mcast_cli.graph.digraph import Digraph, group_by
from mcast_cli.graph.heap import heap_pop, heap_push
from mcast_cli.graph.jit import kernel
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.sparse_rows import SparseRows


class Payments(NamedTuple):
    """Triples: a payer, by its position, pays this much for this arc. A pair may come twice."""

    payers: Ints
    arcs: Ints
    amounts: Floats


def joined_payments(batches: Iterable[Payments]) -> Payments:
    return Payments._make(map(np.concatenate, zip(*batches, strict=True)))


def payments_for(cuts: Cuts, multipliers: Floats, payers: Ints, arc_count: int) -> Payments:
    """Each cut's payer pays its multiplier on all its arcs."""
    by_payer = np.argsort(payers, kind="stable")
    by_payer = by_payer[multipliers[by_payer] > 0]
    found = _add_up(cuts, multipliers, payers, by_payer, arc_count)
    return Payments._make(part.copy() for part in found)


@kernel
def _add_up(cuts: Cuts, multipliers: Floats, payers: Ints, order: Ints, arc_count: int) -> Payments:
    most = len(cuts.arcs)
    paid = Payments(np.empty(most, np.int64), np.empty(most, np.int64), np.zeros(most))
    entry_of, count = np.full(arc_count, -1), 0
    for cut in order:
        for arc in cuts.arcs[cuts.start[cut] : cuts.start[cut + 1]]:
            if entry_of[arc] < 0 or paid.payers[entry_of[arc]] != payers[cut]:
                entry_of[arc], paid.payers[count], paid.arcs[count] = count, payers[cut], arc
                count += 1
            paid.amounts[entry_of[arc]] += multipliers[cut]
    return Payments(paid.payers[:count], paid.arcs[:count], paid.amounts[:count])


def sink_potentials(
    graph: Digraph, length: Floats, paid: Payments, sources: Ints, sinks: Ints, worth: Floats
) -> SparseRows:
    """One row a sink, which stands at its `worth`, or at its distance from its source if less.

    `length` is 0, or infinite for an arc that is left out. No row rises along an arc by more than
    its sink pays for it.
    """
    start, order = group_by(paid.payers, len(sinks))
    own = paid.arcs[order], paid.amounts[order]
    rows, nodes, values = _descend(graph, length.copy(), start, own, sources, sinks, worth)
    return SparseRows.of_entries(graph.node_count, np.zeros(len(sinks)), rows, nodes, values)


@kernel
def _descend(
    graph: Digraph,
    length: Floats,
    start: Ints,
    own: tuple[Ints, Floats],
    sources: Ints,
    sinks: Ints,
    worth: Floats,
) -> tuple[Ints, Ints, Floats]:
    arcs, amounts = own
    distance = np.full(graph.node_count, np.inf)
    keys, heap = np.empty(len(length) + 1), np.empty(len(length) + 1, dtype=np.int64)
    rows, nodes, values = np.empty(64, np.int64), np.empty(64, np.int64), np.empty(64)
    count = 0
    for row, sink in enumerate(sinks):
        for entry in range(start[row], start[row + 1]):
            length[arcs[entry]] += amounts[entry]
        first, height, distance[sink] = count, worth[row], 0.0
        size = heap_push(keys, heap, 0, 0.0, sink)
        while size > 0 and keys[0] < height:
            so_far, node = keys[0], heap[0]
            if node == sources[row]:
                height = so_far
                break
            size = heap_pop(keys, heap, size)
            if so_far > distance[node]:
                continue
            if count == len(nodes):
                rows, nodes = with_room(rows, count + 1), with_room(nodes, count + 1)
                values = with_room(values, count + 1)
            rows[count], nodes[count] = row, node
            count += 1
            for arc in graph.in_arcs[graph.in_start[node] : graph.in_start[node + 1]]:
                tail = graph.tail[arc]
                if so_far + length[arc] < distance[tail]:
                    distance[tail] = so_far + length[arc]
                    size = heap_push(keys, heap, size, distance[tail], tail)
        for entry in range(first, count):
            values[entry] = height - distance[nodes[entry]]
            distance[nodes[entry]] = np.inf
        for node in heap[:size]:
            distance[node] = np.inf
        for arc in arcs[start[row] : start[row + 1]]:
            length[arc] = 0.0
    return rows[:count], nodes[:count], values[:count]


def total_rise(graph: Digraph, potentials: Floats | SparseRows) -> Floats:
    """For each arc, what all rows of potentials together rise along it."""
    if isinstance(potentials, SparseRows) and not potentials.default.any():
        return _listed_rise(graph, potentials.start, potentials.columns, potentials.values)
    total = np.zeros(len(graph.tail))
    for potential in potentials:
        total += np.maximum(potential[graph.head] - potential[graph.tail], 0)
    return total


@kernel
def _listed_rise(graph: Digraph, start: Ints, nodes: Ints, values: Floats) -> Floats:
    """The same for rows that are positive at the listed nodes, and 0 elsewhere."""
    total, potential = np.zeros(len(graph.tail)), np.zeros(graph.node_count)
    for row in range(len(start) - 1):
        for entry in range(start[row], start[row + 1]):
            potential[nodes[entry]] = values[entry]
        for node in nodes[start[row] : start[row + 1]]:
            for arc in graph.in_arcs[graph.in_start[node] : graph.in_start[node + 1]]:
                total[arc] += max(potential[node] - potential[graph.tail[arc]], 0.0)
        for node in nodes[start[row] : start[row + 1]]:
            potential[node] = 0.0
    return total
