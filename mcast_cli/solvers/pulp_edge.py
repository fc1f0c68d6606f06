"""Solves a model through PuLP on HiGHS, in the one way that PuLP 3 and 4 have in common."""

import math
import operator
from typing import Any

import highspy
import numpy as np
import pulp

from mcast_cli.model.budget import Budget
from mcast_cli.model.errors import SolverError
from mcast_cli.model.linear_model import LinearModel
from mcast_cli.solvers.highs import ANY_POOL, GAVE_UP, OPTIONS, Solution
from mcast_cli.solvers.signals import exceptions_held

# A model that is feasible by a hair may seem infeasible.
_STOPPED = ("kTimeLimit", "kInterrupt", "kInfeasible", *GAVE_UP)

# Smaller models are solved long before anyone could notice that Ctrl-C is not heard.
_WATCHED_VARIABLES = 5_000

# Handing a model to HiGHS takes longer than writing it, and cannot be stopped.
_SHARE_FOR_WRITING = 0.3

# So many variables or rows are written between two looks at the clock.
_BETWEEN_LOOKS = 200

_COMPARISONS = {"<=": operator.le, "=": operator.eq, ">=": operator.ge}


def solve_model(linear: LinearModel, budget: Budget) -> Solution | None:
    """Solve a feasible model without binary variables. None if time ran out, or HiGHS stopped.

    PuLP's own status is ignored: it calls a timed-out point optimal.
    """
    model = pulp.LpProblem("multicast", pulp.LpMinimize)
    if (variables := _write(linear, model, budget.share(_SHARE_FOR_WRITING))) is None:
        return None
    highs = _run(model, budget, OPTIONS)
    if highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        highs = _run(model, budget, OPTIONS | ANY_POOL)
    status = highs.getModelStatus()
    if status.name in _STOPPED:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    values = np.array([variable.varValue for variable in variables])
    return Solution(highs.getObjectiveValue(), values, np.array(highs.getSolution().row_dual))


def _write(linear: LinearModel, model: Any, budget: Budget) -> list[Any] | None:
    variables = []
    for name, upper, _ in linear.variables():
        variables.append(model.add_variable(name, 0, upper if upper < math.inf else None))
        if len(variables) % _BETWEEN_LOOKS == 0 and budget.spent:
            return None
    costs = zip(linear.costs().tolist(), variables, strict=True)
    model.setObjective(pulp.lpSum(cost * variable for cost, variable in costs if cost))
    for place, (row, terms) in enumerate(zip(linear.rows(), linear.by_row(), strict=True)):
        # PuLP is slow to multiply, and most coefficients are 1 or -1.
        added = [variables[k] if a == 1 else a * variables[k] for k, a in terms if a != -1]
        total = pulp.lpSum(added)
        total -= pulp.lpSum([variables[k] for k, a in terms if a == -1])
        model.addConstraint(_COMPARISONS[row.sense](total, row.limit))
        if place % _BETWEEN_LOOKS == 0 and budget.spent:
            return None
    return variables


def _run(model: Any, budget: Budget, options: dict[str, Any]) -> Any:
    options = options | {"msg": False, "timeLimit": min(budget.remaining, 1e9)}
    if model.numVariables() <= _WATCHED_VARIABLES:
        model.solve(pulp.HiGHS(**options))
        return model.solverModel

    def interrupt(kind: Any, message: Any, out: Any, into: Any, user: Any) -> None:
        into.user_interrupt = bool(held) or budget.spent

    kinds = [highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt]
    with exceptions_held() as held:
        model.solve(
            pulp.HiGHS(callbackTuple=(interrupt, None), callbacksToActivate=kinds, **options)
        )
    return model.solverModel
