"""The cells that `--paths`, `--flows` and `--routers` add to a method's CSV rows."""

from collections.abc import Iterator

from mcast_cli.analysis.hops import hops_among, sender_of
from mcast_cli.analysis.parts import flow_entries
from mcast_cli.analysis.paths import nodes_on, paths_by_sink
from mcast_cli.analysis.routers import router_entries
from mcast_cli.model.methods import Method
from mcast_cli.model.plan import Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult
from mcast_cli.records.fields import Cell, hop_ids, link_name, list_cell
from mcast_cli.records.named_streams import named_streams


def path_cells(problem: Problem, method: Method, plan: Plan) -> Iterator[dict[str, Cell]]:
    network = problem.network
    parts = zip(named_streams(problem), problem.each_stream, plan.streams or [plan], strict=True)
    for (name, *_), stream, own in parts:
        for sink, paths in zip(stream.sink_names, paths_by_sink(stream, method, own), strict=True):
            for path in paths:
                hops = hops_among(network, path.arcs)
                links = [link_name(network, hop) for hop in hops]
                arcs, broadcasts = hop_ids(network, hops)
                yield {
                    "stream": name,
                    "sink": sink,
                    "colour": path.colour,
                    "role": "backup" if path.is_backup else "working",
                    "path_rate": path.rate,
                    "latency": path.latency,
                    "nodes": list_cell(nodes_on(network, path)),
                    "arcs": list_cell(arcs),
                    "broadcasts": list_cell(broadcasts) if network.hubs else None,
                    "links": list_cell(links) if any(links) else None,
                }


def flow_cells(problem: Problem, row: MethodResult) -> Iterator[dict[str, Cell]]:
    network, streams = problem.network, named_streams(problem)
    for stream, sink, hop, rate, multiplier in flow_entries(problem, row):
        (arc,), (broadcast,) = hop_ids(network, [hop])
        yield {
            "stream": streams[stream].name,
            "sink": network.nodes[sink],
            "arc": arc,
            "broadcast": broadcast,
            "from": sender_of(network, hop),
            "to": network.nodes[network.head.item(hop)],
            "link": link_name(network, hop),
            "flow_rate": rate,
            "multiplier": multiplier,
        }


def router_cells(problem: Problem, method: Method, plan: Plan) -> Iterator[dict[str, Cell]]:
    """A row for each arc in, each arc out, and each delivery. A broadcast out is one row."""
    network = problem.network
    for entry in router_entries(problem, method, plan):
        cells: dict[str, Cell] = {"node": network.nodes[entry.node]}
        cells |= {key: getattr(entry, key) for key in ("stream", "colour", "tree", "action")}
        for direction, rates in (("in", entry.arcs_in), ("out", entry.arcs_out)):
            for arc, rate in rates.items():
                (plain,), (broadcast,) = hop_ids(network, [arc])
                neighbour = sender_of(network, arc)
                if direction == "out":
                    names = entry.listeners[arc]
                    neighbour = names[0] if broadcast is None else list_cell(names)
                yield cells | {
                    "direction": direction,
                    "neighbour": neighbour,
                    "arc": plain,
                    "broadcast": broadcast,
                    "link": link_name(network, arc),
                    "arc_rate": rate,
                }
        if entry.delivers:
            yield cells | {"direction": "local"}
