"""Certificates as JSON. They name nodes and arcs, and keep every digit."""

from typing import Any

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.failures import Failure, failures_of
from mcast_cli.model.plan import Certificate, Cut
from mcast_cli.model.problem import Problem
from mcast_cli.model.sparse_rows import SparseRows


def certificate_to_json(problem: Problem, certificate: Certificate) -> dict[str, Any]:
    names = problem.network.nodes
    failures = failures_of(problem)

    def under(failure: int | None) -> dict[str, Any]:
        return {} if failure in (None, -1) else {"failure": _named(problem, failures[failure])}

    if isinstance(certificate, Cut):
        nodes = [names[node] for node in certificate.nodes]
        return {"kind": "cut", "nodes": nodes, **under(certificate.failure)}
    sinks, failed = certificate.sinks, certificate.failures
    flows = [
        ({} if sinks is None else {"sink": names[sinks[flow]]})
        | under(None if failed is None else int(failed[flow]))
        | _sparse(names, certificate.values, flow)
        for flow in range(len(certificate.values))
    ]
    record: dict[str, Any] = {"kind": "potentials", "flows": flows}
    if (relay := certificate.relay) is not None:
        record["relay"] = [
            {"id": arc, "value": float(relay[arc])} for arc in np.flatnonzero(relay).tolist()
        ]
    return record


def _named(problem: Problem, failure: Failure) -> dict[str, Any]:
    if failure.node is not None:
        return {"node": problem.network.nodes[failure.node]}
    return {"arcs": sorted(failure.arcs.tolist())}


def _sparse(names: tuple[str, ...], values: Floats | SparseRows, flow: int) -> dict[str, Any]:
    """Most nodes lie outside all of a sink's cuts and share one potential: give that once."""
    if isinstance(values, SparseRows):
        listed = slice(*values.start[flow : flow + 2])
        common, nodes, own = values.default[flow], values.columns[listed], values.values[listed]
    else:
        distinct, counts = np.unique(values[flow], return_counts=True)
        common = distinct[counts.argmax()]
        nodes = np.flatnonzero(values[flow] != common)
        own = values[flow][nodes]
    pairs = zip(nodes.tolist(), (own + 0.0).tolist(), strict=True)
    return {"default": float(common) + 0.0, "potentials": {names[node]: x for node, x in pairs}}
