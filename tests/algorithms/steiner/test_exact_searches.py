"""Each exact search on its own, from a poor tree and with no reduction to help it."""

import numpy as np
import pytest

from mcast_cli.algorithms.steiner import branching, dreyfus_wagner
from mcast_cli.algorithms.steiner.dual_ascent import ascend
from mcast_cli.algorithms.steiner.slack_prune import SlackPrune
from mcast_cli.graph import jit
from mcast_cli.model.budget import Budget
from mcast_cli.solvers.safe_bounds import SafeProgram
from tests.references.steiner import (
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
    for _ in dreyfus_wagner.dreyfus_wagner(instance.rooted(duals[0].root), duals, best):
        pass


def assert_proved(first, best):
    least = optimum(first)
    assert is_tree(first, best.plan)
    assert best.loss == pytest.approx(least)
    assert least * (1 - 1e-9) <= best.bound <= least + 1e-9


@pytest.mark.parametrize("width", [1, 256])
def test_subsets(both_modes, monkeypatch, width):
    monkeypatch.setattr(dreyfus_wagner, "_FIRST_WIDTH", width)
    for first in instances(40 if dreyfus_wagner.pair_up.runs_compiled else 6):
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
    assert best.loss == best.bound == lengths.sum() - lengths.max()


def test_subsets_claim_nothing_when_they_run_out_of_room(monkeypatch):
    monkeypatch.setattr(dreyfus_wagner, "_MOST_LABELS", 10)
    first = cover_instance(0, True)
    best = poor_incumbent(first)
    by_subsets(tidy(first), best)
    assert best.bound == 0


def test_branch_and_cut(monkeypatch):
    monkeypatch.setattr(branching, "_RESTART", -1)
    monkeypatch.setattr(branching, "_EARLY_RESTART", -1)
    jit.use_compiled()
    branched = set()
    limit = SafeProgram.limit

    def watched(program, lower, upper):
        if (lower != program.lower).any() or (upper != program.upper).any():
            branched.add(program)
        limit(program, lower, upper)

    monkeypatch.setattr(SafeProgram, "limit", watched)
    for first in instances(60):
        best = poor_incumbent(first)
        for _ in branching.branch_and_cut(tidy(first), best):
            pass
        assert_proved(first, best)
    assert len(branched) >= 3


def test_limits_that_nothing_fits_are_refuted_by_duals():
    first = cover_instance(0, False)
    instance, least = tidy(first), optimum(first)
    search = branching.TreeSearch(instance, poor_incumbent(first))
    program = search.program
    lower, upper = program.lower, program.upper
    closed = upper.copy()
    closed[: instance.size] *= instance.graph.head != instance.sinks[0]
    program.limit(lower, closed)
    assert program.solve(Budget()) == "infeasible"
    assert program.is_refuted()
    program.limit(lower, upper)
    assert 0.8 * least < search.paid + program.bounded(program.optimum(Budget())).bound <= least


def test_slack_prune_finds_cheapest_trees():
    jit.use_compiled()
    for first in instances(10):
        best, base = poor_incumbent(first), tidy(first)
        heuristic = SlackPrune(base, best)
        for _ in range(9):
            heuristic.run(base)
        assert is_tree(first, best.plan)
        assert best.loss == pytest.approx(optimum(first))
