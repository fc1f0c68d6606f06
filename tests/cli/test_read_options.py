"""The options for reading reach every command."""

import pytest

from tests.workflows.support import run, written

NETWORK = "source: a\nsinks: [b]\nlinks:\n  - [a, b, 1]\n"
PLANS = "Old\nhere,there,cost\na,b,9\n\nNew\ncircuit,here,there,cost\nc1,a,b,7\n"
LABELS = """graph [ directed 0
  node [ id 0 label "1" lon 0 lat 0 ] node [ id 1 label "x" ] node [ id 2 label "t" lon 2 lat 0 ]
  edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"""


@pytest.mark.parametrize(
    ("text", "options", "cost"),
    [
        (PLANS, "--table New --ends here,there --source a --sink b", "7"),
        (LABELS, "--names label --cost km --place-nodes --source 1 --sink t", "222.39"),
    ],
    ids=["tables", "nodes"],
)
def test_each_command_reads_the_same_network(tmp_path, text, options, cost):
    network = [written(tmp_path / "network", text), *options.split()]
    solved = run("solve", *network, "--format", "json", "--certificate")
    assert f'"cost":{cost}' in solved.stdout.replace(" ", "")
    result = written(tmp_path / "result.json", solved.stdout)
    assert run("verify", *network, result).exit_code == 0
    assert run("check", *network, "--baseline", result).exit_code == 0
    assert cost in run("sweep", *network, "--rates", "1").stdout
    assert run("report", *network, "-o", tmp_path / "plan.dot").exit_code == 0
    assert cost in run("solve", "-", stdin=run("convert", *network, "-").stdout).stdout


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ("--source b --source a", "--source is given 2 times, so the last counts: --source a\n"),
        ("--protect link --protect none", "so the last counts: --protect none\n"),
        ("--directed --undirected", "so the last counts: --undirected\n"),
        ("--format graphml --format=yaml", "so the last counts: --format yaml\n"),
        ("--source a --source a --sink b --sink b", ""),
    ],
)
def test_the_last_of_a_repeated_flag_counts(options, notice):
    done = run("convert", "-", "-", *options.split(), stdin=NETWORK)
    assert done.stdout == NETWORK
    assert done.stderr.endswith(notice) and bool(done.stderr) == bool(notice)
