import json
import os
import signal

import psutil
import pytest

from mcast_cli.comparison import run as comparison
from mcast_cli.model.errors import SolverError
from tests.support import CASES
from tests.workflows.support import (
    BUTTERFLY,
    FIGURE,
    rows_of,
    run,
    solved,
    started,
    wait_until,
    written,
)

BAD = CASES / "bad" / "misspelt-key.yaml"
IMPOSSIBLE = CASES / "butterfly-2.5.yaml"
MIXED = [FIGURE, BAD, "no-such-file.yaml", BUTTERFLY]


def test_one_json_line_for_each_file_in_order_and_a_bad_one_stops_nothing():
    done = run("solve", *MIXED, "--format", "json")
    records = [json.loads(line) for line in done.stdout.splitlines()]
    assert [record["file"] for record in records] == list(map(str, MIXED))
    assert [set(record) for record in records[1:3]] == [{"schema", "file", "error"}] * 2
    assert [records[at]["methods"]["coded"]["cost"] for at in (0, 3)] == [13, 13]
    assert done.stderr.splitlines() == [f"Error: {record['error']}" for record in records[1:3]]
    assert done.exit_code == 2


def test_csv_has_one_header_even_if_the_first_file_is_bad():
    rows = rows_of(run("solve", BAD, FIGURE, BUTTERFLY, "--format", "csv").stdout)
    assert [row["status"] for row in rows[:2]] == ["error", "optimal"]
    assert [row["cost"] for row in rows if row["method"] == "coded"] == ["13", "13"]
    assert len(rows) == 11


def test_tables_and_notices_name_their_files_only_among_several():
    alone = run("solve", FIGURE, "--random-sinks", "2")
    several = run("solve", FIGURE, BUTTERFLY, "--random-sinks", "2")
    assert several.stdout.startswith(f"==> {FIGURE} <==\n{alone.stdout}\n==> {BUTTERFLY} <==\n")
    assert several.stderr.startswith(f"{FIGURE}: {alone.stderr}")
    assert alone.stderr.startswith("Seed 0 drew")


def test_processes_give_the_same_bytes():
    arguments = ["solve", *MIXED * 3, "-", "--certificate", "--prices", "--random-sinks", "2"]
    serial = run(*arguments, stdin=FIGURE.read_text())
    parallel = run(*arguments, "--jobs", "2", stdin=FIGURE.read_text())
    assert len(serial.stdout.splitlines()) == 13
    assert (parallel.stdout, parallel.stderr) == (serial.stdout, serial.stderr)
    assert parallel.exit_code == serial.exit_code == 2


@pytest.mark.parametrize(
    ("files", "code"),
    [([FIGURE, BUTTERFLY], 0), ([FIGURE, IMPOSSIBLE], 3), ([IMPOSSIBLE, BAD, FIGURE], 2)],
)
def test_the_exit_code_is_the_gravest(files, code):
    assert run("solve", *files).exit_code == code


def test_a_fault_in_one_file_names_it_and_spares_the_rest(monkeypatch):
    def compare(problem, *rest, real=comparison.compare):
        if problem.file == str(FIGURE):
            raise SolverError("the solver broke")
        return real(problem, *rest)

    monkeypatch.setattr(comparison, "compare", compare)
    done = run("solve", FIGURE, BAD, BUTTERFLY, "--format", "json")
    first, _, last = map(json.loads, done.stdout.splitlines())
    assert first["error"].startswith(f"{FIGURE}: internal fault: the solver broke")
    assert last["methods"]["coded"]["cost"] == 13
    assert done.exit_code == 70


def test_formulas_stay_text(tmp_path):
    network = written(
        tmp_path / "n.yaml", "{source: '=1+1', sinks: ['@t'], arcs: [['=1+1', '@t']]}"
    )
    row = rows_of(run("solve", network, "--format", "csv", "--arcs").stdout)[0]
    assert (row["from"], row["to"]) == ("'=1+1", "'@t")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-", "-"], "only once"),
        ([FIGURE, "--jobs", "2", "--scheduler", "x"], "either --jobs or --scheduler"),
        ([FIGURE, "--certificate", "--format", "csv"], "needs --format json"),
        ([FIGURE, "--prices", "--format", "csv"], "--prices has no CSV form"),
        ([FIGURE, "--prices", "--method", "steiner"], "split the stream"),
        ([FIGURE, "--prices", "--engine", "subgradient"], "exact engine"),
        ([FIGURE, "--compare", "paper"], "--compare needs --plot"),
        *(
            ([FIGURE, "--engine", "subgradient", "--trace", "t.csv", "--compare", rule], message)
            for rule, message in [("fast", "twice"), ("papr", '"paper"?'), ("paper:1,2,3", "X,P")]
        ),
        ([FIGURE, "--trace", "t.csv"], "--trace needs --engine subgradient"),
        ([FIGURE, "--plot", "t.png"], "--plot needs --engine subgradient"),
        ([FIGURE, FIGURE, "--engine", "subgradient", "--trace", "t.csv"], "one file"),
        ([FIGURE, "--engine", "subgradient", "--method", "spt", "--trace", "t.csv"], "Add coded"),
        ([FIGURE, "--engine", "subgradient", "--trace", "no/folder/t.csv"], "does not exist"),
        ([FIGURE, "--engine", "subgradient", "--plot", "t.bmp"], ".svg"),
    ],
)
def test_what_cannot_work_is_refused_before_solving(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run("solve", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_trace_never_replaces_the_network(tmp_path):
    network = written(tmp_path / "n.yaml", FIGURE.read_text())
    assert run("solve", network, "--engine", "subgradient", "--trace", network).exit_code == 2
    assert network.read_text() == FIGURE.read_text()


def test_the_trace_and_its_plot_follow_the_engine(tmp_path):
    trace, plot = tmp_path / "trace.csv", tmp_path / "trace.svg"
    record = solved(FIGURE, "--engine", "subgradient", "--trace", trace, "--plot", plot)
    rows, coded = rows_of(trace.read_text()), record["methods"]["coded"]
    assert list(rows[0]) == ["iteration", "cost", "bound", "gap", "step", "value", "dual", "rule"]
    assert int(rows[-1]["iteration"]) == len(rows) == coded["iterations"]
    assert all(float(row["bound"]) - 1e-9 <= 13 <= float(row["cost"]) + 1e-9 for row in rows)
    assert float(rows[-1]["cost"]) == pytest.approx(coded["cost"])
    assert "<svg" in plot.read_text()


def test_compared_rules_take_the_steps_that_they_take_alone(tmp_path):
    both, one, plot = tmp_path / "both.csv", tmp_path / "one.csv", tmp_path / "both.svg"
    common = (FIGURE, "--engine", "subgradient", "--iterations", "9", "--trace")
    solved(*common, one, "--rule", "paper", "--step-scale", "0.5")
    run("solve", *common, both, "--compare", "paper:0.5", "--compare", "fast:,0.5", "--plot", plot)
    rows = rows_of(both.read_text())
    assert [row["rule"] for row in rows[::9]] == ["fast", "paper:0.5", "fast:,0.5"]
    assert rows[9:18] == rows_of(one.read_text())
    assert ">paper:0.5<" in plot.read_text()


def test_a_reader_that_leaves_ends_the_batch_quietly():
    with started("solve", *[FIGURE] * 5000, "--format", "json", "--jobs", "2") as process:
        assert json.loads(process.stdout.readline())["methods"]
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.mark.parametrize("processes", [1, 2])
def test_ctrl_c_keeps_whole_lines_and_exits_130(processes):
    with started("solve", *[FIGURE] * 5000, "--format", "json", "--jobs", processes) as process:
        lines = [process.stdout.readline()]
        os.killpg(process.pid, signal.SIGINT)
        lines += process.stdout.readlines()
        assert process.stderr.read().startswith("Interrupted")
        assert process.wait() == 130
    assert 0 < len([json.loads(line) for line in lines]) < 5000


def test_ctrl_c_is_heard_while_waiting_for_input():
    read_end, write_end = os.pipe()
    with started("solve", FIGURE, "-", "--format", "json", stdin=read_end) as process:
        process.stdout.readline()
        wait_until(lambda: psutil.Process(process.pid).status() == psutil.STATUS_SLEEPING)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(timeout=60) == 130
    os.close(read_end)
    os.close(write_end)
