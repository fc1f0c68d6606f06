"""Problem (7) by dual decomposition and the subgradient method (Lun et al. 2006).

At given shares of the arcs' costs, each sink finds its cheapest flow by itself, which gives a
bound. The arcs then shift their shares towards the sinks that use them most, and the averages of
the flows are plans. An iteration costs a minimum-cost flow a sink, and holds arcs × sinks.
"""

import logging
import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from mcast_cli.algorithms.greedy import without_idle_load
from mcast_cli.algorithms.incumbent import Incumbent
from mcast_cli.algorithms.subgradient.arcs import ArcReport, ArcState, Constants
from mcast_cli.algorithms.subgradient.epsilon_relaxation import (
    Accuracy,
    FlowProblem,
    NoFlowError,
    PricedFlow,
    cheapest_flow,
    cheapest_path,
)
from mcast_cli.graph.digraph import reverse
from mcast_cli.graph.jit import kernel_or
from mcast_cli.graph.threads import in_parallel, thread_count
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.outcome import Iteration, Outcome
from mcast_cli.model.overtime import OutOfTimeError, paced
from mcast_cli.model.plan import Potentials
from mcast_cli.reformulate.scaling import ScaledProblem

_log = logging.getLogger(__name__)

# The sinks' flows together may miss their optimum by this part of the gap that is still open.
_INEXACTNESS = 0.1


# The bound is the difference of two sums, which may be far larger and be off by this share.
_ROUNDING = 4 * float(np.finfo(np.float64).eps)

# With fewer arcs, a sink's kernel ends before another thread has taken the interpreter's lock.
_PARALLEL_ARCS = 1_000

# A block of arcs whose arrays have this many numbers works within the processor's cache.
_BLOCK_SIZE = 32_768
# With more blocks, a step takes so long that it must heed the budget.
_MANY_BLOCKS = 100


class Form(Protocol):
    """The array form or the simulation."""

    def iterate(self, accuracy: Accuracy, best_cost: float) -> tuple[ArcReport, Floats]: ...

    def counts(self) -> dict[str, int]: ...

    def keep_average(self, which: int) -> None: ...

    def kept_flows(self) -> Floats | None: ...


def subgradient_method(
    scaled: ScaledProblem, form: Form, gap: float, most_iterations: int | None, budget: Budget
) -> Outcome:
    """Iterate to the gap. Raises `NoFlowError` if the capacities do not admit some sink's flow."""
    best = Incumbent[Floats, Potentials](scaled.objective, scaled.cost.dot, gap, budget, -math.inf)
    trace, unit, accuracy = list[Iteration](), scaled.objective.unit, Accuracy(_INEXACTNESS)
    with suppress(OutOfTimeError):
        while not best.is_closed and len(trace) != most_iterations:
            report, prices = form.iterate(accuracy, best.loss)
            costs = (report.loads * scaled.cost).sum(axis=1)
            which = int(costs.argmin())
            if best.offer(report.loads[which], costs[which]):
                form.keep_average(which)
            # Weak duality holds for any prices. With exact ones it gives at least Θ of (15).
            paid = (prices[:, scaled.source] - prices[np.arange(len(prices)), scaled.sinks]).sum()
            bound = max(float(paid - report.refunds.sum() - _ROUNDING * paid), 0.0)
            best.raise_bound(bound, Potentials(-prices, scaled.sinks))
            figures = best.loss * unit, min(best.bound, best.loss) * unit, best.gap
            line = Iteration(len(trace) + 1, *figures, float(np.nanmean(report.steps)))
            trace.append(line.with_iterate(float(costs[which]) * unit, bound * unit))
            accuracy = Accuracy(_INEXACTNESS * best.gap, best.loss / len(scaled.sinks))
    _log.info("%d iterations leave a gap of %.2g", len(trace), best.gap)
    counts = {"iterations": len(trace), **form.counts()}
    if not trace:
        return Outcome(engine="subgradient", counts=counts)
    load = without_idle_load(scaled, best.plan, scaled.cost == 0)
    outcome = scaled.undo(load, best.bound, best.proof, "subgradient")
    plan = outcome.plan and replace(outcome.plan, flows=form.kept_flows())
    return replace(outcome, plan=plan, counts=counts, trace=tuple(trace))


class ArrayForm:
    """Each sink's flow by a kernel, the sinks side by side. Arrays have one row a sink."""

    def __init__(
        self, scaled: ScaledProblem, constants: Constants, by_paths: bool, budget: Budget
    ) -> None:
        self._scaled, self._by_paths, self._budget = scaled, by_paths, budget
        width = _BLOCK_SIZE // constants.sink_count
        width = max(len(scaled.cost) if constants.scheme.sees_all else width, 1)
        slices = [slice(at, at + width) for at in range(0, max(len(scaled.cost), 1), width)]
        self._closed = np.where(scaled.capacity > 0, 0.0, np.inf)
        self._shares, self._flows, self._falls = np.zeros((3, len(scaled.sinks), len(scaled.cost)))
        self._blocks: list[tuple[slice, ArcState]] = []
        for arcs in paced(slices, _BLOCK_SIZE):
            block = ArcState(scaled.cost[arcs], scaled.capacity[arcs], constants)
            self._blocks.append((arcs, block))
            self._shares[:, arcs] = block.shares
        self._prices = np.zeros((len(scaled.sinks), scaled.graph.node_count))

    def iterate(self, accuracy: Accuracy, best_cost: float) -> tuple[ArcReport, Floats]:
        """Solve (16) for each sink and take a step. Returns the arcs' report and the prices."""
        rows = range(len(self._prices))
        parts = thread_count() if len(self._scaled.cost) >= _PARALLEL_ARCS else 1
        in_parallel(partial(self._solve, accuracy), [rows[part::parts] for part in range(parts)])
        reports = in_parallel(lambda block: self._step(*block, best_cost), self._blocks)
        return ArcReport(*map(np.hstack, zip(*reports, strict=True))), self._prices

    def counts(self) -> dict[str, int]:
        return {}

    def keep_average(self, which: int) -> None:
        for _, block in self._blocks:
            block.keep_average(which)

    def kept_flows(self) -> Floats | None:
        flows = np.zeros(self._flows.shape)
        for arcs, block in self._blocks:
            block.copy_kept(flows[:, arcs])
        return flows

    def _solve(self, accuracy: Accuracy, rows: range) -> None:
        for row in rows:
            self._solve_for(row, accuracy)

    def _solve_for(self, row: int, accuracy: Accuracy) -> None:
        if self._budget.spent:
            raise OutOfTimeError
        graph, source, sink = self._scaled.graph, self._scaled.source, int(self._scaled.sinks[row])
        shares, flow = self._shares[row], PricedFlow(self._flows[row], self._prices[row])
        if not self._by_paths:
            supply = np.zeros(graph.node_count)
            supply[source], supply[sink] = 1.0, -1.0
            problem = FlowProblem(shares, self._scaled.capacity, supply)
            cheapest_flow(graph, problem, flow, accuracy, self._budget)
        elif not cheapest_path(reverse(graph), shares + self._closed, flow, source, sink):
            raise NoFlowError
        _measure_falls(flow.price, graph.tail, graph.head, self._falls[row])

    def _step(self, arcs: slice, block: ArcState, best_cost: float) -> ArcReport:
        if len(self._blocks) > _MANY_BLOCKS and self._budget.spent:
            raise OutOfTimeError
        report = block.step(self._flows[:, arcs].copy(), self._falls[:, arcs].copy(), best_cost)
        self._shares[:, arcs] = block.shares
        return report


def _falls_on_arrays(price: Floats, tail: Ints, head: Ints, falls: Floats) -> None:
    np.maximum(price[tail] - price[head], 0.0, out=falls)


@kernel_or(_falls_on_arrays)
def _measure_falls(price: Floats, tail: Ints, head: Ints, falls: Floats) -> None:
    for arc in range(len(falls)):
        falls[arc] = max(price[tail[arc]] - price[head[arc]], 0.0)
