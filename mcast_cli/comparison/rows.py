"""From a method's claims to a row of the table. Statuses are decided here and nowhere else."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from mcast_cli.model.errors import SolverError
from mcast_cli.model.methods import Method, definition
from mcast_cli.model.network import Network
from mcast_cli.model.objective import Objective
from mcast_cli.model.outcome import Outcome
from mcast_cli.model.plan import Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import LoadedArc, MethodResult, SentBroadcast, Status, StreamResult
from mcast_cli.model.text import number
from mcast_cli.model.tolerances import NOISE, OPTIMALITY
from mcast_cli.verify.bounds import NEAR
from mcast_cli.verify.claims import check_beside, confirmed, loss, magnitude
from mcast_cli.verify.rejection import Rejection


def checked(problem: Problem, method: Method, outcome: Outcome) -> Outcome:
    """The outcome, once the checker has accepted it, with the bound that the checker confirms."""
    with _as_fault(method):
        proven = confirmed(problem, method, witnessed(problem, method, outcome)).bound
    if proven is None or outcome.bound is None or math.isclose(proven, outcome.bound, rel_tol=NEAR):
        return outcome
    return replace(outcome, bound=proven)


def witnessed(problem: Problem, method: Method, outcome: Outcome) -> Outcome:
    """With the flows that the checker needs to see in a coded plan over lossy broadcasts."""
    if not problem.network.has_lossy_broadcast or not definition(method).codes:
        return outcome
    from mcast_cli.graph.sink_flows import with_flows

    plan, fitting = (own and with_flows(problem, own) for own in (outcome.plan, outcome.fitting))
    return replace(outcome, plan=plan, fitting=fitting)


def check_together(problem: Problem, outcomes: Mapping[Method, Outcome]) -> None:
    """Hold the checked outcomes against each other."""
    for method in outcomes:
        with _as_fault(method):
            check_beside(problem, method, outcomes)


@contextmanager
def _as_fault(method: Method) -> Iterator[None]:
    try:
        yield
    except Rejection as rejection:
        raise SolverError(f"the {method} result failed its check: {rejection}") from rejection


def status_of(problem: Problem, method: Method, outcome: Outcome, margin: float = 0.0) -> Status:
    """`margin` is the share by which the figures may yet move or, if negative, may have moved."""
    if outcome.infeasible is not None:
        return "infeasible"
    if outcome.unbounded is not None:
        return "unbounded"
    if outcome.plan is None:
        return "unknown"
    rules = definition(method, problem.protect)
    if (floor := loss_bound(problem, outcome)) == -math.inf or not rules.optimises:
        return "feasible"
    value = loss(problem, outcome)
    gap = value - floor
    allowed = max(OPTIMALITY * abs(value) - margin * magnitude(problem, outcome), 0.0)
    is_one_cost = problem.is_linear and not problem.streams and not problem.seeks_rate
    if not rules.splits and is_one_cost and not (problem.network.lossless.cost % 1).any():
        # Plans of whole copies differ by a whole unit, which may be less than a millionth.
        allowed = min(allowed, max(problem.rate / 2, NOISE * value, -margin * value))
    return "optimal" if gap <= allowed else "feasible"


def loss_bound(problem: Problem, outcome: Outcome) -> float:
    """The outcome's bound on what `loss` measures; minus infinity if it has none."""
    figure = outcome.rate_bound if problem.seeks_rate else outcome.bound
    return Objective.of(problem).loss_at(figure)


def with_bound_of(problem: Problem, own: Outcome, other: Outcome) -> Outcome:
    """The outcome with another's bound on the loss, and its proof."""
    if problem.seeks_rate:
        return replace(own, rate_bound=other.rate_bound, rate_certificate=other.rate_certificate)
    return replace(own, bound=other.bound, certificate=other.certificate)


def to_row(
    problem: Problem, method: Method, outcome: Outcome, seconds: float, interrupted: bool
) -> MethodResult:
    status = status_of(problem, method, outcome, margin=NEAR)
    plan, bound = outcome.plan, outcome.bound
    reason = outcome.infeasible or outcome.unbounded
    utility = net = None
    if status == "unknown":
        reason = "No plan was found in time. Raise --time-limit."
        reason = "Interrupted before a plan was found." if interrupted else reason
        reason = outcome.unfinished or reason
    if outcome.infeasible and (share := problem.network.max_utilisation) < 1:
        reason = f"{reason} Only {number(100 * share)}% of each capacity counts."
    if plan is not None and problem.utility:
        utility, net = problem.utility.value(plan.rate), -loss(problem, outcome) + 0.0
    if bound is not None and outcome.cost is not None:
        # Rounding can leave a bound a hair on the wrong side.
        bound = min(bound, outcome.cost) if net is None else max(bound, net)
    rate_bound = outcome.rate_bound if problem.seeks_rate and not outcome.infeasible else None
    return MethodResult(
        method=method,
        status=status,
        cost=outcome.cost,
        bound=bound if bound is not None and math.isfinite(bound) else None,
        rate=plan.rate if plan and not problem.streams else None,
        utility=utility,
        net=net,
        reason=reason,
        engine=outcome.engine,
        seconds=seconds,
        arcs=_loaded_arcs(problem.network, plan) if plan else (),
        details={**outcome.counts, **_smoothed_details(problem, outcome)},
        trace=outcome.trace,
        plan=plan and replace(plan, flows=None),
        certificate=outcome.certificate,
        streams=_stream_results(problem, plan) if plan else (),
        fits=_fits(problem, outcome),
        fitting=outcome.fitting if problem.streams else None,
        seeks_rate=problem.seeks_rate,
        rate_bound=rate_bound and max(rate_bound, plan.rate if plan else 0.0),
        rate_certificate=outcome.rate_certificate if rate_bound else None,
        broadcasts=_sent_broadcasts(problem.network, plan) if plan else (),
    )


def _fits(problem: Problem, outcome: Outcome) -> float | None:
    if problem.streams and outcome.infeasible is not None:
        return outcome.fitting.rate / problem.rate if outcome.fitting else 0.0
    return outcome.plan.rate if problem.streams and problem.seeks_rate and outcome.plan else None


def _stream_results(problem: Problem, plan: Plan) -> tuple[StreamResult, ...]:
    network, price = problem.network, problem.network.cost
    if network.convex_arcs and plan.streams:
        price = np.divide(network.arc_costs(plan.load), plan.load, 0 * price, where=plan.load > 0)
    return tuple(
        StreamResult(
            stream.name,
            own.rate,
            float(price @ own.load),
            _loaded_arcs(network, own),
            _sent_broadcasts(network, own),
        )
        for stream, own in zip(problem.streams, plan.streams, strict=True)
    )


def _smoothed_details(problem: Problem, outcome: Outcome) -> dict[str, float | dict[str, float]]:
    if outcome.smoothed is None or outcome.plan is None:
        return {}
    from mcast_cli.reformulate.sources import SuperSource
    from mcast_cli.verify.kkt import kkt_residuals, smoothed_value

    if problem.other_sources:
        problem = SuperSource.apply(problem).problem
    return {
        "smoothed": smoothed_value(problem, outcome.plan.rate, outcome.smoothed),
        "kkt": kkt_residuals(problem, outcome.plan.rate, outcome.smoothed),
    }


def _sent_broadcasts(network: Network, plan: Plan) -> tuple[SentBroadcast, ...]:
    sent, installed = [], network.installed
    for position, (sender, arc, ears, receivers) in enumerate(network.broadcasts):
        if rate := float(plan.load[arc]):
            names = tuple(network.nodes[receiver] for receiver in receivers)
            used = {name: x for name, x in zip(names, plan.load[ears].tolist(), strict=True) if x}
            share = rate / float(installed[arc]) if installed[arc] < math.inf else None
            sent.append(SentBroadcast(position, network.nodes[sender], names, rate, share, used))
    return tuple(sent)


def _loaded_arcs(network: Network, plan: Plan) -> tuple[LoadedArc, ...]:
    arcs = np.flatnonzero(plan.load * network.is_plain)
    columns = (
        arcs,
        network.tail[arcs],
        network.head[arcs],
        plan.load[arcs],
        network.installed[arcs],
    )
    return tuple(
        LoadedArc(
            arc,
            network.nodes[tail],
            network.nodes[head],
            rate,
            rate / capacity if capacity < math.inf else None,
        )
        for arc, tail, head, rate, capacity in zip(*(c.tolist() for c in columns), strict=True)
    )
