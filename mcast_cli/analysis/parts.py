"""A plan as each sink's flow, and as trees. Rates count what arrives."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mcast_cli.analysis.hops import hops_among
from mcast_cli.analysis.paths import paths_by_sink
from mcast_cli.model.methods import Method, definition
from mcast_cli.model.plan import Plan, Route
from mcast_cli.model.problem import Problem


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
