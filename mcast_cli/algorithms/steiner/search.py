"""The cheapest tree from a source to its sinks, with a bound that proves it.

One dual ascent settles most networks. The others are shrunk by reduction tests and reduced-cost
fixing in turn. Then slack-prune, extended reductions, Dreyfus-Wagner and branch-and-cut take turns
by counted work: no one of them is best on all networks, and each gains from what the others find.
Exponential at worst.
"""

import logging
import math
from typing import Literal, NamedTuple

import numpy as np

from mcast_cli.algorithms.steiner.branching import branch_and_cut
from mcast_cli.algorithms.steiner.dreyfus_wagner import dreyfus_wagner, suits_dreyfus_wagner
from mcast_cli.algorithms.steiner.dual_ascent import Dual, arc_bounds, ascend, tree_within
from mcast_cli.algorithms.steiner.elimination import elimination
from mcast_cli.algorithms.steiner.instance import NO_ARCS, Instance, TreeIncumbent, Work, tidied
from mcast_cli.algorithms.steiner.reductions import reduced
from mcast_cli.algorithms.steiner.slack_prune import SlackPrune
from mcast_cli.graph.digraph import Digraph
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import SEARCH_GAP
from mcast_cli.reformulate.scaling import whole_costs

_log = logging.getLogger(__name__)


# Beyond this, floats cannot tell a sum of whole numbers from the next one with room to spare.
_GREATEST_WHOLE = 1e15

# Reduced-cost fixing ends after a round that leaves more than this share of the arcs.
_STALLED = 0.85

# Ascents in a round, for a directed and an undirected instance. Every other one is guided.
_ASCENTS = {False: 2, True: 4}
_MOST_ASCENDED = 200_000  # a large instance gets fewer: about this many arcs in all


# The exact searches start afresh once no more than this share of their arcs is left.
_RESTART = 0.8

# Tests run again once the size, or the room between the dual's bound and the cutoff, has fallen to
# this share. If the extended ones have gained little, the room must fall further.
_CHANGED, _MUCH_CHANGED = 0.9, 0.5

# Beyond this many sinks the dynamic programme seldom ends without a very good tree to beat.
_FEW_SINKS = 40

# On dense one-way costs it prunes less, and branch and cut goes first beyond this many.
_FEW_DIRECTED_SINKS = 12
# With at most so many neighbours, separators are small, which prunes subsets and slows the cuts.
_SPARSE = 5
# On sparse instances of more arcs than this, branch-and-cut's share of the work falls with size.
_EASY_FOR_CUTS = 800
# No share is above this. Slack-prune's starts at 2, and is a quarter of that after so many runs in
# vain.
_GREATEST_SHARE, _IDLE_RUNS = 8.0, 3
# A technique that promises less starts some turns late; a turn is this work, and this for each arc.
_TURN, _TURN_AN_ARC = 1e6, 200

_EXACT = ("Dreyfus-Wagner", "branch-and-cut")
Technique = Literal["slack-prune", "extended reductions", "Dreyfus-Wagner", "branch-and-cut"]


class FoundTree(NamedTuple):
    arcs: Ints  # in order
    cost: float
    bound: float  # on whole-number costs it equals `cost` only if no cheaper tree exists


def cheapest_tree(
    graph: Digraph,
    cost: Floats,
    source: int,
    sinks: Ints,
    budget: Budget,
    gap: float = SEARCH_GAP,
    floor: float = 0.0,
    start: Ints | None = None,
) -> FoundTree | None:
    """The best tree found within the budget, or None if some sink is out of reach.

    An arc of infinite cost is absent. The search stops once the tree is within the share `gap` of
    its bound. `floor` is a bound that is known already, and `start` a tree.
    """
    whole, objective = whole_costs(cost)
    first = Instance.of(graph, whole, source, sinks)
    if (tree := first.tree_by(whole)) is None:
        return None
    if whole[tree].sum() >= _GREATEST_WHOLE:
        objective = objective._replace(is_whole=False)
    best = TreeIncumbent(first, objective, gap, budget)
    best.offer(tree)
    best.offer_tree(first, start)
    best.raise_bound(objective.loss_at(floor))
    if not best.is_finished:
        ascent = ascend(first, budget=budget)
        best.offer_tree(first, tree_within(first, ascent))
        best.raise_bound(ascent.dual.bound)
        _log.info("dual ascent leaves a gap of %.2g on %d arcs", best.gap, first.size)
    if not best.is_finished:
        base = tidied(first, arc_bounds(first, ascent.dual) <= best.cutoff)
        if fixed := reduced_cost_fixing(base, best):
            _Portfolio(base, fixed, best).run()
    total = float(cost[best.plan].sum())
    bound = total if best.bound >= best.loss else min(best.bound * objective.unit, total)
    return FoundTree(np.sort(best.plan), total, bound)


class Fixed(NamedTuple):
    instance: Instance
    duals: list[Dual]  # the best first, which is for the instance's root


def reduced_cost_fixing(instance: Instance, best: TreeIncumbent) -> Fixed | None:
    """An instance that still has a cheapest tree, if that is within the cutoff; None if done."""
    while not best.is_finished:
        instance = reduced(instance, best.budget)
        if len(instance.sinks) == 0:
            best.offer_tree(instance, NO_ARCS)
            best.raise_bound(math.inf)
            break
        duals = _duals(instance, best)
        useful = np.ones(instance.size, dtype=np.bool_)
        for dual in duals:
            if best.is_finished:
                return None
            useful &= instance.either_way(arc_bounds(instance, dual) <= best.cutoff)
        if np.count_nonzero(useful) > _STALLED * instance.size:
            return Fixed(instance.rooted(duals[0].root), duals)
        instance = instance.keeping(useful)
    return None


def _duals(instance: Instance, best: TreeIncumbent) -> list[Dual]:
    duals, most = [], 1 + _MOST_ASCENDED // (instance.size + 1)
    for turn in range(min(_ASCENTS[instance.undirected], most)):
        rooted = instance.rotated(instance.size + turn)
        guide = best.guide_for(rooted) if turn % 2 else None
        ascent = ascend(rooted, guide, budget=best.budget, depths=suits_dreyfus_wagner(instance))
        duals.append(ascent.dual)
        if ascent.dual.bound <= best.cutoff:
            best.offer_tree(rooted, tree_within(rooted, ascent))
        best.raise_bound(ascent.dual.bound)
        if best.is_finished:
            break
    return sorted(duals, key=lambda dual: -dual.bound)


def _is_sparse(instance: Instance) -> bool:
    return instance.mean_neighbours <= _SPARSE


class _Portfolio:
    """The technique that has taken least work, for its share, goes next."""

    def __init__(self, base: Instance, fixed: Fixed, best: TreeIncumbent) -> None:
        self._best, self._fixed, self._idle_runs = best, fixed, 0
        self._works: dict[Technique, Work] = {"slack-prune": self._runs_of(SlackPrune(base, best))}
        self._searched_size: dict[Technique, int] = {}  # of the exact searches that have begun
        # All but the most promising begin as if they had had some turns.
        turn, sinks = _TURN + _TURN_AN_ARC * fixed.instance.size, len(fixed.instance.sinks)
        is_one_way = not fixed.instance.undirected and not _is_sparse(fixed.instance)
        cuts_lead = is_one_way and sinks > _FEW_DIRECTED_SINKS
        self._work: dict[Technique, float] = {
            "Dreyfus-Wagner": 0.0 if sinks <= _FEW_SINKS else 8 * turn,
            "slack-prune": turn if sinks <= _FEW_SINKS else 0.0,
            "extended reductions": 1.5 * turn,
            "branch-and-cut": 0.0 if cuts_lead else 3 * turn,
        }
        self._extension_due, self._fixing_due = (math.inf, math.inf), _CHANGED * self._room
        self._start_searches()

    def run(self) -> None:
        """Search until the best tree is proved, the budget is spent or no exact search is left."""
        best = self._best
        while not best.is_finished and any(exact in self._works for exact in _EXACT):
            loss, smaller, technique = best.loss, None, min(self._works, key=self._work.__getitem__)
            if technique in _EXACT:
                self._searched_size.setdefault(technique, self._fixed.instance.size)
            try:
                self._work[technique] += next(self._works[technique]) / self._share(technique)
            except StopIteration as stop:
                smaller = stop.value
                del self._works[technique]
            self._idle_runs *= best.loss == loss
            if smaller is None and self._room >= self._fixing_due:
                continue
            _log.info("%s leaves a gap of %.2g", technique, best.gap)
            if (fixed := reduced_cost_fixing(smaller or self._fixed.instance, best)) is None:
                return
            self._fixed = fixed
            self._fixing_due = _CHANGED * self._room
            if smaller is not None:
                self._searched_size.pop(technique, None)
            self._start_searches()

    def _start_searches(self) -> None:
        """Those that have not begun, or have begun on a much larger instance, start afresh."""
        instance, duals = self._fixed
        _log.info("reduced to %d arcs and %d sinks", instance.size, len(instance.sinks))
        for exact, size in list(self._searched_size.items()):
            if instance.size <= _RESTART * size:
                del self._searched_size[exact]
        if "branch-and-cut" not in self._searched_size:
            self._works["branch-and-cut"] = branch_and_cut(instance, self._best)
        if "Dreyfus-Wagner" not in self._searched_size and suits_dreyfus_wagner(instance):
            self._works["Dreyfus-Wagner"] = dreyfus_wagner(instance, duals, self._best)
        most_size, most_room = self._extension_due
        is_due = instance.undirected and (instance.size <= most_size or self._room <= most_room)
        if is_due and "extended reductions" not in self._works:
            self._works["extended reductions"] = self._extended_reductions()

    def _share(self, technique: Technique) -> float:
        instance = self._fixed.instance
        is_sparse = _is_sparse(instance)
        ease = _FEW_SINKS / len(instance.sinks)
        cuts = min(_EASY_FOR_CUTS / instance.size, 0.5) / 2
        shares: dict[Technique, float] = {
            "slack-prune": 2 / (1 + self._idle_runs / _IDLE_RUNS) ** 2,
            "extended reductions": min(2 / ease, _GREATEST_SHARE),
            "Dreyfus-Wagner": min(
                ease ** (2 if ease > 1 else 3) if is_sparse else (ease / 2) ** 3, _GREATEST_SHARE
            ),
            "branch-and-cut": min(cuts * max(ease**-5, 1.0), _GREATEST_SHARE) if is_sparse else 1.0,
        }
        return shares[technique]

    def _runs_of(self, heuristic: SlackPrune) -> Work:
        while True:
            self._idle_runs += 1
            yield heuristic.run(self._fixed.instance)

    def _extended_reductions(self) -> Work:
        (instance, duals), best = self._fixed, self._best
        size, room = instance.size, self._room
        smaller = yield from elimination(instance, best.budget, duals[0], best.cutoff)
        change = _CHANGED if smaller.size <= _CHANGED * size else _MUCH_CHANGED
        self._extension_due = (_CHANGED * size, change * room)
        return smaller if smaller.size < size else None

    @property
    def _room(self) -> float:
        return self._best.cutoff - self._fixed.duals[0].bound
