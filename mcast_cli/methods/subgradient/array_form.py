"""The algorithm on arrays: each sink's flow by a kernel, the sinks side by side."""

from functools import partial

import numpy as np

from mcast_cli.graph.threads import in_parallel, thread_count
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.methods.subgradient.ledger import Constants, Entry, Ledger
from mcast_cli.methods.subgradient.paths import cheapest_path
from mcast_cli.methods.subgradient.relaxation import FlowProblem, PricedFlow, cheapest_flow
from mcast_cli.methods.subgradient.scaling import Accuracy, NoFlowError
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.overtime import OutOfTimeError, paced

# With fewer arcs, a sink's kernel ends before another thread has taken the interpreter's lock.
_PARALLEL_ARCS = 1_000

# A ledger whose arrays have this many entries works within the processor's cache.
_LEDGER_SIZE = 32_768
# With more ledgers, a step takes so long that it must heed the budget.
_MANY_LEDGERS = 100


class ArrayForm:
    """Arrays have one row a sink."""

    def __init__(
        self, scaled: ScaledProblem, constants: Constants, by_paths: bool, budget: Budget
    ) -> None:
        self._scaled = scaled
        self._by_paths = by_paths
        self._budget = budget
        width = max(_LEDGER_SIZE // constants.sink_count, 1)
        blocks = [slice(at, at + width) for at in range(0, max(len(scaled.cost), 1), width)]
        self._shares, self._flows = np.zeros((2, len(scaled.sinks), len(scaled.cost)))
        self._ledgers: list[tuple[slice, Ledger]] = []
        for arcs in paced(blocks, _LEDGER_SIZE):
            ledger = Ledger(scaled.cost[arcs], scaled.capacity[arcs], constants)
            self._ledgers.append((arcs, ledger))
            self._shares[:, arcs] = ledger.shares
        self._prices = np.zeros((len(scaled.sinks), scaled.graph.node_count))

    def iterate(self, accuracy: Accuracy) -> tuple[Entry, Floats]:
        """Solve (16) for each sink and take a step. Returns the arcs' entry and the prices."""
        rows = range(len(self._prices))
        parts = thread_count() if len(self._scaled.cost) >= _PARALLEL_ARCS else 1
        in_parallel(partial(self._solve, accuracy), [rows[part::parts] for part in range(parts)])
        entries = in_parallel(lambda block: self._step(*block), self._ledgers)
        return Entry(*map(np.hstack, zip(*entries, strict=True))), self._prices

    def counts(self) -> dict[str, int]:
        return {}

    def average(self, which: int) -> Floats | None:
        flows = np.zeros(self._flows.shape)
        for arcs, ledger in self._ledgers:
            ledger.copy_average(which, flows[:, arcs])
        return flows

    def _solve(self, accuracy: Accuracy, rows: range) -> None:
        for row in rows:
            self._solve_for(row, accuracy)

    def _solve_for(self, row: int, accuracy: Accuracy) -> None:
        if self._budget.spent:
            raise OutOfTimeError
        graph, source, sink = self._scaled.graph, self._scaled.source, int(self._scaled.sinks[row])
        supply = np.zeros(graph.node_count)
        supply[source], supply[sink] = 1.0, -1.0
        problem = FlowProblem(self._shares[row], self._scaled.capacity, supply)
        flow = PricedFlow(self._flows[row], self._prices[row])
        if not self._by_paths:
            cheapest_flow(graph, problem, flow, accuracy, self._budget)
        elif not cheapest_path(graph, problem, flow, source, sink):
            raise NoFlowError

    def _step(self, arcs: slice, ledger: Ledger) -> Entry:
        if len(self._ledgers) > _MANY_LEDGERS and self._budget.spent:
            raise OutOfTimeError
        graph, prices = self._scaled.graph, self._prices
        drops = prices.take(graph.tail[arcs], axis=1) - prices.take(graph.head[arcs], axis=1)
        entry = ledger.enter(self._flows[:, arcs].copy(), np.maximum(drops, 0.0))
        self._shares[:, arcs] = ledger.shares
        return entry
