import math

import numpy as np
import pytest

from mcast_cli.cli.output_paths import require_picture_path
from mcast_cli.model.errors import InputError
from mcast_cli.model.methods import METHODS, definition
from mcast_cli.model.outcome import Iteration
from mcast_cli.report.pictures import canvas
from mcast_cli.report.plots import Plot, Series, write_plot
from mcast_cli.report.trace_plot import plot_traces

TRACE = [
    Iteration(1, math.inf, 5, 1, 1).with_iterate(math.inf, 5),
    Iteration(2, 16, 8, 0.5, 1).with_iterate(17, 4),
    Iteration(3, 13, 13, 1e-15, 1).with_iterate(13, 13),
]


@pytest.fixture
def figures(monkeypatch):
    """The figures that get written."""
    seen, rendered = [], canvas.rendered
    monkeypatch.setattr(canvas, "rendered", lambda *args: seen.append(args[0]) or rendered(*args))
    return seen


def test_a_trace_shows_plan_bound_and_gap(figures, tmp_path):
    plot_traces({"fast": TRACE}, r"$\frac{ <b>", str(tmp_path / "trace.svg"))
    above, below = figures[0].axes
    lines = [line.get_ydata() for line in above.lines]
    np.testing.assert_equal(lines, [[math.nan, 17, 13], [5, 4, 13], [5, 8, 13], [math.nan, 16, 13]])
    np.testing.assert_equal(below.lines[0].get_xydata(), [[1, 100], [2, 50], [3, 0]])
    assert r"$\frac{ &lt;b&gt;" in (tmp_path / "trace.svg").read_text("utf-8")


def test_each_panel_has_its_own_lines_in_order_of_x(figures, tmp_path):
    series = [
        Series("one", "coded", [4, 2, 8], [2, 1, math.nan], [0.5, 0.25, math.nan]),
        Series("two", "coded", [1], [7], [math.nan]),
        Series("one", "unicast", [2, 4, 8], [math.nan] * 3, [math.nan] * 3),
    ]
    titles = {method: definition(method).title for method in METHODS}
    write_plot(Plot(series, titles, "Sinks", "Cost", "T"), str(tmp_path / "s.svg"))
    one, two = figures[0].axes
    assert (one.get_title(), two.get_title(), len(two.lines)) == ("one", "two", 1)
    np.testing.assert_equal(one.lines[1].get_xydata(), [[2, 1], [4, 2], [8, math.nan]])
    band = one.collections[1].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (0.75, 2.5)
    assert one.get_xlim()[1] >= 8
    assert [text.get_text() for text in figures[0].legends[0].texts] == [
        "Unicast",
        "Network coding",
    ]


@pytest.mark.parametrize("suffix", [".svg", ".PNG", ".pdf"])
def test_the_same_plot_gives_the_same_bytes(suffix, tmp_path, monkeypatch):
    first, second = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    plot_traces({"fast": TRACE[:1]}, "One step", str(first))
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    plot_traces({"fast": TRACE[:1]}, "One step", str(second))
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize(
    ("name", "words"), [("a.html", ".svg, .png or .pdf"), ("no/a.svg", "folder does not exist")]
)
def test_a_bad_path_is_refused(name, words, tmp_path):
    with pytest.raises(InputError, match=words):
        require_picture_path(str(tmp_path / name), [])
