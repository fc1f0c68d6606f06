"""A directed network. A node is its index into `nodes`; an arc is its index into the arrays.

A broadcast is an arc from its sender to a node of its own, its *hub*, and a free arc from there to
each receiver. The load on the first is what is sent, and that on the others what each makes use of.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.cost_functions import LINEAR, CostFunction, Limited
from mcast_cli.model.text import number, with_unit
from mcast_cli.model.tolerances import FIT, NOISE


class SharedCapacity(NamedTuple):
    """A limit on the loads of several arcs together, beside their own: a half-duplex link's."""

    arcs: Ints
    capacity: float
    weights: Floats | float = 1.0  # what a unit of load on each arc takes of it


class Broadcast(NamedTuple):
    """One transmission that several nodes may hear."""

    sender: int
    arc: int  # to the hub: it has the cost and the capacity
    ears: Ints  # the arcs from the hub: they have the losses
    receivers: Ints


class Size(NamedTuple):
    nodes: int
    arcs: int
    broadcasts: int


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Arcs are in file order, without self-loops; a link is two consecutive arcs."""

    nodes: tuple[str, ...]  # unique names, as output shows them
    tail: Ints
    head: Ints
    cost: Floats
    capacity: Floats  # what plans may use; infinite where unlimited
    # The two arcs of a link share a number, and a plain arc has its own: below 0 if it is no real
    # one, and so cannot fail.
    link: Ints
    # The arcs under each function other than linear.
    convex_arcs: Mapping[CostFunction, Ints] = field(default_factory=dict)
    # The arcs of each shared-risk group. An arc may be in several.
    risks: Mapping[str, Ints] = field(default_factory=dict)
    # One row (x, y) or (longitude, latitude) a node, NaN where it has none.
    positions: Floats | None = None
    geographic: bool = False
    name: str | None = None
    shared: tuple[SharedCapacity, ...] = ()
    max_utilisation: float = 1.0  # the share of what is installed that all capacities stand for
    latency: Floats | None = None  # in milliseconds; None unless something asks for it
    metric: Floats | None = None  # what `pim` goes by; None for the cost
    link_names: Mapping[int, str] = field(default_factory=dict)  # by link, where the file has one
    in_bits: bool = False  # whether the user gave rates or capacities a unit: all are in bit/s
    # The share of packets that each arc loses; None unless some loss counts. A plain arc's load,
    # cost and capacity are for what is sent.
    loss: Floats | None = None
    hubs: range = range(0)  # they follow the real nodes, and their arcs the plain ones
    is_after_loss: bool = False  # whether it stands for a lossy one, in terms of what arrives
    # What is installed on each arc whose cost function, and not that, sets its capacity.
    held_back: Mapping[int, float] = field(default_factory=dict)

    @property
    def node_count(self) -> int:
        return len(self.nodes)

    @property
    def arc_count(self) -> int:
        return len(self.tail)

    @property
    def stations(self) -> tuple[str, ...]:
        """The names of the real nodes."""
        return self.nodes[: self.hubs.start] if self.hubs else self.nodes

    def is_hub(self, nodes: Ints) -> Bools:
        return (nodes >= self.hubs.start) & (nodes < self.hubs.stop)

    @cached_property
    def is_plain(self) -> Bools:
        """The arcs that are no part of a broadcast."""
        return ~self.is_hub(self.tail) & ~self.is_hub(self.head)

    @cached_property
    def sending(self) -> Ints:
        """For each arc, the one on which its packets are sent: its own, unless it is an ear."""
        every, feeding = np.arange(self.arc_count), np.zeros(self.node_count, dtype=np.int64)
        feeding[self.head] = every
        return np.where(self.is_hub(self.tail), feeding[self.tail], every)

    @property
    def size(self) -> Size:
        """What users count."""
        return Size(len(self.stations), int(self.is_plain.sum()), len(self.hubs))

    @cached_property
    def broadcasts(self) -> tuple[Broadcast, ...]:
        """In file order. A broadcast's id is its place here."""
        arcs, ears = (np.flatnonzero(self.is_hub(ends)) for ends in (self.head, self.tail))
        each = np.split(ears, self.tail[ears].searchsorted(self.head[arcs[1:]]))
        return tuple(
            Broadcast(int(self.tail[arc]), arc, own, self.head[own])
            for arc, own in zip(arcs.tolist(), each, strict=False)
        )

    @cached_property
    def arriving(self) -> Floats:
        """The share of packets that each arc delivers."""
        return np.ones(self.arc_count) if self.loss is None else 1 - self.loss

    def arrivals(self, load: Floats) -> Floats:
        """The load less what plain arcs lose of it. That of an ear has arrived already."""
        return np.where(self.is_plain, load * self.arriving, load)

    @property
    def widths(self) -> Floats:
        """The most that can arrive over each arc. Without loss and broadcasts, the capacities."""
        return np.where(self.arriving > 0, self.capacity[self.sending], 0.0) * self.arriving

    @property
    def is_radio(self) -> bool:
        """Whether it has loss or broadcasts."""
        return self.loss is not None or bool(self.hubs)

    @cached_property
    def has_lossy_broadcast(self) -> bool:
        return self.loss is not None and bool((self.arriving[self.is_hub(self.tail)] < 1).any())

    @cached_property
    def least_yield(self) -> Floats:
        """What a unit of load brings to the worst receiver that hears anything; 0 if none does."""
        is_ear, share = self.is_hub(self.tail), self.arriving
        worst = np.full(self.node_count, np.inf)
        np.minimum.at(worst, self.tail[is_ear & (share > 0)], share[is_ear & (share > 0)])
        by_hub = np.where(worst < np.inf, worst, 0.0)[self.head]
        return np.where(self.is_hub(self.head), by_hub, np.where(is_ear, share > 0, share))

    def yielding(self, share: Floats) -> "Network":
        """The same without loss, for linear costs, if a unit of load then stands for 1 / share."""
        divisor = np.where(share > 0, share, 1.0)
        shared = (own._replace(weights=own.weights / divisor[own.arcs]) for own in self.shared)
        return replace(
            self,
            cost=self.cost / divisor,
            capacity=np.where(share > 0, self.capacity * divisor, 0.0),
            shared=tuple(shared),
            metric=self.cost if self.metric is None else self.metric,
            loss=None,
            is_after_loss=True,
        )

    @cached_property
    def lossless(self) -> "Network":
        """In terms of what arrives at each arc's worst receiver. For plain arcs, nothing is lost
        by that."""
        return self if self.loss is None else self.yielding(self.least_yield)

    @cached_property
    def installed(self) -> Floats:
        """The capacities as the user gave them, by which utilisation is measured."""
        installed = self.capacity / self.max_utilisation
        installed[list(self.held_back)] = list(self.held_back.values())
        return installed

    def limited_to(self, share: float) -> "Network":
        """The network of which plans may use this share of each capacity. Costs stay the same."""
        if share == 1:
            return self
        return replace(
            self,
            capacity=self.capacity * share,
            convex_arcs={
                Limited(function, share) if function.needs_capacity else function: arcs
                for function, arcs in self.convex_arcs.items()
            },
            shared=tuple(own._replace(capacity=own.capacity * share) for own in self.shared),
            max_utilisation=self.max_utilisation * share,
        )

    def arc_name(self, arc: int) -> str:
        """A broadcast goes by its hub's name, as in "s → {a, b}"."""
        tail, head = int(self.tail[arc]), int(self.head[arc])
        if head in self.hubs:
            return self.nodes[head]
        return f"{self.nodes[tail]} {'at' if tail in self.hubs else '→'} {self.nodes[head]}"

    def rate_text(self, rate: float) -> str:
        """A rate or a capacity in the user's units."""
        return with_unit(number(rate), self.in_bits)

    def capacity_text(self, capacity: float) -> str:
        return self.rate_text(capacity) + " after loss" * self.is_after_loss

    def take(self, arcs: Ints) -> "Network":
        """The same nodes with these arcs, which may repeat; all linear, and in no group."""
        ends = self.tail[arcs], self.head[arcs]
        return Network(self.nodes, *ends, self.cost[arcs], self.capacity[arcs], self.link[arcs])

    def with_twins(self, arcs: Ints) -> "Network":
        """After the last arc comes a copy of each of these, which fails with it. All are linear."""
        if not len(arcs):
            return self
        origin = np.append(np.arange(self.arc_count), arcs)
        risks = {name: np.flatnonzero(np.isin(origin, own)) for name, own in self.risks.items()}
        latency = None if self.latency is None else self.latency[origin]
        return replace(self.take(origin), risks=risks, latency=latency)

    def arc_costs(self, load: Floats) -> Floats:
        """What each arc costs under the load; infinite where its function forbids the load."""
        shape = np.array(load, dtype=np.float64)
        for function, arcs in self.convex_arcs.items():
            shape[arcs] = function.value(load[arcs], self.capacity[arcs])
        return np.multiply(self.cost, shape, out=shape, where=np.isfinite(shape))

    def total_cost(self, load: Floats) -> float:
        return float(self.arc_costs(load).sum())

    def marginal_costs(self, load: Floats, at_least: bool = False) -> Floats:
        """What one more unit costs on each arc; 0 on one that can carry nothing.

        A bound needs it `at_least`, since the slopes of the user's own function are estimates.
        """
        shape = np.ones(self.arc_count)
        with np.errstate(over="ignore"):
            for function, arcs in self.convex_arcs.items():
                slope = function.least_slope if at_least else function.slope
                shape[arcs] = slope(load[arcs], self.capacity[arcs])
            return self.cost * np.where(self._charges, shape, 0.0)

    @cached_property
    def first_unit_costs(self) -> Floats:
        return self.marginal_costs(np.zeros(self.arc_count))

    def can_carry(self, rate: float) -> Bools:
        """The arcs that can take the whole rate on their own."""
        fits = self.capacity >= rate * (1 - FIT)
        for function, arcs in self.convex_arcs.items():
            if function.infinite_at_capacity:
                # A little more room than a flow must keep, so that a tree is always a flow too.
                fits[arcs] = self.capacity[arcs] > rate * (1 + 1.5 * FIT)
        return fits

    def usable_capacity(self, room: float = NOISE) -> Floats:
        """The capacities, less this share of those at which the cost is infinite."""
        usable = self.capacity.copy()
        for function, arcs in self.convex_arcs.items():
            if function.infinite_at_capacity:
                usable[arcs] *= 1 - room
        return usable

    def never_binds(self, rate: float) -> bool:
        """Whether costs are linear and every open arc takes the whole rate: then one tree is the
        best routing, and splitting the stream gains nothing."""
        is_ample = self.lossless.can_carry(rate) | (self.lossless.capacity == 0)
        return not self.convex_arcs and not self.shared and bool(is_ample.all())

    @cached_property
    def arcs_by_function(self) -> dict[CostFunction, Ints]:
        """Every arc under its cost function, the linear ones included."""
        linear = np.ones(self.arc_count, dtype=np.bool_)
        for arcs in self.convex_arcs.values():
            linear[arcs] = False
        return {LINEAR: np.flatnonzero(linear), **self.convex_arcs}

    @cached_property
    def is_curved(self) -> Bools:
        """The open arcs whose marginal cost rises with their load."""
        is_curved = self._charges.copy()
        is_curved[self.arcs_by_function[LINEAR]] = False
        return is_curved

    @cached_property
    def _charges(self) -> Bools:
        return (self.cost > 0) & (self.capacity > 0)

    def __repr__(self) -> str:
        nodes, arcs, broadcasts = self.size
        more = f", with {broadcasts} broadcasts" * bool(broadcasts)
        return f"<Network of {nodes} nodes and {arcs} arcs{more}>"
