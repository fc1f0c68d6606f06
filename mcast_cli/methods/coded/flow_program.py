"""Problem (7) on HiGHS's simplex: whole, or on the few variables that a first-order method uses.

The second is a crossover. It turns flows that are nearly optimal, and spread over all the optima,
into one exact vertex.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.digraph import reachable, reverse
from mcast_cli.graph.lanes import Singles
from mcast_cli.methods.coded.bracket import Bracket, potential_prices
from mcast_cli.methods.coded.greedy import nearest_first, topped_up
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.overtime import paced
from mcast_cli.model.tolerances import NOISE
from mcast_cli.solvers.highs import LinearProgram, Sparse

# HiGHS takes about a kilobyte for each flow variable.
MOST_VARIABLES = 500_000

# A flow below this is rounding noise, and so is a price below this share of its arc's cost.
_FAINT_FLOW = 1e-6
_FAINT_PRICE = 1e-3

# In the crossover a sink may go short, at this many times the best plan's cost for the whole rate.
_PENALTY = 100.0

# What rounding alone leaves all rows together to lack.
_NO_LACK = 100 * NOISE


class _Variables(NamedTuple):
    """The flow variables, one entry each."""

    sinks: Ints  # by position
    arcs: Ints
    is_fed: Bools  # the flow may start at the arc's tail
    is_tied: Bools  # the flow is the arc's whole load, and needs no column of its own


def solve_whole(bracket: Bracket, budget: Budget) -> None:
    """Offer the optimal plan and prices, unless time runs out."""
    scaled = bracket.scaled
    graph, count = scaled.graph, len(scaled.sinks)
    sinks, arcs = np.divmod(np.arange(count * len(scaled.cost)), len(scaled.cost))
    every = _Variables(sinks, arcs, graph.tail[arcs] == scaled.source, np.zeros(len(arcs), bool))
    program = _Program(scaled, every)
    if program.solve(budget):
        bracket.offer_prices(potential_prices(scaled, program.potentials()))
        bracket.offer_plan(program.plan())


def cross_over(bracket: Bracket, flows: Singles, rises: Singles | None, budget: Budget) -> None:
    """Offer the cheapest plan in which no sink uses an arc that it has no flow on.

    With `rises`, a sink that pays for an arc takes its whole load, as in every optimum if the
    prices are optimal. That saves most of the pivots.
    """
    scaled = bracket.scaled
    chosen = _in_use(scaled, flows, rises)
    if len(chosen.arcs) > MOST_VARIABLES:
        return
    program = _Program(scaled, chosen)
    program.allow_shortfalls(_PENALTY * bracket.cost)
    if program.solve(budget):
        bracket.offer_plan(program.plan())


def _in_use(scaled: ScaledProblem, flows: Singles, rises: Singles | None) -> _Variables:
    """A sink is as good as the source for those after it, so their flows are cut off there."""
    graph, backwards = scaled.graph, reverse(scaled.graph)
    uses, ties = (flows > _FAINT_FLOW).T.copy(), np.zeros(flows.shape[::-1], dtype=np.bool_)
    if rises is not None:
        pays = rises > (_FAINT_PRICE * scaled.cost[:, None]).astype(np.float32)
        ties[:] = (pays & (flows == flows.max(axis=1, keepdims=True))).T
    feeds, found = np.arange(graph.node_count) == scaled.source, []
    for position in paced(nearest_first(scaled, scaled.cost).tolist(), 10 * len(flows)):
        sink, is_used = scaled.sinks[position : position + 1], uses[position]
        is_cut_off = reachable(backwards, is_used, np.flatnonzero(feeds))
        arcs = np.flatnonzero(is_used)
        is_used[arcs[feeds[graph.head[arcs]]]] = False
        arcs = arcs[is_used[arcs] & reachable(backwards, is_used, sink)[graph.head[arcs]]]
        is_tied = ties[position, arcs] & ~is_cut_off[graph.head[arcs]]
        found.append((np.full(len(arcs), position), arcs, feeds[graph.tail[arcs]], is_tied))
        feeds[sink] = True
    sinks, arcs, is_fed, is_tied = map(np.concatenate, zip(*found, strict=True))
    return _Variables(sinks, arcs, is_fed, is_tied | (np.bincount(arcs)[arcs] == 1))


class _Program:
    """The first columns are the loads, and the first rows keep the flows' balance."""

    def __init__(self, scaled: ScaledProblem, variables: _Variables) -> None:
        self._scaled = scaled
        graph, (sinks, arcs, is_fed, is_tied) = scaled.graph, variables
        own = np.flatnonzero(~is_tied)
        column = arcs.copy()
        column[own] = len(scaled.cost) + np.arange(len(own))
        # A place is a node in one sink's flow: sink × nodes + node.
        heads = sinks * graph.node_count + graph.head[arcs]
        tails = (sinks * graph.node_count + graph.tail[arcs])[~is_fed]
        ends = np.arange(len(scaled.sinks)) * graph.node_count + scaled.sinks
        self._places, rows = np.unique(np.concatenate([heads, tails, ends]), return_inverse=True)
        balance, self._rows_of_sinks = np.split(rows, [len(heads) + len(tails)])
        coupling = len(self._places) + np.arange(len(own))
        self._rows = Sparse.of_entries(
            len(self._places) + len(own),
            np.concatenate([balance, coupling, coupling]),
            np.concatenate([column, column[~is_fed], arcs[own], column[own]]),
            np.repeat([1.0, -1.0, 1.0, -1.0], [len(heads), len(tails), len(own), len(own)]),
        )
        self._least = np.zeros(len(self._places) + len(own))
        self._least[self._rows_of_sinks] = 1
        most = np.append(self._least[: len(self._places)], np.full(len(own), np.inf))
        self._program = LinearProgram(presolve="on")
        self._program.add_columns(scaled.cost, 0.0, scaled.capacity)
        self._program.add_columns(np.zeros(len(own)), 0.0, np.inf)
        self._program.add_rows(self._rows, self._least, most)

    def allow_shortfalls(self, penalty: float) -> None:
        rows = self._rows_of_sinks
        entries = Sparse(np.arange(len(rows) + 1), rows, np.ones(len(rows)))
        self._program.add_columns(np.full(len(rows), penalty), 0.0, 1.0, entries)

    def solve(self, budget: Budget) -> bool:
        return self._program.solve(budget) == "solved"

    def potentials(self) -> Floats:
        potentials = np.zeros((len(self._scaled.sinks), self._scaled.graph.node_count))
        potentials.flat[self._places] = self._program.solution().duals[: len(self._places)]
        return potentials

    def plan(self) -> Floats | None:
        """The loads, with whatever the solver's tolerance or a shortfall has left them to lack."""
        scaled, (start, columns, signs) = self._scaled, self._rows
        values = np.maximum(self._program.solution().values, 0)
        load = values[: len(scaled.cost)]
        np.minimum(load, scaled.capacity, out=load)
        rows = np.repeat(np.arange(len(self._least)), np.diff(start))
        lack = self._least - np.bincount(rows, signs * values[columns], len(self._least))
        return load if np.maximum(lack, 0).sum() <= _NO_LACK else topped_up(scaled, load)
