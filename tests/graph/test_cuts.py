"""Separation, dual ascent and the reductions, against enumeration and the one-piece LP."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from benchmarks.one_piece import one_piece
from mcast_cli.graph.chains import find_chains
from mcast_cli.graph.cut_lists import arc_prices, carried
from mcast_cli.graph.detours import replaceable_arcs
from mcast_cli.graph.digraph import graph_of, reachable
from mcast_cli.graph.dual_ascent import dual_ascent
from mcast_cli.graph.greatest_rates import entering
from mcast_cli.graph.separation import sparse_cuts, violated_cuts
from mcast_cli.model.budget import Budget
from tests.support import make_problem, random_problem

pytestmark = pytest.mark.usefixtures("both_modes")


def assert_are_cuts(graph, cuts):
    for sink, arcs in zip(cuts.sinks, np.split(cuts.arcs, cuts.start[1:-1]), strict=False):
        usable = ~np.isin(np.arange(len(graph.tail)), arcs)
        assert not reachable(graph, usable, np.array([0]))[sink]


def test_separation_finds_a_cut_for_exactly_the_starved_sinks():
    for seed in range(40):
        problem = random_problem(seed, 8, 26, 4, capacities=(0, 0.25, 0.5, 1))
        graph, load = graph_of(problem.network), problem.network.capacity
        cuts = violated_cuts(graph, load, 0, np.array(problem.sinks), 3)
        sides = [(number >> np.arange(8)) % 2 == 1 for number in range(2, 256, 2)]
        narrow = [side for side in sides if load[entering(graph, side)].sum() < 1]
        assert set(cuts.sinks) == {t for t in problem.sinks if any(side[t] for side in narrow)}
        assert (carried(cuts, load) < 1).all()
        assert_are_cuts(graph, cuts)
        sparse, done, _ = sparse_cuts(graph, load, 0, np.array(problem.sinks), 0, 10**6)
        assert (done, bool(len(sparse.sinks))) == (4, bool(len(cuts.sinks)))
        assert (carried(sparse, load) < 1).all()
        assert_are_cuts(graph, sparse)


def test_of_two_empty_cuts_the_one_with_fewer_arcs_is_found():
    problem = make_problem([("s", "a", 1), *[("a", "t", 1)] * 3], "s", ["t"])
    cuts, _, _ = sparse_cuts(graph_of(problem.network), np.zeros(4), 0, np.array([2]), 0, 10**6)
    assert cuts.arcs.tolist() == [0]


@pytest.mark.parametrize("capacities", [(1,), (0.4, 0.7, 1)])
@pytest.mark.parametrize("sinks", [1, 4])
def test_dual_ascent_gives_a_good_bound(capacities, sinks):
    shares = []
    for seed in range(25):
        problem = random_problem(seed, 10, 45, sinks, capacities=capacities)
        network, graph = problem.network, graph_of(problem.network)
        terminals = np.array(problem.sinks)
        cuts, rises = dual_ascent(graph, network.cost, network.capacity, 0, terminals, Budget())
        assert_are_cuts(graph, cuts)
        excess = np.maximum(arc_prices(cuts, rises, network.arc_count) - network.cost, 0)
        if 0 < (optimum := one_piece(problem)[0]) < np.inf:
            shares.append((rises.sum() - excess @ network.capacity) / optimum)
    assert max(shares) <= 1 + 1e-9
    assert np.mean(shares) > 0.95


def test_chains_and_dead_ends():
    links = ["sa", "ab", "bt", "ac", "cd", "te", "ef", "ft"]
    arcs = [(*ends, 1) for link in links for ends in (link, link[::-1])]
    network = make_problem(arcs, "s", ["t"]).network
    is_terminal = np.isin(network.nodes, ["s", "t"])
    chain_of, tails, _ = find_chains(graph_of(network), np.ones(len(arcs), bool), is_terminal)
    chains = [
        {network.arc_name(arc) for arc in np.flatnonzero(chain_of == chain)}
        for chain in range(len(tails))
    ]
    assert chains == [{"s → a", "a → b", "b → t"}, {"t → b", "b → a", "a → s"}]


def test_removing_all_replaceable_arcs_keeps_every_distance():
    def distances(network):
        graph = nx.MultiDiGraph()
        graph.add_weighted_edges_from(zip(network.tail, network.head, network.cost, strict=True))
        return dict(nx.all_pairs_dijkstra_path_length(graph))

    for seed in range(20):
        network = random_problem(seed, 8, 70, costs=(0, 1, 1, 2, 3, 5)).network
        gone = replaceable_arcs(graph_of(network), network.cost, np.ones(70, bool), 1000)
        rest = {name: getattr(network, name)[~gone] for name in ("tail", "head", "cost")}
        assert gone.any()
        assert distances(replace(network, **rest)) == distances(network)
