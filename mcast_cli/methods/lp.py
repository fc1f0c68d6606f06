"""The `lp` engine: the paper's linear programmes (6) and (7), each in one piece.

They have a variable for every arc and sink, which suits small networks, and they are the reference
for every other engine. The rate R is 1.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.greedy import greedy_plan
from mcast_cli.algorithms.infeasibility import no_flow
from mcast_cli.algorithms.lagrangian import linear_bound, prices_of
from mcast_cli.algorithms.min_cost_flow import cheapest_copies, flow_outcome
from mcast_cli.graph.cycles import cancel_cycles
from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.linear_model import LinearModel
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.plan import Potentials
from mcast_cli.reformulate.one_piece.flows import (
    Demand,
    Hops,
    Labels,
    conserve,
    couple_coded,
    couple_forwarded,
)
from mcast_cli.reformulate.scaling import ScaledProblem
from mcast_cli.solvers.highs import Solution
from mcast_cli.solvers.pulp_edge import solve_model


class LinearSolution(NamedTuple):
    flows: Floats  # x: one row a sink
    potentials: Floats  # the duals of flow conservation: one row a sink

    @classmethod
    def of(cls, solution: Solution, flows: list[Ints], nodes: int, source: int) -> "LinearSolution":
        """For a model whose first rows conserve these flows."""
        duals = solution.duals[: len(flows) * nodes].reshape(len(flows), nodes)
        return cls(np.maximum(solution.values[np.array(flows)], 0), duals[:, [source]] - duals)


def coded(task: Task) -> Outcome:
    """Solve the model, or keep a greedy plan if time runs out."""
    scaled = ScaledProblem.apply(task.problem)
    if isinstance(start := greedy_plan(scaled).plan(partial(no_flow, task.problem)), Outcome):
        return replace(start, engine="lp")
    scaled = scaled.fitted_to(start)
    if (solution := solve_linear_model(scaled, task.budget, mixes=True)) is None:
        return scaled.undo(start, 0.0, None, "lp")
    for flow in solution.flows:
        cancel_cycles(scaled.graph, flow)
    proof = Potentials(solution.potentials, scaled.sinks)
    worth, total, _ = prices_of(task.problem, scaled.graph, proof)
    return scaled.undo(solution.flows.max(axis=0), linear_bound(scaled, worth, total), proof, "lp")


def unicast(task: Task) -> Outcome:
    """Solve the model, or keep the minimum-cost flow if time runs out."""
    if isinstance(found := cheapest_copies(task), Outcome):
        return found
    first, flow = found
    scaled, graph = first.fitted_to(flow.rates / (1 - flow.need.max())), first.graph
    if (solution := solve_linear_model(scaled, task.budget, mixes=False)) is None:
        return flow_outcome(first, flow.rates, flow.potential, "flow")
    # All sinks pay one price for an arc, so the distances at those prices serve them all.
    rise = solution.potentials[:, graph.head] - solution.potentials[:, graph.tail]
    toll = np.where(scaled.capacity < len(scaled.sinks), rise.max(axis=0), 0.0)
    distance, _ = shortest_paths(graph, np.maximum(toll, scaled.cost), scaled.source)
    potential = np.minimum(distance, distance[scaled.sinks].max())
    return flow_outcome(scaled, solution.flows.sum(axis=0), potential, "lp")


def solve_linear_model(scaled: ScaledProblem, budget: Budget, mixes: bool) -> LinearSolution | None:
    """Solve (7) if `mixes`, else (6). The problem must be feasible. None if time ran out."""
    graph, s, sinks = scaled.graph, scaled.source, scaled.sinks.tolist()
    arcs = len(graph.tail)
    labels = Labels.numbered(graph.node_count, arcs, arcs)
    hops = Hops(graph.tail, graph.head, np.arange(arcs), np.ones(arcs), labels)
    model = LinearModel()

    # Capacity constraint: c ≥ z.
    z = model.add_variables("z", labels.transmitters, scaled.capacity)

    # Objective (9).
    model.add_costs(z, scaled.cost)

    # Flow conservation (4), with σ from (5).
    x = {}
    for t in sinks:
        x[str(t)] = model.add_variables(f"x_{t}", labels.hops)
        conserve(model, hops, str(t), x[str(t)], Demand([s], [t], 1.0))
        if budget.spent:
            return None

    # Coupling constraint: all that tells (7) from (6).
    if mixes:
        couple_coded(model, hops, z, x)
    else:
        couple_forwarded(model, hops, "load", z, list(x.values()))

    if (solution := solve_model(model, budget)) is None:
        return None
    return LinearSolution.of(solution, list(x.values()), graph.node_count, s)
