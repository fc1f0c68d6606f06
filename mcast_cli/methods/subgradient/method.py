"""The `subgradient` engine: iterate, keep the best plan and the best bound, and stop in time."""

import contextlib
import math
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from mcast_cli.graph.cycles import cancel_cycles
from mcast_cli.graph.sink_flows import sink_flows
from mcast_cli.methods.infeasible import no_coded_plan
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.methods.subgradient.array_form import ArrayForm
from mcast_cli.methods.subgradient.ledger import Constants, Entry
from mcast_cli.methods.subgradient.rules import rule_for
from mcast_cli.methods.subgradient.scaling import Accuracy, NoFlowError
from mcast_cli.methods.subgradient.simulation import Simulation
from mcast_cli.model.arrays import Floats
from mcast_cli.model.errors import InputError, SolverError
from mcast_cli.model.outcome import Iteration, Outcome, Task
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.plan import Potentials
from mcast_cli.model.text import number
from mcast_cli.model.tolerances import FIT

ENGINE = "subgradient"
DEFAULT_GAP = 0.01

# The sinks' flows together may miss their optimum by this part of the gap that is still open.
INEXACTNESS = 0.1

# The bound is the difference of two sums, which may be far larger and be off by this share.
_ROUNDING = 4 * float(np.finfo(np.float64).eps)


class Form(Protocol):
    """The array form or the simulation."""

    def iterate(self, accuracy: Accuracy) -> tuple[Entry, Floats]: ...

    def counts(self) -> dict[str, int]: ...

    def average(self, which: int) -> Floats | None: ...


@dataclass
class _Best:
    """The best of all iterations so far, at a rate of 1."""

    scaled: ScaledProblem
    cost: float = math.inf
    load: Floats | None = None
    flows: Floats | None = None
    bound: float = 0.0
    proof: Potentials | None = None
    trace: list[Iteration] = field(default_factory=list)

    @property
    def gap(self) -> float:
        return max(1 - self.bound / self.cost, 0.0) if self.cost > 0 else 0.0

    def consider(self, form: Form, accuracy: Accuracy) -> None:
        entry, prices = form.iterate(accuracy)
        costs = (entry.loads * self.scaled.cost).sum(axis=1)
        if costs.min() < self.cost:
            self.cost, self.load = float(costs.min()), entry.loads[costs.argmin()]
            self.flows = form.average(int(costs.argmin()))
        bound = self._bound_from(prices, entry.refunds)
        if bound > self.bound or self.proof is None:
            self.bound, self.proof = max(bound, 0.0), Potentials(-prices, self.scaled.sinks)
        unit, step = self.scaled.total_unit, float(np.nanmean(entry.steps))
        figures = self.cost * unit, min(self.bound, self.cost) * unit, self.gap, step
        self.trace.append(Iteration(len(self.trace) + 1, *figures))

    def _bound_from(self, prices: Floats, refunds: Floats) -> float:
        """Weak duality, which holds for any prices. With exact ones it is at least Θ of (15)."""
        at_source = prices[:, self.scaled.source]
        at_sinks = prices[np.arange(len(prices)), self.scaled.sinks]
        paid = (at_source - at_sinks).sum()
        return float(paid - refunds.sum() - _ROUNDING * paid)

    def outcome(self, counts: dict[str, int]) -> Outcome:
        counts = {"iterations": len(self.trace), **counts}
        if self.load is None:
            return Outcome(engine=ENGINE, counts=counts)
        outcome = self.scaled.outcome(self.load, self.bound, self.proof, ENGINE)
        plan = outcome.plan and replace(outcome.plan, flows=self.flows)
        return replace(outcome, plan=plan, counts=counts, trace=tuple(self.trace))


def solve(task: Task) -> Outcome:
    scaled = ScaledProblem.of(task.problem)
    by_paths = _takes_paths(task)
    # A rate may fit only within rounding, and then needs a little more room.
    for stretch in (1.0, 1 + 2 * FIT):
        try:
            return _search(task, replace(scaled, capacity=scaled.capacity * stretch), by_paths)
        except NoFlowError:
            if infeasible := no_coded_plan(task.problem):
                return replace(infeasible, engine=ENGINE)
    raise SolverError("ε-relaxation found no flow, though every cut carries the rate")


def _takes_paths(task: Task) -> bool:
    problem, network = task.problem, task.problem.network
    binding = np.flatnonzero(~network.can_carry(problem.rate) & (network.capacity > 0))
    if task.settings.subproblem == "paths" and len(binding):
        arc = int(binding[0])
        raise InputError(
            f"--subproblem paths needs arcs that can carry the whole rate of "
            f"{number(problem.rate)}, but {network.arc_name(arc)} has capacity "
            f"{number(network.capacity[arc])}. Use --subproblem relaxation, or --capacity none.",
            problem.file,
        )
    return task.settings.subproblem != "relaxation" and not len(binding)


def _search(task: Task, scaled: ScaledProblem, by_paths: bool) -> Outcome:
    settings, sink_count = task.settings, len(scaled.sinks)
    budget = task.budget.scaled(scaled.total_unit)
    mean_cost = float(scaled.cost.sum()) / max(len(scaled.cost), 1)
    constants = Constants(rule_for(settings), sink_count, mean_cost)
    kind = Simulation if settings.message_passing else ArrayForm
    form: Form = kind(scaled, constants, by_paths, budget)
    wanted = DEFAULT_GAP if settings.gap is None else task.gap
    best = _Best(scaled)
    accuracy = Accuracy(INEXACTNESS)
    with contextlib.suppress(OutOfTimeError):
        while best.gap > wanted and len(best.trace) != settings.iterations:
            best.consider(form, accuracy)
            budget.report(best.cost, best.bound)
            accuracy = Accuracy(INEXACTNESS * best.gap, best.cost / sink_count)
    return _without_free_detours(task, scaled, best.outcome(form.counts()))


def _without_free_detours(task: Task, scaled: ScaledProblem, outcome: Outcome) -> Outcome:
    """Nothing drives a flow off arcs that cost nothing, so unload those that no sink needs."""
    plan, is_free = outcome.plan, scaled.cost == 0
    if plan is None or not plan.load[is_free].any():
        return outcome
    needed = np.zeros_like(plan.load)
    for flow in sink_flows(task.problem, plan):
        if task.budget.spent:
            return outcome
        cancel_cycles(scaled.graph, flow)
        needed = np.maximum(needed, flow)
    return replace(outcome, plan=replace(plan, load=np.where(is_free, needed, plan.load)))
