"""The user's own cost function, of which only values are known.

Costs are always its values. Searches steer by the slopes of a table, which nothing is proved by:
bounds rest on `greatest_profit` and `least_slope`. Those use only that a convex function lies above
each of its chords outside that chord's ends.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.bisection import first_where
from mcast_cli.model.cost_functions import CostFunction
from mcast_cli.model.errors import InputError
from mcast_cli.model.network import Network
from mcast_cli.model.objective import GREATEST_RATE
from mcast_cli.model.problem import Problem
from mcast_cli.model.samples import UserFunction
from mcast_cli.model.slope_table import Reach, SlopeTable
from mcast_cli.model.text import number
from mcast_cli.model.tolerances import NOISE, rounding_of

# From a guess at the best load, chords lead to each end of its bracket. Each is ten times the one
# before, so that extending it adds little rounding. There are so many, or more if the end is far.
_RUNGS, _MOST_RUNGS = 6, 24

# `least_slope` tries chords of these shares of the load.
_STEPS = 10.0 ** np.arange(-9, 0, 2)

# What stands for a typical load where neither the rate nor the capacities give one.
_SOME_LOAD = 1e3


@dataclass(frozen=True, eq=False)
class Curve:
    """A function, and the loads at which it must be fit."""

    function: UserFunction
    reach: Reach = field(default_factory=Reach)

    @cached_property
    def table(self) -> SlopeTable:
        return SlopeTable(self.function, self.reach)


@dataclass(frozen=True)
class OwnCost(CostFunction):
    """Beyond its table, where no plan goes, it is infinite if it has an edge, and else straight."""

    curve: Curve

    @property
    def is_smooth(self) -> bool:
        return not self.curve.table.has_kink

    @cached_property
    def free_load(self) -> float:
        """The greatest load at which it is 0."""
        loads, values = self.curve.table.samples
        if (first := int((values > 0).argmax())) <= 1:
            return 0.0 if values.any() else float(loads[-1])

        def costs(load: float) -> bool:
            return bool(self.curve.function(np.array([load]))[0] > 0)

        return math.nextafter(first_where(costs, loads[first - 1], loads[first]), 0.0)

    @property
    def identity(self) -> str:
        import hashlib  # start-up time counts

        mantissa, exponent = np.frexp(np.array(self.curve.table.samples))
        figures = np.append(np.round(mantissa * 2**40), exponent) + 0.0
        return f"python:{hashlib.sha256(figures.astype('<f8').tobytes()).hexdigest()}"

    def value(self, load: Floats, capacity: Floats) -> Floats:
        table = self.curve.table
        end = table.edge.last if table.edge.kind else table.end
        value = self.curve.function(load.clip(0, end))
        if (is_beyond := load > end).any():
            slope = math.inf if table.edge.kind else table.last_slope
            value[is_beyond] += slope and slope * (load[is_beyond] - end)
        return value

    def slope(self, load: Floats, capacity: Floats) -> Floats:
        return self.curve.table.slope(load)

    def load_at(self, price: Floats, capacity: Floats) -> Floats:
        table = self.curve.table
        return np.minimum(table.load_at(price), table.edge.last)

    def least_slope(self, load: Floats, capacity: Floats) -> Floats:
        loads = load * (1 - np.append(0.0, _STEPS))[:, None]
        with np.errstate(all="ignore"):
            values, errors = self._values_and_errors(loads)
            chords = (values[0] - errors[0] - values[1:] - errors[1:]) / (load - loads[1:])
        return np.asarray(np.fmax.reduce(chords, initial=self.curve.table.first_slope))

    def greatest_profit(self, price: Floats, most: Floats) -> Floats:
        """At least `price · z − f(z)`, for every load z up to `most`."""
        table = self.curve.table
        low, high = np.minimum(table.bracket(price), most)
        # Along a straight piece at this price, the least load has the least rounding.
        guess = table.load_at(price * (1 - 10 * NOISE)).clip(low, high)
        with np.errstate(all="ignore"):
            spread = (high / low)[(low > 0) & (high < np.inf)].max(initial=1.0)
            ladder = 10.0 ** np.arange(1 - min(_RUNGS + np.log10(spread) // 1, _MOST_RUNGS), 1)
            ladder = ladder[:, None]
            below, above = guess - ladder[::-1] * (guess - low), guess + ladder * (high - guess)
            loads = np.vstack([low, below[1:], guess, above[:-1], high])
            values, errors = self._values_and_errors(np.where(high < np.inf, loads, 0.0))
            errors += rounding_of(2) * price * loads
            profit, width = price * loads - values, np.diff(loads, axis=0)
            least, best = profit - errors, profit + errors
            # Between two loads, the concave profit lies below the chords on either side, extended.
            rise = np.maximum(best[1:] - least[:-1], 0)[:-1] * (width[1:] / width[:-1])
            fall = np.maximum(best[:-1] - least[1:], 0)[1:] * (width[:-1] / width[1:])
            peak = best[:-1] + price * width  # as costs never fall
            peak[1:] = np.fmin(peak[1:], best[1:-1] + rise)
            peak[:-1] = np.fmin(peak[:-1], best[1:-1] + fall)
            greatest = np.fmax.reduce(peak, initial=0.0)
        return np.where(high == 0, 0.0, np.where(high < np.inf, greatest, np.inf))

    def _values_and_errors(self, loads: Floats) -> tuple[Floats, Floats]:
        table, flat = self.curve.table, loads.ravel()
        values = self.value(flat, flat).reshape(loads.shape)
        return values, table.noise.at(loads, values, table.slope(loads))

    def __str__(self) -> str:
        return self.curve.function.name


@dataclass(frozen=True)
class OwnCostToPole(OwnCost):
    """The same, on the arcs whose capacity is its pole."""

    infinite_at_capacity = True


def own_costs(network: Network) -> Iterator[tuple[OwnCost, Ints]]:
    return ((f, arcs) for f, arcs in network.convex_arcs.items() if isinstance(f, OwnCost))


def lines_below(
    network: Network, price: Floats, most_load: Floats | float, near: Floats | float = math.inf
) -> tuple[Network, float]:
    """The network with lines for the user's function, and how far below 0 they start in all.

    For any slope q, f(z) ≥ q·z − the greatest profit at the price q (Fenchel's inequality). So a
    poor choice weakens a bound, but cannot make it false. Each line holds up to `most_load`. Its
    slope is its arc's price, or the curve's at the load `near` if that is less.
    """
    if not any(own_costs(network)):
        return network, 0.0
    cost, most, drop = network.cost.copy(), np.minimum(network.capacity, most_load), 0.0
    for function, arcs in own_costs(network):
        arcs = arcs[cost[arcs] > 0]
        factor, capacity = network.cost[arcs], network.capacity[arcs]
        at, table = np.broadcast_to(near, cost.shape)[arcs], function.curve.table
        with np.errstate(over="ignore"):
            slope = np.where(at < capacity, table.slope(at) * (1 - rounding_of()), np.inf)
            cost[arcs] = price[arcs].clip(0, factor * np.minimum(slope, table.safe_slope))
            is_idle = cost[arcs] <= network.first_unit_costs[arcs]
            ratio = np.where(is_idle, 0.0, cost[arcs] / factor * (1 + rounding_of(2)))
            drop += float((factor * function.greatest_profit(ratio, most[arcs])).sum())
    others = {f: arcs for f, arcs in network.convex_arcs.items() if not isinstance(f, OwnCost)}
    return replace(network, cost=cost, convex_arcs=others), drop * (1 + rounding_of())


def reach_of(problem: Problem, arcs: Ints) -> Reach:
    """The loads that the problem's plans can put on these arcs."""
    streams, widest = problem.each_stream, float(problem.network.capacity[arcs].max(initial=0.0))
    # Under protection only `coded` takes convex costs, and it sends no copies.
    copies = [1 if problem.is_protected else max(len(own.sinks), 1) for own in streams]
    most = sum(n * min(own.rate, GREATEST_RATE) for n, own in zip(copies, streams, strict=True))
    is_fixed = problem.rate < math.inf and problem.utility is None
    typical = max(own.rate for own in streams) if is_fixed else _SOME_LOAD
    scope = f"at all loads up to {number(most)}, which a plan can put on one arc"
    if 0 < widest <= most:
        most, typical = widest, typical if is_fixed else widest
        scope = f"at all loads up to {number(most)}, the greatest capacity"
    elif problem.rate == math.inf:
        scope = "at all loads, or limit them by a rate or by capacities"
    elif max(copies) > 1:
        scope = scope.replace("a plan", "unicast") + ", or give the arcs a lower capacity"
    # The smoothed problem overstates loads, and interior points start beyond them.
    return Reach(min(typical, most), most, 2 * max(problem.sink_count, 2) * most, scope)


def with_own_cost_checked(problem: Problem) -> Problem:
    """Check the user's function, if there is one. No arc may then carry more than it allows."""
    if (own := next(own_costs(problem.network), None)) is None:
        return problem
    function, arcs = own
    curve = replace(function.curve, reach=reach_of(problem, arcs))
    try:
        edge = curve.table.edge
    except InputError as error:
        raise InputError(error.message, problem.file) from None
    network = held_to_edge(replace(problem.network, convex_arcs={OwnCost(curve): arcs}))
    notices = problem.notices
    if network.held_back and edge.limit <= curve.reach.most:
        notices += (
            f"The cost function {function} is infinite {'from' if edge.kind == 'pole' else 'above'}"
            f" load {number(edge.limit)}, so that counts as the capacity of every wider arc.",
        )
    return replace(problem, network=network, notices=notices)


def held_to_edge(network: Network) -> Network:
    """The network with no capacity beyond the load at which the user's function is infinite."""
    if not (own := dict(own_costs(network))):
        return network
    curve, arcs = next(iter(own)).curve, np.sort(np.concatenate(list(own.values())))
    edge, capacity = curve.table.edge, network.capacity.copy()
    is_at_pole = (capacity[arcs] >= edge.limit * (1 - NOISE)) & (edge.kind == "pole")
    groups = {OwnCost(curve): arcs[~is_at_pole], OwnCostToPole(curve): arcs[is_at_pole]}
    held = arcs[capacity[arcs] > edge.limit]
    capacity[held] = edge.limit
    installed = zip(held.tolist(), network.installed[held].tolist(), strict=True)
    return replace(
        network,
        capacity=capacity,
        convex_arcs={function: under for function, under in groups.items() if len(under)},
        held_back={**network.held_back, **dict(installed)},
    )
