"""Bounds and refutations that hold whatever HiGHS says (Neumaier and Shcherbina 2004).

Where every column has finite limits, any multipliers of the rows prove some bound. With costs of
0, a positive bound proves that there is no solution (Farkas). Each takes one pass over the matrix.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import rounding_of
from mcast_cli.solvers.highs import Sparse, warm_program


class Rows(NamedTuple):
    entries: Sparse
    lower: Floats | float
    upper: Floats | float


@dataclass(frozen=True, eq=False)
class Bounded:
    """A solution, with the bound that its duals prove."""

    values: Floats
    bound: float
    reduced: Floats  # what a column adds to the bound for each unit that it rises


class SafeProgram:
    """A warm programme whose columns have finite limits."""

    def __init__(self, cost: Floats, lower: Floats, upper: Floats, rows: Rows) -> None:
        self.cost, self.lower, self.upper = cost, lower, upper
        self._first_rows = rows
        self._program = warm_program()
        self._program.add_columns(cost, lower, upper)
        self._program.add_rows(*rows)

    def limit(self, lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self._program.set_bounds(changed, lower[changed], upper[changed])
        self.lower, self.upper = lower, upper

    def solve(self, budget: Budget) -> Bounded | None:
        """None if HiGHS finds no solution, or if the budget is spent."""
        if self._program.solve(budget) != "solved":
            return None
        _, values, duals = self._program.solution()
        return Bounded(np.clip(values, self.lower, self.upper), *self._bound(self.cost, duals))

    def is_refuted(self) -> bool:
        """After a solve that found no solution: whether there is proof that none exists."""
        ray = self._program.dual_ray()
        return ray is not None and self._bound(np.zeros_like(self.cost), ray)[0] > 0

    def _all_rows(self) -> list[Rows]:
        return [self._first_rows]

    def _bound(self, cost: Floats, duals: Floats) -> tuple[float, Floats]:
        """The bound, rounded down, and the reduced costs."""
        terms, (price, size, count) = [], np.zeros((3, len(cost)))
        for (start, columns, values), lower, upper in self._all_rows():
            own, duals = np.split(duals, [len(start) - 1])
            side = np.where(own > 0, lower, upper)
            own = np.where(np.isfinite(side), own, 0.0)
            terms.append(own[own != 0] * side[own != 0])
            entries = np.repeat(own, np.diff(start)) * values
            price += np.bincount(columns, entries, len(cost))
            size += np.bincount(columns, abs(entries), len(cost))
            count += np.bincount(columns, entries != 0, len(cost))
        reduced = cost - price
        total = np.concatenate([*terms, np.minimum(reduced * self.lower, reduced * self.upper)])
        error = rounding_of(int(count.max(initial=0))) * size @ np.maximum(-self.lower, self.upper)
        error += rounding_of(1) * abs(total).sum()
        return math.fsum(total[total != 0].tolist()) - float(error), reduced
