"""The checker must reject each kind of false claim, and for the right reason."""

from dataclasses import replace

import numpy as np
import pytest

import mcast_cli
from mcast_cli.model.outcome import Outcome
from mcast_cli.model.plan import Cut, Plan, Potentials, Route
from mcast_cli.verify.bounds import proven_bound
from mcast_cli.verify.claims import check_outcome
from mcast_cli.verify.rejection import Rejection
from tests.support import SAMPLES, make_problem, random_problem

FIGURE_1 = mcast_cli.load(SAMPLES / "figure-1.yaml")
BUTTERFLY = mcast_cli.load(SAMPLES / "butterfly.yaml")
# The arcs are s→2, s→3, 2→t1, 3→t2, 2→4, 3→4, 4→5, 5→t1, 5→t2.
CODED = [1, 1, 1, 1, 1, 1, 1, 1, 1]
PATHS = [2, 2, 2, 2, 0, 0, 0, 0, 0]
TREE = [2, 0, 2, 0, 2, 0, 2, 0, 2]


def claim(load, rate=2.0, routes=(), **claims):
    load = np.array(load, dtype=float)
    claims.setdefault("cost", float(FIGURE_1.network.cost @ load))
    return Outcome(plan=Plan(rate, load, routes), **claims)


def tree(rate, load):
    return Route(rate, np.flatnonzero(load))


@pytest.mark.parametrize(
    ("method", "outcome", "complaint"),
    [
        ("coded", claim([1, 1, 1, 1, 1, 1, 0.999, 1, 1]), "sink t1 receives 1.999"),
        ("coded", claim([1, 1, 1, 1, 0, 1, 1, 1, 1]), "sink t2 receives 1,"),
        ("coded", claim(CODED, cost=12.99), "costs 13"),
        ("coded", claim(CODED, rate=1.0), "rate is 1"),
        ("coded", claim(CODED, bound=13.1), "beats the bound"),
        ("coded", claim([*PATHS[:-1], -1]), "carries -1"),
        ("coded", claim([*PATHS[:-1], np.nan]), "carries nan"),
        ("unicast", claim(TREE), "node 2 keeps -2"),
        ("steiner", claim(CODED), "whole stream"),
        ("steiner", claim([2, 2, 2, 0, 2, 2, 2, 0, 2]), "gets the stream twice"),
        ("steiner", claim([2, 0, 2, 0, 2, 0, 2, 0, 0]), "does not reach sink t2"),
        ("spt", claim([2, 2, 2, 2, 2, 0, 0, 0, 0]), "lead to no sink"),
        ("packing", claim(CODED), "trees carry 0"),
        ("packing", claim(PATHS, routes=(tree(2, TREE),)), "routes add up"),
        ("packing", claim(np.multiply(CODED, 2), routes=(tree(2, CODED),)), "not a tree"),
    ],
)
def test_false_plans(method, outcome, complaint):
    with pytest.raises(Rejection, match=complaint):
        check_outcome(FIGURE_1, method, outcome)


@pytest.mark.parametrize("shown", [1.0, 0.5, np.nan])
def test_flows_that_come_with_a_plan_are_not_trusted(shown):
    starved = claim([1, 1, 1, 1, 0, 0, 1, 1, 1])
    plan = replace(starved.plan, flows=np.full((2, 9), shown))
    with pytest.raises(Rejection, match="sink t1 receives 1,"):
        check_outcome(FIGURE_1, "coded", replace(starved, plan=plan))


def test_a_plan_may_not_overfill_an_arc():
    check_outcome(FIGURE_1, "steiner", claim(TREE))
    with pytest.raises(Rejection, match="outside 0 to 1"):
        check_outcome(BUTTERFLY, "steiner", claim(TREE))


def test_a_loop_that_the_source_does_not_feed_is_no_tree():
    problem = make_problem([("s", "a", 1), ("a", "t", 1), ("t", "a", 1)], "s", ["t"])
    outcome = Outcome(plan=Plan(1, np.array([0.0, 1, 1])), cost=2)
    for method in ("steiner", "coded", "unicast"):
        with pytest.raises(Rejection):
            check_outcome(problem, method, outcome)


def test_a_cut_proves_only_what_it_shows():
    behind = Outcome(infeasible="no room", certificate=Cut(np.arange(1, 7)))
    check_outcome(BUTTERFLY, "unicast", behind)
    check_outcome(BUTTERFLY, "steiner", behind)
    with pytest.raises(Rejection, match="has room for 2"):
        check_outcome(BUTTERFLY, "coded", behind)
    with pytest.raises(Rejection, match="does not part"):
        check_outcome(BUTTERFLY, "steiner", replace(behind, certificate=Cut(np.arange(7))))


def test_a_bound_needs_the_multipliers_that_prove_it():
    proof = mcast_cli.solve(FIGURE_1)["coded"].certificate
    check_outcome(FIGURE_1, "coded", claim(TREE, bound=13, certificate=proof))
    with pytest.raises(Rejection, match="prove a bound of 13"):
        check_outcome(FIGURE_1, "coded", claim(TREE, bound=14, certificate=proof))


def test_no_multipliers_prove_more_than_the_optimum():
    draw = np.random.default_rng(1)
    for seed in range(30):
        problem = random_problem(seed, capacities=(0.5, 1, 1, np.inf))
        row = mcast_cli.solve(problem, "coded")["coded"]
        for _ in range(10 * (row.status == "optimal")):
            values = np.array(list(row.certificate.values))
            values += draw.normal(0, 0.05, values.shape)
            relay = draw.exponential(0.02, 22) * (problem.network.tail != problem.source)
            proof = Potentials(values * 1.1, row.certificate.sinks, relay=relay)
            assert proven_bound(problem, "coded", proof) <= row.cost + 1e-9
