"""PDHG for problems (21) and (27). As with linear costs, an iteration is a pass over arcs × sinks.

From one restart to the next, each arc's cost is a parabola with the true slope at the last load.
That adds one term to the proximal step, whatever the cost function. A cost with corners becomes an
arc for each piece, and an elastic rate an arc for what is not sent.
"""

import logging
import math
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.first_order.pdhg import Arcs, Nodes, reweighed, run_once, squares
from mcast_cli.algorithms.lagrangian import Prices
from mcast_cli.graph.digraph import graph_of
from mcast_cli.graph.lanes import WIDTH
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.plan import Plan, Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.reformulate.linearisation import Pieces
from mcast_cli.reformulate.scaling import DEAREST, Curves, Units
from mcast_cli.reformulate.shortfall import with_shortfall

_log = logging.getLogger(__name__)

# Flows move faster on arcs that are cheap at the margin, with a typical slope as the unit, and on
# those that have carried much of late. Each restart forgets some of a load that has fallen.
_FREE, _CHEAP_EXPONENT = 0.3, -0.6
_IDLE, _TYPICAL_LOAD, _LOAD_EXPONENT, _MEMORY = 0.01, 0.1, 0.7, 0.7
# The speed of flows on the shortfall's arc and its outlets.
_SHORTFALL_SCALE = 0.3

# The primal weight times a typical slope: at first, and the most that single precision bears.
_FIRST_WEIGHT, _GREATEST_WEIGHT = 0.05, 2.0
# Flows count as moving by this much, or rounding noise would keep the potentials restless.
_LEAST_MOVE = 1e-7

# A parabola is fitted over at most this share of the way to either end of its curve, and over at
# least this share of the curve. In one run a load goes no further than that towards a pole.
_REACH, _NUDGE = 0.9, 1e-6


class _Parabolas(NamedTuple):
    slope: Floats  # at the last load
    bend: Floats
    top: Floats  # the most load for this run


class CurvedPDHG:
    """Works in shares of `most_rate`, the greatest that it tries. `fair` is some plan."""

    def __init__(self, problem: Problem, fair: Plan, most_rate: float, cost_unit: float) -> None:
        self._problem, self._pieces = problem, Pieces.apply(problem)
        self._units, self._sinks = Units(most_rate, cost_unit), np.array(problem.sinks)
        self._count = len(self._pieces.origin)  # of the arcs that stand for the network's
        fixed = self._pieces.problem
        fixed = with_shortfall(fixed, most_rate) if problem.utility else fixed
        self._curves, self._graph = Curves(fixed, self._units, copies=1), graph_of(fixed.network)
        self._top = self._curves.top[:-1]
        self._has_pole = fixed.network.usable_capacity() < fixed.network.capacity

        arcs, width = len(self._top), math.ceil(len(self._sinks) / WIDTH) * WIDTH
        self._flows = np.zeros((arcs, width), dtype=np.float32)
        self._load, self._recent_load = np.zeros(arcs, np.float32), np.full(arcs, _TYPICAL_LOAD)
        self._potentials = np.zeros((self._graph.node_count, width))
        self._rises, self._total = np.zeros((arcs, width)), np.zeros(arcs)
        price = problem.network.total_cost(fair.load) / fair.load.sum()
        self._typical = price / self._units.price or 1.0
        self._weight = _FIRST_WEIGHT / self._typical
        self.iterations = 0

    @property
    def estimate(self) -> Plan:
        """Near a plan, in the end."""
        load = np.minimum(self._load, self._top) * self._units.rate
        shortfall = load[self._count] if self._problem.utility else 0.0
        return Plan(self._units.rate - shortfall, self._pieces.undo(load[: self._count]))

    def flow(self, position: int) -> Floats:
        """To one sink, on the network's arcs."""
        return self._pieces.undo(self._flows[: self._count, position])

    @property
    def prices(self) -> Prices[Potentials]:
        problem, sinks = self._problem, self._sinks
        values = self._potentials[: problem.network.node_count, : len(sinks)]
        values = (values - values[problem.source]) * self._units.price
        proof = Potentials(np.ascontiguousarray(values.T), sinks)
        total = self._total[: problem.network.arc_count] * self._units.price
        return Prices(proof.at(sinks), total, lambda: proof)

    def run(self, budget: Budget) -> None:
        """Iterate up to the next restart."""
        graph, load = self._graph, np.minimum(self._load, self._top)
        parabolas = self._parabolas(load)
        arc_scale, node_scale = self._scales(load, parabolas.slope)
        arcs = self._arcs(load, parabolas, arc_scale * self._weight)
        moves = np.zeros(self._potentials.shape, dtype=np.float32)
        node_step = (1 / (node_scale * self._weight)).astype(np.float32)
        nodes = Nodes(moves, node_step, self._problem.source, self._sinks)
        self.iterations += run_once(graph, arcs, nodes, self.iterations, budget)

        self._potentials += moves
        np.subtract(self._potentials[graph.head], self._potentials[graph.tail], out=self._rises)
        self._total = np.einsum("ij->i", np.maximum(self._rises, 0))
        least = _LEAST_MOVE**2 * len(self._sinks) * self._load
        flow_move = ((squares(arcs.anchor - arcs.flows) + least) / arc_scale).sum()
        weight = reweighed(self._weight, flow_move, (squares(moves) * node_scale).sum())
        self._weight = min(weight, _GREATEST_WEIGHT / self._typical)
        _log.debug("iteration %d, primal weight %.3g", self.iterations, self._weight)

    def _parabolas(self, load: Floats) -> _Parabolas:
        """Each has its curve's mean curvature on the way to where its price would put the load."""
        curves, top = self._curves, self._top
        ahead = load + _REACH * (top - load)
        there = curves.points_at(np.append(self._total, 0))[:-1].clip((1 - _REACH) * load, ahead)
        nudge = _NUDGE * np.where(load < top / 2, top, -top)
        there = np.where(abs(there - load) < abs(nudge), load + nudge, there)
        slope, beyond = (
            np.minimum(curves.slopes(np.append(points, 1))[:-1], DEAREST)
            for points in (load, there)
        )
        bend = np.divide(beyond - slope, there - load, out=np.zeros_like(load), where=top > 0)
        return _Parabolas(slope, np.maximum(bend, 0), np.where(self._has_pole, ahead, top))

    def _scales(self, load: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """Diagonal preconditioning that keeps the method stable (Pock and Chambolle 2011)."""
        graph, count = self._graph, self._count
        if (paid := (slope * load)[:count].sum()) > 0:
            self._typical = paid / load[:count].sum()
        self._recent_load = np.maximum(load, _MEMORY * self._recent_load)
        scale = (slope / self._typical + _FREE) ** _CHEAP_EXPONENT
        scale *= ((self._recent_load + _IDLE) / _TYPICAL_LOAD) ** _LOAD_EXPONENT
        scale[count:] = _SHORTFALL_SCALE
        ends = np.append(graph.tail, graph.head)
        at_nodes = np.bincount(ends, np.tile(scale, 2), graph.node_count)
        if self._problem.utility:
            at_nodes[-1] = 2 * _SHORTFALL_SCALE  # each flow has only one outlet
        return scale, 2.002 * np.where(at_nodes > 0, at_nodes, 1.0)

    def _arcs(self, load: Floats, parabolas: _Parabolas, step: Floats) -> Arcs:
        slope, bend, top = parabolas
        push = (self._rises * step[:, None]).astype(np.float32)
        # A sink keeps to its own outlet, so that all its flow in the network is from the source.
        outlets = push[self._count + 1 :]
        outlets[~np.eye(*outlets.shape, dtype=np.bool_)] = -np.inf
        singles = np.array([step, step * (slope - bend * load), step * bend, top], np.float32)
        return Arcs(self._flows, self._flows.copy(), push, self._load, *singles, self._load > 0)
