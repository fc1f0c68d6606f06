"""The linear programme over cuts, which `coded` solves and the redundant tree branches on.

The rate is 1. The columns are each arc's load and then each node's inflow. Cuts are sought between
the solution and a feasible point (Ben-Ameur and Neto 2007), which gives far deeper ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcast_cli.graph.cut_lists import Cuts
from mcast_cli.graph.digraph import Digraph
from mcast_cli.methods.cut_rows import CutRows
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import NOISE
from mcast_cli.solvers.highs import Sparse
from mcast_cli.solvers.safe_bounds import Bounded, Rows, SafeProgram

# Takes a load, and gives violated cuts with the failure of each.
Separator = Callable[[Floats, Budget], tuple[Cuts, Ints]]

# Entries of a matrix: their rows, their columns and their common value.
Block = tuple[Ints, Ints, float]

# The feasible point's share in the point that is separated.
_INNER_WEIGHT = 0.3

# A little of every arc in the first feasible point favours cuts with few arcs.
_FIRST_SPREAD = 0.05


@dataclass(frozen=True, eq=False)
class Relaxed(Bounded):
    """A solution, with the duals that make a certificate."""

    cuts: Cuts
    failures: Ints
    multipliers: Floats
    relay: Floats


class Extension(NamedTuple):
    """More columns, which cost nothing, and more rows, which are at least 0."""

    lower: Floats
    upper: Floats
    row_count: int
    blocks: list[Block]


class Separation:
    """Adds the cuts that solutions violate, and keeps a feasible load that closes in on them."""

    def __init__(self, rows: CutRows, separate: Separator, plan: Floats, capacity: Floats) -> None:
        self._rows, self._separate = rows, separate
        self.inner = plan + _FIRST_SPREAD * (capacity - plan)

    def cut_off(self, load: Floats, budget: Budget) -> bool:
        """Whether cuts were added. If not, `inner` is the load, or the budget is spent."""
        between = load + _INNER_WEIGHT * (self.inner - load)
        for point in (np.where(between > NOISE, between, 0.0), load):
            cuts, failures = self._separate(point, budget)
            if len(failures) and self._rows.add(cuts, failures):
                return True
            if not len(failures) and not budget.spent:
                self.inner = point
        return False


class Relaxation(SafeProgram):
    """The programme, with relay rows from the start and cut rows as they are found."""

    def __init__(
        self,
        graph: Digraph,
        source: int,
        cost: Floats,
        capacity: Floats,
        extension: Extension | None = None,
    ) -> None:
        self.arc_count, self._node_count = len(cost), graph.node_count
        self._relayed = np.flatnonzero(graph.tail != source)
        most_inflow = np.bincount(graph.head, capacity, graph.node_count)
        upper = np.concatenate([capacity, most_inflow], dtype=np.float64)
        lower = np.zeros(len(upper))
        count, blocks = graph.node_count + len(self._relayed), _relay_rows(graph, self._relayed)
        if extension:
            lower, upper = np.append(lower, extension.lower), np.append(upper, extension.upper)
            blocks += [(count + rows, columns, value) for rows, columns, value in extension.blocks]
            count += extension.row_count
        is_equation = np.arange(count) < graph.node_count
        rows = Rows(sparse_blocks(count, blocks), 0.0, np.where(is_equation, 0.0, np.inf))
        super().__init__(np.pad(cost, (0, len(upper) - len(cost))), lower, upper, rows)
        self.rows = CutRows(self._program, len(upper))
        self._last_objective = -np.inf

    def solve(self, budget: Budget) -> Relaxed | None:
        if self._program.solve(budget) != "solved":
            return None
        solution, rows = self._program.solution(), self.rows
        relay = np.zeros(self.arc_count)
        relay[self._relayed] = solution.duals[self._node_count :][: len(self._relayed)].clip(0)
        relaxed = Relaxed(
            np.clip(solution.values, self.lower, self.upper),
            *self._bound(self.cost, solution.duals),
            rows.cuts,
            rows.failures,
            rows.multipliers(solution),
            relay,
        )
        # Dropping cuts while the objective stands still could go round in circles.
        if solution.objective > self._last_objective * (1 + NOISE):
            rows.drop_idle(solution)
        self._last_objective = solution.objective
        return relaxed

    def _all_rows(self) -> list[Rows]:
        start, arcs, _ = self.rows.cuts
        return [*super()._all_rows(), Rows(Sparse(start, arcs, np.ones(len(arcs))), 1.0, np.inf)]


def _relay_rows(graph: Digraph, relayed: Ints) -> list[Block]:
    """A row that defines each node's inflow, and then one for each relayed arc (u, v).

    Flows need no cycles, so the arc carries no more than enters u from nodes other than v.
    """
    count, arcs = graph.node_count, np.arange(len(graph.tail))
    nodes, rows = np.arange(count), count + np.arange(len(relayed))
    between: dict[tuple[int, int], list[int]] = {}
    ends = list(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
    for arc, pair in enumerate(ends):
        between.setdefault(pair, []).append(arc)
    opposed = [
        (row, other)
        for row, arc in enumerate(relayed.tolist(), count)
        for other in between.get((ends[arc][1], ends[arc][0]), ())
    ]
    opposed_rows, opposed_arcs = np.array(opposed, dtype=np.int64).reshape(-1, 2).T
    return [
        (graph.head, arcs, 1.0),
        (nodes, len(arcs) + nodes, -1.0),
        (rows, len(arcs) + graph.tail[relayed], 1.0),
        (rows, relayed, -1.0),
        (opposed_rows, opposed_arcs, -1.0),
    ]


def sparse_blocks(count: int, blocks: list[Block]) -> Sparse:
    return Sparse.of_entries(
        count,
        np.concatenate([rows for rows, _, _ in blocks]),
        np.concatenate([columns for _, columns, _ in blocks]),
        np.concatenate([np.full(len(rows), value) for rows, _, value in blocks]),
    )
