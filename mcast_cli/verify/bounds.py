"""The bound that node potentials prove, by weak duality alone.

Let a flow pay, on each arc, the rise of its potential. Whatever path it takes, it pays at least
the potential at its sink less that at the source. So the flows of any plan pay at least
`worth · rate` together, and at most `price · load` on an arc whose rises add up to `price`. Hence

    cost ≥ worth · rate − Σ over arcs of max over loads of (price · load − cost of that load).

No arc of a cheapest plan carries more than one copy of the stream for each flow, which limits the
loads. With an elastic rate, the bound is the greatest net that this least cost allows at any rate.
"""

import math

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.bisection import first_where
from mcast_cli.model.failures import failures_of
from mcast_cli.model.network import Network
from mcast_cli.model.plan import Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.settings import Method
from mcast_cli.model.sparse_rows import SparseRows
from mcast_cli.model.tolerances import NOISE
from mcast_cli.verify.rejection import require
from mcast_cli.verify.rises import rises


def proven_bound(problem: Problem, method: Method, proof: Potentials) -> float:
    """A bound below every plan's cost or, with an elastic rate, above every plan's net."""
    worth, price = worth_and_prices(problem, method, proof)
    copies = len(problem.sinks) if proof.sinks is None else 1
    network, utility = problem.network, problem.utility
    wanted = np.minimum(_best_loads(network, price), network.capacity)

    def least_cost(rate: float) -> float:
        load = np.minimum(wanted, copies * rate)
        cost = network.arc_costs(load)
        return worth * rate - float((price * load - np.where(np.isfinite(cost), cost, 0)).sum())

    if utility is None:
        return max(least_cost(problem.rate), 0.0)

    def is_past_best(rate: float) -> bool:
        growing = wanted > copies * rate
        margin = price - marginal_costs(network, np.where(growing, copies * rate, 0.0))
        return bool(worth * (1 + NOISE) - copies * margin[growing].sum() >= utility.slope(rate))

    # The least cost is convex in the rate, so the net that it allows has one peak.
    rate = first_where(is_past_best, 0.0, problem.rate)
    return utility.value(rate) - least_cost(rate) if rate < math.inf else math.inf


def worth_and_prices(problem: Problem, method: Method, proof: Potentials) -> tuple[float, Floats]:
    """What the flows pay for each unit of rate, and what each arc earns for each unit of load."""
    network, values = problem.network, proof.values
    require(values.shape[1:] == (network.node_count,), "potentials miss nodes")
    given = (values.default, values.values) if isinstance(values, SparseRows) else (values,)
    require(all(np.isfinite(part).all() for part in given), "a potential is not a finite number")
    if proof.sinks is None:
        require(method == "unicast" and len(values) == 1, "only unicast is one flow to all sinks")
        worth = (values[0][list(problem.sinks)] - values[0][problem.source]).sum()
    else:
        require(len(proof.sinks) == len(values), "potentials and sinks differ in number")
        require(set(proof.sinks.tolist()) <= set(problem.sinks), "a flow does not end at a sink")
        worth = (proof.at(proof.sinks) - proof.at(problem.source)).sum()
    price = np.zeros(network.arc_count)
    for arcs, at_tail, at_head in rises(network, proof, _failed_arcs(problem, proof)):
        price += np.bincount(arcs, np.maximum(at_head - at_tail, 0), network.arc_count)
    if proof.relay is not None:
        require(method != "unicast", "relay multipliers do not apply to unicast")
        price += _relay_transfers(problem, proof.relay)
    return float(worth), price


def _failed_arcs(problem: Problem, proof: Potentials) -> list[list[int]]:
    if proof.failures is None:
        return [[]] * len(proof.values)
    require(proof.sinks is not None, "a flow under a failure needs its sink")
    assert proof.sinks is not None
    require(len(proof.failures) == len(proof.sinks), "failures and sinks differ in number")
    failures = failures_of(problem)
    failed: list[list[int]] = []
    for sink, index in zip(proof.sinks.tolist(), proof.failures.tolist(), strict=True):
        require(-1 <= index < len(failures), "a flow names an unknown failure")
        require(index < 0 or failures[index].node != sink, "a failed sink needs no flow")
        failed.append(failures[index].arcs.tolist() if index >= 0 else [])
    return failed


def _relay_transfers(problem: Problem, relay: Floats) -> Floats:
    """An arc (u, v) passes its multiplier on to the arcs (w, u) with w ≠ v that can feed it."""
    tail, head, count = problem.network.tail, problem.network.head, problem.network.node_count
    require(relay.shape == tail.shape, "relay multipliers miss arcs")
    require((np.isfinite(relay) & (relay >= 0)).all(), "a relay multiplier is negative")
    require(not relay[tail == problem.source].any(), "the source has a relay multiplier")
    pairs, pair_of = np.unique([tail * count + head, head * count + tail], return_inverse=True)
    own_pair, opposite_pair = pair_of.reshape(2, -1)
    onward = np.bincount(tail, relay, count)[head]
    turning_back = np.bincount(own_pair, relay, len(pairs))[opposite_pair]
    return np.asarray(onward - turning_back - relay, dtype=np.float64)


def _best_loads(network: Network, price: Floats) -> Floats:
    """The load at which each arc earns most above its cost, were nothing to limit it."""
    load = np.zeros(network.arc_count)
    for function, arcs in network.arcs_by_function().items():
        arcs = arcs[price[arcs] > 0]
        with np.errstate(divide="ignore", over="ignore"):
            load[arcs] = function.load_at(price[arcs] / network.cost[arcs], network.capacity[arcs])
    return load


def marginal_costs(network: Network, load: Floats) -> Floats:
    """What one more unit costs on each arc."""
    slope = network.cost.copy()
    for function, arcs in network.convex_arcs.items():
        arcs = arcs[slope[arcs] > 0]
        with np.errstate(over="ignore"):
            slope[arcs] *= function.slope(load[arcs], network.capacity[arcs])
    return slope
