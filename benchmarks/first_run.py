"""Whole processes with an empty kernel cache, as on a new CI runner, beside a warm one.

With the argument `start-up`, only what a process spends besides its work, with a warm cache.
"""

import statistics
import sys
import tempfile

import mcast_cli
from benchmarks import processes
from benchmarks.common import BENCH, DATA, heading, table_head, table_row, target, timed
from benchmarks.one_piece import peer
from mcast_cli.graph import jit

RUNS, START_UP_RUNS = 3, 9
NEED_KERNELS = ("gabriel500-16-open", "gabriel500-16-tight", "europe-32-open", "europe-32-tight")


def cold_and_warm(file, *options):
    """The median seconds of each, and whether all runs printed the same."""
    cold, warm = [], []
    for _ in range(RUNS):
        with tempfile.TemporaryDirectory() as empty:
            cold.append(processes.solve(file, *options, cache=empty))
        warm.append(processes.solve(file, *options))
    seconds = (statistics.median(run.seconds for run in runs) for runs in (cold, warm))
    return *seconds, len({run.output for run in cold + warm}) == 1


def all_methods():
    heading("All methods")
    table_head(["Network", "Empty cache, s", "Warm, s", "Ratio"])
    maps = sorted((DATA / "rocketfuel").glob("*/weights.intra"))
    cases = [(f"Rocketfuel {file.parent.name}", file, "--random-sinks", 16) for file in maps]
    cases.append(("germany50, protected", BENCH / "germany50-16-open.yaml", "--protect", "link"))
    cases.append(("gabriel500-16-open", BENCH / "gabriel500-16-open.yaml"))
    ratios, differ = [], []
    for name, *arguments in cases:
        cold, warm, is_same = cold_and_warm(*arguments)
        ratios.append(cold / warm)
        differ += [name] * (not is_same)
        table_row([name, cold, warm, ratios[-1]])
    print()
    target(
        f"an empty cache takes at most {max(ratios):.2f} times as long (2.5)", max(ratios) <= 2.5
    )
    target(f"both print the same bytes (not: {differ or 'none'})", not differ)


def coded():
    heading("--method coded")
    table_head(["Network", "Empty cache, s", "Warm, s", "One piece, s", "Allowed, s"])
    slow, differ = [], []
    for file in sorted((BENCH / "families").glob("*.yaml")):
        cold, warm, is_same = cold_and_warm(file, "--method", "coded")
        _, peer_seconds = peer(mcast_cli.load(file))
        slow += [file.stem] * (cold > 2 * peer_seconds + 2)
        differ += [file.stem] * (not is_same)
        table_row([file.stem, cold, warm, peer_seconds, 2 * peer_seconds + 2])
    print()
    target(f"none takes over twice the LP's time and 2 s (do: {slow or 'none'})", not slow)
    target(f"both print the same bytes (not: {differ or 'none'})", not differ)


def start_up():
    """The whole process, less the same work in one that has loaded everything."""
    heading("Start-up and exit with a warm cache, for --method coded")
    table_head(["Network", "Process, s", "Its work, s", "The rest, s", "`import numba` alone, s"])
    jit.use_compiled()
    for name in NEED_KERNELS:
        file = BENCH / f"{name}.yaml"
        runs = [
            (
                processes.solve(file, "--method", "coded").seconds,
                timed(lambda file=file: mcast_cli.solve(mcast_cli.load(file), "coded"))[1],
                processes.run([sys.executable, "-c", "import numba"]).seconds,
            )
            for _ in range(START_UP_RUNS)
        ]
        whole, work, numba = map(statistics.median, zip(*runs, strict=True))
        table_row([name, whole, work, whole - work, numba])
    print()


def main():
    processes.mcast("warm-up")
    start_up()
    if sys.argv[1:] == ["start-up"]:
        return
    with tempfile.TemporaryDirectory() as empty:
        print(f"\n`mcast warm-up` takes {processes.mcast('warm-up', cache=empty).seconds:.0f} s.")
    all_methods()
    coded()


if __name__ == "__main__":
    main()
