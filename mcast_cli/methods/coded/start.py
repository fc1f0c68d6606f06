"""What both exact engines start from: a proof of infeasibility, or a fair plan and its units."""

from dataclasses import replace

from mcast_cli.methods.coded.greedy import greedy_plan
from mcast_cli.methods.infeasible import no_coded_plan
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.outcome import Outcome
from mcast_cli.model.tolerances import NOISE


def first_plan(
    scaled: ScaledProblem, engine: str, bridges: Ints | None = None
) -> tuple[ScaledProblem, Floats] | Outcome:
    """The `bridges` are loaded in full, though no sink of this problem needs them."""
    load, delivered = greedy_plan(scaled)
    if delivered < 1 - NOISE:
        if infeasible := no_coded_plan(scaled.problem):
            return replace(infeasible, engine=engine)
        load = load / delivered
    if bridges is not None:
        load[bridges] = 1
    return scaled.fitted_to(load), load
