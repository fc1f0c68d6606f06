"""Access networks with thousands of sinks: time limits, memory and growth, as whole processes."""

import random
import tempfile
from pathlib import Path

from benchmarks import processes
from benchmarks.common import heading, table_head, table_row, target

LIMIT = 5


def star(sinks):
    draw = random.Random(1)
    return _file([(0, sink, draw.randint(1, 100)) for sink in range(1, sinks + 1)])


def ring(sinks):
    draw, count = random.Random(1), sinks + 1
    return _file([(node, (node + 1) % count, draw.randint(1, 100)) for node in range(count)])


def tree(sinks, reach=None):
    """Each node hangs on an earlier one: on any, or for a deep tree on one of the last few."""
    draw, links = random.Random(1), []
    for node in range(1, sinks + 1):
        parent = draw.randrange(max(node - (reach or node), 0), node)
        links.append((parent, node, draw.randint(1, 100)))
    return _file(links)


def dual_homed(sinks, routers=100):
    """Each sink has links to two routers of a core: a ring with as many chords."""
    draw, core = random.Random(1), [0, *range(sinks + 1, sinks + routers)]
    ends = [*zip(core, [*core[1:], 0], strict=True), *(draw.sample(core, 2) for _ in core)]
    ends += [(router, sink) for sink in range(1, sinks + 1) for router in draw.sample(core, 2)]
    return _file([(*pair, draw.randint(1, 100)) for pair in ends], sinks)


def _file(links, sinks=None):
    sinks = sinks or max(max(link[:2]) for link in links)
    lines = ["source: n0", f"sinks: [{', '.join(f'n{sink}' for sink in range(1, sinks + 1))}]"]
    return "\n".join([*lines, "links:", *(f"  - [n{u}, n{v}, {cost}]" for u, v, cost in links)])


# Name, network, options, and whether the default limit must give proofs.
CASES = (
    ("star of 100,000, unicast", lambda: star(100_000), ["--method", "unicast"], True),
    ("star of 100,000", lambda: star(100_000), [], True),
    ("star of 12,000", lambda: star(12_000), [], True),
    ("tree of 18,000", lambda: tree(18_000), [], True),
    ("tree of 20,000", lambda: tree(20_000), [], True),
    ("deep tree of 20,000", lambda: tree(20_000, reach=3), [], True),
    ("ring of 30,000", lambda: ring(30_000), [], False),
    ("ring of 30,000, protected", lambda: ring(30_000), ["--protect", "link"], False),
    ("5,000 dual-homed", lambda: dual_homed(5_000), [], False),
    ("5,000 dual-homed, protected", lambda: dual_homed(5_000), ["--protect", "link"], False),
)


def _unproven(run):
    rows = run.methods.items()
    return [f"{m} {row['status']}" for m, row in rows if m != "spt" and row["status"] != "optimal"]


def limits(file):
    heading(f"Many sinks, with --time-limit {LIMIT}")
    table_head(["Network", "Process, s", "Process, MB", "Not proven"])
    late, large, unproven = [], [], []
    for name, network, options, must_prove in CASES:
        file.write_text(network())
        run = processes.solve(file, "--time-limit", LIMIT, *options)
        table_row([name, run.seconds, run.megabytes, ", ".join(_unproven(run))])
        late += [name] * (run.seconds > LIMIT + 2)
        large += [name] * (run.megabytes > 1000)
        if must_prove and _unproven(processes.solve(file, *options)):
            unproven.append(name)
    print()
    target(f"each ends within 2 s of the limit (late: {late or 'none'})", not late)
    target(f"each takes under 1 GB (not: {large or 'none'})", not large)
    target(f"by default, stars and trees are proven (not: {unproven or 'none'})", not unproven)


def growth(file):
    heading("From 2,000 to 20,000 sinks")
    table_head(["Network", "Process, s", "The methods' own, s", "Process, MB"])
    factors = []
    for name, reach in (("tree", None), ("deep tree", 3)):
        figures = []
        for sinks in (2_000, 20_000):
            file.write_text(tree(sinks, reach))
            run = min(
                (processes.solve(file, "--timing") for _ in range(3)), key=lambda r: r.seconds
            )
            own = sum(row["seconds"] for row in run.methods.values())
            figures.append((run.seconds, own, run.megabytes))
        table_row([name, *(f"{a:.3g} → {b:.3g}" for a, b in zip(*figures, strict=True))])
        factors += [large / small for small, large in zip(*figures, strict=True)]
    print()
    target(f"time and memory grow at most {max(factors):.1f} times (15)", max(factors) <= 15)


def main():
    processes.mcast("warm-up")
    with tempfile.TemporaryDirectory() as scratch:
        limits(Path(scratch) / "network.yaml")
        growth(Path(scratch) / "network.yaml")


if __name__ == "__main__":
    main()
