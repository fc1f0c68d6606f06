"""The cheapest red and blue trees: no one failure cuts both of a sink's paths. NP-hard.

The arcs of the two trees survive every failure, so the cut LP of the redundant tree gives a bound,
and a guide for ruin and recreate. Its reduced costs rule out arcs, and the rest are coloured by an
exact search. The LP stays warm from one set of costs to the next.
"""

import itertools
import logging
import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from mcast_cli.algorithms.cutting_planes.branch_and_cut import (
    branching_costs,
)
from mcast_cli.algorithms.cutting_planes.program import CutProgram, RelayFormulation
from mcast_cli.algorithms.incumbent import Incumbent
from mcast_cli.algorithms.recreation import Recreation
from mcast_cli.algorithms.steiner.dual_ascent import Dual, arc_bounds
from mcast_cli.algorithms.steiner.instance import Instance
from mcast_cli.algorithms.survivable.colouring import ColouredSearch, TwoTrees
from mcast_cli.algorithms.survivable.scenarios import Scenarios
from mcast_cli.algorithms.survivable.whole_arcs import Survival, survival_of
from mcast_cli.graph.digraph import marked
from mcast_cli.graph.timely_paths import Timing
from mcast_cli.model.arrays import Bools, Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.reformulate.scaling import cost_unit, scaled_costs
from mcast_cli.solvers.safe_bounds import Bounded

_log = logging.getLogger(__name__)

# Ruin and recreate runs in batches of so many rounds a sink. After every few it starts afresh, from
# the best of some tries at following the LP.
_BATCH, _BATCHES_A_START, _TRIES = 3, 8, 4

# The exact search slows with the square of the arcs, so it waits for as many batches in vain.
_ARC_PAIRS_A_BATCH = 10_000

# The LP may take this share of the time.
_LP_SHARE = 0.5


class RedAndBlue:
    """Searches within the usable arcs, which must survive every failure in time."""

    def __init__(self, scenarios: Scenarios, usable: Bools, timing: Timing) -> None:
        self._scenarios, self._timing = scenarios, timing
        self._usable = 1.0 * (usable & (scenarios.graph.head != scenarios.source))

    def cheapest(
        self,
        cost: Floats,
        copies: Floats,
        gap: float,
        budget: Budget,
        *,
        unit: float = 1.0,
        floor: float = 0.0,
        start: Floats | float = 0.0,
        branches: bool = True,
    ) -> Incumbent[TwoTrees, None]:
        """Each arc has room for its `copies`, and a cost of 1 stands for `unit`.

        `floor` is a known bound, and `start` a load to follow. An infinite bound proves that there
        are no such trees.
        """
        scenarios, copies = self._scenarios, np.minimum(copies, 2) * self._usable
        steps, objective = branching_costs(cost, 2 * float(cost[copies > 0].sum()))
        objective = objective._replace(unit=objective.unit * unit)
        best = Incumbent[TwoTrees, None](
            objective, lambda trees: sum(steps[tree].sum() for tree in trees), gap, budget
        )
        best.raise_bound(objective.loss_at(floor))
        heuristic, is_kept, idle = (
            Recreation(scenarios, steps, copies, self._timing, 2),
            copies > 0,
            0,
        )
        with suppress(OutOfTimeError):
            heuristic.follow(start, _TRIES)
            best.offer(heuristic.plan)
            relaxed = None if best.is_finished else self._relax(steps, is_kept, best)
            for batch in itertools.count():
                if best.is_finished or idle > branches * is_kept.sum() ** 2 / _ARC_PAIRS_A_BATCH:
                    break
                if relaxed and batch % _BATCHES_A_START == 0:
                    heuristic.follow(relaxed.values[: len(cost)], _TRIES)
                heuristic.improve(_BATCH * len(scenarios.sinks) * bool(batch), budget)
                idle = 0 if best.offer(heuristic.plan) else idle + bool(batch)
                is_kept &= self._within_cutoff(relaxed, best)
            if branches and not best.is_finished:
                _log.info("a gap of %.2g is left on %d arcs", best.gap, is_kept.sum())
                ColouredSearch(
                    scenarios, steps, copies, self._timing, is_kept, heuristic, best
                ).run()
        return best

    @cached_property
    def _program(self) -> CutProgram:
        scenarios, usable = self._scenarios, self._usable
        model = RelayFormulation(scenarios.graph, scenarios.source, 0 * usable, usable)
        self._survival.prepare(model)
        return CutProgram(model, len(usable), self._survival.cuts)

    @cached_property
    def _survival(self) -> Survival:
        return survival_of(self._scenarios, self._usable, self._usable, self._timing)

    def _relax(
        self, cost: Floats, is_open: Bools, best: Incumbent[TwoTrees, None]
    ) -> Bounded | None:
        """Solve the LP, as far as its share of the time allows."""
        program, budget, relaxed = self._program, best.budget.share(_LP_SHARE), None
        unit = cost_unit(best.loss if best.loss < math.inf else float(cost[is_open].sum()))
        program.reprice(scaled_costs(cost, unit), unit)
        program.limit(program.lower, np.append(is_open, program.upper[len(cost) :]))
        if best.loss < math.inf:
            self._survival.plan = marked(len(cost), np.hstack(best.plan)).astype(np.float64)
        while not best.is_finished and (verdict := program.solve(budget)) != "stopped":
            if verdict == "infeasible":
                best.raise_bound(math.inf if program.is_refuted() else 0.0)
                break
            relaxed = program.bounded(solution := program.solution())
            best.raise_bound(relaxed.bound)
            if best.is_finished or not program.separate(solution, budget):
                break
        return relaxed

    def _within_cutoff(self, relaxed: Bounded | None, best: Incumbent[TwoTrees, None]) -> Bools:
        """The arcs that cheaper trees may have: those also lead there, and on to a sink."""
        graph, source, sinks = self._scenarios.graph, self._scenarios.source, self._scenarios.sinks
        reduced = relaxed.reduced[: len(graph.tail)].clip(0) if relaxed else 0 * self._usable
        dual = Dual(source, relaxed.bound if relaxed else 0.0, reduced, np.empty((0, 0)))
        least = arc_bounds(Instance.of(graph, reduced, source, np.array(sinks)), dual)
        return np.asarray((least <= best.objective.below(best.loss)) & (least < np.inf))
