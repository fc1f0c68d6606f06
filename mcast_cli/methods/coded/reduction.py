"""Part of a problem, made smaller with the same optimum, and the way back for plans and prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcast_cli.graph.chains import find_chains
from mcast_cli.graph.detours import replaceable_arcs
from mcast_cli.graph.digraph import digraph, group_by, spans
from mcast_cli.graph.potentials import Payments
from mcast_cli.methods.coded.bracket import Prices
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Bools, Floats, Ints

# Detours are sought from this many arcs a node. A node's search scans this many times its own
# arcs, and all of them together no more than _DETOUR_WORK.
_DENSE = 8
_DETOUR_SCANS = 30
_DETOUR_WORK = 30_000_000


@dataclass(frozen=True, eq=False)
class Reduction:
    """Each arc of `reduced` is a chain of arcs of `whole`, in whose numbers the rest is given."""

    whole: ScaledProblem
    reduced: ScaledProblem
    sinks: Ints
    arcs: Ints  # those that lie on a chain
    chains: Ints  # the chain of each
    replaced: Ints  # the arcs that a detour made needless

    @classmethod
    def of(cls, whole: ScaledProblem, arcs: Ints, plan: Floats) -> "Reduction":
        """The problem on these arcs and for the sinks among their ends, in which the plan holds."""
        part, sinks = whole.take(arcs)
        graph, is_terminal = part.graph, part.is_sink.copy()
        is_terminal[part.source] = True
        is_replaced = _has_detour(part) & (plan[arcs] == 0)
        chain_of, tails, heads = find_chains(graph, ~is_replaced, is_terminal)
        chained = np.flatnonzero(chain_of >= 0)
        chains, kept = chain_of[chained], is_terminal.copy()
        kept[tails] = kept[heads] = True
        number = np.cumsum(kept) - 1
        capacity = np.full(len(tails), np.inf)
        np.minimum.at(capacity, chains, part.capacity[chained])
        reduced = replace(
            part,
            graph=digraph(number[-1] + 1, number[tails], number[heads]),
            source=int(number[part.source]),
            sinks=number[part.sinks],
            cost=np.bincount(chains, part.cost[chained], len(tails)).astype(np.float64),
            capacity=capacity,
        )
        return cls(whole, reduced, sinks, arcs[chained], chains, arcs[is_replaced])

    def shrink(self, load: Floats) -> Floats:
        """A chain delivers the least load of its arcs."""
        least = np.full(len(self.reduced.cost), np.inf)
        np.minimum.at(least, self.chains, load[self.arcs])
        return least

    def expand(self, load: Floats, into: Floats) -> None:
        into[self.arcs] = load[self.chains]

    def payments(self, prices: Prices) -> Iterator[Payments]:
        """A chain's price spread over its arcs. Here a payer is the sink itself."""
        start, by_chain = group_by(self.chains, len(prices.total))
        arcs, shares = self.arcs[by_chain], self._shares(prices.total)[by_chain]
        for payers, chains, amounts in prices.payments():
            members, lengths = spans(start, chains)
            amounts = np.repeat(amounts, lengths) * shares[members]
            yield Payments(np.repeat(self.sinks[payers], lengths), arcs[members], amounts)

    def _shares(self, total: Floats) -> Floats:
        """Arcs take their chain's price by cost; what exceeds the cost goes to the narrowest.

        On a chain that takes the whole rate the excess proves nothing, and is dropped, or else the
        arcs that the chain replaces would be charged for it too.
        """
        cost, capacity = self.reduced.cost, self.reduced.capacity
        narrowest = np.flatnonzero(self.whole.capacity[self.arcs] == capacity[self.chains])
        chosen = np.empty(len(total), dtype=np.int64)
        chosen[self.chains[narrowest]] = narrowest
        part = self.whole.cost[self.arcs]
        part[chosen] += np.maximum(total - cost, 0) * (capacity < 1)
        price = np.maximum(cost, total)[self.chains]
        return np.divide(part, price, out=np.zeros_like(part), where=price > 0)


def _has_detour(part: ScaledProblem) -> Bools:
    """In a dense network, most arcs cost no less than some detour that can carry the stream."""
    count, is_wide = part.graph.node_count, part.capacity >= 1
    if is_wide.sum() < _DENSE * count:
        return np.zeros(len(is_wide), dtype=np.bool_)
    scans = min(_DETOUR_SCANS * len(is_wide), _DETOUR_WORK) // count
    return replaceable_arcs(part.graph, part.cost, is_wide, scans)
