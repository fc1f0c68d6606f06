"""Branch-and-cut for trees on the directed cut relaxation (Koch and Martin 1998).

It branches on nodes first, and counts its work, so that it can take turns with other searches.
"""

import math

import numpy as np

from mcast_cli.algorithms.cutting_planes.branch_and_cut import WHOLE, BranchAndCut, is_whole
from mcast_cli.algorithms.cutting_planes.program import CutProgram, RelayFormulation
from mcast_cli.algorithms.steiner.dual_ascent import Dual, arc_bounds, ascend
from mcast_cli.algorithms.steiner.elimination import eliminated
from mcast_cli.algorithms.steiner.instance import Instance, TreeIncumbent, Work, noise
from mcast_cli.algorithms.steiner.slack_prune import descend
from mcast_cli.graph.cut_lists import Cuts, carried, joined, no_cuts, selected
from mcast_cli.graph.digraph import Digraph, marked
from mcast_cli.graph.separation import sparse_cuts
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.reformulate.scaling import cost_unit, scaled_costs
from mcast_cli.solvers.highs import STEEPEST_EDGE
from mcast_cli.solvers.safe_bounds import Bounded

# Cutting goes on while so many rounds close this share of the gap.
_ROUNDS, _WORTHWHILE = 3, 0.05


# Before the first branch, start afresh if no more than this share of the arcs is left; and
# before the last cuts are found, at this share.
_RESTART, _EARLY_RESTART = 0.7, 0.5

# One call of HiGHS takes about this many steps at most, and the first cuts have this many arcs.
_STEPS_A_SOLVE = 20_000_000
_FIRST_CUT_ROOM = 200_000

# What a solve costs besides its iterations: in steps, and in iterations' worth.
_OVERHEAD, _SETUP = 50_000, 100


# Slack-prune first runs after so many solves, and then whenever they have grown by this factor.
_FIRST_DESCENT, _DESCENT_PAUSE = 3.0, 1.4

_STRIDE = 3_000_000  # nodes that the separator visits between two looks at the clock


class _Restart(Exception):
    """Reduced-cost fixing has left this much smaller instance."""


def branch_and_cut(instance: Instance, best: TreeIncumbent) -> Work:
    search = TreeSearch(instance, best)
    program = search.program
    try:
        for _ in search.solves():
            steps, search.steps = search.steps, 0
            yield steps + _OVERHEAD + search.limit_iterations() * (program.iterations + _SETUP)
    except _Restart as restart:
        smaller: Instance = restart.args[0]
        return smaller
    return None


class TreeSearch(BranchAndCut[CutProgram]):
    best: TreeIncumbent

    def __init__(self, instance: Instance, best: TreeIncumbent) -> None:
        graph = instance.graph
        # One arc enters each sink, so the cheapest way in is paid for whichever it is.
        least = np.full(graph.node_count, np.inf)
        np.minimum.at(least, graph.head, instance.cost)
        least = np.where(marked(graph.node_count, instance.sinks) & (least < np.inf), least, 0.0)
        paid = instance.paid + float(least.sum())
        unit = cost_unit(best.loss - paid)
        cost = scaled_costs(instance.cost - least[graph.head], unit)
        capacity = (graph.head != instance.root).astype(float)
        model = RelayFormulation(graph, instance.root, cost, capacity, instance.sinks)
        program = CutProgram(model, instance.size, self._separate, unit)
        program.set_options(**STEEPEST_EDGE)
        super().__init__(program, best, paid)
        self._rounds = self._solutions = 0
        self._next_descent = _FIRST_DESCENT
        self._instance, self.steps = instance, 0
        self.program.add(ascend(instance, budget=best.budget, cut_room=_FIRST_CUT_ROOM).cuts)
        self.limit_iterations()

    def limit_iterations(self) -> int:
        """Keep the next solve short, and return the steps that a simplex iteration takes."""
        program = self.program
        steps = 1 + (program.row_count + program.column_count + len(program.cuts.arcs)) // 3
        program.set_options(simplex_iteration_limit=_STEPS_A_SOLVE // steps + _SETUP)
        return steps

    def find_plan(self, values: Floats) -> None:
        instance = self._instance
        by_arc, by_node = np.split(1 - values, [instance.size])
        for share in (by_arc, (by_arc + 3 * by_node[instance.graph.head]) / 4):
            self.best.offer_tree(instance, instance.tree_by(instance.cost * share))
        # Slack-prune on the solution's nodes is tried ever more rarely.
        self._solutions += 1
        if self._solutions >= self._next_descent and self.best.loss > self.best.bound:
            self._next_descent = _DESCENT_PAUSE * self._solutions
            is_used = (by_node < 1 - WHOLE) | instance.terminal
            if (guide := self.best.guide_for(instance)) is not None:
                is_used[instance.graph.head[guide]] = True
            support = instance.keeping(is_used[instance.graph.tail] & is_used[instance.graph.head])
            self.steps += descend(support, self.best, self._solutions, instance)[2]

    def priorities(self, values: Floats) -> Floats:
        """Busy nodes that are half used, or else arcs."""
        graph, (load, inflow) = self._instance.graph, np.split(values, [self._instance.size])
        if is_whole(inflow):
            return (np.minimum(values, 1 - values) >= WHOLE).astype(float)
        return np.append(0 * load, 1 + np.bincount(graph.tail, load, graph.node_count))

    def has_tailed_off(self, bounds: list[float], values: Floats, is_root: bool) -> bool:
        gain = bounds[-1] - bounds[-1 - _ROUNDS] if len(bounds) > _ROUNDS else math.inf
        has_stalled = gain < _WORTHWHILE * (self.best.cutoff - bounds[-1])
        return has_stalled and not is_whole(values[self._instance.size :])

    def before_branching(self, relaxed: Bounded, is_root: bool) -> Ints:
        useful = self._useful_arcs(relaxed, _RESTART if is_root else 0.0)
        return np.flatnonzero(~useful & (self.program.upper[: self._instance.size] > 0))

    def after_root_solve(self, relaxed: Bounded) -> None:
        self._useful_arcs(relaxed, _EARLY_RESTART)

    def _useful_arcs(self, relaxed: Bounded, restart_share: float) -> Bools:
        instance, best = self._instance, self.best
        # A column that must be 1 has paid already.
        extra = np.where(relaxed.values > 1 - WHOLE, 0.0, np.maximum(relaxed.reduced, 0))
        reduced = extra[: instance.size] + extra[instance.size :][instance.graph.head]
        dual = Dual(instance.root, relaxed.bound, reduced, np.empty((0, 0)))
        useful = arc_bounds(instance, dual) <= best.cutoff
        if instance.either_way(useful).mean() <= restart_share:
            if instance.undirected:
                raise _Restart(eliminated(instance, best.budget, dual, best.cutoff))
            raise _Restart(instance.keeping(useful))
        return useful

    def _separate(self, load: Floats, budget: Budget) -> Cuts:
        instance, self._rounds = self._instance, self._rounds + 1
        graph, root, sinks = instance.graph, instance.root, instance.sinks
        cuts, steps = deep_cuts(graph, load, root, sinks, self._rounds, budget)
        self.steps += steps
        return cuts


def deep_cuts(
    graph: Digraph, load: Floats, root: int, sinks: Ints, turn: int, budget: Budget
) -> tuple[Cuts, int]:
    """A separator for trees, and its steps. Each turn orders the sinks anew, for other cuts."""
    sinks = sinks[np.argsort(noise(len(sinks), turn), kind="stable")]
    found, done, steps = [no_cuts()], 0, 0
    while done < len(sinks) and not budget.spent:
        stride = sparse_cuts.stride(_STRIDE)
        cuts, done, visits = sparse_cuts(graph, load, root, sinks, done, stride)
        found.append(cuts)
        steps += visits * len(load) // graph.node_count
    cuts = joined(found)
    return selected(cuts, carried(cuts, load) < 1 - WHOLE), steps
