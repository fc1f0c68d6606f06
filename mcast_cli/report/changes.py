"""What `mcast diff` prints for a person."""

from collections import Counter
from collections.abc import Callable, Iterator

from mcast_cli.model.methods import Method, definition
from mcast_cli.model.result import MethodResult
from mcast_cli.model.text import counted, listed, number, with_unit
from mcast_cli.model.tolerances import OPTIMALITY
from mcast_cli.records.plan_changes import NamedPath, PlanChange
from mcast_cli.records.result_changes import MethodChange, ResultChange, StreamChange, agree
from mcast_cli.records.saved import SavedProblem
from mcast_cli.report.document import Column, Paragraph, lines, text_columns, titled_table
from mcast_cli.report.summary import fitting_share, percent
from mcast_cli.report.table import status_text

_MOST_NAMES = 20

# A split stream's many paths would bury the rest, so beyond this they are only counted.
_MOST_PATHS = 4


def change_paragraphs(change: ResultChange, among_others: bool) -> Iterator[Paragraph]:
    sides = {"old": change.old, "new": change.new}
    files = " → ".join(dict.fromkeys(result.file or "-" for result in sides.values() if result))
    problems = [result.problem for result in sides.values() if result and result.problem]
    if not change.methods:
        errors = [f"The {s} one is an error: {r.error}" for s, r in sides.items() if r and r.error]
        lone = [f"It is missing from the {s} file." for s, r in sides.items() if r is None]
        yield lines(f"{files}: not compared", errors + lone)
        return
    remarks = [text for stream in change.streams for text in _stream_remarks(stream)]
    remarks = [f"{text[0].upper()}{text[1:]}." for text in change.inputs + remarks]
    yield lines(f"{files}: the plans {'are the same' if change.is_same else 'differ'}", remarks)
    if change.is_same and among_others:
        return
    in_bits = any(problem.in_bits for problem in problems)

    def rate_text(rate: float) -> str:
        return with_unit(number(rate), in_bits)

    titles = {method: _title(method, problems[-1]) for method in change.methods}
    yield titled_table(None, _method_columns(change, titles, problems, rate_text))
    for method, own in change.methods.items():
        for plan in own.plans:
            whose = titles[method] + ("" if plan.stream is None else f", stream {plan.stream}")
            yield from _plan_tables(whose, plan, rate_text)


def _title(method: Method, problem: SavedProblem) -> str:
    return definition(method, max(stream.protect or "" for stream in problem.streams)).title


def _stream_remarks(change: StreamChange) -> Iterator[str]:
    name = "the single stream" if change.name is None else f'stream "{change.name}"'
    if change.state:
        yield f"{name} is {change.state}"
    whose = "" if change.name is None else f"in {name}, "
    for verb, sinks in (("added", change.sinks_added), ("dropped", change.sinks_dropped)):
        if sinks:
            noun, are = ("sink", "is") if len(sinks) == 1 else ("sinks", "are")
            yield f"{whose}{noun} {listed(sinks, _MOST_NAMES)} {are} {verb}"
    for now, exposed in (("now", change.newly_exposed), ("no longer", change.no_longer_exposed)):
        for sink, failures in exposed.items():
            yield f"{whose}sink {sink} is {now} exposed to {listed(failures)}"


def _method_columns(
    change: ResultChange,
    titles: dict[Method, str],
    problems: list[SavedProblem],
    rate_text: Callable[[float], str],
) -> list[Column]:
    rows = list(change.methods.values())

    def figures(side: str, name: str, shown: Callable[[float], str] = number) -> Column:
        values = (getattr(getattr(row, side), name, None) for row in rows)
        return Column(f"{side.title()} {name}", ["" if x is None else shown(x) for x in values])

    columns = [Column("Method", list(titles.values()), is_text=True)]
    varies = any(problem.seeks_rate or problem.utility for problem in problems)
    extras = [("rate", rate_text)] * varies + [("fits", fitting_share), ("net", number)]
    for name, shown in [*extras, ("cost", number)]:
        columns += [figures("old", name, shown), figures("new", name, shown)]
    return [
        *columns,
        Column("Change", list(map(_cost_change, rows))),
        Column("Status", [_status_change(row.old, row.new) for row in rows], is_text=True),
    ]


def _cost_change(row: MethodChange) -> str:
    old, new = (own.cost if own else None for own in (row.old, row.new))
    if old is None or new is None or agree(old, new):
        return "other plan" * bool(row.plans)
    sign = "+" if new > old else ""
    return sign + (percent(new / old - 1) if old else number(new))


def _status_change(old: MethodResult | None, new: MethodResult | None) -> str:
    if old and new and old.status == new.status:
        return status_text(new)
    return " → ".join(row.status if row else "no row" for row in (old, new))


def _plan_tables(
    whose: str, plan: PlanChange, rate_text: Callable[[float], str]
) -> Iterator[Paragraph]:
    for noun, arcs in (("arc", plan.arcs), ("broadcast", plan.broadcasts)):
        if not arcs:
            continue
        (first, count), *others = Counter(change.kind for change in arcs).items()
        counts = [f"{counted(count, noun)} {first}", *(f"{n} {kind}" for kind, n in others)]
        columns = [
            Column("Change", [change.kind for change in arcs], is_text=True),
            Column("From", [change.arc.tail for change in arcs], is_text=True),
            Column("To", [change.arc.head for change in arcs], is_text=True),
            Column("Name", [change.arc.name or "" for change in arcs], is_text=True),
            Column("Old rate", [rate_text(change.old) if change.old else "" for change in arcs]),
            Column("New rate", [rate_text(change.new) if change.new else "" for change in arcs]),
        ]
        yield titled_table(f"{whose}: {', '.join(counts)}", columns)
    if plan.sinks:
        rows = [row for sink, old, new in plan.sinks for row in _sink_rows(sink, old, new)]
        columns = text_columns(("Sink", "Plan", "Role", "Share", "Path", "Links"), rows)
        yield titled_table(f"{whose}: other paths for {counted(len(plan.sinks), 'sink')}", columns)


def _sink_rows(sink: str, old: list[NamedPath], new: list[NamedPath]) -> Iterator[tuple[str, ...]]:
    """A path that reads the same in both plans is shown once, as kept."""
    if max(len(old), len(new)) > _MOST_PATHS:
        yield sink, "old", "", "", counted(len(old), "path"), ""
        yield "", "new", "", "", counted(len(new), "path"), ""
        return
    working = "working" * any(path.is_backup for path in old + new)
    before, after = (
        [
            (
                path.colour or ("backup" if path.is_backup else working),
                f"{path.share:.1%}" * (path.share < 1 - OPTIMALITY),
                " → ".join(path.nodes),
                ", ".join(arc.name or "–" for arc in path.arcs) * any(a.name for a in path.arcs),
            )
            for path in paths
        ]
        for paths in (old, new)
    )
    rows = [("kept", *cells) for cells in before if cells in after and before != after]
    kept = [row[1:] for row in rows]
    for side, own in (("old", before), ("new", after)):
        rows += [(side, *cells) for cells in own if cells not in kept]
    for position, row in enumerate(rows):
        yield sink * (position == 0), *row
