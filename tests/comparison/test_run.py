"""Statuses, shared findings, cancelling, and what happens when a method lies."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import mcast_cli
from mcast_cli.comparison import run
from mcast_cli.comparison.rows import status_of
from mcast_cli.model.budget import CLOCK
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.plan import Plan
from mcast_cli.model.settings import Settings
from tests.support import CASES, SAMPLES, make_problem

FIGURE_1 = mcast_cli.load(SAMPLES / "figure-1.yaml")
NARROW = make_problem([("s", "t", 1, 0.5), ("s", "t", 2)], "s", ["t"])


def tamper(monkeypatch, victim, change):
    honest = run.solver_for

    def solver_for(method, task):
        solve = honest(method, task)
        return (lambda task: change(solve(task))) if method == victim else solve

    monkeypatch.setattr(run, "solver_for", solver_for)


def test_a_plan_that_fails_its_check_is_never_returned(monkeypatch):
    tamper(monkeypatch, "coded", lambda outcome: replace(outcome, cost=12.0, bound=12.0))
    with pytest.raises(mcast_cli.SolverError, match="costs 13, not 12"):
        mcast_cli.solve(FIGURE_1)


def test_a_search_that_finds_nothing_inherits_a_plan_and_a_bound(monkeypatch):
    tamper(monkeypatch, "steiner", lambda outcome: Outcome())
    row = mcast_cli.solve(FIGURE_1, ["spt", "steiner", "coded"])["steiner"]
    assert (row.status, row.cost, row.bound) == ("feasible", 16, pytest.approx(13))


@pytest.mark.parametrize(
    ("method", "cost", "status"),
    [
        ("steiner", 1500423, "feasible"),
        ("coded", 1500423, "optimal"),
        ("steiner", 1500422.5, "optimal"),
    ],
)
def test_a_whole_number_tree_is_proven_to_the_unit(method, cost, status):
    problem = make_problem([("s", "t", cost)], "s", ["t"])
    outcome = Outcome(plan=Plan(1, np.ones(1)), cost=cost, bound=1500422)
    assert status_of(problem, method, outcome) == status


def test_no_time_gives_plans_and_true_bounds_but_no_proof():
    rows = mcast_cli.solve(mcast_cli.load(CASES / "parity-15.yaml"), time_limit=1e-9).methods
    for method, optimum in [("steiner", 4), ("packing", 4), ("coded", 1.875)]:
        assert rows[method].status == "feasible"
        assert rows[method].bound <= optimum <= rows[method].cost


def test_cancelling_keeps_what_is_finished():
    cancel = threading.Event()

    def progress(method, value, bound):
        if method == "coded":
            cancel.set()

    result = mcast_cli.solve(FIGURE_1, progress=progress, cancel=cancel)
    assert result.interrupted
    assert (result["unicast"].status, result["unicast"].cost) == ("optimal", 16)
    assert result["coded"].status == result["steiner"].status == "feasible"


def test_a_forced_interrupt_in_the_checker_loses_no_plan(monkeypatch):
    cancel, honest = threading.Event(), run.checked

    def interrupted_once(*claim):
        if not cancel.is_set():
            cancel.set()
            raise KeyboardInterrupt
        return honest(*claim)

    monkeypatch.setattr(run, "checked", interrupted_once)
    assert mcast_cli.solve(FIGURE_1, "coded", cancel=cancel)["coded"].cost == 13


def test_each_search_leaves_time_for_the_later_ones(monkeypatch):
    shares = {}

    def solver_for(method, task):
        shares[method] = round(task.budget.remaining / 3e6, 2)
        return lambda task: Outcome()

    monkeypatch.setattr(run, "solver_for", solver_for)
    mcast_cli.solve(mcast_cli.load(SAMPLES / "splitting.yaml"), time_limit=3e6)
    assert (shares["coded"], shares["steiner"], shares["packing"]) == (0.33, 0.5, 1)


@pytest.mark.parametrize(
    ("options", "engine"),
    [
        ({"utility": "log:9"}, "lp"),
        ({"cost_function": "power:2"}, "subgradient"),
        ({"protect": "link"}, "smooth"),
    ],
)
def test_an_engine_refuses_what_it_cannot_do(options, engine):
    problem = mcast_cli.load(SAMPLES / "figure-1.yaml", **options)
    with pytest.raises(mcast_cli.InputError, match="Use --engine auto"):
        mcast_cli.solve(problem, engine=engine)


@pytest.mark.parametrize(("rate", "word"), [(1e9, "large"), (1e-9, "small")])
def test_costs_beyond_floating_point_are_refused(rate, word):
    problem = mcast_cli.load(SAMPLES / "figure-1.yaml", rate=rate, cost_function="power:40")
    with pytest.raises(mcast_cli.InputError, match=f"too {word}"):
        mcast_cli.solve(problem)


def scripted(monkeypatch, script):
    """Methods on a clock of their own: `script(method, task)` gives the seconds and the outcome."""
    now, turns = [0.0], []
    monkeypatch.setattr(CLOCK, "now", lambda: now[0])

    def solver_for(method, task):
        def solve(task):
            turns.append((method, round(task.budget.remaining)))
            seconds, outcome = script(method, task)
            now[0] += min(seconds, task.budget.remaining)
            return outcome

        return solve

    monkeypatch.setattr(run, "solver_for", solver_for)
    return turns


def test_a_method_that_was_cut_short_gets_what_the_others_leave(monkeypatch):
    honest = run.solver_for

    def script(method, task):
        if method == "coded" and task.budget.remaining < 35:
            return np.inf, Outcome()
        return 1, honest(method, task)(task)

    turns = scripted(monkeypatch, script)
    result = mcast_cli.solve(NARROW, time_limit=62)
    assert turns[2:] == [("coded", 20), ("steiner", 20), ("packing", 39), ("coded", 38)]
    assert result["coded"].status == "optimal"


def test_a_second_turn_keeps_the_better_plan_and_the_better_bound(monkeypatch):
    best = mcast_cli.solve(FIGURE_1)
    first = Outcome(plan=best["steiner"].plan, cost=14.0, bound=10.0)
    second = Outcome(plan=best["spt"].plan, cost=16.0, bound=12.0)

    def script(method, task):
        if method == "steiner":
            return 0, Outcome()
        return np.inf, second if "coded" in task.known else first

    scripted(monkeypatch, script)
    row = mcast_cli.solve(FIGURE_1, ["steiner", "coded"])["coded"]
    assert (row.status, row.cost, row.bound, round(row.seconds)) == ("feasible", 14, 12, 60)


def test_a_search_that_can_resume_does_not_start_anew(monkeypatch):
    proof = run.solver_for("coded", Task(FIGURE_1))(Task(FIGURE_1))
    paused = Outcome(bound=1.0, resume=lambda budget: proof)
    turns = scripted(
        monkeypatch, lambda m, task: (np.inf, paused) if m == "coded" else (0, Outcome())
    )
    assert mcast_cli.solve(FIGURE_1, ["steiner", "coded"])["coded"].status == "optimal"
    assert turns == [("coded", 30), ("steiner", 30)]


def test_rows_are_announced_as_they_are_done():
    rows = []
    run.compare(FIGURE_1, Settings(), run.Controls(finished=lambda *row: rows.append(row)))
    assert rows == [
        ("spt", "feasible", 16),
        ("unicast", "optimal", 16),
        ("coded", "optimal", pytest.approx(13)),
        ("steiner", "optimal", 14),
        ("packing", "optimal", 14),
    ]
