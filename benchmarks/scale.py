"""Networks of 100,000 arcs: a coded plan within 1 %, linear growth, and time limits that hold.

With the argument `gap`, only the first.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import mcast_cli
from benchmarks import networks, processes
from benchmarks.common import heading, table_head, table_row, target, timed
from mcast_cli.model.outcome import Outcome
from mcast_cli.verify.claims import check_outcome

ARCS, SINKS = 100_000, 100
FAMILIES = {
    "random": partial(networks.sparse, tight=False),
    "random-tight": partial(networks.sparse, tight=True),
    "grid": partial(networks.grid, tight=False),
    "grid-tight": partial(networks.grid, tight=True),
}


def within_one_per_cent(files):
    heading(f"{ARCS:,} arcs and {SINKS} sinks, with --method coded --gap 1%")
    table_head(["Network", "Gap, %", "Process, s", "Process, MB"])
    missed = []
    for file in files:
        run = processes.solve(file, "--method", "coded", "--gap", "1%")
        coded = run.methods["coded"]
        gap = 1 - coded["bound"] / coded["cost"]
        table_row([file.stem, 100 * gap, run.seconds, run.megabytes])
        if gap > 0.01 or run.seconds > 60 or run.megabytes > 1000:
            missed.append(file.stem)
    print()
    target(f"each is within 1 % in 60 s and 1 GB (missed: {missed or 'none'})", not missed)


def growth(folder):
    heading("Reading and checking")
    table_head(["Arcs", "Reading, s", "Checking plan and bound, s"])
    times = []
    for arcs in (ARCS // 10, ARCS):
        file = folder / f"growth-{arcs}.yaml"
        file.write_text(networks.sparse(arcs, SINKS, tight=True))
        problem, reading = timed(partial(mcast_cli.load, file))
        row = mcast_cli.solve(problem, "coded", gap=0.2)["coded"]
        claims = Outcome(plan=row.plan, cost=row.cost, bound=row.bound, certificate=row.certificate)
        checking = min(timed(partial(check_outcome, problem, "coded", claims))[1] for _ in range(3))
        table_row([arcs, reading, checking])
        times.append((reading, checking))
    print()
    factors = [large / small for small, large in zip(*times, strict=True)]
    text = f"ten times the arcs take {factors[0]:.1f} and {factors[1]:.1f} times as long"
    target(f"{text} (at most 15)", max(factors) <= 15)


def time_limits(files):
    heading("Time limits, for all methods as a whole process")
    table_head(["Network", "Limit, s", "Process, s", "Rows with no plan and no proof"])
    late, empty = [], []
    for file in files:
        for limit in (1, 5):
            run = processes.solve(file, "--time-limit", limit)
            unknown = [name for name, row in run.methods.items() if row["status"] == "unknown"]
            table_row([file.stem, limit, run.seconds, ", ".join(unknown) or "none"])
            late += [f"{file.stem} at {limit} s"] * (run.seconds > 2 + 1.1 * limit)
            empty += [f"{file.stem} at {limit} s"] * bool(unknown)
    print()
    target(f"each ends within its limit, 10 % and 2 s (late: {late or 'none'})", not late)
    target(f"each row has a plan or a proof (not: {empty or 'none'})", not empty)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files = [folder / f"{name}.yaml" for name in FAMILIES]
        for file, family in zip(files, FAMILIES.values(), strict=True):
            file.write_text(family(ARCS, SINKS))
        within_one_per_cent(files)
        if sys.argv[1:] == ["gap"]:
            return
        growth(folder)
        largest = [file for file in networks.bench_files(folder) if "128" in file.stem]
        time_limits([*largest, *files])


if __name__ == "__main__":
    main()
