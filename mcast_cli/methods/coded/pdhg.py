"""A first-order method on the flows of (7), which needs no pivots and no factorisation.

It is the primal-dual hybrid gradient method (Chambolle and Pock 2011) with reflection, Halpern's
anchor and restarts (Lu and Yang 2024). Each arc moves its flows up the sinks' potentials and pays
for the largest; each node moves its potentials against its surplus. An iteration is one pass over
arcs × sinks. The potentials prove a bound as they stand, and the flows show which variables matter.

Iterations run in single precision. They only move the potentials away from those of the last
restart, which are kept in double precision.
"""

import math
from collections.abc import Iterator

import numpy as np

from mcast_cli.graph.lanes import WIDTH, Singles
from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.methods.coded.bracket import Bracket, Prices, potential_prices
from mcast_cli.methods.coded.pdhg_steps import NAP, Arcs, Nodes, iterate
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.overtime import paced

# A run between restarts lasts this share of all iterations so far, and at least _SHORTEST_RUN.
_RUN_SHARE = 0.08
_SHORTEST_RUN = 70

# Flows move faster on wide arcs, and on cheap ones up to a limit: `(cost + _FREE) ** -0.4`, with
# a typical cost as the unit.
_FREE = 0.3
_CHEAP_EXPONENT, _WIDE_EXPONENT, _NARROWEST = -0.4, 0.3, 1e-3

# Under capacities dual ascent heaps prices on a few sinks, which takes long to undo. So
# unless its bound is this near the plan, the potentials start at only a share of its own.
_TRUSTED_BOUND = 0.975
_DOUBTFUL_SHARE = 0.3

# How far the primal weight follows a run's moves, up and down. Lowering it makes the potentials
# move further, which would lower it again.
_TRUST_UP, _TRUST_DOWN = 0.5, 0.2

# Single precision resolves flows to about this, if a typical toll stays below the limit.
_RESOLUTION = 1e-6
_GREATEST_TOLL = 30.0
# Flows count as moving by this much, or rounding noise would keep the potentials restless.
_LEAST_MOVE = 1e-5

# Arcs × sinks × iterations between two looks at the clock, and arcs × sinks in a temporary array.
_WORK_PER_CALL = 30_000_000
_SLICE = 200_000


class PDHG:
    """Raises a bracket's bound, starting from its prices."""

    def __init__(self, bracket: Bracket) -> None:
        self._bracket = bracket
        scaled = self._scaled = bracket.scaled
        graph, count = scaled.graph, len(scaled.sinks)
        typical = bracket.cost / bracket.load.sum()
        self._ease = (scaled.cost / typical + _FREE) ** _CHEAP_EXPONENT
        self._ease *= np.maximum(scaled.capacity, _NARROWEST) ** _WIDE_EXPONENT
        ends = np.append(graph.tail, graph.head)
        # Stiff enough to keep the method stable (Pock and Chambolle 2011).
        self._stiffness = 2.002 * np.bincount(ends, np.tile(self._ease, 2), graph.node_count)
        self._potentials = np.zeros((graph.node_count, math.ceil(count / WIDTH) * WIDTH))
        first = bracket.potentials()
        self._potentials[first.columns, first.rows] = first.values
        spread = max(self._potentials.var(axis=0).sum(), typical**2) * self._stiffness.sum()
        if (scaled.capacity < 1).any() and bracket.bound < _TRUSTED_BOUND * bracket.cost:
            self._potentials *= _DOUBTFUL_SHARE
        self._flows = np.zeros((len(scaled.cost), self._potentials.shape[1]), dtype=np.float32)
        self._rises = np.empty_like(self._flows)
        self._total = self._measure_rises()
        self._load = np.zeros(len(scaled.cost), dtype=np.float32)
        self.iterations = 0
        self._greatest_weight = _GREATEST_TOLL / typical
        # The ratio of flow steps to potential steps: best if both have equally far to go.
        self._weight = math.sqrt(count * (bracket.load**2 / self._ease).sum() / spread)

    @property
    def load(self) -> Floats:
        """Near a plan, in the end."""
        return np.minimum(self._load, self._scaled.capacity)

    @property
    def flows(self) -> Singles:
        """One row an arc and one column a sink."""
        return self._flows[:, : len(self._scaled.sinks)]

    @property
    def rises(self) -> Singles:
        """Of the potentials, shaped like `flows`: what a sink pays, where that is positive."""
        return self._rises[:, : len(self._scaled.sinks)]

    def run(self, budget: Budget) -> None:
        """Iterate up to the next restart, which comes at once if the budget ends."""
        arcs, nodes = self._restart()
        length = max(int(_RUN_SHARE * self.iterations), _SHORTEST_RUN)
        stride = NAP * math.ceil(_WORK_PER_CALL / self._flows.size / NAP)
        done = 0
        while done < length:
            length = done + 1 if budget.spent else length
            iterate(self._scaled.graph, arcs, nodes, done, min(done + stride, length), length)
            done += stride
        self.iterations += length
        self._potentials = self._potentials + nodes.moves
        self._total = self._measure_rises()
        self._bracket.offer_prices(self._prices())
        self._reweigh(np.subtract(arcs.anchor, arcs.flows, out=arcs.anchor), nodes.moves)

    def offer_fitted_prices(self) -> None:
        """Cut the prices down to each arc's cost, unless it is full, and measure paths anew.

        Far from convergence this bound is much better, and at the end it is free of the noise of
        single precision. It takes as long as 20 iterations.
        """
        scaled, raw = self._scaled, self._total
        is_full = (scaled.capacity < 1) & (self.load >= scaled.capacity - _RESOLUTION)
        total = np.where(is_full, raw, np.minimum(raw, scaled.cost))
        share = np.divide(total, raw, out=np.zeros_like(total), where=total > 0)
        graph, worth = scaled.graph, np.empty(len(scaled.sinks))
        for position, sink in enumerate(paced(scaled.sinks.tolist(), 10 * len(raw))):
            potential = self._potentials[:, position].copy()
            price = np.maximum(potential[graph.head] - potential[graph.tail], 0) * share
            worth[position] = shortest_paths(graph, price, scaled.source)[0][sink]
        self._bracket.offer_prices(self._prices(total, share)._replace(worth=worth))

    def _prices(self, total: Floats | None = None, share: Floats | float = 1.0) -> Prices:
        potentials = self._potentials.T[: len(self._scaled.sinks)]
        total = self._total if total is None else total
        return potential_prices(self._scaled, potentials, total, share)

    def _measure_rises(self) -> Floats:
        """Fill in each potential's rise along each arc, and return what each arc earns."""
        graph, potentials = self._scaled.graph, self._potentials
        total = np.empty(len(graph.tail))
        for arcs in self._slices():
            rise = potentials.take(graph.head[arcs], 0) - potentials.take(graph.tail[arcs], 0)
            self._rises[arcs] = rise
            total[arcs] = np.einsum("ij->i", np.maximum(rise, 0, out=rise))
        return total

    def _slices(self) -> Iterator[slice]:
        size = max(_SLICE // self._flows.shape[1], 1)
        return (slice(first, first + size) for first in range(0, len(self._flows), size))

    def _restart(self) -> tuple[Arcs, Nodes]:
        scaled, step = self._scaled, (self._ease * self._weight).astype(np.float32)
        toll, capacity = (step * scaled.cost).astype(np.float32), scaled.capacity.astype(np.float32)
        push = np.multiply(self._rises, step[:, None], out=self._rises)
        flows, load = self._flows, self._load
        arcs = Arcs(flows, flows.copy(), push, load, step, toll, capacity, load > 0)
        moves = np.zeros(self._potentials.shape, dtype=np.float32)
        node_step = (1 / (self._stiffness * self._weight)).astype(np.float32)
        return arcs, Nodes(moves, node_step, scaled.source, scaled.sinks)

    def _reweigh(self, flow_moves: Singles, potential_moves: Singles) -> None:
        least = _LEAST_MOVE**2 * len(self._scaled.sinks) * self.load
        flow_move = ((_squares(flow_moves) + least) / self._ease).sum()
        potential_move = (_squares(potential_moves) * self._stiffness).sum()
        if flow_move > 0 and potential_move > 0:
            wanted = math.sqrt(flow_move / potential_move)
            trust = _TRUST_UP if wanted > self._weight else _TRUST_DOWN
            self._weight = min(self._weight ** (1 - trust) * wanted**trust, self._greatest_weight)


def _squares(moves: Singles) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", moves, moves), dtype=np.float64)
