"""Says why the sinks' pairs of copies do not fit, and finds a rate at which they would."""

import contextlib

import numpy as np

from mcast_cli.graph.greatest_rates import entering, send_copies
from mcast_cli.methods.infeasible import arc_names, sink_names, what_fits
from mcast_cli.methods.protected.infeasible import cut_off, needy, proved
from mcast_cli.methods.protected.outages import INTACT, Outages
from mcast_cli.methods.protected.pairs import Pair, PairFinder
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.outcome import Outcome
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.text import listed, number

# Of the rates at which room changes, about so many are tried at the most.
_RATES = 1_000_000


def no_room(finder: PairFinder, budget: Budget) -> Outcome | None:
    """The proof that some cut has room for too few whole copies, if that is so."""
    problem, outages = finder.problem, finder.outages
    if parted := cut_off(problem, outages):
        return parted
    copies = finder.copies(problem.rate)
    crowded = _crowded_cut(outages, copies)
    if crowded is None:
        return None
    failure, behind = crowded
    arcs = entering(outages.after(failure, outages.graph), behind)
    arcs = arcs[problem.network.capacity[arcs] > 0]
    sinks = needy(outages, failure, behind)
    count = int(sinks[outages.sinks].sum())
    needed = 2 * count - int(_spared(outages, copies)[arcs].sum()) if failure == INTACT else count
    reason = (
        f"{sink_names(problem, sinks, failure == INTACT)} {'needs' if count == 1 else 'need'} "
        f"{needed} whole {'copy' if needed == 1 else 'copies'} of {number(problem.rate)} through "
        f"{arc_names(problem, arcs, 'and')}, with room for "
        f"{np.minimum(copies[arcs], count).sum():.0f}. {_way_out(finder, arcs, budget)}"
    )
    return proved(outages, failure, behind, reason)


def no_pair(finder: PairFinder, sink: int, disjoint: Pair | None, budget: Budget) -> Outcome:
    """Why a sink has no pair even on its own, given its cheapest pair that ignores risk groups."""
    problem, outages = finder.problem, finder.outages
    shared = [outages.failures[index].name for index in finder.shared(disjoint or (), sink)]
    narrow = np.flatnonzero((finder.copies(problem.rate) == 0) & (problem.network.capacity > 0))
    wide = f" that can carry {number(problem.rate)}" if len(narrow) else ""
    way_out = _way_out(finder, narrow, budget) if len(narrow) else ""
    return Outcome(
        infeasible=f"Any two paths to {problem.network.nodes[sink]}{wide} share a risk; the "
        f"cheapest two share {listed(shared, most=3)}. It takes three or more paths, as in the "
        f"redundant tree. {way_out}".rstrip()
    )


def no_fit(finder: PairFinder, sinks: list[int], contested: Ints, budget: Budget) -> Outcome:
    """Why sinks that each have a pair cannot all have one."""
    problem = finder.problem
    rivals = np.isin(np.arange(problem.network.node_count), sinks)
    return Outcome(
        infeasible=f"{sink_names(problem, rivals)} cannot all have two copies of "
        f"{number(problem.rate)}: they compete for {arc_names(problem, contested, 'and')}. "
        f"{_way_out(finder, contested, budget)}"
    )


def _crowded_cut(outages: Outages, copies: Floats) -> tuple[int, Bools] | None:
    """Nodes that cannot get one copy a sink under some failure, or two copies under none."""
    graph, source, sinks = outages.graph, outages.source, np.array(outages.sinks)
    _, behind = send_copies(graph, copies + _spared(outages, copies), source, sinks, 2.0)
    if behind.any():
        return INTACT, behind
    flow, _ = send_copies(graph, copies, source, sinks)
    for failure in outages.paced(outages.threats(flow, graph.node_count)):
        left = copies.copy()
        left[outages.failures[failure].arcs] = 0
        _, behind = send_copies(graph, left, source, sinks[sinks != outages.failed_node[failure]])
        if behind.any():
            return failure, behind
    return None


def _spared(outages: Outages, copies: Floats) -> Bools:
    """The arcs that spare a sink its second copy."""
    spared = np.zeros(len(copies), dtype=np.bool_)
    for sink in outages.sinks:
        spared[outages.unfailing(sink)] = True
    return spared & (copies > 0)


def _way_out(finder: PairFinder, arcs: Ints, budget: Budget) -> str:
    """A rate at which the greedy routing fits, by bisection over those at which room changes."""
    problem = finder.problem
    widths = np.unique(problem.network.capacity)
    shares = np.arange(1, len(problem.sinks) + 1)[:: 1 + len(widths) * len(problem.sinks) // _RATES]
    rates = widths[:, None] / shares
    rates = np.unique(rates[(rates > 0) & (rates < problem.rate)])
    fits, too_high = -1, len(rates)
    with contextlib.suppress(OutOfTimeError):
        while too_high - fits > 1 and not budget.spent:
            middle = (fits + too_high) // 2
            if finder.one_by_one(finder.copies(rates[middle]), {}):
                fits = middle
            else:
                too_high = middle
    return what_fits(problem, arcs, float(rates[fits])) if fits >= 0 else ""
