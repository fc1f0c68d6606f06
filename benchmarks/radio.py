"""Lossy broadcasts and power levels: beside the one-piece model, on other shapes, and at scale."""

import json
import math
import random
import tempfile
from pathlib import Path

import networkx as nx

import mcast_cli
from benchmarks import processes, radio_networks
from benchmarks.common import BENCH, geometric_mean, heading, table_head, table_row, target, timed
from benchmarks.one_piece_radio import one_piece_radio
from mcast_cli.generators import regular
from mcast_cli.workflows.warm_up import exercises

PEER_SECONDS, LIMIT = 60.0, 55.0


def compared(title, files):
    """Times include the row's `without_overhearing`, and the checker."""
    heading(title)
    table_head(["Network", "Status", "Cost", "mcast, s", "One piece, s", "Ratio"])
    ratios = []
    for file in files:
        problem = mcast_cli.load(file)
        result, seconds = timed(lambda p=problem: mcast_cli.solve(p, "coded", time_limit=LIMIT))
        row, (optimum, peer) = result["coded"], one_piece_radio(problem, PEER_SECONDS)
        if optimum is not None:
            assert row.bound * (1 - 1e-6) <= optimum <= row.cost * (1 + 1e-6), (file, optimum)
        over, peer = "> " * (optimum is None), min(peer, PEER_SECONDS)
        ratios.append(peer / seconds)
        times = seconds, f"{over}{peer:.3g}", f"{over}{ratios[-1]:.3g}"
        table_row([file.stem, row.status, f"{row.cost:.8g}", *times])
    print(f"\nGeometric mean {geometric_mean(ratios):.3g}, worst {min(ratios):.3g}")


def reference_files():
    files = sorted((BENCH / "radio").glob("*.yaml"))
    compared("`coded` on the reference files", files)
    heading("All methods, as a whole process")
    table_head(["Network", "Unproven", "Process, s", "MB"])
    results = []
    for file in files:
        run = processes.solve(file, "--time-limit", LIMIT)
        rows = run.methods.items()
        unproven = [name for name, row in rows if name != "spt" and row["status"] != "optimal"]
        table_row([file.stem, ", ".join(unproven) or "none", run.seconds, run.megabytes])
        results.append(not unproven and run.seconds <= 10)
    target("each is proven within 10 s", all(results))


def on_air(graph, sinks, seed, losses=(0.05, 0.9), costs=(1, 1), capacity=None):
    """Each node of the graph has one broadcast to its neighbours, with losses drawn at random."""
    draw, graph = random.Random(seed), nx.convert_node_labels_to_integers(graph)
    source, *group = (f"n{node}" for node in draw.sample(sorted(graph), sinks + 1))
    broadcasts = [
        {
            "from": f"n{node}",
            "to": {f"n{to}": round(draw.uniform(*losses), 3) for to in near},
            "cost": draw.randint(*costs),
        }
        | ({"capacity": capacity} if capacity and f"n{node}" != source else {})
        for node, near in graph.adjacency()
        if near
    ]
    return json.dumps({"source": source, "sinks": group, "broadcasts": broadcasts})


def grid(side, is_torus=False):
    graph = nx.empty_graph(side * side)
    graph.add_edges_from(regular.grid(side, side, is_torus).ends)
    return graph


def shapes(size, sinks):
    """Shapes other than nodes in a square, of about so many nodes."""
    side = round(math.sqrt(size))
    yield "grid", on_air(grid(side), sinks, 1)
    yield "grid, tight", on_air(grid(side, is_torus=True), sinks, 2, (0.1, 0.5), capacity=0.6)
    yield "expander", on_air(nx.random_regular_graph(6, size, 3), sinks, 3, costs=(1, 20))
    yield "hubs", on_air(nx.barabasi_albert_graph(size, 3, 4), sinks, 4)
    yield "cells", on_air(nx.connected_caveman_graph(size // 10, 10), sinks, 5, (0.5, 0.99))
    yield "corridor", on_air(nx.power(nx.path_graph(size), 4), sinks, 6, costs=(1, 3))


def written(folder, named):
    for name, text in named:
        (file := folder / f"{name}.yaml").write_text(text)
        yield file


def at_scale(folder):
    heading("`coded` on 500 nodes with 32 sinks, as a whole process")
    table_head(["Network", "Receivers a node", "Status", "Gap, %", "Process, s", "MB"])
    named = [(f"fading, side {s}", radio_networks.fading(500, 32, 7, s)) for s in (50, 40, 25)]
    named += [("power levels", radio_networks.power(500, 32, 7)), *shapes(500, 32)]
    results = []
    for file in written(folder, named):
        network = mcast_cli.load(file).network
        pairs = {(own.sender, to) for own in network.broadcasts for to in own.receivers.tolist()}
        run = processes.solve(file, "--method", "coded", "--time-limit", LIMIT)
        row = run.methods["coded"]
        gap = 1 - row["bound"] / row["cost"]
        figures = 100 * max(gap, 0.0), run.seconds, run.megabytes
        table_row([file.stem, len(pairs) / len(network.stations), row["status"], *figures])
        results.append(gap <= 0.01 and run.seconds <= 60 and run.megabytes < 1000)
    target("each is within 1 % in 60 s, under 1 GB", all(results))


def main():
    for _, exercise in exercises():
        exercise()
    if (BENCH / "radio").is_dir():
        reference_files()
    with tempfile.TemporaryDirectory() as scratch:
        compared("Other shapes of 50 nodes with 8 sinks", written(Path(scratch), shapes(50, 8)))
        at_scale(Path(scratch))


if __name__ == "__main__":
    main()
