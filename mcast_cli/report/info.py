"""The answer of `mcast info`, for people."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from mcast_cli.analysis.survey import Exposed, Limits, Survey
from mcast_cli.formats.draft import edge_count
from mcast_cli.formats.quantities import is_number
from mcast_cli.formats.topology import Topology
from mcast_cli.formats.writers.content import price_units
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.methods import definition
from mcast_cli.model.network import Network
from mcast_cli.model.problem import Stream
from mcast_cli.model.text import counted, listed, milliseconds, number
from mcast_cli.model.tolerances import FIT
from mcast_cli.report.document import Column
from mcast_cli.report.terminal import layout, plain

_MOST_STREAMS = 20  # in the table


def render(survey: Survey) -> RenderableType:
    topology, limits = survey.topology, survey.limits
    facts = Table.grid(padding=(0, 0, 0, 3))
    facts.add_column(style="bold", no_wrap=True)
    facts.add_column(overflow="fold")
    for label, text in (*_network_facts(survey), *_stream_facts(topology)):
        facts.add_row(label, plain(text))
    if topology.streams:
        table = layout(_stream_columns(topology))
        notes = (*_line_up_notes(survey), *_promise_notes(survey))
        return Group(facts, Text(), table, Text(), *map(plain, notes))
    if limits is None:
        advice = "For the greatest rates, add --source NAME --sinks A,B or --random-sinks K."
        return Group(facts, Text(), plain(advice))
    rates = [_between(*span, topology.network.rate_text) for span in limits.rates.values()]
    columns = [
        Column("Method", [definition(method).title for method in limits.rates], is_text=True),
        Column("Greatest rate", rates),
    ]
    notes = (*_notes(topology, limits), *_promise_notes(survey))
    return Group(facts, Text(), layout(columns), Text(), *map(plain, notes))


def _network_facts(survey: Survey) -> Iterator[tuple[str, str]]:
    network, origin = survey.topology.network, survey.topology.origin
    if network.name:
        yield "Name", network.name
    yield "Format", origin.format
    yield "Nodes", f"{len(network.stations)}: {listed(network.stations, most=5)}"
    yield "Arcs", _arcs(network.size.arcs, survey.links)
    if network.hubs:
        yield "Broadcasts", _broadcasts(network)
    sizes = [str(size) for size in survey.component_sizes]
    yield "Components", f"{len(sizes)}, of {listed(sizes)} nodes" if len(sizes) > 1 else "1"
    yield "Cost", _cost(survey.topology)
    capacity = network.capacity[~network.is_hub(network.tail)]
    yield "Capacity", _measure(capacity, origin.capacity, "capacity", network.rate_text)
    if network.loss is not None:
        yield "Loss", _loss(network, network.loss, origin.loss)
    if network.latency is not None:
        yield "Latency", _measure(network.latency, origin.latency, "latency", milliseconds)
    if network.metric is not None:
        yield "Metric", _measure(network.metric, origin.metric, "metric", number)
    if (share := survey.topology.max_utilisation) < 1:
        yield "Utilisation", f"at most {number(100 * share)}% of each capacity"
    if network.shared:
        yield "Duplex", f"half on {len(network.shared)} of {counted(survey.links, 'link')}"
    if network.convex_arcs:
        groups = network.convex_arcs.items()
        yield "Cost function", listed([f"{f} on {_senders(network, a)}" for f, a in groups])
    edges = edge_count(origin.columns.edges)
    offers = [
        name if count == edges else f"{name} (on {count} of {edges} edges)"
        for name, count in survey.attributes.items()
    ]
    yield "Attributes", listed(offers, most=30) or "none that is numeric"
    if network.positions is not None:
        placed = int((~np.isnan(network.positions[:, 0])).sum())
        kind = "longitude and latitude" if network.geographic else "x and y"
        yield "Positions", f"{kind} for {placed} of {counted(len(network.stations), 'node')}"
    if named := list(network.link_names.values()):
        yield "Link names", f"{len(named)}: {listed(named, most=4)}"
    if network.risks:
        yield "Risk groups", f"{len(network.risks)}: {listed(list(network.risks))}"


def _stream_facts(topology: Topology) -> Iterator[tuple[str, str]]:
    names, rate_text = topology.network.nodes, topology.network.rate_text
    if streams := topology.streams:
        heads = [names[node] for node in dict.fromkeys(n for own in streams for n in own.sources)]
        total = rate_text(sum(stream.rate for stream in streams))
        scaled = ", all scaled as far as they fit" if topology.rate == math.inf else ""
        yield "Streams", f"{len(streams)}, with a total rate of {total}{scaled}"
        yield "Sources", listed(heads, most=10)
        return
    sources = listed([names[source] for source in topology.sources], most=10) or "none"
    yield "Sources" if topology.other_sources else "Source", sources
    yield "Sinks", listed([names[sink] for sink in topology.sinks or ()], most=10) or "none"
    if topology.utility is None:
        yield (
            "Rate",
            "the greatest that fits" if topology.rate == math.inf else rate_text(topology.rate),
        )
    else:
        limit = f", up to {rate_text(topology.rate)}" if topology.rate < math.inf else ""
        yield "Rate", f"elastic, with the utility {topology.utility}{limit}"
    if topology.protect:
        yield "Protection", _protection(topology)
    if topology.max_latency:
        yield "Max latency", milliseconds(topology.max_latency)


def _protection(stream: Topology | Stream) -> str:
    return (stream.protect or "none") + (", where possible" if stream.where_possible else "")


def _stream_columns(topology: Topology) -> list[Column]:
    names, streams = topology.network.nodes, topology.streams[:_MOST_STREAMS]
    sources = [listed([names[node] for node in own.sources], 3, "or") for own in streams]
    columns = [
        Column("Stream", [stream.name for stream in streams], is_text=True),
        Column("From", sources, is_text=True),
        Column("Sinks", [str(len(stream.sinks)) for stream in streams]),
        Column("Rate", [topology.network.rate_text(stream.rate) for stream in streams]),
    ]
    if any(stream.protect for stream in streams):
        columns.append(Column("Protection", list(map(_protection, streams)), is_text=True))
    if any(limits := [stream.max_latency for stream in streams]):
        columns.append(Column("Max latency", [milliseconds(ms) if ms else "none" for ms in limits]))
    return columns


def _arcs(arcs: int, links: int) -> str:
    if not links:
        return f"{arcs}, all one-way" if arcs else "0"
    return f"{arcs}: {_counts({'two-way link': links, 'one-way arc': arcs - 2 * links})}"


def _counts(kinds: dict[str, int]) -> str:
    return listed([counted(count, kind) for kind, count in kinds.items() if count])


def _senders(network: Network, arcs: Ints) -> str:
    plain = int(network.is_plain[arcs].sum())
    return _counts({"arc": plain, "broadcast": len(arcs) - plain})


def _broadcasts(network: Network) -> str:
    sizes = [len(own.receivers) for own in network.broadcasts]
    senders = counted(len({own.sender for own in network.broadcasts}), "node")
    heard = f"{_between(min(sizes), max(sizes), number)} receiver{'s' * (max(sizes) > 1)}"
    return f"{len(sizes)}, from {senders}, to {heard}" + " each" * (len(sizes) > 1)


def _loss(network: Network, loss: Floats, origin: str | None) -> str:
    """Where there is any, and how much."""
    kinds = {"arc": loss[network.is_plain], "receiver": loss[network.is_hub(network.tail)]}
    places = [
        f"{np.count_nonzero(own)} of {counted(len(own), kind)}"
        for kind, own in kinds.items()
        if own.any()
    ]
    span = _measure(loss[loss > 0], origin, "loss", lambda share: f"{number(100 * share)}%")
    deaf = int((loss == 1).sum())
    return f"{span} for {listed(places)}" + f"; nothing arrives for {deaf}" * bool(deaf)


def _measure(values: Floats, origin: str | None, kind: str, text: Callable[[float], str]) -> str:
    span = _between(values.min(), values.max(), text) if len(values) else "none"
    if origin is None and kind == "cost":
        return f"{span} (assumed)"
    is_plain = origin in (None, kind, span) or is_number(str(origin))
    return span if is_plain else f"{span} ({origin})"


def _cost(topology: Topology) -> str:
    network, origin = topology.network, topology.origin
    cost = network.cost[~network.is_hub(network.tail)]
    if origin.money is None:
        return _measure(cost, origin.cost, "cost", number)
    factor, unit = price_units(cost, origin.money)[0]
    span = _measure(cost * factor, "cost", "cost", number)
    return f"{span} {unit}" + ("" if origin.cost == "cost" else f" ({origin.cost})")


def _between(least: float, most: float, text: Callable[[float], str]) -> str:
    ends = ("unlimited" if end == math.inf else text(end) for end in (least, most))
    return " to ".join(dict.fromkeys(ends))


def _notes(topology: Topology, limits: Limits) -> Iterator[str]:
    network = topology.network
    if limits.sinks:
        yield f"Bottleneck: {_bottleneck(topology, limits)}."
    else:
        yield "No bottleneck: each sink has a path of unlimited arcs."
    if limits.sinks and any(function.infinite_at_capacity for function in network.convex_arcs):
        yield "A full arc's delay is infinite, so a plan must stay below these rates."
    if topology.protect:
        yield "These rates are for the intact network; a protected plan may carry less."
    if topology.max_latency:
        yield "These rates are for paths of any length; the latency limit may allow less."
    if any(number(least) != number(most) for least, most in limits.rates.values()):
        yield "For each method's exact rate, run mcast solve with --rate max."


def _line_up_notes(survey: Survey) -> Iterator[str]:
    topology = survey.topology
    if (hidden := len(topology.streams) - _MOST_STREAMS) > 0:
        yield f"And {hidden} more; --format json lists them all."
    if survey.tightest is None:
        yield "No bottleneck: each sink has a path of unlimited arcs."
        return
    stream, limits = survey.tightest
    verdict = "has the least room"
    if limits.cut < stream.rate * (1 - FIT):
        verdict = "does not fit even alone"
    rate = topology.network.rate_text(stream.rate)
    yield f"{stream.name}, at {rate}, {verdict}: {_bottleneck(topology, limits)}."
    yield "For the share of all rates that fits together, run mcast solve with --rate max."


def _promise_notes(survey: Survey) -> Iterator[str]:
    """What no plan can do better."""
    names = survey.usable.nodes
    if farthest := survey.farthest:
        stream, sink, latency = farthest
        late = ""
        if stream.max_latency and farthest.lateness > 1 + FIT:
            late = f", so no plan keeps the limit of {milliseconds(stream.max_latency)}"
        yield (
            f"The farthest sink{stream.name and f' of {stream.name}'} is {names[sink]}: "
            f"its quickest path takes {milliseconds(latency)}{late}."
        )
    if unmet := [own for own in survey.exposed if not own.stream.where_possible]:
        yield (
            f"No plan can protect {_exposed(unmet)}. "
            "To protect against all other failures, add --where-possible."
        )
    if excused := [own for own in survey.exposed if own.stream.where_possible]:
        yield f"Every plan leaves exposed {_exposed(excused)}."


def _exposed(exposed: list[Exposed]) -> str:
    causes: dict[str, dict[str, None]] = {}
    for _, sink, failures in exposed:
        causes.setdefault(sink, {}).update(dict.fromkeys(failures))
    return listed(
        [f"{sink} (cut off by {listed(list(own), 3, 'or')})" for sink, own in causes.items()],
        most=4,
    )


def _bottleneck(topology: Topology, limits: Limits) -> str:
    network = topology.network
    sinks = listed([network.nodes[sink] for sink in limits.sinks], most=4)
    if not limits.arcs:
        return f"no path leads to {sinks}"
    arcs = listed([network.arc_name(arc) for arc in limits.arcs])
    kind = "usable capacity" if topology.max_utilisation < 1 else "capacity"
    sent = float(network.capacity[limits.arcs].sum()) * topology.max_utilisation
    is_lossy = network.loss is not None and limits.cut < sent * (1 - FIT)
    total = network.rate_text(sent if is_lossy else limits.cut) + " in all" * (len(limits.arcs) > 1)
    if is_lossy:
        total += f", of which {network.rate_text(limits.cut)} arrives"
    return f"what reaches {sinks} crosses {arcs}, of {kind} {total}"
