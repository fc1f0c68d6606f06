"""Seeded benchmark networks: real backbones from topohub, and large random ones."""

import random
from pathlib import Path

import networkx as nx

import mcast_cli
from benchmarks.common import BENCH
from mcast_cli.generators import regular

RATE = 40
CAPACITIES = (20, 30, 40)

# Name, topohub key and group sizes of the coded benchmark.
BACKBONES = (
    ("germany50", "sndlib/germany50", (16,)),
    ("gabriel500", "gabriel/500/0", (16, 64)),
    ("europe", "backbone/europe", (32, 128)),
    ("world", "backbone/world", (32, 128)),
)


def bench_files(scratch: Path) -> list[Path]:
    """The files in $MCAST_DATA/bench, or else comparable ones written into `scratch`."""
    files = []
    for name, key, sizes in BACKBONES:
        for sinks in sizes:
            for kind in ("open", "tight"):
                file = BENCH / f"{name}-{sinks}-{kind}.yaml"
                if not file.exists():
                    file = scratch / file.name
                    file.write_text(backbone(key, sinks, tight=kind == "tight"))
                files.append(file)
    return files


def backbone(key, sinks, tight, seed=1):
    """YAML for a topohub network whose links cost their kilometres."""
    import topohub

    edges = topohub.get(key)["edges"]
    links = [(edge["source"], edge["target"], max(round(edge["dist"]), 1)) for edge in edges]
    return _with_group(links, sinks, tight, random.Random(seed))


def sparse(arcs, sinks, tight=False, seed=1):
    """YAML for a random tree with as many random links again: four arcs out of a node."""
    draw = random.Random(seed)
    nodes = arcs // 4
    ends = [(draw.randrange(node), node) for node in range(1, nodes)]
    ends += [draw.sample(range(nodes), 2) for _ in range(arcs // 2 - len(ends))]
    return _with_group([(*pair, draw.randint(1, 100)) for pair in ends], sinks, tight, draw)


def grid(arcs, sinks, tight=False, seed=1):
    """YAML for a square grid with random costs, whose paths are long."""
    draw = random.Random(seed)
    side = round((arcs / 4) ** 0.5) + 1
    ends = regular.grid(side, side).ends
    return _with_group([(*pair, draw.randint(1, 100)) for pair in ends], sinks, tight, draw)


def as_problem(text, scratch):
    file = Path(scratch) / "network.yaml"
    file.write_text(text)
    return mcast_cli.load(file)


def _with_group(links, sinks, tight, draw):
    """Draw the group from the largest part with no bridge, where any capacities carry the rate."""
    graph = nx.Graph([link[:2] for link in links])
    graph.remove_edges_from(list(nx.bridges(graph)))
    source, *group = draw.sample(sorted(max(nx.connected_components(graph), key=len)), sinks + 1)
    lines = [f"source: n{source}", f"sinks: [{', '.join(f'n{sink}' for sink in group)}]"]
    lines += [f"rate: {RATE}", "links:"]
    for tail, head, cost in links:
        capacity = f", {draw.choice(CAPACITIES)}" if tight else ""
        lines.append(f"  - [n{tail}, n{head}, {cost}{capacity}]")
    return "\n".join(lines) + "\n"
