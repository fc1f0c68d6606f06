"""The extended tests keep the optimum, above all where many trees tie for it."""

import os
import random

import numpy as np
import pytest

from mcast_cli.algorithms.steiner.bottleneck import by_terminals, terminal_distances
from mcast_cli.algorithms.steiner.dual_ascent import ascend
from mcast_cli.algorithms.steiner.elimination import eliminated
from mcast_cli.algorithms.steiner.reductions import without_free_links
from mcast_cli.graph import jit
from mcast_cli.model.budget import Budget
from tests.references.steiner import COSTS, distances, instance_of, optimum, random_instance, tidy


def grid_with_holes(seed):
    """Each row and each column has its own length, so shortest paths tie everywhere."""
    draw = random.Random(seed)
    rows, columns, costs = draw.randint(3, 8), draw.randint(3, 8), draw.choice(COSTS)
    down, across = ([draw.choice(costs) for _ in range(count)] for count in (rows, columns))
    name = draw.sample(range(rows * columns), rows * columns)
    kept, links = draw.choice((0.6, 0.85, 1)), []
    for node in range(rows * columns):
        row, column = divmod(node, columns)
        if row and (column == 0 or draw.random() < kept):
            links.append((name[node], name[node - columns], down[row]))
        if column and draw.random() < kept + 0.1:
            links.append((name[node], name[node - 1], across[column]))
    arcs = links + [(head, tail, cost) for tail, head, cost in links]
    return instance_of(arcs, len(name), range(1, draw.randint(2, 7)))


def instances(count):
    for seed in range(count):
        for first in (grid_with_holes(seed), random_instance(seed, True, nodes=18, sinks=6)):
            if (least := optimum(first)) < np.inf:
                yield seed, first, least


@pytest.mark.parametrize("room", [1e-9, 3, np.inf])
def test_the_optimum_stays_and_trees_lead_back(both_modes, room):
    count = int(os.environ.get("MCAST_CASES", 150)) if jit._Mode.ahead else 6
    plain = extended = 0
    for seed, first, least in instances(count):
        before = without_free_links(tidy(first)).rotated(seed)
        after = eliminated(before, Budget(), ascend(before).dual, least + room)
        assert optimum(after) == pytest.approx(least), seed
        tree = after.tree_by(after.cost)
        lifted = first.tree_by(first.only(after.arcs_in(first, tree)))
        assert first.cost[lifted].sum() <= after.paid + after.cost[tree].sum() + 1e-9
        plain, extended = plain + eliminated(before, Budget()).size, extended + after.size
    assert extended < plain


def test_a_grid_is_peeled_to_the_path_between_two_corners():
    side = 12
    ends = [(n, n + 1) for n in range(side**2) if (n + 1) % side]
    ends += [(n, n + side) for n in range(side**2 - side)]
    arcs = [(*pair, 1) for one, other in ends for pair in ((one, other), (other, one))]
    left = eliminated(tidy(instance_of(arcs, side**2, [side**2 - 1])), Budget())
    assert left.cost.tolist() == [22, 22]


def test_distances_by_terminals_are_those_of_real_walks(both_modes):
    for _, first, _ in instances(10):
        instance = tidy(first)
        exact, terminals = distances(instance), np.flatnonzero(instance.terminal)
        for via in terminals:
            exact = np.minimum(exact, np.maximum(exact[:, [via]], exact[via]))
        known, nodes = terminal_distances(instance), range(len(exact))
        found = np.array([[by_terminals(known, u, v, np.inf) for v in nodes] for u in nodes])
        assert (found >= exact - 1e-9).all()
        among = np.ix_(terminals, terminals)
        assert found[among] == pytest.approx(exact[among])
