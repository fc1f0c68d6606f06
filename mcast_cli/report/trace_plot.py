"""The plot of the subgradient engine's iterations, for one rule or several."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.errors import InputError
from mcast_cli.model.outcome import Iteration
from mcast_cli.model.text import printable
from mcast_cli.model.tolerances import OPTIMALITY
from mcast_cli.report.pictures import palette
from mcast_cli.report.plot_frame import MOST_MARKERS, dress, written_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (
    palette.BLUE,
    palette.VERMILION,
    palette.GREEN,
    palette.PINK,
    palette.ORANGE,
    palette.PURPLE,
    palette.INK,
)
_LINES: dict[str, dict[str, Any]] = {
    "Best plan": {"linewidth": 1.6},
    "Best bound": {"linewidth": 1.6, "linestyle": "--"},
    "Each iterate's value and dual": {"linewidth": 0.7, "alpha": 0.45},
}
_RULE = "mcast-rule"  # marks the one line by which a legend names a rule

# With more iterations, the first ones, where most happens, need a logarithmic axis.
_MOST_ON_LINEAR_AXIS = 100


class _Columns(NamedTuple):
    iteration: Floats
    cost: Floats
    bound: Floats
    gap: Floats
    value: Floats
    dual: Floats

    @classmethod
    def of(cls, trace: Sequence[Iteration]) -> "_Columns":
        table = np.array([(*line[:4], line.value, line.dual) for line in trace], dtype=np.float64)
        return cls(*np.where(np.isfinite(table), table, np.nan).T)


def plot_traces(by_rule: Mapping[str, Sequence[Iteration]], title: str, path: str) -> None:
    """Plans and bounds against iterations, and below them each rule's gap."""
    from matplotlib.ticker import LogLocator

    with written_figure(title, (6.4, 5.2), path) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        dress(above, "", "Cost")
        dress(below, "Iteration", "Gap (%)")
        gaps = []
        for rule, trace in by_rule.items():
            columns = _Columns.of(trace)
            style = _draw(above, columns, rule)
            # Rounding noise would stretch a logarithmic axis.
            gaps.append(100 * np.where(columns.gap < OPTIMALITY, 0, columns.gap))
            below.plot(columns.iteration, gaps[-1], **style)
        _add_legend(above)
        gap = np.concatenate(gaps)
        if (gap > 0).any() and np.nanmax(gap) > 10 * gap[gap > 0].min():
            below.set_yscale("log")
            below.yaxis.set_major_formatter("{x:g}")
            is_narrow = np.nanmax(gap) < 300 * gap[gap > 0].min()
            below.yaxis.set_minor_locator(LogLocator(subs=(2, 5)))
            below.yaxis.set_minor_formatter("{x:g}" if is_narrow else "")
        else:
            below.set_ylim(bottom=0)


def add_trace(trace: Sequence[Iteration], axes: "Axes | None", label: str | None) -> "Axes":
    """On a user's axes, or on those of a new pyplot figure."""
    if not trace:
        raise InputError('this row has no iterations. Solve "coded" with engine="subgradient".')
    if axes is None:
        from mcast_cli.report.pictures.canvas import new_figure

        axes = new_figure((6.4, 4.0)).add_subplot()
    axes.set_xlabel(axes.get_xlabel() or "Iteration")
    axes.set_ylabel(axes.get_ylabel() or "Cost")
    _draw(axes, _Columns.of(trace), label or "")
    _add_legend(axes)
    return axes


def _draw(axes: "Axes", own: _Columns, rule: str) -> dict[str, Any]:
    """Gives the rule's colour and marker."""
    drawn = sum((line.get_gid() or "").startswith(_RULE) for line in axes.lines)
    marker = "." if len(own.iteration) <= MOST_MARKERS else ""
    style: dict[str, Any] = {"color": _COLOURS[drawn % len(_COLOURS)], "marker": marker}
    plan, bound, iterate = (style | line for line in _LINES.values())
    axes.plot(own.iteration, own.value, own.iteration, own.dual, **iterate)
    axes.plot(own.iteration, own.bound, **bound)
    axes.plot(own.iteration, own.cost, **plan, gid=f"{_RULE}-{drawn}")[0].set_label(printable(rule))
    if len(own.iteration) > _MOST_ON_LINEAR_AXIS:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    elif axes.get_xscale() == "linear":
        axes.locator_params("x", integer=True, min_n_ticks=1)
    return style


def _add_legend(axes: "Axes") -> None:
    from matplotlib.lines import Line2D

    named = axes.get_legend_handles_labels()[0]
    keys = [Line2D([], [], color=palette.GREY, label=name, **_LINES[name]) for name in _LINES]
    axes.legend(handles=[*named, *keys], frameon=False, fontsize="small", loc="lower right")
