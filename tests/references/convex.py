"""Problems (21), (24) and (28) in one piece, in cvxpy, written from their definitions alone."""

import cvxpy as cp
import numpy as np
from scipy import sparse


def reference_value(problem, method="coded", norm=None, stride=0.8, own_term=None):
    """The least cost or, with a utility, the greatest net; None if there is no plan.

    At its own stride of 0.99, Clarabel is faster but now and then fails on a logarithm.
    `own_term` is the user's own cost function, in cvxpy's terms.
    """
    network, sinks = problem.network, list(problem.sinks)
    arcs, ones = np.arange(network.arc_count), np.ones(network.arc_count)
    shape = network.node_count, network.arc_count
    gain = sparse.csr_array((ones, (network.head, arcs)), shape)
    gain -= sparse.csr_array((ones, (network.tail, arcs)), shape)
    need = np.eye(network.node_count)[:, sinks]
    need[problem.source] = -1
    if method == "unicast":
        need = need.sum(axis=1, keepdims=True)

    rate = cp.Variable(nonneg=True) if problem.utility else problem.rate
    flows = cp.Variable((network.arc_count, need.shape[1]), nonneg=True)
    load = cp.Variable(network.arc_count)
    limited = np.isfinite(network.capacity)
    rules = [gain @ flows == rate * need]
    if norm is None:
        rules += [flows <= load[:, None], load[limited] <= network.capacity[limited]]
    else:
        rules += [cp.pnorm(flows[arc], norm) <= load[arc] for arc in arcs]
        rules += [flows[limited] <= network.capacity[limited, None]]
    # A free arc is left out, as its cone would have no optimum when it is all but full.
    paid = {f: under[network.cost[under] > 0] for f, under in network.arcs_by_function.items()}
    term = (lambda _, load, __: own_term(load)) if own_term else shape_term
    cost = sum(
        network.cost[under] @ term(function, load[under], network.capacity[under])
        for function, under in paid.items()
        if len(under)
    )
    if problem.utility is None:
        goal = cp.Minimize(cost)
    else:
        goal = cp.Maximize(utility_term(str(problem.utility), rate) - cost)
        rules += [rate <= problem.rate] if problem.rate < np.inf else []
    model = cp.Problem(goal, rules)
    model.solve(solver=cp.CLARABEL, max_step_fraction=stride)
    return None if "infeasible" in model.status else model.value


def shape_term(function, load, capacity):
    name, _, exponent = str(function).partition(":")
    if name == "delay":
        return cp.inv_pos(1 - load / capacity) - 1
    if name == "power":
        return cp.power(load, float(exponent))
    if name == "fortz-thorup":
        lines = [(1, 0), (3, 2 / 3), (10, 16 / 3), (70, 178 / 3)]
        return cp.maximum(*(slope * load - drop * capacity for slope, drop in lines))
    return load


def utility_term(spelling, rate):
    name, _, numbers = spelling.partition(":")
    weight, *exponent = map(float, numbers.split(","))
    return weight * (cp.log1p(rate) if name == "log" else cp.power(rate, *exponent))
