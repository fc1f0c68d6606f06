"""Results as JSON: one object, on one line, for each file. `saved.py` reads them back.

What a later release added appears only for problems that have it.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from mcast_cli.analysis.exposed import exposed_entries, exposed_sinks
from mcast_cli.analysis.hops import broadcast_of, hops_among
from mcast_cli.analysis.prices import Price, Prices
from mcast_cli.analysis.utilisation import utilisation_limit
from mcast_cli.model.failures import Failure, failures_of
from mcast_cli.model.network import Network
from mcast_cli.model.plan import Plan, Route
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult, Result
from mcast_cli.records.certificates import certificate_to_json, failure_to_json
from mcast_cli.records.fields import arc_fields, link_name, loaded_arc_fields, tidy
from mcast_cli.records.fingerprint import fingerprint
from mcast_cli.records.named_streams import NamedStream, named_streams
from mcast_cli.records.overhearing import overhearing_fields

SCHEMA = 1
BITS = "bit/s"


def to_dict(
    result: Result,
    *,
    timing: bool = False,
    certificate: bool = False,
    paths: bool = False,
    routers: bool = False,
    flows: bool = False,
) -> dict[str, Any]:
    """The object that `mcast solve --format json` prints."""
    problem = result.problem
    record = {"schema": SCHEMA, "file": problem.file, **problem_fields(problem)}
    record["methods"] = {
        method: _method_fields(problem, row, timing) for method, row in result.methods.items()
    }
    if certificate:
        for method, row in result.methods.items():
            record["methods"][method] |= _proofs(problem, row)
    if paths or routers or flows:  # `verify` needs none of these
        from mcast_cli.records.json_routes import add_flows, add_paths, add_routers

        for add in [add_paths] * paths + [add_routers] * routers + [add_flows] * flows:
            for method, row in result.methods.items():
                add(record["methods"][method], problem, row)
    if result.unprotected:
        for method, row in result.unprotected.methods.items():
            record["methods"][method]["unprotected"] = _figures(problem, row)
    if result.interrupted:
        record["interrupted"] = True
    return record


def error_record(file: str, message: str) -> dict[str, Any]:
    return {"schema": SCHEMA, "file": file, "error": message}


def json_line(record: Mapping[str, Any]) -> str:
    """ASCII only, so that no name can upset a terminal or depend on its encoding."""
    return json.dumps(record, allow_nan=False)


def problem_fields(problem: Problem) -> dict[str, Any]:
    """What was solved."""
    network, streams = problem.network, named_streams(problem)
    size = network.size
    fields = {
        "name": network.name,
        "nodes": size.nodes,
        "arcs": size.arcs,
        "fingerprint": fingerprint(network, streams),
        "source": problem.source_name if len(problem.sources) == 1 else None,
        "sinks": list(problem.sink_names),
        "rate": None if problem.streams else tidy(problem.rate),
    }
    optional = {
        "utility": problem.utility and str(problem.utility),
        "sources": problem.other_sources and list(problem.source_names),
        "streams": problem.streams and list(map(_stream_fields, streams, problem.each_stream)),
        "rate_max": problem.seeks_rate,
        "duplex": network.shared and "half",
        "max_utilisation": tidy(utilisation_limit(network)),
        "unit": network.in_bits and BITS,
        "broadcasts": size.broadcasts,
        "lossy": network.loss is not None,
    }
    return fields | {key: value for key, value in optional.items() if value} | _guarantees(problem)


def _stream_fields(stream: NamedStream, alone: Problem) -> dict[str, Any]:
    return {
        "name": stream.name,
        "sources": list(stream.sources),
        "sinks": list(stream.sinks),
        "rate": tidy(stream.rate),
    } | _guarantees(alone)


def _guarantees(stream: Problem) -> dict[str, Any]:
    stated = {"protect": stream.protect, "max_latency": tidy(stream.max_latency)}
    fields: dict[str, Any] = {key: value for key, value in stated.items() if value}
    if (exposed := exposed_sinks(stream)) is not None:
        fields |= {"where_possible": True, "exposed": exposed_entries(exposed)}
    return fields


def _figures(problem: Problem, row: MethodResult) -> dict[str, Any]:
    figures = {
        "status": row.status,
        "cost": tidy(row.cost),
        "bound": tidy(row.bound),
        "rate": tidy(row.rate),
    }
    if problem.utility:
        figures |= {"utility": tidy(row.utility), "net": tidy(row.net)}
    if problem.streams and (problem.seeks_rate or row.fits is not None):
        figures["fits"] = tidy(row.fits)
    if problem.seeks_rate:
        figures["rate_bound"] = tidy(row.rate_bound)
    return figures


def _method_fields(problem: Problem, row: MethodResult, timing: bool) -> dict[str, Any]:
    fields = _figures(problem, row) | {"engine": row.engine} | overhearing_fields(row)
    if row.reason is not None:
        fields["reason"] = row.reason
    for name, detail in row.details.items():
        fields[name] = (
            {key: tidy(part) for key, part in detail.items()}
            if isinstance(detail, Mapping)
            else tidy(detail)
        )
    if timing:
        fields["seconds"] = round(row.seconds, 6)
    fields |= _plan_fields(problem, row.plan or Plan(0.0, np.zeros(problem.network.arc_count)))
    if problem.streams:
        plans = row.plan.streams if row.plan else ()
        fields["streams"] = [
            {"name": own.name, "rate": tidy(own.rate), "cost": tidy(own.cost)}
            | _plan_fields(alone, plan)
            for own, alone, plan in zip(row.streams, problem.each_stream, plans, strict=False)
        ]
    return fields


def _plan_fields(problem: Problem, plan: Plan) -> dict[str, Any]:
    # Near a full arc a convex cost is steep, so only linear plans can lose digits.
    shown = tidy if problem.is_linear else float
    network, loaded = problem.network, np.flatnonzero(plan.load * problem.network.is_plain)
    loads = zip(loaded.tolist(), plan.load[loaded].tolist(), strict=True)
    fields = {"arcs": [loaded_arc_fields(network, arc, shown(load)) for arc, load in loads]}
    if network.is_radio:
        fields["broadcasts"] = list(_broadcast_fields(network, plan, shown))
    if plan.routes:
        failures = failures_of(problem) if any(r.failure is not None for r in plan.routes) else []
        fields["routes"] = [
            {"rate": shown(route.rate)} | _route_fields(problem, route, failures)
            for route in plan.routes
        ]
    return fields


def _broadcast_fields(
    network: Network, plan: Plan, shown: Callable[[float], float | None]
) -> Iterator[dict[str, Any]]:
    for _, arc, ears, _ in network.broadcasts:
        if rate := plan.load.item(arc):
            fields = loaded_arc_fields(network, arc, shown(rate))
            taken = zip(fields["to"], plan.load[ears].tolist(), strict=True)
            used = {receiver: shown(own) for receiver, own in taken if own}
            yield {"id": fields.pop("broadcast"), **fields, "used": used}


def _route_fields(problem: Problem, route: Route, failures: list[Failure]) -> dict[str, Any]:
    network, arcs = problem.network, list[int]()
    used: dict[int, list[str]] = {}
    for hop in hops_among(network, sorted(route.arcs.tolist())):
        if (broadcast := broadcast_of(network, hop)) is None:
            arcs.append(hop)
        else:
            used.setdefault(broadcast, []).append(network.nodes[network.head[hop]])
    fields: dict[str, Any] = {"arcs": arcs}
    if network.hubs:
        fields["broadcasts"] = [{"id": own, "to": names} for own, names in used.items()]
    if route.sink is not None:
        fields["sink"] = problem.network.nodes[route.sink]
    if route.colour is not None:
        fields["colour"] = route.colour
    if route.failure is not None:
        failure = failures[route.failure]
        fields["failure"] = {"name": failure.name} | failure_to_json(problem, failure)
    return fields


def _proofs(problem: Problem, row: MethodResult) -> dict[str, Any]:
    proofs = {"certificate": row.certificate}
    if problem.seeks_rate:
        proofs["rate_certificate"] = row.rate_certificate
    fields: dict[str, Any] = {
        key: proof and certificate_to_json(problem, proof) for key, proof in proofs.items()
    }
    if problem.seeks_rate and row.plan:  # at the greatest rate, the cost may rise very steeply
        fields |= {"fits" if problem.streams else "rate": row.value, "rate_bound": row.rate_bound}
    if row.fitting:
        streams = zip(problem.streams, problem.each_stream, row.fitting.streams, strict=True)
        fields["fitting"] = _plan_fields(problem, row.fitting) | {
            "streams": [
                {"name": stream.name, "rate": tidy(own.rate)} | _plan_fields(alone, own)
                for stream, alone, own in streams
            ]
        }
    return fields


def add_prices(record: dict[str, Any], problem: Problem, prices: Prices) -> None:
    """Put the prices into a result's JSON object."""
    for method, links in prices.items():
        record["methods"][method]["prices"] = [_price_fields(problem, price) for price in links]


def _price_fields(problem: Problem, price: Price) -> dict[str, Any]:
    link = price.link
    ends = arc_fields(problem.network, link.arcs[0])
    fields = {
        **{key: value for key, value in ends.items() if key != "name"},
        "rate": tidy(price.load),
        "capacity": tidy(link.capacity),
        "gain" if price.raises_rate else "saving": tidy(price.worth),
        "step": tidy(price.step),
    }
    if name := link_name(problem.network, link.arcs[0]):
        fields["name"] = name
    if len(link.arcs) > 1:
        fields["duplex"] = "half"
    if price.joint_worth is not None:
        fields["joint_gain"] = tidy(price.joint_worth)
    return fields
