"""The `steiner` row for a fixed rate: each arc of the tree carries the whole stream."""

import numpy as np

from mcast_cli.graph.digraph import graph_of
from mcast_cli.methods.infeasible import no_tree
from mcast_cli.methods.steiner.heuristic import quick_tree
from mcast_cli.methods.steiner.search import cheapest_tree
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.plan import Plan


def solve(task: Task) -> Outcome:
    problem = task.problem
    network, rate = problem.network, problem.rate
    # Linear costs are searched per unit of rate, so that whole numbers stay whole.
    unit = 1.0 if network.convex_arcs else rate
    cost = network.arc_costs(np.full(network.arc_count, rate / unit))
    cost[~network.can_carry(rate)] = np.inf
    graph, sinks = graph_of(network), np.array(problem.sinks, dtype=np.int64)

    floor, start = 0.0, None
    coded = task.known.get("coded")
    if coded is not None and coded.plan is not None:
        floor = (coded.bound or 0.0) / unit
        unused = 1 - np.clip(coded.plan.load / rate, 0, 1)
        length = np.multiply(cost, unused, out=cost.copy(), where=np.isfinite(cost))
        start = quick_tree(graph, length, problem.source, sinks)
    if (earlier := task.known.get("steiner")) is not None and earlier.plan is not None:
        floor, start = max(floor, (earlier.bound or 0.0) / unit), np.flatnonzero(earlier.plan.load)

    budget = task.budget.scaled(unit)
    found = cheapest_tree(graph, cost, problem.source, sinks, budget, task.gap, floor, start)
    if found is None:
        return no_tree(problem)
    load = np.zeros(network.arc_count)
    load[found.arcs] = rate
    return Outcome(plan=Plan(rate, load), cost=found.cost * unit, bound=found.bound * unit)
