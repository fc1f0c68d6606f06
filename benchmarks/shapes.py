"""Coded multicast on many shapes of network, beside the one-piece LP.

Parts: `reference` (the files of bench/families), `small` and `large` (each family at that size and
at ten times it), `unseen` (families that the engine was not tuned on, at both sizes).
"""

import argparse
import csv
import math
import tempfile
from functools import partial

import mcast_cli
from benchmarks import families, networks
from benchmarks.common import (
    BENCH,
    geometric_mean,
    heading,
    median_seconds,
    table_head,
    table_row,
    target,
    timed,
)
from benchmarks.one_piece import peer
from mcast_cli.workflows.warm_up import exercises

PARTS = ("reference", "small", "large", "unseen")
SMALL, LARGE = 1_500, 15_000  # arcs


def reference():
    folder = BENCH / "families"
    if not folder.is_dir():
        print("\nSkipped the reference files: MCAST_DATA names no folder with them.")
        return
    with (folder / "reference.csv").open() as rows:
        cases = [
            (row["file"].removesuffix(".yaml"), mcast_cli.load(folder / row["file"]), row["coded"])
            for row in csv.DictReader(rows)
        ]
    compare("The reference files", cases, least_mean=5)


def generated(title, chosen, arcs, least_mean):
    with tempfile.TemporaryDirectory() as scratch:
        cases = [
            (name, networks.as_problem(families.network_file(family, arcs), scratch), None)
            for name, family in chosen.items()
        ]
    compare(f"{title}, at about {arcs:,} arcs", cases, least_mean)


def compare(title, cases, least_mean):
    heading(title)
    table_head(["Network", "Arcs", "Sinks", "Cost", "mcast, s", "One piece, s", "Ratio"])
    ratios, wrong, slow = {}, [], []
    for name, problem, published in cases:
        solve = partial(mcast_cli.solve, problem, "coded")
        result, seconds = timed(solve)
        seconds, row = median_seconds(solve) if seconds < 1 else seconds, result["coded"]
        optimum, peer_seconds = peer(problem)
        known = [float(value) for value in (optimum, published) if value is not None]
        is_right = all(math.isclose(row.cost, value, rel_tol=1e-6) for value in known)
        wrong += [name] * (row.status != "optimal" or not is_right)
        slow += [name] * (seconds > 1.5 * peer_seconds + 0.1)
        ratios[name], above = peer_seconds / seconds, "> " * (optimum is None)
        size = problem.network.arc_count, len(problem.sinks)
        beside = f"{above}{peer_seconds:.3g}", f"{above}{ratios[name]:.3g}"
        table_row([name, *size, f"{row.cost:.8g}", seconds, *beside])
    print()
    mean, worst = geometric_mean(ratios.values()), min(ratios, key=ratios.get)
    target(f"all are proven, and equal every known optimum (wrong: {wrong or 'none'})", not wrong)
    target(f"none takes over 1.5 times the LP's time and 0.1 s (do: {slow or 'none'})", not slow)
    figures = f"{mean:.1f} (at least {least_mean}); the least is {ratios[worst]:.2g}, on {worst}"
    target(f"the geometric mean ratio is {figures}", mean >= least_mean)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, help="default: all")
    parts = parser.parse_args().part or PARTS
    for _, exercise in exercises():  # loads the kernels
        exercise()
    if "reference" in parts:
        reference()
    if "small" in parts:
        generated("The families", families.FAMILIES, SMALL, 5)
    if "large" in parts:
        generated("The families", families.FAMILIES, LARGE, 30)
    if "unseen" in parts:
        generated("Unseen families", families.UNSEEN, SMALL, 5)
        generated("Unseen families", families.UNSEEN, LARGE, 30)


if __name__ == "__main__":
    main()
