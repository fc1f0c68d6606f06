"""The built-in step rules.

They treat each column, an arc, on its own: in the message-passing simulation, every node calls them
with its own arcs only.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mcast_cli.algorithms.subgradient.arcs import LONGEST_STEP, Move, Scheme
from mcast_cli.graph.jit import kernel
from mcast_cli.methods.subgradient.own_rule import own_scheme
from mcast_cli.model.arrays import Floats
from mcast_cli.model.settings import Rule, Settings
from mcast_cli.model.step_rule import Observation, StepRule

StepAt = Callable[[Floats], Floats]

# With more sinks than this, `fast` is `crowded_move`.
_FEW_SINKS = 32
# A sink's price falls by its whole share, but for rounding.
_TIGHT = 1 - 1e-9


def paper_move(step_at: StepAt, seen: Observation) -> Move:
    """Equation (18) as it stands: all arcs take the same step."""
    step = step_at(np.full_like(seen.cost, seen.iteration))
    return Move(seen.multipliers + seen.mean_cost * step * seen.flows, step)


def fast_move(step_at: StepAt, seen: Observation) -> Move:
    """An arc steps in units of its own cost, and ages only as far as it is proved wrong.

    It is wrong by the part of its cost that lies on sinks which use it less than the busiest does.
    So an arc that is found late still takes long steps, and a contested one soon settles.

    A young arc also takes back what it charges a sink beyond the fall in that sink's prices, and
    the projection deals this out again. That cannot lower the bound, and it prices the detours
    before any flow has tried them.
    """
    step = step_at(age := _aged(seen))
    idle = np.maximum(seen.multipliers - seen.falls, 0.0)
    return Move(seen.multipliers + seen.cost * step * seen.flows - idle / age**2, step)


def crowded_move(step_at: StepAt, seen: Observation) -> Move:
    """The same among many sinks, where an equal deal would go to those that are far away.

    An arc gives what it takes back to the sinks that have no idle share, by their falls.
    """
    step = step_at(age := _aged(seen))
    shares, flows, falls = map(np.ascontiguousarray, (seen.multipliers, seen.flows, seen.falls))
    return Move(_dealt(shares, flows, falls, seen.cost * step, 1 / age), step)


def _aged(seen: Observation) -> Floats:
    unpaid = (seen.multipliers * (seen.flows.max(axis=0) - seen.flows)).sum(axis=0)
    np.divide(unpaid, seen.cost, out=unpaid, where=seen.cost > 0)
    seen.memory["wrong"] = seen.memory.get("wrong", 0.0) + unpaid
    return np.asarray(1 + seen.memory["wrong"])


@kernel
def _dealt(shares: Floats, flows: Floats, falls: Floats, step: Floats, part: Floats) -> Floats:
    """The shares after each arc's step, with this part of its idle ones dealt out anew."""
    moved, taken, wanted = np.empty(shares.shape), np.zeros(len(part)), np.zeros(len(part))
    for row in range(len(shares)):
        share, flow, fall, new = shares[row], flows[row], falls[row], moved[row]
        for arc in range(len(part)):
            idle = max(share[arc] - fall[arc], 0.0) * part[arc]
            new[arc] = share[arc] + step[arc] * flow[arc] - idle
            taken[arc] += idle
            wanted[arc] += fall[arc] if fall[arc] >= _TIGHT * share[arc] else 0.0
    for row in range(len(shares)):
        share, fall, new = shares[row], falls[row], moved[row]
        for arc in range(len(part)):
            if fall[arc] > 0 and fall[arc] >= _TIGHT * share[arc]:
                new[arc] += taken[arc] * (fall[arc] / wanted[arc])
    return moved


class _BuiltIn(NamedTuple):
    move: Callable[[StepAt, Observation], Move]
    scale: float
    exponent: float
    # Primal recovery keeps one average for each of these, in which flow n weighs about n^recency.
    # 0 is the plain mean, and infinity the latest flow alone.
    recencies: tuple[float, ...]


_RULES: dict[Rule, _BuiltIn] = {
    "paper": _BuiltIn(paper_move, scale=1.0, exponent=0.8, recencies=(0.0,)),
    "fast": _BuiltIn(fast_move, scale=0.7, exponent=1.0, recencies=(2.0, 10.0, np.inf)),
}
_CROWDED = _RULES["fast"]._replace(move=crowded_move, scale=0.4)


def scheme_for(settings: Settings, sink_count: int) -> Scheme:
    if isinstance(settings.rule, StepRule):
        return own_scheme(settings.rule)
    is_crowded = settings.rule == "fast" and sink_count > _FEW_SINKS
    move, scale, exponent, recencies = _CROWDED if is_crowded else _RULES[settings.rule]
    scale = scale if settings.step_scale is None else settings.step_scale
    exponent = exponent if settings.step_exponent is None else settings.step_exponent
    return Scheme(
        partial(move, lambda age: np.minimum(scale / age**exponent, LONGEST_STEP)),
        lambda n: [1 / (1 + (n - 1) / (recency + 1)) for recency in recencies],
    )
