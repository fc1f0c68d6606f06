"""Proves that no plan exists, by a minimum cut, and says which sinks, which arcs and what fits.

The cuts come from `graph/greatest_rates.py`, at the price of a maximum flow for each sink at most.
"""

from collections import Counter

import numpy as np

from mcast_cli.graph.digraph import Digraph, graph_of, reachable, reverse
from mcast_cli.graph.greatest_rates import (
    coded_bottleneck,
    entering,
    tree_bottleneck,
    unicast_bottleneck,
)
from mcast_cli.model.arrays import Bools, Ints
from mcast_cli.model.outcome import Outcome
from mcast_cli.model.own_cost import own_costs
from mcast_cli.model.plan import Cut
from mcast_cli.model.problem import Problem
from mcast_cli.model.text import listed, rounded_down, with_unit
from mcast_cli.model.tolerances import FIT


def no_flow(problem: Problem, copies: bool = False) -> Outcome | None:
    """The proof that some sink cannot receive the rate, or with `copies` its own copy; if so."""
    network, graph = problem.network, graph_of(problem.network)
    if unreachable := no_path(problem, graph):
        return unreachable
    bottleneck = unicast_bottleneck if copies else coded_bottleneck
    sinks, limit = np.array(problem.sinks), problem.rate * (1 + FIT)
    # Of several cuts that the rate fills exactly, find one that must keep room if there is any.
    capacity = network.usable_capacity(FIT / 4)
    rate, behind, is_narrowest = bottleneck(graph, capacity, problem.source, sinks, limit)
    arcs = open_arcs_into(problem, graph, behind)
    if is_enough(problem, arcs, rate):
        return None
    reason = too_narrow(problem, behind, arcs, rate, copies=copies, is_narrowest=is_narrowest)
    return Outcome(infeasible=reason, certificate=Cut(np.flatnonzero(behind)))


def no_tree(problem: Problem) -> Outcome:
    """Why no single tree carries the rate, given that none does."""
    network, graph = problem.network, graph_of(problem.network)
    if unreachable := no_path(problem, graph):
        return unreachable
    # Where a full arc costs infinitely much, its capacity itself is just out of reach.
    narrow = ~network.can_carry(problem.rate)
    width = np.where(narrow, network.capacity, np.inf)
    rate, behind, _ = tree_bottleneck(graph, width, problem.source, np.array(problem.sinks))
    sink = next(sink for sink in problem.sinks if behind[sink])
    behind &= reachable(reverse(graph), behind[graph.tail], np.array([sink]))
    arcs = entering(graph, behind)
    widest = arcs[network.capacity[arcs] == rate]
    reason = no_wide_path(problem, sink, widest, rate)
    return Outcome(infeasible=reason, certificate=Cut(np.flatnonzero(behind)))


def no_path(problem: Problem, graph: Digraph) -> Outcome | None:
    behind = ~reachable(graph, problem.network.capacity > 0, np.array(problem.sources))
    if not behind[list(problem.sinks)].any():
        return None
    closed = entering(graph, behind)
    if len(closed):
        kind = "capacity 0" + " or loss 1" * problem.network.is_after_loss
        way_out = f"Only arcs of {kind} lead on: {arc_names(problem, closed, 'and')}."
    elif len(entering(graph, ~behind)):
        way_out = "Check the direction of the arcs; a link goes both ways."
    else:
        way_out = "Choose sinks in the source's part of the network."
    reason = f"No path leads from {problem.source_name} to {sink_names(problem, behind, False)}."
    return Outcome(infeasible=f"{reason} {way_out}", certificate=Cut(np.flatnonzero(behind)))


def no_wide_path(
    problem: Problem, sink: int, widest: Ints, rate: float, opening: bool = True
) -> str:
    """Says that these arcs hold every path to the sink to `rate`."""
    return (
        f"{'No' if opening else 'no'} single path to {problem.network.nodes[sink]} can carry "
        f"{problem.demand_text}: the widest is held to {problem.network.capacity_text(rate)} by "
        f"{arc_names(problem, widest, 'or')}. {what_fits(problem, widest, rate)}"
    )


def too_narrow(
    problem: Problem,
    behind: Bools,
    arcs: Ints,
    rate: float,
    opening: bool = True,
    copies: bool = False,
    is_narrowest: bool = True,
) -> str:
    """Says that these arcs hold the sinks behind them to `rate`."""
    count = int(behind[list(problem.sinks)].sum())
    demand = problem.demand_text
    if copies and count > 1:
        demand = f"{count} copies of {demand}"
    network, total = problem.network, problem.network.capacity[arcs].sum()
    capacity = network.rate_text(total) + " in all" * (len(arcs) > 1)
    if network.is_after_loss:
        capacity += " after loss"
    elif network.loss is not None:
        capacity += f", of which {network.rate_text(rate * (count if copies else 1))} arrives"
    advice = what_fits(problem, arcs, rate)
    if not is_narrowest:
        most = problem.rate_text(rate)
        advice = f"No rate above {most} fits; raise --time-limit to learn which does."
    return (
        f"{sink_names(problem, behind, opening)} {'needs' if count == 1 else 'need'} {demand} "
        f"through {arc_names(problem, arcs, 'and')}, of capacity {capacity}. {advice}"
    )


def open_arcs_into(problem: Problem, graph: Digraph, nodes: Bools) -> Ints:
    arcs = entering(graph, nodes)
    return arcs[problem.network.capacity[arcs] > 0]


def is_enough(problem: Problem, arcs: Ints, rate: float) -> bool:
    """Whether the problem's rate fits where these arcs allow `rate`."""
    return rate >= problem.rate * (1 + FIT if _must_keep_room(problem, arcs) else 1 - FIT)


def _must_keep_room(problem: Problem, arcs: Ints) -> bool:
    return any(
        function.infinite_at_capacity and np.isin(arcs, under_it).any()
        for function, under_it in problem.network.convex_arcs.items()
    )


def what_fits(problem: Problem, arcs: Ints, rate: float) -> str:
    if _must_keep_room(problem, arcs):
        most = problem.rate_text(rate)
        what = "cost" if any(own_costs(problem.network)) else "delay"
        return f"A full arc's {what} is infinite, so only a rate below {most} would fit."
    return f"A rate of {with_unit(rounded_down(rate, 7), problem.network.in_bits)} would fit."


def sink_names(problem: Problem, behind: Bools, opening: bool = True) -> str:
    names = [problem.network.nodes[sink] for sink in problem.sinks if behind[sink]]
    noun = "sink" if len(names) == 1 else "sinks"
    return f"{noun.capitalize() if opening else noun} {listed(names, most=4)}"


def arc_names(problem: Problem, arcs: Ints, conjunction: str) -> str:
    counts = Counter(problem.network.arc_name(arc) for arc in arcs.tolist())
    names = [name if count == 1 else f"{name} ({count} arcs)" for name, count in counts.items()]
    return listed(names, 5, conjunction)
