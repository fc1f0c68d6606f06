"""A saved sweep's summary, for notebooks and papers."""

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from mcast_cli.model.errors import InputError
from mcast_cli.model.text import counted, listed, printable
from mcast_cli.records.saved_sweep import SavedSweep, read_sweep
from mcast_cli.report.document import Paragraph, Sentence
from mcast_cli.report.markup.latex import latex
from mcast_cli.report.markup.markdown import markdown
from mcast_cli.report.markup.notebook import notebook_html
from mcast_cli.report.plots import draw_plot
from mcast_cli.report.sweep import sweep_paragraphs
from mcast_cli.report.sweep_plot import sweep_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def load_sweep(path: str | os.PathLike[str]) -> "SweepSummary":
    """Open the rows that `mcast sweep -o FILE.csv` wrote, with the FILE.csv.sweep.json beside them.

    The networks are not needed. Raises `InputError` if either file is missing or damaged.
    """
    return SweepSummary(read_sweep(os.fspath(path)))


class SweepSummary:
    """What `mcast sweep` prints and plots. Get one from `load_sweep`."""

    def __init__(self, sweep: SavedSweep) -> None:
        self._statistics, self._outlines = sweep
        self._planned = sum(outline.trials for outline in sweep.outlines.values())

    def to_markdown(self) -> str:
        """The summary as `--format markdown` prints it."""
        return markdown(self._paragraphs())

    def to_latex(self) -> str:
        """The summary as `--format latex` prints it: a fragment that needs no package."""
        return latex(self._paragraphs())

    def _repr_html_(self) -> str:
        return notebook_html(self._paragraphs())

    def draw(self, ax: "Axes | Iterable[Axes] | None" = None) -> "Axes | list[Axes]":
        """Draw what `--plot` does, on the axes or on a new pyplot figure, and return the axes.

        A plot of several panels, such as one for each file, takes and returns one Axes for each.
        """
        from matplotlib.axes import Axes

        plot = sweep_plot(self._statistics, self._outlines)
        given = None if ax is None else list(np.ravel(np.array(ax, dtype=object)))
        count = len(plot.panels)
        if given is not None and [isinstance(own, Axes) for own in given] != [True] * count:
            names = listed([f'"{printable(panel)}"' for panel in plot.panels], most=4)
            raise InputError(
                f"this sweep has {counted(count, 'panel')}: {names}. "
                f"Give {count} Axes, as from plt.subplots(1, {count}), or none."
            )
        drawn = draw_plot(plot, given)
        return drawn[0] if count == 1 else drawn

    def __repr__(self) -> str:
        done, files = self._statistics.trials, listed(list(map(printable, self._outlines)), most=3)
        trials = (
            f"{done} of {self._planned} trials" if done < self._planned else counted(done, "trial")
        )
        return f"<SweepSummary of {trials} on {files}>"

    def _paragraphs(self) -> Iterator[Paragraph]:
        """The command says the last two on standard error."""
        done, errors = self._statistics.trials, self._statistics.errors
        yield from sweep_paragraphs(self._statistics, self._outlines)
        if done < self._planned:
            yield [Sentence(f"The sweep is unfinished: this is {done} of {self._planned} trials.")]
        if errors:
            failed = counted(errors, "trial")
            yield [Sentence(f"{failed} failed; the summary counts them as unproven.")]
