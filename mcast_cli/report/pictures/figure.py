"""A scene as SVG, PNG or PDF, through matplotlib."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text as Label
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox

from mcast_cli.report.pictures.canvas import POINTS_PER_INCH, own_settings, rendered
from mcast_cli.report.pictures.scene import Scene
from mcast_cli.report.pictures.shapes import (
    DASHES,
    OUTLINE_WIDTH,
    Disc,
    Lines,
    Polygon,
    Shape,
    Text,
)
from mcast_cli.report.pictures.sheet import Layer, compose

_ALIGNMENTS: dict[str, Literal["left", "center", "right"]] = {
    "start": "left",
    "middle": "center",
    "end": "right",
}


def figure_bytes(scene: Scene, suffix: str) -> bytes:
    sheet = compose(scene)
    with own_settings():
        figure = Figure((sheet.width / POINTS_PER_INCH, sheet.height / POINTS_PER_INCH))
        for layer in sheet.layers:
            on_sheet = Affine2D().translate(layer.x, layer.y - sheet.height)
            in_inches = on_sheet.scale(1 / POINTS_PER_INCH, -1 / POINTS_PER_INCH)
            _paint(figure, layer, in_inches + figure.dpi_scale_trans)
        return rendered(figure, suffix)


def _paint(figure: Figure, layer: Layer, transform: Transform) -> None:
    for artist in artists_for(layer.shapes, transform):
        if layer.clip and isinstance(artist, PathCollection):
            artist.set_clip_box(TransformedBbox(Bbox.from_extents(*layer.clip), transform))
        figure.add_artist(artist, clip=False)


def artists_for(shapes: Sequence[Shape], transform: Transform) -> Iterator[PathCollection | Label]:
    """All but the text goes into one collection, which is far quicker than an artist a shape."""
    if drawn := [shape for shape in shapes if not isinstance(shape, Text)]:
        paths, fills, colours, widths = zip(*map(_outline, drawn), strict=True)
        collection = PathCollection(
            paths, facecolors=fills, edgecolors=colours, linewidths=widths, transform=transform
        )
        collection.set(snap=False, capstyle="round", joinstyle="round")
        if any(dashed := [isinstance(shape, Lines) and shape.dashed for shape in drawn]):
            collection.set(linestyle=[(0, DASHES) if own else "solid" for own in dashed])
        yield collection
    for shape in shapes:
        if isinstance(shape, Text):
            yield Label(
                shape.x,
                shape.y,
                shape.text,
                transform=transform,
                size=shape.size,
                color=shape.colour,
                weight="bold" if shape.bold else "normal",
                horizontalalignment=_ALIGNMENTS[shape.anchor],
            )


def _outline(shape: Lines | Polygon | Disc) -> tuple[Path, str, str, float]:
    """The path, its fill, and the colour and width of its line."""
    match shape:
        case Lines(curves, colour, width):
            codes = np.tile([Path.MOVETO, Path.CURVE3, Path.CURVE3], len(curves))
            return Path(curves.reshape(-1, 2), codes), "none", colour, width
        case Polygon(corners, fill, outline):
            return Path(np.vstack([corners, corners[0]]), closed=True), fill, outline, OUTLINE_WIDTH
        case Disc(centre, radius, fill, outline):
            return Path.circle((centre[0], centre[1]), radius), fill, outline, OUTLINE_WIDTH
