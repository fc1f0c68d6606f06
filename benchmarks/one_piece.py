"""The peer: problem (7) as one sparse matrix, passed straight to HiGHS's simplex."""

import statistics
import time

import highspy
import numpy as np
from scipy import sparse

PEER_SECONDS = 120.0


def peer(problem):
    """`one_piece` within PEER_SECONDS, with the median time of several runs if they are short."""
    runs = [one_piece(problem, PEER_SECONDS)]
    while len(runs) < 5 and sum(seconds for _, seconds in runs) < 1:
        runs.append(one_piece(problem, PEER_SECONDS))
    return runs[0][0], min(statistics.median(seconds for _, seconds in runs), PEER_SECONDS)


def one_piece(problem, time_limit=np.inf, coded=True):
    """The optimum (infinite if there is none, None if time ran out) and the seconds in HiGHS."""
    network, sinks = problem.network, list(problem.sinks)
    arcs, count = np.arange(network.arc_count), len(sinks)
    shape, ones = (network.node_count, network.arc_count), np.ones(network.arc_count)
    outflow = sparse.csr_array((ones, (network.tail, arcs)), shape)
    outflow -= sparse.csr_array((ones, (network.head, arcs)), shape)
    each = sparse.eye_array(network.arc_count)
    loads = sparse.vstack([each] * count) if coded else each
    flows = sparse.eye_array(count * len(arcs)) if coded else sparse.hstack([each] * count)
    matrix = sparse.block_array(
        [[None, sparse.block_diag([outflow] * count)], [loads, -flows]], format="csr"
    )
    supply = np.zeros((count, network.node_count))
    supply[:, problem.source] = 1
    supply[np.arange(count), sinks] = -1

    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "solver": "simplex", "time_limit": time_limit}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    upper = np.append(network.capacity / problem.rate, np.full(count * len(arcs), np.inf))
    highs.addVars(len(upper), np.zeros(len(upper)), upper)
    highs.changeColsCost(len(arcs), arcs.astype(np.int32), network.cost)
    highs.addRows(
        matrix.shape[0],
        np.append(supply, np.zeros(loads.shape[0])),
        np.append(supply, np.full(loads.shape[0], np.inf)),
        matrix.nnz,
        matrix.indptr[:-1].astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
    )
    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start
    optimum = {
        highspy.HighsModelStatus.kOptimal: highs.getObjectiveValue() * problem.rate,
        highspy.HighsModelStatus.kInfeasible: np.inf,
    }
    return optimum.get(highs.getModelStatus()), seconds
