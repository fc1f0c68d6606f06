"""A fair protected plan, quickly: each flow that a sink needs buys what it cannot ride free on.

A flow that cannot be had this way cannot be had at all, so this also decides feasibility.
"""

import numpy as np

from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.max_flow import max_flow
from mcast_cli.graph.min_cost_flow import Tariff
from mcast_cli.methods.coded.greedy import PLAIN_LACK, buy_flows
from mcast_cli.methods.protected.outages import Outages
from mcast_cli.model.arrays import Floats
from mcast_cli.model.tolerances import NOISE


def completed(
    outages: Outages, cost: Floats, capacity: Floats, start: Floats
) -> tuple[Floats, float]:
    """A load of at least `start`, and the share of rate 1 that survives every failure in it.

    Once that share is plainly short of 1, the rest is not tried.
    """
    tariff = Tariff(cost, start.copy(), capacity)
    graph, source, share = outages.graph, outages.source, 1.0
    for sink in outages.paced(outages.sinks):
        share = min(share, _buy(graph, tariff, source, sink))
        for failure in outages.paced(outages.harmful(graph, tariff.prepaid, sink, 1 - NOISE)):
            share = min(share, _buy(outages.after(failure, graph), tariff, source, sink))
            if share < 1 - PLAIN_LACK:
                return tariff.prepaid, share
        graph = outages.serving(sink, graph)
    return tariff.prepaid, share


def _buy(graph: Digraph, tariff: Tariff, source: int, sink: int) -> float:
    """Prepay the cheapest flow to the sink, and return its value."""
    value, _, behind = max_flow(graph, tariff.prepaid, source, sink, 1.0)
    return 1 - buy_flows(graph, tariff, source, np.array([sink])) if behind.any() else value
