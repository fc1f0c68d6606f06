"""The most that widening a link can be worth, read off the certificate of a proven optimum.

Multipliers prove a bound whatever the capacities are, so they prove one for the wider network too.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mcast_cli.analysis.hops import broadcast_of
from mcast_cli.analysis.savings import maximises
from mcast_cli.analysis.utilisation import Link
from mcast_cli.model.methods import Method, definition
from mcast_cli.model.network import Network
from mcast_cli.model.own_cost import held_to_edge
from mcast_cli.model.plan import CapacityPrices, Cut, Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.resources import Resources
from mcast_cli.model.result import MethodResult
from mcast_cli.model.tolerances import AGREEMENT
from mcast_cli.verify.bounds import proven_bound
from mcast_cli.verify.prices import bound_by_prices, check_overdrawn
from mcast_cli.verify.rejection import Rejection


def widened(problem: Problem, links: Iterable[Link], step: float) -> Problem:
    """The problem with so much more installed on each of the links."""
    network = problem.network
    added = np.zeros(network.arc_count)
    for link in links:
        added[list(link.arcs)] = step * network.max_utilisation
    shared = tuple(
        own._replace(capacity=own.capacity + float(added[own.arcs].min())) for own in network.shared
    )
    wider = replace(network, capacity=network.capacity + added, shared=shared)
    return replace(problem, network=held_to_edge(wider))


def costs_by_capacity(network: Network, link: Link) -> bool:
    """Whether the link gets cheaper as it gets wider, full or not."""
    return any(
        function.needs_capacity and any(arc in arcs for arc in link.arcs)
        for function, arcs in network.convex_arcs.items()
    )


def improvement(row: MethodResult, value: float) -> float:
    """By how much a value is better than the row's."""
    assert row.value is not None
    return value - row.value if maximises(row) else row.value - value


def ceiling(problem: Problem, row: MethodResult, link: Link, step: float) -> float:
    """Above what the row's value can improve by; infinite if no certificate tells."""
    network, proof = problem.network, row.certificate
    if row.seeks_rate:
        return _rate_ceiling(problem, row, link, step)
    if isinstance(proof, Potentials):
        return improvement(row, proven_bound(widened(problem, [link], step), row.method, proof))
    if not isinstance(proof, CapacityPrices):
        return math.inf
    is_free = not _price_of(network, proof, link) and not costs_by_capacity(network, link)
    if is_free and _takes_any_stream(problem, row.method, link):
        return 0.0  # the bound stays, and working it out takes a pass for each stream
    return improvement(row, bound_by_prices(widened(problem, [link], step), row.method, proof))


def _rate_ceiling(problem: Problem, row: MethodResult, link: Link, step: float) -> float:
    network, proof, arcs = problem.network, row.rate_certificate, list(link.arcs)
    if isinstance(proof, Cut):
        inside = np.isin([network.tail[arcs], network.head[arcs]], proof.nodes)
        if (broadcast := broadcast_of(network, arcs[0])) is not None:
            inside[1] = np.isin(network.broadcasts[broadcast].receivers, proof.nodes).any()
        return math.inf if (inside[1] & ~inside[0]).any() else 0.0
    if not isinstance(proof, CapacityPrices) or row.rate_bound is None:
        return math.inf
    refuted = problem.at(row.rate_bound * (1 + AGREEMENT))
    if not _takes_any_stream(refuted, row.method, link):
        try:
            check_overdrawn(widened(refuted, [link], step), row.method, proof)
        except Rejection:
            return math.inf
        return 0.0
    # What the streams pay grows with the rate, and cannot outgrow what the capacities earn.
    prices = np.append(proof.arcs, proof.shared)
    earned = float(prices[prices > 0] @ Resources(network).capacity[prices > 0])
    added = _price_of(network, proof, link) * step * network.max_utilisation
    return added and row.rate_bound * added / earned


def _takes_any_stream(problem: Problem, method: Method, link: Link) -> bool:
    """If not, a stream's own potentials may rest on the link's capacity, though it has no price."""
    copies = definition(method).copies
    most = max(own.rate * (1 if copies else len(own.sinks)) for own in problem.each_stream)
    return bool(problem.network.lossless.capacity[list(link.arcs)].min() >= most)


def _price_of(network: Network, proof: CapacityPrices, link: Link) -> float:
    """What the link earns with each unit of capacity."""
    priced = np.flatnonzero(proof.shared).tolist()
    shared = [at for at in priced if set(network.shared[at].arcs.tolist()) <= set(link.arcs)]
    return float(proof.arcs[list(link.arcs)].sum() + proof.shared[shared].sum())
