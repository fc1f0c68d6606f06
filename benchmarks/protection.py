"""Protection against a failed link: what coding saves on real backbones, and how fast it is proved.

python -m benchmarks.protection [savings] [timings] [continent]
"""

import math
import multiprocessing
import random
import resource
import statistics
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import networkx as nx

import mcast_cli
from benchmarks import processes
from benchmarks.common import BENCH, DATA, heading, table_head, table_row, target, timed
from benchmarks.networks import as_problem, backbone
from benchmarks.one_piece_protection import one_piece_cost
from mcast_cli.model.failures import failures_of
from mcast_cli.model.tolerances import OPTIMALITY

# The SNDlib networks that have geographic coordinates, less brain, which is nearly a tree.
BACKBONES = (
    *("abilene", "cost266", "dfn-bwin", "dfn-gwin", "geant", "germany50"),
    *("janos-us", "janos-us-ca", "nobel-eu", "nobel-germany", "nobel-us", "pdh", "polska"),
)
SINKS = 8
SEEDS = range(1, 6)

ROCKETFUEL = DATA / "rocketfuel" / "1239" / "weights.intra"
PEER_SECONDS = 120
PEER_BYTES = 3 * 2**30


def savings():
    heading(f"Coding against the redundant tree: {len(SEEDS)} groups of {SINKS} sinks a network")
    table_head(["Network", "Nodes", "Links", "Coding cheaper", "Median saving", "Greatest saving"])
    trials = []
    for name in BACKBONES:
        results = [mcast_cli.solve(sndlib(name, SINKS, seed)) for seed in SEEDS]
        network = results[0].problem.network
        table_row([name, network.node_count, network.arc_count // 2, *saving_cells(results)])
        trials += results
    table_row(["All", "", "", *saving_cells(trials)])
    print()
    for method in ("unicast", "steiner", "coded"):
        prices = [trial[method].cost / trial.unprotected[method].cost - 1 for trial in trials]
        print(f"- Median price of protection, {method}: {statistics.median(prices):+.0%}")
    rows = [row for trial in trials for row in trial.methods.values()]
    target("every row is proved optimal", all(row.status == "optimal" for row in rows))


def saving_cells(results):
    saved = [max(1 - result["coded"].cost / result["steiner"].cost, 0.0) for result in results]
    cheaper = sum(share > OPTIMALITY for share in saved)
    return f"{cheaper} of {len(saved)}", f"{statistics.median(saved):.1%}", f"{max(saved):.1%}"


def timings():
    heading("Protected coding with 16 sinks, in seconds, check included")
    cases = [("germany50", sndlib("germany50", 16, 1), 5)]
    if ROCKETFUEL.exists():
        cases.append(("Rocketfuel 1239", rocketfuel(16, 1), 60))
    else:
        print("Rocketfuel 1239 is left out: MCAST_DATA names no folder with it.\n")
    table_head(["Network", "Cost", "Status", "mcast", "One-piece variables", "One piece", "Ratio"])
    verdicts = []
    for name, problem, allowed in cases:
        solve = partial(mcast_cli.solve, problem, "coded", engine="cuts", time_limit=PEER_SECONDS)
        solve()  # loads the kernels
        result, seconds = timed(solve)
        row = result["coded"]
        variables = problem.network.arc_count * len(problem.sinks) * (len(failures_of(problem)) + 1)
        cost, peer = one_piece(problem)
        ratio = "" if cost is None else peer / seconds
        table_row([name, f"{row.cost:.7g}", row.status, seconds, f"{variables:,}", peer, ratio])
        is_met = row.status == "optimal" and seconds <= allowed
        verdicts.append((f"{name} is proved within {allowed} s", is_met))
        if cost is not None:
            agree = abs(cost - row.cost) <= OPTIMALITY * cost
            verdicts.append((f"the one-piece model agrees on {name}", agree))
    print()
    for verdict in verdicts:
        target(*verdict)


def continent():
    heading("europe-32-open under `--protect link`, as whole processes")
    table_head(["Method", "Cost", "Status", "Gap, %", "Process, s", "MB"])
    verdicts = []
    with tempfile.TemporaryDirectory() as scratch:
        if not (file := BENCH / "europe-32-open.yaml").exists():
            file = Path(scratch) / file.name
            file.write_text(backbone("backbone/europe", 32, tight=False))
        for method, gap, seconds in (("coded", OPTIMALITY, 60), ("steiner", 0.01, 30)):
            flags = ["--protect", "link", "--method", method, "--time-limit", seconds]
            run = processes.solve(file, *flags, *["--gap", gap] * (gap > OPTIMALITY))
            row = run.methods[method]
            left = 1 - row["bound"] / row["cost"] if row["cost"] else math.inf
            table_row([method, row["cost"], row["status"], 100 * left, run.seconds, run.megabytes])
            aim = f"within {gap:.0%} of its bound" if gap > OPTIMALITY else "proved"
            is_met = left <= gap and run.seconds <= seconds
            verdicts.append((f"`{method}` is {aim} in {seconds} s", is_met))
    print()
    for verdict in verdicts:
        target(*verdict)


def sndlib(name, sinks, seed):
    with tempfile.TemporaryDirectory() as scratch:
        problem = as_problem(backbone(f"sndlib/{name}", sinks, tight=False, seed=seed), scratch)
    return replace(problem, protect="link")


def rocketfuel(sinks, seed):
    """A group from the largest part of the map that no one node divides."""
    graph = nx.Graph([line.split()[:2] for line in ROCKETFUEL.read_text().splitlines()])
    core = sorted(max(nx.biconnected_components(graph), key=len))
    source, *group = random.Random(seed).sample(core, sinks + 1)
    return mcast_cli.load(ROCKETFUEL, source=source, sinks=group, protect="link")


def one_piece(problem):
    """The model's cost and seconds, or no cost and the limit that it met."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_one_piece_capped, (problem,)).get(PEER_SECONDS)
        except multiprocessing.TimeoutError:
            return None, f"over {PEER_SECONDS} s"
        except MemoryError:
            return None, f"over {PEER_BYTES >> 30} GB"


def _one_piece_capped(problem):
    resource.setrlimit(resource.RLIMIT_AS, (PEER_BYTES, PEER_BYTES))
    return timed(lambda: one_piece_cost(problem, failures_of(problem)))


if __name__ == "__main__":
    parts = {"savings": savings, "timings": timings, "continent": continent}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[1:] or parts:
        parts[part]()
