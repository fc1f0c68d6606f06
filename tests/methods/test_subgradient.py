import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import networks
from mcast_cli import api
from mcast_cli.algorithms.subgradient import dual_decomposition
from mcast_cli.graph import jit
from mcast_cli.methods.subgradient import rules
from mcast_cli.model.errors import InputError
from mcast_cli.verify.bounds import proven_bound
from tests.support import BENCH, CASES, DATA, make_problem, needs_data, random_problem

LINEAR_CASES = [
    path
    for path in sorted(CASES.glob("*.*"))
    if not path.name.startswith(("convex", "elastic", "protect", "repeated-labels"))
]
FIGURE_1 = CASES / "paper-figure.yaml"


def run(problem, **options):
    return api.solve(problem, "coded", engine="subgradient", **options)["coded"]


def assert_brackets_the_lp(problem, row, gap=0.01):
    exact = api.solve(problem, "coded", engine="lp")["coded"]
    if exact.status == "infeasible":
        assert (row.status, row.reason) == ("infeasible", exact.reason)
        return
    assert row.gap <= gap
    assert (row.status == "optimal") == (row.gap <= 1e-6)
    assert [line.iteration for line in row.trace] == [*range(1, row.details["iterations"] + 1)]
    for line in row.trace:
        assert line.bound * (1 - 1e-8) <= exact.cost <= line.cost * (1 + 1e-8)
    assert row.trace[-1][1:3] == pytest.approx((row.cost, row.bound))
    assert proven_bound(problem, "coded", row.certificate) == pytest.approx(row.bound)


@pytest.mark.parametrize("subproblem", ["auto", "relaxation"])
@pytest.mark.parametrize("path", LINEAR_CASES, ids=lambda path: path.stem)
def test_every_iteration_brackets_the_optimum_of_a_case(path, subproblem):
    jit.use_compiled()
    problem = api.load(path)
    assert_brackets_the_lp(problem, run(problem, subproblem=subproblem))


@pytest.mark.parametrize("message_passing", [False, True])
@pytest.mark.parametrize("capacities", [(0, np.inf, np.inf), (0.1, 0.7, 0.5, 1, np.inf)])
@pytest.mark.parametrize("seed", range(4, 14))
def test_random_networks(seed, capacities, message_passing):
    problem = random_problem(seed, arcs=30, capacities=capacities)
    assert_brackets_the_lp(problem, run(problem, message_passing=message_passing))


@pytest.mark.parametrize("iterations", range(1, 9))
def test_a_checked_plan_and_bound_exist_after_any_iteration(iterations):
    row = run(api.load(CASES / "tight-janos-us.yaml"), iterations=iterations)
    assert (row.status, row.details["iterations"]) == ("feasible", iterations)
    assert 0 < row.bound < 296690 < row.cost


@pytest.mark.parametrize("gap", [0.01, 0.002])
def test_the_papers_rule_converges_on_figure_1(gap):
    problem = api.load(FIGURE_1)
    row = run(problem, rule="paper", gap=gap)
    assert_brackets_the_lp(problem, row, gap)
    assert [line.step for line in row.trace[:3]] == pytest.approx([1, 2**-0.8, 3**-0.8])


def test_the_papers_average_weighs_all_flows_alike():
    load = run(api.load(FIGURE_1), rule="paper").plan.load / 2
    assert any(np.allclose(load * n, np.round(load * n)) for n in range(2, 400))


def test_the_step_follows_its_options():
    row = run(api.load(FIGURE_1), rule="paper", step_scale=0.3, step_exponent=1, iterations=3)
    assert [line.step for line in row.trace] == pytest.approx([0.3, 0.15, 0.1])


@pytest.mark.parametrize("scale", [1e-300, 1e308])
def test_an_absurd_step_still_gives_a_valid_result(scale):
    row = run(api.load(FIGURE_1), step_scale=scale, iterations=20, subproblem="relaxation")
    assert row.bound <= 13 <= row.cost


@pytest.mark.parametrize("rule", ["fast", "paper"])
def test_units_do_not_matter(rule):
    problem = api.load(CASES / "tight-janos-us.yaml")
    network = problem.network
    network = replace(network, cost=network.cost / 2**40, capacity=network.capacity * 2**30)
    other = replace(problem, network=network, rate=problem.rate * 2**30)
    traces = [run(each, rule=rule, iterations=10).trace for each in (problem, other)]
    assert [line.gap for line in traces[0]] == [line.gap for line in traces[1]]


@pytest.mark.parametrize("message_passing", [False, True])
@pytest.mark.parametrize(
    "arcs",
    [
        [("s", "t", 0, 0.5), ("s", "t", 0, 0.5)],
        [("s", "t", 1, 0.5), ("s", "t", 2, 0.5 - 3e-10)],
        [("s", "t", 1, 0.5), ("s", "t", 2, 0.5 - 1e-8)],
        [("s", "t", 1, 1 - 3e-10)],
        [("s", "t", 1, 0.5), ("s", "a", 1, 0.5), ("a", "t", 1), ("s", "t", 1e15), ("b", "s", 1)],
        [("s", "t", 1e-6, 0.5), ("s", "a", 1e9, 0.6), ("a", "t", 1)],
        [("t", "s", 1)],
        [("s", "t", 1, 0)],
        [],
    ],
)
def test_awkward_figures(arcs, message_passing):
    problem = make_problem(arcs, "s", ["t"])
    assert_brackets_the_lp(problem, run(problem, message_passing=message_passing, iterations=200))


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 6, 7, 8, 9])
def test_nothing_circles_back_to_the_source_on_free_arcs(seed):
    problem = random_problem(seed, arcs=40, capacities=(0.5, 1), costs=(0, 0, 1, 3))
    load = run(problem, iterations=3).plan.load
    assert not load[(problem.network.head == problem.source) & (problem.network.cost == 0)].any()


def test_paths_are_refused_where_a_capacity_binds():
    with pytest.raises(InputError, match=r"s → 2 has capacity 1\. Use --subproblem relaxation"):
        run(api.load(CASES / "paper-figure-unit-capacity.yaml"), subproblem="paths")


@pytest.mark.parametrize("message_passing", [False, True])
def test_a_cancel_keeps_the_best_so_far(message_passing):
    cancel = threading.Event()
    row = run(
        api.load(FIGURE_1),
        message_passing=message_passing,
        cancel=cancel,
        progress=lambda method, cost, bound: cost and cancel.set(),
    )
    assert (row.status, row.details["iterations"], row.cost) == ("feasible", 1, 16)


@pytest.mark.parametrize(("tight", "gap"), [(False, 0.02), (True, 0.08)])
def test_many_sinks_converge_sooner_than_with_an_equal_deal(tight, gap, tmp_path, monkeypatch):
    jit.use_compiled()
    problem = networks.as_problem(networks.grid(400, 40, tight), tmp_path)
    assert_brackets_the_lp(problem, row := run(problem, gap=gap), gap)
    monkeypatch.setattr(rules, "_FEW_SINKS", 40)
    assert run(problem, iterations=len(row.trace)).gap > gap


@pytest.mark.parametrize("few_sinks", [0, 32])
@pytest.mark.parametrize("capacities", [(np.inf,), (0.5, 1, 1)])
def test_threads_blocks_and_compiling_change_no_bit(monkeypatch, capacities, few_sinks):
    problem = random_problem(1, nodes=20, arcs=120, sinks=5, capacities=capacities)
    monkeypatch.setattr(rules, "_FEW_SINKS", few_sinks)
    with monkeypatch.context() as interpreting:
        interpreting.setattr(jit, "LOAD_SECONDS", np.inf)
        plain = run(problem, iterations=6)
    jit.use_compiled()
    monkeypatch.setattr(dual_decomposition, "_PARALLEL_ARCS", 0)
    monkeypatch.setattr(dual_decomposition, "_BLOCK_SIZE", 100)
    monkeypatch.setenv("MCAST_THREADS", "3")
    assert len(plain.trace) == 6
    assert run(problem, iterations=6).trace == plain.trace


def test_a_small_network_needs_no_lp_solver_and_no_compiler():
    code = (
        "import sys; from mcast_cli import api;"
        f"api.solve(api.load({str(FIGURE_1)!r}), 'coded', engine='subgradient');"
        "print({'highspy', 'pulp', 'scipy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@needs_data
def test_a_backbone_with_tight_capacities():
    jit.use_compiled()
    row = run(api.load(BENCH / "germany50-16-tight.yaml"))
    assert 0.99 * row.cost <= row.bound <= 87790 <= row.cost


@needs_data
@pytest.mark.parametrize("system", ["1221", "1239", "1755", "3257", "3967", "6461"])
def test_rocketfuel(system):
    jit.use_compiled()
    problem = api.load(DATA / "rocketfuel" / system / "weights.intra", random_sinks=8)
    assert run(problem, iterations=2000).gap <= 0.01
