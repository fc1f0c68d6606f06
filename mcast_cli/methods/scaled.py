"""A linear problem in the units that the engines work in, and the way back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcast_cli.graph.digraph import Digraph, digraph, graph_of
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.outcome import Outcome
from mcast_cli.model.plan import Plan, Potentials
from mcast_cli.model.problem import Problem
from mcast_cli.model.tolerances import FIT, NOISE
from mcast_cli.solvers.scaling import cost_unit, scaled_costs


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """The rate is 1, and no capacity is more than a plan could use."""

    problem: Problem
    graph: Digraph
    source: int
    sinks: Ints
    cost: Floats
    capacity: Floats
    cost_unit: float = 1.0

    @classmethod
    def of(cls, problem: Problem, copies: int = 1) -> "ScaledProblem":
        """Scale the rate; `copies` is the most copies of the stream that one arc may need."""
        network = problem.network
        capacity = np.minimum(network.capacity, copies * problem.rate) / problem.rate
        # As for trees, an arc that misses a whole copy only by rounding takes it.
        whole = np.ceil(capacity)
        capacity = np.where(capacity >= whole * (1 - FIT), whole, capacity)
        sinks = np.array(problem.sinks)
        return cls(problem, graph_of(network), problem.source, sinks, network.cost, capacity)

    def fitted_to(self, load: Floats) -> "ScaledProblem":
        """Scale the costs too, by those of a fair plan.

        A rate that fits only within rounding would trouble an LP solver, so the capacities are
        stretched to that plan.
        """
        real_cost = self.problem.network.cost
        unit = cost_unit(float(real_cost @ load))
        capacity = np.maximum(self.capacity, load)
        return replace(self, cost=scaled_costs(real_cost, unit), capacity=capacity, cost_unit=unit)

    @cached_property
    def is_sink(self) -> Bools:
        return np.bincount(self.sinks, minlength=self.graph.node_count) > 0

    def take(self, arcs: Ints) -> tuple["ScaledProblem", Ints]:
        """The problem on these arcs, for the sinks that they touch; and their old numbers."""
        ends = np.concatenate([self.graph.tail[arcs], self.graph.head[arcs], [self.source]])
        nodes, number = np.unique(ends, return_inverse=True)
        sinks = np.flatnonzero(self.is_sink[nodes])
        part = replace(
            self,
            graph=digraph(len(nodes), number[: len(arcs)], number[len(arcs) : -1]),
            source=int(number[-1]),
            sinks=sinks,
            cost=self.cost[arcs],
            capacity=self.capacity[arcs],
        )
        return part, nodes[sinks]

    @property
    def total_unit(self) -> float:
        """The real cost of a plan whose scaled cost is 1."""
        return self.cost_unit * self.problem.rate

    def outcome(
        self, load: Floats, bound: float, proof: Potentials | None, engine: str | None
    ) -> Outcome:
        """A scaled plan and its bound, in the problem's own units."""
        network, rate = self.problem.network, self.problem.rate
        real_load = np.minimum(np.where(load > NOISE, load, 0.0) * rate, network.capacity)
        return Outcome(
            plan=Plan(rate, real_load),
            cost=network.total_cost(real_load),
            bound=max(bound, 0.0) * self.total_unit,
            certificate=proof and proof.times(self.cost_unit),
            engine=engine,
        )
