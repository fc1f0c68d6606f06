"""Splits a problem at its cut nodes into parts that are solved apart. O(arcs · log arcs).

A cut node with sinks behind it must get the whole stream. So it is a sink of the block before it,
and as good as the source for the blocks behind it. An access network falls into a small core and
many bridges and rings, and nothing needs to be as large as its arcs × sinks.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcast_cli.graph.blocks import Blocks, find_blocks, heaviest_sinks
from mcast_cli.graph.digraph import digraph
from mcast_cli.graph.potentials import Payments, joined_payments, sink_potentials
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.plan import Potentials
from mcast_cli.model.sparse_rows import SparseRows

# Small blocks are solved together, about this many arcs at a time.
_ARCS_A_PART = 200

# A certificate is made in batches of about this many payments, to save memory.
_PAYMENTS_A_BATCH = 500_000


@dataclass(frozen=True, eq=False)
class Decomposition:
    """`meshed` has the nodes and arcs of `whole`, with every block hung on the source itself.

    Arcs that no flow needs have no capacity there, and the heads of bridges are not its sinks.
    """

    whole: ScaledProblem
    meshed: ScaledProblem
    bridges: Ints  # arcs that every plan loads in full
    parts: list[Ints]  # the other arcs of use, in whole blocks
    blocks: Blocks
    sink_of: Ints  # for each node, the sink of `whole` that answers for it in a certificate

    @classmethod
    def of(cls, whole: ScaledProblem) -> "Decomposition":
        graph, source = whole.graph, whole.source
        is_open = (whole.capacity > 0) & (graph.head != source)
        blocks = find_blocks(graph, is_open, source)
        sink_of, block = heaviest_sinks(blocks, whole.sinks), blocks.block[graph.head]
        is_sink = (sink_of >= 0) & (np.arange(graph.node_count) != source)
        from_gate = graph.tail == blocks.gate[graph.head]
        is_useful = is_open & (from_gate | (blocks.block[graph.tail] == block))
        is_useful &= np.isin(block, blocks.block[is_sink]) & (block >= 0)
        size = np.bincount(block[is_useful], minlength=graph.node_count)
        is_bridge = is_useful & from_gate & (size[block] == 1) & (whole.capacity >= 1)
        is_sink[graph.head[is_bridge]] = False
        in_mesh = is_useful & ~is_bridge
        tail, head = np.where(from_gate, source, graph.tail), np.where(in_mesh, graph.head, source)
        meshed = replace(
            whole,
            graph=digraph(graph.node_count, tail, head),
            sinks=np.flatnonzero(is_sink),
            capacity=whole.capacity * is_useful,
        )
        parts = _in_parts(np.flatnonzero(in_mesh), block)
        return cls(whole, meshed, np.flatnonzero(is_bridge), parts, blocks, sink_of)

    def certificate(self, paid: Iterable[Payments], worth: Floats, absent: Ints) -> Potentials:
        """From what the nodes pay in their own blocks, and what each is worth there.

        The `absent` arcs can be charged no more than their cost, whatever their ends' potentials.
        """
        length = np.where(self.whole.capacity > 0, 0.0, np.inf)
        length[absent] = np.inf
        rows, sinks = zip(*(self._flows(b, worth, length) for b in _in_batches(paid)), strict=True)
        return Potentials(SparseRows.stacked(rows), np.concatenate(sinks))

    def _flows(self, paid: Payments, worth: Floats, length: Floats) -> tuple[SparseRows, Ints]:
        """One flow for each sink that answers for some of these payers."""
        graph, order = self.whole.graph, self.blocks.order
        paying = order[np.bincount(paid.payers, minlength=graph.node_count)[order] > 0]
        sinks, highest, row = np.unique(self.sink_of[paying], True, True)
        # A search that got past its last gate, be it by rounding, would go on through all the rest.
        gates = self.blocks.gate[paying[highest]]
        row_of = np.zeros(graph.node_count, dtype=np.int64)
        row_of[paying] = row
        heights = np.bincount(row, np.maximum(worth[paying], 0)).astype(np.float64)
        paid = paid._replace(payers=row_of[paid.payers])
        return sink_potentials(graph, length, paid, gates, sinks, heights), sinks


def _in_batches(paid: Iterable[Payments]) -> Iterator[Payments]:
    batch, count = list[Payments](), 0
    for payments in paid:
        if count > _PAYMENTS_A_BATCH:
            yield joined_payments(batch)
            batch, count = [], 0
        batch.append(payments)
        count += len(payments.arcs)
    yield joined_payments(batch)


def _in_parts(arcs: Ints, block: Ints) -> list[Ints]:
    """Smaller parts first, so that the largest gets what time they leave."""
    size = np.bincount(block[arcs])
    by_size = np.argsort(size, kind="stable")
    part = np.empty_like(size)
    part[by_size] = (np.cumsum(size[by_size]) - 1) // _ARCS_A_PART
    arcs = arcs[np.argsort(part[block[arcs]], kind="stable")]
    return np.split(arcs, np.flatnonzero(np.diff(part[block[arcs]])) + 1) if len(arcs) else []
