"""The bound that node potentials prove, by weak duality alone.

Let a flow pay, on each arc, the rise of its potential. Whatever path it takes, it pays at least
the potential at its sink less that at the source. So the flows of any plan pay at least
`worth · rate` together, and at most `price · load` on an arc whose rises add up to `price`. Hence

    cost ≥ worth · rate − Σ over arcs of max over loads of (price · load − cost of that load).

No arc of a cheapest plan carries more than one copy of the stream for each flow, which limits the
loads. With an elastic rate, the bound is the greatest net that this least cost allows at any rate.

Under loss, loads and prices are for what arrives at each arc's worst receiver.

Large potentials cancel, so each step is rounded the way that weakens the bound. Where that loses
too much, the same steps are taken in fractions.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.bisection import first_where
from mcast_cli.model.failures import failures_of
from mcast_cli.model.methods import Method, definition
from mcast_cli.model.network import Network
from mcast_cli.model.own_cost import lines_below, own_costs
from mcast_cli.model.plan import Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.sparse_rows import SparseRows
from mcast_cli.model.tolerances import FIT, LEAST_RATE, NOISE, rounding_of
from mcast_cli.verify.exposure import Risks
from mcast_cli.verify.radio import prices_by_ears
from mcast_cli.verify.rejection import require
from mcast_cli.verify.rises import rises

# A bound that is this near its claim, or its value without rounding, is not computed again.
NEAR = 100 * NOISE

# A broadcast with a very faint receiver may have to send a vast amount, so a price that exceeds its
# cost only by rounding can ruin a bound. The potentials are then tried at these shares too.
_SHRUNK = (1 - 1e-13, 1 - 1e-11, 1 - 1e-9)

_LARGEST = sys.float_info.max


class _Arithmetic(NamedTuple):
    """Floats or fractions. In the code below, `Any` is a number or an array of that kind."""

    of: Callable[[Any], Any]
    direction: int  # 1 if rounding weakens the bound, -1 if it flatters it, 0 if there is none

    def error(self, size: Any, *terms: int) -> Any:
        return size * self.of(self.direction * rounding_of(*terms))


_DOWN, _UP = _Arithmetic(np.asarray, 1), _Arithmetic(np.asarray, -1)
_EXACT = _Arithmetic(np.frompyfunc(Fraction, 1, 1), 0)


def proven_bound(
    problem: Problem, method: Method, proof: Potentials, claim: float | None = None
) -> float:
    """A bound below every plan's cost or, with an elastic rate, above every plan's net.

    It is as tight as the proof allows, or at least as tight as the claim.
    """
    _check_form(problem, method, proof)
    sign = -1 if problem.utility else 1
    with np.errstate(all="ignore"):
        loss = _least_loss(problem, proof, _DOWN)
        near = NEAR * abs(loss if claim is None else claim)
        is_short = claim is None or loss < sign * claim - near
        for share in _SHRUNK if is_short and problem.network.has_lossy_broadcast else ():
            loss = max(loss, _least_loss(problem, proof.times(share), _DOWN))
        is_short = claim is None or loss < sign * claim - near
        if is_short and not abs(_least_loss(problem, proof, _UP) - loss) <= near < math.inf:
            loss = max(loss, _least_loss(problem, proof, _EXACT))
    return 0.0 - loss if problem.utility else max(loss, 0.0)


def _check_form(problem: Problem, method: Method, proof: Potentials) -> None:
    network, values, relay = problem.network, proof.values, proof.relay
    copies = definition(method).copies
    require(values.shape[1:] == (network.node_count,), "potentials miss nodes")
    given = (values.default, values.values) if isinstance(values, SparseRows) else (values,)
    require(all(np.isfinite(part).all() for part in given), "a potential is not a finite number")
    if proof.sinks is None:
        require(not copies and len(values) == 1, "only unicast is one flow to all sinks")
    else:
        require(len(proof.sinks) == len(values), "potentials and sinks differ in number")
        require(set(proof.sinks.tolist()) <= set(problem.sinks), "a flow does not end at a sink")
    if relay is not None:
        require(copies, "relay multipliers do not apply to unicast")
        require(not network.hubs, "relay multipliers do not apply to broadcasts")
        require(relay.shape == network.tail.shape, "relay multipliers miss arcs")
        require((np.isfinite(relay) & (relay >= 0)).all(), "a relay multiplier is negative")
        at_source = relay[np.isin(network.tail, problem.sources)]
        require(not at_source.any(), "the source has a relay multiplier")


class _Payments(NamedTuple):
    worth: Any  # what the flows pay for each unit of rate
    price: Any  # what each arc earns for each unit of load
    copies: int  # of the stream, at most, on one arc
    numbers: _Arithmetic


def _least_loss(problem: Problem, proof: Potentials, numbers: _Arithmetic) -> float:
    """Below every plan's cost less its utility; minus infinity if floats overflow."""
    network, copies = problem.network.lossless, len(problem.sinks) if proof.sinks is None else 1
    paid = _Payments(*worth_and_prices(problem, proof, numbers), copies, numbers)
    rate = _best_rate(problem, network, paid, 0.0, problem.rate)
    if rate == math.inf or not any(own_costs(network)):
        return _loss_at(problem, network, paid, rate)

    # The slopes of the user's function are estimates, and so is that rate. Lines below the function
    # prove a bound for the rates on each side of it.
    sides = [(0.0, rate, rate * (1 - FIT)), (rate, problem.rate, rate * (1 + FIT))]
    losses = []
    for low, high, near in sides if problem.utility else [(rate, rate, math.inf)]:
        lines, drop = lines_below(network, _as_floats(paid.price), copies * high, copies * near)
        best = _best_rate(problem, lines, paid, low, high)
        losses.append(_loss_at(problem, lines, paid, best, drop))
    return min(losses)


def _best_rate(
    problem: Problem, network: Network, paid: _Payments, low: float, high: float
) -> float:
    """The least cost is convex in the rate, so the net that it allows has one peak."""
    if (utility := problem.utility) is None:
        return high
    worth, price, copies, numbers = paid
    _, most = _best_loads(network, _as_floats(price))

    def is_past_best(rate: float) -> bool:
        growing = most > copies * rate
        _, slope = _tangents(network, np.where(growing, copies * rate, 0.0), numbers)
        margin = copies * np.maximum(price - slope, 0)[growing].sum()
        gain = worth - margin - numbers.error(abs(worth) + margin)
        # A unit of rate that is worth its price but for noise gains nothing.
        return bool(gain >= utility.slope(rate) * (1 - NOISE))

    return first_where(is_past_best, low, high)


def _loss_at(
    problem: Problem, network: Network, payments: _Payments, rate: float, drop: float = 0.0
) -> float:
    """The least loss at this rate, if the costs may lie `drop` below those of the network."""
    if rate == math.inf:
        return -math.inf
    (worth, price, copies, numbers), utility = payments, problem.utility
    loads = _best_loads(network, _as_floats(price))
    income, cost = _best_business(network, price, loads, copies, rate, numbers)
    paid = worth * numbers.of(rate)
    total = paid - (income - cost).sum() - numbers.error(3 * abs(paid) + abs(income).sum())
    loss = float(_as_floats(total)) - drop - (utility.value(rate) if utility else 0.0)
    if not abs(total) < _LARGEST or not math.isfinite(loss):
        return -math.inf
    is_nothing = utility and rate <= LEAST_RATE and -loss <= utility.value(LEAST_RATE)
    return 0.0 if is_nothing else loss


def greatest_profit(network: Network, price: Floats, most_load: Floats) -> float:
    """Above what the arcs can earn at these prices beyond their costs."""
    with np.errstate(all="ignore"):
        network, drop = lines_below(network, price, most_load)
        loads = _best_loads(network, price)
        income, cost = _best_business(network, price, loads, 1, most_load, _DOWN)
        return float((income - cost).sum() + _DOWN.error(abs(income).sum())) + drop


def _best_business(
    network: Network, price: Any, loads: Any, copies: int, rate: Any, numbers: _Arithmetic
) -> tuple[Any, Any]:
    """An income and a cost for each arc, whose difference no load of up to the copies beats.

    An arc's profit is concave in its load, so it lies below the tangent at the least best load.
    """
    (least, most), of = loads, numbers.of
    low = np.minimum(least, copies * rate)
    cost, slope = _tangents(network, low, numbers)
    span = np.minimum(of(_as_floats(most)), copies * of(rate)) - of(low)
    return price * of(low) + np.maximum(price - slope, 0) * span, cost


def worth_and_prices(
    problem: Problem, proof: Potentials, numbers: _Arithmetic = _DOWN
) -> tuple[Any, Any]:
    """What the flows pay for each unit of rate, and what each arc earns for each unit of load."""
    network, of = problem.network, numbers.of
    ends = proof.values[0][list(problem.sinks)] if proof.sinks is None else proof.at(proof.sinks)
    price, failed = of(np.zeros(network.arc_count)), _failed_arcs(problem, proof)
    paid = of(ends) - of(_at_sources(problem, proof))
    if network.hubs:
        return paid.sum() - numbers.error(abs(paid).sum()), of(prices_by_ears(network, proof))
    for arcs, at_tail, at_head in rises(network, proof, failed):
        rising = np.flatnonzero(at_head > at_tail)
        np.add.at(price, arcs[rising], of(at_head[rising]) - of(at_tail[rising]))
    price += numbers.error(price, len(proof.values) + 1)
    if proof.relay is not None:
        onward, withheld = _relay_transfers(network, of(proof.relay))
        terms = int(np.bincount(network.tail, minlength=1).max()) + 4
        price += onward - withheld + numbers.error(price + onward + withheld, terms)
    return paid.sum() - numbers.error(abs(paid).sum()), price


def _at_sources(problem: Problem, proof: Potentials) -> Floats:
    """Each flow's highest potential at a source from which it can start."""
    starts = np.array([proof.at(source) for source in problem.sources])
    if problem.other_sources and proof.failures is not None:
        nodes = [-1 if failure.node is None else failure.node for failure in failures_of(problem)]
        starts[np.equal.outer(problem.sources, np.array([*nodes, -1])[proof.failures])] = -np.inf
    return np.asarray(starts.max(axis=0))


def _failed_arcs(problem: Problem, proof: Potentials) -> list[list[int]]:
    if proof.failures is None:
        return [[]] * len(proof.values)
    require(proof.sinks is not None, "a flow under a failure needs its sink")
    assert proof.sinks is not None
    require(len(proof.failures) == len(proof.sinks), "failures and sinks differ in number")
    risks = Risks(replace(problem, network=problem.network.lossless))
    failures = risks.failures
    failed: list[list[int]] = []
    for sink, index in zip(proof.sinks.tolist(), proof.failures.tolist(), strict=True):
        require(-1 <= index < len(failures), "a flow names an unknown failure")
        is_needed = index < 0 or not risks.excuses(failures[index], sink)
        require(is_needed, "a failed sink needs no flow, nor does one that is cut off")
        failed.append(failures[index].arcs.tolist() if index >= 0 else [])
    return failed


def _relay_transfers(network: Network, relay: Any) -> tuple[Any, Any]:
    """An arc (u, v) passes its multiplier on to the arcs (w, u) with w ≠ v that can feed it.

    So an arc gains those of all arcs from its head, less those that turn back and less its own.
    """
    tail, head, count = network.tail, network.head, network.node_count
    pairs, pair_of = np.unique([tail * count + head, head * count + tail], return_inverse=True)
    own_pair, opposite_pair = pair_of.reshape(2, -1)
    by_tail, by_pair = np.zeros(count, relay.dtype), np.zeros(len(pairs), relay.dtype)
    np.add.at(by_tail, tail, relay)
    np.add.at(by_pair, own_pair, relay)
    return by_tail[head], by_pair[opposite_pair] + relay


def _best_loads(network: Network, price: Floats) -> Floats:
    """Two loads for each arc, between which it earns most above its cost."""
    loads = np.zeros((2, network.arc_count))
    for function, arcs in network.arcs_by_function.items():
        arcs = arcs[price[arcs] > 0]
        ratio, capacity = price[arcs] / network.cost[arcs], network.capacity[arcs]
        for load, factor in zip(loads, (1 - rounding_of(), 1 + rounding_of()), strict=True):
            best = function.load_at(ratio * factor, capacity)
            load[arcs] = best if function.corners else best * factor
    return np.asarray(np.minimum(loads, network.capacity))


def _tangents(network: Network, load: Floats, numbers: _Arithmetic) -> tuple[Any, Any]:
    """Each arc's cost under the load, and that of one more unit. Curves are rounded down."""
    shape = np.array([load, np.ones_like(load)])
    for function, arcs in network.convex_arcs.items():
        at = load[arcs], network.capacity[arcs]
        curve = np.nan_to_num([function.value(*at), function.slope(*at)])
        shape[:, arcs] = curve * (1 - rounding_of())
    cost, slope = numbers.of(network.cost) * numbers.of(shape)
    return cost, slope


def _as_floats(values: Any) -> Floats:
    return np.asarray(np.minimum(np.maximum(values, -_LARGEST), _LARGEST), dtype=np.float64)


def marginal_costs(network: Network, load: Floats) -> Floats:
    """What one more unit costs on each arc."""
    slope = network.cost.copy()
    for function, arcs in network.convex_arcs.items():
        arcs = arcs[slope[arcs] > 0]
        with np.errstate(over="ignore"):
            slope[arcs] *= function.slope(load[arcs], network.capacity[arcs])
    return slope
