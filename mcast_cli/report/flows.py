"""The tables of `--flows`."""

from collections.abc import Iterator

from mcast_cli.analysis.hops import hops_among, sender_of
from mcast_cli.analysis.parts import flow_entries, trees_of
from mcast_cli.model.methods import definition
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult, Result
from mcast_cli.model.text import number
from mcast_cli.records.fields import hop_ids
from mcast_cli.report.document import Column, Paragraph, titled_table
from mcast_cli.report.routes import labeller
from mcast_cli.report.summary import title
from mcast_cli.report.table import name_column


def flow_paragraphs(result: Result) -> Iterator[Paragraph]:
    problem = result.problem
    for method, row in result.methods.items():
        if row.arcs or row.broadcasts:
            when = ", with no failure" * problem.is_protected
            yield titled_table(f"{title(problem, method)}: flows{when}", _flows(problem, row))
            if definition(method).packs_trees:
                yield titled_table(f"{title(problem, method)}: trees", _trees(problem, row))


def _flows(problem: Problem, row: MethodResult) -> list[Column]:
    network, entries = problem.network, list(flow_entries(problem, row))
    hops, nodes = [entry.hop for entry in entries], network.nodes
    arcs, broadcasts = (
        ["" if n is None else str(n) for n in ids] for ids in hop_ids(network, hops)
    )
    shares = [entry.multiplier for entry in entries]
    return [
        Column("Stream", [_stream_name(problem, entry.stream) for entry in entries], is_text=True),
        Column("Sink", [nodes[entry.sink] for entry in entries], is_text=True),
        Column("Arc", arcs),
        Column("Broadcast", broadcasts),
        Column("From", [sender_of(network, hop) for hop in hops], is_text=True),
        Column("To", [nodes[network.head.item(hop)] for hop in hops], is_text=True),
        *name_column(hops, network),
        Column("Rate", [network.rate_text(entry.rate) for entry in entries]),
        Column("Multiplier", ["" if share is None else number(share) for share in shares]),
    ]


def _trees(problem: Problem, row: MethodResult) -> list[Column]:
    assert row.plan is not None
    network, label = problem.network, labeller(problem.network)
    streams, rates, arcs = [], [], []
    parts = zip(problem.each_stream, row.plan.streams or [row.plan], strict=True)
    for position, (stream, plan) in enumerate(parts):
        for tree in trees_of(stream, row.method, plan):
            streams.append(_stream_name(problem, position))
            rates.append(network.rate_text(tree.rate))
            hops = hops_among(network, sorted(tree.arcs.tolist()))
            names = (network.arc_name(h) + f" ({label(h)})" * bool(label(h)) for h in hops)
            arcs.append(", ".join(names))
    return [Column("Stream", streams, True), Column("Rate", rates), Column("Arcs", arcs, True)]


def _stream_name(problem: Problem, position: int) -> str:
    return problem.streams[position].name if problem.streams else ""
