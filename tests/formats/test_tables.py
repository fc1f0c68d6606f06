"""Which columns, rows and tables are the links, however the file is saved."""

import csv
import io

import networkx as nx
import numpy as np
import pytest

from tests.formats.samples import TABLES, costs_of, notices_of, read, refusal, workbook
from tests.support import CASES

LINKS = [("r1", "r2", 2), ("r2", "r1", 2), ("r2", "r3", 3), ("r3", "r2", 3)]
ARCS = LINKS[::2]
CABLES = "r1,e0,r2,e0,2\nr2,e1,r3,e0,3"
EDGES = "r1,r2,2\nr2,r3,3"
LAYOUTS = {
    "a-b": (f"device_a,port_a,device_b,port_b,cost\n{CABLES}", LINKS),
    "a-z": (f"A End,A Port,Z End,Z Port,Cost\n{CABLES}", LINKS),
    "1-2": (f"switch1,port1,switch2,port2,cost\n{CABLES}", LINKS),
    "joined": (f"DeviceA,InterfaceA,DeviceB,InterfaceB,Cost\n{CABLES}", LINKS),
    "unknown-things": (f"gw_a,port_a,gw_b,port_b,cost\n{CABLES}", LINKS),
    "neighbours": (f"Device,Local Port,Neighbor,Neighbor Port,Cost\n{CABLES}", LINKS),
    "from-both-ends": (
        f"local_host,local_intf,remote_host,remote_intf,cost\n{CABLES}\nr2,e0,r1,e0,2",
        LINKS,
    ),
    "ports-first": ("src_port,dst_port,src_host,dst_host,cost\n1,1,r1,r2,2\n2,1,r2,r3,3", LINKS),
    "netbox": (
        "side_a_type,side_a_name,side_a_device,side_b_type,side_b_name,side_b_device,cost\n"
        "port,e0,r1,port,e0,r2,2\nport,e1,r2,port,e0,r3,3",
        LINKS,
    ),
    "sites": ("Site A,Device A,Site B,Device B,Cost\nx,r1,x,r2,2\nx,r2,y,r3,3", LINKS),
    "device-and-port": ("from,to,cost\nr1:e0,r2:e0,2\nr2:e1,r3:e0,3", LINKS),
    "demands-first": (f"Demands\nfrom,to,cost\nr1,r3,9\nLinks\nfrom,to,cost\n{EDGES}", LINKS),
    "untitled": (f"from,to,demand\nr1,r3,9\na,z,cost\n{EDGES}\nid,x,y\nr1,0,0", LINKS),
    "unknown-nodes": (f"from,to,cost\n{EDGES}\n\nOrt,Länge,Breite\nr1,13,52", LINKS),
    "sections": (f"NODES\nr1,4,5\nr2,6,7\nLINKS\n{EDGES}", LINKS),
    "french": ("Source,Cible,Type,Weight\nr1,r2,Orienté,2\nr2,r3,Orienté,3", ARCS),
    "snap": (f"# Directed graph: x.txt\n# FromNodeId,ToNodeId,Weight\n{EDGES}", ARCS),
    "snap-both-ways": (f"# Undirected graph: x.txt\n{EDGES}\nr2,r1,2\nr3,r2,3", LINKS),
    "konect": ("% asym posweighted\n% 2 3 3\nr1,r2,2,1262304000\nr2,r3,3,1262304001", ARCS),
    "counts": (f"3,2\n{EDGES}", LINKS),
}


def written(rows, end="\n", **dialect):
    stream = io.StringIO()
    csv.writer(stream, lineterminator=end, **dialect).writerows(rows)
    return stream.getvalue()


WAYS = {
    "commas": written,
    "semicolons": lambda rows: written(rows, "\r\n", delimiter=";"),
    "tabs-in-utf-16": lambda rows: written(rows, delimiter="\t").encode("utf-16"),
    "bars-in-windows-1252": lambda rows: written(rows, delimiter="|").encode("cp1252"),
    "quoted": lambda rows: written(rows, quoting=csv.QUOTE_ALL),
    "upper-case": lambda rows: written(rows).upper(),
    "lower-case": lambda rows: written(rows).lower(),
    "title": lambda rows: written([["Our backbone"], [], *rows]),
    "empty-rows": lambda rows: written(rows, "\n\n"),
    "padded": lambda rows: written(row + [""] * (9 - len(row)) for row in [[], *rows, []]),
    "workbook": lambda rows: workbook(Sheet1=[[None, *row] for row in rows]),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_saved_in_any_way(layout, way):
    text, arcs = LAYOUTS[layout]
    found = costs_of(WAYS[way](list(csv.reader(text.split("\n")))))
    assert [(tail.lower(), head.lower(), cost) for tail, head, cost in found] == arcs


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", ["inet.txt", "several-tables.csv"])
def test_files_with_a_section_of_nodes_saved_in_any_way(name, way):
    text = (CASES / "files" / name).read_text()
    saved = WAYS[way]([line.split() for line in text.splitlines()])
    assert str(costs_of(saved)).lower() == str(costs_of(text)).lower()


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        (f"Gerät A,Anschluss A,Gerät B,Anschluss B,cost\n{CABLES}", "Gerät A,Gerät B"),
        ("this,that,port_a,port_b,cost\nr1,r2,e0,e0,2\nr2,r3,e1,e0,3", "this, that"),
        ("circuit,here,there,cost\nc1,r1,r2,2\nc2,r2,r3,3", ["HERE", "there"]),
        ("site_a,router_a,site_b,router_b,cost\nr1,x,r2,x,2\nr2,y,r3,x,3", "site_a,site_b"),
        ("from,to,from_host,to_host,cost\ne0,e1,r1,r2,2\ne0,e1,r2,r3,3", "from_host,to_host"),
    ],
)
def test_doubtful_ends_are_refused_and_can_be_chosen(text, ends):
    message = refusal(text)
    assert "which columns" in message and "--ends A,B" in message
    assert costs_of(text, ends=ends) == LINKS


def test_two_tables_of_links_are_refused_and_one_can_be_chosen():
    text = f"Today\nfrom,to,cost\n{EDGES}\nPlanned\nfrom,to,cost\nr1,r3,1"
    assert '1 ("Today") or 2 ("Planned"). Choose one with --table' in refusal(text)
    assert costs_of(text, table="today") == LINKS
    assert len(costs_of(text, table=2)) == 2


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (f"from,to,cost\n{EDGES}", {"ends": "a,b"}, 'This row has "from", "to" and "cost"'),
        (f"from,to,cost\n{EDGES}", {"ends": "from"}, "two different columns"),
        (f"from,to,cost\n{EDGES}", {"table": "Links"}, 'no single table goes by "Links"'),
        ("links: [[a, b]]", {"ends": "a,b"}, "--ends is for tables"),
        ("name,lon,lat\na,1,2\nb,3,4", {}, "which columns"),
        (TABLES.replace("LINKS\nfrom,to,cost\na,b,6", ""), {}, "which table"),
        (f"Liens\nici,là,prix\n{EDGES}\nBesoins\nfrom,to,Mbps\nr1,r3,5", {}, "which table"),
        ("3 2\n0 5 5\n1 7 2\n2 9 4\n0 1 5", {}, "cut short"),
        (f"from,to,cost\n{EDGES}\nSites\ns1,r1,4", {}, "join them under one header"),
        ("3 2\n0 1\n0 2", {}, "may be an edge, or the counts"),
        ("% bip unweighted\n1 1\n1 2", {}, "bipartite"),
        ("Source,Target,Type\na,b,Orienté\nb,c,Mixte", {}, '"Mixte"'),
    ],
)
def test_refusals(text, options, cause):
    assert cause in refusal(text, **options)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("from,to,cost\na,b,1\n# sites\nc,d,2\n# routers\ne,f,3", 3),
        ("from,to\na,b\n\nx,y\n\nc,d", 3),
        ("from,to,note\na,b,fibre\n\nsource,sink,radio\nsink,c,fibre", 3),
        ("Links\nu,v,cost\na,b,1\n# sites\nc,d,2", 2),
        ("Oslo,Rome\nNear,Far\nBern,Lima", 3),
        ("station,next,peer,cost\na,b,yes,1\nb,c,yes,2", 2),
        ("from,to,kind\na,b,fibre\n\nname,site,role\nc,Oslo,core", 1),
        ("host1,host2\nhost3,host4", 2),
        ("1 2\n1 3\n2 3\n3 4", 4),
        ("4\n0 1 5\n1 2 5\n2 3 5\n3 0 5\n0 2 9", 5),
        ("3\n0 5 5\n1 7 2\n2 9 4\n0 1 5\n1 2 6", 2),
        ("# 3 2\n0 5 5\n1 7 2\n2 9 4\n0 1 5\n1 2 6", 2),
        ("# nodes\n0 5 5\n1 7 2\n# edges\n0 1 5", 1),
    ],
)
def test_edges_are_told_from_other_rows(text, edges):
    assert len(costs_of(text, directed=True)) == edges


def test_a_comment_that_could_be_an_edge_is_skipped_aloud():
    assert "first on line 3" in notices_of(read("from,to,cost\na,b,1\n# 1,b,2"))


def test_a_table_of_nodes_gives_coordinates():
    assert read(TABLES, cost="km").network.cost[0] == pytest.approx(71.47, abs=0.01)


def test_cables_on_other_ports_are_other_links():
    topology = read("a_device,a_port,b_device,b_port\nr1,e0,r2,e0\nr2,e1,r1,e1")
    assert topology.network.link.tolist() == [0, 0, 1, 1]
    assert "count as two" in notices_of(topology)


@pytest.mark.parametrize(
    ("column", "one_way", "two_way"),
    [
        ("Type", "Dirigé", "Non dirigé"),
        ("Type", "Oriente\u0301", "Non oriente\u0301"),
        ("Typ", "Gerichtet", "Ungerichtet"),
        ("Tipo", "Dirigida", "No dirigida"),
        ("Tipo", "Direcionada", "Não direcionada"),
        ("Tipo", "Orientato", "Non orientato"),
        ("Typ", "Řízené", "Neřízené"),
        ("Тип", "Ориентированное", "Неориентированное"),
        ("类型", "有向的", "无向的"),
        ("Type", "방향성", "무방향성"),
        ("Direction", "one-way", "both"),
    ],
)
def test_directions_in_other_languages(column, one_way, two_way):
    topology = read(f"Source,Target,{column},Weight\na,b,{one_way},1\nb,c,{two_way},1")
    assert (topology.network.link.tolist(), topology.notices) == ([0, 1, 1], ())


def test_a_type_that_is_no_direction_is_quoted():
    assert '"Type" holds "Suunnattu"' in notices_of(read("Source,Target,Type\na,b,Suunnattu"))


@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t", "|", ", "])
def test_the_dictionaries_of_networkx(delimiter):
    graph = nx.DiGraph()
    graph.add_edge("a", "b", note="x, y; z | w", weight=2, risk=["p", "q"], more={"k": 1})
    graph.add_edge("b", "c", weight=np.float64(0.5), capacity=4)
    text = "\n".join(nx.generate_edgelist(graph, delimiter))
    network = read(text, directed=True, default_capacity=9).network
    assert (network.cost.tolist(), network.capacity.tolist()) == ([2, 0.5], [9, 4])
    assert (network.nodes, list(network.risks)) == (("a", "b", "c"), ["p", "q"])
