"""How long a 100,000-arc file takes to read in each format, and how that grows from 10,000."""

import gzip
import io
import json
import random
import time
from collections.abc import Callable

import openpyxl

from benchmarks.common import heading, table_head, table_row, target
from mcast_cli.formats.loading import parse_topology
from mcast_cli.formats.options import ReadOptions

Arcs = list[tuple[int, int, float, int]]

SMALL, LARGE = 10_000, 100_000
MOST_SECONDS = 3
MOST_GROWTH = 12
RUNS = 3


def random_arcs(count: int) -> Arcs:
    """Four arcs a node, with costs that are nearly all different."""
    draw, nodes = random.Random(0), count // 4
    ends = [(arc % nodes, (arc + draw.randrange(1, nodes)) % nodes) for arc in range(count)]
    return [(u + 1, v + 1, round(draw.uniform(1, 999), 4), draw.randint(1, 99)) for u, v in ends]


def _each_arc(arcs: Arcs, pattern: str) -> str:
    return "".join(pattern.format(*arc) for arc in arcs)


def _each_node(arcs: Arcs, pattern: str) -> str:
    return "".join(pattern.format(node + 1) for node in range(len(arcs) // 4))


def _graphml(arcs: Arcs) -> str:
    edge = '<edge source="n{}" target="n{}"><data key="a">{}</data><data key="c">{}</data></edge>\n'
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        '<key id="a" for="edge" attr.name="cost" attr.type="double"/>\n'
        '<key id="c" for="edge" attr.name="capacity" attr.type="double"/>\n'
        '<graph edgedefault="directed">\n'
        + _each_node(arcs, '<node id="n{}"/>\n')
        + _each_arc(arcs, edge)
        + "</graph></graphml>\n"
    )


def _gml(arcs: Arcs) -> str:
    nodes = _each_node(arcs, '  node [\n    id {0}\n    label "n{0}"\n  ]\n')
    edge = "  edge [\n    source {}\n    target {}\n    cost {}\n    capacity {}\n  ]\n"
    return f"graph [\n  directed 1\n{nodes}{_each_arc(arcs, edge)}]\n"


def _json(arcs: Arcs) -> str:
    edges = [dict(zip(("source", "target", "cost", "capacity"), arc, strict=True)) for arc in arcs]
    nodes = [{"id": node + 1} for node in range(len(arcs) // 4)]
    return json.dumps({"directed": True, "nodes": nodes, "edges": edges})


def _stp(arcs: Arcs) -> str:
    lines = _each_arc(arcs, "A {} {} {}\n")
    return f"SECTION Graph\nNodes {len(arcs) // 4}\nArcs {len(arcs)}\n{lines}END\nEOF\n"


def _sndlib(arcs: Arcs) -> str:
    nodes = _each_node(arcs, "  n{} ( 1.5 2.5 )\n")
    links = _each_arc(arcs, "  L{0}_{1} ( n{0} n{1} ) {3} 0.00 {2} 0.00 ( 40.00 3290.00 )\n")
    return f"?SNDlib native format\nNODES (\n{nodes})\nLINKS (\n{links})\n"


def _sndlib_xml(arcs: Arcs) -> str:
    nodes = _each_node(arcs, '<node id="n{}"><coordinates><x>1</x><y>2</y></coordinates></node>\n')
    links = _each_arc(
        arcs,
        '<link id="L{0}_{1}"><source>n{0}</source><target>n{1}</target><additionalModules>'
        "<addModule><capacity>{3}</capacity><cost>{2}</cost></addModule>"
        "</additionalModules></link>\n",
    )
    structure = f"<nodes>\n{nodes}</nodes><links>\n{links}</links>"
    return f"<network><networkStructure>{structure}</networkStructure></network>\n"


def _repetita(arcs: Arcs) -> str:
    nodes = _each_node(arcs, "n{} 1.5 2.5\n")
    edges = "".join(f"e {u - 1} {v - 1} {cost} {size} 9\n" for u, v, cost, size in arcs)
    return (
        f"NODES {len(arcs) // 4}\nlabel x y\n{nodes}\n"
        f"EDGES {len(arcs)}\nlabel src dest weight bw delay\n{edges}"
    )


def _netjson(arcs: Arcs) -> str:
    links = [
        {"source": u, "target": v, "cost": cost, "properties": {"lq": size / 100, "nlq": 1}}
        for u, v, cost, size in arcs
    ]
    nodes = [{"id": node + 1} for node in range(len(arcs) // 4)]
    return json.dumps({"type": "NetworkGraph", "nodes": nodes, "links": links})


def _meshviewer(arcs: Arcs) -> str:
    links = [
        {"source": u, "target": v, "source_tq": size / 100, "target_tq": 1, "type": "wifi"}
        for u, v, _, size in arcs
    ]
    nodes = [{"node_id": node + 1} for node in range(len(arcs) // 4)]
    return json.dumps({"nodes": nodes, "links": links})


def _containerlab(arcs: Arcs) -> str:
    nodes = _each_node(arcs, "    n{}: {{kind: linux}}\n")
    links = _each_arc(arcs, '    - endpoints: ["n{0}:e{3}", "n{1}:e{3}"]\n')
    return f"topology:\n  nodes:\n{nodes}  links:\n{links}"


def _cch(arcs: Arcs) -> str:
    neighbours: dict[int, list[str]] = {}
    for u, v, _, _ in arcs:
        neighbours.setdefault(u, []).append(f"<{v}>")
    return "".join(f"{u} @Oslo (4) -> {' '.join(to)} =r{u} r0\n" for u, to in neighbours.items())


def _workbook(arcs: Arcs) -> bytes:
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    sheet.append(["source", "target", "cost", "capacity"])
    for u, v, cost, size in arcs:
        sheet.append([f"n{u}", f"n{v}", cost, size])
    book.save(stream)
    return stream.getvalue()


WRITERS: dict[str, Callable[[Arcs], str | bytes]] = {
    "YAML, short form": lambda arcs: "arcs:\n" + _each_arc(arcs, "  - [n{}, n{}, {}, {}]\n"),
    "YAML, long form": lambda arcs: (
        "arcs:\n" + _each_arc(arcs, "  - {{from: n{}, to: n{}, cost: {}, capacity: {}}}\n")
    ),
    "GraphML": _graphml,
    "GraphML, gzip": _graphml,
    "GML": _gml,
    "Node-link JSON": _json,
    "CSV": lambda arcs: "source,target,cost,capacity\n" + _each_arc(arcs, "n{},n{},{},{}\n"),
    "CSV, decimal commas": lambda arcs: (
        "source;target;cost;capacity\n" + _each_arc(arcs, "n{};n{};{};{}\n").replace(".", ",")
    ),
    "Rocketfuel": lambda arcs: _each_arc(arcs, "Oslo,+Norway{} Oslo,+Norway{} {}\n"),
    "STP": _stp,
    "SNDlib text": _sndlib,
    "SNDlib XML": _sndlib_xml,
    "CSV, devices and ports": lambda arcs: (
        "device_a,port_a,device_b,port_b,cost\n" + _each_arc(arcs, "n{0},e{3},n{1},e{3},{2}\n")
    ),
    "REPETITA": _repetita,
    "NetJSON": _netjson,
    "meshviewer": _meshviewer,
    "containerlab": _containerlab,
    "Rocketfuel routers": _cch,
    "DOT": lambda arcs: (
        "digraph {\n" + _each_arc(arcs, "  n{} -> n{} [cost={}, capacity={}];\n") + "}\n"
    ),
    "Workbook": _workbook,
}
# Their libraries parse in pure Python.
SLOW = ("DOT", "Workbook")


def file_of(form: str, count: int) -> bytes:
    edges = count // 2 if form.startswith("SNDlib") else count  # its links are two arcs each
    content = WRITERS[form](random_arcs(edges))
    data = content.encode() if isinstance(content, str) else content
    return gzip.compress(data, 1) if form.endswith("gzip") else data


def seconds_to_read(form: str) -> tuple[float, float]:
    """The small and the large file take turns, so that other work slows both alike."""
    options = ReadOptions(directed=not form.startswith("SNDlib"))
    files = {count: file_of(form, count) for count in (SMALL, LARGE)}

    def processor_seconds(count: int, times: int) -> float:
        start = time.process_time()
        for _ in range(times):
            assert parse_topology(files[count], "-", options).network.arc_count == count
        return (time.process_time() - start) / times

    runs = [(processor_seconds(SMALL, 5), processor_seconds(LARGE, 1)) for _ in range(RUNS)]
    return min(small for small, _ in runs), min(large for _, large in runs)


def main() -> None:
    heading("Reading")
    table_head(["Format", f"{SMALL:,} arcs (s)", f"{LARGE:,} arcs (s)", "Growth"])
    slowest = steepest = 0.0
    for form in WRITERS:
        small, large = seconds_to_read(form)
        table_row([form, small, large, f"{large / small:.1f}×"])
        slowest = max(slowest, 0 if form in SLOW else large)
        steepest = max(steepest, large / small)
    print()
    target(
        f"{LARGE:,} arcs are read in under {MOST_SECONDS} s in every format but "
        f"{' and '.join(SLOW)} "
        f"(the slowest takes {slowest:.2f} s)",
        slowest < MOST_SECONDS,
    )
    target(
        f"ten times the arcs take at most {MOST_GROWTH} times as long (at most {steepest:.1f})",
        steepest <= MOST_GROWTH,
    )


if __name__ == "__main__":
    main()
