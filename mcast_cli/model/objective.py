"""What a search minimises, and how that relates to the figures that users see.

Every search minimises a *loss*: a plan's cost, less the utility of its rate if that is elastic.
"""

import math
from typing import NamedTuple

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.bisection import first_where
from mcast_cli.model.errors import InputError
from mcast_cli.model.network import Network
from mcast_cli.model.plan import Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import LEAST_RATE, NOISE

# Beyond this, costs and their squares would overflow.
GREATEST_RATE = 1e100


class Objective(NamedTuple):
    """A loss's unit, sense and granularity."""

    unit: float = 1.0  # the user's figure for a loss of 1; negative for a net or a rate
    is_whole: bool = False  # every plan's loss is a whole number

    @classmethod
    def of(cls, problem: Problem, unit: float = 1.0) -> "Objective":
        return cls(-unit if problem.utility or problem.seeks_rate else unit)

    def shown(self, loss: float) -> float | None:
        return float(loss) * self.unit + 0.0 if math.isfinite(loss) else None

    def loss_at(self, figure: float | None) -> float:
        """The loss that a user's figure stands for. A missing bound is minus infinity."""
        return -math.inf if figure is None else figure / self.unit

    def rounded_up(self, bound: float) -> float:
        is_whole = self.is_whole and math.isfinite(bound)
        return float(math.ceil(bound - _allowance(bound))) if is_whole else bound

    def below(self, loss: float) -> float:
        """A bound above this leaves no room for a smaller loss."""
        is_whole = self.is_whole and math.isfinite(loss)
        return math.ceil(loss) - 1 + _allowance(loss) if is_whole else loss


def _allowance(cost: float) -> float:
    """How far rounding may have lifted a bound over a whole number."""
    return min(1e-6 + 100 * NOISE * abs(cost), 0.5)


def loss_of(problem: Problem, plan: Plan) -> float:
    with np.errstate(over="ignore"):
        return problem.network.total_cost(plan.load) - problem.utility_at(plan.rate)


def loads_at(network: Network, price: Floats) -> Floats:
    """The load that earns each arc most at its price. It may exceed the capacity."""
    load = np.zeros(network.arc_count)
    with np.errstate(divide="ignore", over="ignore"):
        for function, arcs in network.arcs_by_function.items():
            arcs = arcs[price[arcs] > 0]
            load[arcs] = function.load_at(price[arcs] / network.cost[arcs], network.capacity[arcs])
    return load


def widest_rate(problem: Problem, shape: Floats) -> float:
    """The greatest rate allowed to a plan that puts `shape` times the rate on each arc."""
    used = shape > 0
    return float((problem.network.usable_capacity()[used] / shape[used]).min(initial=problem.rate))


def best_plan_along(problem: Problem, shape: Floats, least: float = 0.0) -> Plan:
    """The plan of this shape whose net is greatest. That is concave in the rate."""
    network, utility = problem.network, problem.utility
    assert utility is not None

    def is_enough(rate: float, rounding: float = 0.0) -> bool:
        price = network.marginal_costs(rate * shape) @ shape
        return bool(price * (1 + rounding) >= utility.slope(rate))

    most = min(widest_rate(problem, shape), GREATEST_RATE)
    rate = least if is_enough(least, NOISE) else first_where(is_enough, least, most)
    if rate == GREATEST_RATE:  # perhaps only for the rounding in a slope that matches the utility's
        rate = first_where(lambda rate: is_enough(rate, NOISE), least, most)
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
