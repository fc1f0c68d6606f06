"""The cheapest loads under which every cut, less any one failure, still carries the rate.

Fractional loads take cut generation; one fixed linear code then serves every failure (Koetter and
Médard 2003). Whole arcs, with the stream on each, are NP-hard and take branch-and-cut on the arcs
and the nodes' inflows, with plans from ruin and recreate. Both use the cut LP with relay rows.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from mcast_cli.algorithms.cutting_planes.branch_and_cut import (
    NO_COLUMNS,
    BranchAndCut,
    branching_costs,
    is_whole,
)
from mcast_cli.algorithms.cutting_planes.generation import CutGeneration
from mcast_cli.algorithms.cutting_planes.program import CutProgram, RelayFormulation, cut_potentials
from mcast_cli.algorithms.incumbent import Incumbent
from mcast_cli.algorithms.latency.limit import timing_of
from mcast_cli.algorithms.recreation import Recreation
from mcast_cli.algorithms.survivable.infeasibility import no_protected_flow, no_whole_arcs
from mcast_cli.algorithms.survivable.scenarios import (
    Scenarios,
    failing_cuts,
    surviving_greedy,
    used_part,
)
from mcast_cli.algorithms.survivable.whole_arcs import Survival, survival_of
from mcast_cli.graph.cut_lists import Cuts
from mcast_cli.graph.digraph import marked
from mcast_cli.graph.timely_paths import Timing
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.plan import Plan, Potentials
from mcast_cli.model.tolerances import FEASIBILITY
from mcast_cli.reformulate.scaling import ScaledProblem, cost_unit, scaled_costs
from mcast_cli.solvers.highs import Solution
from mcast_cli.solvers.safe_bounds import Bounded

# Fractional loads drop a cut after so many rounds with slack.
_PATIENCE = 2

# Whole arcs are rounded from the LP's solution after so many solves, and then ever more rarely.
_SOLVES_PER_PLAN = 10

# Ruin and recreate runs in batches of so many rounds a sink, from the best of some tries at
# following the LP. A round is due after so many simplex iterations, and as many more for each batch
# that has been in vain.
_BATCH, _TRIES, _ITERATIONS_A_ROUND = 4, 4, 30


def cheapest_surviving_load(task: Task, hint: Floats | None) -> Outcome:
    """`hint` is some plan at rate 1."""
    problem, scenarios = task.problem, Scenarios.of(task.problem)
    scaled = ScaledProblem.apply(problem)
    greedy = surviving_greedy(scenarios, scaled.cost, scaled.capacity)
    if isinstance(first := greedy.plan(partial(no_protected_flow, problem, scenarios)), Outcome):
        return replace(first, engine="cuts")
    first = first if hint is None else min(first, hint, key=scaled.cost.dot)
    scaled = scaled.fitted_to(first)
    cost, capacity = scaled.cost, scaled.capacity
    best: Incumbent[Floats, Callable[[], Potentials]]
    best = Incumbent(scaled.objective, cost.dot, task.gap, task.budget, -math.inf)
    best.plan, best.loss = first, float(cost @ first)
    model = RelayFormulation(scaled.graph, scaled.source, cost, capacity)

    def separator(load: Floats, budget: Budget) -> Cuts:
        return failing_cuts(scenarios, load, budget, best.plan)

    program = CutProgram(model, len(cost), separator)
    program.patience = _PATIENCE

    def prove(solution: Solution) -> Callable[[], Potentials]:
        relay = np.bincount(model.relayed, solution.duals[model.relay_rows].clip(0), len(cost))
        cuts, paid = program.cuts, program.multipliers(solution)
        return lambda: replace(
            cut_potentials(problem, scaled.graph, cuts, paid), relay=relay.astype(float)
        )

    def complete(load: Floats) -> None:
        best.offer(surviving_greedy(scenarios, cost, capacity, load).load)

    def run(budget: Budget) -> Outcome:
        best.budget = budget
        with suppress(OutOfTimeError):
            generation.run()
            if best.plan[cost == 0].any():
                best.plan = used_part(scenarios, best.plan)
                best.loss = float(cost @ best.plan)
        outcome = scaled.undo(best.plan, best.bound, best.proof() if best.proof else None, "cuts")
        return replace(outcome, resume=run)

    generation = CutGeneration(best, program, prove, complete)
    return run(task.budget)


def cheapest_surviving_arcs(task: Task, relaxed: Outcome, hint: Plan | None) -> Outcome:
    """`relaxed` has the best fractional loads, if known, and `hint` arcs that survive."""
    problem, scenarios, network = task.problem, Scenarios.of(task.problem), task.problem.network
    if refusal := no_whole_arcs(problem, scenarios):
        return refusal
    usable = network.can_carry(problem.rate).astype(float)
    timing = timing_of(problem, usable > 0)
    survival = survival_of(scenarios, network.cost, usable, timing)
    guide = relaxed.plan.load / problem.rate if relaxed.plan else 0 * usable
    plans = [survival.rounded(guide, task.budget)]
    plans += [survival.pruned(np.sign(hint.load), task.budget)] if hint else []
    first = min(plans, key=network.cost.dot)
    cost, objective = branching_costs(network.cost, float(network.cost @ first))
    objective = objective._replace(unit=objective.unit * problem.rate)
    best: Incumbent[Floats, None] = Incumbent(objective, cost.dot, task.gap, task.budget)
    best.offer(first)
    # That bound is checked only so closely, and rounding it up could add a whole step.
    best.raise_bound(objective.loss_at(relaxed.bound) * (1 - FEASIBILITY))
    with suppress(OutOfTimeError):  # setting up takes a pass for each sink
        _ArcSearch(survival, cost, timing, best).run()
    return best.outcome(problem, Plan(problem.rate, best.plan * problem.rate))


class _ArcSearch(BranchAndCut[CutProgram]):
    def __init__(
        self, survival: Survival, cost: Floats, timing: Timing, best: Incumbent[Floats, None]
    ) -> None:
        scenarios, usable, unit = survival.scenarios, survival.usable, cost_unit(best.loss)
        model = RelayFormulation(
            scenarios.graph, scenarios.source, scaled_costs(cost, unit), usable
        )
        survival.prepare(model)
        super().__init__(CutProgram(model, len(cost), survival.cuts, unit), best)
        self._survival, self._whole_count = survival, len(cost) + len(model.inflows)
        self._solves, self._next_plan = 0, _SOLVES_PER_PLAN
        self._recreation = Recreation(scenarios, cost, 2 * usable, timing, colours=2)
        self._iterations = self._idle_batches = 0

    def find_plan(self, values: Floats) -> None:
        load, self._solves = values[: self.program.arc_count], self._solves + 1
        self._survival.plan = self.best.plan
        if is_whole(load) and self._survival.needed(np.rint(load)) is not None:
            self.best.offer(self._survival.pruned(np.rint(load), self.best.budget))
            return
        if self._solves >= self._next_plan:
            self._next_plan += _SOLVES_PER_PLAN + self._solves // 4
            self._round(load)
        self._iterations += self.program.iterations
        rounds = _BATCH * len(self._survival.scenarios.sinks)
        if self._iterations >= rounds * _ITERATIONS_A_ROUND * (1 + self._idle_batches):
            self._iterations = 0
            self._idle_batches = 0 if self._recreate(load, rounds) else self._idle_batches + 1

    def priorities(self, values: Floats) -> Floats:
        return np.where(np.arange(len(values)) < self._whole_count, 1.0, 0.0)

    def before_branching(self, relaxed: Bounded, is_root: bool) -> Ints:
        if is_root:
            self._round(relaxed.values[: self.program.arc_count])
        return NO_COLUMNS

    def _round(self, load: Floats) -> None:
        self.best.offer(self._survival.rounded(load, self.best.budget))

    def _recreate(self, load: Floats, rounds: int) -> bool:
        """Red and blue trees survive, and cost little more than they must. False if in vain."""
        recreation, budget = self._recreation, self.best.budget
        before = recreation.best
        recreation.follow(load, _TRIES)
        recreation.improve(rounds, budget)
        if recreation.best is before or (trees := recreation.plan) is None:
            return False
        arcs = marked(len(load), np.hstack(trees)).astype(np.float64)
        return self.best.offer(self._survival.pruned(arcs, budget))
