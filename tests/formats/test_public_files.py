"""Public files, as their makers saved them."""

import csv

import pytest

from mcast_cli import solve
from mcast_cli.model.errors import InputError
from tests.formats.samples import WRITERS, meaning_of, read
from tests.support import DATA, FORMATS, needs_data

pytestmark = needs_data

NOT_NETWORKS = ("README.md", "SOURCE.txt", "optima.csv", "stats.csv")
# The large STP files take seconds to convert, and differ from the small ones only in size.
FILES = [
    path
    for path in sorted(DATA.rglob("*"))
    if path.is_file()
    and path.name not in NOT_NETWORKS
    and (path.suffix not in (".stp", ".gr") or path.stat().st_size < 8000)
]


def named(path):
    return f"{path.parent.name}/{path.name}"


@pytest.mark.parametrize("path", FILES, ids=named)
def test_each_loads_and_converts(path):
    try:
        topology = read(path.read_bytes())
    except InputError as error:
        assert "--default-cost" in error.message
        topology = read(path.read_bytes(), default_cost=1)
    assert topology.network.cost.any()
    for write in WRITERS.values():
        assert meaning_of(read(write(topology))) == meaning_of(topology)


@pytest.mark.parametrize("path", sorted(DATA.glob("zoo/*.gml")), ids=named)
def test_the_zoo_in_both_formats(path):
    options = {"cost": "km", "default_cost": 100, "random_sinks": 2}
    if b"Latitude" not in path.read_bytes():
        options["cost"] = "hops"
    gml, graphml = (read(p.read_bytes(), **options) for p in (path, path.with_suffix(".graphml")))
    for key in ("nodes", "stream", "positions"):
        assert meaning_of(gml)[key] == meaning_of(graphml)[key]
    assert sorted(meaning_of(gml)["arcs"]) == sorted(meaning_of(graphml)["arcs"])
    rows = csv.DictReader((DATA / "zoo/stats.csv").read_text().splitlines())
    row = next(row for row in rows if row["name"] == path.stem)
    assert gml.network.node_count == int(row["nodes"])
    assert gml.network.arc_count == 2 * (int(row["links"]) - int(row["loops"]))


@pytest.mark.parametrize("path", sorted(DATA.glob("sndlib/*.xml")), ids=named)
def test_sndlib_in_both_formats(path):
    xml, native = (meaning_of(read(p.read_bytes())) for p in (path, path.with_suffix(".txt")))
    assert (xml["nodes"], xml["arcs"]) == (native["nodes"], native["arcs"])


@pytest.mark.parametrize(
    ("name", "nodes", "links", "arcs"),
    [
        ("containerlab/clos01.clab.yml", 5, 4, 8),
        ("containerlab/clos02.clab.yml", 14, 16, 32),
        ("dot/cumulus.dot", 16, 47, 94),
        ("dot/olsr.dot", 25, 89, 89),
        ("mesh/freifunk-cologne-bonn-area.json", 279, 775, 1550),
        ("mesh/freifunk-leipzig.json", 210, 413, 826),
        ("mesh/netjson-2-links.json", 3, 2, 4),
        ("mesh/ninux-roma.json", 147, 191, 382),
        ("netbox/Brisbane_Cables.csv", 4, 23, 46),
        ("repetita/Abilene.graph", 11, 28, 28),
        ("repetita/Geant2012.graph", 40, 122, 122),
        ("repetita/rf1755_real_hard.graph", 87, 322, 322),
    ],
)
def test_operators_files_load_convert_and_solve(name, nodes, links, arcs):
    topology = read((FORMATS / name).read_bytes(), random_sinks=1)
    network = topology.network
    assert (network.node_count, network.link[-1] + 1, network.arc_count) == (nodes, links, arcs)
    assert solve(topology.problem(), "steiner").methods["steiner"].status == "optimal"
    for write in WRITERS.values():
        assert meaning_of(read(write(topology))) == meaning_of(topology)


def test_the_nodes_of_netbox_are_devices():
    nodes = read((FORMATS / "netbox/Brisbane_Cables.csv").read_bytes()).network.nodes
    assert {name.split("-")[1] for name in nodes} == {"RTR", "SW", "CON", "PAN"}
