import hashlib
import math
import shlex
from collections import Counter

import networkx as nx
import pytest
from click.testing import CliRunner

from mcast_cli import api
from mcast_cli.cli.commands.generate import command
from mcast_cli.cli.main import mcast
from mcast_cli.formats.loading import parse_problem
from mcast_cli.generators import limits, radio, regular, waxman

# Papers will cite these commands, so their files may never change.
FROZEN = {
    "combination 5 3 --undirected --sinks 4 --cost 0.5,2 --seed 1": "e64112eac59b3660",
    "grid 3 4 --torus --cost 1..9 --capacity 2..5 --rate max --seed 2": "59bcacd5d343a9a4",
    "fat-tree 4 --rate '40 Mbit/s' --capacity 10G,40G,none --seed 3": "a2c205ac617ddeea",
    "waxman 40 --sinks 6 --seed 4": "4aaac35cc82a9866",
    "fading 25 --capacity 9 --seed 5": "e1db04444e2b59cd",
    "power-levels 25 --side 8 --sinks all --seed 6": "c2d060dae7a5e27f",
}


def run(line, **keywords):
    return CliRunner().invoke(mcast, shlex.split(line), **keywords)


def generated(line):
    done = run(f"generate {line}")
    assert (done.exit_code, done.stderr) == (0, "")
    return done.stdout_bytes


def problem_of(line):
    return parse_problem(generated(line), "generated")


@pytest.mark.parametrize("line", FROZEN)
def test_the_bytes_never_change_and_the_first_line_makes_them_again(line):
    data = generated(line)
    assert hashlib.sha256(data).hexdigest()[:16] == FROZEN[line]
    assert generated(data.decode().splitlines()[0].removeprefix("# mcast generate ")) == data


def test_every_kind_is_frozen():
    assert [line.split()[0] for line in FROZEN] == list(command.commands)


@pytest.mark.parametrize("kind", command.commands)
def test_the_example_in_the_help_runs_without_a_notice(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = run(f"generate {kind} --help").stdout.split("Example:\n")[1].splitlines()[0]
    first, second = (part.strip().removeprefix("mcast ") for part in example.split("|"))
    done = run(second, input=run(first).stdout_bytes)
    assert done.exit_code == 0
    assert done.stderr in ("", "Wrote grid.svg.\n")


@pytest.mark.parametrize(
    "line", ["waxman 30 --beta 0.05", "fading 30 --side 18", "power-levels 30"]
)
def test_every_sink_is_reached_where_the_draw_leaves_pieces(line):
    for seed in range(8):
        problem = problem_of(f"{line} --sinks all --seed {seed}")
        graph, names = api.to_networkx(problem), problem.network.nodes
        assert {names[s] for s in problem.sinks} == nx.descendants(graph, names[problem.source])


def test_each_option_changes_only_its_own_draw():
    small = problem_of("waxman 30 --sinks 3 --cost 1..50")
    large = problem_of("waxman 30 --sinks 9 --cost 1..50 --capacity 1..50")
    assert (small.source, small.sinks) == (large.source, large.sinks[:3])
    assert small.network.cost.tolist() == large.network.cost.tolist()
    assert large.network.capacity.tolist() != large.network.cost.tolist()
    assert problem_of("grid 9").sinks != problem_of("grid 9 --seed 1").sinks


def test_values_are_drawn_evenly_and_hold_both_ways():
    problem = problem_of("grid 25 --cost 3..6 --capacity 1G,2.5G,none --rate 40M")
    network = problem.network
    assert (problem.rate, network.in_bits) == (40e6, True)
    for values, each in ((network.cost, (3, 4, 5, 6)), (network.capacity, (1e9, 2.5e9, math.inf))):
        assert values[::2].tolist() == values[1::2].tolist()
        even = dict.fromkeys(each, len(values) / len(each))
        assert Counter(values.tolist()) == pytest.approx(even, rel=0.15)


def test_waxman_s_links_cost_their_length():
    network = problem_of("waxman 20").network
    ends = zip(network.positions[network.tail], network.positions[network.head], strict=True)
    assert network.cost.tolist() == [round(math.dist(*pair)) for pair in ends]


def test_combination_networks_have_unit_arcs_or_links():
    for flag, arcs in (("", 16), ("--undirected", 32)):
        problem = problem_of(f"combination 4 2 {flag}")
        assert problem.network.cost.tolist() == problem.network.capacity.tolist() == [1] * arcs
        assert (len(problem.sinks), len(set(problem.network.link))) == (6, 16)


def test_without_sinks_the_group_is_left_to_be_drawn():
    data = generated("grid 3 --sinks none")
    assert "no source and no sinks" in run("solve -", input=data).stderr
    assert run("solve - --random-sinks 2", input=data).exit_code == 0


def test_a_line_break_in_an_option_stays_in_the_comment():
    assert problem_of("grid 2 --rate '2\nMbps'").rate == 2e6


def test_a_repeated_flag_gets_its_notice():
    assert "the last counts: --seed 2" in run("generate grid 2 --seed 1 --seed 2").stderr


@pytest.mark.parametrize(
    "line",
    [
        "combination 1000000 500000",
        f"combination {10**400} {10**399}",
        "combination 1000 999 --undirected",
        "combination 20 10",
        "grid 501",
        f"grid {10**400}",
        "fat-tree 88",
        "waxman 5001",
        "waxman 5000 --beta 1",
        f"fading {10**400}",
        "fading 1001 --side 1",
        "power-levels 100000",
    ],
    ids=lambda line: line[:40],
)
def test_sizes_past_the_limit_are_refused_before_any_work(line, monkeypatch):
    for module, work in (
        (regular, "combinations"),
        (regular, "product"),
        (waxman, "scattered"),
        (radio, "scattered"),
    ):
        monkeypatch.delattr(module, work)
    done = run(f"generate {line}")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "which is the limit" in done.stderr


@pytest.mark.parametrize(
    "line", ["combination 5 3", "combination 5 2 --undirected", "grid 2 5 --torus", "fat-tree 4"]
)
def test_the_limit_counts_arcs_exactly(line, monkeypatch):
    arcs = problem_of(line).network.arc_count
    for most, code in ((arcs, 0), (arcs - 1, 2)):
        monkeypatch.setattr(limits, "MOST_ARCS", most)
        assert run(f"generate {line}").exit_code == code


def test_the_help_states_the_limits():
    for kind, most in (
        ("", limits.MOST_ARCS),
        ("waxman", limits.MOST_WAXMAN_NODES),
        ("fading", limits.MOST_RADIO_NODES),
        ("power-levels", limits.MOST_RADIO_NODES),
    ):
        assert f" {most:,}" in run(f"generate {kind} --help").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("combination 2 4", "K is more than N"),
        ("combination 4 2 --sinks 7", "room for only 6 sinks. Lower --sinks."),
        ("combination 4 2 --rate 40M", "with and without a unit"),
        ("grid 1", "no room for a sink"),
        ("grid 3 --capacity 10G", "with and without a unit"),
        ("grid 3 --capacity 0..4", "must be above 0"),
        ("grid 3 --cost 9..1", "is no range"),
        ("grid 3 --capacity 1G..4G", "is no range"),
        ("grid 3 --cost 1,000", "Write thousands without them"),
        ("grid 3 --cost 3ms", "takes no unit"),
        ("grid 3 --cost -1", "is negative"),
        ("grid 3 --rate inf", "write max"),
        ("grid 3 --sinks n1,n2", "how many to draw"),
        ("grid 3 --sinks 0", "how many to draw"),
        ("fat-tree 5", "must be even"),
        ("waxman 9 --alpha nan", "is not a number"),
        ("fading 3 --side 9000", "no two nodes are in range"),
        ("fading 30 --side 30 --sinks 20", "a smaller --side"),
        ("fading 30 --cost 2", "No such option"),
    ],
)
def test_bad_input_is_named(line, message):
    done = run(f"generate {line}")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
