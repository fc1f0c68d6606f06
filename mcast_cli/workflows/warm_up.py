"""Compiles every kernel, by solving small problems that between them call all."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mcast_cli import api
from mcast_cli.generators.regular import grid
from mcast_cli.graph import jit
from mcast_cli.graph.digraph import digraph
from mcast_cli.model.broadcasts import StatedBroadcast, with_broadcasts
from mcast_cli.model.cost_functions import Power
from mcast_cli.model.network import Network
from mcast_cli.model.problem import NO_SOURCE, Problem, Stream
from mcast_cli.model.settings import Protection, Settings

_Links = list[tuple[int, int]]


def exercises() -> Iterator[tuple[str, Callable[[], object]]]:
    """What each is for, and its call. The first is brief, and shows whether saving works."""
    jit.use_compiled()
    yield "graphs", partial(digraph, 1, np.zeros(1, np.int64), np.zeros(1, np.int64))
    for name, problem, settings in _problems():
        yield name, partial(api.solve_with, problem, settings)


def _problems() -> Iterator[tuple[str, Problem, Settings]]:
    small, cube, coded = _hypercube(3), _hypercube(5), Settings(methods=("coded",))
    yield "coding", _problem(cube, capacity=0.4), coded
    yield "dense networks", _problem(list(itertools.combinations(range(20), 2))), coded
    wide = _problem(_hypercube(6))
    squared = replace(wide.network, convex_arcs={Power(2): np.arange(wide.network.arc_count)})
    yield "convex costs", replace(wide, network=squared), replace(coded, gap=0.1)
    yield "trees", _problem(cube), Settings(methods=("spt", "steiner"))
    mesh = _problem(list(grid(16, 16).ends))
    yield "sparse trees", replace(mesh, sinks=mesh.sinks[::5]), Settings(methods=("steiner",))
    yield "packings", _problem(_hypercube(4), capacity=0.4), Settings()
    tight = replace(_problem(list(grid(16, 16).ends), capacity=0.6), sinks=mesh.sinks[::11])
    yield "large packings", tight, Settings(methods=("packing",), gap=0.01)
    yield "bottlenecks", _problem(small, capacity=0.1), Settings()
    yield "protection", _problem(small, protect="link"), Settings()
    timed = replace(_problem(_hypercube(4)), max_latency=16.0)
    yield "latency limits", timed, Settings()
    partial_cover = replace(timed, protect="link", where_possible=True)
    yield "red and blue", partial_cover, Settings(methods=("red-blue",), gap=0.1)
    pair = _problem(cube, capacity=1.5)
    streams = tuple(Stream(name, (pair.source,), pair.sinks, 1.0) for name in "ab")
    line_up = replace(pair, source=NO_SOURCE, sinks=(), streams=streams)
    yield "line-ups", line_up, Settings(methods=("unicast", "coded"), gap=0.1)
    yield "lossy broadcasts", _on_air(_problem(_hypercube(4))), coded
    yield "line-ups on the air", _on_air(line_up), replace(coded, gap=0.1)
    distributed = replace(coded, engine="subgradient", iterations=3)
    yield "the subgradient engine", _problem(small), distributed
    yield "its rule for many sinks", _problem(_hypercube(7)), distributed
    yield "ε-relaxation", _problem(small, capacity=0.4), distributed


def _on_air(problem: Problem) -> Problem:
    """Each node has one broadcast to its neighbours, instead of arcs."""
    network = problem.network
    stated = [
        StatedBroadcast(node, dict.fromkeys(network.head[network.tail == node].tolist(), 0.5), 1.0)
        for node in range(network.node_count)
    ]
    return replace(problem, network=with_broadcasts(network.take(np.empty(0, np.int64)), stated))


def _hypercube(dimension: int) -> _Links:
    corners = itertools.product(range(2**dimension), range(dimension))
    return [(node, node ^ 1 << bit) for node, bit in corners if node >> bit & 1]


def _problem(links: _Links, capacity: float = np.inf, protect: Protection | None = None) -> Problem:
    """Every other corner is a sink, and costs are nearly equal: then no quick step is enough."""
    ends = np.array(links, dtype=np.int64)
    count = int(ends.max()) + 1
    network = Network(
        nodes=tuple(map(str, range(count))),
        tail=ends.flatten(),
        head=ends[:, ::-1].flatten(),
        cost=np.repeat(100.0 + np.arange(len(ends)) % 7, 2),
        capacity=np.full(ends.size, capacity),
        link=np.arange(ends.size) // 2,
        latency=np.repeat(1.0 + np.arange(len(ends)) % 5, 2),
    )
    sinks = tuple(node for node in range(1, count) if node.bit_count() % 2 == 0)
    return Problem(network, 0, sinks, protect=protect)
