"""A user's own rule for the subgradient engine, and what any rule gets to see.

This module loads no numeric package, so that `--help` can use the settings.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from mcast_cli.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Observation:
    """What arcs know after an iteration. The rate is 1, and arrays have one column an arc."""

    iteration: int  # from 1
    cost: "Floats"  # a
    mean_cost: float  # of the whole network: a constant that the nodes are told at the start
    multipliers: "Floats"  # λ: one row a sink
    flows: "Floats"  # x: one row a sink
    falls: "Floats"  # how far each sink's node price falls along the arc, or 0
    best_cost: float  # of the earlier iterations' plans; at first infinite
    memory: dict[str, Any]  # at first empty; a rule may fill it, and will see it again


@dataclass(frozen=True)
class StepRule:
    """Your own rule for `solve(..., engine="subgradient", rule=...)`.

    The multipliers move by `seen.mean_cost * step(seen) * direction(seen)`, and are projected by
    (18). The direction is by default the subgradient, `seen.flows`. In the plan, iteration n's
    flows weigh `weight(n)`, and by default all weigh the same.
    """

    step: "Callable[[Observation], ArrayLike]"
    weight: Callable[[int], float] | None = None
    direction: "Callable[[Observation], ArrayLike] | None" = None
