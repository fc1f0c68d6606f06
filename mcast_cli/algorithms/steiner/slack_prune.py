"""Slack-prune and recombination (Polzin and Vahdati Daneshmand 2001): good trees, and no proof.

A run drops the arcs that dual ascent likes least, reduces what is left, and repeats. Each round
keeps a fixed share of the arcs, so a run costs a few ascents on the whole instance.
"""

import itertools
import math

import numpy as np

from mcast_cli.algorithms.steiner.dual_ascent import Dual, arc_bounds, ascend, tree_within
from mcast_cli.algorithms.steiner.instance import NO_ARCS, Instance, TreeIncumbent
from mcast_cli.algorithms.steiner.reductions import reduced
from mcast_cli.graph.digraph import marked
from mcast_cli.model.arrays import Bools, Ints

# Of the arcs outside its tree, slack-prune keeps one of these shares from round to round. Every
# third run recombines so many of the best trees instead.
_SHARES, _COMBINED = (0.5, 0.7, 0.6, 0.8, 0.65), 5
# The work of one of its rounds.
_STEPS_A_ROUND, _STEPS_AN_ARC = 250_000, 300


class SlackPrune:
    """Finds good trees by dropping the arcs that dual ascent likes least, and reducing the rest.

    It remembers its trees as sets of nodes of an instance from which all later ones derive.
    """

    def __init__(self, base: Instance, best: TreeIncumbent) -> None:
        self._base, self._best = base, best
        self._turns = itertools.count()
        self._found: list[tuple[float, Bools]] = []

    def run(self, instance: Instance) -> int:
        """Offer a tree, and return the steps taken."""
        base, turn = self._base, next(self._turns)
        combines = turn % 3 == 2
        if combines:
            self._found.sort(key=lambda found: found[0])
            nodes = np.any([nodes for _, nodes in self._found], axis=0)
            instance = base.keeping(nodes[base.graph.tail] & nodes[base.graph.head])
            del self._found[_COMBINED:]
        cost, arcs, steps = descend(instance, self._best, turn, base)
        nodes = base.terminal.copy()
        nodes[base.graph.tail[arcs]] = nodes[base.graph.head[arcs]] = True
        if all(cost != other for other, _ in self._found) or not combines:
            self._found.insert(0, (cost, nodes))
        return steps


def descend(
    instance: Instance, best: TreeIncumbent, turn: int, base: Instance
) -> tuple[float, Ints, int]:
    """Offer trees of ever smaller instances. Gives the best one's cost and arcs in `base`, from
    which the instance derives, and the steps taken."""
    least, arcs, steps = math.inf, NO_ARCS, 0
    while not best.is_finished:
        steps += _STEPS_A_ROUND + _STEPS_AN_ARC * instance.size
        instance = reduced(instance, best.budget).rotated(turn + instance.size)
        ascent = ascend(instance, budget=best.budget)
        if (tree := tree_within(instance, ascent)) is None:
            break
        best.offer_tree(instance, tree)
        if (cost := instance.paid + float(instance.cost[tree].sum())) < least:
            least, arcs = cost, instance.arcs_in(base, tree)
        if cost <= ascent.dual.bound or len(tree) * (1 + instance.undirected) == instance.size:
            break
        instance = instance.keeping(_least_slack(instance, ascent.dual, tree, turn))
    return least, arcs, steps


def _least_slack(instance: Instance, dual: Dual, tree: Ints, turn: int) -> Bools:
    # Noise breaks ties, and makes each run differ even where the root cannot.
    noise = instance.noise(turn)
    shaken = dual.reduced * (1 + noise / 4) + noise * instance.cost * 1e-3
    excess = arc_bounds(instance, dual._replace(bound=0.0, reduced=shaken))
    excess[tree] = -1.0
    width = 1 + instance.undirected
    order = np.argsort(excess.reshape(-1, width).min(axis=1), kind="stable")
    count = len(tree) + int(_SHARES[turn % len(_SHARES)] * (len(order) - len(tree)))
    return marked(instance.size, order[:count] * width)
