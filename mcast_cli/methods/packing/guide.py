"""What a plan of another method tells the search: its units, where trees lie, and fair tolls."""

import math

import numpy as np

from mcast_cli.graph.digraph import graph_of
from mcast_cli.graph.potentials import total_rise
from mcast_cli.methods.curves import Units, slopes
from mcast_cli.methods.packing.market import Market
from mcast_cli.methods.packing.pricing import FAINT
from mcast_cli.methods.packing.search import Start
from mcast_cli.model.arrays import Floats
from mcast_cli.model.outcome import Outcome
from mcast_cli.model.plan import Certificate, Plan, Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import OPTIMALITY, SEARCH_GAP
from mcast_cli.solvers.scaling import SCALED_OPTIMUM, cost_unit

# Low fines keep the tolls near the guide's; this much more than twice its toll is an arc's first.
_FIRST_FINE = SCALED_OPTIMUM / 500


def loss_of(problem: Problem, plan: Plan) -> float:
    utility = problem.utility.value(plan.rate) if problem.utility else 0.0
    return problem.network.total_cost(plan.load) - utility


def units_of(problem: Problem, guide: Plan | None) -> Units:
    network, utility = problem.network, problem.utility
    rate = problem.rate
    if utility:
        rate = guide.rate if guide and guide.rate > 0 else min(rate, 1.0)
    cost = network.total_cost(guide.load) if guide else 0.0
    worth = utility.value(rate) if utility else 0.0
    return Units(rate, cost_unit(max(cost, worth) or float(network.cost.max()) * rate))


def aim_of(problem: Problem, coded: Outcome) -> float:
    """The loss at which a packing needs no further proof, as it is as good as coding."""
    if coded.bound is None:
        return -math.inf
    bound = -coded.bound if problem.utility else coded.bound
    loss = loss_of(problem, coded.plan) if coded.plan else bound
    return loss if loss - bound <= (OPTIMALITY - 2 * SEARCH_GAP) * abs(loss) else bound


def start_from(market: Market, guide: Plan | None, proof: Certificate | None, aim: float) -> Start:
    """`proof` is that of the coded bound."""
    load = guide.load / market.units.rate if guide else np.zeros(market.arc_count)
    price = _prices(market.problem, load * market.units.rate, proof) / market.price_unit
    is_full = (load >= market.room * (1 - FAINT)) & (market.room < 1)
    tolled = (is_full | market.curved) & (market.room > 0) & np.isfinite(price)
    toll = np.subtract(price, market.base_price, out=np.zeros(len(load)), where=tolled).clip(0)
    fine = 2 * (toll + np.where(market.curved, market.base_price, 0.0)) + _FIRST_FINE
    return Start(np.where(load > FAINT, load, 0.0), toll, fine, aim / market.units.cost)


def _prices(problem: Problem, load: Floats, proof: Certificate | None) -> Floats:
    """What the sinks' flows pay for each arc, or else its marginal cost."""
    network = problem.network
    if not isinstance(proof, Potentials):
        return slopes(network, load)
    return total_rise(graph_of(network), proof.values)
