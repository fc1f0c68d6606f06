"""What `mcast send` prints."""

import string
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Group, RenderableType

from mcast_cli.coding.code import carry_headers
from mcast_cli.coding.field import Bytes
from mcast_cli.coding.rateless import PATIENCE, RatelessDelivery, Tally
from mcast_cli.coding.transmission import (
    Delivery,
    Reception,
    Transmission,
    decoding,
    packets_by_arc,
)
from mcast_cli.model.network import Network
from mcast_cli.model.plan import Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.text import counted, listed, number, with_unit
from mcast_cli.records.fields import arc_fields, loaded_arc_fields, tidy
from mcast_cli.records.json_result import SCHEMA
from mcast_cli.report.document import text_columns
from mcast_cli.report.terminal import layout, plain

_LETTERS = string.ascii_uppercase
_CHECKSUM_DIGITS = 16


@dataclass(frozen=True, eq=False)
class Sent:
    """A transmission with its setting."""

    problem: Problem
    plan: Plan
    transmission: Delivery
    seed: int
    files: Mapping[int, Path]  # empty without -o
    field: int | None  # if the user has named it


def to_dict(sent: Sent, explain: bool) -> dict[str, Any]:
    problem, transmission, rate = sent.problem, sent.transmission, sent.plan.rate
    network = problem.network
    record: dict[str, Any] = {
        "schema": SCHEMA,
        "file": problem.file,
        "seed": sent.seed,
        "bytes": transmission.payload_bytes,
        "sha256": transmission.sha256,
        "delivered": not transmission.missed,
        "planned_rate": rate,
        "achieved_rate": rate * transmission.efficiency,
        "generation_packets": transmission.generation_packets,
        "packet_bytes": transmission.packet_bytes,
        "failed": [arc_fields(network, arc) for arc in sorted(transmission.failed)],
        "sinks": [
            {
                "name": network.nodes[each.sink],
                "status": _status(transmission, each),
                "rank": each.rank,
                "sha256": each.sha256,
                "achieved_rate": rate * each.efficiency,
                "output": _output(sent, each),
            }
            for each in transmission.receptions
        ],
    }
    if sent.field:
        record["field"] = sent.field
    if isinstance(transmission, RatelessDelivery):
        record |= _spending_fields(sent, transmission, explain)
    elif explain:
        record["arcs"] = [
            loaded_arc_fields(network, arc, sent.plan.load.item(arc)) | {"packets": packets}
            for arc, packets in _packets(sent).items()
        ]
    return record


def render(sent: Sent, explain: bool) -> RenderableType:
    transmission, network = sent.transmission, sent.problem.network
    over_field = f", coded over GF({sent.field})" if sent.field else ""
    lines = [
        f"Sent {counted(transmission.payload_bytes, 'byte')} from {sent.problem.source_name}, "
        f"SHA-256 {transmission.sha256[:_CHECKSUM_DIGITS]}, in generations of "
        f"{counted(transmission.generation_packets, 'packet')} of "
        f"{counted(transmission.packet_bytes, 'byte')}{over_field}."
    ]
    if transmission.failed:
        lines.append(f"Cut: {listed([network.arc_name(a) for a in sorted(transmission.failed)])}.")
    parts: list[RenderableType] = [*map(plain, lines), ""]
    verdict = [_verdict(sent)]
    if isinstance(transmission, RatelessDelivery):
        parts += [_transmitter_table(sent, transmission), ""]
        parts += [_receiver_table(sent, transmission), ""] if explain else []
        verdict += _spending_lines(sent, transmission)
    elif explain:
        parts += [_arc_table(sent), ""]
        if sent.field == 2 and transmission.generation_packets <= len(_LETTERS):
            parts += [_decoding_table(sent), ""]
    return Group(*parts, _sink_table(sent), "", *map(plain, verdict))


def _sink_table(sent: Sent) -> RenderableType:
    transmission = sent.transmission
    rows = [
        [
            sent.problem.network.nodes[each.sink],
            _status(transmission, each),
            f"{each.rank} of {each.size}",
            with_unit(f"{sent.plan.rate * each.efficiency:.4g}", sent.problem.network.in_bits),
            (each.sha256 or "")[:_CHECKSUM_DIGITS],
            _output(sent, each) or "",
        ]
        for each in transmission.receptions
    ]
    headings = ["Sink", "Status", "Rank", "Rate", "SHA-256", *["File"] * bool(sent.files)]
    return layout(text_columns(headings, rows))


def _arc_table(sent: Sent) -> RenderableType:
    network, rows = sent.problem.network, []
    for arc, packets in _packets(sent).items():
        if sent.transmission.generation_packets > len(_LETTERS):
            content = counted(len(packets), "packet")
        else:
            content = ", ".join(_formula(packet, sent.field) for packet in packets)
        content = "(cut)" if arc in sent.transmission.failed else content
        rows.append([network.arc_name(arc), network.rate_text(sent.plan.load[arc]), content])
    return layout(text_columns(["Arc", "Share", "Carries"], rows))


def _decoding_table(sent: Sent) -> RenderableType:
    """A line for each of the source's packets that a sink has to work out."""
    assert isinstance(sent.transmission, Transmission)
    headers, rows = carry_headers(sent.transmission.code, sent.transmission.failed), []
    for sink, name in zip(sent.problem.sinks, sent.problem.sink_names, strict=True):
        received = dict.fromkeys(_formula(row, 2) for row in headers[sink].tolist() if any(row))
        first, *others = _xor_steps(headers[sink])
        rows += [[name, ", ".join(received) or "nothing", first]]
        rows += [["", "", step] for step in others]
    return layout(text_columns(["Sink", "Receives", "Decodes"], rows))


def _xor_steps(headers: Bytes) -> list[str]:
    if (inverse := decoding(headers)) is None:
        return ["(too few packets)"]
    steps = []
    for letter, row in zip(_LETTERS, inverse, strict=False):
        terms = [_formula(packet, 2) for packet in headers[row != 0].tolist()]
        if len(terms) > 1:
            terms = [term if len(term) == 1 else f"({term})" for term in sorted(terms, key=len)]
            steps.append(f"{letter} = {' ⊕ '.join(terms)}")
    return steps or ["(all came plain)"]


def _packets(sent: Sent) -> dict[int, list[list[int]]]:
    """The code's arcs from a super source are none of the network's."""
    assert isinstance(sent.transmission, Transmission)
    packets = packets_by_arc(sent.transmission)
    return {arc: packets[arc] for arc in packets if arc < sent.problem.network.arc_count}


def _verdict(sent: Sent) -> str:
    transmission, rate = sent.transmission, sent.plan.rate
    if missed := [sent.problem.network.nodes[sink] for sink in transmission.missed]:
        return f"The payload did not reach {listed(missed, most=20)}."
    if transmission.payload_bytes == 0:
        return "Every sink decoded the empty payload."
    start_up = "and start-up " * isinstance(transmission, Transmission)
    return (
        f"Every sink decoded the payload, at {transmission.efficiency:.2%} of the planned rate of "
        f"{sent.problem.network.rate_text(rate)}, headers {start_up}included."
    )


class _Spending(NamedTuple):
    """One transmitter's or all together. Costs are for a stream of the plan's rate."""

    planned_packets: float
    packets: int
    planned_cost: float
    cost: float | None  # an empty payload has none


def _spending(sent: Sent, delivery: RatelessDelivery) -> list[_Spending]:
    """By transmitter, and last in all. To send more is to go on for longer at the planned rate, so
    the cost grows in proportion, under any cost function."""
    costs, length = sent.problem.network.arc_costs(sent.plan.load), delivery.payload_bytes
    rows = []
    for tally in delivery.tallies:
        share, cost = tally.transmitter.share, costs.item(tally.transmitter.arc)
        spent = cost * tally.sent_bytes / (share * length) if length else None
        rows.append(_Spending(share * delivery.source_packets, tally.packets, cost, spent))
    planned, packets, planned_cost, spent_costs = zip(*rows, strict=True)
    total = sum(spent_costs) if length else None
    return [*rows, _Spending(sum(planned), sum(packets), sum(planned_cost), total)]


def _spending_fields(sent: Sent, delivery: RatelessDelivery, explain: bool) -> dict[str, Any]:
    *rows, total = (
        {key: tidy(value) for key, value in row._asdict().items()}
        for row in _spending(sent, delivery)
    )
    return total | {
        "source_packets": delivery.source_packets,
        "header_bytes": delivery.header_bytes,
        "header_share": tidy(delivery.header_share),
        "acknowledgements": delivery.acknowledgements,
        "transmitters": [
            _transmitter_fields(sent.problem.network, tally, explain) | row
            for tally, row in zip(delivery.tallies, rows, strict=True)
        ],
    }


def _transmitter_fields(network: Network, tally: Tally, explain: bool) -> dict[str, Any]:
    fields, names = arc_fields(network, tally.transmitter.arc), network.nodes
    if explain:
        fields["receivers"] = [
            {"name": names[ear.receiver], "loss": tidy(ear.loss), "heard": heard, "useful": useful}
            for ear, heard, useful in tally.by_ear()
        ]
    return fields


def _transmitter_table(sent: Sent, delivery: RatelessDelivery) -> RenderableType:
    names = [sent.problem.network.arc_name(tally.transmitter.arc) for tally in delivery.tallies]
    rows = [
        [
            name,
            f"{row.planned_packets:,.1f}",
            f"{row.packets:,}",
            _cost_text(row.planned_cost),
            _cost_text(row.cost),
        ]
        for name, row in zip([*names, "In all"], _spending(sent, delivery), strict=True)
    ]
    headings = ["Transmitter", "Planned packets", "Sent", "Planned cost", "Cost"]
    return layout(text_columns(headings, rows))


def _receiver_table(sent: Sent, delivery: RatelessDelivery) -> RenderableType:
    network = sent.problem.network
    rows = [
        [
            network.arc_name(tally.transmitter.arc),
            network.nodes[ear.receiver],
            "(cut)" if tally.transmitter.arc in delivery.failed else f"{ear.loss:.1%}",
            f"{1 - heard / tally.packets:.1%}" if tally.packets else "",
            f"{heard:,}",
            f"{useful:,}",
        ]
        for tally in delivery.tallies
        for ear, heard, useful in tally.by_ear()
    ]
    headings = ["Transmitter", "Receiver", "Loss", "Dropped", "Heard", "Useful"]
    return layout(text_columns(headings, rows))


def _spending_lines(sent: Sent, delivery: RatelessDelivery) -> list[str]:
    total, lines = _spending(sent, delivery)[-1], []
    if delivery.missed:
        lines.append(
            f"A sink is given up when a generation has taken over {PATIENCE} times as long as "
            "planned: too little of the plan leads to it."
        )
    elif total.cost is not None and total.planned_cost > 0:
        excess = total.cost / total.planned_cost - 1
        lines.append(
            f"It cost {_cost_text(total.cost)}, which is {abs(excess):.1%} "
            f"{'less' if excess < 0 else 'more'} than the plan's {_cost_text(total.planned_cost)}. "
            f"That includes the coefficients, {delivery.header_share:.1%} of the bytes sent."
        )
    if sent.problem.protect:
        lines.append("The plan pays for its spare arcs throughout; here they stop when not needed.")
    return [
        *lines,
        "The only feedback, taken as free and instant, is a sink's word that it has decoded a "
        f"generation: {counted(delivery.acknowledgements, 'acknowledgement')}.",
    ]


def _cost_text(cost: float | None) -> str:
    return "" if cost is None else number(float(f"{cost:.4g}"))


def _formula(coefficients: list[int], field: int | None) -> str:
    terms = [
        letter if factor == 1 else f"{factor}·{letter}"
        for factor, letter in zip(coefficients, _LETTERS, strict=False)
        if factor
    ]
    return ("⊕" if field == 2 else " + ").join(terms) or "0"


def _status(transmission: Delivery, reception: Reception) -> str:
    if reception.sha256 is None:
        return "starved"
    return "identical" if reception.sha256 == transmission.sha256 else "corrupt"


def _output(sent: Sent, reception: Reception) -> str | None:
    return str(sent.files[reception.sink]) if sent.files and reception.sha256 else None
