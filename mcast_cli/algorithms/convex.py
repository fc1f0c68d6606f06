"""Problems (21) and (27), with convex costs or an elastic rate: the frame that the solvers share.

It finds a fair plan at linear prices and takes units from it. Then each stage in turn closes in,
while a gap is left. The frame costs a few greedy plans and at most two linear problems.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.incumbent import Incumbent
from mcast_cli.algorithms.lagrangian import Prices, convex_bound
from mcast_cli.model.arrays import Floats
from mcast_cli.model.errors import InputError
from mcast_cli.model.objective import Objective, best_net, best_plan_along, loss_of
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.own_cost import own_costs
from mcast_cli.model.plan import Cut, Plan, Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.text import number
from mcast_cli.model.tolerances import FIT, LEAST_RATE, NOISE, OPTIMALITY, SEARCH_GAP
from mcast_cli.reformulate.linearisation import first_unit, linearised
from mcast_cli.reformulate.scaling import Units

_log = logging.getLogger(__name__)

# Arcs × sinks below which a problem is small. Loads are only as exact as the square root of the
# gap, so small problems aim at _FINE_GAP.
SMALL_SIZE = 10_000
_FINE_GAP = 1e-12


# The shares of capacity that a first plan tries to leave free, where a full arc costs infinitely.
_ROOMS = (0.5, 0.1, 1e-2, 1e-4, 1e-6, FIT / 2)

# A stage starts again in new units once the best plan has fallen or risen by these factors.
_FALLEN, _RISEN = 64, 8

# A first elastic rate is doubled for as long as that raises the best one by this factor.
_LEAST_GROWTH = 1.5

# An arc's profit is charged to the rate if its price would draw this many times the greatest load.
_FAR = 2.0


class ConvexIncumbent(Incumbent[Plan, Callable[[], Potentials | None]]):
    """In the problem's own units. As many as `copies` of the stream may share an arc."""

    def __init__(self, task: Task, copies: int = 1) -> None:
        problem, gap = task.problem, max(task.gap, OPTIMALITY / 2)
        super().__init__(Objective.of(problem), partial(loss_of, problem), gap, task.budget)
        self.task, self.problem, self.copies = task, problem, copies
        self.plan = Plan(0.0, np.zeros(problem.network.arc_count))
        if problem.utility:  # then sending nothing is a plan
            self.loss, self.bound = 0.0, -math.inf
        is_small = problem.size < SMALL_SIZE and not task.settings.gap
        self.aim = _FINE_GAP if is_small else task.gap  # the gap that a stage under way seeks

    @property
    def units(self) -> Units:
        return Units.suiting(self.problem, self.plan.rate, self.loss)

    def has_outgrown(self, units: Units) -> bool:
        """Whether the best plan has moved so far that a solver would do better in new units."""
        rate, cost = (new / old for new, old in zip(self.units, units, strict=True))
        return not (1 / _FALLEN < rate < _RISEN and cost > 1 / _FALLEN)

    def offer_shape(self, shape: Floats | None, flows: Floats | None = None) -> bool:
        """Offer a plan, given for a rate of 1, at its best rate. `flows` are as in `Plan`."""
        if shape is None:
            return False
        if (problem := self.problem).utility:
            return self.offer(replace(best_plan_along(problem, shape), flows=flows))
        load = np.minimum(shape * problem.rate, problem.network.usable_capacity())
        for own, arcs in own_costs(problem.network):
            # A plan that is free but for rounding could never meet its bound of 0.
            is_over = abs(load[arcs] - own.free_load) <= FIT * own.free_load
            load[arcs[is_over]] = np.minimum(load[arcs[is_over]], own.free_load)
        return self.offer(Plan(problem.rate, load, flows=flows))

    def offer_prices(self, prices: Prices[Potentials], rate: float) -> None:
        """Take the Lagrangian bound, which is made tightest for plans of about this rate."""
        problem, worth = self.problem, float(prices.worth.sum())
        trials = [(1.0, _FAR)]
        next_worth = problem.utility.slope(rate) if problem.utility else 0.0
        if 0 < next_worth < np.inf and worth > 0:
            # Where the utility is all but linear, prices that are a hair too low prove nothing.
            factors = [next_worth / worth * (1 + excess) for excess in (0.0, FIT, SEARCH_GAP)]
            trials += product(factors, (_FAR, 1 / NOISE))
        for factor, reach in trials:
            margin = factor * prices.total - problem.network.first_unit_costs
            far = reach * self.copies * rate
            bound = convex_bound(problem, factor * worth, margin, self.copies, far)
            self.raise_bound(bound, partial(lambda by: prices.evidence().times(by), factor))

    def claims(self, engine: str | None) -> Outcome:
        proof = self.proof() if self.proof else None
        return self.outcome(self.problem, self.plan, certificate=proof, engine=engine)


class LinearCase(NamedTuple):
    """How the same kind of plan is found with linear costs and a fixed rate."""

    solve: Callable[[Task], Outcome]
    fair_shape: Callable[[Problem], Floats | None]  # some plan's load for each unit of rate
    refute: Callable[[Problem], Outcome | None]  # the proof that the rate does not fit, if so
    copies: int = 1


# An engine's name, and a function that improves the incumbent until that meets its aim or outgrows
# its units. The function returns False if it declines the problem.
Stage = tuple[str, Callable[[ConvexIncumbent], bool]]


def convex_search(task: Task, linear: LinearCase, *stages: Stage) -> Outcome:
    if isinstance(best := first_incumbent(task, linear), Outcome):
        return best
    used = stages[-1][0]
    for name, improve in stages:
        while not best.is_finished and best.plan.rate > 0:
            units = best.units
            with suppress(OutOfTimeError):  # the incumbent keeps the best so far
                if improve(best):
                    used = name
                    _log.info("%s ends at a loss of %g, bound %g", name, best.loss, best.bound)
            if not best.has_outgrown(units):
                break
    return best.claims(used)


def first_incumbent(task: Task, linear: LinearCase) -> ConvexIncumbent | Outcome:
    """An incumbent with a fair plan, or the reason why the problem has no best one."""
    problem, best = task.problem, ConvexIncumbent(task, linear.copies)
    if problem.utility:
        if endless := unbounded(task, linear.solve):
            return endless
        with suppress(OutOfTimeError):
            _find_fair_rate(best, linear)
        return best
    if infeasible := linear.refute(problem):
        return infeasible
    if not best.offer_shape(_fair_shape(problem, problem.rate, linear)):
        raise InputError(
            "at this rate the costs are too large to compute. Lower the rate, or use other units.",
            problem.file,
        )
    return best


def _find_fair_rate(best: ConvexIncumbent, linear: LinearCase) -> None:
    """Start from the plan for the first unit, and double the rate while that pays."""
    problem, network = best.problem, best.problem.network
    best.offer_shape(linear.fair_shape(first_unit(problem)))
    has_room = (best.plan.load < network.capacity * (1 - FIT))[best.plan.load > 0].all()
    if best.plan.rate == 0 or (has_room and not network.convex_arcs):
        # This settles the problem if no rate pays, or if costs are linear and capacities ample.
        # A curve may start flat, and yet be too steep at the least rate that counts.
        first = linear.solve(best.task.subtask(first_unit(problem, LEAST_RATE / 2)))
        proof = first.certificate
        best.offer_shape(first.plan.load if first.plan else None)
        if isinstance(proof, Cut):
            best.raise_bound(0.0, partial(_entry_price, problem, proof))
        elif first.bound is not None:
            potentials = proof if isinstance(proof, Potentials) else None
            best.raise_bound(-best_net(problem, first.bound), lambda: potentials)
    while not best.is_finished and 0 < (rate := best.plan.rate) < problem.rate / 2:
        best.offer_shape(_fair_shape(problem, 2 * rate, linear))
        if best.plan.rate < _LEAST_GROWTH * rate:
            break


def _entry_price(problem: Problem, cut: Cut) -> Potentials | None:
    """Charges all that the first unit is worth for entering nodes that nothing can enter."""
    assert problem.utility is not None
    values = np.zeros((1, problem.network.node_count))
    values[0, cut.nodes] = problem.utility.slope(0.0)
    if not np.isfinite(values).all() or cut.failure is not None:
        return None
    return Potentials(values, np.intersect1d(cut.nodes, problem.sinks)[:1])


def _fair_shape(problem: Problem, rate: float, linear: LinearCase) -> Floats | None:
    """A plan at linear prices near the real ones, as far from any pole as is easy to find."""
    network = problem.network
    cost = np.minimum(network.marginal_costs(np.minimum(network.capacity, rate) / 2), 1e200)
    has_pole = any(function.infinite_at_capacity for function in network.convex_arcs)
    for room in _ROOMS if has_pole else _ROOMS[-1:]:
        shape = linear.fair_shape(linearised(problem, cost, network.usable_capacity(room), rate))
        if shape is not None:
            return shape
    return None


def unbounded(task: Task, solve_linear: Callable[[Task], Outcome]) -> Outcome | None:
    """Says so if some plan gains from every further unit of rate."""
    problem, network = task.problem, task.problem.network
    assert problem.utility is not None
    if problem.rate < math.inf:
        return None
    unlimited = network.capacity == math.inf
    cost = network.marginal_costs(np.where(unlimited, math.inf, 0.0))
    last_worth = problem.utility.slope(math.inf)
    # Only arcs that cost less than the last unit is worth can be in such a plan.
    usable = unlimited & ((cost == 0) | (cost < last_worth))
    last_unit = linearised(problem, np.where(usable, cost, 0.0), np.where(usable, np.inf, 0.0))
    price = solve_linear(task.subtask(last_unit)).cost if usable.any() else None
    if price is None or 0 < last_worth <= price * (1 + NOISE):
        return None
    return unbounded_at(problem, price)


def unbounded_at(problem: Problem, price: float) -> Outcome:
    """Why no rate is best, given a plan on unlimited arcs at this price for each unit."""
    assert problem.utility is not None
    if price == 0:
        cause = "Arcs of cost 0 and unlimited capacity reach every sink"
        way_out = "or give those arcs a cost or a capacity"
    else:
        worth = number(problem.utility.slope(math.inf))
        cause = f"Each unit of rate is worth {worth} and can be sent for {number(price)}"
        way_out = "give the arcs a capacity or a convex cost, or use a utility that flattens"
    return Outcome(unbounded=f"{cause}, so no rate is best. Limit it with --rate, {way_out}.")
