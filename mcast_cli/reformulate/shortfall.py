"""An elastic rate as a fixed one, of which what is not sent takes an arc of its own.

That arc costs the utility that is forgone (Gallager and Golestaani 1980). It leads from the source
to a new node, from which a free arc, an *outlet*, leads to each sink.
"""

from dataclasses import dataclass, replace

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.cost_functions import CostFunction
from mcast_cli.model.problem import Problem
from mcast_cli.model.utilities import Utility


@dataclass(frozen=True)
class ForgoneUtility(CostFunction):
    """U(c) − U(c − z), for one arc."""

    utility: Utility
    spelling = "shortfall"
    needs_capacity = True
    infinite_at_capacity = True  # its slope may be

    def value(self, load: Floats, capacity: Floats) -> Floats:
        whole, sent = capacity.item(), (capacity - load).item()
        return np.array([self.utility.value(whole) - self.utility.value(sent)])

    def slope(self, load: Floats, capacity: Floats) -> Floats:
        return np.array([self.utility.slope((capacity - load).item())])

    def load_at(self, price: Floats, capacity: Floats) -> Floats:
        return np.maximum(capacity - [self.utility.rate_at(own) for own in price.tolist()], 0)


def with_shortfall(problem: Problem, most: float) -> Problem:
    """At rates up to `most`. After the network's arcs come the shortfall's and then the outlets."""
    network, count = problem.network, len(problem.sinks)
    assert problem.utility is not None
    arcs, new = network.arc_count, network.node_count
    wider = replace(
        network.take(np.append(np.arange(arcs), np.zeros(1 + count, dtype=np.int64))),
        nodes=(*network.nodes, "shortfall"),
        tail=np.concatenate([network.tail, [problem.source], np.full(count, new)]),
        head=np.concatenate([network.head, [new], problem.sinks]),
        cost=np.concatenate([network.cost, [1], np.zeros(count)]),
        capacity=np.concatenate([network.capacity, [most], np.full(count, np.inf)]),
        convex_arcs={**network.convex_arcs, ForgoneUtility(problem.utility): np.array([arcs])},
    )
    return replace(problem, network=wider, rate=most, utility=None)
