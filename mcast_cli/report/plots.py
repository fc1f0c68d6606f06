"""The plot of a sweep. matplotlib is imported only when one is drawn."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mcast_cli.model.methods import METHODS, Method, definition
from mcast_cli.model.text import number, with_unit
from mcast_cli.report.pictures import palette
from mcast_cli.report.plot_frame import MOST_MARKERS, dress, wrapped, written_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Colour, marker, its size and dashes. Methods often agree, so later markers fit inside earlier.
_LINES: dict[Method, tuple[str, str, float, str]] = {
    "unicast": (palette.GREY, "v", 7, ":"),
    "pim": (palette.INK, "x", 6, ":"),
    "spt": (palette.PINK, "^", 7, "-."),
    "red-blue": (palette.VERMILION, "h", 11, "-."),
    "steiner": (palette.ORANGE, "s", 8, "--"),
    "packing": (palette.GREEN, "D", 5.5, "--"),
    "coded": (palette.BLUE, "o", 3, "-"),
}
_WITHOUT_OVERHEARING = (palette.BLUE, "+", 7, ":")


class Series(NamedTuple):
    """One method's line in one panel. A missing point is NaN."""

    panel: str
    method: Method
    x: Sequence[float]
    mean: Sequence[float]
    half_width: Sequence[float]  # of the confidence interval
    without_overhearing: bool = False


def plot_series(
    series: Sequence[Series],
    titles: Mapping[Method, str],
    *,
    x_label: str,
    y_label: str,
    title: str,
    path: str,
    in_bits: tuple[bool, bool] = (False, False),  # for x and for y
) -> None:
    """Means with their confidence bands, in one panel for each distinct `panel`."""
    panels = list(dict.fromkeys(line.panel for line in series)) or [""]
    columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    with written_figure(title, (max(3.6 * columns, 7), 3 * rows + 1.2), path) as figure:
        handles = {}
        for position, panel in enumerate(panels):
            axes = figure.add_subplot(rows, columns, position + 1)
            axes.set_title(wrapped(panel, figure.get_figwidth() / columns - 0.5), fontsize=9)
            dress(axes, x_label, y_label if position % columns == 0 else "")
            lines = [line for line in series if line.panel == panel]
            for line in sorted(lines, key=lambda line: METHODS.index(line.method)):
                _draw_series(axes, line, titles[line.method])
                handles[METHODS.index(line.method), line.without_overhearing] = axes.lines[-1]
            for axis in compress((axes.xaxis, axes.yaxis), in_bits):
                axis.set_major_formatter(lambda rate, _: with_unit(number(rate), True))
                axis.get_major_locator().set_params(nbins=5)  # type: ignore[call-arg]
            if all(x % 1 == 0 for line in lines for x in line.x):
                axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
        if shown := [handles[key] for key in sorted(handles)]:
            figure.legend(
                handles=shown,
                loc="outside lower center",
                ncols=5 if len(shown) <= 5 else 4,
                frameon=False,
                fontsize=8,
            )


def _draw_series(axes: "Axes", line: Series, label: str) -> None:
    colour, marker, size, dashes = _LINES[line.method]
    if line.without_overhearing:
        (colour, marker, size, dashes), label = _WITHOUT_OVERHEARING, "Without overhearing"
    points = np.array([line.x, line.mean, line.half_width], dtype=np.float64)
    x, mean, half_width = np.where(np.isfinite(points), points, np.nan)[:, np.argsort(points[0])]
    axes.fill_between(x, mean - half_width, mean + half_width, color=colour, alpha=0.1, lw=0)
    axes.plot(
        x,
        mean,
        color=colour,
        linestyle=dashes,
        linewidth=1.3,
        marker=marker,
        markersize=size,
        markerfacecolor=colour if definition(line.method).codes else "none",
        markevery=1 if np.isnan(mean).any() else max(len(x) // MOST_MARKERS, 1),
        label=label,
    )
    # Where no method has a plan, the axis should still show that the value was tried.
    axes.update_datalim(np.column_stack([x, np.zeros_like(x)]), updatey=False)
