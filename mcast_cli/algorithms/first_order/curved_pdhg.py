"""PDHG for problems (21) and (27). As with linear costs, an iteration is a pass over arcs × sinks.

From one restart to the next, each arc's cost is a parabola with the true slope at the last load.
That adds one term to the proximal step, whatever the cost function.
"""

import logging
import math
from functools import partial

import numpy as np

from mcast_cli.algorithms.first_order.iterations import Arcs, Nodes
from mcast_cli.algorithms.first_order.pdhg import (
    STABILITY,
    reweighed,
    run_once,
    squares,
    sums_at_nodes,
)
from mcast_cli.algorithms.lagrangian import Prices
from mcast_cli.graph.lanes import WIDTH
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.plan import Plan, Potentials
from mcast_cli.reformulate.curved_chains import CurvedChains, Parabolas

_log = logging.getLogger(__name__)

# Flows move faster on arcs that are cheap at the margin, with a typical slope as the unit, and on
# those that have carried much of late. Each restart forgets some of a load that has fallen.
_FREE, _CHEAP_EXPONENT = 0.3, -0.6
_IDLE, _TYPICAL_LOAD, _LOAD_EXPONENT, _MEMORY = 0.01, 0.1, 0.7, 0.9
# The speed of flows on the shortfall's arc and its outlets.
_SHORTFALL_SCALE = 0.3

# The primal weight times a typical slope: at first, and the most that single precision bears, which
# grows with the root of the number of sinks, as they share each arc's price.
_FIRST_WEIGHT, _GREATEST_WEIGHT = 0.05, 0.25
# The share of the weight that is left after a run whose flows fall short.
_WHEN_SHORT = 0.5
# Flows count as moving by this much, or rounding noise would keep the potentials restless.
_LEAST_MOVE = 1e-7


class CurvedPDHG:
    """Its arcs are the chains. Matrices have one column a sink, padded to whole lanes."""

    def __init__(self, curved: CurvedChains, fair_price: float) -> None:
        """`fair_price` is what some plan pays for a unit of load, in the problem's units."""
        self._curved, graph = curved, curved.graph
        arcs, width = len(graph.tail), math.ceil(len(curved.sinks) / WIDTH) * WIDTH
        self._flows = np.zeros((arcs, width), dtype=np.float32)
        self._load, self._recent_load = np.zeros(arcs, np.float32), np.full(arcs, _TYPICAL_LOAD)
        self._potentials = np.zeros((graph.node_count, width))
        self._rises, self._total = np.zeros((arcs, width)), np.zeros(arcs)
        self._typical = fair_price / curved.units.price or 1.0
        self._weight = _FIRST_WEIGHT / self._typical
        self.iterations = 0

    @property
    def estimate(self) -> Plan:
        """Near a plan, in the end."""
        return self._curved.undo(self._load)

    def flow(self, position: int) -> Floats:
        """To one sink, on the network's arcs."""
        return self._curved.undo(self._flows[:, position]).load

    @property
    def prices(self) -> Prices[Potentials]:
        curved, potentials = self._curved, self._potentials.T[: len(self._curved.sinks)]
        shares = curved.shares(self._load, self._total)
        worth = potentials[np.arange(len(potentials)), curved.sinks] - potentials[:, curved.source]
        return Prices(
            worth * curved.units.price,
            curved.undo_prices(self._total, shares),
            partial(curved.undo_potentials, potentials, shares),
        )

    def run(self, budget: Budget) -> None:
        """Iterate up to the next restart."""
        curved, graph = self._curved, self._curved.graph
        parabolas = curved.parabolas(self._load, self._total)
        arc_scale, node_scale = self._scales(parabolas.load, parabolas.slope)
        arcs = self._arcs(parabolas, arc_scale * self._weight)
        moves = np.zeros(self._potentials.shape, dtype=np.float32)
        node_step = (1 / (node_scale * self._weight)).astype(np.float32)
        columns = np.arange(len(curved.sinks))
        nodes = Nodes(moves, node_step, curved.source, curved.sinks, columns, columns[:0])
        self.iterations += run_once(graph, arcs, nodes, self.iterations, budget)

        self._potentials = self._potentials + moves  # the incumbent may hold the old ones
        np.subtract(self._potentials[graph.head], self._potentials[graph.tail], out=self._rises)
        self._total = np.einsum("ij->i", np.maximum(self._rises, 0))
        least = _LEAST_MOVE**2 * len(curved.sinks) * self._load
        flow_move = ((squares(arcs.anchor - arcs.flows) + least) / arc_scale).sum()
        weight = reweighed(self._weight, flow_move, (squares(moves) * node_scale).sum())
        self._weight = min(weight, _GREATEST_WEIGHT * math.sqrt(len(curved.sinks)) / self._typical)
        _log.debug("iteration %d, primal weight %.3g", self.iterations, self._weight)

    def favour_conservation(self) -> None:
        """Let the potentials move faster, and the flows more slowly."""
        self._weight *= _WHEN_SHORT

    def _scales(self, load: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """Diagonal preconditioning that keeps the method stable (Pock and Chambolle 2011)."""
        graph, count = self._curved.graph, self._curved.real_count
        # A mean of roots, so that a few arcs near their poles do not make all others seem free.
        if (roots := (np.sqrt(slope) * load)[:count].sum()) > 0:
            self._typical = (roots / load[:count].sum()) ** 2
        self._recent_load = np.maximum(load, _MEMORY * self._recent_load)
        scale = (slope / self._typical + _FREE) ** _CHEAP_EXPONENT
        scale *= ((self._recent_load + _IDLE) / _TYPICAL_LOAD) ** _LOAD_EXPONENT
        scale[count:] = _SHORTFALL_SCALE
        at_nodes = sums_at_nodes(graph, scale)
        if count < len(scale):
            at_nodes[-1] = 2 * _SHORTFALL_SCALE  # each flow has only one outlet
        return scale, STABILITY * np.where(at_nodes > 0, at_nodes, 1.0)

    def _arcs(self, parabolas: Parabolas, step: Floats) -> Arcs:
        load, slope, bend, top = parabolas
        push = (self._rises * step[:, None]).astype(np.float32)
        # A sink keeps to its own outlet, so that all its flow in the network is from the source.
        outlets = push[self._curved.real_count + 1 :]
        outlets[~np.eye(*outlets.shape, dtype=np.bool_)] = -np.inf
        return Arcs(
            flows=self._flows,
            anchor=self._flows.copy(),
            push=push,
            load=self._load,
            step=step.astype(np.float32),
            threshold=(step * (slope - bend * load)).astype(np.float32),
            bend=(step * bend).astype(np.float32),
            capacity=top.astype(np.float32),
            is_used=self._load > 0,
        )
