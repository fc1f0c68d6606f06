"""What the tests share: where networks lie, and quick ways to make one."""

import os
import random
from pathlib import Path

import numpy as np
import pytest

from mcast_cli.model.network import Network
from mcast_cli.model.problem import Problem

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
SAMPLES = ROOT / "sample_networks"
SHARED = Path(os.environ.get("MCAST_DATA", ROOT / "no-data"))
DATA = SHARED / "data"
FORMATS = SHARED / "formats"
BENCH = SHARED / "bench"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="MCAST_DATA names no folder of data")


def make_problem(arcs, source, sinks, rate=1.0, **fields):
    """A problem from (tail, head, cost[, capacity]) tuples; nodes are numbered as they appear."""
    names = list(dict.fromkeys([source, *(node for arc in arcs for node in arc[:2]), *sinks]))
    index = {name: position for position, name in enumerate(names)}
    network = Network(
        nodes=tuple(map(str, names)),
        tail=np.array([index[arc[0]] for arc in arcs], dtype=np.int64),
        head=np.array([index[arc[1]] for arc in arcs], dtype=np.int64),
        cost=np.array([arc[2] for arc in arcs], dtype=float),
        capacity=np.array([arc[3] if len(arc) > 3 else np.inf for arc in arcs], dtype=float),
        link=np.arange(len(arcs)),
    )
    return Problem(network, index[source], tuple(index[s] for s in sinks), float(rate), **fields)


def random_arcs(seed, nodes, arcs, capacities=(np.inf,), costs=(0, 1, 2, 3, 5, 8, 0.7)):
    """Random arcs on nodes 0, 1, ..., with cycles and parallels; node 0 reaches every node."""
    draw = random.Random(seed)
    ends = [(draw.randrange(node), node) for node in range(1, nodes)]
    ends += [draw.sample(range(nodes), 2) for _ in range(arcs - len(ends))]
    return [(tail, head, draw.choice(costs), draw.choice(capacities)) for tail, head in ends]


def random_problem(seed, nodes=8, arcs=22, sinks=3, rate=1.0, **choices):
    chosen = random.Random(seed).sample(range(1, nodes), sinks)
    return make_problem(random_arcs(seed, nodes, arcs, **choices), 0, chosen, rate)
