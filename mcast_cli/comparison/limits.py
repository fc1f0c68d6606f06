"""What a problem's size and numbers mean for the kernels and for floating point."""

import numpy as np

from mcast_cli.graph import jit
from mcast_cli.model.errors import InputError
from mcast_cli.model.own_cost import OwnCost, own_costs, reach_of
from mcast_cli.model.problem import Problem
from mcast_cli.model.slope_table import Reach
from mcast_cli.model.text import number

# What the kernels take in the interpreter for each arc and sink, on the whole. Few sinks count as
# this many, and under protection each counts so many times, as failures hit its flow.
_INTERPRETED_SECONDS, _LEAST_SINKS, _PROTECTED_FLOWS = 5e-5, 7, 30


def choose_kernels(problem: Problem) -> None:
    """Tell the kernels how much work lies ahead."""
    flows = sum(
        max(len(stream.sinks), _LEAST_SINKS) * (_PROTECTED_FLOWS if stream.protect else 1)
        for stream in problem.each_stream
    )
    jit.expect(_INTERPRETED_SECONDS * problem.network.arc_count * flows)


def require_computable(problem: Problem) -> None:
    """Refuse a rate at which some cost function leaves the range of floating-point numbers."""
    for own, arcs in own_costs(problem.network):
        _require_within_table(problem, own, reach_of(problem, arcs))
    functions = () if problem.utility else problem.network.convex_arcs
    poles = [function for function in functions if function.infinite_at_capacity]
    if problem.seeks_rate and poles:
        way_out = "Add --max-utilisation 95%"
        if problem.network.held_back:
            way_out = "Give every arc a capacity below its pole"
        raise InputError(
            f"under {poles[0]} costs a full arc costs infinitely much, so no rate is the greatest. "
            f"{way_out}, or use --cost-function linear.",
            problem.file,
        )
    rate = np.array([max(stream.rate for stream in problem.each_stream)])
    for function in () if problem.seeks_rate else functions:
        if isinstance(function, OwnCost):  # it may well be 0 or infinite at the rate
            continue
        with np.errstate(over="ignore", under="ignore"):
            cost = function.value(rate, 2 * rate)[0]
        if not 1e-200 < cost < 1e200:
            raise InputError(
                f"at rate {number(rate[0])}, {function} gives costs too "
                f"{'large' if cost > 1 else 'small'} to compute. Use units that bring it nearer 1.",
                problem.file,
            )


def _require_within_table(problem: Problem, function: OwnCost, reach: Reach) -> None:
    table, load = function.curve.table, np.array([reach.typical])
    if table.edge.kind is None and reach.most > table.end:
        raise InputError(
            f"the cost function {function} was checked only for loads up to {number(table.end)}. "
            "Load the problem again with its new rate or capacities.",
            problem.file,
        )
    is_fixed = problem.rate < np.inf and problem.utility is None
    if is_fixed and table.edge.kind in (None, "overflow") and function.value(load, load)[0] > 1e200:
        raise InputError(
            f"at load {number(load[0])}, {function} gives costs too large to compute. "
            "Scale the load inside the function, or lower the rate.",
            problem.file,
        )
