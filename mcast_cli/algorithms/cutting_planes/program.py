"""The cut LP: loads at least cost, such that each cut found so far carries rate 1.

By max-flow min-cut, a load is a plan exactly when every cut between the source and a sink carries
the rate. A *separator* finds those that a load leaves short, for about a maximum flow a sink. The
programme stays warm, and holds only the cuts that have mattered lately: nothing of arcs × sinks.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from mcast_cli.graph.cut_lists import (
    Cuts,
    arc_prices,
    carried,
    joined,
    no_cuts,
    only_arcs,
    selected,
)
from mcast_cli.graph.digraph import Digraph, group_by, marked, spans
from mcast_cli.graph.separation import violated_cuts
from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.failures import failures_of
from mcast_cli.model.plan import Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import NOISE, SOLVER, VIOLATION
from mcast_cli.reformulate.scaling import ScaledProblem
from mcast_cli.solvers.highs import Solution, Sparse
from mcast_cli.solvers.safe_bounds import Formulation, Rows, SafeProgram

# Given a load, some cuts that carry less than 1. If there are none and the budget is not spent,
# the load is a plan. A cut may also list further columns of the programme.
Separator = Callable[[Floats, Budget], Cuts]

# Cuts are sought this far from the programme's load towards a known plan, where they cut deeper
# (in-out separation, Ben-Ameur and Neto 2007).
_PULL = 0.3

# A cut is dropped after so many rounds with slack.
_PATIENCE = 5

# The cuts sought for each sink, and the arcs × sinks searched between two looks at the clock.
_NESTED_CUTS = 10
_WORK_PER_CALL = 500_000


class CutProgram(SafeProgram):
    """The first columns are the loads of the arcs, and the last rows are the cuts."""

    def __init__(
        self,
        formulation: Formulation,
        arc_count: int = 0,
        separator: Separator = lambda load, budget: no_cuts(),
        unit: float = 1.0,
    ) -> None:
        super().__init__(formulation, unit)
        self.arc_count, self._separator = arc_count, separator
        self.cuts, self.patience = no_cuts(), _PATIENCE
        self._keys = self._idle_rounds = np.empty(0)
        self._last_objective = -math.inf
        # For in-out separation: a plan, which closes in on the solutions, and who is to hear of it.
        self.inner: Floats | None = None
        self.offer: Callable[[Floats], object] = lambda load: None

    def load(self, solution: Solution) -> Floats:
        load = solution.values[: self.arc_count]
        if len(self.upper):  # within the solver's tolerance, it may exceed a capacity
            load = np.minimum(load, self.upper[: self.arc_count])
        return np.where(load > NOISE, load, 0.0)

    def multipliers(self, solution: Solution) -> Floats:
        """The cuts' duals. Ask before rows come or go."""
        return np.maximum(solution.duals[self.row_count - len(self._keys) :], 0)

    def add(self, cuts: Cuts) -> bool:
        """Add those of the cuts that are new. False if none is."""
        keys, firsts = np.unique(carried(cuts, self._weights), return_index=True)
        is_new = marked(len(cuts.sinks), firsts[~np.isin(keys, self._keys, assume_unique=True)])
        new = selected(cuts, is_new)
        self.add_rows(*self._rows(self._in_columns(new)))
        self.cuts = joined([self.cuts, new])
        self._keys = np.append(self._keys, carried(new, self._weights))
        self._idle_rounds = np.append(self._idle_rounds, np.zeros(len(new.sinks)))
        return len(new.sinks) > 0

    def separate(self, solution: Solution, budget: Budget, rate: float = 1.0) -> bool:
        """Add cuts that the solution, if it is for this rate, leaves short. False if none."""
        self._drop_idle(solution)
        points = [load := self.load(solution) / rate]
        if self.inner is not None:
            between = load + _PULL * (self.inner - load)
            points.insert(0, np.where(between > NOISE, between, 0.0))
        for point in points:
            cuts = self._separator(point, budget)
            if len(cuts.sinks) and self.add(cuts):
                return True
            if not len(cuts.sinks) and not budget.spent and self.inner is not None:
                self.inner = point
                self.offer(point)
        return False

    def price_in(self, reduced: Floats) -> bool:
        """Add the missing arcs that earn more than they cost. False if there are none."""
        return False

    def _drop_idle(self, solution: Solution) -> None:
        # Dropping cuts while the objective stands still could go round in circles.
        if not math.isclose(solution.objective, self._last_objective, rel_tol=NOISE):
            is_idle = self._carried(solution.values) > 1 + VIOLATION
            self._idle_rounds = (self._idle_rounds + 1) * is_idle
            if not (keep := self._idle_rounds < self.patience).all():
                self.delete_rows(self.row_count - len(keep) + np.flatnonzero(~keep))
                self.cuts = selected(self.cuts, keep)
                self._keys, self._idle_rounds = self._keys[keep], self._idle_rounds[keep]
        self._last_objective = solution.objective

    @cached_property
    def _weights(self) -> Floats:
        return hash_weights(self.column_count)

    def _in_columns(self, cuts: Cuts) -> Cuts:
        return cuts

    def _rows(self, cuts: Cuts) -> Rows:
        return Rows(Sparse(cuts.start, cuts.arcs, np.ones(len(cuts.arcs))), 1.0, np.inf)

    def _carried(self, values: Floats) -> Floats:
        return carried(self.cuts, values)

    def _all_rows(self) -> list[Rows]:
        return [*super()._all_rows(), self._rows(self.cuts)]


class PricedCutProgram(CutProgram):
    """For large networks: an arc enters the cuts, by a new column, once their duals pay for it."""

    def __init__(self, scaled: ScaledProblem, is_in: Bools) -> None:
        loads = Formulation()
        separator = partial(sink_cuts, scaled.graph, scaled.source, scaled.sinks)
        self._column = loads.columns(len(is_in), scaled.cost, 0.0, scaled.capacity)
        self._is_in = is_in
        super().__init__(loads, len(is_in), separator)

    def solution(self) -> Solution:
        solution = super().solution()
        return solution._replace(values=solution.values[self._column])

    def price_in(self, reduced: Floats) -> bool:
        arcs = np.flatnonzero(is_new := (reduced < -SOLVER) & ~self._is_in)
        start, members, _ = only_arcs(self.cuts, is_new)
        rows = np.repeat(np.arange(len(start) - 1), np.diff(start))
        entries = Sparse.of_entries(len(arcs), arcs.searchsorted(members), rows, np.ones(len(rows)))
        self._column[arcs] = self.add_columns(self.cost[arcs], 0.0, self.upper[arcs], entries)
        self._is_in = self._is_in | is_new
        return len(arcs) > 0

    def _in_columns(self, cuts: Cuts) -> Cuts:
        cuts = only_arcs(cuts, self._is_in)
        return cuts._replace(arcs=self._column[cuts.arcs])


class MetricCutProgram(CutProgram):
    """It also takes metric inequalities: weights on the arcs, by which the loads add up to 1."""

    _metric: tuple[Rows, ...] = ()

    def add_metric(self, weights: list[Floats]) -> bool:
        """They stay for good, above the cuts. False if there are none."""
        if weights:
            lines, arcs = np.nonzero(matrix := np.array(weights))
            rows = Rows(
                Sparse.of_entries(len(matrix), lines, arcs, matrix[lines, arcs]), 1.0, np.inf
            )
            self.delete_rows(np.arange(self.row_count - len(self.cuts.sinks), self.row_count))
            self._metric += (rows,)
            for own in (rows, self._rows(self.cuts)):
                self.add_rows(*own)
        return bool(weights)

    def _all_rows(self) -> list[Rows]:
        *first, cuts = super()._all_rows()
        return [*first, *self._metric, cuts]


def hash_weights(count: int) -> Floats:
    """Sums of these tell equal sets from the rest, in any order of their members."""
    return np.asarray(np.sin(np.arange(1.0, count + 1) ** 2) * 2.0**40 // 1)


class RelayFormulation(Formulation):
    """One plan's loads, and then its inflows, as the first columns."""

    def __init__(
        self, graph: Digraph, source: int, cost: Floats, capacity: Floats, sinks: Ints | None = None
    ) -> None:
        super().__init__()
        self.loads, self.inflows, self.relay_rows = add_loads(
            self, graph, source, cost, capacity, sinks
        )
        self.relayed = np.flatnonzero(graph.tail != source)


def add_loads(
    model: Formulation,
    graph: Digraph,
    source: int,
    cost: Floats,
    capacity: Floats,
    sinks: Ints | None,
) -> tuple[Ints, Ints, Ints]:
    """Adds a column for each arc's load, one for each node's inflow, and the relay rows.

    Flows need no cycles, so an arc (u, v) carries no more than enters u from nodes other than v.
    With `sinks`, the plan is a tree: each sink has an inflow of 1, and no node has more. A relay
    then passes on what enters it, or it would be a useless leaf (flow balance).
    """
    tail, head, count = graph.tail, graph.head, graph.node_count
    least, most = np.zeros(count), np.bincount(head, capacity, count).astype(np.float64)
    if sinks is not None:
        least[sinks], most = 1.0, np.ones(count)
    loads = model.columns(len(cost), cost, 0.0, capacity)
    inflows = model.columns(count, 0.0, least, most)
    entering = model.rows(count, 0.0, 0.0)
    model.put(entering[head], loads)
    model.put(entering, inflows, -1.0)
    is_relayed = tail != source
    if sinks is not None:  # at a sink, the row says no more than that of the opposite arc
        is_sink = marked(count, sinks)
        is_relayed &= ~is_sink[tail] | (is_sink[head] & (tail < head))
    relayed = np.flatnonzero(is_relayed)
    relay_rows = model.rows(len(relayed), 0.0, np.inf)
    model.put(relay_rows, inflows[tail[relayed]])
    model.put(relay_rows, loads[relayed], -1.0)
    pairs, pair_of = np.unique([tail * count + head, head * count + tail], return_inverse=True)
    own_pair, opposite_pair = pair_of.reshape(2, -1)
    start, by_pair = group_by(own_pair, len(pairs))
    opposites, counts = spans(start, opposite_pair[relayed])
    model.put(np.repeat(relay_rows, counts), loads[by_pair[opposites]], -1.0)
    if sinks is not None:
        balance, is_relay = model.rows(count, 0.0, np.inf), ~marked(count, np.append(sinks, source))
        model.put(balance[tail[is_relay[tail]]], loads[is_relay[tail]])
        model.put(balance[is_relay], inflows[is_relay], -1.0)
    return loads, inflows, relay_rows


def sink_cuts(graph: Digraph, source: int, sinks: Ints, load: Floats, budget: Budget) -> Cuts:
    """The separator for problem (7), once its first three arguments are given."""
    step = max(_WORK_PER_CALL // len(load), 1)
    groups = (sinks[at : at + step] for at in range(0, len(sinks), step) if not budget.spent)
    found = (violated_cuts(graph, load, source, group, _NESTED_CUTS) for group in groups)
    return joined([no_cuts(), *found])


def under_failure(cuts: Cuts, failure: Ints | int, node_count: int) -> Cuts:
    """Mark cuts as those of a failure: each failure's network has its own numbers for the sinks."""
    return cuts._replace(sinks=cuts.sinks + (failure + 1) * node_count)


def cut_potentials(problem: Problem, graph: Digraph, cuts: Cuts, multipliers: Floats) -> Potentials:
    """Potentials that prove at least what the cuts' multipliers do.

    A flow pays the multipliers of its own cuts; its potentials are the distances at those prices.
    """
    cuts, multipliers = selected(cuts, multipliers > 0), multipliers[multipliers > 0]
    flows, failures = np.unique(cuts.sinks), failures_of(problem)
    flows = flows[np.argsort(flows % graph.node_count, kind="stable")]
    sinks, under = flows % graph.node_count, flows // graph.node_count - 1
    values = np.empty((len(flows), graph.node_count))
    for row, flow in enumerate(flows):
        price = arc_prices(cuts, multipliers * (cuts.sinks == flow), len(graph.tail))
        if under[row] >= 0:
            price[failures[under[row]].arcs] = np.inf
        distance, _ = shortest_paths(graph, price, problem.source)
        values[row] = np.minimum(distance, distance[sinks[row]])
    return Potentials(values, sinks, under if problem.protect else None)
