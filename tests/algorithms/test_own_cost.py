"""Optima under the user's own function, against `power:2`, cvxpy and closed forms."""

import math

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import mcast_cli
from mcast_cli.model.plan import Potentials
from mcast_cli.model.slope_table import SlopeTable
from mcast_cli.verify.bounds import proven_bound
from tests.references.convex import reference_value
from tests.support import SAMPLES, random_arcs

STREAMS = [
    {"name": "news", "source": 0, "sinks": [3, 5], "rate": 0.55},
    {"name": "sport", "source": 0, "sinks": [2, 5, 7], "rate": 0.2},
]

# Each function, and the same in cvxpy.
FUNCTIONS = {
    "expm1": (math.expm1, lambda z: cp.exp(z) - 1),
    "numpy": (lambda z: np.cosh(z) - 1, lambda z: (cp.exp(z) + cp.exp(-z)) / 2 - 1),
    "kink": (lambda z: max(z, 3 * z - 1.4), lambda z: cp.maximum(z, 3 * z - 1.4)),
    "flat": (lambda z: max(0, z - 0.3), lambda z: cp.pos(z - 0.3)),
    "huber": (lambda z: z * z if z < 0.5 else z - 0.25, lambda z: cp.huber(z, 0.5)),
    "log": (lambda z: z * math.log1p(z), lambda z: -cp.entr(1 + z) - cp.log1p(z)),
    "pole": (lambda z: z / (2 - z), lambda z: 2 * cp.inv_pos(2 - z) - 1),
}


def made(function, seed=1, unit=1, kind=nx.MultiDiGraph, **options):
    graph = kind()
    for tail, head, cost, room in random_arcs(seed, 8, 24, (1, 3, math.inf), (1, 2, 5, 0.7)):
        graph.add_edge(tail, head, cost=cost, capacity=room * unit)
    if "streams" not in options:
        options |= {"source": 0, "sinks": [3, 5, 7]}
    return mcast_cli.from_networkx(graph, cost_function=function, **options)


@pytest.mark.parametrize(
    ("options", "engine"),
    [
        ({}, "auto"),
        ({}, "cuts"),
        ({"rate": 1.5}, "smooth"),
        ({"utility": "log:30"}, "auto"),
        ({"utility": "power:9,1"}, "auto"),
        ({"utility": "log:30"}, "smooth"),
        ({"protect": "link"}, "auto"),
        ({"protect": "link", "utility": "log:30"}, "auto"),
        ({"streams": STREAMS}, "auto"),
        ({"max_utilisation": 0.4}, "auto"),
        ({"duplex": "half"}, "auto"),
        ({"rate": "max", "capacity": 2}, "auto"),
    ],
)
def test_a_square_by_hand_is_power_2(options, engine):
    plain = engine == "auto" and options.keys() <= {"streams", "max_utilisation"}
    methods = ["unicast", "pim", "spt", "packing", "coded"] + ["steiner"] * (not options)
    own, built_in = (
        mcast_cli.solve(
            made(function, kind=nx.MultiGraph, **options), methods if plain else None, engine=engine
        )
        for function in (lambda z: z**2, "power:2")
    )
    assert own["coded"].status == ("feasible" if engine == "smooth" else "optimal")
    for method, row in built_in.methods.items():
        assert own[method].status == row.status
        assert own[method].value == pytest.approx(row.value)
        assert own[method].details.get("smoothed") == pytest.approx(row.details.get("smoothed"))


@pytest.mark.parametrize("options", [{}, {"utility": "log:30"}])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_optima_agree_with_cvxpy(name, options):
    function, term = FUNCTIONS[name]
    result = mcast_cli.solve(problem := made(function, len(name), **options))
    assert {row.status for m, row in result.methods.items() if m != "spt"} == {"optimal"}
    for method in ("unicast", "coded"):
        expected = reference_value(problem, method, own_term=term)
        assert result[method].value == pytest.approx(expected, rel=2e-6, abs=1e-6)


@pytest.mark.parametrize("rate", [1e-3, 1e9])
@pytest.mark.parametrize("name", ["kink", "log", "pole"])
def test_units_do_not_matter(name, rate):
    function, term = FUNCTIONS[name]
    row = mcast_cli.solve(made(lambda z: function(z / rate), unit=rate, rate=rate))["coded"]
    assert row.status == "optimal"
    assert row.cost == pytest.approx(reference_value(made(function), own_term=term), rel=2e-6)


@pytest.mark.parametrize("rate", [1e-3, 1, 1e9])
def test_the_butterfly_has_its_closed_form(rate):
    """The best tree's arcs cost 7 in all, at the whole rate."""
    function = FUNCTIONS["log"][0]
    options = {"cost_function": function, "rate": rate, "capacity": "none"}
    result = mcast_cli.solve(mcast_cli.load(SAMPLES / "delay.yaml", **options))
    assert result["steiner"].cost == pytest.approx(7 * function(rate))
    assert result["coded"].status == result["packing"].status == "optimal"


def one_arc(function, **options):
    graph = nx.DiGraph([("s", "t", {"cost": 1})])
    return mcast_cli.from_networkx(graph, source="s", sinks="t", cost_function=function, **options)


@pytest.mark.parametrize(("weight", "rate"), [(0.5, 0), (1.5, 0.5), (4, 1), (9, 2)])
def test_an_elastic_rate_stops_before_at_or_after_a_kink(weight, rate):
    result = mcast_cli.solve(one_arc(lambda z: max(z, 3 * z - 2), utility=f"log:{weight}"))
    for method, row in result.methods.items():
        assert row.status == ("feasible" if method == "spt" else "optimal")
        assert row.net == pytest.approx(weight * math.log1p(rate) - max(rate, 3 * rate - 2))


@pytest.mark.parametrize("distortion", [0.5, 1, 2])
def test_the_checker_trusts_no_slope(distortion, monkeypatch):
    """At any potentials, and however wrong the slopes, no bound passes the optimum."""
    fixed = one_arc(lambda z: max(z, 3 * z - 2))
    elastic = one_arc(lambda z: max(z, 3 * z - 2), utility="log:4")
    slope, load_at = SlopeTable.slope, SlopeTable.load_at
    monkeypatch.setattr(SlopeTable, "slope", lambda table, z: slope(table, z * distortion))
    monkeypatch.setattr(SlopeTable, "load_at", lambda table, p: load_at(table, p) / distortion)
    proofs = [Potentials(np.array([[0, p]]), np.array([1])) for p in np.arange(0.5, 5, 0.5)]
    assert 1 - 1e-9 <= max(proven_bound(fixed, "coded", proof) for proof in proofs) <= 1
    net = 4 * math.log(2) - 1
    best = min(proven_bound(elastic, "coded", proof) for proof in proofs)
    assert net <= best <= (net + 1e-9 if distortion == 1 else math.inf)


def test_a_plan_within_a_flat_start_is_free():
    problem = made(lambda z: max(0, z - 0.47), 23, kind=nx.MultiGraph, streams=STREAMS)
    for method, row in mcast_cli.solve(problem, ["unicast", "coded"]).methods.items():
        assert (method, row.status, row.cost) == (method, "optimal", 0)


def test_a_straight_end_bounds_a_linear_utility():
    """Each unit beyond the kink costs exactly what it is worth."""
    result = mcast_cli.solve(one_arc(lambda z: max(z, 3 * z - 2), utility="power:3,1"))
    for method in ("unicast", "packing", "coded"):
        assert (result[method].status, result[method].net) == ("optimal", pytest.approx(2))


def test_trees_go_on_to_a_kink_though_no_arc_alone_costs_the_utility():
    """Each of two paths takes 5 at a price of 2, and then costs 6."""
    graph = nx.DiGraph(["sa", "at", "sb", "bt"])
    options = {"source": "s", "sinks": "t", "utility": "power:4,1"}
    problem = mcast_cli.from_networkx(graph, cost_function=lambda z: max(z, 3 * z - 10), **options)
    row = mcast_cli.solve(problem, "packing")["packing"]
    assert (row.status, row.net) == ("optimal", pytest.approx(20))


def test_the_smooth_engine_refuses_kinks():
    with pytest.raises(mcast_cli.InputError, match="python:lambda has corners"):
        mcast_cli.solve(made(FUNCTIONS["kink"][0]), engine="smooth")


@pytest.mark.parametrize("power", [1, 2])
def test_a_plan_that_just_fits_into_a_free_start_is_proven_to_cost_nothing(power):
    problem = mcast_cli.load(
        SAMPLES / "figure-1.yaml", cost_function=lambda z: max(0, z - 1) ** power
    )
    row = mcast_cli.solve(problem, "coded")["coded"]
    assert (row.status, row.cost) == ("optimal", 0)
