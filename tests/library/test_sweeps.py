import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from mcast_cli import InputError
from mcast_cli.library.sweeps import load_sweep
from tests.support import SAMPLES
from tests.workflows.support import FROZEN, run, written

ROWS, RECORD = Path("rows.csv"), Path("rows.csv.sweep.json")
NET = r"=$\no{$.yaml"  # a spreadsheet would run it, and matplotlib would choke on it


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def swept(sample, *options, form="markdown"):
    """What the command prints. The network is gone afterwards."""
    shutil.copy(SAMPLES / sample, NET)
    methods = [] if "--method" in options else ["--method", "steiner,coded"]
    printed = run("sweep", NET, *options, *methods, "-o", ROWS, "--format", form).stdout
    Path(NET).unlink()
    return printed


@pytest.mark.parametrize(
    "arguments",
    [
        ["figure-1.yaml", "--group-sizes", "1,2", "--trials", "3", "--rates", "1,2", "--timing"],
        ["butterfly.yaml", SAMPLES / "elastic.yaml", "--rates", "1,2,3"],
        ["butterfly.yaml", "--rate", "max", "--failures", "node"],
        ["radio.yaml", "--losses", "0,0.2"],
        ["line-up.yaml", "--rates", "0.5,1", "--method", "spt,coded"],
        ["contribution.yaml", "--rates", "1G,2G", "--method", "unicast"],
    ],
)
def test_saved_rows_give_the_summary_that_was_printed(arguments):
    printed = swept(*arguments)
    assert "| " in printed
    assert load_sweep(ROWS).to_markdown() == printed


def test_latex_notebooks_and_repr():
    printed = swept("figure-1.yaml", "--rates", "2,4", form="latex")
    summary = load_sweep("rows.csv")
    assert summary.to_latex() == printed
    assert ">26</td>" in summary._repr_html_()
    assert repr(summary) == f"<SweepSummary of 2 trials on {NET}>"
    assert [name for name in dir(summary) if name[0] != "_"] == ["draw", "to_latex", "to_markdown"]


def test_a_record_without_outlines_still_opens():
    text = load_sweep(FROZEN / "sweep-1.csv").to_markdown()
    assert text.startswith("### net.yaml: rate 1.5; 2 trials each\n")
    printed = swept("radio.yaml", "--rates", "1,2")
    written(RECORD, json.loads(RECORD.read_text()) | {"outlines": None})
    assert load_sweep(ROWS).to_markdown().split("\n")[1:] == printed.split("\n")[1:]


@pytest.mark.parametrize("lost", [1, 200])
def test_a_killed_sweep_has_its_whole_trials_and_says_so(lost):
    swept("figure-1.yaml", "--rates", "2,4,6,8")
    lines = ROWS.read_text().splitlines(keepends=True)
    written(ROWS, "".join(lines[:6]) + lines[6][:-lost])
    summary = load_sweep(ROWS)
    assert "2 of 4 trials" in repr(summary)
    assert summary.to_markdown().endswith("unfinished: this is 2 of 4 trials.\n")


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda lines: lines[:1], "finished no trial"),
        (lambda lines: lines[1:], "not the rows of a sweep"),
        (lambda lines: lines[:1] + lines[1::2] + lines[2::2], "rows.csv:2: .* reordered"),
        (lambda lines: lines[:1] + lines[3:], "rows.csv:2: .* reordered"),
        (lambda lines: lines[:3] + lines[1:], "rows.csv:4: .* reordered"),
        (lambda lines: lines[:5] + lines[3:], "rows.csv:6: .* reordered"),
        (lambda lines: [line.replace("optimal", "best") for line in lines], "changed"),
        (lambda lines: RECORD.unlink() or lines, "rows.csv.sweep.json is missing"),
        (lambda lines: written(RECORD, {"schema": 2}) and lines, "a newer mcast"),
        (lambda lines: written(RECORD, {"schema": 1}) and lines, "files is missing"),
    ],
)
def test_damage_is_refused(edit, words):
    swept("figure-1.yaml", "--failures", "node", "--method", "unicast,spt")
    written(ROWS, "".join(edit(ROWS.read_text().splitlines(keepends=True))))
    with pytest.raises(InputError, match=words):
        load_sweep(ROWS)


def test_a_missing_file_is_refused():
    with pytest.raises(InputError, match="cannot read the file"):
        load_sweep(ROWS)


def test_one_panel_goes_on_the_given_axes_even_if_logarithmic():
    swept("figure-1.yaml", "--rates", "2,4")
    ax = Figure().add_subplot(xscale="log")
    assert load_sweep(ROWS).draw(ax) is ax
    ax.figure.savefig(io.BytesIO())
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    expected = {"Steiner tree": [[2, 14], [4, 28]], "Network coding": [[2, 13], [4, 26]]}
    np.testing.assert_equal(lines, expected)
    assert [text.get_text() for text in ax.get_legend().texts] == list(expected)


def test_several_panels_take_as_many_axes_or_a_new_figure():
    swept("figure-1.yaml", "--rates", "2,4", "--group-sizes", "1,2", "--trials", "2")
    summary, axes = load_sweep(ROWS), Figure().subplots(2, 1, squeeze=False)
    with pytest.raises(InputError, match=r"2 panels.*Give 2 Axes"):
        summary.draw(axes[0, 0])
    assert not axes[0, 0].has_data()
    assert summary.draw(axes) == list(axes.flat)
    new = summary.draw()
    assert new == pyplot.gcf().axes
    new[0].figure.savefig(io.BytesIO())
    pyplot.close()
    assert [ax.get_title() for ax in new] == [f"{NET}, rate 2", f"{NET}, rate 4"]
