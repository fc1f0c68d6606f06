"""A linear programme that stays warm in HiGHS while rows and columns come and go.

HiGHS reports errors by return value and ignores tiny or huge coefficients, so every call is
checked, and callers scale their problems with `reformulate.scaling`.
"""

import functools
import time
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import CLOCK, Budget
from mcast_cli.model.errors import SolverError
from mcast_cli.model.tolerances import SOLVER
from mcast_cli.solvers.signals import exceptions_held

Verdict = Literal["solved", "infeasible", "paused", "stopped"]

OPTIONS: dict[str, float | bool] = {
    "output_flag": False,
    "threads": 1,
    "primal_feasibility_tolerance": SOLVER,
    "dual_feasibility_tolerance": SOLVER,
}

# HiGHS has one pool of threads, and will not start if other code has given that another size.
ANY_POOL: dict[str, float] = {"threads": 0}

# Smaller programmes are solved long before anyone could notice that Ctrl-C is not heard.
_WATCHED_ENTRIES = 200_000

# On numbers that are too far apart. The search then ends with the plan and the bound that it has.
# No programme here is truly unbounded.
GAVE_UP = ("kUnknown", "kSolveError", "kUnbounded", "kUnboundedOrInfeasible")

_VERDICTS: dict[str, Verdict] = {
    "kOptimal": "solved",
    "kModelEmpty": "solved",
    "kInfeasible": "infeasible",
    "kIterationLimit": "paused",
    "kTimeLimit": "stopped",
    "kInterrupt": "stopped",
}

# For many short solves, with no scaling or steepest-edge weights to compute anew.
WARM: dict[str, float] = {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 0}
# For long solves of a degenerate programme, where fewer iterations repay those weights.
STEEPEST_EDGE: dict[str, float] = {"simplex_dual_edge_weight_strategy": 2}


class Sparse(NamedTuple):
    """Rows or columns: number k has `values[start[k] : start[k + 1]]` at those `indices`."""

    start: Ints
    indices: Ints
    values: Floats

    @classmethod
    def of_ones(cls, lines: Sequence[Ints]) -> "Sparse":
        start = np.cumsum([0, *map(len, lines)])
        indices = np.concatenate([np.empty(0, dtype=np.int64), *lines])
        return cls(start, indices, np.ones(len(indices)))

    @classmethod
    def of_entries(cls, count: int, lines: Ints, indices: Ints, values: Floats) -> "Sparse":
        """From (line, index, value) triples in any order, with no position twice."""
        order = np.argsort(lines, kind="stable")
        return cls(
            np.searchsorted(lines[order], np.arange(count + 1)), indices[order], values[order]
        )


class Solution(NamedTuple):
    objective: float
    values: Floats
    duals: Floats  # one a row: what the objective gains for each unit that its bound rises


class LinearProgram:
    """Minimise `cost · x` with bounds on x and on rows. Adding and deleting keeps the basis."""

    def __init__(self, **options: float | str) -> None:
        self._highs = _highspy().Highs()
        self.set_options(**(OPTIONS | {"presolve": "off"} | options))

    @property
    def row_count(self) -> int:
        return int(self._highs.getNumRow())

    @property
    def column_count(self) -> int:
        return int(self._highs.getNumCol())

    @property
    def iterations(self) -> int:
        """The simplex iterations of the last solve."""
        return int(self._highs.getInfo().simplex_iteration_count)

    def set_options(self, **options: float | str) -> None:
        for name, value in options.items():
            _checked(self._highs.setOptionValue(name, value), f"set {name}")

    def add_columns(
        self,
        cost: Floats,
        lower: Floats | float,
        upper: Floats | float,
        entries: Sparse | None = None,
    ) -> Ints:
        """Returns their numbers."""
        count = len(cost)
        if entries is None:
            entries = Sparse(np.zeros(count + 1, np.int64), np.empty(0, np.int64), np.empty(0))
        bounds = _spread(lower, count), _spread(upper, count)
        _checked(self._highs.addCols(count, cost, *bounds, *_packed(entries)), "add columns")
        return np.arange(self.column_count - count, self.column_count)

    def add_rows(self, entries: Sparse, lower: Floats | float, upper: Floats | float) -> None:
        count = len(entries.start) - 1
        bounds = _spread(lower, count), _spread(upper, count)
        _checked(self._highs.addRows(count, *bounds, *_packed(entries)), "add rows")

    def delete_rows(self, rows: Ints) -> None:
        """Delete rows, given in rising order. Later rows move up."""
        _checked(self._highs.deleteRows(len(rows), _int32(rows)), "delete rows")

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _checked(self._highs.changeColsCost(len(columns), _int32(columns), cost), "change costs")

    def set_bounds(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        count = len(columns)
        bounds = _spread(lower, count), _spread(upper, count)
        _checked(self._highs.changeColsBounds(count, _int32(columns), *bounds), "change bounds")

    def solve(self, budget: Budget) -> Verdict:
        """Optimise. The verdict is HiGHS's word: a proof needs a bound from the duals."""
        if budget.spent:
            return "stopped"
        for is_retry in (False, True):
            if is_retry:
                self._highs.clearSolver()  # numerical trouble often lies in the old basis
                self.set_options(**ANY_POOL)
            # The limit counts all runs so far.
            self.set_options(time_limit=self._highs.getRunTime() + budget.remaining)
            self._run(budget)
            status = self._highs.getModelStatus()
            if status.name in _VERDICTS:
                return _VERDICTS[status.name]
        if status.name in GAVE_UP:
            return "stopped"
        raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")

    def optimum(self, budget: Budget) -> Solution | None:
        return self.solution() if self.solve(budget) == "solved" else None

    def solution(self) -> Solution:
        found = self._highs.getSolution()
        return Solution(
            self._highs.getObjectiveValue(),
            np.array(found.col_value),
            np.array(found.row_dual),
        )

    def dual_ray(self) -> Floats | None:
        """After the verdict "infeasible": the rows' multipliers that HiGHS offers as proof."""
        _, has_ray, ray = self._highs.getDualRay()
        return np.array(ray) if has_ray else None

    def _run(self, budget: Budget) -> None:
        """A long run calls back into Python, which also lets that handle signals."""
        highs = self._highs
        if highs.getNumNz() <= _WATCHED_ENTRIES:
            highs.run()
            return
        with exceptions_held() as held:
            for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
                callback.clear()
                callback.subscribe(lambda event: event.interrupt(bool(held) or budget.spent))
            highs.run()


@functools.cache
def _highspy() -> Any:
    """Imported on first use, since most searches for a tree need no LP."""
    start = time.perf_counter()
    import highspy

    CLOCK.loading += time.perf_counter() - start
    return highspy


def _checked(status: Any, action: str) -> None:
    if status.name == "kError":
        raise SolverError(f"HiGHS could not {action}")


def _spread(value: Floats | float, count: int) -> Floats:
    return np.full(count, value, dtype=np.float64)


def _int32(indices: Ints) -> Any:
    return np.asarray(indices, dtype=np.int32)


def _packed(entries: Sparse) -> tuple[Any, ...]:
    return len(entries.indices), _int32(entries.start[:-1]), _int32(entries.indices), entries.values
