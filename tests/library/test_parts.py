"""Flows, trees and duals, through the public attributes, on every case and engine."""

import dataclasses
import pickle
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import mcast_cli
from mcast_cli.methods.registry import ENGINES, supported_methods
from mcast_cli.model.features import features_of
from mcast_cli.model.utilities import LogUtility
from tests.support import CASES, SAMPLES, make_problem, random_problem
from tests.workflows.support import run

FILES = [f for part in ("", "streams", "routes", "radio") for f in (CASES / part).glob("*.yaml")]
PROBLEMS = {file.stem: mcast_cli.load(file) for file in sorted(FILES)}
RUNS = [
    (name, engine)
    for name, problem in PROBLEMS.items()
    for engine in ENGINES
    if supported_methods(engine, features_of(problem))
    and (engine == "auto" or problem.size < 3000)
    and (problem.is_linear or problem.size < 1000)
]


def parts_of(problem, row):
    streams = problem.at(row.plan.rate).each_stream
    return zip(streams, row.streams or [row], strict=True)


def by_id(network, values):
    return np.append(values[network.is_plain], [values[own.arc] for own in network.broadcasts])


def sent_by(network, part):
    sent = np.zeros(network.size.arcs + network.size.broadcasts)
    sent[[arc.id for arc in part.arcs]] = [arc.rate for arc in part.arcs]
    sent[[network.size.arcs + own.id for own in part.broadcasts]] = [
        own.rate for own in part.broadcasts
    ]
    return sent


def needed_for(network, arc):
    """What must be sent, at the least, so that the arc's rate arrives."""
    if arc.id < network.size.arcs:
        return arc.rate / network.arriving[arc.id]
    own = network.broadcasts[arc.id - network.size.arcs]
    return arc.rate / network.arriving[own.ears[own.receivers == network.nodes.index(arc.head)][0]]


def assert_flows(stream, part, copies):
    network, sent = stream.network, sent_by(stream.network, part)
    assert tuple(part.flows) == stream.sink_names
    together = np.zeros(len(sent))
    for sink, arcs in part.flows.items():
        gain = Counter({sink: -stream.rate})
        for arc in arcs:
            gain.update({arc.head: arc.rate})
            gain.update({arc.tail: -arc.rate})
            assert 0 < needed_for(network, arc) <= sent[arc.id] + 1e-6 * stream.rate
            together[arc.id] += needed_for(network, arc)
        left = [x for node, x in gain.items() if node not in stream.source_names]
        assert left == pytest.approx([0] * len(left), abs=1e-6 * stream.rate)
    if not copies and not stream.protect:
        assert together == pytest.approx(sent, abs=1e-6 * stream.rate)


def assert_trees(stream, part):
    network, total = stream.network, 0 * sent_by(stream.network, part)
    for tree in part.trees:
        graph = nx.MultiDiGraph([(arc.tail, arc.head) for arc in tree.arcs])
        graph.add_edges_from(((), source) for source in stream.source_names)
        assert nx.is_arborescence(graph) and set(stream.sink_names) <= set(graph)
        own = 0 * total
        for arc in tree.arcs:
            own[arc.id] = max(own[arc.id], needed_for(network, arc))
        total += own
    assert total == pytest.approx(sent_by(network, part), abs=1e-6 * stream.rate)
    copies = 2 if part.trees[0].colour else 1
    assert sum(tree.rate for tree in part.trees) == pytest.approx(copies * stream.rate, rel=1e-6)


def alone(stream, sink, price):
    """What the sink pays by itself at these prices, with no capacity in its way."""
    network = stream.network
    if not network.is_radio and not stream.protect:
        graph = nx.MultiDiGraph()
        graph.add_weighted_edges_from(zip(network.tail, network.head, price, strict=True))
        starts = set(stream.sources) & set(graph)
        return stream.rate * nx.multi_source_dijkstra(graph, starts, sink)[0]
    cost = np.zeros(network.arc_count)
    cost[~network.is_hub(network.tail)] = price
    capacity = np.where(network.capacity > 0, np.inf, 0)
    network = replace(network, cost=cost, capacity=capacity, shared=(), convex_arcs={})
    single = replace(stream, network=network, sinks=(sink,), max_latency=None, utility=None)
    return mcast_cli.solve(single, "coded")["coded"].cost


def assert_duals(problem, row):
    """Strong duality, with the dual function worked out from the public figures alone."""
    network, dual = problem.network, row.capacity_duals
    cost, capacity = by_id(network, network.cost), by_id(network, network.capacity)
    assert (dual >= 0).all() and not dual[capacity == np.inf].any()
    paid = 0.0
    for stream, part in parts_of(problem, row):
        prices = [cost + dual] * len(stream.sinks)
        if row.method == "coded":
            prices = list(part.multipliers.values())
            assert np.min(prices) >= 0
            assert np.sum(prices, axis=0) == pytest.approx(cost + dual, rel=1e-9, abs=0)
        if row.method == "coded" or not network.has_lossy_broadcast:
            paid += sum(map(alone, [stream] * len(prices), stream.sinks, prices))
        else:
            return
    earned = dual[dual > 0] @ capacity[dual > 0]
    for shared in network.shared:
        earned -= dual[shared.arcs].min() * shared.capacity
    assert row.bound * (1 - 1e-6) <= paid - earned <= row.cost * (1 + 1e-6)


@pytest.mark.parametrize(("name", "engine"), RUNS)
def test_flows_trees_and_duals(name, engine):
    problem = PROBLEMS[name]
    methods = {solver.method for solver in ENGINES[engine].solvers} or "all"
    for method, row in mcast_cli.solve(problem, methods, engine=engine).methods.items():
        if not row.arcs and not row.broadcasts:
            assert not any(row.flows.values()) and not row.trees
            continue
        for stream, part in parts_of(problem, row):
            assert_flows(stream, part, method != "unicast")
            if method in ("unicast", "coded") or (method == "steiner" and stream.protect):
                assert part.trees == ()
            else:
                assert_trees(stream, part)
        if method != "coded" and (method != "unicast" or problem.is_protected):
            assert row.multipliers is row.capacity_duals is None
        elif problem.is_linear and (row.certificate or not problem.limits_latency):
            assert_duals(problem, row)


@pytest.mark.parametrize("protect", [None, "link", "node"])
@pytest.mark.parametrize("seed", range(8))
def test_duals_on_random_networks(seed, protect):
    problem = random_problem(seed, arcs=45, rate=2, capacities=(0, 0.7, 1, 2, 2, 5, np.inf))
    problem = replace(problem, protect=protect)
    if seed % 2:
        loss = np.random.default_rng(seed).choice([0, 0.1, 0.4], problem.network.arc_count)
        problem = replace(problem, network=replace(problem.network, loss=loss))
    for engine in ("auto", "cuts"):
        row = mcast_cli.solve(problem, "coded", engine=engine)["coded"]
        if row.status != "infeasible":
            assert_duals(problem, row)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_free_plan_has_duals_too(engine):
    problem = make_problem([("s", "a", 0, 1), ("a", "t", 0), ("s", "t", 5)], "s", ["a", "t"])
    assert_duals(problem, mcast_cli.solve(problem, "coded", engine=engine)["coded"])


def test_under_convex_costs_the_multipliers_add_up_to_the_marginal_cost():
    problem = mcast_cli.load(SAMPLES / "figure-1.yaml", cost_function="power:2")
    problem.network.capacity[0] = 0.8
    row = mcast_cli.solve(problem, "coded")["coded"]
    total, dual = sum(row.multipliers.values()), row.capacity_duals
    for arc in row.arcs:
        marginal = 2 * problem.network.cost[arc.id] * arc.rate
        assert total[arc.id] == pytest.approx(marginal + dual[arc.id], rel=5e-3)
        assert dual[arc.id] < 1e-2 or arc.id == 0
    assert dual.any()


@pytest.mark.parametrize("method", ["coded", "unicast"])
@pytest.mark.parametrize(("capacity", "dual"), [(2, 3), (5, 0), (np.inf, 0)])
def test_the_capacity_that_stops_an_elastic_rate_has_the_marginal_net_as_its_dual(
    method, capacity, dual
):
    """18 ln(1 + R) − 3 R has the slope 3 at R = 2, and peaks at 5."""
    arcs = [("s", "a", 1, capacity), ("a", "t", 2)]
    problem = make_problem(arcs, "s", ["t"], np.inf, utility=LogUtility(18))
    row = mcast_cli.solve(problem, method)[method]
    assert row.capacity_duals == pytest.approx([dual, 0], abs=1e-2)


@pytest.mark.parametrize("engine", ["auto", "lp", "subgradient", "smooth"])
def test_prices_are_differences_between_optima(engine):
    """Two full arcs in series have duals that add up to 8, yet widening one alone gains nothing."""
    arcs = [("s", "a", 1, 1), ("a", "t", 1, 1), ("s", "t", 4, 1), ("s", "t", 10)]
    row = mcast_cli.solve(make_problem(arcs, "s", ["t"], 4), "coded", engine=engine)["coded"]
    assert [(p.id, p.tail, p.head, p.saving, p.gain) for p in row.prices] == [
        (2, "s", "t", 6, None),
        (0, "s", "a", 0, None),
        (1, "a", "t", 0, None),
    ]
    if ENGINES[engine].is_exact:
        assert row.capacity_duals @ np.array([[1, 1, 0, 0], [0, 0, 1, 0]]).T == pytest.approx(
            [8, 6]
        )


def test_tables_take_the_flags_of_solve_and_name_any_other_keyword():
    result = mcast_cli.solve(mcast_cli.load(file := SAMPLES / "splitting.yaml"))
    printed = run("solve", file, "--prices", "--flows", "--format", "markdown").stdout
    assert result.to_markdown(prices=True, flows=True, arcs=False) == printed
    assert "coded" in result and "pim" not in result
    with pytest.raises(mcast_cli.InputError, match=r'"flow"\. Did you mean "flows"'):
        result.to_latex(flow=True)


def test_a_row_without_a_plan_or_a_tree_has_no_prices():
    result = mcast_cli.solve(mcast_cli.load(SAMPLES / "butterfly.yaml"))
    assert result["unicast"].prices is result["steiner"].prices is None
    assert result["unicast"].flows == {}


def test_results_are_plain_data_that_can_be_pickled():
    rule = mcast_cli.StepRule(lambda seen: 1 / seen.iteration)
    problem = mcast_cli.load(SAMPLES / "figure-1.yaml")
    result = mcast_cli.solve(problem, engine="subgradient", rule=rule)
    before = dict(result["coded"].multipliers)
    again = pickle.loads(pickle.dumps(result))
    assert isinstance(again, mcast_cli.Result)
    assert isinstance(again["coded"], mcast_cli.MethodResult)
    assert again["coded"].flows == result["coded"].flows
    assert again["coded"].multipliers["t1"].tolist() == before["t1"].tolist()
    assert again["coded"].trace[3].dual == result["coded"].trace[3].dual
    assert dataclasses.asdict(again["steiner"])["cost"] == 14
