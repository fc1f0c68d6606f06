"""The `smooth` engine: solves (24) or (28), and makes a plan of the largest flow on each arc.

The paper's problems have no capacities. Here each flow keeps within them, which is exact and needs
no smoothing, so only a cost that is infinite at capacity can shut out a rate that fits.
"""

from dataclasses import replace

import numpy as np

from mcast_cli.algorithms.convex import first_incumbent
from mcast_cli.algorithms.interior_point.barrier import (
    largest_flows,
    smoothed_optimum,
    with_multipliers,
)
from mcast_cli.algorithms.interior_point.flow_space import FlowSpace
from mcast_cli.algorithms.lagrangian import prices_of
from mcast_cli.methods.coded import LINEAR_CASE
from mcast_cli.model.errors import InputError
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.problem import Problem
from mcast_cli.model.text import number
from mcast_cli.reformulate.scaling import Units

# The norm overstates prices, so lower ones may prove more. So many levels are tried.
_PRICE_LEVELS = 9


def solve(task: Task) -> Outcome:
    problem, order = task.problem, task.settings.norm
    _require_support(problem)
    if isinstance(best := first_incumbent(task, LINEAR_CASE), Outcome):
        return replace(best, engine="smooth")
    if not (space := FlowSpace(problem, per_sink=True)).reaches_all:
        return best.claims("smooth")
    capacity = problem.network.capacity
    rate = best.plan.rate or min(problem.rate, float(capacity[capacity > 0].min(initial=1.0)))
    found = smoothed_optimum(task, space, Units.suiting(problem, rate, best.loss))
    for share in np.geomspace(space.width ** (-1 / order), 1, _PRICE_LEVELS):
        proof = space.completed(share * found.potential)
        best.offer_prices(prices_of(problem, space.whole, proof), found.rate)
    plan = largest_flows(problem, found)
    if task.budget.spent:
        best.offer_shape(plan.load / plan.rate if plan and plan.rate > 0 else None)
        return best.claims("smooth")
    if plan is None or not found.is_conserved:
        raise _no_smoothed_plan(problem, order)
    cost = problem.network.total_cost(plan.load)
    smoothed = with_multipliers(problem, order, found, space)
    return replace(best.claims("smooth"), plan=plan, cost=cost, smoothed=smoothed)


def _require_support(problem: Problem) -> None:
    obstacle = None
    if cornered := [function for function in problem.network.convex_arcs if not function.is_smooth]:
        obstacle = f"needs costs with a derivative, and {cornered[0]} has corners"
    elif not FlowSpace.is_affordable(problem, per_sink=True):
        obstacle = f"would need too much memory for {len(problem.sinks)} sinks on this network"
    if obstacle:
        raise InputError(
            f"--engine smooth {obstacle}. Leave out --engine, or use --engine cuts.", problem.file
        )


def _no_smoothed_plan(problem: Problem, order: float) -> InputError:
    excess = number(len(problem.sinks) ** (1 / order))
    return InputError(
        f"--engine smooth found no flows whose smoothed loads fit: --norm {number(order)} "
        f"overstates a load up to {excess} times. Raise --norm, lower the rate, or leave out "
        "--engine to solve the exact problem.",
        problem.file,
    )
