"""The pricing problem, a Steiner tree at the master's prices, in three ways of rising cost.

Local search on the trees in use gives many columns at once. Beyond it, duals make prices lopsided,
and the usual heuristics miss the cheapest tree by more than the whole gain of packing. The cut LP
does not, and on a *core* of a few hundred arcs it is solved again in milliseconds, as its cuts hold
at any prices. Where it is fractional, a dive fixes nodes in turn. Last, the whole network is
searched exactly, which is exponential at worst, but for few sinks quicker than the core.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from mcast_cli.algorithms.columns.master import Lagrangian
from mcast_cli.algorithms.convex import SMALL_SIZE
from mcast_cli.algorithms.cutting_planes.branch_and_cut import WHOLE
from mcast_cli.algorithms.cutting_planes.program import CutProgram, RelayFormulation
from mcast_cli.algorithms.first_order.search import cheapest_load
from mcast_cli.algorithms.steiner.branching import deep_cuts
from mcast_cli.algorithms.steiner.dual_ascent import ascend
from mcast_cli.algorithms.steiner.heuristic import quick_tree
from mcast_cli.algorithms.steiner.instance import Instance
from mcast_cli.algorithms.steiner.local_search import LocalSearch
from mcast_cli.algorithms.steiner.search import cheapest_tree
from mcast_cli.graph.chains import contract_chains
from mcast_cli.graph.cut_lists import Cuts
from mcast_cli.graph.digraph import marked
from mcast_cli.graph.dual_ascent import dual_ascent
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.outcome import Task
from mcast_cli.model.settings import Settings
from mcast_cli.reformulate.linearisation import linearised
from mcast_cli.reformulate.scaling import cost_unit, scaled_costs
from mcast_cli.solvers.highs import Solution

# Quick trees get these shares of the price off on the arcs of a good tree, or of the core.
_DISCOUNTS = (0.9, 0.5)
_NEARLY_FREE = 0.999

# The share of the remaining time that one search of the whole network may take.
_TIME_SHARE = 0.2

# A load below this share of the rate is no hint of where trees lie.
FAINT = 1e-3

# In the core, a cut is dropped after so many rounds with slack.
_IDLE_ROUNDS = 20

# Up to so many sinks, and arcs × sinks, exact trees take the core's place.
_FEW_SINKS, _MOST_EXACT_SIZE = 16, 200_000

# Local search makes a move for so many sinks, but at least so many moves. Few moves leave the trees
# unlike each other, which the master needs.
_SINKS_A_MOVE, _LEAST_MOVES = 10, 3
# It ends with so many new trees, or after so many in a row that it cannot improve.
_MOST_NEIGHBOURS, _MOST_IDLE = 20, 8
_STRIDE = 7919  # a prime, by which it goes round the trees and their nodes


class Pricing:
    """Every tree comes with its arcs in order."""

    def __init__(self, lagrangian: Lagrangian, in_core: Bools, budget: Budget) -> None:
        self._problem, self._budget = lagrangian.problem, budget
        graph, price = lagrangian.graph, lagrangian.base_price
        self._whole = Instance.of(graph, price, self._problem.source, lagrangian.sinks)
        self._in_core = in_core & np.isfinite(price)
        self._core: Core | None = None
        self._turns = 0
        # On a small problem, those two would not repay the time for loading their kernels.
        self._is_large = (size := self._problem.size) >= SMALL_SIZE
        is_narrow = len(lagrangian.sinks) <= _FEW_SINKS and size <= _MOST_EXACT_SIZE
        self.has_core = not (self._is_large and is_narrow)

    @cached_property
    def _local_search(self) -> LocalSearch:
        return LocalSearch(self._whole.graph, self._whole.root, self._whole.sinks)

    def admit(self, arcs: Ints) -> bool:
        """Make these arcs part of the core. False if they are already."""
        if self._in_core[arcs].all():
            return False
        self._in_core[arcs] = True
        self._core = None
        return True

    def first_tree(self, price: Floats) -> Ints:
        tree = self._quick_tree(price, self._in_core, _NEARLY_FREE)
        self.admit(tree)
        return tree

    def neighbours(self, price: Floats, trees: list[Ints], least_gain: float) -> Iterator[Ints]:
        """Trees that are a few moves from these, and cheaper."""
        moves, idle, found = max(len(self._whole.sinks) // _SINKS_A_MOVE, _LEAST_MOVES), 0, 0
        first = self._turns % max(len(trees), 1)
        for tree in [*trees[first:], *trees[:first]] if self._is_large else ():
            self._turns, idle = self._turns + _STRIDE, idle + 1
            better = self._local_search.improved(tree, price, least_gain, moves, self._turns)
            if price[better].sum() < price[tree].sum() - least_gain / 2:
                idle, found = 0, found + 1
                yield better
            if idle == _MOST_IDLE or found == _MOST_NEIGHBOURS or self._budget.spent:
                return

    def core_tree(self, price: Floats, careful: bool) -> Ints:
        self._core = self._core or Core(self._whole, self._in_core)
        return self._core.tree(price, self._budget, careful)

    def quick_trees(self, price: Floats, known: Ints) -> tuple[list[Ints], float]:
        """A few trees that may beat the known one in places, and a bound on every tree's price."""
        ascent = ascend(replace(self._whole, cost=price), known, budget=self._budget)
        trees = [self._quick_tree(price, ascent.dual.reduced == 0, _NEARLY_FREE)]
        trees += [self._quick_tree(price, known, discount) for discount in _DISCOUNTS]
        if (in_order_of_ascent := self._whole.tree_by(ascent.used_up)) is not None:
            trees.append(np.sort(in_order_of_ascent))
        return trees, ascent.dual.bound

    def relaxed_arcs(self, price: Floats, gap: float) -> Ints:
        """The arcs of the optimum of (7) at these prices, near which the best trees lie."""
        is_open, budget = np.isfinite(price), self._budget.share(_TIME_SHARE).silent()
        cost, capacity = np.where(is_open, price, 0.0), np.where(is_open, np.inf, 0.0)
        task = Task(linearised(self._problem, cost, capacity), Settings(gap=gap), budget)
        plan = cheapest_load(task).plan
        return np.flatnonzero(plan.load > FAINT if plan else [])

    def exact_tree(self, price: Floats, known: Ints, gap: float) -> tuple[Ints, float, bool]:
        """The best tree found, a bound on every tree's price, and whether time ran out."""
        whole, budget = self._whole, self._budget.share(_TIME_SHARE).silent()
        found = cheapest_tree(whole.graph, price, whole.root, whole.sinks, budget, gap, start=known)
        assert found is not None
        return found.arcs, found.bound, budget.spent

    def _quick_tree(self, price: Floats, favoured: Bools | Ints, discount: float) -> Ints:
        length = price.copy()
        length[favoured] *= 1 - discount
        tree = self._whole.tree_by(length)
        assert tree is not None
        return np.sort(tree)


class Core:
    """Some arcs that hold a tree. A chain of relays is one column."""

    def __init__(self, whole: Instance, chosen: Bools) -> None:
        usable = chosen & (whole.graph.head != whole.root)
        self._chains = chains = contract_chains(whole.graph, usable, whole.terminal)
        self._graph, self._source = chains.graph, int(chains.number[whole.root])
        self._sinks, self._ones = chains.number[whole.sinks], np.ones(len(chains.graph.tail))
        self._model = RelayFormulation(
            self._graph, self._source, self._ones, self._ones, self._sinks
        )
        self._program = CutProgram(self._model, len(self._ones), self._violated)
        self._program.patience, self._rounds = _IDLE_ROUNDS, 0

    def tree(self, price: Floats, budget: Budget, careful: bool) -> Ints:
        """A tree that is nearly always the cheapest in the core, with its arcs in order."""
        program, length = self._program, self._chains.total(price)
        unit = cost_unit(float(length[self._tree_by(length)].sum()))
        program.set_costs(self._model.loads, scaled_costs(length, unit))
        if len(program.cuts.sinks) == 0:
            cuts, _ = dual_ascent(
                self._graph, length, self._ones, self._source, self._sinks, budget
            )
            program.add(cuts)
        load = self._dive(budget, careful)
        unpaid = np.where(load > 1 - WHOLE, 0.0, (length + unit * WHOLE) * (1 - load))
        return self._chains.arcs[marked(len(length), self._tree_by(unpaid))[self._chains.chain_of]]

    def _tree_by(self, length: Floats) -> Ints:
        tree = quick_tree(self._graph, length, self._source, self._sinks)
        assert tree is not None
        return tree

    def _dive(self, budget: Budget, careful: bool) -> Floats:
        """Take in the busiest half-used node, until none is left.

        A careful dive also tries to do without that node, and goes the cheaper way.
        """
        program, inflows, load, fixed = self._program, self._model.inflows, 0 * self._ones, []
        relaxed = self._relax(budget)
        while relaxed is not None:
            load, use = program.load(relaxed), relaxed.values[inflows]
            if not (undecided := (use > WHOLE) & (use < 1 - WHOLE)).any():
                break
            traffic = use + np.bincount(self._graph.tail, load, len(use))
            fixed.append(column := inflows[np.argmax(undecided * traffic, keepdims=True)])
            program.set_bounds(column, 0.0, 0.0)
            without = self._relax(budget) if careful else None
            program.set_bounds(column, 1.0, 1.0)
            relaxed = self._relax(budget)
            if without and (relaxed is None or without.objective < relaxed.objective):
                program.set_bounds(column, 0.0, 0.0)
                relaxed = without
        program.set_bounds(np.unique(np.array(fixed, dtype=np.int64)), 0.0, 1.0)
        return load

    def _relax(self, budget: Budget) -> Solution | None:
        """None if the fixed nodes allow no tree, or time ran out."""
        while (solution := self._program.optimum(budget)) and self._program.separate(
            solution, budget
        ):
            pass
        return solution

    def _violated(self, load: Floats, budget: Budget) -> Cuts:
        self._rounds += 1
        return deep_cuts(self._graph, load, self._source, self._sinks, self._rounds, budget)[0]
