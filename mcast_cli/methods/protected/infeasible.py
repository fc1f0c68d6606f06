"""Says why no protected plan exists: which failure, which sinks, and the rate that would fit."""

import numpy as np

from mcast_cli.graph.digraph import reachable
from mcast_cli.graph.greatest_rates import entering
from mcast_cli.methods.infeasible import (
    must_keep_room,
    no_path,
    no_wide_path,
    sink_names,
    too_narrow,
)
from mcast_cli.methods.protected.outages import INTACT, Outages, Probe, probes, survives
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.outcome import Outcome
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.plan import Cut
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import FIT

# Fatal failures × arcs, up to which an explanation looks for the worst.
_NAMING_WORK = 5_000_000


def no_protected_flow(problem: Problem, outages: Outages) -> Outcome | None:
    """The proof that under some failure a sink cannot receive the rate, if that is so."""
    if parted := cut_off(problem, outages):
        return parted
    capacity, limit = problem.network.capacity, problem.rate * (1 + FIT)
    worst = _weakest(outages, capacity, limit)
    if worst is None:
        return None
    arcs = _surviving(outages, worst, capacity)
    rate = float(capacity[arcs].sum())
    if rate >= (limit if must_keep_room(problem, arcs) else problem.rate * (1 - FIT)):
        return None
    sinks = needy(outages, worst.failure, worst.behind)
    reason = too_narrow(problem, sinks, arcs, rate, worst.failure == INTACT)
    return proved(outages, worst.failure, worst.behind, reason)


def no_whole_stream(problem: Problem, outages: Outages) -> Outcome:
    """Why the arcs that can carry the whole rate do not survive, given that they do not."""
    if parted := cut_off(problem, outages):
        return parted
    capacity = problem.network.capacity
    rate = _widest_survivor(outages, capacity)
    worst = _weakest(outages, (capacity > rate).astype(np.float64), 1.0)
    assert worst is not None
    arcs = _surviving(outages, worst, capacity)
    widest = arcs[capacity[arcs] == rate]
    reason = no_wide_path(problem, worst.sink, widest, rate, worst.failure == INTACT)
    return proved(outages, worst.failure, worst.behind, reason)


def _widest_survivor(outages: Outages, capacity: Floats) -> float:
    """The greatest width whose arcs alone survive every failure, by bisection."""
    widths = sorted({0.0, *capacity.tolist()})
    fits, too_wide = 0, len(widths)
    while too_wide - fits > 1:
        middle = (fits + too_wide) // 2
        if survives(outages, (capacity >= widths[middle]).astype(np.float64)):
            fits = middle
        else:
            too_wide = middle
    return float(widths[fits])


def _weakest(outages: Outages, width: Floats, limit: float) -> Probe | None:
    """The sink and failure with the least flow, if that is below the limit."""
    short = (probe for probe in probes(outages, width, limit) if probe.behind.any())
    return min(short, key=lambda probe: probe.value, default=None)


def cut_off(problem: Problem, outages: Outages) -> Outcome | None:
    """The proof that no rate at all survives, naming the failure that cuts off most sinks."""
    if unreachable := no_path(problem, outages.graph):
        return unreachable
    is_open = problem.network.capacity > 0
    fatal, is_complete = _fatal_failures(outages, is_open)
    behind: dict[int, Bools] = {}
    for failure in sorted(fatal):
        usable = is_open.copy()
        usable[outages.failures[failure].arcs] = False
        lost = ~reachable(outages.graph, usable, np.array([outages.source]))
        behind[failure] = needy(outages, failure, lost)
    if not behind:
        return None
    sinks = np.array(outages.sinks)
    worst = max(behind, key=lambda failure: int(behind[failure][sinks].sum()))
    reason = f"no path leads to {sink_names(problem, behind[worst], False)}."
    elsewhere = np.any(list(behind.values()), axis=0) & ~behind[worst]
    if elsewhere[sinks].any():
        more = "" if is_complete else " at least"
        reason += f" Other failures cut off {sink_names(problem, elsewhere, False)}{more}."
    exposed = int((elsewhere | behind[worst])[sinks].sum())
    reason += f" Add a way round, or leave out {'that sink' if exposed == 1 else 'those sinks'}."
    return proved(outages, worst, behind[worst], reason)


def _fatal_failures(outages: Outages, is_open: Bools) -> tuple[set[int], bool]:
    """Failures that cut a sink off, and whether they are all: a large network names only some."""
    fatal, most = set[int](), max(_NAMING_WORK // max(len(is_open), 1), 2)
    try:
        for probe in probes(outages, is_open.astype(np.float64)):
            if probe.behind.any():
                fatal.add(probe.failure)
            if len(fatal) == most:
                return fatal, False
    except OutOfTimeError:
        if not fatal:
            raise
        return fatal, False
    return fatal, True


def needy(outages: Outages, failure: int, nodes: Bools) -> Bools:
    """The nodes, less the one that has failed."""
    failed = -1 if failure == INTACT else outages.failed_node[failure]
    return np.asarray(nodes & (np.arange(len(nodes)) != failed))


def _surviving(outages: Outages, probe: Probe, capacity: Floats) -> Ints:
    arcs = entering(outages.after(probe.failure, outages.graph), probe.behind)
    return arcs[capacity[arcs] > 0]


def proved(outages: Outages, failure: int, behind: Bools, reason: str) -> Outcome:
    if failure == INTACT:
        return Outcome(infeasible=reason, certificate=Cut(np.flatnonzero(behind)))
    reason = f"If {outages.failures[failure].name} fails, {reason}"
    return Outcome(infeasible=reason, certificate=Cut(np.flatnonzero(behind), failure))
