"""A sweep's trials, each mix of file, group, rate, loss and failure, and how one is solved."""

import hashlib
import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from mcast_cli.analysis.savings import aim_of
from mcast_cli.analysis.trials import Design, Outline, Subject, Trial, TrialKey
from mcast_cli.formats.groups import draw_group
from mcast_cli.formats.topology import Topology
from mcast_cli.formats.what_if import without
from mcast_cli.graph.digraph import graph_of, reachable
from mcast_cli.methods.registry import methods_for
from mcast_cli.model.arrays import Bools
from mcast_cli.model.errors import InputError
from mcast_cli.model.failures import Failure, failures_of
from mcast_cli.model.methods import Method
from mcast_cli.model.network import Network
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult, Result
from mcast_cli.model.settings import Settings
from mcast_cli.model.text import counted, number
from mcast_cli.records.fingerprint import fingerprint
from mcast_cli.records.named_streams import named_streams
from mcast_cli.records.sweep import error_lines, trial_lines
from mcast_cli.report.summary import capacity_terms, latency_terms, network_size
from mcast_cli.workflows.jobs import Fault, Watch

# Twelve digits, which a spreadsheet keeps whole.
_SEEDS = 10**12

# The latest problem that this process solved with nothing failed. Its failures come next.
_INTACT: dict[object, Result] = {}

_log = logging.getLogger(__name__)


def prepare(
    by_loss: Mapping[float | None, Topology], design: Design, settings: Settings
) -> tuple[Subject, list[str]]:
    """The subject, and why some group sizes are left out. Raises if nothing of it can be swept."""
    topology = by_loss[max(design.losses, default=None)]
    if topology.network.hubs and design.failures not in (None, "node"):
        raise InputError(
            f"broadcasts cannot be combined with --failures {design.failures}. "
            "Use --failures node.",
            topology.file,
        )
    if topology.streams and design.group_sizes:
        raise InputError(
            "random groups (--group-sizes) do not combine with a line-up, whose streams have their "
            "own sinks. Use --rates or --failures.",
            topology.file,
        )
    groups, errors = {}, []
    for size in design.group_sizes:
        try:
            groups[size] = draw_group(
                topology.network, size, 0, topology.source, topology.other_sources
            )
        except InputError as error:
            errors.append(InputError(error.message, topology.file))
    if errors and not groups:
        raise errors[0]
    source, sinks = next(iter(groups.values()), (topology.source, topology.sinks))
    problem = replace(topology, source=source, sinks=sinks).problem()
    if design.rates and problem.seeks_rate:
        problem = problem.at(1.0)
    networks = {loss: own.network.limited_to(own.max_utilisation) for loss, own in by_loss.items()}
    methods = methods_for(problem, settings)
    subject = Subject(problem, topology.source, tuple(groups), methods, networks)
    return subject, [str(error) for error in errors]


def trials_of(
    subject: Subject, design: Design, settings: Settings, columns: tuple[str, ...]
) -> Iterator[Trial]:
    """Every rate and loss meets the same groups, so that they can be compared."""
    settings = replace(settings, methods=subject.methods)
    rates = design.rates or (subject.problem.rate,)
    for size, rate, loss in product(subject.group_sizes or [None], rates, subject.networks):
        for trial in range(1, design.trials + 1):
            problem, seed = (
                replace(subject.problem, rate=rate, network=subject.networks[loss]),
                None,
            )
            if size is not None:
                seed = trial_seed(design.seed, size, trial)
                source, sinks = draw_group(
                    problem.network, size, seed, subject.source, problem.other_sources
                )
                problem = replace(problem, source=source, sinks=sinks)
            key = TrialKey(str(problem.file), problem.sink_count, rate, trial, seed, None, loss)
            intact = Trial(key, problem, None, settings, columns)
            yield intact
            for failure in _named_apart(_failures(problem, design)):
                yield intact._replace(key=key._replace(failure=failure.name), failure=failure)


def _failures(problem: Problem, design: Design) -> list[Failure]:
    """A node that is the only source of every stream is spared."""
    sources = {source for stream in problem.each_stream for source in stream.sources}
    failures = failures_of(replace(problem, protect=design.failures))
    hubs = problem.network.hubs
    return [own for own in failures if {own.node} != sources and (own.node or 0) not in hubs]


def trial_count(subject: Subject, design: Design) -> int:
    """Whichever source is drawn has arcs, so every group meets equally many failures."""
    failures = _failures(subject.problem, design)
    settings = max(len(subject.group_sizes), 1) * max(len(design.rates), 1) * len(subject.networks)
    return settings * design.trials * (1 + len(failures))


def outline_of(subject: Subject, design: Design) -> Outline:
    problem, network = subject.problem, subject.problem.network
    terms = [network_size(network), *capacity_terms(network), *latency_terms(problem)]
    rates = design.rates or (problem.rate,)
    return Outline(
        aim=aim_of(problem),
        protections=problem.protections,
        streams=bool(problem.streams),
        stream_count=len(problem.streams),
        network="; ".join(terms),
        in_bits=network.in_bits,
        is_radio=network.is_radio,
        has_lossy_broadcast=network.has_lossy_broadcast,
        never_binds_at=tuple(rate for rate in rates if problem.at(rate).never_binds),
        trials=trial_count(subject, design),
    )


def trial_seed(seed: int, size: int, trial: int) -> int:
    """The `--seed` that draws this trial's group. Saved sweeps rely on this formula."""
    return int(hashlib.sha256(f"{seed} {size} {trial}".encode()).hexdigest(), 16) % _SEEDS


def trial_name(key: TrialKey) -> str:
    loss = None if key.loss is None else f"loss {number(100 * key.loss)}%"
    parts = [key.file, counted(key.group_size, "sink"), loss, f"trial {key.trial}", key.failure]
    return ", ".join(filter(None, parts))


def _named_apart(failures: list[Failure]) -> list[Failure]:
    """Parallel links have the same ends, so their first arcs tell them apart."""
    uses = Counter(failure.name for failure in failures)
    return [
        failure
        if uses[failure.name] == 1
        else replace(failure, name=f"{failure.name} (arc {failure.arcs[0]})")
        for failure in failures
    ]


def run_trial(trial: Trial, watch: Watch) -> list[str]:
    """One CSV line for each method."""
    _log.info("%s, at rate %s", trial_name(trial.key), number(trial.key.rate))
    cut_off: list[str] = []
    if trial.failure is None:
        rows = dict(_intact(trial, watch).methods)
    else:
        damaged, cut_off = after_failure(trial.problem, trial.failure)
        rows = _unaffected(trial, damaged, watch)
        if methods := tuple(m for m in trial.settings.methods or () if m not in rows):
            rows |= watch.solve(damaged, replace(trial.settings, methods=methods)).methods
    ordered = [rows[method] for method in trial.settings.methods or ()]
    return trial_lines(trial, ordered, cut_off)


def lines_of(trial: Trial, done: list[str] | Fault) -> list[str]:
    return error_lines(trial, done.message) if isinstance(done, Fault) else done


def after_failure(problem: Problem, failure: Failure) -> tuple[Problem, list[str]]:
    """The problem of serving the sinks that can still be reached, and the names of the others.

    If none can be reached they all stay, so that the result is infeasible rather than free.
    """
    network = problem.network
    alive = np.ones(network.arc_count, dtype=np.bool_)
    alive[failure.arcs] = False
    graph, usable = graph_of(network), (network.capacity > 0) & (network.arriving > 0)
    needy, served, cut_off = [], [], []
    for stream, (name, *_) in zip(problem.each_stream, named_streams(problem), strict=True):
        sources = np.array(stream.sources)
        lost = reachable(graph, usable, sources) & ~reachable(graph, usable & alive, sources)
        needy.append(tuple(sink for sink in stream.sinks if sink != failure.node))
        served.append(tuple(sink for sink in needy[-1] if not lost[sink]))
        whose = "" if name is None else f" ({name})"
        cut_off += [network.nodes[sink] + whose for sink in needy[-1] if lost[sink]]
    sinks = served if any(served) else needy
    damaged = replace(problem, network=_left(network, alive))
    if not problem.streams:
        return replace(damaged, sinks=sinks[0]), cut_off
    pairs = zip(problem.streams, sinks, strict=True)
    return replace(damaged, streams=tuple(replace(s, sinks=own) for s, own in pairs)), cut_off


def _left(network: Network, alive: Bools) -> Network:
    """A failed node's broadcasts fall silent. That it still hears others is of no use to anyone."""
    if network.hubs:
        is_silent = ~alive & network.is_hub(network.head)
        network = replace(network, capacity=np.where(is_silent, 0.0, network.capacity))
    return without(network, ~alive & network.is_plain)


def _intact(trial: Trial, watch: Watch) -> Result:
    problem = trial.problem
    sent = named_streams(problem)
    key = (fingerprint(problem.network, sent), sent, problem.rate, problem.utility, trial.settings)
    # A worker of a cluster outlives a sweep, and the next one must not inherit its timings.
    result = None if trial.failure is None else _INTACT.get(key)
    if result is None:
        result = watch.solve(problem, trial.settings)
        _INTACT.clear()
        if not result.interrupted:
            _INTACT[key] = result
    return result


def _unaffected(trial: Trial, damaged: Problem, watch: Watch) -> dict[Method, MethodResult]:
    """An optimal plan that avoids the failed arcs is still optimal, and most plans avoid most."""
    assert trial.failure is not None
    if damaged.sink_count != trial.problem.sink_count:
        return {}
    return {
        method: replace(row, seconds=0.0)
        for method, row in _intact(trial, watch).methods.items()
        if row.status == "optimal" and row.plan and not row.plan.load[trial.failure.arcs].any()
        # The plan without overhearing is not kept, and may have used them.
        if not (row.without_overhearing and damaged.network.has_lossy_broadcast)
    }
