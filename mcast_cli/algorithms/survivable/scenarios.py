"""The network as each failure leaves it: delivery, violated cuts and a greedy plan under them all.

Each takes a maximum flow for a sink and a failure, and two facts keep those few. A failure that
misses a sink's flow leaves that flow. And a sink that survives every failure is as good as the
source for the others. Under `where_possible`, a failure that cuts a sink off is no threat to it.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.cutting_planes.program import under_failure
from mcast_cli.algorithms.greedy import PLAIN_LACK, Greedy, buy_flows
from mcast_cli.algorithms.survivable.rerouting import Closures, Shortfalls, reroute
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

INTACT = -1  # in place of a failure's index

# Given a sink and the nodes that count as the source, some of its violated cuts.
SinkSeparator = Callable[[int, Bools], Cuts]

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

    @cached_property
    def _closures(self) -> Closures:
        """Failure k is closure k + 1, so that the first closure is the intact network's."""
        lists = [np.empty(0, np.int64), *(failure.arcs for failure in self.failures)]
        return Closures(np.cumsum([0, *map(len, lists)]), np.concatenate(lists))

    def in_turn(self) -> Iterator[tuple[int, Bools]]:
        """Each sink, with the nodes that are as good as the source if those before it survive."""
        is_served = marked(self.graph.node_count, np.array([self.source]))
        for sink in self.paced(self.sinks):
            yield sink, is_served
            is_served[sink] = sink not in self.excused

    def worst_first(self, load: Floats) -> Ints:
        """The failures that close loaded arcs, by the greatest such load."""
        heaviest = np.zeros(len(self.failures))
        np.maximum.at(heaviest, self.exposed_to, load[self.exposed])
        return np.argsort(-heaviest, kind="stable")[: np.count_nonzero(heaviest)]

    def shortfalls(
        self, load: Floats, sink: int, is_served: Bools, failures: Ints, most_cuts: int = 1
    ) -> Shortfalls:
        """The sink's cuts that are short, intact or under these failures, and marked with them."""
        graph, order = self.graph, np.append(0, 1 + failures[self.is_threat(sink)[failures]])
        cuts, is_used = reroute(graph, load, is_served, sink, self._closures, order, most_cuts)
        own = cuts._replace(sinks=np.full(len(cuts.sinks), sink))
        return Shortfalls(under_failure(own, cuts.sinks - 1, graph.node_count), is_used)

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
    """Arcs that suffice to deliver rate 1 under every failure; None if the load does not."""
    failures, is_needed = scenarios.worst_first(load), np.zeros(len(load), dtype=np.bool_)
    for sink, is_served in scenarios.in_turn():
        cuts, is_used = scenarios.shortfalls(load, sink, is_served, failures)
        if len(cuts.sinks):
            return None
        is_needed |= is_used
    return is_needed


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

    def separator_at(point: Floats) -> SinkSeparator:
        failures = scenarios.worst_first(point)
        return lambda sink, is_served: (
            scenarios.shortfalls(point, sink, is_served, failures, _CUTS_PER_SINK).cuts
        )

    return deep_cuts(scenarios, separator_at, load, plan, budget)


def deep_cuts(
    scenarios: Scenarios,
    separator_at: Callable[[Floats], SinkSeparator],
    load: Floats,
    plan: Floats | None,
    budget: Budget,
) -> Cuts:
    """Each sink's cuts, from as far towards a known plan as it has enough of them.

    This is in-out separation (Ben-Ameur and Neto 2007) with a step for each sink. With one step
    for all, the bound would stall until the last sink had no cut left there.
    """
    inner = [] if plan is None else [np.maximum(plan, _SPREAD)]
    pulled = [separator_at(load + pull * (end - load)) for end in inner for pull in _PULLS]
    at_load, found = separator_at(load), [no_cuts()]
    for sink, is_served in scenarios.in_turn():
        if len((shallow := at_load(sink, is_served)).sinks):
            wanted = _ENOUGH_CUTS
            for cuts in chain((deeper(sink, is_served) for deeper in pulled), [shallow]):
                found.append(cuts)
                if (wanted := wanted - len(cuts.sinks)) <= 0:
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
    for sink, is_served in scenarios.in_turn():
        share = min(share, _buy(graph, pieces, source, sink))
        failures = scenarios.worst_first(pieces.prepaid)
        while share >= 1 - PLAIN_LACK:
            cuts, _ = scenarios.shortfalls(pieces.prepaid, sink, is_served, failures)
            if (failure := cuts.sinks.sum() // graph.node_count - 1) == INTACT:
                break
            share = min(share, _buy(scenarios.after(failure, graph), pieces, source, sink))
            failures = failures[np.argmax(failures == failure) + 1 :]
        if share < 1 - PLAIN_LACK:
            break
        graph = scenarios.serving(sink, graph)
    return Greedy(pieces.prepaid, share)


def _buy(graph: Digraph, pieces: TwoPieceCost, source: int, sink: int) -> float:
    """Prepay the cheapest flow to the sink, and return its value."""
    value, _, behind = max_flow(graph, pieces.prepaid, source, sink, 1.0)
    return 1 - buy_flows(graph, pieces, source, np.array([sink])) if behind.any() else value
