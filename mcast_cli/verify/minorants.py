"""Straight lines below the user's own cost function, so that a bound needs none of its slopes.

For any slope q, f(z) ≥ q·z − f*(q), where f*(q) is the greatest profit at the price q (Fenchel's
inequality). A poor choice of q weakens a bound, but cannot make it false.
"""

import math
from dataclasses import replace

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.network import Network
from mcast_cli.model.own_cost import OwnCost, own_costs
from mcast_cli.model.tolerances import rounding_of


def lines_below(
    network: Network, price: Floats, most_load: Floats | float, near: float = math.inf
) -> tuple[Network, float]:
    """The network with lines for those curves, and how far below 0 the lines start in all.

    They hold up to `most_load`. Each has its arc's price as its slope, or else touches the curve at
    the load `near`, if that comes first.
    """
    if not any(own_costs(network)):
        return network, 0.0
    cost, most, drop = network.cost.copy(), np.minimum(network.capacity, most_load), 0.0
    for function, arcs in own_costs(network):
        arcs = arcs[cost[arcs] > 0]
        factor, capacity = network.cost[arcs], network.capacity[arcs]
        slope = function.slope(np.full(len(arcs), near), capacity) * (1 - rounding_of())
        cost[arcs] = price[arcs].clip(0, np.where(near < capacity, factor * slope, np.inf))
        ratio = cost[arcs] / factor * (1 + rounding_of(2))
        drop += float((factor * function.greatest_profit(ratio, most[arcs])).sum())
    others = {f: arcs for f, arcs in network.convex_arcs.items() if not isinstance(f, OwnCost)}
    return replace(network, cost=cost, convex_arcs=others), drop * (1 + rounding_of())
