"""The search for the cheapest set of whole arcs that survives every failure.

It branches on arcs and on the nodes' inflows.
"""

import numpy as np

from mcast_cli.methods.protected.branch_and_cut import BranchAndCut, is_whole
from mcast_cli.methods.protected.outages import Outages, survives
from mcast_cli.methods.protected.relaxation import Relaxation, Separation
from mcast_cli.methods.protected.whole_arcs import TwoArcCuts, pruned, rounded
from mcast_cli.methods.protected.whole_costs import WholeCosts
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget

_ROUNDS_PER_PLAN = 10


class Search(BranchAndCut):
    def __init__(self, outages: Outages, costs: WholeCosts, usable: Floats, plan: Floats) -> None:
        graph, cuts = outages.graph, TwoArcCuts(outages)
        relaxation = Relaxation(graph, outages.source, costs.scaled, usable, cuts.extension())
        super().__init__(relaxation, costs, np.ones(len(usable) + graph.node_count))
        self.plan, self.cost = plan, float(costs.scaled @ plan)
        self._outages, self._usable = outages, usable
        self._separation = Separation(relaxation.rows, cuts.separate, plan, usable)
        self._rounds, self._next_plan = 0, _ROUNDS_PER_PLAN

    def _find_plan(self, values: Floats, is_root: bool, budget: Budget) -> None:
        load = values[: len(self.plan)]
        if is_whole(load) and survives(self._outages, np.rint(load)):
            self._offer(pruned(self._outages, self._costs.scaled, np.rint(load), budget))
        elif is_root:
            self._round(load, budget)

    def _cut_off(self, values: Floats, budget: Budget) -> bool:
        """Also rounds the solution to a plan now and then, ever more rarely."""
        load = values[: len(self.plan)]
        self._rounds += 1
        if self._rounds >= self._next_plan:
            self._next_plan += _ROUNDS_PER_PLAN + self._rounds // 4
            self._round(load, budget)
        return self._separation.cut_off(load, budget)

    def _round(self, load: Floats, budget: Budget) -> None:
        self._offer(rounded(self._outages, self._costs.scaled, self._usable, load, budget))

    def _offer(self, plan: Floats) -> None:
        if (cost := float(self._costs.scaled @ plan)) < self.cost:
            self.plan, self.cost = plan, cost
