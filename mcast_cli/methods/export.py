"""Which problems have a compact linear model in one piece, and what to say of the others."""

import numpy as np

from mcast_cli.methods.registry import refuse_clashes, require_protection
from mcast_cli.model.errors import InputError
from mcast_cli.model.failures import failures_of
from mcast_cli.model.features import CONVEX_COSTS, ELASTIC_RATE, LATENCY_LIMIT
from mcast_cli.model.linear_model import LinearModel
from mcast_cli.model.memory import lack_of_memory
from mcast_cli.model.methods import Method, definition
from mcast_cli.model.problem import Problem
from mcast_cli.reformulate.one_piece.whole import OnePiece, is_one_copy, is_piecewise_linear

# Coding takes a row for each set of a broadcast's lossy receivers: 65,535 a sink at this limit.
MOST_LOSSY_RECEIVERS = 16

# The memory for building and writing a model, with names of the usual length.
_BYTES_A_TERM = 170


def exported_model(problem: Problem, method: Method) -> LinearModel:
    if reason := _why_no_model(problem, method):
        raise InputError(reason, problem.file)
    refuse_clashes(problem)
    require_protection(problem, method)
    piece = OnePiece(problem, method)
    if reason := _why_too_large(problem, method, piece):
        raise InputError(reason, problem.file)
    return piece.build()


def _why_no_model(problem: Problem, method: Method) -> str | None:
    rules = definition(method)
    if not rules.optimises:
        return (
            f"{method} follows a fixed rule, and has no model to export. "
            f"Use --method steiner, or mcast solve --method {method} --arcs for its plan."
        )
    if rules.packs_trees:
        return (
            f"{method} needs a variable for every tree, and has no compact model to export. "
            "Use --method coded or steiner, whose optima lie on either side of it."
        )
    if problem.utility:
        return f"{method} has no linear model with {ELASTIC_RATE.name}. Use {ELASTIC_RATE.way_out}."
    if not problem.seeks_rate and not is_one_copy(problem, method):
        for function in problem.network.convex_arcs:
            if not is_piecewise_linear(function):
                return (
                    f"{method} has no linear model with {function} costs here. "
                    f"Use {CONVEX_COSTS.way_out} or fortz-thorup."
                )
    if any(s.limits_latency and definition(method, s.protect).splits for s in problem.each_stream):
        return (
            f"{method} splits the stream, and has no compact model with {LATENCY_LIMIT.name}. "
            f"Use --method steiner, or {LATENCY_LIMIT.way_out}."
        )
    return None


def _why_too_large(problem: Problem, method: Method, piece: OnePiece) -> str | None:
    """Judged from counts alone, before anything of that size is made."""
    hops = piece.hops
    count, lossy = len(hops.owner), np.bincount(hops.owner, hops.share < 1)
    coupling = 2.0 * count
    if definition(method).codes and problem.network.has_lossy_broadcast:
        if lossy.max(initial=0) > MOST_LOSSY_RECEIVERS:
            arc = piece.sending[lossy.argmax()]
            return (
                f"{method} needs a row for each set of a broadcast's lossy receivers, and export "
                f"takes up to {MOST_LOSSY_RECEIVERS}: {problem.network.arc_name(arc)} has "
                f"{lossy.max():.0f}. Drop the faintest, or use --loss none."
            )
        coupling += float(hops.set_counts @ (1 + lossy / 2))
    flows = sum(len(stream.sinks) * _flows_a_sink(stream, method) for stream in problem.each_stream)
    what = f"the model for {method}, with {flows:,} flows on {count:,} arcs,"
    if lack := lack_of_memory(what, _BYTES_A_TERM * flows * (2 * count + coupling)):
        ways_out = "fewer sinks" + ", --protect none" * problem.is_protected
        return f"{lack} Use {ways_out} or mcast solve."
    return None


def _flows_a_sink(stream: Problem, method: Method) -> int:
    if not stream.protect:
        return 1
    rules = definition(method, stream.protect)
    return 2 if rules.colours or not rules.copies else 1 + len(failures_of(stream))
