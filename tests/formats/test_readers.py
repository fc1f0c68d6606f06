import json
import math

import networkx as nx
import pytest

from mcast_cli import solve
from mcast_cli.formats.loading import load_problem
from mcast_cli.formats.options import ReadOptions
from mcast_cli.model.errors import InputError
from tests.formats.samples import (
    CSV,
    GML,
    GRAPHML,
    JSON,
    ROCKETFUEL,
    SNDLIB,
    SNDLIB_XML,
    STP,
    YAML,
    arcs_of,
    costs_of,
    group_of,
    meaning_of,
    notices_of,
    read,
    refusal,
)
from tests.support import CASES


def test_graphml_key_defaults_apply():
    result = solve(load_problem(CASES / "key-defaults.graphml"), ["unicast", "steiner", "coded"])
    assert [row.cost for row in result.methods.values()] == pytest.approx([20, 14, 14])


def test_gml_with_repeated_labels():
    path = CASES / "repeated-labels.gml"
    result = solve(load_problem(path, ReadOptions(source="Hub", sinks="1,2", rate=2)))
    costs = {method: row.cost for method, row in result.methods.items() if row.cost}
    assert costs == pytest.approx({"packing": 0.004, "coded": 0.004})
    with pytest.raises(InputError, match='ids "1" and "2"'):
        load_problem(path, ReadOptions(source="Hub", sinks="Pop"))


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.MultiGraph])
@pytest.mark.parametrize(
    "write",
    [
        lambda graph: "\n".join(nx.generate_graphml(graph)),
        lambda graph: "\n".join(nx.generate_gml(graph)),
        lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    ],
    ids=["graphml", "gml", "json"],
)
def test_what_networkx_writes(kind, write):
    edges = [('a "b"', "é & <c>", 1e-3), ('a "b"', "é & <c>", 2), ("é & <c>", "[d]", 1e20)]
    graph = kind()
    graph.add_weighted_edges_from(edges)
    back = [] if graph.is_directed() else [(head, tail, cost) for tail, head, cost in edges]
    assert sorted(costs_of(write(graph))) == sorted(edges + back)


def test_graphml_as_drawing_tools_write_it():
    topology = read("""
    <g:graphml><g:graph edgedefault="directed">
      <edge id="e" source="a" target="a::b" weight="0x1.8p+1"/>
      <edge id="e" source="a" target="a::b" directed="false"><data key="w"> 4 </data></edge>
      <node id="a"><data key="y"><y:ShapeNode><y:Geometry x="0" y="10" width="2" height="2"/>
        <y:NodeLabel>Group<y:LabelModel/></y:NodeLabel></y:ShapeNode></data>
        <graph><node id="a::b"><data key="n"><![CDATA[B]]></data></node></graph></node>
    </g:graph><key id="w" for="all" attr.name="Weight"/><key id="n" attr.name="name"/></g:graphml>
    """)
    assert [arc[:3] for arc in arcs_of(topology)] == [
        ("Group", "B", 3),
        ("Group", "B", 4),
        ("B", "Group", 4),
    ]
    assert topology.network.positions[0].tolist() == [1, -11]


def test_a_source_that_is_a_web_address_is_no_node():
    text = 'graph [ Source "http://example.org" node [ id 0 ] node [ id 1 ] ]'
    assert read(text).source is None
    assert "Add --source NAME" in refusal(text)


def test_an_id_goes_before_a_label_and_says_so():
    text = 'graph [ node [ id 0 label "1" ] node [ id 1 label "2" ] edge [ source 0 target 1 ] ]'
    topology = read(text, source="1", sinks="0")
    assert group_of(topology) == ("2", ["1"])
    assert 'The node with the label "1" has the id "0"' in notices_of(topology)


def test_shown_names_never_clash():
    text = 'graph [ node [ id 0 label "1" ] node [ id 1 ] node [ id 2 label "0" ] ]'
    assert read(text).network.nodes == ("0", "1", "2")


def test_json_with_tuples_and_with_places():
    grid = json.dumps(nx.node_link_data(nx.grid_2d_graph(1, 2), edges="edges"))
    assert read(grid).network.nodes == ("(0, 0)", "(0, 1)")
    d3 = '{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0}]}'
    assert costs_of(d3, directed=True) == [("b", "a", 1)]


def test_stp():
    topology = read(STP)
    assert costs_of(STP) == [("1", "2", 5), ("2", "1", 5), ("2", "3", 7), ("3", "2", 7)]
    assert (group_of(topology), topology.network.name, topology.notices) == (
        ("3", ["1"]),
        "tiny",
        (),
    )
    assert group_of(read(STP, source="2")) == ("2", ["3", "1"])
    rooted = (
        STP.lower().partition("\n")[2].replace("t 3", "root 1\nt 3").replace("e 1 2 5", "a 1 2 5 9")
    )
    assert group_of(read(rooted)) == ("1", ["3"])
    assert costs_of(rooted) == [("1", "2", 5), ("2", "3", 7), ("3", "2", 7)]


def test_stp_with_one_terminal_has_no_sinks():
    problem = read(STP.replace("Terminals 2\nT 3", "Terminals 1")).problem()
    assert problem.sinks == () and "no sinks" in problem.notices[0]


def test_rocketfuel_names_hold_commas():
    topology = read(ROCKETFUEL, source="Oslo,+Norway1", sinks="Rome,+Italy3,Rome,+Italy2")
    assert (topology.origin.format, topology.network.cost.tolist()) == (
        "rocketfuel",
        [2.5, 3, 1, 1],
    )
    assert group_of(topology)[1] == ["Rome,+Italy3", "Rome,+Italy2"]


@pytest.mark.parametrize(
    "text",
    [
        "a,b,2\nb,c,3",
        "a, b, 2\nb, c, 3",
        "a;b;2,0\nb;c;3,0",
        "a b 2\nb  c\t3",
        "# Edges from here to there\na b 2\nb c 3",
        "# FromNodeId\tToNodeId\tWeight\na\tb\t2\nb\tc\t3",
        "source target cost\na b 2\nb c 3",
        "a b {'weight': 2}\nb c {'name': 'x y', 'weight': 3}",
        "Node A,Node B,Cost\na,b,2\nb,c,3",
        "von,nach,cost\na,b,2\nb,c,3",
        "My network\nu,v,weight\na,b,2\nb,c,3",
    ],
)
def test_edge_lists(text):
    assert costs_of(text, directed=True) == [("a", "b", 2), ("b", "c", 3)]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a,b\nc,d", 2),
        ("x,source\nsource,sink\nsink,y", 3),
        ("node1,node2\nnode2,node3", 2),
        ("node1,node2\nx,y", 1),
        ("u,v\n1,2", 1),
        ("source,target\nsource,x\nx,target", 2),
        ("origin_city,destination_city\nx,y", 1),
    ],
)
def test_a_header_is_told_from_an_edge(text, edges):
    assert len(costs_of(text, directed=True)) == edges


def test_a_direction_is_assumed_aloud_and_can_be_chosen():
    assert len(costs_of("a,b\nb,c\nc,a")) == 6
    assert "--directed" in notices_of(read("a,b\nb,c\nc,a"))
    assert "directed" not in notices_of(read("a,b\nb,c\nc,a", directed=True))
    assert len(costs_of(CSV, directed=False)) == 6


def test_sndlib_reads_zero_as_not_given():
    topology = read(SNDLIB)
    assert meaning_of(topology) == meaning_of(read(SNDLIB_XML))
    assert arcs_of(topology)[::2] == [("a", "b", 10, math.inf), ("b", "c", 5, 20)]
    assert "module_unit_cost" in notices_of(topology)
    assert read(SNDLIB, capacity="module_capacity").network.capacity.tolist() == [40, 40, 20, 20]


def test_kilometres_are_great_circles():
    nodes = "nodes: {a: {lon: 0, lat: 0}, b: {lon: 0, lat: 90}, c: {lon: 180, lat: 0}}\n"
    costs = read(nodes + "arcs: [[a, b], [a, c]]", cost="km").network.cost
    assert costs.tolist() == pytest.approx([math.pi / 2 * 6371.0088, math.pi * 6371.0088])
    text = nodes + "arcs: [[a, b], [a, d]]"
    assert "1 of 2 edges, such as the arc a → d" in refusal(text, cost="km")
    assert read(text, cost="km", default_cost=9).network.cost[1] == 9


def test_a_missing_attribute_is_counted_and_names_its_flag():
    text = "from,to,weight,Speed\na,b,1,\nb,c,,\nc,d,NA,4"
    message = refusal(text)
    assert message.startswith("net:3: ")
    assert all(part in message for part in ("2 of 3", "link b – c", "--default-cost"))
    assert "--default-capacity" in refusal(text, cost="hops", capacity="speed")
    assert 'Did you mean "Speed"?' in refusal(text, cost="sped")
    topology = read(text, default_cost=0, capacity="speed", default_capacity="inf", directed=True)
    assert [arc[2:] for arc in arcs_of(topology)] == [(1, math.inf), (0, math.inf), (0, 4)]


def test_units_in_a_header_or_a_column_of_their_own():
    text = "from,to,Capacity (Gbps),Speed,SpeedUnits\na,b,2.5,155,M\nb,c,10,1,G"
    assert read(text, directed=True).network.capacity.tolist() == [2.5e9, 1e10]
    assert read("from,to,capacity_mbps\na,b,40").network.capacity[0] == 4e7
    assert read(text, directed=True, capacity="Speed").network.capacity.tolist() == [155e6, 1e9]


def test_risks_in_other_formats():
    risks = read('from,to,Risk\na,b,"x, y"\nb,c,y\nc,d,').network.risks
    assert {name: arcs.tolist() for name, arcs in risks.items()} == {"x": [0, 1], "y": [0, 1, 2, 3]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GRAPHML.replace('target="1"', 'target="9"'), 'net:11: an edge names the node "9"'),
        (GRAPHML.replace('<node id="2"', '<node id="1"'), 'net:10: the node "1" is declared twice'),
        (GRAPHML.replace("</graph>", "<hyperedge/></graph>"), "net:14: mcast does not model"),
        (GRAPHML.replace('<data key="c">15', '<data key="a">15'), "net:11: arc Berlin → Köln"),
        (GRAPHML.replace(">Berlin</data><data", ">Bern</data><data"), "net:7: the source"),
        (GRAPHML[:600], "cut short"),
        (GML.replace("cost 7", "cost 7 cost 8"), "net:9: arc Berlin → New York"),
        (GML.replace('"Berlin" ]', "Ost Berlin ]"), "net:4: not valid GML"),
        (GML[:-3], "net:2: not valid GML"),
        (JSON.replace('"cost": 7', '"cost": 7, "cost": 8'), '"cost" appears twice'),
        (JSON[:-3], "net:6: not valid JSON"),
        (STP.replace("E 2 3 7\n", ""), "net:8: the file declares 2 edges but lists 1"),
        (STP.replace("E 2 3", "E 2 4"), "net:10: there is no node 4"),
        (STP.replace("T 1", "TP 1 30"), "net:15: this problem has prizes"),
        (SNDLIB.partition("  L2")[0], "net:7: LINKS is never closed"),
        ("from,to,cost\na,b,3 ms\nb,c,2 s", "mixes the units"),
        ("My list\na b 5\nb c 7", "net:1: only this row"),
        ("Backbone\n" + GRAPHML, "title"),
        ("Backbone\n" + YAML, "title"),
        ("1 Oslo\n2 Rome\n#\n1 2", "Trivial Graph Format"),
        ("graph LR\n a --> b", "Mermaid"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ("<network><nodes/><links/></network>", "<network> XML"),
        (b"\xd0\xcf\x11\xe0", "old .xls workbook"),
        (b"PK\x03\x04mimetypeapplication/vnd.oasis.opendocument.spreadsheet", "OpenDocument"),
        ("%PDF-1.7\n1 0 obj", "PDF"),
        ("*Vertices 2\n*Edges\n1 2", "Pajek"),
        ("%%MatrixMarket matrix coordinate\n2 2 1\n1 2 1", "Matrix Market"),
        ("<gexf/>", "GEXF"),
        ("Dear all,\nhere is the network that you asked for.", "cannot tell"),
        ("# nothing\n", "empty"),
        (b"PK\x03\x04", "zip archive"),
        (b"\x1f\x8b\x08\x00", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    ],
    ids=lambda value: repr(value[-20:]),
)
def test_refusals(text, cause):
    assert cause in refusal(text)


def test_the_input_format_overrides_detection():
    text = "a,1 b,2\nb,2 c,3"
    assert read(text, input_format="edgelist").network.nodes == ("a,1", "b,2", "c,3")
    assert "GML needs" in refusal(CSV, input_format="gml")


def test_messages_and_notices_cannot_restyle_a_terminal():
    text = "from,to\n\x1b[31ma,b"
    assert "\\x1b[31ma" in refusal(text, source="nowhere")
    assert "\\x1b[31ma" in notices_of(read(text, source="b", random_sinks=1))


def test_nodes_without_coordinates_are_placed_among_their_neighbours():
    text = "nodes: {a: {lon: 179, lat: 0}, d: {lon: -178, lat: 0}}\n"
    text += "arcs: [[a, b], [b, c], [c, d], [d, leaf]]"
    assert "--place-nodes" in refusal(text, cost="km")
    topology = read(text, cost="km", place_nodes=True)
    assert topology.network.cost.tolist() == pytest.approx([111.2, 111.2, 111.2, 0], abs=0.1)
    assert "Placed 3 of 5 nodes" in notices_of(topology)
    apart = refusal(text.replace("[d, leaf]", "[x, y]"), cost="km", place_nodes=True)
    assert "1 of 4 edges" in apart and "--place-nodes" not in apart
    assert "only --cost km" in refusal(text, place_nodes=True)


def test_unused_attributes_share_one_notice():
    text = "from,to,Link Status,enabled,Latency (ms),packet_loss,colour,rtt\na,b,up,1,2,0,red,"
    assert read(text, cost="latency", directed=True).notices == (
        'Did not use "Link Status", "enabled" and "packet_loss": every edge counts as working, '
        "with only its cost and capacity.",
    )


def test_the_fourth_number_of_an_arc_is_ignored_aloud():
    assert "Ignored the fourth number" in notices_of(read(STP.replace("E 1 2 5", "A 1 2 5 9")))
