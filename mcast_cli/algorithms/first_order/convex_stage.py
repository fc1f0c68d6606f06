"""The stage of a convex search that runs PDHG, and makes plans of its flows.

It needs no crossover: a few thousand iterations leave flows that are conserved to seven digits, and
making them exact costs less than the gap allows. If PDHG stalls, the next stage takes over.
"""

import logging
import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mcast_cli.algorithms.convex import SMALL_SIZE, ConvexIncumbent
from mcast_cli.algorithms.first_order.curved_pdhg import CurvedPDHG
from mcast_cli.algorithms.first_order.search import cheapest_load
from mcast_cli.algorithms.greedy import completed
from mcast_cli.algorithms.interior_point.cholesky import eliminate
from mcast_cli.algorithms.lagrangian import prices_of
from mcast_cli.graph.conservation import conserved
from mcast_cli.graph.digraph import graph_of
from mcast_cli.graph.lanes import WIDTH
from mcast_cli.graph.min_cost_flow import TwoPieceCost
from mcast_cli.graph.sink_flows import sink_flows
from mcast_cli.model.arrays import Floats
from mcast_cli.model.objective import loss_of
from mcast_cli.model.plan import Plan, Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import NOISE, OPTIMALITY, SEARCH_GAP
from mcast_cli.reformulate.curved_chains import CurvedChains
from mcast_cli.reformulate.linearisation import Pieces, linearised
from mcast_cli.reformulate.scaling import ScaledProblem, Units

_log = logging.getLogger(__name__)

# In arcs × sinks. Each takes about 60 bytes.
_MOST_SIZE = 15_000_000

# PDHG gets so many iterations for each operation that a factorisation spends on an arc and sink,
# which is about half the interior-point method's time. But it gets at least these.
_PATIENCE, _LEAST_ITERATIONS = 1.0, 8000

# An elastic rate may rise to so many times the best plan's. The search starts again once that plan
# leaves these shares of the range.
_HEADROOM, _LOW, _HIGH = 2.0, 0.125, 0.9

# Flows within so many times the wanted gap of the bound are made a plan after every run. Else
# they are after so many iterations, and then whenever those have grown by this factor.
_NEAR, _FIRST_PLAN, _PAUSE = 5, 200, 1.5

# Single precision resolves flows to about this.
_RESOLUTION = 1e-6


def improve_by_pdhg(best: ConvexIncumbent) -> bool:
    """A convex stage for one flow a sink. It leaves small problems to more exact methods."""
    problem, units = best.problem, best.units
    if problem.size < SMALL_SIZE:
        return False
    # In single precision, the last digit of the proof can take as long as all the others.
    best.wanted_gap = max(best.wanted_gap, OPTIMALITY - SEARCH_GAP)
    pieces = Pieces.apply(problem)
    if pieces.problem.is_linear:
        _solve_linear(best, pieces)
        return True
    if pieces.problem.size > _MOST_SIZE or pieces.has_kinks:
        return False
    done, patience = 0, cache(partial(_patience, problem))

    def goes_on() -> bool:
        is_patient = done < _LEAST_ITERATIONS or done < patience()
        return is_patient and not best.is_finished and not best.has_outgrown(units)

    while goes_on():
        search = _Search(best)
        with np.errstate(all="ignore"):  # a plan or a bound that is not finite is refused
            while goes_on() and search.is_in_range:
                done += search.advance()
        _log.info("%d iterations of PDHG", search.method.iterations)
    return True


def _solve_linear(best: ConvexIncumbent, pieces: Pieces) -> None:
    """Straight pieces at a fixed rate are problem (7), where a crossover finds a vertex."""
    problem = best.problem
    found = cheapest_load(replace(best.task, problem=pieces.problem))
    best.offer_shape(pieces.undo(found.plan.load) / problem.rate if found.plan else None)
    if isinstance(proof := found.certificate, Potentials):
        best.offer_prices(prices_of(problem, graph_of(problem.network), proof), problem.rate)


def _patience(problem: Problem) -> float:
    sinks = len(problem.sinks)
    work = eliminate(graph_of(problem.network), problem.source, sinks).work
    return _PATIENCE * work / (problem.network.arc_count * math.ceil(sinks / WIDTH) * WIDTH)


class _Search:
    def __init__(self, best: ConvexIncumbent) -> None:
        self._best, self._graph = best, graph_of(best.problem.network)
        problem, load = best.problem, best.plan.load
        self._most_rate = min(problem.rate, _HEADROOM * best.plan.rate)
        curved = CurvedChains(problem, Units(self._most_rate, best.units.cost))
        self.method = CurvedPDHG(curved, problem.network.total_cost(load) / load.sum())
        self._next_plan, self._next_top_up = float(_FIRST_PLAN), 0.0

    @property
    def is_in_range(self) -> bool:
        share = self._best.plan.rate / self._most_rate
        return share > _LOW and (share < _HIGH or self._most_rate == self._best.problem.rate)

    def advance(self) -> int:
        """Do one run, and return its iterations."""
        best, method, before = self._best, self.method, self.method.iterations
        method.run(best.budget)
        best.offer_prices(method.prices, method.estimate.rate)
        if loss_of(best.problem, method.estimate) < best.bound:  # so the flows plainly fall short
            method.favour_conservation()
        is_near = self._is_within(_NEAR * best.wanted_gap)
        if is_near or method.iterations >= self._next_plan or best.budget.spent:
            self._next_plan = _PAUSE * method.iterations
            self._make_plans()
        return method.iterations - before

    def _make_plans(self) -> None:
        best, method, problem = self._best, self.method, self._best.problem
        if (flows := self._exact_flows()) is None:
            return
        shape, capacity = flows.max(axis=0), problem.network.usable_capacity()
        fits = (shape * method.estimate.rate <= capacity * (1 + NOISE)).all()
        if fits or problem.utility:  # an elastic rate gives way to the capacities
            best.offer_shape(shape, flows)
        may_gain = not fits or any(function.corners for function in problem.network.convex_arcs)
        is_due = method.iterations >= self._next_top_up and not best.is_finished
        if may_gain and is_due and self._is_within(best.wanted_gap / 2):
            self._next_top_up = _PAUSE * method.iterations
            if (load := self._topped_up(shape)) is not None:
                best.offer_shape(load, np.array(list(sink_flows(problem, Plan(1.0, load)))))

    def _is_within(self, gap: float) -> bool:
        """Whether the iterate would be so near the bound, if it were a plan."""
        loss = loss_of(self._best.problem, self.method.estimate)
        return abs(loss - self._best.bound) < gap * abs(self._best.loss)

    def _exact_flows(self) -> Floats | None:
        problem = self._best.problem
        flows = np.empty((len(problem.sinks), problem.network.arc_count))
        for position, sink in enumerate(problem.sinks):
            flow = conserved(self._graph, self.method.flow(position), problem.source, sink)
            if flow is None:
                return None
            flows[position] = flow
        return flows

    def _topped_up(self, shape: Floats) -> Floats | None:
        """Exact flows can lie a hair beyond a capacity or a corner. Buy that hair elsewhere."""
        problem, estimate = self._best.problem, self.method.estimate
        capacity = problem.network.usable_capacity() / estimate.rate
        load = np.minimum(estimate.load / estimate.rate, (shape > 0) * (shape + _RESOLUTION))
        # The slope a little further on, as some curves start flat.
        cost = problem.network.marginal_costs((load + _RESOLUTION) * estimate.rate)
        scaled = ScaledProblem.apply(linearised(problem, np.minimum(cost, 1e200), capacity))
        return completed(scaled, TwoPieceCost(scaled.cost, np.minimum(load, capacity), capacity))
