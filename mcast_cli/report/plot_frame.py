"""What all plots share. matplotlib is imported only when one is drawn."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mcast_cli.formats.atomic import write_atomically
from mcast_cli.model.text import printable
from mcast_cli.report.pictures import palette
from mcast_cli.report.pictures.suffixes import suffix_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_MARKERS = 25
_TITLE_CHARACTERS_PER_INCH = 11


@contextmanager
def written_figure(title: str, inches: tuple[float, float], path: str) -> Iterator["Figure"]:
    """Yield a figure to draw on, then write it."""
    from matplotlib.figure import Figure

    from mcast_cli.report.pictures.canvas import own_settings, rendered

    with own_settings():
        figure = Figure(inches, layout="constrained")
        figure.suptitle(wrapped(title, inches[0]), fontsize=10, fontweight="bold")
        yield figure
        write_atomically(path, rendered(figure, suffix_of(path)))


def wrapped(text: str, inches: float) -> str:
    return textwrap.fill(printable(text), int(inches * _TITLE_CHARACTERS_PER_INCH), max_lines=3)


def dress(axes: "Axes", x_label: str, y_label: str) -> None:
    from matplotlib.ticker import ScalarFormatter

    axes.set_xlabel(printable(x_label))
    axes.set_ylabel(printable(y_label))
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=palette.FAINT, linewidth=0.4)
    axes.set_axisbelow(True)
