"""The edge to matplotlib.

A file has the same bytes on every run, whatever the user's own settings are. Drawing on the user's
axes changes none of those settings.
"""

import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from mcast_cli.model.text import listed
from mcast_cli.report.pictures.fonts import fonts_for
from mcast_cli.report.pictures.lettering import FONT

_SETTINGS: dict[str, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],  # of like widths, for viewers of SVG
    "text.parse_math": False,  # a name may hold dollar signs
    "svg.fonttype": "none",  # text stays text, in whatever script
    "svg.hashsalt": "mcast",  # else ids are random
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
_UNDATED: dict[str, dict[str, None]] = {
    ".svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    ".png": {"Software": None},
    ".pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_DOTS_PER_INCH = 200
POINTS_PER_INCH = 72


@contextmanager
def own_settings() -> Iterator[None]:
    """Build and render every figure within this."""
    # It would tell of each font that has no bold.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def rendered(figure: Figure, suffix: str) -> bytes:
    texts = figure.findobj(Text)
    families, missing = fonts_for("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_fontfamily(["sans-serif", *families])
    if missing and suffix != ".svg":
        logging.getLogger(__name__).warning(
            "No installed font has %s. Install one that does, such as Noto, or write .svg.",
            listed(missing, conjunction="or"),
        )
    stream = io.BytesIO()
    figure.savefig(stream, format=suffix[1:], dpi=_DOTS_PER_INCH, metadata=_UNDATED[suffix])
    return stream.getvalue()


def new_figure(inches: tuple[float, float]) -> Figure:
    """One that pyplot knows, so that a notebook or `plt.show()` shows it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=inches, layout="constrained")


def room_in(axes: Axes) -> tuple[float, float]:
    """The width and the height in points, before any fixed aspect takes from them."""
    assert axes.figure is not None
    box = axes.get_position(original=True).transformed(axes.figure.transSubfigure)
    return (
        box.width * POINTS_PER_INCH / axes.figure.dpi,
        box.height * POINTS_PER_INCH / axes.figure.dpi,
    )


def keep_as_text(texts: Sequence[Text]) -> None:
    """Under the user's settings, names would be read as mathematics or TeX, or lack their font."""
    families = fonts_for("".join(text.get_text() for text in texts)).families
    for text in texts:
        own = dict.fromkeys([*text.get_fontfamily(), FONT, *families])
        text.set(parse_math=False, usetex=False, fontfamily=list(own))
