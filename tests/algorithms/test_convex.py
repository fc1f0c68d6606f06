import math
import threading
from dataclasses import replace

import numpy as np
import pytest

from mcast_cli import api
from mcast_cli.algorithms.interior_point.mehrotra import CentralPath
from mcast_cli.model.errors import InputError
from mcast_cli.model.plan import Potentials
from tests.references.convex import reference_value
from tests.references.convex_problems import FUNCTIONS, greatest_rate, seeded, under
from tests.support import CASES, SAMPLES, make_problem

METHODS = ["coded", "unicast"]
UTILITIES = ["log:30", "power:10,0.5", "power:16,1"]
FILES = [
    *sorted(CASES.glob("convex-*")),
    *sorted(CASES.glob("elastic-*")),
    SAMPLES / "delay.yaml",
    SAMPLES / "elastic.yaml",
]


def proven(problem, method, **options):
    row = api.solve(problem, method, **options)[method]
    assert row.status == "optimal"
    return row


def assert_agrees(problem, method):
    expected = reference_value(problem, method)
    for engine in ("auto", "cuts"):
        row = proven(problem, method, engine=engine)
        assert isinstance(row.certificate, Potentials)
        assert row.value == pytest.approx(expected, rel=2e-6, abs=1e-6)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_files_give_their_expected_values(path):
    problem = api.load(path)
    methods = [method for method in problem.expect if method != "packing"]
    for method, row in api.solve(problem, methods).methods.items():
        assert row.status == ("feasible" if method == "spt" else "optimal")
        assert row.value == pytest.approx(problem.expect[method], rel=1e-6, abs=0)


def test_each_method_finds_its_own_rate():
    result = api.solve(api.load(CASES / "elastic-combination.yaml"), ["steiner", *METHODS])
    rates = {method: row.rate for method, row in result.methods.items()}
    assert rates == pytest.approx({"coded": 2, "steiner": 5 / 3, "unicast": 1}, rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("share", [0.4, 0.99])
@pytest.mark.parametrize("function", [*FUNCTIONS[1:], "mixed"])
def test_a_fixed_rate_agrees_with_cvxpy(function, share, method):
    problem = seeded(int(share > 0.5), function)
    assert_agrees(replace(problem, rate=share * greatest_rate(problem, method)), method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("utility", UTILITIES)
@pytest.mark.parametrize("function", [*FUNCTIONS, "mixed"])
def test_an_elastic_rate_agrees_with_cvxpy(function, utility, method):
    assert_agrees(seeded(len(function + utility), function, utility), method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("function", ["linear", "power:2"])
@pytest.mark.parametrize("limit", [None, 0.3])
def test_unlimited_arcs_agree_with_cvxpy(function, limit, method):
    choices = {"capacities": (0.5, np.inf), "costs": (1, 2, 3.3)}
    assert_agrees(seeded(4, function, "log:40", limit, **choices), method)


@pytest.mark.parametrize("function", ["delay", "fortz-thorup"])
def test_a_larger_network_goes_to_the_interior_engine(function, monkeypatch):
    monkeypatch.setattr("mcast_cli.algorithms.interior_point.mehrotra.SMALL_SIZE", 100)
    problem = seeded(1, function, "power:200,0.5", nodes=24, arcs=90, sinks=5)
    row = proven(problem, "coded")
    assert row.engine == "interior"
    assert row.net == pytest.approx(reference_value(problem), rel=2e-6)


@pytest.mark.parametrize("method", METHODS)
def test_under_delay_the_minimum_cut_itself_is_infeasible(method):
    problem = seeded(2, "delay")
    row = api.solve(replace(problem, rate=greatest_rate(problem, method)), method)[method]
    assert row.status == "infeasible"
    assert "delay is infinite, so only a rate below" in row.reason


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("functions", [["delay", "linear"], ["linear", "delay"]])
def test_a_full_delay_arc_is_noticed_beside_another_full_cut(functions, method):
    problem = under(make_problem([("s", "a", 1, 1), ("a", "t", 1, 1)], "s", "t"), functions)
    assert "only a rate below 1 would" in api.solve(problem, method)[method].reason


@pytest.mark.parametrize("engine", ["auto", "cuts"])
def test_a_best_rate_far_from_the_first_guess_is_proven(engine):
    problem = seeded(2074, "fortz-thorup", "log:30", nodes=25, arcs=75, sinks=5, capacities=(1,))
    proven(problem, "unicast", engine=engine)
    nearly_linear = under(make_problem([("s", "t", 1e4)], "s", "t"), "power:1.05", "log:4")
    rate = proven(nearly_linear, "coded", engine=engine).rate
    assert rate == pytest.approx((4 / 1.05e4) ** 20, rel=1e-6, abs=0)


@pytest.mark.parametrize("engine", ["auto", "cuts"])
@pytest.mark.parametrize("method", METHODS)
def test_a_free_arc_is_used_up_to_its_capacity_but_never_full(method, engine):
    problem = under(make_problem([("s", "t", 0, 2), ("s", "t", 1, 2)], "s", "t", 3), "delay")
    row = proven(problem, method, engine=engine)
    assert row.cost == pytest.approx(1, rel=1e-6)
    assert 2 - 1e-6 < row.plan.load[0] < 2


@pytest.mark.parametrize("engine", ["auto", "cuts"])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method, unit, engine):
    plain = seeded(3, "delay", "power:30,0.5")
    network = plain.network
    network = replace(network, cost=network.cost / unit, capacity=network.capacity * unit)
    scaled = under(replace(plain, network=network), "delay", f"power:{30 / unit**1.5},0.5")
    expected, row = proven(plain, method), proven(scaled, method, engine=engine)
    assert row.net * unit == pytest.approx(expected.net, rel=1e-6)
    assert row.rate / unit == pytest.approx(expected.rate, rel=1e-4)
    fixed = replace(scaled, utility=None, rate=expected.rate * unit)
    assert proven(fixed, method, engine=engine).cost * unit == pytest.approx(expected.cost)


@pytest.mark.parametrize("engine", ["auto", "cuts"])
def test_a_steep_power_splits_as_the_closed_form_says(engine):
    problem = under(make_problem([("s", "t", 1), ("s", "t", 2**19)], "s", "t", 300), "power:20")
    row = proven(problem, "coded", engine=engine)
    assert row.plan.load == pytest.approx([200, 100], rel=1e-5)


def test_unused_arcs_carry_exactly_nothing():
    arcs = [("s", "t", 1, 4), ("s", "a", 5, 4), ("a", "t", 5, 4), ("t", "a", 0, 4)]
    row = proven(under(make_problem(arcs, "s", "t"), "delay"), "coded")
    assert row.plan.load.tolist() == [pytest.approx(1), 0, 0, 0]


@pytest.mark.parametrize("method", [*METHODS, "steiner"])
@pytest.mark.parametrize("utility", ["log:0.3", "power:0.3,1", "log:0.1"])
def test_rate_0_is_proven_when_the_first_unit_gains_nothing(utility, method):
    problem = make_problem([("s", "a", 0.1), ("a", "t", 0.2)], "s", "t")
    row = proven(under(problem, "linear", utility), method)
    assert (row.rate, row.net, row.bound, row.arcs) == (0, 0, 0, ())


@pytest.mark.parametrize("method", [*METHODS, "steiner"])
@pytest.mark.parametrize("utility", ["log:5", "power:5,0.5"])
def test_a_sink_out_of_reach_holds_the_rate_at_0(utility, method):
    problem = make_problem([("s", "t", 1), ("s", "u", 1, 0)], "s", "tu")
    assert proven(under(problem, "power:2", utility), method).rate == 0


@pytest.mark.parametrize("method", [*METHODS, "steiner", "spt"])
@pytest.mark.parametrize(
    ("cost", "utility", "cause"), [(0, "log:1", "cost 0"), (2, "power:3,1", "worth 3")]
)
def test_an_unbounded_problem_says_what_would_bound_it(cost, utility, cause, method):
    problem = make_problem([("s", "t", cost), ("s", "t", 0, 1)], "s", "t")
    row = api.solve(under(problem, "linear", utility), method)[method]
    assert row.status == "unbounded"
    assert cause in row.reason and "--rate" in row.reason
    limited = api.solve(under(problem, "linear", utility, rate=7), method)[method]
    assert limited.rate == pytest.approx(7)


def test_a_linear_utility_can_be_unbounded_for_coding_alone():
    result = api.solve(api.load(SAMPLES / "elastic.yaml", utility="power:6.5,1"), METHODS)
    assert (result["coded"].status, result["unicast"].net) == ("unbounded", 0)


def test_figures_beyond_floating_point_are_refused():
    problem = make_problem([("s", "t", 1)], "s", "t", 1e9)
    with pytest.raises(InputError, match="Limit it with --rate"):
        api.solve(under(problem, "linear", "power:1000,0.999"), "coded")
    with pytest.raises(InputError, match="too large"):
        api.solve(under(problem, "power:50"), "coded")


@pytest.mark.parametrize("engine", ["auto", "cuts", "smooth"])
@pytest.mark.parametrize("utility", [None, "log:30"])
def test_a_search_with_no_time_still_has_a_plan(utility, engine):
    problem = seeded(0, "delay", utility, rate=0.9)
    result = api.solve(problem, "coded", engine=engine, time_limit=1e-9)
    assert result["coded"].status == "feasible"
    assert result["coded"].rate > 0


@pytest.mark.parametrize("steps", [1, 4])
def test_an_interrupted_path_leaves_a_plan_and_a_true_bound(steps, monkeypatch):
    problem, cancel, taken = api.load(CASES / "convex-germany50.yaml"), threading.Event(), []
    advance = CentralPath.advance

    def counted(path, budget):
        taken.append(path)
        if len(taken) > steps:
            cancel.set()
        return advance(path, budget)

    monkeypatch.setattr(CentralPath, "advance", counted)
    row = api.solve(problem, "coded", cancel=cancel)["coded"]
    assert 0 < row.bound < problem.expect["coded"] < row.cost < math.inf


def test_cuts_take_over_when_the_path_is_lost(monkeypatch):
    monkeypatch.setattr(CentralPath, "advance", lambda path, budget: False)
    row = proven(api.load(CASES / "convex-paper-delay.yaml"), "coded")
    assert (row.engine, row.cost) == ("cuts", pytest.approx(6.5))


@pytest.mark.parametrize("engine", ["lp", "subgradient"])
def test_linear_engines_refuse_and_name_another(engine):
    for name in ("delay.yaml", "elastic.yaml"):
        with pytest.raises(InputError, match="--engine"):
            api.solve(api.load(SAMPLES / name), engine=engine)
