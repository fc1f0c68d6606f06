"""A plan as each sink's flow, and as trees. Rates count what arrives."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcast_cli.analysis.duals import duals_of
from mcast_cli.analysis.hops import hops_among
from mcast_cli.analysis.paths import paths_by_sink
from mcast_cli.model.methods import Method, definition
from mcast_cli.model.plan import Plan, Route
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult
from mcast_cli.model.tolerances import NOISE


class FlowEntry(NamedTuple):
    stream: int  # its place in the line-up, or 0
    sink: int
    hop: int
    rate: float
    multiplier: float | None  # the sink's own, for a unit that is sent


def flow_entries(problem: Problem, row: MethodResult) -> Iterator[FlowEntry]:
    """What `--flows` lists."""
    if row.plan is None:
        return
    network, duals = problem.network, duals_of(problem, row)
    parts = zip(problem.each_stream, row.plan.streams or [row.plan], strict=True)
    for position, (stream, plan) in enumerate(parts):
        for sink, flow in zip(stream.sinks, working_flows(stream, row.method, plan), strict=True):
            shares: list[float | None] = [None] * len(flow)
            if duals and duals.multipliers:
                sent = network.sending[list(flow)]
                paid = duals.multipliers[position](sink)[sent]
                shares = np.where(paid > 100 * NOISE * network.cost[sent], paid, 0.0).tolist()
            for (hop, rate), share in zip(flow.items(), shares, strict=True):
                yield FlowEntry(position, sink, hop, rate, share)


def working_flows(problem: Problem, method: Method, plan: Plan) -> Iterator[dict[int, float]]:
    """For each sink of one stream in turn, x in the paper: its rate on each hop that it uses.

    It is the sum of the sink's working paths, on the first colour if there are two.
    """
    for paths in paths_by_sink(problem, method, plan):
        flow: dict[int, float] = defaultdict(float)
        for path in paths:
            if not path.is_backup and path.colour == paths[0].colour:
                for hop in hops_among(problem.network, path.arcs):
                    flow[hop] += path.rate
        yield dict(sorted(flow.items()))


def trees_of(problem: Problem, method: Method, plan: Plan) -> list[Route]:
    """The trees of one stream's plan, the widest first; none unless it is made of trees."""
    rules = definition(method, problem.protect)
    if rules.colours:
        return sorted(plan.routes, key=lambda tree: tree.colour != rules.colours[0])
    if rules.packs_trees:
        return sorted(plan.routes, key=lambda tree: -tree.rate)
    is_tree = not rules.splits and not problem.protect and plan.load.any()
    return [Route(plan.rate, np.flatnonzero(plan.load))] if is_tree else []
