"""Protected coding: every cut, less any one failure, carries the rate.

One fixed linear code then serves every failure (Koetter and Médard 2003).
"""

import contextlib
from dataclasses import replace
from functools import partial

import numpy as np

from mcast_cli.methods.cut_rows import cut_potentials
from mcast_cli.methods.protected.greedy import completed
from mcast_cli.methods.protected.infeasible import no_protected_flow
from mcast_cli.methods.protected.outages import Outages, used_part
from mcast_cli.methods.protected.relaxation import Relaxation, Relaxed, Separation
from mcast_cli.methods.protected.separation import failing_cuts
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import CLOCK, Budget
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.plan import Potentials
from mcast_cli.model.tolerances import NOISE

# Every so many rounds the solution is made into a plan, for `--gap` and the progress display.
_ROUNDS_PER_PLAN = 8


def solve(task: Task) -> Outcome:
    problem, outages = task.problem, Outages.of(task.problem)
    if problem.is_linear:
        return replace(_solve_linear(task, outages), engine="cuts")
    from mcast_cli.methods.protected.convex import solve_convex

    return replace(solve_convex(task, outages), engine="cuts")


def _solve_linear(task: Task, outages: Outages) -> Outcome:
    problem, scaled = task.problem, ScaledProblem.of(task.problem)
    plan, share = completed(outages, scaled.cost, scaled.capacity, np.zeros_like(scaled.cost))
    if share < 1 - NOISE:
        if infeasible := no_protected_flow(problem, outages):
            return infeasible
        plan = plan / share
    if (unicast := task.known.get("unicast")) and unicast.plan:
        plan = min(plan, np.minimum(unicast.plan.load / problem.rate, 1), key=scaled.cost.dot)
    return _Search(outages, scaled.fitted_to(plan), plan, task.gap).run(task.budget)


class _Search:
    """Holds the best plan, and the programme with its last solution."""

    def __init__(self, outages: Outages, scaled: ScaledProblem, plan: Floats, gap: float) -> None:
        self._outages, self._scaled, self._plan, self._gap = outages, scaled, plan, gap
        self._relaxation = Relaxation(scaled.graph, scaled.source, scaled.cost, scaled.capacity)
        separate = partial(failing_cuts, outages)
        self._separation = Separation(self._relaxation.rows, separate, plan, scaled.capacity)
        self._last: Relaxed | None = None
        self._rounds, self._rounding_seconds = 0, 0.0

    def run(self, budget: Budget) -> Outcome:
        outages, scaled = self._outages, self._scaled
        with contextlib.suppress(OutOfTimeError):
            self._search(budget.scaled(scaled.total_unit))
            self._plan = used_part(outages, self._plan)
        bound, proof = (
            (self._last.bound, _proof(outages, self._last)) if self._last else (0.0, None)
        )
        return replace(scaled.outcome(self._plan, bound, proof, "cuts"), resume=self.run)

    def _search(self, budget: Budget) -> None:
        cost = self._scaled.cost
        # After a pause, cuts may be in the programme that its last solution has not seen.
        if self._last and (relaxed := self._relaxation.solve(budget)):
            self._last = relaxed
        load = self._last.values[: len(cost)] if self._last else np.zeros(len(cost))
        while True:
            self._rounds += 1
            # The last rounding, the unloading and the checker each take about as long as this.
            searching = budget.less(3 * self._rounding_seconds)
            has_cuts = self._separation.cut_off(load, searching) or self._last is None
            self._plan = min(self._separation.inner, self._plan, key=cost.dot)
            relaxed = self._relaxation.solve(searching) if has_cuts else None
            if relaxed is not None:
                self._last, load = relaxed, relaxed.values[: len(cost)]
            is_due = relaxed is None or self._rounds % _ROUNDS_PER_PLAN == 0
            if self._last and self._plan is not load and is_due:
                self._round(load)
            if relaxed is None or relaxed.bound >= (1 - self._gap) * cost.dot(self._plan):
                return
            budget.report(float(cost.dot(self._plan)), relaxed.bound)

    def _round(self, load: Floats) -> None:
        scaled, start = self._scaled, CLOCK.working()
        plan, _ = completed(self._outages, scaled.cost, scaled.capacity, load)
        self._plan = min(self._plan, plan, key=scaled.cost.dot)
        self._rounding_seconds = CLOCK.working() - start


def _proof(outages: Outages, relaxed: Relaxed) -> Potentials:
    failed_arcs = [failure.arcs for failure in outages.failures]
    cuts, multipliers, failures = relaxed.cuts, relaxed.multipliers, relaxed.failures
    proof = cut_potentials(outages.graph, outages.source, cuts, multipliers, failures, failed_arcs)
    return replace(proof, relay=relaxed.relay)
