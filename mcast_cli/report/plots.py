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
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_Handles = dict[tuple[int, bool], "Line2D"]  # for the legend, by their place in it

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


class Plot(NamedTuple):
    """Means with their confidence bands, in one panel for each distinct `panel` of the series."""

    series: Sequence[Series]
    titles: Mapping[Method, str]
    x_label: str
    y_label: str
    title: str
    in_bits: tuple[bool, bool] = (False, False)  # for x and for y

    @property
    def panels(self) -> list[str]:
        return list(dict.fromkeys(line.panel for line in self.series)) or [""]

    @property
    def grid(self) -> tuple[int, int]:
        """Rows and columns."""
        count = len(self.panels)
        columns = count if count <= 3 else math.ceil(math.sqrt(count))
        return math.ceil(count / columns), columns

    @property
    def inches(self) -> tuple[float, float]:
        rows, columns = self.grid
        return max(3.6 * columns, 7), 3 * rows + 1.2


def write_plot(plot: Plot, path: str) -> None:
    with written_figure(plot.title, plot.inches, path) as figure:
        _fill(figure, plot)


def draw_plot(plot: Plot, given: Sequence["Axes"] | None) -> list["Axes"]:
    """On the user's axes, one for each panel, or else on a new pyplot figure."""
    from mcast_cli.report.pictures.canvas import POINTS_PER_INCH, keep_as_text, new_figure, room_in

    if given is None:
        figure = new_figure(plot.inches)
        figure.suptitle(plot.title, fontsize=10, fontweight="bold")
        drawn = _fill(figure, plot)
    else:
        drawn, handles = list(given), _Handles()
        for axes, panel in zip(drawn, plot.panels, strict=True):
            inches = room_in(axes)[0] / POINTS_PER_INCH
            handles |= _draw_panel(axes, plot, panel, inches, plot.y_label)
        if handles:
            drawn[0].legend(handles=_in_order(handles), frameon=False, fontsize=8)
    keep_as_text([axes.title for axes in drawn])
    return drawn


def _fill(figure: "Figure", plot: Plot) -> list["Axes"]:
    (rows, columns), handles = plot.grid, _Handles()
    for position, panel in enumerate(plot.panels):
        axes = figure.add_subplot(rows, columns, position + 1)
        y_label = plot.y_label if position % columns == 0 else ""
        handles |= _draw_panel(axes, plot, panel, figure.get_figwidth() / columns - 0.5, y_label)
    if handles:
        figure.legend(
            handles=_in_order(handles),
            loc="outside lower center",
            ncols=5 if len(handles) <= 5 else 4,
            frameon=False,
            fontsize=8,
        )
    return figure.axes


def _in_order(handles: _Handles) -> list["Line2D"]:
    return [handles[key] for key in sorted(handles)]


def _draw_panel(axes: "Axes", plot: Plot, panel: str, inches: float, y_label: str) -> _Handles:
    axes.set_title(wrapped(panel, max(inches, 1)), fontsize=9, loc="center")
    dress(axes, plot.x_label, y_label)
    lines, handles = [line for line in plot.series if line.panel == panel], {}
    for line in sorted(lines, key=lambda line: METHODS.index(line.method)):
        _draw_series(axes, line, plot.titles[line.method])
        handles[METHODS.index(line.method), line.without_overhearing] = axes.lines[-1]
    for axis in compress((axes.xaxis, axes.yaxis), plot.in_bits):
        axis.set_major_formatter(lambda rate, _: with_unit(number(rate), True))
        _tune_ticks(axis, nbins=5)
    if all(x % 1 == 0 for line in lines for x in line.x):
        _tune_ticks(axes.xaxis, integer=True, min_n_ticks=1)
    return handles


def _tune_ticks(axis: "Axis", **parameters: int) -> None:
    """The user's own axes may have a logarithmic scale, or ticks that were chosen."""
    from matplotlib.ticker import MaxNLocator

    if isinstance(locator := axis.get_major_locator(), MaxNLocator):
        locator.set_params(**parameters)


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
