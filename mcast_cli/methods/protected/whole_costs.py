"""Costs for a search over whole copies of the stream, and when a bound settles such a search."""

import math
from dataclasses import dataclass

import numpy as np

from mcast_cli.methods.grain import grain_of
from mcast_cli.model.arrays import Bools, Floats
from mcast_cli.model.outcome import Task
from mcast_cli.model.tolerances import NOISE
from mcast_cli.solvers.scaling import cost_unit, scaled_costs


@dataclass(frozen=True, eq=False)
class WholeCosts:
    """Scaled costs. If they have a grain, so has every plan's cost, and bounds round up to it."""

    scaled: Floats
    unit: float  # the real cost, at rate 1, of a scaled cost of 1
    grain: float  # scaled; 0 if there is none
    gap: float

    @classmethod
    def of(cls, task: Task, fair_cost: float) -> "WholeCosts":
        cost = task.problem.network.cost
        grain = grain_of(cost)
        if grain is None or grain < 4 * NOISE * fair_cost:
            unit = cost_unit(fair_cost)
            return cls(scaled_costs(cost, unit), unit, 0.0, task.gap)
        # Counted in grains, the search is the same in any unit.
        grains = cost_unit(round(fair_cost / grain))
        scaled = scaled_costs(np.rint(cost / grain), grains)
        return cls(scaled, grain * grains, 1 / grains, task.settings.gap or 0.0)

    def rounded_up(self, bound: float) -> float:
        if not self.grain or bound == math.inf:
            return bound
        return math.ceil(bound * (1 - NOISE) / self.grain - 1e-6) * self.grain

    def settles(self, bound: float, cost: float) -> bool:
        """Whether a plan of this cost is good enough, given the bound."""
        return self.rounded_up(bound) >= cost * (1 - self.gap)

    def excludes(self, bounds: Floats, cost: float) -> Bools:
        """Which of the bounds leave no room for a cheaper plan."""
        return bounds >= cost - 0.75 * self.grain
