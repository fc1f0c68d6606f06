"""The units in which solvers see a problem. Their tolerances are absolute; users' units are not."""

import math

import numpy as np

from mcast_cli.model.arrays import Floats

# A known plan costs about this much, which leaves nine digits above HiGHS's tolerances.
SCALED_OPTIMUM = 1024.0

# Dearer arcs are made this dear. Bounds stay true, and plans are priced at the real costs.
DEAREST = 1e12


def cost_unit(estimate: float) -> float:
    """The real cost that a scaled cost of 1 stands for, given the cost of some fair plan.

    It is a power of two, so scaling loses no bits and ties stay ties.
    """
    if not 1e-290 < estimate < math.inf:
        return 1.0
    return math.ldexp(1.0, math.frexp(estimate)[1]) / SCALED_OPTIMUM


def scaled_costs(cost: Floats, unit: float) -> Floats:
    return np.minimum(cost, DEAREST * unit) / unit
