"""What every way of writing a network has to say, as plain Python values."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from mcast_cli.formats.columns import UNIT_ENDINGS
from mcast_cli.formats.draft import ARC_KEYS, BACK, BROADCAST_ID, IN_BITS, Value
from mcast_cli.formats.duplex import is_slip
from mcast_cli.formats.guarantees import Guarantees
from mcast_cli.formats.measures import is_slip_of
from mcast_cli.formats.names import ALL, may_say_all
from mcast_cli.formats.quantities import Mark, is_time_unit, parse_quantity
from mcast_cli.formats.readers.broadcast_list import is_attribute
from mcast_cli.formats.topology import Topology
from mcast_cli.formats.words import folded, near_miss
from mcast_cli.model.arrays import Floats
from mcast_cli.model.broadcasts import stated_broadcasts
from mcast_cli.model.cost_functions import CostFunction
from mcast_cli.model.errors import InputError
from mcast_cli.model.network import Network
from mcast_cli.model.problem import Problem

Field = str | float | bool | list[str] | dict[str, float | str]


class EdgeRecord(NamedTuple):
    """A link, which has two arcs; a plain arc; or a broadcast, whose head is its first receiver."""

    link: int
    arcs: list[int]
    tail: int
    head: int
    fields: dict[str, Field]  # an unlimited capacity is left out
    losses: Mapping[int, float] = {}  # a broadcast's, by receiver


def settings_of(problem: Problem | Topology, prefix: str = "") -> dict[str, Field]:
    """All but the streams. The prefix is for the keys that need one outside the network file."""
    network = problem.network
    shared = _shared_function(network)
    if isinstance(problem, Topology):
        share, duplex = problem.max_utilisation, problem.duplex
    else:
        share, duplex = network.max_utilisation, "half" if network.shared else None
    sources = [network.nodes[source] for source in problem.sources]
    sinks = None if problem.streams else problem.sinks
    is_limited = problem.max_latency or any(stream.max_latency for stream in problem.streams)
    settings: dict[str, Field | None] = {
        "name": network.name,
        "source": sources[0] if len(sources) == 1 else None,
        f"{prefix}sources": sources if len(sources) > 1 else None,
        "sinks": None if sinks is None else [network.nodes[sink] for sink in sinks],
        "rate": _rate(problem),
        f"{prefix}max_utilisation": None if share == 1 else share,
        f"{prefix}duplex": duplex,
        "cost_function": None if shared is None else str(shared),
        "utility": None if problem.utility is None else str(problem.utility),
        "protect": problem.protect,
        f"{prefix}where_possible": problem.where_possible or None,
        f"{prefix}max_latency": problem.max_latency,
        f"{prefix}latency": "latency" if network.latency is not None and not is_limited else None,
        f"{prefix}metric": None if network.metric is None else "metric",
        f"{prefix}lossy": "loss" in _further(network) or None,
        IN_BITS: True if prefix and network.in_bits else None,
        "expect": dict(problem.expect) or None,
    }
    return {key: value for key, value in settings.items() if value is not None}


def _rate(problem: Problem | Topology) -> Field | None:
    if problem.rate == math.inf:
        return "max" if problem.utility is None else None
    is_usual = problem.rate == 1 and problem.utility is None
    return None if is_usual or problem.streams else problem.rate


def stream_records(problem: Problem | Topology) -> list[dict[str, Field]]:
    """A line-up's streams, with its factor in their rates."""
    names = problem.network.stations
    factor = 1 if problem.rate == math.inf else problem.rate
    aliases = problem.origin.aliases if isinstance(problem, Topology) else ()
    may_abridge = may_say_all(names + aliases)
    records = []
    for stream in problem.streams:
        sources = [names[source] for source in stream.sources]
        record: dict[str, Field] = {"name": stream.name}
        record |= {"sources": sources} if len(sources) > 1 else {"source": sources[0]}
        is_all = len(sources) + len(stream.sinks) == len(names) and len(stream.sinks) > 1
        is_short = is_all and may_abridge and list(stream.sinks) == sorted(stream.sinks)
        record["sinks"] = ALL if is_short else [names[sink] for sink in stream.sinks]
        record["rate"] = float(stream.rate * factor)
        record |= {key: own for key in Guarantees._fields if (own := getattr(stream, key))}
        records.append(record)
    return records


def node_records(network: Network) -> list[dict[str, Field]]:
    if network.positions is None:
        return [{} for _ in network.stations]
    first, second = ("lon", "lat") if network.geographic else ("x", "y")
    positions = network.positions[: len(network.stations)].tolist()
    return [{} if math.isnan(x) else {first: x, second: y} for x, y in positions]


def edge_records(network: Network) -> Iterator[EdgeRecord]:
    functions: dict[int, str] = {}
    if _shared_function(network) is None:
        for function, arcs in network.convex_arcs.items():
            functions.update(dict.fromkeys(arcs.tolist(), str(function)))
    risks: dict[int, list[str]] = {}
    for risk, arcs in network.risks.items():
        for arc in arcs.tolist():
            risks.setdefault(arc, []).append(risk)
    measures = {"cost": network.cost, "capacity": _installed(network), **_further(network)}
    links: dict[int, list[int]] = {}
    for arc, link in enumerate(network.link[~network.is_hub(network.tail)].tolist()):
        links.setdefault(link, []).append(arc)
    broadcasts = dict(zip(network.hubs, stated_broadcasts(network), strict=True))
    for link, members in links.items():
        arc = members[0]
        fields: dict[str, Field] = {}
        if link in network.link_names:
            fields["name"] = network.link_names[link]
        fields |= {name: float(own[arc]) for name, own in measures.items() if own[arc] < math.inf}
        for name, values in measures.items():
            if values[members[-1]] != values[arc]:
                fields[BACK + name] = float(values[members[-1]])
        if arc in functions:
            fields["cost_function"] = functions[arc]
        if arc in risks:
            fields["risk"] = risks[arc]
        tail, head = int(network.tail[arc]), int(network.head[arc])
        if head in broadcasts:
            fields.pop("loss", None)
            losses = broadcasts[head].losses
            yield EdgeRecord(link, members, tail, next(iter(losses)), fields, losses)
        else:
            yield EdgeRecord(link, members, tail, head, fields)


def as_edges(records: Iterable[EdgeRecord]) -> Iterator[EdgeRecord]:
    """For graphs, where a broadcast is an edge to each receiver, and all have its id."""
    ids = map(str, count())
    for record in records:
        if not record.losses:
            yield record
            continue
        fields = record.fields | {BROADCAST_ID: next(ids)}
        for receiver, loss in record.losses.items():
            yield record._replace(head=receiver, fields=fields | {"loss": loss})


def _further(network: Network) -> dict[str, Floats]:
    """The plain arcs' figures that count beside the cost and the capacity."""
    is_lossy = network.loss is not None and network.loss[network.is_plain].any()
    loss = network.loss if is_lossy else None
    figures = {"latency": network.latency, "metric": network.metric, "loss": loss}
    return {name: values for name, values in figures.items() if values is not None}


def _installed(network: Network) -> Floats:
    if network.max_utilisation == 1:
        return network.installed
    # Taking a share and undoing that may leave 30.000000000000004.
    return np.array([float(f"{value:.15g}") for value in network.installed.tolist()])


def kept_edge_records(topology: Topology) -> Iterator[EdgeRecord]:
    """The records with the file's other attributes too, for `--cost` and `--capacity` to choose."""
    columns, further = topology.origin.columns, _further(topology.network)
    others: dict[str, Sequence[Value | float | None]] = {}
    written = {*ARC_KEYS, "name", "id", "key"}
    # The figures are written converted, so their units must not be applied again.
    for kind in ("cost", "capacity", *further):
        written |= {kind, BACK + kind, *(kind + ending for ending in UNIT_ENDINGS)}
    for name in columns.names:
        if folded(name) in written or near_miss(folded(name), ARC_KEYS):
            continue
        if topology.duplex and is_slip(name):  # the network file would refuse it
            continue
        if "loss" in further and is_slip_of(name, f"{BACK}loss"):  # and this too
            continue
        others[name] = texts = columns.filled(name)
        if columns.mark is not None:  # numbers are in the file's own notation
            numbers = columns.numeric.get(name, {})
            others[name] = [
                _as_time(text, columns.mark) or numbers.get(row, text)
                for row, text in enumerate(texts)
            ]
    for record in edge_records(topology.network):
        rows = topology.origin.rows.get(record.link, [record.link])
        for name, values in others.items() if rows else ():
            value = values[rows[0]]
            if record.losses and not (
                is_attribute(name, str(value)) and all(values[row] == value for row in rows)
            ):
                continue
            if value is not None:
                record.fields[name] = list(value) if isinstance(value, tuple) else value
        yield record


def _as_time(text: Value | None, mark: Mark) -> str | None:
    try:
        value, unit = parse_quantity(str(text), mark)
    except InputError:
        return None
    return f"{exact(value)} {unit}" if is_time_unit(unit) else None


def price_units(cost: Floats, money: str) -> list[tuple[float, str]]:
    """Factors and units for prices of 1 bit/s, the one that reads best first."""
    units = [(1e6, f"{money} per Mbps".strip()), (1e9, f"{money} per Gbps".strip())]
    return units if cost.max(initial=0) >= 1e-5 else units[::-1]


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(value).removesuffix(".0")


def _shared_function(network: Network) -> CostFunction | None:
    """The function of all arcs, if there is one and it is not linear."""
    groups, senders = network.convex_arcs.items(), (~network.is_hub(network.tail)).sum()
    is_one = len({function.identity for function, _ in groups}) == 1
    covers_all = sum(len(arcs) for _, arcs in groups) == senders
    return next(iter(network.convex_arcs)) if is_one and covers_all else None
