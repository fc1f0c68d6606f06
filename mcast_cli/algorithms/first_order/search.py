"""Solves problem (7) without a simplex column for every arc and sink, and can go on after a pause.

The network is split at its cut nodes, each part is reduced and searched by itself, and the parts'
plans and prices are joined into one plan and one certificate. Within a part:

1. Dual ascent (Wong 1984) gives a bound. A greedy plan on the arcs that it pays for often meets it.
2. Else PDHG raises the bound. Once its flows cost about as much, a crossover makes them a plan.
3. If PDHG has taken about as long as the simplex would at the least, the simplex takes over.

Small parts go straight to the simplex, and those too large for PDHG's memory to cut generation.
Steps end after counted work, never by the clock, so the same input gives the same plan.
"""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain

import numpy as np

from mcast_cli.algorithms.cutting_planes.generation import CutGeneration
from mcast_cli.algorithms.cutting_planes.program import PricedCutProgram
from mcast_cli.algorithms.first_order import crossover
from mcast_cli.algorithms.first_order.pdhg import LARGE, PDHG
from mcast_cli.algorithms.greedy import completed, greedy_plan, topped_up, without_idle_load
from mcast_cli.algorithms.infeasibility import no_flow
from mcast_cli.algorithms.lagrangian import LoadIncumbent, SinkPrices, cut_prices
from mcast_cli.algorithms.steiner.heuristic import quick_tree, respanned
from mcast_cli.graph.cut_lists import Cuts, no_cuts
from mcast_cli.graph.digraph import marked, reachable
from mcast_cli.graph.dual_ascent import MOST_WORK, dual_ascent
from mcast_cli.graph.min_cost_flow import TwoPieceCost
from mcast_cli.graph.potentials import Payments
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import CLOCK, Budget
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.overtime import OutOfTimeError, paced
from mcast_cli.model.plan import Potentials
from mcast_cli.model.tolerances import FIT, OPTIMALITY, SEARCH_GAP
from mcast_cli.reformulate.presolve import Decomposition, Reduction
from mcast_cli.reformulate.scaling import ScaledProblem
from mcast_cli.solvers.highs import Solution

_log = logging.getLogger(__name__)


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
_NEAR_PATIENCE = 2  # times as many, if the gap is nearly closed

# The crossover starts once the flows' cost is steady and this near the bound.
_NEAR = 3e-5
# The next one waits until PDHG has made this many times as many iterations.
_CROSSOVER_PAUSE = 1.5
# From this gap on, a rounded plan will do.
_ROUGH = 1e-3
# Far from the optimum, loads below this are ripples; nearer, below so many times the distance.
_RIPPLE, _RIPPLE_FACTOR = 0.03, 100
# For those who watch, loads are rounded to plans once PDHG has done this much: size × iterations.
_WORK_UNSEEN = 1_500_000_000
# The next rounding waits for twice the iterations, or this many times while it is cheap.
_SHORT_PAUSE = 1.4
# On a large network the loaded arcs are then searched by themselves, to this share of the gap.
_INNER_GAP = 0.1
# A greedy plan that follows a load counts each arc as at least this full.
_LEAST_FULLNESS = 0.01

# Cut generation starts on the arcs for which the ascent pays this share of the cost.
_PAID_SHARE = 0.7


# What setting a part up takes, in array entries.
_STEPS_A_PART = 50_000


def cheapest_load(task: Task) -> Outcome:
    split = Decomposition.apply(ScaledProblem.apply(task.problem))
    start = greedy_plan(split.meshed).plan(partial(no_flow, task.problem))
    if isinstance(start, Outcome):
        return replace(start, engine="cuts")
    start[split.bridges] = 1
    _log.info("%d bridges, and %d parts to search", len(split.bridges), len(split.parts))
    return _Parts(split, start, task.gap).run(task.budget)


class _Parts:
    def __init__(self, split: Decomposition, start: Floats, gap: float) -> None:
        self._split, self._start, self._gap = split, start, gap
        self._scaled = split.meshed.fitted_to(start)
        self._parts: list[PartSearch] = []

    def run(self, budget: Budget) -> Outcome:
        """All parts get a bound before any gets a long search."""
        scaled, split, parts = self._scaled, self._split, self._parts
        with suppress(OutOfTimeError):
            for arcs in paced(split.parts[len(parts) :], _STEPS_A_PART):
                parts.append(PartSearch(scaled, arcs, self._start, self._gap, budget.silent()))
                parts[-1].ascend()
            self._search(budget)
        is_free = (scaled.cost == 0) & ~marked(len(scaled.cost), split.bridges)
        load = without_idle_load(scaled, self._load(), is_free)
        outcome = scaled.undo(load, self._bound(), self._certificate(), "cuts")
        is_over = len(parts) == len(split.parts) and all(part.is_over for part in parts)
        return replace(outcome, resume=None if is_over else self.run)

    def _search(self, budget: Budget) -> None:
        totals = np.array([self._scaled.cost @ self._load(), self._bound()])
        for part in self._parts:
            if not part.is_over and not budget.spent:
                others, unit = totals - (part.best.loss, part.best.bound), part.best.objective.unit
                budget.report(*(totals * unit).tolist())
                part.best.budget = budget.plus(*(others * unit).tolist())
                part.run()
                totals = others + np.array([part.best.loss, part.best.bound])

    def _load(self) -> Floats:
        load = self._start.copy()
        for arcs, part in zip(self._split.parts, self._parts, strict=False):
            load[arcs] = 0
            part.reduction.undo(part.best.plan, load)
        return load

    def _bound(self) -> float:
        bridges = float(self._scaled.cost[self._split.bridges].sum())
        return bridges + sum(part.best.bound for part in self._parts)

    def _certificate(self) -> Potentials:
        scaled, bridges = self._scaled, self._split.bridges
        heads, worth = self._split.whole.graph.head[bridges], np.zeros(scaled.graph.node_count)
        worth[heads] = scaled.cost[bridges]
        paid: list[Iterable[Payments]] = [[Payments(heads, bridges, scaled.cost[bridges])]]
        for part in self._parts:
            worth[part.reduction.sinks], total, payments = part.best.prices
            paid.append(part.reduction.undo_payments(payments, total))
        absent = np.concatenate([bridges[:0], *(part.reduction.replaced for part in self._parts)])
        return self._split.undo(chain.from_iterable(paid), worth, absent)


class PartSearch:
    """Closes the gap on some arcs of a problem, from a plan that holds on them."""

    def __init__(
        self, whole: ScaledProblem, arcs: Ints, plan: Floats, gap: float, budget: Budget
    ) -> None:
        self.reduction = Reduction.apply(whole, arcs, plan)
        self._scaled = scaled = self.reduction.reduced
        self.best = LoadIncumbent(scaled, self.reduction.chains.least(plan), gap, budget)
        self._size = len(scaled.cost) * len(scaled.sinks)
        self._first_cuts = no_cuts()
        self._pdhg: PDHG | None = None
        self._last_cost = self._rounding_seconds = 0.0
        self._next_rounding = 0.0 if gap >= _ROUGH else _WORK_UNSEEN / self._size
        self._next_top_up = gap
        self._crossed_at, self._crossed_gap = 0, 1.0
        self._is_spent = False  # a step that is exact has ended, so only rounding is left open

    @property
    def is_over(self) -> bool:
        return self.best.is_closed or self._is_spent

    def ascend(self) -> None:
        best, scaled = self.best, self._scaled
        graph, cost, capacity = scaled.graph, scaled.cost, scaled.capacity
        # Where capacities bind the ascent seldom closes the gap, and gives only a first bound.
        is_brief = self._size <= _PDHG_SIZE and (best.plan >= capacity)[capacity < 1].any()
        work, budget = self._size if is_brief else MOST_WORK, best.budget
        cuts, rises = dual_ascent(graph, cost, capacity, scaled.source, scaled.sinks, budget, work)
        best.offer_prices(cut_prices(scaled, cuts, rises))
        self._first_cuts = cuts if self._size > _PDHG_SIZE else no_cuts()
        if is_brief or best.is_finished:
            return
        is_paid = best.prices.total >= cost * (1 - FIT)
        is_paid &= reachable(graph, is_paid, np.array([scaled.source]))[graph.tail]
        load = self._tree_on(is_paid & (capacity >= 1), cuts)
        if load is None:
            load = completed(scaled, TwoPieceCost(cost, 0 * cost, capacity * is_paid))
        best.offer(load)
        if load is not None and is_paid.sum() < _SHRINKS * len(cost) and not best.is_closed:
            # If the ascent's bound is the optimum, every cheapest plan keeps to the paid arcs.
            self._search_within(is_paid, load, SEARCH_GAP)

    def _search_within(self, arcs: Bools, load: Floats, gap: float) -> None:
        """Offer the best plan that is quickly found on these arcs, on which the load is one."""
        inner = PartSearch(self._scaled, np.flatnonzero(arcs), load, gap, self.best.budget.silent())
        inner.ascend()
        if not inner.is_over and inner._size <= max(_SIMPLEX_SIZE, _TINY * self._size):
            inner.run()
        inner.reduction.undo(inner.best.plan, load := np.zeros(len(load)))
        self.best.offer(load)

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

    def run(self) -> None:
        best, sizes = self.best, (len(self._scaled.cost), len(self._scaled.sinks))
        _log.info("dual ascent leaves a gap of %.2g on %d arcs and %d sinks", best.gap, *sizes)
        if self._size > _PDHG_SIZE:
            self._is_spent = self._cut_generation.run()
        elif self._size > _SIMPLEX_SIZE:
            self._run_pdhg()
        if self._has_lost_patience() and not self.is_over and not best.budget.spent:
            crossover.solve_whole(best, best.budget)
            self._is_spent = not best.budget.spent

    @cached_property
    def _cut_generation(self) -> CutGeneration[SinkPrices]:
        best, scaled = self.best, self._scaled
        is_promising = (best.prices.total >= _PAID_SHARE * scaled.cost) | (best.plan > 0)
        program = PricedCutProgram(scaled, is_promising)
        program.inner, program.offer = best.plan, best.offer
        program.add(self._first_cuts)

        def prove(solution: Solution) -> SinkPrices:
            return cut_prices(scaled, program.cuts, program.multipliers(solution))

        def complete(load: Floats) -> None:
            self._follow(load)
            best.offer(topped_up(scaled, load))

        return CutGeneration(best, program, prove, complete)

    def _has_lost_patience(self) -> bool:
        if self._pdhg is None:
            return self._size <= _SIMPLEX_SIZE
        patience = _PATIENCE * self._size**0.5 * (_NEAR_PATIENCE if self.best.gap < _NEAR else 1)
        return self._size <= crossover.MOST_VARIABLES and self._pdhg.iterations >= patience

    def _run_pdhg(self) -> None:
        best, distance = self.best, 1.0
        # This bound never arrives in one step, and on large networks it stalls near 5e-7.
        best.wanted_gap = max(best.wanted_gap, OPTIMALITY - SEARCH_GAP)
        pdhg = self._pdhg = self._pdhg or PDHG(best)
        while not best.is_closed and not self._has_lost_patience():
            # What the last rounding took is kept for the next.
            if (iterating := best.budget.less(2 * self._rounding_seconds)).spent:
                self._round(pdhg)
                self._top_up(pdhg, distance)
                break
            pdhg.run(iterating)
            cost = float(self._scaled.cost @ pdhg.load)
            distance = max(abs(cost - best.bound), abs(cost - self._last_cost)) / best.loss
            self._last_cost = cost
            if not best.is_closed and not iterating.spent:
                self._make_plans(pdhg, distance, iterating)
        _log.info("%d iterations of PDHG leave a gap of %.2g", pdhg.iterations, best.gap)

    def _make_plans(self, pdhg: PDHG, distance: float, budget: Budget) -> None:
        """Each kind is tried ever more rarely, so that it takes only a share of the time."""
        best = self.best
        if pdhg.iterations >= self._next_rounding:
            self._next_rounding = (_SHORT_PAUSE if pdhg.shares_columns else 2) * pdhg.iterations
            self._round(pdhg)
        if best.wanted_gap > _NEAR and distance < self._next_top_up:
            self._next_top_up = distance / 2
            self._top_up(pdhg, distance)
        is_near = distance < max(_NEAR, min(best.wanted_gap / 3, _ROUGH))
        if (
            is_near
            and pdhg.iterations >= _CROSSOVER_PAUSE * self._crossed_at
            and not best.is_closed
        ):
            self._cross_over(pdhg, distance, budget)

    def _cross_over(self, pdhg: PDHG, distance: float, budget: Budget) -> None:
        """Unless it seems that the plan is optimal, and that only the bound lags."""
        best = self.best
        pdhg.widen()
        if self._crossed_at:
            pdhg.offer_fitted_prices()
            if best.gap > self._crossed_gap / 2 and not best.is_closed:
                crossover.cross_over(best, pdhg.flows, None, budget)
        elif best.gap > 2 * distance or distance < best.wanted_gap * 10:
            crossover.cross_over(best, pdhg.flows, pdhg.rises, budget)
        else:
            return
        self._crossed_at, self._crossed_gap = pdhg.iterations, best.gap

    def _round(self, pdhg: PDHG) -> None:
        best, start = self.best, CLOCK.working()
        self._follow(pdhg.load)
        if not best.is_closed:
            pdhg.offer_fitted_prices()
        if self._size >= LARGE and best.gap > _ROUGH and not best.is_finished:
            is_loaded = (pdhg.load > _RIPPLE) | (best.plan > 0)
            self._search_within(is_loaded, best.plan, _INNER_GAP * best.gap)
        self._rounding_seconds = CLOCK.working() - start

    def _follow(self, load: Floats) -> None:
        """Offer a greedy plan that prefers the loaded arcs. It is quick, and best for trees."""
        scaled = self._scaled
        discounted = scaled.cost / (_LEAST_FULLNESS + load / scaled.capacity)
        self.best.offer(completed(scaled, TwoPieceCost(discounted, 0 * load, scaled.capacity)))

    def _top_up(self, pdhg: PDHG, distance: float) -> None:
        if not self.best.is_closed:
            load = np.where(pdhg.load > min(_RIPPLE_FACTOR * distance, _RIPPLE), pdhg.load, 0.0)
            self.best.offer(topped_up(self._scaled, load))
