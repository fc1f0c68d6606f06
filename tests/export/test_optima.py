"""Exported models, read back by other solvers, have the optima that mcast finds."""

import functools
import itertools
import math
import os
from dataclasses import replace

import numpy as np
import pytest

import mcast_cli
from mcast_cli.model.cost_functions import FortzThorup
from tests.export.readers import FORMATS, by_glpk, by_highs, exported, needs_glpk, shown
from tests.references import line_ups, radio, routes
from tests.support import CASES, make_problem

METHODS = ("unicast", "steiner", "coded", "red-blue")
FOLDERS = ("", "streams", "routes", "radio")
PROBLEMS = {
    file.stem: mcast_cli.load(file)
    for folder in FOLDERS
    for file in sorted((CASES / folder).glob("*.yaml"))
}

# The solvers take from a second to far longer on these. MCAST_SLOW_MODELS=1 includes them.
SLOW = {
    "steiner": "protect-janos-us protect-polska fading-20 power-30 latency-germany50 nobel-eu-12 "
    "red-blue-germany50 red-blue-polska red-blue-small parity-15",
    "coded": "protect-janos-us protect-polska nobel-eu-12",
    "unicast": "nobel-eu-12",
    "red-blue": "red-blue-germany50",
}

# Their numbers are within the solvers' tolerances. HiGHS can scale them by a power of 2.
BADLY_SCALED = {
    "price-per-bit": {"user_objective_scale": 27},
    "tiny-capacities": {"user_bound_scale": 27},
}


def has_model(problem, method):
    if problem.utility or (method == "red-blue" and not problem.is_protected):
        return False
    split = [
        stream
        for stream in problem.each_stream
        if method == "coded" or (method == "unicast" and not stream.protect)
    ]
    return all(stream.is_linear and not stream.limits_latency for stream in split)


RUNS = [
    (name, method)
    for name, problem in PROBLEMS.items()
    for method in METHODS
    if method in problem.expect
    and has_model(problem, method)
    and (name not in SLOW[method].split() or "MCAST_SLOW_MODELS" in os.environ)
]


def expected(name, method):
    """`test_every_engine.py` holds mcast to the same values."""
    value = PROBLEMS[name].expect[method]
    return math.inf if value == "infeasible" else pytest.approx(value, rel=1e-6)


def by_mcast(problem, method):
    row = mcast_cli.solve(problem, method)[method]
    assert row.status in ("optimal", "infeasible")
    return math.inf if row.status == "infeasible" else row.value


@pytest.fixture
def agrees(tmp_path):
    def check(problem, method, value, form="mps"):
        path = exported(problem, method, tmp_path / f"model.{form}")
        assert shown(path, by_highs(path)) == pytest.approx(value, rel=1e-6, abs=1e-9), method

    return check


@pytest.mark.parametrize(("name", "method"), RUNS)
def test_the_cases_by_highs(name, method, tmp_path):
    options = BADLY_SCALED.get(name, {}) if method != "steiner" else {}
    for form in FORMATS:
        path = exported(PROBLEMS[name], method, tmp_path / f"model.{form}")
        assert shown(path, by_highs(path, **options)) == expected(name, method)


@needs_glpk
@pytest.mark.parametrize(("name", "method"), RUNS)
def test_the_cases_by_glpk(name, method, tmp_path):
    options = ["--exact"] * (name in BADLY_SCALED and method != "steiner")
    for form in FORMATS:
        path = exported(PROBLEMS[name], method, tmp_path / f"model.{form}")
        assert shown(path, by_glpk(path, *options)) == expected(name, method)


@pytest.mark.parametrize("seed", range(12))
def test_protection_and_latency_against_lists_of_all_paths(seed, agrees):
    kinds = (None, *routes.KINDS)
    kinds = kinds if seed % 4 == 3 else [kinds[seed // 2 % 6]]
    problem = routes.random_routes(seed, 1 + (seed % 4 == 3), kinds, 0.5, seed % 5 == 0)
    for own in (problem, problem.at(math.inf))[: 1 + (seed % 3 == 0)]:
        for method in filter(functools.partial(has_model, own), METHODS):
            agrees(own, method, routes.reference(own, method), FORMATS[seed % 2])


@pytest.mark.parametrize("seed", range(12))
def test_radio_against_models_of_the_stated_broadcasts(seed, agrees):
    stated = radio.random_radio(seed, nodes=5, streams=1 + (seed % 3 == 0))
    problem, form = stated.problem(), FORMATS[seed // 2 % 2]
    agrees(problem, "steiner", radio.best_trees(stated), form)
    for method in ("unicast", "coded"):
        agrees(problem, method, radio.optimum(stated, method), form)
        if seed % 2:
            rate = radio.optimum(stated, method, seeks_rate=True) * problem.rate
            agrees(problem.at(math.inf), method, rate, form)


@pytest.mark.parametrize("seed", range(4))
def test_fortz_thorup_against_every_choice_of_trees(seed, agrees):
    problem = line_ups.random_line_up(seed, streams=2, nodes=5)
    network = replace(problem.network, capacity=problem.network.capacity.clip(max=12))
    network = replace(network, convex_arcs={FortzThorup(): np.arange(1, network.arc_count)})
    problem = replace(problem, network=(network := network.limited_to((1, 0.8)[seed % 2])))
    each = (
        [s.rate * np.bincount(tree, minlength=network.arc_count) for tree in line_ups.trees(s)]
        for s in problem.each_stream
    )
    loads = (load for load in map(sum, itertools.product(*each)) if all(load <= network.capacity))
    agrees(problem, "steiner", min(map(network.total_cost, loads), default=math.inf))


@pytest.mark.parametrize(
    ("methods", "options"),
    [
        ("unicast coded steiner", {"cost_function": "fortz-thorup"}),
        ("unicast coded", {"cost_function": "fortz-thorup", "max_utilisation": "30%", "rate": 1}),
        ("steiner", {"cost_function": "delay"}),
        ("steiner", {"cost_function": "delay", "rate": 10}),
        ("steiner", {"cost_function": "power:2"}),
        ("unicast coded", {"cost_function": "power:2", "rate": "max"}),
        ("unicast coded steiner", {"capacity": "10G", "rate": "4G", "max_utilisation": "70%"}),
        ("unicast coded steiner", {"capacity": "10G", "rate": "max", "duplex": "half"}),
        ("unicast red-blue", {"loss": 0.2, "protect": "node", "rate": 2}),
        ("coded", {"loss": 0.2, "protect": "link", "duplex": "half"}),
        ("unicast coded steiner", {"broadcast": True, "cost_function": "fortz-thorup"}),
    ],
)
def test_options_against_mcast(methods, options, agrees):
    problem = mcast_cli.load(CASES / "protect-polska.yaml", protect="none")
    given = {"capacity": 10, "rate": 6, "protect": "none", "sinks": problem.sink_names[:2]}
    problem = mcast_cli.load(problem.file, **given | options)
    for method in methods.split():
        agrees(problem, method, by_mcast(problem, method))


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("solve", [by_highs, pytest.param(by_glpk, marks=needs_glpk)])
def test_models_with_next_to_nothing_in_them(form, solve, tmp_path):
    for arcs, sinks, cost in [
        ([], [], 0),
        ([], ["t"], math.inf),
        ([("s", "t", 0)], [], 0),
        ([("s", "t", 0)], ["t"], 0),
        ([("s", "t", 1, 0)], ["t"], math.inf),
    ]:
        for method in ("coded", "steiner"):
            problem = make_problem(arcs, "s", sinks)
            assert solve(exported(problem, method, tmp_path / f"model.{form}")) == cost
