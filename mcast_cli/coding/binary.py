"""Coefficients in GF(2), by the linear information flow algorithm (Jaggi et al. 2005).

Each sink has a flow of whole packets, and one more for each failure. The packets that a flow has
reached so far, its frontier, are kept a basis: a new packet may take the place of an old one only
if its product with that one's dual vector is 1. Over GF(2), that is a linear equation in the new
packet's coefficients, one for each flow on the arc. In so small a field the equations can
contradict each other. The search then takes back some batches and chooses otherwise, which proves
nothing if it fails. A pass takes O(flows · packets · size) operations on vectors, held as integers.
"""

import random
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

import numpy as np

from mcast_cli.coding.code import Batch, Code
from mcast_cli.coding.field import bits_of
from mcast_cli.graph.digraph import digraph
from mcast_cli.graph.max_flow import max_flow

_MOST_STEPS = 10_000_000  # operations on vectors, in one search: a few seconds
_MOST_REPAIR_STEPS = 1_000_000  # of those, in batches that are done again
_MOST_DEAD_ENDS = 256  # at one batch
_SPARSE_TRIES = 16  # dead ends at one batch, before XORs are no longer avoided


class Demand(NamedTuple):
    """With these arcs cut, these sinks must decode."""

    failed: Collection[int]
    sinks: Collection[int]


class _Flow(NamedTuple):
    demand: int
    packets: list[int]  # in each batch


# The dual vectors of a flow's packets, by the node at which they wait.
_Frontier = dict[int, list[int]]


class _Crossing:
    """One flow on its way over one batch."""

    def __init__(self, batch: Batch, frontier: _Frontier, held: list[int], due: int) -> None:
        self.batch, self.held, self.due = batch, held, due
        self.frontier: _Frontier = {batch.head: [], **frontier}
        # For each waiting packet: the coefficients with an odd sum on these bits may replace it.
        self.equations = [
            sum(_dot(vector, dual) << bit for bit, vector in enumerate(held))
            for dual in frontier[batch.tail]
        ]

    def advance(self, row: int) -> None:
        """Exchange a waiting packet for the one with these coefficients, if that leaves a basis."""
        place = next((k for k, each in enumerate(self.equations) if _dot(row, each)), None)
        if place is None:
            return
        vector, waiting = _sum_of(row, self.held), list(self.frontier[self.batch.tail])
        dual, equation = waiting.pop(place), self.equations.pop(place)
        self.equations = [each ^ equation if _dot(row, each) else each for each in self.equations]
        self.frontier = {
            node: [each ^ dual if _dot(vector, each) else each for each in duals]
            for node, duals in (self.frontier | {self.batch.tail: waiting}).items()
            if duals or node == self.batch.head
        }
        self.frontier[self.batch.head].append(dual)
        self.due -= 1


class _Search:
    def __init__(self, code: Code, demands: Sequence[Demand], flows: list[_Flow]) -> None:
        self.code, self.demands, self.flows = code, demands, flows
        self.draw, self.steps = random.Random(0), 0
        units = [1 << bit for bit in range(code.size)]
        # What each node's packets are made of, under each demand.
        self.vectors = [
            {node: [0] * count for node, count in code.holdings.items()} | {code.source: units}
            for _ in demands
        ]
        # The coefficients of the batches so far, and all frontiers before and after each.
        self.rows: list[list[int]] = []
        self.frontiers: list[list[_Frontier]] = [[{code.source: units} for _ in flows]]

    def run(self) -> bool:
        stuck_at, dead_ends, repair_steps = -1, 0, 0  # the furthest batch that has failed
        while (index := len(self.rows)) < len(self.code.batches):
            is_repair, before = index <= stuck_at, self.steps
            is_settled = self._extend(dead_ends if is_repair else 0)
            repair_steps += (self.steps - before) * is_repair
            if self.steps > _MOST_STEPS or repair_steps > _MOST_REPAIR_STEPS:
                return False
            if not is_settled:
                dead_ends = 1 if index > stuck_at else dead_ends + 1
                stuck_at = max(stuck_at, index)
                if dead_ends > _MOST_DEAD_ENDS:
                    return False
                # Every second time it goes back further, every fourth further still, and so on.
                reach = (dead_ends & -dead_ends) ** 2 - 1
                kept = max(index - reach, 0)
                del self.rows[kept:], self.frontiers[kept + 1 :]
        return True

    def _extend(self, dead_ends: int) -> bool:
        """Settle the next batch, unless that would leave a flow behind."""
        index, frontiers = len(self.rows), list(self.frontiers[-1])
        batch = self.code.batches[index]
        due = {k: flow.packets[index] for k, flow in enumerate(self.flows) if flow.packets[index]}
        self.steps += len(self.flows) + len(self.demands) * batch.held
        if batch.coefficients is None:
            rows = [1 << bit for bit in range(batch.held)]
            for k, count in due.items():
                waiting, arrived = frontiers[k][batch.tail], frontiers[k].get(batch.head, [])
                waiting = self.draw.sample(waiting, len(waiting)) if dead_ends else waiting
                moved = {batch.tail: waiting[count:], batch.head: arrived + waiting[:count]}
                frontiers[k] = frontiers[k] | moved
        else:
            held = [vectors[batch.tail][: batch.held] for vectors in self.vectors]
            crossings = {
                k: _Crossing(batch, frontiers[k], held[self.flows[k].demand], count)
                for k, count in due.items()
            }
            rows = self._mix(batch, list(crossings.values()), dead_ends)
            for k, crossing in crossings.items():
                if crossing.due:
                    return False
                frontiers[k] = crossing.frontier
        for demand, vectors in zip(self.demands, self.vectors, strict=True):
            for packet, row in zip(batch.arrivals, rows, strict=True):
                is_lost = batch.arc in demand.failed
                vectors[batch.head][packet] = 0 if is_lost else _sum_of(row, vectors[batch.tail])
        self.rows.append(rows)
        self.frontiers.append(frontiers)
        return True

    def _mix(self, batch: Batch, crossings: list[_Crossing], dead_ends: int) -> list[int]:
        """Each packet is made for the flows with most still to send; others take it if they can."""
        self.steps += sum(len(each.equations) for each in crossings) * batch.held
        rows: list[int] = []
        bits = list(range(batch.held))
        for _ in batch.arrivals:
            self.steps += len(crossings) * (self.code.size + batch.held)
            crossings = [each for each in crossings if each.due]
            most = max((each.due for each in crossings), default=0)
            needs = dict.fromkeys(tuple(each.equations) for each in crossings if each.due == most)
            if dead_ends:
                self.draw.shuffle(bits)
            if not needs:  # room to spare
                row = next(1 << bit for bit in bits if 1 << bit not in rows)
            elif dead_ends < _SPARSE_TRIES:
                row = _sparse_row(sorted(needs, key=len), bits)
            else:
                row = _solve(sorted(needs, key=len), bits, self.draw.getrandbits(batch.held))
            for each in crossings:
                each.advance(row)
            rows.append(row)
        return rows


def binary_coefficients(code: Code, demands: Sequence[Demand]) -> Code | None:
    """The same batches with coefficients that meet all demands, if some are found."""
    ends = [_deciding_nodes(code, demand) for demand in demands]
    if sum(map(len, ends)) * (len(code.batches) + code.size) * code.size > _MOST_STEPS:
        return None
    flows = list(_flows(code, demands, ends))
    if len(flows) < sum(map(len, ends)) or not (search := _Search(code, demands, flows)).run():
        return None
    batches = [
        batch
        if batch.coefficients is None
        else batch._replace(coefficients=np.array([bits_of(row, batch.held) for row in rows]))
        for batch, rows in zip(code.batches, search.rows, strict=True)
    ]
    return replace(code, batches=tuple(batches))


def _deciding_nodes(code: Code, demand: Demand) -> list[int]:
    """The sinks. For one that holds just a copy of all that another node holds, that node."""
    original: dict[int, int] = {}
    for batch in code.batches:
        is_all = batch.held == code.holdings.get(batch.tail) == code.holdings[batch.head]
        if is_all and batch.coefficients is None and batch.arc not in demand.failed:
            original[batch.head] = original.get(batch.tail, batch.tail)
    return sorted({original.get(sink, sink) for sink in demand.sinks} - {code.source})


def _flows(code: Code, demands: Sequence[Demand], ends: list[list[int]]) -> Iterator[_Flow]:
    """Flows of a generation through time, until one falls short.

    Vertex k is the head of batch k just after it. Arc k is that batch; the others are memory.
    """
    count = len(code.batches)
    latest, sending, keeping = {code.source: count}, [], []
    for index, batch in enumerate(code.batches):
        sending.append((latest.get(batch.tail, count), index))
        if batch.head in latest:
            keeping.append((latest[batch.head], index))
        latest[batch.head] = index
    graph = digraph(count + 1, *np.array(sending + keeping).T)
    for number, demand in enumerate(demands):
        room = [len(batch.arrivals) * (batch.arc not in demand.failed) for batch in code.batches]
        capacity = np.array(room + [code.size] * len(keeping), dtype=np.float64)
        for node in ends[number]:
            value, flow, _ = max_flow(graph, capacity, count, latest[node], float(code.size))
            if value < code.size:
                return
            yield _Flow(number, flow[:count].astype(np.int64).tolist())


def _sparse_row(needs: list[tuple[int, ...]], bits: list[int]) -> int:
    """A single packet if one meets all needs. Otherwise a sum from which none can be left out."""
    if suitable := reduce(and_, (reduce(or_, need) for need in needs)):
        return next(1 << bit for bit in bits if suitable >> bit & 1)
    row = _solve(needs, bits, 0)
    for bit in bits:
        if row >> bit & 1 and all(_meets(row ^ 1 << bit, need) for need in needs):
            row ^= 1 << bit
    return row


def _solve(needs: list[tuple[int, ...]], bits: list[int], row: int) -> int:
    """Change the row until it meets one equation of each need, as far as they agree.

    This is Gaussian elimination on the `moves`, which span the changes that keep all that is met.
    """
    moves, unmet = [1 << bit for bit in bits], list(needs)
    while need := next((need for need in unmet if not _meets(row, need)), None):
        unmet.remove(need)
        for equation in need:
            if helpful := [move for move in moves if _dot(move, equation)]:
                step = min(helpful, key=int.bit_count)
                row ^= step
                moves.remove(step)
                moves = [move ^ step if _dot(move, equation) else move for move in moves]
                break
    return row


def _meets(row: int, need: tuple[int, ...]) -> bool:
    return any(_dot(row, equation) for equation in need)


def _dot(one: int, other: int) -> int:
    return (one & other).bit_count() & 1


def _sum_of(row: int, vectors: list[int]) -> int:
    total = 0
    while row:
        total ^= vectors[(row & -row).bit_length() - 1]
        row &= row - 1
    return total
