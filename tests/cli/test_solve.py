"""`mcast solve` and `mcast example` as whole processes."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import networks
from tests.support import CASES, SAMPLES

MCAST = [sys.executable, "-m", "mcast_cli"]


def mcast(*arguments, **options):
    return subprocess.run([*MCAST, *map(str, arguments)], capture_output=True, text=True, **options)


def imported(*arguments):
    report = mcast(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    return {line.rpartition("|")[2].strip() for line in report.splitlines()}


def test_figure_1_from_a_pipe():
    done = mcast("solve", "-", input=mcast("example", "figure-1").stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == (
        "Figure 1: 7 nodes, 9 arcs; s → t1, t2 at rate 2\n"
        "\n"
        "Method               Cost   Saving on unicast   Status\n"
        "Unicast                16                       optimal\n"
        "Shortest-path tree     16               0.00%\n"
        "Steiner tree           14              12.50%   optimal\n"
        "Tree packing           14              12.50%   optimal\n"
        "Network coding         13              18.75%   optimal\n"
        "\n"
        "Coding saves 7.14% on the best routing. Node 4 combines packets.\n"
    )


@pytest.mark.parametrize(
    ("case", "options", "code"),
    [
        ("paper-figure-unit-capacity", [], 0),
        ("paper-figure", ["--strict"], 0),
        ("bad/misspelt-key", [], 2),
        ("paper-figure", ["--time-limit", "nan"], 2),
        ("paper-figure", ["--norm", "4"], 2),
        ("butterfly-2.5", [], 3),
        ("parity-15", ["--strict", "--time-limit", "1e-9"], 4),
    ],
)
def test_exit_codes(case, options, code):
    done = mcast("solve", CASES / f"{case}.yaml", *options)
    assert done.returncode == code
    assert len(done.stderr.splitlines()) == (code == 2)


def test_names_print_as_typed():
    assert "r[core]" in mcast("solve", CASES / "similar-names.yaml", "--arcs").stdout


def test_help_loads_no_numeric_package():
    modules = imported("--help")
    assert "click" in modules
    assert not modules & {"numpy", "numba", "pulp", "highspy", "networkx", "scipy"}


@pytest.mark.parametrize("sample", ["figure-1.yaml", "butterfly.yaml", "germany50.graphml"])
def test_small_networks_load_no_large_package(sample):
    modules = imported("solve", SAMPLES / sample)
    assert "numpy" in modules
    assert not modules & {"numba", "networkx", "scipy", "matplotlib"}


def test_a_misspelt_sample_gets_a_suggestion():
    done = mcast("example", "buterfly")
    assert done.returncode == 2
    assert 'Did you mean "butterfly"' in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_the_gap_and_ctrl_c_prints_the_best_so_far(tmp_path):
    (tmp_path / "net.yaml").write_text(networks.grid(40_000, 100, tight=True))
    ours, terminal = os.openpty()
    command = [*MCAST, "solve", tmp_path / "net.yaml", "--method", "coded", "--format", "json"]
    # With an empty cache, the kernels that finish the plan are compiled after Ctrl-C.
    environment = os.environ | {"TERM": "xterm", "MCAST_CACHE_DIR": str(tmp_path / "empty")}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        while b"gap " not in shown:
            shown += os.read(ours, 4096)
        run.send_signal(signal.SIGINT)
        result = json.loads(run.stdout.read())
    os.close(ours)
    coded = result["methods"]["coded"]
    assert (run.returncode, result["interrupted"], coded["status"]) == (130, True, "feasible")
    assert 0 < coded["bound"] < coded["cost"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_no_internal_fault():
    with Path("/dev/full").open("w") as full:
        command = [*MCAST, "solve", SAMPLES / "figure-1.yaml"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "disk is full" in done.stderr
