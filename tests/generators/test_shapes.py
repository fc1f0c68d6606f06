"""The files of `mcast generate`, held to closed forms and to networkx's generators."""

import math
import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from mcast_cli import api
from mcast_cli.formats.loading import parse_problem
from mcast_cli.generators import radio, regular
from mcast_cli.generators.assembly import network_file
from mcast_cli.generators.choices import Choices, Spread
from mcast_cli.generators.waxman import waxman
from mcast_cli.model.broadcasts import stated_broadcasts


def read_back(shape, **choices):
    problem = parse_problem(network_file(shape, Choices(sinks=math.inf, **choices)), "generated")
    assert not problem.notices
    return problem


def graph_of(network):
    return nx.Graph(zip(network.tail.tolist(), network.head.tolist(), strict=True))


def pairs(edges):
    return sorted(map(sorted, edges))


@pytest.mark.parametrize(("n", "k"), [(1, 1), (3, 1), (4, 4), (6, 3), (30, 29), (50, 48)])
def test_a_combination_network_has_a_sink_for_each_subset(n, k):
    problem = read_back(regular.combination(n, k))
    network, count = problem.network, math.comb(n, k)
    assert network.size == (1 + n + count, n + k * count, 0)
    relays = set(network.head[network.tail == problem.source].tolist())
    heard = {frozenset(network.tail[network.head == sink].tolist()) for sink in problem.sinks}
    assert len(relays) == n
    assert len(heard) == count
    assert all(len(own) == k and own <= relays for own in heard)


@pytest.mark.parametrize(("n", "k"), [(3, 2), (4, 2), (4, 3), (5, 3)])
def test_the_coding_advantage_of_combination_networks(n, k):
    """A tree misses a sink unless it takes n − k + 1 relays; a code sends 1/k through each."""
    shape, unit, sinks = regular.combination(n, k), Spread([1]), math.comb(n, k)
    cheapest = api.solve(read_back(shape, capacity=unit), ["steiner", "coded"])
    assert cheapest["steiner"].cost == pytest.approx(sinks + n - k + 1)
    assert cheapest["coded"].cost == pytest.approx(sinks + n / k)
    greatest = api.solve(read_back(shape, capacity=unit, rate=math.inf), ["packing", "coded"])
    assert greatest["packing"].rate == pytest.approx(n / (n - k + 1))
    assert greatest["coded"].rate == pytest.approx(k)


@pytest.mark.parametrize("is_torus", [False, True])
@pytest.mark.parametrize(("rows", "columns"), [(1, 2), (5, 1), (2, 2), (2, 3), (3, 3), (4, 7)])
def test_grids_are_those_of_networkx(rows, columns, is_torus):
    network = read_back(regular.grid(rows, columns, is_torus)).network
    cells = [(rows - 1 - y, x) for x, y in network.positions.tolist()]
    expected = nx.grid_2d_graph(rows, columns, periodic=is_torus)
    assert pairs((cells[u], cells[v]) for u, v in graph_of(network).edges) == pairs(expected.edges)
    assert network.arc_count == 2 * expected.number_of_edges()


@pytest.mark.parametrize("k", [2, 4, 6])
def test_a_fat_tree_has_its_ports_and_paths(k):
    problem = read_back(regular.fat_tree(k))
    graph, hosts = graph_of(problem.network), {problem.source, *problem.sinks}
    assert len(hosts) == k**3 / 4
    assert problem.network.size == (len(hosts) + 5 * k**2 / 4, 6 * len(hosts), 0)
    assert all(degree == (1 if node in hosts else k) for node, degree in graph.degree)
    paths = [list(nx.all_shortest_paths(graph, problem.source, sink)) for sink in problem.sinks]
    across_pods = [len(own) for own in paths if len(own[0]) == 7]
    assert across_pods == [k**2 / 4] * ((k - 1) * k**2 // 4)


class PlacedAt(random.Random):
    """Gives networkx our positions, and then our draws."""

    def uniform(self, low, high):
        return next(self.coordinates)


@pytest.mark.parametrize(("alpha", "beta"), [(0.15, 0.4), (0.05, 1), (2, 0.03), (1, 1), (1, 0)])
def test_waxman_is_networkx_s_with_the_shortest_joins(alpha, beta):
    network = read_back(waxman(60, alpha, beta, seed=3)).network
    places, draw = network.positions.tolist(), PlacedAt("links 3")
    draw.coordinates = iter(network.positions.ravel().tolist())
    drawn = nx.waxman_graph(60, beta=beta, alpha=alpha, seed=draw)
    lengths = nx.Graph()
    for u, v in combinations(drawn, 2):
        lengths.add_edge(
            u, v, weight=0 if drawn.has_edge(u, v) else math.dist(places[u], places[v])
        )
    expected = nx.compose(drawn, nx.minimum_spanning_tree(lengths))
    assert pairs(graph_of(network).edges) == pairs(expected.edges)
    assert network.arc_count == 2 * expected.number_of_edges()


@pytest.mark.parametrize(("nodes", "alpha"), [(300, 0.15), (600, 0.05), (600, 3)])
def test_waxman_s_usual_degree_is_about_four(nodes, alpha):
    assert 2 * len(waxman(nodes, alpha, None, seed=0).ends) / nodes == pytest.approx(4, rel=0.15)


def in_range(problem):
    """By networkx, each node's squared distances to those that hear it."""
    places = dict(enumerate(problem.network.positions[: len(problem.network.stations)].tolist()))
    graph = nx.random_geometric_graph(len(places), 3, pos=places)
    assert {problem.source, *problem.sinks} == max(nx.connected_components(graph), key=len)
    return {u: {v: math.dist(places[u], places[v]) ** 2 for v in graph[u]} for u in graph}


@pytest.mark.parametrize("side", [None, 2, 30])
def test_fading_losses_follow_the_distance(side):
    problem = read_back(radio.fading(60, side, seed=2))
    expected = {
        node: pytest.approx({to: 1 - math.exp(-d2 / 4) for to, d2 in near.items()}, abs=5e-4)
        for node, near in in_range(problem).items()
        if near
    }
    broadcasts = stated_broadcasts(problem.network)
    assert {own.sender: own.losses for own in broadcasts} == expected
    assert [own.cost for own in broadcasts] == [1] * len(expected)


@pytest.mark.parametrize("side", [None, 30])
def test_each_power_level_reaches_all_within_its_distance(side):
    problem = read_back(radio.power_levels(60, side, seed=2))
    broadcasts = stated_broadcasts(problem.network)
    assert problem.network.loss is None
    for node, near in in_range(problem).items():
        levels, by_distance = (
            [b for b in broadcasts if b.sender == node],
            sorted(near, key=near.get),
        )
        assert [own.cost for own in levels] == pytest.approx(sorted(near.values()), abs=1e-4)
        assert [set(own.losses) for own in levels] == [
            set(by_distance[: count + 1]) for count in range(len(near))
        ]


def test_no_loss_lies_near_a_tie_in_rounding():
    """Squared distances have six decimals, so every platform's exp gives the same three."""
    ties = -4 * np.log1p(-(np.arange(900) + 0.5) / 1000)
    assert ties[-1] > radio.RANGE**2
    assert np.abs(ties - ties.round(6)).min() > 1e-11
