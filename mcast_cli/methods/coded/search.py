"""Closes the gap on one part of a network, and can go on after its time has run out.

1. Dual ascent gives a bound. A greedy plan on the arcs that it pays for often meets it.
2. Else PDHG raises the bound. Once its flows cost about as much, a crossover makes them a plan.
3. If PDHG has taken about as long as the simplex would at the least, the simplex takes over.

Small parts go straight to the simplex, and those too large for PDHG's memory to cut generation.
Steps end after counted work, never by the clock, so the same input gives the same plan.
"""

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, no_cuts
from mcast_cli.graph.digraph import reachable
from mcast_cli.graph.dual_ascent import MOST_WORK, dual_ascent
from mcast_cli.graph.min_cost_flow import Tariff
from mcast_cli.methods.coded import flow_program
from mcast_cli.methods.coded.bracket import Bracket, cut_prices
from mcast_cli.methods.coded.cut_program import CutProgram
from mcast_cli.methods.coded.greedy import completed, topped_up
from mcast_cli.methods.coded.pdhg import PDHG
from mcast_cli.methods.coded.reduction import Reduction
from mcast_cli.methods.steiner.heuristic import quick_tree, respanned
from mcast_cli.model.arrays import Bools, Floats
from mcast_cli.model.budget import CLOCK, Budget
from mcast_cli.model.tolerances import FIT, OPTIMALITY, SEARCH_GAP

# Sizes are arcs × sinks. Up to here the simplex takes a few milliseconds.
_SIMPLEX_SIZE = 1_000
# PDHG and its certificate take about 50 bytes for each.
_PDHG_SIZE = 15_000_000

# The ascent is run again on the arcs that it has paid for, while those are at most this share.
_SHRINKS = 0.8
# If they are no more than this share, the whole search is run on them.
_TINY = 0.03

# Where it does best, the simplex takes as long as this many iterations of PDHG times √size.
_PATIENCE = 100

# The crossover starts once the flows' cost is steady and this near the bound.
_NEAR = 3e-5
# From this gap on, a rounded plan will do.
_ROUGH = 1e-3
# Far from the optimum, loads below this are ripples.
_RIPPLE = 0.03
# For those who watch, loads are rounded to plans once PDHG has done this much: size × iterations.
_WORK_UNSEEN = 1_500_000_000


class Search:
    def __init__(self, bracket: Bracket) -> None:
        self._bracket, self._scaled = bracket, bracket.scaled
        self._size = len(self._scaled.cost) * len(self._scaled.sinks)
        self._first_cuts = no_cuts()
        self._cut_program: CutProgram | None = None
        self._pdhg: PDHG | None = None
        self._last_cost = self._rounding_seconds = 0.0
        self._next_rounding = 0.0 if bracket.gap >= _ROUGH else _WORK_UNSEEN / self._size
        self._next_top_up = bracket.gap
        self._crossed_at, self._crossed_spread = 0, 1.0
        self._is_spent = False  # a step that is exact has ended, so only rounding is left open

    @property
    def is_over(self) -> bool:
        return self._bracket.is_closed or self._is_spent

    def ascend(self, budget: Budget) -> None:
        bracket, scaled = self._bracket, self._scaled
        graph, cost, capacity = scaled.graph, scaled.cost, scaled.capacity
        # Where capacities bind the ascent seldom closes the gap, and gives only a first bound.
        is_brief = self._size <= _PDHG_SIZE and (bracket.load >= capacity)[capacity < 1].any()
        work = self._size if is_brief else MOST_WORK
        cuts, rises = dual_ascent(graph, cost, capacity, scaled.source, scaled.sinks, budget, work)
        bracket.offer_prices(cut_prices(scaled, cuts, rises))
        self._first_cuts = cuts if self._size > _PDHG_SIZE else no_cuts()
        if is_brief or bracket.is_closed or budget.spent:
            return
        is_paid = bracket.prices.total >= cost * (1 - FIT)
        is_paid &= reachable(graph, is_paid, np.array([scaled.source]))[graph.tail]
        load = self._tree_on(is_paid & (capacity >= 1), cuts)
        if load is None:
            load = completed(scaled, Tariff(cost, 0 * cost, capacity * is_paid))
        bracket.offer_plan(load)
        if load is not None and is_paid.sum() < _SHRINKS * len(cost) and not bracket.is_closed:
            self._ascend_within(is_paid, load, budget)

    def _tree_on(self, arcs: Bools, cuts: Cuts) -> Floats | None:
        scaled = self._scaled
        graph, cost, source, sinks = scaled.graph, scaled.cost, scaled.source, scaled.sinks
        tree = quick_tree(graph, np.where(arcs, cost, np.inf), source, sinks)
        if tree is None:
            return None
        paid_at = np.zeros(len(cost))
        np.maximum.at(paid_at, cuts.arcs, np.arange(1.0, len(cuts.arcs) + 1))
        tree = respanned(graph, cost, np.where(arcs, paid_at, np.inf), source, sinks, tree)
        return np.bincount(tree, minlength=len(cost)).astype(np.float64)

    def _ascend_within(self, arcs: Bools, load: Floats, budget: Budget) -> None:
        """If the ascent's bound is the optimum, every cheapest plan keeps to the paid arcs."""
        reduction = Reduction.of(self._scaled, np.flatnonzero(arcs), load)
        inner = Bracket(reduction.reduced, reduction.shrink(load), SEARCH_GAP)
        search = Search(inner)
        search.ascend(budget)
        if not search.is_over and search._size <= max(_SIMPLEX_SIZE, _TINY * self._size):
            search.run(budget)
        load = np.zeros(len(load))
        reduction.expand(inner.load, load)
        self._bracket.offer_plan(load)

    def run(self, budget: Budget) -> None:
        if self._size > _PDHG_SIZE:
            return self._generate_cuts(budget)
        if self._size > _SIMPLEX_SIZE:
            self._run_pdhg(budget)
        if not self.is_over and self._has_lost_patience() and not budget.spent:
            flow_program.solve_whole(self._bracket, budget)
            self._is_spent = not budget.spent
        return None

    def _generate_cuts(self, budget: Budget) -> None:
        self._cut_program = self._cut_program or CutProgram(self._bracket, self._first_cuts)
        self._cut_program.run(budget)
        self._is_spent = not budget.spent
        if not self._bracket.is_closed:
            self._follow(self._cut_program.load)
            self._bracket.offer_plan(topped_up(self._scaled, self._cut_program.load))

    def _has_lost_patience(self) -> bool:
        if self._pdhg is None:
            return self._size <= _SIMPLEX_SIZE
        patience = _PATIENCE * self._size**0.5 * (2 if self._bracket.spread < _NEAR else 1)
        return self._size <= flow_program.MOST_VARIABLES and self._pdhg.iterations >= patience

    def _run_pdhg(self, budget: Budget) -> None:
        bracket = self._bracket
        # This bound never arrives in one step, and on large networks it stalls near 5e-7.
        bracket.gap = max(bracket.gap, OPTIMALITY - SEARCH_GAP)
        pdhg = self._pdhg = self._pdhg or PDHG(bracket)
        distance = 1.0
        while not bracket.is_closed and not self._has_lost_patience():
            # What the last rounding took is kept for the next.
            if (iterating := budget.less(2 * self._rounding_seconds)).spent:
                self._round(pdhg)
                self._top_up(pdhg, distance)
                return
            pdhg.run(iterating)
            cost = float(self._scaled.cost @ pdhg.load)
            distance = max(abs(cost - bracket.bound), abs(cost - self._last_cost)) / bracket.cost
            self._last_cost = cost
            if not bracket.is_closed and not iterating.spent:
                self._make_plans(pdhg, distance, iterating)

    def _make_plans(self, pdhg: PDHG, distance: float, budget: Budget) -> None:
        """Each kind is tried ever more rarely, so that it takes only a share of the time."""
        bracket = self._bracket
        if pdhg.iterations >= self._next_rounding:
            self._next_rounding = 2 * pdhg.iterations
            self._round(pdhg)
        if bracket.gap > _NEAR and distance < self._next_top_up:
            self._next_top_up = distance / 2
            self._top_up(pdhg, distance)
        is_near = distance < max(_NEAR, min(bracket.gap / 3, _ROUGH))
        if is_near and pdhg.iterations >= 1.5 * self._crossed_at and not bracket.is_closed:
            self._cross_over(pdhg, distance, budget)

    def _cross_over(self, pdhg: PDHG, distance: float, budget: Budget) -> None:
        """Unless it seems that the plan is optimal, and that only the bound lags."""
        bracket = self._bracket
        if self._crossed_at:
            pdhg.offer_fitted_prices()
            if bracket.spread > self._crossed_spread / 2 and not bracket.is_closed:
                flow_program.cross_over(bracket, pdhg.flows, None, budget)
        elif bracket.spread > 2 * distance or distance < bracket.gap * 10:
            flow_program.cross_over(bracket, pdhg.flows, pdhg.rises, budget)
        else:
            return
        self._crossed_at, self._crossed_spread = pdhg.iterations, bracket.spread

    def _round(self, pdhg: PDHG) -> None:
        start = CLOCK.working()
        self._follow(pdhg.load)
        if not self._bracket.is_closed:
            pdhg.offer_fitted_prices()
        self._rounding_seconds = CLOCK.working() - start

    def _follow(self, load: Floats) -> None:
        """Offer a greedy plan that prefers the loaded arcs. It is quick, and best for trees."""
        scaled = self._scaled
        lure = scaled.cost / (0.01 + load / scaled.capacity)
        self._bracket.offer_plan(completed(scaled, Tariff(lure, 0 * load, scaled.capacity)))

    def _top_up(self, pdhg: PDHG, distance: float) -> None:
        if not self._bracket.is_closed:
            load = np.where(pdhg.load > min(100 * distance, _RIPPLE), pdhg.load, 0.0)
            self._bracket.offer_plan(topped_up(self._scaled, load))
