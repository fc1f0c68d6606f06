"""Turns loads that nearly deliver rate 1 into loads that do, without cycles and without dust."""

import numpy as np

from mcast_cli.graph.cycles import cancel_cycles
from mcast_cli.graph.digraph import Digraph, digraph
from mcast_cli.graph.greatest_rates import entering
from mcast_cli.graph.max_flow import max_flow
from mcast_cli.model.arrays import Floats
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import FIT, NOISE


def repaired(
    problem: Problem, load: Floats, capacity: Floats, coded: bool, share: float = 1.0
) -> Floats | None:
    """None if the loaded arcs are not enough. Loads and capacities are shares of the rate."""
    network, sinks = problem.network, np.array(problem.sinks)
    arcs = np.flatnonzero(load > 0)
    tail, head = network.tail[arcs], network.head[arcs]
    width = np.minimum(load, capacity)[arcs]
    leeway = np.minimum(width, capacity[arcs] - width)
    targets, demand = sinks.tolist(), 1.0
    if not coded:  # one flow, to a drain that takes its share from each sink
        targets, demand = [network.node_count], share * len(sinks)
        tail, head = np.append(tail, sinks), np.append(head, np.full(len(sinks), targets[0]))
        width, leeway = (
            np.append(width, np.full(len(sinks), share)),
            np.pad(leeway, (0, len(sinks))),
        )
    graph = digraph(network.node_count + 1, tail, head)
    needed = np.zeros(network.arc_count)
    for target in targets:
        flow = _flow(graph, width, leeway, (problem.source, target), demand)
        if flow is None:
            # Where the copies fit only within rounding, no one sink may bear all that they lack.
            return None if coded or share < 1 else repaired(problem, load, capacity, coded, 1 - FIT)
        cancel_cycles(graph, flow)
        needed[arcs] = np.maximum(needed[arcs], flow[: len(arcs)])
    return np.where(needed > NOISE, needed, 0.0)


def _flow(
    graph: Digraph, width: Floats, leeway: Floats, ends: tuple[int, int], demand: float
) -> Floats | None:
    """A flow within the widths, each widened by the least share of its leeway that will do."""
    widening = 0.0
    while True:
        value, flow, behind = max_flow(graph, width + widening * leeway, *ends, demand)
        if not behind.any():
            return flow
        lacking, at_cut = demand - value, float(leeway[entering(graph, behind)].sum())
        if at_cut * (1 - widening) <= lacking:
            # Across a cut of full arcs, the rate itself may fit only within rounding.
            return flow if lacking <= 2 * FIT else None
        widening = min(1.25 * (widening + lacking / at_cut), 1.0)
