"""From a plan to a code that is known to decode, under every failure that the plan must survive.

In a period of n packets, an arc with the part z of the rate may send ⌊n·z⌋. A short period is
cheap to code, so the shortest that loses nothing to rounding is tried first. Longer ones follow
while rounding, cycles or unlucky coefficients cost too much of the rate. GF(2) often has no code
for the shortest period, but one for a small multiple of it, so there those come next.
"""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcast_cli.coding.binary import Demand, binary_coefficients
from mcast_cli.coding.code import Code, carry_headers, draw_code, header_bytes
from mcast_cli.coding.field import rank
from mcast_cli.coding.order import Turn, order_of_turns
from mcast_cli.graph.cycles import cancel_cycles
from mcast_cli.graph.digraph import Digraph, graph_of, subgraph
from mcast_cli.graph.exposure import exposure
from mcast_cli.graph.max_flow import max_flow
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.errors import InputError, McastError
from mcast_cli.model.failures import failures_of
from mcast_cli.model.memory import lack_of_memory
from mcast_cli.model.plan import Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import AGREEMENT

_LONG_PERIODS = (32, 64, 128, 256)
_BINARY_MULTIPLES = (2, 3, 4, 6, 8, 12, 16)  # of the shortest period, while below the long ones
_GOOD_ENOUGH = 0.97  # of the planned rate
_LEAST_BINARY_SHARE = 0.9  # of the rate that rounding and cycles leave
_TYPICAL_BYTES = 1_000_000  # the payload against which the headers of a long period are weighed
_DRAWS = 6  # before a generation is made one packet smaller
_BYTES_A_FLOW = 60  # for each sink and loaded arc, while the turns are put in order


class NoBinaryCodeError(McastError):
    """The search has found none, which does not show that there is none."""


class _Case(NamedTuple):
    """A failure, or none, under which the code must decode."""

    arcs: Ints
    excused: set[int | None]  # a failed sink, and under `where_possible` those that are cut off


class _Option(NamedTuple):
    """All of a code but its coefficients."""

    size: int
    period: int
    turns: list[Turn]


def design_code(problem: Problem, plan: Plan, seed: int, field: int = 256) -> Code:
    """The code depends on the plan and the seed alone, and over GF(2) only on the plan."""
    parts = plan.load / plan.rate
    failures = _cases(problem, parts)
    options = _fullest_options(problem, parts, failures, _periods(parts, field))
    if field == 2:
        return _binary_code(problem, options, failures)
    draw = random.Random(seed)
    poor: list[_Option] = []
    for most, period, turns in options:
        for size in range(most, 0, -1):
            if _efficiency(size, period, field) < _GOOD_ENOUGH:
                poor += [_Option(smaller, period, turns) for smaller in range(1, size + 1)]
                break
            if code := _lucky_code(problem, _Option(size, period, turns), failures, field, draw):
                return code
    for option in sorted(poor, key=lambda option: -_efficiency(option.size, option.period, field)):
        if code := _lucky_code(problem, option, failures, field, draw):
            return code
    raise _too_fine(problem)


def _binary_code(problem: Problem, options: Iterable[_Option], failures: list[_Case]) -> Code:
    """Search each period's fullest generation. Failing that, draw codes for smaller ones: random
    bits do well once every sink has a few packets to spare."""

    def efficiency(option: _Option) -> float:
        return _efficiency(option.size, option.period, 2)

    def search(option: _Option) -> Code | None:
        size, period, turns = option
        code = binary_coefficients(draw_code(problem, turns, size, period, 2, draw), demands)
        assert code is None or all(_decodes(problem, code, failure) for failure in failures)
        return code

    demands = [Demand(set(arcs.tolist()), set(problem.sinks) - out) for arcs, out in failures]
    draw = random.Random(0)
    rest: list[tuple[_Option, bool]] = []  # and whether it is yet to be searched
    for option in options:
        is_good = efficiency(option) >= _GOOD_ENOUGH
        if is_good and (code := search(option)):
            return code
        for size in range(option.size, 0, -1):
            rest.append((option._replace(size=size), size == option.size and not is_good))
    if not rest:
        raise _too_fine(problem)
    rest.sort(key=lambda each: -efficiency(each[0]))
    for option, is_new in rest:
        if efficiency(option) < _LEAST_BINARY_SHARE * efficiency(rest[0][0]):
            break
        if code := (is_new and search(option)) or _lucky_code(problem, option, failures, 2, draw):
            return code
    raise NoBinaryCodeError(
        f"found no code over GF(2) that keeps {_LEAST_BINARY_SHARE:.0%} of the rate, in "
        f"generations of up to {max(option.size for option, _ in rest)} packets. "
        "One may still exist."
    )


def _fullest_options(
    problem: Problem, parts: Floats, failures: list[_Case], periods: list[int]
) -> Iterator[_Option]:
    """For each period, the largest generation that its turns can bring to every sink."""
    core, copied = (problem, []) if problem.protect else _without_branches(problem, parts)
    _require_room(core, int(np.count_nonzero(parts)) - len(copied))
    for period in periods:
        quota = np.floor(period * (parts + AGREEMENT)).astype(np.int64)
        quota[copied] = 0
        turns, most = _turns_within(core, quota, period, failures) if core.sinks else ([], period)
        yield _Option(most, period, turns + [Turn(arc, period) for arc in copied])


def _too_fine(problem: Problem) -> InputError:
    return InputError(
        f"the plan splits the stream into parts below 1/{_LONG_PERIODS[-1]}, which are too fine "
        "for packets. Lower --rate, so that it needs fewer arcs.",
        problem.file,
    )


def _cases(problem: Problem, parts: Floats) -> list[_Case]:
    cases = [_Case(failure.arcs, {failure.node}) for failure in failures_of(problem)]
    for sink, failures in exposure(problem).items() if problem.where_possible else ():
        for index in failures:
            cases[index].excused.add(sink)
    intact = _Case(np.zeros(0, dtype=np.int64), set())
    return [intact, *(case for case in cases if parts[case.arcs].any())]


def _without_branches(problem: Problem, parts: Floats) -> tuple[Problem, list[int]]:
    """Take off the trees that get the whole stream on one arc: they need no flows of their own.

    The nodes that they hang on become sinks. Their arcs come in an order in which they can send.
    """
    network, loaded = problem.network, np.flatnonzero(parts)
    tail, head = network.tail[loaded], network.head[loaded]
    is_copy = (parts[loaded] >= 1 - AGREEMENT) & (np.bincount(head)[head] == 1)
    feed = dict(zip(head[is_copy].tolist(), loaded[is_copy].tolist(), strict=True))
    exits = np.bincount(tail, minlength=network.node_count)
    leaves, sinks, arcs = (
        [node for node in feed if not exits[node]],
        dict.fromkeys(problem.sinks),
        [],
    )
    for leaf in leaves:
        arcs.append(feed[leaf])
        parent = int(network.tail[feed[leaf]])
        sinks.pop(leaf, None)
        sinks[parent], exits[parent] = None, exits[parent] - 1
        if parent in feed and not exits[parent]:
            leaves.append(parent)
    sinks.pop(problem.source, None)
    return replace(problem, sinks=tuple(sinks)), arcs[::-1]


def _require_room(core: Problem, arcs: int) -> None:
    sinks, flows = len(core.sinks), len(core.sinks) * (3 if core.protect else 1)
    needed = flows * (_BYTES_A_FLOW * arcs + 8 * core.network.node_count)
    if lack := lack_of_memory(f"a code for {arcs:,} loaded arcs × {sinks:,} sinks", needed):
        raise InputError(f"{lack} Use fewer sinks.", core.file)


def _efficiency(size: int, period: int, field: int) -> float:
    return size / period * _TYPICAL_BYTES / (_TYPICAL_BYTES + size * header_bytes(size, field))


def _periods(parts: Floats, field: int) -> list[int]:
    for exact in range(1, _LONG_PERIODS[-1] + 1):
        if (abs(parts - np.round(parts * exact) / exact) < AGREEMENT).all():
            multiples = {math.ceil(period / exact) * exact for period in _LONG_PERIODS}
            if field == 2:
                multiples |= {k * exact for k in _BINARY_MULTIPLES if k * exact < _LONG_PERIODS[0]}
            return sorted({exact, *multiples})
    return list(_LONG_PERIODS)


def _turns_within(
    problem: Problem, quota: Ints, period: int, failures: list[_Case]
) -> tuple[list[Turn], int]:
    """The turns, and how many packets they can bring to every sink."""
    arcs = np.flatnonzero(quota)
    graph = subgraph(graph_of(problem.network), arcs)
    most = int(min(value for value, _ in _flows(problem, graph, quota, period, failures)))
    flows = np.array([flow for _, flow in _flows(problem, graph, quota, most, failures)])
    turns, lost = order_of_turns(graph, quota[arcs], flows, problem.source)
    return [Turn(int(arcs[arc]), packets) for arc, packets in turns], most - lost


def _flows(
    problem: Problem, graph: Digraph, quota: Ints, limit: int, failures: list[_Case]
) -> Iterator[tuple[float, Ints]]:
    """For each sink, flows on the arcs with a quota, such that each failure spares one of them."""
    arcs = np.flatnonzero(quota)
    broken = [np.isin(arcs, failure.arcs) for failure in failures]
    for sink in problem.sinks:
        found: list[Floats] = []
        for failure, is_broken in zip(failures, broken, strict=True):
            if sink not in failure.excused and all(flow[is_broken].any() for flow in found):
                capacity = np.where(is_broken, 0.0, quota[arcs])
                value, flow, _ = max_flow(graph, capacity, problem.source, sink, float(limit))
                cancel_cycles(graph, flow)
                found.append(flow)
                yield value, flow.astype(np.int64)


def _lucky_code(
    problem: Problem,
    option: _Option,
    failures: list[_Case],
    field: int,
    draw: random.Random,
) -> Code | None:
    size, period, turns = option
    for _ in range(_DRAWS):
        code = draw_code(problem, turns, size, period, field, draw)
        if all(_decodes(problem, code, failure) for failure in failures):
            return code
    return None


def _decodes(problem: Problem, code: Code, failure: _Case) -> bool:
    headers = carry_headers(code, set(failure.arcs.tolist()))
    return all(rank(headers[sink]) == code.size for sink in set(problem.sinks) - failure.excused)
