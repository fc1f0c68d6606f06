import itertools
import random
from dataclasses import replace

import galois
import numpy as np
import pytest

from mcast_cli import api
from mcast_cli.coding import binary
from mcast_cli.coding.code import carry, header_bytes
from mcast_cli.coding.design import design_code
from mcast_cli.coding.timetable import efficiency
from mcast_cli.model.failures import failures_of
from mcast_cli.model.plan import Plan
from tests.coding.test_transmission import (
    FEASIBLE,
    MEGABYTE,
    assert_delivers,
    assert_obeys_time_and_shares,
    knot,
)
from tests.support import CASES, make_problem

DATA = MEGABYTE[:100_000]
QUICK = [path for path in FEASIBLE if path.stem != "protect-janos-us"]


def planned(problem):
    plan = api.solve(problem, "coded")["coded"].plan
    return plan, design_code(problem, plan, 0, 2)


def relayed(pairs):
    """A sink behind each pair of relays, and its code at rate 2 with all arcs full."""
    arcs = [("s", relay, 1, 1) for relay in sorted({relay for pair in pairs for relay in pair})]
    arcs += [(relay, pair, 1, 1) for pair in pairs for relay in pair]
    problem = make_problem(arcs, "s", pairs, 2)
    return problem, design_code(problem, Plan(2, problem.network.capacity), 0, 2)


def mixtures(code):
    return [batch.coefficients for batch in code.batches if batch.coefficients is not None]


def assert_binary(code):
    assert all(rows.max() <= 1 for rows in mixtures(code))


@pytest.mark.parametrize("path", QUICK, ids=lambda path: path.stem)
def test_every_case_has_a_binary_code_at_the_full_rate(path):
    problem = api.load(path)
    plan, code = planned(problem)
    assert code.size == code.period <= 8
    assert_binary(code)
    assert_delivers(problem, code, DATA)
    assert_obeys_time_and_shares(plan, code)


@pytest.mark.parametrize("name", ["protect-polska", "protect-three-paths", "skutella"])
def test_galois_carries_the_same_bits_and_finds_full_rank_under_each_failure(name):
    field = galois.GF(2, compile="python-calculate")
    problem = api.load(CASES / f"{name}.yaml")
    _, code = planned(problem)
    data = np.frombuffer(DATA[: 5 * code.size], dtype=np.uint8).reshape(code.size, 5)
    for failed in [set(), *(set(failure.arcs.tolist()) for failure in failures_of(problem))]:
        made_of = {problem.source: np.eye(code.size, dtype=int)}
        for batch in code.batches:
            sent = made_of[batch.tail]
            sent = sent if batch.coefficients is None else batch.coefficients @ sent % 2
            earlier = made_of.get(batch.head, sent[:0])
            made_of[batch.head] = np.vstack([earlier, sent * (batch.arc not in failed)])
        stores = carry(code, data, failed)
        for sink in problem.sinks:
            assert np.linalg.matrix_rank(field(made_of[sink])) == code.size
            bits = field(made_of[sink])[:, :, None] * field(np.unpackbits(data, axis=1))
            assert np.array_equal(np.unpackbits(stores[sink], axis=1), bits.sum(axis=1))
        assert_delivers(problem, code, DATA[:1000], failed, least=0)


@pytest.mark.parametrize("seed", range(25))
def test_two_packets_are_enough_just_when_brute_force_says_so(seed):
    """Each relay gets A, B or A⊕B, and a sink needs two that differ."""
    pairs = random.Random(seed).sample(list(itertools.combinations(range(6), 2)), 8 + seed % 4)
    exists = any(
        all(packets[one] != packets[other] for one, other in pairs)
        for packets in itertools.product(range(3), repeat=6)
    )
    problem, code = relayed(pairs)
    assert code.size == code.period == (2 if exists else 4)
    assert_binary(code)
    assert_delivers(problem, code, DATA[:1000], least=0)


def test_nothing_is_mixed_where_routing_will_do():
    _, code = relayed([(0, 1), (0, 3), (1, 2), (2, 3)])
    assert {count for rows in mixtures(code) for count in rows.sum(axis=1).tolist()} == {1}


def test_flows_that_chase_each_other_round_a_cycle():
    problem = knot()
    plan, code = planned(problem)
    assert_binary(code)
    assert_delivers(problem, code, MEGABYTE)
    assert_obeys_time_and_shares(plan, code)


def test_random_bits_with_packets_to_spare_take_over_from_the_search(monkeypatch):
    monkeypatch.setattr(binary, "_MOST_STEPS", 0)
    problem, code = relayed(list(itertools.combinations(range(5), 2)))
    assert 0.9 * code.period < code.size < code.period
    assert_binary(code)
    assert_delivers(problem, code, DATA[:1000], least=0)


def test_a_coefficient_in_the_header_takes_one_bit():
    assert [header_bytes(size, 2) for size in (1, 8, 9)] == [1, 1, 2]
    _, code = planned(api.load(CASES / "paper-figure.yaml"))
    # Each of the two packets has a header byte, and 50 for the payload and its end mark.
    assert efficiency(code, 1, 99, 1) == pytest.approx(99 / (2 * 51))
    assert efficiency(replace(code, field=256), 1, 99, 1) == pytest.approx(99 / (2 * 52))
