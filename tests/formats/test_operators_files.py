"""REPETITA, mesh maps, containerlab and Rocketfuel's router maps."""

import pytest

from mcast_cli import solve, to_networkx
from tests.formats.samples import (
    CCH,
    CONTAINERLAB,
    MESHVIEWER,
    NETJSON,
    REPETITA,
    WRITERS,
    arcs_of,
    costs_of,
    meaning_of,
    notices_of,
    read,
    refusal,
)


def test_repetita():
    topology = read(REPETITA)
    assert arcs_of(topology) == [
        ("Oslo", "Rome", 10, 4e7),
        ("Rome", "Oslo", 20, 4e7),
        ("Rome", "Bern", 5, 1e6),
    ]
    assert topology.origin.columns.values("latency")[2] == "552 µs"
    assert "mean ms" in notices_of(topology)
    assert read(REPETITA, cost="latency").network.cost.tolist() == [1913, 1913, 552]


def test_a_link_that_both_ends_list_is_one_with_the_figures_of_each():
    topology = read(NETJSON, source="c", sinks="a")
    assert costs_of(NETJSON) == [("a", "b", 2), ("b", "a", 3), ("b", "c", 1), ("c", "b", 1)]
    assert topology.network.link.tolist() == [0, 0, 1, 1]
    assert read(NETJSON, cost="loss").network.cost.tolist() == [0.1, 0.4, 0, 0]
    assert "for 1 link, so their loss is 0" in notices_of(topology)
    assert {row.cost for row in solve(topology.problem()).methods.values()} == {4}
    assert costs_of(NETJSON, directed=True) == [("a", "b", 2), ("b", "a", 3), ("b", "c", 1)]


def test_the_way_back_survives_conversion():
    topology = read(NETJSON, source="c", sinks="a")
    assert to_networkx(topology.problem())["b"]["a"][1] == {"link": 0, "cost": 3}
    for write in WRITERS.values():
        assert meaning_of(read(write(topology))) == meaning_of(topology)
        assert read(write(topology), cost="loss").network.cost.tolist() == [0.1, 0.4, 0, 0]


def test_the_way_back_in_a_network_file():
    text = "links: [{from: a, to: b, capacity: 1G, back.capacity: 50M}, [b, c, 2]]"
    assert read(text).network.capacity.tolist()[:2] == [1e9, 5e7]


def test_meshviewer_keeps_a_tunnel_beside_a_radio():
    topology = read(MESHVIEWER, cost="loss")
    assert (topology.network.nodes, topology.network.geographic) == (("roof", "cafe"), True)
    assert topology.network.cost.tolist() == [0.1, 0.5, 0, 0]
    assert 'the nodes\' "is_online"' in notices_of(topology)


def test_a_collection_with_one_graph():
    text = f'{{"type": "NetworkCollection", "collection": [{NETJSON}]}}'
    assert costs_of(text) == costs_of(NETJSON)


def test_containerlab():
    topology = read(CONTAINERLAB)
    assert (topology.network.nodes, topology.network.name) == (("leaf", "spine", "spare"), "lab")
    assert costs_of(CONTAINERLAB)[::2] == [("leaf", "spine", 4), ("spine", "leaf", 5)]
    assert "Left out 2 links" in notices_of(topology)


def test_rocketfuel_routers():
    assert costs_of(CCH)[::2] == [("1", "2", 1), ("1", "3", 1)]
    assert read(CCH, source="r2.example.net").source == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (REPETITA.replace("EDGES 3", "EDGES 4"), "net:7: EDGES counts 4 rows, but 3 follow"),
        (REPETITA.replace("EDGES 3", "EDGES 2"), "net:11: EDGES counts fewer"),
        (REPETITA.replace("NODES 3", "NODES 4"), "count of NODES"),
        (REPETITA.replace("1 2 5", "1 3 5"), 'net:11: an edge names the node "3"'),
        (NETJSON.replace('"c"}', '"c", "local_addresses": ["a2"]}'), 'both "a" and "c"'),
        (CONTAINERLAB.replace('"spine:e1"', '"spin:e1"'), 'net:8: an edge names the node "spin"'),
        (CONTAINERLAB.replace(', "spine:e1"', ""), "net:8: a link needs two ends"),
        (CCH + "and so on", "net:4: cannot read"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(text, cause):
    assert cause in refusal(text)
