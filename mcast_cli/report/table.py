"""The cost table with the words around it, and the tables of `--arcs`."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from mcast_cli.analysis.exposed import exposed_sinks
from mcast_cli.analysis.savings import is_cost_unproven, is_unproven, price_of_protection, saving_on
from mcast_cli.analysis.utilisation import LinkUse, is_full, link_uses
from mcast_cli.analysis.zero_rate import why_nothing_is_sent
from mcast_cli.model.network import Network
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult, Result, StreamResult
from mcast_cli.model.text import arcs_and_broadcasts, counted, listed, number
from mcast_cli.records.fields import link_name
from mcast_cli.records.named_streams import named_streams
from mcast_cli.report.document import Column, Heading, Paragraph, Sentence, Table
from mcast_cli.report.summary import (
    fitting_share,
    headline,
    percent,
    percent_span,
    title,
    title_in_prose,
    verdict,
)

# Fitting hundreds of short tables to a terminal takes as long as one long one.
_MOST_FITTED_ROWS = 500

# The busiest links shown for each plan: where there is one plan, and where there are more.
_BUSIEST_OF_ONE, _BUSIEST_OF_EACH = 5, 3

# Lines on exposed sinks under the table.
_MOST_EXPOSED = 4


def cost_columns(result: Result, *, timing: bool = False) -> list[Column]:
    """The table's columns. One that would be empty is left out."""
    problem, rows = result.problem, list(result.methods.values())
    rate_text = problem.network.rate_text

    def figures(
        heading: str,
        pick: Callable[[MethodResult], float | None],
        shown: Callable[[float], str] = number,
    ) -> Column:
        return Column(heading, ["" if (x := pick(row)) is None else shown(x) for row in rows])

    columns = [Column("Method", [title(problem, row.method) for row in rows], is_text=True)]
    cost, fits = figures("Cost", lambda r: r.cost), figures("Fits", lambda r: r.fits, fitting_share)
    if problem.seeks_rate:
        shown = partial(fitting_share, is_bound=True) if problem.streams else rate_text
        columns += [
            figures("Rate", lambda r: r.rate, rate_text),
            fits,
            figures("Bound", lambda r: None if r.status == "optimal" else r.rate_bound, shown),
            cost,
            figures("Cost bound", lambda r: (r.bound or 0.0) if is_cost_unproven(r) else None),
        ]
    else:
        if problem.utility:
            columns += [figures("Rate", lambda r: r.rate, rate_text)]
            columns += [figures("Utility", lambda r: r.utility)]
        columns += [cost, figures("Net", lambda r: r.net)]
        columns += [figures("Bound", lambda r: None if r.status == "optimal" else r.bound), fits]
    if not problem.utility:
        columns.append(Column("Saving on unicast", [_saving(result, row) for row in rows]))
    if result.unprotected and not problem.utility:
        bare = result.unprotected
        columns.append(Column("Price of protection", [_price(r, bare[r.method]) for r in rows]))
    if timing:
        columns.append(Column("Seconds", [f"{row.seconds:.3f}" for row in rows]))
    columns.append(Column("Status", [status_text(row) for row in rows], is_text=True))
    return [column for column in columns if any(column.cells)]


def notes(result: Result) -> Iterator[str]:
    """Why rows have no plan, who stays exposed, and what an engine has to add."""
    by_reason: dict[str, list[str]] = {}
    for row in result.methods.values():
        if row.reason:
            by_reason.setdefault(row.reason, []).append(title(result.problem, row.method))
    for reason, titles in by_reason.items():
        yield reason if reason.startswith(f"{listed(titles)} ") else f"{listed(titles)}: {reason}"
    if cause := why_nothing_is_sent(result):
        yield f"The rate can only be 0. {cause}"
    yield from _exposure_notes(result.problem)
    if coded := result.methods.get("coded"):
        yield from _engine_notes(coded)
    if result.unprotected:
        yield from _without_protection(result.unprotected)
    if result.interrupted:
        yield "Interrupted: these are the best results so far."


def cost_paragraphs(result: Result, *, timing: bool = False) -> Iterator[Paragraph]:
    yield [Heading(headline(result.problem))]
    yield [Table(cost_columns(result, timing=timing))]
    if sentence := verdict(result):
        yield [Sentence(sentence)]
    if remarks := list(notes(result)):
        yield list(map(Sentence, remarks))
    if result.problem.streams:
        yield from _busiest_links(result)


def arc_paragraphs(result: Result) -> Iterator[Paragraph]:
    for row in result.methods.values():
        yield from _arc_tables(title(result.problem, row.method), row, result.problem.network)


def _busiest_links(result: Result) -> Iterator[Paragraph]:
    """Methods that would show the same links share a table."""
    problem = result.problem
    plans = {title(problem, m): row.plan for m, row in result.methods.items() if row.plan}
    most = _BUSIEST_OF_ONE if len(plans) == 1 else _BUSIEST_OF_EACH
    state = "full" if problem.network.max_utilisation == 1 else "at the limit"
    tables: dict[tuple[str, str], tuple[list[str], list[Column]]] = {}
    for name, plan in plans.items():
        uses = [use for use in link_uses(problem, plan) if use.load]
        count = sum(is_full(problem.network, use.utilisation) for use in uses)
        remark = f"{count or 'none'} {'is' if count < 2 else 'are'} {state}"
        if uses:
            columns = link_columns(uses[:most], problem.network)
            tables.setdefault((remark, repr(columns)), ([], columns))[0].append(name)
    for (remark, _), (names, columns) in tables.items():
        yield [Heading(f"{listed(names)}: busiest links; {remark}"), Table(columns)]


def link_columns(uses: list[LinkUse], network: Network) -> list[Column]:
    return [
        Column("Link", [use.link.name for use in uses], is_text=True),
        *name_column([use.link.arcs[0] for use in uses], network),
        Column("Load", [network.rate_text(use.load) for use in uses]),
        Column("Capacity", [network.rate_text(use.link.capacity) for use in uses]),
        Column("Utilisation", [f"{use.utilisation:.1%}" for use in uses]),
        Column("Streams", [listed(list(use.streams), most=3) for use in uses], is_text=True),
    ]


def name_column(arcs: list[int], network: Network) -> list[Column]:
    """The links' own names, if some have one."""
    names = [link_name(network, arc) or "" for arc in arcs]
    return [Column("Name", names, is_text=True)] if any(names) else []


def _arc_tables(name: str, row: MethodResult, network: Network) -> Iterator[Paragraph]:
    def tables(own: MethodResult | StreamResult) -> list[list[Column]]:
        both = arc_columns(own, network), broadcast_columns(own, network)
        return [columns for columns in both if columns[0].cells]

    if row.arcs or row.broadcasts:
        counts = ", ".join(arcs_and_broadcasts(len(row.arcs), len(row.broadcasts)))
        heading = f"{name}{', all streams' * bool(row.streams)}: {counts}"
        yield [Heading(heading), *map(Table, tables(row))]
    are_many = sum(len(own.arcs) + len(own.broadcasts) for own in row.streams) > _MOST_FITTED_ROWS
    for own in row.streams:
        figures = f"rate {network.rate_text(own.rate)}, cost {number(own.cost)}"
        counts = ", ".join(arcs_and_broadcasts(len(own.arcs), len(own.broadcasts)))
        heading = f"{name}, stream {own.name}: {figures}, {counts}"
        yield [Heading(heading), *(Table(columns, are_many) for columns in tables(own))]


def arc_columns(row: MethodResult | StreamResult, network: Network) -> list[Column]:
    arriving = [arc.rate * network.arriving.item(arc.id) for arc in row.arcs]
    is_lossy = network.loss is not None
    return [
        Column("Arc", [str(arc.id) for arc in row.arcs]),
        Column("From", [arc.tail for arc in row.arcs], is_text=True),
        Column("To", [arc.head for arc in row.arcs], is_text=True),
        *name_column([arc.id for arc in row.arcs], network),
        Column("Sends" if is_lossy else "Rate", [network.rate_text(arc.rate) for arc in row.arcs]),
        *([Column("Arrives", list(map(network.rate_text, arriving)))] if is_lossy else []),
        _utilisation_column([arc.utilisation for arc in row.arcs]),
    ]


def broadcast_columns(row: MethodResult | StreamResult, network: Network) -> list[Column]:
    sent, text = row.broadcasts, network.rate_text
    shares = [own.utilisation for own in sent]
    users = [", ".join(f"{name} ({text(x)})" for name, x in own.used.items()) for own in sent]
    return [
        Column("Broadcast", [str(own.id) for own in sent]),
        Column("From", [own.sender for own in sent], is_text=True),
        *name_column([network.broadcasts[own.id].arc for own in sent], network),
        Column("Sends", [text(own.rate) for own in sent]),
        *([_utilisation_column(shares)] if any(shares) else []),
        Column("Used by", users, is_text=True),
    ]


def _utilisation_column(shares: list[float | None]) -> Column:
    return Column("Utilisation", ["unlimited" if x is None else f"{x:.1%}" for x in shares])


def status_text(row: MethodResult) -> str:
    return "" if row.status == "feasible" and not is_unproven(row) else row.status


def _exposure_notes(problem: Problem) -> Iterator[str]:
    """Sinks that the same failures cut off share a line."""
    streams = zip(named_streams(problem), map(exposed_sinks, problem.each_stream), strict=True)
    exposures = [(stream.name, exposed) for stream, exposed in streams if exposed is not None]
    groups: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for name, exposed in exposures:
        for sink, failures in exposed.items():
            groups.setdefault(tuple(failures), {}).setdefault(sink, []).extend(filter(None, [name]))
    if exposures and not groups:
        yield "No sink is exposed: no one failure cuts any off."
    by_size = sorted(groups.items(), key=lambda group: -len(group[1]))
    for causes, sinks in by_size[:_MOST_EXPOSED]:
        who = [f"{sink} ({listed(own, most=3)})" if own else sink for sink, own in sinks.items()]
        yield (
            f"Exposed: {listed(who, most=4)} {'is' if len(who) == 1 else 'are'} cut off "
            f"if {listed(causes, 4, 'or')} fails."
        )
    if others := sum(len(sinks) for _, sinks in by_size[_MOST_EXPOSED:]):
        yield f"Exposed: {counted(others, 'more sink')}. --paths lists them all."


def _without_protection(bare: Result) -> Iterator[str]:
    """Where rows differ in their rates, the table puts no price on protection."""
    problem, row = bare.problem, list(bare.methods.values())[-1]
    if problem.utility and row.net:
        yield f"Without protection, the net would be {number(row.net)}."
    elif problem.seeks_rate and row.value:
        share = f"{fitting_share(row.value)} of the rates"
        most = share if problem.streams else problem.network.rate_text(row.value)
        yield (
            f"Without protection, {title_in_prose(problem, row.method)} "
            f"would carry {'at least ' * is_unproven(row)}{most}."
        )


def _saving(result: Result, row: MethodResult) -> str:
    unicast = result.methods.get("unicast")
    saved = None if unicast is None or row is unicast else saving_on(row, unicast)
    return "" if saved is None else percent_span(saved)


def _price(row: MethodResult, unprotected: MethodResult) -> str:
    if (price := price_of_protection(row, unprotected)) is None:
        return ""
    return (
        f"+{percent(price.least)} or more" if price.most == math.inf else f"+{percent_span(price)}"
    )


def _engine_notes(coded: MethodResult) -> Iterator[str]:
    details = coded.details
    counts = [
        counted(int(count), noun)
        for noun in ("iteration", "round", "message")
        if isinstance(count := details.get(f"{noun}s"), int | float)
    ]
    if counts and coded.gap is not None:
        yield f"The {coded.engine} engine took {listed(counts)}; its gap is {percent(coded.gap)}."
    smoothed, residuals = details.get("smoothed"), details.get("kkt")
    if isinstance(smoothed, float) and isinstance(residuals, dict):
        yield (
            f"The smoothed problem's optimum is {number(smoothed)}; "
            f"its largest KKT residual is {max(residuals.values()):.1e}."
        )
