import io
import random
import tracemalloc
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from mcast_cli import api
from mcast_cli.coding import transmission
from mcast_cli.coding.design import design_code
from mcast_cli.coding.timetable import efficiency, timetable
from mcast_cli.coding.transmission import transmit
from mcast_cli.model.errors import InputError
from mcast_cli.model.failures import failures_of
from mcast_cli.model.plan import Plan
from tests.support import CASES, make_problem, random_problem

MEGABYTE = random.Random(0).randbytes(1_000_000)
NOT_SENT = ("convex", "elastic", "butterfly-2.5", "tiny-capacities", "repeated-labels")
FEASIBLE = [path for path in sorted(CASES.glob("*.*")) if not path.name.startswith(NOT_SENT)]

# Both flows take the arcs 0 → 1 and 2 → 3 of the ring, in opposite orders.
KNOT = "s-a s-b a-0 b-2 0-1 1-2 2-3 3-0 3-t b-t 1-u a-u"


def knot():
    return make_problem([(*arc.split("-"), 1, 1) for arc in KNOT.split()], "s", ["t", "u"], 2)


def planned(problem):
    plan = api.solve(problem, "coded")["coded"].plan
    return plan, plan and design_code(problem, plan, 0)


def deliver(problem, code, payload, failed=()):
    decoded = defaultdict(bytearray)
    sent = transmit(
        problem, code, io.BytesIO(payload), failed, lambda sink, data: decoded[sink].extend(data)
    )
    return sent, decoded


def assert_delivers(problem, code, payload, failed=(), least=0.95):
    sent, decoded = deliver(problem, code, payload, failed)
    assert all(decoded[sink] == payload for sink in problem.sinks)
    assert not sent.missed
    assert least <= sent.efficiency < 1


def assert_obeys_time_and_shares(plan, code):
    """No packet leaves before its parts have come, and no arc is ever faster than its share."""
    passages = timetable(code)
    busy = defaultdict(list)
    for batch in code.batches:
        parts = [] if batch.tail == code.source else passages[batch.tail][: batch.held]
        assert batch.tail == code.source or len(parts) == batch.held
        for packet in batch.arrivals:
            start, end = passages[batch.head][packet]
            assert all(part.end <= start for part in parts)
            speed = plan.rate / ((end - start) * code.period)
            assert speed <= plan.load[batch.arc] + 1e-7 * plan.rate
            busy[batch.arc].append((start % 1, start % 1 + end - start))
    for spans in map(sorted, busy.values()):  # all generations together
        following = [start for start, _ in spans[1:]] + [spans[0][0] + 1]
        assert all(end <= start for (_, end), start in zip(spans, following, strict=True))


@pytest.mark.parametrize("path", FEASIBLE, ids=lambda path: path.stem)
def test_a_megabyte_crosses_every_case(path):
    problem = api.load(path)
    plan, code = planned(problem)
    assert_delivers(problem, code, MEGABYTE)
    assert_obeys_time_and_shares(plan, code)


@pytest.mark.parametrize("name", ["protect-polska", "protect-three-paths"])
def test_one_code_survives_each_failure(name):
    problem = api.load(CASES / f"{name}.yaml")
    _, code = planned(problem)
    for failure in failures_of(problem):
        assert_delivers(problem, code, MEGABYTE, set(failure.arcs.tolist()))


def test_flows_that_chase_each_other_round_a_cycle():
    problem = knot()
    plan, code = planned(problem)
    assert plan.load.tolist() == [1] * 12
    assert max(Counter(batch.arc for batch in code.batches).values()) > 1
    assert_delivers(problem, code, MEGABYTE)
    assert_obeys_time_and_shares(plan, code)


@pytest.mark.parametrize("field", [2, 256])
@pytest.mark.parametrize("seed", range(10))
def test_random_plans_that_fill_a_network_with_cycles(seed, field):
    problem = random_problem(seed, 6, 30, 4, capacities=(0.25, 0.5), rate=0.25)
    rate = 0.25
    while api.solve(replace(problem, rate=rate + 0.25), "coded")["coded"].plan:
        rate += 0.25
    plan = Plan(rate, problem.network.capacity)
    code = design_code(problem, plan, seed, field)
    assert code.size >= 0.95 * code.period
    assert_delivers(problem, code, MEGABYTE[:5000], least=0)
    assert_obeys_time_and_shares(plan, code)


def test_shares_that_are_no_simple_fractions():
    problem = make_problem([("s", "t", 1, 0.5**0.5), ("s", "t", 2)], "s", ["t"])
    plan, code = planned(problem)
    assert_delivers(problem, code, MEGABYTE)
    assert_obeys_time_and_shares(plan, code)


def test_shares_too_fine_for_packets_are_refused():
    problem = make_problem([("s", "t", 1, 1)] * 701, "s", ["t"], 701)
    with pytest.raises(InputError, match="too fine"):
        design_code(problem, Plan(701, np.ones(701)), 0)


@pytest.mark.parametrize("filler", [b"\0", b"\x80", b"x"])
def test_every_length_round_the_edge_of_a_block(monkeypatch, filler):
    monkeypatch.setattr(transmission, "_WIDEST_BLOCK", 4)
    problem = api.load(CASES / "butterfly-1.5.yaml")
    _, code = planned(problem)
    for length in range(26):
        assert_delivers(problem, code, filler * length, least=0)


def test_a_cut_starves_exactly_the_sinks_behind_it():
    problem = api.load(CASES / "paper-figure.yaml")
    _, code = planned(problem)
    t1, t2 = problem.sinks
    starving = [[t1, t2], [t1, t2], [t1], [t2], [t2], [t1], [t1, t2], [t1], [t2]]
    for arc, sinks in enumerate(starving):
        sent, decoded = deliver(problem, code, b"payload", {arc})
        assert (sent.missed, sent.efficiency) == (sinks, 0)
        assert decoded == {sink: b"payload" for sink in problem.sinks if sink not in sinks}


def test_the_rate_counts_header_end_mark_and_start_up():
    problem = make_problem([("s", "a", 1), ("a", "b", 1), ("b", "t", 1)], "s", ["t"])
    _, code = planned(problem)
    # 100 bytes need 102 packets of one byte, and the last crosses two more arcs.
    assert deliver(problem, code, bytes(100))[0].efficiency == pytest.approx(100 / 104)
    assert efficiency(code, 3, 100, 64) == pytest.approx(100 / (4 * 64))
    assert timetable(code)[problem.sinks[0]] == [(Fraction(2), Fraction(3))]


def test_memory_does_not_grow_with_the_payload():
    problem = api.load(CASES / "paper-figure.yaml")
    _, code = planned(problem)
    payload = io.BytesIO(MEGABYTE * 10)
    tracemalloc.start()
    try:
        assert not transmit(problem, code, payload).missed
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()
