"""The command, and what the files say: names, digits and refusals."""

import json
import re
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

import mcast_cli
from mcast_cli.cli.main import mcast
from mcast_cli.formats.writers import programmes
from mcast_cli.model import memory
from tests.export.readers import FORMATS, by_glpk, by_highs, exported, needs_glpk, read_by_highs
from tests.support import CASES, make_problem

FIGURE = CASES / "paper-figure.yaml"

AWKWARD = [
    *("a-b", "a_b", "a b", "a.b", "a.b~2", "a", "A", "b", "b#2", "Köln", "Koln", "東京", "大阪"),
    *("1e5", "007", "inf", "nan", "End", "st", "RHS", "'MARKER'", "-", "$x", "\\* /*", "x\nEnd"),
    *("f1", "red", "first", "long" * 200 + "1", "long" * 200 + "2"),
]


def run(*arguments, **keywords):
    return CliRunner().invoke(mcast, ["export", *map(str, arguments)], **keywords)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A ring, with a parallel link, for two streams whose names collide too."""
    ring = zip(AWKWARD, AWKWARD[1:] + AWKWARD[:1], strict=True)
    links = [{"from": a, "to": b, "cost": 1, "capacity": 9, "risk": a[0]} for a, b in ring]
    streams = [
        {"name": "long" * 9 + "-1", "source": "a", "sinks": AWKWARD[-1:], "protect": "groups"},
        {"name": "long" * 9 + "_1", "source": "End", "sinks": ["a_b", "f1"]},
    ]
    path = tmp_path_factory.mktemp("names") / "awkward.yaml"
    links += [{**link, "cost": 0.5, "risk": "other"} for link in links[-2:]]
    path.write_text(
        json.dumps(
            {"links": links, "streams": [own | {"rate": 1} for own in streams]}, ensure_ascii=False
        ),
        "utf-8",
    )
    return mcast_cli.load(path, where_possible=True)


@pytest.mark.parametrize("method", ["unicast", "coded", "red-blue"])
@pytest.mark.parametrize("solve", [by_highs, pytest.param(by_glpk, marks=needs_glpk)])
def test_awkward_names_stay_apart_and_legal(awkward, method, solve, tmp_path):
    model = mcast_cli.api.one_piece_model(awkward, method)
    for own in (model.variables(), model.rows()):
        names = [entry.name for entry in own]
        assert len(set(names)) == len(names)
        assert all(re.fullmatch(r"[a-z][\w.~#@]{,99}", name, re.ASCII) for name in names)
    cost = mcast_cli.solve(awkward, method)[method].cost
    for form in FORMATS:
        path = exported(awkward, method, tmp_path / f"model.{form}")
        assert solve(path) == pytest.approx(cost)
        assert max(map(len, path.read_bytes().splitlines())) < 255


def test_the_comment_explains_the_names(awkward, tmp_path):
    text = exported(awkward, "coded", tmp_path / "model.lp").read_text("utf-8")
    comment = text.partition("Minimize")[0]
    for line in (r'a\.b~2 +node "a_b"', r'Koln~10 +node "Köln"', r'~12 +node "東京"', "x_T_F_U_V "):
        assert re.search(rf"^\\ {line}", comment, re.M)


@pytest.mark.parametrize("form", FORMATS)
def test_a_solution_reads_as_the_papers_plan(form, tmp_path):
    result = run(FIGURE, out := tmp_path / f"figure.{form.upper()}", "--method", "coded")
    assert (result.exit_code, result.stdout) == (0, "")
    assert result.stderr == f"Wrote 27 variables and 32 rows to {out}.\n"
    highs = read_by_highs(out.rename(out.with_suffix(f".{form}")))
    highs.run()
    value = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    assert value["x_t1_s_2"] + value["x_t1_s_3"] == pytest.approx(2)
    assert highs.getObjectiveValue() == pytest.approx(mcast_cli.load(FIGURE).expect["coded"])


@pytest.mark.parametrize("form", FORMATS)
def test_numbers_keep_every_bit(form, tmp_path):
    cost, capacity, rate = 0.1 + 0.2, 1e10 / 3, 1e-5 / 7
    problem = make_problem([("s", "t", cost, capacity)], "s", ["t"], rate)
    model = read_by_highs(exported(problem, "coded", tmp_path / f"model.{form}")).getLp()
    assert model.col_cost_[model.col_names_.index("z_s_t")] == cost
    upper = dict(zip(model.row_names_, model.row_upper_, strict=True))
    assert (upper["capacity_s_t"], upper["flow_t_s"]) == (capacity, rate)


@pytest.mark.parametrize("name", ["price-per-bit", "tiny-capacities"])
def test_numbers_that_mislead_solvers_get_a_warning(name):
    result = run(CASES / f"{name}.yaml", "-", "--method", "coded")
    assert "may call a wrong answer optimal" in result.stderr and "as small as" in result.stdout


def test_from_standard_input_to_standard_output():
    options = ("--method", "steiner", "--source", "a", "--sinks", "b", "--rate", "4")
    assert " cost: 10 y_a_b + 10 y_b_a\n" in run("-", "-", *options, input="a b 2.5").stdout
    assert run("-", "-", *options, "--format", "mps", input="a b").stdout.endswith("ENDATA\n")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "--method unicast"),
        ("--method packing", "packing .* every tree.* --method coded or steiner"),
        ("--method spt", "spt .* fixed rule.* --method steiner"),
        ("--method pim", "pim .* fixed rule"),
        ("--method red-blue", "red-blue .* --protect link"),
        ("--method coded --cost-function power:2", "coded .* power:2 .* --cost-function linear"),
        ("--method steiner --utility log:9", "steiner .* elastic rate.* --utility none"),
        ("--method unicast --latency cost --max-latency 9", "unicast .* --max-latency none"),
        ("--method coded --broadcast --protect link", "broadcasts .* protection"),
    ],
)
def test_a_refusal_is_one_line_and_leaves_the_output_alone(options, words, tmp_path):
    (out := tmp_path / "model.lp").write_text("old")
    result = run(FIGURE, out, *options.split())
    assert result.exit_code == 2 and re.search(words, result.stderr.splitlines()[-1])
    assert out.read_text() == "old"


def test_too_many_lossy_receivers_are_refused():
    receivers = ", ".join(f"r{k}: 0.5" for k in range(17))
    text = f"source: s\nsinks: [r0]\nbroadcasts: [{{from: s, to: {{{receivers}}}, cost: 1}}]"
    assert re.search(
        "up to 16: s → .* has 17", run("-", "-", "--method", "coded", input=text).stderr
    )
    assert run("-", "-", "--method", "steiner", input=text).exit_code == 0


def test_a_model_beyond_memory_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**12)
    arcs = [(node, (node + step) % 2000, 1) for node in range(2000) for step in (1, 2)]
    problem = make_problem(arcs, 0, np.arange(1, 2000).tolist(), protect="link")
    with pytest.raises(mcast_cli.InputError, match=r"7,997,999 flows .* GB.* --protect none"):
        mcast_cli.api.one_piece_model(problem, "coded")


@pytest.mark.parametrize("way", ["itself", "symlink_to", "hardlink_to"])
def test_the_input_is_never_replaced(way, tmp_path):
    network = shutil.copy(FIGURE, tmp_path / "network.yaml")
    out = network if way == "itself" else tmp_path / "link.lp"
    if way != "itself":
        getattr(out, way)(network)
    result = run(network, out, "--method", "coded", "--format", "lp")
    assert result.exit_code == 2 and "this is the input" in result.stderr
    assert network.read_bytes() == FIGURE.read_bytes()


def test_nor_is_a_list_of_sinks(tmp_path):
    (sinks := tmp_path / "sinks.lp").write_text("t1\n")
    assert run(FIGURE, sinks, "--method", "coded", "--sinks", f"@{sinks}").exit_code == 2
    assert sinks.read_text() == "t1\n"


def test_an_interrupted_export_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupted(*_):
        yield b"half"
        raise KeyboardInterrupt

    monkeypatch.setattr(programmes, "write", interrupted)
    (out := tmp_path / "model.lp").write_text("old")
    assert run(FIGURE, out, "--method", "coded").exit_code == 130
    assert list(tmp_path.iterdir()) == [out] and out.read_text() == "old"


def test_an_unknown_suffix_names_the_way_out(tmp_path):
    assert "--format" in run(FIGURE, tmp_path / "model.txt", "--method", "coded").stderr
