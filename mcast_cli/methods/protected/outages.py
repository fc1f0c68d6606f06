"""The network as each failure leaves it, and the flows that a sink needs to survive them all.

Two facts keep the number of flows small. A failure that misses a sink's flow leaves that flow.
And a sink that survives every failure is as good as the source for the others.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcast_cli.graph.digraph import Digraph, graph_of
from mcast_cli.graph.max_flow import max_flow
from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.failures import Failure, failures_of
from mcast_cli.model.overtime import paced
from mcast_cli.model.problem import Problem

INTACT = -1  # in place of a failure's index


@dataclass(frozen=True, eq=False)
class Outages:
    """A protected problem's graph and failures."""

    graph: Digraph
    source: int
    sinks: list[int]  # nearest first, so that most find a served sink close by
    failures: list[Failure]
    failed_node: Ints  # for each failure; -1 if it is not a node's
    # Pairs of an arc and a failure that closes it. A failed node's flow is counted as it leaves.
    exposed: Ints
    exposed_to: Ints

    @classmethod
    def of(cls, problem: Problem) -> "Outages":
        graph, failures = graph_of(problem.network), failures_of(problem)
        distance, _ = shortest_paths(graph, problem.network.cost, problem.source)
        sinks = sorted(problem.sinks, key=distance.__getitem__)
        nodes = np.array([-1 if f.node is None else f.node for f in failures], dtype=np.int64)
        arcs = np.concatenate([np.empty(0, np.int64), *(failure.arcs for failure in failures)])
        owners = np.repeat(np.arange(len(failures)), [len(failure.arcs) for failure in failures])
        counted = graph.head[arcs] != nodes[owners]
        return cls(graph, problem.source, sinks, failures, nodes, arcs[counted], owners[counted])

    def paced(self, items: Iterable[int]) -> Iterator[int]:
        """Sinks or failures, each of which will take a few passes over the arcs."""
        return paced(items, 10 * len(self.graph.tail))

    def losses(self, flow: Floats, sink: int) -> Floats:
        """The most that each failure takes from a sink's flow; nothing for the sink's own."""
        lost = np.bincount(self.exposed_to, flow[self.exposed], len(self.failures))
        return np.where(self.failed_node == sink, 0.0, lost)

    def threats(self, flow: Floats, sink: int) -> list[int]:
        """The failures that hit a sink's flow."""
        return [int(failure) for failure in np.flatnonzero(self.losses(flow, sink))]

    def harmful(self, graph: Digraph, load: Floats, sink: int, enough: float) -> list[int]:
        """The failures that may leave the sink less than enough of rate 1, worst first.

        Flow beyond the rate is a reserve, which shows most failures to be harmless.
        """
        value, flow, _ = max_flow(graph, load, self.source, sink, 2.0)
        left = value - self.losses(flow, sink)
        failures = np.flatnonzero(left < min(value, enough))
        worst_first: list[int] = failures[np.argsort(left[failures], kind="stable")].tolist()
        return worst_first or ([INTACT] if value < enough else [])

    def unfailing(self, sink: int) -> Ints:
        """The arcs from the source to the sink that nothing closes but the sink's own failure."""
        graph = self.graph
        into = graph.in_arcs[graph.in_start[sink] : graph.in_start[sink + 1]]
        arcs: Ints = into[graph.tail[into] == self.source]
        return arcs if len(arcs) and sink in self.failed_node else np.empty(0, dtype=np.int64)

    def after(self, failure: int, graph: Digraph) -> Digraph:
        """The graph for searches from a sink, in which the failed arcs are loops."""
        if failure == INTACT:
            return graph
        arcs, tail = self.failures[failure].arcs, graph.tail.copy()
        tail[arcs] = graph.head[arcs]
        return graph._replace(tail=tail)

    def serving(self, sink: int, graph: Digraph) -> Digraph:
        """The graph for searches from other sinks, in which this one's arcs leave the source."""
        tail = graph.tail.copy()
        tail[graph.out_arcs[graph.out_start[sink] : graph.out_start[sink + 1]]] = self.source
        return graph._replace(tail=tail)


class Probe(NamedTuple):
    """The greatest flow, up to a limit, to one sink under one failure."""

    sink: int
    failure: int
    value: float
    flow: Floats
    behind: Bools  # the sink's side of a minimum cut, if the limit is not reached


def probes(outages: Outages, width: Floats, limit: float = 1.0) -> Iterator[Probe]:
    """Flows within the widths, of which the least is the rate that survives every failure."""
    graph, source = outages.graph, outages.source
    for sink in outages.paced(outages.sinks):
        intact = Probe(sink, INTACT, *max_flow(graph, width, source, sink, limit))
        yield intact
        for failure in outages.paced(outages.threats(intact.flow, sink)):
            damaged = outages.after(failure, graph)
            yield Probe(sink, failure, *max_flow(damaged, width, source, sink, limit))
        graph = outages.serving(sink, graph)


def survives(outages: Outages, load: Floats) -> bool:
    """Whether the load delivers rate 1 under every failure."""
    return not any(probe.behind.any() for probe in probes(outages, load))


def used_part(outages: Outages, load: Floats) -> Floats:
    """A protected load at rate 1, less what no flow uses: solvers leave that on free arcs."""
    used = np.zeros(len(load))
    for probe in probes(outages, load):
        np.maximum(used, probe.flow, out=used)
    return used
