"""Unicast with linear costs: a copy for each sink, which is one minimum-cost flow (6)."""

from dataclasses import replace

import numpy as np

from mcast_cli.graph.cycles import cancel_cycles
from mcast_cli.graph.min_cost_flow import Flow, Tariff, empty_flow, push_round
from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.methods.engines import linear_engine
from mcast_cli.methods.infeasible import no_unicast_plan
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.plan import Potentials
from mcast_cli.model.tolerances import FIT


def solve(task: Task) -> Outcome:
    if infeasible := no_unicast_plan(task.problem):
        return infeasible
    scaled = ScaledProblem.of(task.problem, copies=len(task.problem.sinks))
    flow = _cheapest_flow(scaled, task.budget)
    if flow is not None and flow.need.max() > FIT:
        # The copies fit only within rounding, and one sink would bear all that they lack.
        scaled = replace(scaled, capacity=scaled.capacity * (1 + FIT))
        flow = _cheapest_flow(scaled, task.budget)
    if flow is None:
        return Outcome()
    if linear_engine(task) == "lp":
        fitted = scaled.fitted_to(flow.rates / (1 - flow.need.max()))
        if outcome := _solve_as_lp(fitted, task.budget):
            return outcome
    return _outcome(scaled, flow.rates, flow.potential, "flow")


def _cheapest_flow(scaled: ScaledProblem, budget: Budget) -> Flow | None:
    """Deliver all that fits; None if time ran out first."""
    need = np.zeros(scaled.graph.node_count)
    need[scaled.sinks] = 1
    flow = empty_flow(scaled.graph, need)
    tariff = Tariff(scaled.cost, np.zeros_like(scaled.cost), scaled.capacity)
    while need.any() and push_round(scaled.graph, tariff, flow, scaled.source):
        if budget.spent and need.any():
            return None
    return flow


def _solve_as_lp(scaled: ScaledProblem, budget: Budget) -> Outcome | None:
    from mcast_cli.methods.linear_models import solve_linear_model

    solution = solve_linear_model(scaled, budget, coded=False)
    if solution is None:
        return None
    # All sinks pay one price for an arc, so the distances at those prices serve them all.
    rise = solution.potentials[:, scaled.graph.head] - solution.potentials[:, scaled.graph.tail]
    price = np.maximum(rise.max(axis=0), scaled.cost)
    distance, _ = shortest_paths(scaled.graph, price, scaled.source)
    potential = np.minimum(distance, distance[scaled.sinks].max())
    return _outcome(scaled, solution.flows.sum(axis=0), potential, "lp")


def _outcome(scaled: ScaledProblem, load: Floats, potential: Floats, engine: str) -> Outcome:
    cancel_cycles(scaled.graph, load)
    surcharge = potential[scaled.graph.head] - potential[scaled.graph.tail] - scaled.cost
    bound = potential[scaled.sinks].sum() - np.maximum(surcharge, 0) @ scaled.capacity
    return scaled.outcome(load, float(bound), Potentials(potential[None, :]), engine)
