"""A plan and a bound within a few per cent, for problems on which an exact engine will take long.

Each arc becomes a few parallel arcs, one for each chord of its cost, and the linear engine, which
copes with any number of sinks, solves that roughly. Its potentials bound the real problem too.
"""

from dataclasses import replace

import numpy as np

from mcast_cli.graph.digraph import graph_of
from mcast_cli.graph.potentials import total_rise
from mcast_cli.methods.convex.elimination import eliminate
from mcast_cli.methods.convex.linearised import solve_linear
from mcast_cli.methods.convex.pieces import with_arcs
from mcast_cli.methods.convex.standing import Standing
from mcast_cli.methods.curves import Prices
from mcast_cli.model.outcome import Task
from mcast_cli.model.plan import Potentials
from mcast_cli.model.settings import Settings

# From this many operations on, a step of the interior engine takes about a second.
_LONG_STEP = 1e10

_CORNERS = np.array([0, 0.3, 0.55, 0.8, 1])  # as shares of the greatest load
_ROOM = 0.05  # the share of capacity left free where a full arc costs infinitely
_GAP = 0.01
_SHARE_OF_TIME = 0.4


def improve(standing: Standing) -> bool:
    problem, network, plan = standing.problem, standing.problem.network, standing.plan
    if eliminate(graph_of(network), problem.source, len(problem.sinks)).work < _LONG_STEP:
        return False
    most = np.clip(network.usable_capacity(_ROOM), plan.load, plan.rate)
    ends = _CORNERS[:, None] * most
    width = np.diff(ends, axis=0).ravel()
    rise = np.diff([network.arc_costs(load) for load in ends], axis=0).ravel()
    origin = np.tile(np.arange(network.arc_count), len(_CORNERS) - 1)
    chords = with_arcs(problem, origin, rise / np.where(width > 0, width, 1.0), width, {})
    linear = replace(chords, rate=plan.rate, utility=None)
    task = Task(linear, Settings(gap=_GAP), standing.task.budget.share(_SHARE_OF_TIME))
    found = solve_linear(task, "coded", linear)
    if found.plan is not None:
        standing.offer(found.plan.load.reshape(-1, network.arc_count).sum(axis=0) / plan.rate)
    if isinstance(found.certificate, Potentials):
        proof = Potentials(found.certificate.values, found.certificate.sinks)
        assert proof.sinks is not None
        price = total_rise(graph_of(network), proof.values)
        worth = (proof.at(proof.sinks) - proof.at(problem.source)).sum()
        standing.offer_prices(Prices(float(worth), price, lambda: proof), plan.rate)
    return True
