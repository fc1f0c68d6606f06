"""Splits a problem at its cut nodes into parts that are solved apart. O(arcs · log arcs).

A cut node with sinks behind it must get the whole stream. So it is a sink of the block before it,
and as good as the source for the blocks behind it. An access network falls into a small core and
many bridges and rings, and nothing needs to be as large as its arcs × sinks.
"""

from dataclasses import dataclass, replace

import numpy as np

from mcast_cli.graph.blocks import Blocks, find_blocks, heaviest_sinks
from mcast_cli.graph.digraph import digraph
from mcast_cli.graph.potentials import Payments, sink_potentials
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.plan import Potentials

# Small blocks are solved together, about this many arcs at a time.
_ARCS_A_PART = 200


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

    def certificate(self, paid: list[Payments], worth: Floats, absent: Ints) -> Potentials:
        """From what the nodes pay in their own blocks, and are worth there; one entry a node.

        The `absent` arcs can be charged no more than their cost, whatever their ends' potentials.
        """
        whole, count = self.whole, self.whole.graph.node_count
        paying = self.blocks.order[worth[self.blocks.order] > 0]
        worth = np.bincount(self.sink_of[paying], worth[paying], count).astype(np.float64)
        sinks, highest = np.unique(self.sink_of[paying], return_index=True)
        # A search that got past its last gate, be it by rounding, would go on through all the rest.
        gates = self.blocks.gate[paying[highest]]
        row_of = np.where(worth > 0, np.cumsum(worth > 0) - 1, -1)[self.sink_of]
        payers, arcs, amounts = map(np.concatenate, zip(*paid, strict=True))
        counts = row_of[payers] >= 0
        payments = Payments(row_of[payers[counts]], arcs[counts], amounts[counts])
        length = np.where(whole.capacity > 0, 0.0, np.inf)
        length[absent] = np.inf
        rows = sink_potentials(whole.graph, length, payments, gates, sinks, worth[sinks])
        return Potentials(rows, sinks)


def _in_parts(arcs: Ints, block: Ints) -> list[Ints]:
    """Smaller parts first, so that the largest gets what time they leave."""
    size = np.bincount(block[arcs])
    by_size = np.argsort(size, kind="stable")
    part = np.empty_like(size)
    part[by_size] = (np.cumsum(size[by_size]) - 1) // _ARCS_A_PART
    arcs = arcs[np.argsort(part[block[arcs]], kind="stable")]
    return np.split(arcs, np.flatnonzero(np.diff(part[block[arcs]])) + 1) if len(arcs) else []
