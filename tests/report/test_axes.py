import functools
import io
from itertools import combinations

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import mcast_cli
from mcast_cli.report.pictures.axes import draw_plan
from tests.support import SAMPLES, make_problem


@functools.cache
def solved(sample, *methods):
    return mcast_cli.solve(mcast_cli.load(SAMPLES / sample), methods=methods)


def figure_of(inches):
    figure = Figure(inches, dpi=200, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


@pytest.mark.parametrize("inches", [(4, 2), (12, 7)])
@pytest.mark.parametrize(
    ("sample", "method", "caption", "key"),
    [
        ("figure-1.yaml", "coded", "Network coding: cost 13", "Combines packets"),
        ("butterfly.yaml", "steiner", "Steiner tree: infeasible", "Bottleneck"),
        ("line-up.yaml", "coded", "Network coding: cost 81290", "Full"),
        ("radio.yaml", "coded", "Network coding: cost 2.503655", "Broadcasts 1"),
        ("contribution.yaml", "red-blue", "Red and blue: cost 10800", "Red tree"),
    ],
)
def test_labels_stay_apart_and_within_the_axes(sample, method, caption, key, inches):
    figure = figure_of((6, 4))
    ax, other = figure.subplots(1, 2)
    assert draw_plan(solved(sample, method), method, ax) is ax
    figure.set_size_inches(inches)
    figure.canvas.draw()
    assert ax.get_title().replace("\n", " ") == caption
    assert key in [text.get_text() for text in ax.legend().texts]
    assert not other.has_data()
    boxes = [text.get_window_extent().shrunk(1, 0.7) for text in ax.texts]
    assert len(boxes) > 5
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(ax.bbox.padded(2).contains(*corner) for box in boxes for corner in box.corners())


def test_plans_side_by_side_share_one_scale_which_follows_the_axes():
    result, figure = solved("figure-1.yaml", "steiner", "coded"), figure_of((6, 3))
    left, right = map(draw_plan, [result] * 2, result.methods, figure.subplots(1, 2))
    assert left.axis() == right.axis()
    assert sorted(text.get_text() for text in left.texts if "×" in text.get_text()) == [
        *["2×1"] * 4,
        "2×3",
    ]
    shares = []
    for inches in [(6, 3), (12, 6)]:
        figure.set_size_inches(inches)
        figure.canvas.draw()
        sizes = left.texts[0].get_fontsize(), max(left.collections[0].get_linewidth())
        shares.append([size / left.bbox.width for size in sizes])
    assert shares[0] == pytest.approx(shares[1])


def test_a_new_figure_has_a_key_and_leaves_names_and_settings_alone():
    result = mcast_cli.solve(make_problem([(r"$\no{$", "$x$", 1, 1)], r"$\no{$", ["$x$"], 2))
    pyplot.close(pyplot.figure())  # pyplot has now chosen its backend
    with matplotlib.rc_context({"svg.fonttype": "none", "font.size": 20}):
        before, svg = dict(matplotlib.rcParams), io.StringIO()
        ax = draw_plan(result, "coded")
        assert ax is pyplot.gca()
        ax.figure.savefig(svg, format="svg", bbox_inches="tight")
        pyplot.close(ax.figure)
        assert dict(matplotlib.rcParams) == before
    for text in (r">$\no{$<", ">$x$<", ">Bottleneck<"):
        assert text in svg.getvalue()
    assert ax.get_xlabel().replace("\n", " ") == result["coded"].reason


def test_a_missing_row_and_several_axes_are_refused():
    result = solved("figure-1.yaml", "spt")
    with pytest.raises(mcast_cli.InputError, match=r'no row for "coded". It has spt'):
        draw_plan(result, "coded")
    with pytest.raises(mcast_cli.InputError, match="one matplotlib Axes"):
        draw_plan(result, "spt", Figure().subplots(1, 2))
