"""Turns any reader's draft into a network, so that all formats mean the same."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mcast_cli.formats.added_links import AddedLinks
from mcast_cli.formats.broadcasts import Broadcasts, find_receptions
from mcast_cli.formats.columns import Columns
from mcast_cli.formats.directions import settle_directions
from mcast_cli.formats.draft import Draft, Edge, Setting, Value, edge_count, on_line
from mcast_cli.formats.duplex import read_duplex, shared_capacities
from mcast_cli.formats.expectations import read_expectations
from mcast_cli.formats.lengths import Lengths
from mcast_cli.formats.link_names import read_link_names
from mcast_cli.formats.losses import Losses
from mcast_cli.formats.measures import Measure, Measures
from mcast_cli.formats.names import NodeNames
from mcast_cli.formats.options import ReadOptions
from mcast_cli.formats.quantities import BITS, share
from mcast_cli.formats.stream import chosen, switch
from mcast_cli.formats.topology import Origin, Topology
from mcast_cli.formats.traffic import NO_STREAM, read_traffic
from mcast_cli.formats.unused import unused_attributes, unused_settings
from mcast_cli.formats.what_if import changed_streams, read_outage, without
from mcast_cli.formats.words import bracketed_list
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.cost_functions import LINEAR, CostFunction, parse_cost_function
from mcast_cli.model.errors import InputError
from mcast_cli.model.network import Network
from mcast_cli.model.own_cost import Curve, OwnCost
from mcast_cli.model.samples import UserFunction
from mcast_cli.model.text import counted, printable


def build(draft: Draft, options: ReadOptions, file: str | None = None) -> Topology:
    names, edges, self_loops = _nodes_and_edges(draft, options)
    columns = _columns(edges, draft)
    lengths = Lengths(draft, names, edges, options.place_nodes)
    measures = Measures(draft, columns, names, lengths, options)
    if (added := AddedLinks(draft, options, names, columns, lengths)).edges:
        columns = _columns(edges + added.edges, draft)
    cost = added.extend(measures.costs(), "cost")
    capacity = added.extend(measures.capacities(), "capacity")
    losses = Losses(draft, columns, names, len(edges))
    loss = losses.read(options, cost)
    duplex = read_duplex(draft, options)
    place_of_unused = len(draft.notices)
    draft.notices += unused_settings(draft, options)
    network = _network(draft, options, names, columns, cost, capacity, duplex)
    if (lost := loss.values[network.link, _ways(network.link)]).any():
        network = replace(network, loss=lost)
    broadcasts = Broadcasts(draft, names, switch("broadcast", draft, options.broadcast))
    network = broadcasts.settle(network, columns, cost.origin)
    traffic = read_traffic(draft, options, names, network, len(edges), cost, capacity)
    if cost.is_per_bit:
        _require_proportional(network.convex_arcs)
        draft.notices.append("Converted the costs to prices for 1 bit/s.")
    max_utilisation = _max_utilisation(draft, options, network)

    is_limited = any(stream.max_latency for stream in traffic.streams)
    broadcasts.refuse_routing(columns, options, is_limited)
    routing = {
        kind: added.extend(measure, kind)
        for kind, measure in _routing_measures(draft, options, measures, is_limited)
    }
    origins = {kind: measure.origin for kind, measure in routing.items()}
    used = (cost.origin, capacity.origin, *origins.values())
    if options.place_nodes and "km" not in used:
        raise InputError(
            "--place-nodes serves only --cost km, --latency km and --metric km. "
            "Add one, or leave it out."
        )
    is_radio = broadcasts.is_asked or any(edge.reception for edge in edges)
    used += (duplex and "duplex", loss.origin, "loss" if loss.origin or is_radio else None)
    figures = ["latency"] * ("latency" in routing) + ["loss"] * (network.loss is not None)
    unused = unused_attributes(draft, columns, used, figures)
    unused += losses.unheeded() if is_radio and not loss.origin else []
    draft.notices[place_of_unused:place_of_unused] = unused
    by_arc = {kind: own.values[network.link, _ways(network.link)] for kind, own in routing.items()}
    network = replace(
        network,
        positions=lengths.positions,
        geographic=lengths.geographic,
        latency=by_arc.get("latency"),
        metric=by_arc.get("metric"),
        in_bits=traffic.in_bits or BITS in capacity.units,
    )

    outage = read_outage(draft, options, names, network)
    streams = changed_streams(traffic.streams, outage.nodes, draft, options, names)
    added.require_purpose(node for own in streams for node in (*own.sources, *own.sinks))
    if outage.arcs.any():
        rows = np.unique(network.link[~outage.arcs]).tolist()
        columns = _columns([columns.edges[row] for row in rows], draft)
        network = without(network, outage.arcs)
    network, link_rows = broadcasts.join(network, columns)
    lone = NO_STREAM if traffic.is_line_up else streams[0]
    return Topology(
        network=network,
        source=next(iter(lone.sources), None),
        other_sources=lone.sources[1:],
        sinks=lone.sinks if lone.sinks or traffic.names_sinks else None,
        streams=tuple(streams) if traffic.is_line_up else (),
        rate=traffic.rate,
        utility=traffic.utility,
        protect=lone.protect,
        max_latency=lone.max_latency,
        where_possible=lone.where_possible,
        max_utilisation=max_utilisation,
        duplex=duplex,
        expect=read_expectations(draft),
        notices=tuple(map(printable, dict.fromkeys(draft.notices))),
        origin=Origin(
            draft.format,
            cost.origin,
            capacity.origin,
            self_loops,
            names.aliases,
            columns,
            cost.money,
            loss=loss.origin,
            rows=link_rows,
            **origins,
        ),
        file=file,
        conflict=traffic.conflict,
    )


def _nodes_and_edges(draft: Draft, options: ReadOptions) -> tuple[NodeNames, list[Edge], int]:
    """The edges, each with a direction, and the number of self-loops that are left out."""
    if not draft.is_table and (options.ends or options.table is not None):
        flag = "--ends" if options.ends else "--table"
        raise InputError(f"{flag} is for tables, and this is {draft.format}. Leave it out.")
    names = NodeNames(draft, options.names)
    if not names.ids:
        raise InputError("the network has no nodes and no edges. Is this the right file?")
    find_receptions(draft, names)
    edges = [edge for edge in draft.edges if names.index[edge.tail] != names.index[edge.head]]
    if self_loops := len(draft.edges) - len(edges):
        draft.notices.append(f"Ignored {counted(self_loops, 'self-loop')}.")
    return names, settle_directions(edges, draft, names.index, options.directed), self_loops


def _columns(edges: list[Edge], draft: Draft) -> Columns:
    return Columns(edges, draft.edge_defaults, draft.decimal_mark, draft.is_own_format)


def _network(
    draft: Draft,
    options: ReadOptions,
    names: NodeNames,
    columns: Columns,
    cost: Measure,
    capacity: Measure,
    duplex: str | None,
) -> Network:
    functions = _cost_functions(draft, options, columns)
    _require_capacities(functions, capacity.values.max(axis=1), columns.edges, names, options)
    counts = np.array([1 if edge.directed else 2 for edge in columns.edges], dtype=np.int64)
    link = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
    ends, way = names.ends_of(columns.edges), _ways(link)
    return Network(
        nodes=names.shown,
        tail=ends[link, way],
        head=ends[link, 1 - way],
        cost=cost.values[link, way],
        capacity=capacity.values[link, way],
        link=link,
        convex_arcs={function: _arcs_of(rows, link) for function, rows in functions.items()},
        risks={risk: _arcs_of(rows, link) for risk, rows in _risks(columns).items()},
        name=_name(draft),
        shared=shared_capacities(duplex, draft, columns, capacity.values, link, names),
        link_names=read_link_names(columns),
    )


def _routing_measures(
    draft: Draft, options: ReadOptions, measures: Measures, is_limited: bool
) -> Iterator[tuple[str, Measure]]:
    """The latency and the metric, each only if something asks for it."""
    choice, line = chosen("latency", draft, options)
    if choice is not None or is_limited:
        with on_line(chosen("max_latency", draft, options)[1] if choice is None else line):
            yield "latency", measures.latencies(choice)
    choice, line = chosen("metric", draft, options)
    if choice is not None:
        with on_line(line):
            yield "metric", measures.chosen("metric", choice)


def _name(draft: Draft) -> str | None:
    value = draft.settings.get("name", Setting("")).value
    text = value if isinstance(value, str) else ", ".join(value)
    return printable(" ".join(text.split())) or None


def _max_utilisation(draft: Draft, options: ReadOptions, network: Network) -> float:
    text, line = chosen("max_utilisation", draft, options)
    part = 1.0 if text is None else share(text, "max_utilisation", line)
    if part < 1 and np.isinf(network.capacity).all():
        draft.notices.append("No arc has a capacity, so the limit on utilisation changes nothing.")
    return part


def _ways(link: Ints) -> Ints:
    """For each arc, 1 if it is a link's second, its way back."""
    return np.asarray(np.diff(link, prepend=-1) == 0, dtype=np.int64)


def _arcs_of(rows: list[int], link: Ints) -> Ints:
    first, last = np.searchsorted(link, rows), np.searchsorted(link, rows, side="right") - 1
    return np.union1d(first, last).astype(np.int64)


def _cost_functions(
    draft: Draft, options: ReadOptions, columns: Columns
) -> dict[CostFunction, list[int]]:
    """The edges under each function other than linear."""
    read: dict[Value | None, CostFunction] = {}
    if callable(options.cost_function):  # it is checked once the problem's loads are known
        read[None] = OwnCost(Curve(UserFunction(options.cost_function)))
    else:
        text, line = chosen("cost_function", draft, options)
        with on_line(line):
            read[None] = parse_cost_function(text or "linear")
    own = columns.filled("cost_function")
    if options.cost_function is not None and any(own):
        draft.notices.append("--cost-function also replaces the functions that single arcs name.")
        own = [None] * len(own)
    rows: dict[Value | None, list[int]] = {}
    for row, value in enumerate(own):
        rows.setdefault(value, []).append(row)
    functions: dict[CostFunction, list[int]] = {}
    for value, members in rows.items():
        if value is not None:
            with on_line(columns.edges[members[0]].line):
                read[value] = parse_cost_function(Setting(value).text("cost_function"))
        functions.setdefault(read[value], []).extend(members)
    functions.pop(LINEAR, None)
    return functions


def _require_capacities(
    functions: dict[CostFunction, list[int]],
    capacity: Floats,
    edges: Sequence[Edge],
    names: NodeNames,
    options: ReadOptions,
) -> None:
    for function, rows in functions.items():
        lacking = [row for row in rows if function.needs_capacity and capacity[row] == math.inf]
        if lacking:
            edge = edges[min(lacking)]
            others = edge_count(edges[row] for row in lacking) - 1
            more = f" (nor have {others} more)" if others else ""
            ways = options.ways_out("--default-capacity X", "--capacity X")
            raise InputError(
                f"the cost function {function} needs a capacity, and the {names.edge_name(edge)} "
                f"has none{more}. Give it one{ways and f', or use {ways}'}.",
                line=edge.line,
            )


def _require_proportional(functions: Iterable[CostFunction]) -> None:
    """Only where a cost is a price times a rate does the unit of rate cancel."""
    if other := next((f for f in functions if str(f) != "fortz-thorup"), None):
        raise InputError(
            f"the cost function {other} cannot take prices for a unit of rate. "
            "Write the costs as plain numbers."
        )


def _risks(columns: Columns) -> dict[str, list[int]]:
    """The edges of each shared-risk group."""
    risks: dict[str, list[int]] = {}
    for row, value in enumerate(columns.filled("risk")):
        if isinstance(value, str):
            items = bracketed_list(value)
            value = tuple(map(str.strip, re.split("[,;]", value)) if items is None else items)
        for risk in filter(None, value or ()):
            risks.setdefault(risk.encode(errors="replace").decode(), []).append(row)
    return risks
