"""Seeded networks of many shapes, each made to about a given number of arcs.

They differ in degree, diameter, ties in cost, free arcs, spread of capacities and share of sinks.
"""

import itertools
import math
import random
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay, KDTree

from mcast_cli.generators import regular
from mcast_cli.graph.digraph import digraph
from mcast_cli.graph.max_flow import max_flow


class Shape(NamedTuple):
    """Edges are (tail, head, cost, capacity). The group is drawn from `members`, in order."""

    edges: list
    members: list
    sinks: int
    rate: float
    directed: bool = False
    source: object = None


def mixed_speeds(arcs, draw):
    """Hubs and spokes, every hop at cost 1, and speeds that span four decades."""
    graph = nx.barabasi_albert_graph(arcs // 8, 4, seed=draw)
    edges = [(*ends, 1, 10 ** draw.randint(1, 5)) for ends in graph.edges]
    return Shape(edges, _shuffled(graph, draw), 7, 10_000)


def backbone_speeds(arcs, draw):
    """A planar backbone by kilometres, with SDH and Ethernet speeds."""
    points = _points(arcs // 5, draw)
    pairs = sorted(_triangulation(points), key=lambda pair: math.dist(*points[list(pair)]))
    edges = [
        (u, v, 1 + round(4000 * math.dist(points[u], points[v])), draw.choice(_SPEEDS))
        for u, v in pairs[: arcs // 2]
    ]
    return Shape(edges, _shuffled(range(len(points)), draw), 12, 3000)


def fat_tree(arcs, draw):
    """A data centre's three tiers: all costs equal, and no link takes the whole stream."""
    half = round(arcs ** (1 / 3) / 2)
    ends = regular.fat_tree_fabric(2 * half)
    edges = [(*pair, 1, draw.choice((10, 40))) for pair in ends]
    return Shape(edges, _shuffled({u for u, _ in ends if u[0] == "e"}, draw), 12, 12 * half)


def grid(arcs, draw):
    """Long paths, three costs and thin links."""
    side = round(math.sqrt(arcs / 4))
    square = regular.grid(side, side)
    edges = [(*ends, draw.randint(1, 3), draw.choice((1, 4, 10))) for ends in square.ends]
    return Shape(edges, _shuffled(square.members, draw), 10, 10)


def layers(arcs, draw):
    """One-way layers of relays, with the sinks in the last."""
    depth = round(8 * (arcs / 1200) ** 0.25)
    width = arcs // (4 * depth)
    ends = [("s", f"0.{i}") for i in range(width)]
    for layer, i in itertools.product(range(1, depth), range(width)):
        ends += [(f"{layer - 1}.{j}", f"{layer}.{i}") for j in draw.sample(range(width), 4)]
    edges = [(*pair, draw.randint(1, 20), draw.choice((1, 2, 5, 10))) for pair in ends]
    last = [f"{depth - 1}.{i}" for i in range(width)]
    return Shape(edges, _shuffled(last, draw), 12, 6, directed=True, source="s")


def overlay(arcs, draw):
    """Every pair of hosts is a link, priced by distance, and most links are thin."""
    points = _points(round(math.sqrt(arcs)), draw)
    edges = [
        (u, v, 1 + round(50 * math.dist(points[u], points[v])), draw.choice((1, 5, 10)))
        for u, v in itertools.combinations(range(len(points)), 2)
    ]
    return Shape(edges, _shuffled(range(len(points)), draw), 12, 20)


def power_levels(arcs, draw):
    """Radios whose each step up in power reaches one more neighbour: half the arcs are free."""
    points, edges = _points(arcs // 20, draw), []
    distances, neighbours = KDTree(points).query(points, 11)
    for node, (reach, heard) in enumerate(zip(distances, neighbours, strict=True)):
        levels = [node, *(f"{node}@{level}" for level in range(10))]
        steps = np.diff(len(points) * reach**2).round(4)
        for level, step in enumerate(steps.tolist(), 1):
            edges.append((levels[level - 1], levels[level], step, math.inf))
            edges.append((levels[level], int(heard[level]), 0, math.inf))
    return Shape(edges, _shuffled(range(len(points)), draw), 8, 1, directed=True)


def thin_arcs(arcs, draw):
    """Equal costs, and half the links a hair or a half too thin for the stream."""
    graph = nx.connected_watts_strogatz_graph(arcs // 6, 6, 0.3, seed=draw)
    edges = [(*ends, 1, draw.choice((0.15, 0.2997, math.inf, math.inf))) for ends in graph.edges]
    return Shape(edges, _shuffled(graph, draw), 7, 0.3)


def hypercube(arcs, draw):
    """No capacities and nearly equal costs, where coding gains on a tree."""
    dimension = min(range(3, 20), key=lambda d: abs(math.log(d * 2**d / arcs)))
    graph = nx.convert_node_labels_to_integers(nx.hypercube_graph(dimension))
    edges = [(*ends, draw.randint(100, 110), math.inf) for ends in graph.edges]
    return Shape(edges, _shuffled(graph, draw), 10, 1)


def metro_rings(arcs, draw):
    """Rings hung on two routers of a meshed core, where one node in twenty is a sink."""
    core = nx.random_regular_graph(4, arcs // 40 + 5, seed=draw)
    edges = [(*ends, draw.randint(20, 60), draw.choice((40, 100))) for ends in core.edges]
    members = []
    for ring in range(arcs // 20):
        stops = [f"{ring}.{stop}" for stop in range(8)]
        first, last = draw.choice(sorted(core.edges))
        for ends in itertools.pairwise([first, *stops, last]):
            edges.append((*ends, draw.randint(1, 9), draw.choice((25, 40, 100))))
        members += stops
    return Shape(edges, _shuffled(members, draw), len(members) // 20, 50, source=0)


def leased_lines(arcs, draw):
    """A sparse random network in which a third of the links are owned, and so cost nothing."""
    graph = nx.random_regular_graph(4, arcs // 4, seed=draw)
    costs = [draw.random() > 1 / 3 and round(draw.lognormvariate(3, 1), 2) for _ in graph.edges]
    edges = [
        (*ends, cost or 0, draw.choice((1, 2.5, 10)))
        for ends, cost in zip(graph.edges, costs, strict=True)
    ]
    return Shape(edges, _shuffled(graph, draw), 16, 5)


def dragonfly(arcs, draw):
    """A supercomputer's groups: cheap cliques, and one dear link between each two."""
    size = round((arcs / 3) ** (1 / 3))
    groups, edges = range(round(1.3 * size)), []
    for group, (i, j) in itertools.product(groups, itertools.combinations(range(size), 2)):
        edges.append((f"{group}.{i}", f"{group}.{j}", 1, 25))
    for _, (one, other) in itertools.product(
        range(size // 2 + 4), itertools.combinations(groups, 2)
    ):
        ends = f"{one}.{draw.randrange(size)}", f"{other}.{draw.randrange(size)}"
        edges.append((*ends, draw.choice((4, 5)), 12.5))
    return Shape(edges, _shuffled({edge[0] for edge in edges}, draw), 14, 100)


def satellites(arcs, draw):
    """A torus of lasers that shorten towards the poles, and thin links to the ground."""
    planes = round(math.sqrt(arcs / 9))
    slots, edges = 2 * planes, []
    for plane, slot in itertools.product(range(planes), range(slots)):
        across = round(700 + 900 * abs(math.cos(2 * math.pi * slot / slots)))
        edges.append((f"{plane}.{slot}", f"{plane}.{(slot + 1) % slots}", 1200, 20))
        edges.append((f"{plane}.{slot}", f"{(plane + 1) % planes}.{slot}", across, 10))
    stations = [f"g{number}" for number in range(planes * slots // 16)]
    for station in stations:
        plane, slot = draw.randrange(planes), draw.randrange(slots)
        for i, j in itertools.product((0, 1), repeat=2):
            overhead = f"{(plane + i) % planes}.{(slot + j) % slots}"
            edges.append((station, overhead, draw.randint(550, 1100), draw.choice((4, 6, 8))))
    return Shape(edges, _shuffled(stations, draw), 12, 15)


def transit_prices(arcs, draw):
    """Providers in clusters, with prices and capacities of any size that differ by direction."""
    graph = nx.powerlaw_cluster_graph(arcs // 6, 3, 0.6, seed=draw).to_directed()
    edges = [
        (*ends, round(draw.lognormvariate(0, 1.5), 4), round(draw.lognormvariate(3, 1.2), 2))
        for ends in graph.edges
    ]
    return Shape(edges, _shuffled(graph, draw), 20, 40, directed=True)


def _by_name(*families):
    return {family.__name__.replace("_", "-"): family for family in families}


FAMILIES = _by_name(
    *(mixed_speeds, backbone_speeds, fat_tree, grid, layers, overlay, power_levels, thin_arcs),
    *(hypercube, metro_rings, leased_lines),
)

# The engine was not tuned on these. If it ever is, they move up, and three new ones come here.
UNSEEN = _by_name(dragonfly, satellites, transit_prices)

_SPEEDS = (155, 622, 2500, 10_000, 10_000)


def network_file(family, arcs, seed=1):
    """YAML for the family's network, whose sinks can all receive the rate."""
    shape = family(arcs, random.Random(seed))
    source, *sinks = _group(shape)
    lines = [f"source: n{source}", f"sinks: [{', '.join(f'n{sink}' for sink in sinks)}]"]
    lines += [f"rate: {shape.rate}", "arcs:" if shape.directed else "links:"]
    for tail, head, cost, capacity in shape.edges:
        limit = f", {capacity}" if capacity < math.inf else ""
        lines.append(f"  - [n{tail}, n{head}, {cost}{limit}]")
    return "\n".join(lines) + "\n"


def _group(shape):
    arcs = shape.edges + [(v, u, *rest) for u, v, *rest in shape.edges if not shape.directed]
    number = {node: k for k, node in enumerate(dict.fromkeys(n for arc in arcs for n in arc[:2]))}
    tail, head = np.array([(number[arc[0]], number[arc[1]]) for arc in arcs]).T
    graph, capacity = digraph(len(number), tail, head), np.array([arc[3] for arc in arcs], float)
    members = [node for node in shape.members if node in number]
    for source in members if shape.source is None else [shape.source]:
        served = (
            sink
            for sink in members[: 20 * shape.sinks]
            if sink != source
            and not max_flow(graph, capacity, number[source], number[sink], shape.rate)[2].any()
        )
        if len(sinks := list(itertools.islice(served, shape.sinks))) == shape.sinks:
            return [source, *sinks]
    raise ValueError("no source reaches enough sinks at this rate")


def _shuffled(nodes, draw):
    return draw.sample(sorted(nodes), len(nodes))


def _points(count, draw):
    return np.array([(draw.random(), draw.random()) for _ in range(count)])


def _triangulation(points):
    corners = np.sort(Delaunay(points).simplices).tolist()
    return sorted({pair for triangle in corners for pair in itertools.combinations(triangle, 2)})
