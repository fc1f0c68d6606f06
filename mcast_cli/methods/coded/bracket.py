"""The best plan and the best bound so far, between which the optimum lies."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mcast_cli.graph.cut_lists import Cuts, arc_prices, no_cuts
from mcast_cli.graph.potentials import (
    Payments,
    joined_payments,
    payments_for,
    sink_potentials,
    total_rise,
)
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Floats
from mcast_cli.model.sparse_rows import SparseRows

_BATCH = 1_000_000  # arcs × sinks


class Prices(NamedTuple):
    """What the sinks pay for the arcs, λ in the paper. Any prices prove some bound."""

    worth: Floats  # for each sink, at most its distance from the source at its own prices
    total: Floats  # for each arc
    # In batches that split no sink's payments. Called only for the best, as it may take a while.
    payments: Callable[[], Iterable[Payments]]


def cut_prices(scaled: ScaledProblem, cuts: Cuts, multipliers: Floats) -> Prices:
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
) -> Prices:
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
        return sink_potentials(
            scaled.graph, length, joined_payments(payments()), sources, scaled.sinks, worth
        )
