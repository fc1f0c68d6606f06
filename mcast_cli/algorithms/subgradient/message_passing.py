"""Dual decomposition as nodes that exchange messages along their arcs, in synchronous rounds.

A `Node` sees its own arcs and its inbox, and nothing else. Each of its public methods is what it
does in one kind of round, for all sinks at once, which it knows by their row numbers.

The `Simulation` is the wire and the clock, and does all that is global: it sees when the network
has gone quiet, adds up the nodes' figures, and announces each phase's ε. None of that is counted.
A round takes O(arcs · sinks) in plain Python.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from mcast_cli.algorithms.subgradient.arcs import ArcReport, ArcState, Constants
from mcast_cli.algorithms.subgradient.epsilon_relaxation import (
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
from mcast_cli.reformulate.scaling import ScaledProblem

Kind = Literal["share", "price", "flow", "limit"]


class Message(NamedTuple):
    """News for the other end of an arc: a number for each sink that it concerns."""

    arc: int
    kind: Kind  # the arc's λ, the sender's price, the arc's x, or the source's price
    values: dict[int, float]


@dataclass
class Port:
    """A node's end of an arc, with a list entry for each sink."""

    arc: int
    leaves: bool  # whether the node is the arc's tail, which keeps its shares and averages
    capacity: float
    share: list[float]
    flow: list[float]
    price: list[float]  # the last that the neighbour has announced

    def offer(self, row: int) -> float:
        """The price of getting rid of a surplus this way; infinite if there is no room."""
        if self.leaves:
            has_room = self.flow[row] < self.capacity
            return self.price[row] + self.share[row] if has_room else math.inf
        return self.price[row] - self.share[row] if self.flow[row] > 0 else math.inf

    def gain(self, row: int, own_price: float) -> float:
        """How much further the price falls along the arc than it costs. Both ends agree on it."""
        fall = own_price - self.price[row]
        return (fall if self.leaves else -fall) - self.share[row]


class Node:
    """`supply` has σ for each sink; `cost` has one entry for each port that leaves, in order."""

    def __init__(
        self, ports: list[Port], cost: list[float], supply: list[float], constants: Constants
    ) -> None:
        self.price = [0.0] * len(supply)
        self.leaving = [port for port in ports if port.leaves]
        self._ports = {port.arc: port for port in ports}
        self._supply = supply
        self._surplus = list(supply)
        self._ceiling = [0.0] * len(supply)
        self._epsilon = [0.0] * len(supply)
        self._next_port: dict[int, Port] = {}
        self._limit: dict[int, float] = {}
        self._outbox: dict[tuple[int, Kind], dict[int, float]] = {}
        capacity = np.array([port.capacity for port in self.leaving])
        self._arcs = ArcState(np.array(cost), capacity, constants)

    def receive(self, message: Message) -> None:
        port = self._ports[message.arc]
        for row, value in message.values.items():
            if message.kind == "flow":
                self._set_flow(port, row, value)
            elif message.kind == "limit":
                self._set_limit(row, value)
            else:
                (port.price if message.kind == "price" else port.share)[row] = value

    def empty_outbox(self) -> list[Message]:
        outbox, self._outbox = self._outbox, {}
        return [Message(arc, kind, values) for (arc, kind), values in outbox.items()]

    # The subgradient iteration.

    def announce_shares(self) -> None:
        for port, shares in zip(self.leaving, self._arcs.shares.T.tolist(), strict=True):
            for row, share in enumerate(shares):
                if share != port.share[row]:
                    port.share[row] = share
                    self._send(port, "share", row, share)

    def step(self, best_cost: float) -> ArcReport:
        shape = len(self.leaving), len(self.price)
        flows = np.reshape([port.flow for port in self.leaving], shape)
        drops = self.price - np.reshape([port.price for port in self.leaving], shape)
        return self._arcs.step(flows.T, np.maximum(drops.T, 0.0), best_cost)

    # ε-relaxation. Pushes and rises take turns, so that no price changes under a push.

    def begin(self, phases: Mapping[int, Phase]) -> None:
        """Fill or empty the arcs that are out of balance. Both ends do so without a word."""
        for row, (epsilon, headroom, afresh) in phases.items():
            if afresh:
                self._cap_prices(row, 0.0)
            self._epsilon[row], self._ceiling[row] = epsilon, self.price[row] + headroom
            self._surplus[row] = self._supply[row]
            for port in self._ports.values():
                gain = port.gain(row, self.price[row])
                if abs(gain) > epsilon / 2:
                    port.flow[row] = port.capacity if gain > 0 else 0.0
                self._surplus[row] += -port.flow[row] if port.leaves else port.flow[row]

    def rows_with_surplus(self) -> list[int]:
        return [row for row, surplus in enumerate(self._surplus) if surplus > NOISE]

    def raise_prices(self) -> None:
        for row in self.rows_with_surplus():
            offer = min((port.offer(row) for port in self._ports.values()), default=math.inf)
            if self.price[row] - offer <= self._epsilon[row] / 2:
                if offer + self._epsilon[row] > self._ceiling[row]:
                    raise NoFlowError
                self._set_price(row, offer + self._epsilon[row])

    def push(self) -> None:
        for row in self.rows_with_surplus():
            while self._surplus[row] > NOISE:
                port = min(self._ports.values(), key=lambda port: port.offer(row))
                if self.price[row] - port.offer(row) <= self._epsilon[row] / 2:
                    break
                flow = port.flow[row] + (1 if port.leaves else -1) * self._surplus[row]
                self._set_flow(port, row, min(max(flow, 0.0), port.capacity))
                self._send(port, "flow", row, port.flow[row])

    def slackness(self, row: int) -> Slackness:
        """This node's part of the figures: that of the arcs which leave it."""
        worst = gap = cost = dearest = 0.0
        for port in self.leaving:
            gain = port.gain(row, self.price[row])
            misplaced = port.capacity - port.flow[row] if gain > 0 else port.flow[row]
            if misplaced > 0:
                worst, gap = max(worst, abs(gain)), gap + abs(gain) * misplaced
            if port.flow[row] > 0:
                cost += port.flow[row] * port.share[row]
                dearest = max(dearest, port.share[row])
        return Slackness(worst, gap, cost, dearest, self.price[row])

    # Shortest paths, by Bellman and Ford: a price is the distance to the sink.

    def forget_paths(self) -> None:
        self._next_port.clear()
        self._limit.clear()
        self._surplus = list(self._supply)
        self.price = [math.inf] * len(self.price)
        for port in self._ports.values():
            port.flow, port.price = [0.0] * len(self.price), [math.inf] * len(self.price)
        for row, supply in enumerate(self._supply):
            if supply < 0:
                self._set_price(row, 0.0)

    def shorten_paths(self) -> None:
        for port in self.leaving:
            for row, price in enumerate(self.price):
                if port.offer(row) < price:
                    self._next_port[row] = port
                    self._set_price(row, port.offer(row))

    def forward(self) -> None:
        """Pass the stream on. The source also floods its price, above which none is of use."""
        for row in self.rows_with_surplus():
            if row not in self._next_port:
                raise NoFlowError
            self._set_flow(self._next_port[row], row, 1.0)
            self._send(self._next_port[row], "flow", row, 1.0)
            if self._supply[row] > 0:
                self._set_limit(row, self.price[row])

    def cap_prices(self) -> None:
        for row in range(len(self.price)):
            # No limit reaches a part of the network that is cut off from the source.
            self._cap_prices(row, self._limit.get(row, 0.0))

    def _cap_prices(self, row: int, limit: float) -> None:
        for price in (self.price, *(port.price for port in self._ports.values())):
            price[row] = min(price[row], limit)

    def _set_limit(self, row: int, limit: float) -> None:
        if row not in self._limit:
            self._limit[row] = limit
            for port in self._ports.values():
                self._send(port, "limit", row, limit)

    def _set_flow(self, port: Port, row: int, flow: float) -> None:
        rise = flow - port.flow[row]
        self._surplus[row] += -rise if port.leaves else rise
        port.flow[row] = flow

    def _set_price(self, row: int, price: float) -> None:
        self.price[row] = price
        for port in self._ports.values():
            self._send(port, "price", row, price)

    def _send(self, port: Port, kind: Kind, row: int, value: float) -> None:
        self._outbox.setdefault((port.arc, kind), {})[row] = value


class Simulation:
    def __init__(
        self, scaled: ScaledProblem, constants: Constants, by_paths: bool, budget: Budget
    ) -> None:
        graph = scaled.graph
        self.nodes = [_node(scaled, index, constants) for index in range(graph.node_count)]
        self._ends = list(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
        self._arc_order = np.argsort(graph.out_arcs)  # from the nodes' order to the network's
        self._rows = range(constants.sink_count)
        self._by_paths = by_paths
        self._budget = budget
        dearest = float(scaled.cost.max(initial=0.0)) / constants.sink_count
        self._opening = dict.fromkeys(self._rows, first_phase(dearest, graph.node_count))
        self._rounds = self._messages = 0

    def iterate(self, accuracy: Accuracy, best_cost: float) -> tuple[ArcReport, Floats]:
        self._round(Node.announce_shares)
        if self._by_paths:
            self._find_paths()
        else:
            self._relax(accuracy)
        reports = [node.step(best_cost) for node in self.nodes]
        columns = (np.hstack(parts)[..., self._arc_order] for parts in zip(*reports, strict=True))
        return ArcReport(*columns), np.array([node.price for node in self.nodes]).T

    def keep_average(self, which: int) -> None:
        """No node knows a whole flow."""

    def kept_flows(self) -> Floats | None:
        return None

    def counts(self) -> dict[str, int]:
        return {"rounds": self._rounds, "messages": self._messages}

    def _find_paths(self) -> None:
        self._round(Node.forget_paths)
        while self._round(Node.shorten_paths):
            pass
        while self._round(Node.forward):
            pass
        self._round(Node.cap_prices)

    def _relax(self, accuracy: Accuracy) -> None:
        opening, self._opening = self._opening, {}
        phases = opening or self._next_phases(accuracy)
        while phases:
            self._round(partial(Node.begin, phases=phases))
            while any(node.rows_with_surplus() for node in self.nodes):
                self._round(Node.raise_prices)
                self._round(Node.push)
            phases = self._next_phases(accuracy)

    def _next_phases(self, accuracy: Accuracy) -> dict[int, Phase]:
        phases = {}
        for row in self._rows:
            parts = [node.slackness(row) for node in self.nodes]
            worst, gap, cost, dearest, price = zip(*parts, strict=True)
            slackness = Slackness(max(worst), sum(gap), sum(cost), max(dearest), max(price))
            if phase := next_phase(slackness, accuracy, len(self.nodes)):
                phases[row] = phase
        return phases

    def _round(self, act: Callable[[Node], None]) -> bool:
        """Let every node act, then deliver what they have sent. False if that is nothing."""
        if self._budget.spent:
            raise OutOfTimeError
        posted: list[tuple[int, Message]] = []
        for sender, node in enumerate(self.nodes):
            act(node)
            posted += [(sender, message) for message in node.empty_outbox()]
        for sender, message in posted:
            tail, head = self._ends[message.arc]
            self.nodes[head if sender == tail else tail].receive(message)
        self._rounds += 1
        self._messages += len(posted)
        return bool(posted)


def _node(scaled: ScaledProblem, index: int, constants: Constants) -> Node:
    """A node, given copies of what concerns it and no more."""
    graph, count = scaled.graph, constants.sink_count
    entering = graph.in_arcs[graph.in_start[index] : graph.in_start[index + 1]].tolist()
    leaving = graph.out_arcs[graph.out_start[index] : graph.out_start[index + 1]].tolist()
    ports = [
        Port(arc, leaves, float(scaled.capacity[arc]), [0.0] * count, [0.0] * count, [0.0] * count)
        for leaves, arcs in ((False, entering), (True, leaving))
        for arc in arcs
    ]
    supply = [float(index == scaled.source) - float(index == sink) for sink in scaled.sinks]
    return Node(ports, scaled.cost[leaving].tolist(), supply, constants)
