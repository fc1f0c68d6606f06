"""Finds the cuts that a protected plan must fill and that a load leaves short."""

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, joined, no_cuts
from mcast_cli.graph.separation import violated_cuts
from mcast_cli.methods.protected.outages import Outages
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import VIOLATION

_NESTED = 3
_CUTS_PER_SINK = 9


def failing_cuts(outages: Outages, load: Floats, budget: Budget) -> tuple[Cuts, Ints]:
    """Cuts that a failure leaves short of rate 1, without their failed arcs, and those failures.

    None, with the budget not spent, means that the load survives everything.
    """
    graph, source = outages.graph, outages.source
    found, failures = [no_cuts()], list[int]()
    for sink in outages.paced(outages.sinks):
        before, alone = len(failures), np.array([sink])
        for failure in outages.paced(outages.harmful(graph, load, sink, 1 - VIOLATION)):
            cuts = violated_cuts(outages.after(failure, graph), load, source, alone, _NESTED)
            found.append(cuts)
            failures += [failure] * len(cuts.sinks)
            if len(failures) - before >= _CUTS_PER_SINK:
                break
        if budget.spent:
            break
        if len(failures) == before:
            graph = outages.serving(sink, graph)
    return joined(found), np.array(failures, dtype=np.int64)
