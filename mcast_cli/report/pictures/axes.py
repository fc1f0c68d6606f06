"""One plan on the user's matplotlib axes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PathCollection
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerBase
from matplotlib.lines import Line2D
from matplotlib.offsetbox import DrawingArea, OffsetBox
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from mcast_cli.model.errors import InputError
from mcast_cli.model.methods import Method
from mcast_cli.model.result import Result
from mcast_cli.model.text import listed
from mcast_cli.report.pictures import palette
from mcast_cli.report.pictures.canvas import POINTS_PER_INCH, keep_as_text, new_figure, room_in
from mcast_cli.report.pictures.figure import artists_for
from mcast_cli.report.pictures.legend import Entry, legend_entries, remarks
from mcast_cli.report.pictures.lettering import FONT, text_width, wrapped
from mcast_cli.report.pictures.panel import Panel
from mcast_cli.report.pictures.scene import Scene, build_scene
from mcast_cli.report.pictures.shapes import Box

# In points.
_CAPTION_SIZE, _SMALL_SIZE = 9.0, 8.0
_NARROWEST, _MARGIN, _SAMPLE_WIDTH = 340.0, 12.0, 26.0
_LEAST_CAPTION_WIDTH = 80.0

_OWN_ZOOM = 1.25  # on a figure of its own: screens have few dots to the inch


def draw_plan(result: Result, method: Method, ax: Axes | None = None) -> Axes:
    """Draw the method's plan on the axes, or on a new pyplot figure with a key.

    On axes of one size, all plans of a result have one layout and scale, to stand side by side.
    `ax.legend()` gives a key that serves them all.
    """
    if method not in result.methods:
        raise InputError(
            f'the result has no row for "{method}". It has {listed([*result.methods])}.'
        )
    if ax is not None and not isinstance(ax, Axes):
        raise InputError("a plan is drawn on one matplotlib Axes, such as axes[0] of subplots().")
    scene = build_scene(result, None if ax is None else room_in(ax))
    row = result[method]
    panel = next(panel for panel in scene.panels if row in panel.rows)
    caption = panel.captions[panel.rows.index(row)]
    if ax is None:
        ax = _new_axes(scene, panel, row.reason)
    else:
        for entry in scene.legend:
            ax.add_line(_Sample(entry))
    _paint(ax, panel, scene.extent)
    lines = wrapped(caption, _CAPTION_SIZE, max(room_in(ax)[0], _LEAST_CAPTION_WIDTH))
    keep_as_text([ax.set_title("\n".join(lines), fontsize=_CAPTION_SIZE)])
    return ax


def _paint(ax: Axes, panel: Panel, extent: Box) -> None:
    artists = list(artists_for(list(panel.shapes()), ax.transData))
    for artist in artists:
        artist.set_in_layout(False)
        ax.add_artist(artist)
    labels = [artist for artist in artists if isinstance(artist, Text)]
    for label in labels:
        label.set(fontfamily=FONT, clip_on=True)  # the font for which it was given room
    keep_as_text(labels)
    ax.add_artist(_Zoom(artists))
    ax.set(xlim=(extent.left, extent.right), ylim=(extent.bottom, extent.top), xticks=[], yticks=[])
    ax.set_aspect("equal", adjustable="box")
    ax.set_facecolor(palette.WHITE)  # the marks are made for it, also in a dark style
    ax.spines[:].set_visible(False)


def _new_axes(scene: Scene, panel: Panel, reason: str | None) -> Axes:
    """With room for the plan, and under it the key and the remarks."""
    width = max(_OWN_ZOOM * scene.extent.width, _NARROWEST)
    entries = list(legend_entries(scene.stage, [panel]))
    widest = max(text_width(entry.meaning, _SMALL_SIZE) for entry in entries)
    columns = max(int(width // (widest + _SAMPLE_WIDTH + 2 * _SMALL_SIZE)), 1)
    texts = filter(None, [reason, " ".join(remarks(scene.stage, [panel]))])
    foot = [line for text in texts for line in wrapped(text, _SMALL_SIZE, width)]
    lines = 2 + len(foot) - (-len(entries) // columns)
    height = _OWN_ZOOM * scene.extent.height + 1.5 * _SMALL_SIZE * lines
    figure = new_figure(((width + _MARGIN) / POINTS_PER_INCH, (height + _MARGIN) / POINTS_PER_INCH))
    figure.set_facecolor(palette.WHITE)
    ax = figure.add_subplot()
    ax.title.set_color(palette.INK)
    keep_as_text([ax.set_xlabel("\n".join(foot), fontsize=_SMALL_SIZE, color=palette.GREY)])
    key = figure.legend(
        handles=list(map(_Sample, entries)),
        loc="outside lower center",
        ncols=columns,
        fontsize=_SMALL_SIZE,
        handlelength=_SAMPLE_WIDTH / _SMALL_SIZE,
        columnspacing=1,
        labelcolor=palette.INK,
        frameon=False,
    )
    keep_as_text(key.get_texts())
    return ax


class _Zoom(Artist):
    """Keeps lines and lettering in proportion to the plan.

    matplotlib measures those in points, and the axes' size is settled only when they are drawn.
    """

    zorder = -1  # before the others

    def __init__(self, artists: Sequence[PathCollection | Text]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._labels = {own: float(own.get_fontsize()) for own in artists if isinstance(own, Text)}
        self._marks = {m: np.array(m.get_linewidth()) for m in artists if not isinstance(m, Text)}
        self._zoom = 1.0

    def draw(self, renderer: RendererBase) -> None:
        assert isinstance(self.axes, Axes) and self.figure is not None
        points = self.axes.bbox.width * POINTS_PER_INCH / self.figure.dpi
        zoom = abs(points / self.axes.viewLim.width)
        if zoom != self._zoom:  # or a window would find itself stale, and draw for ever
            self._zoom = zoom
            for label, size in self._labels.items():
                label.set_fontsize(zoom * size)
            for marks, widths in self._marks.items():
                marks.set_linewidth((zoom * widths).tolist())


class _Sample(Line2D):
    """Draws nothing, but is found by `legend()`."""

    def __init__(self, entry: Entry) -> None:
        super().__init__([], [], label=entry.meaning)
        self.set_in_layout(False)
        self.entry = entry


class _SampleHandler(HandlerBase):
    def legend_artist(
        self, legend: Legend, orig_handle: Artist, fontsize: float, handlebox: OffsetBox
    ) -> Artist:
        assert isinstance(orig_handle, _Sample) and isinstance(handlebox, DrawingArea)
        shapes, width, _ = orig_handle.entry
        scale = min(handlebox.width / _SAMPLE_WIDTH, fontsize / _SMALL_SIZE)
        centred = Affine2D().translate(-width / 2, 0).scale(scale, -scale)
        centred.translate(handlebox.width / 2, handlebox.height / 2)
        (sample,) = artists_for(shapes, centred + handlebox.get_transform())
        handlebox.add_artist(sample)
        return sample


Legend.update_default_handler_map({_Sample: _SampleHandler()})
