"""The tables of `--paths` and `--routers`."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import zip_longest

from mcast_cli.analysis.exposed import exposed_sinks
from mcast_cli.analysis.hops import broadcast_of, hops_among, sender_of
from mcast_cli.analysis.paths import Path, nodes_on, paths_by_sink
from mcast_cli.analysis.routers import Action, Entry, router_entries
from mcast_cli.model.methods import Method
from mcast_cli.model.network import Network
from mcast_cli.model.plan import Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import Result
from mcast_cli.model.text import milliseconds
from mcast_cli.model.tolerances import OPTIMALITY
from mcast_cli.records.fields import link_name
from mcast_cli.records.named_streams import named_streams
from mcast_cli.report.document import Column, Paragraph, Sentence, text_columns, titled_table
from mcast_cli.report.summary import title

_MEANINGS: dict[Action, str] = {
    "merge": "drop duplicates, and copy each packet to every arc out",
    "split": "send each arc out its share of the packets",
    "code": "send each arc out combinations of the packets",
    "decode": "put the stream together from its parts",
    "route": "forward each sink's own packets along its path",
}


def path_paragraphs(result: Result) -> Iterator[Paragraph]:
    problem = result.problem
    for method, row in result.methods.items():
        if row.plan and (row.arcs or row.broadcasts):
            yield _path_table(problem, method, row.plan)
    exposed = [
        (name or "", sink, ", ".join(failures))
        for (name, *_), stream in zip(named_streams(problem), problem.each_stream, strict=True)
        for sink, failures in (exposed_sinks(stream) or {}).items()
    ]
    if exposed:
        columns = text_columns(("Stream", "Sink", "Cut off by"), exposed)
        yield titled_table("Exposed, whatever the plan", columns)


def _path_table(problem: Problem, method: Method, plan: Plan) -> Paragraph:
    network, label = problem.network, labeller(problem.network)
    streams, sinks, paths, is_split = list[str](), list[str](), list[Path](), False
    parts = zip(named_streams(problem), problem.each_stream, plan.streams or [plan], strict=True)
    for (name, *_), stream, own in parts:
        for sink, found in zip(stream.sink_names, paths_by_sink(stream, method, own), strict=True):
            streams += [name or ""] * len(found)
            sinks += [sink] * len(found)
            paths += found
            is_split |= any(path.rate < own.rate * (1 - OPTIMALITY) for path in found)
    working = "working" * any(path.is_backup for path in paths)
    roles = [path.colour or ("backup" if path.is_backup else working) for path in paths]
    times = [path.latency for path in paths if path.latency is not None]
    links = [
        ", ".join(label(hop) or _numbered(network, hop) for hop in hops) * any(map(label, hops))
        for hops in (hops_among(network, path.arcs) for path in paths)
    ]
    columns = [
        Column("Stream", streams, is_text=True),
        Column("Sink", sinks, is_text=True),
        Column("Role", roles, is_text=True),
        Column("Rate", [network.rate_text(path.rate) * is_split for path in paths]),
        Column("Latency", list(map(milliseconds, times))),
        Column("Path", [" → ".join(nodes_on(network, path)) for path in paths], is_text=True),
        Column("Links", links, is_text=True),
    ]
    slowest = f"; the slowest takes {milliseconds(max(times))}" if times else ""
    return titled_table(f"{title(problem, method)}: paths{slowest}", columns)


def router_paragraphs(result: Result) -> Iterator[Paragraph]:
    problem = result.problem
    for method, row in result.methods.items():
        if row.plan and (entries := router_entries(problem, method, row.plan)):
            used = {entry.action for entry in entries}
            key = "; ".join(f"{word}: {text}" for word, text in _MEANINGS.items() if word in used)
            table = titled_table(
                f"{title(problem, method)}: routers", _router_columns(problem, entries)
            )
            yield [*table, Sentence(f"{key.capitalize()}.")] if key else table


def _router_columns(problem: Problem, entries: list[Entry]) -> list[Column]:
    network, label = problem.network, labeller(problem.network)
    actions = {entry.action for entry in entries}
    has_rates = not actions <= {"copy", "merge"} or any(entry.tree for entry in entries)
    has_rates = has_rates or network.loss is not None

    def cell(neighbours: list[str], arc: int, rate: float) -> str:
        notes = ", ".join(filter(None, [label(arc), network.rate_text(rate) * has_rates]))
        names = ", ".join(neighbours)
        names = f"{{{names}}}" if network.head.item(arc) in network.hubs else names
        return names + (f" ({notes})" if notes else "")

    rows: list[tuple[str, ...]] = []
    for entry in entries:
        into = [cell([sender_of(network, arc)], arc, x) for arc, x in entry.arcs_in.items()]
        out = [cell(entry.listeners[arc], arc, x) for arc, x in entry.arcs_out.items()]
        rows += zip_longest(
            [network.nodes[entry.node]],
            [entry.stream or ""],
            [str(entry.colour or entry.tree or "")],
            [entry.action * (actions != {"copy"})],
            into or ["(source)"],
            [*out, *["(local)"] * entry.delivers],
            fillvalue="",
        )
    return text_columns(("Node", "Stream", "Tree", "Action", "In from", "Out to"), rows)


def labeller(network: Network) -> Callable[[int], str | None]:
    """A link's own name or else, if its ends do not tell it from another, its number."""
    ends = (network.tail[network.sending] * network.node_count + network.head).tolist()
    uses = Counter(ends)
    unclear = {network.sending.item(arc) for arc, own in enumerate(ends) if uses[own] > 1}
    return lambda arc: (
        link_name(network, arc)
        or (_numbered(network, arc) if network.sending.item(arc) in unclear else None)
    )


def _numbered(network: Network, arc: int) -> str:
    broadcast = broadcast_of(network, arc)
    return f"arc {arc}" if broadcast is None else f"broadcast {broadcast}"
