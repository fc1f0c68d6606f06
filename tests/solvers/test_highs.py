import highspy
import numpy as np
import pytest

import mcast_cli
from mcast_cli.model.budget import Budget
from mcast_cli.model.errors import SolverError
from mcast_cli.solvers.highs import LinearProgram, Sparse
from tests.support import CASES
from tests.workflows.support import python


def covering_program():
    program = LinearProgram()
    program.add_columns(np.array([2.0, 3.0]), 0.0, 1.0)
    program.add_rows(Sparse.of_ones([np.array([0, 1])]), 1.5, np.inf)
    return program


def test_values_and_duals():
    program = covering_program()
    assert program.solve(Budget()) == "solved"
    solution = program.solution()
    assert (solution.objective, *solution.values, *solution.duals) == (3.5, 1, 0.5, 3)


def test_a_row_that_highs_would_drop_is_an_error():
    row = Sparse(np.array([0, 1]), np.array([0]), np.array([1e16]))
    with pytest.raises(SolverError, match="add rows"):
        covering_program().add_rows(row, 1.0, np.inf)


def test_a_cancelled_budget_stops_it():
    budget = Budget()
    budget.cancel.set()
    assert covering_program().solve(budget) == "stopped"


@pytest.mark.parametrize("name", ["skutella", "convex-paper-delay", "protect-three-paths"])
def test_where_highs_gives_up_the_rows_still_hold(name, monkeypatch):
    problem = mcast_cli.load(CASES / f"{name}.yaml")
    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kUnknown
    )
    result = mcast_cli.solve(problem, engine="cuts", time_limit=1)
    assert (result["coded"].bound or 0) <= problem.expect["coded"] * (1 + 1e-6)
    assert result["coded"].cost >= problem.expect["coded"] * (1 - 1e-6)


AFTER_MORE_THREADS = """
import highspy, mcast_cli
own = highspy.Highs()
own.silent(), own.setOptionValue("threads", 2), own.addVar(0, 1), own.run()
problem = mcast_cli.load("sample_networks/splitting.yaml")
print([mcast_cli.solve(problem, engine=engine)["coded"].cost for engine in ("lp", "cuts")])
"""


def test_the_caller_may_have_used_highs_with_more_threads():
    done = python(AFTER_MORE_THREADS)
    assert (done.stdout, done.stderr) == ("[42.0, 42.0]\n", "")


# The budget is asked from within a callback, and that is when Ctrl-C arrives.
INTERRUPTED = """
import signal, sys, mcast_cli
from mcast_cli.model.budget import Budget
from mcast_cli.solvers import highs, pulp_edge
highs._WATCHED_ENTRIES = pulp_edge._WATCHED_VARIABLES = 0
signal.signal(signal.SIGINT, signal.default_int_handler)
def spent(budget):
    if sys._getframe(1).f_code.co_name in ("<lambda>", "interrupt"):
        signal.raise_signal(signal.SIGINT)
    return False
problem = mcast_cli.load("sample_networks/germany50.graphml", random_sinks=4, protect={protect!r})
calm, Budget.spent = Budget.spent, property(spent)
try:
    mcast_cli.solve(problem, "coded", engine={engine!r})
except KeyboardInterrupt:
    Budget.spent = calm
    print(mcast_cli.solve(problem, "coded", engine={engine!r})["coded"].status)
print(signal.getsignal(signal.SIGINT).__name__)
"""


@pytest.mark.parametrize(("engine", "protect"), [("lp", None), ("cuts", "link")])
def test_ctrl_c_during_highs_reaches_the_caller(engine, protect):
    done = python(INTERRUPTED.format(engine=engine, protect=protect))
    assert (done.stdout, done.stderr) == ("optimal\ndefault_int_handler\n", "")
