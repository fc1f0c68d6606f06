"""The subgradient engine: iterations for both rules, time under capacities, and messages.

With the argument `world`, only the time for 128 sinks on the largest backbone.
"""

import statistics
import sys

from benchmarks.common import BENCH, DATA, ROOT, heading, table_head, table_row, target, timed
from mcast_cli import api
from mcast_cli.graph import jit
from mcast_cli.model.result import MethodResult

SYSTEMS = ("1221", "1239", "1755", "3257", "3967", "6461")
SINK_COUNTS = (4, 8, 16)
SEEDS = (0, 1, 2)
MOST_ITERATIONS = 2000
SIMULATED = ("paper-figure", "paper-figure-unit-capacity", "tight-janos-us")
LARGE = ("gabriel500-16-tight", "europe-32-open", "world-128-tight")
LARGE_SECONDS = 20


def run(problem, **options) -> MethodResult:
    return api.solve(problem, "coded", engine="subgradient", **options)["coded"]


def closed(row: MethodResult) -> bool:
    return row.gap is not None and row.gap <= 0.01


def effort(row: MethodResult) -> str:
    return str(row.details["iterations"]) if closed(row) else f"({row.gap:.1%})"


def rocketfuel_runs(system: str, sinks: int, rule: str) -> list[MethodResult]:
    path = DATA / "rocketfuel" / system / "weights.intra"
    problems = [api.load(path, random_sinks=sinks, seed=seed) for seed in SEEDS]
    return [run(problem, rule=rule, iterations=MOST_ITERATIONS) for problem in problems]


def rocketfuel() -> None:
    heading("Iterations to a proven gap of 1 %, or (the gap left after 2,000)")
    table_head(["Map", "Sinks", "`fast`, seeds 0, 1, 2", "`paper`, seeds 0, 1, 2"])
    by_rule: dict[str, list[MethodResult]] = {"fast": [], "paper": []}
    for system in SYSTEMS:
        for sinks in SINK_COUNTS:
            cells = []
            for rule, rows in by_rule.items():
                rows += rocketfuel_runs(system, sinks, rule)
                cells.append(", ".join(map(effort, rows[-len(SEEDS) :])))
            table_row([system, sinks, *cells])
    print()
    table_head(["Rule", "Done within 2,000", "Median iterations", "Worst"])
    medians = {}
    for rule, rows in by_rule.items():
        medians[rule] = statistics.median(row.details["iterations"] for row in rows)
        worst = max(rows, key=lambda row: (row.details["iterations"], row.gap))
        done = f"{sum(map(closed, rows))} of {len(rows)}"
        table_row([f"`{rule}`", done, f"{medians[rule]:.0f}", effort(worst)])
    print()
    target("the default rule always ends within 2,000", all(map(closed, by_rule["fast"])))
    target("its median is at most 200", medians["fast"] <= 200)


def messages() -> None:
    heading("Message passing")
    table_head(["Network", "Iterations on arrays", "Iterations", "Rounds", "Messages", "Gap"])
    rows = []
    for name in SIMULATED:
        problem = api.load(ROOT / "tests" / "cases" / f"{name}.yaml")
        rows.append(row := run(problem, message_passing=True))
        table_row([name, effort(run(problem)), *row.details.values(), f"{row.gap:.2%}"])
    print()
    target("message passing reaches 1 % on all three", all(map(closed, rows)))


def timing(name: str, limit: float = LARGE_SECONDS) -> tuple[MethodResult, float]:
    problem = api.load(BENCH / f"{name}.yaml")
    row, seconds = timed(lambda: run(problem, time_limit=limit))
    gap = "no plan" if row.gap is None else f"{row.gap:.1%}"
    table_row([name, problem.network.arc_count, row.details["iterations"], seconds, gap])
    return row, seconds


def times() -> None:
    heading(f"Time, with a limit of {LARGE_SECONDS} s")
    table_head(["Network", "Arcs", "Iterations", "Seconds", "Gap"])
    row, seconds = timing("germany50-16-tight")
    for name in LARGE:
        timing(name)
    print()
    target("germany50-16-tight reaches 1 % by ε-relaxation in 10 s", closed(row) and seconds < 10)


def world() -> None:
    heading("Time for 128 sinks, with a limit of 60 s")
    table_head(["Network", "Arcs", "Iterations", "Seconds", "Gap"])
    row, _ = timing("world-128-open", 60)
    print()
    target("world-128-open reaches 1 % in 60 s", closed(row))


if __name__ == "__main__":
    jit.use_compiled()
    if sys.argv[1:] != ["world"]:
        rocketfuel()
        messages()
        times()
    world()
