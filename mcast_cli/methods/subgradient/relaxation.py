"""Minimum-cost flow by ε-relaxation (Bertsekas 1986), for real costs and capacities.

Each node has a price. A neighbour's *offer* is its price plus the cost of getting there, by an arc
with room or back along an arc with flow. No node's price is more than ε above an offer. A node
with a surplus pushes it to the best offer if that is over ε/2 below its price, and else raises its
price to ε above that offer. The margin of ε/2 keeps pushes from going round a cycle, and makes
every rise count. O(nodes) rises a node and phase; `scaling` chooses the phases.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.jit import inline_kernel, kernel
from mcast_cli.methods.subgradient.scaling import (
    Accuracy,
    NoFlowError,
    Phase,
    Slackness,
    first_phase,
    next_phase,
)
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.tolerances import NOISE

_BALANCED, _STUCK, _PAUSED = 0, 1, 2
_PUSHES_BETWEEN_PAUSES = 100_000


class FlowProblem(NamedTuple):
    """Problem (16). Costs are not negative; capacities are finite; rates are about 1."""

    cost: Floats
    capacity: Floats
    supply: Floats  # σ: what each node puts in, or takes out if negative


class PricedFlow(NamedTuple):
    """A rate on each arc and a price at each node. Prices fall along the flow."""

    rates: Floats
    price: Floats


def cheapest_flow(
    graph: Digraph, problem: FlowProblem, flow: PricedFlow, accuracy: Accuracy, budget: Budget
) -> None:
    """Improve the flow in place. It is all zero, or feasible from a call with other costs."""
    if not flow.rates.any():
        dearest = float(problem.cost.max(initial=0.0))
        _run_phase(graph, problem, flow, first_phase(dearest, graph.node_count), budget)
    while phase := next_phase(
        Slackness(*_measure(graph, problem, flow)), accuracy, graph.node_count
    ):
        _run_phase(graph, problem, flow, phase, budget)


def _run_phase(
    graph: Digraph, problem: FlowProblem, flow: PricedFlow, phase: Phase, budget: Budget
) -> None:
    if phase.afresh:
        flow.price.fill(0.0)
    ceiling = flow.price + phase.headroom
    surplus = _restore_slackness(graph, problem, flow, phase.epsilon)
    while (state := _balance(graph, problem, flow, (surplus, ceiling), phase.epsilon)) == _PAUSED:
        if budget.spent:
            raise OutOfTimeError
    if state == _STUCK:
        raise NoFlowError


@kernel
def _balance(
    graph: Digraph,
    problem: FlowProblem,
    flow: PricedFlow,
    nodes: tuple[Floats, Floats],
    epsilon: float,
) -> int:
    """Push and raise prices until no node has a surplus. After a pause, call it again."""
    rates, price = flow
    surplus, ceiling = nodes
    ring = np.empty(graph.node_count, dtype=np.int64)  # the nodes with a surplus, oldest first
    first = waiting = 0
    for node in range(graph.node_count):
        if surplus[node] > NOISE:
            ring[waiting] = node
            waiting += 1
    for _ in range(_PUSHES_BETWEEN_PAUSES):
        if waiting == 0:
            return _BALANCED
        node = ring[first]
        offer, arc = _best_offer(graph, problem, flow, node)
        if price[node] - offer <= epsilon / 2:
            if offer + epsilon > ceiling[node]:
                return _STUCK
            price[node] = offer + epsilon
        other, amount = _push(graph, problem.capacity, rates, arc, surplus[node])
        surplus[node] -= amount
        if surplus[other] <= NOISE < surplus[other] + amount:
            ring[(first + waiting) % graph.node_count] = other
            waiting += 1
        surplus[other] += amount
        if surplus[node] <= NOISE:
            first = (first + 1) % graph.node_count
            waiting -= 1
    return _PAUSED


@kernel
def _restore_slackness(
    graph: Digraph, problem: FlowProblem, flow: PricedFlow, epsilon: float
) -> Floats:
    """Fill or empty each arc that is out of balance by over ε/2, and return the surpluses."""
    surplus = problem.supply.copy()
    for arc in range(len(flow.rates)):
        tail, head = graph.tail[arc], graph.head[arc]
        gain = flow.price[tail] - flow.price[head] - problem.cost[arc]
        if abs(gain) > epsilon / 2:
            flow.rates[arc] = problem.capacity[arc] if gain > 0 else 0.0
        surplus[tail] -= flow.rates[arc]
        surplus[head] += flow.rates[arc]
    return surplus


@inline_kernel
def _best_offer(
    graph: Digraph, problem: FlowProblem, flow: PricedFlow, node: int
) -> tuple[float, int]:
    """The lowest offer, infinite if there is none, and its arc: `~arc` if crossed backwards."""
    best, best_arc = np.inf, 0
    for position in range(graph.in_start[node], graph.in_start[node + 1]):
        arc = graph.in_arcs[position]
        if flow.rates[arc] > 0:
            offer = flow.price[graph.tail[arc]] - problem.cost[arc]
            if offer < best:
                best, best_arc = offer, ~arc
    for position in range(graph.out_start[node], graph.out_start[node + 1]):
        arc = graph.out_arcs[position]
        if flow.rates[arc] < problem.capacity[arc]:
            offer = flow.price[graph.head[arc]] + problem.cost[arc]
            if offer < best:
                best, best_arc = offer, arc
    return best, best_arc


@inline_kernel
def _push(
    graph: Digraph, capacity: Floats, rates: Floats, arc: int, most: float
) -> tuple[int, float]:
    """Move what fits along the arc; return the node at its far end, and the amount."""
    if arc < 0:
        amount = min(most, rates[~arc])
        rates[~arc] -= amount
        return graph.tail[~arc], amount
    room = capacity[arc] - rates[arc]
    rates[arc] = capacity[arc] if room <= most else rates[arc] + most
    return graph.head[arc], min(most, room)


@kernel
def _measure(
    graph: Digraph, problem: FlowProblem, flow: PricedFlow
) -> tuple[float, float, float, float, float]:
    """The fields of `Slackness`."""
    worst = gap = cost = dearest = largest = 0.0
    for arc, rate in enumerate(flow.rates):
        gain = flow.price[graph.tail[arc]] - flow.price[graph.head[arc]] - problem.cost[arc]
        misplaced = problem.capacity[arc] - rate if gain > 0 else rate
        if misplaced > 0:
            worst = max(worst, abs(gain))
            gap += abs(gain) * misplaced
        if rate > 0:
            cost += rate * problem.cost[arc]
            dearest = max(dearest, problem.cost[arc])
    for price in flow.price:
        largest = max(largest, price)
    return worst, gap, cost, dearest, largest
