"""Each exact search on its own, from a poor tree and with no reduction to help it."""

import numpy as np
import pytest

from mcast_cli.graph import jit
from mcast_cli.methods.steiner import branching, subsets
from mcast_cli.methods.steiner.ascent import ascend
from mcast_cli.methods.steiner.dives import Diver
from mcast_cli.methods.steiner.relaxation import Limits, Relaxation
from mcast_cli.model.budget import Budget
from tests.methods.steiner.reference import (
    cover_instance,
    instance_of,
    is_tree,
    optimum,
    poor_incumbent,
    random_instance,
    tidy,
)


def instances(count):
    for seed in range(count):
        yield random_instance(seed, seed % 2, nodes=16, sinks=6)
        yield cover_instance(seed, seed % 2)


def by_subsets(instance, best):
    duals = [ascend(instance.rotated(turn), depths=True).dual for turn in range(3)]
    for _ in subsets.passes(instance.rooted(duals[0].root), duals, best):
        pass


def assert_proved(first, best):
    least = optimum(first)
    assert is_tree(first, best.arcs)
    assert best.cost == pytest.approx(least)
    assert least * (1 - 1e-9) <= best.bound <= least + 1e-9


@pytest.mark.parametrize("width", [1, 256])
def test_subsets(both_modes, monkeypatch, width):
    monkeypatch.setattr(subsets, "_FIRST_WIDTH", width)
    for first in instances(40 if subsets.pair_up.runs_compiled else 6):
        best = poor_incumbent(first)
        by_subsets(tidy(first), best)
        assert_proved(first, best)


def test_subsets_of_more_sinks_than_a_word_has_bits():
    jit.use_compiled()
    lengths = np.random.default_rng(0).permutation(np.arange(100.0, 170.0))
    ring = [(node, (node + 1) % 70, length) for node, length in enumerate(lengths)]
    first = instance_of(ring + [(head, tail, cost) for tail, head, cost in ring], 70, range(1, 70))
    best = poor_incumbent(first)
    by_subsets(tidy(first), best)
    assert best.cost == best.bound == lengths.sum() - lengths.max()


def test_subsets_claim_nothing_when_they_run_out_of_room(monkeypatch):
    monkeypatch.setattr(subsets, "_MOST_LABELS", 10)
    first = cover_instance(0, True)
    best = poor_incumbent(first)
    by_subsets(tidy(first), best)
    assert best.bound == 0


def test_branch_and_cut(monkeypatch):
    monkeypatch.setattr(branching, "_RESTART", -1)
    jit.use_compiled()
    branched = set()
    solve = Relaxation.solve

    def watched(relaxation, limits, budget):
        if limits is not relaxation.widest:
            branched.add(relaxation)
        return solve(relaxation, limits, budget)

    monkeypatch.setattr(Relaxation, "solve", watched)
    for first in instances(60):
        best = poor_incumbent(first)
        for _ in branching.branch_and_cut(tidy(first), best):
            pass
        assert_proved(first, best)
    assert len(branched) >= 3


def test_limits_that_nothing_fits_get_a_bound_from_duals():
    instance = tidy(cover_instance(0, False))
    least = optimum(instance)
    relaxation = Relaxation(instance, least, Budget())
    lower, upper = relaxation.widest
    closed = upper.copy()
    closed[: instance.size] &= instance.graph.head != instance.sinks[0]
    relaxed = relaxation.solve(Limits(lower, closed), Budget())
    assert relaxed.verdict == "infeasible"
    assert relaxed.bound > 100 * least
    assert 0.8 * least < relaxation.solve(relaxation.widest, Budget()).bound <= least


def test_dives_find_cheapest_trees():
    jit.use_compiled()
    for first in instances(10):
        best, base = poor_incumbent(first), tidy(first)
        diver = Diver(base, best)
        for _ in range(9):
            diver.dive(base)
        assert is_tree(first, best.arcs)
        assert best.cost == pytest.approx(optimum(first))
