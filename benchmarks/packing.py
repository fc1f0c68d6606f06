"""Tree packing on the families and the tight backbones, as the default comparison runs it."""

import tempfile
import time
from pathlib import Path

from benchmarks.common import BENCH, heading, table_head, table_row, target
from benchmarks.networks import bench_files
from mcast_cli import api
from mcast_cli.workflows.warm_up import exercises

FAMILY_SECONDS, FAMILY_GAP = 10, 0.001
FIRST_PLAN_SECONDS, LEAST_PROVEN = 1, 6


def main() -> None:
    for _, exercise in exercises():  # loads the kernels
        exercise()
    if files := sorted((BENCH / "families").glob("*.yaml")):
        heading(f"Tree packing on the families, with --time-limit {FAMILY_SECONDS}")
        rows, _ = table(files, FAMILY_SECONDS)
        worst = max(row.gap for row in rows)
        target(f"all are within {FAMILY_GAP:.1%}; the worst is {worst:.3%}", worst <= FAMILY_GAP)
    heading("Tree packing on the tight backbones, within the default time limit")
    with tempfile.TemporaryDirectory() as scratch:
        files = [file for file in bench_files(Path(scratch)) if file.stem.endswith("-tight")]
        rows, waits = table(files, 60)
    proven = sum(row.status == "optimal" for row in rows)
    target(f"{proven} of {len(rows)} are proven; wanted {LEAST_PROVEN}", proven >= LEAST_PROVEN)
    target(f"each has a plan within {FIRST_PLAN_SECONDS} s", max(waits) <= FIRST_PLAN_SECONDS)


def table(files, limit):
    """Seconds count from the start of the packing row's turn."""
    figures = ["Gap, %", "Over coded, %", "Seconds to a plan", "Seconds"]
    table_head(["Network", "Status", "Cost", "Trees", *figures])
    rows, waits = [], []
    for file in files:
        result, wait = measure(api.load(file), limit)
        row, over = result["packing"], result["packing"].cost / result["coded"].cost - 1
        gaps = f"{100 * row.gap:.3f}", f"{100 * over:.3f}"
        table_row([file.stem, row.status, row.cost, len(row.plan.routes), *gaps, wait, row.seconds])
        rows.append(row)
        waits.append(wait)
    print()
    return rows, waits


def measure(problem, limit):
    reports = []

    def note(method, cost, bound):
        if method == "packing":
            reports.append((time.perf_counter(), cost))

    result = api.solve(problem, time_limit=limit, progress=note)
    waits = (at - reports[0][0] for at, cost in reports if cost is not None)
    return result, next(waits, result["packing"].seconds)


if __name__ == "__main__":
    main()
