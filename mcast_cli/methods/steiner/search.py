"""The cheapest tree from a source to its sinks, with a bound that proves it."""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.digraph import Digraph
from mcast_cli.methods.grain import grain_of
from mcast_cli.methods.steiner.ascent import arc_bounds, ascend
from mcast_cli.methods.steiner.incumbent import Incumbent
from mcast_cli.methods.steiner.instance import Instance, tidied
from mcast_cli.methods.steiner.portfolio import Portfolio
from mcast_cli.methods.steiner.tightening import tightened, tree_within
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import SEARCH_GAP


class TreeSearch(NamedTuple):
    arcs: Ints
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
) -> TreeSearch | None:
    """The best tree found within the budget, or None if some sink is out of reach.

    An arc of infinite cost is absent. The search stops once the tree is within the share `gap` of
    its bound. `floor` is a bound that is known already, and `start` a tree.
    """
    grain = grain_of(cost)
    unit = grain or 1.0
    terminal = np.zeros(graph.node_count, dtype=np.bool_)
    terminal[sinks] = terminal[source] = True
    first = Instance(graph, np.rint(cost / unit) if grain else cost, terminal, int(source))
    tree = first.tree_by(first.cost)
    if tree is None:
        return None
    best = Incumbent(first, tree, grain is not None, gap, budget.scaled(unit))
    best.offer(first, start)
    best.prove(floor / unit)
    _search(first, best)
    total = float(cost[best.arcs].sum())
    bound = total if best.bound >= best.cost else min(best.bound * unit, total)
    return TreeSearch(np.sort(best.arcs), total, bound)


def _search(first: Instance, best: Incumbent) -> None:
    """One ascent settles most networks. The others are tightened, and then searched."""
    if best.finished:
        return
    ascent = ascend(first, budget=best.budget)
    best.offer(first, tree_within(first, ascent))
    best.prove(ascent.dual.bound)
    if best.finished:
        return
    base = tidied(first, arc_bounds(first, ascent.dual) <= best.cutoff)
    tight = tightened(base, best)
    if tight is not None:
        Portfolio(base, tight, best).run()
