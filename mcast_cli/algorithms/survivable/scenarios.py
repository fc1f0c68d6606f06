"""The network as each failure leaves it: delivery, violated cuts and a greedy plan under them all.

Each takes a flow for a sink and a failure, and two facts keep those few and short. A failure that
misses a sink's flow leaves that flow. And a sink that survives every failure is as good as the
source for the others. Under `where_possible`, a failure that cuts a sink off is no threat to it.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.cutting_planes.program import under_failure
from mcast_cli.algorithms.greedy import PLAIN_LACK, Greedy, buy_flows
from mcast_cli.algorithms.survivable import rerouting
from mcast_cli.algorithms.survivable.rerouting import Closures, Demand
from mcast_cli.graph.cut_lists import Cuts, joined, no_cuts
from mcast_cli.graph.digraph import Digraph, graph_of, marked, subgraph
from mcast_cli.graph.exposure import exposure
from mcast_cli.graph.max_flow import max_flow
from mcast_cli.graph.min_cost_flow import TwoPieceCost
from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.failures import Failure, failures_of
from mcast_cli.model.overtime import paced
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import VIOLATION

INTACT = rerouting.INTACT
NO_FAILURES: Ints = np.empty(0, dtype=np.int64)

# The cuts sought for each sink, under all failures together.
_CUTS_PER_SINK = 9

# Cuts are sought at these shares of the way to a plan, until a sink has enough. That plan is given
# a little of every arc, which favours cuts with few arcs.
_PULLS, _ENOUGH_CUTS, _SPREAD = (0.3, 0.08, 0.02), 3, 0.05


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A protected problem's graph and failures."""

    graph: Digraph
    source: int
    sinks: list[int]  # nearest first, so that most find a served sink close by
    failures: list[Failure]
    failed_node: Ints  # for each failure; -1 if it is not a node's
    # Pairs of an arc and a failure that closes it. A failed node's flow is counted as it leaves.
    exposed: Ints
    exposed_to: Ints
    excused: dict[int, list[int]]  # for some sinks, the failures that they need not survive

    @classmethod
    def of(cls, problem: Problem) -> "Scenarios":
        graph, failures = graph_of(problem.network), failures_of(problem)
        distance, _ = shortest_paths(graph, problem.network.cost, problem.source)
        sinks = sorted(problem.sinks, key=distance.__getitem__)
        nodes = np.array([-1 if f.node is None else f.node for f in failures], dtype=np.int64)
        arcs = np.concatenate([np.empty(0, np.int64), *(failure.arcs for failure in failures)])
        owners = np.repeat(np.arange(len(failures)), [len(failure.arcs) for failure in failures])
        counted = graph.head[arcs] != nodes[owners]
        pairs, excused = (arcs[counted], owners[counted]), {}
        if problem.where_possible:
            excused = exposure(problem)
        return cls(graph, problem.source, sinks, failures, nodes, *pairs, excused)

    def on_arcs(self, is_kept: Bools) -> "Scenarios":
        """The same demands on fewer arcs, which are numbered anew."""
        number, stays = np.cumsum(is_kept) - 1, is_kept[self.exposed]
        return replace(
            self,
            graph=subgraph(self.graph, np.flatnonzero(is_kept)),
            failures=[replace(f, arcs=number[f.arcs[is_kept[f.arcs]]]) for f in self.failures],
            exposed=number[self.exposed[stays]],
            exposed_to=self.exposed_to[stays],
        )

    def is_threat(self, sink: int) -> Bools:
        """The failures that the sink must survive."""
        is_threat: Bools = self.failed_node != sink
        is_threat[self.excused.get(sink, [])] = False
        return is_threat

    def needy(self, failure: int) -> Ints:
        """The sinks that must survive the failure."""
        sinks = np.array(self.sinks)
        if failure == INTACT:
            return sinks
        return sinks[~np.isin(sinks, [self.failed_node[failure], *self._cut_off.get(failure, ())])]

    @cached_property
    def _cut_off(self) -> dict[int, list[int]]:
        by_failure: dict[int, list[int]] = {}
        for sink, failures in self.excused.items():
            for failure in failures:
                by_failure.setdefault(failure, []).append(sink)
        return by_failure

    def sheltered(self, sink: int) -> Bools:
        """The arcs that nothing closes which the sink must survive."""
        return ~marked(len(self.graph.tail), self.exposed[self.is_threat(sink)[self.exposed_to]])

    def paced(self, items: Iterable[int]) -> Iterator[int]:
        """Sinks or failures, each of which will take a few passes over the arcs."""
        return paced(items, 10 * len(self.graph.tail))

    def losses(self, flow: Floats, sink: int) -> Floats:
        """The most that each failure takes from a sink's flow; nothing if it is no threat."""
        lost = np.bincount(self.exposed_to, flow[self.exposed], len(self.failures))
        return np.where(self.is_threat(sink), lost, 0.0)

    def threats(self, flow: Floats, sink: int) -> list[int]:
        """The failures that hit a sink's flow."""
        return [int(failure) for failure in np.flatnonzero(self.losses(flow, sink))]

    def worst_first(self, load: Floats) -> Ints:
        """The failures that close loaded arcs, by how much load they close."""
        lost = np.bincount(self.exposed_to, load[self.exposed], len(self.failures))
        failures = np.flatnonzero(lost)
        return failures[np.argsort(-lost[failures], kind="stable")]

    def demands(self, failures: Ints) -> Iterator[Demand]:
        """Each sink's, under those of the failures that threaten it, from the sinks before it."""
        is_served = marked(self.graph.node_count, np.array([self.source]))
        for sink in self.paced(self.sinks):
            yield Demand(sink, 1 - VIOLATION, is_served, failures[self.is_threat(sink)[failures]])
            is_served[sink] = sink not in self.excused

    def short_cuts(
        self, load: Floats, demand: Demand, most: int = 1, is_used: Bools | None = None
    ) -> Cuts:
        """As `rerouting.short_cuts`, in this network."""
        is_used = np.zeros(len(load), dtype=np.bool_) if is_used is None else is_used
        return rerouting.short_cuts(self.graph, self._closures, load, demand, most, is_used)

    @cached_property
    def _closures(self) -> Closures:
        lists = [np.empty(0, np.int64), *(failure.arcs for failure in self.failures)]
        return Closures(np.cumsum([len(arcs) for arcs in lists]), np.concatenate(lists))

    def unfailing(self, sink: int) -> Ints:
        """The arcs from the source to the sink that nothing closes but the sink's own failure."""
        graph = self.graph
        into = graph.in_arcs[graph.in_start[sink] : graph.in_start[sink + 1]]
        arcs: Ints = into[graph.tail[into] == self.source]
        return arcs[self.sheltered(sink)[arcs]] if len(arcs) else arcs

    def after(self, failure: int, graph: Digraph) -> Digraph:
        """The graph for searches from a sink, in which the failed arcs are loops."""
        if failure == INTACT:
            return graph
        arcs, tail = self.failures[failure].arcs, graph.tail.copy()
        tail[arcs] = graph.head[arcs]
        return graph._replace(tail=tail)

    def without(self, failure: int, values: Floats, closed: float) -> Floats:
        """The arcs' values, with this one for those that the failure closes."""
        if failure == INTACT:
            return values
        left = values.copy()
        left[self.failures[failure].arcs] = closed
        return left

    def serving(self, sink: int, graph: Digraph) -> Digraph:
        """The graph for searches from other sinks, in which this one's arcs leave the source."""
        if sink in self.excused:
            return graph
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


def probes(scenarios: Scenarios, width: Floats, limit: float = 1.0) -> Iterator[Probe]:
    """Flows within the widths, of which the least is the rate that survives every failure."""
    graph, source = scenarios.graph, scenarios.source
    for sink in scenarios.paced(scenarios.sinks):
        intact = Probe(sink, INTACT, *max_flow(graph, width, source, sink, limit))
        yield intact
        for failure in scenarios.paced(scenarios.threats(intact.flow, sink)):
            damaged = scenarios.after(failure, graph)
            yield Probe(sink, failure, *max_flow(damaged, width, source, sink, limit))
        graph = scenarios.serving(sink, graph)


def needed_arcs(scenarios: Scenarios, load: Floats) -> Bools | None:
    """Arcs whose loads suffice for rate 1 under every failure; None if all together do not."""
    is_used = np.zeros(len(load), dtype=np.bool_)
    for demand in scenarios.demands(scenarios.worst_first(load)):
        if len(scenarios.short_cuts(load, demand, is_used=is_used).sinks):
            return None
    return is_used


def survives(scenarios: Scenarios, load: Floats) -> bool:
    """Whether the load delivers rate 1 under every failure."""
    return needed_arcs(scenarios, load) is not None


def used_part(scenarios: Scenarios, load: Floats) -> Floats:
    """A protected load at rate 1, less what no flow uses: solvers leave that on free arcs."""
    used = np.zeros(len(load))
    for probe in probes(scenarios, load):
        np.maximum(used, probe.flow, out=used)
    return used


def failing_cuts(
    scenarios: Scenarios, load: Floats, budget: Budget, plan: Floats | None = None
) -> Cuts:
    """A separator: cuts that a failure leaves short of rate 1, without their failed arcs."""

    def cuts_at(point: Floats, demand: Demand) -> Cuts:
        cuts = scenarios.short_cuts(point, demand, _CUTS_PER_SINK)
        own = cuts._replace(sinks=np.full(len(cuts.sinks), demand.sink))
        return under_failure(own, cuts.sinks, scenarios.graph.node_count)

    points = towards(load, plan)
    return deep_cuts(scenarios.demands(scenarios.worst_first(points[0])), cuts_at, points, budget)


def towards(load: Floats, plan: Floats | None) -> list[Floats]:
    """Points between the load and a plan, if there is one, down to the load itself."""
    if plan is None:
        return [load]
    return [load + pull * (np.maximum(plan, _SPREAD) - load) for pull in _PULLS] + [load]


def deep_cuts(
    demands: Iterable[Demand],
    cuts_at: Callable[[Floats, Demand], Cuts],
    points: list[Floats],
    budget: Budget,
) -> Cuts:
    """For each demand that the last point leaves short, cuts from the first points that have some.

    This is in-out separation (Ben-Ameur and Neto 2007) with a step for each sink. With one step
    for all, the bound would stall until no sink had a cut left there.
    """
    found = [no_cuts()]
    for demand in demands:
        shallow, count = cuts_at(points[-1], demand), 0
        for point in points if len(shallow.sinks) else ():
            found.append(shallow if point is points[-1] else cuts_at(point, demand))
            if (count := count + len(found[-1].sinks)) >= _ENOUGH_CUTS:
                break
        if budget.spent:
            break
    return joined(found)


def surviving_greedy(
    scenarios: Scenarios, cost: Floats, capacity: Floats, start: Floats | float = 0.0
) -> Greedy:
    """From `start` on, each flow that a sink needs buys what it cannot ride free on.

    A flow that cannot be had this way cannot be had at all. Once one plainly lacks, it stops.
    """
    pieces = TwoPieceCost(cost, np.full(len(cost), start), capacity)
    graph, source, share = scenarios.graph, scenarios.source, 1.0
    purchases = scenarios.paced(itertools.count())  # to look at the clock now and then
    for sink, _, is_served, _ in scenarios.demands(NO_FAILURES):
        share = min(share, _buy(graph, pieces, source, sink))
        left = scenarios.worst_first(pieces.prepaid)
        left = left[scenarios.is_threat(sink)[left]]
        while len(left) and share >= 1 - PLAIN_LACK:
            cuts = scenarios.short_cuts(pieces.prepaid, Demand(sink, share, is_served, left))
            if not len(cuts.sinks):
                break
            # If rounding leaves even the intact network short, this takes the first failure.
            position = int(np.argmax(left == cuts.sinks[0]))
            share = min(share, _buy(scenarios.after(left[position], graph), pieces, source, sink))
            left = left[position + 1 :]
            next(purchases)
        if share < 1 - PLAIN_LACK:
            break
        graph = scenarios.serving(sink, graph)
    return Greedy(pieces.prepaid, share)


def _buy(graph: Digraph, pieces: TwoPieceCost, source: int, sink: int) -> float:
    """Prepay the cheapest flow to the sink, and return its value."""
    value, _, behind = max_flow(graph, pieces.prepaid, source, sink, 1.0)
    return 1 - buy_flows(graph, pieces, source, np.array([sink])) if behind.any() else value
