"""A user's step rule, made safe: it works on copies, and what it returns is checked.

No finite answer can spoil a result. The projection makes multipliers of any move, every average of
flows is a flow, and the bound comes from the node prices alone.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mcast_cli.algorithms.subgradient.arcs import LONGEST_STEP, Move, Scheme
from mcast_cli.model.arrays import Floats
from mcast_cli.model.errors import InputError
from mcast_cli.model.step_rule import Observation, StepRule


def own_scheme(rule: StepRule) -> Scheme:
    return Scheme(partial(_move, rule), _Weights(rule.weight or (lambda n: 1.0)), sees_all=True)


def _move(rule: StepRule, seen: Observation) -> Move:
    if not len(seen.cost):  # a node that no arc leaves
        return Move(seen.multipliers, seen.cost)
    arrays = ("cost", "multipliers", "flows", "falls")
    shown = replace(seen, **{name: getattr(seen, name).copy() for name in arrays})
    step = _as_table("step", rule.step(shown), seen)
    along = _as_table("direction", rule.direction(shown), seen) if rule.direction else seen.flows
    step, along = (own.clip(-LONGEST_STEP, LONGEST_STEP) for own in (step, along))
    return Move(seen.multipliers + seen.mean_cost * step * along, step.mean(axis=0))


def _as_table(name: str, answer: object, seen: Observation) -> Floats:
    what = f"in iteration {seen.iteration}, the rule's {name}"
    sinks, arcs = seen.flows.shape
    try:
        table = np.asarray(answer).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{what} is {type(answer).__name__}. Return real numbers.") from None
    if table.shape not in {(), (1,), (arcs,), (1, arcs), (sinks, 1), (sinks, arcs)}:
        raise InputError(
            f"{what} has the shape {table.shape}. Return a number, one for each of the {arcs} "
            f"arcs, or an array of the shape {sinks, arcs}, like seen.flows."
        )
    if not np.isfinite(table).all():
        hint = " At first, seen.best_cost is infinite." * (seen.iteration == 1)
        raise InputError(f"{what} is {table[~np.isfinite(table)][0]}. Return finite numbers.{hint}")
    return np.broadcast_to(table, (sinks, arcs))


class _Weights:
    """Asks for each weight once, since all arcs must average alike."""

    def __init__(self, weight: Callable[[int], float]) -> None:
        self._weight, self._total, self._shares = weight, 0.0, list[float]()

    def __call__(self, iteration: int) -> list[float]:
        if iteration > len(self._shares):
            answer = self._weight(iteration)
            try:
                weight = float(answer)
            except (TypeError, ValueError, OverflowError):
                weight = math.nan
            self._total += weight
            if not (weight >= 0 and self._total < math.inf):
                raise InputError(
                    f"the rule's weight for iteration {iteration} is {answer!r:.30}. "
                    "Return numbers of at least 0, whose sum stays below 1e308."
                )
            self._shares.append(weight / self._total if self._total else 1.0)
        return [self._shares[iteration - 1]]
