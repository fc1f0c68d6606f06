import networkx as nx
import pytest

import mcast_cli
from tests.support import SAMPLES


def test_every_public_name_exists():
    assert all(getattr(mcast_cli, name).__doc__ for name in mcast_cli.__all__)
    assert not hasattr(mcast_cli, "Controls")


def test_from_networkx_to_a_result():
    graph = nx.cycle_graph(6)
    result = mcast_cli.solve(mcast_cli.from_networkx(graph, source=0, sinks=[2, 3], rate="2k"))
    assert (result["unicast"].cost, result["coded"].cost) == (10_000, 6_000)
    ends = [(arc.tail, arc.head) for arc in result["steiner"].arcs]
    assert ends == [("0", "1"), ("1", "2"), ("2", "3")]


def test_bad_arguments_are_input_errors():
    problem = mcast_cli.load(SAMPLES / "figure-1.yaml")
    with pytest.raises(mcast_cli.InputError, match='Did you mean "steiner"'):
        mcast_cli.solve(problem, "stiener")
    with pytest.raises(mcast_cli.InputError, match="gap"):
        mcast_cli.solve(problem, gap=float("nan"))


@pytest.mark.parametrize("options", [{"iterations": 5}, {"norm": 4, "engine": "subgradient"}])
def test_an_option_of_another_engine_is_refused(options):
    with pytest.raises(mcast_cli.InputError, match="needs --engine"):
        mcast_cli.solve(mcast_cli.load(SAMPLES / "figure-1.yaml"), **options)


def test_message_passing_implies_its_engine():
    problem = mcast_cli.load(SAMPLES / "figure-1.yaml")
    row = mcast_cli.solve(problem, "coded", message_passing=True)["coded"]
    assert (row.engine, row.details["messages"] > 0) == ("subgradient", True)
