"""Linear problems that stand in for convex ones: at given prices, or with an arc for each piece."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.problem import Problem


def linearised(problem: Problem, cost: Floats, capacity: Floats, rate: float = 1.0) -> Problem:
    """The same group on the same arcs, with linear costs and a fixed rate."""
    network = replace(problem.network, cost=cost, capacity=capacity, convex_arcs={})
    return replace(problem, network=network, rate=rate, utility=None)


def first_unit(problem: Problem, load: float = 0.0) -> Problem:
    """Prices a rate near 0, which no capacity hinders. No later unit is cheaper."""
    network = problem.network
    cost = network.marginal_costs(np.full(network.arc_count, load))
    return linearised(problem, cost, np.where(network.capacity > 0, np.inf, 0.0))


class Pieces(NamedTuple):
    """A cost that is linear in pieces is as good as a parallel arc for each piece.

    The first piece keeps the arc's number, and the others follow the last arc. Node potentials mean
    the same in both problems.
    """

    problem: Problem
    origin: Ints  # the arc that each piece is from

    @classmethod
    def apply(cls, problem: Problem) -> "Pieces":
        """Split the arcs whose functions have corners. That keeps the optimum."""
        network, smooth = problem.network, {}
        parts = [(np.arange(network.arc_count), network.cost.copy(), network.capacity.copy())]
        for function, arcs in network.convex_arcs.items():
            if not function.corners:
                smooth[function] = arcs
                continue
            _, first_cost, first_width = parts[0]
            first_cost[arcs] = network.first_unit_costs[arcs]
            first_width[arcs] *= function.corners[0]
            for low, high in itertools.pairwise((*function.corners, 1.0)):
                cost = network.marginal_costs((low + high) / 2 * network.capacity)
                parts.append((arcs, cost[arcs], (high - low) * network.capacity[arcs]))
        origin, cost, width = map(np.concatenate, zip(*parts, strict=True))
        split = replace(network.take(origin), cost=cost, capacity=width, convex_arcs=smooth)
        return cls(replace(problem, network=split), origin)

    @property
    def has_kinks(self) -> bool:
        """Whether corners are left, as those of the user's own function are."""
        return not all(function.is_smooth for function in self.problem.network.convex_arcs)

    def undo(self, load: Floats) -> Floats:
        return np.bincount(self.origin, load).astype(np.float64)
