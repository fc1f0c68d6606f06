"""What the Python API and the command line call: load a problem, and solve it.

The public functions take keywords. The commands call those below them, which take the same choices
as `ReadOptions` and `Settings`. No solver is imported until something is solved.
"""

import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from mcast_cli.formats import input_files, loading
from mcast_cli.formats.options import ReadOptions
from mcast_cli.formats.topology import Topology
from mcast_cli.methods.registry import settings_from
from mcast_cli.model.methods import Method
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import Result, Status
from mcast_cli.model.settings import Rule, Settings, Subproblem
from mcast_cli.model.step_rule import StepRule

if TYPE_CHECKING:
    import networkx as nx

    from mcast_cli.model.linear_model import LinearModel

# Takes the value of a method's best plan and its best bound, as its search goes.
Progress = Callable[[Method, float | None, float | None], None]
# Takes a row's status and value whenever its method has ended a turn.
Finished = Callable[[Method, Status, float | None], None]


class ReadKeywords(TypedDict, total=False):
    """The options that every command takes, which override the file."""

    source: Any
    sources: Any
    sinks: Any
    streams: str | os.PathLike[str] | Iterable[Mapping[str, Any]] | None
    random_sinks: int | None
    seed: int | None
    rate: float | str | None
    cost: str | None
    capacity: float | str | None
    default_cost: float | str | None
    default_capacity: float | str | None
    cost_function: str | Callable[[Any], Any] | None
    utility: str | None
    protect: str | None
    where_possible: bool | None
    max_latency: float | str | None
    latency: str | None
    metric: str | None
    max_utilisation: float | str | None
    duplex: str | None
    loss: float | str | None
    broadcast: bool | None
    down: Any
    add_link: Any
    add_sink: Any
    drop_sink: Any
    input_format: str | None
    directed: bool | None
    ends: Sequence[str] | None
    table: str | int | None
    names: str | None
    place_nodes: bool


class SolveKeywords(TypedDict, total=False):
    """The options of `mcast solve`."""

    engine: str
    time_limit: float
    gap: float | None
    rule: Rule | StepRule
    subproblem: Subproblem
    iterations: int | None
    step_scale: float | None
    step_exponent: float | None
    message_passing: bool
    norm: float


def load(path: str | os.PathLike[str], **options: Unpack[ReadKeywords]) -> Problem:
    """Read a network file in any supported format. Raises `InputError` if it is bad."""
    return loading.load_problem(os.fspath(path), ReadOptions(**options))


def from_networkx(graph: "nx.Graph[Any]", **options: Unpack[ReadKeywords]) -> Problem:
    """Make a problem from a graph whose edges have `cost` (or `weight`) and `capacity`."""
    from mcast_cli.formats import bridge

    return bridge.from_networkx(graph, ReadOptions(**options))


def to_networkx(problem: Problem) -> "nx.MultiDiGraph[str]":
    """The problem's network, with one edge an arc, and one for each receiver of a broadcast."""
    from mcast_cli.formats import bridge

    return bridge.to_networkx(problem)


def solve(
    problem: Problem,
    methods: Method | Iterable[Method] | None = None,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Unpack[SolveKeywords],
) -> Result:
    """As `mcast_cli.solve`, with results that hold the checked figures alone."""
    if not isinstance(problem, Problem):
        raise TypeError("solve takes a Problem: get one from load or from_networkx")
    if isinstance(methods, str):
        methods = (methods,)
    defaults = vars(Settings()).items()
    given = {name: value for name, value in options.items() if (name, value) not in defaults}
    settings = settings_from(given | {"methods": None if methods is None else tuple(methods)})
    return solve_with(problem, settings, progress, cancel)


def read_content(file: str) -> bytes:
    """The bytes of a file, or of standard input for "-"."""
    return input_files.read_bytes(file)


def read_topology(file: str, options: ReadOptions, content: bytes | None = None) -> Topology:
    """A network that may have no source and no sinks. Given `content`, `file` only names it."""
    if content is None:
        return loading.load_topology(file, options)
    return loading.parse_topology(content, file, options)


def solve_with(
    problem: Problem,
    settings: Settings,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    finished: Finished | None = None,
) -> Result:
    """As `solve`, for settings that `settings_from` has accepted."""
    from mcast_cli.comparison.run import Controls, compare

    idle = Controls()
    controls = Controls(progress or idle.progress, cancel or idle.cancel, finished or idle.finished)
    return compare(problem, settings, controls)


def one_piece_model(problem: Problem, method: Method) -> "LinearModel":
    """The problem as one programme for other solvers. Raises `InputError` if it has none."""
    from mcast_cli.comparison.limits import require_computable
    from mcast_cli.methods.export import exported_model

    require_computable(problem)
    return exported_model(problem, method)
