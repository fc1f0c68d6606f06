import numpy as np
import pytest

from mcast_cli.graph.conservation import conserved
from mcast_cli.graph.digraph import digraph


def test_a_flow_keeps_its_shares_and_loses_its_cycles_and_loose_ends():
    # Node 4 has nothing to send, node 5 is a dead end, and 1 and 2 send each other 0.1.
    arcs = [(0, 1, 0.5), (0, 2, 0.7), (1, 3, 0.6), (2, 3, 0.2), (1, 2, 0.1), (2, 1, 0.1)]
    tail, head, flow = map(np.array, zip(*arcs, (4, 3, 0.3), (1, 5, 0.2), strict=True))
    graph = digraph(6, tail, head)
    assert conserved(graph, flow, 0, 3) == pytest.approx([0.75, 0.25, 0.75, 0.25, 0, 0, 0, 0])
    assert conserved(graph, flow, 0, 4) is None


@pytest.mark.parametrize("seed", range(5))
def test_any_rates_become_a_flow_of_1(seed):
    draw = np.random.default_rng(seed)
    tail = draw.integers(20, size=150)
    head = (tail + draw.integers(1, 20, size=150)) % 20
    flow = conserved(digraph(20, tail, head), draw.random(150) * (head > 0), 0, 19)
    kept = np.bincount(head, flow, 20) - np.bincount(tail, flow, 20)
    assert flow.min() >= 0
    assert kept == pytest.approx([-1, *[0] * 18, 1], abs=1e-14)
