"""Sinks that share PDHG's columns, on networks small enough for the one-piece LP."""

import numpy as np
import pytest

import mcast_cli
from benchmarks import networks
from benchmarks.one_piece import one_piece
from mcast_cli.algorithms.first_order import pdhg, regions, search
from mcast_cli.algorithms.first_order.regions import Regions, handed_on
from mcast_cli.algorithms.greedy import nearest_first
from mcast_cli.graph import jit
from mcast_cli.graph.potentials import total_rise
from mcast_cli.reformulate.scaling import ScaledProblem
from tests.support import random_problem


@pytest.fixture
def widths(monkeypatch):
    """Makes every network count as large, and lists the numbers of columns that are used."""
    for module in (pdhg, search):
        monkeypatch.setattr(module, "LARGE", 0)
    monkeypatch.setattr(pdhg, "_FEW_COLUMNS", np.inf)
    monkeypatch.setattr(regions, "_CLEARANCE", 3)
    monkeypatch.setattr(search, "_SIMPLEX_SIZE", 0)
    monkeypatch.setattr(search, "_PATIENCE", 10**9)
    used, moved = [], Regions.moved
    monkeypatch.setattr(
        Regions, "moved", lambda *given: used.append(given[-1].width) or moved(*given)
    )
    jit.use_compiled()
    return used


def grid(tmp_path, tight=True):
    return networks.as_problem(networks.grid(900, 20, tight), tmp_path)


def test_regions_hold_their_cores_and_touch_no_other_in_their_column(tmp_path):
    scaled = ScaledProblem.apply(networks.as_problem(networks.grid(6000, 40), tmp_path))
    graph, count = scaled.graph, len(scaled.sinks)
    cores = np.array([np.bincount(graph.head, graph.tail == sink) > 0 for sink in scaled.sinks])
    found = Regions.around(scaled, cores)
    assert found.width < count / 2
    assert Regions.around(scaled, cores, found.width - 1) is None
    at_tails, at_heads = found.owner[graph.tail], found.owner[graph.head]
    assert ((at_tails == at_heads) | (at_tails < 0) | (at_heads < 0)).all()
    holds, feeds = found.by_sink(np.ones(found.owner.shape, dtype=bool)), [scaled.source]
    for position in nearest_first(scaled, scaled.cost):
        cores[position, feeds] = False
        assert holds[position, cores[position]].all()
        assert holds[position, scaled.sinks[position]]
        assert not holds[position, feeds].any()
        feeds.append(scaled.sinks[position])


def test_potentials_that_are_handed_on_prove_as_much(tmp_path):
    scaled = ScaledProblem.apply(grid(tmp_path))
    own = np.arange(len(scaled.sinks)), scaled.sinks
    before = np.random.default_rng(0).random((len(scaled.sinks), scaled.graph.node_count))
    before[own], before[:, scaled.source] = 1, 0
    after, order = handed_on(scaled, before), nearest_first(scaled, scaled.cost)
    assert not np.tril(after[order][:, scaled.sinks[order]], -1).any()
    assert after[own].sum() == pytest.approx(len(scaled.sinks))
    assert (total_rise(scaled.graph, after) <= total_rise(scaled.graph, before) + 1e-9).all()


@pytest.mark.parametrize("gap", [0.02, 1e-6])
def test_shared_columns_bracket_the_optimum(gap, widths, tmp_path):
    problem = grid(tmp_path)
    row, optimum = mcast_cli.solve(problem, "coded", gap=gap)["coded"], one_piece(problem)[0]
    assert row.gap <= gap
    assert row.bound * (1 - 1e-9) <= optimum <= row.cost * (1 + 1e-9)
    assert widths[0] < len(problem.sinks)


def test_regions_that_are_far_too_small_still_lead_to_a_proof(widths, monkeypatch):
    monkeypatch.setattr(pdhg, "_CORE_FLOW", np.inf)
    monkeypatch.setattr(pdhg, "_CORE_HEIGHT", np.inf)
    for seed in range(12):
        problem = random_problem(seed, 60, 300, 14, capacities=(0, 0.3, 0.6, 1, 1, 5)[seed % 3 :])
        row = mcast_cli.solve(problem, "coded", engine="cuts", time_limit=10)["coded"]
        if row.status != "infeasible":
            assert (row.status, row.cost) == ("optimal", pytest.approx(one_piece(problem)[0]))
    assert 8 in widths


def test_shared_columns_give_the_same_bytes_compiled(widths, tmp_path, monkeypatch):
    problem, printed = grid(tmp_path), []
    for compiles_from in (np.inf, 0):
        monkeypatch.setattr(jit, "LOAD_SECONDS", compiles_from)
        printed.append(
            mcast_cli.to_dict(mcast_cli.solve(problem, "coded", gap=0.03), certificate=True)
        )
    assert printed[0] == printed[1]
    assert widths[0] < len(problem.sinks)
