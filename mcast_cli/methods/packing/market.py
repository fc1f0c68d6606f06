"""The problem in the search's units: what a mix of trees loses, and what tolls prove.

An arc's price is the cost of its first unit plus a toll. Whatever the tolls, trees at rate r pay
at least r times the price of the cheapest tree, and the arcs can keep no more of that than their
greatest profit. The rest is cost, which gives a bound.
"""

import math

import numpy as np

from mcast_cli.graph.digraph import graph_of
from mcast_cli.methods.convex.rates import best_net
from mcast_cli.methods.curves import Units, loads_at, slopes
from mcast_cli.methods.packing.mix import Mix
from mcast_cli.model.arrays import Floats
from mcast_cli.model.plan import Plan, Route
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import FIT
from mcast_cli.solvers.scaling import DEAREST

# A load may exceed a capacity by this share of the rate, unless a full arc costs a fortune.
_OVERHANG = FIT


class Market:
    """A loss is a cost less the utility, if there is one."""

    def __init__(self, problem: Problem, units: Units) -> None:
        network = problem.network
        self.problem, self.units = problem, units
        self.graph, self.source = graph_of(network), problem.source
        self.sinks = np.array(problem.sinks, dtype=np.int64)
        self.arc_count = network.arc_count
        self.price_unit = units.cost / units.rate
        self._usable = network.usable_capacity()
        self._overhang = _OVERHANG * ((self._usable == network.capacity) | (network.cost == 0))
        self.room = self._usable / units.rate
        first_unit = slopes(network, np.zeros(self.arc_count)) / self.price_unit
        self.base_price = np.where(self.room > 0, np.minimum(first_unit, DEAREST), np.inf)
        self.curved = np.zeros(self.arc_count, dtype=np.bool_)
        for arcs in network.convex_arcs.values():
            self.curved[arcs] = (network.cost[arcs] > 0) & (self.room[arcs] > 0)

    def plan(self, mix: Mix) -> Plan | None:
        """The mix in the problem's own units; None if it does not fit."""
        rate = min(mix.rate * self.units.rate, self.problem.rate)
        rate = rate if self.problem.utility else self.problem.rate
        real = mix.times(rate / mix.rate) if mix.trees else mix
        load = real.load(self.arc_count)
        if (load > self._usable + self._overhang * rate).any():
            return None
        routes = tuple(map(Route, real.rates.tolist(), real.trees))
        return Plan(rate, np.minimum(load, self._usable), routes)

    def loss(self, plan: Plan) -> float:
        utility = self.problem.utility.value(plan.rate) if self.problem.utility else 0.0
        return (self.problem.network.total_cost(plan.load) - utility) / self.units.cost

    def figure(self, loss: float) -> float | None:
        """A loss as users see it: a cost or, with an elastic rate, a net."""
        sign = -1 if self.problem.utility else 1
        return sign * loss * self.units.cost + 0.0 if math.isfinite(loss) else None

    def bound(self, toll: Floats, tree_price: float) -> float:
        """Below every plan's loss, if no tree is cheaper than this at these tolls."""
        if self.problem.utility is None:
            return tree_price * (self.problem.rate / self.units.rate) - self._profit(toll)
        net = best_net(self.problem, tree_price * self.price_unit)
        return -net / self.units.cost - self._profit(toll)

    def _profit(self, toll: Floats) -> float:
        """The most that the arcs can earn above their costs."""
        network, tolled = self.problem.network, toll > 0
        most = np.minimum(self._usable, self.problem.rate)
        flat, curved = tolled & ~self.curved, tolled & self.curved
        profit = float(toll[flat] @ most[flat]) / self.units.rate
        if curved.any():
            price = np.where(curved, self.base_price + toll, 0.0) * self.price_unit
            load = np.minimum(loads_at(network, price), most)
            profit += float(price @ load - network.total_cost(load)) / self.units.cost
        return profit
