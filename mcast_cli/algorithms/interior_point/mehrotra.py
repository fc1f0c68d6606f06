"""Problem (21) by a primal-dual interior-point method, with Mehrotra's corrector (1992).

It needs 15 to 40 steps whatever the network, each of one factorisation. A strictly convex optimum
spreads over many arcs, which costs it nothing, whereas the simplex method must pivot on each.

The unknowns are the flows x, the points y on the curves (the loads z, and the rate if it is
elastic) and the potentials. Four kinds of slack stay positive, each beside its multiplier:
x, z − x, y and top − y. An arc's own unknowns are eliminated by hand, which leaves a Laplacian.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.convex import SMALL_SIZE, ConvexIncumbent
from mcast_cli.algorithms.interior_point.cholesky import Response
from mcast_cli.algorithms.interior_point.flow_space import (
    REGULARISATION,
    TO_BOUNDARY,
    FlowSpace,
    NewtonSystem,
    repaired,
    room_along,
)
from mcast_cli.algorithms.lagrangian import prices_of
from mcast_cli.graph.digraph import graph_of
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.objective import loss_of
from mcast_cli.model.plan import Plan
from mcast_cli.reformulate.linearisation import Pieces
from mcast_cli.reformulate.scaling import SCALED_OPTIMUM, Curves

_log = logging.getLogger(__name__)

_MOST_STEPS = 200

# The path is followed beyond the aim, as clearing the unused arcs costs some accuracy.
_MARGIN = 0.1

# Loads below this share of the rate are first taken for those of unused arcs; if the plan then
# falls short, these shares of that are.
_DUST, _DUST_STEPS = 1e-5, (1, 1e-2, 1e-4, 0)

# Steps without a better iterate, once rounding has set in, after which there will be none.
_PATIENCE = 4

# Below this gap, rounding in a step's solution begins to matter.
_DELICATE = 1e-4

# The corrector aims at no less than this share of the present complementarity.
_LEAST_CENTRING = 1e-3


def follow_central_path(best: ConvexIncumbent, per_sink: bool) -> bool:
    """A stage for one flow a sink, or one to all.

    It declines a problem whose factor would not fit; a small linear one, which has a vertex; and
    the user's function if it has kinks, around which Newton's steps would circle.
    """
    pieces = Pieces.apply(problem := best.problem)
    is_small_and_linear = not pieces.problem.network.convex_arcs and problem.size < SMALL_SIZE
    if best.task.settings.engine == "cuts" or is_small_and_linear or pieces.has_kinks:
        return False
    if not FlowSpace.is_affordable(pieces.problem, per_sink):
        return False
    with np.errstate(all="ignore"):  # a step that is not finite is refused
        found, error = _follow(best, pieces, FlowSpace(pieces.problem, per_sink))
    if found is None:
        return True
    # Offer the nearly feasible plan without as many of its least loads as can be to_spare.
    share, capacity = found.load / found.rate, problem.network.usable_capacity() / found.rate
    error = min(max(error, 1e-12), 1e-2)
    for dust in max(error**0.5 / 10, _DUST) * np.array(_DUST_STEPS):
        kept = np.where(share > dust * np.minimum(capacity, 1), share, 0.0)
        best.offer_shape(repaired(problem, kept, capacity, per_sink))
        if best.is_within(10 * error) or best.is_finished:
            break
    return True


def _follow(best: ConvexIncumbent, pieces: Pieces, space: FlowSpace) -> tuple[Plan | None, float]:
    """The best iterate, and how far it is from being feasible and optimal, as a share."""
    problem, graph, units = best.problem, graph_of(best.problem.network), best.units
    # Twice the room that a plan needs, so that this limit never binds and earns no price.
    curves = Curves(pieces.problem, units, 2 * best.copies)
    path = CentralPath(space, curves, elastic=problem.utility is not None)
    nearest, least_error, idle = None, np.inf, 0
    for step in range(1, _MOST_STEPS + 1):
        if not path.advance(best.budget):
            break
        flows, rate = path.flows, path.rate * units.rate
        proof = space.completed(path.potential * units.price)
        best.offer_prices(prices_of(problem, graph, proof), rate)
        plan = Plan(rate, pieces.undo(space.spread(flows.max(axis=1))) * units.rate)
        leak, loss = abs(space.gain(flows) / path.rate - space.need).max(), loss_of(problem, plan)
        scale = abs(loss) or units.cost
        error = max(abs(loss - best.bound) / scale, leak)
        _log.debug("step %d, error %.2g", step, error)
        idle += path.complementarity * units.cost < scale * max(least_error / 100, 1e-14)
        if error < least_error:
            nearest, least_error, idle = plan, error, idle * (error > least_error / 2)
        if error <= best.aim * _MARGIN or idle > _PATIENCE:
            break
    return nearest, least_error


class _Kinds(NamedTuple):
    """Views of one long array that has an entry for each inequality."""

    flow: Floats  # x ≥ 0
    spare: Floats  # z − x ≥ 0
    point: Floats  # y ≥ 0
    room: Floats  # top − y ≥ 0


class _Direction(NamedTuple):
    slack: Floats
    multiplier: Floats
    potential: Floats


class CentralPath:
    """The iterate, in the units of the curves."""

    def __init__(self, space: FlowSpace, curves: Curves, elastic: bool) -> None:
        self._space, self._curves, self._elastic = space, curves, elastic
        self._items = np.append(space.arcs, len(curves.top) - 1) if elastic else space.arcs
        self._arc_count = count = len(space.arcs)
        self._counts = np.ones(2 * (space.live.size + len(self._items)))
        self._kinds(self._counts).flow[:] = space.live

        top, width = curves.top[self._items], space.width
        start = np.minimum(top / 2, 1.0)
        product = 3 * SCALED_OPTIMUM / self._counts.sum()
        # Dear arcs start with little load, as they would on the central path.
        affordable = curves.points_at(self._spread((2 * width + 1) * product / start))[self._items]
        slope = curves.slopes(self._spread(np.minimum(start, affordable)))[self._items]
        ceiling = (2 * width + 1) * product / np.maximum(slope, 1e-300)
        start[:count] = np.minimum(start, ceiling)[:count]
        half = np.repeat(start[:count] / 2, width)
        self._slack = np.concatenate([half, half, start, top - start])
        slack = self._kinds(self._slack)
        slack.spare[~space.live] *= 2
        self._multiplier = self._counts * product / self._slack
        self.potential = np.zeros_like(space.need)

    @property
    def flows(self) -> Floats:
        return np.where(self._space.live, self._kinds(self._slack).flow, 0.0)

    @property
    def rate(self) -> float:
        return float(self._kinds(self._slack).point[-1]) if self._elastic else 1.0

    @property
    def complementarity(self) -> float:
        """The duality gap, once the equations hold."""
        return float(self._slack @ self._multiplier)

    def advance(self, budget: Budget) -> bool:
        """Take one step. False if time or precision has run out."""
        slack, multiplier = self._slack, self._multiplier
        curvature = self._kinds(multiplier / slack)
        slope, bend = self._slope_and_bend()
        curvature.flow[:] += REGULARISATION
        both = curvature.flow + curvature.spare
        own = self._space.live / both
        # The share of a change in load that goes to the spare, and not to the flow.
        to_spare = np.where(self._space.live, curvature.flow / both, 1.0)
        point_curvature = bend + curvature.point + curvature.room
        point_curvature[: self._arc_count] += (curvature.spare * to_spare).sum(axis=1)
        response = Response(own, curvature.spare * own, 1 / point_curvature[: self._arc_count])
        system = NewtonSystem.of(self._space, response, self._elastic / point_curvature[-1], budget)
        if system is None:
            return False

        step = self._corrected(partial(self._direction, system, slope, to_spare))
        primal, dual = self._lengths(step, TO_BOUNDARY)
        if not np.isfinite(step.multiplier.sum()):
            return False
        slack += primal * step.slack
        multiplier += dual * step.multiplier
        self.potential += dual * step.potential
        return True

    def _corrected(self, towards: Callable[[Floats, bool], _Direction]) -> _Direction:
        """Try a step all the way, then aim as low as that got, and allow for its curvature."""
        step, gap = towards(np.zeros_like(self._slack), False), self.complementarity
        primal, dual = self._lengths(step, 1.0)
        left = (self._slack + primal * step.slack) @ (self._multiplier + dual * step.multiplier)
        product = gap / self._counts.sum() * min(max((left / gap) ** 3, _LEAST_CENTRING), 1.0)
        target = self._counts * product - step.slack * step.multiplier
        return towards(target, gap < _DELICATE * SCALED_OPTIMUM)

    def _direction(
        self, system: NewtonSystem, slope: Floats, to_spare: Floats, target: Floats, refine: bool
    ) -> _Direction:
        """Newton's step towards these products of slack and multiplier."""
        space, response, count = self._space, system.response, self._arc_count
        push = self._kinds(aim := target / self._slack)
        on_flow = space.rise(self.potential) + push.flow - push.spare
        on_point = push.point - push.room - slope
        on_point[:count] += push.spare.sum(axis=1)
        rate_change = system.elasticity * (on_point[-1] - space.worth(self.potential))
        carried = (response.weight * on_point[:count])[:, None] * response.joint
        flow_change = response.to(on_flow) + carried
        step = system.restore(self.flows + flow_change, self.rate + rate_change, refine)

        on_flow += space.rise(step.potential)
        load_change = response.weight * (on_point[:count] + (response.joint * on_flow).sum(axis=1))
        change = self._kinds(slack := np.empty_like(target))
        change.flow[:] = flow_change + step.flows
        change.spare[:] = to_spare * load_change[:, None] - response.own * on_flow
        change.point[:count], change.point[count:] = load_change, rate_change + step.rate
        change.room[:] = -change.point
        return _Direction(slack, aim - self._multiplier * (1 + slack / self._slack), step.potential)

    def _lengths(self, step: _Direction, fraction: float) -> tuple[float, float]:
        primal = room_along(self._slack, step.slack)
        dual = room_along(self._multiplier + (1 - self._counts), step.multiplier)
        return min(fraction * primal, 1.0), min(fraction * dual, 1.0)

    def _slope_and_bend(self) -> tuple[Floats, Floats]:
        """Each curve's slope, and its mean curvature on the way to where its price would put it.

        Near a pole that is a far better guide than the second derivative.
        """
        slack, multiplier = self._kinds(self._slack), self._kinds(self._multiplier)
        price = multiplier.point - multiplier.room
        price[: self._arc_count] += multiplier.spare.sum(axis=1)
        price[self._arc_count :] -= self._space.worth(self.potential)
        here = slack.point
        there = self._curves.points_at(self._spread(price))[self._items]
        there = np.clip(there, here * (1 - TO_BOUNDARY), here + slack.room * TO_BOUNDARY)
        least = 1e-6 * np.minimum(here, slack.room) + 1e-13 * here
        there = np.where(abs(there - here) < least, here - least, there)
        slope, beyond = (self._curves.slopes(self._spread(y))[self._items] for y in (here, there))
        return slope, np.maximum((beyond - slope) / (there - here), 0)

    def _spread(self, values: Floats) -> Floats:
        whole = np.zeros(len(self._curves.top))
        whole[self._items] = values
        return whole

    def _kinds(self, array: Floats) -> _Kinds:
        shape, size = self._space.live.shape, self._space.live.size
        flow, spare = array[: 2 * size].reshape(2, *shape)
        return _Kinds(flow, spare, *array[2 * size :].reshape(2, -1))
