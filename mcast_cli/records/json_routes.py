"""What `--paths`, `--flows` and `--routers` add to a result's JSON."""

from typing import Any

from mcast_cli.analysis.hops import hops_among
from mcast_cli.analysis.parts import flow_entries
from mcast_cli.analysis.paths import Path, nodes_on, paths_by_sink
from mcast_cli.analysis.routers import Entry, router_entries
from mcast_cli.model.network import Network
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult
from mcast_cli.records.fields import arc_fields, hop_ids, link_name, tidy


def add_paths(fields: dict[str, Any], problem: Problem, row: MethodResult) -> None:
    """A line-up's paths are with its streams."""
    if row.plan is None:
        fields |= {} if problem.streams else {"paths": {}}
        return
    homes, plans = fields.get("streams", [fields]), row.plan.streams or [row.plan]
    for home, stream, plan in zip(homes, problem.each_stream, plans, strict=True):
        by_sink = zip(stream.sink_names, paths_by_sink(stream, row.method, plan), strict=True)
        home["paths"] = {
            sink: [_path_fields(problem.network, path) for path in paths] for sink, paths in by_sink
        }


def _path_fields(network: Network, path: Path) -> dict[str, Any]:
    hops = hops_among(network, path.arcs)
    links, (arcs, broadcasts) = [link_name(network, hop) for hop in hops], hop_ids(network, hops)
    fields = {"nodes": nodes_on(network, path), "arcs": arcs, "rate": tidy(path.rate)}
    return fields | _present(
        broadcasts=broadcasts if network.hubs else None,
        links=links if any(links) else None,
        latency=tidy(path.latency),
        colour=path.colour,
        backup=path.is_backup or None,
    )


def add_flows(fields: dict[str, Any], problem: Problem, row: MethodResult) -> None:
    """A line-up's flows are with its streams."""
    network, homes = problem.network, fields.get("streams", [fields])
    for home, stream in zip(homes, problem.each_stream, strict=False):
        home["flows"] = {sink: [] for sink in stream.sink_names if row.plan}
    for stream_number, sink, hop, rate, multiplier in flow_entries(problem, row):
        figures = _present(rate=tidy(rate), multiplier=tidy(multiplier))
        homes[stream_number]["flows"][network.nodes[sink]].append(
            arc_fields(network, hop) | figures
        )


def add_routers(fields: dict[str, Any], problem: Problem, row: MethodResult) -> None:
    entries = router_entries(problem, row.method, row.plan) if row.plan else []
    fields["routers"] = [_entry_fields(problem.network, entry) for entry in entries]


def _entry_fields(network: Network, entry: Entry) -> dict[str, Any]:
    arcs_in, arcs_out = (
        [arc_fields(network, arc) | {"rate": tidy(rate)} for arc, rate in rates.items()]
        for rates in (entry.arcs_in, entry.arcs_out)
    )
    for fields, listeners in zip(arcs_out, entry.listeners.values(), strict=True):
        if "broadcast" in fields:
            fields["to"] = listeners
    return {
        "node": network.nodes[entry.node],
        **_present(stream=entry.stream, colour=entry.colour, tree=entry.tree),
        "action": entry.action,
        "in": arcs_in,
        "out": arcs_out,
        "delivers": entry.delivers,
    }


def _present(**fields: object) -> dict[str, object]:
    return {key: value for key, value in fields.items() if value is not None}
