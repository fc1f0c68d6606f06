"""The best plan and the best bound so far, between which the optimum lies."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, arc_prices, no_cuts
from mcast_cli.graph.potentials import Payments, payments_for, sink_potentials, total_rise
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Floats
from mcast_cli.model.sparse_rows import SparseRows


class Prices(NamedTuple):
    """What the sinks pay for the arcs, λ in the paper. Any prices prove some bound."""

    worth: Floats  # for each sink, at most its distance from the source at its own prices
    total: Floats  # for each arc
    payments: Callable[[], Payments]  # called only for the best, as it may take a while


def cut_prices(scaled: ScaledProblem, cuts: Cuts, multipliers: Floats) -> Prices:
    """A sink pays, on each arc, the multipliers of its own cuts."""
    position = np.zeros(scaled.graph.node_count, dtype=np.int64)
    position[scaled.sinks] = np.arange(len(scaled.sinks))
    payers, count = position[cuts.sinks], len(scaled.cost)
    return Prices(
        np.bincount(payers, multipliers, len(scaled.sinks)).astype(np.float64),
        arc_prices(cuts, multipliers, count),
        partial(payments_for, cuts, multipliers, payers, count),
    )


def potential_prices(
    scaled: ScaledProblem,
    potentials: Floats,
    total: Floats | None = None,
    share: Floats | float = 1.0,
) -> Prices:
    """A sink pays the rise of its potentials, which have one row a sink, or this share of it."""
    graph = scaled.graph

    def payments() -> Payments:
        arcs, amounts = [], []
        for potential in np.ascontiguousarray(potentials):
            price = (potential.take(graph.head) - potential.take(graph.tail)) * share
            arcs.append(np.flatnonzero(price > 0))
            amounts.append(price[arcs[-1]])
        payers = np.repeat(np.arange(len(arcs)), list(map(len, arcs)))
        return Payments(payers, np.concatenate(arcs), np.concatenate(amounts))

    worth = potentials[np.arange(len(potentials)), scaled.sinks] - potentials[:, scaled.source]
    return Prices(worth, total_rise(graph, potentials) if total is None else total, payments)


def bound_of(scaled: ScaledProblem, prices: Prices) -> float:
    """The Lagrangian (11): an arc that earns more than its cost is charged for, at capacity."""
    return float(prices.worth.sum() - np.maximum(prices.total - scaled.cost, 0) @ scaled.capacity)


class Bracket:
    """Keeps the best of what it is offered, and calls `changed` whenever that improves."""

    def __init__(
        self,
        scaled: ScaledProblem,
        load: Floats,
        gap: float,
        changed: Callable[[], None] = lambda: None,
    ) -> None:
        self.scaled = scaled
        self.gap = gap
        self.load = load
        self.cost = float(scaled.cost @ load)
        self.prices = cut_prices(scaled, no_cuts(), np.empty(0))
        self.bound = 0.0
        self._changed = changed

    @property
    def is_closed(self) -> bool:
        return self.spread <= self.gap

    @property
    def spread(self) -> float:
        """The gap that is still open, as a share of the cost."""
        return 1 - self.bound / self.cost if self.cost > 0 else 0.0

    def offer_plan(self, load: Floats | None) -> None:
        """The load must deliver the rate."""
        if load is not None and (cost := float(self.scaled.cost @ load)) < self.cost:
            self.load, self.cost = load, cost
            self._changed()

    def offer_prices(self, prices: Prices) -> None:
        if (bound := bound_of(self.scaled, prices)) > self.bound:
            self.prices, self.bound = prices, bound
            self._changed()

    def potentials(self) -> SparseRows:
        """Those of the best prices: one row a sink."""
        scaled, (worth, _, payments) = self.scaled, self.prices
        length, sources = np.zeros(len(scaled.cost)), np.full(len(worth), scaled.source)
        return sink_potentials(scaled.graph, length, payments(), sources, scaled.sinks, worth)
