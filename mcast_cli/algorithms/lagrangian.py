"""The Lagrangian bound, the paper's (11): whatever the sinks pay for the arcs proves some bound.

The flows pay at least their `worth` for each unit of rate. An arc can keep no more of that than its
greatest profit, and the rest is cost. It takes one pass over the arcs.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mcast_cli.algorithms.incumbent import Incumbent
from mcast_cli.graph.cut_lists import Cuts, arc_prices, no_cuts
from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.potentials import Payments, payments_for, total_rise
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.objective import GREATEST_RATE, best_net, loads_at
from mcast_cli.model.own_cost import lines_below, own_costs
from mcast_cli.model.plan import Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.reformulate.scaling import ScaledProblem

# Payments are made from potentials in batches of this many arcs × sinks, to save memory.
_BATCH = 1_000_000

Evidence = TypeVar("Evidence")


class Prices(NamedTuple, Generic[Evidence]):
    """What the flows pay for the arcs, λ in the paper."""

    worth: Floats  # for each flow, at most its sink's distance from the source at its own prices
    total: Floats  # for each arc
    evidence: Callable[[], Evidence]  # called only for the best, as it may take a while


# The evidence is in batches that split no sink's payments.
SinkPrices = Prices[Iterable[Payments]]


def cut_prices(scaled: ScaledProblem, cuts: Cuts, multipliers: Floats) -> SinkPrices:
    """A sink pays, on each arc, the multipliers of its own cuts."""
    position = np.zeros(scaled.graph.node_count, dtype=np.int64)
    position[scaled.sinks] = np.arange(len(scaled.sinks))
    payers, count = position[cuts.sinks], len(scaled.cost)
    return Prices(
        np.bincount(payers, multipliers, len(scaled.sinks)).astype(np.float64),
        arc_prices(cuts, multipliers, count),
        lambda: [payments_for(cuts, multipliers, payers, count)],
    )


def potential_prices(
    scaled: ScaledProblem,
    potentials: Floats,
    total: Floats | None = None,
    share: Floats | float = 1.0,
) -> SinkPrices:
    """A sink pays the rise of its potentials, which have one row a sink, or this share of it."""
    graph = scaled.graph

    def payments() -> Iterator[Payments]:
        step = max(_BATCH // len(graph.tail), 1)
        for first in range(0, len(potentials), step):
            rows = np.ascontiguousarray(potentials[first : first + step])
            price = ((rows.take(graph.head, 1) - rows.take(graph.tail, 1)) * share).ravel()
            paid = np.flatnonzero(price > 0)
            payers = paid // len(graph.tail)
            yield Payments(first + payers, paid - payers * len(graph.tail), price[paid])

    worth = potentials[np.arange(len(potentials)), scaled.sinks] - potentials[:, scaled.source]
    return Prices(worth, total_rise(graph, potentials) if total is None else total, payments)


def linear_bound(scaled: ScaledProblem, worth: Floats, total: Floats) -> float:
    """With linear costs, an arc that earns more than its cost profits most at its capacity."""
    return float(worth.sum() - np.maximum(total - scaled.cost, 0) @ scaled.capacity)


def convex_bound(
    problem: Problem, worth: float, margin: Floats, copies: float = 1, far: float = math.inf
) -> float:
    """A bound on the loss, if each arc earns this margin above the cost of its first unit.

    No arc carries more than the `copies` of the stream, so its profit can be charged to the rate
    instead. That is tighter for one whose price would draw a load beyond `far`.
    """
    network = problem.network
    if any(own_costs(network)):
        return _bound_by_lines(problem, worth, margin, copies, far)
    arcs = np.flatnonzero(margin > 0)
    load, beyond_first = np.zeros((2, network.arc_count))
    load[arcs] = np.minimum(network.capacity[arcs], copies * problem.rate)
    if network.convex_arcs:
        first, is_curved = network.first_unit_costs, network.is_curved
        load = np.minimum(load, np.where(is_curved, loads_at(network, first + margin), np.inf))
        curved_load = np.where(is_curved & (load <= far) & (load < np.inf), load, 0.0)
        cost = network.arc_costs(curved_load)
        beyond_first = np.where(np.isfinite(cost), cost, 0.0) - first * curved_load
    worth -= copies * float(margin[load > far].sum())
    arcs = arcs[load[arcs] <= far]
    profit = float((margin[arcs] * load[arcs] - beyond_first[arcs]).sum())
    return (-best_net(problem, worth) if problem.utility else worth * problem.rate) - profit


def _bound_by_lines(
    problem: Problem, worth: float, margin: Floats, copies: float, far: float
) -> float:
    """Under the user's own function the best loads are estimates, so lines stand in for it."""
    network, far = problem.network, min(far, GREATEST_RATE)
    price = network.first_unit_costs + margin
    is_far = np.minimum(loads_at(network, price), network.capacity) > far
    lines, drop = lines_below(
        network, price, copies * problem.rate, np.where(is_far, far / 2, np.inf)
    )
    margin = price - lines.first_unit_costs
    return convex_bound(replace(problem, network=lines), worth, margin, copies, far) - drop


class LoadIncumbent(Incumbent[Floats, SinkPrices]):
    """For problem (7), scaled: a plan is a load that delivers rate 1."""

    def __init__(self, scaled: ScaledProblem, load: Floats, gap: float, budget: Budget) -> None:
        super().__init__(scaled.objective, scaled.cost.dot, gap, budget)
        self.scaled, self.plan, self.loss = scaled, load, float(scaled.cost @ load)

    @property
    def prices(self) -> SinkPrices:
        return self.proof or cut_prices(self.scaled, no_cuts(), np.empty(0))

    def offer_prices(self, prices: SinkPrices) -> None:
        self.raise_bound(linear_bound(self.scaled, prices.worth, prices.total), prices)


def prices_of(problem: Problem, graph: Digraph, proof: Potentials) -> Prices[Potentials]:
    """What the flows pay under a certificate's potentials."""
    ends = proof.values[0][list(problem.sinks)] if proof.sinks is None else proof.at(proof.sinks)
    return Prices(ends - proof.at(problem.source), total_rise(graph, proof.values), lambda: proof)
