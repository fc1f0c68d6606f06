"""The algorithm as nodes that exchange messages along their arcs, in synchronous rounds.

This module is the wire and the clock, and does all that is global: it sees when the network has
gone quiet, adds up the nodes' figures, and announces each phase's ε. None of that is counted.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.methods.subgradient.ledger import Constants, Entry
from mcast_cli.methods.subgradient.node import Message, Node, Port
from mcast_cli.methods.subgradient.scaling import (
    Accuracy,
    Phase,
    Slackness,
    first_phase,
    next_phase,
)
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.overtime import OutOfTimeError


class Simulation:
    """Has the same two methods as the array form."""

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

    def iterate(self, accuracy: Accuracy) -> tuple[Entry, Floats]:
        self._round(Node.announce_shares)
        if self._by_paths:
            self._find_paths()
        else:
            self._relax(accuracy)
        entries = [node.step() for node in self.nodes]
        columns = (np.hstack(parts)[..., self._arc_order] for parts in zip(*entries, strict=True))
        return Entry(*columns), np.array([node.price for node in self.nodes]).T

    def average(self, which: int) -> Floats | None:
        """No node knows a whole flow."""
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
