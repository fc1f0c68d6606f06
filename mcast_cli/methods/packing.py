"""`packing`: the stream split over several trees, which is the best that routing can do.

The coded plan shows where to search, and the other methods' plans are a start.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mcast_cli.algorithms.columns.feasibility import (
    Ceiling,
    explained,
    lowest_ceiling,
    trees_of_copies,
    try_rate,
)
from mcast_cli.algorithms.columns.generation import cheapest_packing
from mcast_cli.algorithms.infeasibility import no_flow, no_path
from mcast_cli.graph.digraph import graph_of
from mcast_cli.graph.greatest_rates import coded_bottleneck
from mcast_cli.methods.registry import solver_for
from mcast_cli.model.methods import Method
from mcast_cli.model.objective import loads_at, loss_of
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.plan import Plan, Route
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import NOISE

# The most that the other methods may take of the time, when they have not run yet.
_HELPER_SHARE = 0.5

# The most that may go into deciding whether any packing exists.
_TRIAL_SHARE = 0.7

# Once no plan exists, this share of the time goes into finding the rate that would fit.
_ADVICE_SHARE = 0.25


def solve(task: Task) -> Outcome:
    problem, network = task.problem, task.problem.network
    if problem.never_binds:
        return _as_packing(_outcome_of("steiner", task, 1.0))
    coded = _outcome_of("coded", task, _HELPER_SHARE)
    if coded.plan is None and problem.utility is None and (refusal := no_flow(problem)):
        return _with_rate_that_fits(task, refusal)
    if problem.utility and (coded.bound == 0 or no_path(problem, graph_of(network))):
        return Outcome(plan=Plan(0.0, np.zeros(network.arc_count)), cost=0.0, bound=0.0)
    if coded.unbounded:
        # Only trees of arcs that never fill can take an endless rate, and then one will do.
        tree = _outcome_of("steiner", task, _HELPER_SHARE)
        if tree.unbounded or tree.bound is None:
            return _as_packing(tree)
        task, coded = replace(task, known={**task.known, "steiner": tree}), Outcome()
    return _pack(replace(task, problem=_with_last_useful_rate(problem)), coded)


def timely(task: Task) -> Outcome:
    """Only the search for line-ups takes any solver's trees as its columns."""
    if task.problem.never_binds:
        return _as_packing(_outcome_of("steiner", task, 1.0))
    from mcast_cli.methods.line_up import packing

    return packing(task)


def _with_last_useful_rate(problem: Problem) -> Problem:
    """Under a linear utility, duals a hair too low prove nothing unless the rate has a limit.

    A tree that gains must use an arc that fills up, comes to cost more than a unit is worth, or has
    yet to reach its last slope.
    """
    network, worth = problem.network, problem.utility.slope(math.inf) if problem.utility else 0.0
    if worth == 0 or problem.rate < math.inf:
        return problem
    useful = np.minimum(loads_at(network, np.full(network.arc_count, worth)), network.capacity)
    last_slope = network.marginal_costs(np.where(endless := useful == math.inf, math.inf, 0.0))
    useful[endless] = loads_at(network, last_slope * (1 - 10 * NOISE))[endless]
    return replace(problem, rate=float(useful[useful < math.inf].sum()) or 1.0)


def _outcome_of(method: Method, task: Task, share: float) -> Outcome:
    """Without the shared capacities, which only makes a guide and a bound more generous."""
    if method in task.known:
        return task.known[method]
    problem = task.problem
    if problem.network.shared:
        problem = replace(problem, network=replace(problem.network, shared=()))
    budget = task.budget if share == 1 else task.budget.share(share).silent()
    own = Task(problem, replace(task.settings, engine="auto"), budget, task.known)
    return solver_for(method, own)(own)


def _as_packing(tree: Outcome) -> Outcome:
    if tree.plan is None or tree.plan.rate == 0:
        return tree
    routes = (Route(tree.plan.rate, np.flatnonzero(tree.plan.load)),)
    return replace(tree, plan=replace(tree.plan, routes=routes))


def _pack(task: Task, coded: Outcome) -> Outcome:
    """Find some packing, or the proof that there is none; then find the best."""
    problem = task.problem
    fair_load = coded.plan.load if coded.plan else np.zeros(problem.network.arc_count)
    first = _best_known(task) or try_rate(problem, fair_load, task.budget.share(_TRIAL_SHARE))
    if not isinstance(first, Ceiling):
        return cheapest_packing(task, coded, first)
    budget = task.budget.share(_ADVICE_SHARE)
    lower, is_reached = lowest_ceiling(problem, first.rate, fair_load, budget)
    return _refused(problem, lower or first, is_reached, Outcome())


def _refused(problem: Problem, ceiling: Ceiling, is_reached: bool, known: Outcome) -> Outcome:
    reason = explained(problem, ceiling, is_reached)
    return replace(known, infeasible=reason, rate_bound=ceiling.rate)


def _best_known(task: Task) -> Plan | None:
    """The best packing that the other methods' plans amount to."""
    problem, loss = task.problem, partial(loss_of, task.problem)
    plans = [Plan(0.0, np.zeros(problem.network.arc_count)) if problem.utility else None]
    plans += [_as_packing(task.found_by("steiner")).plan, _as_packing(task.found_by("spt")).plan]
    best = min(filter(None, plans), key=loss, default=None)
    copies = task.found_by("unicast").plan
    if copies is None or (best and loss(best) <= loss(copies)):
        return best
    return trees_of_copies(problem, copies, task.budget.share(_HELPER_SHARE)) or best


def _with_rate_that_fits(task: Task, coded: Outcome) -> Outcome:
    """Not even coding delivers the rate. Trees may fall short of the rate that would suit it."""
    problem, network = task.problem, task.problem.network
    sinks = np.array(problem.sinks)
    rate = coded_bottleneck(graph_of(network), network.capacity, problem.source, sinks).rate
    if rate == 0:
        return coded
    budget = task.budget.share(_ADVICE_SHARE)
    ceiling, is_reached = lowest_ceiling(problem, rate, np.zeros(network.arc_count), budget)
    if ceiling:
        return _refused(problem, ceiling, is_reached, coded)
    if is_reached:
        return coded
    return replace(coded, infeasible=f"{coded.infeasible} Trees may carry less than coding does.")
