"""Which solver serves which method and engine, and the problem features that each supports.

Dispatch, refusals, `--help`, the manual's table and the shared tests all read it. What is not
declared is refused. A solver's module is imported on first use, so this loads no numeric package.
"""

import functools
import pkgutil
from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from mcast_cli.model.errors import InputError
from mcast_cli.model.features import (
    BROADCASTS,
    CLASHES,
    CONVEX_COSTS,
    ELASTIC_RATE,
    GREATEST_RATE,
    HALF_DUPLEX,
    LATENCY_LIMIT,
    LINE_UP,
    LOSS,
    LOSSY_BROADCASTS,
    PROTECTION,
    WHERE_POSSIBLE,
    Feature,
    features_of,
)
from mcast_cli.model.memory import lack_of_memory
from mcast_cli.model.methods import METHODS, USUAL_METHODS, Method, definition
from mcast_cli.model.settings import Settings, require_choice

if TYPE_CHECKING:
    from mcast_cli.model.outcome import Outcome, Task
    from mcast_cli.model.problem import Problem


class Solver(NamedTuple):
    """A function from a `Task` to an `Outcome`, for any mix of the features that it supports."""

    method: Method
    function: str  # "module:name"; a leading dot stands for this package
    supports: tuple[Feature, ...] = ()
    is_quick: bool = False  # it makes no search, and needs no share of the time
    takes_sources: bool = False  # if not, it sees several sources as one super source
    takes_loss: bool = False  # if not, it sees loss as higher costs and lower capacities

    def lacks(self, features: Iterable[Feature]) -> list[Feature]:
        return [feature for feature in features if feature not in self.supports]


class Engine(NamedTuple):
    """A choice of `--engine`. Its solvers take the place of their methods' own."""

    name: str
    summary: str
    solvers: tuple[Solver, ...] = ()
    options: tuple[str, ...] = ()  # the settings that no other engine would heed
    is_exact: bool = True  # if not, it is run for what it finds itself, and borrows no plan
    bytes_a_flow: int = 0  # the memory that it takes for each arc and sink
    default_up_to: int = -1  # up to these arcs × sinks it serves what the chosen engine does not
    is_offered: bool = False  # by the refusal of another engine


_CURVES = (CONVEX_COSTS, ELASTIC_RATE)
_ONE_TREE = (CONVEX_COSTS, HALF_DUPLEX, LATENCY_LIMIT)
_PROTECTED = (PROTECTION, WHERE_POSSIBLE)
_COUPLED = (HALF_DUPLEX, LINE_UP, GREATEST_RATE, LATENCY_LIMIT)
_AS_ARCS = (LOSS, BROADCASTS)
_RADIO = (*_AS_ARCS, LOSSY_BROADCASTS)


def _on_radio(solver: Solver) -> Solver:
    """For a solver that takes any network of arcs. Only one that sends each packet to chosen
    receivers, or to one, is exact on a lossy broadcast's chain. Joins need a way back."""
    rules = definition(solver.method)
    added = (LOSS,) if rules.joins else _AS_ARCS if rules.copies and rules.splits else _RADIO
    return solver._replace(supports=(*solver.supports, *added))


def _overhearing(method: Method, function: str, *others: Feature) -> Solver:
    return Solver(method, function, (*_RADIO, *others), takes_sources=True, takes_loss=True)


def _coupled(method: Method, *others: Feature) -> Solver:
    """For streams that share capacities, and for the greatest rate."""
    function, is_quick = f".line_up:{method.replace('-', '_')}", not definition(method).optimises
    return Solver(method, function, (*_COUPLED, *others), is_quick, takes_sources=True)


# A method's first solver that supports the problem is used. Methods run in this order: the quick
# ones first; then the coded bound helps the tree, and both help the packing. A tree never takes a
# link both ways, nor does a cheapest flow, so half duplex changes nothing for those.
_ON_ARCS = (
    Solver("pim", ".pim:solve", _ONE_TREE, is_quick=True, takes_sources=True),
    _coupled("pim", CONVEX_COSTS),
    Solver("spt", ".spt:fixed_rate", _ONE_TREE, is_quick=True),
    Solver("spt", ".spt:elastic", _CURVES, is_quick=True),
    _coupled("spt", CONVEX_COSTS),
    Solver("unicast", ".unicast:linear", (HALF_DUPLEX,), is_quick=True),
    Solver("unicast", ".unicast:convex", _CURVES),
    Solver("unicast", ".unicast:timely", (LATENCY_LIMIT,)),
    Solver("unicast", ".unicast:protected", (PROTECTION,)),
    Solver("unicast", ".unicast:protected_sink_by_sink", (*_PROTECTED, LATENCY_LIMIT)),
    _coupled("unicast", CONVEX_COSTS),
    _coupled("unicast", *_PROTECTED),
    Solver("coded", ".coded:linear"),
    Solver("coded", ".coded:convex", _CURVES),
    Solver("coded", ".coded:protected", _PROTECTED),
    Solver("coded", ".coded:protected_convex", (*_PROTECTED, *_CURVES)),
    Solver("coded", ".coded:timely", (*_PROTECTED, LATENCY_LIMIT)),
    _coupled("coded", CONVEX_COSTS, *_PROTECTED),
    Solver("steiner", ".steiner:fixed_rate", _ONE_TREE),
    Solver("steiner", ".steiner:elastic", _CURVES),
    Solver("steiner", ".steiner:protected", (*_PROTECTED, LATENCY_LIMIT)),
    _coupled("steiner", *_PROTECTED),
    Solver("red-blue", ".steiner:fixed_rate", (HALF_DUPLEX, LATENCY_LIMIT)),
    Solver("red-blue", ".red_blue:solve", (*_PROTECTED, LATENCY_LIMIT)),
    _coupled("red-blue", *_PROTECTED),
    Solver("packing", ".packing:solve", _CURVES),
    Solver("packing", ".packing:solve", (HALF_DUPLEX,)),
    Solver("packing", ".packing:timely", (LATENCY_LIMIT,)),
    _coupled("packing", CONVEX_COSTS),
)
SOLVERS = (
    *map(_on_radio, _ON_ARCS),
    _overhearing("coded", ".coded:overhearing"),
    _overhearing("coded", ".line_up:coded", HALF_DUPLEX, LINE_UP, GREATEST_RATE),
)

ENGINES: dict[str, Engine] = {}


def register(*engines: Engine) -> None:
    ENGINES.update((engine.name, engine) for engine in engines)


register(
    Engine("auto", "the quickest exact engine for the problem"),
    Engine(
        "lp",
        "the paper's linear programmes in one piece, the reference for the others",
        (
            Solver("coded", ".lp:coded", _AS_ARCS),
            Solver("unicast", ".lp:unicast", _AS_ARCS, is_quick=True),
            _overhearing("coded", ".lp_radio:coded"),
            _overhearing("unicast", ".lp_radio:unicast"),
        ),
        bytes_a_flow=2_000,
        default_up_to=300,
    ),
    Engine(
        "cuts",
        "the tuned engine, for networks of any size",
        tuple(solver for solver in SOLVERS if definition(solver.method).is_flow),
    ),
    Engine(
        "subgradient",
        "the paper's distributed algorithm",
        (Solver("coded", ".subgradient.engine:solve", _AS_ARCS),),
        ("rule", "subproblem", "iterations", "step_scale", "step_exponent", "message_passing"),
        is_exact=False,
        bytes_a_flow=78,
    ),
    Engine(
        "smooth",
        "the paper's smoothed problem",
        (Solver("coded", ".smooth:solve", _CURVES),),
        ("norm",),
        is_exact=False,
        bytes_a_flow=200,
        is_offered=True,
    ),
)


def settings_from(given: dict[str, Any]) -> Settings:
    """The settings for the options that a user gave. One that would have no effect is refused."""
    implied: dict[str, Any] = {"engine": "subgradient"} if given.get("message_passing") else {}
    if "all" in (given.get("methods") or ()):
        Settings(methods=tuple(name for name in given["methods"] if name != "all") or None)
        given = given | {"methods": None, "every_method": True}
    settings = Settings(**(implied | given))
    require_choice("engine", settings.engine, tuple(ENGINES))
    for engine in ENGINES.values():
        for name in engine.options:
            if name in given and name not in ENGINES[settings.engine].options:
                raise InputError(f"--{name.replace('_', '-')} needs --engine {engine.name}.")
    return settings


def supported_methods(engine: str, features: Collection[Feature]) -> list[Method]:
    """The methods that can solve a problem with these features, when this engine is chosen."""
    own = ENGINES[engine].solvers
    if _clash(features) or (own and all(solver.lacks(features) for solver in own)):
        return []
    served = {solver.method for solver in (*own, *SOLVERS) if not solver.lacks(features)}
    if PROTECTION not in features:
        served = {method for method in served if not definition(method).needs_protection}
    return [method for method in METHODS if method in served]


def methods_for(problem: "Problem", settings: Settings) -> tuple[Method, ...]:
    """The rows of the table, in its order. Refuses an engine or a method that lacks a feature."""
    features = features_of(problem)
    refuse_clashes(problem)
    possible = supported_methods(settings.engine, features)
    if not possible:
        raise InputError(_refusal(ENGINES[settings.engine], features), problem.file)
    for method in settings.methods or ():
        require_protection(problem, method)
        if method not in possible:
            lacking = _in_the_way([s for s in SOLVERS if s.method == method], features)
            raise InputError(
                f"{method} has no {lacking.form} form for this problem. "
                f"Use --method {','.join(possible)}, or {lacking.way_out}.",
                problem.file,
            )
    asked = settings.methods or (METHODS if settings.every_method else USUAL_METHODS)
    return tuple(method for method in possible if method in asked)


def refuse_clashes(problem: "Problem") -> None:
    """Refuse features that mean nothing together."""
    if clash := _clash(features_of(problem)):
        ways_out = " or ".join(feature.way_out for feature in reversed(clash))
        message = f"{clash[0].name} cannot be combined with {clash[1].name}. Use {ways_out}."
        raise InputError(message, problem.file)


def require_protection(problem: "Problem", method: Method) -> None:
    """Refuse a method that means nothing unless something may fail."""
    if definition(method).needs_protection and not problem.is_protected:
        raise InputError(
            f"{method} needs to know what may fail. Add --protect link, node or groups.",
            problem.file,
        )


def require_room(problem: "Problem", settings: Settings, methods: Collection[Method]) -> None:
    """Refuse an engine whose variable for each arc and sink would not fit in memory."""
    engine, arcs, sinks = ENGINES[settings.engine], problem.network.arc_count, len(problem.sinks)
    what = f"--engine {engine.name} on {arcs:,} arcs × {sinks:,} sinks"
    lack = lack_of_memory(what, engine.bytes_a_flow * problem.size)
    if lack and any(solver.method in methods for solver in engine.solvers):
        raise InputError(f"{lack} Use --engine auto, or fewer sinks.", problem.file)


def declared_solver(method: Method, task: "Task") -> Solver:
    engines = [ENGINES[task.settings.engine]]
    if not task.problem.network.has_lossy_broadcast:  # there, a small size means no small model
        engines += [e for e in ENGINES.values() if task.problem.size <= e.default_up_to]
    solvers = [*(solver for engine in engines for solver in engine.solvers), *SOLVERS]
    solver = _first(solvers, method, features_of(task.problem))
    assert solver is not None, "methods_for refuses what is not declared"
    return solver


def solver_for(method: Method, task: "Task") -> Callable[["Task"], "Outcome"]:
    solver = declared_solver(method, task)
    if task.problem.network.loss is not None and not solver.takes_loss:
        from mcast_cli.reformulate.losses import without_loss

        return functools.partial(without_loss, lambda own: solver_for(method, own)(own))
    if task.problem.other_sources and not solver.takes_sources:
        from mcast_cli.reformulate.sources import from_super_source

        return functools.partial(from_super_source, _imported(solver.function))
    return _imported(solver.function)


@functools.cache
def _imported(name: str) -> Callable[["Task"], "Outcome"]:
    solve: Callable[[Task], Outcome] = pkgutil.resolve_name(
        f"{__package__}{name}" if name.startswith(".") else name
    )
    return solve


def _first(solvers: Iterable[Solver], method: Method, needed: Collection[Feature]) -> Solver | None:
    return next((s for s in solvers if s.method == method and not s.lacks(needed)), None)


def _clash(features: Collection[Feature]) -> tuple[Feature, Feature] | None:
    return next((pair for pair in CLASHES if all(part in features for part in pair)), None)


def _refusal(engine: Engine, features: list[Feature]) -> str:
    lacking = _in_the_way(engine.solvers or SOLVERS, features)
    advice = "--engine auto" if supported_methods("auto", features) else lacking.way_out
    for other in ENGINES.values():
        if other.is_offered and supported_methods(other.name, features):
            advice += f", or --engine {other.name} for {other.summary}"
    is_the_mix = supported_methods(engine.name, [lacking])
    what = " with ".join(feature.name for feature in features) if is_the_mix else lacking.name
    return f"--engine {engine.name} does not support {what}. Use {advice}."


def _in_the_way(solvers: Collection[Solver], features: list[Feature]) -> Feature:
    """The first feature that no solver supports or, if only their mix is at fault, the first."""
    return next((f for f in features if all(s.lacks([f]) for s in solvers)), features[0])
