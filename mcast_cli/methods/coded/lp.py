"""The `lp` engine: problem (7) in one piece."""

from mcast_cli.graph.cycles import cancel_cycles
from mcast_cli.methods.coded.bracket import bound_of, potential_prices
from mcast_cli.methods.coded.start import first_plan
from mcast_cli.methods.linear_models import solve_linear_model
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.plan import Potentials


def solve(task: Task) -> Outcome:
    """Solve the model, or keep the first plan if time runs out."""
    if isinstance(first := first_plan(ScaledProblem.of(task.problem), "lp"), Outcome):
        return first
    scaled, start = first
    solution = solve_linear_model(scaled, task.budget, coded=True)
    if solution is None:
        return scaled.outcome(start, 0.0, None, "lp")
    flows, potentials = solution
    for flow in flows:
        cancel_cycles(scaled.graph, flow)
    bound = bound_of(scaled, potential_prices(scaled, potentials))
    proof = Potentials(potentials, scaled.sinks)
    return scaled.outcome(flows.max(axis=0), bound, proof, "lp")
