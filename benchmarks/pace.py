"""Exact trees on tracks 1 and 2 of PACE 2018, beside SCIP-Jack.

python -m benchmarks.pace [hard] [1] [2]

`MCAST_PACE` names a folder with `Track1/`, `Track2/`, `track1.csv` and `track2.csv`, as the
challenge published them. `MCAST_SCIP_JACK` names SCIP-Jack's program; without it, mcast runs alone.

Times leave out start-up and reading. SCIP-Jack reduces the graph as it reads, so its time is that
of its whole run, less that of a run that ends at a fault after the file's last edge.
"""

import csv
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import geometric_mean, heading, table_head, table_row, target, timed
from mcast_cli import api
from mcast_cli.workflows.warm_up import exercises

PACE, PEER = os.environ.get("MCAST_PACE"), os.environ.get("MCAST_SCIP_JACK")
SECONDS = 10
EVERY_THIRD = range(3, 201, 3)
HARD = ((2, 88), (2, 98), (2, 123), (2, 168), (2, 178), (1, 197))
# Differences of whole runs are no finer than this, so no time counts as less.
RESOLUTION = 0.005


def optimum(track, number):
    with (Path(PACE) / f"track{track}.csv").open() as file:
        return {name.strip(): cost for name, cost in csv.reader(file)}[f"instance{number:03}.gr"]


def ours(file, least):
    """The seconds for a proof, or None."""
    problem = api.load(file)
    result, seconds = timed(lambda: api.solve(problem, "steiner", time_limit=SECONDS))
    row = result["steiner"]
    assert row.bound <= least <= row.cost, f"a false claim on {file}"
    assert row.status != "optimal" or row.cost == least, f"a false proof on {file}"
    return max(seconds, RESOLUTION) if row.status == "optimal" and seconds <= SECONDS else None


def theirs(file, least):
    if not PEER:
        return None
    text, seconds = timed(lambda: peer_output(file))
    report = text.rpartition("SCIP Status")[2]  # those before it are of subproblems
    cost = re.search(r"^Primal Bound +: (\S+)", report, re.M)
    if "optimal solution found" not in report or abs(float(cost[1]) - least) > 0.5:
        return None
    with tempfile.TemporaryDirectory() as scratch:
        edges = Path(scratch) / file.name
        edges.write_text(file.read_text().partition("END")[0] + "fault\n")
        seconds -= timed(lambda: peer_output(edges))[1]
    return max(seconds, RESOLUTION) if seconds <= SECONDS else None


def peer_output(file):
    command = [PEER, "-c", f"set limits time {2 * SECONDS} read {file} optimize quit"]
    try:  # its limit does not cover all of its work
        return subprocess.run(command, capture_output=True, text=True, timeout=SECONDS + 1).stdout
    except subprocess.TimeoutExpired:
        return ""


def side_by_side(title, instances):
    heading(f"{title}, {SECONDS} s an instance")
    table_head(["Track", "Instance", "mcast, s", "SCIP-Jack, s"])
    pairs = []
    for track, number in instances:
        file = Path(PACE) / f"Track{track}" / f"instance{number:03}.gr"
        pairs.append([solve(file, float(optimum(track, number))) for solve in (ours, theirs)])
        table_row([track, number, *(seconds or "" for seconds in pairs[-1])])
    print()
    return pairs


def hard():
    pairs = side_by_side("Six hard instances", HARD)
    target("all are proven", all(own for own, _ in pairs))


def whole_track(track):
    pairs = side_by_side(f"Every third of track {track}", [(track, n) for n in EVERY_THIRD])
    own, peer = (sum(map(bool, side)) for side in zip(*pairs, strict=True))
    if not PEER:
        print(f"- {own} of {len(pairs)} are proven")
        return
    target(f"{own} of {len(pairs)} are proven, and {peer} by SCIP-Jack", own >= peer)
    ratios = [one / other for one, other in pairs if one and other]
    mean, worst = geometric_mean(ratios), max(ratios)
    target(f"where both prove, {mean:.2f} times its time; the worst is {worst:.1f}", mean <= 1)


if __name__ == "__main__":
    parts = {"hard": hard, "1": lambda: whole_track(1), "2": lambda: whole_track(2)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    if not PACE:
        print("MCAST_PACE names no folder with the PACE 2018 instances, so this is skipped.")
        sys.exit()
    for _, exercise in exercises():  # loads the kernels
        exercise()
    for name in sys.argv[1:] or parts:
        parts[name]()
