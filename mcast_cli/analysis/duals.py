"""The paper's multipliers λ and the capacities' duals μ, from the potentials in a certificate.

They part the problem by sinks, as (14) does. Each arc's multipliers add up to its cost plus its μ.
If each sink then buys its cheapest plan at its own λ, the sinks together pay the bound plus μ·c.

A certificate may also lean on limits that the paper's problem does not state: that no arc carries
more than the whole stream, and the relay rules. Their multipliers are taken out here, in ways that
cost the bound nothing. It takes a pass over the arcs for each row of potentials.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mcast_cli.model.arrays import Bools, Floats
from mcast_cli.model.failures import failures_of
from mcast_cli.model.methods import definition
from mcast_cli.model.network import Network
from mcast_cli.model.plan import CapacityPrices, Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.resources import Resources
from mcast_cli.model.result import MethodResult
from mcast_cli.model.tolerances import FIT, NOISE, OPTIMALITY
from mcast_cli.verify.bounds import marginal_costs, worth_and_prices
from mcast_cli.verify.radio import Ears

# Takes a sink, and gives what it pays for each unit that is sent on each arc.
Payments = Callable[[int], Floats]


class Duals(NamedTuple):
    capacity: Floats  # μ: for each arc, of all the capacities that it draws on
    multipliers: tuple[Payments, ...]  # λ, for each stream; none if the sinks' flows add up


def duals_of(problem: Problem, row: MethodResult) -> Duals | None:
    """None unless the method is a linear or convex programme, and its bound has a certificate."""
    proof, plan = row.certificate, row.plan
    if proof is None and row.bound == 0 and not problem.utility and not problem.streams:
        proof = Potentials(np.zeros((1, problem.network.node_count)))  # any prices prove that
    is_flow = all(definition(row.method, own).is_flow for own in problem.protections)
    if not is_flow or plan is None or not isinstance(proof, Potentials | CapacityPrices):
        return None
    network, copies = problem.network, definition(row.method).copies
    streams = problem.at(plan.rate).each_stream
    proofs = [proof] if isinstance(proof, Potentials) else proof.streams
    payments = list(map(_payments, streams, proofs))
    totals = [_total(own, pay, copies) for own, pay in zip(streams, payments, strict=True)]
    sent = np.divide(1, network.least_yield, np.zeros(network.arc_count), where=_hears(network))
    most = [sent * own.rate * (1 if copies else len(own.sinks)) for own in streams]

    first, shared = marginal_costs(network, 0 * network.cost), np.zeros(network.arc_count)
    first = np.where(first < np.inf, first, 0.0)  # a delay on an arc of no capacity
    if isinstance(proof, Potentials):
        price = np.maximum(totals[0], first)
    else:
        shared = Resources(network).arc_prices(np.append(shared, proof.shared))
        price = coupled = first + proof.arcs
        for total, own in zip(totals, most, strict=True):  # a stream alone may fill an arc too
            price = price + np.maximum(total - coupled - shared, 0) * _binds(network, own)

    greatest = np.sum(most, axis=0)
    curve = marginal_costs(network, np.minimum(network.capacity, greatest) * (1 - NOISE))
    excess = np.where(price > curve * (1 + 100 * NOISE), price - curve, 0.0)
    dual = np.where(_binds(network, greatest), excess, 0.0)
    if isinstance(proof, Potentials) and problem.utility and plan.rate > 0:
        dual += _holding_back_the_rate(problem, proof, plan.rate, greatest, excess - dual)
    price = np.minimum(price, curve) + dual + shared
    parts = zip(streams, payments, totals, strict=True)
    multipliers = (partial(_adding_up_to, price, len(s.sinks), pay, own) for s, pay, own in parts)
    return Duals(dual + shared, tuple(multipliers) if copies else ())


def _hears(network: Network) -> Bools:
    return network.least_yield > 0


def _binds(network: Network, most_load: Floats) -> Bools:
    return network.capacity < most_load * (1 - FIT)


def _total(stream: Problem, pay: Payments, copies: bool) -> Floats:
    payers = stream.sinks if copies else stream.sinks[:1]  # unicast's sinks all pay one price
    return sum(map(pay, payers), np.zeros(stream.network.arc_count))


def _adding_up_to(price: Floats, count: int, pay: Payments, total: Floats, sink: int) -> Floats:
    """Where the sinks pay too much, all pay less in proportion. What is lacking they split."""
    kept = np.divide(price, total, np.ones_like(price), where=total > price)
    return pay(sink) * kept + np.maximum(price - total, 0) / count


def _holding_back_the_rate(
    problem: Problem, proof: Potentials, rate: float, most_load: Floats, excess: Floats
) -> Floats:
    """Arcs that an elastic rate just fills keep the part of their excess which stops its rise."""
    assert problem.utility is not None
    is_full = problem.network.capacity <= most_load * (1 + OPTIMALITY)
    worth = float(worth_and_prices(problem, proof)[0] - excess @ most_load / rate)
    held = float(excess[is_full] @ most_load[is_full]) / rate
    lacking = max(problem.utility.slope(rate) - worth, 0.0)
    return np.asarray(is_full * excess * (min(lacking / held, 1.0) if held else 0.0))


def _payments(stream: Problem, proof: Potentials) -> Payments:
    network, ears = stream.network, Ears(stream.network)
    failures = [] if proof.failures is None else failures_of(stream)

    def pay(sink: int) -> Floats:
        paid = np.zeros(network.arc_count)
        for flow in [0] if proof.sinks is None else np.flatnonzero(proof.sinks == sink).tolist():
            rise = ears.expected_rise(proof.values[flow], overhears=proof.sinks is not None)
            if proof.failures is not None and proof.failures[flow] >= 0:
                rise[failures[proof.failures[flow]].arcs] = 0
            paid += rise
        return paid

    if proof.relay is None or not proof.relay.any():
        return pay
    return _without_relay_rules(network, proof.relay, pay, _total(stream, pay, copies=True))


def _without_relay_rules(network: Network, relay: Floats, pay: Payments, total: Floats) -> Payments:
    """An arc's relay multiplier is a part of its payments, which moves to each arc that feeds it.

    Every path over the arc comes by one of those, so no path gets cheaper. What has moved may move
    again, which makes it a linear system. Payments under loss are counted by what arrives.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    count, arcs = network.arc_count, np.arange(network.arc_count)
    into, out_of = (
        sparse.csr_array((ones, (arcs, ends)), (count, network.node_count))
        for ones, ends in ((np.ones(count), network.head), (1.0 * (relay > 0), network.tail))
    )
    feeds = (into @ out_of.T).tocoo()
    feeds.data[network.tail[feeds.row] == network.head[feeds.col]] = 0
    share = np.where(_hears(network), network.arriving, 1.0)
    held = np.maximum(total / share + feeds @ relay, relay)
    # Just under all of it, or payments could circle for ever.
    moving = np.divide(relay, held, np.zeros(count), where=held > 0) * (1 - NOISE)
    system = splu((sparse.eye_array(count) - feeds @ sparse.diags_array(moving)).tocsc())
    return lambda sink: np.maximum(system.solve(pay(sink) / share), 0) * (1 - moving) * share
