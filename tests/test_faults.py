"""Inputs that once gave a wrong claim or a crash."""

import json
from dataclasses import replace

import pytest

import mcast_cli
from mcast_cli.comparison import run as comparison
from mcast_cli.model.outcome import Outcome
from tests.support import CASES, make_problem
from tests.workflows.support import run, solved, written

FAULTS = CASES / "faults"

pytestmark = pytest.mark.filterwarnings("error")


def rows(name, *methods, **options):
    return mcast_cli.solve(mcast_cli.load(FAULTS / name), methods or None, **options).methods


def verify(name, result, *options):
    return run("verify", FAULTS / name, result, *options)


@pytest.mark.parametrize("engine", ["lp", "cuts"])
def test_a_sliver_on_a_dear_arc_is_paid_for(engine):
    for row in rows("sliver.yaml", "unicast", "packing", "coded", engine=engine).values():
        assert (row.status, row.cost) == ("optimal", pytest.approx(12))


@pytest.mark.parametrize(("dear", "code"), [(1e9, 1), (3, 0)])
@pytest.mark.parametrize("method", ["coded", "packing"])
def test_a_saved_plan_may_lack_a_sliver_only_if_that_hides_no_cost(method, dear, code, tmp_path):
    text = (FAULTS / "sliver.yaml").read_text().replace("1000000000", str(dear))
    file = written(tmp_path / "net.yaml", text)
    record = solved(file, "--method", method)
    row = record["methods"][method]
    row.update(cost=2, bound=2, arcs=row["arcs"][1:], routes=[{"rate": 1, "arcs": [1, 2]}])
    done = run("verify", file, written(tmp_path / "short.json", record))
    assert (done.exit_code, "lacks a sliver" in done.stdout) == (code, code == 1)


def test_a_gap_of_a_millionth_gives_a_proof():
    row = rows("tenths.yaml", "steiner", gap=1e-6)["steiner"]
    assert (row.status, row.cost) == ("optimal", pytest.approx(600000.4, rel=1e-12))


@pytest.mark.parametrize(
    ("network", "result", "complaint"),
    [
        (
            "three-arcs",
            "false-proof",
            "coded: rejected: the multipliers prove a bound of 9, not 16",
        ),
        (
            "figure-1",
            "called-infeasible",
            "coded: rejected: it is called infeasible, yet the packing",
        ),
        ("figure-1", "bound-16", "coded: rejected: the packing plan beats the bound 16"),
    ],
)
def test_a_false_claim_in_a_saved_result(network, result, complaint):
    done = verify(f"{network}.yaml", FAULTS / f"{network}-{result}.json")
    assert (done.exit_code, done.stdout.count("rejected")) == (1, 1)
    assert complaint in done.stdout


def test_a_full_arc_and_a_dear_one_do_not_excuse_a_bound_that_a_tree_beats(tmp_path):
    text = "{source: s, sinks: [t], arcs: [[s, t, 1, 1], [s, t, 5], [s, t, 1e12]]}"
    file = written(tmp_path / "net.yaml", text)
    record = solved(file, "--method", "steiner,coded")
    record["methods"]["coded"].update(cost=5, bound=5)
    record["methods"]["coded"]["arcs"][0]["id"] = 1
    done = run("verify", file, written(tmp_path / "dear.json", record))
    assert (done.exit_code, "the steiner plan beats the bound 5" in done.stdout) == (1, True)


def test_huge_potentials_still_prove_what_is_true(tmp_path):
    record = solved(FAULTS / "three-arcs.yaml", "--method", "coded")
    forged = json.loads((FAULTS / "three-arcs-false-proof.json").read_text())
    flow = {"sink": "t", "default": 0, "potentials": {"s": -1e300, "t": 1}}
    record["methods"]["coded"]["certificate"] = forged["methods"]["coded"]["certificate"] | {
        "flows": [flow]
    }
    done = verify("three-arcs.yaml", written(tmp_path / "huge.json", record), "--strict")
    assert (done.exit_code, "at cost 10; proved optimal" in done.stdout) == (0, True)


@pytest.mark.parametrize("claim", [Outcome(infeasible="No."), Outcome(bound=15.0)])
def test_solve_holds_its_rows_against_each_other(claim, monkeypatch):
    def solver_for(method, task, real=comparison.solver_for):
        return (lambda task: claim) if method == "packing" else real(method, task)

    monkeypatch.setattr(comparison, "solver_for", solver_for)
    with pytest.raises(mcast_cli.SolverError, match=r"packing result failed .* the steiner plan"):
        rows("figure-1.yaml")


def test_an_engine_gets_no_more_bound_than_its_certificate_proves(monkeypatch):
    def solver_for(method, task, real=comparison.solver_for):
        tree, coded = (real(name, task)(task) for name in ("steiner", "coded"))
        return lambda task: replace(tree, certificate=coded.certificate)

    monkeypatch.setattr(comparison, "solver_for", solver_for)
    row = rows("figure-1.yaml", "coded")["coded"]
    assert (row.status, row.cost, row.bound) == ("feasible", 14, pytest.approx(13))


def test_a_best_rate_too_small_for_floats_is_zero():
    for method, row in rows("nearly-linear.yaml").items():
        assert (row.status, row.rate, row.net) == (
            "feasible" if method == "spt" else "optimal",
            0,
            0,
        )


def test_a_first_plan_at_a_tiny_rate_gives_no_warning():
    assert [row.rate for row in rows("warning.yaml").values()] == pytest.approx([2] * 5)


def test_a_packing_next_to_the_pole_of_a_delay():
    row = rows("packing-delay.yaml")["packing"]
    assert (row.status, row.cost) == ("optimal", pytest.approx(2499004477136, rel=1e-7))


def test_a_curve_is_followed_closely_where_a_sliver_is_dear():
    assert rows("coded-power.yaml", "coded")["coded"].status == "optimal"


@pytest.mark.parametrize(
    ("lack", "fits"), [(5e-10, True), (9e-10, True), (1.2e-9, False), (3e-9, False)]
)
@pytest.mark.parametrize("protect", [None, "link"])
def test_all_methods_agree_on_when_a_rate_fits(lack, fits, protect):
    arcs = [("s", "t", 1, 7 * (1 - lack))] * (2 if protect else 1)
    result = mcast_cli.solve(make_problem(arcs, "s", ["t"], 7, protect=protect))
    assert {row.status == "infeasible" for row in result.methods.values()} == {not fits}


@pytest.mark.parametrize("room", [9e-10, 1e-9, 1.1e-9, 1.3e-9, 2e-9])
def test_no_tree_fits_under_a_delay_where_coding_does_not(room, tmp_path):
    text = f"{{source: s, sinks: [t], cost_function: delay, arcs: [[s, t, 1, {1 + room}]]}}"
    result = mcast_cli.solve(mcast_cli.load(written(tmp_path / "net.yaml", text)))
    assert (result["steiner"].status == "infeasible") == (room < 2e-9)
    assert (result["coded"].status == "infeasible") == (room < 1.3e-9)


@pytest.mark.parametrize("function", ["linear", "power:2"])
def test_many_copies_that_fit_only_within_rounding_share_what_they_lack(function, tmp_path):
    sinks, share = list(range(40)), 1 - 9e-10
    arcs = [["s", "hub", 1, 12.5 * share], ["s", "hub", 2, 27.5 * share]]
    arcs += [["hub", sink, 1] for sink in sinks]
    record = {"source": "s", "sinks": sinks, "cost_function": function, "arcs": arcs}
    row = mcast_cli.solve(mcast_cli.load(written(tmp_path / "net.yaml", record)), "unicast")[
        "unicast"
    ]
    power = 1 if function == "linear" else 2
    assert row.cost == pytest.approx(12.5**power + 2 * 27.5**power + 40)


def test_a_net_of_zero_at_a_positive_rate_verifies_as_printed(tmp_path):
    text = "{source: s, sinks: [t], rate: 1, utility: 'power:1,1', arcs: [[s, t, 1]]}"
    file, rate = written(tmp_path / "tie.yaml", text), 1 / 3
    record = solved(file, "--method", "coded", "--certificate")
    row = record["methods"]["coded"]
    row.update(rate=round(rate, 12), cost=rate, utility=rate)
    row["arcs"] = [{"id": 0, "from": "s", "to": "t", "rate": rate}]
    assert run("verify", file, written(tmp_path / "tie.json", record), "--strict").exit_code == 0
