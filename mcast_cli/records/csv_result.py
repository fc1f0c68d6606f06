"""Results as CSV: one row for each file and method, or for each of its arcs, paths or the like."""

import csv
import io
import operator
from collections.abc import Iterable, Iterator, Mapping
from enum import Flag, auto
from functools import reduce
from typing import Literal, NamedTuple

from mcast_cli.model.network import Network
from mcast_cli.model.outcome import Iteration
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult, Result, SentBroadcast, StreamResult
from mcast_cli.model.text import printable
from mcast_cli.records.fields import Cell, link_name, list_cell, tidy
from mcast_cli.records.overhearing import OVERHEARING_COLUMNS, overhearing_fields

# What a row is for, beside a file and a method.
Detail = Literal["arcs", "paths", "routers", "flows"]

METHOD_COLUMNS = (
    "file",
    "method",
    "status",
    "cost",
    "bound",
    "rate",
    "utility",
    "net",
    "engine",
    "reason",
)
ARC_COLUMNS = ("arc", "from", "to", "arc_rate", "utilisation")
RATE_COLUMNS = ("fits", "rate_bound")
STREAM_COLUMNS = ("stream", "stream_rate", "stream_cost")
_DETAIL_COLUMNS: dict[Detail | None, str] = {
    None: "",
    "arcs": "capacity link",
    "paths": "stream sink colour role path_rate latency nodes arcs links",
    "routers": "node stream colour tree action direction neighbour arc link arc_rate",
    "flows": "stream sink arc from to link flow_rate multiplier",
}
_RADIO_COLUMNS: dict[Detail | None, str] = {
    None: "",
    "arcs": "loss broadcast used",
    "paths": "broadcasts",
    "routers": "broadcast",
    "flows": "broadcast",
}


class Extras(Flag):
    """The groups of columns that only some problems need."""

    NONE = 0
    RATES = auto()  # for line-ups and for `rate: max`
    RADIO = auto()  # for loss and broadcasts

    @classmethod
    def of(cls, problem: Problem) -> "Extras":
        rates = cls.RATES if problem.streams or problem.seeks_rate else cls.NONE
        return rates | cls.RADIO if problem.network.is_radio else rates

    @classmethod
    def union(cls, each: Iterable["Extras"]) -> "Extras":
        return reduce(operator.or_, each, cls.NONE)


class Layout(NamedTuple):
    """Which columns there are. Each release's stand after those of the ones before it."""

    detail: Detail | None = None
    timing: bool = False
    extras: Extras = Extras.NONE

    @property
    def columns(self) -> tuple[str, ...]:
        by_arc = self.detail == "arcs"
        first = METHOD_COLUMNS + ARC_COLUMNS * by_arc + ("seconds",) * self.timing
        rates = (RATE_COLUMNS + STREAM_COLUMNS * by_arc) * (Extras.RATES in self.extras)
        radio = (*OVERHEARING_COLUMNS, *_RADIO_COLUMNS[self.detail].split())
        radio *= Extras.RADIO in self.extras
        return (*first, *_DETAIL_COLUMNS[self.detail].split(), *rates, *radio)


def csv_line(cells: Iterable[Cell]) -> str:
    """One row. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(
        inert(cell) if isinstance(cell, str) else tidy(cell) for cell in cells
    )
    return line.getvalue()


def csv_rows(result: Result, layout: Layout) -> Iterator[str]:
    columns = layout.columns
    for row in result.methods.values():
        cells: dict[str, Cell] = {
            key: getattr(row, key) for key in METHOD_COLUMNS[1:] + RATE_COLUMNS
        }
        cells |= {"file": result.problem.file, "seconds": round(row.seconds, 6)}
        cells |= overhearing_fields(row)
        for own in _detail_cells(result.problem, row, layout) or [{}]:
            yield csv_line(map((cells | own).get, columns))


def _detail_cells(problem: Problem, row: MethodResult, layout: Layout) -> list[dict[str, Cell]]:
    if layout.detail is None or row.plan is None:
        return []
    if layout.detail == "arcs":
        return list(_arc_cells(problem.network, row, Extras.RATES in layout.extras))
    from mcast_cli.records import csv_routes  # start-up time counts

    if layout.detail == "flows":
        return list(csv_routes.flow_cells(problem, row))
    cells = csv_routes.path_cells if layout.detail == "paths" else csv_routes.router_cells
    return list(cells(problem, row.method, row.plan))


def _arc_cells(network: Network, row: MethodResult, by_stream: bool) -> Iterator[dict[str, Cell]]:
    """A line-up gives each stream's arcs and not their totals, so a sum counts no load twice."""
    parts: list[tuple[tuple[Cell, ...], MethodResult | StreamResult]] = [((), row)]
    if by_stream and row.streams:
        parts = [((own.name, own.rate, own.cost), own) for own in row.streams]
    installed = network.installed
    for stream, part in parts:
        cells = dict(zip(STREAM_COLUMNS, stream, strict=False))
        if not part.arcs and not part.broadcasts:
            yield cells
        for arc in part.arcs:
            figures = (arc.id, arc.tail, arc.head, arc.rate, arc.utilisation)
            link = {"capacity": installed.item(arc.id), "link": link_name(network, arc.id)}
            link["loss"] = 1 - network.arriving.item(arc.id)
            yield cells | dict(zip(ARC_COLUMNS, figures, strict=True)) | link
        yield from (cells | _broadcast_cells(network, sent) for sent in part.broadcasts)


def _broadcast_cells(network: Network, sent: SentBroadcast) -> dict[str, Cell]:
    """`to`, `loss` and `used` are lists with an entry for each receiver."""
    _, arc, ears, _ = network.broadcasts[sent.id]
    return {
        "broadcast": sent.id,
        "from": sent.sender,
        "to": list_cell(sent.receivers),
        "arc_rate": sent.rate,
        "utilisation": sent.utilisation,
        "capacity": network.installed.item(arc),
        "link": link_name(network, arc),
        "loss": list_cell([tidy(1 - share) for share in network.arriving[ears].tolist()]),
        "used": list_cell([tidy(sent.used.get(name, 0.0)) for name in sent.receivers]),
    }


def csv_error_row(file: str, message: str, layout: Layout) -> str:
    return csv_line(map({"file": file, "status": "error", "reason": message}.get, layout.columns))


def csv_traces(by_rule: Mapping[str, Iterable[Iteration]]) -> str:
    """The subgradient engine's progress, one row for each rule and iteration."""
    rows = ((*line, line.value, line.dual, rule) for rule in by_rule for line in by_rule[rule])
    return csv_line((*Iteration._fields, "value", "dual", "rule")) + "".join(map(csv_line, rows))


def inert(text: str) -> str:
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) and text != "-" else text
