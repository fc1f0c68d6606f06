"""Cut generation on a warm linear programme, whose memory does not grow with arcs × sinks.

By max-flow min-cut, a load is a plan exactly when every cut between the source and a sink carries
the rate. The programme starts with few cuts and few arcs, and gains those that it needs.
"""

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, joined, no_cuts
from mcast_cli.graph.separation import violated_cuts
from mcast_cli.methods.coded.bracket import Bracket, cut_prices
from mcast_cli.methods.cut_rows import CutRows
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import SOLVER
from mcast_cli.solvers.highs import warm_program

# An arc starts with a column if the first cuts pay this share of its cost.
_PAID_SHARE = 0.7

# Cuts are sought this far from the programme's load towards a known plan, where they cut deeper
# (Ben-Ameur and Neto 2007).
_PULL = 0.3

_NESTED_CUTS = 10

# Arcs × sinks searched between two looks at the clock.
_WORK_PER_CALL = 500_000


class CutProgram:
    """Narrows a bracket by rounds of solving, separating cuts and pricing arcs."""

    def __init__(self, bracket: Bracket, cuts: Cuts) -> None:
        self._bracket = bracket
        scaled = self._scaled = bracket.scaled
        arcs = np.flatnonzero(
            (bracket.prices.total >= _PAID_SHARE * scaled.cost) | (bracket.load > 0)
        )
        self._program = warm_program()
        self._program.add_columns(scaled.cost[arcs], 0.0, scaled.capacity[arcs])
        self._rows = CutRows(self._program, len(scaled.cost), arcs)
        self._rows.add(cuts)
        self._inner = bracket.load
        self.load = bracket.load  # the programme's latest, which may not be a plan

    def run(self, budget: Budget) -> None:
        """Go on until the bracket closes or the budget ends."""
        bracket, scaled, rows = self._bracket, self._scaled, self._rows
        while not bracket.is_closed and self._program.solve(budget) == "solved":
            solution = self._program.solution()
            self.load = np.minimum(rows.load(solution), scaled.capacity)
            prices = cut_prices(scaled, rows.cuts, rows.multipliers(solution))
            bracket.offer_prices(prices)
            if bracket.is_closed:
                return
            rows.drop_idle(solution)
            added = rows.admit(prices.total > scaled.cost + SOLVER, scaled.cost, scaled.capacity)
            if not added + self._separate(budget):
                return

    def _separate(self, budget: Budget) -> int:
        between = self.load + _PULL * (self._inner - self.load)
        cuts = self._violated(between, budget)
        if not len(cuts.sinks):
            self._inner = between
        elif added := self._rows.add(cuts):
            return added
        cuts = self._violated(self.load, budget)
        if not len(cuts.sinks) and not budget.spent:
            self._bracket.offer_plan(self.load)
        return self._rows.add(cuts)

    def _violated(self, load: Floats, budget: Budget) -> Cuts:
        graph, source, sinks = self._scaled.graph, self._scaled.source, self._scaled.sinks
        step = max(_WORK_PER_CALL // len(load), 1)
        found = [no_cuts()]
        for first in range(0, len(sinks), step):
            if not budget.spent:
                found.append(
                    violated_cuts(graph, load, source, sinks[first : first + step], _NESTED_CUTS)
                )
        return joined(found)
