"""What whole arcs must do to survive: the cuts that say so, a test, and ways to a good set.

A cut needs two whole arcs, since each is in some failure, where fractional loads may spread thinly
over many. The exception is an arc that no threat to the sink closes. Such a row is written as ones
that add up to 1, by way of a column that is fixed at −1.
"""

import numpy as np

from mcast_cli.algorithms.latency.cuts import TimelyCuts
from mcast_cli.algorithms.latency.limit import needed_in_time, timely_greedy
from mcast_cli.algorithms.survivable.rerouting import Demand
from mcast_cli.algorithms.survivable.scenarios import (
    NO_FAILURES,
    Scenarios,
    deep_cuts,
    failing_cuts,
    needed_arcs,
    surviving_greedy,
    towards,
)
from mcast_cli.graph.cut_lists import Cuts, joined, listed_cuts, with_arc
from mcast_cli.graph.timely_paths import Timing
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.solvers.safe_bounds import Formulation

# The cuts of less than two arcs that are sought for each sink.
_NESTED_CUTS = 3


class Survival:
    """Loads are 0 or 1, or between the two in an LP."""

    def __init__(self, scenarios: Scenarios, cost: Floats, usable: Floats) -> None:
        self.scenarios, self.cost, self.usable = scenarios, cost, usable
        self.plan: Floats | None = None  # towards which deeper cuts are sought
        self._minus_one, self._is_direct = -1, np.zeros(scenarios.graph.node_count, dtype=np.bool_)
        self._direct: dict[int, tuple[Ints, int]] = {}  # sinks' unfailing arcs, and their columns

    def prepare(self, model: Formulation) -> None:
        """Add the column of −1. A sink's own is at most the load of its unfailing arcs less 1."""
        self._minus_one = int(model.columns(1, 0.0, -1.0, -1.0)[0])
        for sink in self.scenarios.paced(self.scenarios.sinks):
            if len(unfailing := self.scenarios.unfailing(sink)):
                column, row = model.columns(1, 0.0, -1.0, 0.0), model.rows(1, 0.0, np.inf)
                model.put(row, np.append(unfailing, self._minus_one))
                model.put(row, column, -1.0)
                self._direct[sink], self._is_direct[sink] = (unfailing, int(column[0])), True

    def cuts(self, load: Floats, budget: Budget) -> Cuts:
        """Cuts of less than two arcs or, if there are none, cuts that a failure leaves short."""
        scenarios, points = self.scenarios, towards(load, self.plan)
        cuts = deep_cuts(scenarios.demands(NO_FAILURES), self._thin_cuts, points, budget)
        return cuts if len(cuts.sinks) else failing_cuts(scenarios, load, budget)

    def needed(self, chosen: Floats) -> Floats | None:
        """Those of the chosen arcs that some sink uses; None if they do not survive."""
        is_needed = needed_arcs(self.scenarios, chosen)
        return None if is_needed is None else is_needed.astype(np.float64)

    def rounded(self, load: Floats, budget: Budget) -> Floats:
        """Arcs that survive, chosen with a liking for those that are loaded."""
        return self.pruned(self._greedy(self.cost * (1 - np.minimum(load, 1))), budget)

    def pruned(self, chosen: Floats, budget: Budget) -> Floats:
        """Drop the arcs that the plan can spare, dearest first.

        A needless branch ends where it joins another, so only arcs into such nodes are tried.
        """
        scenarios, head = self.scenarios, self.scenarios.graph.head
        fewest = np.ones(scenarios.graph.node_count)
        for sink in scenarios.sinks:
            fewest[sink] += sink not in scenarios.excused and not len(scenarios.unfailing(sink))
        kept = self.needed(chosen)
        assert kept is not None
        arcs = np.flatnonzero(kept)
        for arc in arcs[np.argsort(-self.cost[arcs], kind="stable")].tolist():
            if kept[arc] and kept[head == head[arc]].sum() > fewest[head[arc]] and not budget.spent:
                fewer = self.needed(np.where(np.arange(len(kept)) == arc, 0.0, kept))
                kept = kept if fewer is None else fewer
        return kept

    def _thin_cuts(self, load: Floats, demand: Demand) -> Cuts:
        scenarios, sink, halves = self.scenarios, demand.sink, load / 2
        if sink in scenarios.excused:
            halves[scenarios.sheltered(sink)] = 1.0
        unfailing, column = self._direct.get(sink, (np.empty(0, np.int64), self._minus_one))
        halves[unfailing] = load[unfailing]
        demand = demand._replace(is_served=demand.is_served & ~self._is_direct)
        cuts = scenarios.short_cuts(halves, demand, _NESTED_CUTS)
        return with_arc(cuts._replace(sinks=np.full(len(cuts.sinks), sink)), column)

    def _greedy(self, price: Floats) -> Floats:
        return surviving_greedy(self.scenarios, price, self.usable).load


class TimelySurvival(Survival):
    """After each failure, every sink must also have a path in time."""

    def __init__(self, scenarios: Scenarios, cost: Floats, usable: Floats, timing: Timing) -> None:
        super().__init__(scenarios, cost, usable)
        self._timing, self.timely = timing, TimelyCuts(scenarios, timing, usable > 0)

    def needed(self, chosen: Floats) -> Floats | None:
        return needed_in_time(self.scenarios, self._timing, chosen > 0)

    def _greedy(self, price: Floats) -> Floats:
        return timely_greedy(self.scenarios, self._timing, np.where(self.usable, price, np.inf))

    def _thin_cuts(self, load: Floats, demand: Demand) -> Cuts:
        return joined([super()._thin_cuts(load, demand), self._late_cuts(load, demand.sink)])

    def _late_cuts(self, load: Floats, sink: int) -> Cuts:
        timely, width = self.timely, np.where(self.scenarios.sheltered(sink), 2.0, load)
        if pairs := timely.violated(width, sink, 2.0):
            return with_arc(listed_cuts(pairs, sink), self._minus_one)
        return timely.after_failures(load, sink)


def survival_of(scenarios: Scenarios, cost: Floats, usable: Floats, timing: Timing) -> Survival:
    if timing.latency.any():
        return TimelySurvival(scenarios, cost, usable, timing)
    return Survival(scenarios, cost, usable)
