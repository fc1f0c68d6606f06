"""Shrinks a graph without changing any flow between its terminals. O(arcs).

Dead ends go, and each run of relays with two neighbours becomes one arc in each direction. Unlike
most reductions for trees, these also keep the optimum of coded multicast.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.digraph import Digraph, digraph
from mcast_cli.graph.jit import kernel
from mcast_cli.model.arrays import Bools, Floats, Ints


class Chains(NamedTuple):
    graph: Digraph  # one arc a chain
    number: Ints  # in that graph, for each old node that is a terminal or the end of a chain
    arcs: Ints  # the old arcs that some flow may need
    chain_of: Ints  # for each of those

    def total(self, values: Floats) -> Floats:
        """For each chain, the sum over its arcs."""
        return np.bincount(self.chain_of, values[self.arcs], len(self.graph.tail)).astype(float)

    def least(self, values: Floats) -> Floats:
        least = np.full(len(self.graph.tail), np.inf)
        np.minimum.at(least, self.chain_of, values[self.arcs])
        return least

    def narrowest(self, capacity: Floats) -> Ints:
        """For each chain, the position in `arcs` of one with the least capacity."""
        tied = np.flatnonzero(capacity[self.arcs] == self.least(capacity)[self.chain_of])
        chosen = np.empty(len(self.graph.tail), dtype=np.int64)
        chosen[self.chain_of[tied]] = tied
        return chosen


def contract_chains(graph: Digraph, usable: Bools, is_terminal: Bools) -> Chains:
    chain_of, tails, heads = find_chains(graph, usable, is_terminal)
    arcs, kept = np.flatnonzero(chain_of >= 0), is_terminal.copy()
    kept[tails] = kept[heads] = True
    number = np.cumsum(kept) - 1
    smaller = digraph(number[-1] + 1, number[tails], number[heads])
    return Chains(smaller, number, arcs, chain_of[arcs])


@kernel
def find_chains(graph: Digraph, usable: Bools, is_terminal: Bools) -> tuple[Ints, Ints, Ints]:
    """For each arc its chain, or -1 if no flow needs it; then each chain's tail and head."""
    alive = usable.copy()
    _prune_dead_ends(graph, alive, is_terminal)
    passes = np.zeros(graph.node_count, dtype=np.bool_)
    for node in range(graph.node_count):
        count, _, has_parallels = _neighbours(graph, alive, node)
        passes[node] = count == 2 and not has_parallels and not is_terminal[node]
    chain_of = np.full(len(alive), -1, dtype=np.int64)
    tails, heads = np.empty(len(alive), dtype=np.int64), np.empty(len(alive), dtype=np.int64)
    chains = 0
    for first in range(len(alive)):
        if not alive[first] or passes[graph.tail[first]]:
            continue
        last = first
        while last >= 0 and passes[graph.head[last]]:
            last = _onward(graph, alive, last)
        if last < 0 or graph.head[last] == graph.tail[first]:
            continue
        arc = first
        chain_of[arc] = chains
        while arc != last:
            arc = _onward(graph, alive, arc)
            chain_of[arc] = chains
        tails[chains], heads[chains] = graph.tail[first], graph.head[last]
        chains += 1
    return chain_of, tails[:chains], heads[:chains]


@kernel
def _prune_dead_ends(graph: Digraph, alive: Bools, is_terminal: Bools) -> None:
    for first in range(graph.node_count):
        node = first
        while not is_terminal[node]:
            count, neighbour, _ = _neighbours(graph, alive, node)
            if count != 1:
                break
            for position in range(graph.out_start[node], graph.out_start[node + 1]):
                alive[graph.out_arcs[position]] = False
            for position in range(graph.in_start[node], graph.in_start[node + 1]):
                alive[graph.in_arcs[position]] = False
            node = neighbour


@kernel
def _neighbours(graph: Digraph, alive: Bools, node: int) -> tuple[int, int, bool]:
    """How many neighbours the node has, counting no further than 3; one of them; any parallels."""
    one = other = -1
    has_parallels = False
    for start, arcs, far_end in (
        (graph.out_start, graph.out_arcs, graph.head),
        (graph.in_start, graph.in_arcs, graph.tail),
    ):
        to_one = to_other = 0
        for position in range(start[node], start[node + 1]):
            if not alive[arcs[position]]:
                continue
            neighbour = far_end[arcs[position]]
            if one < 0 or neighbour == one:
                one, to_one = neighbour, to_one + 1
            elif other < 0 or neighbour == other:
                other, to_other = neighbour, to_other + 1
            else:
                return 3, one, True
        has_parallels = has_parallels or to_one > 1 or to_other > 1
    return int(one >= 0) + int(other >= 0), one, has_parallels


@kernel
def _onward(graph: Digraph, alive: Bools, arc: int) -> int:
    """The arc that goes on from this one's head without turning back, or -1."""
    node = graph.head[arc]
    for position in range(graph.out_start[node], graph.out_start[node + 1]):
        onward: int = graph.out_arcs[position]
        if alive[onward] and graph.head[onward] != graph.tail[arc]:
            return onward
    return -1
