"""A Steiner problem as the search shrinks it, the way back, and the best tree so far."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.incumbent import Incumbent
from mcast_cli.algorithms.steiner.heuristic import quick_tree
from mcast_cli.graph.digraph import Digraph, digraph, marked
from mcast_cli.graph.jit import kernel
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.objective import Objective
from mcast_cli.model.tolerances import NOISE

NO_ARCS: Ints = np.empty(0, dtype=np.int64)

# A tree of a derived instance follows the best one if it gets this share off on the same arcs.
_DISCOUNT = 0.99

# For noise and for roots that spread evenly, with no random numbers.
_PRIME, _GOLDEN_RATIO = 2**31 - 1, (1 + 5**0.5) / 2


class Arcs(NamedTuple):
    """Arcs for a smaller instance. Each stands for two arcs of the larger one, or one twice."""

    tail: Ints
    head: Ints
    cost: Floats
    first: Ints
    second: Ints


class Origin(NamedTuple):
    """One step back: what each arc stands for, and the arcs that every tree was given."""

    first: Ints
    second: Ints
    fixed: Ints
    # The earlier arcs are numbered on, by pairs: each pair is made of the two that it lists here.
    joins: Ints
    earlier_size: int
    earlier: "Origin | None"


@dataclass(frozen=True, eq=False)
class Instance:
    """Find the cheapest tree from the root to the other terminals, and add `paid` to its cost.

    In an undirected instance, arcs 2k and 2k + 1 are the two directions of link k, and any
    terminal can be the root. A derived instance has its arcs in order of cost.
    """

    graph: Digraph
    cost: Floats
    terminal: Bools
    root: int
    undirected: bool = False
    paid: float = 0.0
    origin: Origin | None = None

    @classmethod
    def of(cls, graph: Digraph, cost: Floats, root: int, sinks: Ints) -> "Instance":
        return cls(graph, cost, marked(graph.node_count, np.append(sinks, root)), int(root))

    @cached_property
    def sinks(self) -> Ints:
        return np.flatnonzero(self.terminal & (np.arange(len(self.terminal)) != self.root))

    @property
    def size(self) -> int:
        return len(self.cost)

    @cached_property
    def mean_neighbours(self) -> float:
        """Of a node, whichever way the arcs run."""
        graph, count = self.graph, self.graph.node_count
        if self.undirected:
            return self.size / count
        pairs = np.minimum(graph.tail, graph.head) * count + np.maximum(graph.tail, graph.head)
        return 2 * len(np.unique(pairs)) / count

    def rooted(self, root: int, terminal: Bools | None = None) -> "Instance":
        return replace(self, root=root, terminal=self.terminal if terminal is None else terminal)

    def rotated(self, turn: int) -> "Instance":
        """If undirected, the same with another root; successive turns spread over the terminals."""
        if not self.undirected:
            return self
        terminals = np.flatnonzero(self.terminal)
        return self.rooted(int(terminals[int(turn * _GOLDEN_RATIO % 1 * len(terminals))]))

    def noise(self, seed: int) -> Floats:
        """A number from 0 to 1 for each arc, the same for both arcs of a link."""
        return np.repeat(noise(self.size >> self.undirected, seed), 1 + self.undirected)

    def tree_by(self, length: Floats) -> Ints | None:
        """A tree that is short by these lengths."""
        return quick_tree(self.graph, length, self.root, self.sinks)

    def only(self, arcs: Ints) -> Floats:
        """The costs with every other arc absent. A link stays in both directions."""
        cost = np.full(self.size, np.inf)
        cost[arcs] = self.cost[arcs]
        if self.undirected:
            cost[arcs ^ 1] = self.cost[arcs]
        return cost

    def either_way(self, chosen: Bools) -> Bools:
        """The chosen arcs and, if undirected, their opposites."""
        return np.repeat(chosen[::2] | chosen[1::2], 2) if self.undirected else chosen

    def arcs(self, chosen: Bools) -> Arcs:
        """The chosen arcs as they are; a link counts once, if either direction is chosen."""
        arcs = np.flatnonzero(self.either_way(chosen))[:: 1 + self.undirected].copy()
        return Arcs(self.graph.tail[arcs], self.graph.head[arcs], self.cost[arcs], arcs, arcs)

    def keeping(self, chosen: Bools) -> "Instance":
        return self.derive(self.arcs(chosen))

    def derive(self, arcs: Arcs, fixed: Ints = NO_ARCS, joins: Ints = NO_ARCS) -> "Instance":
        """The instance on these arcs, less loops, dearer parallels and nodes left alone."""
        tail, head = arcs.tail, arcs.head
        if self.undirected:
            tail, head = np.minimum(tail, head), np.maximum(tail, head)
        useful = (tail != head) & (self.undirected | (head != self.root))
        order = np.argsort(arcs.cost, kind="stable")
        order = order[useful[order]]
        ends = tail[order] * self.graph.node_count + head[order]
        kept = order[np.sort(np.unique(ends, return_index=True)[1])]
        tail, head = tail[kept], head[kept]
        if self.undirected:
            links, kept = np.column_stack((tail, head)), np.repeat(kept, 2)
            tail, head = links.ravel(), links[:, ::-1].ravel()
        present = self.terminal.copy()
        present[tail] = present[head] = True
        number = np.cumsum(present) - 1
        return Instance(
            digraph(number[-1] + 1, number[tail], number[head]),
            arcs.cost[kept],
            self.terminal[present],
            int(number[self.root]),
            self.undirected,
            self.paid + float(self.cost[fixed].sum()),
            Origin(arcs.first[kept], arcs.second[kept], fixed, joins, self.size, self.origin),
        )

    def arcs_in(self, ancestor: "Instance", arcs: Ints) -> Ints:
        """The arcs or links of an earlier instance that a tree of this one stands for."""
        for origin in self._origins(ancestor):
            first, second = origin.first[arcs], origin.second[arcs]
            arcs = np.concatenate((first, second[second != first], origin.fixed))
            if len(origin.joins):
                arcs = _unjoined(origin.joins, origin.earlier_size, arcs)
        return arcs

    def share_of(self, ancestor: "Instance", arcs: Ints) -> Floats:
        """For each arc, roughly what share of it is made of these arcs of an earlier instance."""
        share = np.zeros(ancestor.size)
        share[arcs] = 1.0
        for origin in reversed(self._origins(ancestor)):
            if len(origin.joins):
                share = _with_joins(origin.joins, share)
            share = (share[origin.first] + share[origin.second]) / 2
        return share

    def _origins(self, ancestor: "Instance") -> list[Origin]:
        origins, origin = [], self.origin
        while origin is not None and origin is not ancestor.origin:
            origins.append(origin)
            origin = origin.earlier
        return origins


@kernel
def _unjoined(joins: Ints, size: int, arcs: Ints) -> Ints:
    is_used = np.zeros(size + len(joins), np.bool_)
    for arc in arcs:
        is_used[arc & ~1] = True
    for position in range(len(joins) - 1, -1, -1):
        is_used[joins[position] & ~1] |= is_used[size + (position & ~1)]
    return np.nonzero(is_used[:size])[0]


@kernel
def _with_joins(joins: Ints, share: Floats) -> Floats:
    longer = np.empty(len(share) + len(joins))
    for arc in range(len(share)):
        longer[arc] = share[arc]
    for position in range(len(joins)):
        longer[len(share) + position] = (longer[joins[position]] + longer[joins[position ^ 1]]) / 2
    return longer


def noise(count: int, seed: int) -> Floats:
    """So many numbers from 0 to 1."""
    mixed = (np.arange(count) + 7919 * seed + 1) * 48_271 % _PRIME
    return np.asarray(mixed * mixed % _PRIME / _PRIME)


def tidied(first: Instance, wanted: Bools) -> Instance:
    """The instance on the wanted arcs; undirected if each arc has an opposite at its cost."""
    tail, head, cost = first.graph.tail, first.graph.head, first.cost
    present = np.isfinite(cost) & (head != first.root)
    # No tree misses an arc into the root, so each arc out of it counts as a link.
    leaving = np.flatnonzero(present & (tail == first.root))
    up = np.flatnonzero(present & (tail != first.root) & (tail < head))
    down = np.flatnonzero(present & (tail != first.root) & (tail > head))
    if not _are_opposite(first, up, down) and len(up) == len(down):
        up = up[np.lexsort((cost[up], head[up], tail[up]))]
        down = down[np.lexsort((cost[down], tail[down], head[down]))]
    if not _are_opposite(first, up, down):
        return first.keeping(present & wanted)
    up, down = np.concatenate((up, leaving)), np.concatenate((down, leaving))
    either = wanted[up] | wanted[down]
    up, down = up[either], down[either]
    return replace(first, undirected=True).derive(Arcs(tail[up], head[up], cost[up], up, down))


def _are_opposite(instance: Instance, arcs: Ints, others: Ints) -> bool:
    tail, head, cost = instance.graph.tail, instance.graph.head, instance.cost
    pairs = (cost, cost), (tail, head), (head, tail)
    return all(np.array_equal(one[arcs], other[others]) for one, other in pairs)


class TreeIncumbent(Incumbent[Ints, None]):
    """Collects trees and bounds for the first instance from all those derived from it."""

    def __init__(self, first: Instance, objective: Objective, gap: float, budget: Budget) -> None:
        super().__init__(objective, lambda arcs: first.cost[arcs].sum(), max(gap, NOISE), budget)
        self._first = first

    def offer_tree(self, instance: Instance, arcs: Ints | None) -> None:
        if arcs is not None and instance.paid + instance.cost[arcs].sum() < self.loss:
            self.offer(self._first.tree_by(self._first.only(instance.arcs_in(self._first, arcs))))

    def raise_bound(self, bound: float, proof: None = None) -> None:
        """Derived instances lack the trees beyond the cutoff, so a bound says nothing of those."""
        cutoff = self.cutoff
        beyond = math.floor(cutoff) + 1.0 if self.objective.is_whole else cutoff
        super().raise_bound(bound if bound <= cutoff else beyond)

    def guide_for(self, instance: Instance) -> Ints | None:
        """A tree of a derived instance that follows the best one as far as it can."""
        share = np.minimum(instance.share_of(self._first, self.plan) * (1 + instance.undirected), 1)
        return instance.tree_by(instance.cost * (1 - _DISCOUNT * share))


# A search that takes turns with others. It yields the steps since its last turn, each of about
# 10 ns, and may end with a smaller instance for all to go on with.
Work = Generator[int, None, Instance | None]
