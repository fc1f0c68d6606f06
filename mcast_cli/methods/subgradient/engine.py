"""The `subgradient` engine: the paper's distributed algorithm, on arrays or by messages."""

from dataclasses import replace

import numpy as np

from mcast_cli.algorithms.infeasibility import no_flow
from mcast_cli.algorithms.subgradient.arcs import Constants
from mcast_cli.algorithms.subgradient.dual_decomposition import ArrayForm, subgradient_method
from mcast_cli.algorithms.subgradient.epsilon_relaxation import NoFlowError
from mcast_cli.algorithms.subgradient.message_passing import Simulation
from mcast_cli.methods.subgradient.rules import scheme_for
from mcast_cli.model.errors import InputError, SolverError
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.tolerances import FIT
from mcast_cli.reformulate.scaling import ScaledProblem

_DEFAULT_GAP = 0.01


def solve(task: Task) -> Outcome:
    settings, by_paths = task.settings, _takes_paths(task)
    scaled = ScaledProblem.apply(task.problem)
    mean_cost = float(scaled.cost.sum()) / max(len(scaled.cost), 1)
    gap = _DEFAULT_GAP if settings.gap is None else task.gap
    kind = Simulation if settings.message_passing else ArrayForm
    # A rate may fit only within rounding, and then needs a little more room.
    for stretch in (1.0, 1 + 2 * FIT):
        roomy = replace(scaled, capacity=scaled.capacity * stretch)
        constants = Constants(scheme_for(settings, len(scaled.sinks)), len(scaled.sinks), mean_cost)
        try:
            form = kind(roomy, constants, by_paths, task.budget)
            return subgradient_method(roomy, form, gap, settings.iterations, task.budget)
        except NoFlowError:
            if infeasible := no_flow(task.problem):
                return replace(infeasible, engine="subgradient")
    raise SolverError("ε-relaxation found no flow, though every cut carries the rate")


def _takes_paths(task: Task) -> bool:
    problem, network = task.problem, task.problem.network
    binding = np.flatnonzero(~network.can_carry(problem.rate) & (network.capacity > 0))
    if task.settings.subproblem == "paths" and len(binding):
        arc = int(binding[0])
        raise InputError(
            f"--subproblem paths needs arcs that can carry the whole rate of "
            f"{problem.demand_text}, but {network.arc_name(arc)} has capacity "
            f"{problem.rate_text(network.capacity[arc])}. Use --subproblem relaxation, or "
            "--capacity none.",
            problem.file,
        )
    return task.settings.subproblem != "relaxation" and not len(binding)
