"""Each reduction keeps the optimum, and its trees lead back to trees of the same cost."""

import itertools
import random

import numpy as np
import pytest

from mcast_cli.algorithms.steiner import elimination
from mcast_cli.algorithms.steiner.elimination import eliminated
from mcast_cli.algorithms.steiner.reductions import (
    bypassed,
    contracted,
    forced_arcs,
    plain_relays,
    reduced,
    short_links,
    without_free_links,
)
from mcast_cli.model.budget import Budget
from tests.references.steiner import instance_of, optimum, random_instance, tidy

DIRECTED = {
    "relays": lambda instance: bypassed(instance, plain_relays(instance)),
    "forced arcs": lambda instance: contracted(instance, forced_arcs(instance)),
    "all": lambda instance: reduced(instance, Budget()),
}
UNDIRECTED = {
    "relays": DIRECTED["relays"],
    "elimination": lambda instance: eliminated(without_free_links(instance), Budget()),
    "short links": lambda instance: contracted(instance, short_links(instance)),
    "all": DIRECTED["all"],
}


@pytest.mark.parametrize(
    ("undirected", "name"),
    [*((False, name) for name in DIRECTED), *((True, name) for name in UNDIRECTED)],
)
def test_the_optimum_stays(both_modes, undirected, name):
    shrunk = 0
    for seed in range(80):
        first = random_instance(seed, undirected, nodes=13, sinks=5)
        before = tidy(first)
        assert before.undirected == undirected
        after = (UNDIRECTED if undirected else DIRECTED)[name](before)
        shrunk += after.graph.node_count < before.graph.node_count or after.size < before.size
        assert optimum(after) == pytest.approx(optimum(first)), seed
        tree = after.tree_by(after.cost)
        lifted = first.tree_by(first.only(after.arcs_in(first, tree)))
        assert first.cost[lifted].sum() <= after.paid + after.cost[tree].sum() + 1e-9
    assert shrunk > 20


def test_terminals_distances_thin_a_dense_network_where_searches_end_too_soon(
    both_modes, monkeypatch
):
    monkeypatch.setattr(elimination, "_REACH", 1)
    for seed in range(40):
        draw = random.Random(seed)
        links = [(*ends, draw.randint(1, 9)) for ends in itertools.combinations(range(12), 2)]
        arcs = [*links, *((head, tail, cost) for tail, head, cost in links)]
        before = tidy(instance_of(arcs, 12, draw.sample(range(1, 12), 4)))
        after = eliminated(before, Budget())
        assert after.size < 0.7 * before.size
        assert optimum(after) == optimum(before), seed


def test_neighbours_count_once_whichever_way_their_arcs_run():
    ring = [(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 0, 1)]
    assert instance_of(ring, 4, [3]).mean_neighbours == 2
    assert instance_of([*ring, (1, 0, 5), (1, 2, 7)], 4, [3]).mean_neighbours == 2


def test_links_are_found_in_any_order_and_only_at_equal_costs():
    arcs = [(0, 1, 1), (1, 2, 2), (3, 2, 4), (2, 3, 4), (2, 1, 2)]
    assert tidy(instance_of(arcs, 4, [3])).undirected
    assert not tidy(instance_of([*arcs[:4], (2, 1, 3)], 4, [3])).undirected
    assert not tidy(instance_of([*arcs[:4], (2, 1, np.inf)], 4, [3])).undirected
