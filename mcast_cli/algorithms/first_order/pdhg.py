"""PDHG, a first-order method on the flows of (7), which needs no pivots and no factorisation.

It is the primal-dual hybrid gradient method (Chambolle and Pock 2011) with reflection, Halpern's
anchor and restarts (Lu and Yang 2024). The potentials prove a bound as they stand, and the flows
show which variables matter. An iteration is one pass over arcs × sinks:

1. Each arc moves its flows up the sinks' potentials, which gives their *trial* flows.
2. Its new load is the level above which those add up to its step times its cost, and caps them: the
   proximal step for a maximum. Two steps of Newton's method find the level as good as always, and
   no bound depends on its being exact.
3. Each node moves its potentials against its surplus.

Iterations run in single precision. They only move the potentials away from those of the last
restart, which are kept in double precision. They are written as a kernel on lanes and again on
numpy arrays, with the same bits, so that a first run needs no compiler and prints the same plan.
"""

import logging
import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.lagrangian import LoadIncumbent, SinkPrices, potential_prices
from mcast_cli.graph.digraph import Digraph
from mcast_cli.graph.jit import kernel_or
from mcast_cli.graph.lanes import (
    WIDTH,
    Singles,
    exceeds,
    greater,
    greatest,
    lesser,
    read,
    spread,
    total,
    write,
)
from mcast_cli.graph.potentials import joined_payments, sink_potentials
from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.overtime import paced

_log = logging.getLogger(__name__)


# A run between restarts lasts this share of all iterations so far, and at least _SHORTEST_RUN.
_RUN_SHARE = 0.08
_SHORTEST_RUN = 70

# Flows move faster on wide arcs, and on cheap ones up to a limit: `(cost + _FREE) ** -0.4`, with
# a typical cost as the unit.
_FREE = 0.3
_CHEAP_EXPONENT, _WIDE_EXPONENT, _NARROWEST = -0.4, 0.3, 1e-3

# Under capacities dual ascent heaps prices on a few sinks, which takes long to undo. So
# unless its bound is this near the plan, the potentials start at only a share of its own.
_TRUSTED_BOUND = 0.975
_DOUBTFUL_SHARE = 0.3

# How far the primal weight follows a run's moves, up and down. Lowering it makes the potentials
# move further, which would lower it again.
_TRUST_UP, _TRUST_DOWN = 0.5, 0.2

# Single precision resolves flows to about this, if a typical threshold stays below the limit.
_RESOLUTION = 1e-6
_GREATEST_THRESHOLD = 30.0
# Flows count as moving by this much, or rounding noise would keep the potentials restless.
_LEAST_MOVE = 1e-5

# An unused arc that earns less than this share of its cost is seen only every so many iterations.
_FAR_FROM_PAID = np.float32(0.9)
_FULL_PASS = 16

# Between two looks at the clock: arcs × sinks × iterations. In a temporary array: arcs × sinks.
_WORK_PER_CALL = 30_000_000
_SLICE = 200_000

_ZERO, _ONE, _TWO = np.float32(0), np.float32(1), np.float32(2)


class Arcs(NamedTuple):
    """Matrices have one row an arc and one column a sink, padded to whole lanes."""

    flows: Singles
    anchor: Singles  # the flows of the last restart
    push: Singles  # the step times the rise of the last restart's potentials
    load: Singles
    step: Singles
    threshold: Singles  # the step times the cost
    bend: Singles  # what the threshold gains with each unit of load, if the cost is convex
    capacity: Singles
    is_used: Bools  # at any time since the last restart


class Nodes(NamedTuple):
    moves: Singles  # of the potentials since the last restart: one row a node
    step: Singles
    source: int
    sinks: Ints


class PDHG:
    """Raises the incumbent's bound, starting from its prices."""

    def __init__(self, best: LoadIncumbent) -> None:
        self._best = best
        scaled = self._scaled = best.scaled
        graph, count = scaled.graph, len(scaled.sinks)
        typical = best.loss / best.plan.sum()
        self._arc_scale = (scaled.cost / typical + _FREE) ** _CHEAP_EXPONENT
        self._arc_scale *= np.maximum(scaled.capacity, _NARROWEST) ** _WIDE_EXPONENT
        ends = np.append(graph.tail, graph.head)
        # Diagonal preconditioning that keeps the method stable (Pock and Chambolle 2011).
        self._node_scale = 2.002 * np.bincount(ends, np.tile(self._arc_scale, 2), graph.node_count)
        self._potentials = np.zeros((graph.node_count, math.ceil(count / WIDTH) * WIDTH))
        worth, _, payments = best.prices
        free, sources = np.zeros(len(scaled.cost)), np.full(count, scaled.source)
        paid = joined_payments(payments())
        first = sink_potentials(graph, free, paid, sources, scaled.sinks, worth)
        self._potentials[first.columns, first.rows] = first.values
        spread = max(self._potentials.var(axis=0).sum(), typical**2) * self._node_scale.sum()
        if (scaled.capacity < 1).any() and best.bound < _TRUSTED_BOUND * best.loss:
            self._potentials *= _DOUBTFUL_SHARE
        self._flows = np.zeros((len(scaled.cost), self._potentials.shape[1]), dtype=np.float32)
        self._rises = np.empty_like(self._flows)
        self._total = self._measure_rises()
        self._load = np.zeros(len(scaled.cost), dtype=np.float32)
        self.iterations = 0
        self._greatest_weight = _GREATEST_THRESHOLD / typical
        # The ratio of flow steps to potential steps: best if both have equally far to go.
        self._weight = math.sqrt(count * (best.plan**2 / self._arc_scale).sum() / spread)

    @property
    def load(self) -> Floats:
        """Near a plan, in the end."""
        return np.minimum(self._load, self._scaled.capacity)

    @property
    def flows(self) -> Singles:
        """One row an arc and one column a sink."""
        return self._flows[:, : len(self._scaled.sinks)]

    @property
    def rises(self) -> Singles:
        """Of the potentials, shaped like `flows`: what a sink pays, where that is positive."""
        return self._rises[:, : len(self._scaled.sinks)]

    def run(self, budget: Budget) -> None:
        """Iterate up to the next restart, which comes at once if the budget ends."""
        arcs, nodes = self._restart()
        self.iterations += run_once(self._scaled.graph, arcs, nodes, self.iterations, budget)
        self._potentials = self._potentials + nodes.moves
        self._total = self._measure_rises()
        self._best.offer_prices(self._prices())
        _log.debug("iteration %d, primal weight %.3g", self.iterations, self._weight)
        self._reweigh(np.subtract(arcs.anchor, arcs.flows, out=arcs.anchor), nodes.moves)

    def offer_fitted_prices(self) -> None:
        """Cut the prices down to each arc's cost, unless it is full, and measure paths anew.

        Far from convergence this bound is much better, and at the end it is free of the noise of
        single precision. It takes as long as 20 iterations.
        """
        scaled, raw = self._scaled, self._total
        is_full = (scaled.capacity < 1) & (self.load >= scaled.capacity - _RESOLUTION)
        total = np.where(is_full, raw, np.minimum(raw, scaled.cost))
        share = np.divide(total, raw, out=np.zeros_like(total), where=total > 0)
        graph, worth = scaled.graph, np.empty(len(scaled.sinks))
        for position, sink in enumerate(paced(scaled.sinks.tolist(), 10 * len(raw))):
            potential = self._potentials[:, position].copy()
            price = np.maximum(potential[graph.head] - potential[graph.tail], 0) * share
            worth[position] = shortest_paths(graph, price, scaled.source)[0][sink]
        self._best.offer_prices(self._prices(total, share)._replace(worth=worth))

    def _prices(self, total: Floats | None = None, share: Floats | float = 1.0) -> SinkPrices:
        potentials = self._potentials.T[: len(self._scaled.sinks)]
        total = self._total if total is None else total
        return potential_prices(self._scaled, potentials, total, share)

    def _measure_rises(self) -> Floats:
        """Fill in each potential's rise along each arc, and return what each arc earns."""
        graph, potentials = self._scaled.graph, self._potentials
        total = np.empty(len(graph.tail))
        for arcs in self._slices():
            rise = potentials.take(graph.head[arcs], 0) - potentials.take(graph.tail[arcs], 0)
            self._rises[arcs] = rise
            total[arcs] = np.einsum("ij->i", np.maximum(rise, 0, out=rise))
        return total

    def _slices(self) -> Iterator[slice]:
        size = max(_SLICE // self._flows.shape[1], 1)
        return (slice(first, first + size) for first in range(0, len(self._flows), size))

    def _restart(self) -> tuple[Arcs, Nodes]:
        scaled, step = self._scaled, (self._arc_scale * self._weight).astype(np.float32)
        threshold = (step * scaled.cost).astype(np.float32)
        capacity = scaled.capacity.astype(np.float32)
        push = np.multiply(self._rises, step[:, None], out=self._rises)
        flows, load = self._flows, self._load
        arcs = Arcs(flows, flows.copy(), push, load, step, threshold, 0 * step, capacity, load > 0)
        moves = np.zeros(self._potentials.shape, dtype=np.float32)
        node_step = (1 / (self._node_scale * self._weight)).astype(np.float32)
        return arcs, Nodes(moves, node_step, scaled.source, scaled.sinks)

    def _reweigh(self, flow_moves: Singles, potential_moves: Singles) -> None:
        least = _LEAST_MOVE**2 * len(self._scaled.sinks) * self.load
        flow_move = ((squares(flow_moves) + least) / self._arc_scale).sum()
        potential_move = (squares(potential_moves) * self._node_scale).sum()
        self._weight = min(
            reweighed(self._weight, flow_move, potential_move), self._greatest_weight
        )


def run_once(graph: Digraph, arcs: Arcs, nodes: Nodes, so_far: int, budget: Budget) -> int:
    """Iterate from one restart to the next, after so many iterations. Returns how many more."""
    length = max(int(_RUN_SHARE * so_far), _SHORTEST_RUN)
    stride = _FULL_PASS * math.ceil(_WORK_PER_CALL / arcs.flows.size / _FULL_PASS)
    done = 0
    while done < length:
        length = done + 1 if budget.spent else length
        _iterate(graph, arcs, nodes, done, min(done + stride, length), length)
        done += stride
    return length


def reweighed(weight: float, flow_move: float, potential_move: float) -> float:
    """The primal weight after a run whose moves had these squared lengths."""
    if not (flow_move > 0 and potential_move > 0):
        return weight
    wanted = math.sqrt(flow_move / potential_move)
    trust = _TRUST_UP if wanted > weight else _TRUST_DOWN
    return float(weight ** (1 - trust) * wanted**trust)


def squares(moves: Singles) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", moves, moves), dtype=np.float64)


def _on_arrays(graph: Digraph, arcs: Arcs, nodes: Nodes, first: int, end: int, length: int) -> None:
    """Here matrices are turned, so that numpy's inner loops run over the arcs and the nodes."""
    flows, anchor, push, moves = (matrix.T.copy() for matrix in (*arcs[:3], nodes.moves))
    load, step, threshold, bend, capacity, is_used = arcs[3:]
    sinks, is_active = np.arange(len(nodes.sinks)), is_used
    # For each flow, the places of its head and of its tail in a flat matrix like `moves`.
    ends = np.arange(len(moves))[:, None, None] * graph.node_count
    ends = (ends + np.column_stack([graph.head, graph.tail])).reshape(-1, 2)
    heads, tails, signs = ends[:, 0].copy(), ends[:, 1].copy(), np.array([_ONE, -_ONE])
    zero = np.zeros_like(flows)
    for iteration in range(first, end):
        is_last = iteration == length - 1
        pull = _ZERO if is_last else np.float32(1 / (iteration + 2))
        stride = _ONE if is_last else _TWO
        rise = moves.take(heads, mode="wrap") - moves.take(tails, mode="wrap")
        trial = np.maximum(flows + push + step * rise.reshape(flows.shape), zero)
        above, count = _excess(trial, load, zero)
        if iteration % _FULL_PASS == 0 or is_last:
            is_active = is_used | (above > _FAR_FROM_PAID * threshold)
        is_used |= is_active & (above > threshold)

        most = capacity * is_used
        newton = (load + (above - threshold - bend * load) / (count + bend)) * (above > 0)
        level = np.maximum(newton, (trial.max(axis=0) - threshold) / (_ONE + bend))
        level = np.minimum(np.maximum(level, zero[0]), most)
        above, count = _excess(trial, level, zero)
        level += (above - threshold - bend * level) / (count + bend)
        np.minimum(np.maximum(level, zero[0]), most, out=load)

        move = np.minimum(trial, load) - flows
        new, sent = flows + stride * move, (flows + move + move).ravel()
        flows = new + pull * (anchor - new)
        sending, surplus = np.flatnonzero(sent != 0), np.zeros_like(moves)
        amounts = np.multiply.outer(signs, sent[sending]).T.ravel()
        np.add.at(surplus.ravel(), ends.take(sending, axis=0).ravel(), amounts)
        surplus[sinks, nodes.source] += _ONE
        surplus[sinks, nodes.sinks] -= _ONE
        moves = (_ONE - pull) * (moves - stride * nodes.step * surplus)
    arcs.flows[:], nodes.moves[:] = flows.T, moves.T


def _excess(trial: Singles, level: Singles, zero: Singles) -> tuple[Singles, Singles]:
    """What the trials add up to above the level, and how many do, but at least 1."""
    over = np.maximum(trial - level, zero)
    summed = total(reduce(np.add, over.reshape(len(trial) // WIDTH, WIDTH, -1)))
    return np.asarray(summed), np.maximum((over > 0).sum(axis=0, dtype=np.float32), _ONE)


@kernel_or(_on_arrays)
def _iterate(graph: Digraph, arcs: Arcs, nodes: Nodes, first: int, end: int, length: int) -> None:
    """Do iterations `first`, which is a full pass, to `end` of a run of this length.

    The last of a run is a plain step, from which to restart.
    """
    flows, anchor, push, load, arc_step, threshold, bends, capacity, is_used = arcs
    moves, node_step, source, sinks = nodes
    width, zero = flows.shape[1], spread(_ZERO)
    surplus, trials = np.zeros(moves.shape, np.float32), np.empty((1, width), np.float32)
    active, active_count = np.empty(len(load), np.int64), 0
    for iteration in range(first, end):
        is_last = iteration == length - 1
        pull = _ZERO if is_last else np.float32(1 / (iteration + 2))  # Halpern's, to the anchor
        stride = _ONE if is_last else _TWO  # a stride of 2 is the reflection
        is_full_pass = iteration % _FULL_PASS == 0 or is_last
        visits, active_count = (len(load), 0) if is_full_pass else (active_count, active_count)
        for visit in range(visits):
            arc = visit if is_full_pass else active[visit]
            tail, head, level = graph.tail[arc], graph.head[arc], load[arc]
            excess = count = most = zero
            for k in range(0, width, WIDTH):
                rise = spread(arc_step[arc]) * (read(moves, head, k) - read(moves, tail, k))
                trial = greater(read(flows, arc, k) + read(push, arc, k) + rise, zero)
                write(trials, 0, k, trial)
                excess = excess + greater(trial - spread(level), zero)
                count, most = count + exceeds(trial, spread(level)), greater(most, trial)
            above = total(excess)
            is_used[arc] |= above > threshold[arc]
            if is_full_pass:
                active[active_count] = arc
                active_count += is_used[arc] or above > _FAR_FROM_PAID * threshold[arc]
            if not is_used[arc]:
                continue

            bend, least = bends[arc], (greatest(most) - threshold[arc]) / (_ONE + bends[arc])
            unpaid = above - threshold[arc] - bend * level
            level = level + unpaid / (total(count) + bend) if above > 0 else _ZERO
            level = min(max(level, least, _ZERO), capacity[arc])
            excess = count = zero
            for k in range(0, width, WIDTH):
                trial = read(trials, 0, k)
                excess = excess + greater(trial - spread(level), zero)
                count = count + exceeds(trial, spread(level))
            unpaid = total(excess) - threshold[arc] - bend * level
            level += unpaid / (max(total(count), _ONE) + bend)
            load[arc] = level = min(max(level, _ZERO), capacity[arc])

            for k in range(0, width, WIDTH):
                old = read(flows, arc, k)
                move = lesser(read(trials, 0, k), spread(level)) - old
                new, sent = old + spread(stride) * move, old + move + move
                write(flows, arc, k, new + spread(pull) * (read(anchor, arc, k) - new))
                write(surplus, head, k, read(surplus, head, k) + sent)
                write(surplus, tail, k, read(surplus, tail, k) - sent)

        for k, sink in enumerate(sinks):
            surplus[source, k] += _ONE
            surplus[sink, k] -= _ONE
        for node in range(graph.node_count):
            step = spread(stride * node_step[node])
            for k in range(0, width, WIDTH):
                moved = read(moves, node, k) - step * read(surplus, node, k)
                write(moves, node, k, spread(_ONE - pull) * moved)
                write(surplus, node, k, zero)
