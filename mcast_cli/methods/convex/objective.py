"""Convex arc costs and a concave utility as the objective of a warm linear programme.

Each curve is replaced by its chords, one bounded column a chord, and the chords are split where
the solution or its prices lie (Dantzig's separable programming). Chords never flatter a plan, so
the programme's value is no bound: take that from the prices, with `standing.Standing`.

    objective = ConvexObjective(program, problem, Units(rate, cost), fair_load)
    ...add rows on the loads, such as  cut + shortfall ≥ 1  or  Σ trees + shortfall = 1
    while program.solve(budget) == "solved":
        solution = program.solution()
        if not objective.refine(solution, tolerance) and nothing else is added: break
"""

import numpy as np

from mcast_cli.methods.curves import Curves, Units
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import NOISE
from mcast_cli.solvers.highs import LinearProgram, Solution, Sparse
from mcast_cli.solvers.scaling import DEAREST


class ConvexObjective:
    """Fills an empty programme with a column for each arc's load, and then one for the shortfall.

    The shortfall is 1 less the rate, so it is 0 unless the rate is elastic. `refine` appends
    columns, and relies on no earlier row or column being deleted.
    """

    def __init__(
        self,
        program: LinearProgram,
        problem: Problem,
        units: Units,
        fair_load: Floats,
        copies: int = 1,
    ) -> None:
        """`fair_load`, in units, is some plan; `copies` of the stream may share an arc."""
        network, self._program = problem.network, program
        self.shortfall_column = count = network.arc_count
        self._curves = Curves(problem, units, copies)
        fair = np.append(fair_load, 1.0)
        top = self._curves.top = np.maximum(self._curves.top, fair)

        is_bent = np.zeros(count + 1, dtype=np.bool_)
        for arcs in network.convex_arcs.values():
            is_bent[arcs] = network.cost[arcs] > 0
        is_bent[count] = problem.utility is not None
        linear = np.minimum(np.append(network.cost / units.price, 0.0), DEAREST)
        lower, upper = np.zeros(count + 1), top.copy()
        lower[count], upper[count] = (1 - top[count], 1.0) if problem.utility else (0.0, 0.0)
        program.add_columns(np.where(is_bent, 0.0, linear), lower, upper)

        # Each bent curve has a row:  Σ chords − load = 0,  or  Σ chords + shortfall = 1.
        self._bent = np.flatnonzero(is_bent & (top > 0))
        is_rate = (self._bent == count).astype(np.float64)
        links = Sparse(np.arange(len(is_rate) + 1), self._bent, 2 * is_rate - 1)
        program.add_rows(links, is_rate, is_rate)
        self._curve = self._column = np.empty(0, dtype=np.int64)
        self._low = self._high = np.empty(0)
        self._add_chords(self._bent, np.zeros(len(is_rate)), top[self._bent])
        guesses = np.stack([fair, fair / 2])
        for function, arcs in network.convex_arcs.items():
            for share in function.corners:
                corner, guesses[:, arcs] = np.zeros(count + 1), 0.0
                corner[arcs] = share * network.capacity[arcs] / units.rate
                self._split_at(corner)
        for guess in guesses:
            self._split_at(guess)

    def load(self, solution: Solution) -> Floats:
        """The arcs' loads, in units."""
        return np.maximum(solution.values[: self.shortfall_column], 0)

    def rate(self, solution: Solution) -> float:
        """The rate, in units."""
        return max(1 - float(solution.values[self.shortfall_column]), 0.0)

    def refine(self, solution: Solution, tolerance: float) -> int:
        """Split chords unless they cause a gap below `tolerance`, in units. Counts the new ones."""
        curves = self._curves
        price = np.zeros(len(curves.top))
        price[self._bent] = solution.duals[: len(self._bent)]
        now, best = np.zeros_like(price), curves.points_at(price)
        now[self._bent] = np.append(self.load(solution), self.rate(solution))[self._bent]
        now = np.minimum(now, curves.top)
        gap = curves.values(now) - curves.values(best) - price * (now - best)
        total = gap[self._bent].sum()
        if total <= tolerance:
            return 0
        matters = gap > max(tolerance, 0.1 * total) / len(self._bent)
        return sum(self._split_at(np.where(matters, at, 0.0)) for at in (best, now))

    def _split_at(self, points: Floats) -> int:
        """Make a corner at one point on each curve."""
        at = points[self._curve]
        chords = np.flatnonzero((at > self._low + NOISE) & (at < self._high - NOISE))
        curves, low, at = self._curve[chords], self._low[chords], at[chords]
        self._program.set_bounds(self._column[chords], 0.0, at - low)
        self._program.set_costs(self._column[chords], self._slopes(curves, low, at))
        self._add_chords(curves, at, self._high[chords])
        self._high[chords] = at
        return len(chords)

    def _add_chords(self, curves: Ints, low: Floats, high: Floats) -> None:
        count = len(curves)
        self._column = np.append(self._column, self._program.column_count + np.arange(count))
        entries = Sparse(np.arange(count + 1), np.searchsorted(self._bent, curves), np.ones(count))
        self._program.add_columns(self._slopes(curves, low, high), 0.0, high - low, entries)
        self._curve = np.append(self._curve, curves)
        self._low, self._high = np.append(self._low, low), np.append(self._high, high)

    def _slopes(self, curves: Ints, low: Floats, high: Floats) -> Floats:
        """The slopes of one chord on each of these curves."""
        left, right = ends = np.zeros((2, len(self._curves.top)))
        ends[:, curves] = low, high
        rise = self._curves.values(right) - self._curves.values(left)
        # On a narrow chord, rounding could break the order of the slopes.
        least, most = self._curves.slopes(left)[curves], self._curves.slopes(right)[curves]
        return np.minimum(np.clip(rise[curves] / (high - low), least, most), DEAREST)
