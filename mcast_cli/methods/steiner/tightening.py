"""Alternates dual ascent, which rules out arcs, with the reductions that this opens up."""

import math
from typing import NamedTuple

import numpy as np

from mcast_cli.methods.steiner.ascent import Ascent, Dual, arc_bounds, ascend
from mcast_cli.methods.steiner.heuristic import respanned
from mcast_cli.methods.steiner.incumbent import Incumbent
from mcast_cli.methods.steiner.instance import NO_ARCS, Instance
from mcast_cli.methods.steiner.reductions import reduced
from mcast_cli.methods.steiner.subsets import suits_subsets
from mcast_cli.model.arrays import Ints

# A round that leaves more than this share of the arcs is the last.
_STALLED = 0.85

# Ascents in a round, for a directed and an undirected instance. Every other one is guided.
_ASCENTS = {False: 2, True: 4}
_MOST_ASCENDED = 200_000  # a large instance gets fewer: about this many arcs in all


class Tight(NamedTuple):
    instance: Instance
    duals: list[Dual]  # the best first, which is for the instance's root


def tightened(instance: Instance, best: Incumbent) -> Tight | None:
    """An instance that still has a cheapest tree, if that is within the cutoff; None if done."""
    while not best.finished:
        instance = reduced(instance, best.budget)
        if len(instance.sinks) == 0:
            best.offer(instance, NO_ARCS)
            best.prove(math.inf)
            break
        duals = _duals(instance, best)
        useful = np.ones(instance.size, dtype=np.bool_)
        for dual in duals:
            if best.finished:
                return None
            useful &= instance.either_way(arc_bounds(instance, dual) <= best.cutoff)
        if np.count_nonzero(useful) > _STALLED * instance.size:
            return Tight(instance.rooted(duals[0].root), duals)
        instance = instance.keeping(useful)
    return None


def tree_within(instance: Instance, ascent: Ascent) -> Ints | None:
    """A tree on the arcs whose cost the ascent has used up."""
    tree = instance.tree_by(np.where(ascent.dual.reduced == 0, instance.cost, np.inf))
    if tree is None or instance.paid + instance.cost[tree].sum() <= ascent.dual.bound:
        return tree
    order = instance.cost if instance.undirected else ascent.used_up
    return respanned(instance.graph, instance.cost, order, instance.root, instance.sinks, tree)


def _duals(instance: Instance, best: Incumbent) -> list[Dual]:
    duals = []
    for turn in range(
        min(_ASCENTS[instance.undirected], 1 + _MOST_ASCENDED // (instance.size + 1))
    ):
        rooted = instance.rotated(instance.size + turn)
        guide = best.likeness(rooted) if turn % 2 else None
        ascent = ascend(rooted, guide, budget=best.budget, depths=suits_subsets(instance))
        duals.append(ascent.dual)
        if ascent.dual.bound <= best.cutoff:
            best.offer(rooted, tree_within(rooted, ascent))
        best.prove(ascent.dual.bound)
        if best.finished:
            break
    return sorted(duals, key=lambda dual: -dual.bound)
