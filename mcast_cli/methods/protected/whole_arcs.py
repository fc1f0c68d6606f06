"""What holds when each arc carries all of the stream or none, and how to round a load to that.

Every arc is in some failure, so each cut needs two whole arcs, where coding may spread the rate
thinly over many. The exception is an arc from the source to a sink under node protection, which
counts as two.
"""

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, joined, no_cuts
from mcast_cli.graph.separation import violated_cuts
from mcast_cli.methods.protected.greedy import completed
from mcast_cli.methods.protected.outages import INTACT, Outages, survives, used_part
from mcast_cli.methods.protected.relaxation import Block, Extension
from mcast_cli.methods.protected.separation import failing_cuts
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget

_NESTED = 6


class TwoArcCuts:
    """Writes "two arcs" as a row of ones that is at least 1, by way of a column for the sink.

    That column is fixed at −1, or is at most the load of the sink's unfailing arcs less 1.
    """

    def __init__(self, outages: Outages) -> None:
        self._outages = outages
        self._unfailing = {sink: outages.unfailing(sink) for sink in outages.paced(outages.sinks)}
        self._minus_one = len(outages.graph.tail) + outages.graph.node_count
        direct = [sink for sink, arcs in self._unfailing.items() if len(arcs)]
        self._columns = {sink: column for column, sink in enumerate(direct, self._minus_one + 1)}

    def extension(self) -> Extension:
        blocks: list[Block] = []
        for row, (sink, column) in enumerate(self._columns.items()):
            rising = np.append(self._unfailing[sink], self._minus_one)
            blocks.append((np.full(len(rising), row), rising, 1.0))
            blocks.append((np.array([row]), np.array([column]), -1.0))
        count = len(self._columns)
        return Extension(np.full(count + 1, -1.0), np.append(-1.0, np.zeros(count)), count, blocks)

    def separate(self, load: Floats, budget: Budget) -> tuple[Cuts, Ints]:
        """Cuts of less than two arcs or, if there are none, cuts that a failure leaves short."""
        outages, graph, found = self._outages, self._outages.graph, [no_cuts()]
        for sink in outages.paced(outages.sinks):
            halves, unfailing = load / 2, self._unfailing[sink]
            halves[unfailing] *= 2
            start, arcs, sinks = violated_cuts(
                graph, halves, outages.source, np.array([sink]), _NESTED
            )
            if len(sinks):
                columns = np.insert(arcs, start[1:], self._columns.get(sink, self._minus_one))
                found.append(Cuts(start + np.arange(len(start)), columns, sinks))
            elif not len(unfailing):
                graph = outages.serving(sink, graph)
        cuts = joined(found)
        if len(cuts.sinks):
            return cuts, np.full(len(cuts.sinks), INTACT)
        return failing_cuts(outages, load, budget)


def rounded(outages: Outages, cost: Floats, usable: Floats, load: Floats, budget: Budget) -> Floats:
    """Whole arcs that survive every failure, chosen with a liking for those that are loaded."""
    nothing = np.zeros(len(cost))
    chosen, _ = completed(outages, cost * (1 - np.minimum(load, 1)), usable, nothing)
    return pruned(outages, cost, chosen, budget)


def pruned(outages: Outages, cost: Floats, chosen: Floats, budget: Budget) -> Floats:
    """Drop the arcs that the plan can spare, dearest first.

    A needless branch ends where it joins another, so only arcs into such nodes are tried.
    """
    head = outages.graph.head
    needed = np.ones(outages.graph.node_count)
    needed[[sink for sink in outages.sinks if not len(outages.unfailing(sink))]] = 2
    chosen = used_part(outages, chosen)
    arcs = np.flatnonzero(chosen)
    for arc in arcs[np.argsort(-cost[arcs], kind="stable")].tolist():
        if chosen[arc] and chosen[head == head[arc]].sum() > needed[head[arc]] and not budget.spent:
            chosen[arc] = 0
            if survives(outages, chosen):
                chosen = used_part(outages, chosen)
            else:
                chosen[arc] = 1
    return chosen
