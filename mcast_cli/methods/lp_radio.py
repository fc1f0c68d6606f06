"""The `lp` engine under lossy broadcasts: the model of Lun et al. 2006, in one piece.

A transmitter J is a broadcast, or a plain arc with its one receiver. Coding takes a row for each
sink and each set K of J's receivers, so this suits small networks. The rate R is 1.
"""

from dataclasses import replace

import numpy as np

from mcast_cli.algorithms.overhearing.transmitters import Transmitters
from mcast_cli.graph.cycles import cancel_cycles
from mcast_cli.graph.digraph import graph_of
from mcast_cli.graph.hypergraph import Hypergraph, by_arc
from mcast_cli.methods.lp import LinearSolution
from mcast_cli.methods.registry import solver_for
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.errors import InputError
from mcast_cli.model.linear_model import LinearModel
from mcast_cli.model.methods import Method
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.plan import Plan
from mcast_cli.model.tolerances import NOISE
from mcast_cli.reformulate.one_piece.flows import (
    Demand,
    Hops,
    Labels,
    conserve,
    couple_coded,
    couple_forwarded,
)
from mcast_cli.reformulate.scaling import cost_unit, scaled_costs
from mcast_cli.solvers.pulp_edge import solve_model

_MOST_SETS = 500_000


def coded(task: Task) -> Outcome:
    """Solve the model, or keep the other engines' answer if there is no plan or no time."""
    problem, air = task.problem, Transmitters(task.problem)
    lossy_ears = np.bincount(air.graph.owner, air.graph.share < 1).clip(max=100)
    if (sets := float(np.exp2(lossy_ears).sum()) * len(problem.sinks)) > _MOST_SETS:
        raise InputError(
            f"--engine lp lists each set of a broadcast's receivers for each sink: {sets:,.0f} "
            f"here, and it takes {_MOST_SETS:,}. Use --engine auto.",
            problem.file,
        )
    found = _by_other_engines("coded", task)
    if found.cost is None or isinstance(first := air.first_plan(), Outcome):
        return found
    if (solution := _solve(air, found.cost, task.budget, mixes=True)) is None:
        return found
    air.flows = solution.flows  # mending makes up for the solver's tolerance
    plan = air.as_plan(air.mended(air.rates_for(air.flows), first, Budget()) or first)
    return _outcome(air, plan, solution, mixes=True)


def unicast(task: Task) -> Outcome:
    """Solve the model, or keep the other engines' answer if there is no plan or no time."""
    problem, network, rate = task.problem, task.problem.network, task.problem.rate
    if (found := _by_other_engines("unicast", task)).cost is None:
        return found
    air, graph = Transmitters(problem), graph_of(network)
    air.top = air.top_at(rate, len(problem.sinks))
    if (solution := _solve(air, found.cost, task.budget, mixes=False)) is None:
        return found
    flow = solution.flows[0]
    cancel_cycles(graph, load := by_arc(air.graph, flow * (flow > NOISE), network.arc_count))
    sent = np.bincount(air.graph.owner, load[air.graph.ear_arc] / air.graph.share)
    load[air.graph.sending_arc] = sent
    plan = Plan(rate, np.minimum(load * rate, network.capacity))
    return _outcome(air, plan, solution, mixes=False)


def _by_other_engines(method: Method, task: Task) -> Outcome:
    """It tells whether the model is feasible, and the size of its costs."""
    other = task.subtask(task.problem)
    return solver_for(method, other)(other)


def _solve(air: Transmitters, cost: float, budget: Budget, mixes: bool) -> LinearSolution | None:
    """One flow for each sink if routers mix packets, else one to all. None if time ran out."""
    air.afford(fair_cost := cost / air.problem.rate)
    graph, unit, s, sinks = air.graph, cost_unit(fair_cost), air.problem.source, air.problem.sinks
    labels = Labels.numbered(graph.node_count, len(graph.sender), len(graph.owner))
    hops = Hops(graph.sender[graph.owner], graph.receiver, graph.owner, graph.share, labels)
    model = LinearModel()

    # Capacity and cost are for what is sent.
    z = model.add_variables("z", labels.transmitters, air.top)
    model.add_costs(z, scaled_costs(air.cost, unit))

    # Flow conservation, for what arrives. Without mixing, x counts the packets meant for an ear.
    arriving, flows = 1.0 if mixes else graph.share, {}
    for group in [[t] for t in sinks] if mixes else [list(sinks)]:
        name = str(group[0])
        flows[name] = model.add_variables(f"x_{name}", labels.hops)
        conserve(model, hops, name, flows[name], Demand([s], group, 1.0), arriving)

    for name, x in flows.items():
        if mixes:
            couple_coded(model, hops, z, {name: x})
        else:
            couple_forwarded(model, hops, "load", z, [x])

    if (solution := solve_model(model, budget)) is None:
        return None
    found = LinearSolution.of(solution, list(flows.values()), graph.node_count, s)
    return LinearSolution(found.flows * arriving, (unit * found.potentials).clip(0))


def _outcome(air: Transmitters, plan: Plan, solution: LinearSolution, mixes: bool) -> Outcome:
    """The bound is what the flows pay under the potentials, less what full transmitters earn."""
    potentials, sinks = solution.potentials, list(air.problem.sinks)
    worth = potentials[np.arange(len(sinks)) if mixes else 0, sinks].sum()
    price = sum(_expected_rise(air.graph, potential, mixes) for potential in potentials)
    bound = max(float(worth - np.maximum(price - air.cost, 0) @ air.top), 0.0) * plan.rate
    proof, cost = air.as_proof(potentials), air.problem.network.total_cost(plan.load)
    proof = proof if mixes else replace(proof, sinks=None)
    return Outcome(plan=plan, cost=cost, bound=bound, certificate=proof, engine="lp")


def _expected_rise(graph: Hypergraph, potential: Floats, mixes: bool) -> Floats:
    """For a packet of each transmitter: to the best receiver that hears it, or is meant to."""
    rise = np.maximum(potential[graph.receiver] - potential[graph.sender[graph.owner]], 0)
    gain, missed = np.zeros(len(graph.sender)), np.ones(len(graph.sender))
    for j in np.argsort(-rise):
        J, own = graph.owner[j], rise[j] * graph.share[j]
        gain[J] = gain[J] + missed[J] * own if mixes else max(gain[J], own)
        missed[J] *= 1 - graph.share[j]
    return gain
