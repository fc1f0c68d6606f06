"""Lets the methods profit from one another when a limit ends a search early.

Since coded ≤ packing ≤ steiner ≤ spt, a plan serves every method to its left, and a bound every
method to its right. Without this, a table could show coding as dearer than a tree.
"""

from dataclasses import replace

import numpy as np

from mcast_cli.comparison.rows import check_together, checked
from mcast_cli.model.outcome import Outcome
from mcast_cli.model.plan import Route
from mcast_cli.model.problem import Problem
from mcast_cli.model.settings import Method
from mcast_cli.model.tolerances import OPTIMALITY
from mcast_cli.verify.claims import loss

_CHAIN: tuple[Method, ...] = ("coded", "packing", "steiner", "spt")

# These engines are run to see what they find themselves.
_SELF_RELIANT = ("subgradient", "smooth")


def share_findings(problem: Problem, outcomes: dict[Method, Outcome]) -> dict[Method, Outcome]:
    check_together(problem, outcomes)
    outcomes = dict(outcomes)
    chain = [method for method in _CHAIN if method in outcomes]
    for position, method in enumerate(chain):
        for narrower in chain[position + 1 :]:
            outcomes[method] = _with_plan(problem, method, outcomes[method], outcomes[narrower])
        for wider in chain[:position] if method != "spt" else ():
            outcomes[method] = _with_bound(problem, outcomes[method], outcomes[wider])
    return outcomes


def _with_plan(problem: Problem, method: Method, own: Outcome, other: Outcome) -> Outcome:
    if other.plan is None or own.unbounded or own.engine in _SELF_RELIANT:
        return own
    theirs = loss(problem, other)
    if own.plan is not None and loss(problem, own) <= theirs + OPTIMALITY * abs(theirs):
        return own
    plan = replace(other.plan, routes=())
    if method == "packing" and plan.rate > 0:
        plan = replace(plan, routes=(Route(plan.rate, np.flatnonzero(plan.load)),))
    return checked(problem, method, replace(own, plan=plan, cost=other.cost))


def _with_bound(problem: Problem, own: Outcome, other: Outcome) -> Outcome:
    if other.bound is None or own.infeasible or own.unbounded:
        return own
    sign = -1 if problem.utility else 1
    if own.bound is not None and sign * (other.bound - own.bound) <= OPTIMALITY * abs(own.bound):
        return own
    # Both are checked, and have been held against each other.
    return replace(own, bound=other.bound, certificate=other.certificate)
