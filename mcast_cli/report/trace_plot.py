"""The plot of the subgradient engine's iterations."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcast_cli.model.outcome import Iteration
from mcast_cli.model.tolerances import OPTIMALITY
from mcast_cli.report.pictures import palette
from mcast_cli.report.plot_frame import MOST_MARKERS, dress, written_figure

if TYPE_CHECKING:
    pass


def plot_trace(trace: Sequence[Iteration], title: str, path: str) -> None:
    """The plan's cost and the bound against iterations, and below them their gap."""
    columns = np.array(trace, dtype=np.float64).reshape(-1, len(Iteration._fields))
    iteration, cost, bound, gap, _ = np.where(np.isfinite(columns), columns, np.nan).T
    gap[gap < OPTIMALITY] = 0  # rounding noise would stretch a logarithmic axis
    marker = "." if len(trace) <= MOST_MARKERS else ""
    with written_figure(title, (6.4, 5.2), path) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        above.plot(iteration, cost, color=palette.BLUE, marker=marker, label="Plan")
        above.plot(iteration, bound, "--", color=palette.VERMILION, marker=marker, label="Bound")
        above.legend(frameon=False)
        dress(above, "", "Cost")
        dress(below, "Iteration", "Gap (%)")
        below.plot(iteration, 100 * gap, color=palette.INK, marker=marker)
        below.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        if (gap > 0).any() and np.nanmax(gap) > 10 * gap[gap > 0].min():
            below.set_yscale("log")
            below.yaxis.set_major_formatter("{x:g}")
            below.yaxis.set_minor_formatter("")
        else:
            below.set_ylim(bottom=0)
