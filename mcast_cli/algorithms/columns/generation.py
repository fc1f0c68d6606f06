"""Column generation on three levels: near the trees in use, in a core, and on the whole network.

Trees are priced at a blend of the master's duals and the best so far, the *stability centre*
(Wentges 1997), since the master's own swing wildly. When the core has little more to give, arcs
that look good in the whole network widen it. Once they fail to help, an exact tree proves the
Lagrangian bound. A round costs a warm master and a few warm cut LPs.
"""

import logging
import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.columns.master import (
    Column,
    Lagrangian,
    Master,
    MasterSolution,
    packing_of,
)
from mcast_cli.algorithms.columns.pricing import FAINT, Pricing
from mcast_cli.algorithms.convex import SMALL_SIZE
from mcast_cli.algorithms.incumbent import Incumbent
from mcast_cli.graph.potentials import total_rise
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.objective import Objective, loss_of
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.plan import Certificate, Plan, Potentials, Route
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import NOISE, OPTIMALITY, SEARCH_GAP, SOLVER
from mcast_cli.reformulate.scaling import DEAREST, SCALED_OPTIMUM, Units

_log = logging.getLogger(__name__)


# The weight of the best duals in the blend, at each attempt to find a tree that helps.
_BLENDS, _LOCAL_BLENDS = (0.8, 0.8, 0.4, 0.0), (0.5, 0.0)

# A local move must gain this share of what the core may leave undone.
_LOCAL_GAIN = 0.02

# The core is left once it could close no more than this share of the gap.
_CORE_SHARE = 0.3

# Gaining less than this share of that margin, in so many rounds of either level, is a stall.
_STALL = 0.15
_CORE_PATIENCE, _WIDE_PATIENCE = 30, 3
_MOST_CORE_ROUNDS = 80

# An exact tree comes at least this close to its bound.
_WIDEST_GAP = 0.01

# Within this gap, exact trees that run out of time are not worth waiting for.
_HAIR = 0.002

# Low penalties keep the duals near the guide's: a resource's first is twice its dual and this much
# more. Few duals come near the steep one.
_FIRST_PENALTY, STEEP_PENALTY = SCALED_OPTIMUM / 500, SCALED_OPTIMUM

# The rest of the time is kept for making a plan of the trees found.
_SEARCH_SHARE = 0.95


# A search whose result is this far from its units is run again in better ones, a few times.
_MISFIT = 12.0
_MOST_RUNS = 12


def cheapest_packing(task: Task, relaxed: Outcome, plan: Plan | None) -> Outcome:
    """The best packing from this one on. `relaxed` is the optimum of (7) or (21), as a guide."""
    problem, budget, objective = task.problem, task.budget, Objective.of(task.problem)
    guide = relaxed.plan if relaxed.plan and relaxed.plan.rate > 0 else plan
    outcome = Outcome(bound=relaxed.bound, certificate=relaxed.certificate)
    # A packing that is as good as a proven relaxation needs no further proof.
    aim = objective.loss_at(relaxed.bound)
    loss = loss_of(problem, relaxed.plan) if relaxed.plan else aim
    aim = loss if relaxed.plan and loss - aim <= (OPTIMALITY - 2 * SEARCH_GAP) * abs(loss) else aim
    searching = budget.share(_SEARCH_SHARE)
    with suppress(OutOfTimeError):
        for _ in range(_MOST_RUNS):
            lagrangian = Lagrangian(problem, units := _units_of(problem, guide))
            start = _start_from(lagrangian, guide, relaxed.certificate, aim / units.cost)
            search = ColumnGeneration(lagrangian, start, task.gap, searching)
            with suppress(OutOfTimeError):  # the incumbent keeps the best so far
                search.run(plan)
                search.settle(budget)
            if search.best.proof:
                aim = search.best.bound * units.cost
                outcome = Outcome(bound=search.best.shown_bound)
            plan = guide = search.plan
            if plan is None or searching.spent or _units_fit(problem, units, plan):
                break
    cost = problem.network.total_cost(plan.load) if plan else None
    return replace(outcome, plan=plan, cost=cost)


def _units_of(problem: Problem, guide: Plan | None) -> Units:
    network, rate = problem.network, problem.rate
    if problem.utility:
        rate = guide.rate if guide and guide.rate > 0 else min(rate, 1.0)
    cost = max(network.total_cost(guide.load) if guide else 0.0, problem.utility_at(rate))
    return Units.suiting(problem, rate, cost or float(network.cost.max()) * rate)


def _units_fit(problem: Problem, units: Units, plan: Plan) -> bool:
    if plan.rate == 0 or not problem.network.total_cost(plan.load):
        return plan.rate < _MISFIT * units.rate
    ratios = np.divide(_units_of(problem, plan), units)
    return bool(((ratios > 1 / _MISFIT) & (ratios < _MISFIT)).all())


class Start(NamedTuple):
    """What is known beforehand, in the search's units."""

    load: Floats  # some fair plan, of any kind: good trees lie where it does
    duals: Floats
    penalty: Floats  # for each unit by which a resource is overloaded
    bound: float


def _start_from(
    lagrangian: Lagrangian, guide: Plan | None, proof: Certificate | None, bound: float
) -> Start:
    """Full and curved arcs start at what the guide's flows pay, or else at their marginal cost."""
    network, units, base = lagrangian.problem.network, lagrangian.units, lagrangian.base_price
    load = guide.load / units.rate if guide else np.zeros(len(base))
    room, is_curved = lagrangian.room[: len(base)], lagrangian.is_curved[: len(base)]
    price = network.marginal_costs(load * units.rate) / units.price
    if isinstance(proof, Potentials):
        price = total_rise(lagrangian.graph, proof.values) / units.price
    is_priced = (((load >= room * (1 - FAINT)) & (room < 1)) | is_curved) & (room > 0)
    duals = np.subtract(price, base, out=0 * load, where=is_priced & np.isfinite(price)).clip(0)
    paid = duals + np.where(is_curved, base, 0.0)
    duals, paid = map(lagrangian.resources.own, (duals, paid))
    return Start(np.where(load > FAINT, load, 0.0), duals, 2 * paid + _FIRST_PENALTY, bound)


class DualPoint(NamedTuple):
    duals: Floats
    price: Floats
    tree: Ints  # the cheapest known at these prices
    estimate: float  # the Lagrangian bound, if no tree is cheaper


class ColumnGeneration:
    """Every sink must be within reach. A bound's proof is its duals and their least tree price."""

    def __init__(self, lagrangian: Lagrangian, start: Start, gap: float, budget: Budget) -> None:
        objective = Objective.of(lagrangian.problem, lagrangian.units.cost)
        self.best: Incumbent[Plan, tuple[Floats, float]]
        self.best = Incumbent(objective, lagrangian.loss, gap, budget, start.bound)
        self._lagrangian, self._master = lagrangian, Master(lagrangian, start.penalty, start.load)
        self._pricing = Pricing(lagrangian, start.load > 0, budget)
        self._add(tree := self._pricing.first_tree(lagrangian.price(start.duals)))
        # The best duals for the core, and the best that the whole network has been tried at.
        self._centre = self._anchor = self._point(start.duals, tree)

    @property
    def plan(self) -> Plan | None:
        return self.best.plan if self.best.loss < math.inf else None

    def run(self, first: Plan | None = None, only_feasibility: bool = False) -> None:
        """With `only_feasibility`, arcs cost nothing, so a positive bound rules out every plan."""
        best, losses = self.best, []
        best.offer(first)
        for route in first.routes if first else ():
            self._add(route.arcs)
        if not best.is_closed and self._pricing.has_core:
            self._add(tree := self._pricing.core_tree(self._centre.price, careful=True))
            self._learn(tree)
        while not best.is_closed and (solved := self._search_core()) and not best.is_finished:
            losses.append(solved.loss)
            _log.info("the core gives %d trees; widening it", len(solved.mixture))
            if not self._search_network(solved, losses):
                return
            if only_feasibility and best.bound > solved.penalties / 2:
                return
            self._centre = self._anchor = max(self._centre, self._anchor, key=lambda p: p.estimate)

    def settle(self, budget: Budget) -> None:
        """Make the most of the trees at hand, if the search was stopped with arcs overloaded."""
        if not self.best.is_closed:
            self._master.set_least_penalty(STEEP_PENALTY)
            self._solve_master(budget)

    def _add(self, tree: Ints) -> None:
        self._master.add(Column.of_tree(tree))

    def _solve_master(self, budget: Budget) -> MasterSolution | None:
        if solved := self._master.solve(budget):
            lagrangian = self._lagrangian
            trees = [Route(weight, column.arcs) for weight, column in solved.mixture]
            self.best.offer(packing_of(lagrangian.problem, trees, lagrangian.units.rate))
        return solved

    def _search_core(self) -> MasterSolution | None:
        """Add trees of the core until they have little more to give. None if time ran out."""
        master, losses = self._master, []
        while solved := self._solve_master(self.best.budget):
            self._learn(*(column.arcs for _, column in solved.mixture))
            losses.append(solved.loss)
            if self.best.is_closed:
                return solved
            refined = master.refine(solved, self._margin(solved) / 4)
            are_low = self._penalties_are_low(solved)
            if are_low and master.raise_penalties(solved.overloaded, STEEP_PENALTY):
                continue
            if self._price_locally(solved):
                losses.pop()  # these rounds cost little, and do not count
                continue
            if self._is_near(solved):
                self._recheck(solved)
            priced = not self._is_near(solved) and self._price_core(solved)
            is_due = len(losses) >= _MOST_CORE_ROUNDS or not (priced or refined)
            if is_due or self._has_stalled(losses, _CORE_PATIENCE, solved):
                return solved
        return None

    def _search_network(self, solved: MasterSolution, losses: list[float]) -> bool:
        """Widen the core; failing that, prove; failing that, raise penalties. False if all fail."""
        old_bound = self.best.bound
        is_wider = self._pricing.has_core and self._widen(solved)
        if is_wider and not self._has_stalled(losses, _WIDE_PATIENCE, solved):
            return True
        has_gained = self._prove(solved, old_bound)
        if solved.penalties > 0 and (not has_gained or self._penalties_are_low(solved)):
            return self._master.raise_penalties(solved.overloaded, DEAREST)
        return has_gained

    def _price_locally(self, solved: MasterSolution) -> bool:
        """Give the master trees that improve it, if some lie a few moves from those in use."""
        price, in_use = self._lagrangian.price, [column.arcs for _, column in solved.mixture]
        own, least_gain = price(solved.duals), max(_LOCAL_GAIN * self._margin(solved), 10 * SOLVER)
        for weight in _LOCAL_BLENDS:
            blend = price(weight * self._centre.duals + (1 - weight) * solved.duals)
            trees = self._pricing.neighbours(blend, in_use, least_gain)
            good = [tree for tree in trees if own[tree].sum() < solved.worth[0] - least_gain / 2]
            self._master.add(*map(Column.of_tree, good))
            if good and self._master.has_new_columns:
                return True
        return False

    def _price_core(self, solved: MasterSolution) -> bool:
        """Give the master a tree that improves it, if the core seems to hold one."""
        for attempt, weight in enumerate(_BLENDS):
            duals = weight * self._centre.duals + (1 - weight) * solved.duals
            tree = self._cheap_tree(duals, solved, careful=attempt > 0)
            self._learn(tree)
            in_use = (column.arcs for _, column in solved.mixture)
            point = self._point(duals, tree, self._centre.tree, *in_use)
            self._centre = max(point, self._centre, key=lambda p: p.estimate)
            self._add(tree)
            price = self._lagrangian.price(solved.duals)[tree].sum()
            if self._master.has_new_columns and price < solved.worth[0] - SOLVER:
                return True
        return False

    def _cheap_tree(self, duals: Floats, solved: MasterSolution, careful: bool) -> Ints:
        """From the core or, if there is none, the cheapest, which also gives a bound."""
        if self._pricing.has_core:
            return self._pricing.core_tree(self._lagrangian.price(duals), careful)
        in_use = (column.arcs for _, column in solved.mixture)
        _, price, known, _ = self._point(duals, self._centre.tree, *in_use)
        tree, least, _ = self._pricing.exact_tree(price, known, self.best.wanted_gap / 4)
        self.best.raise_bound(self._lagrangian.bound(duals, least), (duals, least))
        return tree

    def _recheck(self, solved: MasterSolution) -> None:
        """Look carefully for the core's cheapest tree at the centre."""
        self._add(tree := self._cheap_tree(self._centre.duals, solved, careful=True))
        self._learn(tree)

    def _widen(self, solved: MasterSolution) -> bool:
        """Bring promising arcs into the core. True if that is worth a new round."""
        pricing, (duals, price, known, estimate) = self._pricing, self._centre
        trees, least_price = pricing.quick_trees(price, known)
        self.best.raise_bound(self._lagrangian.bound(duals, least_price), (duals, least_price))
        problem = self._lagrangian.problem
        if problem.size < SMALL_SIZE or not problem.network.cost.any():
            arcs = np.concatenate(trees)
        else:  # quick trees would swell the core with arcs of no use
            arcs = pricing.relaxed_arcs(price, self._allowed_gap(solved))
        if pricing.admit(arcs):
            self._recheck(solved)
        self._learn(*trees)
        self._add(self._centre.tree)
        return self._centre.estimate < estimate and not self._is_near(solved)

    def _prove(self, solved: MasterSolution, old_bound: float) -> bool:
        """Find the cheapest tree at the centre. False if going on is unlikely to pay."""
        best, (duals, price, known, estimate) = self.best, self._centre
        tree, least, is_late = self._pricing.exact_tree(price, known, self._allowed_gap(solved))
        best.raise_bound(self._lagrangian.bound(duals, least), (duals, least))
        self._pricing.admit(tree)
        self._learn(tree)
        self._add(tree)
        if is_late and best.is_within(max(_HAIR, best.wanted_gap)):
            return best.bound - old_bound > self._margin(solved) / 2
        has_learnt = self._centre.estimate < estimate or self._master.has_new_columns
        return has_learnt or best.bound > old_bound

    def _allowed_gap(self, solved: MasterSolution) -> float:
        """How far a tree may be from its bound, if that is to prove most of the estimate."""
        duals, price, known, estimate = self._centre
        wanted, paid = estimate - self._margin(solved) / 4, float(price[known].sum())
        gap = _WIDEST_GAP
        while gap > NOISE and self._lagrangian.bound(duals, paid * (1 - gap)) < wanted:
            gap /= 2
        return gap

    def _point(self, duals: Floats, *trees: Ints) -> DualPoint:
        price = self._lagrangian.price(duals)
        tree = min(trees, key=lambda tree: price[tree].sum())
        return DualPoint(duals, price, tree, self._lagrangian.bound(duals, price[tree].sum()))

    def _learn(self, *trees: Ints) -> None:
        """Lower the estimates, if one of these trees is cheaper than those known."""
        self._centre = self._point(self._centre.duals, self._centre.tree, *trees)
        self._anchor = self._point(self._anchor.duals, self._anchor.tree, *trees)

    def _margin(self, solved: MasterSolution) -> float:
        """What the core may leave undone for now."""
        gap = min(solved.loss - self.best.bound, abs(solved.loss))
        return max(_CORE_SHARE * gap, self.best.wanted_gap * abs(solved.loss) / 2)

    def _is_near(self, solved: MasterSolution) -> bool:
        return solved.loss - self._centre.estimate <= self._margin(solved)

    def _has_stalled(self, losses: list[float], rounds: int, solved: MasterSolution) -> bool:
        """Whether so many rounds have closed next to nothing of the gap."""
        if len(losses) <= rounds or solved.penalties > 0:
            return False
        return 0 <= losses[-1 - rounds] - losses[-1] < _STALL * self._margin(solved)

    def _penalties_are_low(self, solved: MasterSolution) -> bool:
        """Whether more trees are unlikely to end the overloads."""
        within_reach = solved.loss - self._centre.estimate
        return solved.penalties > 0 and (within_reach < solved.penalties or self._is_near(solved))
