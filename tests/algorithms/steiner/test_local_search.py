import numpy as np
import pytest

from mcast_cli.algorithms.steiner.local_search import LocalSearch
from tests.references.steiner import instance_of, is_tree, optimum, random_instance


def improved(instance, tree, moves, turn=0):
    search = LocalSearch(instance.graph, instance.root, instance.sinks)
    return search.improved(tree, instance.cost, 1e-9, moves, turn)


def test_every_move_gives_a_cheaper_tree_and_most_runs_end_at_the_cheapest(both_modes):
    excess = []
    for seed in range(60):
        instance = random_instance(seed, seed % 3, nodes=16, sinks=6)
        if seed % 3 == 2:  # links whose two ways differ
            instance.cost[:] *= np.random.default_rng(seed).choice([1, 3], instance.size)
        search = LocalSearch(instance.graph, instance.root, instance.sinks)
        tree = np.sort(instance.tree_by(instance.cost.max() + 1 - instance.cost))
        while (better := search.improved(tree, instance.cost, 1e-9, 1, seed)).tolist() != [*tree]:
            assert is_tree(instance, better)
            assert instance.cost[better].sum() < instance.cost[tree].sum()
            tree = better
        excess.append(instance.cost[tree].sum() - optimum(instance))
    assert np.mean(np.abs(excess) < 1e-9) > 0.8


def test_a_fork_moves_where_no_one_path_gains():
    arcs = [(0, 1, 5), (1, 3, 5), (1, 4, 5), (0, 2, 4), (2, 3, 4), (2, 4, 4)]
    assert improved(instance_of(arcs, 5, [3, 4]), np.arange(3), 1).tolist() == [3, 4, 5]


@pytest.mark.parametrize(("back", "tree"), [(2, [2, 3]), (9, [0, 1])])
def test_a_subtree_is_turned_round_if_that_pays(back, tree):
    arcs = [(0, 1, 9), (1, 2, 1), (0, 2, 2), (2, 1, back)]
    assert improved(instance_of(arcs, 3, [1, 2]), np.arange(2), 5).tolist() == tree
