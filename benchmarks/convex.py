"""Coded multicast under convex costs: as the sinks grow, and beside cvxpy on Clarabel.

mcast's time includes the check of its plan; the peer's includes building its model in one piece.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import ROOT, heading, median_seconds, table_head, table_row, target, timed
from benchmarks.networks import bench_files
from mcast_cli import api
from mcast_cli.graph import jit
from tests.references.convex import reference_value

RATE = 15
# Each network has a group of so many sinks, and one of four times as many.
GROUPS = {"gabriel500": 16, "europe": 32, "world": 32}
MOST_GROWTH = 6
BESIDE_PEER, LEAST_RATIO = ("gabriel500-16", "europe-32", "gabriel500-64"), 20
# A cost function, a rate or its limit, and a utility.
VARIANTS = (
    ("delay", 35, None),
    ("power:2", RATE, None),
    ("power:1.5", RATE, None),
    ("fortz-thorup", RATE, None),
    ("delay", 1000, "log:20000"),
)


def main() -> None:
    parts = {"growth": growth, "functions": functions, "peer": beside_peer}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=parts, help="default: all")
    chosen = parser.parse_args().part or parts
    jit.use_compiled()
    with tempfile.TemporaryDirectory() as scratch:
        files = {file.stem: file for file in bench_files(Path(scratch))}

        def load(name, function="delay", rate=RATE, utility=None):
            file = files[f"{name}-tight"]
            return api.load(file, rate=rate, cost_function=function, utility=utility)

        for function in ("delay", "fortz-thorup"):  # loads the kernels
            api.solve(load("gabriel500-16", function), "coded")
        for part in chosen:
            verdicts = parts[part](load)
            print()
            for verdict in verdicts:
                target(*verdict)


def solved(problem):
    rows = []
    seconds = median_seconds(lambda: rows.append(api.solve(problem, "coded")["coded"]))
    return rows[0], seconds


def growth(load):
    heading(f"Convex costs: delay at rate {RATE}, with four times the sinks")
    table_head(["Network", "Sinks", "Cost", "Status", "Seconds"])
    verdicts = []
    for name, sinks in GROUPS.items():
        times, is_proven = [], True
        for count in (sinks, 4 * sinks):
            row, seconds = solved(load(f"{name}-{count}"))
            table_row([name, count, f"{row.cost:.2f}", row.status, seconds])
            times.append(seconds)
            is_proven &= row.status == "optimal"
        ratio = times[1] / times[0]
        text = f"{name} is proven in at most {MOST_GROWTH} times the time ({ratio:.1f})"
        verdicts.append((text, is_proven and ratio <= MOST_GROWTH))
    return verdicts


def functions(load):
    heading("Convex costs: other functions and rates on gabriel500")
    table_head(["Function", "Rate", "16 sinks, s", "64 sinks, s", "Ratio"])
    is_proven = True
    for function, rate, utility in VARIANTS:
        problems = [load(f"gabriel500-{count}", function, rate, utility) for count in (16, 64)]
        rows, (few, many) = zip(*map(solved, problems), strict=True)
        table_row([function, utility or rate, few, many, many / few])
        is_proven &= all(row.status == "optimal" for row in rows)
    return [("all are proven", is_proven)]


def beside_peer(load):
    reference_value(api.load(ROOT / "sample_networks" / "delay.yaml"))  # imports the peer
    heading(f"Convex costs: delay at rate {RATE}, beside the peer")
    table_head(["Network", "Cost", "Status", "Seconds", "Peer's cost", "Peer's seconds", "Ratio"])
    verdicts = []
    for name in BESIDE_PEER:
        row, seconds = solved(problem := load(name))
        peer_cost, peer_seconds = timed(partial(reference_value, problem, stride=0.99))
        ratio, costs = peer_seconds / seconds, (f"{row.cost:.3f}", f"{peer_cost:.3f}")
        table_row([name, costs[0], row.status, seconds, costs[1], peer_seconds, ratio])
        text = f"{name} is proven {LEAST_RATIO} times as fast as the peer"
        verdicts.append((text, row.status == "optimal" and ratio >= LEAST_RATIO))
    return verdicts


if __name__ == "__main__":
    main()
