import numpy as np
import pytest

from mcast_cli.graph.digraph import graph_of
from mcast_cli.graph.potentials import total_rise
from mcast_cli.model.plan import Potentials
from mcast_cli.model.sparse_rows import SparseRows
from mcast_cli.verify import rises
from mcast_cli.verify.bounds import worth_and_prices
from tests.support import random_problem


@pytest.mark.parametrize("default", [0, 2])
@pytest.mark.parametrize("batch", [7, 10**6])
def test_sparse_potentials_charge_what_the_whole_matrix_does(default, batch, monkeypatch):
    monkeypatch.setattr(rises, "_BATCH", batch)
    for seed in range(20):
        problem, draw = random_problem(seed, 30, 120, 9), np.random.default_rng(seed)
        network, sinks = problem.network, np.array(problem.sinks)
        rows, nodes = draw.permutation(np.argwhere(draw.random((9, 30)) < seed / 30)).T
        whole = np.full((9, 30), float(default))
        whole[rows, nodes] = draw.integers(1, 20, len(rows))
        sparse = SparseRows.of_entries(30, np.full(9, default), rows, nodes, whole[rows, nodes])
        due = np.maximum(whole[:, network.head] - whole[:, network.tail], 0).sum(axis=0)

        worth, price = worth_and_prices(problem, Potentials(sparse, sinks))
        assert worth == pytest.approx((whole[range(9), sinks] - whole[:, problem.source]).sum())
        assert price == pytest.approx(due)
        assert total_rise(graph_of(network), sparse) == pytest.approx(due)
