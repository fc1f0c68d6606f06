"""Problems (21) and (27) as a first-order method needs them: at rate 1, smooth, and in few hops.

A cost with corners becomes an arc for each piece, and an elastic rate an arc for what is not sent.
Then dead ends go, and each chain of relays becomes one arc, whose curve is the sum of its arcs'.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.chains import contract_chains
from mcast_cli.graph.digraph import graph_of, marked
from mcast_cli.graph.lanes import Singles
from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.model.arrays import Floats
from mcast_cli.model.plan import Plan, Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.reformulate.linearisation import Pieces
from mcast_cli.reformulate.scaling import DEAREST, Curves, Units
from mcast_cli.reformulate.shortfall import with_shortfall

# A parabola is fitted over at most this share of the way to either end of its curve, and over at
# least this share of the curve. Towards a pole it is trusted no further than the first.
_REACH, _NUDGE = 0.9, 1e-6


class Parabolas(NamedTuple):
    """One for each chain."""

    load: Floats
    slope: Floats  # at that load, and true there
    bend: Floats
    top: Floats  # the most load


class CurvedChains:
    """An elastic rate may rise to `units.rate`.

    The first `real_count` chains are the network's. The shortfall's arc and its outlets follow.
    """

    def __init__(self, problem: Problem, units: Units) -> None:
        self._problem, self._pieces, self.units = problem, Pieces.apply(problem), units
        fixed = self._pieces.problem
        fixed = with_shortfall(fixed, units.rate) if problem.utility else fixed
        network, self._curves = fixed.network, Curves(fixed, units, copies=1)
        self._top, self._has_pole = (
            self._curves.top[:-1],
            network.usable_capacity() < network.capacity,
        )
        is_terminal = marked(network.node_count, np.array([problem.source, *problem.sinks]))
        is_terminal[problem.network.node_count :] = True
        self._chains = chains = contract_chains(graph_of(network), self._top > 0, is_terminal)
        self._narrowest, self._chain_top = chains.narrowest(self._top), chains.least(self._top)
        self.graph, self.source = chains.graph, int(chains.number[problem.source])
        self.sinks = chains.number[list(problem.sinks)]
        self.real_count = len(self.graph.tail) - (network.arc_count - len(self._pieces.origin))

    def parabolas(self, load: Singles, total: Floats) -> Parabolas:
        """Each has the mean curvature on the way to where its `total` price would put the load."""
        chains, top, within = self._chains, self._top, np.minimum(load, self._chain_top)
        here, price = self._on_arcs(within), self._on_arcs(total) * self.shares(load, total)
        ahead = here + _REACH * (top - here)
        there = self._curves.points_at(np.append(price, 0))[:-1].clip((1 - _REACH) * here, ahead)
        nudge = _NUDGE * np.where(here < top / 2, top, -top)
        there = np.where(abs(there - here) < abs(nudge), here + nudge, there)
        slope = self._slopes(here)
        bend = np.divide(self._slopes(there) - slope, there - here, out=0 * top, where=top > 0)
        trusted = chains.least(np.where(self._has_pole, ahead, top))
        return Parabolas(within, chains.total(slope), chains.total(np.maximum(bend, 0)), trusted)

    def shares(self, load: Singles, total: Floats) -> Floats:
        """Arcs take their chain's price by slope, and what exceeds that goes to the narrowest."""
        chains, part = self._chains, self._slopes(self._on_arcs(np.minimum(load, self._chain_top)))
        part[chains.arcs[self._narrowest]] += np.maximum(total - chains.total(part), 0)
        whole = self._on_arcs(chains.total(part))
        return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)

    def undo(self, load: Singles) -> Plan:
        within, rate = np.minimum(load, self._chain_top) * self.units.rate, self.units.rate
        shortfall = within[self.real_count] if self._problem.utility else 0.0
        by_piece = self._on_arcs(within)[: len(self._pieces.origin)]
        return Plan(rate - shortfall, self._pieces.undo(by_piece))

    def undo_prices(self, price: Floats, shares: Floats) -> Floats:
        """On the network's arcs. All pieces of an arc have the same price."""
        return (self._on_arcs(price) * shares)[: self._problem.network.arc_count] * self.units.price

    def undo_potentials(self, potentials: Floats, shares: Floats) -> Potentials:
        """Each sink's distances at its own prices. They rise no faster, and reach as high."""
        problem, rows = self._problem, []
        graph, is_closed = graph_of(problem.network), problem.network.capacity == 0
        for sink, potential in zip(problem.sinks, potentials, strict=True):
            rise = np.maximum(potential[self.graph.head] - potential[self.graph.tail], 0)
            length = np.where(is_closed, np.inf, self.undo_prices(rise, shares))
            distance, _ = shortest_paths(graph, length, problem.source)
            rows.append(np.minimum(distance, distance[sink]))
        return Potentials(np.array(rows), np.array(problem.sinks))

    def _slopes(self, load: Floats) -> Floats:
        return np.minimum(self._curves.slopes(np.append(load, 1))[:-1], DEAREST)

    def _on_arcs(self, values: Floats) -> Floats:
        """Each arc has its chain's value, or 0 if it is in none."""
        spread = np.zeros(len(self._top))
        spread[self._chains.arcs] = values[self._chains.chain_of]
        return spread
