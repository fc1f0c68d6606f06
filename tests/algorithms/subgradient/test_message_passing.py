import numpy as np
import pytest

from mcast_cli import api
from mcast_cli.algorithms.subgradient.arcs import Constants
from mcast_cli.algorithms.subgradient.epsilon_relaxation import Accuracy
from mcast_cli.algorithms.subgradient.message_passing import Node, Simulation
from mcast_cli.methods.subgradient.rules import scheme_for
from mcast_cli.model.budget import Budget
from mcast_cli.model.settings import Settings
from mcast_cli.reformulate.scaling import ScaledProblem
from tests.support import CASES


def run(problem, **options):
    return api.solve(problem, "coded", engine="subgradient", **options)["coded"]


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("paper-figure", 13), ("paper-figure-unit-capacity", 13), ("tight-janos-us", 296690)],
)
def test_reaches_the_same_gap_as_the_array_form(name, optimum):
    row = run(api.load(CASES / f"{name}.yaml"), message_passing=True)
    assert 0.99 * row.cost <= row.bound <= optimum <= row.cost
    assert row.details["iterations"] < row.details["rounds"] < row.details["messages"]


@pytest.mark.parametrize(("rule", "few_sinks"), [("fast", 32), ("fast", 0), ("paper", 32)])
def test_takes_the_array_forms_steps_where_no_paths_tie(rule, few_sinks, monkeypatch):
    monkeypatch.setattr("mcast_cli.methods.subgradient.rules._FEW_SINKS", few_sinks)
    problem = api.load(CASES / "paper-figure.yaml")
    problem.network.cost[:] += np.random.default_rng(0).random(9) / 10
    options = {"rule": rule, "iterations": 10, "step_scale": 0.05}
    simulated, direct = (run(problem, message_passing=m, **options).trace for m in (True, False))
    assert np.array(simulated) == pytest.approx(np.array(direct))


@pytest.mark.parametrize("by_paths", [False, True])
def test_every_message_travels_along_an_arc_and_is_counted(monkeypatch, by_paths):
    problem = api.load(CASES / "tight-janos-us.yaml", capacity="none" if by_paths else None)
    constants = Constants(scheme_for(Settings(), len(problem.sinks)), len(problem.sinks), 1.0)
    simulation = Simulation(ScaledProblem.apply(problem), constants, by_paths, Budget())
    index = {node: position for position, node in enumerate(simulation.nodes)}
    in_flight, journeys = {}, []
    empty_outbox, receive = Node.empty_outbox, Node.receive

    def watch_sending(node):
        messages = empty_outbox(node)
        in_flight.update({id(message): index[node] for message in messages})
        return messages

    def watch_receiving(node, message):
        journeys.append((message.arc, {in_flight.pop(id(message)), index[node]}))
        assert all(type(value) is float for value in message.values.values())
        receive(node, message)

    monkeypatch.setattr(Node, "empty_outbox", watch_sending)
    monkeypatch.setattr(Node, "receive", watch_receiving)
    for _ in range(2):
        simulation.iterate(Accuracy(0.1), np.inf)
    network = problem.network
    assert len(journeys) == simulation.counts()["messages"] > 1000
    assert not in_flight
    assert all(ends == {network.tail[arc], network.head[arc]} for arc, ends in journeys)


def test_a_node_holds_its_own_arcs_and_shares_no_state():
    problem = api.load(CASES / "tight-janos-us.yaml")
    network = problem.network
    constants = Constants(scheme_for(Settings(), len(problem.sinks)), len(problem.sinks), 1.0)
    simulation = Simulation(ScaledProblem.apply(problem), constants, False, Budget())
    simulation.iterate(Accuracy(0.1), np.inf)
    owner = {}
    for index, node in enumerate(simulation.nodes):
        own_arcs = np.flatnonzero((network.tail == index) | (network.head == index))
        assert sorted(node._ports) == own_arcs.tolist()
        for part in changeable_parts(node):
            assert owner.setdefault(id(part), index) == index


def changeable_parts(thing):
    """Every list, dictionary and array that can be reached from the thing."""
    if isinstance(thing, np.ndarray):
        yield thing if thing.base is None else thing.base
    elif isinstance(thing, list | dict):
        yield thing
        for part in thing.values() if isinstance(thing, dict) else thing:
            yield from changeable_parts(part)
    elif hasattr(thing, "__dict__"):
        yield from changeable_parts(vars(thing))
