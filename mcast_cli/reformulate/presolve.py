"""Makes a linear multicast problem smaller, and leads plans and prices back. O(arcs · log arcs).

`Decomposition` splits it at its cut nodes. One with sinks behind it must get the whole stream, so
it is a sink of the block before it, and as good as the source for the blocks behind it. An access
network falls into a small core and many bridges and rings, and nothing is as large as arcs × sinks.

`Reduction` then drops dead ends and arcs with a detour, and contracts chains of relays. Most other
reductions for Steiner trees would raise the optimum of (7).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcast_cli.graph.blocks import Blocks, find_blocks, heaviest_sinks
from mcast_cli.graph.chains import Chains, contract_chains
from mcast_cli.graph.detours import replaceable_arcs
from mcast_cli.graph.digraph import Digraph, digraph, group_by, marked, spans
from mcast_cli.graph.potentials import Payments, joined_payments, sink_potentials
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.plan import Potentials
from mcast_cli.model.sparse_rows import SparseRows
from mcast_cli.reformulate.scaling import ScaledProblem

# Small blocks are solved together, about this many arcs at a time.
_ARCS_A_PART = 200

# A certificate is made in batches of about this many payments, to save memory.
_PAYMENTS_A_BATCH = 500_000

# Detours are sought from this many arcs a node. A node's search scans this many times its own
# arcs, and all of them together no more than _DETOUR_WORK.
_DENSE = 8
_DETOUR_SCANS = 30
_DETOUR_WORK = 30_000_000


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
    def apply(cls, whole: ScaledProblem) -> "Decomposition":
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

    def undo(self, paid: Iterable[Payments], worth: Floats, absent: Ints) -> Potentials:
        """A certificate from what the nodes pay in their own blocks, and what each is worth there.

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


@dataclass(frozen=True, eq=False)
class Reduction:
    """Each arc of `reduced` is a chain of arcs of `whole`, in whose numbers the rest is given."""

    whole: ScaledProblem
    reduced: ScaledProblem
    sinks: Ints
    chains: Chains
    replaced: Ints  # the arcs that a detour made needless

    @classmethod
    def apply(cls, whole: ScaledProblem, arcs: Ints, plan: Floats) -> "Reduction":
        """The problem on these arcs and for the sinks among their ends, in which the plan holds."""
        ends = np.concatenate([whole.graph.tail[arcs], whole.graph.head[arcs], [whole.source]])
        nodes, number = np.unique(ends, return_inverse=True)
        graph = digraph(len(nodes), number[: len(arcs)], number[len(arcs) : -1])
        sinks = np.flatnonzero(marked(whole.graph.node_count, whole.sinks)[nodes])
        is_replaced = _has_detour(graph, whole.cost[arcs], whole.capacity[arcs]) & (plan[arcs] == 0)
        is_terminal = marked(len(nodes), np.append(sinks, number[-1]))
        chains = contract_chains(graph, ~is_replaced, is_terminal)
        chains = chains._replace(arcs=arcs[chains.arcs])
        reduced = replace(
            whole,
            graph=chains.graph,
            source=int(chains.number[number[-1]]),
            sinks=chains.number[sinks],
            cost=chains.total(whole.cost),
            capacity=chains.least(whole.capacity),
        )
        return cls(whole, reduced, nodes[sinks], chains, arcs[is_replaced])

    def undo(self, load: Floats, into: Floats) -> None:
        into[self.chains.arcs] = load[self.chains.chain_of]

    def undo_payments(
        self, paid: Callable[[], Iterable[Payments]], total: Floats
    ) -> Iterator[Payments]:
        """Spread each chain's price, its `total`, over its arcs. Payers become the sinks."""
        start, by_chain = group_by(self.chains.chain_of, len(total))
        arcs, shares = self.chains.arcs[by_chain], self._shares(total)[by_chain]
        for payers, chains, amounts in paid():
            members, lengths = spans(start, chains)
            amounts = np.repeat(amounts, lengths) * shares[members]
            yield Payments(np.repeat(self.sinks[payers], lengths), arcs[members], amounts)

    def _shares(self, total: Floats) -> Floats:
        """Arcs take their chain's price by cost; what exceeds the cost goes to the narrowest.

        On a chain that takes the whole rate the excess proves nothing, and is dropped, or else the
        arcs that the chain replaces would be charged for it too.
        """
        cost, capacity = self.reduced.cost, self.reduced.capacity
        arcs, chain_of = self.chains.arcs, self.chains.chain_of
        chosen = self.chains.narrowest(self.whole.capacity)
        part = self.whole.cost[arcs]
        part[chosen] += np.maximum(total - cost, 0) * (capacity < 1)
        price = np.maximum(cost, total)[chain_of]
        return np.divide(part, price, out=np.zeros_like(part), where=price > 0)


def _has_detour(graph: Digraph, cost: Floats, capacity: Floats) -> Bools:
    """In a dense network, most arcs cost no less than some detour that can carry the stream."""
    is_wide = capacity >= 1
    if is_wide.sum() < _DENSE * graph.node_count:
        return np.zeros(len(cost), dtype=np.bool_)
    scans = min(_DETOUR_SCANS * len(cost), _DETOUR_WORK) // graph.node_count
    return replaceable_arcs(graph, cost, is_wide, scans)
