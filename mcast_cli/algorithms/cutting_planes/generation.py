"""Kelley's cutting-plane method (1960) on the cut LP: solve, add violated cuts, and repeat.

A round costs a warm solve and a separation. Optima that are nearly trees take tens of rounds, and
very fractional ones tail off.

Under convex costs each curve is replaced by its chords, one bounded column a chord, which are split
where the solution or its prices lie (Dantzig's separable programming). Chords never flatter a plan,
so the programme's value is then no bound: that comes from the prices.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

import numpy as np

from mcast_cli.algorithms.convex import ConvexIncumbent
from mcast_cli.algorithms.cutting_planes.program import CutProgram, Separator, cut_potentials
from mcast_cli.algorithms.incumbent import Incumbent, Proof
from mcast_cli.algorithms.lagrangian import Prices, prices_of
from mcast_cli.graph.cut_lists import arc_prices, only_arcs, with_arc
from mcast_cli.graph.cycles import cancel_cycles
from mcast_cli.graph.digraph import graph_of, marked
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import CLOCK
from mcast_cli.model.own_cost import own_costs
from mcast_cli.model.plan import Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import NOISE
from mcast_cli.reformulate.scaling import DEAREST, Curves, Units, scaled_costs
from mcast_cli.solvers.highs import LinearProgram, Solution, Sparse
from mcast_cli.solvers.safe_bounds import Formulation

_log = logging.getLogger(__name__)

# Every so many rounds the solution is made into a plan, for `--gap` and the progress display.
_ROUNDS_PER_PLAN = 8
# So many times as long as that takes is kept for the last one, for unloading and for the checker.
_RESERVE = 3

# Chords are split until their error is this share of the gap that is still open; in a round, those
# that have at least _NOTABLE times the mean error.
_CHORD_ERROR = 1 / 20
_NOTABLE = 0.1

# At less than this many units of rate, the solver's tolerance would show in a plan.
_LEAST_SHOWN_RATE = 1e-3


@dataclass
class CutGeneration(Generic[Proof]):
    """For linear costs. It can go on after its time has run out."""

    best: Incumbent[Any, Proof]
    program: CutProgram
    prove: Callable[[Solution], Proof]
    complete: Callable[[Floats], object]  # offers plans like a load that falls short
    _rounds: int = 0
    _completing_seconds: float = 0.0

    def run(self) -> bool:
        """False if time ran out, so that another run could do more."""
        best, program, budget = self.best, self.program, self.best.budget
        load, goes_on = None, True
        while goes_on and not best.is_closed:
            budget = best.budget.less(_RESERVE * self._completing_seconds)
            goes_on, self._rounds = False, self._rounds + 1
            if solution := program.optimum(budget):
                values, bound, reduced = program.bounded(solution)
                best.raise_bound(bound, self.prove(solution))
                load = values[: program.arc_count]
                _log.debug("round %d with %d cuts", self._rounds, len(program.cuts.sinks))
                if not best.is_closed:
                    goes_on = program.price_in(reduced) | program.separate(solution, budget)
            is_due = not goes_on or self._rounds % _ROUNDS_PER_PLAN == 0
            if is_due and load is not None and not best.is_closed:
                start = CLOCK.working()
                self.complete(load)
                self._completing_seconds = CLOCK.working() - start
        _log.info("%d rounds of cuts leave a gap of %.2g", self._rounds, best.gap)
        return not budget.spent


def improve_by_cuts(best: ConvexIncumbent, separator: Separator) -> bool:
    """A convex stage for plans that must meet the separator's cuts."""
    problem, units, count = best.problem, best.units, best.problem.network.arc_count
    graph, is_arc = graph_of(problem.network), np.arange(count + 1) < count
    # Each cut has the shortfall's column too, so that it carries the rate and not 1.
    program = CutProgram(Formulation(), count, lambda *given: with_arc(separator(*given), count))
    program.inner, program.offer = best.plan.load / units.rate, best.offer_shape

    def read(solution: Solution, rate: float) -> bool:
        cuts, paid = only_arcs(program.cuts, is_arc), program.multipliers(solution) * units.price
        prove = partial(cut_potentials, problem, graph, cuts, paid)
        best.offer_prices(Prices(paid, arc_prices(cuts, paid, count), prove), rate * units.rate)
        return rate > NOISE and program.separate(solution, best.budget, rate)

    return Chords(program, problem, units, program.inner).improve(best, read)


def improve_one_flow(best: ConvexIncumbent) -> bool:
    """A convex stage for one flow, of which every sink keeps the rate. It needs no cuts."""
    problem, units, sinks = best.problem, best.units, np.array(best.problem.sinks)
    graph, program = graph_of(problem.network), CutProgram(Formulation(), len(best.plan.load))
    chords = Chords(program, problem, units, best.plan.load / units.rate, best.copies)
    balance, arcs = Formulation(), np.arange(program.arc_count)
    lower, upper = kept = np.zeros((2, graph.node_count))
    kept[:, sinks], kept[:, problem.source] = 1, (-np.inf, np.inf)
    balance.rows(graph.node_count, lower, upper)
    balance.put(graph.head, arcs)
    balance.put(graph.tail, arcs, -1.0)
    balance.put(sinks, np.full(len(sinks), chords.shortfall_column))
    program.add_rows(*balance.arrays()[1])

    def read(solution: Solution, rate: float) -> bool:
        potential = solution.duals[None, -graph.node_count :] * units.price
        best.offer_prices(prices_of(problem, graph, Potentials(potential)), rate * units.rate)
        if rate > _LEAST_SHOWN_RATE:
            cancel_cycles(graph, load := program.load(solution))
            best.offer_shape(np.where(load > NOISE, load, 0.0) / rate)
        return False

    return chords.improve(best, read)


class Chords:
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
        copies: float = 1,
    ) -> None:
        """`fair_load`, in units, is some plan; `copies` of the stream may share an arc."""
        network, self._program, self._units = problem.network, program, units
        self.shortfall_column = count = network.arc_count
        self._curves = Curves(problem, units, copies)
        fair = np.append(fair_load, 1.0)
        top = self._curves.top = np.maximum(self._curves.top, fair)

        is_bent = np.append(network.is_curved, problem.utility is not None)
        linear = scaled_costs(np.append(network.cost, 0.0), units.price)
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
        for own, arcs in own_costs(network):
            # A plan that is free but for a hair would be infinitely far from its bound of 0.
            self._split_at(np.where(marked(count + 1, arcs), own.free_load / units.rate, 0.0))
        for guess in guesses:
            self._split_at(guess)

    def improve(self, best: ConvexIncumbent, read: Callable[[Solution, float], bool]) -> bool:
        """Solve and refine in turn. `read` offers what a solution shows, and may add rows."""
        while solution := self._program.optimum(best.budget):
            has_new_rows = read(solution, float(self.points(solution)[-1]))
            if best.is_within(best.aim) or best.has_outgrown(self._units):
                break
            tolerance = _CHORD_ERROR * min(best.loss - best.bound, abs(best.loss))
            if not self.refine(solution, tolerance / self._units.cost) and not has_new_rows:
                break
        return True

    def points(self, solution: Solution) -> Floats:
        """The arcs' loads and then the rate, in units."""
        values = solution.values[: self.shortfall_column + 1]
        return np.maximum(np.append(values[:-1], 1 - values[-1]), 0)

    def refine(self, solution: Solution, tolerance: float) -> int:
        """Split chords unless they cause a gap below `tolerance`, in units. Counts the new ones."""
        curves = self._curves
        price = np.zeros(len(curves.top))
        price[self._bent] = solution.duals[: len(self._bent)]
        now, best = np.zeros_like(price), curves.points_at(price)
        now[self._bent] = self.points(solution)[self._bent]
        now = np.minimum(now, curves.top)
        gap = curves.values(now) - curves.values(best) - price * (now - best)
        total = gap[self._bent].sum()
        if total <= tolerance:
            return 0
        matters = gap > max(tolerance, _NOTABLE * total) / len(self._bent)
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
        entries = Sparse(np.arange(count + 1), np.searchsorted(self._bent, curves), np.ones(count))
        new = self._program.add_columns(self._slopes(curves, low, high), 0.0, high - low, entries)
        self._column, self._curve = np.append(self._column, new), np.append(self._curve, curves)
        self._low, self._high = np.append(self._low, low), np.append(self._high, high)

    def _slopes(self, curves: Ints, low: Floats, high: Floats) -> Floats:
        """The slopes of one chord on each of these curves."""
        left, right = ends = np.zeros((2, len(self._curves.top)))
        ends[:, curves] = low, high
        rise = self._curves.values(right) - self._curves.values(left)
        # On a narrow chord, rounding could break the order of the slopes.
        least, most = self._curves.slopes(left)[curves], self._curves.slopes(right)[curves]
        return np.minimum(np.clip(rise[curves] / (high - low), least, most), DEAREST)
