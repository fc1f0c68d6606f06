"""The rerouted flow and its separators against a fresh maximum flow for each sink and failure."""

import math

import networkx as nx
import numpy as np
import pytest

from mcast_cli.algorithms.survivable import loads, rerouting
from mcast_cli.algorithms.survivable.scenarios import (
    Scenarios,
    failing_cuts,
    needed_arcs,
    surviving_greedy,
)
from mcast_cli.model.budget import Budget
from mcast_cli.model.failures import failures_of
from tests.references.protection import (
    KINDS,
    brute_force,
    failure_sets,
    protected,
    random_protected,
    solved,
)


def delivered(problem, load, sink, closed=()):
    network, graph = problem.network, nx.DiGraph()
    graph.add_nodes_from(range(network.node_count))
    for arc in np.setdiff1d(np.flatnonzero(load), closed):
        ends = network.tail[arc], network.head[arc]
        graph.add_edge(*ends, capacity=load[arc] + graph.edges.get(ends, {}).get("capacity", 0))
    return nx.maximum_flow_value(graph, problem.source, sink, flow_func=nx.flow.edmonds_karp)


def surviving_rate(problem, load):
    return min(
        delivered(problem, load, sink, failure.arcs)
        for sink in problem.sinks
        for failure in failure_sets(problem)
        if failure.node != sink
    )


def barely_enough(seed, kind):
    """A problem, and loads of very different sizes of which rate 1 just survives."""
    problem = random_protected(3 * seed, kind, nodes=9, extra=16)
    load = 10 ** np.random.default_rng(seed).uniform(-3, 0, problem.network.arc_count)
    return problem, load / surviving_rate(problem, load)


@pytest.mark.parametrize("work", [1, 10**6])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_a_load_survives_exactly_if_every_maximum_flow_does(seed, kind, work, monkeypatch):
    monkeypatch.setattr(rerouting, "_WORK_PER_CALL", work)
    problem, load = barely_enough(seed, kind)
    scenarios = Scenarios.of(problem)
    assert surviving_rate(problem, load * needed_arcs(scenarios, load)) > 1 - 1e-8
    assert needed_arcs(scenarios, load * (1 - 1e-8)) is None


@pytest.mark.parametrize("has_plan", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_cuts_are_short_and_part_their_sinks_under_their_failures(seed, kind, has_plan):
    problem, enough = barely_enough(seed, kind)
    scenarios, failures, plan = (
        Scenarios.of(problem),
        failures_of(problem),
        [None, enough][has_plan],
    )
    assert not len(failing_cuts(scenarios, enough, Budget(), plan).sinks)
    for share in (0, 0.2, 0.999):
        cuts = failing_cuts(scenarios, share * enough, Budget(), plan)
        assert len(cuts.sinks)
        for arcs, owner in zip(np.split(cuts.arcs, cuts.start[1:-1]), cuts.sinks, strict=True):
            number, sink = divmod(owner, problem.network.node_count)
            closed = np.append(arcs, failures[number - 1].arcs if number else [])
            assert share * enough[arcs].sum() < 1
            assert delivered(problem, np.ones(len(enough)), sink, closed) == 0


@pytest.mark.parametrize("kind", KINDS)
def test_compiled_and_interpreted_cuts_are_the_same(kind, monkeypatch):
    (problem, load), found = barely_enough(0, kind), []
    for form in (rerouting._reroute.interpreted, rerouting._reroute.compiled):
        monkeypatch.setattr(rerouting, "_reroute", form)
        found.append(failing_cuts(Scenarios.of(problem), load / 9, Budget(), load))
    np.testing.assert_equal(*found)


@pytest.mark.parametrize("lack", [0, 1e-10, 1.5e-9, 1e-7])
def test_the_greedy_plan_tells_even_a_slight_lack(lack):
    links = [("s", "t", 1, 1), ("s", "t", 2, 1 - lack)]
    network = (problem := protected(links, "s", ["t"])).network
    greedy = surviving_greedy(Scenarios.of(problem), network.cost, network.capacity)
    assert greedy.share == pytest.approx(1 - lack, abs=1e-14)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_the_tree_is_optimal_with_ruin_and_recreate_at_every_step(seed, kind, monkeypatch):
    monkeypatch.setattr(loads, "_ITERATIONS_A_ROUND", 0)
    problem = random_protected(seed, kind)
    due, row = brute_force(problem, "steiner"), solved(problem, "steiner")
    assert (row.status, row.cost) == (
        ("infeasible", None) if due == math.inf else ("optimal", pytest.approx(due))
    )
