"""Coded multicast with linear costs.

Parts: `peer` (the cuts engine beside the one-piece LP), `engines` (whole processes by engine),
`start` (start-up on Figure 1).
"""

import argparse
import csv
import math
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import mcast_cli
from benchmarks import processes
from benchmarks.common import (
    BENCH,
    ROOT,
    geometric_mean,
    heading,
    median_seconds,
    table_head,
    table_row,
    target,
)
from benchmarks.networks import bench_files
from benchmarks.one_piece import peer
from mcast_cli.graph import jit

PARTS = ("peer", "engines", "start")


def beside_peer(files):
    heading("Coded multicast beside the one-piece LP")
    table_head(["Network", "Cost", "cuts, s", "One piece, s", "Ratio", "Process, s", "Process, MB"])
    published = _published_optima()
    jit.use_compiled()
    ratios, wrong, longest, largest = [], [], 0.0, 0.0
    for file in files:
        problem = mcast_cli.load(file)
        solve = partial(mcast_cli.solve, problem, "coded", engine="cuts")
        row = solve()["coded"]  # also loads the kernels
        seconds = median_seconds(solve)
        whole = processes.solve(file, "--method", "coded", "--engine", "cuts")
        optimum, peer_seconds = peer(problem)
        known = [value for value in (optimum, published.get(file)) if value is not None]
        if row.status != "optimal" or not all(
            math.isclose(row.cost, x, rel_tol=1e-6) for x in known
        ):
            wrong.append(file.stem)
        ratios.append(peer_seconds / seconds)
        longest, largest = max(longest, whole.seconds), max(largest, whole.megabytes)
        above = "> " if optimum is None else ""
        cells = f"{above}{peer_seconds:.3g}", f"{above}{ratios[-1]:.0f}"
        table_row([file.stem, f"{row.cost:.10g}", seconds, *cells, whole.seconds, whole.megabytes])
    print()
    target(f"all are proven, and equal every known optimum (wrong: {wrong or 'none'})", not wrong)
    mean = geometric_mean(ratios)
    target(f"the geometric mean ratio is {mean:.0f} (at least 100)", mean >= 100)
    target(f"the longest process takes {longest:.1f} s (at most 10)", longest <= 10)
    target(f"the largest takes {largest:.0f} MB (at most 1,000)", largest <= 1000)


def _published_optima():
    if not (BENCH / "reference.csv").exists():
        return {}
    with (BENCH / "reference.csv").open() as rows:
        return {BENCH / row["file"]: float(row["coded"]) for row in csv.DictReader(rows)}


def by_engine(files):
    heading("Whole processes, by engine")
    table_head(["Network", "auto, s", "cuts, s", "lp, s", "auto ÷ the better"])
    ratios = []
    for file in [ROOT / "sample_networks" / "figure-1.yaml", *files]:
        run = partial(processes.solve, file, "--method", "coded", "--engine")
        times = {"auto": [], "cuts": [], "lp": []}
        while len(times["auto"]) < 2 or (len(times["auto"]) < 7 and sum(times["auto"]) < 2):
            times["auto"].append(run("auto").seconds)
            times["cuts"].append(run("cuts").seconds)
            if not times["lp"] or times["lp"][0] < math.inf:
                lp = run("lp", timeout=max(1.2 * times["cuts"][0], 2))
                times["lp"].append(lp.seconds if lp.output else math.inf)
        auto, cuts, lp = map(min, times.values())
        ratios.append(auto / min(cuts, lp))
        table_row([file.stem, auto, cuts, "slower" if lp == math.inf else lp, ratios[-1]])
    print()
    target(f"auto takes at most {max(ratios):.2f} times the better (1.2)", max(ratios) <= 1.2)


def start_up():
    heading("Start-up")
    imports = [sys.executable, "-c", "import pulp, click, rich.table, yaml"]
    figure = ROOT / "sample_networks" / "figure-1.yaml"
    pairs = [
        (processes.mcast("solve", figure).seconds, processes.run(imports).seconds)
        for _ in range(21)
    ]
    ours, theirs = (statistics.median(times) for times in zip(*pairs, strict=True))
    figures = f"{ours:.3f} s, {ours / theirs:.2f} times the {theirs:.3f} s of the bare imports"
    target(f"Figure 1 takes {figures} (at most 1.5)", ours <= 1.5 * theirs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, help="default: all")
    parts = parser.parse_args().part or PARTS
    with tempfile.TemporaryDirectory() as scratch:
        files = bench_files(Path(scratch))
        if "peer" in parts:
            beside_peer(files)
        if "engines" in parts:
            by_engine(files)
        if "start" in parts:
            start_up()


if __name__ == "__main__":
    main()
