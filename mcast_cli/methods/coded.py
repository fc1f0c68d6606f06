"""`coded`: routers combine packets, so an arc's load is the largest of the sinks' flows on it."""

from dataclasses import replace
from functools import partial

import numpy as np

from mcast_cli.algorithms.convex import LinearCase, convex_search
from mcast_cli.algorithms.cutting_planes.generation import improve_by_cuts
from mcast_cli.algorithms.cutting_planes.program import sink_cuts
from mcast_cli.algorithms.first_order.convex_stage import improve_by_pdhg
from mcast_cli.algorithms.first_order.search import cheapest_load
from mcast_cli.algorithms.greedy import greedy_plan
from mcast_cli.algorithms.infeasibility import no_flow
from mcast_cli.algorithms.interior_point.mehrotra import follow_central_path
from mcast_cli.algorithms.latency.flows import cheapest_timely_flows
from mcast_cli.algorithms.overhearing.search import cheapest_transmissions
from mcast_cli.algorithms.survivable.infeasibility import no_protected_flow
from mcast_cli.algorithms.survivable.loads import cheapest_surviving_load
from mcast_cli.algorithms.survivable.scenarios import Scenarios, failing_cuts, surviving_greedy
from mcast_cli.graph.digraph import graph_of
from mcast_cli.model.arrays import Floats
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.problem import Problem
from mcast_cli.reformulate.scaling import ScaledProblem

# Under a latency limit, the cheapest plan without it may take this share of the time.
_FREE_SHARE = 0.4

LINEAR_CASE = LinearCase(
    cheapest_load, lambda problem: greedy_plan(ScaledProblem.apply(problem)).if_enough(), no_flow
)


def linear(task: Task) -> Outcome:
    return cheapest_load(task)


def overhearing(task: Task) -> Outcome:
    return cheapest_transmissions(task)


def convex(task: Task) -> Outcome:
    problem = task.problem
    cuts = partial(sink_cuts, graph_of(problem.network), problem.source, np.array(problem.sinks))
    return convex_search(
        task,
        LINEAR_CASE,
        ("cuts", improve_by_pdhg),
        ("interior", partial(follow_central_path, per_sink=True)),
        ("cuts", partial(improve_by_cuts, separator=cuts)),
    )


def protected(task: Task) -> Outcome:
    copies = task.found_by("unicast").plan
    hint = np.minimum(copies.load / copies.rate, 1) if copies else None
    return cheapest_surviving_load(task, hint)


def timely(task: Task) -> Outcome:
    free = task.subtask(replace(task.problem, max_latency=None))
    free = replace(free, budget=free.budget.share(_FREE_SHARE))
    found = protected(free) if task.problem.protect else linear(free)
    return cheapest_timely_flows(task, found, copies=True)


def protected_convex(task: Task) -> Outcome:
    scenarios = Scenarios.of(task.problem)

    def fair_shape(problem: Problem) -> Floats | None:
        scaled = ScaledProblem.apply(problem)
        return surviving_greedy(scenarios, scaled.cost, scaled.capacity).if_enough()

    case = LinearCase(protected, fair_shape, partial(no_protected_flow, scenarios=scenarios))
    stage = partial(improve_by_cuts, separator=partial(failing_cuts, scenarios))
    return replace(convex_search(task, case, ("cuts", stage)), engine="cuts")
