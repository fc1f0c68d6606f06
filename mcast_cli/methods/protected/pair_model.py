"""The pairs of some sinks as an integer programme, for when capacities or risk groups bind.

A sink has one flow of two units. If its two paths then share a risk group, it gets two flows of one
unit instead, each failure is given to one of them, and the programme is solved again.
"""

from typing import NamedTuple

import numpy as np

from mcast_cli.graph.digraph import reverse
from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.methods.protected.branch_and_cut import BranchAndCut, is_whole
from mcast_cli.methods.protected.pairs import Pair, PairFinder, paths_in
from mcast_cli.methods.protected.relaxation import Block, sparse_blocks
from mcast_cli.methods.protected.whole_costs import WholeCosts
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.tolerances import FIT
from mcast_cli.solvers.safe_bounds import Rows, SafeProgram

# Once every failure is given to one of the flows, the arcs are mostly whole by themselves.
_ARC_PRIORITY = 1e-6


class Routing(NamedTuple):
    pairs: dict[int, Pair]  # none if the cutoff was not beaten; perhaps some if time ran out
    bound: float  # at rate 1; infinite if there are no such pairs


class _Layer(NamedTuple):
    """One flow: a column for each of these arcs."""

    sink: int
    arcs: Ints
    columns: Ints


class _Model:
    """Binary columns and rows between limits, numbered as they are added."""

    def __init__(self) -> None:
        self.column_count = 0
        self.blocks: list[Block] = []
        self.lower: list[float] = []
        self.upper: list[float] = []

    def columns(self, count: int) -> Ints:
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count)

    def rows(self, lower: Floats | float, upper: Floats) -> Ints:
        self.lower += np.full(len(upper), lower).tolist()
        self.upper += upper.tolist()
        return np.arange(len(self.upper) - len(upper), len(self.upper))


class _Search(BranchAndCut):
    def __init__(
        self, program: SafeProgram, layers: list[_Layer], costs: WholeCosts, cutoff: float
    ) -> None:
        priority = np.ones(len(program.cost))
        for layer in layers:
            priority[layer.columns] = _ARC_PRIORITY
        super().__init__(program, costs, priority)
        self.chosen: Floats | None = None
        self.cost = costs.rounded_up(cutoff / costs.unit)

    def _find_plan(self, values: Floats, is_root: bool, budget: Budget) -> None:
        if is_whole(values) and (cost := float(self._program.cost @ np.rint(values))) < self.cost:
            self.chosen, self.cost = np.rint(values), cost


def cheapest_pairs(
    finder: PairFinder,
    ceilings: dict[int, float],
    cutoff: float,
    copies: Floats,
    costs: WholeCosts,
    budget: Budget,
) -> Routing:
    """The cheapest pairs that fit together, each up to its ceiling and all below `cutoff`."""
    at_risk, safe, bound = set[int](), dict[int, Pair](), 0.0
    while len(safe) < len(ceilings) and not budget.spent:
        program, layers = _program(finder, ceilings, at_risk, copies, costs)
        search = _Search(program, layers, costs, cutoff)
        bound = search.run(bound, budget.silent())
        if search.chosen is None:
            return Routing(safe if budget.spent else {}, bound * costs.unit)
        pairs = _read_pairs(finder, layers, search.chosen)
        safe = {sink: pair for sink, pair in pairs.items() if not finder.shared(pair, sink)}
        at_risk |= pairs.keys() - safe.keys()
    return Routing(safe, bound * costs.unit)


def _program(
    finder: PairFinder,
    ceilings: dict[int, float],
    at_risk: set[int],
    copies: Floats,
    costs: WholeCosts,
) -> tuple[SafeProgram, list[_Layer]]:
    model, layers = _Model(), list[_Layer]()
    for sink in finder.outages.paced(ceilings):
        arcs = _within_reach(finder, sink, copies > 0, ceilings[sink])
        layers += (_two_flows if sink in at_risk else _one_flow)(model, finder, sink, arcs)
    room = model.rows(-np.inf, copies)
    model.blocks += [(room[layer.arcs], layer.columns, 1.0) for layer in layers]

    objective = np.zeros(model.column_count)
    for layer in layers:
        objective[layer.columns] = costs.scaled[layer.arcs]
    entries = sparse_blocks(len(model.upper), model.blocks)
    rows = Rows(entries, np.array(model.lower), np.array(model.upper))
    return SafeProgram(objective, np.zeros_like(objective), np.ones_like(objective), rows), layers


def _within_reach(finder: PairFinder, sink: int, usable: Bools, ceiling: float) -> Ints:
    """The arcs on paths so short that, with the shortest path, they stay below the ceiling."""
    graph, source = finder.outages.graph, finder.outages.source
    length = np.where(usable & (graph.head != source) & (graph.tail != sink), finder.cost, np.inf)
    before, _ = shortest_paths(graph, length, source)
    after, _ = shortest_paths(reverse(graph), length, sink)
    least = before[graph.tail] + length + after[graph.head] + before[sink]
    unfailing = finder.outages.unfailing(sink)
    least[unfailing] = length[unfailing]
    return np.flatnonzero(np.isfinite(least) & (least <= ceiling * (1 + FIT)))


def _flow(model: _Model, finder: PairFinder, sink: int, arcs: Ints, units: int) -> _Layer:
    """A flow to the sink, in which an unfailing arc delivers two units."""
    graph, source = finder.outages.graph, finder.outages.source
    columns = model.columns(len(arcs))
    kept = units * (np.arange(graph.node_count) == sink).astype(np.float64)
    rows = model.rows(kept, kept)
    double, relayed = np.isin(arcs, finder.outages.unfailing(sink)), graph.tail[arcs] != source
    model.blocks += [
        (rows[graph.head[arcs[~double]]], columns[~double], 1.0),
        (rows[graph.head[arcs[double]]], columns[double], 2.0),
        (rows[graph.tail[arcs[relayed]]], columns[relayed], -1.0),
    ]
    return _Layer(sink, arcs, columns)


def _one_flow(model: _Model, finder: PairFinder, sink: int, arcs: Ints) -> list[_Layer]:
    layer, graph = _flow(model, finder, sink, arcs, 2), finder.outages.graph
    if finder.problem.protect == "node":
        visits = model.rows(-np.inf, 1.0 + (np.arange(graph.node_count) == sink))
        model.blocks.append((visits[graph.head[arcs]], layer.columns, 1.0))
    return [layer]


def _two_flows(model: _Model, finder: PairFinder, sink: int, arcs: Ints) -> list[_Layer]:
    outages = finder.outages
    first, second = (_flow(model, finder, sink, arcs, 1) for _ in range(2))
    is_open = np.isin(outages.exposed, arcs)
    positions = np.searchsorted(arcs, outages.exposed[is_open])
    failures, owners = np.unique(outages.exposed_to[is_open], return_inverse=True)
    given_to_first = model.columns(len(failures))[owners]
    # A path enters and leaves a node once, so a failure's arcs at one node share a row.
    for ends in (outages.graph.tail, outages.graph.head):
        places = owners * outages.graph.node_count + ends[arcs[positions]]
        _, one_arc, place = np.unique(places, return_index=True, return_inverse=True)
        for layer, limit, sign in ((first, 0.0, -1.0), (second, 1.0, 1.0)):
            rows = model.rows(-np.inf, np.full(len(one_arc), limit))
            model.blocks.append((rows[place], layer.columns[positions], 1.0))
            model.blocks.append((rows, given_to_first[one_arc], sign))
    # The paths could swap, so the first is made to arrive on the earlier arc.
    arriving = np.flatnonzero(outages.graph.head[arcs] == sink)
    earlier, later = np.triu_indices(len(arriving))
    order = model.rows(-np.inf, np.zeros(len(arriving)))
    strictly = earlier < later
    model.blocks += [
        (order[later], second.columns[arriving[earlier]], 1.0),
        (order[later[strictly]], first.columns[arriving[earlier[strictly]]], -1.0),
    ]
    return [first, second]


def _read_pairs(finder: PairFinder, layers: list[_Layer], values: Floats) -> dict[int, Pair]:
    pairs: dict[int, Pair] = {}
    for sink, arcs, columns in layers:
        flow = np.zeros(len(finder.cost))
        flow[arcs] = values[columns]
        pairs[sink] = pairs.get(sink, ()) + paths_in(finder.outages.graph, flow, sink)
    return pairs
