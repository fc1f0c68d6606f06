"""What a sweep's plot shows: its panels, its lines and its labels."""

import math
from collections.abc import Iterator, Mapping, Sequence

from mcast_cli.analysis.sweeps import Failures, Means, SweepStatistics
from mcast_cli.analysis.trials import Outline
from mcast_cli.model.methods import METHODS
from mcast_cli.model.text import counted
from mcast_cli.report.plots import Plot, Series
from mcast_cli.report.summary import title
from mcast_cli.report.sweep import scale_text, varies, what_is_sent

# A plot runs along the first of these that varies.
_AXES = ("loss", "group_size", "rate")


def sweep_plot(sweep: SweepStatistics, outlines: Mapping[str, Outline]) -> Plot:
    aims = dict.fromkeys(outline.aim for outline in outlines.values())
    what = " or ".join(aims).capitalize() if set(aims) != {"cost", "net"} else "Cost"
    in_bits, x_in_bits = all(outline.in_bits for outline in outlines.values()), False
    if sweep.with_failures:
        keys = [summary.intact[0].key for summary in sweep.failures()]
        panels = [f"{key.file}, {what_is_sent(key, outlines[key.file])}" for key in keys]
        lines = [line for s in map(_failure_series, sweep.failures(), panels) for line in s]
        x_label, heading = "Failure, worst first", f"{what} after each single failure"
    else:
        files = sweep.means_by_file().values()
        varied = (axis for axis in _AXES if any(varies(cells, axis) for cells in files))
        axis = next(varied, "group_size")
        lines = [
            line
            for cells in files
            for line in _mean_series(cells, axis, outlines[cells[0].key.file])
        ]
        scales = ("factor" if outline.streams else "rate" for outline in outlines.values())
        scale = " or ".join(dict.fromkeys(scales)).capitalize()
        x_label = {"loss": "Loss (%)", "group_size": "Sinks", "rate": scale}[axis]
        x_in_bits = in_bits and x_label == "Rate"
        several = any(cell.trials > 1 for cells in files for cell in cells)
        heading = f"Mean {what.lower()}, with 95% intervals" if several else f"{what} by method"
    # One legend serves all files, of which only some may be protected.
    titles = {
        method: " or ".join(dict.fromkeys(title(outline, method) for outline in outlines.values()))
        for method in METHODS
    }
    are_bits = x_in_bits, in_bits and set(aims) == {"rate"}
    return Plot(lines, titles, x_label, what, heading, are_bits)


def _mean_series(cells: Sequence[Means], axis: str, outline: Outline) -> Iterator[Series]:
    """A file's lines along the axis, in a panel for each setting of what else varies."""
    others = [other for other in _AXES if other != axis and varies(cells, other)]
    panels: dict[str, list[Means]] = {}
    for cell in cells:
        key = cell.key
        texts = {"group_size": counted(key.group_size, "sink")}
        texts["rate"] = f"rate {scale_text(key, outline)}"
        panels.setdefault(", ".join([key.file, *(texts[own] for own in others)]), []).append(cell)
    for panel, members in panels.items():
        members.sort(key=lambda cell: getattr(cell.key, axis))
        x = [getattr(cell.key, axis) * (100 if axis == "loss" else 1) for cell in members]
        lines = [(m, False, [cell.methods[m] for cell in members]) for m in members[0].methods]
        if outline.has_lossy_broadcast and "coded" in members[0].methods:
            lines.append(("coded", True, [cell.without_overhearing for cell in members]))
        for method, is_bare, means in lines:
            heights = [math.nan if point.mean is None else point.mean for point in means]
            widths = [point.half_width or 0.0 for point in means]
            yield Series(panel, method, x, heights, widths, is_bare)


def _failure_series(summary: Failures, panel: str) -> Iterator[Series]:
    """Each method's figures after the failures, worst first."""
    for method, values in summary.values.items():
        ordered = sorted(values, reverse=summary.intact[0].aim == "cost")
        yield Series(panel, method, range(1, len(values) + 1), ordered, [0.0] * len(values))
