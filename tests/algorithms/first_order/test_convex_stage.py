import math
import threading
from dataclasses import replace

import numpy as np
import pytest

import mcast_cli
from mcast_cli import api
from mcast_cli.algorithms.first_order import convex_stage
from mcast_cli.algorithms.first_order.curved_pdhg import CurvedPDHG
from mcast_cli.graph import jit
from mcast_cli.methods import coded
from tests.references.convex import reference_value
from tests.references.convex_problems import FUNCTIONS, greatest_rate, seeded, under
from tests.support import CASES, make_problem

SHAPE = {"nodes": 24, "arcs": 70, "sinks": 5}


@pytest.fixture(autouse=True)
def pdhg_for_all_sizes(monkeypatch):
    jit.use_compiled()
    monkeypatch.setattr(convex_stage, "SMALL_SIZE", 0)


@pytest.fixture
def alone(monkeypatch):
    for stage in ("follow_central_path", "improve_by_cuts"):
        monkeypatch.setattr(coded, stage, lambda *given, **named: False)


def assert_proves(problem, expected):
    row = api.solve(problem, "coded")["coded"]
    assert row.status == "optimal"
    assert row.value == pytest.approx(expected, rel=2e-6)
    return row


@pytest.mark.parametrize("share", [0.4, 0.9])
@pytest.mark.parametrize("function", [*FUNCTIONS[1:], "mixed"])
def test_a_fixed_rate_agrees_with_cvxpy(function, share, alone):
    problem = seeded(int(share > 0.5), function, **SHAPE)
    problem = replace(problem, rate=share * greatest_rate(problem, "coded"))
    assert_proves(problem, reference_value(problem))


@pytest.mark.parametrize(("utility", "limit"), [("log:300", None), ("power:200,0.5", 0.7)])
@pytest.mark.parametrize("function", [*FUNCTIONS, "mixed"])
def test_an_elastic_rate_agrees_with_cvxpy(function, utility, limit, alone):
    problem = seeded(len(function), function, utility, limit, **SHAPE)
    assert_proves(problem, reference_value(problem))


def test_a_rate_far_above_the_first_guess_is_found(alone):
    # Over 20 arcs the net is R − R²/20. The first plan takes one of them, at a rate of 1/2.
    problem = under(make_problem([("s", "t", 1)] * 20, "s", "t"), "power:2", "power:1,1")
    assert assert_proves(problem, 5).rate == pytest.approx(10, rel=2e-3)


def test_a_chain_is_priced_at_its_narrowest_arc(alone):
    chain = [("s", "a", 1, 9), ("a", "b", 2, 1), ("b", "t", 1, 9)]
    links = [*chain, ("s", "t", 5, 9), ("a", "end", 1, 9), ("s", "b", 0, 0)]
    arcs = [*links, *((head, tail, *rest) for tail, head, *rest in links)]
    row = assert_proves(under(make_problem(arcs, "s", "t", 4), "power:2"), 4 * 1**2 + 5 * 3**2)
    assert row.plan.load == pytest.approx([1, 1, 1, 3, *[0] * 8], abs=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(unit, alone):
    plain = seeded(3, "delay", rate=0.8, **SHAPE)
    network = plain.network
    network = replace(network, cost=network.cost / unit, capacity=network.capacity * unit)
    assert_proves(replace(plain, network=network, rate=0.8 * unit), reference_value(plain) / unit)


@pytest.mark.parametrize("iterations", [70, 250])
def test_an_interrupted_search_leaves_a_plan_and_a_true_bound(iterations, monkeypatch):
    problem, cancel = api.load(CASES / "convex-germany50.yaml"), threading.Event()

    def interrupted(method, budget, run=CurvedPDHG.run):
        if method.iterations >= iterations:
            cancel.set()
        run(method, budget)

    monkeypatch.setattr(CurvedPDHG, "run", interrupted)
    row = api.solve(problem, "coded", cancel=cancel)["coded"]
    assert 0 < row.bound < problem.expect["coded"] < row.cost < math.inf


def test_the_interior_engine_takes_over_when_patience_ends(monkeypatch):
    monkeypatch.setattr(convex_stage, "_PATIENCE", 0)
    monkeypatch.setattr(convex_stage, "_LEAST_ITERATIONS", 100)
    problem = api.load(CASES / "convex-germany50.yaml")
    assert assert_proves(problem, problem.expect["coded"]).engine == "interior"


@pytest.mark.parametrize("utility", [None, "log:300"])
def test_a_first_run_prints_the_same_bytes_as_a_compiled_one(utility, monkeypatch, alone):
    problem, printed = seeded(5, "mixed", utility, rate=0.9, **SHAPE), []
    for compiles_from in (np.inf, 0):
        monkeypatch.setattr(jit, "LOAD_SECONDS", compiles_from)
        printed.append(mcast_cli.to_dict(mcast_cli.solve(problem, "coded"), certificate=True))
    assert printed[0] == printed[1]
