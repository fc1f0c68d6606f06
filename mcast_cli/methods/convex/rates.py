"""The best rate for a plan of a given shape, and the best net at a given price."""

import math

import numpy as np

from mcast_cli.methods.curves import slopes
from mcast_cli.model.arrays import Floats
from mcast_cli.model.bisection import first_where
from mcast_cli.model.errors import InputError
from mcast_cli.model.plan import Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import LEAST_RATE, NOISE

# Beyond this, costs and their squares would overflow.
GREATEST_RATE = 1e100


def widest_rate(problem: Problem, shape: Floats) -> float:
    """The greatest rate allowed to a plan that puts `shape` times the rate on each arc."""
    used = shape > 0
    return float((problem.network.usable_capacity()[used] / shape[used]).min(initial=problem.rate))


def best_plan_along(problem: Problem, shape: Floats, least: float = 0.0) -> Plan:
    """The plan of this shape whose net is greatest. That is concave in the rate."""
    network, utility = problem.network, problem.utility
    assert utility is not None

    def is_enough(rate: float, rounding: float = 0.0) -> bool:
        price = slopes(network, rate * shape) @ shape
        return bool(price * (1 + rounding) >= utility.slope(rate))

    most = min(widest_rate(problem, shape), GREATEST_RATE)
    rate = least if is_enough(least, NOISE) else first_where(is_enough, least, most)
    if rate == GREATEST_RATE:
        raise InputError(
            f"under the utility {utility}, the best rate is above {GREATEST_RATE:g}. "
            "Limit it with --rate, or give the arcs a capacity.",
            problem.file,
        )
    rate = rate if rate > LEAST_RATE else 0.0
    return Plan(rate, np.minimum(rate * shape, network.capacity))


def best_net(problem: Problem, price: float, low: float = 0.0, high: float = math.inf) -> float:
    """The greatest utility from `low` to `high`, less `price` for each unit above `low`."""
    utility = problem.utility
    assert utility is not None
    if price * (1 + NOISE) >= utility.slope(low):
        return utility.value(low)
    rate = min(max(utility.rate_at(price), low), high, problem.rate)
    return utility.value(rate) - price * (rate - low) if rate < math.inf else math.inf
