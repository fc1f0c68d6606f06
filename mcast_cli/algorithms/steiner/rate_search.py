"""The best single tree at its best elastic rate, by branch and bound on the rate.

The cheapest tree changes with the rate, so the net may have several peaks. Over a range of rates,
replace each arc's cost by its tangent at the low end. Then every tree's cost is a straight line.
The least of them is concave, so it lies above the chord between two Steiner problems, one at each
end. The error falls with the square of the range, and is 0 for linear costs. Each range costs those
two problems at most. The scheme is spatial branch and bound (Falk and Soland 1969).
"""

import heapq
import logging
import math
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.convex import ConvexIncumbent
from mcast_cli.algorithms.steiner.search import cheapest_tree
from mcast_cli.graph.digraph import graph_of, marked
from mcast_cli.graph.greatest_rates import tree_bottleneck
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.objective import GREATEST_RATE, best_net
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.tolerances import LEAST_RATE, NOISE

_log = logging.getLogger(__name__)


# The share of the time left that one Steiner problem may take, where more will follow.
_SHARE = 0.25

# Until a plan sends something, a Steiner problem is solved to this share of the wanted gap.
_FIRST_GAP = 1e-2


class _Range(NamedTuple):
    """The rates above `low`, up to `high`."""

    floor: float  # no tree has a lower loss at any of them
    low: float
    high: float


class RateSearch:
    def __init__(self, task: Task) -> None:
        self._task, self._problem, self._network = task, task.problem, task.problem.network
        self._graph, self._sinks = graph_of(self._network), np.array(task.problem.sinks)
        self._width = self._network.usable_capacity()
        self._best = ConvexIncumbent(task)
        self._bounds: dict[bytes, float] = {}
        self._trees: set[bytes] = set()
        self._latest: Ints | None = None
        widest = tree_bottleneck(self._graph, self._width, self._problem.source, self._sinks).rate
        self._widest = min(widest, self._problem.rate)
        is_one_problem = not self._network.convex_arcs and not len(self._widths(0.0, self._widest))
        self._share = 1.0 if is_one_problem else _SHARE

    def run(self, known_bound: float | None) -> Outcome:
        best = self._best
        best.raise_bound(best.objective.loss_at(known_bound))
        ranges = [self._bounded(0.0, self._widest)]
        while True:
            floor, low, high = heapq.heappop(ranges)
            best.raise_bound(floor)
            _log.debug("rates from %g to %g", low, high)
            if best.is_finished or high - low <= NOISE * low or low >= GREATEST_RATE:
                return best.claims(None)
            middle = self._middle(low, high)
            for part in (self._bounded(low, middle), self._bounded(middle, high)):
                heapq.heappush(ranges, part._replace(floor=max(part.floor, floor)))

    def _bounded(self, low: float, high: float) -> _Range:
        if high <= LEAST_RATE:
            return _Range(0.0, low, high)
        network, usable = self._network, self._width > low
        load = np.where(usable, low, 0.0)
        slope = np.where(usable, network.marginal_costs(load, at_least=True), np.inf)
        if not network.convex_arcs:
            price = self._cheapest(slope)
            return _Range(price * low - best_net(self._problem, price, low, high), low, high)
        with np.errstate(over="ignore"):
            cost = np.where(usable, network.arc_costs(load), np.inf)
        first = self._cheapest(cost) if low else 0.0
        if first == math.inf:
            return _Range(first, low, high)
        if high == math.inf:
            price = self._cheapest(slope)
        else:
            price = max(self._cheapest(cost + slope * (high - low)) - first, 0.0) / (high - low)
        return _Range(first - best_net(self._problem, price, low, high), low, high)

    def _cheapest(self, cost: Floats) -> float:
        """A bound on the cheapest tree at these costs. The tree itself is offered as a plan."""
        key = cost.tobytes()
        if key not in self._bounds:
            best, latest = self._best, self._latest
            # The gap that counts is a share of the net, which may be far below the cost.
            spent = self._network.total_cost(best.plan.load)
            gap = self._task.gap * (min(-best.loss / spent, 1.0) if spent else _FIRST_GAP) / 4
            budget = self._task.budget.silent().share(self._share)
            start = latest if latest is not None and np.isfinite(cost[latest]).all() else None
            found = cheapest_tree(
                self._graph, cost, self._problem.source, self._sinks, budget, gap, start=start
            )
            self._bounds[key] = math.inf if found is None else found.bound
            if found is not None and found.arcs.tobytes() not in self._trees:
                self._trees.add(found.arcs.tobytes())
                self._latest = found.arcs
                best.offer_shape(marked(len(cost), found.arcs).astype(float))
        return self._bounds[key]

    def _middle(self, low: float, high: float) -> float:
        """Split near the best rate if the range is far wider, else where arcs drop out."""
        widths, rate = self._widths(low, high), self._best.plan.rate
        reach = 2 * max(low, rate) or 1.0
        if reach < high / 2:
            return reach
        return float(widths[len(widths) // 2]) if len(widths) else (low + high) / 2

    def _widths(self, low: float, high: float) -> Floats:
        return np.unique(self._width[(self._width > low) & (self._width < high)])
