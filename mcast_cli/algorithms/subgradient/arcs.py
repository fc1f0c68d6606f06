"""What arcs do in an iteration: a subgradient step, its projection, and primal recovery.

Each arc keeps the sinks' shares of its cost, λ, and averages of their flows (Sherali and Choi
1996). The projection (18) onto its simplex (17) lowers all shares by one level and stops them at
zero; sorting finds the level (Held, Wolfe and Crowder 1974), in O(sinks · log sinks) an arc.

Nothing here mixes two arcs but the sums that are reported, so the array form can work on blocks of
arcs, and in the simulation each node on those that leave it.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcast_cli.graph.jit import kernel_or
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.step_rule import Observation

# Far shorter steps already end in a corner of the simplex, and longer ones could overflow.
LONGEST_STEP = 1e30


class Move(NamedTuple):
    """The new shares before their projection, and each arc's step without its unit."""

    shares: Floats
    step: Floats


class Scheme(NamedTuple):
    """How the shares move, and how a plan is recovered from the flows."""

    move: Callable[[Observation], Move]
    # For each average that primal recovery keeps: the part of it that iteration n's flows make up.
    # The cheapest average is the plan.
    latest_parts: Callable[[int], Sequence[float]]
    sees_all: bool = False  # `move` may mix arcs, so the array form shows it all at once


class Constants(NamedTuple):
    """What every node is told before the start."""

    scheme: Scheme
    sink_count: int
    mean_cost: float


class ArcReport(NamedTuple):
    """What arcs report of one iteration, with one column an arc."""

    loads: Floats  # z by (8): one row for each of the rule's averages
    refunds: Floats  # what the bound loses where the falls in price add up to more than the cost
    steps: Floats  # NaN where no flow passed


class ArcState:
    """Arrays have one row a sink and one column an arc."""

    def __init__(self, cost: Floats, capacity: Floats, constants: Constants) -> None:
        self._scheme, sink_count, self._mean_cost = constants
        self.shares = np.tile(cost / sink_count, (sink_count, 1))  # λ
        self._cost = cost
        self._capacity = capacity
        self._iteration = 0
        self._memory: dict[str, Any] = {}
        self._used = np.zeros(0, dtype=np.int64)  # the averages leave out arcs that no flow took
        self._averages = np.zeros((len(self._scheme.latest_parts(1)), sink_count, 0))
        self._kept = self._averages[0]

    def step(self, flows: Floats, falls: Floats, best_cost: float) -> ArcReport:
        """Add an iteration's flows to the averages, and move the shares by (18)."""
        self._iteration += 1
        carrying = flows.max(axis=0) > 0
        self._make_room(carrying)
        known = self._iteration, self._cost, self._mean_cost, self.shares
        move = self._scheme.move(Observation(*known, flows, falls, best_cost, self._memory))
        self.shares = project(move.shares, self._cost)
        refunds = np.maximum(falls.sum(axis=0) - self._cost, 0.0) * self._capacity
        return ArcReport(self._recover(flows), refunds, np.where(carrying, move.step, np.nan))

    def keep_average(self, which: int) -> None:
        """Remember one of the rule's averages as it is now."""
        self._kept = self._averages[which].copy()

    def copy_kept(self, into: Floats) -> None:
        """Write its flows into these arcs' columns."""
        into[:, self._used[: self._kept.shape[1]]] = self._kept

    def _make_room(self, carrying: Bools) -> None:
        is_new = carrying.copy()
        is_new[self._used] = False
        fresh = np.flatnonzero(is_new)
        if len(fresh):
            self._used = np.append(self._used, fresh)
            self._averages = np.pad(self._averages, ((0, 0), (0, 0), (0, len(fresh))))

    def _recover(self, flows: Floats) -> Floats:
        """Sherali and Choi's convex combinations. Each is a flow, so each load is a plan."""
        parts = np.array(self._scheme.latest_parts(self._iteration))
        loads = np.zeros((len(parts), len(self._cost)))
        loads[:, self._used] = _blend(
            self._averages, parts, np.ascontiguousarray(flows), self._used
        )
        return loads


def _blend_arrays(averages: Floats, parts: Floats, flows: Floats, used: Ints) -> Floats:
    averages *= 1 - parts[:, None, None]
    averages += parts[:, None, None] * flows.take(used, axis=1)
    return np.asarray(averages.max(axis=1))


@kernel_or(_blend_arrays)
def _blend(averages: Floats, parts: Floats, flows: Floats, used: Ints) -> Floats:
    """Mix the used arcs' flows into each average, and return its greatest on each of them."""
    loads, latest = np.zeros((len(parts), len(used))), np.empty(len(used))
    for row in range(len(flows)):
        for place in range(len(used)):
            latest[place] = flows[row, used[place]]
        for which, part in enumerate(parts):
            average, load = averages[which, row], loads[which]
            for place in range(len(used)):
                average[place] = average[place] * (1 - part) + part * latest[place]
                load[place] = max(load[place], average[place])
    return loads


def project(points: Floats, totals: Floats) -> Floats:
    """For each column, the nearest one that has no negative entry and adds up to its total."""
    nearest: Floats = points - points.max(axis=0)  # or a huge step would round the total away
    level = (nearest.sum(axis=0) - totals) / len(points)
    stopped = np.flatnonzero(nearest.min(axis=0) < level)
    ascending = np.ascontiguousarray(nearest.T[stopped])
    ascending.sort()
    level[stopped] = _levels(ascending, totals[stopped])
    nearest -= level
    np.maximum(nearest, 0.0, out=nearest)
    return nearest


def _levels_on_arrays(ascending: Floats, totals: Floats) -> Floats:
    running, counts = np.cumsum(ascending[:, ::-1], axis=1), np.arange(1, ascending.shape[1] + 1)
    return np.asarray(((running - totals[:, None]) / counts).max(axis=1))


@kernel_or(_levels_on_arrays)
def _levels(ascending: Floats, totals: Floats) -> Floats:
    """For each sorted row, the level above which it adds up to its total."""
    running, levels = np.zeros(len(totals)), np.full(len(totals), -np.inf)
    for count in range(1, ascending.shape[1] + 1):
        for row in range(len(totals)):
            running[row] += ascending[row, -count]
            levels[row] = max(levels[row], (running[row] - totals[row]) / count)
    return levels
