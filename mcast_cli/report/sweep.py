"""A sweep's summary, as tables with their sentences."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from mcast_cli.analysis.savings import is_best_routing_if, is_unproven
from mcast_cli.analysis.sweeps import Damage, Failures, Gain, Means, SweepStatistics
from mcast_cli.analysis.trials import Outline, TrialKey
from mcast_cli.model.methods import Method, definition
from mcast_cli.model.result import MethodResult
from mcast_cli.model.text import counted, listed, number
from mcast_cli.report.document import Column, Heading, Paragraph, Sentence, Table, titled_table
from mcast_cli.report.summary import percent, percent_span, title, title_in_prose


def sweep_paragraphs(
    sweep: SweepStatistics, outlines: Mapping[str, Outline]
) -> Iterator[Paragraph]:
    for file, cells in sweep.means_by_file().items():
        outline = outlines[file]
        titles = {method: title(outline, method) for method in cells[0].methods}
        yield [_heading(file, outline, *_in_common(cells, outline))]
        yield [Table(_mean_columns(cells, titles, outline))]
        if outline.is_radio and cells[0].rival and any(cell.gain for cell in cells):
            yield _gain_table(cells, outline, cells[0].rival)
        sentences = [_counts_sentence(cells), _coding_verdict(cells, outline)]
        if any(sentences):
            yield [Sentence(" ".join(filter(None, sentences)))]
    for summary in sweep.failures():
        first = summary.intact[0]
        outline = outlines[first.key.file]
        titles = {method: title(outline, method) for method in first.rows}
        yield [_heading(first.key.file, outline, what_is_sent(first.key, outline))]
        if columns := _failure_columns(summary, titles, outline.value_text):
            yield [Table(columns)]
        yield [Sentence(_failures_sentence(summary))]


def _heading(file: str, outline: Outline, *terms: str) -> Heading:
    said = "; ".join(filter(None, [outline.network, *terms]))
    return Heading(f"{file}: {said}" if said else file)


def varies(cells: Sequence[Means], axis: str) -> bool:
    return len({getattr(cell.key, axis) for cell in cells}) > 1


def _loss(key: TrialKey) -> str:
    return "" if key.loss is None else f"{number(100 * key.loss)}%"


def _in_common(cells: list[Means], outline: Outline) -> list[str]:
    """What all of a file's rows share, and so needs no column."""
    first = cells[0]
    parts = [_line_up(outline)] if outline.streams else []
    if not varies(cells, "rate"):
        parts.append(_rate(first.key, outline))
    if first.trials > 1:
        parts.append(f"{first.trials} trials each")
    return parts


def _line_up(outline: Outline) -> str:
    return counted(outline.stream_count, "stream") if outline.stream_count else "a line-up"


def what_is_sent(key: TrialKey, outline: Outline) -> str:
    whom = _line_up(outline) if outline.streams else counted(key.group_size, "sink")
    loss = "" if key.loss is None else f" and a loss of {_loss(key)}"
    return f"{whom} at {_rate(key, outline)}{loss}"


def _rate(key: TrialKey, outline: Outline) -> str:
    scale = "factor" if outline.streams else "rate"
    if key.rate < math.inf:
        return f"{scale} {scale_text(key, outline)}"
    return "an elastic rate" if outline.aim == "net" else f"the greatest {scale}"


def scale_text(key: TrialKey, outline: Outline) -> str:
    """A line-up's is a factor, which has no unit."""
    return number(key.rate) if outline.streams else outline.rate_text(key.rate)


def _setting_columns(cells: Sequence[Means], outline: Outline) -> list[Column]:
    rates = [scale_text(cell.key, outline) for cell in cells]
    return [
        Column("Sinks", ["" if outline.streams else str(cell.key.group_size) for cell in cells]),
        Column("Factor" if outline.streams else "Rate", rates * varies(cells, "rate")),
        Column("Loss", [_loss(cell.key) for cell in cells]),
    ]


def _gain_table(cells: Sequence[Means], outline: Outline, rival: Method) -> Paragraph:
    several, overhears = cells[0].trials > 1, outline.has_lossy_broadcast
    what = "saving" if cells[0].aim == "cost" else "gain"

    def mean_and_width(heading: str, gains: list[Gain | None]) -> list[Column]:
        widths = [gain and gain.half_width for gain in gains]
        return [
            Column(heading, [percent(gain.mean) if gain else "" for gain in gains]),
            Column("± 95%", ["" if width is None else percent(width) for width in widths]),
        ]

    gains = [cell.gain for cell in cells]
    columns = _setting_columns(cells, outline)
    columns += mean_and_width("With overhearing" if overhears else what.title(), gains)
    columns += [Column("Greatest", [percent(g.greatest) if g and several else "" for g in gains])]
    if overhears:
        columns += mean_and_width("Without", [cell.gain_without_overhearing for cell in cells])
    heading = f"{'mean ' * several}{what} of coding on ".capitalize() + _rival_name(outline, rival)
    return titled_table(heading, columns)


def _mean_columns(
    cells: Sequence[Means], titles: dict[Method, str], outline: Outline
) -> list[Column]:
    """One row for each setting and method of a file. Idle columns are left out."""
    rows = [(cell, m, mean) for cell in cells for m, mean in cell.methods.items()]

    def once(heading: str, texts: Iterable[str]) -> Column:
        spread = [[text] + [""] * (len(titles) - 1) for text in texts]
        return Column(heading, [text for group in spread for text in group])

    def figures(heading: str, values: Iterable[float | None], digits: int) -> Column:
        shown = outline.value_text
        return Column(heading, ["" if x is None else shown(_rounded(x, digits)) for x in values])

    several = any(cell.trials > 1 for cell in cells)
    what = cells[0].aim
    some_left_out = several and any(cell.compared < cells[0].trials for cell in cells)
    columns = [
        *(once(column.heading, column.cells) for column in _setting_columns(cells, outline)),
        once("Compared", (str(cell.compared) if some_left_out else "" for cell in cells)),
        Column("Method", [titles[method] for _, method, _ in rows], is_text=True),
        figures(f"Mean {what}" if several else what.title(), (r[2].mean for r in rows), 7),
        figures("± 95%", (mean.half_width for _, _, mean in rows), 3),
        Column("Saving on unicast", [_saving_on_unicast(cell, m) for cell, m, _ in rows]),
    ]
    for kind in ("infeasible", "unproven", "unbounded"):
        counts = [mean.counts[kind] for _, _, mean in rows]
        if any(counts):
            columns.append(Column(kind.title(), list(map(str, counts))))
    return [column for column in columns if any(column.cells)]


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _saving_on_unicast(cell: Means, method: Method) -> str:
    saved = cell.saving_on_unicast(method)
    return "" if saved is None else percent_span(saved)


def _counts_sentence(cells: Sequence[Means]) -> str | None:
    """The counts that have no column, since they are all 0."""
    counts = [mean.counts for cell in cells for mean in cell.methods.values()]
    absent = [kind for kind in ("infeasible", "unproven") if not any(c[kind] for c in counts)]
    return f"No result is {' or '.join(absent)}." if absent else None


def _coding_verdict(cells: Sequence[Means], outline: Outline) -> str | None:
    """How often, over all the trials of a file, coding gains anything."""
    rival, gains = cells[0].rival, sum((cell.gains for cell in cells), Counter[str]())
    if rival is None or not gains:
        return None
    name = _rival_name(outline, rival)
    trials = counted(gains.total(), "trial")
    sentence = f"Coding beats {name} in {gains['better'] or 'none'} of {trials}"
    if greatest := max(0.0, *(cell.greatest_gain for cell in cells)):
        sentence += f", by {percent(greatest)} at most"
    sentences = [f"{sentence}."]
    if gains["alone"]:
        what = "a line-up" if outline.streams else "a rate"
        sentences.append(f"In {gains['alone']} it delivers {what} that {name} cannot.")
    if gains["undecided"]:
        sentences.append(f"In {gains['undecided']} the search ended before that was settled.")
    never_binds = max(cell.key.rate for cell in cells) in outline.never_binds_at
    if (gains["better"] or gains["alone"]) and not is_best_routing_if(rival, never_binds):
        sentences.append("Better routing may exist, so not all of that need be coding's gain.")
    return " ".join(sentences)


def _rival_name(outline: Outline, rival: Method) -> str:
    rules = definition(rival)
    if rules.packs_trees:
        return "the best routing"
    is_cheapest_tree = rules.copies and rules.optimises and not outline.is_protected
    if is_cheapest_tree and not outline.streams and outline.aim != "rate":
        return "the cheapest tree"
    return title_in_prose(outline, rival)


def _failures_sentence(summary: Failures) -> str:
    kinds, groups = summary.kinds, len(summary.intact)
    aim = summary.intact[0].aim
    worse = "raise a cost" if aim == "cost" else f"lower a {aim}"
    effects = {
        "cut": "cut sinks off",
        "infeasible": "leave a method without a plan",
        "dearer": worse,
        "unknown": "have no result",
        "harmless": "do no harm",
    }
    parts = [f"{kinds[kind]} {effect}" for kind, effect in effects.items() if kinds[kind]]
    parts = [_singular(part) if part.startswith("1 ") else part for part in parts]
    whole = counted(kinds.total(), "failure") + (f" in {groups} groups" if groups > 1 else "")
    sentence = f"Of {whole}, {listed(parts)}." if parts else "No failure was tried."
    if kinds["cut"]:
        sentence += " Where sinks are cut off, the figures are for the others."
    if summary.unproven:
        sentence += " A figure with * is not proven optimal."
    return sentence


def _singular(clause: str) -> str:
    one, verb, rest = clause.split(" ", 2)
    return f"{one} { {'have': 'has', 'do': 'does'}.get(verb, f'{verb}s') } {rest}"


def _failure_columns(
    summary: Failures, titles: dict[Method, str], text: Callable[[float], str]
) -> list[Column]:
    """The worst failures, under the intact network if there is just one group."""
    one_group = len(summary.intact) == 1
    shown = [(summary.intact[0], "")] if one_group else []
    shown += [(damage.trial, _change(damage)) for damage in summary.worst]
    trials = [trial for trial, _ in shown]
    columns = [
        Column("Trial", ["" if one_group else str(trial.key.trial) for trial in trials]),
        Column("Worst failures", [trial.key.failure or "none" for trial in trials], is_text=True),
        *(Column(title, [_cell(t.rows[m], text) for t in trials]) for m, title in titles.items()),
        Column("Change", [change for _, change in shown]),
        Column("Cut off", [listed(trial.cut_off, most=3) for trial in trials], is_text=True),
    ]
    return [column for column in columns if any(column.cells)]


def _change(damage: Damage) -> str:
    """In the last method of the table, which is the best."""
    *_, leader = damage.trial.rows.values()
    if damage.cut_off or leader.value is None or math.isinf(damage.rise):
        return ""
    change = damage.rise if damage.trial.aim == "cost" else -damage.rise
    return ("+" if change > 0 else "") + percent(change)


def _cell(row: MethodResult, text: Callable[[float], str]) -> str:
    return row.status if row.value is None else text(row.value) + "*" * is_unproven(row)
