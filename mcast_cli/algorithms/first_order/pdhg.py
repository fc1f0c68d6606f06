"""PDHG, a first-order method on the flows of (7), which needs no pivots and no factorisation.

It is the primal-dual hybrid gradient method (Chambolle and Pock 2011) with reflection, Halpern's
anchor and restarts (Lu and Yang 2024). The potentials prove a bound as they stand, and the flows
show which variables matter. This file steers the runs of `iterations` between restarts.

On a large network with long paths, distant sinks share a column of the matrices: see `regions`.
"""

import logging
import math
from collections.abc import Iterable, Iterator

import numpy as np

from mcast_cli.algorithms.first_order.iterations import FULL_PASS, Arcs, Nodes, iterate
from mcast_cli.algorithms.first_order.regions import Regions, handed_on
from mcast_cli.algorithms.lagrangian import LoadIncumbent, Prices, SinkPrices, potential_prices
from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.lanes import Singles
from mcast_cli.graph.potentials import Payments, joined_payments, sink_potentials
from mcast_cli.graph.shortest_paths import dijkstra
from mcast_cli.model.arrays import Bools, Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.overtime import paced

_log = logging.getLogger(__name__)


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

# A node's scale is this times the sum of its arcs' scales, which keeps the method stable (Pock and
# Chambolle 2011).
STABILITY = 2.002

# From so many arcs × sinks on, sinks share columns if that leaves at most this share of them.
LARGE = 2_000_000
_FEW_COLUMNS = 0.3
# A sink's region holds the nodes with this much of its flow, or of its potential in typical costs.
_CORE_FLOW, _CORE_HEIGHT = 0.05, 0.3
# The regions are drawn anew after so many iterations, and whenever those have grown by this factor.
_FIRST_REGROUPING, _REGROUPING_PAUSE = 200, 1.5
# Regions may hide a thin flow for ever, so after so many iterations they are given up.
_LAST_REGROUPING = 5000
# Meanwhile flows also move faster on loaded arcs, by `(load + _IDLE_LOAD) / _TYPICAL_LOAD`. So idle
# arcs do not hold a node's step back, and news travels along a path about twice as fast.
_IDLE_LOAD, _TYPICAL_LOAD = 0.02, 0.1

# Single precision resolves flows to about this, if a typical threshold stays below the limit.
_RESOLUTION = 1e-6
_GREATEST_THRESHOLD = 30.0
# Flows count as moving by this much, or rounding noise would keep the potentials restless.
_LEAST_MOVE = 1e-5

# Between two looks at the clock: arcs × sinks × iterations. In a temporary array: arcs × sinks.
_WORK_PER_CALL = 30_000_000
_SLICE = 200_000


class PDHG:
    """Raises the incumbent's bound, starting from its prices."""

    def __init__(self, best: LoadIncumbent) -> None:
        self._best = best
        scaled = self._scaled = best.scaled
        graph, count = scaled.graph, len(scaled.sinks)
        typical = self._typical = best.loss / best.plan.sum()
        self._own_scale = (scaled.cost / typical + _FREE) ** _CHEAP_EXPONENT
        self._own_scale *= np.maximum(scaled.capacity, _NARROWEST) ** _WIDE_EXPONENT
        self._precondition(self._own_scale)
        self._regions = Regions.whole(scaled)
        self._potentials = np.zeros(self._regions.owner.shape)
        worth, _, payments = best.prices
        free, sources = np.zeros(len(scaled.cost)), np.full(count, scaled.source)
        paid = joined_payments(payments())
        first = sink_potentials(graph, free, paid, sources, scaled.sinks, worth)
        self._potentials[first.columns, first.rows] = first.values
        spread = max(self._potentials.var(axis=0).sum(), typical**2) * self._node_scale.sum()
        self._outside, self._next_regrouping = np.empty(0, dtype=np.int64), math.inf
        if len(scaled.cost) * count >= LARGE:
            self._share_columns()
        is_doubtful = (scaled.capacity < 1).any() and best.bound < _TRUSTED_BOUND * best.loss
        if is_doubtful and not self.shares_columns:
            self._potentials *= _DOUBTFUL_SHARE
        self._flows = np.zeros((len(scaled.cost), self._regions.width), dtype=np.float32)
        self._rises = np.empty_like(self._flows)
        self._total = self._measure_rises()
        self._load = np.zeros(len(scaled.cost), dtype=np.float32)
        self.iterations = 0
        self._greatest_weight = _GREATEST_THRESHOLD / typical
        # The ratio of flow steps to potential steps: best if both have equally far to go.
        self._weight = math.sqrt(count * (best.plan**2 / self._arc_scale).sum() / spread)

    @property
    def load(self) -> Floats:
        """Near a plan, in the end."""
        return np.minimum(self._load, self._scaled.capacity)

    @property
    def flows(self) -> Singles:
        """One row an arc and one column a sink."""
        return self._flows.take(self._regions.columns, axis=1)

    @property
    def rises(self) -> Singles:
        """Of the potentials, shaped like `flows`: what a sink pays, where that is positive."""
        return self._rises.take(self._regions.columns, axis=1)

    @property
    def shares_columns(self) -> bool:
        return self._next_regrouping < math.inf

    def run(self, budget: Budget) -> None:
        """Iterate up to the next restart, which comes at once if the budget ends."""
        if self.iterations >= _LAST_REGROUPING:
            self.widen()
        if self.iterations >= self._next_regrouping:
            self._next_regrouping = _REGROUPING_PAUSE * self.iterations
            self._regroup(self._cores())
        if self.iterations and self.shares_columns:
            self._precondition(self._own_scale * (self._load + _IDLE_LOAD) / _TYPICAL_LOAD)
        arcs, nodes = self._restart()
        self.iterations += run_once(self._scaled.graph, arcs, nodes, self.iterations, budget)
        self._potentials = self._potentials + nodes.moves
        self._total = self._measure_rises()
        self._best.offer_prices(self._prices(self._total))
        _log.debug("iteration %d, primal weight %.3g", self.iterations, self._weight)
        self._reweigh(np.subtract(arcs.anchor, arcs.flows, out=arcs.anchor), nodes.moves)

    def widen(self) -> None:
        """Give each sink all nodes for good, so that the optimum is exactly that of (7)."""
        if self.shares_columns:
            self._next_regrouping = math.inf
            self._precondition(self._own_scale)
            self._regroup(np.ones((len(self._scaled.sinks), len(self._potentials)), dtype=np.bool_))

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
        columns, owner = self._regions
        for column in paced(np.unique(columns).tolist(), 10 * len(raw)):
            potential, own = self._potentials[:, column].copy(), columns == column
            price = np.maximum(potential[graph.head] - potential[graph.tail], 0) * share
            feeds = np.union1d(np.flatnonzero(owner[:, column] < 0), scaled.source)
            worth[own] = dijkstra(graph, price, feeds, -1)[0][scaled.sinks[own]]
        self._best.offer_prices(self._prices(total, share)._replace(worth=worth))

    def _prices(self, total: Floats, share: Floats | float = 1.0) -> SinkPrices:
        scaled, regions, potentials = self._scaled, self._regions, self._potentials
        columns = regions.columns

        def payments() -> Iterable[Payments]:
            return potential_prices(scaled, regions.by_sink(potentials), total, share).evidence()

        worth = potentials[scaled.sinks, columns] - potentials[scaled.source, columns]
        return Prices(worth, total, payments)

    def _precondition(self, arc_scale: Floats) -> None:
        self._arc_scale = arc_scale
        self._node_scale = STABILITY * sums_at_nodes(self._scaled.graph, arc_scale)

    def _share_columns(self) -> None:
        scaled, count = self._scaled, len(self._scaled.sinks)
        own = handed_on(scaled, self._potentials.T[:count])
        cores = own > _CORE_HEIGHT * self._typical
        if regions := Regions.around(scaled, cores, _FEW_COLUMNS * count):
            self._next_regrouping, self._potentials = _FIRST_REGROUPING, own.T
            self._move_to(regions)

    def _cores(self) -> Bools:
        is_core = self._potentials > _CORE_HEIGHT * self._typical
        arcs, columns = np.nonzero(self._flows > _CORE_FLOW)
        is_core[self._scaled.graph.head[arcs], columns] = True
        return self._regions.by_sink(is_core)

    def _regroup(self, cores: Bools) -> None:
        regions = Regions.around(self._scaled, cores)
        assert regions is not None
        self._flows = self._regions.moved(self._flows, self._scaled.graph.head, regions)
        self._rises = np.empty_like(self._flows)
        self._move_to(regions)
        self._total = self._measure_rises()

    def _move_to(self, regions: Regions) -> None:
        nodes = np.arange(len(self._potentials))
        self._potentials = self._regions.moved(self._potentials, nodes, regions)
        self._regions, self._outside = regions, regions.outside
        _log.debug("the sinks share %d columns", regions.width)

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
        scaled, step = self._scaled, (self._arc_scale * self._weight).astype(np.float32)
        threshold = (step * scaled.cost).astype(np.float32)
        capacity = scaled.capacity.astype(np.float32)
        push = np.multiply(self._rises, step[:, None], out=self._rises)
        flows, load = self._flows, self._load
        arcs = Arcs(flows, flows.copy(), push, load, step, threshold, 0 * step, capacity, load > 0)
        moves = np.zeros(self._potentials.shape, dtype=np.float32)
        node_step = (1 / (self._node_scale * self._weight)).astype(np.float32)
        ends = scaled.source, scaled.sinks, self._regions.columns
        return arcs, Nodes(moves, node_step, *ends, self._outside)

    def _reweigh(self, flow_moves: Singles, potential_moves: Singles) -> None:
        least = _LEAST_MOVE**2 * len(self._scaled.sinks) * self.load
        flow_move = ((squares(flow_moves) + least) / self._arc_scale).sum()
        potential_move = (squares(potential_moves) * self._node_scale).sum()
        weight = reweighed(self._weight, flow_move, potential_move)
        self._weight = min(weight, self._greatest_weight)


def sums_at_nodes(graph: Digraph, arc_scale: Floats) -> Floats:
    """Over each node's arcs, in and out."""
    ends = np.append(graph.tail, graph.head)
    return np.asarray(np.bincount(ends, np.tile(arc_scale, 2), graph.node_count), np.float64)


def run_once(graph: Digraph, arcs: Arcs, nodes: Nodes, so_far: int, budget: Budget) -> int:
    """Iterate from one restart to the next, after so many iterations. Returns how many more."""
    length = max(int(_RUN_SHARE * so_far), _SHORTEST_RUN)
    stride = FULL_PASS * math.ceil(_WORK_PER_CALL / arcs.flows.size / FULL_PASS)
    done = 0
    while done < length:
        length = done + 1 if budget.spent else length
        iterate(graph, arcs, nodes, done, min(done + stride, length), length)
        done += stride
    return length


def reweighed(weight: float, flow_move: float, potential_move: float) -> float:
    """The primal weight after a run whose moves had these squared lengths."""
    if not (flow_move > 0 and potential_move > 0):
        return weight
    wanted = math.sqrt(flow_move / potential_move)
    trust = _TRUST_UP if wanted > weight else _TRUST_DOWN
    return float(weight ** (1 - trust) * wanted**trust)


def squares(moves: Singles) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", moves, moves), dtype=np.float64)
